"""The LP of one part of a plant, and the rounds of prices and cuts that raise its bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

from lotwise.milp.linear import Linear
from lotwise.sizing.flows.class_path import ClassPath
from lotwise.sizing.flows.equipment import add_equipment
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.needs import needs_of
from lotwise.sizing.flows.pair_path import PairPath
from lotwise.sizing.flows.paths import Path
from lotwise.sizing.flows.pools import Pool
from lotwise.sizing.flows.prices import Prices
from lotwise.sizing.flows.shares import Shares
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.flows.stock import add_levels, add_materials
from lotwise.sizing.flows.tanks import TankRoom
from lotwise.sizing.flows.visits import VisitCuts
from lotwise.sizing.flows.workloads import WorkloadCuts
from lotwise.sizing.groups import connected
from lotwise.sizing.parts import Part

_REACH = 3.0
"""How far a need's shares reach, in the lines' dearest changeovers."""
_FIRST_STEPS = 50
_MORE_STEPS = 5
"""Between cuts, in the first round and more in each."""
_STEADY = 3e-3
_STEADY_ROUNDS = 5
"""Cuts have done their work once the values' cost has changed by less than that share over so many rounds."""
_MOST_ROUNDS = 80
_CLOSING_STEPS = 200
_CLOSING_ROUNDS = 4
_MOST_CLOSING_ROUNDS = 9
"""Closing gains nearly all that it will in the first so many rounds."""
_MOST_ENTRIES = 4_000_000
"""Cuts are added until the LP has so many. Each takes about 100 bytes."""


class FlowRelaxation:
    """No valid plan pays less for this part than `bound`, given that it pays `lateness` at least for late
    orders.

    A `rough` one is much smaller where lines have many products: it knows changeovers only by class, and
    joins the needs of a product in a slot."""

    def __init__(self, slots: Slots, part: Part, lateness: float, *, rough: bool = False) -> None:
        indexed, path = slots.indexed, ClassPath if rough else PairPath
        self.slots, self.model, self.bound = slots, Linear(), 0.0
        self.lines = [LineFlow(self.model, slots, indexed.lines[index], path) for index in sorted(part.lines)]
        costs = [flow.path.steps[0].changes.cost for flow in self.lines]
        dearest = max(float(cost[cost < math.inf].max(initial=0.0)) for cost in costs)
        self._shares = Shares(self.model, slots, self.lines, _REACH * dearest)
        products = [indexed.products[index] for index in sorted(part.products)]
        for product in products:
            self._shares.add(product, needs_of(slots, product, joined=rough))
        needs = self._shares.needs
        add_levels(self.model, slots, self.lines, products, needs)
        add_materials(self.model, slots, self.lines)
        self._price_lateness(lateness)
        self._cuts: list[VisitCuts | WorkloadCuts] = []
        for flow in self.lines:
            flow.add_time(needs)
            self._cuts += flow.cuts(needs)
        add_equipment(self.model, slots, self.lines, self._add_tanks(path))
        self._prices = Prices(self.model, 2 * dearest)

    def bounds(self, seconds_left: Callable[[], float]) -> Iterator[float]:
        """The `bound` after each round. First come rounds with cuts, and in good time the closing ones."""
        costs, closing, seconds = list[float](), 0.0, seconds_left()
        while len(costs) < _MOST_ROUNDS and seconds_left() > min(closing, seconds / 2):
            started, steps = time.monotonic(), _FIRST_STEPS + _MORE_STEPS * len(costs)
            self.bound = max(self.bound, self._prices.improve(steps))
            closing = (time.monotonic() - started) / steps * _CLOSING_STEPS * _CLOSING_ROUNDS
            yield self.bound
            costs.append(self._prices.cost)
            has_room = len(self.model.row_weights) < _MOST_ENTRIES
            added = sum(cuts.add(self._prices.values) for cuts in self._cuts if has_room)
            if added <= len(self._shares.needs) / 20 and self._is_steady(costs):
                break
        for done in range(_MOST_CLOSING_ROUNDS):
            if seconds_left() <= 0:
                break
            self._prices.calm()
            before, self.bound = self.bound, max(self.bound, self._prices.improve(_CLOSING_STEPS))
            yield self.bound
            if done >= _CLOSING_ROUNDS - 1 and self.bound <= before * (1 + _STEADY / 10):
                break

    def _is_steady(self, costs: list[float]) -> bool:
        last = costs[-_STEADY_ROUNDS:]
        near = len(costs) > _STEADY_ROUNDS and 0.9 * costs[-1] <= self.bound + 1e-3
        return near and max(last) - min(last) <= _STEADY * costs[-1] + 1e-3

    def _price_lateness(self, least: float) -> None:
        model, terms = self.model, self._shares.lateness
        if not least:
            model.charge(terms, 1.0)
            return
        model.offset += least
        most = sum(need.lateness(self.slots[-1].end) for need in self._shares.needs)
        model.row([*terms, (model.number(1.0, upper=most), -1.0)], upper=least)

    def _add_tanks(self, path: type[Path]) -> list[Pool]:
        indexed, pools = self.slots.indexed, list[Pool]()
        for group in connected(indexed, by_equipment=False):
            fed = [flow for flow in self.lines if flow.line.index in group and flow.products]
            tanks = [indexed.resources[index] for index in group if index >= len(indexed.lines)]
            if fed and tanks:
                room = TankRoom(self.model, self.slots, fed, tanks, path)
                self._cuts += room.cuts(self._shares.needs)
                pools += room.pools
        return pools
