"""What a plan has on each tank and line, and the least cleaning that one more lot would add there."""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Setup
from lotwise.domain.schedule import Lot
from lotwise.reasons.time_use import TimeUse

_FREE = Setup(0.0, 0.0, resets=False)


class Added(NamedTuple):
    """The cleaning that an addition brings."""

    minutes: float = 0.0
    cost: float = 0.0


class Setups:
    """The lots and runs of one plan."""

    def __init__(self, indexed: IndexedProblem, time_use: TimeUse) -> None:
        self._indexed, self._time_use = indexed, time_use
        self.lots: Counter[tuple[int, int]] = Counter()
        """By resource and period."""
        self.runs: dict[tuple[int, int], list[int]] = defaultdict(list)
        """By resource and period: the products, in order."""
        self.smallest: dict[tuple[int, int, int], float] = {}
        """By resource, period and product: the size of the smallest batch that it has a lot in."""
        self._least_changeovers = functools.cache(self._least_changeovers_of)
        self._places = functools.cache(self._places_of)
        self._clock = functools.cache(self._least_clock)
        for resource in indexed.resources:
            for lot in time_use.lots[resource.index]:
                product, period = indexed.product_index.get(lot.product), indexed.period_index.get(lot.period)
                if product is None or period is None:
                    continue
                if lot.prep and not resource.is_line and (indexed.continuous or resource.holds_over):
                    period = indexed.period_of_start(lot.prep.start)
                self._note(resource.index, period, product, self._batch_size(lot))

    def _batch_size(self, lot: Lot) -> float:
        """Infinite for an opening batch, which cannot grow."""
        if lot.tank and not lot.prep:
            return math.inf
        products, known = self._indexed.products, self._indexed.product_index
        mates = self._time_use.batch_of(lot)
        return sum(
            mate.quantity * products[known[mate.product]].unit for mate in mates if mate.product in known
        )

    def _note(self, resource: int, period: int, product: int, size: float) -> None:
        self.lots[resource, period] += 1
        self.smallest[resource, period, product] = min(
            size, self.smallest.get((resource, period, product), size)
        )
        if self.runs[resource, period][-1:] != [product]:
            self.runs[resource, period].append(product)

    def changeovers(self, resource: IndexedResource, product: int, period: int) -> Added | None:
        """The fewest minutes and the least cost over all places for a lot. None if each is forbidden."""
        return self._least_changeovers(resource.index, product, period)

    def _least_changeovers_of(self, index: int, product: int, period: int) -> Added | None:
        indexed, resource = self._indexed, self._indexed.resources[index]
        if indexed.periods[period].sized_only:
            return Added()
        if resource.startup and resource.starts_up(period) and not self.runs[resource.index, period]:
            return Added(resource.startup.minutes, resource.startup.cost)
        minutes = cost = math.inf
        for left, right, saved in self._places(resource.index, period):
            into = indexed.changeover(resource, left, product) or _FREE
            back = (right != NONE and indexed.changeover(resource, product, right)) or _FREE
            if not (into.forbidden or back.forbidden):
                minutes = min(minutes, into.minutes + back.minutes - saved.minutes)
                cost = min(cost, into.cost + back.cost - saved.cost)
        return Added(max(minutes, 0.0), max(cost, 0.0)) if minutes < math.inf else None

    def _places_of(self, index: int, period: int) -> list[tuple[int, int, Setup]]:
        """The products on either side of each place between runs, and the changeover that is there now."""
        resource, before = self._indexed.resources[index], NONE
        if not resource.starts_up(period):
            earlier = (self.runs.get((index, past)) for past in reversed(range(period)))
            before = next((found[-1] for found in earlier if found), resource.initial_product)
        return [
            (left, right, (right != NONE and self._indexed.changeover(resource, left, right)) or _FREE)
            for left, right in dict.fromkeys(itertools.pairwise([before, *self.runs[index, period], NONE]))
        ]

    def cleaning(self, resource: IndexedResource, period: int, until: float, minutes: float) -> Added:
        """The periodic cleaning that falls due if each stretch between two cleanings is too long for more."""
        if resource.cleaning is None or self._indexed.periods[period].sized_only:
            return Added()
        clock = self._clock(resource.index, self._indexed.periods[period].start, until)
        if clock is None or clock + minutes <= resource.clock_minutes + 1e-6:
            return Added()
        return Added(resource.cleaning.minutes, resource.cleaning.cost)

    def _least_clock(self, index: int, start: float, end: float) -> float | None:
        """The least work between two cleanings or changeovers. None where there is no work."""
        worked = [0.0]
        for stretch in self._time_use.stretches(self._indexed.resources[index], start, end):
            if stretch.activity in ("cleaning", "changeover"):
                worked.append(0.0)
            elif stretch.activity in ("filling", "prep"):
                worked[-1] += stretch.end - stretch.start
        return min(filter(None, worked), default=None)
