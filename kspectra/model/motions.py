"""The bridge for records: `map_records` hands a function each one, without its padding."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kspectra.errors import KspectraError
from kspectra.model.assembling import bare, is_lazy, values_of
from kspectra.model.axes import as_time_steps, is_time_step, rounded
from kspectra.model.bridge import Dims, Inputs, Outputs, map_cases


class Motion(NamedTuple):
    """One record, as `map_records` hands it over."""

    # In g, without padding; missing ones are left out. Do not write to them.
    components: dict[str, NDArray[np.float64]]
    dt: float
    name: str


def unpadded(row: NDArray[Any], where: str) -> NDArray[np.float64]:
    """A series without the NaN at its end, contiguous and in float64. A gap is an error."""
    if len(row) and math.isnan(row[-1]):
        row = row[: np.count_nonzero(row == row)]
    samples = np.require(row, np.float64, ("C", "W"))
    sound = np.isfinite(samples)
    if not sound.all():
        at = int(np.argmin(sound))
        cause = "a NaN" if np.isnan(samples[at]) else "an infinite value"
        raise KspectraError(
            f"{where} has {cause} at sample {at}, inside the record. "
            "NaN may only pad a record's end; "
            "repair the gap or drop the record."
        )
    return samples


def motion_of(labels: Dims, skip: bool, acc: Any, dt: Any, name: Any) -> Motion | None:
    """None for a record with no samples; and with `skip`, for one with a gap."""
    try:
        rows = {
            label: unpadded(row, f"Record {str(name)!r} ({label})")
            for label, row in zip(labels, acc, strict=True)
        }
    except KspectraError:
        if skip:
            return None
        raise
    components = {label: row for label, row in rows.items() if len(row)}
    if not components:
        return None
    if not is_time_step(dt):
        as_time_steps(dt, f"dt of record {str(name)!r}")
    return Motion(components, rounded(float(dt)), str(name))


def _one_record(
    function: Callable[..., Mapping[str, Any]],
    labels: Dims,
    skip: bool,
    acc: Any,
    dt: Any,
    name: Any,
    *extras: Any,
) -> Mapping[str, Any]:
    motion = motion_of(labels, skip, acc, dt, name)
    return {"skipped": True} if motion is None else function(motion, *extras)


def component_labels(records: xr.Dataset) -> Dims:
    """The components of records, whether they are a dimension, a scalar or (as h1) not stated."""
    if "component" in records.coords:
        return tuple(map(str, values_of(records.variables["component"]).flat))
    if "component" in records.dims:
        raise KspectraError("The component dimension has no labels; assign them from h1, h2 and v.")
    return ("h1",)


def _along_components(acc: xr.DataArray) -> xr.DataArray:
    if "component" in acc.dims:
        return acc
    if "component" in acc.coords:
        return acc.expand_dims("component")
    return acc.expand_dims(component=["h1"])


def _record_names(records: xr.Dataset) -> xr.DataArray:
    if "record" not in records.coords:
        return xr.DataArray("record")
    # Fixed-width text is hashed and sent between processes far faster than objects are.
    names = records.variables["record"]
    words = names.data if is_lazy(names) else values_of(names)
    return bare(xr.Variable(names.dims, words.astype(str)))


def record_inputs(records: xr.Dataset) -> Inputs:
    """The samples, time steps and names, from which `motion_of` makes each record."""
    return [
        (_along_components(records["acc"]), ("component", "sample")),
        (bare(records.variables["dt"]), ()),
        (_record_names(records), ()),
    ]


def with_own_component(
    result: xr.Dataset, records: xr.Dataset, new: Mapping[str, Any] | None
) -> xr.Dataset:
    """The result with its component as the records have it: an axis, a scalar, or not stated."""
    if "component" in records.variables["acc"].dims or "component" in (new or {}):
        return result
    stated = "component" in records.coords
    if "component" in result.dims:
        return result.squeeze("component", drop=not stated)
    return result.assign_coords(component=records.variables["component"]) if stated else result


def map_records(
    function: Callable[..., Mapping[str, Any]],
    records: xr.Dataset,
    outputs: Outputs,
    new: Mapping[str, Any] | None = None,
    extras: Inputs = (),
) -> xr.Dataset:
    """As `map_cases`, calling `function(motion, *extras)` for each of `require_records(...)`.

    `component` and `sample` are the core dimensions. A result along `component` has a row for each
    of `component_labels(records)`, unless `new` relabels it; a scalar component stays scalar.
    Records with no samples at all are passed over. An output named "skipped" marks them, and turns
    a gap from an error into such a mark.
    """
    each_record = partial(_one_record, function, component_labels(records), "skipped" in outputs)
    result = map_cases(each_record, [*record_inputs(records), *extras], outputs, new)
    return with_own_component(result, records, new)
