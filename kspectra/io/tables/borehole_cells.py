"""A log's column with its notations put into plain numbers, for the usual reading."""

import dataclasses
from collections.abc import Sequence

from kspectra.io.text.cells import Column


def rewritten(column: Column, cells: Sequence[str]) -> Column:
    """The column with other text in its cells."""
    rows = []
    for row, cell in zip(column.table.rows, cells, strict=True):
        padded = row.cells + [""] * (column.index + 1 - len(row.cells))
        padded[column.index] = cell
        rows.append(row._replace(cells=padded))
    return dataclasses.replace(column, table=dataclasses.replace(column.table, rows=rows))
