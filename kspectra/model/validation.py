"""Checks of a dataset against the registry, at the boundary of every function."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from kspectra.errors import KspectraError, some
from kspectra.model import axes, units
from kspectra.model.assembling import is_lazy, shallow_copy, values_of
from kspectra.model.normalising import plain_for_computing
from kspectra.model.registry import Kind, kind_of, kinds

COMPONENTS = ("h1", "h2", "v")
_LABELS = ("period", "damping", "dt")
_CASES = ("record", "site", "component", "mode", "pick")


def require(dataset: object, kind: str, *names: str, dims: tuple[str, ...] = ()) -> xr.Dataset:
    """The dataset in the registry's units, once it is seen to have these variables and dimensions.

    `names` default to the kind's marks. Nothing lazy is computed. A named DataArray is accepted.
    """
    expected = kinds()[kind]
    checked = _with_own_axes(plain_for_computing(_as_dataset(dataset, expected)), expected)
    _check_layout(checked, expected, names or expected.marks, dims)
    result = _in_model_units(checked, expected)
    for name, check in (("period", axes.check_periods), ("damping", axes.check_dampings)):
        is_axis = name in result.coords and name in expected.entries
        if is_axis and not is_lazy(result.variables[name]):
            check(result.variables[name].values)
    return result


def _as_dataset(given: object, kind: Kind) -> xr.Dataset:
    if isinstance(given, xr.Dataset):
        return given
    if isinstance(given, xr.DataArray) and given.name in kind.entries:
        return given.to_dataset()
    raise KspectraError(
        f"Expected {kind.name} as {kind.source} gives them, but got a {type(given).__name__}."
    )


def swapped_axes(dataset: xr.Dataset | xr.DataArray) -> dict[Hashable, str]:
    """The dimensions, such as a frequency, that `swap_dims` put in place of period or damping."""
    along = {
        name: dataset.coords[name].dims[0]
        for name in ("period", "damping")
        if name in dataset.coords and name not in dataset.dims and dataset.coords[name].ndim == 1
    }
    # Along records or modes, or both along one dimension, they are points and not an axis.
    return {
        dim: name
        for name, dim in along.items()
        if dim not in _CASES and list(along.values()).count(dim) == 1
    }


def _with_own_axes(dataset: xr.Dataset, kind: Kind) -> xr.Dataset:
    swapped = {
        dim: name
        for dim, name in swapped_axes(dataset).items()
        if name in kind.entries and kind.entries[name].dims == name
    }
    if not swapped:
        return dataset
    labels = {name: dataset.variables[name].compute(scheduler="sync") for name in swapped.values()}
    return dataset.assign_coords(labels).swap_dims(swapped)


def _check_layout(
    dataset: xr.Dataset, kind: Kind, names: tuple[str, ...], dims: tuple[str, ...]
) -> None:
    for name in names:
        if name not in dataset.variables:
            raise KspectraError(
                f"Expected {kind.name} as {kind.source} gives them, but the dataset has no "
                f"{name!r}; its variables are: {some(dataset.data_vars) or 'none'}."
            )
    for dim in dims:
        if dim not in dataset.dims:
            raise KspectraError(
                f"The {kind.name} have no {dim!r} dimension; "
                "select with a list or a slice to keep it."
            )


def _in_model_units(dataset: xr.Dataset, kind: Kind) -> xr.Dataset:
    result = shallow_copy(dataset)
    for name, entry in kind.entries.items():
        if name not in dataset.variables or entry.units is None:
            continue
        given, is_coord = dataset.variables[name], name in dataset.coords
        _check_quantity(name, given, entry.units, is_coord)
        converted = _converted(name, given, entry.units, is_coord)
        if converted is not given:
            assign = result.assign_coords if is_coord else result.assign
            result = assign({name: converted})
    return result


def _check_quantity(name: str, variable: xr.Variable, unit: str, is_coord: bool) -> None:
    """Refuse values that are not real numbers in a known unit. A coordinate may omit its unit."""
    if "units" not in variable.attrs and not is_coord and unit != "1":
        if "pick" in variable.dims:
            raise KspectraError(
                f"{name!r} has no unit, since xarray drops it in a product with scale_factor; "
                "use ks.apply_selection(records, picks), which picks and scales."
            )
        raise KspectraError(
            f"{name!r} has no unit, and units are never guessed; "
            f"set ds[{name!r}].attrs['units'] to {unit!r} or whichever it is in."
        )
    if variable.dtype.kind in "mM" or (variable.dtype.kind == "c" and name == "acc"):
        raise KspectraError(
            f"{name!r} holds values of type {variable.dtype}; give it as real numbers in {unit}."
        )


def _converted(name: str, variable: xr.Variable, unit: str, is_coord: bool) -> xr.Variable:
    """The variable in `unit`, with labels rounded; the same object if nothing has to change."""
    scale = units.factor(variable.attrs.get("units", unit), unit, name)
    is_label = name in _LABELS and is_coord and not is_lazy(variable)
    needs_rounding = is_label and not axes.is_canonical(values_of(variable))
    if variable.attrs.get("units") == unit and not needs_rounding:
        return variable
    values = variable.data if scale == 1.0 else variable.data * scale
    if is_label:
        values = axes.canonical(values)
    return xr.Variable(variable.dims, values, variable.attrs | {"units": unit})


def require_records(records: object) -> xr.Dataset:
    """Records in g, with sound time steps and an unbroken `sample` axis."""
    result = require(records, "records", "acc", dims=("sample",))
    if "dt" not in result.variables:
        raise KspectraError(
            "The records have no time step; add it with assign_coords(dt=...), in seconds."
        )
    if "dt" not in result.coords:
        result = result.set_coords("dt")
    _check_time_steps(result.variables["dt"])
    if "sample" in result.coords:
        _check_consecutive(result.variables["sample"])
    if "component" in result.coords:
        _check_components(result.variables["component"])
    return result


def _check_time_steps(dt: xr.Variable) -> None:
    if "sample" in dt.dims or "component" in dt.dims:
        raise KspectraError(
            "dt varies within a record; each record has one time step for all its components."
        )
    # `chunk` makes coordinates lazy too; the bridge then checks each record's.
    if is_lazy(dt):
        return
    steps = values_of(dt)
    if not (steps.size and axes.is_time_step(steps.min()) and axes.is_time_step(steps.max())):
        axes.as_time_steps(steps[~np.isnan(steps)])  # NaN where a joined suite lacks the record


def _check_consecutive(sample: xr.Variable) -> None:
    numbers = values_of(sample)
    if numbers.dtype.kind not in "iuf" or (numbers[1:] - numbers[:-1] != 1).any():
        raise KspectraError(
            "The sample axis is thinned, reordered or relabelled, so dt no longer describes it. "
            "Keep a run of consecutive samples, or change the time step with ks.resample."
        )


def _check_components(component: xr.Variable) -> None:
    labels = values_of(component).ravel().tolist()
    if not set(labels) <= set(COMPONENTS) or len(set(labels)) < len(labels):
        raise KspectraError(
            f"A record's components are h1, h2 and v, each at most once; these are {labels}."
        )


def validate(dataset: xr.Dataset) -> xr.Dataset:
    """Check a dataset against the data model and return it in the model's units.

    Lazy values are not read; the samples of records in memory are checked for gaps.

    Parameters
    ----------
    dataset : xarray.Dataset
        Of any kind that kspectra knows: records, spectra, profiles and so on.

    Returns
    -------
    xarray.Dataset
        A copy, converted where a variable's ``units`` are not the model's.

    Examples
    --------
    >>> records = ks.records_from_arrays([0.0, 980.665, 0.0], 0.01, units="g")
    >>> records["acc"].attrs["units"] = "cm/s2"
    >>> round(float(ks.validate(records)["acc"].max()), 6)
    1.0
    """
    from kspectra.model.motions import map_records

    if not isinstance(dataset, xr.Dataset):
        raise KspectraError(f"Expected an xarray Dataset, but got a {type(dataset).__name__}.")
    dataset = plain_for_computing(dataset)
    kind = kind_of(dataset)
    if "record" in dataset.indexes and not dataset.indexes["record"].is_unique:
        index = dataset.indexes["record"]
        raise KspectraError(
            f"Record names must be unique; repeated: {some(index[index.duplicated()].unique())}."
        )
    result = require(dataset, kind.name, *map(str, dataset.data_vars))
    if "acc" in result:
        result = require_records(result)
        map_records(lambda motion: {}, result, {"checked": ()})
    return result
