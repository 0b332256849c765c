"""An export's bytes as sheets of values, whatever its name says that it is."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.limits import MAX_LOTS
from lotwise.tables import markup, printed
from lotwise.tables.decoding import code_page, encoding_in_doubt, unicode_text
from lotwise.tables.delimited import QuoteError, find_separator, split_rows
from lotwise.tables.grid import SheetRows, Value, trim

MAX_EXPORT_BYTES = 64 * 2**20
MAX_EXPORT_ROWS = MAX_LOTS

_MAX_CELLS = 20_000_000
_TOO_MANY_ROWS = f"has more than {MAX_EXPORT_ROWS:,} rows, the most that are read"


class Export(NamedTuple):
    """A file that an ERP saved."""

    name: str
    """For messages."""
    content: bytes


def open_sheets(export: Export, known_words: set[str]) -> tuple[list[SheetRows], str]:
    """The sheets that hold anything, and a note if their encoding is a guess. Raises `InputError`."""
    try:
        sheets, note = _open(export.content, known_words)
    except QuoteError as error:
        raise InputError([Fault(f"{export.name}!A{error.row}", str(error))]) from None
    except ValueError as error:
        raise InputError([Fault(export.name, str(error))]) from None
    if not any(sheet.rows for sheet in sheets):
        raise InputError([Fault(export.name, "is empty")])
    return [sheet for sheet in sheets if sheet.rows], note


def _open(data: bytes, known_words: set[str]) -> tuple[list[SheetRows], str]:
    if len(data) > MAX_EXPORT_BYTES:
        raise ValueError(f"is larger than {MAX_EXPORT_BYTES // 2**20} MB, the most that is read")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        # Imported here so that those who read text do not wait for openpyxl to load.
        from lotwise.tables.xlsx import read_workbook

        return read_workbook(data, most_rows=MAX_EXPORT_ROWS), ""
    if data.startswith(b"%PDF"):
        raise ValueError("is a PDF; export the list as CSV, text or .xlsx")
    text, note = unicode_text(data), ""
    if text is None:
        page, note = code_page([data], known_words)
        if page is None:
            raise ValueError(encoding_in_doubt(data))
        text = data.decode(page)
    if re.match(r'\s*(\{\s*"|\[\s*\{)', text):
        raise ValueError("is JSON, and an export is a table: CSV, text or .xlsx")
    if markup.is_markup(text):
        if len(re.findall(r"<(?:tr|(?:ss:)?row)\b", text, re.IGNORECASE)) > MAX_EXPORT_ROWS:
            raise ValueError(_TOO_MANY_ROWS)
        return markup.read_markup(text), note
    return [_text_sheet(text)], note


def _text_sheet(text: str) -> SheetRows:
    # A cell may hold line breaks, so only far too many of them tell at once.
    if max(text.count("\n"), text.count("\r")) > MAX_EXPORT_ROWS * (1 if '"' not in text else 8):
        raise ValueError(_TOO_MANY_ROWS)
    if printed.is_framed(text):
        return _sheet(((number, row) for number, row in printed.framed_rows(text) if len(row) > 1), "|")
    separator, text = find_separator(text)
    head = [line for line in printed.lines_of(text[:65_536])[:50] if line.strip()]
    aligned = sum(len(re.findall(r"\S {2,}(?=\S)", line)) > 1 for line in head)
    headed = any(separator in line and not re.search(r"\d", line) for line in head)
    if aligned * 2 > len(head) and not headed and (separator == "," or separator not in text):
        return _sheet(printed.aligned_rows(text), " ")
    return _sheet(split_rows(text, separator), separator)


class _Trimmed(dict[str, str | None]):
    """Cells that are alike share one text."""

    def __missing__(self, text: str) -> str | None:
        self[text] = value = trim(text) or None
        return value


def _sheet(rows: Iterable[tuple[int, list[str]]], separator: str) -> SheetRows:
    sheet, trimmed, cells = SheetRows("", separator=separator), _Trimmed(), 0
    for number, texts in rows:
        values: list[Value] = [*map(trimmed.__getitem__, texts)]
        if any(values):
            sheet.rows[number] = values
            cells += len(values)
            if len(sheet.rows) > MAX_EXPORT_ROWS:
                raise ValueError(_TOO_MANY_ROWS)
            if cells > _MAX_CELLS:
                raise ValueError(f"has more than {_MAX_CELLS:,} cells, the most that are read")
    return sheet
