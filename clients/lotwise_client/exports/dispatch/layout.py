"""What the writer and the reader of a dispatch workbook agree on."""

from __future__ import annotations

import json
from enum import StrEnum

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise_client.report.activities import Activity, Task
from lotwise_client.report.batches import size_of

# Labels in the first column, each with its value beside it. They, not a sheet's name, say what it holds.
PLAN, STARTS, TIME_ZONE = "Dispatch lists", "Plan starts", "Time zone"
LINE, TANK, EQUIPMENT, VOLUMES = "Line", "Tank", "Equipment", "Volumes"


class Column(StrEnum):
    START = "Start"
    END = "End"
    OFFSET = "Start offset"
    TASK = "Task"
    PRODUCT = "Product"
    QUANTITY = "Quantity"
    SIZE = "Size"
    RECIPE = "Recipe"
    LOT = "Lot"
    BATCH = "Batch"
    TANK = "Tank"
    LINE = "Line"
    PERIOD = "Period"
    MADE = "Made"
    """For the floor to fill in: the units really made."""
    NOTE = "Note"
    EXPORTED = "As exported"
    """Hidden. A lot stands on two sheets, and this tells on which of them it was edited."""


Values = dict[Column, str | float]

WORKED_OUT = (Column.END, Column.SIZE, Column.RECIPE, Column.TANK, Column.LINE, Column.PERIOD)
VOLUME_COLUMNS = (Column.PERIOD, Column.LINE, Column.PRODUCT, Column.QUANTITY)
ONLY_SHOWN = (Task.FEED, Task.MIX, Task.UNDER_WAY, Task.OPENING)
"""Rows that repeat another sheet or the problem, and so cannot be edited."""
# Older workbooks hold fewer of these, so add at the end.
_REMEMBERED = (Column.PRODUCT, Column.QUANTITY, *WORKED_OUT, Column.START)


def lists_feeds(tank: IndexedResource) -> bool:
    """Whether its list has a row for each batch and one for each fill, and not one for both."""
    return bool(tank.outlets or tank.holds_over or tank.opening_batch)


def values_of(indexed: IndexedProblem, resource: IndexedResource, activity: Activity) -> Values:
    """An activity's row, with times in minutes."""
    task, lot, batch = activity.task, activity.lot, activity.batch
    values: Values = {
        Column.START: activity.start,
        Column.END: activity.end,
        Column.TASK: task.value,
        Column.PERIOD: activity.period,
    }
    if lot:
        values |= {Column.LOT: lot.id, Column.BATCH: lot.batch}
    if batch:
        values |= {Column.BATCH: batch.name, Column.SIZE: batch.size}
        if not resource.is_line:
            values[Column.RECIPE] = batch.recipe
    if batch and task is Task.MIX:
        values[Column.TANK] = batch.tank
    elif lot and not (task is Task.PREP and lists_feeds(resource)):
        values |= {Column.PRODUCT: lot.product, Column.QUANTITY: lot.quantity}
        values[Column.SIZE] = size_of(indexed, lot.product, lot.quantity)
        values |= {Column.TANK: lot.tank} if resource.is_line else {Column.LINE: lot.line}
    return values


def remember(values: Values) -> str:
    text = json.dumps([values.get(column, "") for column in _REMEMBERED], separators=(",", ":"))
    return text.replace("_", r"\u005f")  # A workbook reads _x000D_ as an escape.


def recall(text: object) -> Values:
    """Nothing for a row that was typed in."""
    try:
        values = dict(zip(_REMEMBERED, json.loads(str(text), parse_int=float), strict=False))
    except (ValueError, TypeError, RecursionError):
        return {}
    return {column: value for column, value in values.items() if isinstance(value, str | float)}
