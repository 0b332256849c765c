"""Opens a workbook that anybody may have made."""

import io
import math
import re
import shutil
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from datetime import MAXYEAR, datetime, time, timedelta
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, cast

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.styles.numbers import is_date_format
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from lotwise.domain.errors import Fault, InputError
from lotwise_client.workbook.grid import Cell, Grid, Unreadable, Value, trim

MAX_UNPACKED_BYTES = 256 * 2**20
_MAX_MERGED_CELLS = 2_000_000
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_NOT_CALCULATED = Unreadable(
    "holds a formula that has not been worked out; open the workbook, recalculate and save it"
)


def open_workbook(path: Path, prefix: str = "", *, exact_times: bool = False) -> list[Grid]:
    """The sheets of a workbook, with formulas as their results. `prefix` goes before their names.

    Dates with times are rounded to the second, or with `exact_times` to the millisecond.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MAX_UNPACKED_BYTES + 1)
    except OSError as error:
        raise InputError([Fault(str(path), f"cannot be read: {error.strerror}")]) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, which are not read.
            return _read(data, prefix, exact_times)
    except _Refused as error:
        raise InputError([Fault(str(path), str(error))]) from None
    except Exception as error:  # A damaged file raises anything from KeyError to zlib.error.
        reason = f"is damaged, or not an .xlsx workbook ({str(error)[:100]!a})"
        raise InputError([Fault(str(path), reason)]) from error


class _Refused(Exception):
    pass


class _Parser(WorkSheetParser):
    """openpyxl's public readers lose either formulas or their results, and fill in every cell of a range."""

    results_pending = False

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            missing = cell["value"] is None and element.get("t") != "str"
            if missing or (self.results_pending and cell["value"] == 0):
                cell["value"] = _NOT_CALCULATED
        return cell


def _read(data: bytes, prefix: str, exact_times: bool) -> list[Grid]:
    too_large = f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB, the most that is read"
    if not data:
        raise _Refused("is empty")
    if data.startswith(_OLD_OR_ENCRYPTED):
        raise _Refused("is an old .xls workbook, or has a password; save it as .xlsx without one")
    if len(data) > MAX_UNPACKED_BYTES:
        raise _Refused(too_large)
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(unpacked, "w") as plain:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _Refused(too_large)
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise _Refused("is packed in a way that spreadsheets do not use; open it and save it again")
            # Only when it reads in pieces does zipfile stop at the size that a part declares.
            with archive.open(part) as source, plain.open(part.filename, "w") as target:
                shutil.copyfileobj(source, target)
        # Programs that cannot calculate store 0 for each formula and ask the spreadsheet to do it.
        pending = "xl/workbook.xml" in plain.namelist() and bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', plain.read("xl/workbook.xml"))
        )
    book = load_workbook(unpacked, read_only=True, keep_links=False)
    return [_grid(book, sheet, prefix, pending, exact_times) for sheet in book.worksheets]


def _grid(book: Any, sheet: Any, prefix: str, pending: bool, exact_times: bool) -> Grid:
    @cache
    def number_format(style: int) -> str:
        return str(ReadOnlyCell(sheet, 1, 1, None, "n", style).number_format) if style else "General"

    grid = Grid(prefix + sheet.title, sheet.title)
    with sheet._get_source() as source:
        parser = _Parser(source, sheet._shared_strings, data_only=True)
        parser.results_pending = pending
        for _, cells in parser.parse():
            for raw in cells:
                if raw["value"] is None:
                    continue
                pattern = number_format(raw["style_id"] or 0)
                value = _value(raw["value"], raw["data_type"], pattern, book.epoch)
                if isinstance(value, datetime):
                    value = _moment(value, pattern, exact_times)
                if value is not None:
                    digits = 0 if pattern.strip("0") else len(pattern)
                    cell = Cell(value, grid.name, raw["row"], raw["column"], digits=digits)
                    grid.rows.setdefault(cell.row, {})[cell.column] = cell
    if parser.merged_cells:
        _spread_merged(grid, [merged.bounds for merged in parser.merged_cells.mergeCell])
    grid.rows = {number: dict(sorted(row.items())) for number, row in sorted(grid.rows.items())}
    return grid


def _value(raw: Any, kind: str, pattern: str, epoch: datetime) -> Value:
    if isinstance(raw, str):
        if kind == "e":
            return Unreadable(f"holds the spreadsheet error {raw[:20]!a}")
        text = unescape(raw)
        return text if trim(text) else None
    if isinstance(raw, time):
        return timedelta(hours=raw.hour, minutes=raw.minute, seconds=raw.second)
    if isinstance(raw, bool) or not isinstance(raw, int | float):
        return raw
    try:
        if not math.isfinite(raw):
            return Unreadable("is not a finite number")
        letters = _time_letters(pattern)
        if not letters:
            return float(raw)
        # Days since 1900 or 1904 are far more than any duration; a day is stored to about a millisecond.
        if raw < 10_000 and ("[" in letters or not {"d", "y"} & letters or raw < 366):
            if {"h", "s", "["} & letters:
                return timedelta(milliseconds=round(raw * 86_400_000))
            return Unreadable(f"holds the number {raw:g} formatted as a date; format it as a number")
        return cast(datetime, from_excel(raw, epoch))  # Only numbers under 1 give a time alone.
    except (OverflowError, ValueError, AttributeError):
        return Unreadable("holds a number that is out of range")


@lru_cache(maxsize=256)
def _time_letters(pattern: str) -> frozenset[str]:
    """Which parts of a date or time a number format shows; "[" for elapsed time."""
    if not is_date_format(pattern):
        return frozenset()
    bare = re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^\]]*\]', "", pattern.split(";")[0].lower())
    return frozenset(bare) & frozenset("ymdhs[")


def _moment(moment: datetime, pattern: str, exact: bool) -> Value:
    if not exact and moment.year < MAXYEAR:
        moment = (moment + timedelta(milliseconds=500)).replace(microsecond=0)
    if moment.time() == time() and "h" not in _time_letters(pattern):
        return moment.date()
    return moment


def _spread_merged(grid: Grid, ranges: list[tuple[int, int, int, int]]) -> None:
    """Give each cell of a merged range its value, in the rows and columns that hold anything."""
    rows = sorted(grid.rows)
    columns = sorted({column for row in grid.rows.values() for column in row})
    budget = _MAX_MERGED_CELLS
    for left, top, right, bottom in ranges:
        first = grid.cell(top, left)
        down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
        across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
        budget -= len(down) * (len(across) or 1)
        if budget < 0:
            raise _Refused(f"has more than {_MAX_MERGED_CELLS:,} merged cells on a sheet")
        for row in down:
            for column in across:
                if first.blank:
                    grid.rows[row].pop(column, None)
                elif (row, column) != (top, left):
                    grid.rows[row][column] = first._replace(row=row, column=column, merged=True)
    grid.rows = {number: row for number, row in grid.rows.items() if row}
