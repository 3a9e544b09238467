"""Bounding the costs of a large library changes no pick."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import kspectra as ks
from kspectra.selection.search import bounds, han_seok_greedy

PERIODS = np.geomspace(0.05, 8, 40)


@given(st.integers(0, 2**16), st.integers(1, 60), st.floats(1e-6, 10))
def test_no_bound_is_above_the_cost(seed, count, size):
    random = np.random.default_rng(seed)
    logs, (target, shift) = size * random.normal(size=(50, count)), random.normal(size=(2, count))
    weights = random.random(count) * (np.arange(count) % 3 < 2)
    weights /= weights.sum()
    anchors = random.dirichlet(np.ones(count))
    squares, levels, outline = bounds.outline(logs, target, weights, anchors)
    np.testing.assert_allclose(levels, (target - logs) @ anchors, atol=1e-12)
    residuals = target - logs - levels[:, None]
    np.testing.assert_allclose(squares, residuals**2 @ weights, atol=1e-12)
    costs = (residuals + shift) ** 2 @ weights
    least, _ = bounds.least_costs(outline, shift, weights)
    assert (least <= costs + 1e-12).all()
    if np.count_nonzero(weights) <= bounds._BANDS:  # each period is then a band of its own
        np.testing.assert_allclose(least, costs, atol=1e-4 * (1 + costs.max()))


@pytest.mark.parametrize(
    "options",
    [{}, {"scale": False}, {"scale_limits": (0.8, 1.3), "max_per_event": 1, "exclude": ["r7"]}],
)
def test_the_picks_are_those_of_pricing_every_candidate(options, monkeypatch):
    target = ks.codes.kds17(PERIODS, site_class="S1", s=0.154)
    steps = np.random.default_rng(0).random((6000, len(PERIODS))) - 0.5
    psa = np.tile(target.psa.values * np.exp(0.3 * steps.cumsum(axis=1)), (2, 1))  # with ties
    coords = {"record": [f"r{at}" for at in range(len(psa))], "period": PERIODS}
    library = xr.Dataset({"psa": (("record", "period"), psa, {"units": "g0"})}, coords)
    library.coords["event"] = "record", [f"e{at % 12}" for at in range(len(psa))]
    outlines = []
    monkeypatch.setattr(bounds, "outline", lambda *a, f=bounds.outline: outlines.append(1) or f(*a))
    bounded = ks.select_records(library, target, 9, method="greedy", **options)
    monkeypatch.setattr(han_seok_greedy, "_WORTH_BOUNDING", np.inf)
    xr.testing.assert_identical(
        bounded, ks.select_records(library, target, 9, method="greedy", **options)
    )
    assert len(outlines) == 1
