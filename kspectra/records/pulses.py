"""Which records hold a velocity pulse, and its period and direction."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.kernels.series import Array
from kspectra.model import axes
from kspectra.model.amplitudes import as_of_input
from kspectra.model.bridge import Output
from kspectra.model.kinds.screening import PULSE_CLASS, PULSE_DETAILS
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.records import mapping, pulse_candidates
from kspectra.records.pulse_candidates import Candidate

METHODS = {
    "shahi_baker2014": "Shahi & Baker (2014), velocity pulses in multicomponent ground motions",
    "baker2007": "Baker (2007), classification of near-fault ground motions by wavelet analysis",
}
_GRAVITY = 981.0  # cm/s2, as the authors round it
_FINEST_STEP = 0.0005  # s; the search grows with the square of the sampling rate
_DRIFT = 0.3  # of the PGV: the mean velocity of a record's last tenth that is no longer shaking
_SKEW = 0.9  # the least sine of the angle between the horizontals

_EACH = ("candidate",)
_OUTPUTS: dict[str, Any] = {
    "pulse_velocity": ("sample",),
    "directed_velocity": ("sample",),
    "is_pulse": Output((), bool),
    "drifting": Output((), bool),
    "candidate_is_pulse": Output(_EACH, bool),
    "candidate_late": Output(_EACH, bool),
}
_MEASURES = ("period", "indicator", "angle", "time", "pgv")
_OUTPUTS |= {f"pulse_{name}": () for name in _MEASURES}
_OUTPUTS |= {f"candidate_{name}": _EACH for name in _MEASURES}


def _velocities(motion: Motion, labels: tuple[str, ...]) -> Array:
    """In cm/s, by the authors' running sum. The shorter component is zero after its end."""
    acc = mapping.stacked({label: motion.components[label] for label in labels}, labels)
    return np.asarray(_GRAVITY * motion.dt * np.cumsum(np.nan_to_num(acc), axis=1))


def _drifts(velocities: Array) -> bool:
    tails = velocities[:, -max(velocities.shape[1] // 10, 1) :].mean(axis=1)
    return bool(np.abs(tails).max() > _DRIFT * np.abs(velocities).max())


def _candidates(velocities: Array, dt: float, labels: tuple[str, ...]) -> list[Candidate]:
    if len(labels) == 2:
        return list(pulse_candidates.shahi_baker2014(velocities, dt))
    angle = {"h1": 0.0, "h2": np.pi / 2, "v": np.nan}[labels[0]]
    return [pulse_candidates.baker2007(velocities[0], dt)._replace(angle=angle)]


def _measures(candidate: Candidate, dt: float, first_sample: int) -> dict[str, float]:
    return {
        "period": candidate.period,
        "indicator": candidate.indicator,
        "angle": np.rad2deg(candidate.angle),
        "time": (first_sample + candidate.sample) * dt,
        "pgv": np.abs(candidate.velocity).max() / 100,
    }


def _classified(labels: tuple[str, ...], first_sample: int, motion: Motion) -> dict[str, Any]:
    if not set(labels) <= set(motion.components):
        return {}
    if motion.dt < _FINEST_STEP:
        raise KspectraError(
            f"Record {motion.name!r}: a time step of {motion.dt:g} s is too fine to search for "
            "pulses; ks.resample it to 0.005 s."
        )
    velocities = _velocities(motion, labels)
    moves = np.abs(velocities).max() > 1e-100
    candidates = _candidates(velocities, motion.dt, labels) if moves else []
    if not candidates:
        return {}
    chosen = next((one for one in candidates if one.is_pulse), candidates[0])
    each = [_measures(one, motion.dt, first_sample) for one in candidates]
    own = _measures(chosen, motion.dt, first_sample)
    return {
        **{f"candidate_{name}": [one[name] for one in each] for name in _MEASURES},
        **{f"pulse_{name}": value for name, value in own.items()},
        "pulse_period": chosen.period if chosen.is_pulse else np.nan,
        "is_pulse": chosen.is_pulse,
        "pulse_velocity": chosen.pulse / 100,
        "directed_velocity": chosen.velocity / 100,
        "drifting": _drifts(velocities),
        "candidate_is_pulse": [one.is_pulse for one in candidates],
        "candidate_late": [one.late for one in candidates],
    }


def _searched(method: str, component: str | None, recorded: tuple[str, ...]) -> tuple[str, ...]:
    """The components that the method reads."""
    if method == "baker2007":
        usual = recorded[0] if len(recorded) == 1 else "h1"
        return (axes.one_of(usual if component is None else component, recorded, "component"),)
    if component is not None:
        raise KspectraError(
            'Shahi & Baker search every horizontal direction; component is for method="baker2007".'
        )
    if not {"h1", "h2"} <= set(recorded):
        raise KspectraError(
            f"Shahi & Baker need h1 and h2, but the records have only {', '.join(recorded)}; "
            'for one component give method="baker2007".'
        )
    return ("h1", "h2")


def _azimuth_of(records: xr.Dataset, label: str) -> xr.Variable:
    if "azimuth" not in records.coords:
        return xr.Variable((), np.nan)
    position = component_labels(records).index(label)
    return records.variables["azimuth"].isel(component=position, missing_dims="ignore")


def _across(records: xr.Dataset) -> Any:
    """1 where h2 is a right angle clockwise from h1, and -1 where it is anticlockwise."""
    return np.sin(np.deg2rad(_azimuth_of(records, "h2") - _azimuth_of(records, "h1")))


def _pulse_azimuth(records: xr.Dataset, labels: tuple[str, ...], found: xr.Dataset) -> xr.Variable:
    """From 0 to 180 degrees, since a pulse moves both ways; NaN where there is none."""
    azimuth, angle = _azimuth_of(records, labels[0]), found.variables["pulse_angle"]
    if len(labels) == 1:
        azimuth = 0 * angle + azimuth
    else:
        across = _across(records)
        azimuth = (angle * np.sign(across) + azimuth).where(abs(across) > _SKEW)
    return (azimuth % 180).where(found.variables["is_pulse"])


def _warn_where(where: xr.DataArray, records: xr.Dataset, message: str) -> None:
    if where.chunks is None and where.any():
        warn(message.format(mapping.names_where(where, records)), KspectraWarning)


def warn_of_doubts(classified: xr.Dataset) -> None:
    """Name the records whose class cannot be trusted, if the results are in memory."""
    _warn_where(
        classified["pulse_indicator"].isnull(),
        classified,
        "A component of {} is missing or still, so there is no class: pulse_indicator is NaN, and "
        "is_pulse says nothing.",
    )
    _warn_where(
        classified["drifting"],
        classified,
        "The velocity of {} does not come to rest, and a drift can hide a pulse or pass for one; "
        "process raw records first.",
    )


def _unclassified(records: xr.Dataset) -> xr.Dataset:
    """The records without an earlier class. The period of an added pulse is kept as the input's."""
    if "pulse_period" in records.variables and "pulse_indicator" not in records.variables:
        records = as_of_input(records, ["pulse_period"])
    earlier = [entry.name for entry in PULSE_CLASS]
    return mapping.without_pulse_details(records).drop_vars(earlier, errors="ignore")


def classify_pulses(
    records: xr.Dataset, method: str = "shahi_baker2014", *, component: str | None = None
) -> xr.Dataset:
    """Find the records that hold a strong velocity pulse, by its wavelet transform.

    The class depends on the PGV, so classify records before scaling them.

    Parameters
    ----------
    records : xarray.Dataset
        Processed records: their velocity must not drift.
    method : {"shahi_baker2014", "baker2007"}, default "shahi_baker2014"
        Shahi & Baker (2014) judge five candidates, each in its own horizontal direction, and take
        the first that is a pulse. Baker (2007) judges one candidate in one component.
    component : str, optional
        The component for "baker2007". By default h1, which is taken as fault-normal, or the only
        one that there is.

    Returns
    -------
    xarray.Dataset
        The records, with the coordinates `is_pulse`, `pulse_indicator` and, for pulses,
        `pulse_period` (s) and `pulse_azimuth`. These follow them into their spectra. The variables
        `pulse_velocity` and `directed_velocity` (m/s) are the extracted pulse and the ground's
        velocity at `pulse_angle` from h1, and those along `candidate` give every verdict. A record
        that lacks a component has a `pulse_indicator` of NaN.

    Examples
    --------
    >>> plain = ks.tutorial.records(1)
    >>> near = ks.add_pulse(plain, pulse_period=2, peak_velocity=0.8, gamma=2, phase=0)
    >>> ks.classify_pulses(plain).is_pulse.item(), ks.classify_pulses(near).is_pulse.item()
    (False, True)
    """
    records = _unclassified(require_records(records))
    method = axes.one_of(method, METHODS, "method")
    labels = _searched(method, component, component_labels(records))
    if "candidate" in records.dims:
        raise KspectraError("The records already have a dimension 'candidate'; rename it.")

    numbers = np.arange(1, 1 + (pulse_candidates.CANDIDATES if len(labels) == 2 else 1))
    each_record = partial(_classified, labels, mapping.first_sample(records))
    found = map_records(each_record, records, _OUTPUTS, {"candidate": numbers})
    warn_of_doubts(found)
    if len(labels) == 2:
        skew = xr.DataArray(abs(_across(records)) <= _SKEW)
        _warn_where(skew, records, "The horizontals of {} are far from a right angle apart.")

    values = dict(found.variables) | {"pulse_azimuth": _pulse_azimuth(records, labels, found)}
    result = records.assign({entry.name: values[entry.name] for entry in PULSE_DETAILS})
    result = result.assign_coords({entry.name: values[entry.name] for entry in PULSE_CLASS})
    result = result.assign_coords(candidate=numbers)
    parameters = {"method": method} | ({"component": labels[0]} if len(labels) == 1 else {})
    return finish(
        result, "classified records", "classify_pulses", parameters, [records], METHODS[method]
    )
