"""The rows of a dispatch workbook as they stand, each value read or its cell named as a fault."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.domain.limits import MAX_AMOUNT, MAX_MINUTES
from lotwise.tables.cells import CellError, Notation, filled, read_number, read_text
from lotwise.tables.grid import Cell, Grid, nearest, shown, squash
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.layout import Column, Values
from lotwise_client.exports.dispatch.times import offset_label, read_time
from lotwise_client.report.activities import mixers_of
from lotwise_client.report.clock import Clock, clock_of, zone_named
from lotwise_client.workbook.xlsx_reader import open_workbook

_log = logging.getLogger(__name__)

_T = TypeVar("_T")
_LIST_COLUMNS: tuple[Column, ...] = (Column.START, Column.TASK, Column.PRODUCT, Column.QUANTITY, Column.LOT)
_MIXER_COLUMNS = (Column.START, Column.TASK)
_COLUMNS = {squash(column): column for column in Column}


@dataclass(frozen=True)
class Row:
    grid: Grid
    number: int
    positions: dict[Column, int]
    notation: Notation
    clock: Clock | None

    def cell(self, column: Column) -> Cell:
        return self.grid.cell(self.number, self.positions.get(column, 0))

    @property
    def exported(self) -> Values:
        return layout.recall(self.cell(Column.EXPORTED).value)

    def holds(self, column: Column, value: str | float | None) -> bool:
        """Whether the cell shows this value, as finely as it is displayed."""
        cell = self.cell(column)
        try:
            if not isinstance(value, float):
                return read_text(cell) == value
            if column not in (Column.START, Column.END):
                return same(self.figure(column), value, 0.01)
            offset = offset_label(self.clock.at(value)) if self.clock else ""
            return same(read_time(cell, self.clock, self.notation, offset), value, 1.0)
        except CellError:
            return False

    def figure(self, column: Column) -> float:
        """A number, or a start in minutes. Raises `CellError`."""
        cell = self.cell(column)
        if column is Column.START:
            offset = str(self.cell(Column.OFFSET).value or "").strip()
            value, most = read_time(cell, self.clock, self.notation, offset), MAX_MINUTES
        else:
            value, most = read_number(cell, self.notation), MAX_AMOUNT
        if abs(value) > most:
            raise CellError(f"{shown(cell.value)} is far too large")
        return value


class Sheets:
    def __init__(self, path: Path, indexed: IndexedProblem) -> None:
        self.faults: list[Fault] = []
        self.lists: list[tuple[IndexedResource, list[Row]]] = []
        self.volumes: list[Row] = []
        self._indexed = indexed
        grids = [grid for grid in open_workbook(path, exact_times=True) if grid.rows]
        if not any(_beside(grid, layout.PLAN) or Column.TASK in _header(grid)[1] for grid in grids):
            message = "holds no dispatch lists; `lotwise export PROBLEM SCHEDULE.json OUT.xlsx` writes them"
            raise InputError([Fault(str(path), message)])
        self._clock = self._read_clock(grids)
        self._sort(grids)

    def fault(self, row: Row, column: Column, message: str) -> None:
        """Note what is wrong with a cell."""
        cell = row.cell(column if column in row.positions else Column.TASK)
        self.faults.append(Fault(cell.place, message))

    def attempt(self, cell: Cell, read: Callable[[], _T]) -> _T | None:
        try:
            return read()
        except CellError as error:
            self.faults.append(Fault(cell.place, str(error)))
            return None

    def figure(self, row: Row, column: Column) -> float | None:
        return self.attempt(row.cell(column), lambda: row.figure(column))

    def choice(self, cell: Cell, choices: Collection[str], what: str) -> str | None:
        return self.attempt(cell, lambda: _choose(cell, choices, what))

    def _read_clock(self, grids: list[Grid]) -> Clock | None:
        """The cover gives the zone of the cells. Minute 0 is the problem's, where it has a calendar."""
        own = clock_of(self._indexed)
        cover = next((grid for grid in grids if _beside(grid, layout.PLAN)), None)
        if cover is None:
            return own
        starts, zone = (_beside(cover, label, anywhere=True) for label in (layout.STARTS, layout.TIME_ZONE))
        if starts is None or zone is None:
            return None
        try:
            named = zone_named(read_text(zone))
        except ValueError as error:
            raise InputError([Fault(zone.place, str(error))]) from None
        try:
            origin = own.origin if own else datetime.fromisoformat(read_text(starts))
            return Clock(origin.astimezone(named) if origin.tzinfo else origin.replace(tzinfo=named))
        except (ValueError, OverflowError):
            message = f"{shown(starts.value)} is not a time like 2027-03-01T06:00+01:00"
            raise InputError([Fault(starts.place, message)]) from None

    def _sort(self, grids: list[Grid]) -> None:
        indexed, seen = self._indexed, dict[str | None, str]()
        kinds = {
            layout.LINE: (indexed.lines, "a line of the problem", _LIST_COLUMNS),
            layout.TANK: (indexed.tanks, "a tank of the problem", _LIST_COLUMNS),
        }
        if mixers := mixers_of(indexed):
            kinds[layout.EQUIPMENT] = mixers, "equipment that has a changeover table", _MIXER_COLUMNS
        for grid in grids:
            titles = ((title, *kind) for label, kind in kinds.items() if (title := _beside(grid, label)))
            if found := next(titles, None):
                title, resources, what, columns = found
                named = {resource.id: resource for resource in resources}
                id_ = self.choice(title, named, what)
                if id_ is not None and self._is_first(grid, id_, seen):
                    self.lists.append((named[id_], list(self._rows(grid, columns))))
            elif _beside(grid, layout.VOLUMES):
                if self._is_first(grid, None, seen):
                    self.volumes = list(self._rows(grid, layout.VOLUME_COLUMNS))
            elif not _beside(grid, layout.PLAN):
                _log.warning("Sheet %s is not read: its title names no line or tank.", shown(grid.name))
        for resource in [*indexed.resources, *mixers]:
            if resource.id not in seen and not self.faults:
                _log.warning("No sheet is for %s, so it gets no work.", shown(resource.id))

    def _is_first(self, grid: Grid, subject: str | None, seen: dict[str | None, str]) -> bool:
        if subject in seen:
            self.faults.append(Fault(grid.name, f"holds the same list as {seen[subject]}; keep one of them"))
            return False
        seen[subject] = grid.name
        return True

    def _rows(self, grid: Grid, needed: Collection[Column]) -> Iterator[Row]:
        header, positions = _header(grid)
        if missing := [column for column in needed if column not in positions]:
            self.faults.append(Fault(grid.name, f"has no column {', '.join(map(repr, map(str, missing)))}"))
            return
        numbers = [
            number
            for number, cells in grid.rows.items()
            if number > header and any(positions[column] in cells for column in needed)
        ]
        quantities, made, starts = (
            [grid.cell(number, positions.get(column, 0)) for number in numbers]
            for column in (Column.QUANTITY, Column.MADE, Column.START)
        )
        notation = Notation.of(quantities + made, starts)
        yield from (Row(grid, number, positions, notation, self._clock) for number in numbers)


def same(one: object, other: object, tolerance: float = 1e-9) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-12, abs_tol=tolerance)
    return one == other


def _beside(grid: Grid, label: str, *, anywhere: bool = False) -> Cell | None:
    """The cell after a label that opens one of a sheet's first rows, if the two stand alone there."""
    for cells in list(grid.rows.values())[: None if anywhere else 3]:
        first = next(iter(cells.values()))
        if (
            isinstance(first.value, str)
            and squash(first.value) == squash(label)
            and len(_positions(cells.values())) < 3
        ):
            return grid.cell(first.row, first.column + 1)
    return None


def _header(grid: Grid) -> tuple[int, dict[Column, int]]:
    """The row near the top that names the most columns, and where they are."""
    rows = ((number, _positions(grid.rows[number].values())) for number in list(grid.rows)[:20])
    return max(rows, key=lambda found: len(found[1]))


def _positions(cells: Iterable[Cell]) -> dict[Column, int]:
    found: dict[Column, int] = {}
    for cell in cells:
        if isinstance(cell.value, str) and (column := _COLUMNS.get(squash(cell.value))):
            found.setdefault(column, cell.column)
    return found


def _choose(cell: Cell, choices: Collection[str], what: str) -> str:
    filled(cell)
    text = read_text(cell)
    if text in choices:
        return text
    alike = [choice for choice in choices if choice.casefold() == text.casefold()]
    if len(alike) == 1:
        return alike[0]
    near = nearest(text, choices)
    raise CellError(f"{shown(text)} is not {what}" + (f"; did you mean {shown(near)}?" if near else ""))
