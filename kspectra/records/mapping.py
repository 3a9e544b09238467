"""Records in, records out: what every processing step shares."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, KspectraWarning, some, warn
from kspectra.kernels.series import Array
from kspectra.model import axes, units
from kspectra.model.kinds.screening import PULSE_DETAILS
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.normalising import plain_argument
from kspectra.model.records import MAX_SAMPLES

HISTORY = ("component", "sample")
Step = Callable[..., Array]  # (samples, dt, *extras) -> samples


def per_record(value: Any, records: xr.Dataset, name: str, unit: str) -> xr.DataArray:
    """An argument that is one number, or a DataArray such as one of the records' coordinates."""
    value = plain_argument(value, unit, name)
    if not isinstance(value, xr.DataArray):
        number = axes.numbers(value, name, unit)
        if number.size != 1:
            raise KspectraError(
                f"{name} must be one number, or a DataArray along record to give each its own."
            )
        return xr.DataArray(number.item())
    if {"component", "sample"} & set(value.dims):
        raise KspectraError(
            f"{name} is one value for all of a record's components; reduce or select the others."
        )
    shared = {dim: records[dim].to_numpy() for dim in value.indexes if dim in records.coords}
    try:
        chosen = value.sel(shared).reset_coords(drop=True)
    except (KeyError, ValueError):
        raise KspectraError(
            f"{name} does not have one value for each of the records; check its labels."
        ) from None
    return chosen * units.factor(value.attrs.get("units", unit), unit, name)


def per_record_or(
    default: float, value: Any, records: xr.Dataset, name: str, unit: str
) -> xr.DataArray:
    """As `per_record`, with `default` where the argument is None."""
    if value is None:
        return xr.DataArray(default)
    return per_record(value, records, name, unit)


def names_where(where: xr.DataArray, records: xr.Dataset) -> str:
    """The first few records of which something is true, for a message."""
    if "record" not in where.dims or "record" not in records.coords:
        return "the records"
    by_record = where.any([dim for dim in where.dims if dim != "record"])
    return some(records["record"].to_numpy()[by_record.to_numpy()])


def known(values: xr.DataArray) -> xr.DataArray:
    """A coordinate or an argument that sets the length of a result, and so cannot wait.

    `Dataset.chunk` wraps even dt in dask; its blocks are then taken straight back out of the graph.
    Only values that were derived lazily are computed here.
    """
    variable = values.variable.to_base_variable()
    if variable.chunks is not None and variable.ndim == 1:
        blocks = [variable.data.dask.get(key) for key in variable.data.__dask_keys__()]
        if all(isinstance(block, np.ndarray) for block in blocks):
            return xr.DataArray(variable.copy(data=np.concatenate(blocks)))
    return xr.DataArray(variable.compute(scheduler="synchronous"))


def time_steps(records: xr.Dataset) -> xr.DataArray:
    """The records' time steps in memory, as the kernels will see them."""
    steps = known(records["dt"])
    return steps.copy(data=axes.canonical(steps))


def largest(values: Any) -> float:
    """The largest value that is not NaN; 0 if there is none."""
    return float(np.fmax.reduce(np.asarray(values, dtype=float), axis=None, initial=0.0))


def within_limit(count: int, remedy: str) -> int:
    """The length of a result, if a record may be so long."""
    if count > MAX_SAMPLES:
        raise KspectraError(
            f"The records would have {count:,} samples, over the limit of {MAX_SAMPLES:,}; "
            f"{remedy}."
        )
    return count


def stacked(series: Mapping[str, Array], labels: tuple[str, ...]) -> Array:
    """Series by component as one array, padded with NaN."""
    rows = np.full((len(labels), max(map(len, series.values()), default=0)), np.nan)
    for label, values in series.items():
        rows[labels.index(label), : len(values)] = values
    return rows


def _each_component(
    step: Step, labels: tuple[str, ...], motion: Motion, *extras: Any
) -> dict[str, Array]:
    try:
        done = {
            label: step(samples, motion.dt, *extras) for label, samples in motion.components.items()
        }
    except KspectraError as error:
        raise KspectraError(f"Record {motion.name!r}: {error}") from None
    return {"acc": stacked(done, labels)}


def without_pulse_details(records: xr.Dataset) -> xr.Dataset:
    """The records without what `classify_pulses` extracted from their samples. The class stays."""
    if "pulse_velocity" not in records:
        return records
    details = [entry.name for entry in PULSE_DETAILS]
    return records.drop_vars([*details, "candidate"], errors="ignore")


def with_samples(records: xr.Dataset, acc: xr.DataArray, retimed: bool) -> xr.Dataset:
    """The records with new samples, and with all that they carried which still holds."""
    rest = without_pulse_details(records).drop_vars(["acc", "vel", "disp"], errors="ignore")
    if retimed:
        lost = [
            name
            for name, variable in rest.variables.items()
            if "sample" in variable.dims and name != "sample"
        ]
        if lost:
            warn(
                f"{some(lost)} would no longer line up with the samples, and was left out.",
                KspectraWarning,
            )
        rest = rest.drop_dims("sample", errors="ignore").assign_coords(
            sample=np.arange(acc.sizes["sample"])
        )
    order = [dim for dim in acc.dims if dim not in records["acc"].dims] + list(records["acc"].dims)
    added = {dim: acc[dim].variable for dim in acc.indexes if dim not in rest.coords}
    result = rest.assign(acc=acc.variable.transpose(*order)).assign_coords(added)
    return result[["acc", *rest.data_vars]].assign_coords(rest.coords)


def transformed(
    records: xr.Dataset, step: Step, *extras: xr.DataArray, length: int | None = None
) -> xr.Dataset:
    """The records with `step` applied to each component. `length` is that of a new sample axis."""
    function = partial(_each_component, step, component_labels(records))
    new = {} if length is None else {"sample": length}
    result = map_records(
        function, records, {"acc": HISTORY}, new, [(extra, ()) for extra in extras]
    )
    return with_samples(records, result["acc"], length is not None)


def shifted(records: xr.Dataset, seconds: xr.DataArray) -> xr.Dataset:
    """The records with their `start_time`, where they have one, later by so much."""
    if "start_time" not in records.coords or records["start_time"].dtype.kind != "M":
        return records
    start = records["start_time"].variable
    later = start + (seconds.variable.fillna(0) * 1e6).round().astype("timedelta64[us]")
    return records.assign_coords(start_time=xr.Variable(later.dims, later.data, start.attrs))


def first_sample(records: xr.Dataset) -> int:
    """The number of the first sample: not zero if the records were cut with `isel`."""
    if "sample" in records.coords and records.sizes["sample"]:
        return int(records["sample"][0])
    return 0
