"""The labels of a kernel's results: the inputs' that pass through, and new ones."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from kspectra.model.assembling import assembled, indexes_of

Label = tuple[xr.Variable, xr.Index | None]


def _passing(arrays: Sequence[xr.DataArray], kept: set[Hashable]) -> dict[Hashable, Label]:
    """The coordinates that lie along these dimensions. An earlier input's wins."""
    return {
        name: (coord, indexes_of(array).get(name))
        for array in reversed(arrays)
        for name, coord in array.coords.variables.items()
        if kept.issuperset(coord.dims)
    }


def _as_coordinate(dim: str, labels: Any) -> xr.Variable:
    if type(labels) is np.ndarray and labels.dtype == float:
        return xr.Variable((dim,), labels, fastpath=True)
    return xr.as_variable(labels, dim, auto_convert=False)


def with_passing_labels(
    data: Mapping[Any, xr.Variable], arrays: Sequence[xr.DataArray], new: Mapping[str, Any]
) -> xr.Dataset:
    """`new` has the labels, or just the size, of each dimension that is new or changed."""
    of_results = set().union(*(variable.dims for variable in data.values()))
    dims = set(new).union(*(array.dims for array in arrays))
    coords = {}
    indexes: dict[Hashable, xr.Index] = {}
    for name, (coord, index) in _passing(arrays, of_results - set(new)).items():
        shadows_a_dimension = name in dims and name not in coord.dims
        if name not in data and not shadows_a_dimension:
            coords[name] = coord
            indexes |= {} if index is None else {name: index}
    for dim, labels in new.items():
        if dim in of_results and not isinstance(labels, int):
            coords[dim] = _as_coordinate(dim, labels)
    return assembled(data, coords, indexes)
