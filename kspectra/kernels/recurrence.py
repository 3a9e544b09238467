"""Sixteen oscillators stepped through time together, and the true peak between their samples.

Every method and response quantity is the same recurrence with its own coefficients and four input
streams:

    y[n + 1] = a1 y[n] + a2 y[n - 1] + b0 s0[n] + b1 s1[n] + b2 s2[n] + b3 s3[n]

Peaks under a band-limited record need only two streams and b0 = 1, which is three multiply-adds a
step.

No history is kept. One scan notes the state at the start of each block of steps and the block's
largest value; the few blocks that can hold a peak are then replayed and searched.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    choose,
    fill,
    fma,
    item,
    larger,
    load,
    smaller,
    store,
)

Array = NDArray[np.float64]

BLOCK = 64  # steps between saved states
HALO = 3  # samples on each side of a peak that its interpolation needs
# Rows of a group's coefficients; the last two are per step.
A1, A2, B0, B1, B2, B3, DECAY, PHASE = range(8)
LARGEST_LOSS = 0.12  # of a peak to sampling; eight samples a cycle lose 7.6 %


@inner
def _coefficients(filters: Array, group: int) -> tuple[Lanes, ...]:
    return (
        load(filters, (group, A1, 0)),
        load(filters, (group, A2, 0)),
        load(filters, (group, B0, 0)),
        load(filters, (group, B1, 0)),
        load(filters, (group, B2, 0)),
        load(filters, (group, B3, 0)),
    )


@inner
def _step(c: tuple[Lanes, ...], streams: Array, n: int, now: Lanes, before: Lanes) -> Lanes:
    if len(streams) == 2:
        return fma(
            c[A1], now, fma(c[A2], before, fma(c[B1], item(streams, (1, n)), item(streams, (0, n))))
        )
    drive = fma(c[B1], item(streams, (1, n)), c[B0] * item(streams, (0, n)))
    drive = fma(c[B2], item(streams, (2, n)), drive)
    jump = item(streams, (3, n))
    if jump != 0.0:  # only at the two ends of a piecewise-linear record
        drive = fma(c[B3], jump, drive)
    return fma(c[A1], now, fma(c[A2], before, drive))


@inner
def scan(filters: Array, group: int, streams: Array, states: Array, boxes: Array) -> Lanes:
    """Fill each block's starting state and largest |y|, and return the largest of all.

    A block's own samples begin HALO steps after its saved state, so that a replay yields their
    neighbours.
    """
    c = _coefficients(filters, group)
    now = before = overall = fill(0.0)
    for n in range(HALO):
        now, before = _step(c, streams, n, now, before), now
    store(states, (0, 0, 0), overall)
    store(states, (0, 1, 0), overall)
    for block in range(len(boxes)):
        first, end = block * BLOCK + HALO, (block + 1) * BLOCK
        now, before = _step(c, streams, first, now, before), now
        peak = abs(now)
        for n in range(first + 1, end, 2):  # in pairs, which spares swapping the two states
            before = _step(c, streams, n, now, before)
            now = _step(c, streams, n + 1, before, now)
            peak = larger(peak, larger(abs(before), abs(now)))
        store(states, (block + 1, 0, 0), now)
        store(states, (block + 1, 1, 0), before)
        for n in range(end, end + HALO):
            now, before = _step(c, streams, n, now, before), now
            peak = larger(peak, abs(now))
        store(boxes, (block, 0), peak)
        overall = larger(overall, peak)
    return overall


@kernel
def replay(
    filters: Array, group: int, streams: Array, states: Array, block: int, history: Array
) -> None:
    """Write a block's samples, with HALO more on each side, into `history`."""
    c = _coefficients(filters, group)
    now, before = load(states, (block, 0, 0)), load(states, (block, 1, 0))
    for k in range(BLOCK + 2 * HALO):
        now, before = _step(c, streams, block * BLOCK + k, now, before), now
        store(history, (k, 0), now)


@inner
def summit(m3: Lanes, m2: Lanes, m1: Lanes, y: Lanes, p1: Lanes, p2: Lanes, p3: Lanes) -> Lanes:
    """|y| at the turning point of the polynomial through seven samples, whose middle one turns."""
    o1, o2, o3 = p1 - m1, p2 - m2, p3 - m3
    e1, e2, e3 = (p1 - y) + (m1 - y), (p2 - y) + (m2 - y), (p3 - y) + (m3 - y)
    c1 = o1 * (3 / 4) - o2 * (3 / 20) + o3 * (1 / 60)
    c2 = e1 * (3 / 4) - e2 * (3 / 40) + e3 * (1 / 180)
    c3 = o2 * (1 / 6) - o1 * (13 / 48) - o3 * (1 / 48)
    c4 = e2 * (1 / 12) - e1 * (13 / 48) - e3 * (1 / 144)
    c5 = o1 * (1 / 48) - o2 * (1 / 60) + o3 * (1 / 240)
    c6 = e1 * (1 / 48) - e2 * (1 / 120) + e3 * (1 / 720)
    t = smaller(larger(o1 / (e1 * -2.0), -1.0), 1.0)  # the parabola's vertex, then one Newton step
    slope = c1 + t * (2.0 * c2 + t * (3.0 * c3 + t * (4.0 * c4 + t * (5.0 * c5))))
    bend = 2.0 * c2 + t * (6.0 * c3 + t * (12.0 * c4))
    t = smaller(larger(t - slope / bend, -1.0), 1.0)
    top = y + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * (c5 + t * c6)))))
    return choose((y - m1) * (p1 - y), 0.0, abs(y), larger(abs(top), abs(y)))


@inner
def sampling_loss(filters: Array, group: int, reach: Array, peak: Lanes) -> Lanes:
    """Twice the share of a peak that can hide between samples: 1/8 of its second difference.

    `reach` is the largest magnitude in each stream.
    """
    c = _coefficients(filters, group)
    drive = (
        abs(c[B0]) * reach[0]
        + abs(c[B1]) * reach[1]
        + abs(c[B2]) * reach[2]
        + abs(c[B3]) * reach[3]
    )
    return smaller((abs(1.0 - c[A1] - c[A2]) + drive / peak) * 0.25, LARGEST_LOSS)


@inner
def free_peak(now: float, before: float, decay: float, phase: float, known: float) -> float:
    """The larger of `known` and the first turning point of the free vibration after two samples."""
    if phase == 0.0:
        return known
    other = (now * math.cos(phase) - math.exp(-decay) * before) / math.sin(phase)
    if now * now + other * other <= known * known:
        return known
    angle = math.atan2(other * phase - decay * now, now * phase + decay * other) % math.pi
    return max(
        known,
        math.exp(-decay * angle / phase) * abs(now * math.cos(angle) + other * math.sin(angle)),
    )


@kernel
def peaks(filters: Array, streams: Array, reach: Array, refine: bool) -> Array:
    """The peak |y| of every oscillator, free vibration included, as (group, lane)."""
    blocks = streams.shape[1] // BLOCK
    states = np.empty((blocks + 1, 2, WIDTH))
    boxes = np.empty((blocks, WIDTH))
    h = np.empty((BLOCK + 2 * HALO, WIDTH))
    out = np.empty((len(filters), WIDTH))
    for group in range(len(filters)):
        best = scan(filters, group, streams, states, boxes)
        floor = best * (1.0 - sampling_loss(filters, group, reach, best))
        for block in range(blocks if refine else 0):
            if not above(load(boxes, (block, 0)), floor):
                continue
            replay(filters, group, streams, states, block, h)
            for k in range(HALO, BLOCK + HALO):
                m1, y, p1 = load(h, (k - 1, 0)), load(h, (k, 0)), load(h, (k + 1, 0))
                high = above(abs(y), floor)
                if high and high & ~above((y - m1) * (p1 - y), 0.0):
                    m3, m2 = load(h, (k - 3, 0)), load(h, (k - 2, 0))
                    p2, p3 = load(h, (k + 2, 0)), load(h, (k + 3, 0))
                    best = larger(summit(m3, m2, m1, y, p1, p2, p3), best)
        store(out, (group, 0), best)
        for lane in range(WIDTH):
            decay, phase = filters[group, DECAY, lane], filters[group, PHASE, lane]
            now, before = states[blocks, 0, lane], states[blocks, 1, lane]
            out[group, lane] = free_peak(now, before, decay, phase, out[group, lane])
    return out


@kernel
def histories(filters: Array, streams: Array, first: int, stride: int, count: int) -> Array:
    """`count` values of y, every `stride` steps from step `first`, as (group, sample, lane)."""
    out = np.empty((len(filters), count, WIDTH))
    for group in range(len(filters)):
        c = _coefficients(filters, group)
        now = before = fill(0.0)
        done = 0
        for k in range(count):
            for n in range(done, first + k * stride):
                now, before = _step(c, streams, n, now, before), now
            done = first + k * stride
            store(out, (group, k, 0), now)
    return out
