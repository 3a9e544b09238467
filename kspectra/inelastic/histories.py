"""Time histories and hysteresis loops of bilinear oscillators."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError
from kspectra.inelastic.oscillators import METHODS, Oscillators
from kspectra.kernels import inelastic
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records
from kspectra.spectra.histories import MAX_VALUES

_HISTORIES = ("relative_displacement", "restoring_force", "hysteretic_energy")
_YIELD = ("yield_strength", "yield_displacement")


def _histories(grid: Oscillators, labels: tuple[str, ...], motion: Motion) -> dict[str, Any]:
    longest = max(map(len, motion.components.values()))
    out = {name: np.full((len(labels), *grid.shape, longest), np.nan) for name in _HISTORIES}
    out |= {name: np.full((len(labels), *grid.shape), np.nan) for name in _YIELD}
    hardening, damping, _, period = grid.mesh
    stiffness = (2 * np.pi / period) ** 2
    for label, samples in motion.components.items():
        ground = grid.ground(motion, label)
        demand, strength = grid.strengths(ground)
        springs = inelastic.Springs(period, damping, demand, strength, hardening)
        u, plastic, energy = inelastic.histories(ground, springs)
        row = labels.index(label)
        force = stiffness[..., None] * (u - plastic)
        no_strength = np.isnan(strength[..., None])
        for name, values in zip(_HISTORIES, (G * u, force, G**2 * energy), strict=True):
            out[name][row, ..., : len(samples)] = np.where(no_strength, np.nan, values)
        out["yield_strength"][row] = strength
        out["yield_displacement"][row] = G * strength / stiffness
    return out


def inelastic_response(
    records: xr.Dataset,
    period: ArrayLike,
    damping: ArrayLike = 0.05,
    *,
    strength_ratio: ArrayLike | None = None,
    ductility: ArrayLike | None = None,
    yield_strength: ArrayLike | None = None,
    hardening: ArrayLike = 0.0,
    method: str = "sinc",
) -> xr.Dataset:
    """Time histories of bilinear oscillators, at the records' own samples.

    A spectrum's peak may fall between these samples, or after the last one.

    Parameters
    ----------
    records : xarray.Dataset
        The ground motions.
    period : array_like
        Of the initial stiffness, in s; above 0.
    damping : array_like, default 0.05
        As a fraction of critical.
    strength_ratio, ductility, yield_strength : array_like, optional
        Give one, to set the strength as in `inelastic_spectra`.
    hardening : array_like, default 0
        Post-yield over initial stiffness, from 0 to below 1.
    method : {"sinc", "linear"}, default "sinc"
        The band-limited record, or the piecewise-linear one.

    Returns
    -------
    xarray.Dataset
        `relative_displacement`, `restoring_force` and `hysteretic_energy` by sample, with
        `yield_strength` and `yield_displacement`. Force against displacement is the hysteresis
        loop.

    Examples
    --------
    >>> loops = ks.inelastic_response(ks.tutorial.records(1), 0.5, strength_ratio=4)
    >>> np.allclose(abs(loops.restoring_force).max("sample"), loops.yield_strength)
    True
    """
    records = require_records(records)
    if period is None:
        raise KspectraError("Give the oscillator's period, in seconds.")
    controls = {
        "strength_ratio": strength_ratio,
        "ductility": ductility,
        "yield_strength": yield_strength,
    }
    grid = Oscillators.checked(period, damping, hardening, method, **controls)
    if (grid.periods == 0).any():
        raise KspectraError(
            "A rigid oscillator has no displacement to follow; give periods above 0."
        )
    labels = component_labels(records)
    if len(labels) * np.prod(grid.shape) * records.sizes["sample"] > MAX_VALUES:
        raise KspectraError(
            f"One record's histories would exceed {MAX_VALUES:,} values; ask for fewer oscillators."
        )
    dims = ("component", *grid.coords)
    outputs = dict.fromkeys(_HISTORIES, (*dims, "sample")) | {
        name: dims for name in _YIELD if name != grid.control
    }
    result = grid.tidy(
        map_records(partial(_histories, grid, labels), records, outputs, grid.coords)
    )
    return finish(
        result,
        "inelastic response",
        "inelastic_response",
        grid.parameters,
        [records],
        METHODS[grid.method],
    )
