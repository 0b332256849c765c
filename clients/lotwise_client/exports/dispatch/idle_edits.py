"""Warns of cells of a dispatch workbook that were edited to no effect."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.entries import Entry
from lotwise_client.exports.dispatch.layout import Column, Values
from lotwise_client.report.activities import Task, activities_of

_log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_INSTEAD = {
    Column.END: "change the start or the quantity",
    Column.SIZE: "change the quantity",
    Column.RECIPE: "change the product",
    Column.TANK: "move the lot's Prep row to that tank's sheet",
    Column.LINE: "move the lot's Fill row to that line's sheet",
    Column.PERIOD: "change the start",
}
_ON_THE_LINE = "change the Fill row on the line's sheet"
_INSTEAD_OF_ROW = {
    Task.FEED: _ON_THE_LINE,
    Task.MIX: "change the Prep row on the tank's sheet",
    Task.UNDER_WAY: "change it in the problem",
    Task.OPENING: "change it in the problem",
}


def warn_of_idle_edits(indexed: IndexedProblem, entries: Sequence[Entry], schedule: Schedule) -> None:
    """Log the cells that hold neither what was exported nor what `schedule`, as read, works out."""
    activities = {
        (id_, activity.task, activity.start): activity
        for id_, each in activities_of(indexed, schedule).items()
        for activity in each
    }
    found: list[str] = []
    for entry in entries:
        if entry.task in layout.ONLY_SHOWN:
            found += _in_shown_row(entry)
        elif activity := activities.get((entry.resource.id, entry.task, entry.start)):
            found += _in_row(
                entry,
                layout.values_of(indexed, entry.resource, activity),
                bool(activity.lot and entry.product),
            )
    for message in found[:_MOST_WARNINGS]:
        _log.warning("%s", message)
    if len(found) > _MOST_WARNINGS:
        _log.warning("%d more such cells are passed over.", len(found) - _MOST_WARNINGS)


def _in_row(entry: Entry, fresh: Values, for_one_lot: bool) -> Iterator[str]:
    row, exported = entry.row, entry.row.exported
    of_fills = () if for_one_lot else (Column.PRODUCT, Column.QUANTITY)
    for column in (*layout.WORKED_OUT, *(of_fills if entry.task is Task.PREP else ())):
        if not row.cell(column).blank and not any(
            row.holds(column, v.get(column)) for v in (exported, fresh)
        ):
            instead = _INSTEAD.get(column, _ON_THE_LINE)
            yield f"{row.cell(column).place} is passed over, as {column} is worked out; {instead} instead."


def _in_shown_row(entry: Entry) -> Iterator[str]:
    row, exported, instead = entry.row, entry.row.exported, _INSTEAD_OF_ROW[entry.task]
    for column in (Column.START, Column.PRODUCT, Column.QUANTITY, *layout.WORKED_OUT):
        if not row.cell(column).blank and not row.holds(column, exported.get(column)):
            yield f"{row.cell(column).place} is passed over, as its row is only shown; {instead} instead."
            return
