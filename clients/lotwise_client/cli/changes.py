"""The lots and orders that differ between two plans, as lines of text. The report has long lists whole."""

from __future__ import annotations

from collections import Counter

from lotwise.domain.calendar import Timeline
from lotwise.domain.limits import MAX_HORIZON_MINUTES
from lotwise.domain.schedule import Lot
from lotwise.reasons import Comparison, LotChange, NewlyLate
from lotwise.reasons.wording import count, duration, number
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
    rows = [_lot_row(change, before, after) for change in changes[:_MOST_LOTS]]
    header = "lot", "", "", comparison.first.name, comparison.second.name
    return ["", f"Lots: {totals}", *table([header, *rows], "<<<<<"), *_more(len(changes) - _MOST_LOTS, "lot")]


def _lot_row(change: LotChange, before: Timeline, after: Timeline) -> tuple[str, ...]:
    """A lot that both plans have shows only what differs."""
    sides = _facts(change.first, before), _facts(change.second, after)
    same = set(sides[0]) & set(sides[1])
    cells = (", ".join(fact for fact in facts if fact not in same) or "-" for facts in sides)
    return change.lot.id, ", ".join(change.kinds), change.lot.product, *cells


def _facts(lot: Lot | None, timeline: Timeline) -> list[str]:
    if lot is None:
        return []
    when = timeline.datetime_at(lot.fill.start) if abs(lot.fill.start) <= MAX_HORIZON_MINUTES else None
    start = f"{when:%d %b %H:%M}" if when else f"minute {number(lot.fill.start)}"
    return [fact for fact in (number(lot.quantity), lot.line, lot.tank, start) if fact]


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
