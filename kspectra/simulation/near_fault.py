"""The period and peak velocity of near-fault pulses (Kim & Kim 2006, eq. 1 to 9)."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.kernels.recurrence import Array
from kspectra.model import axes, units
from kspectra.model.bridge import Output, map_blocks
from kspectra.model.normalising import plain_argument
from kspectra.model.provenance import finish
from kspectra.simulation.suites import check_magnitudes

REGIONS = {"scr": True, "stable": True, "atr": False, "active": False}  # whether it is stable
# Eq. 6, and the form behind the paper's worked example.
_VELOCITY = {"all": (4.51, 0.57), "rock": (4.46, 0.58)}
FITTED = (5.5, 7.5)  # the magnitudes of the stress drops behind eq. 8
LARGEST = 8.5  # eq. 8 has a pole at M 8.93, and is already 8 here
STRESS_DROP = 150.0  # bar, in a stable region (Table 1)
_FARTHEST = 300.0  # km; a larger distance is most likely in metres
_STRESS_DROPS = (1.0, 2000.0)  # bar; one beyond these was given in another unit
_LOW_STRESS_DROP = 30.0  # bar; a fifth of the paper's, and likelier meant in MPa
_ACTIVE_CRUST, _STABLE_CRUST = (3.2, 2.7), (3.8, 2.8)  # Table 1: km/s and g/cm^3
_NUMBERS = (
    *("pulse_period", "peak_velocity"),
    *("corner_frequency_atr", "corner_frequency_scr", "rise_time_ratio"),
    *("slip_velocity_atr", "slip_velocity_scr", "slip_velocity_ratio"),
)
REFERENCE = "Kim & Kim (2006), near-fault ground motion in stable continental regions, eq. 1 to 10"


def log_corner_frequencies(magnitude: Array) -> tuple[Array, Array]:
    """Of f2 in Hz: eq. 1 in an active region, and eq. 2 in a stable one.

    Eq. 1 is printed with 1.788, but eq. 3 and its source have 1.778.
    """
    return 1.778 - 0.302 * magnitude, 1.43 - 0.188 * magnitude


def log_rise_time_ratio(magnitude: Array) -> Array:
    """Eq. 3, stable over active. The rise time is 2 / f2."""
    return 0.348 - 0.114 * magnitude


def pulse_period(magnitude: Array, stable: bool) -> Array:
    """Tp in s: eq. 4 (Mavroeidis & Papageorgiou 2003), or eq. 5 in a stable region."""
    return 10 ** (-2.9 + 0.5 * magnitude + (log_rise_time_ratio(magnitude) if stable else 0.0))


def active_stress_drop(magnitude: Array) -> Array:
    """In bar: the straight line through 120 at M 5.5 and 50 at M 7.5 (Table 1)."""
    return 312.5 - 35 * magnitude


def slip_velocity(stress_drop: Array, beta: float, density: float) -> Array:
    """Eq. 7 (Brune 1970), in m/s from bar, km/s and g/cm^3."""
    return 1e5 * stress_drop / (1e3 * beta * 1e3 * density)


def slip_velocity_ratio(magnitude: Array, stress_drop: Array) -> Array:
    """Eq. 8, stable over active. Its 121.8 is for 150 bar."""
    return 121.8 * (stress_drop / STRESS_DROP) / active_stress_drop(magnitude)


def active_peak_velocity(magnitude: Array, distance: Array, site: str) -> Array:
    """Vmax in m/s: eq. 6 (Bray & Rodriguez-Marek 2004)."""
    level, decay = _VELOCITY[site]
    return np.exp(level + 0.34 * magnitude - decay * np.log(7**2 + distance**2)) / 100


def _parameters(
    stable: bool, site: str, magnitude: Array, distance: Array, stress_drop: Array
) -> dict[str, Any]:
    largest = LARGEST if stable else 9.6
    sound = (magnitude >= 2) & (magnitude <= largest) & (distance >= 0) & (distance < np.inf)
    sound &= (stress_drop >= _STRESS_DROPS[0]) & (stress_drop <= _STRESS_DROPS[1])
    magnitude, stress_drop = (np.where(sound, one, np.nan) for one in (magnitude, stress_drop))
    below_pole = np.where(magnitude <= LARGEST, magnitude, np.nan)
    log_active, log_stable = log_corner_frequencies(magnitude)
    slip_ratio = slip_velocity_ratio(below_pole, stress_drop)
    active = active_peak_velocity(magnitude, distance, site)
    return {
        "pulse_period": pulse_period(magnitude, stable),
        "peak_velocity": active * slip_ratio if stable else active,  # eq. 9
        "corner_frequency_atr": 10**log_active,
        "corner_frequency_scr": 10**log_stable,
        "rise_time_ratio": 10 ** log_rise_time_ratio(magnitude),
        "slip_velocity_atr": slip_velocity(active_stress_drop(below_pole), *_ACTIVE_CRUST),
        "slip_velocity_scr": slip_velocity(stress_drop, *_STABLE_CRUST),
        "slip_velocity_ratio": slip_ratio,
        "out_of_range": ~sound | (stable & ((magnitude < FITTED[0]) | (magnitude > FITTED[1]))),
    }


def labelled(value: Any, name: str, unit: str) -> xr.DataArray:
    """A number, a list (which becomes a dimension of its name) or a DataArray, in `unit`."""
    value = plain_argument(value, unit, name)
    if isinstance(value, xr.DataArray):
        if value.dtype.kind not in "iuf":
            raise KspectraError(f"{name} must hold numbers, not {value.dtype}.")
        return value * units.factor(value.attrs.get("units", unit), unit, name)
    numbers = axes.numbers(value, name, unit)
    if numbers.ndim > 1 or not numbers.size:
        raise KspectraError(
            f"{name} must be a number, a flat list or a DataArray; its shape is {numbers.shape}."
        )
    return xr.DataArray(numbers, {name: numbers}, (name,) * numbers.ndim)


def _check(magnitude: xr.DataArray, distance: xr.DataArray, stable: bool) -> None:
    if distance.chunks is None and (distance < 0).any():
        raise KspectraError(
            "distance is to the fault in km, and cannot be negative; "
            f"got {float(distance.min()):g}."
        )
    if distance.chunks is None and (distance > _FARTHEST).any():
        warn(
            f"distance is to the fault in km, and {float(distance.max()):g} km is not near it; "
            "divide one in metres by 1000."
        )
    if magnitude.chunks is not None:
        return
    values = magnitude.to_numpy()
    check_magnitudes(values)
    if stable and (values > LARGEST).any():
        raise KspectraError(
            "The peak velocity of stable regions (eq. "
            f"8) has a pole at M 8.93 and means nothing above M {LARGEST}; "
            f'got {np.nanmax(values):g}. Use region="atr", or give the pulse your own parameters.'
        )
    outside = values[(values < FITTED[0]) | (values > FITTED[1])]
    if stable and outside.size:
        warn(
            f"The pulse model of stable regions rests on M {FITTED[0]} to {FITTED[1]}; "
            f"got M {outside.flat[0]:g}."
        )


def _stress_drops(given: ArrayLike | None, stable: bool) -> xr.DataArray:
    if given is None:
        return xr.DataArray(STRESS_DROP)
    if not stable:
        raise KspectraError(
            "stress_drop is that of a stable region, and has no effect in an active one; "
            "leave it out."
        )
    drops = labelled(given, "stress_drop", "bar")
    least, most = _STRESS_DROPS
    if drops.chunks is None and ((drops < least) | (drops > most)).any():
        raise KspectraError(f"stress_drop is in bar (0.1 MPa), from {least:g} to {most:g}.")
    if drops.chunks is None and (drops < _LOW_STRESS_DROP).any():
        warn(
            f"stress_drop is in bar, and {float(drops.min()):g} bar is far below the paper's "
            f"{STRESS_DROP:g} for a stable region; multiply one in MPa by 10.",
            KspectraWarning,
        )
    return drops


def pulse_parameters(
    magnitude: ArrayLike,
    distance: ArrayLike,
    *,
    region: str = "scr",
    site: str = "all",
    stress_drop: ArrayLike | None = None,
) -> xr.Dataset:
    """The period and the peak velocity of near-fault motion (Kim & Kim 2006).

    Parameters
    ----------
    magnitude, distance : array_like or xarray.DataArray
        The moment magnitude, and the shortest distance to the fault in km. A list becomes a
        dimension, so two lists give a table; DataArrays broadcast by name.
    region : {"scr", "atr"}, default "scr"
        A stable continental region such as Korea, or an active tectonic one.
    site : {"all", "rock"}, default "all"
        "all" for eq. 9 as printed, or "rock" for the coefficients that give the paper's worked
        example.
    stress_drop : array_like or xarray.DataArray, optional
        That of the stable region, in bar, in place of the paper's 150. Vmax is in proportion to it.

    Returns
    -------
    xarray.Dataset
        `pulse_period` (s) and `peak_velocity` (m/s). `out_of_range` marks what lies outside M 5.5
        to 7.5 in a stable region, or has no value. The steps between the regions are there too:
        `corner_frequency_atr` and `corner_frequency_scr` (eq. 1 and 2), `rise_time_ratio` (eq. 3),
        `slip_velocity_atr` and `slip_velocity_scr` (eq. 7) and `slip_velocity_ratio` (eq. 8).

    Examples
    --------
    >>> round(ks.pulse_parameters(6.5, 5).pulse_period.item(), 2)
    0.91
    >>> ks.pulse_parameters(6.5, 5, stress_drop=[100, 150]).slip_velocity_ratio.round(2).values
    array([0.96, 1.43])
    """
    region, site = axes.one_of(region, REGIONS, "region"), axes.one_of(site, _VELOCITY, "site")
    magnitudes = labelled(magnitude, "magnitude", "1")
    distances = labelled(distance, "distance", "km")
    _check(magnitudes, distances, REGIONS[region])
    drops = _stress_drops(stress_drop, REGIONS[region])

    outputs = dict.fromkeys(_NUMBERS, Output(())) | {"out_of_range": Output((), bool)}
    inputs = [(one, ()) for one in (magnitudes, distances, drops)]
    found = map_blocks(partial(_parameters, REGIONS[region], site), inputs, outputs)
    parameters = {"magnitude": magnitude, "distance": distance, "region": region, "site": site}
    if stress_drop is not None:
        parameters["stress_drop"] = stress_drop
    return finish(found, "pulse parameters", "pulse_parameters", parameters, references=REFERENCE)
