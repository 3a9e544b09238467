"""The method of Han & Seok (2011), eq. 16 to 22, in passes over the blocks of a library.

Let x be a record's log residual from the target once it is scaled. By eq. 19 to 21 its factor is
the one that would fit it to the target alone, and eq. 18 (or 22) is least for the record that makes
|S + x| least, where S sums the residuals of those already picked. Each step is so a search for a
nearest neighbour, which blocks do apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspectra.kernels.fitting import Array, Indices, fits
from kspectra.selection.search import bounds
from kspectra.selection.search.problem import OF_EACH_PICK, Batch, Block, Mask, Picks, Problem

_WORTH_BOUNDING = 2000  # candidates in a block


class Prices(NamedTuple):
    """By target and candidate."""

    cost: Array  # eq. 18, or 22 without scaling
    levels: Array  # ln s, by eq. 21
    within_limits: Mask
    wanted: Mask  # it passes the filters


def _admitted(batch: Batch, block: Block) -> Mask:
    if block.admitted[0] == -1:  # there are no filters
        return np.ones((len(batch.logs), len(block.rows)), bool)
    return np.asarray((block.admitted >> batch.ground[:, None]) & 1, bool)


def _prices(problem: Problem, batch: Batch, block: Block, cost: Array, levels: Array) -> Prices:
    low, high = problem.log_limits
    excluded = np.isin(block.rows // problem.variants, problem.exclude)
    wanted = _admitted(batch, block) & (block.sound & ~excluded & (block.is_pulse >= 0))
    if problem.usable_only:
        wanted &= ~(block.frequency * batch.longest[:, None] > 1 + 1e-9)
    return Prices(cost, levels, block.sound & (levels >= low) & (levels <= high), wanted)


def price(problem: Problem, batch: Batch, block: Block, shifts: Array) -> Prices:
    """What each candidate would cost, added to picks whose residuals sum to `shifts`."""
    cost, levels = fits(block.logs, batch.logs, shifts, batch.weights, batch.anchors)
    return _prices(problem, batch, block, cost, levels)


class Survey(NamedTuple):
    """A block's first prices for a single target, and what bounds its later ones."""

    prices: Prices
    outline: bounds.Outline


def survey(problem: Problem, batch: Batch, block: Block) -> Survey | None:
    """None for a small block; and for several targets, which share one reading of the block."""
    if len(batch.logs) > 1 or len(block.rows) < _WORTH_BOUNDING:
        return None
    of_target = batch.logs[0], batch.weights[0], batch.anchors[0]
    cost, levels, outline = bounds.outline(block.logs, *of_target)
    return Survey(_prices(problem, batch, block, cost[None], levels[None]), outline)


def _cheapest_by_bounds(
    batch: Batch, block: Block, outline: bounds.Outline, shifts: Array, allowed: Mask
) -> tuple[Indices, Array]:
    """The cheapest allowed candidate and its cost. Only those that could be it are priced."""

    def exact(chosen: Indices) -> Array:
        return fits(block.logs, batch.logs, shifts, batch.weights, batch.anchors, chosen)[0][0]

    if not allowed.any():
        return np.zeros(1, np.int64), np.full(1, np.inf)
    least, likely = bounds.least_costs(outline, shifts[0], batch.weights[0])
    likely[~allowed[0]] = np.inf
    guess = likely.argmin(axis=0, keepdims=True)
    (to_beat,) = exact(guess)
    is_contender = allowed[0] & (least <= np.float32(to_beat * (1 + 1e-6) + 1e-12))
    is_contender[guess] = True
    contenders = np.flatnonzero(is_contender)
    cost = exact(contenders)
    return contenders[cost.argmin(axis=0, keepdims=True)], cost.min(keepdims=True)


def _summed_residuals(problem: Problem, batch: Batch, picks: Picks | None) -> Array:
    if picks is None:
        return np.zeros_like(batch.logs)
    # With a weight w on scatter the cost is (1 - w) |S + x|^2 / j^2 + w |x|^2 / j: S counts for
    # less.
    scatter, done = problem.scatter or 0.0, picks.rows.shape[1]
    share = (1 - scatter) / (1 + scatter * done)
    residuals = batch.logs[:, None] - picks.logs - picks.levels[..., None]
    return np.asarray(share * residuals.sum(axis=1))


def _allowed(problem: Problem, picks: Picks | None, block: Block, prices: Prices) -> Mask:
    """The candidates that the next pick may be."""
    done = 0 if picks is None else picks.rows.shape[1]
    if done < len(problem.include):
        return np.asarray(
            prices.within_limits & (block.rows // problem.variants == problem.include[done])
        )
    allowed = prices.within_limits & prices.wanted
    if problem.pulses is not None:
        # The pulses come first: they are the scarcer, and the others can make up for them.
        so_far = np.zeros(len(allowed)) if picks is None else (picks.is_pulse == 1).sum(axis=1)
        allowed &= block.is_pulse == (so_far < problem.pulses)[:, None]
    if picks is None:
        return allowed
    in_block = (picks.rows >= block.rows[0]) & (picks.rows <= block.rows[-1])
    allowed[np.nonzero(in_block)[0], picks.rows[in_block] - block.rows[0]] = False
    if done < problem.cap:
        return allowed
    of_same_event = (picks.events[:, :, None] == picks.events[:, None]).sum(axis=2)
    for target, pick in np.argwhere((of_same_event >= problem.cap) & (picks.events != -1)):
        allowed[target] &= block.events != picks.events[target, pick]
    return allowed


def _tally(batch: Batch, block: Block, prices: Prices) -> tuple[Indices, Indices, Array]:
    """The last three fields of `Picks`, for one block."""
    eligible = (prices.within_limits & prices.wanted).sum(axis=1)
    unusable = _admitted(batch, block) & ~block.sound
    least = prices.levels.min(axis=1, where=prices.wanted, initial=np.inf)
    greatest = prices.levels.max(axis=1, where=prices.wanted, initial=-np.inf)
    return (
        eligible,
        np.stack([unusable.sum(axis=1), block.rows[unusable.argmax(axis=1)]], axis=1),
        np.stack([least, greatest], axis=1),
    )


def scan(
    problem: Problem, batch: Batch, picks: Picks | None, block: Block, surveyed: Survey | None
) -> tuple[Array, Picks]:
    """The block's best next pick for each target, and its cost. Of equal ones the first wins."""
    shifts = _summed_residuals(problem, batch, picks)
    prices = price(problem, batch, block, shifts) if surveyed is None else surveyed.prices
    allowed = _allowed(problem, picks, block, prices)
    if surveyed is None:
        cost = np.where(allowed, prices.cost, np.inf)
        best, least = cost.argmin(axis=1), cost.min(axis=1)
    else:
        best, least = _cheapest_by_bounds(batch, block, surveyed.outline, shifts, allowed)
    rows = np.where(least < np.inf, block.rows[best], -1)
    levels = prices.levels[np.arange(len(best)), best]
    found = rows, block.logs[best], levels, block.events[best], block.is_pulse[best]
    tally = _tally(batch, block, prices) if picks is None else picks[OF_EACH_PICK:]
    return least, Picks._make([*(part[:, None] for part in found), *tally])


def advance(picks: Picks | None, found: Sequence[tuple[Array, Picks]]) -> Picks:
    """The picks with the best of the blocks' added. Of equal blocks the first wins."""
    costs, by_block = zip(*found, strict=True)
    best = np.argmin(costs, axis=0)
    targets = np.arange(len(best))
    offers = Picks._make(np.stack(parts) for parts in zip(*by_block, strict=True))
    new = [part[best, targets] for part in offers[:OF_EACH_PICK]]
    if picks is not None:
        grown = [
            np.concatenate(pair, axis=1) for pair in zip(picks[:OF_EACH_PICK], new, strict=True)
        ]
        return Picks._make([*grown, *picks[OF_EACH_PICK:]])
    counts = offers.unusable[..., 0]
    example = offers.unusable[np.argmax(counts > 0, axis=0), targets, 1]
    unusable = np.stack([counts.sum(axis=0), example], axis=1)
    reach = np.stack([offers.reach[..., 0].min(axis=0), offers.reach[..., 1].max(axis=0)], axis=1)
    return Picks._make([*new, offers.eligible.sum(axis=0), unusable, reach])
