"""A band-limited record as the two streams of the lean step, at one, two and four steps a sample.

One transform and its inverse give the record midway between its samples. It then fills only half
its band, so that a short filter takes it on to four steps a sample.
"""

from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from kspectra.kernels.framing import LEAD, TRICKLE, fade, fade_ends, padded, stream_length
from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import (
    WIDTH,
    every_other,
    fill,
    fma,
    item,
    larger,
    largest,
    load,
    store,
    store_alternating,
)
from kspectra.kernels.recurrence import HALO, Array

RATES = (1, 2, 4)  # steps a sample
_TAPS = 16  # of the filter, which is then right to a millionth
_TAPS_BEFORE = _TAPS // 2 - 1
_FADE = fade(2)


@lru_cache(maxsize=32)
def _half_sample_later(size: int) -> NDArray[np.complex128]:
    return np.exp(1j * np.pi / size * np.arange(size // 2 + 1))


def doubled(series: Sequence[Array], size: int) -> tuple[Array, Array]:
    """Records of one `transform_size`, padded, a row each; and their values half a sample later."""
    rows = padded(series, size)
    spectra = fft.rfft(rows)
    spectra *= _half_sample_later(size)
    return rows, fft.irfft(spectra, size, overwrite_x=True)


@cache
def taps(is_slope: bool) -> Array:
    """The weights that give a load from the doubled record: at its points, and between them.

    The load is the record, or its slope per step, under a triangle two steps wide.
    """
    angle = np.pi / 2 * np.sin(np.linspace(1e-5, np.pi / 2, 65))  # radians a point, over the band
    step = angle / 2
    response = np.sinc(step / (2 * np.pi)) ** 2 * (1j * step if is_slope else 1)
    wanted = response[:, None] * np.exp(1j * np.outer(step, [0, 1]))
    basis = np.exp(1j * np.outer(angle, np.arange(_TAPS) - _TAPS_BEFORE))
    # Errors count most at low frequencies, where a slope is small.
    weighted = np.hstack([basis, wanted]) / angle[:, None]
    parts = np.vstack([weighted.real, weighted.imag])
    return np.ascontiguousarray(np.linalg.lstsq(parts[:, :_TAPS], parts[:, _TAPS:])[0].T)


@inner
def _blank(steps: int) -> Array:
    """Room for a load of so many steps and its second difference, with the rest around the load."""
    values = np.empty((2, stream_length(steps)))
    values[0, :LEAD] = 0.0
    values[0, LEAD + steps :] = 0.0
    return values


@inner
def _woven(samples: Array, midway: Array) -> Array:
    """The doubled record, faded, with room for the filter on each side."""
    points = np.zeros(2 * len(samples) + _TAPS)
    own = points[_TAPS_BEFORE : _TAPS_BEFORE + 2 * len(samples)]
    for n in range(len(samples)):
        own[2 * n], own[2 * n + 1] = samples[n], midway[n]
    fade_ends(own, _FADE)
    return points


@inner
def _filtered(points: Array, weights: Array) -> Array:
    """The load at twice the rate of the points."""
    count = len(points) - _TAPS
    values = _blank(2 * count)
    for start in range(0, count, WIDTH):
        n = min(start, count - WIDTH)  # the last lanes overlap those before them
        at_points = between = fill(TRICKLE)
        for tap in range(_TAPS):
            near = load(points, (n + tap,))
            at_points = fma(item(weights, (0, tap)), near, at_points)
            between = fma(item(weights, (1, tap)), near, between)
        store_alternating(values, (0, LEAD + 2 * n), at_points, between)
    return values


@inner
def _halved(fine: Array, steps: int, scale: float) -> Array:
    """Half the rate. Weights 1/4, 1/2, 1/4 turn the sinc^2 of one step into exactly that of two."""
    values = _blank(steps)
    for start in range(0, steps, WIDTH):
        n = min(start, steps - WIDTH)
        at = LEAD + 2 * n
        beside = every_other(fine, (0, at - 1)) + every_other(fine, (0, at + 1))
        store(values, (0, LEAD + n), scale * (0.5 * every_other(fine, (0, at)) + 0.25 * beside))
    return values


@inner
def _differenced(values: Array) -> tuple[Array, Array]:
    """The streams, once the load's second difference is filled in, and their reach."""
    end = values.shape[1] - 2 * HALO + 1  # whole blocks, after which all is at rest
    top_load = top_bend = fill(0.0)
    for n in range(1, end, WIDTH):
        here = load(values, (0, n))
        bend = (load(values, (0, n - 1)) - here) + (load(values, (0, n + 1)) - here)
        store(values, (1, n), bend)
        top_load, top_bend = larger(abs(here), top_load), larger(abs(bend), top_bend)
    values[1, 0] = values[1, end:] = 0.0
    reach = np.zeros(4)
    reach[0], reach[1] = largest(top_load), largest(top_bend)
    return values, reach


@kernel
def streams(
    samples: Array, midway: Array, weights: Array, is_slope: bool
) -> tuple[tuple[Array, Array], ...]:
    """A load and its second difference at each of `RATES`, with their reach.

    `samples` and `midway` are a record as `doubled` gives it, and `weights` its `taps`.
    """
    scale = 2.0 if is_slope else 1.0  # a slope is taken per step, which doubles
    four = _filtered(_woven(samples, midway), weights)
    two = _halved(four, 2 * len(samples), scale)
    one = _halved(two, len(samples), scale)
    return _differenced(one), _differenced(two), _differenced(four)
