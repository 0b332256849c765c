"""Turns the cells of a table into fields."""

import re
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from lotwise.tables.cells import (
    CellError,
    Notation,
    filled,
    looks_like_number,
    read_flag,
    read_list,
    read_minutes,
    read_number,
    read_text,
    split_currency,
)
from lotwise.tables.dates import (
    OrderInDoubt,
    month_end,
    read_clock,
    read_local_time,
    read_weekdays,
    same_month,
)
from lotwise.tables.grid import Cell, shown, squash, trim
from lotwise_client.workbook.columns import SIZE, Column, Kind
from lotwise_client.workbook.draft import Draft, Message, descend
from lotwise_client.workbook.tables import SIZE_WORD, Table

_SIZE_SUFFIX = re.compile(rf"(?<=\d)\s?({SIZE_WORD.pattern})$", re.IGNORECASE)


def read_rows(table: Table, draft: Draft) -> Iterator[tuple[Message, dict[str, Cell]]]:
    """Each row as a message, with its cells by field. Fields that cannot be read are faults, and left out."""
    columns = [
        (column, table.positions[column.path])
        for column in table.sheet.columns
        if column.path in table.positions
    ]
    for number in table.rows if table.sound else ():
        message: Message = {}
        cells = {column.path: table.grid.cell(number, position) for column, position in columns}
        for column, _ in columns:
            read_field(
                message, column, cells[column.path], draft, table.notation, table.scales.get(column.path, 1.0)
            )
        yield draft.trace(message, cells), cells


def read_field(
    message: Message, column: Column, cell: Cell, draft: Draft, notation: Notation, scale: float = 1.0
) -> None:
    if cell.blank:
        if column.required:
            draft.fault(cell, f"{column.title} is empty; fill it in, or delete the row")
        return
    try:
        value = read_value(column, cell, draft, notation, scale)
    except CellError as error:
        draft.fault(cell, error)
        return
    *parents, name = column.path.split(".")
    descend(message, parents)[name] = value


def read_value(column: Column, cell: Cell, draft: Draft, notation: Notation, scale: float = 1.0) -> Any:
    match column.kind:
        case Kind.TEXT:
            return read_text(cell)
        case Kind.ID if column.refers == "period":
            return find_period(cell, draft, notation) or read_text(cell)
        case Kind.ID:
            text = _id(column, cell)
            return draft.ids[column.refers].find(text) or text
        case Kind.IDS:
            return _ids(cell, draft, column.refers)
        case Kind.CHOICE:
            return _choice(column, cell)
        case Kind.FLAG:
            return read_flag(cell)
        case Kind.NUMBER if cell.merged and column.path == "quantity":
            raise CellError("a quantity in merged cells may count once or for each; give each cell its own")
        case Kind.NUMBER if column.is_cost and isinstance(cell.value, str):
            return _cost(cell, draft, notation)
        case Kind.NUMBER if column.unit == SIZE and isinstance(cell.value, str):
            return read_number(cell._replace(value=_SIZE_SUFFIX.sub("", trim(cell.value))), notation)
        case Kind.NUMBER:
            return read_number(cell, notation)
        case Kind.SPEED:
            return read_number(cell, notation) / (1 / scale)
        case Kind.COUNT:
            return _count(cell, notation)
        case Kind.MINUTES:
            return read_minutes(cell, notation, scale)
        case Kind.MOMENT:
            return _moment(cell, draft, notation, scale)
        case Kind.MOMENTS:
            return [_moment(part, draft, _notation_of(part), scale) for part in _parts(cell)]
        case Kind.LOCAL_TIME:
            return read_local_time(cell, notation)
        case Kind.CLOCK:
            return read_clock(cell)
        case Kind.WEEKDAYS:
            return read_weekdays(cell)


def find_period(cell: Cell, draft: Draft, notation: Notation) -> str | None:
    """The period that a cell names, or in which its date lies or its month ends. Otherwise None."""
    periods = draft.ids["period"]
    if found := periods.find(read_text(cell)):
        return found
    if isinstance(cell.value, str) and (last_day := month_end(text := read_text(cell))):
        return same_month(text, periods.exact) or draft.period_holding(last_day)
    try:
        when = read_local_time(cell, notation)
    except OrderInDoubt:
        raise
    except CellError:
        return None
    if not when[:4].isdigit():
        return None
    if when[8:] == "01" and not draft.data.get("calendar"):  # A spreadsheet makes a month its first day.
        when = same_month(when[:7], periods.exact) or when
    return periods.find(when) or draft.period_holding(when.removesuffix("T00:00"))


def _id(column: Column, cell: Cell) -> str:
    if isinstance(cell.value, date) and column.title != "Period":
        raise CellError(
            f"holds the date {cell.value}, as when Excel takes a code for one; enter it again as text"
        )
    return read_text(cell)


def _ids(cell: Cell, draft: Draft, kind: str) -> list[str]:
    ids = draft.ids[kind]
    items = read_list(cell)
    found = [ids.find(item) for item in items]
    # An id with a comma in it, as the drop-down list puts it in.
    if None in found and (whole := ids.find(read_text(cell))):
        return [whole]
    return [id_ or item for id_, item in zip(found, items, strict=True)]


def _choice(column: Column, cell: Cell) -> str:
    word = squash(read_text(cell))
    for choice in column.choices:
        if word in (choice, choice.removesuffix("s")):
            return choice
    raise CellError(f"{shown(cell.value)} is not one of: {', '.join(column.choices)}")


def _cost(cell: Cell, draft: Draft, notation: Notation) -> float:
    figure, currency = split_currency(str(cell.value))
    if currency:
        draft.currency = draft.currency or currency
        if currency != draft.currency:
            raise CellError(f"is in {currency}, and other costs are in {draft.currency}; use one currency")
    return read_number(cell._replace(value=figure), notation)


def _count(cell: Cell, notation: Notation) -> int:
    value = read_number(cell, notation)
    if not value.is_integer():
        raise CellError(f"{shown(cell.value)} is not a whole number")
    return int(value)


def _parts(cell: Cell) -> list[Cell]:
    """Figures with a semicolon, or a comma and a space, between them."""
    if not isinstance(cell.value, str):
        return [cell]
    return [cell._replace(value=part) for part in re.split(r"[;\n]|,\s", cell.value) if trim(part)]


def _notation_of(part: Cell) -> Notation:
    """In a list, a point is a decimal point, as Lotwise writes it."""
    return Notation() if "," in str(part.value) else Notation(decimal_mark=".")


def _moment(cell: Cell, draft: Draft, notation: Notation, scale: float) -> float:
    value = filled(cell)
    if isinstance(value, date) or (isinstance(value, str) and len(value) > 7 and not looks_like_number(cell)):
        return draft.minute_of(read_local_time(cell, notation))
    minutes = read_minutes(cell, notation, scale)
    start = (draft.data.get("calendar") or {}).get("start", "")
    if (isinstance(value, timedelta) or ":" in str(value)) and start[11:16] not in ("", "00:00"):
        raise CellError(
            f"{shown(value)} may be a time of day or the time since the start; "
            f"write a date with it, or {minutes:g}"
        )
    return minutes
