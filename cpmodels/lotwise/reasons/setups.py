"""What a plan has on each tank and line, and the least cleaning that one more lot would add there."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from typing import NamedTuple

from lotwise.domain.facts import NONE, Facts, ResourceFacts
from lotwise.reasons.time_use import TimeUse


class Added(NamedTuple):
    minutes: float = 0.0
    cost: float = 0.0


class Setups:
    def __init__(self, facts: Facts, time_use: TimeUse) -> None:
        self._facts, self._time_use = facts, time_use
        self.lots: Counter[tuple[int, int]] = Counter()
        """By resource and period."""
        self.runs: dict[tuple[int, int], list[int]] = defaultdict(list)
        """By resource and period: the products, in order."""
        self.smallest: dict[tuple[int, int, int], float] = {}
        """By resource, period and product: the size of the smallest lot."""
        self._clocks: dict[tuple[int, int, float], float | None] = {}
        for resource in facts.resources:
            for lot in time_use.lots[resource.index]:
                product, period = facts.product_index.get(lot.product), facts.period_index.get(lot.period)
                if product is not None and period is not None:
                    self._note(resource.index, period, product, lot.quantity * facts.products[product].unit)

    def _note(self, resource: int, period: int, product: int, size: float) -> None:
        self.lots[resource, period] += 1
        self.smallest[resource, period, product] = min(
            size, self.smallest.get((resource, period, product), size)
        )
        if self.runs[resource, period][-1:] != [product]:
            self.runs[resource, period].append(product)

    def changeovers(self, resource: ResourceFacts, product: int, period: int) -> Added | None:
        """The fewest minutes and the least cost over all places for a lot. None if each is forbidden."""
        facts, runs = self._facts, self.runs[resource.index, period]
        if facts.periods[period].sized_only:
            return Added()
        if resource.startup and resource.starts_up(period):
            if not runs:
                return Added(resource.startup.minutes, resource.startup.cost)
            before = NONE
        else:
            earlier = (self.runs.get((resource.index, index)) for index in reversed(range(period)))
            before = next((found[-1] for found in earlier if found), resource.initial_product)
        places = []
        for left, right in itertools.pairwise([before, *runs, NONE]):
            into = facts.changeover(resource, left, product)
            back, saved = (
                facts.changeover(resource, p, right) if right != NONE else None for p in (product, left)
            )
            added = [setup for setup in (into, back) if setup]
            if not any(setup.forbidden for setup in added):
                minutes = sum(setup.minutes for setup in added) - (saved.minutes if saved else 0.0)
                cost = sum(setup.cost for setup in added) - (saved.cost if saved else 0.0)
                places.append(Added(max(minutes, 0.0), max(cost, 0.0)))
        return Added(min(p.minutes for p in places), min(p.cost for p in places)) if places else None

    def cleaning(self, resource: ResourceFacts, period: int, until: float, minutes: float) -> Added:
        """The periodic cleaning that falls due if each stretch between two cleanings is too long for more."""
        if resource.cleaning is None or self._facts.periods[period].sized_only:
            return Added()
        key = resource.index, period, until
        if key not in self._clocks:
            self._clocks[key] = self._least_clock(resource, self._facts.periods[period].start, until)
        clock = self._clocks[key]
        if clock is None or clock + minutes <= resource.clock_minutes + 1e-6:
            return Added()
        return Added(resource.cleaning.minutes, resource.cleaning.cost)

    def _least_clock(self, resource: ResourceFacts, start: float, end: float) -> float | None:
        """The least work between two cleanings or changeovers. None where there is no work."""
        worked = [0.0]
        for stretch in self._time_use.stretches(resource, start, end):
            if stretch.activity in ("cleaning", "changeover"):
                worked.append(0.0)
            elif stretch.activity in ("filling", "prep"):
                worked[-1] += stretch.end - stretch.start
        return min(filter(None, worked), default=None)
