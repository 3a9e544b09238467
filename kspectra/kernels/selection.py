"""The searches by swaps that refine a selection. Residuals are laid out (period, candidate)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspectra.kernels.jit import inner, kernel

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
# Each candidate's event (-1 if unknown), the most picks from one event, and each candidate's group.
# A swap stays within a group, so that a suite keeps its number of each.
Quotas = tuple[Indices, int, Indices]

_GAIN = 1e-13  # the least fall in cost that counts, so that rounding cannot keep a search going


@inner
def _admits(suite: Indices, slot: int, candidate: int, quotas: Quotas) -> bool:
    """Whether the candidate may take the slot.

    It must be in no other and of the slot's group, and its event must have room.
    """
    events, cap, groups = quotas
    if groups[candidate] != groups[suite[slot]]:
        return False
    same = 0
    for j in range(len(suite)):
        if j != slot:
            if suite[j] == candidate:
                return False
            same += events[suite[j]] == events[candidate]
    return bool(same < cap or events[candidate] == -1)


@inner
def _products(x: Array, gram: Array, known: Any, k: int) -> Any:
    """Row k of the Gram matrix, worked out when it is first needed."""
    row = gram[k]
    if not known[k]:
        known[k] = True
        row[:] = 0.0
        for p in range(len(x)):
            values, own = x[p], x[p, k]
            for c in range(len(row)):
                row[c] += own * values[c]
    return row


@inner
def _copy(source: Indices, target: Indices) -> None:
    """As a slice assignment, without its checks for overlap and broadcasting."""
    for j in range(len(source)):
        target[j] = source[j]


@inner
def _sums_of_squares(x: Array) -> Array:
    squares = np.zeros(x.shape[1])
    for p in range(len(x)):
        for c in range(len(squares)):
            squares[c] += x[p, c] * x[p, c]
    return squares


@inner
def _shake(
    suite: Indices, fixed: int, draw: Array, share: float, count: int, quotas: Quotas
) -> None:
    """Give about this share of the free slots to some of `count` candidates, drawn at random."""
    for j in range(fixed, len(suite)):
        candidate = int(draw[j, 1] * count)
        if draw[j, 0] < share and _admits(suite, j, candidate, quotas):
            suite[j] = candidate


@inner
def _products_with_sum(x: Array, gram: Array, known: Any, suite: Indices, along: Array) -> None:
    """Fill `along` with each candidate's product with S, the sum over the suite."""
    along[:] = 0.0
    for j in range(len(suite)):
        row = _products(x, gram, known, suite[j])
        for c in range(len(along)):
            along[c] += row[c]


@kernel
def swap_search(
    x: Array, quotas: Quotas, start: Indices, fixed: int, scatter: float, draws: Array
) -> Indices:
    """The best suite found by swaps from `start`, and from the best so far shaken by each draw.

    `x` holds weighted residuals. With S their sum over the suite and Q the sum of their squares,
    the cost is (1 - scatter) S.S / n^2 + scatter Q / n, so that from the Gram matrix a swap is
    priced in one step, whatever the number of periods. The first `fixed` slots stay.
    """
    count, n = x.shape[1], len(start)
    gram, known = np.empty((count, count)), np.zeros(count, np.bool_)
    of_sum, of_squares = (1 - scatter) / n**2, scatter / n
    squares, along = _sums_of_squares(x), np.zeros(count)
    best, suite, lowest = start.copy(), start.copy(), np.inf
    for trial in range(len(draws) + 1 if fixed < n else 0):
        _copy(best, suite)
        if trial:
            _shake(suite, fixed, draws[trial - 1], (trial % 8 + 1) / 8, count, quotas)
        _products_with_sum(x, gram, known, suite, along)
        slot, settled = n - 1, 0
        while settled < n - fixed:
            slot = slot + 1 if slot + 1 < n else fixed
            old = new = suite[slot]
            row = gram[old]
            least = (
                2 * of_sum * (along[old] - row[old]) + (of_sum + of_squares) * squares[old] - _GAIN
            )
            for c in range(count):
                cost = 2 * of_sum * (along[c] - row[c]) + (of_sum + of_squares) * squares[c]
                if cost < least and _admits(suite, slot, c, quotas):
                    least, new = cost, c
            settled = settled + 1 if new == old else 1
            if new != old:
                suite[slot], added = new, _products(x, gram, known, new)
                for c in range(count):
                    along[c] += added[c] - row[c]
        total = 0.0
        for j in range(n):
            total += of_sum * along[suite[j]] + of_squares * squares[suite[j]]
        if total < lowest - _GAIN:
            lowest = total
            _copy(suite, best)
    return best


@inner
def _moment_error(
    first: float, second: float, value: float, n: int, sigma: float, weight: float
) -> Any:
    """Squared errors of mean and standard deviation (Jayaram et al. 2011).

    `first` and `second` are the other records' sum and sum of squares.
    """
    mean = (first + value) * (1 / n)
    spread = np.sqrt(abs(second + value * value - n * mean * mean) * (1 / (n - 1)))
    return mean * mean + weight * (spread - sigma) ** 2


@inner
def _sum_the_others(
    y: Array, suite: Indices, levels: Array, slot: int, first: Array, second: Array
) -> None:
    """Fill in, by period, the sum and the sum of squares of the records in the other slots."""
    first[:], second[:] = 0.0, 0.0
    for p in range(len(y)):
        for other in range(len(suite)):
            value = (y[p, suite[other]] + levels[other]) * (other != slot)
            first[p] += value
            second[p] += value * value


@inner
def _add_distances(y: Array, moved: Array, weights: Array, simulated: Array, cost: Array) -> None:
    """Add each candidate's squared distance from a simulated spectrum to its cost."""
    for p in range(len(y)):
        row, w, aim = y[p], weights[p], simulated[p]
        for c in range(len(cost)):
            cost[c] += w * (row[c] + moved[c] - aim) ** 2


@inner
def _add_moment_errors(y: Array, moved: Array, others: Any, goal: Any, cost: Array) -> None:
    """Add to each candidate's cost the suite's error, were it to join the others."""
    (first, second), (n, weights, sigma, weight) = others, goal
    for p in range(len(y)):
        row, w, total, squares, spread = y[p], weights[p], first[p], second[p], sigma[p]
        for c in range(len(cost)):
            cost[c] += w * _moment_error(total, squares, row[c] + moved[c], n, spread, weight)


@inner
def _best_level(
    y: Array, own: int, level: float, room: Array, others: Any, goal: Any
) -> tuple[float, float]:
    """The level within its room at which candidate `own` leaves the least error, and that error."""
    (first, second), (n, weights, sigma, weight) = others, goal
    error, step = np.inf, 0.0
    for attempt in range(25):  # up, then down, in ever shorter steps
        tried, found = min(max(level + step, room[0, own]), room[1, own]), 0.0
        for p in range(len(y)):
            value = y[p, own] + tried
            found += weights[p] * _moment_error(first[p], second[p], value, n, sigma[p], weight)
        if found < error:
            level, error = tried, found
        step = 0.2 if attempt == 0 else -step if step > 0 else -0.6 * step
    return level, error


@kernel
def moment_search(
    y: Array,
    room: Array,
    weights: Array,
    sigma: Array,
    weight: float,
    quotas: Quotas,
    suite: Indices,
    fixed: int,
    simulated: Array,
) -> tuple[Array, float]:
    """Give `suite` the target's mean and variance; return each slot's level and the error left.

    `y` is ln(fitted spectrum / target). A slot's level is added to it, within the candidate's
    `room` (2, candidate). Each slot first takes the candidate nearest its `simulated` spectrum;
    swaps and changes of level follow.
    """
    (periods, count), n = y.shape, len(suite)
    levels, cost, moved = np.zeros(n), np.empty(count), np.empty(count)
    first, second, error = np.empty(periods), np.empty(periods), np.inf
    others, goal = (first, second), (n, weights, sigma, weight)
    for sweep in range(12):
        before = error
        for j in range(n):
            if sweep == 0:
                for p in range(periods):
                    levels[j] += weights[p] * simulated[j, p]
            _sum_the_others(y, suite, levels, j, first, second)
            for c in range(count):
                moved[c] = min(max(levels[j], room[0, c]), room[1, c])
            cost[:] = 0.0
            if j >= fixed:
                if sweep == 0:
                    _add_distances(y, moved, weights, simulated[j], cost)
                else:
                    _add_moment_errors(y, moved, others, goal, cost)
            for c in range(count):
                if cost[c] < cost[suite[j]] - _GAIN and _admits(suite, j, c, quotas):
                    suite[j] = c
            levels[j] = moved[suite[j]]
            if sweep:
                levels[j], error = _best_level(y, suite[j], levels[j], room, others, goal)
        if error > 0.999 * before:
            break
    return levels, error
