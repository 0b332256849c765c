"""The sheets of an .xlsx workbook that anybody may have made.

openpyxl reads the list of sheets and the styles. The cells are read here: its own readers take several times
as long, and lose either formulas or their results.
"""

import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import IO, Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_ISO8601
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS

from lotwise.domain.garbage import collector_paused
from lotwise.tables.grid import SheetRows, Unreadable, Value, trim
from lotwise.tables.xlsx_markup import (
    StoredCell,
    blocks,
    count_rows,
    merged_ranges,
    rows_in,
    stored_cell,
    texts_in,
)
from lotwise.tables.xlsx_values import formatted_value

MAX_UNPACKED_BYTES = 256 * 2**20

_MAX_CELLS = 20_000_000
_PIECE_BYTES = 2**20
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_NOT_CALCULATED = Unreadable(
    "holds a formula that has not been worked out; open the workbook, recalculate and save it"
)
_READ_HERE = ("xl/worksheets/", "xl/sharedStrings.xml")


class _Refused(ValueError):
    pass


@collector_paused()
def read_workbook(data: bytes, *, exact_times: bool = False, most_rows: int | None = None) -> list[SheetRows]:
    """Formulas come as their results. Raises `ValueError` with a message for the user.

    Dates with times are rounded to the second, or with `exact_times` to the millisecond.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions, which are not read.
            return _Workbook(_archive(data), exact_times).sheets(most_rows)
    except (_Refused, MemoryError):
        raise
    except Exception as error:  # A damaged file raises anything from KeyError to zlib.error.
        raise ValueError(f"is damaged, or not an .xlsx workbook ({str(error)[:100]!a})") from error


def _archive(data: bytes) -> zipfile.ZipFile:
    too_large = f"unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MB, the most that is read"
    if not data:
        raise _Refused("is empty")
    if data.startswith(_OLD_OR_ENCRYPTED):
        raise _Refused("is an old .xls workbook, or has a password; save it as .xlsx without one")
    if len(data) > MAX_UNPACKED_BYTES:
        raise _Refused(too_large)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _Refused(too_large)
    if any(
        part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in archive.infolist()
    ):
        raise _Refused("is packed in a way that spreadsheets do not use; open it and save it again")
    return archive


def _for_openpyxl(archive: zipfile.ZipFile) -> IO[bytes]:
    """It reads a part at once, and only in pieces does zipfile stop at the size that a part declares."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(unpacked, "w") as plain:
        for part in archive.infolist():
            if not part.filename.startswith(_READ_HERE):
                with archive.open(part) as source, plain.open(part.filename, "w") as target:
                    shutil.copyfileobj(source, target)
    return unpacked


@cache
def _column_number(letters: bytes) -> int:
    return column_index_from_string(letters.decode())


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, exact_times: bool) -> None:
        self._archive = archive
        self._reader: Any = ExcelReader(_for_openpyxl(archive), read_only=True, keep_links=False)
        self._reader.read_manifest()
        self._reader.read_workbook()
        apply_stylesheet(self._reader.archive, self._reader.wb)
        self._epoch: datetime = self._reader.wb.epoch
        self._exact_times = exact_times
        # Programs that cannot calculate store 0 for each formula and ask the spreadsheet to do it.
        self._results_pending = "xl/workbook.xml" in self._archive.namelist() and bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', self._reader.archive.read("xl/workbook.xml"))
        )
        self._strings: list[Value] = []
        self._cells_left = _MAX_CELLS
        self._pattern = cache(self._number_format)

    def sheets(self, most_rows: int | None) -> list[SheetRows]:
        parts = [
            (sheet.name, link.target)
            for sheet, link in self._reader.parser.find_sheets()
            if link.target in self._archive.namelist() and "chartsheet" not in link.Type
        ]
        pieces = (piece for _, part in parts for piece in self._pieces(part))
        if most_rows is not None and sum(map(count_rows, pieces)) > most_rows:
            raise _Refused(f"has more than {most_rows:,} rows, the most that are read")
        if strings := self._reader.package.find(SHARED_STRINGS):
            for block in blocks(self._pieces(strings.PartName[1:]), b"sst", b"si"):
                self._strings += [_text(text.replace("x005F_", "")) for text in texts_in(block)]
        return [self._sheet(title, part) for title, part in parts]

    def _pieces(self, part: str) -> Iterator[bytes]:
        """Each ends with a tag, unless it has none."""
        with self._archive.open(part) as source:
            rest = b""
            while piece := source.read(_PIECE_BYTES):
                whole, closing, after = piece.rpartition(b">")
                yield rest + whole + closing
                rest = after
            yield rest

    def _sheet(self, title: str, part: str) -> SheetRows:
        sheet, number = SheetRows(title), 0
        # Most cells repeat an earlier one, and then share its value.
        known: dict[bytes, tuple[Value, int, int]] = {}
        for block in blocks(self._pieces(part), b"worksheet", b"row"):
            for stated, all_letters, cells in rows_in(block):
                number, column = stated or number + 1, 0
                values = sheet.rows.get(number, [])
                for letters, markup in zip(all_letters, cells, strict=True):
                    if (found := known.get(markup)) is None:
                        found = known[markup] = self._cell(stored_cell(markup))
                    value, digits, own_column = found
                    column = _column_number(letters) if letters else own_column or column + 1
                    if value is None:
                        continue
                    if digits:
                        sheet.digits[number, column] = digits
                    if column == len(values) + 1:
                        values.append(value)
                    else:
                        values += [None] * (column - len(values))
                        values[column - 1] = value
                if values:
                    sheet.rows[number] = values
                    self._spend(len(values))
            for cell_range in merged_ranges(block):
                left, top, right, bottom = (each or 1 for each in range_boundaries(cell_range))
                sheet.merged.append((left, top, right, bottom))
        sheet.rows = dict(sorted(sheet.rows.items()))
        return sheet

    def _spend(self, cells: int) -> None:
        self._cells_left -= cells
        if self._cells_left < 0:
            raise _Refused(f"spreads over more than {_MAX_CELLS:,} cells, the most that are read")

    def _cell(self, cell: StoredCell) -> tuple[Value, int, int]:
        """As `_value`, and the column if the cell states it."""
        value, digits = self._value(cell.raw, cell.kind, cell.style)
        no_result = (not cell.raw and cell.kind != "str") or (self._results_pending and value == 0)
        column = _column_number(cell.letters.encode()) if cell.letters else 0
        return _NOT_CALCULATED if no_result and cell.has_formula else value, digits, column

    def _value(self, raw: str | None, kind: str | None, style: str | None) -> tuple[Value, int]:
        """With the width to which its format pads a number with zeros."""
        if not raw:
            return None, 0
        match kind:
            case "s":
                return self._strings[int(raw)], 0
            case "b":
                return bool(int(raw)), 0
            case "e":
                return Unreadable(f"holds the spreadsheet error {raw[:20]!a}"), 0
            case None | "n" | "d":
                pattern = self._pattern(int(style or 0))
                stored = from_ISO8601(raw) if kind == "d" else float(raw)
                digits = 0 if pattern.strip("0") or len(pattern) < 2 else len(pattern)
                return formatted_value(stored, pattern, self._epoch, self._exact_times), digits
        return _text(raw), 0

    def _number_format(self, style: int) -> str:
        book = self._reader.wb
        index = book._cell_styles[style].numFmtId if style else 0
        if index < BUILTIN_FORMATS_MAX_SIZE:
            return BUILTIN_FORMATS.get(index, "General")
        return str(book._number_formats[index - BUILTIN_FORMATS_MAX_SIZE])


def _text(raw: str) -> str | None:
    text = unescape(raw)
    return text if trim(text) else None
