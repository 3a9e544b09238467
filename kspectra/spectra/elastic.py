"""Elastic response spectra."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError
from kspectra.model import axes
from kspectra.model.arguments import listed
from kspectra.model.assembling import bare
from kspectra.model.batches import map_batches
from kspectra.model.bridge import Output
from kspectra.model.motions import component_labels
from kspectra.model.provenance import finish
from kspectra.model.validation import require_records
from kspectra.spectra import components as combine
from kspectra.spectra.components import Array
from kspectra.spectra.peaks import Settings, spectra_of

METHODS = {
    "sinc": "Peak response to the band-limited (Whittaker-Shannon) record",
    "linear": "Nigam & Jennings (1969), exact response to the piecewise-linear record",
    "peer": "Nigam & Jennings (1969), subdivided and sampled as in the PEER NGA-West2 tables",
}
QUANTITIES = ("psa", "psv", "sd", "sv", "sa")
MAX_OSCILLATORS = 200_000  # periods times dampings


def _as_quantities(quantities: Sequence[str] | str) -> tuple[str, ...]:
    asked = listed(quantities) or [""]  # none at all is refused as an unknown one is
    return tuple(dict.fromkeys(axes.one_of(name, QUANTITIES, "quantity") for name in asked))


def _as_penalty_range(penalty_range: tuple[float, float], periods: Array) -> tuple[float, float]:
    ends = axes.numbers(penalty_range, "penalty_range", "s")
    if ends.shape != (2,):
        raise KspectraError(
            f"penalty_range is the shortest and the longest period, not {penalty_range!r}."
        )
    shortest, longest = ends.tolist()
    if not ((periods >= shortest) & (periods <= longest)).any():
        raise KspectraError(f"None of the periods lies in penalty_range={penalty_range}; widen it.")
    return shortest, longest


def _map_over(records: xr.Dataset, settings: Settings, relabel: bool, skip: bool) -> xr.Dataset:
    """The spectra of every record. With `relabel`, their components replace the recorded ones."""
    outputs = {name: Output(("component", "damping", "period")) for name in settings.quantities}
    extras = []
    if "gmroti50" in settings.components:
        outputs["gmroti50_angle"] = Output(("damping",))
        lowest_frequency = records.variables.get("lowest_usable_frequency", np.nan)
        extras.append((bare(xr.as_variable(lowest_frequency)), ()))
    if skip:
        outputs["skipped"] = Output((), bool)
    new: dict[str, Any] = {"damping": settings.dampings, "period": settings.periods}
    if relabel:
        new["component"] = np.array(settings.components, dtype=object)
    spectra = map_batches(partial(spectra_of, settings), records, outputs, new, extras)
    if not relabel:
        return spectra
    recorded = component_labels(records)
    return spectra.assign_coords(combine.carried_over(records, recorded, settings.components))


def response_spectra(
    records: xr.Dataset,
    periods: ArrayLike | None = None,
    damping: ArrayLike = 0.05,
    *,
    components: Sequence[str] | str | None = None,
    quantities: Sequence[str] | str = ("psa",),
    method: str = "sinc",
    penalty_range: tuple[float, float] | None = None,
    errors: str = "raise",
) -> xr.Dataset:
    """Peak responses of linear oscillators, by record, component, damping and period.

    Parameters
    ----------
    records : xarray.Dataset
        The ground motions.
    periods : array_like, optional
        In seconds; by default the 105 of NGA-West2 from 0.01 to 10 s. Period 0 is the PGA.
    damping : float or array_like, default 0.05
        Fractions from 0 to below 1.
    components : str or sequence of str, optional
        By default those recorded; also "geomean", "srss", "rotd00" to "rotd100", "gmrotd50" and
        "gmroti50", which adds its angle.
    quantities : str or sequence of str, default ("psa",)
        Any of "psa", "psv", "sd", "sv" (relative velocity) and "sa" (absolute acceleration).
    method : {"sinc", "linear", "peer"}, default "sinc"
        "sinc" gives the true peak under the band-limited record, "linear" that under the
        piecewise-linear one, and "peer" that of PEER's tables. Each follows the free vibration
        after the record's end.
    penalty_range : tuple of two floats, optional
        The shortest and the longest period that decide GMRotI50's angle; by default all of them,
        up to the record's longest usable one where ``lowest_usable_frequency`` is known.
    errors : {"raise", "skip"}, default "raise"
        "skip" gives NaN for a record with a gap or with no samples, and marks it in ``skipped``.

    Returns
    -------
    xarray.Dataset
        Spectra, with a variable for each quantity. They are lazy if the records are.

    Examples
    --------
    >>> records = ks.records_from_arrays(np.sin(np.arange(200) / 5), 0.01, units="g")
    >>> spectra = ks.response_spectra(records, [0.1, 0.3, 1.0], damping=[0.02, 0.05])
    >>> dict(spectra["psa"].sizes)
    {'record': 1, 'component': 1, 'damping': 2, 'period': 3}
    """
    records = require_records(records)
    periods, dampings = axes.as_periods(periods), axes.as_dampings(damping)
    if len(periods) * len(dampings) > MAX_OSCILLATORS:
        raise KspectraError(
            f"At most {MAX_OSCILLATORS:,} periods times dampings fit one call; split them."
        )
    method = axes.one_of(method, METHODS, "method")
    wanted = _as_quantities(quantities)
    recorded = component_labels(records)
    labels = recorded if components is None else combine.parse_components(components, recorded)
    if any("rot" in label for label in labels):
        combine.warn_if_skewed(records)
    if penalty_range is not None:
        penalty_range = _as_penalty_range(penalty_range, periods)
    skip = axes.one_of(errors, ("raise", "skip"), "errors") == "skip"

    settings = Settings(periods, dampings, labels, wanted, method, penalty_range)
    spectra = _map_over(records, settings, relabel=components is not None, skip=skip)

    parameters = {
        "periods": periods,
        "damping": dampings,
        "components": labels,
        "quantities": wanted,
        "method": method,
    }
    if "gmroti50" in labels:
        parameters["penalty_range"] = penalty_range
    spectra.attrs["oscillator_method"] = method
    cited = [METHODS[method], *combine.references(labels)]
    return finish(spectra, "spectra", "response_spectra", parameters, [records], cited)
