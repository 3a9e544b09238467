"""Better than greedy: swaps and seeded restarts among a shortlist of the library."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kspectra.kernels.fitting import fits
from kspectra.kernels.selection import Array, Indices, Quotas, moment_search, swap_search
from kspectra.selection.conditional import simulate_residuals
from kspectra.selection.search.han_seok_greedy import price
from kspectra.selection.search.problem import Batch, Block, Picks, Problem, Suite

SHORTLIST = 2000  # candidates; their Gram matrix takes 32 MB
MOST_SCATTER = 1.2  # the default suite's standard deviation over the greedy one's
# Where scale limits keep a suite from passing its code, the target is raised by these, in ln.
_LIFTS = (0.05, 0.1, 0.2, 0.35, 0.5, 1.0)
_RESTARTS_PER_SIMULATION = 50  # matching a variance costs about this many restarts of a mean
_WEIGHTS_TRIED = 5


def _simulated(problem: Problem, batch: Batch, target: int, trial: int) -> Array:
    random = np.random.default_rng([problem.seed, trial])
    at, result = batch.weights[target] > 0, np.zeros((problem.n, len(problem.periods)))
    result[:, at] = simulate_residuals(
        problem.periods[at], batch.sigma[target, at], problem.conditioning_period, problem.n, random
    )
    return result


class Ranking(NamedTuple):
    """Candidates for one target."""

    cost: Array
    rows: Indices
    is_pulse: Indices

    def cheapest(self, problem: Problem) -> "Ranking":
        """The shortlist. With a share of pulses they have half of it, so as not to be outranked."""
        order = np.argsort(self.cost, kind="stable")
        if problem.pulses is not None and 0 < problem.pulses < problem.n:
            halves = [order[self.is_pulse[order] == group][: SHORTLIST // 2] for group in (0, 1)]
            order = np.concatenate(halves)
        elif problem.pulses is not None:
            order = order[self.is_pulse[order] == (problem.pulses > 0)]
        return Ranking._make(field[order[:SHORTLIST]] for field in self)


def _cost_to_simulated(problem: Problem, batch: Batch, target: int, block: Block) -> Array:
    """Each candidate's distance from the nearest of the spectra simulated from the target."""
    shifts = _simulated(problem, batch, target, 0)
    shifts -= shifts @ batch.anchors[target][:, None]
    logs, weights, anchors = (np.tile(part[target], (problem.n, 1)) for part in batch[:3])
    return np.asarray(fits(block.logs, logs, shifts, weights, anchors)[0].min(axis=0))


def rank(problem: Problem, batch: Batch, block: Block) -> list[Ranking]:
    """For each target, the block's eligible candidates that lie nearest to it."""
    prices = price(problem, batch, block, np.zeros_like(batch.logs))
    ranked = []
    for target, eligible in enumerate(prices.within_limits & prices.wanted):
        cost = prices.cost[target]
        if problem.variance:
            cost = _cost_to_simulated(problem, batch, target, block)
        found = Ranking(cost[eligible], block.rows[eligible], block.is_pulse[eligible])
        ranked.append(found.cheapest(problem))
    return ranked


def shortlist(problem: Problem, picks: Picks, ranked: Sequence[list[Ranking]]) -> list[Indices]:
    """For each target, the rows of the best of all blocks and of the greedy picks, in order."""
    lists = []
    for picked, parts in zip(picks.rows, zip(*ranked, strict=True), strict=True):
        whole = Ranking._make(np.concatenate(fields) for fields in zip(*parts, strict=True))
        best = whole.cheapest(problem).rows
        lists.append(np.union1d(best, picked[picked >= 0]))
    return lists


def _part(block: Block, keep: Indices) -> Block:
    return Block._make(field[keep] for field in block)


def extract(lists: Sequence[Indices], block: Block) -> Block:
    """The block's candidates that are on any shortlist."""
    return _part(block, np.flatnonzero(np.isin(block.rows, np.concatenate(lists))))


def join(parts: Sequence[Block]) -> Block:
    """Blocks as one."""
    return Block._make(np.concatenate(fields) for fields in zip(*parts, strict=True))


def _quotas(problem: Problem, pool: Block) -> Quotas:
    return pool.events, problem.cap, pool.is_pulse


class _Swaps(NamedTuple):
    """The search by swaps for one target, from the greedy suite `start`."""

    problem: Problem
    residuals: Array  # (period, candidate), times the root of each period's weight
    quotas: Quotas
    start: Indices

    def best(self, scatter: float) -> Indices:
        """The suite of least misfit^2 + scatter * variance."""
        problem = self.problem
        draws = np.random.default_rng(problem.seed).random((problem.restarts or 0, problem.n, 2))
        fixed = len(problem.include)
        return swap_search(self.residuals, self.quotas, self.start, fixed, scatter, draws)

    def moments(self, suite: Indices) -> tuple[float, float]:
        """A suite's squared misfit, and the mean variance of its log spectra."""
        own = self.residuals[:, suite]
        return float((own.mean(axis=1) ** 2).sum()), float(own.var(axis=1).sum())

    def balanced(self) -> tuple[Indices, float]:
        """A closer mean than greedy's at about its scatter, and the weight that gave it.

        The weight starts at (misfit / sigma)^2 of the greedy suite, so that both count alike. It is
        moved if the result fits worse than greedy or scatters much more.
        """
        n = self.problem.n
        misfit, variance = self.moments(self.start)
        if variance < 1e-20:
            return (self.best(0.0) if n == 1 else self.start), 0.0
        weight, step = misfit / (variance * n / (n - 1)), 2.0
        for _ in range(_WEIGHTS_TRIED):
            suite = self.best(weight)
            new_misfit, new_variance = self.moments(suite)
            too_scattered = new_variance > MOST_SCATTER**2 * variance
            if not too_scattered and new_misfit <= misfit * (1 + 1e-12):
                return suite, weight
            weight, step = (weight * step if too_scattered else weight / step), step**0.7
        return self.start, 0.0


def _match_variance(
    problem: Problem,
    batch: Batch,
    target: int,
    pool: Block,
    start: Indices,
    gaps: Array,
    levels: Array,
) -> tuple[Indices, Array]:
    """The suite with the target's mean and variance (Jayaram et al. 2011), and its new levels."""
    at = batch.weights[target] > 0
    room = problem.log_limits[:, None] - levels
    if len(problem.scale_periods):
        room = np.zeros_like(room)
    aims = gaps, room, batch.weights[target, at], batch.sigma[target, at], problem.variance
    tried = []
    for trial in range(1 + (problem.restarts or 0) // _RESTARTS_PER_SIMULATION):
        suite = start.copy()
        simulated = np.ascontiguousarray(_simulated(problem, batch, target, trial)[:, at])
        moved, error = moment_search(
            *aims, _quotas(problem, pool), suite, len(problem.include), simulated
        )
        tried.append((error, suite, moved))
    return min(tried, key=lambda found: found[0])[1:]


def suites(
    problem: Problem, batch: Batch, target: int, picked: Indices, rows: Indices, pool: Block
) -> Iterator[Suite]:
    """The best suite from the shortlist `rows`; then, as long as the caller asks, stronger ones."""
    pool = _part(pool, np.searchsorted(pool.rows, rows))
    start = np.searchsorted(rows, picked)
    aim, weights, anchors = (part[target : target + 1] for part in batch[:3])
    fitted = fits(pool.logs, aim, np.zeros_like(aim), weights, anchors)[1][0]
    at = weights[0] > 0
    for lift in (0.0, *_LIFTS):
        levels = np.clip(fitted + lift, *problem.log_limits)
        gaps = np.ascontiguousarray((pool.logs.T + levels - aim.T - lift)[at])
        swaps = _Swaps(problem, gaps * np.sqrt(weights.T[at]), _quotas(problem, pool), start)
        moved, scatter = np.zeros(1), problem.scatter or 0.0
        if problem.variance:
            suite, moved = _match_variance(problem, batch, target, pool, start, gaps, levels)
        elif problem.scatter is None:
            suite, scatter = swaps.balanced()
        else:
            suite = swaps.best(scatter)
        yield Suite(rows[suite], pool.logs[suite], levels[suite] + moved, scatter)
