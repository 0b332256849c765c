"""Which line fills each need in which slot.

A need has shares only in the slots that are near enough to be worth a changeover. Its *early* part, before
those, and its *rest*, after them or never, come from *spare* units, which take time but ask for no
changeover.
"""

from __future__ import annotations

from collections import defaultdict

from lotwise.domain.indexed import IndexedProduct
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.needs import Need, Share, most_wanted
from lotwise.sizing.flows.slots import Slots


class Shares:
    """`reach` is the cost of holding a need, or of being late with it, at which its shares end."""

    def __init__(self, model: Linear, slots: Slots, lines: list[LineFlow], reach: float) -> None:
        self._model, self._slots, self._lines, self._reach = model, slots, lines, reach
        self.needs: list[Need] = []
        self.lateness: Terms = []
        """An order is complete no sooner than the slot of its last share starts. The mean is no later."""

    def add(self, product: IndexedProduct, needs: list[Need]) -> None:
        """Puts all that may be made of the product into the lines' `made`."""
        model, slots, wanted = self._model, self._slots, most_wanted(product)
        lines = [flow for flow in self._lines if product.index in flow.state_of]
        most = [[flow.most(product.index, slot) for flow in lines] for slot in range(len(slots))]
        spare: list[Terms] = [[] for _ in slots]
        for slot, sizes in enumerate(most):
            for flow, size in zip(lines, sizes, strict=True):
                if (units := min(wanted, size / product.unit)) > 0:
                    variable = model.number(flow.line.rates[product.index].unit_cost, upper=units)
                    flow.made[slot][product.index].append((variable, product.unit))
                    spare[slot].append((variable, 1.0))
        early: dict[int, Terms] = defaultdict(list)
        for need in needs:
            first = self._first_slot(need)
            whole = self._add_shares(need, first, lines, most)
            if first:
                whole.append((model.number(upper=1), 1.0))
                early[first].append((whole[-1][0], need.units))
            model.row(whole, 1, 1)
            self.needs.append(need)
        left, before = Terms(), 0
        for first in sorted(early):
            made, kept = [term for terms in spare[before:first] for term in terms], model.number(upper=wanted)
            model.row([*left, *made, *scaled(early[first], -1), (kept, -1.0)], lower=0)
            left, before = [(kept, 1.0)], first

    def _add_shares(self, need: Need, first: int, lines: list[LineFlow], most: list[list[float]]) -> Terms:
        slots, due = self._slots, self._slots.holding(need.period, need.due)
        last = self._last_slot(need, due)
        for slot in range(first, last + 1):
            for flow, size in zip(lines, most[slot], strict=True):
                if slot <= due:
                    in_time = size if slot < due else flow.most(need.product.index, slot, need.due)
                    self._add_share(need, flow, slot, in_time, in_time=True)
                if slot > due or (slot == due < last and need.due < slots[due].end):
                    self._add_share(need, flow, slot, size, in_time=False)
        rest = self._model.number(upper=1)
        late = [
            (share.variable, max(need.due, slots[share.slot].start))
            for share in need.shares
            if not share.in_time
        ]
        for variable, minute in (*late, (rest, slots[last].end if last > due else need.due)):
            need.late.append((variable, need.units))
            if cost := need.lateness(minute):
                self.lateness.append((variable, cost))
        return [(rest, 1.0), *((share.variable, 1.0) for share in need.shares)]

    def _add_share(self, need: Need, flow: LineFlow, slot: int, most: float, *, in_time: bool) -> None:
        if most > 0:
            cost = flow.line.rates[need.product.index].unit_cost * need.units
            variable = self._model.number(cost, upper=min(1.0, most / need.size))
            need.shares.append(Share(variable, flow.line.index, slot, in_time))
            flow.made[slot][need.product.index].append((variable, need.size))

    def _first_slot(self, need: Need) -> int:
        period, held = need.period, 0.0
        while period and (held := held + need.units * need.product.holding[period - 1]) < self._reach:
            period -= 1
        return self._slots.first[period]

    def _last_slot(self, need: Need, due: int) -> int:
        slots, last, price = self._slots, due, need.product.backlog_cost
        while price is not None and not need.product.loses_sales and last + 1 < len(slots):
            backlog = need.units * price * max(1, slots[last + 1].period - need.period)
            if backlog + need.lateness(slots[last].end if last > due else need.due) >= self._reach:
                break
            last += 1
        return last
