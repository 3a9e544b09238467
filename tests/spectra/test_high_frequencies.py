"""Simulated records with little but high frequencies, whose ripple is a long period's response."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import kspectra as ks
from kspectra.model.units import G
from tests import oracle

DT, SAMPLES = 0.01, 600
PERIODS = np.array([0.08, 0.15, 0.25, 0.5, 1, 4])


def tone(frequency, degrees, count=SAMPLES):
    wave = np.cos(2 * np.pi * frequency * DT * np.arange(count) + np.radians(degrees))
    return wave * signal.windows.hann(count, sym=False)


def noise(lowest, seed):
    band = signal.butter(4, [lowest, 40], "band", fs=1 / DT, output="sos")
    white = np.random.default_rng(seed).standard_normal(SAMPLES)
    return signal.sosfiltfilt(band, white) * signal.windows.hann(SAMPLES)


def as_records(values):
    return ks.records_from_arrays(values, DT, units="g")


@pytest.mark.parametrize(("frequency", "degrees"), [(25, 45), (100 / 3, 30), (45, 40)])
def test_a_tone_that_crests_between_samples_gives_the_steady_state(frequency, degrees):
    ratio = frequency * PERIODS
    expected = 1 / np.hypot(1 - ratio**2, 2 * 0.05 * ratio)
    found = ks.response_spectra(as_records(tone(frequency, degrees, 6000)), PERIODS)
    assert_allclose(found.psa.squeeze(), expected, rtol=1e-3)


@given(
    st.floats(3, 33),
    st.integers(0, 2**32 - 1),
    st.sampled_from([0.005, 0.05, 0.3]),
    st.sampled_from(["sinc", "linear"]),
)
def test_any_band_agrees_with_brute_force(lowest, seed, damping, method):
    samples = noise(lowest, seed)
    found = ks.response_spectra(as_records(samples), PERIODS, damping, method=method)
    expected = oracle.spectrum(samples, DT, PERIODS, [damping], method=method)
    assert_allclose(found.psa.squeeze(), expected[0], rtol=5e-3)


def test_so_does_every_direction():
    pair = noise(20, 1), tone(25, 45)
    names = ["rotd00", "rotd30", "rotd50", "rotd100"]
    found = ks.response_spectra(as_records([pair]), PERIODS, components=names)
    expected, _, _ = oracle.rotation_measures(oracle.rotated(*pair, DT, PERIODS, 0.05))
    assert_allclose(found.psa.squeeze(), [expected[name] for name in names], rtol=5e-3)


def test_a_peak_depends_on_neither_the_other_records_nor_the_other_periods():
    series = [noise(1, 0), noise(25, 1), noise(4, 2)]
    together = ks.response_spectra(as_records(series), np.geomspace(0.05, 5, 40), [0.02, 0.3]).psa
    for place, samples in enumerate(series):
        alone = ks.response_spectra(as_records(samples), together.period[::7], 0.3).psa
        assert_array_equal(alone.squeeze(), together[place, 0, 1, ::7])


def elastoplastic_peak(samples, period, strength, method):
    """By central differences at 64 steps a sample, in metres."""
    h, omega = DT / 64, 2 * np.pi / period
    ground = np.pad(G * oracle.upsample(samples, 64, method), (0, int(period / h)))
    drag, yield_force = 0.05 * omega * h, G * strength
    u = step = force = peak = 0.0
    for load in ground.tolist():
        step = ((1 - drag) * step - h * h * (force + load)) / (1 + drag)
        u, force = u + step, min(max(force + omega**2 * step, -yield_force), yield_force)
        peak = max(peak, abs(u))
    return peak


@pytest.mark.parametrize("method", ["sinc", "linear"])
@pytest.mark.parametrize("samples", [noise(20, 0), tone(25, 45)], ids=["noise", "tone"])
@pytest.mark.parametrize("control", [{"strength_ratio": 4}, {"ductility": 2}], ids=str)
def test_yielding_agrees_with_central_differences(samples, method, control):
    periods = [0.25, 0.5, 2]
    found = ks.inelastic_spectra(as_records(samples), periods, method=method, **control).squeeze()
    expected = [
        elastoplastic_peak(samples, period, strength, method)
        for period, strength in zip(periods, found.yield_strength.values.tolist(), strict=True)
    ]
    assert_allclose(found.sd, expected, rtol=0.01)
