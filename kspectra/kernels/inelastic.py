"""Responses of bilinear oscillators to one record, on plain arrays.

Hardening is kinematic, and the viscous damping is fixed by the initial stiffness. `method` is
"sinc" or "linear".
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kspectra.kernels import ductility, elastic, hysteresis
from kspectra.kernels.filters import Indices
from kspectra.kernels.framing import PAD, TRICKLE
from kspectra.kernels.hysteresis import (
    CYCLE,
    GROUND,
    KEEP,
    OFFSET,
    PEAK,
    SLIDER,
    SPRING,
    STRENGTH,
    TRAVEL,
)
from kspectra.kernels.lanes import WIDTH
from kspectra.kernels.recurrence import Array
from kspectra.kernels.streams import Signal

STEPS = 48  # a cycle, at the least; sampling then loses at most 0.2 % of an elastic peak
_LARGEST_SHARE = 0.03  # of the elastic peak, that the ground may add in one step
_MOST_FOR_RIPPLE = 32  # steps a sample; a tone at the Nyquist frequency needs 18
FINEST = 8  # nodes a sample of a band-limited record; between them it is as good as straight


class Springs(NamedTuple):
    """Oscillators, as numbers or arrays that broadcast against each other."""

    period: Any  # above zero
    damping: Any
    demand: Any  # the strength that would keep it elastic
    strength: Any  # the yield force over the mass, in the unit of the record
    hardening: Any

    def at(self, index: Any) -> "Springs":
        return Springs._make(values[index] for values in self)


class Response(NamedTuple):
    """Displacements are in the record's unit times s^2.

    The energy for unit mass is in the square of that over s^2.
    """

    displacement: Array  # the peak of |u|, or the history of u
    # The displacement at which the force would be zero: at rest after the record, or its history.
    plastic: Array
    energy: Array  # dissipated by yielding


class Ground:
    """One component as the broken lines that drive the oscillators, made on demand and kept."""

    def __init__(self, signal: Signal, dt: float, method: str) -> None:
        self.signal, self.dt, self.method = signal, dt, method
        self._lines: dict[int, Array] = {}
        self._steps: dict[int, Array] = {}

    def _nodes(self, density: int) -> Array:
        if self.method != "sinc":
            return self.signal.samples
        # Straight lines between samples lose high frequencies as sinc^2; these weights restore them
        # beforehand.
        weights = np.array([1 / 90, -23 / 180, 37 / 30, -23 / 180, 1 / 90])
        return np.convolve(self.signal.band_limited(density), weights, "same")

    def steps(self, rate: int) -> Array:
        """The load of each step, at `rate` steps a sample."""
        density = min(rate & -rate, FINEST) if self.method == "sinc" else 1
        if rate in self._steps:
            return self._steps[rate]
        if density not in self._lines:
            self._lines[density] = self._nodes(density) + TRICKLE
        steps = hysteresis.averaged(self._lines[density], rate // density)
        if rate <= FINEST:  # finer ones are large
            self._steps[rate] = steps
        return steps


def _rates_for_periods(periods: Array, dt: float) -> Array:
    """From 1, 2, 3, 4, 6, 8, 12, ...: so few kinds that neighbours share lanes."""
    wanted = np.maximum(STEPS * dt / periods * (1 - 1e-9), 1.0)
    power = 2 ** np.ceil(np.log2(wanted))
    return np.where((power >= 4) & (0.75 * power >= wanted), 0.75 * power, power)


def step_rates(ground: Ground, periods: Array, demands: Array) -> Indices:
    """Steps a sample.

    Where a record holds little but high frequencies, a long oscillator moves with them and not at
    its own period. Its displacement is then small beside what the ground's peak adds in a step.
    """
    usual = _rates_for_periods(periods, ground.dt)
    added = np.abs(ground.signal.samples).max() * (2 * np.pi * ground.dt / periods) ** 2
    wanted = np.sqrt(added / (_LARGEST_SHARE * np.maximum(demands, TRICKLE)))
    for_ripple = 2 ** np.ceil(np.log2(np.clip(wanted, 1, _MOST_FOR_RIPPLE)))
    return np.where(wanted > usual, np.maximum(for_ripple, usual), usual).astype(np.intp)


def _rows(h: Array, period: Array, damping: Array, hardening: Array) -> Array:
    """Each oscillator's coefficients, with no strength yet."""
    pole = 2 * np.pi * h / period * (-damping + 1j * np.sqrt(1 - damping**2))
    b = np.abs(np.expm1(pole)) ** 2
    rows = np.zeros((6, len(period)))
    rows[KEEP], rows[GROUND] = np.exp(2 * pole.real), -b
    rows[SPRING], rows[SLIDER] = -b * hardening, -b * (1 - hardening)
    rows[CYCLE] = np.ceil(period / h / np.sqrt(1 - np.minimum(damping, 0.9) ** 2)) + 1
    return rows


@lru_cache(maxsize=8)  # each record of a suite brings the same oscillators again
def _by_rate(
    dt: float, each_rate: bytes, *oscillators: bytes
) -> list[tuple[Indices, Indices, Array, int]]:
    """For each rate: its oscillators' places, those of each lane, and their coefficients."""
    period, damping, hardening = map(np.frombuffer, oscillators)
    order = np.argsort(period, kind="stable")
    rates = np.frombuffer(each_rate, np.intp)
    rows = _rows(dt / rates, period, damping, hardening)
    found = []
    for rate in sorted(set(rates.tolist())):
        index = order[rates[order] == rate]
        lanes = np.pad(index, (0, -len(index) % WIDTH), mode="edge").reshape(-1, WIDTH)
        found.append((index, lanes, rows[:, lanes].transpose(1, 0, 2), rate))
    return found


def _banks(ground: Ground, springs: Springs) -> Iterator[tuple[Indices, Array, int]]:
    """The oscillators that share a step: their places in the list, their groups, and the rate."""
    oscillators = springs.period.tobytes(), springs.damping.tobytes(), springs.hardening.tobytes()
    rates = step_rates(ground, springs.period, springs.demand).tobytes()
    for index, lanes, coefficients, rate in _by_rate(ground.dt, rates, *oscillators):
        groups = coefficients.copy()
        groups[:, STRENGTH] = springs.strength[lanes]
        yield index, groups, rate


def _listed(springs: Springs) -> tuple[tuple[int, ...], Springs]:
    arrays = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in springs))
    return arrays[0].shape, Springs._make(array.ravel() for array in arrays)


def _response(found: Array, shape: tuple[int, ...], springs: Springs) -> Response:
    stiffness, sliding = (2 * np.pi / springs.period) ** 2, 1 - springs.hardening
    parts = found[PEAK], sliding * found[OFFSET], sliding * springs.strength * found[TRAVEL]
    return Response(
        *(
            (np.where(np.abs(part) < TRICKLE * 1e20, 0.0, part) / stiffness).reshape(shape)
            for part in parts
        )
    )


def responses(ground: Ground, springs: Springs) -> Response:
    """Each oscillator's peak, residual displacement and energy, free vibration included."""
    shape, springs = _listed(springs)
    found = np.empty((3, len(springs.period)))
    for index, groups, rate in _banks(ground, springs):
        bank = hysteresis.outcomes(groups, ground.steps(rate))
        found[:, index] = bank.transpose(1, 0, 2).reshape(3, -1)[:, : len(index)]
    return _response(found, shape, springs)


def peak_displacements(
    samples: Array,
    dt: float,
    period: ArrayLike,
    damping: ArrayLike,
    strength: ArrayLike,
    hardening: ArrayLike = 0.0,
    method: str = "sinc",
) -> Array:
    """The peak displacement of each oscillator, where its elastic demand is not yet known.

    With `samples` and `strength` in g, multiply by g for metres.
    """
    periods, dampings = (np.unique(np.asarray(values, float)) for values in (period, damping))
    psa = elastic.peaks(samples, dt, periods, dampings, method)
    demand = psa[np.searchsorted(dampings, damping), np.searchsorted(periods, period)]
    springs = Springs(period, damping, demand, strength, hardening)
    return responses(Ground(Signal(samples), dt, method), springs).displacement


def histories(ground: Ground, springs: Springs) -> Response:
    """The response at the record's own samples, along a last axis."""
    shape, springs = _listed(springs)
    count = len(ground.signal.samples)
    found = np.empty((3, len(springs.period), count))
    for index, groups, rate in _banks(ground, springs):
        first = PAD * rate if ground.method == "sinc" else 0
        bank = hysteresis.histories(groups, ground.steps(rate), first, rate, count)
        found[:, index] = bank.transpose(2, 0, 3, 1).reshape(3, -1, count)[:, : len(index)]
    return _response(found, (*shape, count), springs.at(np.s_[:, None]))


def strength_ratios(ground: Ground, springs: Springs, targets: Array) -> Array:
    """For a flat list of oscillators, the least divisor of each strength that gives a ductility."""
    out = np.empty(len(targets))
    for index, groups, rate in _banks(ground, springs):
        out[index] = ductility.strength_ratios(groups, ground.steps(rate), targets[index])
    return out
