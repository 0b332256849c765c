"""The lots and orders that differ between two plans, as lines of text. The report has long lists whole."""

from __future__ import annotations

from collections import Counter

from lotwise.domain.calendar import Timeline
from lotwise.domain.schedule import Lot
from lotwise.reasons import Comparison, NewlyLate
from lotwise.reasons.wording import count, duration, number
from lotwise.rolling.moments import time_name
from lotwise_client.cli.terminal import table

_MOST_LOTS = 20
_MOST_ORDERS = 10


def change_lines(comparison: Comparison) -> list[str]:
    """The new, moved, resized and dropped lots, and the orders that became late."""
    if not (comparison.first.has_plan and comparison.second.has_plan):
        return []
    return [*_lot_lines(comparison), *_order_lines(comparison.newly_late)]


def _lot_lines(comparison: Comparison) -> list[str]:
    changes = comparison.lot_changes
    if not changes:
        return ["", "No lot has changed."]
    kinds = Counter(kind for change in changes for kind in change.kinds)
    totals = ", ".join(f"{kinds[kind]:,} {kind}" for kind in ("new", "moved", "resized", "dropped"))
    before, after = (Timeline(side.problem) for side in (comparison.first, comparison.second))
    rows = [
        (c.lot.id, ", ".join(c.kinds), c.lot.product, _place(c.first, before), _place(c.second, after))
        for c in changes[:_MOST_LOTS]
    ]
    header = "lot", "", "", comparison.first.name, comparison.second.name
    return ["", f"Lots: {totals}", *table([header, *rows], "<<<<<"), *_more(len(changes) - _MOST_LOTS, "lot")]


def _place(lot: Lot | None, timeline: Timeline) -> str:
    if lot is None:
        return "-"
    source = f" from {lot.tank}" if lot.tank else ""
    return f"{number(lot.quantity)} on {lot.line}{source}, {time_name(timeline, lot.fill.start)}"


def _order_lines(orders: tuple[NewlyLate, ...]) -> list[str]:
    if not orders:
        return []
    rows = [
        (
            f"{row.order} (new)" if row.is_new else row.order,
            row.product,
            f"{count(row.unserved, 'unit')} never made" if row.unserved else duration(row.late_minutes),
        )
        for row in orders[:_MOST_ORDERS]
    ]
    heading = f"Orders that became late: {len(orders):,}"
    return ["", heading, *table(rows, "<<<"), *_more(len(orders) - _MOST_ORDERS, "order")]


def _more(rest: int, noun: str) -> list[str]:
    return [f"  and {count(rest, f'more {noun}')}; --report lists them"] if rest > 0 else []
