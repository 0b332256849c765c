"""Turns the rows of a dispatch workbook into a schedule. Ends and periods are worked out, not read."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource
from lotwise.domain.limits import MAX_ID_CHARACTERS, MAX_MINUTES
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Cleaning, Lot, Schedule, TimedSpan, Volume
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.tables.cells import read_text
from lotwise.tables.grid import shown
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.layout import Column
from lotwise_client.exports.dispatch.sheets import Row, Sheets, same
from lotwise_client.report.activities import (
    CLEANING_TASKS,
    Activity,
    Succession,
    Task,
    fill_minutes,
    period_of,
)

_log = logging.getLogger(__name__)

_T = TypeVar("_T", str, float)
_CLEANING_KINDS = {task: kind for kind, task in CLEANING_TASKS.items()}
_MOST_WARNINGS = 10
_INSTEAD = {
    Column.END: "change the start or the quantity",
    Column.SIZE: "change the quantity",
    Column.RECIPE: "change the product",
    Column.TANK: "move the lot's Prep row to that tank's sheet",
    Column.LINE: "move the lot's Fill row to that line's sheet",
    Column.PERIOD: "change the start",
}


class _Entry(NamedTuple):
    """What a row says."""

    row: Row
    resource: IndexedResource
    task: Task
    start: float
    lot: str = ""
    product: str = ""
    quantity: float = 0.0


def read_dispatch(path: str | os.PathLike[str], problem: Problem) -> Schedule:
    """The schedule in a dispatch workbook, edited or not. It is neither checked nor priced.

    Bad input raises `InputError`, which names each sheet and cell. An edit that has no effect is logged
    as a warning.
    """
    indexed = IndexedProblem(problem)
    return _Reader(indexed, Sheets(Path(path), indexed)).schedule()


class _Reader:
    def __init__(self, indexed: IndexedProblem, sheets: Sheets) -> None:
        self._indexed, self._sheets = indexed, sheets
        self._read: list[tuple[_Entry, Activity]] = []

    def schedule(self) -> Schedule:
        rows = [(resource, row) for resource, rows in self._sheets.lists for row in rows]
        entries = [entry for resource, row in rows if (entry := self._entry(resource, row))]
        volumes = [volume for row in self._sheets.volumes if (volume := self._volume(row))]
        # A row that could not be read would make its partner on the other sheet look alone.
        lots = [] if self._sheets.faults else sorted(self._lots(entries), key=lambda lot: lot.fill.start)
        if self._sheets.faults:
            raise InputError(self._sheets.faults)
        cleanings = sorted(self._cleanings(entries), key=lambda cleaning: cleaning.span.start)
        self._warn_of_idle_edits()
        return Schedule(lots=tuple(lots), cleanings=tuple(cleanings), volumes=tuple(volumes))

    def _fault(self, row: Row, column: Column, message: str) -> None:
        self._sheets.faults.append(Fault(row.cell(column).place, message))

    def _product(self, row: Row) -> str | None:
        cell = row.cell(Column.PRODUCT)
        return self._sheets.choice(cell, self._indexed.product_index, "a product of the problem")

    def _entry(self, resource: IndexedResource, row: Row) -> _Entry | None:
        sheets = self._sheets
        tasks = [Task.FILL if resource.is_line else Task.PREP, *_CLEANING_KINDS]
        task = sheets.choice(row.cell(Column.TASK), tasks, f"one of {', '.join(tasks)}")
        start = sheets.figure(row, Column.START)
        if task is None:
            return None
        if task in _CLEANING_KINDS:
            if not row.cell(Column.QUANTITY).blank:
                self._fault(row, Column.QUANTITY, f"a {task.lower()} has no quantity")
            return None if start is None else _Entry(row, resource, Task(task), start)
        product, quantity = self._product(row), sheets.figure(row, Column.QUANTITY)
        lot = sheets.attempt(row.cell(Column.LOT), lambda: read_text(row.cell(Column.LOT)))
        if start is None or product is None or quantity is None or lot is None:
            return None
        if quantity <= 0:
            self._fault(row, Column.QUANTITY, "must be above 0; to drop a lot, delete its rows")
        if len(lot) > MAX_ID_CHARACTERS:
            self._fault(row, Column.LOT, f"is longer than {MAX_ID_CHARACTERS} characters")
        if not lot and resource.partners:
            self._fault(row, Column.LOT, "is empty; a lot's Prep row and Fill row need the same id")
        return _Entry(row, resource, Task(task), start, lot, product, quantity)

    def _volume(self, row: Row) -> Volume | None:
        indexed, sheets = self._indexed, self._sheets
        period = sheets.choice(row.cell(Column.PERIOD), indexed.period_index, "a period of the problem")
        line = sheets.choice(
            row.cell(Column.LINE), [each.id for each in indexed.lines], "a line of the problem"
        )
        product, quantity = self._product(row), sheets.figure(row, Column.QUANTITY)
        if period is None or line is None or product is None or not quantity:
            return None
        return Volume(product=product, period=period, line=line, quantity=quantity)

    def _lots(self, entries: list[_Entry]) -> Iterator[Lot]:
        fills, preps = self._by_lot(entries, Task.FILL), self._by_lot(entries, Task.PREP)
        for id_, prep in preps.items():
            if id_ not in fills:
                message = f"no line fills lot {shown(id_)}; delete this row too, or add its Fill row"
                self._fault(prep.row, Column.LOT, message)
        yield from (self._lot(e, preps.get(e.lot)) for e in entries if e.task is Task.FILL)

    def _by_lot(self, entries: list[_Entry], task: Task) -> dict[str, _Entry]:
        found: dict[str, _Entry] = {}
        for entry in entries:
            if entry.task is task and entry.lot and found.setdefault(entry.lot, entry) is not entry:
                other = found[entry.lot].row.cell(Column.LOT).place
                self._fault(entry.row, Column.LOT, f"lot {shown(entry.lot)} is in {other} too; give a new id")
        return found

    def _lot(self, fill: _Entry, prep: _Entry | None) -> Lot:
        indexed, product, quantity = self._indexed, fill.product, fill.quantity
        if prep:
            product = self._edited(Column.PRODUCT, fill.row, product, prep.row, prep.product)
            quantity = self._edited(Column.QUANTITY, fill.row, quantity, prep.row, prep.quantity)
        # Where the line cannot make the product, the check says so.
        filling = _span(fill.start, fill_minutes(indexed, fill.resource.id, product, quantity) or 0.0)
        lot = Lot(
            id=fill.lot,
            product=product,
            period=self._period(fill.row, filling),
            line=fill.resource.id,
            tank=prep.resource.id if prep else "",
            quantity=quantity,
            prep=_span(prep.start, indexed.products[indexed.product_index[product]].prep) if prep else None,
            fill=filling,
        )
        for entry, span in ((fill, lot.fill), (prep, lot.prep)):
            if entry and span:
                self._read.append((entry, Activity(entry.task, span.start, span.end, lot.period, lot)))
        return lot

    def _edited(self, column: Column, fill: Row, on_line: _T, prep: Row, on_tank: _T) -> _T:
        """Of the two values that a lot has in this column, the one that the planner changed."""
        line_kept = same(on_line, fill.exported.get(column))
        tank_kept = same(on_tank, prep.exported.get(column))
        if line_kept == tank_kept and not same(on_line, on_tank):
            other = f"{prep.cell(column).place} has {shown(on_tank)}"
            self._fault(fill, column, f"has {shown(on_line)}, but {other} for that lot; make them the same")
        return on_tank if line_kept and not tank_kept else on_line

    def _period(self, row: Row, fill: TimedSpan) -> str:
        """That in which the fill starts, unless only rounding has taken it out of the exported one."""
        indexed = self._indexed
        index = indexed.period_index.get(str(row.exported.get(Column.PERIOD)))
        if index is not None:
            period = indexed.periods[index]
            if period.start - MINUTE_TOLERANCE <= fill.start and fill.end <= period.end + MINUTE_TOLERANCE:
                return period.id
        return period_of(indexed, fill.start, min(fill.end, fill.start + 2 * MINUTE_TOLERANCE))

    def _cleanings(self, entries: list[_Entry]) -> Iterator[Cleaning]:
        indexed = self._indexed
        starts: dict[str, list[tuple[float, str]]] = {resource.id: [] for resource in indexed.resources}
        for entry, activity in self._read:
            if activity.lot:
                starts[entry.resource.id].append((entry.start, activity.lot.product))
        successions = {each.id: Succession(indexed, each, starts[each.id]) for each in indexed.resources}
        for entry in entries:
            if entry.task not in _CLEANING_KINDS:
                continue
            resource = entry.resource
            setup = resource.startup if entry.task is Task.STARTUP else resource.cleaning
            if entry.task is Task.CHANGEOVER:
                around = successions[resource.id].around(entry.start)
                before, after = (indexed.product_index.get(product, NONE) for product in around)
                setup = None if after == NONE else indexed.changeover(resource, before, after)
            # One that no rule calls for has no length, and the check names it.
            span = _span(entry.start, setup.minutes if setup else 0.0)
            period = period_of(indexed, span.start, span.end)
            self._read.append((entry, Activity(entry.task, span.start, span.end, period)))
            yield Cleaning(resource=resource.id, kind=_CLEANING_KINDS[entry.task], span=span)

    def _warn_of_idle_edits(self) -> None:
        found = [each for entry, activity in self._read for each in self._idle_edits(entry, activity)]
        for message in found[:_MOST_WARNINGS]:
            _log.warning("%s", message)
        if len(found) > _MOST_WARNINGS:
            _log.warning("%d more such cells are passed over.", len(found) - _MOST_WARNINGS)

    def _idle_edits(self, entry: _Entry, activity: Activity) -> Iterator[str]:
        """Cells that hold neither what was exported nor what is now worked out."""
        row, fresh = entry.row, layout.values_of(self._indexed, entry.resource, activity)
        exported = row.exported
        for column in layout.WORKED_OUT:
            if row.cell(column).blank:
                continue
            if not row.holds(column, exported.get(column)) and not row.holds(column, fresh.get(column)):
                place = row.cell(column).place
                yield f"{place} is passed over, as {column} is worked out; {_INSTEAD[column]} instead."


def _span(start: float, minutes: float) -> TimedSpan:
    return TimedSpan(start=start, end=min(start + minutes, MAX_MINUTES))
