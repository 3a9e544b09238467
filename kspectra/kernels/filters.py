"""Coefficients that make the recurrence an oscillator, for each method and response quantity.

The quantities are "psa" (w^2 u), "sv" (relative velocity) and "sa" (absolute acceleration), under a
ground acceleration in any one unit. With s the Laplace variable and p, p* the poles, u = -ground /
((s - p)(s - p*)).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.lanes import WIDTH
from kspectra.kernels.recurrence import A1, A2, B0, B1, B2, B3, DECAY, PHASE, Array

Complex = NDArray[Any]
Indices = NDArray[np.intp]

MAX_RATE = 256  # subdivisions of a time step under the piecewise-linear methods
_HEAVY_DAMPING = 0.15


@dataclass(frozen=True, eq=False)
class Bank:
    """Oscillators that share their input streams."""

    index: Indices  # their places in the caller's list
    filters: Array  # (group, coefficient, lane)
    rate: int  # steps per sample of the record
    streams: str  # their kind; see `Signal.streams`
    gain: Array  # the response is y times this
    refine: bool  # whether peaks are sought between steps
    delay: int  # steps by which y lags the response

    @property
    def is_lean(self) -> bool:
        return self.streams.startswith("lean")

    def only(self, wanted: NDArray[np.bool_]) -> "Bank":
        """The bank of those of its oscillators that are `wanted` in the caller's list."""
        kept = np.flatnonzero(wanted[self.index])
        group, lane = np.divmod(kept, WIDTH)
        filters = _grouped(self.filters[group, :, lane].T)
        return replace(self, index=self.index[kept], filters=filters, gain=self.gain[kept])


class LeanGroups(NamedTuple):
    """The groups of several lean banks in one list, for a kernel that takes them all."""

    filters: Array  # (group, coefficient, lane)
    rates: Indices  # (group)
    columns: Indices  # (group, lane), as `Bank.index`; an idle lane repeats the one before it
    gain: Array  # (group, lane)


def _sinhc(z: Complex) -> Complex:
    safe = np.where(z == 0, 1.0, z)
    return np.where(z == 0, 1.0, np.sinh(safe) / safe)


def _phi2(z: Complex) -> Complex:
    """(exp(z) - 1 - z) / z^2, without cancellation near zero."""
    small = np.abs(z) < 1
    near, far = np.where(small, z, 0.0), np.where(small, 1.0, z)
    series = sum(near**k / math.factorial(k + 2) for k in range(18, -1, -1))
    return np.where(small, series, (np.exp(far) - 1 - far) / far**2)


def _poles(omega: Array, damping: Array, h: float) -> tuple[Complex, Array]:
    """The pole times the step, and the coefficients that depend on it alone."""
    pole = omega * h * (-damping + 1j * np.sqrt(1 - damping**2))
    rows = np.zeros((8, len(omega)))
    rows[A1], rows[A2] = 2 * np.exp(pole).real, -np.exp(2 * pole.real)
    # Two samples fix a free vibration only while they are well under half a cycle apart.
    rows[DECAY], rows[PHASE] = -pole.real, np.where(pole.imag < 2.5, pole.imag, 0.0)
    return pole, rows


def _piecewise_linear(omega: Array, damping: Array, h: float, quantity: str) -> Array:
    """The exact step under a linear load (Nigam & Jennings 1969), with the velocity eliminated."""
    pole, rows = _poles(omega, damping, h)
    weight = (
        {"psa": omega**2, "sv": pole / h, "sa": (pole / h) ** 2}[quantity] * -(h**2) / pole.imag
    )
    right = _phi2(pole)
    left = 1 + (pole - 1) * right
    earlier = -np.conj(np.exp(pole))
    rows[B0] = (weight * right).imag
    rows[B1] = (weight * (left + earlier * right)).imag
    rows[B2] = (weight * earlier * left).imag
    rows[B3] = (weight * earlier * right).imag
    return rows


def _band_limited(
    omega: Array, damping: Array, h: float, nyquist: float, quantity: str, stiff: bool, lean: bool
) -> Array:
    """The step under a band-limited load.

    The exact transfer function times the recurrence's own denominator is smooth, and close to the
    sinc^2 that the streams already carry. What remains is met, exactly for a static load and at
    resonance, by a quadratic in s whose three terms are the three streams. Its middle term is only
    a shift in time, which no peak depends on, so a `lean` step meets the magnitude alone, with the
    load and its second difference. A `stiff` oscillator, far above the band, needs no poles at all.
    """
    pole, rows = _poles(omega, damping, h)
    if stiff:
        rows[:] = 0.0

    def remainder(s: Complex) -> Complex:  # s is scaled by the step, as the streams are
        if stiff:
            response = 1 / ((s - pole) * (s - pole.conj()))
        else:
            response = np.exp(pole.real) * _sinhc((s - pole) / 2) * _sinhc((s - pole.conj()) / 2)
        top: Any = {
            "psa": -((omega * h) ** 2),
            "sv": -h,
            "sa": (omega * h) ** 2 - 2 * pole.real * s,
        }[quantity]
        return top * response / _sinhc(s / 2) ** 2

    matched = np.clip(omega * h, 1e-2, nyquist * h)
    static, resonant = remainder(0j * matched).real, remainder(1j * matched)
    if lean:
        rows[B0], rows[B1] = (
            abs(static),
            (abs(static) - abs(resonant)) / (2 * np.sin(matched / 2)) ** 2,
        )
    else:
        rows[B0], rows[B1], rows[B2] = (
            static,
            resonant.imag / matched,
            (static - resonant.real) / matched**2,
        )
    return rows


def _rates(samples_per_cycle: Array, damping: Array, method: str, quantity: str) -> Indices:
    if method == "sinc":
        # Four steps a sample carry the whole band. Longer periods filter its top out of the
        # displacement, but less so out of the velocity, or under heavy damping.
        heavy = damping > _HEAVY_DAMPING
        longest, long = (np.where(heavy, 72, 24), 6) if quantity == "psa" else (np.inf, 24)
        return np.where(samples_per_cycle >= longest, 1, np.where(samples_per_cycle >= long, 2, 4))
    if method == "peer":
        wanted = np.ceil(10 / samples_per_cycle - 1e-9)
    else:  # the load's corners leave the displacement smoother than the velocity
        steps, least = (24, 1) if quantity == "psa" else (64, 4)
        wanted = np.maximum(2 ** np.ceil(np.log2(steps / samples_per_cycle)), least)
    return np.clip(wanted, 1, MAX_RATE).astype(np.intp)


def _grouped(rows: NDArray[Any]) -> NDArray[Any]:
    full = np.pad(rows, ((0, 0), (0, -rows.shape[1] % WIDTH)), mode="edge")
    return np.ascontiguousarray(full.reshape(len(rows), -1, WIDTH).transpose(1, 0, 2))


@lru_cache(maxsize=128)
def _banks(
    periods: bytes,
    dampings: bytes,
    dt: float,
    method: str,
    quantity: str,
    timed: bool,
    least_rate: int,
) -> tuple[Bank, ...]:
    period, damping = (
        grid.ravel() for grid in np.meshgrid(np.frombuffer(periods), np.frombuffer(dampings))
    )
    result = []
    rigid = np.flatnonzero(period == 0)
    if len(rigid):  # the ground's own samples
        rows = np.zeros((8, len(rigid)))
        rows[B0] = {"psa": -1.0, "sv": 0.0, "sa": 1.0}[quantity]
        result.append(
            Bank(rigid, _grouped(rows), 1, "samples", np.ones(len(rigid)), refine=False, delay=1)
        )
    order = np.argsort(period, kind="stable")[len(rigid) :]  # neighbours peak at like times
    cycle = period[order] / dt
    rates = np.maximum(_rates(cycle, damping[order], method, quantity), least_rate)
    unresolved = cycle < 0.499 if method == "sinc" else cycle * rates < 6
    for rate, stiff in sorted(set(zip(rates.tolist(), unresolved.tolist(), strict=True))):
        index = order[(rates == rate) & (unresolved == stiff)]
        omega, h, gain = 2 * np.pi / period[index], dt / rate, np.ones(len(index))
        if method == "sinc":
            lean = not timed and quantity != "sa"
            rows = _band_limited(omega, damping[index], h, np.pi / dt, quantity, stiff, lean)
            if lean:
                gain = rows[B0].copy()
                rows[[B0, B1]] /= gain
            streams = ("lean" if lean else "band") + ("_slope" if quantity == "sv" else "")
            result.append(
                Bank(index, _grouped(rows), rate, streams, gain, refine=True, delay=int(stiff))
            )
        else:
            rows = _piecewise_linear(omega, damping[index], h, quantity)
            result.append(
                Bank(
                    index,
                    _grouped(rows),
                    rate,
                    "linear",
                    gain,
                    method == "linear" and not stiff,
                    delay=0,
                )
            )
    return tuple(result)


def banks(
    periods: Array,
    dampings: Array,
    dt: float,
    method: str,
    quantity: str,
    timed: bool = False,
    least_rate: int = 1,
) -> tuple[Bank, ...]:
    """The oscillators of every damping and period, in that order, in banks. Cached by time step.

    Unless `timed`, a response may be shifted in time, or have the other sign.
    """
    return _banks(
        np.asarray(periods, float).tobytes(),
        np.asarray(dampings, float).tobytes(),
        dt,
        method,
        quantity,
        timed,
        least_rate,
    )


@lru_cache(maxsize=128)
def lean_groups(chosen: tuple[Bank, ...]) -> LeanGroups:
    """These lean banks, joined."""
    return LeanGroups(
        np.concatenate([bank.filters for bank in chosen]),
        np.concatenate([np.full(len(bank.filters), bank.rate, np.intp) for bank in chosen]),
        np.concatenate([_grouped(bank.index[None])[:, 0] for bank in chosen]),
        np.concatenate([_grouped(bank.gain[None])[:, 0] for bank in chosen]),
    )
