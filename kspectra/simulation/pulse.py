"""A velocity pulse added to records (Kim & Kim 2006, section 3.3)."""

import hashlib
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, KspectraWarning, some, warn
from kspectra.model import axes
from kspectra.model.bridge import Output
from kspectra.model.kinds.screening import PULSE_CLASS
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.records.mapping import (
    HISTORY,
    first_sample,
    per_record,
    per_record_or,
    stacked,
    with_samples,
)
from kspectra.simulation.near_fault import REFERENCE, pulse_parameters
from kspectra.simulation.pulse_shape import RULES, Rule, as_given, onset, with_pulse
from kspectra.simulation.reports import without_reports
from kspectra.simulation.targets import as_seed

_STRONGEST = 5.0  # m/s
_FOUND = ("pulse_gamma", "pulse_phase", "pulse_start", "pulse_amplitude", "pulse_displacement")


def _record(
    rule: Rule,
    labels: tuple[str, ...],
    label: str,
    seed: int,
    skip: bool,
    first: int,
    motion: Motion,
    *settings: Any,
) -> dict[str, Any]:
    period, size, gamma, phase, start = map(float, settings)
    offset = first * motion.dt
    name = int.from_bytes(hashlib.sha256(motion.name.encode("utf-8", "replace")).digest()[:16])
    drawn = np.random.default_rng([seed, name]).random(2)
    gamma = 1 + 2 * drawn[0] if np.isnan(gamma) else gamma
    phase = 2 * np.pi * drawn[1] if np.isnan(phase) else phase
    try:
        if label not in motion.components:
            raise KspectraError(f"it has no component {label}; choose another with component=.")
        samples = motion.components[label]
        start = onset(samples, motion.dt) if np.isnan(start) else start - offset
        summed, found = with_pulse(rule, samples, motion.dt, period, size, gamma, phase, start)
    except KspectraError as error:
        if skip:
            return {"skipped": True}
        raise KspectraError(f"No pulse can be added to {motion.name!r}: {error}") from None
    out: dict[str, Any] = dict(zip(_FOUND, found, strict=True))
    return out | {
        "pulse_start": start + offset,
        "acc": stacked(motion.components | {label: summed}, labels),
    }


def _setting(
    value: Any, records: xr.Dataset, name: str, unit: str, least: float = -np.inf
) -> xr.DataArray:
    """An argument for each record; NaN where it is left to the function."""
    if value is None:
        return xr.DataArray(np.nan)
    values = per_record(value, records, name, unit)
    if values.chunks is None and (values < least).any():
        raise KspectraError(f"{name} must be at least {least:g}; got {float(values.min()):g}.")
    return values


def _size(
    records: xr.Dataset, scenario: dict[str, Any], own: dict[str, Any], needs_peak: bool
) -> xr.Dataset:
    """Tp and Vmax for each record: the user's own, or else the model's."""
    given = {
        name: _setting(value, records, name, unit, 1e-6)
        for (name, value), unit in zip(own.items(), ("s", "m/s"), strict=True)
        if value is not None
    }
    model = dict(scenario)
    magnitude, distance, stress_drop = map(model.pop, ("magnitude", "distance", "stress_drop"))
    size_is_given = "peak_velocity" in given or not needs_peak
    if stress_drop is not None and size_is_given:
        raise KspectraError(
            "stress_drop only sets Vmax, so it has no effect beside peak_velocity or amplitude."
        )
    if size_is_given and str(model["site"]).strip().casefold() != "all":
        warn(
            "site only sets the model's Vmax, so it does not change a pulse whose peak_velocity or "
            "amplitude is given.",
            KspectraWarning,
        )
    if "pulse_period" in given and size_is_given:
        return xr.Dataset(given)
    if magnitude is None or (distance is None and needs_peak):
        raise KspectraError(
            "Give the magnitude and the distance in km, or both pulse_period and peak_velocity. "
            "An amplitude needs only the magnitude or the pulse_period."
        )
    if stress_drop is not None:
        drops = per_record(stress_drop, records, "stress_drop", "bar")
        model["stress_drop"] = drops.assign_attrs(units="bar")
    found = pulse_parameters(
        per_record(magnitude, records, "magnitude", "1"),
        per_record_or(0.0, distance, records, "distance", "km").assign_attrs(units="km"),
        **model,
    )
    found = found[["pulse_period", "peak_velocity", "out_of_range"]]
    if distance is None:  # Tp does not depend on it
        found = found.drop_vars("peak_velocity")
    return found.rename(out_of_range="pulse_out_of_range").assign(given)


def _rule(name: str, amplitude: Any, peak_velocity: Any) -> Rule:
    name = axes.one_of(name, RULES, "amplitude_rule")
    if amplitude is None:
        return RULES[name]
    if peak_velocity is not None or name != "sum":
        raise KspectraError(
            "amplitude sets the pulse outright; leave out peak_velocity and amplitude_rule."
        )
    return as_given


def _amplitudes(amplitude: Any, records: xr.Dataset) -> xr.DataArray:
    values = _setting(amplitude, records, "amplitude", "m/s", 1e-6)
    if values.chunks is None and (values > _STRONGEST).any():
        warn(
            f"amplitude is in m/s, and {float(values.max()):g} m/s is beyond any recorded pulse; "
            "divide one in cm/s by 100.",
            KspectraWarning,
        )
    return values


def _phases(phase: Any, records: xr.Dataset) -> xr.DataArray:
    values = _setting(phase, records, "phase", "rad")
    if values.chunks is None and (abs(values) > 4 * np.pi).any():
        warn(
            f"phase is in radians, and {float(abs(values).max()):g} is over two turns; "
            "convert one in degrees.",
            KspectraWarning,
        )
    return values


def _fault_normal(labels: tuple[str, ...], component: str | None) -> str:
    """The component that gets the pulse; the vertical only if it is named."""
    if component is not None:
        if str(component) in labels:
            return str(component)
    elif "h1" in labels:
        return "h1"
    elif labels[0] != "v":
        return labels[0]
    raise KspectraError(
        f"Name the fault-normal component with component=; the records have {some(labels)}."
    )


def _labelled_with_pulse(
    records: xr.Dataset, found: xr.Dataset, size: xr.Dataset, label: str, skip: bool
) -> xr.Dataset:
    """The records with their new samples, and with the pulse's parameters as coordinates."""
    result = with_samples(records, found["acc"], retimed=False)
    # The records were classified without this pulse.
    result = result.drop_vars([entry.name for entry in PULSE_CLASS], errors="ignore")
    along = {"record": records.sizes["record"]} if "record" in records.dims else {}
    coords = {
        name: values.variable.set_dims(along | dict(values.sizes)).copy()
        for name, values in size.items()
    }
    coords |= {name: found[name].variable for name in _FOUND}
    result = result.assign_coords(coords | {"pulse_component": np.array(label, object)})
    if skip:
        result["skipped"] = found["skipped"].variable
        result["skipped"].attrs = {"long_name": "No pulse could be added"}
    for name in coords:
        result.variables[name].attrs = {}
    return result


def add_pulse(
    records: xr.Dataset,
    magnitude: float | xr.DataArray | None = None,
    distance: float | xr.DataArray | None = None,
    *,
    seed: int | None = None,
    region: str = "scr",
    site: str = "all",
    gamma: float | xr.DataArray | None = None,
    phase: float | xr.DataArray | None = None,
    start: float | xr.DataArray | None = None,
    pulse_period: float | xr.DataArray | None = None,
    peak_velocity: float | xr.DataArray | None = None,
    amplitude: float | xr.DataArray | None = None,
    amplitude_rule: str = "sum",
    stress_drop: float | xr.DataArray | None = None,
    component: str | None = None,
    errors: str = "raise",
) -> xr.Dataset:
    """The records with a near-fault velocity pulse (Kim & Kim 2006, eq. 10).

    By default the summed motion peaks at Vmax. Each number may be a DataArray, along `record` or a
    new dimension.

    Parameters
    ----------
    records : xarray.Dataset
        Records with no pulse added yet.
    magnitude, distance : float or xarray.DataArray, optional
        Give Tp and Vmax, as in `pulse_parameters`.
    seed : int, optional
        With the record's name, it draws `gamma` and `phase` where they are not given.
    region, site : str
        As in `pulse_parameters`.
    gamma : float or xarray.DataArray, optional
        The pulse's duration in periods, at least 1; by default drawn from 1 to 3.
    phase : float or xarray.DataArray, optional
        In radians; by default drawn from 0 to 2 pi.
    start : float or xarray.DataArray, optional
        In s. By default a simulated record's `rise_time`, and otherwise when 5 % of its energy has
        arrived.
    pulse_period, peak_velocity : float or xarray.DataArray, optional
        Your own Tp and Vmax, in s and m/s, in place of the model's.
    amplitude : float or xarray.DataArray, optional
        A itself, in m/s, in place of solving for Vmax. The distance is then not needed; with one,
        the model's Vmax is kept as `peak_velocity`, to compare with.
    amplitude_rule : {"sum", "difference"}, default "sum"
        "sum" is the paper's text: the summed motion peaks at Vmax. "difference" takes A as Vmax
        less the record's own peak during the pulse. That weaker pulse gives the paper's figures.
    stress_drop : float or xarray.DataArray, optional
        As in `pulse_parameters`.
    component : str, optional
        The fault-normal one, which alone gets the pulse; by default h1.
    errors : {"raise", "skip"}, default "raise"
        "skip" gives NaN for a record that cannot take the pulse, and marks it in `skipped`.

    Returns
    -------
    xarray.Dataset
        The records, with the pulse's parameters as coordinates. `pulse_displacement` is the
        permanent displacement that it leaves.

    Examples
    --------
    >>> pulsed = ks.add_pulse(ks.tutorial.records(1), pulse_period=1, peak_velocity=0.8, seed=1)
    >>> round(ks.intensity_measures(pulsed, "pgv", components="h1").pgv.item(), 3)
    0.8
    """
    records = without_reports(require_records(records))
    if "pulse_amplitude" in records.variables:
        raise KspectraError(
            "The records have a pulse already; add it to the records as they were before."
        )
    if seed is None and (gamma is None or phase is None):
        raise KspectraError(
            "Give a seed from which to draw the pulse's gamma and phase, or give both of those."
        )
    labels = component_labels(records)
    label = _fault_normal(labels, component)
    skip = axes.one_of(errors, ("raise", "skip"), "errors") == "skip"
    own = {"pulse_period": pulse_period, "peak_velocity": peak_velocity}
    scenario = {"magnitude": magnitude, "distance": distance, "region": region, "site": site}
    scenario["stress_drop"] = stress_drop
    rule = _rule(amplitude_rule, amplitude, peak_velocity)
    size = _size(records, scenario, own, needs_peak=amplitude is None)
    settings = [
        size["pulse_period"],
        size["peak_velocity"] if amplitude is None else _amplitudes(amplitude, records),
        _setting(gamma, records, "gamma", "1", 1),
        _phases(phase, records),
        _setting(records.get("rise_time") if start is None else start, records, "start", "s", 0),
    ]

    outputs: dict[str, Any] = {"acc": HISTORY} | dict.fromkeys(_FOUND, ())
    if skip:
        outputs["skipped"] = Output((), bool)
    drawn_from = as_seed(0 if seed is None else seed)
    function = partial(_record, rule, labels, label, drawn_from, skip, first_sample(records))
    found = map_records(function, records, outputs, extras=[(setting, ()) for setting in settings])

    result = _labelled_with_pulse(records, found, size, label, skip)
    parameters = scenario | {"seed": seed, "gamma": gamma, "phase": phase, "start": start, **own}
    parameters |= {"amplitude": amplitude, "component": label}
    if amplitude is None:
        parameters["amplitude_rule"] = amplitude_rule
    given = {name: value for name, value in parameters.items() if value is not None}
    return finish(result, "records with a pulse", "add_pulse", given, [records], REFERENCE)
