"""Finds the table on a sheet: its header below any titles, its units and its rows."""

import logging
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from lotwise.domain.errors import Fault
from lotwise.tables.cells import (
    MINUTES_IN,
    TOTAL,
    CellError,
    Notation,
    looks_like_number,
    read_number,
)
from lotwise.tables.grid import Cell, Grid, nearest, shown, squash, trim
from lotwise_client.workbook.columns import NUMERIC, SIZE, Column, Kind, Sheet

HEADER_ROWS = 50
Row = dict[int, Cell]

log = logging.getLogger(__package__)
_WITH_UNIT = re.compile(r"(.*?\S)(?:\s*[(\[]([^()\[\]]*)[)\]]|\s+in\s+(\S+))\s*\*?", re.DOTALL)
_UNIT_WORD = re.compile(
    r"[(\[].*[)\]]|(per |.{1,8}/)?(units?|cases?|bags?|pcs|pieces|size|l|litres?|liters?|kg|t|each"
    r"|count|periods?|s|sec|min|minutes?|h|hr|hours?|days?|date|time|text|id|eur|usd|[€$£%])"
    r"|yes/no|hh:mm|-"
)
SIZE_WORD = re.compile(r"size|l|ltrs?|lit(re|er)s?|kgs?|kilo(gram)?s?|l or kg|lbs?|gal(lon)?s?")
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}


@dataclass
class Table:
    sheet: Sheet
    grid: Grid
    header_row: int
    positions: dict[str, int] = field(default_factory=dict)  # Of each column that is there, by its path.
    scales: dict[str, float] = field(default_factory=dict)  # Where the header gives another unit.
    rows: dict[int, Row] = field(default_factory=dict)
    sound: bool = True  # Whether it has all the columns that it needs.
    notation: Notation = field(default_factory=Notation)

    def positions_of(self, kinds: Collection[Kind]) -> list[int]:
        return [
            position for path, position in self.positions.items() if self.sheet.column(path).kind in kinds
        ]

    def cells(self, kinds: Collection[Kind]) -> Iterator[Cell]:
        positions = self.positions_of(kinds)
        return (row[position] for row in self.rows.values() for position in positions if position in row)


def label(cell: Cell | None) -> str:
    return trim(cell.value)[:200] if cell is not None and isinstance(cell.value, str) else ""


def split_unit(header: str) -> tuple[str, str]:
    found = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", header))
    return (found[1], found[2] or found[3] or "") if found else (header, "")


@lru_cache(maxsize=4096)
def match_column(sheet: Sheet, header: str) -> tuple[Column, str] | None:
    """The column that a header names, and the unit that it states."""
    name, unit = split_unit(header)
    if column := sheet.columns_by_name.get(squash(name)):
        if unit and (whole := sheet.columns_by_name.get(squash(header), column)) != column:
            return whole, ""
        return column, unit
    if column := sheet.columns_by_name.get(squash(header)):
        return column, ""
    if (timed := re.fullmatch(r"(.+?)[ _]?(hours|hrs|minutes|min)", name, re.IGNORECASE)) is not None:
        column = sheet.columns_by_name.get(squash(timed[1]))
        return (column, timed[2]) if column and column.kind is Kind.MINUTES else None
    if squash(name) in MINUTES_IN and (column := sheet.columns_by_name.get("minutes")):
        return column, name
    return None


def scale_of(column: Column, unit: str) -> float:
    """What to multiply by for a header's unit, such as hours where minutes are expected."""
    unit = unit.strip(" ()[].").casefold()
    if column.kind not in (*NUMERIC, Kind.MOMENTS) or unit in ("", "-", column.unit.casefold()):
        return 1.0
    if column.kind in (Kind.MINUTES, Kind.MOMENT, Kind.MOMENTS):
        if re.fullmatch(r"h+:mm(:ss)?|m", unit):
            return 1.0
        if (minutes := MINUTES_IN.get(unit.removesuffix(" from start"))) is not None:
            return minutes
    elif column.kind is Kind.SPEED:
        what, _, per = unit.replace("per ", "/").rpartition("/")
        # A speed in cases or bottles needs each product's unit size, which one figure for a line cannot have.
        if per.strip() in MINUTES_IN and (not what.strip() or SIZE_WORD.fullmatch(what.strip())):
            return 1 / MINUTES_IN[per.strip()]
    elif column.unit == SIZE:
        # Tonnes or hectolitres in one column would not agree with the litres or kilograms in the others.
        if SIZE_WORD.fullmatch(unit.partition("/")[0].partition(" per ")[0].strip()):
            return 1.0
    elif column.unit == "per hour":
        if re.fullmatch(r"([a-z]{3}|[€$£])? ?(per |/)(h|hr|hour)|eur|usd|gbp|[€$£]", unit):
            return 1.0
    elif not re.search(r"000|thousand|million|%|^k( |$)|\b(h|hours?|days?|weeks?|months?|years?)\b", unit):
        return 1.0
    raise CellError(f"the unit {shown(unit)} is not understood here; give {column.title!r} in {column.unit}")


def _matches(sheet: Sheet, row: Row, above: Row) -> dict[int, tuple[Column, str]]:
    found = {}
    group = ""
    for position, cell in row.items():
        group = label(above.get(position)) or group
        if name := label(cell):
            # "Startup" over "Minutes" and "Cost" is two columns.
            match = match_column(sheet, f"{group} {name}") if group else None
            if match := match or match_column(sheet, name):
                found[position] = match
    return found


def find_header(sheet: Sheet, grid: Grid) -> tuple[int, dict[int, tuple[Column, str]]]:
    """The row that names the most columns, and those columns by position; row 0 if none names any."""
    best: tuple[int, dict[int, tuple[Column, str]]] = (0, {})
    most = 0.0
    for number, row in islice(grid.rows.items(), HEADER_ROWS):
        found = _matches(sheet, row, grid.rows.get(number - 1, {}))
        # Between equals, a row of several cells is likelier to be the header than a title is.
        score = len({column.path for column, _ in found.values()}) + 0.5 * bool(found and len(row) > 1)
        if score > most:
            best, most = (number, found), score
    return best


def find_table(
    sheet: Sheet, grid: Grid, faults: list[Fault], known: Callable[[str], bool], version: int = 1
) -> Table:
    """`known` says whether a text is an id, which tells a product called Total from a row of totals.

    `version` is the workbook's format. A header that only resembles a column of a later one is no fault.
    """
    header_row, found = find_header(sheet, grid)
    table = Table(sheet, grid, header_row)
    if not found:
        first = next(iter(next(iter(grid.rows.values())).values()))
        titles = ", ".join(column.title for column in sheet.columns[:4])
        faults.append(Fault(first.place, f"no header row was found; it names columns such as {titles}"))
        table.sound = False
        return table
    table.rows = rows_below(grid, header_row)
    units = _take_units_row(table, found)
    for position, (column, unit) in found.items():
        header, clashes = grid.cell(header_row, position), list[Fault]()
        _place_column(table, header, column, unit, units.get(position), clashes)
        if clashes and column.since > version:
            log.warning("%s; the column is not read.", clashes[0])
            if table.positions.get(column.path) == position:
                del table.positions[column.path]
        else:
            faults += clashes
    mistyped = _other_columns(table, set(found), faults, version)
    _check_rows_above(table, faults, known)
    for column in sheet.columns:
        if column.required and column.path not in table.positions and len(grid.rows) > 1:
            table.sound = False
            if column.title not in mistyped:
                first = next(iter(grid.rows[header_row].values()))
                faults.append(Fault(first.place, f"this header row has no column {column.title!r}"))
    _drop_rows_without_data(table, known)
    return table


def _check_rows_above(table: Table, faults: list[Fault], known: Callable[[str], bool]) -> None:
    """Sorting a sheet with its header leaves data above it, where titles are expected."""
    ids, figures = table.positions_of({Kind.ID}), table.positions_of(NUMERIC)
    for number, row in table.grid.rows.items():
        if number >= table.header_row:
            return
        named = [row[position] for position in ids if position in row]
        if named and any(looks_like_number(row[at]) and not row[at].merged for at in figures if at in row):
            if any(known(label(cell)) for cell in named):
                faults.append(Fault(named[0].place, "this row stands above the header; move it below"))
            else:
                log.warning("%s: this row stands above the header and is not read.", named[0].place)


def rows_below(grid: Grid, header_row: int) -> dict[int, Row]:
    """Without the header where an export repeats it, and the lower rows of cells merged downward."""
    header = [cell.value for cell in grid.rows[header_row].values()]
    return {
        number: row
        for number, row in grid.rows.items()
        if number > header_row
        and not all(cell.merged for cell in row.values())
        and not (len(header) > 1 and [cell.value for cell in row.values()] == header)
    }


def is_unit(cell: Cell) -> bool:
    return bool(_UNIT_WORD.fullmatch(label(cell).casefold()))


def _take_units_row(table: Table, found: dict[int, tuple[Column, str]]) -> Row:
    number = next(iter(table.rows), 0)
    row = {position: cell for position, cell in table.rows.get(number, {}).items() if not cell.merged}
    over_figures = any(found[position][0].kind in NUMERIC for position in row if position in found)
    if over_figures and all(map(is_unit, row.values())):
        del table.rows[number]
        return row
    return {}


def _place_column(
    table: Table, header: Cell, column: Column, unit: str, below: Cell | None, faults: list[Fault]
) -> None:
    if column.path in table.positions:
        first = table.grid.cell(header.row, table.positions[column.path])
        if header.merged and all(
            row[header.column].merged for row in table.rows.values() if header.column in row
        ):
            return
        # "Product" beside "Name": the column with the proper title is meant, and the other describes it.
        proper = [squash(split_unit(label(cell))[0]) == squash(column.title) for cell in (first, header)]
        if squash(label(header)) == "name" or (proper == [True, False] and column.kind is Kind.ID):
            _not_read(header)
            return
        if squash(label(first)) != "name" and (proper != [False, True] or column.kind is not Kind.ID):
            faults.append(Fault(header.place, f"{column.title!r} is also in {first.place}; keep one of them"))
            return
        _not_read(first)
    table.positions[column.path] = header.column
    try:
        table.scales[column.path] = scale_of(column, unit or label(below))
    except CellError as error:
        faults.append(Fault((header if unit or below is None else below).place, str(error)))
    if column.unit == "units" and SIZE_WORD.fullmatch(unit.casefold()):
        log.warning("%s: read as units, which are %s only where Unit size is 1.", header.place, shown(unit))


def _not_read(header: Cell) -> None:
    log.warning("%s: the column %s is not read.", header.place, shown(header.value))


def _other_columns(table: Table, matched: set[int], faults: list[Fault], version: int) -> set[str]:
    """Deal with the columns that the layout lacks. Returns the titles that some of them are slips for."""
    missing = {
        name: each for name, each in table.sheet.columns_by_name.items() if each.path not in table.positions
    }
    strays: dict[int, Cell] = {}
    for row in table.rows.values():
        for position in row.keys() - matched - strays.keys():
            if not row[position].merged:
                strays[position] = row[position]
    mistyped = set()
    for position, first in sorted(strays.items()):
        header = table.grid.cell(table.header_row, position)
        name = split_unit(label(header))[0]
        if header.blank and looks_like_number(first) and position > min(matched):
            hint = "; a decimal comma needs quotes in this file" if table.grid.separator == "," else ""
            faults.append(Fault(first.place, f"{shown(first.value)} stands under no header{hint}"))
        elif header.blank:
            log.warning("%s: this column has no header and is not read.", first.place)
        elif squash(name) in _REMARKS:
            continue
        elif near := nearest(name, missing):
            message = f"there is no column {shown(name)}; did you mean {missing[near].title!r}?"
            if missing[near].since > version:
                log.warning("%s is not read: %s", header.place, message)
            else:
                mistyped.add(missing[near].title)
                faults.append(Fault(header.place, message))
        else:
            _not_read(header)
    return mistyped


def _drop_rows_without_data(table: Table, known: Callable[[str], bool]) -> None:
    read = set(table.positions.values())
    for number, row in list(table.rows.items()):
        first = next(iter(row.values()))
        if read.isdisjoint(row) or (is_total(first, known) and _holds_totals(table, number)):
            del table.rows[number]


def is_total(cell: Cell, known: Callable[[str], bool]) -> bool:
    return bool(TOTAL.fullmatch(label(cell))) and not known(label(cell))


def _holds_totals(table: Table, number: int) -> bool:
    figures = [cell for cell in table.rows[number].values() if not cell.merged][1:]
    if not all(map(looks_like_number, figures)):
        return False
    if table.sheet.defines in ("", "order"):
        return True
    # Here the word could be a new id, so the figures must bear it out.
    notation = Notation.of(table.cells(NUMERIC), separator=table.grid.separator)
    above = [row for other, row in table.rows.items() if other < number]
    try:
        sums = [
            sum(read_number(row[at.column], notation) for row in above if at.column in row) for at in figures
        ]
        gaps = [abs(read_number(cell, notation) - total) for cell, total in zip(figures, sums, strict=True)]
    except CellError:
        return False
    return bool(gaps) and max(gaps) < 0.01
