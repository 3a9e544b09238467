"""A lower bound on what each candidate costs, which spares pricing a large library at every pick.

The cost is |S + x|^2 = |S|^2 + |x|^2 + 2 S.x in the periods' weights. Spectra are smooth, so the
means of x over a few bands of periods give nearly all of S.x, and Cauchy and Schwarz bound the
rest. A bound only rules candidates out, so the picks are exactly those of pricing them all.
"""

import math
from typing import NamedTuple

import numpy as np

from kspectra.kernels.fitting import Array, Indices, Singles, outlined_fits

_BANDS = 16
_ROUNDING = 1e-5  # of the terms, which are in single precision


class Outline(NamedTuple):
    """The residuals x of a block's candidates from one target, in a few numbers each."""

    edges: Indices  # of the bands, among the periods
    shares: Array  # of each period in its band, which then has unit length in the weights
    parts: Singles  # (band and then the length of the rest, candidate)
    squares: Singles  # |x|^2, less the allowance for rounding


def _bands(weights: Array) -> tuple[Indices, Array]:
    """`Outline.edges` and `Outline.shares`. Each band has as many periods that count."""
    counted = np.flatnonzero(weights)
    count = min(_BANDS, len(counted))
    edges = np.append(counted[np.arange(count) * len(counted) // count], len(weights))
    edges[0] = 0
    totals = np.add.reduceat(weights, edges[:-1])
    return edges, weights / np.repeat(np.sqrt(totals), np.diff(edges))


def outline(
    logs: Array, target: Array, weights: Array, anchors: Array
) -> tuple[Array, Array, Outline]:
    """Each candidate's |x|^2 and ln s, as `fits` gives them, and their outline."""
    edges, shares = _bands(weights)
    squares, levels, parts = outlined_fits(logs, target, weights, anchors, shares, edges)
    lowered = (squares * (1 - _ROUNDING)).astype(np.float32)
    return squares, levels, Outline(edges, shares, parts, lowered)


def least_costs(outline: Outline, shift: Array, weights: Array) -> tuple[Singles, Singles]:
    """For each candidate, no more than its cost when the picks' residuals sum to `shift`.

    With it comes an estimate of that cost, from the bands alone.
    """
    square = weights @ shift**2
    in_bands = np.add.reduceat(outline.shares * shift, outline.edges[:-1])
    rest = math.sqrt(max(square - in_bands @ in_bands, 0))
    likely = (2 * in_bands).astype(np.float32) @ outline.parts[:-1]
    likely += outline.squares
    likely += float(square * (1 - _ROUNDING))
    return likely - 2 * rest * outline.parts[-1], likely
