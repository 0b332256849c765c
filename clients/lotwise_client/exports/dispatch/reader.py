"""Turns the rows of a dispatch workbook into a schedule. Ends and periods are worked out, not read."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

from lotwise.domain.errors import InputError
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.limits import MAX_MINUTES
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Cleaning, Lot, Schedule, TimedSpan
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.tables.grid import shown
from lotwise_client.exports.dispatch.entries import Entry, read_entry, read_volume
from lotwise_client.exports.dispatch.idle_edits import warn_of_idle_edits
from lotwise_client.exports.dispatch.layout import Column
from lotwise_client.exports.dispatch.sheets import Row, Sheets, same
from lotwise_client.report.activities import CLEANING_TASKS, Succession, Task, activities_of
from lotwise_client.report.batches import opening_name, size_of

_T = TypeVar("_T", str, float)
_CELL_MINUTES = 1 / 60_000
_CLEANING_KINDS = {task: kind for kind, task in CLEANING_TASKS.items()}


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

    def schedule(self) -> Schedule:
        indexed, sheets = self._indexed, self._sheets
        rows = [(resource, row) for resource, rows in sheets.lists for row in rows]
        entries = [entry for resource, row in rows if (entry := read_entry(indexed, sheets, resource, row))]
        volumes = [volume for row in sheets.volumes if (volume := read_volume(indexed, sheets, row))]
        # A row that could not be read would make its partner on the other sheet look alone.
        lots = [] if sheets.faults else sorted(self._lots(entries), key=lambda lot: lot.fill.start)
        if sheets.faults:
            raise InputError(sheets.faults)
        cleanings = sorted(self._cleanings(entries, lots), key=lambda cleaning: cleaning.span.start)
        schedule = Schedule(lots=tuple(lots), cleanings=tuple(cleanings), volumes=tuple(volumes))
        warn_of_idle_edits(indexed, entries, schedule)
        return schedule

    def _lots(self, entries: list[Entry]) -> Iterator[Lot]:
        """A fill is drawn from the tank's row that has its batch id, or else from that with its lot id."""
        fills = [entry for entry in entries if entry.task is Task.FILL]
        sources = [entry for entry in entries if entry.task in (Task.PREP, Task.OPENING)]
        self._places(fills, Column.LOT)
        by_lot, by_batch = self._places(sources, Column.LOT), self._places(sources, Column.BATCH)
        repeats = bool(self._sheets.faults)  # The second row with an id has no fills, and is named already.
        drawn: list[list[Entry]] = [[] for _ in sources]
        for fill in fills:
            if (place := by_batch.get(fill.batch, by_lot.get(fill.lot))) is not None:
                drawn[place].append(fill)
                continue
            if fill.batch and fill.resource.partners:
                message = f"no tank's sheet has batch {shown(fill.batch)}; add its Prep row, or name another"
                self._sheets.fault(fill.row, Column.BATCH, message)
            yield self._lot(fill)
        for source, own in zip(sources, drawn, strict=True):
            if own:
                yield from self._batch(source, own)
            elif source.task is Task.PREP and not repeats:
                column, id_ = (Column.LOT, source.lot) if source.lot else (Column.BATCH, source.batch)
                message = (
                    f"no line fills {column.lower()} {shown(id_)}; delete this row too, or add its Fill row"
                )
                self._sheets.fault(source.row, column, message)

    def _places(self, entries: list[Entry], column: Column) -> dict[str, int]:
        """Where each lot id or batch id stands among these rows. It may stand once."""
        found: dict[str, int] = {}
        for place, entry in enumerate(entries):
            id_ = entry.lot if column is Column.LOT else entry.batch
            if id_ and found.setdefault(id_, place) != place:
                other = entries[found[id_]].row.cell(column).place
                message = f"{column.lower()} {shown(id_)} is in {other} too; give a new id"
                self._sheets.fault(entry.row, column, message)
        return found

    def _batch(self, source: Entry, fills: list[Entry]) -> Iterator[Lot]:
        indexed, tank = self._indexed, source.resource.id
        if source.product and len(fills) == 1:
            (fill,) = fills
            product = self._edited(Column.PRODUCT, fill.row, fill.product, source.row, source.product)
            quantity = self._edited(Column.QUANTITY, fill.row, fill.quantity, source.row, source.quantity)
            fills = [fill._replace(product=product, quantity=quantity)]
        prep = None
        if source.task is Task.PREP:
            size = sum(size_of(indexed, fill.product, fill.quantity) for fill in fills)
            first = indexed.products[indexed.product_index[fills[0].product]]
            prep = _span(source.start, source.start + first.prep_minutes(size))
        for fill in fills:
            batch = source.batch or fill.batch
            unnamed = prep is None and batch == opening_name(tank)
            yield self._lot(fill._replace(batch="" if unnamed else batch), tank, prep)

    def _edited(self, column: Column, fill: Row, on_line: _T, prep: Row, on_tank: _T) -> _T:
        """Of the two values that a lot has in this column, the one that the planner changed."""
        line_kept = same(on_line, fill.exported.get(column))
        tank_kept = same(on_tank, prep.exported.get(column))
        if line_kept == tank_kept and not same(on_line, on_tank):
            other = f"{prep.cell(column).place} has {shown(on_tank)}"
            message = f"has {shown(on_line)}, but {other} for that lot; make them the same"
            self._sheets.fault(fill, column, message)
        return on_tank if line_kept and not tank_kept else on_line

    def _lot(self, fill: Entry, tank: str = "", prep: TimedSpan | None = None) -> Lot:
        period = self._period(fill)
        return Lot(
            id=fill.lot,
            batch=fill.batch,
            product=fill.product,
            period=self._indexed.periods[period].id,
            line=fill.resource.id,
            tank=tank,
            quantity=fill.quantity,
            prep=prep,
            fill=_span(fill.start, self._fill_end(fill, period)),
        )

    def _fill_end(self, fill: Entry, period: int) -> float:
        """Where the line cannot make the product, it ends at once and the check says why."""
        indexed, line = self._indexed, fill.resource
        if (product := indexed.product_index[fill.product]) not in line.rates:
            return fill.start
        size = size_of(indexed, fill.product, fill.quantity)
        end = line.fill_end(product, period, size, fill.start)
        # A cell keeps milliseconds, and that rounding must not push a fill's last moment over a night.
        early = line.fill_end(product, period, size, fill.start - _CELL_MINUTES)
        return early if end - early > MINUTE_TOLERANCE else end

    def _period(self, fill: Entry) -> int:
        """That in which the fill starts, or in a continuous plant ends.

        It stays the exported one where only rounding has taken the fill out of that.
        """
        indexed = self._indexed
        index = indexed.period_index.get(str(fill.row.exported.get(Column.PERIOD)), NONE)
        end = self._fill_end(fill, index)
        if index != NONE:
            period, first = indexed.periods[index], end if indexed.continuous else fill.start
            if period.start - MINUTE_TOLERANCE <= first and end <= period.end + MINUTE_TOLERANCE:
                return index
        if indexed.continuous:
            return indexed.period_of_end(end)
        return indexed.period_of_start(min((fill.start + end) / 2, fill.start + MINUTE_TOLERANCE))

    def _cleanings(self, entries: list[Entry], lots: list[Lot]) -> Iterator[Cleaning]:
        indexed = self._indexed
        work = activities_of(indexed, Schedule(lots=tuple(lots)))
        successions = {each.id: Succession(indexed, each, work[each.id]) for each, _ in self._sheets.lists}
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
            span = _span(entry.start, entry.start + (setup.minutes if setup else 0.0))
            yield Cleaning(resource=resource.id, kind=_CLEANING_KINDS[entry.task], span=span)


def _span(start: float, end: float) -> TimedSpan:
    return TimedSpan(start=start, end=min(end, MAX_MINUTES))
