"""What surrounds a record in its streams: zeros for its ringing, a fade, and steps of rest."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import fft

from kspectra.kernels.jit import inner
from kspectra.kernels.recurrence import BLOCK, HALO, Array

PAD = 96  # zeros on each side of a record, which hold the ringing of its band-limited form
TAPER = 64  # the outer ones fade that ringing, so that cutting it off starts no vibration
LEAD = 8  # steps of rest on each side of a stream; more than an interpolation reaches
# Keeps a response that dies away above the subnormal numbers, which some processors handle slowly.
TRICKLE = 1e-100


def transform_size(samples: Array) -> int:
    """The length of a record with its zeros."""
    return int(fft.next_fast_len(len(samples) + 2 * PAD, real=True))


def padded(series: Sequence[Array], size: int) -> Array:
    """Records of one `transform_size` between their zeros, a row each."""
    rows = np.zeros((len(series), size))
    for row, samples in zip(rows, series, strict=True):
        row[PAD : PAD + len(samples)] = samples
    return rows


@lru_cache(maxsize=16)
def fade(rate: int) -> Array:
    """The rising weights of the taper, at `rate` steps a sample."""
    return np.sin(np.linspace(0, np.pi / 2, TAPER * rate, endpoint=False)) ** 2


@inner
def fade_ends(values: Array, weights: Array) -> None:
    """Taper both ends, in place."""
    for n in range(len(weights)):
        values[n] *= weights[n]
        values[len(values) - 1 - n] *= weights[n]


@inner
def stream_length(steps: int) -> int:
    """So many steps and their rest, in whole blocks and a halo."""
    return -(-(steps + 2 * LEAD) // BLOCK) * BLOCK + 2 * HALO
