"""Which peaks were found with too long a step for their record, and are to be found again.

A long period takes a long step, since its response is smooth. That fails where a record holds
little but high frequencies: the response is then their ripple, which crests between the steps.
What is missed grows with the response's fourth difference, which the record's second one gives.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.filters import Bank, banks
from kspectra.kernels.jit import kernel
from kspectra.kernels.lanes import WIDTH, fill, larger, largest, load
from kspectra.kernels.recurrence import Array
from kspectra.kernels.rotation import ANGLES, DIRECTIONS

Mask = NDArray[np.bool_]
Oscillators = tuple[Array, Array, float, str, str]  # periods, dampings, dt, method and quantity

_FINE_RATE = 4  # steps a sample, which carry the whole band
_ROUGHEST = 0.2  # fourth difference over peak; up to this, under 0.5 % of a peak is missed


@kernel
def _bend(samples: Array) -> float:
    padded, top = np.zeros(len(samples) + 4 + WIDTH), fill(0.0)
    own = padded[2:]
    for n in range(len(samples)):
        own[n] = samples[n]
    for n in range(0, len(samples) + 2, WIDTH):
        beside = load(padded, (n,)) + load(padded, (n + 2,))
        top = larger(abs(beside - 2.0 * load(padded, (n + 1,))), top)
    return largest(top)


def _bend_of(samples: Array) -> float:
    """A record's largest second difference. Beyond its ends it is zero."""
    return float(_bend(np.require(samples, np.float64, ("C", "W"))))


@kernel
def _reach_by_angle(x: Array, y: Array) -> Array:
    reach = np.zeros(ANGLES)
    for n in range(len(x)):
        for angle in range(ANGLES):
            along = x[n] * DIRECTIONS[0, angle] + y[n] * DIRECTIONS[1, angle]
            reach[angle] = max(reach[angle], abs(along))
    return reach


def _bends_by_angle(first: Array, second: Array) -> Array:
    pair = np.zeros((2, max(len(first), len(second)) + 4))
    for row, samples in zip(pair, (first, second), strict=True):
        row[2 : 2 + len(samples)] = samples
    return np.asarray(_reach_by_angle(*np.diff(pair, 2)))


@lru_cache(maxsize=128)
def _least_sure(chosen: tuple[Bank, ...], periods: bytes, dt: float, quantity: str) -> Array:
    count = sum(len(bank.index) for bank in chosen)
    period, limits = np.resize(np.frombuffer(periods), count), np.zeros(count)
    for bank in chosen:
        if bank.refine and bank.rate < _FINE_RATE:
            h = dt / bank.rate
            per_load = h if quantity == "sv" else (2 * np.pi * h / period[bank.index]) ** 2
            limits[bank.index] = per_load / bank.rate**2 / _ROUGHEST
    return limits


def _limits(periods: Array, dampings: Array, dt: float, method: str, quantity: str) -> Array:
    """For each oscillator, the least peak that its usual step serves, if the record's bend is 1."""
    usual = banks(periods, dampings, dt, method, quantity)
    return _least_sure(usual, np.asarray(periods, float).tobytes(), dt, quantity)


def unsure(peaks: Array, series: Sequence[Array], oscillators: Oscillators) -> Mask:
    """Of peaks as (record, oscillator), those to be found again."""
    bends = np.array([_bend_of(samples) for samples in series])
    return peaks < bends[:, None] * _limits(*oscillators)


def unsure_by_angle(peaks: Array, first: Array, second: Array, oscillators: Oscillators) -> Mask:
    """The same of a pair's peaks as (oscillator, degree)."""
    limits = _limits(*oscillators)[:, None]
    by_bound = peaks < limits * math.hypot(_bend_of(first), _bend_of(second))
    return peaks < limits * _bends_by_angle(first, second) if by_bound.any() else by_bound


def finer_banks(wanted: Mask, oscillators: Oscillators) -> list[Bank]:
    """The `wanted` oscillators, with a step that serves any record."""
    every = banks(*oscillators, least_rate=_FINE_RATE)
    return [bank.only(wanted) for bank in every if wanted[bank.index].any()]
