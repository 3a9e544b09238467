"""How well each candidate's log spectrum fits a target, exactly or as a lower bound.

Spectra are kept a candidate to a row, so that a few are fetched cheaply. They are turned a tile at
a time, so that the vector lanes run across candidates and each one's sum is added up in the same
order wherever it lies. That is what makes ties independent of chunking; a matrix product would not
promise it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import WIDTH, Lanes, fill, fma, item, larger, load, prefetch, store

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Singles = NDArray[np.float32]

_AHEAD = 4  # rows
_CACHE_LINE = 8  # values


@inner
def _turn(logs: Array, chosen: Indices, start: int, tile: Array) -> None:
    """Put the chosen rows from `start` on into the lanes of a tile, repeating the last one."""
    last = len(chosen) - 1
    for lane in range(WIDTH):
        row, coming = chosen[min(start + lane, last)], chosen[min(start + lane + _AHEAD, last)]
        for p in range(0, len(tile), _CACHE_LINE):
            prefetch(logs, (coming, p))
        for p in range(len(tile)):
            tile[p, lane] = item(logs, (row, p))


@inner
def _fit(tile: Array, target: Array, shift: Array, weight: Array, anchor: Array) -> Lanes:
    level = cost = fill(0.0)
    for p in range(len(tile)):
        level = fma(anchor[p], target[p] - load(tile, (p, 0)), level)
    for p in range(len(tile)):
        gap = (target[p] + shift[p]) - load(tile, (p, 0)) - level
        cost = fma(weight[p] * gap, gap, cost)
    return cost, level


@kernel
def _fits(
    logs: Array, chosen: Indices, targets: Array, shifts: Array, weights: Array, anchors: Array
) -> tuple[Array, Array]:
    room = len(targets), len(chosen) + WIDTH
    costs, levels, tile = np.empty(room), np.empty(room), np.empty((logs.shape[1], WIDTH))
    for start in range(0, len(chosen), WIDTH):
        _turn(logs, chosen, start, tile)
        for q in range(len(targets)):
            cost, level = _fit(tile, targets[q], shifts[q], weights[q], anchors[q])
            store(costs, (q, start), cost)
            store(levels, (q, start), level)
    return costs, levels


def fits(
    logs: Array,
    targets: Array,
    shifts: Array,
    weights: Array,
    anchors: Array,
    chosen: Indices | None = None,
) -> tuple[Array, Array]:
    """For each query (a row of the middle four) and candidate: the cost and the log scale factor.

    With d = target - log spectrum, ln s = sum(anchor d) and cost = sum(weight (d - ln s +
    shift)^2). `chosen` names the rows of `logs` to fit; by default all.
    """
    chosen = np.arange(len(logs)) if chosen is None else chosen
    costs, levels = _fits(logs, chosen, targets, shifts, weights, anchors)
    return costs[:, : len(chosen)], levels[:, : len(chosen)]


@kernel
def outlined_fits(
    logs: Array, target: Array, weight: Array, anchor: Array, shares: Array, edges: Indices
) -> tuple[Array, Array, Singles]:
    """`fits` for one query with no shift, and each residual in parts, as (part, candidate).

    The parts are its sum over each band of periods, weighted by `shares`, and then the length of
    what those leave.
    """
    count, bands = len(logs), len(edges) - 1
    every, no_shift = np.arange(count), np.zeros(len(target))
    costs, levels = np.empty(count + WIDTH), np.empty(count + WIDTH)
    parts = np.empty((bands + 1, count), np.float32)
    tile, found = np.empty((len(target), WIDTH)), np.empty((bands + 1, WIDTH))
    for start in range(0, count, WIDTH):
        _turn(logs, every, start, tile)
        rest, level = _fit(tile, target, no_shift, weight, anchor)
        store(costs, (start,), rest)
        store(levels, (start,), level)
        for band in range(bands):
            part = fill(0.0)
            for p in range(edges[band], edges[band + 1]):
                part = fma(shares[p], target[p] - load(tile, (p, 0)) - level, part)
            store(found, (band, 0), part)
            rest = rest - part * part
        store(found, (bands, 0), larger(rest, 0.0))
        for lane in range(WIDTH):
            found[bands, lane] = math.sqrt(found[bands, lane])
        for band in range(bands + 1):
            own = parts[band, start : start + WIDTH]
            for lane in range(len(own)):
                own[lane] = found[band, lane]
    return costs[:count], levels[:count], parts
