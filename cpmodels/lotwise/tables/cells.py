"""Text, numbers, durations and flags, as people and spreadsheets write them."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from lotwise.tables.grid import Cell, Unreadable, Value, shown, trim

TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum(me)?:?|gesamt:?|totaal:?|totale:?", re.IGNORECASE)
MINUTES_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1 / 60),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 60.0),
    **dict.fromkeys(("d", "day", "days"), 1440.0),
}

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]{3,8}[!?]|#{2,})")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[/-](\d{1,2})[/-]\d{2}")
_CURRENCY = re.compile(r"(R\$|[$€£¥₹]|EUR|USD|GBP|CHF|BRL)")
_ESCAPE = re.compile(r"_(?=x[0-9A-Fa-f]{1,4}_)|(?<=x005F)_")
_YES = {"yes", "y", "true", "1", "x", "✓", "✔", "ja", "wahr", "oui", "vrai", "sim", "si", "sí", "verdadero"}
_NO = {"no", "n", "false", "0", "-", "nein", "falsch", "non", "faux", "não", "nao", "falso"}


class CellError(ValueError):
    """A cell does not hold what its column needs. The message leaves the place to the caller."""


@dataclass(frozen=True)
class Notation:
    """How a table writes numbers and dates. None: nothing in it tells."""

    decimal_mark: str | None = None
    day_first: bool | None = None
    separator: str = ""

    @classmethod
    def of(cls, numbers: Iterable[Cell] = (), dates: Iterable[Cell] = (), separator: str = "") -> "Notation":
        """What the cells that can be read in only one way say about the others."""
        marks = {_decimal_mark(cell.value) for cell in numbers if isinstance(cell.value, str)} - {None}
        orders = {_day_first(cell.value) for cell in dates if isinstance(cell.value, str)} - {None}
        return cls(
            marks.pop() if len(marks) == 1 else None,
            orders.pop() if len(orders) == 1 else None,
            "" if len(marks) > 1 else separator,
        )


def filled(cell: Cell) -> Value:
    """The value of a cell that must have one."""
    if cell.value is None:
        raise CellError("is empty")
    if isinstance(cell.value, Unreadable):
        raise CellError(cell.value.why)
    if isinstance(cell.value, str) and _SPREADSHEET_ERROR.fullmatch(trim(cell.value)):
        raise CellError(f"holds the spreadsheet error {trim(cell.value)}")
    return cell.value


def unquoted(text: str) -> str | None:
    """The text inside JSON's quotes, which is taken letter for letter; None if there are none."""
    if len(text) < 2 or text[0] != '"' or text[-1] != '"':
        return None
    try:
        return str(json.loads(text))
    except ValueError:
        return None


def read_text(cell: Cell) -> str:
    """An id or a name. A code that a spreadsheet turned into a number reads as the code."""
    if cell.blank:
        return ""
    value = filled(cell)
    if isinstance(value, str):
        return _tidy(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        if abs(value) >= 1e15:
            raise CellError(f"the code {shown(value)} lost digits as a number; enter it again as text")
        return f"{value:.15g}".zfill(cell.digits)
    if isinstance(value, datetime):
        return value.isoformat(timespec="minutes").removesuffix("T00:00")
    if isinstance(value, date):
        return value.isoformat()
    raise CellError(f"holds the time {value} where text belongs; enter it again as text")


def _tidy(text: str) -> str:
    text = trim(text)
    if (literal := unquoted(text.removeprefix("="))) is not None:
        return literal
    if re.fullmatch(r"\d[.,]\d+E\+\d\d", text):
        raise CellError(f"the code {shown(text)} lost digits as a number; enter it again as text")
    if code := re.fullmatch(r"(\d+)[.,]0", text):
        return code[1]
    return unicodedata.normalize("NFC", text)


def spell_text(text: str, csv: bool = False) -> str:
    """What to put in a cell so that `read_text` gives `text` back, and no spreadsheet runs it."""
    try:
        plain = read_text(Cell(text, "", 1, 1)) == text
    except CellError:
        plain = False
    plain = plain and text.isprintable() and not TOTAL.fullmatch(text)
    # A workbook reads _x000D_ as an escape; a CSV file cannot mark a cell as text.
    if plain and text and not _ESCAPE.search(text) and not (csv and text[0] in "=+-@"):
        return text
    return quote(text)


def quote(text: str) -> str:
    """The text in JSON's quotes, from which `unquoted` gives it back letter for letter."""
    exact = not text.isprintable() or not unicodedata.is_normalized("NFC", text)
    return _ESCAPE.sub(r"\\u005f", json.dumps(text, ensure_ascii=exact))


def read_list(cell: Cell) -> list[str]:
    """Ids with commas, semicolons or line breaks between them."""
    if not isinstance(filled(cell), str):
        return [read_text(cell)]
    parts = re.findall(r'[ \t]*("(?:[^"\\]|\\.)*"|[^,;\r\n]+)', str(cell.value))
    return [_tidy(part) for part in parts if trim(part)]


def spell_list(items: Iterable[str], csv: bool = False) -> str:
    """What to put in a cell so that `read_list` gives the items back."""
    return ", ".join(quote(item) if re.search('[,;"]', item) else spell_text(item, csv) for item in items)


def read_flag(cell: Cell) -> bool:
    """Yes or no in several languages. A blank cell is no, and any other word raises `CellError`."""
    word = read_text(cell).casefold()
    if word in _YES:
        return True
    if not word or word in _NO:
        return False
    raise CellError(f"{shown(cell.value)} is neither yes nor no")


def read_number(cell: Cell, notation: Notation) -> float:
    """Raises `CellError` if it is none, or if it is like 1,234 and the notation does not tell which."""
    value = filled(cell)
    if isinstance(value, str):
        return _parse_number(value, notation)
    if isinstance(value, float):
        return value
    if isinstance(value, bool):
        raise CellError(f"{shown(value)} is not a number")
    raise CellError(f"holds the date or time {value} where a number belongs; format it as a number")


def split_currency(text: str) -> tuple[str, str]:
    """A cost as CSV files keep it, such as "$ 1.50" or "1,50 €": its figure and its currency, if any."""
    figure, *rest = _CURRENCY.split(trim(text))
    if len(rest) != 2 or (figure and rest[1]):
        return text, ""
    figure = trim(figure + rest[1])
    return "0" if figure == "-" else figure, rest[0]  # The accounting format shows zero as a dash.


def read_minutes(cell: Cell, notation: Notation, minutes_in_unit: float = 1.0) -> float:
    """A duration: a cell formatted as a time, 26:00, 1h30, 2 h, or a number in the column's unit."""
    value = filled(cell)
    if isinstance(value, timedelta):
        return value.total_seconds() / 60
    if isinstance(value, str):
        text = _ascii(value).casefold()
        if clock := _CLOCK.fullmatch(text):
            return int(clock[1]) * 60 + int(clock[2]) + float((clock[3] or "0").replace(",", ".")) / 60
        if both := re.fullmatch(r"(\d{1,6}) ?h ?([0-5]?\d) ?(m|min)?", text):
            return float(int(both[1]) * 60 + int(both[2]))
        if (counted := re.fullmatch(r"([\d.,]+) ?([a-z]+)", text)) and counted[2] in MINUTES_IN:
            return _parse_number(counted[1], notation) * MINUTES_IN[counted[2]]
    return read_number(cell, notation) * minutes_in_unit


def looks_like_number(cell: Cell) -> bool:
    """Whether it is a number under either decimal mark, or a time such as 26:00."""
    if isinstance(cell.value, str):
        return bool(_readings(_ascii(cell.value)) or _CLOCK.fullmatch(_ascii(cell.value)))
    return isinstance(cell.value, float | timedelta)


def _ascii(text: str) -> str:
    """With full-width digits, no-break spaces and the like as their plain kin; a power stays one."""
    text = trim(text)
    if text.isascii() or any(unicodedata.category(letter) == "No" for letter in text):
        return text
    return unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")


def _readings(text: str) -> dict[str, float]:
    """The number under each decimal mark by which the text is one."""
    readings = {}
    for mark, other in (".,", ",."):
        groups = rf"([{other} '])(\d\d\1)*\d{{3}}(\1\d{{3}})*"  # India's groups of two as well.
        grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}{groups}(\{mark}\d*)?", text)
        bare = text.replace(grouped[1], "") if grouped else text
        if len(bare) < 400 and other not in bare and _PLAIN.fullmatch(bare := bare.replace(mark, ".")):
            readings[mark] = float(bare)
    return readings


def _parse_number(raw: str, notation: Notation) -> float:
    text = _ascii(raw)
    readings = _readings(text)
    if not readings or not all(map(math.isfinite, readings.values())):
        raise CellError(f"{shown(raw)} is not a number")
    if not _EITHER.fullmatch(text):
        return next(iter(readings.values()))
    mark = notation.decimal_mark
    if mark is None and notation.separator == ",":
        mark = "."
    # Semicolons go with a decimal comma, but programs that use them may still write a point.
    if mark is None and notation.separator == ";" and "," in text:
        mark = ","
    if mark is None:
        whole = re.sub("[.,]", "", text)
        raise CellError(
            f"{shown(raw)} may be {whole} or a decimal; write {whole}, or {text}0 for the decimal"
        )
    return readings[mark]


def _decimal_mark(text: str) -> str | None:
    # Numbers too long for a spreadsheet were written by Lotwise, and say nothing of how a planner types.
    if text.isdigit() or sum(map(str.isdigit, text)) > 15:
        return None
    readings = _readings(_ascii(split_currency(text)[0]))
    return next(iter(readings)) if len(readings) == 1 else None


def _day_first(text: str) -> bool | None:
    found = _DAY_AND_MONTH.match(_ascii(text))
    if found is None or (int(found[1]) > 12) == (int(found[2]) > 12):
        return None
    return int(found[1]) > 12
