"""Datasets put together from parts that are known to fit.

xarray's constructors align, merge and rebuild every index, which takes longer than the spectrum of
one record. These give the same results without that. They are the package's only use of xarray's
own short cuts, and the tests hold each to its public counterpart.
"""

import copy
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.core.indexing import PandasIndexingAdapter
from xarray.indexes import PandasIndex

_SLOTS = {slot for kind in xr.Variable.__mro__ for slot in vars(kind).get("__slots__", ())}


def copied(variable: xr.Variable) -> xr.Variable:
    """As `variable.copy(deep=False)`."""
    twin = object.__new__(type(variable))
    for slot in _SLOTS:
        setattr(twin, slot, getattr(variable, slot))
    twin.attrs, twin.encoding = variable.attrs, variable.encoding  # which xarray copies
    return twin


def shallow_copy(dataset: xr.Dataset) -> xr.Dataset:
    """As `dataset.copy()`. Indexes never change, so the two share them."""
    variables = {name: copied(variable) for name, variable in dataset.variables.items()}
    return dataset._replace(variables)


def _base(variable: xr.Variable) -> xr.Variable:
    return copied(variable) if type(variable) is xr.Variable else variable.to_base_variable()


def bare(variable: xr.Variable) -> xr.DataArray:
    """As `xr.DataArray(variable)`: an array without coordinates."""
    return xr.DataArray(_base(variable), {}, indexes={}, fastpath=True)


def with_coords_of(dataset: xr.Dataset, variable: xr.Variable) -> xr.DataArray:
    """The variable, with those of the dataset's coordinates that lie along its dimensions."""
    dims = set(variable.dims)
    coords = {n: c for n, c in dataset.coords.variables.items() if dims.issuperset(c.dims)}
    indexes = {name: index for name, index in dataset._indexes.items() if name in coords}
    return xr.DataArray(_base(variable), coords, indexes=indexes, fastpath=True)


def indexes_of(array: xr.DataArray | xr.Dataset) -> Mapping[Hashable, xr.Index]:
    """As `array.xindexes`."""
    return array._indexes


def values_of(variable: xr.Variable) -> NDArray[Any]:
    """As `variable.values`."""
    data = variable._data
    if type(data) is np.ndarray and data.ndim:
        return data
    if type(data) is PandasIndexingAdapter and data.dtype.kind in "Oif":
        return np.asarray(data.array.values, data.dtype)
    return variable.values


def is_lazy(variable: xr.Variable) -> bool:
    """As `variable.chunks is not None`."""
    return hasattr(variable._data, "__dask_graph__")


def has_lazy(dataset: xr.Dataset) -> bool:
    """As `dask.is_dask_collection(dataset)`."""
    return any(map(is_lazy, dataset.variables.values()))


def _is_plain(name: Hashable, index: xr.Index) -> bool:
    return type(index) is PandasIndex and index.dim == name


@lru_cache(maxsize=16)  # a loop over records brings the same axes again
def _float_axis(name: Hashable, labels: bytes) -> xr.Variable:
    return xr.IndexVariable((name,), pd.Index(np.frombuffer(labels), name=name))


def _indexed(name: Hashable, coord: xr.Variable) -> tuple[PandasIndex, xr.Variable]:
    """A coordinate's default index, and the coordinate over it."""
    if type(coord._data) is not np.ndarray or coord.dtype != float:
        index = PandasIndex.from_variables({name: coord}, options={})
        return index, index.create_variables({name: coord})[name]
    axis: Any = copied(_float_axis(name, coord._data.tobytes()))
    axis.attrs, axis.encoding = coord.attrs, coord.encoding
    axis._data = copy.copy(axis._data)
    axis._data.array = axis._data.array.copy(deep=True)  # a user may rename or edit it
    return PandasIndex(axis._data.array, name, coord.dtype, fastpath=True), axis


def assembled(
    data: Mapping[Hashable, xr.Variable],
    coords: Mapping[Hashable, xr.Variable],
    indexes: Mapping[Hashable, xr.Index],
) -> xr.Dataset:
    """As `xr.Dataset(data, coords)`. `indexes` has those that some of the coordinates came with."""
    are_plain = all(_is_plain(name, index) for name, index in indexes.items())
    if not are_plain or any(name in variable.dims for name, variable in data.items()):
        return xr.Dataset(data, coords)
    variables: dict[Hashable, Any] = dict(data)
    own = dict(indexes)
    for name, coord in coords.items():
        if name in indexes or coord.dims != (name,):
            variables[name] = copied(coord)
        else:
            own[name], variables[name] = _indexed(name, coord)
    return xr.Dataset._construct_direct(variables, set(coords), indexes=own)
