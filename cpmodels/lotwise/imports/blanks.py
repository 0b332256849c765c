"""Lines whose product stands only once, above them."""

from __future__ import annotations

from collections.abc import Sequence

from lotwise.imports.questions import AS_ABOVE, LEAVE_OUT
from lotwise.imports.reading import Reading
from lotwise.imports.table import Column, Row
from lotwise.imports.values import is_no_date


def carry_product_down(
    reading: Reading, rows: Sequence[Row], quantity: Column, details: Sequence[Column], sure: bool
) -> set[int]:
    """Give such lines their product, and return the numbers of the rows that only head them.

    A row with a quantity and `details` but no product is such a line below a heading, or if that is `sure`.
    Otherwise it is a question.
    """
    product = reading.columns.product
    described = reading.columns.candidates("description")
    answer = reading.questions.answer("blank", "product")
    headings: set[int] = set()
    above: Row | None = None
    for row in rows:
        cells = row.cells
        if cells[product.index] is not None:
            above = row
            continue
        if (
            above is None
            or is_no_date(cells[quantity.index])
            or all(cells[each.index] is None for each in details)
        ):
            continue
        is_heading = above.cells[quantity.index] is None
        own_text = any(cells[each.index] not in (None, above.cells[each.index]) for each in described)
        if answer == LEAVE_OUT or (own_text and not is_heading and answer != AS_ABOVE):
            continue
        if is_heading or sure or answer == AS_ABOVE:
            cells[product.index] = above.cells[product.index]
            headings.update([above.number] * is_heading)
            reading.tally.note("Lines without a product have that of the row above them.")
        else:
            place = reading.table.place(row.number, product)
            text = "this line has a quantity and no product. Is its product that of the line above?"
            reading.questions.ask("blank", "product", place, text, (AS_ABOVE, LEAVE_OUT))
    return headings
