"""A selection as plain arrays: its settings, the library in blocks, and the targets in batches."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kspectra.errors import KspectraError
from kspectra.kernels.selection import Array, Indices
from kspectra.model import axes
from kspectra.model.interpolation import between, check_ordinates
from kspectra.selection.code_rules.rules import Rules

Mask = NDArray[np.bool_]
_TILE = 512  # records


@dataclass(frozen=True)
class Problem:
    """What is the same for every block and target."""

    n: int
    periods: Array  # of the library, as far as they are read
    shown: Mask  # those in the period range
    known: Array  # the target's periods
    weights: Array
    scale: bool
    scale_periods: Array  # a record gets the target's mean over these; if none, the best fit
    limits: tuple[float, float]
    variants: int  # the candidates that a record gives, in consecutive rows
    cap: int
    pulses: int | None  # how many of the picks must be pulses; None for any number
    include: Indices
    exclude: Indices
    usable_only: bool
    scatter: float | None  # None to choose it from the greedy suite
    variance: float
    conditioning_period: float | None
    restarts: int | None  # None for the greedy method
    seed: int
    rules: Rules | None
    margin: float
    skip: bool
    removals: str  # what the filters removed, for an error's message

    @property
    def aim(self) -> float:
        """The multiple of the target that the code asks for."""
        return 1.0 if self.rules is None else self.rules.level

    @property
    def log_limits(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.limits)


class Block(NamedTuple):
    """Candidates, ready for any target."""

    rows: Indices
    logs: Array  # (candidate, period)
    events: Indices
    sound: Mask  # every ordinate is positive
    frequency: Array  # the lowest usable one
    admitted: Indices  # a bit for each class of ground that it may serve
    is_pulse: Indices  # 1, 0, or -1 for unknown; all 0 if no share of pulses is asked


class Batch(NamedTuple):
    """Targets, one a row."""

    logs: Array
    weights: Array
    anchors: Array  # the weights by which a scale factor is fitted; zero without scaling
    longest: Array
    given: Array  # at the target's own periods
    sigma: Array
    code_ends: Array
    sound: Mask
    ground: Indices  # the bit of `Block.admitted` that counts


class Picks(NamedTuple):
    """For each target, the candidates picked (row -1 for none), and a tally of the library."""

    rows: Indices  # (target, pick)
    logs: Array
    levels: Array  # ln s
    events: Indices
    is_pulse: Indices
    eligible: Indices
    unusable: Indices  # (target, 2): how many, and the row of one
    reach: Array  # (target, 2): the least and greatest ln s that any candidate needs


OF_EACH_PICK = Picks._fields.index("eligible")  # so many fields of `Picks` precede the tally


class Suite(NamedTuple):
    """The picks for one target."""

    rows: Indices
    logs: Array  # (pick, period), unscaled
    levels: Array
    scatter: float  # the weight on scatter with which they were found


def event_numbers(events: Any) -> Indices:
    """A number for each event's name that is the same in every block; -1 where it is unknown."""
    events = np.asarray(events)
    codes, names = pd.factorize(events.astype(object) if events.dtype.kind in "SUT" else events)
    hashes = pd.util.hash_array(np.asarray(names), categorize=False)
    numbers = (hashes >> np.uint64(1)).astype(np.int64)
    numbers[np.asarray(names, object) == ""] = -1
    return np.append(numbers, -1)[codes]


def _logs_of(pieces: Sequence[Array]) -> tuple[Array, Mask]:
    """The log spectra, and whether each is finite. A tile is checked while it is in the cache."""
    _, variants, periods = pieces[0].shape
    count, done = variants * sum(map(len, pieces)), 0
    logs, totals, ones = np.empty((count, periods)), np.empty(count), np.ones(periods)
    for piece in pieces:
        for start in range(0, len(piece), _TILE):
            tile = piece[start : start + _TILE].reshape(-1, periods)
            own = slice(done, done + len(tile))
            totals[own] = np.log(tile, out=logs[own], dtype=float) @ ones
            done = own.stop
    return logs, np.isfinite(totals)


def as_block(
    start: int, pieces: Sequence[Array], events: Any, frequency: Any, admitted: Any, is_pulse: Any
) -> Block:
    """A block from consecutive pieces (record, variant, period), the first at record `start`."""
    variants = pieces[0].shape[1]
    with np.errstate(all="ignore"):
        logs, sound = _logs_of(pieces)
    logs[~sound] = 0

    def each(values: Any, default: float) -> Any:
        return np.full(len(sound), default) if values is None else np.repeat(values, variants)

    return Block(
        rows=start * variants + np.arange(len(sound)),
        logs=logs,
        events=each(None if events is None else event_numbers(events), -1),
        sound=sound,
        frequency=each(frequency, 0.0).astype(float),
        admitted=each(admitted, -1),
        is_pulse=np.nan_to_num(each(is_pulse, 0.0), nan=-1).astype(np.int64),
    )


def _weights(problem: Problem, low: Array, high: Array) -> Array:
    weights = problem.weights * ((problem.periods >= low) & (problem.periods <= high))
    if np.count_nonzero(weights, axis=1).min() < 1 + problem.scale:
        raise KspectraError(
            "Too few of the spectra's periods count; widen period_range, or weight more of them."
        )
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _anchors(problem: Problem, weights: Array) -> Array:
    if not problem.scale:
        return np.zeros_like(weights)
    if not len(problem.scale_periods):
        return weights
    is_anchor = np.isin(problem.periods, problem.scale_periods)
    return np.asarray(np.ones_like(weights) * is_anchor / is_anchor.sum())


def _sigma(problem: Problem, sigma: Array, sound: Mask) -> Array:
    new, old = (np.log(np.maximum(periods, 1e-3)) for periods in (problem.periods, problem.known))
    spread = np.array([np.interp(new, old, row) for row in sigma])
    if problem.variance:
        used = spread[sound][:, problem.shown] + 1e-300  # a sigma of zero is sound
        check_ordinates(problem.periods[problem.shown], used, "The target's sigma_ln", "correct it")
    return spread


def as_batch(problem: Problem, given: Array, sigma: Array, ends: Array, ground: Indices) -> Batch:
    """Targets on the library's periods. `ends` is as `Ranges.marks` gives it."""
    periods, ends = problem.periods, axes.canonical(ends)
    weights = _weights(problem, ends[:, :1], ends[:, 1:2])
    needed = problem.shown | np.isin(periods, problem.scale_periods)
    values = between(problem.known, given, periods[needed])
    if not problem.skip:
        check_ordinates(periods[needed], values, "The target", "correct it, or narrow period_range")
    sound: Any = ((values > 0) & (values < np.inf)).all(axis=1)
    logs = np.zeros_like(weights)
    logs[:, needed] = np.log(problem.aim * np.where(sound[:, None], values, 1))
    return Batch(
        logs=logs,
        weights=weights,
        anchors=_anchors(problem, weights),
        longest=ends[:, 1],
        given=given,
        sigma=_sigma(problem, sigma, sound),
        code_ends=ends[:, 2:],
        sound=sound,
        ground=ground[:, 0],
    )
