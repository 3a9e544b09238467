"""A shear building with bilinear storeys: its modes, closed-form pushover and response history.

Arrays run from the lowest storey up. Hardening is kinematic.
"""

import numpy as np

from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.recurrence import Array

_ITERATIONS = 50


def modes(mass: Array, stiffness: Array) -> tuple[Array, Array]:
    """Circular frequencies, and shapes (mode, floor) with a roof ordinate of one."""
    root = np.sqrt(mass)
    matrix = np.diag(stiffness + np.append(stiffness[1:], 0.0)) - np.diag(stiffness[1:], -1)
    values, vectors = np.linalg.eigh(matrix / np.outer(root, root), "L")
    shapes = vectors.T / root
    with np.errstate(all="ignore"):  # a high mode of a tall building may not reach the roof
        return np.sqrt(values), shapes / shapes[:, -1:]


def pushover(
    forces: Array, stiffness: Array, strength: Array, hardening: Array, roof: float
) -> tuple[Array, Array]:
    """Base shear and storey deformations at each corner, as `forces` push the roof to `roof`.

    The storeys' shears follow from statics. Once one yields with no hardening, it alone goes on
    deforming; the others hold or unload. If that turns the roof back, one short step shows it and
    the curve ends.
    """
    shear = np.cumsum(forces[::-1])[::-1]
    with np.errstate(divide="ignore"):
        yields_at = strength / np.abs(shear)
    elastic = shear / stiffness
    loads, deformations = [0.0], [np.zeros_like(shear)]
    while True:
        load, now = loads[-1], deformations[-1]
        yielded = yields_at <= load * (1 + 1e-12)
        weak = yielded & (hardening <= 0)
        if weak.any():
            # The parameter is now the deformation of the weak storeys, and no longer the load.
            load_rate = hardening[weak].min()
            rate = np.where(weak & (hardening == load_rate), elastic, elastic * load_rate)
            room = load / -load_rate if load_rate else np.inf
        else:
            load_rate, rate = 1.0, elastic / np.where(yielded, hardening, 1.0)
            room = yields_at[~yielded].min(initial=np.inf) - load
        onward = rate.sum() > 0
        advance = min(room, (roof - now.sum()) / rate.sum() if onward else 0.01 * load)
        loads.append(load + load_rate * advance)
        deformations.append(now + rate * advance)
        if advance < room or not onward or weak.any():
            return np.array(loads) * shear[0], np.array(deformations)


@inner
def _solve_tridiagonal(diagonal: Array, coupling: Array, x: Array) -> None:
    """Solve in place; row i holds -coupling[i] left of the diagonal and -coupling[i + 1] right."""
    for i in range(1, len(x)):
        share = coupling[i] / diagonal[i - 1]
        diagonal[i] -= share * coupling[i]
        x[i] += share * x[i - 1]
    x[-1] /= diagonal[-1]
    for i in range(len(x) - 2, -1, -1):
        x[i] = (x[i] + coupling[i + 1] * x[i + 1]) / diagonal[i]


@inner
def _across(of_floors: Array, storey: int) -> float:
    """A storey's own share: the value at its top less that at its foot."""
    return float(of_floors[storey] - (of_floors[storey - 1] if storey else 0.0))


@kernel
def peaks(
    ground: Array,
    dt: float,
    mass: Array,
    stiffness: Array,
    strength: Array,
    hardening: Array,
    a0: float,
    a1: float,
) -> tuple[Array, Array, bool]:
    """Peak floor displacements and storey deformations, and whether the building stood to the end.

    Newmark's average acceleration with Newton's iteration; the damping is a0 M + a1 K with the
    initial K. The equations are linear once it is known which storeys yield, so the iteration ends
    when that stops changing.
    """
    n = len(mass)
    u, v, a = np.zeros(n), np.zeros(n), np.full(n, -ground[0])
    shear, trial, state = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
    du, x, diagonal, coupling = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n)
    floors, storeys = np.zeros(n), np.zeros(n)
    inertia = mass * (4 / dt**2 + 2 * a0 / dt)
    for step in range(1, len(ground)):
        du[:] = 0.0
        for iteration in range(_ITERATIONS + 1):
            settled, above, stiffness_above = iteration > 0, 0.0, 0.0
            for i in range(n - 1, -1, -1):
                change = _across(du, i)
                centre = hardening[i] * stiffness[i] * (_across(u, i) + change)
                reach = (1 - hardening[i]) * strength[i]
                force = shear[i] + stiffness[i] * change
                trial[i] = min(max(force, centre - reach), centre + reach)
                now = state[i] if iteration == 0 else int(force > trial[i]) - int(force < trial[i])
                settled = settled and now == state[i]
                state[i] = now
                drift_rate = 2 * change / dt - _across(v, i)
                total = trial[i] + a1 * stiffness[i] * drift_rate
                coupling[i] = stiffness[i] * ((hardening[i] if now else 1.0) + 2 * a1 / dt)
                x[i] = (
                    mass[i] * ((4 / dt + a0) * v[i] + a[i] - ground[step])
                    - inertia[i] * du[i]
                    - total
                    + above
                )
                diagonal[i] = inertia[i] + coupling[i] + stiffness_above
                above, stiffness_above = total, coupling[i]
            if settled:
                break
            _solve_tridiagonal(diagonal, coupling, x)
            size, scale = 0.0, 0.0
            for i in range(n):
                du[i] += x[i]
                size, scale = max(size, abs(x[i])), max(scale, abs(u[i]))
            # Rounding alone may keep a state flickering.
            if iteration == _ITERATIONS and not size <= 1e-10 * scale:
                return floors, storeys, False
        for i in range(n):
            a[i] = 4 * (du[i] / dt - v[i]) / dt - a[i]
            v[i] = 2 * du[i] / dt - v[i]
            u[i] += du[i]
            shear[i] = trial[i]
            floors[i] = max(floors[i], abs(u[i]))
            storeys[i] = max(storeys[i], abs(_across(u, i)))
            strength_lost = -hardening[i] * stiffness[i] * storeys[i]
            if strength_lost > (1 - hardening[i]) * strength[i]:
                return floors, storeys, False
    return floors, storeys, True
