"""The largest strength at which an oscillator reaches a ductility.

Demand is not monotonic in strength, so a root finder may return any of several strengths. Here the
curve of ln(ductility) against ln(R) is sampled sixteen strengths a pass. Each pass goes to the
first interval that crosses the target, and to every earlier one in which a summit could hide.
"""

import math

import numpy as np

from kspectra.kernels.hysteresis import STRENGTH
from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import WIDTH
from kspectra.kernels.recurrence import Array
from kspectra.kernels.trials import (
    FARTHEST,
    LOWER,
    UPPER,
    elastic_blocks,
    elastic_outline,
    try_strengths,
)

STEEPEST = 5.0  # the slope assumed for both flanks of a hidden summit, in logarithms
NARROWEST = 0.004  # of ln R: no summit is sought in a narrower interval
TOLERANCE = 0.004  # of ln(ductility), across the interval within which the answer is interpolated
MAX_RATIO = 1e4
MAX_PASSES = 60


@inner
def _need(x: Array, f: Array, i: int, crossing: int, goal: float) -> float:
    """Into how many pieces the interval that ends at sample `i` should be cut."""
    width = x[i] - x[i - 1]
    if i == crossing:
        return max(width / NARROWEST, (f[i] - f[i - 1]) / TOLERANCE) if width > 1e-9 else 0.0
    return min(width / NARROWEST, STEEPEST * width / (2 * goal - f[i] - f[i - 1]))


@inner
def _plan(x: Array, f: Array, crossing: int, goal: float, log_ratios: Array) -> bool:
    """Share the lanes among the intervals up to the crossing; False if none needs cutting."""
    need, pieces = np.zeros(crossing + 1), np.ones(crossing + 1)
    for i in range(1, crossing + 1):
        need[i] = _need(x, f, i, crossing, goal)
    for lane in range(WIDTH):
        best = 0
        for i in range(1, crossing + 1):
            if need[i] / pieces[i] > need[best] / pieces[best]:
                best = i
        if lane == 0 and need[best] <= 1:
            return False
        pieces[best] += 1
    lane = 0
    for i in range(1, crossing + 1):
        for k in range(1, int(pieces[i])):
            log_ratios[lane] = x[i - 1] + (x[i] - x[i - 1]) * k / pieces[i]
            lane += 1
    return True


@inner
def _insert(x: Array, f: Array, count: int, at: float, value: float) -> None:
    i = count
    while x[i - 1] > at:
        x[i], f[i] = x[i - 1], f[i - 1]
        i -= 1
    x[i], f[i] = at, value


@inner
def _strength_ratio(oscillator: Array, ground: Array, outline: Array, ductility: float) -> float:
    goal, elastic = math.log(ductility), oscillator[STRENGTH]
    # ln R and ln(ductility) of the trials so far. The first is known: R = 1 gives a ductility of 1.
    x, f = np.zeros(1 + WIDTH * MAX_PASSES), np.zeros(1 + WIDTH * MAX_PASSES)
    log_ratios, trial = np.empty(WIDTH), np.empty((3, WIDTH))
    count = 1
    for _ in range(MAX_PASSES):
        crossing = 1
        while crossing < count and f[crossing] < goal:
            crossing += 1
        if crossing == count:
            if x[count - 1] > math.log(MAX_RATIO):
                break
            for lane in range(WIDTH):  # equal displacements would put the answer at ln R = goal
                log_ratios[lane] = x[count - 1] + (goal + 0.5) * (lane + 1) / WIDTH
        elif not _plan(x, f, crossing, goal, log_ratios):
            share = (goal - f[crossing - 1]) / (f[crossing] - f[crossing - 1])
            return math.exp(x[crossing - 1] + share * (x[crossing] - x[crossing - 1]))
        for lane in range(WIDTH):
            trial[UPPER, lane] = elastic * math.exp(-log_ratios[lane])
            trial[LOWER, lane] = -trial[UPPER, lane]
        try_strengths(oscillator, ground, outline, trial, ductility)
        for lane in range(WIDTH):
            reached = math.log1p(trial[FARTHEST, lane] / trial[UPPER, lane])
            _insert(x, f, count, log_ratios[lane], reached)
            count += 1
    return math.nan


@kernel
def strength_ratios(groups: Array, ground: Array, ductilities: Array) -> Array:
    """The least R that gives each oscillator its ductility, or NaN.

    The STRENGTH in `groups` is the elastic demand.
    """
    out = np.ones(len(ductilities))
    for group in range(len(groups)):
        elastic = elastic_blocks(groups[group], ground)
        for lane in range(min(WIDTH, len(out) - group * WIDTH)):
            at, oscillator = group * WIDTH + lane, groups[group, :, lane].copy()
            if ductilities[at] > 1:
                outline = elastic_outline(oscillator, elastic, lane)
                out[at] = _strength_ratio(oscillator, ground, outline, ductilities[at])
    return out
