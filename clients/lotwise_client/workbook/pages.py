"""A problem as the rows of its sheets, before they become a workbook or CSV files."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from lotwise.domain.codec import schedule_to_dict
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.problem import Problem
from lotwise.tables.cells import CellError, Notation, quote, spell_list, spell_text
from lotwise.tables.dates import read_clock, read_local_time, read_weekdays
from lotwise.tables.grid import Cell
from lotwise_client.workbook import layout
from lotwise_client.workbook.columns import NUMERIC, Column, Kind, Sheet

Spelled = str | float | None
_CHARACTERS_IN_CELL = 32_767
_JSON_CHARACTERS_IN_CELL = 5_000  # Quoting makes them more.


@dataclass(frozen=True)
class Page:
    sheet: Sheet
    title: str
    columns: tuple[Column, ...]
    rows: list[list[Spelled]]


def pages_of(problem: Problem, csv: bool = False) -> list[Page]:
    """Settings come as one row, which the writers turn on its side."""
    replanning = problem.replan is not None and problem.replan.earlier is not None
    return [
        Page(
            sheet,
            sheet.title,
            sheet.columns,
            [_row(sheet, row, extra, csv) for row, extra in _rows(problem, sheet)],
        )
        for sheet in layout.SHEETS
        if replanning or sheet not in layout.EARLIER
    ]


def _rows(problem: Problem, sheet: Sheet) -> Iterator[tuple[object, dict[str, Any]]]:
    """Each row's message, and the values that are not plain fields of it."""
    plant = problem.plant
    if sheet is layout.SETTINGS:
        yield problem, {"@format": layout.FORMAT_VERSION}
    elif sheet is layout.PERIODS:
        for period in problem.periods:
            yield period, {"minutes": None} if period.end and not period.minutes else {}
    elif sheet is layout.RATES:
        yield from ((rate, {"@line": line.id}) for line in plant.lines for rate in line.rates)
    elif sheet is layout.SPEED_FACTORS:
        yield from ((factor, {"@line": line.id}) for line in plant.lines for factor in line.speed_factors)
    elif sheet is layout.USES:
        yield from ((use, {"@recipe": recipe.id}) for recipe in plant.recipes for use in recipe.uses)
        yield from ((use, {"@product": product.id}) for product in plant.products for use in product.uses)
    elif sheet is layout.DOWNTIMES:
        yield from ((span, {"@tank": tank.id}) for tank in plant.tanks for span in tank.downtimes)
        yield from ((span, {"@line": line.id}) for line in plant.lines for span in line.downtimes)
    elif sheet is layout.CHANGEOVERS:
        for table in plant.changeover_tables:
            for between, entries in (("products", table.product_entries), ("recipes", table.recipe_entries)):
                yield from ((entry, {"@table": table.id, "@between": between}) for entry in entries)
    elif sheet is layout.EARLIER_CLEANINGS:
        for cleaning in _field(problem, sheet.path):
            kind = cleaning.kind.name.lower()
            yield cleaning, {"kind": kind if kind in sheet.column("kind").choices else None}
    elif sheet is layout.EARLIER_REPORT:
        rest = _field(problem, "replan.earlier").model_copy(
            update={"lots": (), "cleanings": (), "volumes": ()}
        )
        text = json.dumps(schedule_to_dict(rest))
        for start in range(0, len(text), _JSON_CHARACTERS_IN_CELL):
            yield None, {"@json": text[start : start + _JSON_CHARACTERS_IN_CELL]}
    else:
        yield from ((row, {}) for row in _field(problem, sheet.path) or ())


def _field(message: object, path: str) -> Any:
    for name in path.split("."):
        if message is None or name.startswith("@"):
            return None
        message = getattr(message, name)
    return message


def _row(sheet: Sheet, message: object, extra: dict[str, Any], csv: bool) -> list[Spelled]:
    row = []
    for column in sheet.columns:
        value = extra[column.path] if column.path in extra else _field(message, column.path)
        spelled = None if _goes_without_saying(message, column, value) else _spell(column, value, csv)
        if isinstance(spelled, str) and len(spelled) > _CHARACTERS_IN_CELL:
            raise InputError([Fault(sheet.title, f"{column.title} is longer than a cell can hold")])
        row.append(spelled)
    return row


def _goes_without_saying(message: Any, column: Column, value: Any) -> bool:
    """Whether a blank cell means the same. A zero inside a part such as `startup` says that it is there."""
    if value not in ("", 0) or column.required or column.path == "minutes":
        return False
    parent, _, name = column.path.rpartition(".")
    owner = _field(message, parent) if parent else message
    return type(owner).model_fields[name].default == value and (value == "" or not parent)


def _spell(column: Column, value: Any, csv: bool) -> Spelled:
    if value is None or value == ():
        return None
    if column.kind in NUMERIC:
        return float(value)
    match column.kind:
        case Kind.FLAG:
            return "yes" if value else None
        case Kind.IDS:
            return spell_list(value, csv)
        case Kind.MOMENTS:
            return float(value[0]) if len(value) == 1 else ", ".join(map(number_text, value))
        case Kind.WEEKDAYS:
            text = ", ".join(value)
            return text if _reads_back(read_weekdays, text, list(value)) else ", ".join(map(quote, value))
        case Kind.CLOCK:
            return value if _reads_back(read_clock, value, value) else quote(value)
        case Kind.LOCAL_TIME:
            plain = _reads_back(lambda cell: read_local_time(cell, Notation()), value, value)
            return value if plain else quote(value)
    return spell_text(value, csv)


def _reads_back(read: Callable[[Cell], object], text: str, value: object) -> bool:
    try:
        return read(Cell(text, "", 1, 1)) == value
    except CellError:
        return False


def demand_by_period(page: Page, problem: Problem) -> Page:
    """The page of demand with periods as columns, where rows of one product and period become one."""
    quantities: dict[tuple[str, str], float] = {}
    for demand in problem.demands:
        key = demand.product, demand.period
        quantities[key] = quantities.get(key, 0.0) + demand.quantity
    note = "Units due at this period's end. The header is a period from the sheet Periods."
    columns = [
        Column("quantity", spell_text(each.id), Kind.NUMBER, "units", note) for each in problem.periods
    ]
    rows: list[list[Spelled]] = [
        [spell_text(product.id), *(quantities.get((product.id, period.id)) for period in problem.periods)]
        for product in problem.plant.products
    ]
    return replace(page, columns=(page.columns[0], *columns), rows=rows)


def number_text(value: float) -> str:
    """The shortest text that reads back as the same double."""
    return repr(value).removesuffix(".0")
