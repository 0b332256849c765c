"""Tables in HTML and in Excel's XML of 2003, which many systems save under the name .xls."""

import re
from html.parser import HTMLParser

from lotwise.tables.grid import SheetRows, Value, trim

_MOST_COLUMNS = 1_000


def is_markup(text: str) -> bool:
    """Whether a text is one of the two."""
    return bool(re.match(r"\s*<(\?xml|!doctype|html|table|head|meta|body|style|workbook)", text, re.I))


def read_markup(text: str) -> list[SheetRows]:
    """Each worksheet, or all of a page's tables as one."""
    parser = _Tables()
    parser.feed(text)
    parser.close()
    parser.end_cell()
    return [sheet for sheet in parser.sheets if sheet.rows]


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.sheets = [SheetRows("")]
        self._row = self._column = self._span = 0
        self._parts: list[str] | None = None
        self._is_number = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}

        def count(name: str, default: int) -> int:
            return int(given[name]) if re.fullmatch(r"[0-9]{1,7}", given.get(name, "")) else default

        match tag.rpartition(":")[2]:
            case "worksheet":
                self.sheets.append(SheetRows(given.get("name", "")))
                self._row = 0
            case "tr" | "row":
                self.end_cell()
                self._row, self._column, self._span = max(count("index", 0), self._row + 1), 0, 1
            case "td" | "th" | "cell":
                self.end_cell()
                self._column = max(count("index", 0), self._column + max(self._span, 1))
                self._span = count("colspan", 1) + count("mergeacross", 0)
                self._parts, self._is_number = [], False
            case "data":
                self._is_number = given.get("type") == "Number"
            case "br":
                self.handle_data(" ")
            case "comment":
                self.end_cell()

    def handle_endtag(self, tag: str) -> None:
        if tag.rpartition(":")[2] in ("td", "th", "cell", "tr", "row", "table"):
            self.end_cell()

    def handle_data(self, data: str) -> None:
        if self._parts is not None:
            self._parts.append(data)

    def unknown_decl(self, data: str) -> None:
        self.handle_data(data.removeprefix("CDATA["))

    def end_cell(self) -> None:
        text, self._parts = trim("".join(self._parts or ())), None
        if not text or self._column > _MOST_COLUMNS:
            return
        is_number = self._is_number and re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?", text)
        value: Value = float(text) if is_number else text
        row = self.sheets[-1].rows.setdefault(self._row, [])
        row += [*[None] * (self._column - 1 - len(row)), value]
