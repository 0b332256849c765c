"""The tanks' part of the LP: all that a line fills has been drawn from one of its tanks.

A size that has been drawn and does not yet count as filled is *passed on*. It is in a line's buffer, or in a
continuous plant part of a lot that goes on, so the line is set up for its recipe.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from lotwise.domain.indexed import IndexedProduct, IndexedResource
from lotwise.milp.linear import Linear, scaled
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.needs import Need, most_wanted
from lotwise.sizing.flows.paths import Path, Step, changes_of
from lotwise.sizing.flows.pools import Pool, Recipe, first_state
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.flows.sparse import Indexes
from lotwise.sizing.flows.visits import VisitCuts, visits_of
from lotwise.sizing.flows.workloads import WorkloadCuts


def _by_kind(tanks: list[IndexedResource]) -> list[list[IndexedResource]]:
    """Tanks with one table and the same lines. Finer pools hardly raise a bound."""
    kinds: dict[Hashable, list[IndexedResource]] = defaultdict(list)
    for tank in tanks:
        kinds[tank.table, frozenset(tank.partners)].append(tank)
    return list(kinds.values())


class TankRoom:
    """The pools that feed some lines, and no other line."""

    def __init__(
        self,
        model: Linear,
        slots: Slots,
        lines: list[LineFlow],
        tanks: list[IndexedResource],
        path: type[Path],
    ) -> None:
        self.model, self.slots, self.lines = model, slots, lines
        by_recipe: dict[int, list[IndexedProduct]] = defaultdict(list)
        for index in sorted({product for flow in lines for product in flow.products}):
            by_recipe[slots.indexed.products[index].recipe].append(slots.indexed.products[index])
        self.recipes = [self._recipe(products) for products in by_recipe.values()]
        self.state_of = {p.index: state for state, recipe in enumerate(self.recipes) for p in recipe.products}
        self.pools = [Pool(model, slots, alike, self.recipes, path) for alike in _by_kind(tanks)]
        self.passed_on = np.full((len(lines), slots.timed + 1, len(self.recipes)), -1, dtype=np.int64)
        for flow, passed_on in zip(lines, self.passed_on, strict=True):
            self._draw(flow, passed_on)
        self._ahead = [pool.add_rows() for pool in self.pools]
        self._mixers = [self._mixer_path(mixer, path) for mixer in self._washed_mixers(tanks)]

    def _washed_mixers(self, tanks: list[IndexedResource]) -> list[IndexedResource]:
        """Those that prepare for all of these tanks and for no other."""
        indexed, own = self.slots.indexed, {tank.index for tank in tanks}
        return [
            equipment.washing
            for index, equipment in enumerate(indexed.equipment)
            if equipment.washing
            and own == {tank.index for tank in indexed.tanks if index in tank.prep_equipment}
        ]

    def _mixer_path(self, mixer: IndexedResource, path: type[Path]) -> Path:
        indexed, first = self.slots.indexed, first_state(self.slots.indexed, mixer, self.recipes)
        changes = changes_of(
            indexed, mixer, [recipe.products[0].index for recipe in self.recipes]
        ).by_any_way()
        opening = [float(state == first) for state in range(len(self.recipes) + 1)]
        return path(
            self.model, [Step(changes, None if slot else opening) for slot in range(self.slots.timed)], 1
        )

    def _recipe(self, products: list[IndexedProduct]) -> Recipe:
        speeds: dict[int, float] = {}
        for flow in self.lines:
            if own := [flow.line.rates[p.index].speed for p in products if p.index in flow.state_of]:
                speeds[flow.line.index] = max(own) * max([1.0, *flow.line.factors.values()])
        return Recipe(products, sum(most_wanted(product) * product.unit for product in products), speeds)

    def _draw(self, flow: LineFlow, passed_on: Indexes) -> None:
        model, slots, line, continuous = self.model, self.slots, flow.line, self.slots.indexed.continuous
        for state, recipe in enumerate(self.recipes):
            products = [product.index for product in recipe.products if product.index in flow.state_of]
            if not products or not recipe.wanted:
                continue
            largest = max(pool.largest[state] for pool in self.pools)
            tail = largest if continuous else min(largest, line.buffer)
            for slot in range(1, slots.timed) if tail else ():
                if continuous or not slots.opens_period(slot):
                    passed_on[slot, state] = size = model.number(upper=tail)
                    set_up = [(int(flow.path.starts[slot, flow.state_of[p]]), -tail) for p in products]
                    model.row([(size, 1.0), *set_up], upper=0)
            for slot in range(slots.timed):
                terms = [term for product in products for term in flow.made[slot].get(product, ())]
                before, after = passed_on[slot : slot + 2, state].tolist()
                terms += [(after, 1.0)] * (after >= 0)
                if terms:
                    most = tail + max(flow.most(product, slot) for product in products)
                    drawn = [term for pool in self.pools for term in pool.draw(line, slot, state, most)]
                    model.row([*terms, *scaled(drawn, -1), *[(before, -1.0)] * (before >= 0)], upper=0)

    def cuts(self, needs: list[Need]) -> list[VisitCuts | WorkloadCuts]:
        """Needs ask for their recipe in a pool and a washed mixer. Work takes only its own tanks' time."""
        visits = visits_of(needs, self.state_of, {flow.line.index for flow in self.lines}, self.slots.timed)
        paths = [pool.path for pool in self.pools]
        prepared = np.concatenate([self.passed_on, [pool.held for pool in self.pools]])
        return [
            VisitCuts(paths, range(len(self.recipes)), visits, self.passed_on),
            *(VisitCuts([mixer], range(len(self.recipes)), visits, prepared) for mixer in self._mixers),
            *(
                WorkloadCuts(pool.path, pool.work, [max(minutes) for minutes in pool.minutes], ahead)
                for pool, ahead in zip(self.pools, self._ahead, strict=True)
            ),
        ]
