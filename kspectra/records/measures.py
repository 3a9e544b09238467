"""Intensity measures: one number for each component of each record."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.kernels.series import Array
from kspectra.model import axes
from kspectra.model.arguments import positive
from kspectra.model.bridge import Output
from kspectra.model.motions import Motion, component_labels, map_records
from kspectra.model.provenance import finish
from kspectra.model.validation import COMPONENTS, require_records
from kspectra.records.measuring import Component, Pair, Settings
from kspectra.spectra.components import references, warn_if_skewed

MEASURES = {
    "pga": "",
    "pgv": "",
    "pgd": "",
    "arias": "Arias (1970), a measure of earthquake intensity",
    "cav": "EPRI (1988), cumulative absolute velocity",
    "d5_75": "Trifunac & Brady (1975), significant duration",
    "d5_95": "Trifunac & Brady (1975), significant duration",
    "bracketed_duration": "Bolt (1973), bracketed duration",
    "housner_intensity": "Housner (1952), spectrum intensity",
    "mean_period": "Rathje, Abrahamson & Bray (1998), mean period",
    "sa_avg": "Eads, Miranda & Lignos (2015), average spectral acceleration",
    "cav5": "Kramer & Mitchell (2006), CAV5",
    "cav_std": "EPRI (1991), standardised cumulative absolute velocity",
    "significant_duration": "Trifunac & Brady (1975), significant duration",
}
THRESHOLD = 0.05  # g
AVERAGE_RANGE = (0.2, 3.0)  # times the period
AVERAGED = 32  # periods in that range
# The measures that each argument is for.
_USED_BY = {
    "threshold": ("bracketed_duration",),
    "damping": ("housner_intensity", "sa_avg"),
    "average_periods": ("sa_avg",),
    "periods": ("sa_avg",),
    "average_range": ("sa_avg",),
    "duration_levels": ("significant_duration",),
}


@dataclass(frozen=True)
class _Measures:
    """The measures of one record."""

    names: tuple[str, ...]
    labels: tuple[str, ...]
    settings: Settings

    def _of_components(self, motion: Motion) -> dict[str, dict[str, Any]]:
        needed = {*self.labels, *(("h1", "h2") if "geomean" in self.labels else ())}
        rows = {}
        for label in needed & set(motion.components):
            component = Component(motion.components[label], motion.dt, self.settings)
            rows[label] = {name: getattr(component, name)() for name in self.names}
        if "geomean" in self.labels and {"h1", "h2"} <= set(rows):
            h1, h2 = rows["h1"], rows["h2"]
            rows["geomean"] = {name: np.sqrt(h1[name] * h2[name]) for name in self.names}
        return rows

    def _of_pair(self, motion: Motion) -> dict[str, dict[str, Any]]:
        labels = [label for label in self.labels if label.startswith("rotd")]
        if not labels or not {"h1", "h2"} <= set(motion.components):
            return {}
        pair = Pair(motion.components["h1"], motion.components["h2"], motion.dt, self.settings)
        found = pair.measures(self.names, [int(label.removeprefix("rotd")) for label in labels])
        return {
            label: {name: values[row] for name, values in found.items()}
            for row, label in enumerate(labels)
        }

    def __call__(self, motion: Motion) -> dict[str, Any]:
        rows = self._of_components(motion) | self._of_pair(motion)
        missing: dict[str, Any] = dict.fromkeys(self.names, np.nan)
        missing["sa_avg"] = np.full(self.settings.average_periods.shape[:-1], np.nan)
        return {
            name: np.array([rows.get(label, missing)[name] for label in self.labels])
            for name in self.names
        }


def _listed(given: Sequence[str] | str) -> list[str]:
    """None at all is refused as an unknown one is."""
    return [given] if isinstance(given, str) else list(given) or [""]


def _as_measure(word: str) -> str:
    levels = re.fullmatch(r"d(\d+)[_-](\d+)", str(word).lower())
    if levels and f"d{levels[1]}_{levels[2]}" not in MEASURES:
        start, end = (int(level) / 100 for level in levels.groups())
        raise KspectraError(
            f"For {word}, ask for significant_duration with duration_levels=({start:g}, {end:g})."
        )
    return axes.one_of(word, tuple(MEASURES), "measure")


def _measures_to_take(measures: Sequence[str] | str | None, has_levels: bool) -> tuple[str, ...]:
    if measures is None:
        return tuple(name for name in MEASURES if has_levels or name != "significant_duration")
    names = tuple(dict.fromkeys(map(_as_measure, _listed(measures))))
    if "significant_duration" in names and not has_levels:
        raise KspectraError("significant_duration needs duration_levels, such as (0.2, 0.8).")
    return names


def _as_component(word: str) -> str:
    rotd = re.fullmatch(r"rotd(\d{1,3})", str(word).strip().lower())
    if rotd and int(rotd[1]) <= 100:
        return f"rotd{int(rotd[1]):02d}"
    return axes.one_of(word, (*COMPONENTS, "geomean", "rotd50", "rotd100"), "component")


def _components_to_measure(
    components: Sequence[str] | str | None, recorded: tuple[str, ...]
) -> tuple[str, ...]:
    if components is None:
        return recorded
    labels = tuple(dict.fromkeys(map(_as_component, _listed(components))))
    for label in labels:
        needed = (label,) if label in COMPONENTS else ("h1", "h2")
        if not set(needed) <= set(recorded):
            raise KspectraError(
                f"Component {label!r} needs {' and '.join(needed)}, "
                f"but the records have only {', '.join(recorded)}."
            )
    return labels


def _warn_of_idle_arguments(given: dict[str, Any], names: tuple[str, ...]) -> None:
    for argument, users in _USED_BY.items():
        if given[argument] is None or set(users) & set(names):
            continue
        message = f"{argument} is not used: it is for {' and '.join(users)}, not asked for here."
        if argument == "threshold" and {"cav5", "cav_std"} & set(names):
            message += " The levels of cav5 and cav_std are fixed, at 5 cm/s^2 and 0.025 g."
        warn(message, KspectraWarning)


def _as_levels(duration_levels: Any) -> tuple[float, float] | None:
    if duration_levels is None:
        return None
    levels = axes.numbers(duration_levels, "duration_levels", "1")
    if levels.shape != (2,) or not 0 <= levels[0] < levels[1] <= 1:
        raise KspectraError(
            "duration_levels must be two rising fractions of the Arias intensity, from 0 to 1, "
            f"such as (0.2, 0.8) for 20 to 80 %; got {duration_levels!r}."
        )
    return float(levels[0]), float(levels[1])


def _periods_to_average(average_periods: Any, periods: Array | None, average_range: Any) -> Array:
    """Those of sa_avg: one row, or with `periods` a row for each."""
    if average_periods is not None:
        if periods is not None or average_range is not None:
            raise KspectraError(
                "average_periods lists the periods of one average; leave it out to use periods "
                "and average_range."
            )
        return axes.as_periods(average_periods)
    if periods is None and average_range is not None:
        raise KspectraError("average_range is in multiples of a period; give periods with it.")
    ends = axes.numbers(
        AVERAGE_RANGE if average_range is None else average_range, "average_range", "1"
    )
    if ends.shape != (2,) or not 0 < ends[0] < ends[1] <= 10:
        raise KspectraError(
            "average_range must be two rising multiples of the period, above 0 and at most 10, "
            f"such as (0.2, 3); got {average_range!r}."
        )
    multiples = np.geomspace(ends[0], ends[1], AVERAGED)
    return axes.canonical(multiples if periods is None else np.outer(periods, multiples))


def _as_damping(damping: Any) -> float:
    dampings = axes.as_dampings(0.05 if damping is None else damping)
    if len(dampings) > 1:
        raise KspectraError("damping is one value here; for several, use ks.response_spectra.")
    return float(dampings[0])


def _as_used(given: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """The arguments for the history, with their defaults filled in."""
    used = given | vars(settings)
    if given["periods"] is not None:
        used["average_periods"] = None
        if given["average_range"] is None:
            used["average_range"] = AVERAGE_RANGE
    return {name: value for name, value in used.items() if value is not None}


def _with_levels(result: xr.Dataset, levels: tuple[float, float] | None) -> xr.Dataset:
    """The result, saying between which levels its `significant_duration` runs."""
    if levels is None or "significant_duration" not in result:
        return result
    return result.assign_coords(duration_start=levels[0], duration_end=levels[1])


def intensity_measures(
    records: xr.Dataset,
    measures: Sequence[str] | str | None = None,
    *,
    components: Sequence[str] | str | None = None,
    threshold: float | None = None,
    damping: float | None = None,
    average_periods: ArrayLike | None = None,
    periods: ArrayLike | None = None,
    average_range: tuple[float, float] | None = None,
    duration_levels: tuple[float, float] | None = None,
    errors: str = "raise",
) -> xr.Dataset:
    """Peak values, energy, durations and frequency content, by record and component.

    Parameters
    ----------
    records : xarray.Dataset
        The records to measure.
    measures : str or sequence of str, optional
        By default all of pga, pgv, pgd, arias, cav, d5_75, d5_95, bracketed_duration,
        housner_intensity, mean_period, sa_avg, cav5 and cav_std, and with `duration_levels`
        significant_duration. Velocity and displacement are those of `ks.integrate`.
    components : str or sequence of str, optional
        By default those recorded; also "geomean", the geometric mean of the measure on h1 and h2,
        and "rotd00" to "rotd100", its percentiles over all horizontal directions (Boore 2010).
        For these, housner_intensity and sa_avg are those of the RotD spectrum.
    threshold : float, optional
        In g, for the bracketed duration; by default 0.05.
    damping : float, optional
        Of the spectra behind housner_intensity and sa_avg; by default 0.05.
    average_periods : array_like, optional
        Those of sa_avg; by default 32 from 0.2 to 3 s, spaced logarithmically.
    periods : array_like, optional
        In place of `average_periods`: structures' periods T, in s, which gives sa_avg a `period`
        dimension. Each average is over 32 periods in `average_range`.
    average_range : tuple of two floats, optional
        In multiples of each of `periods`; by default 0.2 T to 3 T (Eads et al. 2015).
    duration_levels : tuple of two floats, optional
        The fractions of the Arias intensity between which significant_duration runs. They become
        the coordinates `duration_start` and `duration_end`.
    errors : {"raise", "skip"}, default "raise"
        "skip" gives NaN for a record with a gap or with no samples, and marks it in `skipped`.

    Returns
    -------
    xarray.Dataset
        One variable for each measure. An argument that none of them uses gives a warning.

    Examples
    --------
    >>> ks.intensity_measures(ks.tutorial.records(2), ["pga", "arias"]).arias.shape
    (2, 3)
    >>> pairs = ks.tutorial.records(2)
    >>> found = ks.intensity_measures(pairs, ["pgv", "sa_avg"], components="rotd50", periods=[1, 2])
    >>> found.sa_avg.dims
    ('record', 'component', 'period')
    """
    records = require_records(records)
    names = _measures_to_take(measures, duration_levels is not None)
    labels = _components_to_measure(components, component_labels(records))
    by_period = None if periods is None else axes.as_periods(periods)
    settings = Settings(
        THRESHOLD if threshold is None else positive(threshold, "threshold", "g0"),
        _as_damping(damping),
        _periods_to_average(average_periods, by_period, average_range),
        _as_levels(duration_levels),
    )
    given = {
        "threshold": threshold,
        "damping": damping,
        "average_periods": average_periods,
        "periods": by_period,
        "average_range": average_range,
        "duration_levels": duration_levels,
    }
    _warn_of_idle_arguments(given, names)
    if rotd_papers := references(labels):
        warn_if_skewed(records)

    outputs = {name: Output(("component",)) for name in names}
    new: dict[str, Any] = {} if components is None else {"component": np.array(labels, object)}
    if by_period is not None and "sa_avg" in names:
        outputs["sa_avg"], new["period"] = Output(("component", "period")), by_period
    if axes.one_of(errors, ("raise", "skip"), "errors") == "skip":
        outputs["skipped"] = Output((), bool)
    result = map_records(_Measures(names, labels, settings), records, outputs, new)

    result = _with_levels(result, settings.duration_levels)
    parameters = {"measures": names, "components": labels} | _as_used(given, settings)
    cited = [*filter(None, map(MEASURES.get, names)), *rotd_papers]
    return finish(result, "intensity measures", "intensity_measures", parameters, [records], cited)
