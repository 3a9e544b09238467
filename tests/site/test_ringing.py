"""A surface motion that ends with its record, while the site still rings faintly."""

import numpy as np
import pytest
from scipy import signal

import kspectra as ks

DT, PERIODS = 0.01, [1, 2, 5]
SITE = ks.profiles_from_arrays([30], [200, 2800], [18, 26], damping=[0.01, 0.005], curve="linear")


def blast(count):
    """A simulated burst at 5 Hz, the site's second mode, and then rest."""
    burst = 0.01 * np.sin(2 * np.pi * 5 * DT * np.arange(100)) * signal.windows.hann(100) ** 2
    return ks.records_from_arrays(np.pad(burst, (0, count - 100)), DT, units="g")


def spectrum(surface):
    return ks.response_spectra(surface, PERIODS).psa.values.ravel()


@pytest.mark.parametrize("method", ["linear", "nonlinear"])
def test_faint_ringing_that_changes_long_periods_is_flagged(method):
    whole = ks.site_response(SITE, blast(345), method=method, extra_samples=4000)
    with pytest.warns(ks.KspectraWarning, match="extra_samples"):
        cut = ks.site_response(SITE, blast(345), method=method)
    motion = abs(whole.acc.values.ravel())
    assert motion[345:].max() < 0.2 * motion.max()
    assert (spectrum(cut) / spectrum(whole)).max() > 1.2
    assert cut.cut_short and not whole.cut_short


def test_ringing_that_changes_nothing_is_not():
    cut, whole = (ks.site_response(SITE, blast(count), method="linear") for count in (600, 4000))
    np.testing.assert_allclose(spectrum(cut), spectrum(whole), rtol=0.01)
    assert not cut.cut_short
