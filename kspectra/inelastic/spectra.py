"""Inelastic response spectra, at constant strength or constant ductility."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.inelastic.oscillators import METHODS, Oscillators
from kspectra.kernels import inelastic
from kspectra.kernels.inelastic import Ground
from kspectra.kernels.recurrence import Array
from kspectra.model.bridge import Output
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records

_VARIABLES = (
    *("sd", "ductility_demand", "strength_reduction", "displacement_ratio"),
    *("residual_displacement", "hysteretic_energy", "yield_strength", "yield_displacement"),
)


def _component(grid: Oscillators, ground: Ground) -> dict[str, Array]:
    hardening, damping, level, period = grid.mesh
    demand, strength = grid.strengths(ground)
    flexibility = G * (period / (2 * np.pi)) ** 2
    yields = strength < demand
    stepped = yields & (period > 0)
    springs = inelastic.Springs(period, damping, demand, strength, hardening)
    found = inelastic.responses(ground, springs.at(stepped))

    sd = np.where(np.isnan(strength), np.nan, demand * flexibility)
    residual, energy = sd * 0.0, sd * 0.0
    sd[stepped] = G * found.displacement
    residual[stepped] = G * found.plastic
    energy[stepped] = G**2 * found.energy
    with np.errstate(all="ignore"):
        ratio = demand / strength
        if grid.control == "ductility":
            if_rigid = level
        else:
            if_rigid = np.where(yields, 1 + (ratio - 1) / hardening, ratio)
        if_rigid = np.where(np.isnan(ratio), np.nan, if_rigid)
        ductility = np.where(period > 0, sd / (strength * flexibility), if_rigid)
        displacement_ratio = ductility / ratio
    # Nothing holds a sliding block, so its limit is not 0.
    sliding = yields & (period == 0) & (hardening == 0) & (damping == 0)
    sd[sliding] = residual[sliding] = energy[sliding] = np.nan
    values = (
        sd,
        ductility,
        ratio,
        displacement_ratio,
        residual,
        energy,
        strength,
        strength * flexibility,
    )
    return dict(zip(_VARIABLES, values, strict=True))


def _spectra(grid: Oscillators, labels: tuple[str, ...], motion: Motion) -> dict[str, Any]:
    out: dict[str, Any] = {name: np.full((len(labels), *grid.shape), np.nan) for name in _VARIABLES}
    for label in motion.components:
        for name, values in _component(grid, grid.ground(motion, label)).items():
            out[name][labels.index(label)] = values
    out["converged"] = np.abs(out["ductility_demand"] / grid.levels[:, None] - 1) <= 0.01
    return out


def inelastic_spectra(
    records: xr.Dataset,
    periods: ArrayLike | None = None,
    damping: ArrayLike = 0.05,
    *,
    strength_ratio: ArrayLike | None = None,
    ductility: ArrayLike | None = None,
    yield_strength: ArrayLike | None = None,
    hardening: ArrayLike = 0.0,
    method: str = "sinc",
) -> xr.Dataset:
    """Peak responses of elastoplastic or bilinear oscillators.

    Give one of the three ways to set the strength. Whichever is given, one value or a list, becomes
    a dimension of that name.

    Parameters
    ----------
    records : xarray.Dataset
        The ground motions.
    periods : array_like, optional
        Of the initial stiffness, in s; by default the 105 of NGA-West2. Period 0 is the rigid
        limit.
    damping : array_like, default 0.05
        As a fraction of critical.
    strength_ratio : array_like, optional
        R, the record's own elastic demand over the yield strength.
    ductility : array_like, optional
        Peak over yield displacement. Several strengths may give it; the largest is taken, and
        `converged` says whether one was found.
    yield_strength : array_like, optional
        The yield force over the weight, in g.
    hardening : array_like, default 0
        Post-yield over initial stiffness, from 0 to below 1. A list becomes a dimension.
    method : {"sinc", "linear"}, default "sinc"
        The band-limited record, or the piecewise-linear one.

    Returns
    -------
    xarray.Dataset
        `sd`, `ductility_demand`, `strength_reduction` (R), `displacement_ratio` (C_R),
        `residual_displacement` (signed), `hysteretic_energy`, `yield_strength` and
        `yield_displacement`.

    Examples
    --------
    >>> spectra = ks.inelastic_spectra(ks.tutorial.records(1), [0.5, 1], ductility=4)
    >>> np.allclose(spectra.ductility_demand, 4, rtol=0.01)
    True
    """
    records = require_records(records)
    controls = {
        "strength_ratio": strength_ratio,
        "ductility": ductility,
        "yield_strength": yield_strength,
    }
    grid = Oscillators.checked(periods, damping, hardening, method, **controls)
    dims = ("component", *grid.coords)
    outputs = {name: Output(dims) for name in _VARIABLES if name != grid.control}
    if grid.control == "ductility":
        outputs["converged"] = Output(dims, bool)
    result = map_records(
        partial(_spectra, grid, component_labels(records)), records, outputs, grid.coords
    )
    return finish(
        grid.tidy(result),
        "inelastic spectra",
        "inelastic_spectra",
        grid.parameters,
        [records],
        METHODS[grid.method],
    )
