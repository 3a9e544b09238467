"""Constant-ductility spectra against gmspy, with the accuracy of each."""

from tests.benchmarks.timing import race, report, with_version  # isort: skip

from unittest import mock

import gmspy
import numpy as np

import kspectra as ks
from kspectra.kernels import inelastic
from tests.benchmarks.spectra import real_records

PERIODS = np.geomspace(0.1, 5, 50)
DUCTILITY, HARDENING = 4, 0.02


def peer(samples):
    return gmspy.const_duct_spec(0.01, samples, PERIODS, harden_ratio=HARDENING, mu=DUCTILITY)


def ours(records, method):
    return ks.inelastic_spectra(
        records, PERIODS, ductility=DUCTILITY, hardening=HARDENING, method=method
    )


def demand(samples, strengths):
    """The ductility at these strengths, with at least 480 steps a cycle."""
    with mock.patch.object(inelastic, "STEPS", 10 * inelastic.STEPS):
        peaks = inelastic.peak_displacements(
            samples, 0.01, PERIODS, 0.05, strengths, HARDENING, "linear"
        )
    return peaks * (2 * np.pi / PERIODS) ** 2 / strengths


if __name__ == "__main__":
    data = real_records().sel(component="h1")
    series, count = data.acc.values, data.sizes["record"]
    singly = [data.isel(record=index) for index in range(count)]
    print(f"{count} real records of 4000 samples, 50 periods, ductility 4; times are for one")
    *times, theirs = race(
        lambda: ours(data, "sinc"),
        lambda: ours(data, "linear"),
        lambda: [ours(record, "sinc") for record in singly],
        lambda: [peer(samples) for samples in series],
        rounds=8,
    )
    for what, time in zip(("sinc", "linear", "sinc, a call for each record"), times, strict=True):
        report(what, with_version("gmspy"), time, theirs, count)

    for name, strengths in {
        "kspectra": ours(data, "linear").yield_strength.squeeze().values,
        "gmspy": [peer(samples)[:, 3] * (2 * np.pi / PERIODS) ** 2 for samples in series],
    }.items():
        error = np.abs(
            [demand(*pair) / DUCTILITY - 1 for pair in zip(series, strengths, strict=True)]
        )
        print(
            f"{name}, fed back: "
            f"ductility off by {np.median(error):.2%} (median), {error.max():.2%} (worst)"
        )
