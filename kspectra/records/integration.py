"""Velocity and displacement."""

from functools import partial

import xarray as xr

from kspectra.kernels.series import Array, integral
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records
from kspectra.records.mapping import HISTORY, stacked


def _histories(labels: tuple[str, ...], motion: Motion) -> dict[str, Array]:
    vel = {label: integral(acc * G, motion.dt) for label, acc in motion.components.items()}
    disp = {label: integral(values, motion.dt) for label, values in vel.items()}
    return {"vel": stacked(vel, labels), "disp": stacked(disp, labels)}


def integrate(records: xr.Dataset) -> xr.Dataset:
    """The records with their velocity and displacement, by the trapezoidal rule from rest.

    Nothing is filtered or corrected, so a raw record drifts; `ks.process` it first.

    Parameters
    ----------
    records : xarray.Dataset
        The records to integrate.

    Returns
    -------
    xarray.Dataset
        The records with `vel` (m/s) and `disp` (m) beside `acc`.

    Examples
    --------
    >>> ks.integrate(ks.tutorial.records(1)).vel.units
    'm/s'
    """
    records = require_records(records)
    outputs = dict.fromkeys(("vel", "disp"), HISTORY)
    found = map_records(partial(_histories, component_labels(records)), records, outputs)
    result = records.assign(
        {name: found[name].variable.transpose(*records["acc"].dims) for name in outputs}
    )
    return finish(result, "integrated records", "integrate", {}, [records])
