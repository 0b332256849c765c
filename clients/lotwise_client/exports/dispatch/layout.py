"""What the writer and the reader of a dispatch workbook agree on."""

from __future__ import annotations

import json
from enum import StrEnum

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise_client.report.activities import Activity, size_of

# Labels in the first column, each with its value beside it. They, not a sheet's name, say what it holds.
PLAN, STARTS, TIME_ZONE = "Dispatch lists", "Plan starts", "Time zone"
LINE, TANK, VOLUMES = "Line", "Tank", "Volumes"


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
    TANK = "Tank"
    LINE = "Line"
    PERIOD = "Period"
    NOTE = "Note"
    EXPORTED = "As exported"
    """Hidden. A lot stands on two sheets, and this tells on which of them it was edited."""


Values = dict[Column, str | float]

WORKED_OUT = (Column.END, Column.SIZE, Column.RECIPE, Column.TANK, Column.LINE, Column.PERIOD)
VOLUME_COLUMNS = (Column.PERIOD, Column.LINE, Column.PRODUCT, Column.QUANTITY)
_REMEMBERED = (Column.PRODUCT, Column.QUANTITY, *WORKED_OUT)


def values_of(indexed: IndexedProblem, resource: IndexedResource, activity: Activity) -> Values:
    """An activity's row, with times in minutes."""
    values: Values = {
        Column.START: activity.start,
        Column.END: activity.end,
        Column.TASK: activity.task.value,
        Column.PERIOD: activity.period,
    }
    if lot := activity.lot:
        values |= {Column.PRODUCT: lot.product, Column.QUANTITY: lot.quantity, Column.LOT: lot.id}
        values[Column.SIZE] = size_of(indexed, lot.product, lot.quantity)
        if resource.is_line:
            values[Column.TANK] = lot.tank
        else:
            values[Column.LINE] = lot.line
            values[Column.RECIPE] = indexed.products[indexed.product_index[lot.product]].recipe_id or ""
    return values


def remember(values: Values) -> str:
    text = json.dumps([values.get(column, "") for column in _REMEMBERED], separators=(",", ":"))
    return text.replace("_", r"\u005f")  # A workbook reads _x000D_ as an escape.


def recall(text: object) -> Values:
    """Nothing for a row that was typed in."""
    try:
        values = dict(zip(_REMEMBERED, json.loads(str(text), parse_int=float), strict=True))
    except (ValueError, TypeError, RecursionError):
        return {}
    return {column: value for column, value in values.items() if isinstance(value, str | float)}
