"""The LP of one part of a plant, and the rounds of prices and cuts that raise its bound."""

from __future__ import annotations

import math

from lotwise.milp.linear import Linear
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.prices import Prices
from lotwise.sizing.flows.shares import Shares
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.flows.stock import add_levels, add_materials
from lotwise.sizing.flows.visits import Visit, VisitCuts
from lotwise.sizing.flows.workloads import WorkloadCuts
from lotwise.sizing.parts import Part

_REACH = 3.0
"""How far a need's shares reach, in its lines' dearest changeovers."""
_FIRST_STEPS = 50
_MORE_STEPS = 5
"""Between cuts, in the first round and more in each."""


class FlowRelaxation:
    """No valid plan pays less for this part than any `bound`. Its orders' lateness is at least `lateness`."""

    def __init__(self, slots: Slots, part: Part, lateness: float) -> None:
        indexed, self.model, self.slots = slots.indexed, Linear(), slots
        self.lines = lines = [
            LineFlow(self.model, slots, indexed.lines[index]) for index in sorted(part.lines)
        ]
        costs = [flow.path.steps[0].changes.cost for flow in lines]
        dearest = max(float(cost[cost < math.inf].max(initial=0.0)) for cost in costs)
        self.shares = shares = Shares(self.model, slots, lines, _REACH * dearest)
        products = [indexed.products[index] for index in sorted(part.products)]
        for product in products:
            shares.add(product)
        add_levels(self.model, slots, lines, products, shares.needs)
        add_materials(self.model, slots, lines)
        self._price_lateness(lateness)
        self._cuts: list[VisitCuts | WorkloadCuts] = []
        for flow in lines:
            flow.add_time(shares.needs)
            self._add_cuts(flow)
        self._prices = Prices(self.model)
        self._rounds = 0
        self.bound = 0.0

    def _price_lateness(self, least: float) -> None:
        model, terms = self.model, self.shares.lateness
        if not least:
            model.charge(terms, 1.0)
            return
        model.offset += least
        end = self.slots[-1].end
        beyond = model.number(1.0, upper=sum(need.lateness(end) for need in self.shares.needs))
        model.row([*terms, (beyond, -1.0)], upper=least)

    def _add_cuts(self, flow: LineFlow) -> None:
        slots, index = self.slots, flow.line.index
        if not flow.products:
            return
        visits = [
            Visit(
                flow.state_of[need.product.index],
                need.size,
                [(x.slot, x.variable) for x in need.shares if x.line == index and x.slot < slots.timed],
            )
            for need in self.shares.needs
            if need.product.index in flow.state_of
        ]
        kinds = [slots.indexed.products[product].recipe for product in flow.products]
        work = [flow.filling(slot) for slot in range(slots.timed)]
        self._cuts.append(VisitCuts([flow.path], kinds, visits))
        self._cuts.append(WorkloadCuts(flow.path, work, [flow.times.minutes(t) for t in range(slots.timed)]))

    def improve(self) -> bool:
        """One round. False if more of them would not raise the bound."""
        self._rounds += 1
        self.bound = max(self.bound, self._prices.improve(_FIRST_STEPS + _MORE_STEPS * self._rounds))
        added = sum(cuts.add(self._prices.values) for cuts in self._cuts)
        return bool(added) or abs(self._prices.cost - self.bound) > 1e-3 * self.bound + 1e-6
