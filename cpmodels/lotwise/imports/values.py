"""One cell of an export as text, a figure or a date, in the spellings that ERPs add to people's."""

import re
from datetime import date
from functools import lru_cache

from lotwise.tables.cells import CellError, Notation, looks_like_number, read_text
from lotwise.tables.dates import read_local_time
from lotwise.tables.grid import Cell, Value

_SIGNED = re.compile(r"\((.+)\)|(.+?) ?[-\u2212]")
_WITH_UNIT = re.compile(r"(.*[\d)-]) ?([^\W\d_][\w.()]{0,19})")
_NO_DATE = re.compile(
    r"[0./: -]+|(0?1[./-]0?1[./-](1900|1753|0001)|(1900|1753|0001)-01-01|1899-12-3[01])([ T].*)?"
    r"|n/?a|none|null|false|[\u2013\u2014]",
    re.IGNORECASE,
)


def as_cell(value: Value) -> Cell:
    """For the readers of cells, whose messages leave the place to the caller."""
    return Cell(value, "", 0, 0)


def text_of(value: Value) -> str:
    """Never fails: what cannot be read as a code is given as it stands."""
    if value is None:
        return ""
    if isinstance(value, str) and value.isascii() and value[0].isalpha() and value[-1].isalnum():
        return value
    try:
        return read_text(as_cell(value))
    except CellError:
        return f"{value:.0f}" if isinstance(value, float) else str(getattr(value, "why", value))


def split_figure(text: str) -> tuple[str, str]:
    """A quantity such as `240,000-`, `(240)` or `4 PAL` as a figure with its sign in front, and its unit."""
    unit = ""
    if not text[-1:].isdigit() and (found := _WITH_UNIT.fullmatch(text)):
        text, unit = found[1], found[2]
    if found := _SIGNED.fullmatch(text):
        text = f"-{found[1] or found[2]}"
    return text, unit


def is_figure(value: Value) -> bool:
    """Whether a cell holds a quantity in some notation."""
    if not isinstance(value, str):
        return isinstance(value, float)
    return len(value) < 60 and ":" not in value and looks_like_number(as_cell(split_figure(value)[0]))


def is_no_date(value: Value) -> bool:
    """Whether a cell is blank, or holds what a system writes for a date that was never set."""
    if isinstance(value, date):
        return value.year <= 1900
    return not value or (isinstance(value, str) and bool(_NO_DATE.fullmatch(value)))


@lru_cache(maxsize=4096)
def is_date(value: Value) -> bool:
    """Whether a cell holds a date in some notation."""
    try:
        return read_local_time(as_cell(value), Notation(day_first=True))[:4].isdigit()
    except CellError:
        return False
