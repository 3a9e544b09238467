"""The two lines keep a curve's elastic range, however far it is pushed and whatever its shape."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

import kspectra as ks
from kspectra.kernels.capacity import Curve
from kspectra.model.units import G

STIFFNESS, STRENGTH = np.array([4e5, 3.5e5, 3e5]), np.array([375, 300, 195.0])


def modes_of(stiffness):
    """The periods, and each storey's deformation for a unit spectral displacement, with 100 t."""
    above = stiffness[1:]
    matrix = np.diag(stiffness + np.append(above, 0)) - np.diag(above, 1) - np.diag(above, -1)
    squares, shapes = linalg.eigh(matrix / 100)
    return 2 * np.pi / np.sqrt(squares), np.diff(shapes, axis=0, prepend=0) * shapes.sum(axis=0)


@pytest.mark.parametrize("roof_drift", [0.01, 0.02, 0.025, 0.03, 0.05])
def test_a_building_that_stays_elastic_gives_the_modal_sum(records, roof_drift):
    periods, deformations = modes_of(STIFFNESS)
    record = records.isel(record=0).sel(component="h1")
    sd = [ks.response_spectra(record, period, quantities="sd").sd.item() for period in periods]
    scale = 0.9 / (abs(deformations * sd).sum(axis=1) * STIFFNESS / STRENGTH).max()
    building = ks.shear_building(100, STIFFNESS, STRENGTH, height=3, hardening=0.05)
    pushover = ks.modal_pushover(building, modes=3, roof_drift=roof_drift)
    found = ks.modal_pushover_analysis(pushover, record.assign(acc=record.acc * scale))
    expected = scale * np.linalg.norm(deformations * sd, axis=1) / 3
    assert_allclose(found.drift.squeeze(), expected, rtol=1e-6)


@given(st.integers(0, 2**32 - 1), st.integers(3, 7), st.sampled_from([0.02, 0.05, 0.1]))
def test_no_mode_yields_before_its_first_storey(seed, count, hardening):
    random = np.random.default_rng(seed)
    stiffness = random.uniform(2e5, 2e6) * np.linspace(1, 0.6, count)
    strength = 150 * count * np.linspace(1, 0.3, count) * random.uniform(0.85, 1.15, count)
    building = ks.shear_building(100, stiffness, strength, height=3, hardening=hardening)
    curves = ks.capacity_curves(ks.modal_pushover(building, modes=3))
    periods, deformations = modes_of(stiffness)
    first_yield = ((strength / stiffness)[:, None] / abs(deformations)).min(axis=0)[:3]
    assert_allclose(curves.period, periods[:3], rtol=1e-9)
    assert (curves.yield_displacement >= 0.99 * first_yield).all()


@given(st.integers(0, 2**32 - 1))
def test_a_curve_that_only_softens_keeps_equal_areas(seed):
    random = np.random.default_rng(seed)
    widths, slopes = random.uniform(0.01, 0.1, 6), np.sort(random.uniform(0, 0.7, 6))[::-1]
    slopes[0] = 1
    d, a = np.append(0, widths.cumsum()), np.append(0, (G * widths * slopes).cumsum())
    curve = Curve(d, a)
    end = d <= curve.peak
    fit = curve.bilinear()
    area = np.trapezoid([0, fit.acceleration, a[end][-1]], [0, fit.displacement, curve.peak])
    assert area == pytest.approx(np.trapezoid(a[end], d[end]), rel=1e-9)
