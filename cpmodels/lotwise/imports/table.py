"""Finds the table in an export: its sheet, its header below any titles, and its rows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from lotwise.domain.errors import Fault, InputError
from lotwise.imports.meanings import terms_of
from lotwise.imports.products import Products
from lotwise.imports.questions import Questions
from lotwise.imports.statuses import flag_of
from lotwise.imports.units import kind_of, unit_in_header
from lotwise.imports.values import is_date, is_figure, is_no_date, text_of
from lotwise.imports.vocabulary import UNKNOWN, key_of
from lotwise.tables.grid import SheetRows, Value, column_letters

_HEADER_ROWS = 100
_SAMPLE_VALUES = 200
_MOST_COLUMNS = 1_000
_MOST_CELLS = 20_000_000


class Row(NamedTuple):
    """The values of one row, with its number in the file."""

    number: int
    cells: list[Value]


@dataclass(eq=False)
class Column:
    """One column of a table, which it reads from the table's own rows. `index` counts from 0."""

    index: int
    header: str
    """As answers name it: with the column's letter where the header is blank or stands twice."""
    title: str
    rows: list[Row] = field(repr=False)

    @cached_property
    def terms(self) -> frozenset[str]:
        """What its title says, in the terms that the rules of meaning go by."""
        return terms_of(self.title)

    @cached_property
    def unit(self) -> str:
        """The unit that its header states, if any."""
        return unit_in_header(self.title)

    @cached_property
    def values(self) -> list[Value]:
        """Each of its values once, in order."""
        index = self.index
        return [
            value for value in dict.fromkeys([row.cells[index] for row in self.rows]) if value is not None
        ]

    @cached_property
    def kinds(self) -> frozenset[str]:
        """What most of its cells may be: FIGURES, DATES, FLAGS or WORDS. An empty column may be anything."""
        sample = self.values[:_SAMPLE_VALUES]
        telling = [value for value in sample if not is_no_date(value)]
        figures = sum(map(is_figure, sample))
        found = {
            "FIGURES": figures * 2 >= len(sample),
            "DATES": sum(map(is_date, telling)) * 2 >= len(telling) and bool(telling or not figures),
            "FLAGS": all(flag_of(text_of(value)) is not None for value in sample),
            "WORDS": figures * 2 <= len(sample),
        }
        if figures and not self.terms & {"closed", "cancelled", "flag"}:
            found["FLAGS"] = False  # Zeros and ones under "Delivered" or "Blocked" are quantities.
        return frozenset(kind for kind, fits in found.items() if fits)


@dataclass
class Table:
    """The header of an export and the rows below it, before any column has a meaning."""

    name: str
    """As messages give it: the file, with the sheet where it has several."""
    separator: str
    header_row: int
    columns: list[Column]
    rows: list[Row]
    """Without those that repeat the header. Each has a cell for every column."""
    misfits: dict[int, str]
    """Rows whose cells do not line up with the header, with the cause."""

    def place(self, row: int, column: Column) -> str:
        """As messages give it: orders.csv!B3."""
        return f"{self.name}!{column_letters(column.index + 1)}{row}"

    def column(self, header: str) -> Column | None:
        """The column that an answer names."""
        exact = next((each for each in self.columns if each.header == header), None)
        return exact or next((each for each in self.columns if key_of(each.header) == key_of(header)), None)


def find_table(name: str, sheets: list[SheetRows], products: Products, questions: Questions) -> Table:
    """Of several sheets, that with a header and the plant's products. Raises `InputError`."""
    headed = {sheet.title: (sheet, header) for sheet in sheets if (header := _find_header(sheet))[0]}
    if not headed:
        raise InputError([Fault(name, "has no header row that names columns such as product and quantity")])
    titles = [title for title in headed if title == questions.answer("sheet")]
    if not titles:
        titles = [title for title in headed if _names_products(headed[title][0], products)] or [*headed]
        # A sheet that only lists the products, or sums them up, has far fewer columns that mean something.
        most = max(headed[title][1][1] for title in titles)
        titles = [title for title in titles if headed[title][1][1] * 2 > most]
    if len(titles) > 1:
        questions.ask("sheet", "", name, "several sheets have such a table. Which one is to be read?", titles)
        questions.raise_any()
    sheet, (header_row, _) = headed[titles[0]]
    return _table(f"[{name}]{sheet.title}" if len(sheets) > 1 else name, sheet, header_row, products)


def _names_products(sheet: SheetRows, products: Products) -> bool:
    rows = islice(sheet.rows.values(), 1_000)
    return any(products.find(text_of(value)) for row in rows for value in row[:100])


def _find_header(sheet: SheetRows) -> tuple[int, float]:
    """The row that looks most like one and how much so; row 0 if none does."""
    best = 0, 0.0
    for number, row in islice(sheet.rows.items(), _HEADER_ROWS):
        cells = [value for value in row[:_MOST_COLUMNS] if value is not None]
        words = [
            value for value in cells if isinstance(value, str) and not is_figure(value) and not is_date(value)
        ]
        known = {terms for terms in map(terms_of, words) if terms - {UNKNOWN}}
        score = sum(0.5 if UNKNOWN in terms else 1 for terms in known) + len(words) / 10
        score -= 2 * (len(cells) - len(words))
        if len(words) > 1 and score > best[1]:
            best = number, score
    return best


def _table(name: str, sheet: SheetRows, header_row: int, products: Products) -> Table:
    _spread_merged(sheet, header_row)
    header = sheet.rows[header_row]
    below = [Row(number, cells) for number, cells in sheet.rows.items() if number > header_row]
    titles = [" ".join(text_of(value).split()) for value in header]
    repeated = [header, sheet.rows.get(header_row - 1)]
    if below and _continues_header(below[0].cells, products):
        repeated.append(lower := below.pop(0).cells)
        titles = _joined(titles, [text_of(value) for value in lower], everywhere=True)
    elif len(above := sheet.rows.get(header_row - 1, [])) > 1:
        titles = _joined([text_of(value) for value in above], titles, everywhere=False)
    rows = [row for row in below if row.cells not in repeated]
    if not rows:
        raise InputError([Fault(name, "has a header but no lines below it, as a failed export would")])
    width = max(len(titles), *(len(row.cells) for row in rows))
    if width > _MOST_COLUMNS or width * len(rows) > _MOST_CELLS:
        raise InputError(
            [Fault(name, f"spreads over more than {_MOST_COLUMNS:,} columns or {_MOST_CELLS:,} cells")]
        )
    misfits = _misfits(rows, len(header)) if sheet.separator else {}
    for row in rows:
        row.cells.extend([None] * (width - len(row.cells)))
    titles += [""] * (width - len(titles))
    times = Counter(map(key_of, titles))
    columns = [
        Column(at, title if title and times[key_of(title)] == 1 else _lettered(title, at), title, rows)
        for at, title in enumerate(titles)
    ]
    return Table(name, sheet.separator, header_row, columns, rows, misfits)


def _lettered(title: str, index: int) -> str:
    return f"{title} (column {column_letters(index + 1)})" if title else f"column {column_letters(index + 1)}"


def _continues_header(cells: list[Value], products: Products) -> bool:
    """Whether a row holds units, or the lower halves of headers."""
    texts = [text_of(value) for value in cells if value is not None]
    if any(products.find(text) or any(map(str.isdigit, text)) for text in texts):
        return False
    known = [text for text in texts if terms_of(text) and UNKNOWN not in terms_of(text)]
    return len(known) > 1 or any(map(kind_of, texts))


def _joined(upper: list[str], lower: list[str], everywhere: bool) -> list[str]:
    """A group's name holds for the columns to its right. Unless `everywhere`, it only tells twins apart."""
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    times, group, titles = Counter(lower), "", []
    for top, bottom in zip(upper, lower, strict=True):
        group = top or group
        if not bottom or bottom == top:
            titles.append(top)
        elif everywhere and kind_of(bottom):
            titles.append(f"{group} ({bottom.strip('()[]')})")
        else:
            titles.append(f"{group} {bottom}".strip() if everywhere or times[bottom] > 1 else bottom)
    return titles


def _misfits(rows: list[Row], width: int) -> dict[int, str]:
    found = {}
    for row in rows:
        if len(row.cells) > width and any(row.cells[width:]):
            found[row.number] = (
                "has more cells than the header; a separator in a text or a figure needs quotes"
            )
    if len(rows[-1].cells) < width and len(rows) > 1 and all(len(row.cells) >= width for row in rows[:-1]):
        found[rows[-1].number] = "has fewer cells than the rows above, as if the file were cut off"
    return found


def _spread_merged(sheet: SheetRows, header_row: int) -> None:
    """What is merged downward holds for each of its rows. A figure is left alone, as it may count once."""
    budget = _MOST_CELLS // 10
    for left, top, _, bottom in sheet.merged:
        first = sheet.rows.get(top, [])[left - 1 : left]
        if (
            top > header_row
            and first
            and not is_figure(first[0])
            and (budget := budget - abs(bottom - top)) > 0
        ):
            for cells in filter(None, map(sheet.rows.get, range(top + 1, bottom + 1))):
                cells.extend([None] * (left - len(cells)))
                cells[left - 1] = first[0]
