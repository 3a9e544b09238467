"""Whether a surface motion loses what matters by ending where its record does."""

import numpy as np

from kspectra.kernels import elastic
from kspectra.kernels.waves import Array

_LOUD = 0.2  # of the peak
_CHANGED = 0.05  # of a spectral ordinate
_PERIODS, _DAMPING = np.geomspace(0.5, 10, 16), np.array([0.05])


def is_cut_short(surface: Array, count: int, dt: float) -> bool:
    """`surface` goes on past the `count` samples that are kept.

    Even faint ringing, once cut, leaves the ground with a velocity. Under a record with little at
    long periods, that can make most of the spectrum there.
    """
    end = (count + len(surface)) // 2  # the rest may be what wraps round
    kept, after = surface[:count], surface[count:end]
    if np.abs(after).max(initial=0) > _LOUD * np.abs(kept).max():
        return True
    faded = after * np.cos(np.linspace(0, np.pi / 2, len(after))) ** 2  # it too has an end
    both = [np.append(kept, 0.0), np.append(kept, faded)]  # the zero makes the last sample count
    of_kept, of_whole = elastic.peaks_of_each(both, dt, _PERIODS, _DAMPING, "peer")
    return bool((np.abs(of_kept - of_whole) > _CHANGED * of_whole).any())
