"""The one way from labelled data to a kernel.

Extra dimensions, scalar coordinates, any order of axes and any chunking are dealt with here, once:
`map_blocks` hands a function whole blocks, and `map_cases` one case at a time; `motions` builds on
them for records. Lazy input gives lazy output, and numpy input numpy output.

The function should be defined at module level (bind its settings with `functools.partial`), so that
graphs pickle small and have the same keys in every process.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from kspectra.errors import KspectraError
from kspectra.model.assembling import indexes_of, is_lazy, values_of
from kspectra.model.chunking import SUITE_DIMS, chunk_bytes, chunked
from kspectra.model.passing_labels import with_passing_labels

Dims = tuple[str, ...]
Chunks = dict[Hashable, tuple[int, ...]]
# Each array with its core dimensions, those that a case needs whole.
Inputs = Sequence[tuple[xr.DataArray, Dims]]


class Output(NamedTuple):
    """A result's core dimensions and type. A plain tuple of dimensions means a float result."""

    dims: Dims
    dtype: Any = float


Outputs = Mapping[str, Output | Dims]
Layout = dict[str, tuple[tuple[int, ...], Any]]  # each result's core shape and type


def _as_outputs(outputs: Outputs) -> dict[str, Output]:
    return {
        name: spec if isinstance(spec, Output) else Output(spec) for name, spec in outputs.items()
    }


def _lengths(arrays: Sequence[xr.DataArray]) -> Iterator[tuple[Hashable, int]]:
    for array in arrays:
        yield from zip(array.dims, array.shape, strict=True)


def _sizes(arrays: Sequence[xr.DataArray], new: Mapping[str, Any]) -> dict[Hashable, int]:
    """The size of each dimension, as the results will have it."""
    sizes = dict(_lengths(arrays))
    for dim, labels in new.items():
        sizes[dim] = labels if isinstance(labels, int) else len(labels)
    return sizes


def _looped_dims(inputs: Inputs, new: Mapping[str, Any]) -> list[Hashable]:
    """The dimensions that are not core ones, in the order in which they first appear."""
    loop = dict.fromkeys(dim for array, core in inputs for dim in array.dims if dim not in core)
    for dim in loop:
        if dim in new:
            raise KspectraError(
                f"The input already has a dimension {dim!r}; rename it, or select one value."
            )
    return list(loop)


def _check_aligned(arrays: Sequence[xr.DataArray], new: Mapping[str, Any]) -> None:
    """Refuse inputs that differ in the labels or the size of a dimension they share."""
    labels = [name for array in arrays for name in indexes_of(array)]
    try:
        if len(set(labels)) < len(labels):
            xr.align(*arrays, join="exact", copy=False, exclude=set(new))
            return
        # With no labels in common, comparing sizes is enough and far quicker.
        sizes = {(dim, size) for dim, size in _lengths(arrays) if dim not in new}
        if len(sizes) > len(dict(sizes)):
            raise ValueError(f"conflicting sizes: {sorted(sizes, key=str)}")
    except ValueError as error:
        raise KspectraError(
            f"The inputs' labels differ; select the same ones in each. ({error})"
        ) from None


def _finest_chunks(arrays: Sequence[xr.DataArray], dim: Hashable, size: int) -> tuple[int, ...]:
    """The finest chunking that any input has along `dim`, without its empty chunks."""
    given = [a.variable.chunksizes[dim] for a in arrays if a.chunks and dim in a.dims]
    finest = max(given, key=len, default=(size,))
    return tuple(length for length in finest if length) or (0,)


def _cut_to_fit(chunks: Chunks, case_bytes: int) -> Chunks:
    """The chunks, cut finer where a block of results would be large."""
    chunks = dict(chunks)
    # Cut first along what is not chunked yet, which needs no lazy input to be split.
    for dim in sorted(chunks, key=lambda dim: (len(chunks[dim]) > 1, dim not in SUITE_DIMS)):
        block_bytes = case_bytes * math.prod(map(max, chunks.values()))
        excess = block_bytes / (4 * chunk_bytes())
        if excess > 1:
            most = max(1, int(max(chunks[dim]) / excess))
            chunks[dim] = tuple(
                min(most, size - at) for size in chunks[dim] for at in range(0, size, most)
            )
    return chunks


def _chunked_alike(
    arrays: Sequence[xr.DataArray],
    loop: Sequence[Hashable],
    specs: dict[str, Output],
    sizes: Mapping[Hashable, int],
) -> list[xr.Variable]:
    """The inputs in one chunking of the looped dimensions, and whole along the core ones."""
    case_bytes = 8 * sum(math.prod(sizes[dim] for dim in spec.dims) for spec in specs.values())
    finest = {dim: _finest_chunks(arrays, dim, sizes[dim]) for dim in loop}
    chunks = _cut_to_fit(finest, case_bytes)
    return [chunked(a.variable, {dim: chunks.get(dim, -1) for dim in a.dims}) for a in arrays]


def _call_by_name(
    function: Callable[..., Mapping[str, Any]], specs: dict[str, Output], *blocks: Any
) -> Any:
    found = function(*blocks)
    results = tuple(np.asarray(found[name], dtype=spec.dtype) for name, spec in specs.items())
    return results if len(results) > 1 else results[0]


def _broadcast_call(function: Callable[..., Any], ranks: Sequence[int], *blocks: Any) -> Any:
    """Call with blocks of one looped shape. `ranks` counts the core dimensions of each."""
    arrays = [np.asarray(block) for block in blocks]
    splits = [(a, a.ndim - rank) for a, rank in zip(arrays, ranks, strict=True)]
    looped = np.broadcast_shapes(*(a.shape[:split] for a, split in splits))
    whole = [
        a if a.shape[:split] == looped else np.broadcast_to(a, looped + a.shape[split:])
        for a, split in splits
    ]
    return function(*whole)


def _apply_lazily(
    function: Callable[..., Mapping[str, Any]],
    variables: Sequence[xr.Variable],
    cores: Sequence[Dims],
    specs: dict[str, Output],
    sizes: Mapping[Hashable, int],
    new: Mapping[str, Any],
) -> dict[str, da.Array]:
    """Each lazy result, with the looped dimensions first."""
    # The private names let a result's dimension share its name with an input's.
    private = {dim: f"_{dim}_" for spec in specs.values() for dim in spec.dims}
    by_position = partial(_call_by_name, function, specs)
    found = xr.apply_ufunc(
        partial(_broadcast_call, by_position, list(map(len, cores))),
        *variables,
        input_core_dims=cores,
        output_core_dims=[[private[dim] for dim in spec.dims] for spec in specs.values()],
        exclude_dims=set(new) & set().union(*cores),
        dask="parallelized",
        keep_attrs=False,
        dask_gufunc_kwargs={
            "output_sizes": {hidden: sizes[dim] for dim, hidden in private.items()},
            "meta": _meta(specs),
        },
    )
    results = found if len(specs) > 1 else [found]
    return {name: result.data for name, result in zip(specs, results, strict=True)}


def _block(variable: xr.Variable, loop: Sequence[Hashable], core: Dims) -> NDArray[Any]:
    """The values with an axis for each looped dimension, and then the core ones."""
    order = [variable.dims.index(dim) for dim in (*loop, *core) if dim in variable.dims]
    axes = tuple(slice(None) if dim in variable.dims else None for dim in loop)
    return values_of(variable).transpose(order)[(*axes, ...)]


def _apply_now(
    function: Callable[..., Mapping[str, Any]],
    inputs: Inputs,
    loop: Sequence[Hashable],
    specs: dict[str, Output],
) -> dict[str, Any]:
    """Each result of inputs in memory. `xr.apply_ufunc` would take as long as a spectrum does."""
    for array, core in inputs:
        if not set(core) <= set(array.dims) or set(core) & set(loop):
            raise ValueError(f"An input along {array.dims} cannot have the core dimensions {core}.")
    blocks = [_block(array.variable, loop, core) for array, core in inputs]
    found = _broadcast_call(function, [len(core) for _, core in inputs], *blocks)
    return {name: np.asarray(found[name], dtype=spec.dtype) for name, spec in specs.items()}


def _check_cases_have_values(inputs: Inputs) -> None:
    """Refuse an empty core dimension, which dask cannot hand over."""
    for array, core in inputs:
        for dim in core:
            if not array.sizes[dim]:
                raise KspectraError(f"The {dim!r} dimension is empty; loosen the filter on it.")


def _no_cases(loop: Sequence[Hashable], spec: Output, sizes: Mapping[Hashable, int]) -> da.Array:
    """The lazy result of an empty suite, which dask cannot map over."""
    dims = (*loop, *spec.dims)
    return da.from_array(np.empty([sizes[dim] for dim in dims], spec.dtype), -1)


def map_blocks(
    function: Callable[..., Mapping[str, Any]],
    inputs: Inputs,
    outputs: Outputs,
    new: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Apply `function(*blocks) -> {name: array}` over every dimension that is not a core one.

    The blocks share their leading (looped) shape, which may be empty, and end in their core
    dimensions. They may be read-only views. `new` gives the labels, or just the size, of each core
    dimension of the results that is new or changed. Inputs must agree exactly on shared labels.
    Coordinates on kept dimensions pass through.
    """
    specs, new = _as_outputs(outputs), new or {}
    arrays = [array for array, _ in inputs]
    cores = [core for _, core in inputs]
    loop = _looped_dims(inputs, new)
    _check_aligned(arrays, new)

    sizes = _sizes(arrays, new)
    if not any(is_lazy(array.variable) for array in arrays):
        found = _apply_now(function, inputs, loop, specs)
    elif any(sizes[dim] == 0 for dim in loop):
        found = {name: _no_cases(loop, spec, sizes) for name, spec in specs.items()}
    else:
        _check_cases_have_values(inputs)
        variables = _chunked_alike(arrays, loop, specs, sizes)
        found = _apply_lazily(function, variables, cores, specs, sizes, new)
    data = {name: xr.Variable((*loop, *spec.dims), found[name]) for name, spec in specs.items()}
    return with_passing_labels(data, arrays, new)


def _meta(specs: dict[str, Output]) -> Any:
    metas = tuple(np.empty((0,), dtype=spec.dtype) for spec in specs.values())
    return metas if len(metas) > 1 else metas[0]


def _blank(dtype: Any) -> Any:
    return {"f": np.nan, "c": np.nan, "O": "", "U": ""}.get(np.dtype(dtype).kind, 0)


def layout_of(inputs: Inputs, outputs: Outputs, new: Mapping[str, Any] | None) -> Layout:
    """What the results of one case look like."""
    sizes = _sizes([array for array, _ in inputs], new or {})
    return {
        name: (tuple(sizes[dim] for dim in spec.dims), spec.dtype)
        for name, spec in _as_outputs(outputs).items()
    }


def blanks(layout: Layout, shape: tuple[int, ...]) -> dict[str, Any]:
    """Room for the results of so many cases, filled with NaN (0, False or "")."""
    return {
        name: np.full(shape + core, _blank(dtype), dtype) for name, (core, dtype) in layout.items()
    }


def _each_case(
    function: Callable[..., Mapping[str, Any]], rank: int, layout: Layout, *blocks: Any
) -> dict[str, Any]:
    shape = blocks[0].shape[: blocks[0].ndim - rank]
    out = blanks(layout, shape)
    for case in np.ndindex(shape):
        for name, value in function(*(block[case] for block in blocks)).items():
            if name in out:
                out[name][(*case, *(slice(size) for size in np.shape(value)))] = value
    return out


def map_cases(
    function: Callable[..., Mapping[str, Any]],
    inputs: Inputs,
    outputs: Outputs,
    new: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """As `map_blocks`, but `function` is called for each case, with the core dimensions alone.

    A result that it leaves out stays NaN (0, False or ""), and one that is too short is padded at
    its end.
    """
    _, first_core = inputs[0]
    each_case = partial(_each_case, function, len(first_core), layout_of(inputs, outputs, new))
    return map_blocks(each_case, inputs, outputs, new)
