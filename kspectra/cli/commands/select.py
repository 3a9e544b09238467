"""kspectra select."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import kspectra as ks
from kspectra.cli import filters, suite_tables, targets
from kspectra.cli import options as o
from kspectra.cli.app import command, flag, option
from kspectra.cli.console import say
from kspectra.errors import KspectraError, KspectraWarning, some, warn

if TYPE_CHECKING:
    import xarray as xr

_IN_MEMORY = 2**28  # bytes of spectra
_TABLES = (".csv", ".xlsx", ".txt", ".parquet")
_Range = tuple[float, float] | None


def _suite_files(folder: Path) -> list[Path]:
    """The files in a folder that a selection wrote."""
    from kspectra.io.records import manifest

    entries = manifest.entries(folder)
    records = [name for entry in entries for name in manifest.files_of(entry).values()]
    paths = [folder / name for name in (*records, manifest.NAME, *suite_tables.FILES)]
    return [path for path in paths if path.exists()]


def _earlier(output: str, inputs: list[Any], overwrite: bool) -> list[Path]:
    """What an earlier run left, which would pass for part of the new suite."""
    from kspectra.io.stores.save_and_open import SUFFIXES
    from kspectra.io.text.whole_folders import folder_path, recover

    folder = folder_path(output)
    if folder.suffix.lower() in SUFFIXES:
        warn(f"{output} will be a folder of the selection's files, not one file.", KspectraWarning)
    recover(folder)
    found = _suite_files(folder)
    sources = [o.place(given) for given in inputs if given is not None]
    is_read = any(path.resolve().is_relative_to(source) for path in found for source in sources)
    if folder in sources or is_read:
        raise KspectraError(
            f"{output} lies among the inputs, where results would pass for candidates; "
            "choose another."
        )
    if found and not overwrite:
        raise KspectraError(
            f"{output} holds an earlier selection; choose another folder, or give --overwrite."
        )
    return found


@dataclass(frozen=True)
class _Rule:
    """The code to pass."""

    code: Annotated[
        str | None, option("Code", "To pass: kds17, kds41, asce7, asce7-10 or ec8.")
    ] = None
    t1: Annotated[
        float | None,
        option("Code", "The structure's period, in s.", "--t1", "--fundamental-period"),
    ] = None
    dimensions: Annotated[
        int | None, option("Code", "2 or 3; by default 3 for pairs of horizontals.")
    ] = None
    motions: Annotated[
        str, option("Code", "recorded, matched, synthetic, site_response or site_input.")
    ] = "recorded"
    screen: Annotated[
        bool, option("Code", "Leave out records whose station or magnitude the code rules out.")
    ] = True


@dataclass(frozen=True)
class _Search:
    """Keywords of `select_records`."""

    method: Annotated[str, option("Search", "refined or greedy.")] = "refined"
    period_range: Annotated[_Range, option("Search", "The first and last period to match.")] = None
    scale: Annotated[bool, option("Search", "Scale the records.")] = True
    scale_limits: Annotated[_Range, option("Search", "The least and greatest factor.")] = None
    component: Annotated[
        str | None, option("Search", "The spectrum to match, such as rotd50, h1 or each.")
    ] = None
    max_per_event: Annotated[
        int | None, option("Search", "At most this many from one earthquake.")
    ] = None
    pulse_share: Annotated[
        str | None, option("Search", "The share of the picks that are pulses, as 40% or 0.4.")
    ] = None
    include: Annotated[list[str] | None, option("Search", "Records to force in.")] = None
    exclude: Annotated[list[str] | None, option("Search", "Records to leave out.")] = None
    usable_only: Annotated[
        bool, option("Search", "Respect lowest usable frequencies.", "--usable-only")
    ] = False
    scatter_weight: Annotated[
        float | None,
        option(
            "Search", "The weight on scatter. By default it is chosen; 0 matches the mean alone."
        ),
    ] = None
    seed: Annotated[int, option("Search", "Of the restarts.")] = 0
    margin: Annotated[
        float, option("Code", "The fraction by which to exceed the code's limit.")
    ] = 0.005

    def keywords(self) -> dict[str, Any]:
        share = self.pulse_share
        return vars(self) | {
            "include": o.words(self.include),
            "exclude": o.words(self.exclude),
            "pulse_share": None if share is None else o.fraction(share, "--pulse-share"),
        }


_RULE, _SEARCH = _Rule(), _Search()


def _open_library(inputs: list[str], reading: o.Reading) -> "xr.Dataset":
    is_table = len(inputs) == 1 and inputs[0].lower().removesuffix(".gz").endswith(_TABLES)
    if not is_table:
        return reading.open(inputs)
    given = [name for name, value in vars(reading).items() if value]
    if unused := [flag(name) for name in given if name not in ("units", "encoding")]:
        warn(
            f"{', '.join(unused)} is for record files, and is not used on a table of spectra.",
            KspectraWarning,
        )
    return ks.open_spectra(inputs[0], units=reading.units, encoding=reading.encoding)


def _with_pulse_class(
    records: "xr.Dataset", search: _Search, where: dict[str, Any]
) -> "xr.Dataset":
    """The records, classified now if an option asks about pulses and they do not say."""
    from kspectra.records.pulses import warn_of_doubts
    from kspectra.selection.filters import PULSE_COLUMNS

    asked = set(where) | (set() if search.pulse_share is None else {"is_pulse"})
    if not (asked & set(PULSE_COLUMNS)) - set(records.variables) or "is_pulse" in records.variables:
        return records
    found = ks.classify_pulses(records).reset_coords()[[*PULSE_COLUMNS, "drifting"]].compute()
    warn_of_doubts(found)
    say(f"Pulses by Shahi & Baker (2014): {int(found['is_pulse'].sum())} of the records")
    return records.assign_coords({name: found.variables[name] for name in PULSE_COLUMNS})


def _target(target: targets.Target, code: str | None, periods: Any) -> "xr.Dataset":
    """The target. ASCE 7-16 scales records to MCE_R, which is 1.5 times its design spectrum."""
    is_mce = code in ("asce7", "asce7-16") and target.target is None and target.target_code is None
    if is_mce:
        return target.spectrum("asce7-16", periods, factor=1.5)
    return target.spectrum(code, periods)


def _range_to_test(rule: _Rule, search: _Search, goal: "xr.Dataset") -> dict[str, Any]:
    """--period-range is what is matched, and is tested only where the code's range is not known."""
    code_has_range = rule.t1 is not None or (rule.code == "kds17" and "t0" in goal.coords)
    return {
        "fundamental_period": rule.t1,
        "period_range": None if code_has_range else search.period_range,
    }


def _spectra_of(
    records: "xr.Dataset", goal: "xr.Dataset", rule: _Rule, search: _Search, errors: str
) -> "xr.Dataset":
    from kspectra.selection.code_rules import check, period_ranges

    periods = None
    if rule.code is not None:
        ends = period_ranges.code_range(rule.code, goal, **_range_to_test(rule, search, goal))
        periods = period_ranges.fine_periods(ends, rule.motions)
    labels = check.tested_components(records, rule.code, rule.dimensions, search.component)
    damping = goal.coords.get("damping", 0.05)
    return ks.response_spectra(records, periods, damping, components=labels, errors=errors)


def _code_keywords(rule: _Rule, where: dict[str, Any]) -> dict[str, Any]:
    """What selection and the check share. Under kds17 the magnitudes asked for are the design's."""
    keywords = {"code": rule.code, "motions": rule.motions, "dimensions": rule.dimensions}
    ends = where.get("magnitude")
    closed = isinstance(ends, tuple) and all(end is not None and 0 <= end <= 10 for end in ends)
    if closed and rule.code == "kds17" and rule.motions in ("recorded", "matched"):
        keywords["magnitude_range"] = ends
    return keywords


def _one_selection(picks: "xr.Dataset") -> "xr.Dataset":
    from kspectra.selection import cautions

    if picks["misfit"].size > 1:
        raise KspectraError(
            "The command makes one selection; for several targets at once use ks.select_records."
        )
    picks = picks.squeeze(picks["misfit"].dims).compute()
    cautions.warn_of_picks(picks)
    return picks


def _show(
    picks: "xr.Dataset", goal: "xr.Dataset", library: "xr.Dataset", where: dict[str, Any]
) -> None:
    from kspectra.selection.filters import DISTANCES, filters_of

    say(targets.describe(goal))
    if where:
        say(f"Filters: {'; '.join(one.words for one in filters_of(where, library))}")
    suite_tables.show_picks(picks, next((name for name in DISTANCES if name in picks.coords), None))


def _write(
    suite: "xr.Dataset",
    picks: "xr.Dataset",
    check: "xr.Dataset | None",
    output: str,
    format: str,
    earlier: list[Path],
) -> None:
    """The records, tables and plots take the place of the earlier ones together, or not at all."""
    from kspectra.io.text.whole_folders import all_or_nothing

    with all_or_nothing(output) as change:
        change.removed.update(earlier)
        if "acc" in suite:
            ks.write_records(suite, change.new, format=format)
        if foreign := [path for path in change.added() if path.exists() and path not in earlier]:
            raise KspectraError(
                f"Files that kspectra did not write are in the way: {some(foreign, 3)}. "
                "Nothing was written; choose another folder."
            )
        suite_tables.write(picks, check, change.new)


def _say_written(suite: "xr.Dataset", folder: str) -> None:
    if "acc" in suite:
        say(
            f"Wrote {folder}. Its files are already scaled, and are in g: "
            "do not apply the factors again."
        )
    else:
        say(
            f"Wrote the tables and plots in {folder}. The input holds only spectra, "
            "so no records are written."
        )


@command("select")
def select(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...", help="Record files or folders, a .nc or .zarr store, or a flatfile."
        ),
    ],
    n: Annotated[int, typer.Option("-n", "--count", help="How many records to pick.")] = 7,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A folder for the scaled files, tables and plots.",
        ),
    ] = None,
    format: Annotated[
        str,
        typer.Option(
            "--format", "--to", help="Of the files: at2, opensees, etabs, midas, sgs, thd or mgt."
        ),
    ] = "at2",
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier selection in the folder.")
    ] = False,
    rule: _Rule = _RULE,
    filtering: filters.Filters = filters.FILTERS,
    search: _Search = _SEARCH,
    target: targets.Target = targets.TARGET,
    reading: o.Reading = o.READING,
) -> None:
    """Select and scale records to a target spectrum, write them, and check them against a code."""
    from kspectra.io.records.exporting import FORMATS
    from kspectra.model import axes
    from kspectra.selection.code_rules.rules import CODES

    format = axes.one_of(format.replace("-", "_"), FORMATS, "format")
    rule = replace(rule, code=rule.code and axes.one_of(rule.code, CODES, "code"))
    earlier = (
        _earlier(output, [*inputs, target.target, reading.metadata], overwrite) if output else []
    )
    where = filtering.conditions()
    spectra = library = _open_library(inputs, reading)
    goal = _target(target, rule.code, library.coords.get("period"))
    if "acc" in library:
        if target.direction == "vertical" and search.component is None:
            search = replace(search, component="v")
        library = _with_pulse_class(library, search, where)
        spectra = _spectra_of(library, goal, rule, search, reading.errors)
        goal = _target(target, rule.code, spectra["period"])  # exact at the corners
    if spectra.nbytes < _IN_MEMORY:  # so that records left out are named
        spectra = spectra.compute()

    keywords = _code_keywords(rule, where)
    picks = ks.select_records(
        spectra,
        goal,
        n,
        where=where,
        fundamental_period=rule.t1,
        screen=rule.screen,
        **keywords,
        **search.keywords(),
    )
    picks = _one_selection(picks)
    suite = ks.apply_selection(library, picks).compute()
    check = None
    if rule.code is not None:
        component = None if search.component == "each" else search.component
        check = ks.check_suite(
            suite, goal, component=component, **keywords, **_range_to_test(rule, search, goal)
        )

    _show(picks, goal, spectra, where)
    if check is not None:
        suite_tables.show_check(check)
    if output is not None:
        _write(suite, picks, check, output, format, earlier)
        _say_written(suite, output)
    if check is not None and not check["passed"]:
        raise KspectraError(f"The suite fails {rule.code}; the lines marked FAILED say why.")
