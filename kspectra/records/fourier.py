"""Fourier amplitude spectra."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import fft

from kspectra.errors import KspectraError
from kspectra.kernels import smoothing
from kspectra.kernels.series import Array, chirp_sum
from kspectra.model import axes
from kspectra.model.arguments import positive
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.records import MAX_SAMPLES
from kspectra.model.units import G
from kspectra.model.validation import require_records
from kspectra.records import mapping

DEFAULT_FREQUENCIES = axes.canonical(np.logspace(-1, 2, 301))  # Hz
MAX_FREQUENCIES = 20_000  # that a caller lists
SMOOTHING = "Konno & Ohmachi (1998), the smoothing window"


def amplitudes(acc: Array, dt: float, frequencies: Array, bandwidth: float | None) -> Array:
    """A series' Fourier amplitudes in m/s, smoothed or not; NaN above its Nyquist frequency."""
    wanted = frequencies <= 0.5 / dt * (1 + 1e-9)
    f, result = frequencies[wanted], np.full(len(wanted), np.nan)
    if not len(f):
        return result
    if bandwidth is None:
        result[wanted] = smoothing.amplitudes_at(acc, 2 * np.pi * dt * f)
    else:
        # Zeros lengthen a short record until the narrowest window's main lobe holds some
        # fifteen values.
        size = max(len(acc), int(min(bandwidth / (f.min() * dt), MAX_SAMPLES)), 2)
        positions = bandwidth * np.log10(fft.rfftfreq(size, dt)[1:])
        exact = np.abs(fft.rfft(acc, size)[1:])
        result[wanted] = smoothing.konno_ohmachi(exact, positions, bandwidth * np.log10(f))
    return result * G * dt


@dataclass(frozen=True)
class _Amplitudes:
    labels: tuple[str, ...]
    frequencies: Array
    bandwidth: float | None
    even: bool  # the frequencies are multiples of the second one

    def _of(self, acc: Array, dt: float) -> Array:
        if not self.even:
            return amplitudes(acc, dt, self.frequencies, self.bandwidth)
        wanted = self.frequencies <= 0.5 / dt * (1 + 1e-9)
        result = np.full(len(wanted), np.nan)
        result[wanted] = np.abs(chirp_sum(acc, self.frequencies[1] * dt, int(wanted.sum())))
        return result * G * dt

    def __call__(self, motion: Motion) -> dict[str, Array]:
        found = {label: self._of(acc, motion.dt) for label, acc in motion.components.items()}
        return {"fas": mapping.stacked(found, self.labels)}


def _listed(frequencies: Any, smoothed: bool) -> Array:
    values = axes.numbers(frequencies, "frequencies", "Hz")
    if values.ndim > 1 or not 0 < values.size <= MAX_FREQUENCIES:
        raise KspectraError(
            f"frequencies must be one number, or a flat list of up to {MAX_FREQUENCIES:,}."
        )
    if (values < 0).any() or (smoothed and not values.all()):
        raise KspectraError(f"frequencies must be positive, in Hz, but {values.min():g} was given.")
    return axes.as_axis(values, "frequencies")


def _transform_frequencies(records: xr.Dataset) -> Array:
    """Those of the longest record's discrete transform, up to the highest Nyquist frequency."""
    steps = mapping.time_steps(records)
    duration = max(records.sizes["sample"], 2) * (mapping.largest(steps) or 1.0)
    count = int(duration * mapping.largest(0.5 / steps) + 1e-6) + 1
    mapping.within_limit(count, "list frequencies")
    return np.arange(max(count, 2)) / duration


def fourier_spectra(
    records: xr.Dataset, frequencies: ArrayLike | None = None, *, bandwidth: float | None = 40.0
) -> xr.Dataset:
    """The Fourier amplitude of acceleration.

    Parameters
    ----------
    records : xarray.Dataset
        The records to transform.
    frequencies : array_like, optional
        In Hz. By default 100 a decade from 0.1 to 100 Hz; without smoothing, those of the longest
        record's discrete transform. Above a record's Nyquist frequency the result is NaN.
    bandwidth : float or None, default 40
        b of the Konno-Ohmachi window; a smaller one smooths more, and None not at all.

    Returns
    -------
    xarray.Dataset
        `fas` in m/s, by record, component and frequency.

    Examples
    --------
    >>> ks.fourier_spectra(ks.tutorial.records(1), [1, 5]).fas.shape
    (1, 3, 2)
    """
    records = require_records(records)
    b = None if bandwidth is None else positive(bandwidth, "bandwidth", "1")
    even = frequencies is None and b is None
    if even:
        values = _transform_frequencies(records)
    elif frequencies is None:
        values = DEFAULT_FREQUENCIES
    else:
        values = _listed(frequencies, smoothed=b is not None)
    function = _Amplitudes(component_labels(records), values, b, even)
    result = map_records(
        function, records, {"fas": ("component", "frequency")}, {"frequency": values}
    )
    cited = [] if b is None else [SMOOTHING]
    parameters = {"frequencies": values, "bandwidth": b}
    return finish(result, "Fourier spectra", "fourier_spectra", parameters, [records], cited)
