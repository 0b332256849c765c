"""Row heights for wrapped text. LibreOffice does not work them out, and prints one row over the next."""

from __future__ import annotations

import textwrap
import unicodedata
from collections.abc import Iterable

from openpyxl.worksheet.worksheet import Worksheet

_POINTS_IN_LINE, _MOST_POINTS = 15, 409
_MARGIN = 3  # In characters: the indent, and room for capitals, which are wider than the digits of a width.


def fit_row(sheet: Worksheet, row: int, texts: Iterable[tuple[str, float]]) -> None:
    """Make a row tall enough for these texts, each with the width of its column."""
    lines = max((_lines(text, width) for text, width in texts), default=1)
    if lines > 1:
        sheet.row_dimensions[row].height = min(lines * _POINTS_IN_LINE, _MOST_POINTS)


def _lines(text: str, width: float) -> int:
    if not text.isascii():
        text = "".join("xx" if unicodedata.east_asian_width(each) in "WF" else each for each in text)
    room = max(1, int(width) - _MARGIN)
    return 1 if len(text) <= room else len(textwrap.wrap(text, room))
