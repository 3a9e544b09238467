import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kspectra as ks
from tests.helpers import check_lazy


@pytest.fixture
def weak(records):
    """Records with a PGV of 0.1 m/s, and time to spare at their ends."""
    scaled = (records.acc / ks.intensity_measures(records).pgv * 0.1).assign_attrs(units="g0")
    return records.assign(acc=scaled)


def test_the_papers_example():
    found = ks.pulse_parameters(6.2, 10)
    assert found.pulse_period == pytest.approx(0.69, abs=0.005) and not found.out_of_range
    assert found.peak_velocity == pytest.approx(0.551, abs=0.0005)
    assert ks.pulse_parameters(6.2, 10, site="rock").peak_velocity == pytest.approx(
        0.498, abs=0.0006
    )


def test_a_table_of_both_regions():
    stable, active = (
        ks.pulse_parameters([5.8, 7.0], [0, 5, 10], region=region) for region in ("scr", "atr")
    )
    assert stable.peak_velocity.dims == ("magnitude", "distance")
    np.testing.assert_allclose(active.pulse_period[:, 0], [1.0, 10**0.6])
    np.testing.assert_allclose(stable.pulse_period[:, 0], 10 ** (-2.552 + 0.386 * stable.magnitude))
    assert active.peak_velocity[1, 0] == pytest.approx(np.exp(6.89) / 49**0.57 / 100)
    stress = np.interp(stable.magnitude, [5.5, 7.5], [120, 50])  # eq. 7, with Table 1
    slip = (150 / 3.8 / 2.8) / (stress / 3.2 / 2.7)
    np.testing.assert_allclose((stable.peak_velocity / active.peak_velocity)[:, 1], slip, rtol=1e-3)
    assert len(stable.ks.plot().axes) == 2


def test_the_range_of_the_model():
    with pytest.warns(ks.RangeWarning, match="5.5 to 7.5"):
        assert ks.pulse_parameters(8.0, 10).out_of_range
    for magnitude, distance, message in (
        (8.9, 10, "pole"),
        (6, -1, "negative"),
        ("x", 1, "number"),
    ):
        with pytest.raises(ks.KspectraError, match=message):
            ks.pulse_parameters(magnitude, distance)
    data = xr.Dataset({"m": ("record", [6.2, 7.0]), "r": ("record", [1e4, 2e3], {"units": "m"})})
    found = check_lazy(lambda d: ks.pulse_parameters(d.m, d.r), data)
    assert found.peak_velocity[0] == pytest.approx(0.551, abs=0.0005)
    late = ks.pulse_parameters(xr.DataArray([8.9], dims="record").chunk(), 10).compute()
    assert late.out_of_range.all() and late.peak_velocity.isnull().all()


@given(st.floats(1, 3), st.floats(0, 2 * np.pi), st.floats(0.3, 2))
def test_the_pulse_is_the_closed_form(gamma, phase, period):
    still = ks.records_from_arrays(np.zeros(4000), 0.002, units="g")
    found = ks.add_pulse(
        still, pulse_period=period, peak_velocity=0.5, gamma=gamma, phase=phase, start=1.0
    )
    found = ks.integrate(found).squeeze()
    p, amplitude = (
        2 * np.pi * (np.arange(4000) * 0.002 - 1) / period - np.pi * gamma,
        found.pulse_amplitude.item(),
    )
    velocity = (
        amplitude / 2 * (1 + np.cos(p / gamma)) * np.cos(p + phase) * (np.abs(p) <= np.pi * gamma)
    )
    np.testing.assert_allclose(found.vel, velocity, atol=1e-3 * amplitude)
    assert abs(found.vel[-1]) < 1e-12
    left = amplitude * period * np.cos(phase) * np.sinc(gamma - 1) / (2 * (1 + gamma))
    assert found.pulse_displacement == pytest.approx(left, abs=1e-3 * amplitude * period)
    assert found.disp[-1] == pytest.approx(found.pulse_displacement.item(), abs=1e-12)


def test_the_sum_peaks_at_vmax(weak, tmp_path):
    found = check_lazy(lambda r: ks.add_pulse(r, 6.2, 10, seed=3), weak)
    np.testing.assert_allclose(
        ks.intensity_measures(found).pgv.sel(component="h1"), 0.551, rtol=0.001
    )
    np.testing.assert_array_equal(found.acc[:, 1:], weak.acc[:, 1:])
    assert ((found.pulse_gamma >= 1) & (found.pulse_gamma <= 3)).all() and len(
        set(found.pulse_phase.values)
    ) == 5
    assert {"pulse_period", "peak_velocity", "pulse_gamma", "pulse_phase", "pulse_start"} <= set(
        found.coords
    )
    assert all("long_name" in found[name].attrs for name in found.variables)
    xr.testing.assert_allclose(
        ks.add_pulse(weak.isel(record=3), 6.2, 10, seed=3), found.isel(record=3)
    )
    ks.save(found, tmp_path / "a.nc")
    stored = ks.validate(ks.open_dataset(tmp_path / "a.nc"))
    xr.testing.assert_equal(stored, found)
    assert "pulse_period" in ks.inelastic_spectra(stored, 0.5, ductility=2).coords
    assert ks.response_spectra(stored, [0.5, 1]).ks.plot().axes[0].get_xlabel() == "Period (s)"


def test_a_scenario_for_each_record_and_a_new_dimension(weak):
    distance = xr.DataArray([3.0, 10.0], {"distance": [3.0, 10.0]})
    found = check_lazy(lambda r: ks.add_pulse(r, r.magnitude, distance, gamma=1.5, phase=0), weak)
    expected = ks.pulse_parameters(weak.magnitude, distance).peak_velocity
    np.testing.assert_allclose(
        ks.intensity_measures(found).pgv.sel(component="h1").transpose(*expected.dims), expected
    )


def test_where_the_pulse_starts(weak):
    far = ks.simulate_records(
        ks.codes.kds17(site_class="S1", s=0.154), 1, envelope="kim2006", dt=0.01, seed=0
    )
    near = ks.add_pulse(far, 6.2, 10, seed=0)
    assert near.pulse_start == 1.25 and "misfit" not in near
    assert np.flatnonzero((near.acc != far.acc).values)[0] in (125, 126)
    cut = ks.add_pulse(far.isel(sample=slice(50, None)), 6.2, 10, seed=0)
    assert cut["sample"][np.flatnonzero((cut.acc != far.acc).values)[0]] in (125, 126)
    found = ks.add_pulse(weak, 6.2, 10, seed=0).sel(component="h1")
    power = weak.acc.sel(component="h1") ** 2
    early = power.where(weak["sample"] * weak.dt <= found.pulse_start).sum("sample") / power.sum(
        "sample"
    )
    assert ((early >= 0.05) & (early < 0.07)).all()


def test_on_real_records(suite):
    found = ks.add_pulse(suite, 6.5, 5, seed=1, errors="skip")
    own = ks.intensity_measures(suite).pgv.sel(component="h1")
    assert (found.skipped == (own > found.peak_velocity)).all() and 0 < found.skipped.sum() < 30
    found = found.isel(record=~found.skipped.values)
    np.testing.assert_allclose(
        ks.intensity_measures(found).pgv.sel(component="h1"), found.peak_velocity, rtol=1e-9
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pulse_period": 30}, "simulated00.*longer than the record"),
        ({"peak_velocity": 0.05}, "below the record's own PGV of 0.1 m/s"),
        ({"pulse_period": 0.02}, "cannot carry"),
        ({"seed": None}, "seed"),
        ({"gamma": 0.5}, "at least 1"),
        ({"distance": None}, "distance"),
        ({"component": "fn"}, "component="),
    ],
)
def test_bad_input(weak, options, message):
    with pytest.raises(ks.KspectraError, match=message):
        ks.add_pulse(weak, **{"magnitude": 6.2, "distance": 10, "seed": 0} | options)


def test_a_distance_in_metres_is_warned_of():
    with pytest.warns(ks.RangeWarning, match="10000 km is not near"):
        ks.pulse_parameters(6.2, 10_000)


@pytest.mark.parametrize("size", [{"peak_velocity": 0.8}, {"amplitude": 0.3}])
def test_a_site_that_changes_nothing_is_named(weak, size):
    with pytest.warns(ks.KspectraWarning, match="site only sets"):
        on_rock = ks.add_pulse(weak, 6.2, 10, site="rock", seed=1, **size)
    np.testing.assert_array_equal(on_rock.acc, ks.add_pulse(weak, 6.2, 10, seed=1, **size).acc)


@pytest.mark.parametrize("site", ["soil", None])
def test_an_unknown_site_is_not_refused_where_the_model_is_not_used(weak, site):
    pulse = {"pulse_period": 2, "peak_velocity": 0.8, "seed": 1}
    with pytest.warns(ks.KspectraWarning, match="site only sets"):
        found = ks.add_pulse(weak, site=site, **pulse)
    np.testing.assert_array_equal(found.acc, ks.add_pulse(weak, **pulse).acc)
