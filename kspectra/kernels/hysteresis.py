"""Sixteen bilinear oscillators stepped through time together.

With y = w^2 u, the restoring force is hardening * y + (1 - hardening) * z, where z follows y but
stops at the yield strength. In terms of the increment v of y, a step needs no iteration and no
branch:

    v <- keep * v - b * (force + ground[n]),    y <- y + v,    z <- clip(z + v, -strength, strength)

`keep` and b give the elastic oscillator its exact poles (Gautschi 1961). ground[n] is the mean of
the ground's acceleration under a triangle two steps wide, which is what a second difference feels.
"""

import numpy as np

from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    fill,
    fma,
    item,
    larger,
    load,
    smaller,
    store,
)
from kspectra.kernels.recurrence import BLOCK, Array

# Rows of an oscillator's coefficients: the weights of v, y, z and the ground in the new v; its
# strength; and the steps in a cycle.
KEEP, SPRING, SLIDER, GROUND, STRENGTH, CYCLE = range(6)
# Rows of its results: the largest |y|, the last y - z, and the sum of all slips.
PEAK, OFFSET, TRAVEL = range(3)
MAX_CYCLES = 1000  # of free vibration; sliding after the record's end lasts about R / 6 of them
# Of the strength: less yielding than this in a cycle of free vibration ends the analysis.
SETTLED = 1e-5

Group = tuple[Lanes, ...]  # coefficients, or a state


@kernel
def averaged(nodes: Array, parts: int) -> Array:
    """ground[n] for the broken line through `nodes`, at `parts` steps a segment.

    Zeros follow, to a whole BLOCK.
    """
    ground = np.zeros(((len(nodes) - 1) * parts // BLOCK + 1) * BLOCK)
    starts, ends, share = nodes[:-1], nodes[1:], 1 / parts
    for part in range(1, parts):
        within = ground[part::parts]
        for i in range(len(starts)):
            within[i] = starts[i] + (ends[i] - starts[i]) * (share * part)
    at_nodes, tilt, earlier_half = ground[::parts], share / 6, 0.0
    for i in range(len(starts)):
        rise = ends[i] - starts[i]
        at_nodes[i] = earlier_half + (starts[i] / 2 + rise * tilt)
        earlier_half = ends[i] / 2 - rise * tilt
    at_nodes[len(starts)] = earlier_half
    return ground


@inner
def _coefficients(groups: Array, group: int) -> Group:
    return (
        load(groups, (group, KEEP, 0)),
        load(groups, (group, SPRING, 0)),
        load(groups, (group, SLIDER, 0)),
        load(groups, (group, GROUND, 0)),
        load(groups, (group, STRENGTH, 0)),
    )


@inner
def _rest() -> Group:
    return fill(0.0), fill(0.0), fill(0.0), fill(0.0), fill(0.0)


@inner
def _step(c: Group, state: Group, ground: float) -> Group:
    v, y, z, peak, travel = state
    v = fma(c[SLIDER], z, fma(c[SPRING], y, fma(c[KEEP], v, c[GROUND] * ground)))
    held = larger(smaller(z + v, c[STRENGTH]), 0.0 - c[STRENGTH])
    return v, y + v, held, larger(abs(y + v), peak), travel + abs(z + v - held)


@kernel
def outcomes(groups: Array, ground: Array) -> Array:
    """PEAK, OFFSET and TRAVEL of each oscillator, with free vibration, as (group, row, lane)."""
    out = np.empty((len(groups), 3, WIDTH))
    for group in range(len(groups)):
        c, state = _coefficients(groups, group), _rest()
        for n in range(len(ground)):
            state = _step(c, state, item(ground, (n,)))
        cycle = 0
        for lane in range(WIDTH):
            cycle = max(cycle, int(groups[group, CYCLE, lane]))
        for _ in range(MAX_CYCLES):
            earlier = state[4]
            for _ in range(cycle):
                state = _step(c, state, 0.0)
            if not above(state[4] - earlier, c[STRENGTH] * SETTLED):
                break
        store(out, (group, PEAK, 0), state[3])
        store(out, (group, OFFSET, 0), state[1] - state[2])
        store(out, (group, TRAVEL, 0), state[4])
    return out


@kernel
def histories(groups: Array, ground: Array, first: int, stride: int, count: int) -> Array:
    """y, y - z and the travel, as (group, sample, row, lane).

    They are taken at `count` steps, every `stride` from `first`.
    """
    out = np.empty((len(groups), count, 3, WIDTH))
    for group in range(len(groups)):
        c, state, done = _coefficients(groups, group), _rest(), 0
        for k in range(count):
            for n in range(done, first + k * stride):
                state = _step(c, state, item(ground, (n,)))
            done = first + k * stride
            store(out, (group, k, 0, 0), state[1])
            store(out, (group, k, OFFSET, 0), state[1] - state[2])
            store(out, (group, k, TRAVEL, 0), state[4])
    return out
