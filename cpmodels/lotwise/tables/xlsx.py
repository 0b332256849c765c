"""The sheets of an .xlsx workbook that anybody may have made.

openpyxl reads the list of sheets and the styles. The cells are read here: its own readers take five times
as long, and lose either formulas or their results.
"""

import io
import re
import shutil
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from functools import cache, partial
from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser
from xml.parsers import expat

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_ISO8601
from openpyxl.utils.escape import unescape
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS

from lotwise.domain.garbage import collector_paused
from lotwise.tables.grid import SheetRows, Unreadable, Value, trim
from lotwise.tables.xlsx_values import formatted_value

MAX_UNPACKED_BYTES = 256 * 2**20

_MAX_CELLS = 20_000_000
_PIECE_BYTES = 2**16
_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_NOT_CALCULATED = Unreadable(
    "holds a formula that has not been worked out; open the workbook, recalculate and save it"
)
_ROW, _VALUE, _FORMULA, _INLINE, _TEXT, _RUN, _STRING, _MERGED = (
    f"{{{SHEET_MAIN_NS}}}{name}" for name in ("row", "v", "f", "is", "t", "r", "si", "mergeCell")
)
_ROW_TAG = re.compile(rb"<(?:\w+:)?row\b[^>/]*>")
_column_number = cache(column_index_from_string)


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
            return _Workbook(_unpacked(data), exact_times).sheets(most_rows)
    except (_Refused, MemoryError):
        raise
    except Exception as error:  # A damaged file raises anything from KeyError to zlib.error.
        raise ValueError(f"is damaged, or not an .xlsx workbook ({str(error)[:100]!a})") from error


def _unpacked(data: bytes) -> IO[bytes]:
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
    return unpacked


class _Workbook:
    def __init__(self, file: IO[bytes], exact_times: bool) -> None:
        self._reader: Any = ExcelReader(file, read_only=True, keep_links=False)
        self._archive: zipfile.ZipFile = self._reader.archive
        self._reader.read_manifest()
        self._reader.read_workbook()
        apply_stylesheet(self._archive, self._reader.wb)
        self._epoch: datetime = self._reader.wb.epoch
        self._exact_times = exact_times
        # Programs that cannot calculate store 0 for each formula and ask the spreadsheet to do it.
        self._results_pending = "xl/workbook.xml" in self._archive.namelist() and bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', self._archive.read("xl/workbook.xml"))
        )
        self._strings: list[Value] = []
        self._cells_left = _MAX_CELLS
        self._pattern = cache(self._number_format)

    def sheets(self, most_rows: int | None) -> list[SheetRows]:
        parts = [
            (sheet.name, link.target)
            for sheet, link in self._reader.parser.find_sheets()
            if link.target in self._reader.valid_files and "chartsheet" not in link.Type
        ]
        if most_rows is not None and sum(self._count_rows(part) for _, part in parts) > most_rows:
            raise _Refused(f"has more than {most_rows:,} rows, the most that are read")
        if strings := self._reader.package.find(SHARED_STRINGS):
            self._strings = [
                _text(_joined(node).replace("x005F_", ""))
                for node in self._elements(strings.PartName[1:], (_STRING,))
            ]
        return [self._sheet(title, part) for title, part in parts]

    def _pieces(self, part: str) -> Iterator[bytes]:
        with self._archive.open(part) as source:
            yield from iter(partial(source.read, _PIECE_BYTES), b"")

    def _count_rows(self, part: str) -> int:
        return sum(len(_ROW_TAG.findall(piece)) for piece in self._pieces(part))

    def _elements(self, part: str, tags: tuple[str, ...]) -> Iterator[Element]:
        """The elements with these tags, each once it is whole. The tree never holds many of them."""
        _refuse_doctype(self._pieces(part))
        builder = TreeBuilder()
        top = builder.start("top", {})  # It holds the document while that is still being built.
        parser = XMLParser(target=builder)
        for piece in self._pieces(part):
            parser.feed(piece)
            yield from _take_whole(top, tags, last_is_open=True)
        parser.close()
        yield from _take_whole(top, tags, last_is_open=False)

    def _sheet(self, title: str, part: str) -> SheetRows:
        sheet, number = SheetRows(title), 0
        # Most cells repeat an earlier one, and then share its value.
        known: dict[tuple[str | None, str | None, str | None], tuple[Value, int]] = {}
        for node in self._elements(part, (_ROW, _MERGED)):
            if node.tag == _MERGED:
                left, top, right, bottom = (each or 1 for each in range_boundaries(node.attrib["ref"]))
                sheet.merged.append((left, top, right, bottom))
                continue
            number = int(float(node.get("r") or number + 1))
            values = sheet.rows.get(number, [])
            column = 0
            for cell in node:
                place, kind = cell.get("r"), cell.get("t")
                column = _column_number(place.rstrip("0123456789")) if place else column + 1
                raw = _joined(cell.find(_INLINE)) if kind == "inlineStr" else cell.findtext(_VALUE)
                key = raw, kind, cell.get("s")
                if (found := known.get(key)) is None:
                    found = known[key] = self._value(*key)
                value, digits = found
                no_result = (not raw and kind != "str") or (self._results_pending and value == 0)
                if no_result and cell.find(_FORMULA) is not None:
                    value = _NOT_CALCULATED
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
                self._cells_left -= len(values)
                if self._cells_left < 0:
                    raise _Refused(f"spreads over more than {_MAX_CELLS:,} cells, the most that are read")
        sheet.rows = dict(sorted(sheet.rows.items()))
        return sheet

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


def _take_whole(parent: Element, tags: tuple[str, ...], last_is_open: bool, depth: int = 0) -> list[Element]:
    """Remove from the tree what the parser has finished, and return what has one of the tags."""
    found: list[Element] = []
    for position, child in enumerate(parent, 1):
        is_open = last_is_open and position == len(parent)
        if child.tag not in tags:
            found += _take_whole(child, tags, is_open, depth + 1) if depth < 2 else ()
        elif not is_open:
            found.append(child)
    del parent[: max(len(parent) - last_is_open, 0)]
    return found


def _refuse_doctype(pieces: Iterator[bytes]) -> None:
    """No workbook has one, and its entities could blow a small file up."""

    def refuse(*_: object) -> None:
        raise ValueError("it declares a document type")

    begun: list[str] = []
    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = lambda name, _: begun.append(name)
    for piece in pieces:
        parser.Parse(piece)
        if begun:
            return


def _joined(node: Element | None) -> str:
    """Plain text, or that of its runs. Phonetic hints are left out."""
    if node is None:
        return ""
    if len(node) == 1 and node[0].tag == _TEXT:
        return node[0].text or ""
    return (node.findtext(_TEXT) or "") + "".join(run.findtext(_TEXT) or "" for run in node.findall(_RUN))


def _text(raw: str) -> str | None:
    text = unescape(raw)
    return text if trim(text) else None
