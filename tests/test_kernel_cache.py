"""Whatever becomes of numba's cache, a kernel gives its result, or the true cause."""

import runpy
import subprocess
import sys

import numba
import numba.core.caching
import pytest

import kspectra as ks
from kspectra.kernels import jit
from tests.helpers import ROOT

SOURCE = """
from kspectra.kernels.jit import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Makes the kernel anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    jit._warn_of_no_cache.cache_clear()
    (tmp_path / "small.py").write_text(SOURCE)
    return lambda: runpy.run_path(str(tmp_path / "small.py"), run_name="runpy")["double"]


def flipped(content):
    at = content.index(b"ELF") + 80 if b"ELF" in content else len(content) // 2
    return content[:at] + bytes([content[at] ^ 255]) + content[at + 1 :]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:60], flipped])
def test_a_damaged_cache_is_mended(fresh, tmp_path, suffix, damage):
    assert fresh()(2) == 4
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    again, later = fresh(), fresh()
    assert again(3) == 6 and not again.stats.cache_hits
    assert later(4) == 8 and later.stats.cache_hits


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (numba.core.caching, "FunctionCache"),
        (numba.core.caching.IndexDataCacheFile, "__init__"),
        (numba.core.caching.IndexDataCacheFile, "save"),
    ],
)
def test_a_change_in_numbas_private_class_costs_only_the_cache(fresh, monkeypatch, owner, name):
    monkeypatch.delattr(owner, name)
    with pytest.warns(ks.KspectraWarning, match="kernel cache does not work"):
        assert fresh()(2) == 4


def test_a_disabled_compiler_is_named(fresh, monkeypatch):
    from kspectra.kernels import lanes

    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert fresh()(2) == 4
    with pytest.raises(ks.KspectraError, match="NUMBA_DISABLE_JIT"):
        jit.kernel(lambda: lanes.load(None, (0,)))()


_FROM_THE_CACHE = """
import sys
import kspectra as ks
from kspectra.kernels import elastic
print(ks.response_spectra(ks.records_from_arrays([0, 1, 0], 0.01, units="g"), 1).psa.item())
print(len(elastic._lean_peaks.stats.cache_hits), "numba.np.arraymath" in sys.modules)
"""


def test_cached_kernels_run_without_the_compiler():
    expected = ks.response_spectra(ks.records_from_arrays([0, 1, 0], 0.01, units="g"), 1).psa.item()
    printed = subprocess.check_output([sys.executable, "-c", _FROM_THE_CACHE], cwd=ROOT, text=True)
    assert printed.split() == [repr(expected), "1", "False"]
