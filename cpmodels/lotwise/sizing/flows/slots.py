"""The horizon cut into slots, and the minutes in which a line can be filling.

A fill counts minute by minute in the slots that it runs in, so a relaxation has its units no later than the
plan has them. In a continuous plant, what it fills before its lot's period counts in that period's first
slot.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource, Interval, merged
from lotwise.rules.lot_limits import any_lot_range, tanks_for
from lotwise.sizing.flows.sparse import Numbers


class Slot(NamedTuple):
    """A part of one period."""

    start: float
    end: float
    period: int


class Slots(list[Slot]):
    """In order of time. Each period has at least one, and one that is sized only has no more."""

    def __init__(self, indexed: IndexedProblem, edges: Iterable[float]) -> None:
        self.indexed, self.first = indexed, list[int]()
        """By period, and one beyond: the index of its first slot."""
        inner = sorted(edges)
        for period in indexed.periods:
            own = inner[bisect.bisect_right(inner, period.start) : bisect.bisect_left(inner, period.end)]
            ends = [*([] if period.sized_only else own), period.end]
            self.first.append(len(self))
            self += [Slot(a, b, period.index) for a, b in zip([period.start, *ends], ends, strict=False)]
        self.first.append(len(self))
        self.timed = self.first[len(indexed.timed_periods)]
        """How many of them have lots."""

    def holding(self, period: int, minute: float) -> int:
        """The first slot of the period that reaches to this minute."""
        return bisect.bisect_left(
            self, minute, self.first[period], self.first[period + 1] - 1, key=lambda slot: slot.end
        )

    def opens_period(self, slot: int) -> bool:
        """Whether it is the first of its period."""
        return self.first[self[slot].period] == slot

    def works_across(self, resource: IndexedResource, slot: int) -> bool:
        """Whether something unbroken can be going on there as the slot starts."""
        if slot == 0 or (self.opens_period(slot) and not (self.indexed.continuous or resource.holds_over)):
            return False
        minute = self[slot].start
        down = bisect.bisect_left(resource.downtimes, minute, key=lambda down: down[1])
        return down == len(resource.downtimes) or resource.downtimes[down][0] > minute


class Stretches:
    """Some stretches of time."""

    def __init__(self, stretches: Sequence[Interval]) -> None:
        self._minutes = np.array([0.0, *(minute for stretch in stretches for minute in stretch)])
        gained = np.diff(self._minutes, prepend=0.0)
        gained[1::2] = 0.0
        self._passed = np.cumsum(gained)

    def until(self, minutes: Sequence[float]) -> Numbers:
        """Their minutes before each of these."""
        return np.asarray(np.interp(minutes, self._minutes, self._passed))

    def between(self, start: float, end: float) -> float:
        """Their minutes from `start` to `end`."""
        before, after = self.until((start, end))
        return max(0.0, float(after - before))


class FillTimes:
    """When one line can be filling: while it works, and after a tank has had the time to prepare."""

    def __init__(self, slots: Slots, line: IndexedResource) -> None:
        self.slots, self.line, indexed = slots, line, slots.indexed
        self._horizon = indexed.periods[-1].end
        self._own: dict[int, Stretches] = {}
        known: dict[int, Stretches] = {}
        fed: list[Interval] = []
        self.largest: dict[int, float] = {}
        """By product: the size of its largest lot."""
        self.longest = 0.0
        """The working minutes of the longest fill."""
        slowest = min([1.0, *line.factors.values()])
        self._tail = line.buffer / slowest / min((rate.speed for rate in line.rates.values()), default=1.0)
        for product in (indexed.products[index] for index in line.rates):
            if lots := any_lot_range(indexed, line, product):
                self.largest[product.index] = lots.high
                self.longest = max(self.longest, lots.high / line.rates[product.index].speed)
                kind = product.recipe if line.partners else 0
                if kind not in known:
                    fed += (stretches := self._fed(product))
                    known[kind] = self._at_work(stretches)
                self._own[product.index] = known[kind]
        self._any = self._at_work(fed)
        self.products = list(self._own)
        """Those of which it can make a lot."""

    def minutes(self, slot: int, product: int | None = None, until: float = math.inf) -> float:
        """The most minutes of filling that count in a timed slot by that minute, of one product or of all."""
        start, end, _ = self.slots[slot]
        stretches = self._any if product is None else self._own[product]
        before = self.uncounted(slot) if self.slots.opens_period(slot) else 0.0
        return stretches.between(start, min(end, until)) + min(before, stretches.between(0.0, start))

    def uncounted(self, slot: int) -> float:
        """The most minutes that have been filled as the slot starts, and count in it or later."""
        return min(self.longest, self.slots[slot].start) if self.slots.indexed.continuous else 0.0

    def _at_work(self, stretches: list[Interval]) -> Stretches:
        return Stretches(
            [w for a, b in merged(stretches) for w in self.line.windows(a, min(b, self._horizon))]
        )

    def _fed(self, product: IndexedProduct) -> list[Interval]:
        """A fill starts after its prep and rest, and outlasts its stay in the tank by the buffer at most."""
        line, indexed = self.line, self.slots.indexed
        if not line.partners:
            return [(0.0, self._horizon)]
        fed: list[Interval] = []
        seen: list[object] = []
        for tank in tanks_for(indexed, line, product):
            prep = product.prep_minutes(max(product.min_lot, tank.min_lot)) + product.rest
            if (kind := (prep, tank.holds_over, tank.downtimes)) not in seen:
                seen.append(kind)
                stays = self._stays(tank, product)
                fed += [(a + prep, self._after_tail(tank, b)) for a, b in stays if a + prep <= b]
            if (batch := tank.opening_batch) and batch.recipe == product.recipe:
                fed.append((0.0, self._opening_batch_gone(tank, product)))
        return merged(fed)

    def _stays(self, tank: IndexedResource, product: IndexedProduct) -> list[Interval]:
        """Each batch is prepared and drawn within one of these."""
        indexed = self.slots.indexed
        if not (tank.holds_over or indexed.continuous):
            return [w for period in indexed.timed_periods for w in tank.windows(period.start, period.end)]
        stays: list[Interval] = []
        for start, end in tank.windows(0.0, self._horizon):
            # With a buffer, a lot can start and leave its tank while that is down.
            if stays and tank.holds_over and start - stays[-1][1] <= product.max_wait:
                start = stays.pop()[0]
            stays.append((start, end))
        if tank.holds_over and self.line.buffer:
            return [(start, end + product.max_wait) for start, end in stays]
        return stays

    def _after_tail(self, tank: IndexedResource, minute: float) -> float:
        indexed = self.slots.indexed
        if minute >= self._horizon:
            return self._horizon
        end = self.line.after_working(minute, self._tail) if self.line.pauses else minute + self._tail
        crosses = tank.holds_over or indexed.continuous
        return end if crosses else min(end, indexed.periods[indexed.period_of_end(minute)].end)

    def _opening_batch_gone(self, tank: IndexedResource, product: IndexedProduct) -> float:
        assert tank.opening_batch
        line, indexed = self.line, self.slots.indexed
        last_start = max(0.0, tank.opening_batch.prep_end) + product.max_wait
        slowest = min([1.0, *line.factors.values()]) * min(rate.speed for rate in line.rates.values())
        # Until the lot has left the tank, its pauses count as waiting.
        end = self._after_tail(tank, last_start + tank.opening_batch.size / slowest)
        return end if tank.holds_over or indexed.continuous else min(end, indexed.periods[0].end)
