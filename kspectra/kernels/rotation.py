"""Peaks of a horizontal pair of oscillator responses in every direction, a degree apart.

The response traces a curve in the plane, and its peak in a direction lies on the curve's convex
hull. Two far points P and Q of the curve span a parallelogram (+-P, +-Q) inside that hull; whatever
lies well within it is passed over. A point outside is tried only in the directions in which the
curve turns there.
"""

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.jit import inner, kernel
from kspectra.kernels.lanes import (
    WIDTH,
    Lanes,
    above,
    choose,
    fill,
    larger,
    load,
    lowest_bit,
    store,
)
from kspectra.kernels.recurrence import (
    BLOCK,
    DECAY,
    HALO,
    PHASE,
    Array,
    free_peak,
    replay,
    sampling_loss,
    scan,
    summit,
)

ANGLES = 180
SECTORS = 12  # of WIDTH degrees each; the last runs past 180
_WORTH_REPLAYING = 1.1  # times the best P or Q so far; any far point will do, but prunes less


def _directions(degrees: Array) -> Array:
    return np.round(np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]), 15)


DIRECTIONS = _directions(np.arange(SECTORS * WIDTH, dtype=float))
# Lane i lies just before sector i.
_EDGES = _directions(np.arange(-0.5, WIDTH**2 - 1, WIDTH, dtype=np.float64))


@inner
def _along(x: Array, y: Array, k: int, lane: int, cos: Lanes, sin: Lanes) -> Lanes:
    return cos * x[k, lane] + sin * y[k, lane]


@inner
def _try_point(
    x: Array, y: Array, k: int, lane: int, keep: float, refine: bool, best: Array, row: int
) -> None:
    """Raise the peaks in `best[row]` in those directions in which the curve turns at sample k."""
    cos, sin = load(_EDGES, (0, 0)), load(_EDGES, (1, 0))
    arriving = above(cos * (x[k, lane] - x[k - 1, lane]) + sin * (y[k, lane] - y[k - 1, lane]), 0.0)
    leaving = above(cos * (x[k + 1, lane] - x[k, lane]) + sin * (y[k + 1, lane] - y[k, lane]), 0.0)
    sectors = (arriving ^ leaving) | (arriving ^ (arriving >> 1)) | (leaving ^ (leaving >> 1))
    sectors &= (1 << SECTORS) - 1
    while sectors:
        start = lowest_bit(sectors) * WIDTH
        sectors &= sectors - 1
        cos, sin = load(DIRECTIONS, (0, start)), load(DIRECTIONS, (1, start))
        known, here = load(best, (row, start)), _along(x, y, k, lane, cos, sin)
        if not above(abs(here), known * keep):
            continue
        top = abs(here)
        m1, p1 = _along(x, y, k - 1, lane, cos, sin), _along(x, y, k + 1, lane, cos, sin)
        # As in `sampling_loss`, but from the second difference at this very point.
        may_win = above(top + 0.25 * abs(m1 + p1 - 2.0 * here), known)
        if refine and may_win & ~above((here - m1) * (p1 - here), 0.0):
            m3, m2 = _along(x, y, k - 3, lane, cos, sin), _along(x, y, k - 2, lane, cos, sin)
            p2, p3 = _along(x, y, k + 2, lane, cos, sin), _along(x, y, k + 3, lane, cos, sin)
            top = summit(m3, m2, m1, here, p1, p2, p3)
        store(best, (row, start), larger(top, known))


@inner
def _strongest_block(box_x: Array, box_y: Array, lane: int) -> int:
    found = 0
    for block in range(len(box_x)):
        if box_x[block, lane] + box_y[block, lane] > box_x[found, lane] + box_y[found, lane]:
            found = block
    return found


@inner
def _start_from_corners(notes: Array, live: int, best: Array, first_row: int) -> None:
    """Each oscillator's first peaks: those of its P and Q, which are rows 0 to 3 of `notes`."""
    for lane in range(live):
        for start in range(0, SECTORS * WIDTH, WIDTH):
            cos, sin = load(DIRECTIONS, (0, start)), load(DIRECTIONS, (1, start))
            at_p = abs(cos * notes[0, lane] + sin * notes[1, lane])
            at_q = abs(cos * notes[2, lane] + sin * notes[3, lane])
            store(best, (first_row + lane, start), larger(at_p, at_q))


@inner
def _try_last_point(x: float, y: float, best: Array, row: int) -> None:
    """The curve may end on its way out, where it does not turn."""
    for start in range(0, SECTORS * WIDTH, WIDTH):
        cos, sin = load(DIRECTIONS, (0, start)), load(DIRECTIONS, (1, start))
        store(best, (row, start), larger(abs(cos * x + sin * y), load(best, (row, start))))


@inner
def _try_free_vibration(
    x1: float, x0: float, y1: float, y0: float, decay: float, phase: float, best: Array, row: int
) -> None:
    """Raise the peaks by the free vibration that follows (x0, y0) and then (x1, y1)."""
    if phase == 0.0:
        return
    # No direction's amplitude exceeds this, and most free vibrations are far below every peak.
    lag, tilt = np.exp(-decay) / np.sin(phase), 1.0 / np.tan(phase)
    bound = x1 * x1 + y1 * y1 + (x1 * tilt - x0 * lag) ** 2 + (y1 * tilt - y0 * lag) ** 2
    for angle in range(ANGLES):
        known = best[row, angle]
        if bound > known**2:
            c, s = DIRECTIONS[0, angle], DIRECTIONS[1, angle]
            best[row, angle] = free_peak(c * x1 + s * y1, c * x0 + s * y0, decay, phase, known)


@kernel
def rotated_peaks(
    filters: Array, count: int, first: Array, second: Array, reach: Array, refine: bool
) -> Array:
    """Peaks of x cos t + y sin t for the first `count` oscillators, as (oscillator, degree).

    `first` and `second` are the streams of the two components, of one length. Columns from ANGLES
    on are scratch.
    """
    blocks = first.shape[1] // BLOCK
    state_x, state_y = np.empty((blocks + 1, 2, WIDTH)), np.empty((blocks + 1, 2, WIDTH))
    box_x, box_y = np.empty((blocks, WIDTH)), np.empty((blocks, WIDTH))
    x, y = np.empty((BLOCK + 2 * HALO, WIDTH)), np.empty((BLOCK + 2 * HALO, WIDTH))
    notes = np.empty((5, WIDTH))
    best = np.empty((count, SECTORS * WIDTH))
    for group in range(len(filters)):
        live = min(WIDTH, count - group * WIDTH)
        scan(filters, group, first, state_x, box_x)
        scan(filters, group, second, state_y, box_y)
        # Starting in the strong motion raises the bounds early, so that fewer blocks are replayed.
        origin = _strongest_block(box_x, box_y, live // 2)

        px = py = far = fill(0.0)  # P, the point farthest from rest
        for turn in range(blocks):
            block = (origin + turn) % blocks
            bx, by = load(box_x, (block, 0)), load(box_y, (block, 0))
            if above(bx * bx + by * by, far * _WORTH_REPLAYING):
                replay(filters, group, first, state_x, block, x)
                replay(filters, group, second, state_y, block, y)
                for k in range(HALO, BLOCK + HALO):
                    u, v = load(x, (k, 0)), load(y, (k, 0))
                    size = u * u + v * v
                    px, py = choose(size, far, u, px), choose(size, far, v, py)
                    far = larger(size, far)

        qx = qy = area = fill(0.0)  # Q, the point farthest from the line through P
        for turn in range(blocks):
            block = (origin + turn) % blocks
            bx, by = load(box_x, (block, 0)), load(box_y, (block, 0))
            if above(abs(px) * by + abs(py) * bx, area * _WORTH_REPLAYING):
                replay(filters, group, first, state_x, block, x)
                replay(filters, group, second, state_y, block, y)
                for k in range(HALO, BLOCK + HALO):
                    u, v = load(x, (k, 0)), load(y, (k, 0))
                    size = abs(px * v - py * u)
                    qx, qy = choose(size, area, u, qx), choose(size, area, v, qy)
                    area = larger(size, area)

        narrowest = area / (abs(px) + abs(py) + abs(qx) + abs(qy))  # no peak is smaller
        keep = 1.0 - sampling_loss(filters, group, reach, narrowest) if refine else fill(1.0)
        # The margins cover rounding in a flat curve.
        inside = area * keep * (1.0 - 1e-9) - far * 1e-12
        for index, value in enumerate((px, py, qx, qy, keep)):
            store(notes, (index, 0), value)
        _start_from_corners(notes, live, best, group * WIDTH)

        for turn in range(blocks):
            block = (origin + turn) % blocks
            bx, by = load(box_x, (block, 0)), load(box_y, (block, 0))
            corner = larger(
                abs(py + qy) * bx + abs(px + qx) * by, abs(py - qy) * bx + abs(px - qx) * by
            )
            if not above(corner, inside):
                continue
            replay(filters, group, first, state_x, block, x)
            replay(filters, group, second, state_y, block, y)
            for k in range(HALO, BLOCK + HALO):
                u, v = load(x, (k, 0)), load(y, (k, 0))
                outside = above(abs(px * v - py * u) + abs(qx * v - qy * u), inside)
                outside &= (1 << live) - 1
                while outside:
                    lane = lowest_bit(outside)
                    outside &= outside - 1
                    _try_point(x, y, k, lane, notes[4, lane], refine, best, group * WIDTH + lane)

        for lane in range(live):
            row = group * WIDTH + lane
            decay, phase = filters[group, DECAY, lane], filters[group, PHASE, lane]
            x1, x0 = state_x[blocks, 0, lane], state_x[blocks, 1, lane]
            y1, y0 = state_y[blocks, 0, lane], state_y[blocks, 1, lane]
            _try_last_point(x1, y1, best, row)
            _try_free_vibration(x1, x0, y1, y0, decay, phase, best, row)
    return best


@kernel
def place(best: Array, gain: Array, index: NDArray[np.intp], least: float, out: Array) -> None:
    """Copy peaks, times their gain, to their rows of `out`. Those below `least` become zero."""
    for row in range(len(index)):
        source, target, factor = best[row], out[index[row]], gain[row]
        for angle in range(ANGLES):
            target[angle] = source[angle] * factor if source[angle] * factor >= least else 0.0
