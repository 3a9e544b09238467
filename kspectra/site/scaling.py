"""Input motions brought to given levels of shaking."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError
from kspectra.model import axes
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.registry import describe
from kspectra.model.validation import require_records

MAX_PGA = 5.0  # g


def horizontals(records: xr.Dataset) -> xr.Dataset:
    """The records without their vertical."""
    labels = component_labels(records)
    if set(labels) <= {"v"}:
        raise KspectraError(
            "The records have only a vertical, and a shear-wave model does not apply to it; give "
            "h1 or h2."
        )
    if "v" not in labels:
        return records
    return records.isel(component=[at for at, label in enumerate(labels) if label != "v"])


def _scaled(labels: tuple[str, ...], levels: Any, length: int, motion: Motion) -> dict[str, Any]:
    out = {"acc": np.full((len(levels), len(labels), length), np.nan)}
    for label, samples in motion.components.items():
        if not samples.any():
            raise KspectraError(
                f"Record {motion.name!r} ({label}) is all zero and cannot be scaled to a PGA; drop "
                "it."
            )
        factors = levels / np.abs(samples).max()
        out[f"input_scale_{label}"] = factors
        out["acc"][:, labels.index(label), : len(samples)] = np.outer(factors, samples)
    return out


def scale_input(records: xr.Dataset, pga: ArrayLike) -> xr.Dataset:
    """The input motions of `site_response(..., pga=pga)`.

    Parameters
    ----------
    records : xarray.Dataset
        The motions to scale. `v` is left out.
    pga : float or array_like
        Levels in g. Each horizontal is scaled, on its own, to each of them.

    Returns
    -------
    xarray.Dataset
        Records with the levels as the dimension `intensity`. The factors are the coordinates
        `input_scale_h1` and `input_scale_h2`.

    Examples
    --------
    >>> scaled = ks.scale_input(ks.tutorial.records(1), [0.1, 0.2])
    >>> abs(scaled.acc).max(["record", "component", "sample"]).round(3).values
    array([0.1, 0.2])
    """
    records = horizontals(require_records(records))
    asked = axes.numbers(pga, "pga", "g0")
    given = axes.canonical(asked)
    if given.ndim > 1 or not given.size or not ((given > 0) & (given <= MAX_PGA)).all():
        raise KspectraError(
            f"pga must be one level or a flat list of them, in g, above 0 and up to {MAX_PGA:g}: "
            f"{pga!r}."
        )
    if "intensity" in records.dims:
        raise KspectraError(
            "The records already have an intensity dimension; leave out pga, or select one level."
        )
    records = records.drop_vars(["intensity", "input_scale_h1", "input_scale_h2"], errors="ignore")
    levels = axes.as_axis(asked, "pga")
    labels = component_labels(records)
    factors = {f"input_scale_{label}": ("intensity",) for label in labels}
    outputs = {"acc": ("intensity", "component", "sample"), **factors}
    scaled = map_records(
        partial(_scaled, labels, levels, records.sizes["sample"]),
        records,
        outputs,
        {"intensity": levels},
    )
    scaled = describe(scaled.transpose("intensity", ...), "site response").set_coords(list(factors))
    return finish(scaled, "records", "scale_input", {"pga": levels}, [records])
