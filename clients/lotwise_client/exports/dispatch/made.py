"""Reads what the floor has typed under Made."""

from __future__ import annotations

import os
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.tables.grid import shown
from lotwise_client.exports.dispatch.entries import read_id
from lotwise_client.exports.dispatch.layout import Column
from lotwise_client.exports.dispatch.sheets import Sheets


def read_made(path: str | os.PathLike[str], problem: Problem) -> dict[str, float]:
    """The units really made, by lot id, for each lot of a dispatch workbook where they are filled in.

    Bad input raises `InputError`, which names each sheet and cell.
    """
    sheets = Sheets(Path(path), IndexedProblem(problem))
    rows = [row for _, rows in sheets.lists for row in rows]
    if rows and not any(Column.MADE in row.positions for row in rows):
        message = f"has no column {Column.MADE.value!r}; add one to the lines' lists, or export them again"
        sheets.faults.append(Fault(str(path), message))
    made: dict[str, float] = {}
    places: dict[str, str] = {}
    for row in (row for row in rows if not row.cell(Column.MADE).blank):
        lot, units = read_id(sheets, row, Column.LOT), sheets.figure(row, Column.MADE)
        if lot is None or units is None:
            continue
        if units < 0:
            sheets.fault(row, Column.MADE, "is negative; write 0 for a lot that was not made")
        elif not lot:
            sheets.fault(row, Column.MADE, "stands in a row without a lot id")
        elif lot in places:
            sheets.fault(row, Column.MADE, f"lot {shown(lot)} has a figure in {places[lot]} too; keep one")
        else:
            made[lot], places[lot] = units, row.cell(Column.MADE).place
    if sheets.faults:
        raise InputError(sheets.faults)
    return made
