"""Selection: a million candidates, the growth of time with the library, and a thousand targets.

No peer package does this job, so the comparison is with eq. 16 to 21 written in plain numpy.
Libraries are simulated; the NGA-West2 flatfile is used for the targets where ../shared has it.
"""

from tests.benchmarks.timing import race, report  # isort: skip

import resource
import sys
import time

import dask.array as da
import numpy as np
import xarray as xr

import kspectra as ks
from tests.helpers import DATA

PERIODS = np.geomspace(0.05, 8, 100)
TARGET = ks.codes.kds17(PERIODS, site_class="S1", s=0.154)
CHUNK = 20_000


def spectra_of(block_id=(0, 0)):
    steps = np.random.default_rng(block_id[0]).random((CHUNK, len(PERIODS))) - 0.5
    return TARGET.psa.values * np.exp(0.3 * steps.cumsum(axis=1))


def library(count):
    psa = da.map_blocks(
        spectra_of, chunks=((CHUNK,) * (count // CHUNK), (len(PERIODS),)), meta=np.empty((0, 0))
    )
    names = np.array([f"simulated{index}" for index in range(count)], object)
    return xr.Dataset(
        {"psa": (("record", "period"), psa, {"units": "g0"})}, {"record": names, "period": PERIODS}
    )


def plain_numpy(psa, n):
    logs, total, picked = np.log(psa), 0, []
    for j in range(1, n + 1):
        sigma = (np.log(TARGET.psa.values) - (total + logs) / j).std(axis=1, ddof=1)
        sigma[picked] = np.inf
        picked.append(sigma.argmin())
        total = total + logs[picked[-1]]
    return picked


def timed(what, function):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    print(
        f"{what}: {time.perf_counter() - wall:.2f} s "
        f"({time.process_time() - cpu:.2f} s of CPU), peak {peak:.2f} GB"
    )
    return result


def greedy(spectra):
    return ks.select_records(spectra, TARGET, 20, method="greedy")


def against_one_logarithm():
    million = library(1_000_000).compute()
    ours, theirs = race(lambda: greedy(million), lambda: np.log(million.psa.values), rounds=8)
    print(f"greedy, 20 of a million in memory: {ours:.2f} s, {ours / theirs:.1f} times one np.log")


def main():
    small = library(CHUNK).compute()
    assert (
        greedy(small).record.values.tolist()
        == small.record.values[plain_numpy(small.psa.values, 20)].tolist()
    )
    ours, theirs = race(lambda: greedy(small), lambda: plain_numpy(small.psa.values, 20), rounds=3)
    report("greedy, 20 of 20,000", "plain numpy", ours, theirs)
    ks.select_records(small, TARGET, 2)

    for count in (100_000, 300_000, 1_000_000):
        lazy = library(count)
        picks = timed(f"graph for {count:,}", lambda lazy=lazy: greedy(lazy))
        timed(
            f"greedy, 20 of {count:,}, simulating them too",
            lambda picks=picks: picks.compute(scheduler="sync"),
        )
    refined = timed(
        "refined, the same", lambda: ks.select_records(lazy, TARGET, 20).compute(scheduler="sync")
    )
    print(
        f"  {len(picks.misfit.data.dask):,} tasks for greedy; "
        f"misfit after refining {float(refined.misfit):.4f}"
    )

    path = DATA / "reference/flatfile/NGAWest2-1000.csv"
    flatfile = ks.open_spectra(path) if path.exists() else small.isel(record=slice(1000))
    options = {"period_range": (0.06, 6)}
    rock = ks.codes.kds17(site_class="S1", s=0.154)
    for n in (7, 11, 20):
        picks = timed(
            f"refined, {n} of 1,000", lambda n=n: ks.select_records(flatfile, rock, n, **options)
        )
        print(f"  misfit {float(picks.misfit):.4f}")
    classes = xr.DataArray(np.resize(["S1", "S2", "S3", "S4", "S5"], 1000), dims="site")
    targets = ks.codes.kds17(
        site_class=classes, s=xr.DataArray(np.linspace(0.07, 0.3, 1000), dims="site")
    )
    for method in ("greedy", "refined"):
        timed(
            f"{method}, 7 of 1,000 for 1,000 targets",
            lambda method=method: ks.select_records(flatfile, targets, 7, method=method, **options),
        )


if __name__ == "__main__":
    main()
    against_one_logarithm()
