"""A sheet or CSV file as bare cells, and the places that messages name."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

INVISIBLE = "\x00\x1a\u200b\ufeff"
_EDGES = re.compile(rf"^[\s{INVISIBLE}]+|(?<![\s{INVISIBLE}])[\s{INVISIBLE}]+$")


@dataclass(frozen=True)
class Unreadable:
    """What stands in a cell that has no usable value, such as a formula's error."""

    why: str


Value = str | float | bool | date | datetime | timedelta | Unreadable | None


class Cell(NamedTuple):
    """A value with the place where it stands. Rows and columns count from 1."""

    value: Value
    sheet: str
    row: int
    column: int
    merged: bool = False  # The value is that of a merged range, whose first cell is another one.
    digits: int = 0  # The width to which the number format pads with zeros, as for a code 007.

    @property
    def blank(self) -> bool:
        """Whether it holds nothing. An `Unreadable` counts as something."""
        return self.value is None

    @property
    def place(self) -> str:
        """As messages give it: Products!B3."""
        return f"{self.sheet}!{column_letters(self.column)}{self.row}"


@dataclass
class Grid:
    """Cells by row and column, both from 1 and in order. Blank cells and rows are left out."""

    name: str  # As messages give it: "Products", "products.csv".
    title: str  # What says which table it is: "Products", "products".
    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    separator: str = ""  # Of a CSV file.

    def cell(self, row: int, column: int) -> Cell:
        """A blank cell at that place where the grid has none."""
        return self.rows.get(row, {}).get(column) or Cell(None, self.name, row, column)


@dataclass
class SheetRows:
    """A sheet as plain values by row number, which takes a tenth of the memory of a `Grid`."""

    title: str
    rows: dict[int, list[Value]] = field(default_factory=dict)  # In order, without blank rows.
    separator: str = ""  # Of a text file.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # Left, top, right and bottom.
    digits: dict[tuple[int, int], int] = field(default_factory=dict)  # As in `Cell`, by row and column.


def column_letters(column: int) -> str:
    """A for 1, AA for 27."""
    letters = ""
    while column:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return letters


def trim(text: str) -> str:
    """Without spaces and invisible characters at its ends."""
    text = text.strip()
    return _EDGES.sub("", text) if text and (text[0] in INVISIBLE or text[-1] in INVISIBLE) else text


def fold(text: str) -> str:
    """In small letters without accents, and with single spaces."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """A name without what people vary: "Holding cost ", "holding_cost" and "holdingCost" are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def nearest(name: str, names: Iterable[str]) -> str | None:
    """The name that `name` looks like a slip for."""
    by_key = {squash(each): each for each in names}
    matches = get_close_matches(squash(name)[:100], by_key, n=1, cutoff=0.8)
    return by_key[matches[0]] if matches else None


def shown(value: Value) -> str:
    """A value for a message: short, and safe on a terminal."""
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
