"""Each short cut gives what xarray's own way does."""

import contextlib

import dask
import numpy as np
import pytest
import xarray as xr
from xarray.testing import _assert_internal_invariants

import kspectra as ks
from kspectra.model import assembling

CHANGES = {
    "plain": lambda records: records,
    "lazy": lambda records: records.chunk(record=2),
    "scalar": lambda records: records.isel(record=0),
    "stacked": lambda records: records.expand_dims(a=[1], b=[2, 3]).stack(case=["a", "b"]),
}


@pytest.fixture(params=CHANGES)
def dataset(request, records):
    return CHANGES[request.param](records)


def assert_sound(found):
    _assert_internal_invariants(found, check_default_indexes=False)
    assert set(found.dims) & set(found.coords) <= set(found.xindexes)


def assert_same(found, expected):
    assert_sound(found)
    xr.testing.assert_identical(found, expected)
    assert set(found.xindexes) == set(expected.xindexes)


def test_a_copy_shares_nothing_that_can_change(dataset):
    before, copy = dataset.copy(deep=True), assembling.shallow_copy(dataset)
    assert_same(copy, dataset.copy())
    copy.attrs["mine"] = copy["acc"].attrs["mine"] = copy["component"].attrs["mine"] = 1
    copy.coords["new"] = ("new", [1, 2])
    copy["acc"].encoding["mine"] = 1
    assert dataset["acc"].encoding == before["acc"].encoding
    del copy["acc"]
    assert_same(dataset, before)


@pytest.mark.filterwarnings("ignore:.*MultiIndex")
def test_parts_are_assembled_with_or_without_their_indexes(dataset):
    data, coords = {"acc": dataset.variables["acc"]}, dataset.coords.variables
    indexes = dict(assembling.indexes_of(dataset))
    assert indexes == dict(dataset.xindexes)
    del indexes["component"]
    assert_same(assembling.assembled(data, coords, indexes), xr.Dataset(data, coords))


def test_a_new_axis_is_indexed_as_xarray_would():
    coords = {"period": xr.Variable("period", [0.3, 0.1], {"units": "s"})}
    data = {"psa": xr.Variable("period", [1.0, 2.0])}
    found = assembling.assembled(data, coords, {})
    assert_same(found, xr.Dataset(data, coords))
    assert found.psa.sel(period=0.1) == 2
    found.indexes["period"].name = found["period"].attrs["mine"] = "T (s)"
    with contextlib.suppress(ValueError):  # read-only in some versions of pandas
        np.asarray(found.indexes["period"])[:] = 7
    again = assembling.assembled(data, coords, {})
    assert_same(again, xr.Dataset(data, coords))
    assert again.indexes["period"].name == "period"


def test_arrays_and_laziness(dataset):
    acc = dataset.variables["acc"]
    assert_same(assembling.bare(acc), xr.DataArray(acc))
    assert_same(assembling.with_coords_of(dataset, acc), dataset["acc"].rename(None))
    for variable in dataset.variables.values():
        np.testing.assert_array_equal(assembling.values_of(variable), variable.values, strict=True)
    assert assembling.is_lazy(acc) == (acc.chunks is not None)
    assert assembling.has_lazy(dataset) == dask.is_dask_collection(dataset)


def test_results_are_sound_datasets_that_leave_their_input_alone(dataset):
    before = dataset.copy(deep=True)
    spectra = ks.response_spectra(dataset, [0.1, 1])
    surface = ks.site_response(ks.simulate_profiles(2, seed=0), dataset, method="linear")
    for result in (spectra, surface):
        assert_sound(result)
        result["dt"].attrs["mine"] = 1
    assert_same(dataset, before)
