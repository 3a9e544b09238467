"""A raw record's signal-to-noise ratio, and the filter corners that follow from it."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.kernels.series import Array
from kspectra.model import axes
from kspectra.model.arguments import positive
from kspectra.model.bridge import Output
from kspectra.model.kinds.screening import FAULTS
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.records import mapping, trends
from kspectra.records.clipping import is_clipped
from kspectra.records.fourier import SMOOTHING, amplitudes
from kspectra.records.noise_window import MARGIN, noise_length

FREQUENCIES = axes.canonical(np.logspace(-2, 2, 201))  # Hz
LEAST_RATIO = 3.0
NEEDED = (2.0, 5.0)  # Hz: a record whose ratio fails anywhere between has too little signal
SHORTEST_WINDOW = 2.0  # s
_HIGHEST, _OF_NYQUIST = 40.0, 0.75  # the low-pass corner is at most so many Hz, and this share
_BANDWIDTH = 20.0  # of the Konno-Ohmachi window
_NOISE_FADE, _EVENT_FADE = 0.1, 0.05

_SPECTRA = ("snr", "event_fas", "noise_fas")
_OUTPUTS: dict[str, Any] = dict.fromkeys(_SPECTRA, ("component", "frequency"))
_OUTPUTS |= dict.fromkeys(("noise_window", "highpass", "lowpass"), ())
_OUTPUTS |= {fault.name: Output((), bool) for fault in FAULTS}


def _spectrum(window: Array, dt: float, fades: tuple[float, float]) -> tuple[Array, float]:
    """A window's smoothed Fourier amplitude, and its length in samples allowing for the fades."""
    fade = trends.tapered(fades, np.ones(len(window)), dt)
    faded = fade * trends.detrended(1, window, dt)
    resolved = FREQUENCIES * len(window) * dt >= 0.9  # a window says nothing of longer periods
    result = np.full(len(FREQUENCIES), np.nan)
    result[resolved] = amplitudes(faded, dt, FREQUENCIES[resolved], _BANDWIDTH)
    return result, float(fade @ fade)


def _ratio(acc: Array, dt: float, split: int) -> dict[str, Array]:
    """One component's spectra. The event's window holds noise too, which adds in power."""
    fade_in = min(MARGIN / dt / (len(acc) - split), _EVENT_FADE)
    event, event_length = _spectrum(acc[split:], dt, (fade_in, _EVENT_FADE))
    noise, noise_samples = _spectrum(acc[:split], dt, (_NOISE_FADE, _NOISE_FADE))
    noise *= np.sqrt(event_length / noise_samples)
    signal = np.sqrt(np.maximum(event**2 - noise**2, 0))
    return {"snr": signal / noise, "event_fas": event, "noise_fas": noise}


def _crossing(ratio: Array, frequencies: Array, least: float) -> float:
    """The frequency at which a ratio that starts above `least` falls to it, or is last known."""
    failed = np.flatnonzero(~(ratio >= least))
    if not len(failed):
        return float(frequencies[-1])
    inside, outside = failed[0] - 1, failed[0]
    if np.isnan(ratio[outside]):
        return float(frequencies[inside])
    part = (ratio[inside] - least) / (ratio[inside] - ratio[outside])
    return float(frequencies[inside] * (frequencies[outside] / frequencies[inside]) ** part)


def _band(ratio: Array, dt: float, least: float) -> dict[str, Any]:
    """The ends of the band around `NEEDED` in which the ratio holds."""
    highest = min(_HIGHEST, _OF_NYQUIST * 0.5 / dt)
    needed = np.flatnonzero((NEEDED[0] <= FREQUENCIES) & (NEEDED[1] >= FREQUENCIES))
    if not (ratio[needed] >= least).all():
        return {"weak_signal": True}
    down, up = slice(needed[0], None, -1), slice(needed[-1], None)
    return {
        "highpass": _crossing(ratio[down], FREQUENCIES[down], least),
        "lowpass": min(_crossing(ratio[up], FREQUENCIES[up], least), highest),
    }


def _holds_noise(window: Array, dt: float) -> bool:
    """Whether it is long enough, and was recorded: a pad of zeros is mostly one value."""
    if len(window) < max(round(SHORTEST_WINDOW / dt), 8):
        return False
    return bool(np.count_nonzero(np.diff(window)) > 0.1 * len(window))


def _assessed(
    labels: tuple[str, ...], least: float, motion: Motion, seconds: float
) -> dict[str, Any]:
    rows, dt = motion.components, motion.dt
    if np.isnan(seconds):
        seconds = noise_length(rows.values(), dt)
    count = min(map(len, rows.values()))
    split = round(np.clip(seconds / dt, 0, count))
    clipped = any(map(is_clipped, rows.values()))
    found: dict[str, Any] = {"noise_window": split * dt, "clipped": clipped}
    if not all(_holds_noise(acc[:split], dt) for acc in rows.values()):
        return found | {"no_noise_window": True}
    if count - split < max(SHORTEST_WINDOW / dt, 8):
        return found | {"weak_signal": True}

    spectra = {label: _ratio(acc, dt, split) for label, acc in rows.items()}
    for name in _SPECTRA:
        found[name] = mapping.stacked({label: one[name] for label, one in spectra.items()}, labels)
    band = _band(np.min([one["snr"] for one in spectra.values()], axis=0), dt, least)
    return found | band | ({"highpass": np.nan, "lowpass": np.nan} if clipped else {})


def _noise_window(given: float | xr.DataArray | None, records: xr.Dataset) -> xr.DataArray:
    seconds = mapping.per_record_or(np.nan, given, records, "noise_window", "s")
    if seconds.chunks is None and (seconds < 0).any():
        raise KspectraError("noise_window is the seconds before the event, and cannot be negative.")
    if not seconds.ndim and seconds.chunks is None and seconds < SHORTEST_WINDOW:
        raise KspectraError(f"noise_window must be at least {SHORTEST_WINDOW:g} s.")
    return seconds


def warn_of_faults(flagged: xr.Dataset, outcome: str) -> None:
    """Name the records that have no corners, and why, if the flags are in memory."""
    reasons = [
        f"{fault.long_name.lower()} ({mapping.names_where(flagged[fault.name], flagged)})"
        for fault in FAULTS
        if flagged[fault.name].chunks is None and flagged[fault.name].any()
    ]
    if reasons:
        warn(
            f"No corners could be chosen for some records: {'; '.join(reasons)}. {outcome}",
            KspectraWarning,
        )


def signal_to_noise(
    records: xr.Dataset,
    *,
    noise_window: float | xr.DataArray | None = None,
    least_ratio: float = LEAST_RATIO,
) -> xr.Dataset:
    """The signal-to-noise ratio of raw records, and the corners of the band in which it holds.

    The Fourier amplitudes E of the event and N of the noise before it are smoothed (Konno & Ohmachi
    1998, b = 20), and N is scaled by the root of the ratio of their durations. The ratio is
    sqrt(E^2 - N^2) / N.

    Parameters
    ----------
    records : xarray.Dataset
        Raw records, with some seconds of noise before the event.
    noise_window : float or xarray.DataArray, optional
        The seconds at each record's start that hold only noise. By default, and where it is NaN,
        the window ends 0.5 s before the first arrival.
    least_ratio : float, default 3
        The ratio that every component must reach between the corners.

    Returns
    -------
    xarray.Dataset
        `snr`, `event_fas` and `noise_fas` by frequency, and each record's `noise_window`,
        `highpass` and `lowpass`. The corners are NaN where `no_noise_window`, `weak_signal` or
        `clipped` is set.

    Examples
    --------
    >>> time = np.arange(4000) * 0.01
    >>> random = np.random.default_rng(0)
    >>> shaking = 0.1 * np.exp(-(((time - 20) / 3) ** 2)) * random.normal(size=4000)
    >>> raw = ks.records_from_arrays(shaking + random.normal(0, 1e-4, 4000), 0.01, units="g")
    >>> ks.signal_to_noise(raw).lowpass.item()
    37.5
    """
    records = require_records(records)
    least = positive(least_ratio, "least_ratio", "1")
    seconds = _noise_window(noise_window, records)
    each_record = partial(_assessed, component_labels(records), least)
    result = map_records(
        each_record, records, _OUTPUTS, {"frequency": FREQUENCIES}, [(seconds, ())]
    )
    result.attrs["least_ratio"] = least
    parameters = {"noise_window": noise_window, "least_ratio": least}
    return finish(
        result, "signal-to-noise ratios", "signal_to_noise", parameters, [records], SMOOTHING
    )
