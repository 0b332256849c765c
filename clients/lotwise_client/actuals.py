"""Reads what lots really made: from a dispatch workbook, or from a table of lot ids and quantities."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Schedule
from lotwise.tables.cells import TOTAL, CellError, Notation, read_number, read_text
from lotwise.tables.grid import Cell, Grid, shown, squash
from lotwise_client.exports.dispatch import read_made
from lotwise_client.exports.dispatch.entries import read_id
from lotwise_client.exports.dispatch.layout import Column
from lotwise_client.exports.dispatch.sheets import Sheets, same
from lotwise_client.workbook.csv_reader import open_csv_files
from lotwise_client.workbook.xlsx_reader import open_workbook

_LOT_HEADERS = {"lot", "lotid", "lotno", "lotnumber", "id", "los", "lote"}
_MADE_HEADERS = {
    "made",
    "actual",
    "actuals",
    "actualquantity",
    "quantitymade",
    "produced",
    "yield",
    "istmenge",
}
_QUANTITY_HEADERS = {"quantity", "qty", "units", "menge", "quantité", "cantidad", "quantidade"}
_HEADER_ROWS = 20


def read_actuals(path: str | os.PathLike[str], problem: Problem, schedule: Schedule) -> dict[str, float]:
    """The units really made, by lot id. Bad input raises `InputError`, which names each cell."""
    path = Path(path)
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    grids = open_workbook(path) if is_workbook else open_csv_files([path])
    if is_workbook and any(_columns(grid, {squash(Column.EXPORTED)}) for grid in grids):
        has_made = any(_columns(grid, {squash(Column.MADE)}) for grid in grids)
        return _overtyped(path, problem, schedule) | (read_made(path, problem) if has_made else {})
    tables = [(grid, found) for grid in grids if (found := _header(grid))]
    if not tables:
        message = "needs a column 'Lot' and a column 'Made' or 'Quantity', or must be a dispatch workbook"
        raise InputError([Fault(str(path), message)])
    made: dict[str, tuple[float, str]] = {}
    faults: list[Fault] = []
    for grid, header in tables:
        faults += _read_table(grid, *header, made)
    if faults:
        raise InputError(faults)
    return {lot: units for lot, (units, _) in made.items()}


def _overtyped(path: Path, problem: Problem, schedule: Schedule) -> dict[str, float]:
    """The quantities of a dispatch workbook that were typed over, unless the schedule has them already."""
    sheets = Sheets(path, IndexedProblem(problem))
    planned = {lot.id: lot.quantity for lot in schedule.lots}
    typed: dict[str, float] = {}
    for row in (row for _, rows in sheets.lists for row in rows):
        exported = row.exported.get(Column.QUANTITY)
        if not isinstance(exported, float) or row.cell(Column.QUANTITY).blank:
            continue
        lot, units = read_id(sheets, row, Column.LOT), sheets.figure(row, Column.QUANTITY)
        if not lot or units is None or same(units, exported, 1e-6) or same(units, planned.get(lot), 1e-6):
            continue
        if not same(typed.setdefault(lot, units), units):
            sheets.fault(row, Column.QUANTITY, f"lot {shown(lot)} has {shown(typed[lot])} on another sheet")
    if sheets.faults:
        raise InputError(sheets.faults)
    return typed


def _columns(grid: Grid, headers: set[str]) -> list[Cell]:
    top = (cell for row in list(grid.rows.values())[:_HEADER_ROWS] for cell in row.values())
    return [cell for cell in top if isinstance(cell.value, str) and squash(cell.value) in headers]


def _header(grid: Grid) -> tuple[Cell, Cell] | None:
    """The headers of the lot and of its units. Beside what was made, a quantity is what was planned."""
    for row in dict.fromkeys(cell.row for cell in _columns(grid, _LOT_HEADERS)):
        lots, made, quantities = (
            [cell for cell in _columns(grid, headers) if cell.row == row]
            for headers in (_LOT_HEADERS, _MADE_HEADERS, _QUANTITY_HEADERS)
        )
        lots = [cell for cell in lots if squash(str(cell.value)) != "id"] or lots
        if units := made or quantities:
            for first, *others in (lots, units):
                if others:
                    twice = f"{shown(others[0].value)} and {shown(first.value)} may mean the same; rename one"
                    raise InputError([Fault(others[0].place, twice)])
            return lots[0], units[0]
    return None


def _read_table(grid: Grid, lots: Cell, units: Cell, made: dict[str, tuple[float, str]]) -> Iterator[Fault]:
    """Adds each lot to `made`, with the place of its figure. A row without a figure says nothing."""
    cells = [grid.cell(row, units.column) for row in grid.rows if row > units.row]
    notation = Notation.of(cells, separator=grid.separator)
    for figure in (cell for cell in cells if not cell.blank):
        cell = grid.cell(figure.row, lots.column)
        try:
            if TOTAL.fullmatch(lot := read_text(cell)):
                continue
            if not lot:
                raise CellError("is empty; a quantity needs the id of its lot")
            if lot in made:
                raise CellError(f"lot {shown(lot)} has a figure in {made[lot][1]} too; keep one")
            cell = figure
            if (quantity := read_number(figure, notation)) < 0:
                raise CellError("is negative; write 0 for a lot that was not made")
            made[lot] = quantity, figure.place
        except CellError as error:
            yield Fault(cell.place, str(error))
