"""A record as the input streams of the recurrence, resampled once for each rate."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from kspectra.kernels import lean
from kspectra.kernels.framing import (
    LEAD,
    PAD,
    TRICKLE,
    fade,
    fade_ends,
    padded,
    stream_length,
    transform_size,
)
from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.recurrence import Array


class Streams(NamedTuple):
    """The inputs of the recurrence."""

    values: Array  # (2 or 4, step)
    reach: Array  # the largest magnitude in each
    start: int  # the step of the record's first sample


@inner
def _reach(values: Array) -> Array:
    reach = np.zeros(4)
    for k in range(len(values)):
        # Magnitudes order as their bit patterns do, and a maximum of integers is vectorised.
        bits, top = values[k].view(np.int64), 0
        for n in range(len(bits)):
            top = max(top, bits[n] & 0x7FFFFFFFFFFFFFFF)
        reach.view(np.int64)[k] = top
    return reach


@inner
def _fill(target: Array, source: Array, taper: Array) -> None:
    for n in range(len(source)):
        target[n] = source[n] + TRICKLE
    fade_ends(target[: len(source)], taper)


@kernel
def _framed(rows: Array, taper: Array, length: int) -> tuple[Array, Array]:
    """Four streams from these rows, faded, between steps of rest."""
    values = np.zeros((4, length))
    for k in range(len(rows)):
        _fill(values[k, LEAD:], rows[k], taper)
    return values, _reach(values)


@kernel
def _subdivided(samples: Array, rate: int, length: int) -> tuple[Array, Array]:
    """Each step's load at its end, at its start and a step earlier, and the jump at its start."""
    values = np.zeros((4, length))
    largest, n = abs(samples[0]), LEAD
    for i in range(len(samples) - 1):
        largest = max(largest, abs(samples[i + 1]))
        slope = (samples[i + 1] - samples[i]) / rate
        for j in range(rate):
            values[0, n] = samples[i] + slope * (j + 1) + TRICKLE
            values[1, n] = values[2, n + 1] = samples[i] + slope * j
            n += 1
    values[3, LEAD] -= samples[0]
    values[3, n] += samples[-1]
    return values, np.full(4, largest)


def _halve_nyquist(spectrum: NDArray[np.inexact], size: int, rate: int) -> None:
    """At a finer rate the Nyquist term is shared between a positive and a negative frequency."""
    if rate > 1 and size % 2 == 0:
        spectrum[-1] /= 2


def _shape(size: int, rate: int, order: int, count: int) -> NDArray[np.complex128]:
    angle = np.arange(size // 2 + 1) * (2 * np.pi / (size * rate))
    base = rate * np.sinc(angle / (2 * np.pi)) ** 2
    _halve_nyquist(base, size, rate)
    return np.stack([base * angle**k * 1j**k for k in range(order, order + count)])


_cached_shape = lru_cache(maxsize=96)(_shape)


class Signal:
    """One component of a record, with its streams made on demand and kept."""

    def __init__(self, samples: Array) -> None:
        self.samples = np.require(samples, np.float64, ("C", "W"))
        self._made: dict[tuple[str, int], Streams] = {}
        self._size = transform_size(self.samples)
        self._transform: NDArray[np.complex128] | None = None

    @property
    def _spectrum(self) -> NDArray[np.complex128]:
        # Not cached_property, which in Python 3.11 makes all threads share one lock.
        if self._transform is None:
            self._transform = fft.rfft(padded([self.samples], self._size)[0])
        return self._transform

    def _shaped(self, kind: str, rate: int, count: int) -> Array:
        shape = _cached_shape if self._size < 2**15 else _shape
        return fft.irfft(
            self._spectrum * shape(self._size, rate, int(kind.endswith("_slope")), count),
            self._size * rate,
        )

    def streams(self, kind: str, rate: int) -> Streams:
        """The streams of a bank. Finely subdivided ones are large, and are not kept.

        "samples" is the record itself and "linear" its straight lines. "band" is the band-limited
        record with two derivatives, "lean" the same with its second difference; "_slope" makes
        either from the first derivative.
        """
        if (kind, rate) in self._made:
            return self._made[kind, rate]
        count = len(self.samples)
        if kind == "samples":
            made = Streams(*_framed(self.samples[None], np.empty(0), stream_length(count)), LEAD)
        elif kind == "linear":
            made = Streams(*_subdivided(self.samples, rate, stream_length(count * rate)), LEAD)
        elif kind.startswith("lean"):  # one transform serves all three rates
            is_slope = kind.endswith("_slope")
            (samples,), (midway,) = lean.doubled([self.samples], self._size)
            pairs = lean.streams(samples, midway, lean.taps(is_slope), is_slope)
            for steps, pair in zip(lean.RATES, pairs, strict=True):
                self._made[kind, steps] = Streams(*pair, LEAD + PAD * steps)
            return self._made[kind, rate]
        else:
            rows = self._shaped(kind, rate, 3)
            made = Streams(
                *_framed(rows, fade(rate), stream_length(rows.shape[1])), LEAD + PAD * rate
            )
        if rate <= 4:
            self._made[kind, rate] = made
        return made

    def band_limited(self, rate: int) -> Array:
        """The band-limited record at `rate` points a sample, from PAD samples before the first."""
        if rate == 1:
            return padded([self.samples], self._size)[0]
        spectrum = self._spectrum * rate
        _halve_nyquist(spectrum, self._size, rate)
        values = fft.irfft(spectrum, self._size * rate)
        taper = fade(rate)
        values[: len(taper)] *= taper
        values[-len(taper) :] *= taper[::-1]
        return values
