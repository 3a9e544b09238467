"""Records that share a call are transformed together, and none may feel the others."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kspectra as ks
from kspectra.kernels import elastic, lean

PERIODS = [0, 0.002, 0.03, 0.1, 0.5, 4]


@given(st.integers(0, 2**16), st.integers(1, 40))
def test_each_record_gives_what_it_gives_alone(seed, count):
    random = np.random.default_rng(seed)
    acc = random.normal(size=(count, 2, 90)) * 10.0 ** random.integers(-6, 3, (count, 1, 1))
    for row in acc.reshape(-1, 90):
        row[random.choice([0, 1, 30, 31, 90]) :] = np.nan
    acc[:, 0, 0] = 0.1
    records = ks.records_from_arrays(acc, random.choice([0.005, 0.01], count), units="g")
    options = {"components": ["h2", "h1", "geomean"], "quantities": ["psa", "sv"]}
    together = ks.response_spectra(records, PERIODS, **options)
    for at in {0, count // 2, count - 1}:
        alone = ks.response_spectra(records.isel(record=[at]), PERIODS, **options)
        xr.testing.assert_allclose(together.isel(record=[at]), alone, rtol=1e-12, atol=0)


def test_more_records_of_one_length_than_one_transform_takes(monkeypatch):
    acc = np.random.default_rng(0).normal(size=(7, 1, 64))
    records = ks.records_from_arrays(acc, 0.01, units="g")
    expected = ks.response_spectra(records, PERIODS)
    monkeypatch.setattr(elastic, "_BATCH_SAMPLES", 3 * 256)
    xr.testing.assert_allclose(ks.response_spectra(records, PERIODS), expected, rtol=1e-12)


def test_a_skipped_record_moves_none_of_its_neighbours():
    acc = np.random.default_rng(0).normal(size=(20, 1, 50))
    records = ks.records_from_arrays(acc, 0.01, units="g")
    expected = ks.response_spectra(records, PERIODS).psa.values
    broken = [0, 15, 16, 17, 18, 19]
    records["acc"][broken, 0, 5] = expected[broken] = np.nan
    found = ks.response_spectra(records, PERIODS, errors="skip")
    assert np.flatnonzero(found.skipped).tolist() == broken
    np.testing.assert_allclose(found.psa, expected, rtol=1e-12)


@pytest.mark.parametrize("is_slope", [False, True])
def test_the_filter_gives_the_load_of_any_wave_in_the_band(is_slope):
    angle = np.geomspace(1e-5, np.pi / 2, 500)[:, None]  # a point of the doubled record
    found = np.exp(1j * angle * np.arange(-7, 9)) @ lean.taps(is_slope).T
    under_triangle = (np.sin(angle / 4) / (angle / 4)) ** 2 * np.exp(0.5j * angle * [0, 1])
    expected = under_triangle * (0.5j * angle if is_slope else 1)
    np.testing.assert_allclose(found, expected, rtol=1e-5)
