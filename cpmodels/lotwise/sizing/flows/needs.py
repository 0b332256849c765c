"""What each product needs by when, as layers of all that is made of it, and where each layer may be made.

All units of a product are taken in the order in which they are filled. The first go to its first need, the
next to the second, and so on. A *share* is the part of a need that one line fills in one slot. Lost units
fill needs too, as if they came at the start of the period that loses them.
"""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProduct, LateOrder
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Terms
from lotwise.sizing.flows.slots import Slots


class Share(NamedTuple):
    """A variable from 0 to 1."""

    variable: int
    line: int
    slot: int
    in_time: bool


@dataclass(slots=True)
class Need:
    """Units that are short from a minute on, unless they have been filled."""

    product: IndexedProduct
    units: float
    due: float
    period: int
    orders: list[LateOrder]
    """The priced orders that wait for all of it."""
    shares: list[Share] = field(default_factory=list)
    late: Terms = field(default_factory=list)
    """The units that are not there when due."""

    @property
    def size(self) -> float:
        """Of all its units."""
        return self.units * self.product.unit

    def lateness(self, minute: float) -> float:
        """What its orders cost at least, if some of it is filled no sooner than that minute."""
        return sum(order.cost_per_minute * max(0.0, minute - order.due) for order in self.orders)


def needs_of(slots: Slots, product: IndexedProduct, *, joined: bool) -> list[Need]:
    """Earliest first. Lots under way count as opening stock, and a steady draw as due at the period's end.

    With `joined`, the orders of a slot make one need, which is due with the last of them."""
    given = product.initial_stock + sum(units for _, _, units in product.under_way)
    needs, tops, before, layered = list[Need](), list[float](), -given, 0.0
    for period in slots.indexed.periods:
        wanted, moments = before, []
        for minute, units in product.dues.get(period.index, ()):
            wanted += units
            moments.append((minute, wanted))
        before += product.demand[period.index]
        if joined:
            moments = list({slots.holding(period.index, at): (at, top) for at, top in moments}.values())
        for minute, top in (*moments, (period.end, before)):
            # What may be only rounding in the demand goes with the next need.
            if top - layered > 2 * SIZE_TOLERANCE:
                needs.append(Need(product, top - layered, minute, period.index, []))
                tops.append(layered := top)
    for order in () if product.loses_sales else product.late_orders:
        if covered := bisect.bisect_right(tops, order.covered - given + 1e-7):
            needs[covered - 1].orders.append(order)
    return needs


def most_wanted(product: IndexedProduct) -> float:
    """What a plan makes beyond so many units is left out. That leaves no stock short, and only lowers the
    cost."""
    return max(0.0, sum(product.demand) + max(product.safety) - product.initial_stock)
