"""The results of field and laboratory tests in a log's columns, in the model's units."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspectra.errors import KspectraError
from kspectra.io.tables.borehole_cells import rewritten
from kspectra.io.tables.structure.account import Account
from kspectra.io.text.cells import MISSING, Column, key
from kspectra.model import units

Array = NDArray[np.float64]

_BLOWS = re.compile(r"(\d+)\s*회?\s*/\s*(\d+(?:\.\d+)?)\s*(?:cm)?")
_FULL_DRIVE = 30  # cm, over which N is counted


def read_results(found: dict[str, Column], account: Account) -> dict[str, NDArray[Any]]:
    values: dict[str, NDArray[Any]] = {}
    if "vp" in found:
        values["vp"] = _where_readable(found["vp"], "m/s", account)
    if "shear_strength" in found:
        values["shear_strength"] = _shear_strength(found["shear_strength"], account)
    for name, read in READERS.items():
        if name in found:
            values[name] = read(found[name], account)
    if "vs_estimated" in found:
        marks = [cell.lower() in ("true", "1", "yes") for cell in found["vs_estimated"].text()]
        values["vs_estimated"] = np.array(marks, float)
    return values


def _blows(column: Column, account: Account) -> Array:
    return _where_readable(_per_full_drive(column, account), None, account)


def _raw_blows(column: Column, account: Account) -> Array:
    if re.search("(?i)(?<!미)보정|(?<!un)corr", column.header):
        account.doubt(
            f"{column.table.path}: {column.header!r} is read as N as counted; if it is corrected "
            "to 60 % of the energy, head it 'N60'."
        )
    return _blows(column, account)


def _fraction(column: Column, account: Account) -> Array:
    values = _where_readable(column, "1", account)
    in_per_cent = column.unit is None and (values > 1).any()
    if in_per_cent:
        account.assumed(f"{column.header!r} is in per cent, since it passes 1")
    return values / 100 if in_per_cent else values


def _per_cent(column: Column, account: Account) -> Array:
    """With or without the sign. A non-plastic soil has no liquid limit."""
    cells = ["" if key(cell) == "np" else cell.removesuffix("%") for cell in column.text()]
    return _where_readable(rewritten(column, cells), "%", account)


def _cone_resistance(column: Column, account: Account) -> Array:
    """In kPa. MPa and kgf/cm2 are as usual, so a column without a unit cannot be read."""
    if units.quantity_of(column.unit or "") != "stress":
        account.doubt(
            f"{column.table.path}: {column.header!r} is left out; give its unit in the header, "
            "as (MPa), (kPa) or (kgf/cm2)."
        )
        return np.full(len(column.table.rows), np.nan)
    return _where_readable(column, "kPa", account)


READERS = {
    "n_value": _raw_blows,
    "n60": _blows,
    "energy_ratio": _fraction,
    "cone_resistance": _cone_resistance,
    "fines_content": _fraction,
    "water_content": _per_cent,
    "liquid_limit": _per_cent,
}


def refuse_remarks(column: Column, numbers: Array) -> None:
    """A remark in place of a result, such as a sampler that sank, is often the weakest point."""
    for at, cell in enumerate(column.text()):
        if np.isnan(numbers[at]) and cell.lower() not in MISSING and key(cell) != "np":
            raise KspectraError(
                f"{column.where(at)}: {cell!r} is not a number in a known unit; correct it or its "
                "header, or leave it empty. A sampler that sank under its own weight has N = 0."
            )


def _where_readable(column: Column, to: str | None, account: Account) -> Array:
    """The numbers of a column on which no result rests; what is not one is left unknown."""
    cells = column.text()
    if to and column.unit and units.quantity_of(column.unit) != units.quantity_of(to):
        account.note(f"{column.table.path}: {column.header!r} has no known unit, and is left out.")
        return np.full(len(cells), np.nan)
    for at, cell in enumerate(cells):
        if column.table.number(cell.removesuffix("%").strip()) is None:
            account.note(f"{column.where(at)}: {cell!r} is no number, and is left unknown.")
            cells[at] = ""
    return rewritten(column, cells).numbers(to)


def _shear_strength(column: Column, account: Account) -> Array:
    """In kPa. Only the nonlinear method needs it, so a remark in it warns and refuses nothing."""
    strength = _where_readable(column, "kPa", account)
    stated = [cell.lower() not in MISSING for cell in column.text()]
    for at in np.flatnonzero(np.isnan(strength) & stated)[:1].tolist():
        account.doubt(f"{column.where(at)}: not read as a strength, so the layer has none.")
    return strength


def _per_full_drive(column: Column, account: Account) -> Column:
    """ "50/12", 50 blows for 12 cm, is 125 for 30 cm. No penetration counts as 1 cm."""
    cells = column.text()
    for at, cell in enumerate(cells):
        if blows := _BLOWS.fullmatch(cell):
            count = int(blows[1]) * _FULL_DRIVE / max(float(blows[2]), 1)
            if int(blows[1]) == _FULL_DRIVE != float(blows[2]):
                account.doubt(
                    f"{column.where(at)}: read as 30 blows for {blows[2]} cm, which is N = "
                    f"{count:.0f}. If it is {blows[2]} blows for 30 cm, write {blows[2]}/30."
                )
            cells[at] = f"{count:.12e}".replace(".", column.table.decimal_mark or ".")
    return rewritten(column, cells)
