"""Time histories of linear oscillators."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError
from kspectra.kernels import elastic
from kspectra.kernels.streams import Signal
from kspectra.model import axes
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records
from kspectra.spectra.components import Array
from kspectra.spectra.elastic import METHODS

_QUANTITIES = {
    "relative_displacement": "psa",
    "relative_velocity": "sv",
    "absolute_acceleration": "sa",
}
MAX_VALUES = 100_000_000  # of one variable for one record


def _histories(
    periods: Array, dampings: Array, labels: tuple[str, ...], method: str, motion: Motion
) -> dict[str, Any]:
    longest = max(map(len, motion.components.values()))
    out = {
        name: np.full((len(labels), len(dampings), len(periods), longest), np.nan)
        for name in _QUANTITIES
    }
    for label, samples in motion.components.items():
        signal = Signal(samples)
        for name, quantity in _QUANTITIES.items():
            found = elastic.histories(signal, motion.dt, periods, dampings, method, quantity)
            out[name][labels.index(label), ..., : len(samples)] = found
    out["relative_displacement"] *= G * (periods[:, None] / (2 * np.pi)) ** 2
    out["relative_velocity"] *= G
    return out


def oscillator_response(
    records: xr.Dataset, period: ArrayLike, damping: ArrayLike = 0.05, *, method: str = "sinc"
) -> xr.Dataset:
    """Histories of linear oscillators, at the records' own samples.

    The oscillator obeys u'' + 2 damping w u' + w^2 u = -acc. A spectrum's peak may fall between
    these samples, or after the last one.

    Parameters
    ----------
    records : xarray.Dataset
        The ground motions.
    period : float or array_like
        In seconds.
    damping : float or array_like, default 0.05
        Fractions from 0 to below 1.
    method : {"sinc", "linear", "peer"}, default "sinc"
        As in `response_spectra`.

    Returns
    -------
    xarray.Dataset
        ``relative_displacement`` in m, ``relative_velocity`` in m/s and ``absolute_acceleration``
        in g.

    Examples
    --------
    >>> records = ks.records_from_arrays(np.sin(np.arange(200) / 5), 0.01, units="g")
    >>> ks.oscillator_response(records, 0.5)["relative_displacement"].dims
    ('record', 'component', 'damping', 'period', 'sample')
    """
    records = require_records(records)
    if period is None:
        raise KspectraError("Give the oscillator's period, in seconds.")
    periods, dampings = axes.as_periods(period), axes.as_dampings(damping)
    method = axes.one_of(method, METHODS, "method")
    labels = component_labels(records)
    if len(labels) * len(periods) * len(dampings) * records.sizes["sample"] > MAX_VALUES:
        raise KspectraError(
            f"One record's histories would exceed {MAX_VALUES:,} values; ask for fewer periods."
        )

    outputs = dict.fromkeys(_QUANTITIES, ("component", "damping", "period", "sample"))
    function = partial(_histories, periods, dampings, labels, method)
    result = map_records(function, records, outputs, {"damping": dampings, "period": periods})
    parameters = {"period": periods, "damping": dampings, "method": method}
    return finish(
        result, "oscillator response", "oscillator_response", parameters, [records], METHODS[method]
    )
