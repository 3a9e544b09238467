"""One velocity pulse on plain arrays: its samples, and the rules for its amplitude."""

from collections.abc import Callable

import numpy as np

from kspectra.errors import KspectraError
from kspectra.kernels.recurrence import Array
from kspectra.kernels.series import integral
from kspectra.model.units import G

FEWEST_SAMPLES = 8  # in a period of the pulse


def unit_pulse(time: Array, period: float, gamma: float, phase: float) -> Array:
    """The acceleration of eq. 10 (Mavroeidis & Papageorgiou 2003) for A = 1, from its start."""
    p = 2 * np.pi * time / period - np.pi * gamma
    from_envelope = np.sin(p / gamma) * np.cos(p + phase)
    from_wave = gamma * np.sin(p + phase) * (1 + np.cos(p / gamma))
    slope = from_envelope + from_wave
    return np.where(np.abs(p) < np.pi * gamma, -np.pi / (gamma * period) * slope, 0.0)


def _sampled(
    count: int, dt: float, start: float, period: float, gamma: float, phase: float
) -> Array:
    """The pulse's samples, less the trace of their sum, which would leave a drift."""
    time = np.arange(count, dtype=np.float64) * dt - start
    during = (time > 0) & (time < gamma * period)
    window = np.where(during, np.sin(np.pi * time / (gamma * period)) ** 2, 0.0)
    pulse = unit_pulse(time, period, gamma, phase)
    return pulse - window * (pulse.sum() / window.sum())


def _no_room(peak: float, own: float, whose: str, remedy: str) -> KspectraError:
    return KspectraError(
        f"Vmax of {peak:.3g} m/s is below the record's own {whose} of {own:.3g} m/s, so there is "
        f"no room for a pulse. Scale the record down, choose a weaker one, or give {remedy}."
    )


def _summed_to_peak(own: Array, pulse: Array, peak: float) -> float:
    """Section 3.3: the least A at which |own + A pulse| reaches `peak` at some sample."""
    if np.abs(own).max() > peak:
        remedy = "a larger peak_velocity, an amplitude, or amplitude_rule='difference'"
        raise _no_room(peak, np.abs(own).max(), "PGV", remedy)
    active = np.abs(pulse) > 1e-9
    return float(np.min((peak - np.sign(pulse[active]) * own[active]) / np.abs(pulse[active])))


def _difference(own: Array, pulse: Array, peak: float) -> float:
    """Vmax less the record's own peak during the pulse, which gives the paper's Fig. 12."""
    during = np.flatnonzero(np.abs(pulse) > 1e-9)
    own_peak = float(np.abs(own[during[0] : during[-1] + 1]).max())
    if own_peak > peak:
        remedy = "a larger peak_velocity or an amplitude"
        raise _no_room(peak, own_peak, "peak during the pulse", remedy)
    return peak - own_peak


def as_given(own: Array, pulse: Array, amplitude: float) -> float:
    return amplitude


# Each gives A from the record's velocity, that of a pulse with A = 1, and Vmax (or A itself).
Rule = Callable[[Array, Array, float], float]
RULES: dict[str, Rule] = {"sum": _summed_to_peak, "difference": _difference}


def _check_fits(duration: float, dt: float, period: float, gamma: float, start: float) -> None:
    if not (gamma >= 1 and start >= 0):
        raise KspectraError(
            f"gamma must be at least 1 and start not negative; got {gamma:g} and {start:g} s."
        )
    if start + gamma * period > duration * (1 + 1e-9):
        raise KspectraError(
            f"the pulse lasts {gamma * period:.3g} s (gamma {gamma:.3g} times a period of "
            f"{period:.3g} s) from {start:.3g} s, which is longer than the record of "
            f"{duration:.3g} s. Use a longer record, a smaller gamma or an earlier start."
        )
    if period < FEWEST_SAMPLES * dt:
        raise KspectraError(
            f"a time step of {dt:g} s cannot carry a pulse period of {period:.3g} s; "
            f"ks.resample it to {period / FEWEST_SAMPLES:.2g} s or less."
        )


def with_pulse(
    rule: Rule,
    samples: Array,
    dt: float,
    period: float,
    size: float,
    gamma: float,
    phase: float,
    start: float,
) -> tuple[Array, tuple[float, ...]]:
    if rule is as_given and not 0 < size < np.inf:
        raise KspectraError("its amplitude is missing or not positive; give one in m/s.")
    if not (period > 0 and size > 0):
        raise KspectraError(
            "its magnitude or distance is missing, or outside the model; give usable ones."
        )
    _check_fits((len(samples) - 1) * dt, dt, period, gamma, start)
    pulse = _sampled(len(samples), dt, start, period, gamma, phase)
    velocity = integral(pulse, dt)
    amplitude = rule(integral(samples * G, dt), velocity, size)
    displacement = amplitude * integral(velocity, dt)[-1]
    return samples + amplitude * pulse / G, (gamma, phase, start, amplitude, displacement)


def onset(samples: Array, dt: float) -> float:
    """When 5 % of the integral of a^2 has arrived."""
    energy = np.cumsum(samples**2)
    return float(np.searchsorted(energy, 0.05 * energy[-1]) * dt)
