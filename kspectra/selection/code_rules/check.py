"""The check of a suite against a code."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from kspectra.errors import KspectraError, KspectraWarning, warn
from kspectra.model import axes
from kspectra.model.motions import component_labels
from kspectra.model.provenance import finish, origins
from kspectra.model.validation import require_records
from kspectra.selection import cautions
from kspectra.selection import spectra_and_target as given
from kspectra.selection.code_rules import evidence, findings, record_metadata
from kspectra.selection.code_rules.period_ranges import check_grid, code_range, fine_periods
from kspectra.selection.code_rules.requirement import FAILED, NOT_CHECKED
from kspectra.selection.code_rules.rules import CODES, Rules, rules_for
from kspectra.selection.code_rules.target_and_scope import Scope
from kspectra.spectra.elastic import response_spectra

WHY_FIVE_PERCENT = "The codes test spectra at"
_PER_CLAUSE = ("value", "limit", "limit_basis", "governing_period")


def tested_components(
    records: xr.Dataset, code: str | None, dimensions: int | None, component: str | None
) -> list[str]:
    """The components whose spectra are needed to test records against a code, or to select."""
    if component not in (None, "mean", "each"):
        return [str(component)]
    labels = [label for label in component_labels(records) if label != "v"] or ["v"]
    in_3d = len(labels) == 2 and not str(dimensions).startswith("2")
    if code and CODES[code].pair == "rotd100" and in_3d:
        return ["rotd100"]
    return labels


def warn_of_origin(rules: Rules, spectra: xr.Dataset) -> None:
    """Warn where the motions are known to be of another kind than the one whose limits are used."""
    fitting = {rules.motions}
    # KDS 17 10 00 has one rule for both, and KDS 41 17 00 does not say if rock input may be
    # matched.
    if (rules.name, rules.motions) == ("kds17", "recorded") or rules.motions == "site_input":
        fitting.add("matched")
    for origin in sorted(origins(spectra) - fitting):
        warn(
            f"The motions are tested as {rules.motions}, but kspectra made them as {origin} ones, "
            f"for which {rules.name} has other rules; give motions={origin!r} (--motions "
            f"{origin}).",
            KspectraWarning,
        )


def _decidable(rules: Rules, known: evidence.Evidence, target: xr.Dataset) -> list[str]:
    """The requirements that the metadata at hand could fail."""
    names = [n for n, facts in record_metadata.DECIDED_BY.items() if set(facts) & set(known)]
    has_class = "site_class" in target.variables
    if not (rules.on_rock or has_class):
        names = [name for name in names if name != "station_class"]
    vertical = "direction='vertical'" in str(target.attrs.get("history", ""))
    if (rules.motions == "site_input" and has_class) or vertical:
        names.append("target")
    return [name for name in rules.requirements if name in names]


def _joined(parts: Sequence[xr.Dataset], order: Sequence[str]) -> dict[str, xr.Variable]:
    """The findings of all the tests along one `requirement` dimension, in the code's order."""
    names = [name for part in parts for name in part["requirement"].to_numpy()]
    cases = {dim: size for part in parts for dim, size in part["status"].sizes.items()}
    del cases["requirement"]
    joined = {}
    for field in findings.FIELDS:
        pieces = [
            part.variables[field].set_dims(cases | {"requirement": part.sizes["requirement"]})
            for part in parts
        ]
        if any(piece.chunks is not None for piece in pieces):  # dask cannot size chunks of text
            pieces = [piece.chunk(-1) if piece.chunks is None else piece for piece in pieces]
        whole = xr.Variable.concat(pieces, "requirement")
        joined[field] = whole.isel(requirement=[names.index(name) for name in order])
    return joined


def _by_clause(found: xr.Variable, order: list[str], clauses: Sequence[str]) -> xr.Variable:
    taken = found.isel(requirement=[order.index(name) for name in clauses])
    return xr.Variable((*taken.dims[:-1], "clause"), taken.data)


def _in_words(rules: Rules, name: str, first_period: float) -> str:
    words = rules.requirements[name].words
    if name == "pga" and first_period > 0:
        return words.replace("PGA", f"PGA (taken at {first_period:g} s)")
    return words


def _labelled(
    rules: Rules, spectral: xr.Dataset, parts: Sequence[xr.Dataset], clauses: Sequence[str]
) -> xr.Dataset:
    order = list(rules.requirements)
    found = _joined(parts, order)
    status, first_period = found["status"], float(spectral["period"][0])
    verdict = {
        "passed": (status != FAILED).all("requirement"),
        "complete": (status != NOT_CHECKED).all("requirement"),
        "clause_passed": _by_clause(status != FAILED, order, clauses),
        **{name: _by_clause(found[name], order, clauses) for name in _PER_CLAUSE},
        "status": status,
        "finding": found["finding"],
    }
    words = {name: _in_words(rules, name, first_period) for name in order}
    labels = {
        "clause": ("clause", clauses),
        "rule": ("clause", [words[name] for name in clauses]),
        "requirement": ("requirement", order),
        "reference": ("requirement", [one.reference for one in rules.requirements.values()]),
        "statement": ("requirement", list(words.values())),
    }
    coords = {name: (dim, np.array(values, object)) for name, (dim, values) in labels.items()}
    curves = spectral.drop_dims("requirement").drop_vars("damping", errors="ignore")
    result = curves.assign_coords(coords).assign(verdict)
    return result[[*verdict, *curves.data_vars]]


def _attributes(rules: Rules, has_records: bool) -> dict[str, str | int]:
    attrs: dict[str, str | int] = {"code": rules.name, "motions": rules.motions}
    attrs |= {"dimensions": rules.dimensions, "component": rules.component or ""}
    if "correlation" in rules.requirements and not has_records:
        attrs["not_checked"] = "correlation and cut-off frequency, which need the records"
    return attrs


def _findings(
    rules: Rules,
    scope: Scope,
    spectra: xr.Dataset,
    records: xr.Dataset | None,
    target: xr.Dataset,
    ends: xr.DataArray,
) -> xr.Dataset:
    """Every requirement's status, from whichever of spectra, samples and labels can show it."""
    names = spectra["record"].variable.to_base_variable().astype(str)
    known = evidence.of_records(spectra)
    if records is not None and "record" in records.dims:  # a measure of the pair has no azimuths
        known = evidence.of_records(records) | known
    spectral = findings.from_spectra(rules, spectra, names, target, ends)
    parts = [spectral]
    if records is not None and "correlation" in rules.requirements:
        parts.append(findings.from_waveforms(rules, records))
    measured = [name for part in parts for name in part["requirement"].to_numpy()]
    rest = [name for name in rules.requirements if name not in measured]
    parts.append(findings.from_labels(rules, scope, rest, known | {"record": names}, target, ends))
    for part in parts:
        findings.warn_of(part, rules)
    if "scale_factor" in known:
        cautions.warn_of_factors(names, known["scale_factor"])
    return _labelled(rules, spectral, parts, measured + _decidable(rules, known, target))


def check_suite(
    spectra: xr.Dataset,
    target: xr.Dataset,
    *,
    code: str,
    motions: str = "recorded",
    fundamental_period: ArrayLike | None = None,
    period_range: tuple[float, float] | None = None,
    dimensions: int | None = None,
    component: str | None = None,
    magnitude_range: tuple[float, float] | None = None,
) -> xr.Dataset:
    """Test a suite against a code, and list each requirement as passed, failed or not checked.

    Parameters
    ----------
    spectra : Dataset
        The 5 % spectra of the scaled suite. Given the records themselves, their spectra are
        computed in steps of 1 %, and the correlation and time step of synthetic motions are tested.
    target : Dataset
        The design spectrum.
    code : {"kds17", "kds41", "asce7", "asce7-10", "ec8"}
        "asce7" is the edition 7-16.
    motions : {"recorded", "matched", "synthetic", "site_response", "site_input"}
        How the motions were made. "site_input" is kds41's rock input for site response.
    fundamental_period : float or pair of float, optional
        Of the structure, in s, or one for each direction. Every code but kds17 needs it or
        `period_range`.
    period_range : pair of float, optional
        The periods to test, in place of the code's.
    dimensions : {2, 3}, optional
        By default 3 if the suite has both horizontals.
    component : str, optional
        The one to test in 2D; by default both horizontals, each counting as a motion.
    magnitude_range : pair of float, optional
        For kds17, the magnitudes that count as like the design earthquake's.

    Returns
    -------
    Dataset
        `passed` says that no tested clause failed, and `complete` that no requirement was left
        unchecked. Along `requirement` are `status`, `reference` and `finding`; along `clause`, for
        those that were tested, `value`, `limit`, `limit_basis`, `clause_passed` and
        `governing_period`. `least_factor` is the least common factor that meets the amplitudes.

    Examples
    --------
    >>> design = ks.codes.kds41(site_class="S2", zone="I")
    >>> check = ks.check_suite(ks.tutorial.records(3), design, code="kds41", fundamental_period=0.8)
    >>> check.status.sel(requirement=["count", "spectrum_min", "station_class"]).values.tolist()
    ['passed', 'failed', 'not checked']
    >>> check.limit_basis.sel(clause="spectrum_min").item()
    '1.17 = 0.9 x 1.3'
    """
    name, sources = axes.one_of(code, CODES, "code"), [spectra, target]
    target = given.at_damping(given.as_target(target), 0.05, "target has", WHY_FIVE_PERCENT)
    if fundamental_period is not None and (period_range is not None or CODES[name].span is None):
        raise KspectraError(
            "fundamental_period has no part in kds17, nor beside a period_range, which replaces "
            "it; leave it out."
        )
    ends = code_range(name, target, fundamental_period, period_range)
    records = None
    if isinstance(spectra, xr.Dataset) and "acc" in spectra:
        records = require_records(spectra)
        components = tested_components(records, name, dimensions, component)
        spectra = response_spectra(records, fine_periods(ends, motions), components=components)
    spectra = given.at_damping(given.as_library(spectra), 0.05, "spectra have", WHY_FIVE_PERCENT)
    if not spectra.sizes["record"]:
        raise KspectraError("The suite has no records; loosen the filter that made it.")
    rules = rules_for(spectra, name, motions, dimensions, component, magnitude_range)
    check_grid(rules, spectra["period"].to_numpy(), target["period"].to_numpy(), ends)
    warn_of_origin(rules, spectra)

    scope = Scope.of(target, fundamental_period is not None)
    result = _findings(rules, scope, spectra, records, target, ends)

    result.attrs = _attributes(rules, records is not None)
    parameters = {
        "code": name,
        "motions": rules.motions,
        "fundamental_period": fundamental_period,
        "period_range": period_range,
        "dimensions": rules.dimensions,
        "component": rules.component,
        "magnitude_range": magnitude_range,
    }
    return finish(result, "suite check", "check_suite", parameters, sources, rules.code.title)
