from functools import partial

import numpy as np
import pytest
import xarray as xr

import kspectra as ks
from kspectra.simulation import compatible
from kspectra.simulation.envelopes import as_envelope
from tests.helpers import check_lazy
from tests.simulation.measuring import drift, misfit

ROCK = partial(ks.codes.kds17, site_class="S1", s=0.154)
SOFT = partial(ks.codes.kds17, site_class="S5", s=0.154)
simulate = partial(ks.simulate_records, magnitude=5.2, dt=0.01, seed=1)


@pytest.mark.parametrize("design", [ROCK, SOFT])
def test_seven_motions_pass_the_code(design):
    motions = ks.simulate_records(design(), 14, magnitude=6.2, seed=0)
    seven = motions.isel(record=slice(7))
    check = ks.check_suite(seven, design(), code="kds17", motions="synthetic")
    assert check.passed and "correlation" in check.clause
    found = misfit(motions, design, 0.04, 6)
    assert (found < 0.1).all() and motions.converged.all()
    np.testing.assert_allclose(motions.misfit, found, atol=0.004)
    assert drift(motions) < 1e-8
    assert motions.sizes["sample"] == 3401
    power = (motions.acc**2).mean(["record", "component"]).values
    envelope = np.interp(np.arange(3401) * 0.005, [0, 1, 8, 17], [0, 1, 1, 0]) ** 2
    rms = [
        np.sqrt(values[:3400].reshape(17, -1).mean(axis=1) / values.sum())
        for values in (power, envelope)
    ]
    # Second by second. Seven motions alone scatter by about as much as this allows.
    np.testing.assert_allclose(*rms, atol=0.2 * rms[1].max())


def test_a_record_does_not_depend_on_n_and_yet_all_are_apart():
    """Short motions on soft soil: the case in which chance most often breaks the limit."""
    many = simulate(SOFT(), 16)
    xr.testing.assert_equal(simulate(SOFT(), 3), many.isel(record=slice(3)))
    matrix = np.abs(np.tril(np.corrcoef(many.acc.values[:, 0]), -1))
    assert 0.14 < matrix.max() <= 0.16
    np.testing.assert_allclose(many.correlation[:, 0], matrix.max(axis=1), atol=1e-9)
    assert not np.allclose(simulate(SOFT(), 1, seed=2).acc[0], many.acc[0])


def test_sets_pairs_sites_and_laziness(monkeypatch, tmp_path):
    monkeypatch.setattr(compatible, "SET_SIZE", 4)
    targets = ks.codes.kds17(site_class=xr.DataArray(["S1", "S3"], {"site": ["a", "b"]}), s=0.154)
    pairs = partial(simulate, n=3, components=["h1", "h2"], period_range=(0.1, 2), tolerance=0.3)
    found = check_lazy(pairs, targets, [{"site": 1}])
    assert found.acc.dims == ("site", "record", "component", "sample") and found[
        "set"
    ].values.tolist() == [0, 0, 1]
    assert found.site_class.values.tolist() == ["S1", "S3"]
    np.testing.assert_array_equal(found.acc.sel(site="b"), pairs(targets.sel(site="b")).acc)
    ks.save(found, tmp_path / "a.nc")
    xr.testing.assert_equal(ks.validate(ks.open_dataset(tmp_path / "a.nc")), found)
    assert all("long_name" in found[name].attrs for name in found.variables if name != "site")


def test_other_targets():
    vertical = simulate(ROCK(direction="vertical"), 1)
    assert vertical.component.item() == "v" and vertical.converged.all()
    light = simulate(ROCK(damping=0.02), 1, period_range=(0.1, 3))
    ratio = ks.response_spectra(light, [0.2, 1], 0.02).psa / ROCK([0.2, 1], 0.02).psa
    assert (abs(ratio - 1) < 0.1).all()
    periods = (
        np.array([0, 0.3, 6.0]),
        np.array([0.02, 0.3, 6.0]),
    )  # a plateau down to period 0, and one not
    for known in periods:
        flat = xr.Dataset(
            {"psa": ("period", [490, 490, 490, 24.5], {"units": "gal"})},
            {"period": [*known[:1], 0.03, *known[1:]]},
        )
        found = simulate(flat, 1)
        assert found.converged.all() and ks.response_spectra(
            found, 0.2
        ).psa.item() == pytest.approx(0.5, rel=0.1)


def test_a_target_that_no_motion_has_is_flagged():
    spiked = ROCK([0.2, 0.49, 0.5, 0.51, 1])
    spiked.psa[0, 2] *= 4
    with pytest.warns(ks.KspectraWarning, match="converged"):
        found = simulate(spiked, 1)
    assert not found.converged.any() and found.misfit > 0.1


@pytest.mark.parametrize(
    ("name", "magnitude", "durations"),
    [
        ("kds17", 5.0, (1, 5, 7.5)),
        ("kds17", 5.5, (1, 5.5, 8)),
        ("kds17", 6.49, (1, 7, 9)),
        ("kds17", 6.5, (1.5, 9, 10.5)),
        ("kds17", 7.5, (2, 12.5, 13.5)),
        ("kim2006", 6.2, (1.25, 8.5, 6)),
        ([2, 0, 3], None, (2, 0, 3)),
    ],
)
def test_envelopes(name, magnitude, durations):
    assert as_envelope(name, magnitude) == durations


def test_outside_the_code():
    with pytest.warns(ks.RangeWarning, match="nearest row"):
        as_envelope("kds17", 7.8)
    with pytest.warns(ks.RangeWarning, match="50 Hz"):
        simulate(ROCK(), 1, dt=0.02, period_range=(0.1, 2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 0.05}, "time step of 0.05 s cannot carry"),
        ({"period_range": (0.01, 3)}, "cannot carry"),
        ({"period_range": (0.1, 15)}, "outside the target"),
        ({"n": 0}, "whole number"),
        ({"n": 900_000}, "memory"),
        ({"seed": None}, "seed"),
        ({"magnitude": None}, "magnitude"),
        ({"magnitude": 62}, "moment magnitude"),
        ({"envelope": (1, 2)}, "rise, strong and decay"),
        ({"envelope": (1, 1, 1)}, "too short"),
        ({"tolerance": 10}, "fraction"),
        ({"target": ROCK(damping=[0.02, 0.1])}, "select the one"),
        ({"target": ROCK().where(lambda t: t.period != 1)}, "NaN"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ks.KspectraError, match=message):
        simulate(**{"target": ROCK(), "n": 1} | options)
