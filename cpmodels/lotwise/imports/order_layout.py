"""The columns that name an order, and those that stand only on its first line."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial

from lotwise.imports.reading import Filter, Reading, when_set
from lotwise.imports.statuses import (
    CANCELLED,
    CLOSED,
    PARTLY_DELIVERED,
    QUOTATION,
    RETURN,
    TAKE,
    coded_status,
    flag_of,
    order_status,
)
from lotwise.imports.table import Column, Row
from lotwise.imports.values import is_no_date, text_of
from lotwise.imports.vocabulary import UNKNOWN, key_of

_SAMPLE_VALUES = 200


def order_and_customer(reading: Reading) -> tuple[Column | None, Column | None]:
    """A bare "Name" is the order's in some systems and the customer's in others: whichever is missing."""
    columns = reading.columns
    names = [each for each in columns.candidates("name") if each.values]
    numbered = [each for each in names if _holds_ids(each)]
    sure = [each for each in columns.candidates("order") if each.values and columns.rank(each) > 4]
    if "order" in columns.answered or sure or not numbered:
        order = columns.first("order")
    else:
        order = columns.take("order", numbered[0])
    if order is None and "order" not in columns.answered:
        unknown = [each for each in columns.without_meaning() if each.terms <= {UNKNOWN, "number", "sales"}]
        order = next((columns.take("order", each) for each in unknown if _holds_ids(each)), None)
    customer = columns.first("customer")
    if customer is None and "customer" not in columns.answered:
        customer = next((columns.take("customer", each) for each in names if each is not order), None)
    return order, customer


def _holds_ids(column: Column) -> bool:
    texts = [text_of(value) for value in column.values[:_SAMPLE_VALUES]]
    coded = sum(any(map(str.isdigit, text)) and len(text) < 40 for text in texts)
    measured = "FIGURES" in column.kinds and not all(map(str.isdigit, texts))
    dated = "DATES" in column.kinds and "FIGURES" not in column.kinds
    return coded * 5 >= len(texts) * 4 and not measured and not dated


def order_filters(reading: Reading, nets_deliveries: bool) -> list[Filter]:
    """The columns of statuses, types and flags, and those of locations that the mapping may leave out."""
    columns = reading.columns
    judges: dict[Column, Callable[[str], str | None]] = {}
    for column in columns.candidates("status"):
        judge = partial(_status, column, {key_of(text_of(value)) for value in column.values[:50]})
        # A bare "Type" of which no value is known is more likely that of the customer or the product.
        if (
            column.terms != {"type"}
            or any(judge(text_of(each)) is not None for each in column.values[:50])
            or "status" in columns.answered
        ):
            judges[column] = judge
    if "status" not in columns.answered:
        # Beside the order's own status, "Completed" under another says little, but "Cancelled" does.
        has_own = any("status" in each.terms for each in judges)
        for column in columns.candidates("status", doubtful=True):
            if "status" in column.terms and not has_own:
                judges[column] = partial(_status, column, set())
            elif _holds_statuses(column):
                judges[column] = _ending
        for column in filter(_holds_statuses, columns.without_meaning()):
            if column.terms <= {UNKNOWN}:
                judges[column] = partial(_status, column, set())
    flags: dict[str, Callable[[str], str | None]] = {
        "closed_flag": when_set(CLOSED),
        "cancelled_flag": when_set(CANCELLED),
        "open_flag": lambda text: TAKE if flag_of(text) else CLOSED,
        "rejection": _rejection,
        "hold": when_set(None),
    }
    if not nets_deliveries:
        flags |= {"left_on": lambda text: TAKE if is_no_date(text) else CLOSED, "share_delivered": _share}
    for meaning, flag in flags.items():
        judges |= dict.fromkeys(columns.candidates(meaning), flag)
    filters = [Filter(reading, column, "status", judge) for column, judge in judges.items() if column.values]
    places = [each for each in columns.candidates("location") if each.values]
    return filters + [Filter(reading, column, "location", lambda _: TAKE) for column in places]


def _status(column: Column, codes: set[str], text: str) -> str | None:
    if not text.strip("-"):
        return TAKE
    coded = coded_status(text, column.terms, codes)
    if coded is None and " " in text and len(code := text.split()[0]) <= 4:  # A code beside its name.
        coded = coded_status(code, column.terms, {key_of(code)}) if "type" in column.terms else None
    return order_status(text) if coded is None else coded


def _share(text: str) -> str:
    found = re.fullmatch(r"(0|100)?([.,]0+)? ?%?", text)
    return PARTLY_DELIVERED if found is None else CLOSED if found[1] == "100" else TAKE


def _ending(text: str) -> str:
    verdict = order_status(text)
    return verdict if verdict in (CANCELLED, QUOTATION, RETURN) else TAKE


def _rejection(text: str) -> str:
    return TAKE if flag_of(text) is False or order_status(text) == TAKE else CANCELLED


def _holds_statuses(column: Column) -> bool:
    verdicts = [order_status(text_of(value)) for value in column.values[:20]]
    return any(verdicts) and verdicts.count(None) * 2 <= len(verdicts)


def carry_down(
    rows: Sequence[Row], order: Column, product: Column, shared: Collection[Column]
) -> list[Column]:
    """Fill in those of the `shared` columns that stand only on each order's first row, and return them."""
    first: Row | None = None
    later: list[tuple[Row, Row]] = []
    firsts = []
    for row in rows:
        id_ = row.cells[order.index]
        if id_ is not None and (first is None or id_ != first.cells[order.index]):
            firsts.append(first := row)
        elif first is not None and row.cells[product.index] is not None:
            later.append((row, first))
    numbered = all(row.cells[order.index] is not None for row, _ in later)
    carried = []
    for column in (*shared, order) if later else ():
        at = column.index
        if column is not order and any(row.cells[at] is not None for row, _ in later):
            continue
        # What few orders have on their first line, such as a reason for rejection, is that line's own.
        own = numbered or column.terms & {"line", "item", "reason"}
        if column is not order and own and any(row.cells[at] is None for row in firsts):
            continue
        blank = [(row, top) for row, top in later if row.cells[at] is None and top.cells[at] is not None]
        for row, top in blank:
            row.cells[at] = top.cells[at]
        carried += [column] * bool(blank)
    return carried
