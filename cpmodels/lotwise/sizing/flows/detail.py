"""How finely to cut the horizon for an LP of a given size."""

from __future__ import annotations

import heapq
from collections import defaultdict

import numpy as np

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.sizing.flows.relaxation import FlowRelaxation
from lotwise.sizing.flows.slots import Slots, Stretches
from lotwise.sizing.parts import Part

_SHARE_OF_SLOTS = 0.4
"""About so many of the slots have a share of a need."""
_ROUGH_MOVES = 8
"""The variables for changeovers that a rough LP has for each state."""


class Detail:
    """Slots may end at the part's due times and receipts. Sizes count variables, roughly."""

    def __init__(self, indexed: IndexedProblem, part: Part) -> None:
        self._indexed, self._lines = indexed, [indexed.lines[index] for index in sorted(part.lines)]
        self._part = part
        products = [indexed.products[index] for index in part.products]
        moments = {minute for p in products for dues in p.dues.values() for minute, _ in dues}
        used = {material for p in products for material, _ in (*p.uses, *p.recipe_uses)}
        moments |= {minute for material in used for minute, _ in indexed.materials[material].receipts}
        self._ends = {0.0, *(period.end for period in indexed.periods)}
        last = max((period.end for period in indexed.timed_periods), default=0.0)
        self._edges = {minute for minute in moments - self._ends if 0 < minute < last}
        self._slot_size = self._size_of_a_slot(rough=False)
        self._rough_slot_size = min(self._slot_size, self._size_of_a_slot(rough=True))
        self.least = self._rough_slot_size * len(indexed.periods)
        self.overhead = sum(_overhead(line) for line in self._lines)
        """What any of them takes to build, as the size of an LP that takes as long."""
        self.most = self._slot_size * (len(indexed.periods) + len(self._edges))

    def relaxation(self, size: float, lateness: float) -> FlowRelaxation:
        """The finest one of that size, or of the `least`. It is rough only if no other fits."""
        periods = len(self._indexed.periods)
        rough = self._slot_size * periods > size + 1 and self._rough_slot_size < self._slot_size
        edges = (size + 1) / (self._rough_slot_size if rough else self._slot_size) - periods
        return FlowRelaxation(self._slots(int(edges)), self._part, lateness, rough=rough)

    def _size_of_a_slot(self, *, rough: bool) -> float:
        products, size = self._indexed.products, 1.0
        recipes: dict[frozenset[int], set[int]] = defaultdict(set)
        for line in self._lines:
            size += len(line.rates) * (4 + (_ROUGH_MOVES if rough else len(line.rates)))
            for product in (products[index] for index in line.rates):
                orders = 0 if rough else sum(map(len, product.dues.values()))
                size += _SHARE_OF_SLOTS * max(orders, sum(map(bool, product.demand)))
            if line.partners:
                recipes[frozenset(line.partners)] |= {products[index].recipe for index in line.rates}
        return size + sum(len(own) * (8 + (_ROUGH_MOVES if rough else len(own))) for own in recipes.values())

    def _slots(self, edges: int) -> Slots:
        """Joins the two neighbours with the least working time, until periods have so many edges inside."""
        minutes = sorted(self._edges | self._ends)
        working = [Stretches(line.windows(0.0, minutes[-1])) for line in self._lines]
        worked = np.sum([stretches.until(minutes) for stretches in working], axis=0)
        before, after = list(range(-1, len(minutes))), list(range(1, len(minutes) + 1))
        kept = {index for index, minute in enumerate(minutes) if minute in self._edges}

        def joined(index: int) -> float:
            return float(worked[after[index]] - worked[before[index]])

        queue = sorted((joined(index), -index) for index in kept)
        while len(kept) > max(edges, 0):
            length, place = heapq.heappop(queue)
            if joined(index := -place) > length:
                heapq.heappush(queue, (joined(index), place))
            else:
                kept.remove(index)
                after[before[index]], before[after[index]] = after[index], before[index]
        return Slots(self._indexed, (minutes[index] for index in kept))


def _overhead(line: IndexedResource) -> float:
    """For its table of changeovers, the ways through other products, and the times at which each can fill."""
    count = len(line.rates)
    return count**2 / 30 + count**3 / 20_000 + count * len(line.downtimes) / 30
