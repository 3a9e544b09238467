"""One bilinear oscillator at sixteen trial strengths, stepped only where it can yield.

The step is that of `hysteresis`.
"""

import math

import numpy as np

from kspectra.kernels.hysteresis import (
    CYCLE,
    GROUND,
    KEEP,
    MAX_CYCLES,
    SETTLED,
    SLIDER,
    SPRING,
    Group,
)
from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import (
    WIDTH,
    above,
    fill,
    fma,
    item,
    larger,
    load,
    lowest_bit,
    smaller,
    store,
)
from kspectra.kernels.recurrence import BLOCK, Array

# Of the elastic response at each block's start: its state, and its peaks.
V, Y, SO_FAR, TO_COME = range(4)
# Rows of a trial: plus and minus the strength, and the largest |y - z|.
UPPER, LOWER, FARTHEST = range(3)
SAFETY = 1.1  # on the amplitude of a free vibration, which two steps give only to first order
_NOTED_EVERY = 4  # steps; enough, as y - z rests at its extreme while the spring unloads


@inner
def elastic_blocks(group: Array, ground: Array) -> Array:
    """V and Y of sixteen oscillators at the end of each block, and in it the peak (as SO_FAR)."""
    keep, weight = load(group, (KEEP, 0)), load(group, (GROUND, 0))
    of_now, of_before = 1.0 + keep + weight, 0.0 - keep
    found = np.empty((len(ground) // BLOCK, 3, WIDTH))
    now = before = fill(0.0)
    for block in range(len(found)):
        peak = fill(0.0)
        for n in range(block * BLOCK, (block + 1) * BLOCK):
            now, before = fma(of_now, now, fma(of_before, before, weight * item(ground, (n,)))), now
            peak = larger(abs(now), peak)
        store(found, (block, V, 0), now - before)
        store(found, (block, Y, 0), now)
        store(found, (block, SO_FAR, 0), peak)
    return found


@inner
def elastic_outline(oscillator: Array, found: Array, lane: int) -> Array:
    """V, Y, SO_FAR and TO_COME of a lane of `elastic_blocks`: at each block, and at the end."""
    blocks = len(found)
    outline = np.zeros((blocks + 1, 4))
    for block in range(blocks):
        outline[block + 1, V], outline[block + 1, Y] = found[block, V, lane], found[block, Y, lane]
        outline[block + 1, SO_FAR] = max(found[block, SO_FAR, lane], outline[block, SO_FAR])
    v, y = outline[blocks, V], outline[blocks, Y]
    outline[blocks, TO_COME] = SAFETY * math.sqrt(y * y - v * v / oscillator[GROUND])
    for block in range(blocks - 1, -1, -1):
        outline[block, TO_COME] = max(found[block, SO_FAR, lane], outline[block + 1, TO_COME])
    return outline


@inner
def _trial_step(oscillator: Array, trial: Array, state: Group, ground: float) -> Group:
    """Reading the constants from memory leaves the registers to the state."""
    v, y, z = state
    v = fma(item(oscillator, (KEEP,)), v, item(oscillator, (GROUND,)) * ground)
    v = fma(item(oscillator, (SLIDER,)), z, fma(item(oscillator, (SPRING,)), y, v))
    return v, y + v, larger(smaller(z + v, load(trial, (UPPER, 0))), load(trial, (LOWER, 0)))


@inner
def _note(trial: Array, state: Group) -> None:
    store(trial, (FARTHEST, 0), larger(abs(state[1] - state[2]), load(trial, (FARTHEST, 0))))


@inner
def _may_yield(oscillator: Array, trial: Array, state: Group, outline: Array, block: int) -> int:
    """A bit for each lane that may yield again.

    While it does not yield, z is the elastic response, plus a constant, plus a free vibration that
    dies away.
    """
    v, y, z = state
    constant = (z - y) * (oscillator[SPRING] / oscillator[GROUND])
    dy, dv = z - constant - outline[block, Y], v - outline[block, V]
    room = larger(load(trial, (UPPER, 0)) - abs(constant) - outline[block, TO_COME], 0.0)
    return ~above(room * room, (dy * dy - dv * dv / oscillator[GROUND]) * SAFETY**2)


@kernel
def try_strengths(
    oscillator: Array, ground: Array, outline: Array, trial: Array, ductility: float
) -> None:
    """Fill in FARTHEST for one oscillator at sixteen falling strengths.

    Its ductility is 1 + that over the strength.

    The lanes after the first that exceeds `ductility` are of no interest, and may be left
    unfinished.
    """
    blocks, first = len(outline) - 1, 0
    while first < blocks and outline[first + 1, SO_FAR] <= trial[UPPER, WIDTH - 1]:
        first += 1
    state: Group = fill(outline[first, V]), fill(outline[first, Y]), fill(outline[first, Y])
    store(trial, (FARTHEST, 0), fill(0.0))
    for block in range(first, blocks):
        beyond = above(load(trial, (FARTHEST, 0)), load(trial, (UPPER, 0)) * (ductility - 1))
        last = lowest_bit(beyond | 1 << (WIDTH - 1))
        quiet = outline[block, TO_COME] < trial[UPPER, last]
        if quiet and lowest_bit(_may_yield(oscillator, trial, state, outline, block)) > last:
            return
        for start in range(block * BLOCK, (block + 1) * BLOCK, _NOTED_EVERY):
            for n in range(_NOTED_EVERY):
                state = _trial_step(oscillator, trial, state, item(ground, (start + n,)))
            _note(trial, state)
    for _ in range(MAX_CYCLES):
        earlier = load(trial, (FARTHEST, 0))
        for _ in range(int(oscillator[CYCLE])):
            state = _trial_step(oscillator, trial, state, 0.0)
            _note(trial, state)
        if not above(load(trial, (FARTHEST, 0)) - earlier, load(trial, (UPPER, 0)) * SETTLED):
            return
