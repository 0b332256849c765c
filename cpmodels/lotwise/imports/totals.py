"""Tells rows of totals from lines, also where they carry a product's code."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby

from lotwise.imports.notation import Figures, Unsettled
from lotwise.imports.products import Products
from lotwise.imports.table import Column, Row
from lotwise.imports.values import text_of
from lotwise.tables.grid import Value, fold

_WORD = (
    r"(?:(?:grand|sub|sous|report)[ -]?)?(?:totals?|totaux|totale?s|totais)(?: general| geral)?"
    r"|sum|suma|soma|(?:zwischen|gesamt|end)?summe|gesamt|(?:gesamt|teil)?ergebnis"
)
_ALONE = re.compile(rf"\*+|\W*(?:{_WORD})\W*")
_LABEL = re.compile(rf"\W*(?:{_WORD})\b.*|.*\b(?:{_WORD})\W*")
_GROUP = re.compile(r".+ \(\d+\)")


def total_rows(
    rows: Sequence[Row],
    product: Column,
    details: Sequence[Column],
    quantity: Column,
    products: Products,
    figures: Figures,
) -> set[int]:
    """The numbers of the rows that sum up others. `details` are what a line has and a total lacks."""
    found, bare = set(), set()
    indexes = [column.index for column in details]
    for number, cells in rows:
        first = next(value for value in cells if value is not None)
        lacking = sum(cells[index] is None or cells[index] is first for index in indexes)
        if lacking == len(indexes) or _mark(first) == "stars":
            named = cells[product.index]
            # A grouped list heads each group with its name and how many lines it has.
            heads_group = indexes and _mark(first) == "group" and (named is None or named is first)
            if heads_group or _is_labelled(cells, first, named, products):
                found.add(number)
            elif indexes and all(cells[index] is None for index in indexes):
                bare.add(number)
    if bare:
        lines = [row for row in rows if row.number not in found]
        found |= _subtotals(lines, bare, product, quantity, figures)
    return found


@lru_cache(maxsize=4096)
def _mark(value: Value) -> str:
    if not isinstance(value, str) or len(value) > 200:
        return ""
    if not value.strip("*"):
        return "stars"
    text = fold(value)
    kinds = (("alone", _ALONE), ("label", _LABEL), ("group", _GROUP))
    return next((kind for kind, pattern in kinds if pattern.fullmatch(text)), "")


def _is_labelled(cells: list[Value], first: Value, named: Value, products: Products) -> bool:
    if _mark(first) == "stars":
        return True
    product = products.find(text_of(named))
    if product and product.casefold() == text_of(named).casefold():  # A product may be called Total.
        return any(_mark(value) == "alone" for value in cells if value is not named)
    if product:
        return text_of(named).split()[1:] in (["Total"], ["Ergebnis"]) or any(
            _mark(v) == "alone" for v in cells
        )
    return any(_mark(value) in ("alone", "label", "stars") for value in cells)


def _subtotals(
    rows: list[Row], bare: set[int], product: Column, quantity: Column, figures: Figures
) -> set[int]:
    """Rows with a product and no details, whose quantity is that of the product's lines beside them."""
    found, others = set(), 0
    for named, group in groupby(rows, key=lambda row: row.cells[product.index]):
        run = list(group)
        sums = [row for row in run if row.number in bare and named is not None]
        try:
            amounts = {row.number: figures.read(row, quantity)[0] or 0.0 for row in (run if sums else ())}
        except Unsettled:
            continue
        if len(sums) == 1 < len(run) and abs(sum(amounts.values()) - 2 * amounts[sums[0].number]) < 1e-6:
            found.add(sums[0].number)
        else:
            others += len(sums)
    # Where lines without details are common, one that happens to equal its neighbour is a line too.
    return found if len(found) > others else set()
