"""Elastic spectra against gmspy, pyrotd and IM_calculation; two threads; one long record."""

from tests.benchmarks.timing import race, report, with_version  # isort: skip

from concurrent.futures import ThreadPoolExecutor

import gmspy
import numpy as np
import pyrotd
import xarray as xr

import kspectra as ks
from kspectra.kernels.filters import banks
from kspectra.kernels.recurrence import peaks
from kspectra.kernels.streams import Signal
from tests.helpers import DATA, HEO_DAMPINGS

PERIODS = np.geomspace(0.01, 10, 100)
ROTD = ["rotd00", "rotd50", "rotd100"]


def real_records():
    """Every pair of the real suite with dt = 0.01 s and at least 4000 samples, cut to 4000."""
    suite = (
        ks.open_records(DATA / "suite").sel(component=["h1", "h2"]).isel(sample=slice(4000)).load()
    )
    return suite.isel(
        record=((suite.dt == 0.01) & suite.acc.notnull().all(["component", "sample"])).values
    )


def at_one_damping(records):
    series = np.resize(records.acc.values[:, 0], (64, 4000))
    suite = ks.records_from_arrays(series, 0.01, units="g")
    singly = [ks.records_from_arrays(one, 0.01, units="g") for one in series]
    *ours, theirs = race(
        lambda: [ks.response_spectra(one, PERIODS) for one in singly],
        lambda: ks.response_spectra(suite, PERIODS),
        lambda: [gmspy.elas_resp_spec(0.01, one, PERIODS, damp_ratio=0.05) for one in series],
        rounds=10,
    )
    for calls, time in zip(("one record a call", "64 records a call"), ours, strict=True):
        report(f"PSA at 5 %, {calls}", with_version("gmspy"), time, theirs, len(series))


def against_peers(records):
    pairs, count = records.acc.values, records.sizes["record"]
    print(f"{count} real records; times are for one")
    times = race(
        lambda: ks.response_spectra(records, PERIODS, HEO_DAMPINGS, components="h1"),
        lambda: [
            gmspy.elas_resp_spec(0.01, x, PERIODS, damp_ratio=z)
            for x in pairs[:, 0]
            for z in HEO_DAMPINGS
        ],
    )
    report("PSA at 16 dampings", with_version("gmspy"), *times, count)
    pyrotd.processes = 1
    peers = {
        "pyrotd": lambda: [
            pyrotd.calc_rotated_spec_accels(0.01, x, y, 1 / PERIODS, 0.05, [0, 50, 100])
            for x, y in pairs
        ]
    }
    try:
        from IM import ims

        waveforms = np.ascontiguousarray(pairs[:, [0, 1, 0]].transpose(1, 0, 2))
        peers["IM_calculation"] = lambda: ims.pseudo_spectral_acceleration(waveforms, PERIODS, 0.01)
    except ImportError:
        print("IM_calculation is not installed; it needs Python 3.12 or later")
    ours, *theirs = race(
        lambda: ks.response_spectra(records, PERIODS, components=ROTD), *peers.values()
    )
    for peer, time in zip(peers, theirs, strict=True):
        report("RotD00/50/100 at 5 %", with_version(peer), ours, time, count)


def bare_kernel(threads):
    """Work that holds no GIL, to show what two of this machine's cores can give just now."""
    *_, bank = banks(PERIODS, np.linspace(0.01, 0.1, 64), 0.01, "sinc", "psa")
    values, reach, _ = Signal(np.random.default_rng(0).normal(size=4000)).streams("lean", bank.rate)

    def run():
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: peaks(bank.filters, values, reach, True), range(28)))

    return run


def scaling(records):
    many = ks.records_from_arrays(np.tile(records.acc.values, (16, 1, 1)), 0.01, units="g")
    work = {
        "RotD at 5 %": {"components": ROTD},
        "PSA at 16 dampings": {"damping": HEO_DAMPINGS},
        "PSA at 5 %": {},
    }
    for what, options in work.items():
        lazy = ks.response_spectra(many.chunk(record=13), PERIODS, **options)
        runs = (
            lambda n=n, lazy=lazy: lazy.compute(scheduler="threads", num_workers=n) for n in (1, 2)
        )
        one, two, bare_one, bare_two = race(*runs, bare_kernel(1), bare_kernel(2), rounds=15)
        print(
            f"{what}: two threads give {one / two:.2f} times one "
            f"(a bare kernel, in turn with it: {bare_one / bare_two:.2f})"
        )

    short = many.isel(record=slice(60))
    long = ks.records_from_arrays(
        np.tile(records.acc.values[:1], 10), 0.01, units="g", names="long"
    )
    both = xr.concat([short, long], "record", join="outer")
    times = race(
        *(
            lambda r=r: ks.response_spectra(r, PERIODS, components=ROTD)
            for r in (short, long, both)
        ),
        rounds=15,
    )
    print(
        "60 records {:.0f} ms, one ten times as long {:.0f} ms, together {:.0f} ms".format(
            *(1e3 * t for t in times)
        )
    )


if __name__ == "__main__":
    data = real_records()
    at_one_damping(data)
    against_peers(data)
    scaling(data)
