"""Spectral matching: recorded motions adjusted to a target."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from kspectra.errors import KspectraWarning, some, warn
from kspectra.kernels.recurrence import Array
from kspectra.kernels.series import integral
from kspectra.model.arguments import whole
from kspectra.model.bridge import Output
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.units import G
from kspectra.model.validation import require_records
from kspectra.records.mapping import HISTORY, largest, stacked, time_steps, with_samples
from kspectra.selection.spectra_and_target import HORIZONTALS
from kspectra.simulation.adjusting import Adjusted, always_filtered, least_change
from kspectra.simulation.pairs import PairGoal
from kspectra.simulation.quantities import Quantities, to_match
from kspectra.simulation.reports import MATCHED_AS, without_reports
from kspectra.simulation.targets import Brief, Goal, read_target
from kspectra.spectra.components import references, warn_if_skewed

# In s: all that KDS 17 10 00 tests, and what a time step of 0.02 s still carries.
USUAL_RANGE = (0.05, 6.0)
REFERENCES = (
    "Lilhanand & Tseng (1988), spectral matching in the time domain",
    "Al Atik & Abrahamson (2010), matching with wavelets that do not drift",
)
_OF_PAIRS = "Montejo (2021), matching of two horizontal components to a RotDnn spectrum"
_MEASURES = ("pga", "pgv", "pgd", "final_velocity", "final_displacement")
_REPORT = (
    *("misfit", "misfit_before", "match_scale", "similarity"),
    *(f"{name}_{when}" for name in _MEASURES for when in ("before", "after")),
)
Adjust = Callable[[Array, float, Goal], Adjusted]


def _measures(samples: Array, dt: float, when: str) -> dict[str, float]:
    velocity = integral(samples * G, dt)
    displacement = integral(velocity, dt)
    values = (
        *(np.abs(series).max() for series in (samples, velocity, displacement)),
        velocity[-1],
        displacement[-1],
    )
    return {f"{name}_{when}": value for name, value in zip(_MEASURES, values, strict=True)}


def _match(
    given: dict[str, Array], dt: float, goal: Goal, adjust: Adjust
) -> dict[str, tuple[Array, dict[str, float]]]:
    """One component, or under a `PairGoal` two: the new samples and the report of each."""
    rows = np.nan_to_num(stacked(given, tuple(given)))  # the shorter of a pair is zero at its end
    samples = rows if isinstance(goal, PairGoal) else rows[0]
    matched, shared = samples, {}
    adjustable = rows.shape[1] >= 16 and np.ptp(rows, axis=1).any()
    if adjustable:
        adjusted = adjust(samples, dt, goal)
        matched = adjusted.samples
        shared = {"match_scale": adjusted.scale, "misfit_before": adjusted.misfit_before}
    shared["misfit"] = goal.misfit(matched, dt)

    found = {}
    for (label, own), before, after in zip(
        given.items(), rows, np.atleast_2d(matched), strict=True
    ):
        report = shared | _measures(own, dt, "before")
        if adjustable and before.std() * after.std() > 0:
            report["similarity"] = np.corrcoef(before, after)[0, 1]
        kept = after if after[len(own) :].any() else after[: len(own)]
        found[label] = kept, report | _measures(kept, dt, "after")
    return found


def _groups(
    quantities: Quantities, goal: Goal, present: Collection[str]
) -> list[tuple[Sequence[str], Goal]]:
    """The components of one record that are matched together, with their goal."""
    single = list(quantities.single)
    groups: list[tuple[Sequence[str], Goal]] = []
    if quantities.pair and set(HORIZONTALS) <= set(present):
        percent = int(quantities.pair.removeprefix("rotd"))
        groups.append((HORIZONTALS, PairGoal(**vars(goal), percent=percent)))
    elif quantities.from_label:
        single += HORIZONTALS
    return groups + [((label,), goal) for label in single if label in present]


def _record(
    brief: Brief,
    labels: tuple[str, ...],
    quantities: Quantities,
    adjust: Adjust,
    motion: Motion,
    psa: Array,
) -> dict[str, Any]:
    if np.isnan(psa).all():
        return {}
    series = dict(motion.components)
    out: dict[str, Any] = {name: np.full(len(labels), np.nan) for name in _REPORT}
    for group, goal in _groups(quantities, brief.goal(psa), series):
        given = {label: series[label] for label in group}
        for label, (samples, report) in _match(given, motion.dt, goal, adjust).items():
            series[label] = samples
            for name, value in report.items():
                out[name][labels.index(label)] = value
    return out | {"acc": stacked(series, labels), "converged": out["misfit"] <= brief.tolerance}


def _warn_of_misses(misfit: xr.DataArray, tolerance: float) -> None:
    if misfit.chunks is not None:
        return
    if failed := int((misfit > tolerance).sum()):
        warn(
            f"{failed} component(s) stayed outside the tolerance; see `converged` and `misfit`.",
            KspectraWarning,
        )


def _warn_of_lone_horizontals(records: xr.Dataset, quantities: Quantities) -> None:
    if records["acc"].chunks is not None:
        return
    present = records["acc"].sel(component=list(HORIZONTALS)).notnull().any("sample")
    if lone := int((present.sum("component") == 1).sum()):
        fate = "matched on its own" if quantities.from_label else "left as it is, unscaled"
        warn(
            f"{lone} record(s) have one horizontal, and so no {quantities.pair}; it is {fate}.",
            KspectraWarning,
        )


def match_spectrum(
    records: xr.Dataset,
    target: xr.Dataset,
    *,
    period_range: tuple[float, float] | None = None,
    tolerance: float = 0.1,
    components: str | Sequence[str] | None = None,
    iterations: int = 40,
    always_filter: bool = False,
) -> xr.Dataset:
    """The records, each component changed no more than it takes to follow the target.

    A component that fits and ends at rest comes back as it is. Any other is scaled; then, as far
    as needed, brought to rest, filtered smoothly without a change of phase, and given small
    wavelets at the times when oscillators peak (Lilhanand & Tseng 1988).

    A pair that is matched to RotD50 or RotD100 shares one factor and one filter (after Montejo
    2021), and its wavelets point the way that the oscillator moves. So the stronger component
    stays the stronger.

    Parameters
    ----------
    records : xarray.Dataset
        The records to match.
    target : xarray.Dataset
        A spectrum at one damping; of several, 5 % is used.
    period_range : tuple of float, optional
        In s. By default 0.05 to 6 s, or as much of that as the target covers.
    tolerance : float, default 0.1
        The misfit allowed at every period in the range, as a fraction of the target.
    components : str or sequence of str, optional
        Any of "h1", "h2" and "v", each matched on its own; or "rotd50" or "rotd100" for the
        horizontals as a pair. By default each horizontal; "rotd100" for a pair whose target has
        that `component`; and "v" for a vertical target. The others are left as they are, unscaled,
        with NaN for a misfit.
    iterations : int, default 40
        The most rounds of wavelets in one attempt.
    always_filter : bool, default False
        Scale, filter and ease the ends of every component, even one that fits. This can
        worsen its fit and lower its peak displacement.

    Returns
    -------
    xarray.Dataset
        Beside `acc`, for each component `converged`, `misfit`, `misfit_before` (after scaling
        alone), `match_scale`, `similarity` (the correlation with the original), and `pga`, `pgv`,
        `pgd`, `final_velocity` and `final_displacement`, each with `_before` and `_after`. The
        final values are zero, or within 1 % of their peaks where a component was at most scaled.
        Both components of a pair carry its factor, and the misfits and `converged` of its RotD,
        which the attribute `matched_as` names.

    Examples
    --------
    >>> import kspectra as ks
    >>> record = ks.tutorial.records(1).sel(component=["h1"])
    >>> target = ks.codes.kds17(site_class="S1", s=0.154)
    >>> matched = ks.match_spectrum(record, target, period_range=(0.1, 2))
    >>> matched.converged.item()
    True
    >>> ks.match_spectrum(matched, target, period_range=(0.1, 2)).acc.equals(matched.acc)
    True
    >>> pair = ks.tutorial.records(1)
    >>> matched = ks.match_spectrum(pair, target, period_range=(0.1, 2), components="rotd100")
    >>> matched.converged.values.tolist()  # h1 and h2; v is left as it is
    [[True, True, False]]
    """
    records = without_reports(require_records(records), _REPORT)
    psa, brief = read_target(target, period_range, USUAL_RANGE, tolerance)
    iterations = whole(iterations, "iterations", 0, 1000)
    labels = component_labels(records)
    quantities = to_match(labels, components, target)
    steps = time_steps(records)
    coarsest, whose = largest(steps), "The record's"
    if steps.dims == ("record",) and "record" in records.coords:
        whose = f"For {some(records['record'].to_numpy()[steps.to_numpy() == coarsest], 3)}, the"
    brief.check_step(coarsest, whose, "use records with a step of")
    if quantities.pair:
        warn_if_skewed(records)
        _warn_of_lone_horizontals(records, quantities)

    outputs: dict[str, Any] = {"acc": HISTORY, "converged": Output(("component",), bool)}
    outputs |= dict.fromkeys(_REPORT, ("component",))
    adjust = partial(always_filtered if always_filter else least_change, iterations=iterations)
    function = partial(_record, brief, labels, quantities, adjust)
    found = map_records(function, records, outputs, extras=[(psa, ("period",))])
    result = with_samples(records, found["acc"], retimed=False)
    result = result.assign({name: found[name].variable for name in outputs if name != "acc"})
    result = result.assign_coords(
        {k: v for k, v in psa.coords.variables.items() if k in found.coords.keys() - result}
    )
    _warn_of_misses(result["misfit"], brief.tolerance)
    parameters = {
        "period_range": (brief.low, brief.high),
        "damping": brief.damping,
        "tolerance": brief.tolerance,
        "components": quantities.names,
        "iterations": iterations,
        "always_filter": always_filter,
    }
    cited = list(REFERENCES)
    if quantities.pair:
        result = result.assign_attrs({MATCHED_AS: quantities.pair})
        cited += [_OF_PAIRS, *references([quantities.pair])]
    return finish(result, "matched records", "match_spectrum", parameters, [records, target], cited)
