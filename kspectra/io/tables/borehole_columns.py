"""The cells of a borehole log, as numbers in the model's units and as names."""

import dataclasses
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kspectra.errors import KspectraError
from kspectra.io.tables.borehole_cells import rewritten
from kspectra.io.tables.borehole_headers import COLUMNS, TESTS, account_for_unread
from kspectra.io.tables.borehole_results import READERS, read_results, refuse_remarks
from kspectra.io.tables.structure.account import Account
from kspectra.io.tables.structure.blocks import Block
from kspectra.io.tables.structure.header_parts import understood
from kspectra.io.tables.structure.header_rows import is_numeric
from kspectra.io.text.cells import MISSING, Column, Table, key
from kspectra.model import units
from kspectra.model.profiles import special_kind

Array = NDArray[np.float64]

# Symbols that are units too, as in "층두께 (t)".
_THICKNESS_SYMBOLS = ("h", "H", "d", "t", "T")
_UNITS = {
    "thickness": "m",
    "bottom": "m",
    "top": "m",
    "vs": "m/s",
    "damping": "1",
    "ocr": None,
}
_ENDLESS = re.compile(r"(?i)inf(inite|inity)?|∞|half[ -]?space|반무한")
_INTERVAL = re.compile(r"([\d.,]+)\s*(?:[~～∼–-]\s*([\d.,]*)|이하|이상|이심)")
_DASHES = ("~", "～", "∼", "–", "-", "")
_DITTO = ("", "-", '"', "〃", "상동")
_LEVEL = re.compile(r"(?i)(g\.?l\.?\s*(?:\(-\)|-)?)?\s*(-?[\d.,]+)\s*\(?(m|cm|ft)?\)?(?:\s*bgl)?")
_DRY = ("dry", "없음", "미확인", "시추심도이하")


def read_columns(block: Block, account: Account) -> dict[str, NDArray[Any]]:
    """Each known column, in the model's unit, and the site of each row where a column has it."""
    block = _with_depth_spans(block)
    _refuse_spilt_cells(block)
    account_for_unread(block, account)
    found = {name: _plain(column, name) for name, column in block.columns.items()}
    _check_units(found, account)
    values: dict[str, NDArray[Any]] = {"vs": np.full(len(block.table.rows), np.nan)}
    values |= {name: found[name].numbers(unit) for name, unit in _UNITS.items() if name in found}
    values |= _properties(found, account) | read_results(found, account) | _soils(block)
    values["site"] = np.array(_site_names(block.table, found), object)
    _warn_of_joined_logs(block, values["site"], values["vs"], account)
    return values


def _properties(found: dict[str, Column], account: Account) -> dict[str, NDArray[Any]]:
    values: dict[str, NDArray[Any]] = {}
    if "layer" in found:
        values["layer"] = np.array(found["layer"].text(), object)
    if "plasticity_index" in found:
        values["plasticity_index"] = _plasticity_index(found["plasticity_index"])
    if "unit_weight" in found:
        values["unit_weight"] = _unit_weight(found["unit_weight"])
        if "density" in found:
            account.note(f"{found['density'].table.path}: the unit weight stands for the density.")
    elif "density" in found:
        values["unit_weight"] = _weight_from_density(found["density"])
    if "curve" in found:
        values["curve"] = _curve_names(found["curve"])
    if column := found.get("water_table"):
        cells = enumerate(column.text())
        values["water_table"] = np.array(
            [water_depth(cell, column.unit, column.table, column.where(at)) for at, cell in cells]
        )
    return values


def read_test_points(block: Block, account: Account) -> dict[str, NDArray[Any]]:
    """The site, depth and results of each row. A test over a span of depth stands at its top."""
    block = _with_depth_spans(block)
    _refuse_spilt_cells(block)
    account_for_unread(block, account)
    found = block.columns
    _check_units(found, account)
    values = {name: read(found[name], account) for name, read in READERS.items() if name in found}
    for name, numbers in values.items():
        refuse_remarks(found[name], numbers)
    if "plasticity_index" in found:
        values["plasticity_index"] = _plasticity_index(found["plasticity_index"])
    ends = [found[name].numbers("m") for name in ("top", "bottom") if name in found]
    for name in sorted(set(found) - {*TESTS, "top", "bottom", "site", "borehole"}):
        account.note(f"{block.table.path}: column {found[name].header!r} is not used in tests.")
    sites = np.array(_site_names(block.table, found), object)
    span = np.abs(ends[-1] - ends[0])
    return values | {"test_depth": np.fmin.reduce(ends), "span": span, "site": sites}


def water_depth(text: str, unit: str | None, table: Table, where: str) -> float:
    """In m, from a number or a note such as "GL.-3.2m"; NaN for dry ground."""
    if text.lower() in MISSING or key(text) in _DRY:
        return np.nan
    level = _LEVEL.fullmatch(text)
    digits = level[2] if level else text
    depth = table.number(digits)
    if depth is None:
        raise KspectraError(f"{where}: {text!r} is not a clear depth of the water table.")
    own_unit = level[3].lower() if level and level[3] else unit
    return depth * units.factor(own_unit or "m", "m", where)


def _plain(column: Column, name: str) -> Column:
    """The column, rid of the notations that are neither unit nor number."""
    if name == "thickness" and column.unit in _THICKNESS_SYMBOLS:
        column = dataclasses.replace(column, unit=None)
    if name in ("thickness", "bottom"):
        return rewritten(column, ["" if _ENDLESS.fullmatch(c) else c for c in column.text()])
    return column


def _is_imperial(column: Column) -> bool:
    return bool(re.match(r"(?i)f(ee|oo)?t|fps|in", column.unit or ""))


def _check_units(found: dict[str, Column], account: Account) -> None:
    """Beside feet, a column without a unit cannot be taken for metric."""
    measures = [
        name for name in ("vs", "thickness", "bottom", "top", "water_table") if name in found
    ]
    imperial = [found[name] for name in measures if _is_imperial(found[name])]
    for name in measures:
        column, unit = found[name], "m/s" if name == "vs" else "m"
        if column.unit is not None:
            continue
        if not imperial:
            account.assumed(f"{column.header!r} is in {unit}")
            continue
        unclear = (
            f"{column.table.path}: the unit of {column.header!r} is unclear beside "
            f"{imperial[0].header!r}; head it with ({unit}) or ({unit.replace('m', 'ft')})."
        )
        if name == "vs":
            raise KspectraError(unclear)
        account.doubt(f"{unclear} It is read in m.")


def _refuse_spilt_cells(block: Block) -> None:
    """A cell past the header's end may be half of a number that the separator cut in two."""
    width = max(index for index, title in enumerate(block.table.header) if title) + 1
    beyond = [column.index for column in block.unread if column.index >= width]
    for row in block.table.rows:
        is_spilt = any(index < len(row.cells) and row.cells[index] for index in beyond)
        if is_spilt and row.separator in (",", " "):
            raise KspectraError(
                f"{block.table.path}, line {row.line}: {len(row.cells)} cells under a header of "
                f"{width}; put quotes round text or decimals that hold the separator."
            )


def _are_tops_and_bottoms(start: Column, end: Column) -> bool:
    return start.table.number(start.text()[0]) == 0 and all(map(is_numeric, end.text()[:-1]))


def _with_depth_spans(block: Block) -> Block:
    """Tops and bottoms from "3.5~8.0", in one cell or in several under one merged header."""
    depth = block.columns.get("bottom")
    if depth is None:
        return block
    if spans := _depth_intervals(depth):
        return dataclasses.replace(block, columns=block.columns | spans)
    merged = {c.index - depth.index: c for c in block.unread if c.header in ("", depth.header)}
    has_dashes = 1 in merged and all(cell in _DASHES for cell in merged[1].text())
    end = merged.get(2 if has_dashes else 1)
    if end is None or "top" in block.columns:
        return block
    if not has_dashes and not _are_tops_and_bottoms(depth, end):
        return block
    spans = {"top": depth, "bottom": dataclasses.replace(end, unit=depth.unit)}
    unread = [column for column in block.unread if not depth.index < column.index <= end.index]
    return dataclasses.replace(block, columns=block.columns | spans, unread=unread)


def _depth_intervals(depth: Column) -> dict[str, Column]:
    """Tops and bottoms from cells such as "3.5~8.0"; nothing if the column has none."""
    cells = depth.text()
    spans = [_INTERVAL.fullmatch(cell) for cell in cells]
    if not any(spans):
        return {}
    tops = [span[1] if span else "" for span in spans]
    bottoms = [span[2] or "" if span else cell for span, cell in zip(spans, cells, strict=True)]
    return {"top": rewritten(depth, tops), "bottom": rewritten(depth, bottoms)}


def _plasticity_index(column: Column) -> Array:
    """In per cent, with or without the sign. "NP", non-plastic, is zero."""
    cells = ["0" if key(cell) == "np" else cell.removesuffix("%") for cell in column.text()]
    return rewritten(column, cells).numbers()


def _unit_weight(column: Column) -> Array:
    """In kN/m^3. Logs often give a "unit weight" in t/m3."""
    if units.quantity_of(column.unit or "") == "density":
        return column.numbers("t/m3") * units.G
    return column.numbers("kN/m^3")


def _weight_from_density(column: Column) -> Array:
    if column.unit is None:
        raise KspectraError(
            f"{column.table.path}: give the unit of {column.header!r} in its header, "
            "as (t/m3) or (kg/m3)."
        )
    return _unit_weight(column)


def _describing_soil(block: Block) -> list[Column]:
    found = block.columns
    further = [
        column
        for column in block.unread
        if (known := understood(column.header, COLUMNS)) and known.meaning.name == "soil"
    ]
    return [found[name] for name in ("stratum", "soil", "uscs") if name in found] + further


def _soils(block: Block) -> dict[str, NDArray[Any]]:
    """Each layer's description, and the special soil that is stated or that a cell of it names."""
    found, columns = block.columns, _describing_soil(block)
    stated = found["special"].text() if "special" in found else [""] * len(block.table.rows)
    if not columns:
        return {"special": np.array(stated, object)}
    words = [
        [cell for cell in dict.fromkeys(cells) if cell.lower() not in MISSING]
        for cells in zip(*(column.text() for column in columns), strict=True)
    ]
    named = [next(filter(None, map(special_kind, cells)), "") for cells in words]
    return {
        "soil": np.array([", ".join(cells) for cells in words], object),
        "special": np.array([a or b for a, b in zip(stated, named, strict=True)], object),
    }


def _curve_names(column: Column) -> NDArray[Any]:
    return np.array(["" if cell.lower() in MISSING else cell for cell in column.text()], object)


def _filled_down(column: Column) -> list[str]:
    """The cells, where an empty one or a ditto mark repeats that above it."""
    cells = [""]
    for cell in column.text():
        cells.append(cells[-1] if cell in _DITTO else cell)
    return cells[1:]


def _site_names(table: Table, found: dict[str, Column]) -> list[str]:
    """Each row's site: from the column that tells all logs apart, or from both if neither does."""
    headed_site = "site" in found and key(found["site"].header) == "site"
    order = ("site", "borehole") if headed_site else ("borehole", "site")
    columns = [_filled_down(found[name]) for name in order if name in found]
    if not columns:
        return [""] * len(table.rows)
    joined = [" ".join(labels).strip() for labels in zip(*columns, strict=True)]
    log_count = len(set(joined) - {""})
    for labels in columns:
        if len(set(labels) - {""}) == log_count:
            return labels
    return joined


def _warn_of_joined_logs(block: Block, sites: NDArray[Any], vs: Array, account: Account) -> None:
    """An unread column that changes within a site just where Vs falls back may name boreholes."""
    for column in block.unread:
        labels = np.array(_filled_down(column), dtype=object)
        starts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
        inside = starts[sites[starts] == sites[starts - 1]]
        runs = np.diff(starts, prepend=0, append=len(labels))
        if inside.size and runs.min() > 1 and (vs[inside] < vs[inside - 1]).all():
            account.doubt(
                f"{column.where(inside[0])}: the layers from here on are read as lying under "
                "those above. If this column names the sites, head it 'borehole'."
            )
