"""Modal pushover analysis: each mode's bilinear oscillator is run through the record itself."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.capacity.analyses import damping_input
from kspectra.capacity.combination import COMBINATIONS, assemble, blank, respond, result_outputs
from kspectra.capacity.curves import (
    curves_of,
    mode_labels,
    pushover_inputs,
    read_modes,
    require_pushover,
)
from kspectra.capacity.direct import Point
from kspectra.capacity.fit_ends import with_fit_ends
from kspectra.capacity.responses import with_packed_responses
from kspectra.kernels import elastic
from kspectra.kernels.inelastic import Ground, Springs, responses
from kspectra.kernels.recurrence import Array
from kspectra.kernels.streams import Signal
from kspectra.model import axes
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.units import G
from kspectra.model.validation import require_records

REFERENCE = (
    "Chopra & Goel (2002), "
    "A modal pushover analysis procedure for estimating seismic demands for buildings"
)


def _one_record(
    components: tuple[str, ...],
    labels: tuple[Any, ...],
    method: str,
    combination: str,
    motion: Motion,
    damping: float,
    *pushover: Array,
) -> dict[str, Any]:
    modes = read_modes(labels, *pushover)
    fits = [mode.curve.bilinear(mode.fit_end) for mode in modes.values()]
    period, _, strength, hardening = np.array(fits, dtype=float).T
    yields = np.array([mode.curve.yields for mode in modes.values()])
    psa, peak = np.full((2, len(components), len(modes)), np.nan)
    for label, samples in motion.components.items():
        row = components.index(label)
        psa[row] = G * elastic.peaks(samples, motion.dt, period, np.array([damping]), method)[0]
        peak[row] = psa[row] * (period / (2 * np.pi)) ** 2
        if (on := yields & (psa[row] > strength)).any():
            springs = Springs(
                period[on], damping, psa[row, on] / G, strength[on] / G, hardening[on]
            )
            ground = Ground(Signal(samples), motion.dt, method)
            peak[row, on] = G * responses(ground, springs).displacement
    points = [Point(peak[:, [n]], psa[:, [n]], fit, {}) for n, fit in enumerate(fits)]
    out = blank(result_outputs(), (len(components),), pushover)
    respond(out, modes, points, np.full((1, 1), damping), combination)
    return out


def modal_pushover_analysis(
    pushover: xr.Dataset,
    records: xr.Dataset,
    damping: ArrayLike = 0.05,
    *,
    combination: str = "srss",
    modes: int | None = None,
    method: str = "sinc",
    fit_to: ArrayLike | None = None,
) -> xr.Dataset:
    """The modal pushover analysis of Chopra & Goel (2002).

    As `capacity_spectrum`, with each mode's displacement from the response history of its bilinear
    oscillator.

    Parameters
    ----------
    pushover : xarray.Dataset
        From `modal_pushover` or `open_pushover`.
    records : xarray.Dataset
        Each component in turn is the ground motion.
    damping : array_like, default 0.05
        Of every mode, as a fraction of critical.
    combination : {"srss", "cqc"}, default "srss"
        Of the modes.
    modes : int, optional
        How many to use; by default all.
    method : {"sinc", "linear"}, default "sinc"
        As in `inelastic_spectra`.
    fit_to : array_like or xarray.DataArray, optional
        A roof displacement for each mode used, in m, at which its bilinear curve ends. By default
        it ends at the greatest strength.

    Returns
    -------
    xarray.Dataset
        The responses that `capacity_spectrum` gives, by record and component.

    Examples
    --------
    >>> building = ks.shear_building(100, [4e4, 3e4], [500, 300], height=3, hardening=0.05)
    >>> pushover = ks.modal_pushover(building)
    >>> ks.modal_pushover_analysis(pushover, ks.tutorial.records(1)).drift.shape
    (1, 3, 2)
    """
    combination = axes.one_of(combination, COMBINATIONS, "combination")
    method = axes.one_of(method, ("sinc", "linear"), "method")
    checked, records = require_pushover(pushover, modes), require_records(records)
    checked = with_packed_responses(with_fit_ends(checked, fit_to), records)
    curves = curves_of(checked)
    function = partial(
        _one_record, component_labels(records), mode_labels(checked), method, combination
    )
    extras = [(damping_input(damping), ()), *pushover_inputs(checked)]
    found = map_records(function, records, result_outputs(before=("component",)), extras=extras)
    parameters: dict[str, Any] = {
        "damping": damping,
        "combination": combination,
        "modes": checked.sizes["mode"],
        "method": method,
    }
    if fit_to is not None:
        parameters["fit_to"] = fit_to
    return assemble(
        found,
        curves,
        checked,
        "modal_pushover_analysis",
        parameters,
        [pushover, records],
        [REFERENCE],
    )
