"""What each row of a dispatch workbook says, before rows are put together into lots."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.domain.limits import MAX_ID_CHARACTERS
from lotwise.domain.schedule import Volume
from lotwise.tables.cells import read_text
from lotwise_client.exports.dispatch import layout
from lotwise_client.exports.dispatch.layout import Column
from lotwise_client.exports.dispatch.sheets import Row, Sheets
from lotwise_client.report.activities import CLEANING_TASKS, Task, stage_of

_TASKS = {
    "line": [Task.FILL, *CLEANING_TASKS.values(), Task.UNDER_WAY],
    "tank": [Task.PREP, *CLEANING_TASKS.values(), Task.FEED, Task.OPENING],
    "equipment": [Task.CHANGEOVER, Task.MIX],
}


class Entry(NamedTuple):
    """A row of a list. The prep of a batch has no product or quantity: its fills give them."""

    row: Row
    resource: IndexedResource
    task: Task
    start: float = 0.0
    lot: str = ""
    batch: str = ""
    product: str = ""
    quantity: float = 0.0


def read_entry(indexed: IndexedProblem, sheets: Sheets, resource: IndexedResource, row: Row) -> Entry | None:
    """None where a cell cannot be read, which is then among the faults of `sheets`."""
    tasks = _TASKS[stage_of(indexed, resource)]
    typed = sheets.choice(row.cell(Column.TASK), tasks, f"one of {', '.join(tasks)}")
    if typed in layout.ONLY_SHOWN:
        batch = read_id(sheets, row, Column.BATCH) if typed == Task.OPENING else ""
        return None if batch is None else Entry(row, resource, Task(typed), batch=batch)
    start = sheets.figure(row, Column.START)
    if typed is None:
        return None
    task = Task(typed)
    if task in CLEANING_TASKS.values():
        if not row.cell(Column.QUANTITY).blank:
            sheets.fault(row, Column.QUANTITY, f"a {task.lower()} has no quantity")
        return None if start is None else Entry(row, resource, task, start)
    lot, batch = read_id(sheets, row, Column.LOT), read_id(sheets, row, Column.BATCH)
    bare = row.cell(Column.PRODUCT).blank
    made: tuple[str, float] | None = "", 0.0
    if not (task is Task.PREP and bare and (batch or layout.lists_feeds(resource))):
        made = _what_is_made(indexed, sheets, row)
    if lot == batch == "" and resource.partners:
        sheets.fault(row, Column.LOT, "is empty; a lot's Prep row and Fill row need the same id")
    if start is None or made is None or lot is None or batch is None:
        return None
    return Entry(row, resource, task, start, lot, batch, *made)


def read_volume(indexed: IndexedProblem, sheets: Sheets, row: Row) -> Volume | None:
    """None for a quantity of 0, and where a cell cannot be read."""
    period = sheets.choice(row.cell(Column.PERIOD), indexed.period_index, "a period of the problem")
    line = sheets.choice(row.cell(Column.LINE), [each.id for each in indexed.lines], "a line of the problem")
    product, quantity = _product(indexed, sheets, row), sheets.figure(row, Column.QUANTITY)
    if period is None or line is None or product is None or not quantity:
        return None
    return Volume(product=product, period=period, line=line, quantity=quantity)


def _what_is_made(indexed: IndexedProblem, sheets: Sheets, row: Row) -> tuple[str, float] | None:
    product, quantity = _product(indexed, sheets, row), sheets.figure(row, Column.QUANTITY)
    if quantity is not None and quantity <= 0:
        sheets.fault(row, Column.QUANTITY, "must be above 0; to drop a lot, delete its rows")
    return None if product is None or quantity is None else (product, quantity)


def _product(indexed: IndexedProblem, sheets: Sheets, row: Row) -> str | None:
    return sheets.choice(row.cell(Column.PRODUCT), indexed.product_index, "a product of the problem")


def read_id(sheets: Sheets, row: Row, column: Column) -> str | None:
    """A lot's or a batch's id, empty for a blank cell. None where the cell cannot be read."""
    text = sheets.attempt(row.cell(column), lambda: read_text(row.cell(column)))
    if text and len(text) > MAX_ID_CHARACTERS:
        sheets.fault(row, column, f"is longer than {MAX_ID_CHARACTERS} characters")
    return text
