"""Bilinear oscillators against closed forms, textbook values and OpenSees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import kspectra as ks
from kspectra.kernels.inelastic import peak_displacements
from kspectra.model.units import G
from tests.helpers import shared

INCH = 0.0254


@pytest.fixture(scope="module")
def el_centro():
    lines = shared("records/text_wrapped/elcentro.dat").read_text().splitlines()
    values = [float(word) for line in lines if not line.startswith("#") for word in line.split()]
    return ks.records_from_arrays(values, 0.02, units="g")


def test_el_centro_at_constant_strength(el_centro):
    found = ks.inelastic_spectra(
        el_centro, 0.5, strength_ratio=[2, 4, 8], method="linear"
    ).squeeze()
    np.testing.assert_allclose(found.sd / INCH, [1.625, 1.746, 2.065], rtol=0.005)
    np.testing.assert_allclose(found.ductility_demand, [1.446, 3.108, 7.350], rtol=0.005)
    elastic = ks.inelastic_spectra(
        el_centro, [0.5, 1, 2], [0, 0.02, 0.05], strength_ratio=1, method="linear"
    ).squeeze()
    cases = {
        (0.02, 0.5): 2.688,
        (0.02, 1): 5.969,
        (0.02, 2): 7.469,
        (0, 2): 9.915,
        (0.05, 2): 5.375,
        (0.05, 0.5): 2.247,
    }
    for (damping, period), inches in cases.items():
        assert elastic.sd.sel(damping=damping, period=period) / INCH == pytest.approx(
            inches, rel=0.005
        )


@pytest.mark.parametrize(
    ("period", "ductility", "strength", "cm"),
    [
        (0.5, 6, 0.1257, 4.661),
        (0.5, 4, 0.1783, 4.472),
        (0.5, 2, 0.3411, 4.199),
        (1, 6, 0.07141, 10.60),
        (1, 4, 0.1032, 10.25),
        (1, 2, 0.1733, 8.753),
    ],
)
def test_the_six_systems_of_chopra_and_goel(el_centro, period, ductility, strength, cm):
    found = ks.inelastic_spectra(el_centro, period, yield_strength=strength, method="linear")
    assert 100 * found.sd.item() == pytest.approx(cm, rel=0.005)
    # Their strengths give the nominal ductility only roughly: 2.03 for the last.
    found = ks.inelastic_spectra(el_centro, period, ductility=ductility, method="linear")
    assert found.yield_strength.item() == pytest.approx(strength, rel=0.015)


def opensees(ops, samples, dt, period, strength, hardening):
    """A Steel01 spring's peak displacement, by Newmark's method at 300 steps a cycle or more."""
    omega, parts = 2 * np.pi / period, max(2, int(np.ceil(300 * dt / period)))
    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(1, 0.0)
    ops.node(2, 0.0, "-mass", 1.0)
    ops.fix(1, 1)
    ops.uniaxialMaterial("Steel01", 1, strength * G, omega**2, hardening)
    ops.element("zeroLength", 1, 1, 2, "-mat", 1, "-dir", 1)
    ops.timeSeries("Path", 1, "-dt", dt, "-values", *samples.tolist(), "-factor", G)
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.rayleigh(2 * 0.05 * omega, 0.0, 0.0, 0.0)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-12, 30)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    peak = 0.0
    for _ in range(int((len(samples) + 2 * period / dt) * parts)):
        assert ops.analyze(1, dt / parts) == 0
        peak = max(peak, abs(ops.nodeDisp(2, 1)))
    return peak


def against_opensees(records, periods):
    """Our peaks over those of OpenSees, less 1."""
    ops = pytest.importorskip("openseespy.opensees")
    errors = []
    for index in range(records.sizes["record"]):
        record = records.isel(record=index).dropna("sample")
        ratio, hardening = (2, 4, 6)[index % 3], (0.05, 0.0, 0.02, 0.1)[index % 4]
        found = ks.inelastic_spectra(
            record, periods, strength_ratio=ratio, hardening=hardening, method="linear"
        )
        for period, strength, sd in zip(
            periods, found.yield_strength.values.flat, found.sd.values.flat, strict=True
        ):
            errors.append(
                sd / opensees(ops, record.acc.values, float(record.dt), period, strength, hardening)
                - 1
            )
    return np.array(errors)


def test_opensees_on_simulated_records(records):
    assert (
        np.abs(against_opensees(records.isel(record=[0, 1], component=0), [0.15, 1.0])).max() < 0.01
    )


def test_opensees_on_ten_real_records(suite):
    ten = suite.isel(record=slice(0, 60, 6)).sel(component="h1")
    assert np.abs(against_opensees(ten, [0.1, 0.3, 1.0, 5.0])).max() < 0.01


@pytest.mark.parametrize("hardening", [0.0, 0.1])
def test_a_suddenly_applied_load(hardening):
    """Undamped, the work of the load equals the area under the backbone.

    That is, p mu = 1/2 + m + hardening m^2 / 2.
    """
    load = 0.8
    roots = np.roots([hardening / 2, 1 - load, 0.5 - load])
    peak = peak_displacements(np.full(150, load), 0.01, 1.0, 0.0, 1.0, hardening, "linear")
    assert peak * (2 * np.pi) ** 2 == pytest.approx(1 + roots.max(), rel=1e-3)


def test_an_impulse_yields_after_the_record_has_ended():
    """The kinetic energy goes into the spring and into one long slide."""
    kick = ks.records_from_arrays([0, 50.0, 0], 0.001, units="g")
    found = ks.inelastic_spectra(kick, 2.0, 0.0, strength_ratio=30, method="linear").squeeze()
    assert found.ductility_demand == pytest.approx((30**2 + 1) / 2, rel=1e-3)
    assert found.residual_displacement == pytest.approx(
        -(found.sd - found.yield_displacement).item(), rel=1e-3
    )
    assert found.hysteretic_energy == pytest.approx((0.05 * G) ** 2 / 2 * (1 - 1 / 30**2), rel=1e-3)
    back = ks.inelastic_spectra(kick, 2.0, 0.0, ductility=(30**2 + 1) / 2, method="linear")
    assert back.strength_reduction.item() == pytest.approx(30, rel=1e-3)


@pytest.mark.parametrize("method", ["sinc", "linear"])
def test_a_strength_ratio_of_one_gives_the_elastic_spectrum(records, method):
    periods = [0.01, 0.03, 0.1, 0.47, 3.0, 10.0]
    elastic = ks.response_spectra(records, periods, [0.02, 0.2], quantities="sd", method=method).sd
    found = ks.inelastic_spectra(
        records, periods, [0.02, 0.2], strength_ratio=[0.5, 1, 1.00001], method=method
    )
    for ratio, tolerance in (
        (0.5, 1e-12),
        (1, 1e-12),
        (1.00001, 0.003),
    ):  # only the last is stepped through
        np.testing.assert_allclose(found.sd.sel(strength_ratio=ratio), elastic, rtol=tolerance)
    assert not found.hysteretic_energy.sel(strength_ratio=1).any()


@given(
    st.integers(0, 10**6),
    st.floats(0.03, 8),
    st.floats(0, 0.3),
    st.floats(0, 0.3),
    st.floats(1, 12),
    st.floats(-3, 3),
)
def test_a_strength_fed_back_gives_its_ductility(
    seed, period, damping, hardening, ductility, decades
):
    samples = np.random.default_rng(seed).standard_normal(600) * np.hanning(600) * 10**decades
    record = ks.records_from_arrays(samples, 0.01, units="g")
    found = ks.inelastic_spectra(record, period, damping, ductility=ductility, hardening=hardening)
    back = ks.inelastic_spectra(
        record, period, damping, yield_strength=found.yield_strength.item(), hardening=hardening
    )
    assert found.converged.item()
    assert back.ductility_demand.item() == pytest.approx(ductility, rel=0.01)


def test_the_largest_of_several_strengths_is_taken(records):
    records, periods = records.isel(record=[0, 1]), np.geomspace(0.3, 4, 16)
    scan = ks.inelastic_spectra(
        records, periods, strength_ratio=np.exp(np.arange(1, 1100) * 0.002)
    ).ductility_demand
    several = 0
    for ductility in (1.5, 2, 3):
        reached = scan >= ductility
        several += int(
            (reached.astype(int).diff("strength_ratio") == -1).any("strength_ratio").sum()
        )
        found = ks.inelastic_spectra(
            records, periods, ductility=ductility
        ).strength_reduction.squeeze("ductility")
        np.testing.assert_allclose(found, reached.idxmax("strength_ratio"), rtol=0.003)
    assert several >= 5


def test_the_history_agrees_with_the_spectrum_and_its_own_loop(records):
    record = records.isel(record=0, component=0).dropna("sample")
    record = ks.records_from_arrays(np.pad(record.acc.values, (0, 4000)), 0.005, units="g")
    options = {"strength_ratio": 4, "hardening": 0.05}
    history = ks.inelastic_response(record, 0.7, **options).squeeze()
    spectrum = ks.inelastic_spectra(record, 0.7, **options).squeeze()
    u, force = history.relative_displacement.values, history.restoring_force.values * G
    assert np.abs(u).max() == pytest.approx(spectrum.sd.item(), rel=1e-3)
    assert u[-1] == pytest.approx(
        spectrum.residual_displacement.item(), abs=1e-3 * spectrum.sd.item()
    )
    assert history.hysteretic_energy[-1] == pytest.approx(
        spectrum.hysteretic_energy.item(), rel=1e-6
    )
    assert np.trapezoid(force, u) == pytest.approx(spectrum.hysteretic_energy.item(), rel=0.01)
    slider = force - 0.05 * (2 * np.pi / 0.7) ** 2 * u
    assert np.abs(slider).max() == pytest.approx(0.95 * G * history.yield_strength.item())


@pytest.mark.parametrize("method", ["sinc", "linear"])
def test_a_strong_oscillator_follows_the_linear_history(records, method):
    linear = ks.oscillator_response(records, [0.08, 1.0], method=method).relative_displacement
    found = ks.inelastic_response(
        records, [0.08, 1.0], strength_ratio=0.5, method=method
    ).relative_displacement
    assert (abs(found - linear).max("sample") < 0.005 * abs(linear).max("sample")).all()


def test_period_zero_is_the_limit_of_short_periods(records):
    record = records.isel(record=0, component=0)
    found = ks.inelastic_spectra(
        record, [0, 0.001], ductility=4, hardening=[0, 0.2], method="linear"
    ).squeeze()
    np.testing.assert_allclose(found.strength_reduction.sel(period=0), [1, 1.6])
    np.testing.assert_allclose(*found.yield_strength.transpose("period", ...), rtol=0.05)
    weak = ks.inelastic_spectra(record, 0, strength_ratio=2).squeeze()
    assert weak.sd == 0 and np.isinf(weak.ductility_demand)
