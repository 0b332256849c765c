"""What has changed from one plan to the next: the lots, and the orders that have become late."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Delivery, Lot
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE
from lotwise.rolling.lot_ids import same_lots

Kind = Literal["new", "moved", "resized", "dropped"]


@dataclass(frozen=True)
class LotChange:
    """A lot as the two schedules have it. A new one has no `first`, and a dropped one no `second`."""

    first: Lot | None
    second: Lot | None

    @property
    def lot(self) -> Lot:
        """As it is now or, if dropped, as it was."""
        lot = self.second or self.first
        assert lot is not None
        return lot

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """A lot has moved if its line, its tank or the start of its fill has. It may be resized as well."""
        a, b = self.first, self.second
        if a is None or b is None:
            return ("new",) if a is None else ("dropped",)
        kinds: list[Kind] = []
        if (a.line, a.tank) != (b.line, b.tank) or abs(a.fill.start - b.fill.start) > 10 * MINUTE_TOLERANCE:
            kinds.append("moved")
        if abs(a.quantity - b.quantity) > SIZE_TOLERANCE:
            kinds.append("resized")
        return tuple(kinds)


@dataclass(frozen=True)
class NewlyLate:
    """An order that the second schedule serves late, and that the first did not."""

    order: str
    product: str
    late_minutes: float
    """Until the horizon's end if some units are never made."""
    unserved: float
    is_new: bool
    """Whether the first problem did not have it."""


def lot_changes(first: Sequence[Lot], second: Sequence[Lot]) -> tuple[LotChange, ...]:
    """The lots that differ between two schedules on one horizon, by the start of their fills."""
    pairs = _by_id(first, second)
    pairs = same_lots(first, second) if pairs is None else pairs
    olds, news = {old for old, _ in pairs}, {new for _, new in pairs}
    changes = [LotChange(first[old], second[new]) for old, new in pairs]
    changes += [LotChange(lot, None) for place, lot in enumerate(first) if place not in olds]
    changes += [LotChange(None, lot) for place, lot in enumerate(second) if place not in news]
    return tuple(sorted((c for c in changes if c.kinds), key=lambda c: (c.lot.fill.start, c.lot.line)))


def newly_late(
    problem: Problem, first: Iterable[Delivery], second: Iterable[Delivery]
) -> tuple[NewlyLate, ...]:
    """The latest first. `problem` is the one that `second` answers."""
    was_late = {delivery.order: _is_late(delivery) for delivery in first}
    products = {order.id: order.product for order in problem.orders}
    rows = (
        NewlyLate(row.order, products[row.order], row.late_minutes, row.unserved, row.order not in was_late)
        for row in second
        if _is_late(row) and not was_late.get(row.order)
    )
    return tuple(sorted(rows, key=lambda row: (-row.unserved, -row.late_minutes)))


def _is_late(delivery: Delivery) -> bool:
    return bool(delivery.late_minutes or delivery.unserved)


def _by_id(first: Sequence[Lot], second: Sequence[Lot]) -> list[tuple[int, int]] | None:
    """None where the ids mean nothing: two searches that know nothing of each other both count from 1."""
    olds, news = ({lot.id: place for place, lot in enumerate(lots) if lot.id} for lots in (first, second))
    if len(olds) < len(first) or len(news) < len(second):
        return None
    pairs = [(place, news[id_]) for id_, place in olds.items() if id_ in news]
    return pairs if pairs and all(first[old].product == second[new].product for old, new in pairs) else None
