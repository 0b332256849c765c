"""How finely to cut the horizon for an LP of a given size."""

from __future__ import annotations

import heapq

import numpy as np

from lotwise.domain.indexed import IndexedProblem
from lotwise.sizing.flows.slots import Slots, Stretches
from lotwise.sizing.parts import Part

_SHARE_OF_SLOTS = 0.4
"""About so many of the slots have a share of a need."""


class Detail:
    """Slots may end at the part's due times and receipts. Sizes count variables, roughly."""

    def __init__(self, indexed: IndexedProblem, part: Part) -> None:
        self._indexed, self._lines = indexed, [indexed.lines[index] for index in sorted(part.lines)]
        products = [indexed.products[index] for index in part.products]
        moments = {minute for p in products for dues in p.dues.values() for minute, _ in dues}
        used = {material for p in products for material, _ in (*p.uses, *p.recipe_uses)}
        moments |= {minute for material in used for minute, _ in indexed.materials[material].receipts}
        self._ends = {0.0, *(period.end for period in indexed.periods)}
        last = max((period.end for period in indexed.timed_periods), default=0.0)
        self._edges = {minute for minute in moments - self._ends if 0 < minute < last}
        needs = {p.index: sum(map(len, p.dues.values())) + sum(map(bool, p.demand)) / 2 for p in products}
        self._slot_size = 1 + sum(
            len(line.rates) + 4 + _SHARE_OF_SLOTS * needs[p] for line in self._lines for p in line.rates
        )
        self.least = self._slot_size * len(indexed.periods)
        self.most = self.least + self._slot_size * len(self._edges)

    def slots(self, size: float) -> Slots:
        """Joins the two neighbours with the least working time, until the LP has that size or its `least`."""
        minutes = sorted(self._edges | self._ends)
        working = [Stretches(line.windows(0.0, minutes[-1])) for line in self._lines]
        worked = np.sum([stretches.until(minutes) for stretches in working], axis=0)
        before, after = list(range(-1, len(minutes))), list(range(1, len(minutes) + 1))
        kept = {index for index, minute in enumerate(minutes) if minute in self._edges}

        def joined(index: int) -> float:
            return float(worked[after[index]] - worked[before[index]])

        queue = sorted((joined(index), -index) for index in kept)
        while kept and self.least + self._slot_size * len(kept) > size:
            length, place = heapq.heappop(queue)
            if joined(index := -place) > length:
                heapq.heappush(queue, (joined(index), place))
            else:
                kept.remove(index)
                after[before[index]], before[after[index]] = after[index], before[index]
        return Slots(self._indexed, (minutes[index] for index in kept))
