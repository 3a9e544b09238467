"""Records handed to a kernel several at a time.

Python's work for each record holds the GIL. Where a kernel is so quick that this work matters, it
is done once for a batch, and other threads get their turn.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from kspectra.model.bridge import Dims, Inputs, Layout, Outputs, blanks, layout_of, map_blocks
from kspectra.model.motions import component_labels, motion_of, record_inputs, with_own_component

_BATCH = 16  # records


def _each_batch(
    function: Callable[..., Iterable[Mapping[str, Any]]],
    labels: Dims,
    layout: Layout,
    acc: Any,
    dt: Any,
    names: Any,
    *extras: Any,
) -> dict[str, Any]:
    out, skip = blanks(layout, (dt.size,)), "skipped" in layout
    cases = enumerate(np.ndindex(dt.shape))
    while batch := list(islice(cases, _BATCH)):
        rows, motions, own_extras = [], [], []
        for row, case in batch:
            if motion := motion_of(labels, skip, acc[case], dt[case], names[case]):
                rows.append(row)
                motions.append(motion)
                own_extras.append([extra[case] for extra in extras])
            elif skip:
                out["skipped"][row] = True
        found = function(motions, *zip(*own_extras, strict=True)) if motions else ()
        for row, results in zip(rows, found, strict=True):
            for name, values in results.items():
                out[name][row] = values
    return {name: values.reshape(dt.shape + values.shape[1:]) for name, values in out.items()}


def map_batches(
    function: Callable[..., Iterable[Mapping[str, Any]]],
    records: xr.Dataset,
    outputs: Outputs,
    new: Mapping[str, Any],
    extras: Inputs,
) -> xr.Dataset:
    """As `map_records`, calling `function(motions, *extras)` for several records at a time.

    Each extra has an entry for every motion, and the function yields each one's results in turn.
    They must not depend on which records share a batch.
    """
    inputs = [*record_inputs(records), *extras]
    layout = layout_of(inputs, outputs, new)
    each_batch = partial(_each_batch, function, component_labels(records), layout)
    return with_own_component(map_blocks(each_batch, inputs, outputs, new), records, new)
