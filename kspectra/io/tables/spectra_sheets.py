"""The spectra on one sheet: which kind of table it holds, and at what damping."""

import math
import re
from collections.abc import Sequence

import xarray as xr

from kspectra.errors import KspectraError, some
from kspectra.io.tables import (
    flatfiles,
    openquake_files,
    openquake_spectra,
    peer_reports,
    wide_spectra,
)
from kspectra.io.tables.flat_cells import FlatCells
from kspectra.io.tables.flatfiles import Given
from kspectra.io.tables.spectra_by_period import (
    FREQUENCY,
    PERIOD,
    is_number,
    name_of,
    read_by_period,
)
from kspectra.io.tables.structure.account import Account
from kspectra.io.tables.target_tables import tidy_table
from kspectra.io.text import PathLike
from kspectra.io.text.cells import (
    Row,
    Table,
    key,
    split_unit,
    table_below,
)
from kspectra.model import axes
from kspectra.model.units import quantity_of

_MOST_COLUMNS_NOTED = 12
_HEADER_ROWS = 100
_HEAVIEST_USUAL = 0.3  # of dampings; a larger bare number may well be in per cent
_DAMPING = re.compile(
    r"(?i)(\d+(?:\.\d+)?)\s*%[\s-]*damp|(?:damping|감쇠비)(?: ratio)?[\s:=]*(\d*\.?\d+)\s*(%?)"
)


def spectra_on_sheet(
    path: PathLike, rows: list[Row], given: Given, account: Account
) -> xr.Dataset | None:
    """The spectra of a sheet, if it holds a known kind of table."""
    if openquake_spectra.is_export(rows):
        return openquake_spectra.read_spectra(openquake_files.of_rows(path, rows), given, account)
    if peer_reports.is_report(rows):
        return peer_reports.read_report(path, rows, account)
    spectra = _with_a_row_a_record(path, rows, given, account)
    if spectra is not None:
        return spectra
    table = _as_saved(path, rows) or tidy_table(path, rows, account) or _plain(path, rows, account)
    if table is None:
        return None
    if not table.rows:
        raise KspectraError(f"{path}: there are no rows under the header.")
    heading = [row for row in rows if row.line < table.rows[0].line]
    return with_damping(spectra_of_table(table, given, account), heading, given.damping, account)


def _note_titles(path: PathLike, rows: Sequence[Row], account: Account) -> None:
    for row in rows:
        account.left_out(str(path), row, "it is a title")


def _with_a_row_a_record(
    path: PathLike, rows: list[Row], given: Given, account: Account
) -> xr.Dataset | None:
    for at, row in enumerate(rows[:-1][:_HEADER_ROWS]):
        if any(map(wide_spectra.ORDINATE.fullmatch, row.cells)):
            _note_titles(path, rows[:at], account)
            table = table_below(path, rows, at)
            spectra = wide_spectra.read_wide(table, given.units)
            _note_columns(table, spectra, account)
            return with_damping(spectra, rows[:at], given.damping, account)
        if read := flatfiles.reader_of(row):
            _note_titles(path, rows[:at], account)
            return read(FlatCells.of(table_below(path, rows, at)), given, account)
    return None


def spectra_of_table(table: Table, given: Given, account: Account) -> xr.Dataset:
    period = table.find(*PERIOD, *FREQUENCY)
    assert period is not None
    spectra = read_by_period(table, period, given.units)
    _note_columns(table, spectra, account)
    if period.unit is None:
        is_frequency = key(period.header) in map(key, FREQUENCY)
        account.assumed("frequencies are in Hz" if is_frequency else "periods are in s")
    if given.units is not None:
        account.note(f"{table.path}: accelerations without a unit are in {given.units}, as given.")
    return spectra


def _note_columns(table: Table, spectra: xr.Dataset, account: Account) -> None:
    """A line for each column that is a variable; the rest, which may be hundreds, share one."""
    named = [column for column in table.columns if name_of(column) in spectra.variables]
    for column in named[:_MOST_COLUMNS_NOTED]:
        unit = f", in {column.unit}" if name_of(column) != column.header else ""
        account.note(f"{table.path}: column {column.header!r} is read as {name_of(column)}{unit}.")
    if more := [column.header for column in named[_MOST_COLUMNS_NOTED:]]:
        account.note(f"{table.path}: {len(more)} more columns keep their names: {some(more)}.")
    if rest := [c.header for c in table.columns if name_of(c) not in spectra.variables]:
        account.note(f"{table.path}: {len(rest)} column(s) give the spectra: {some(rest)}.")


def names_periods(cells: Sequence[str]) -> bool:
    names = {key(split_unit(cell)[0]) for cell in cells if cell}
    return sum(map(bool, cells)) > 1 and not names.isdisjoint(map(key, PERIOD + FREQUENCY))


def _as_saved(path: PathLike, rows: list[Row]) -> Table | None:
    """The long table that `save` writes, whose labels may be any words."""
    if len(rows) < 2 or not {"period (s)", "psa (g)"} <= set(rows[0].cells):
        return None
    at = rows[0].cells.index("period (s)")
    is_all_data = all(at < len(row.cells) and is_number(row.cells[at]) for row in rows[1:])
    return table_below(path, rows, 0) if is_all_data else None


def _plain(path: PathLike, rows: list[Row], account: Account) -> Table | None:
    """Two bare columns, or periods under a header that has numbers in it."""
    for at, row in enumerate(rows[:_HEADER_ROWS]):
        cells = [cell for cell in row.cells if cell]
        if len(cells) == 2 and all(map(is_number, cells)):
            _note_titles(path, rows[:at], account)
            return _two_bare_columns(path, rows, at)
        if names_periods(cells) and _heads_numbers(row, rows[at + 1 : at + 3]):
            _note_titles(path, rows[:at], account)
            return table_below(path, rows, at)
    return None


def _heads_numbers(header: Row, below: Sequence[Row]) -> bool:
    if not below or len(header.cells) != len(below[0].cells):
        return False
    return any(is_number(cell) for row in below for cell in row.cells)


def _two_bare_columns(path: PathLike, rows: list[Row], at: int) -> Table:
    """Numbers with no header, under one made from the line above them."""
    title = " ".join(rows[at - 1].cells) if at else ""
    indent = next(index for index, cell in enumerate(rows[at].cells) if cell)
    body = [Row(row.line, row.cells[indent:]) for row in rows[at:]]
    return table_below(path, [Row(rows[at].line, _header_from_title(title)), *body], 0)


def _header_from_title(title: str) -> list[str]:
    stated = {quantity_of(unit): unit for unit in re.findall(r"[(\[]([^()\[\]]+)[)\]]", title)}
    by_frequency = "frequency" in stated or re.search(r"(?i)freq", title)
    abscissa = "frequency" if by_frequency else "period"
    if "time" in stated:
        abscissa += f" ({stated['time']})"
    unit = stated.get("acceleration") or stated.get("velocity") or stated.get("length")
    return [abscissa, f"psa ({unit})" if unit else "psa"]


def with_damping(
    spectra: xr.Dataset, heading: Sequence[Row], given: float | None, account: Account
) -> xr.Dataset:
    """The damping comes from a column, or else from the heading, or else from the caller."""
    if "damping" in spectra.coords:
        return spectra
    stated = _stated_damping(heading, given, account)
    damping = given if stated is None else stated
    if damping is None:
        account.note("No damping is stated.")
        return spectra
    source = "as given" if stated is None else "as the heading says"
    account.note(f"The damping is {100 * damping:g} %, {source}.")
    return spectra.expand_dims(damping=axes.as_dampings(damping), axis=-2)


def _stated_damping(rows: Sequence[Row], given: float | None, account: Account) -> float | None:
    match = _DAMPING.search("\n".join(" ".join(row.cells) for row in rows))
    if match is None:
        return None
    percent_damped, number, percent_sign = match.groups()
    value = float(percent_damped or number)
    if percent_damped or percent_sign or value >= 1:
        return value / 100
    if given is not None and math.isclose(given, value / 100):
        return given
    if given is None and value > _HEAVIEST_USUAL:
        account.doubt(
            f"The heading's damping of {value:g} has no per cent sign, and is read as "
            f"{100 * value:g} %. If it is {value:g} %, give damping={value / 100:g}."
        )
    return value
