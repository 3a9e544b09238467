"""The order of the passes over a library, run at once on numpy arrays or laid out as a dask graph.

The library's chunks are joined into blocks of log spectra, once. Each pick is one task a block and
batch of targets, refining is two more, and only winners and shortlists leave a block.
"""

import itertools
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph

from kspectra.selection.search import han_seok_greedy, refinement
from kspectra.selection.search.final_suite import OUTPUTS, conclude
from kspectra.selection.search.problem import Problem, as_batch, as_block

_BLOCK_VALUES = 2**22  # 32 MiB
_BATCH = 32  # targets that share a pass


class _Now:
    """Runs each step at once."""

    def cut(self, array: Any, sizes: Sequence[int]) -> list[Any]:
        return np.split(array, np.cumsum(sizes)[:-1])

    def hold(self, value: Any) -> Any:
        return value

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(*arguments)


class _Later:
    """Notes each step as a task, and gives its key."""

    def __init__(self, token: str) -> None:
        self.token = token
        self.tasks: dict[Any, Any] = {}
        self.sources: list[Any] = []

    def cut(self, array: Any, sizes: Sequence[int]) -> list[Any]:
        chunks = (tuple(sizes), *((size,) for size in array.shape[1:]))
        lazy = (
            array.rechunk(chunks) if isinstance(array, da.Array) else da.from_array(array, chunks)
        )
        self.sources.append(lazy)
        return list(flatten(lazy.__dask_keys__()))

    def hold(self, value: Any) -> Any:
        """The key of a value that many tasks share."""
        key = f"select-problem-{self.token}"
        self.tasks[key] = (partial(_itself, value),)
        return key

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        key = (f"select-{function.__name__}-{self.token}", len(self.tasks))
        self.tasks[key] = (function, *arguments)
        return key


def _itself(value: Any) -> Any:
    return value


def _sizes(count: int, most: int) -> list[int]:
    return [min(most, count - at) for at in range(0, count, most)]


def _grouped(sizes: Sequence[int], room: int) -> list[list[int]]:
    """The positions of consecutive pieces, in groups that hold up to `room` records."""
    groups: list[list[int]] = []
    filled = room
    for index, size in enumerate(sizes):
        if filled + size > room:
            groups.append([])
            filled = 0
        groups[-1].append(index)
        filled += size
    return groups


def _blocks(steps: _Now | _Later, psa: Any, *columns: Any) -> list[Any]:
    most = max(1, _BLOCK_VALUES // (psa.shape[1] * psa.shape[2]))
    chunks = psa.chunks[0] if isinstance(psa, da.Array) else (len(psa),)
    sizes = [size for chunk in chunks for size in _sizes(chunk, most)]
    groups = _grouped(sizes, min(most, -(-len(psa) // 4)))  # a small library too is several blocks
    lengths = [sum(sizes[index] for index in group) for group in groups]
    starts = itertools.accumulate([0, *lengths[:-1]])
    pieces = steps.cut(psa, sizes)
    cut = [[None] * len(groups) if one is None else steps.cut(one, lengths) for one in columns]
    return [
        steps.run(as_block, start, [pieces[index] for index in group], *own)
        for start, group, *own in zip(starts, groups, *cut, strict=True)
    ]


def _passes(
    steps: _Now | _Later, problem: Problem, blocks: list[Any], targets: Sequence[Any]
) -> Any:
    """The greedy picks for a batch of targets, their refinement, and the results."""
    run, held, picks = steps.run, steps.hold(problem), None
    batch = run(as_batch, held, *targets)
    surveyed = [(block, run(han_seok_greedy.survey, held, batch, block)) for block in blocks]
    for _ in range(problem.n):
        offers = [run(han_seok_greedy.scan, held, batch, picks, *one) for one in surveyed]
        picks = run(han_seok_greedy.advance, picks, offers)
    if problem.restarts is None:
        return run(conclude, held, batch, picks)
    ranked = [run(refinement.rank, held, batch, block) for block in blocks]
    lists = run(refinement.shortlist, held, picks, ranked)
    parts = [run(refinement.extract, lists, block) for block in blocks]
    return run(conclude, held, batch, picks, lists, parts)


def _as_arrays(
    steps: _Later, problem: Problem, done: list[Any], sizes: list[int]
) -> dict[str, Any]:
    """A dask array for each result, over the one graph that they share."""
    core = {"pick": (problem.n,), "period": (int(problem.shown.sum()),)}
    shared = f"select-{steps.token}"
    graph = HighLevelGraph.from_collections(shared, steps.tasks, steps.sources)
    results = {}
    for output, (dims, blank) in OUTPUTS.items():
        name, get = f"select-{output}-{steps.token}", operator.itemgetter(output)
        layer: Any = {(name, at, *(0,) * len(dims)): (get, key) for at, key in enumerate(done)}
        own = HighLevelGraph({**graph.layers, name: layer}, {**graph.dependencies, name: {shared}})
        chunks = (tuple(sizes), *(core[dim] for dim in dims))
        results[output] = da.Array(own, name, chunks, meta=np.full((0,) * len(chunks), blank))
    return results


def search(problem: Problem, library: Sequence[Any], targets: Sequence[Any]) -> dict[str, Any]:
    """Each of `OUTPUTS`, with a row for each target.

    `library` holds psa (record, variant, period) and then the columns of `as_block`, any of which
    may be None. `targets` holds the arrays of `as_batch`.
    """
    lazy = any(isinstance(array, da.Array) for array in (*library, *targets))
    steps = _Later(tokenize(problem, *library, *targets)) if lazy else _Now()
    blocks, sizes = _blocks(steps, *library), _sizes(len(targets[0]), _BATCH)
    batches = zip(*(steps.cut(array, sizes) for array in targets), strict=True)
    done = [_passes(steps, problem, blocks, batch) for batch in batches]
    if isinstance(steps, _Later):
        return _as_arrays(steps, problem, done, sizes)
    return {name: np.concatenate([part[name] for part in done]) for name in OUTPUTS}
