"""Random changes to the orders of the lanes. Each returns the new orders by lane, or nothing."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Callable, Sequence

from lotwise.domain.indexed import NONE
from lotwise.search.anneal.lanes import Lane, Load, Order
from lotwise.search.anneal.sizer import Sizer

Change = dict[int, Order]

_SHIFTS = (0, 0, 0, 0, 1, 1, 1, -1, -1, -1, 2, -2, 3, -3)
_MOST_PERIODS_MOVED = 12
_LENGTHS = (1, 1, 1, 1, 1, 1, 2, 2, 3)


class Moves:
    """Proposes changes and applies none. A move takes the number of the lane at which it starts."""

    def __init__(
        self, lanes: Sequence[Lane], free: list[int], loads: list[Load], sizer: Sizer, rng: random.Random
    ) -> None:
        """Only the `free` lanes change. `loads` is the annealer's own list, which it keeps up to date."""
        self.lanes, self.loads, self.sizer, self.chance = lanes, loads, sizer, rng.random
        self._numbers = {lanes[number].key: number for number in free}
        self._free = free
        self._makers: dict[int, list[int]] = {}
        for lane in (lanes[number] for number in free):
            for product in lane.products:
                if lane.key[0] not in (lines := self._makers.setdefault(product, [])):
                    lines.append(lane.key[0])
        self._shifts = _SHIFTS if any(lane.carries for lane in lanes) else (*_SHIFTS, *[0] * 20)
        self._kinds: list[Callable[[int], Change | None]] = [
            *[self.relocate] * 5,
            *[self.exchange] * 4,
            *[self.reorder] * 3,
            *[self.add] * 2,
            *[self.merge] * 2,
            self.drop,
            self.replace,
        ]
        if len({lane.key[1] for lane in lanes}) > 1 and any(lane.carries for lane in lanes):
            self._kinds += [self.transfer, self.slide]

    def any(self) -> Change | None:
        """A move of a random kind at a random free lane."""
        kind = self._kinds[int(self.chance() * len(self._kinds))]
        return kind(self._one_of(self._free))

    def add(self, number: int) -> Change | None:
        """The lane gains a block of any product that it may make."""
        if not (products := self.lanes[number].products):
            return None
        return {number: self._put(number, self.loads[number].order, (self._one_of(products),))}

    def drop(self, number: int) -> Change | None:
        """The lane loses a few neighbouring blocks."""
        taken, rest = self._take(number)
        return {number: rest} if taken else None

    def replace(self, number: int) -> Change | None:
        """A few neighbouring blocks give way to one of any product."""
        taken, rest = self._take(number)
        if not taken:
            return None
        return {number: self._put(number, rest, (self._one_of(self.lanes[number].products),))}

    def reorder(self, number: int) -> Change | None:
        """Within the lane, a stretch is reversed or rotated, or a few blocks move."""
        order = self.loads[number].order
        if len(order) < 2:
            return None
        first, last = sorted((int(self.chance() * len(order)), int(self.chance() * len(order))))
        if (draw := self.chance()) < 0.15:
            return {number: order[:first] + order[first : last + 1][::-1] + order[last + 1 :]}
        if draw < 0.3:
            cut = first + 1 + int(self.chance() * (last - first))
            return {number: order[:first] + order[cut : last + 1] + order[first:cut] + order[last + 1 :]}
        taken, rest = self._take(number)
        return {number: self._put(number, rest, taken, order)}

    def relocate(self, number: int) -> Change | None:
        """A few blocks go to another lane that can make them."""
        taken, rest = self._take(number)
        if not taken or (other := self._near(number, taken)) is None:
            return None
        return {
            number: rest,
            other: self._put(other, self.loads[other].order, self._for(number, other, taken)),
        }

    def exchange(self, number: int) -> Change | None:
        """Two lanes swap a few blocks."""
        taken, rest = self._take(number)
        if not taken or (other := self._near(number, taken)) is None:
            return None
        given, kept = self._take(other)
        if not given or given == taken or any(product not in self.lanes[number].rates for product in given):
            return None
        return {
            number: self._put(number, rest, self._for(other, number, given)),
            other: self._put(other, kept, self._for(number, other, taken)),
        }

    def merge(self, number: int) -> Change | None:
        """One product's runs are respaced: one moves, and another nearby goes, moves too, or is added."""
        if not (order := self.loads[number].order):
            return None
        product = self._one_of(order)
        if (target := self._near(number, (product,))) is None:
            return None
        change = {number: _without(order, product)}
        blocks = self._for(number, target, (product,) * order.count(product))
        change[target] = self._put(target, self.loads[target].order, blocks)
        period = self.lanes[number].key[1]
        others = [
            other
            for line in self._makers[product]
            for shift in range(-4, 5)
            if (other := self._numbers.get((line, period + shift))) is not None
            and other not in change
            and product in self.loads[other].order
        ]
        draw, source = self.chance(), number
        if others and draw < 0.75:
            source = self._one_of(others)
            change[source] = _without(self.loads[source].order, product)
        if draw > 0.45 and (second := self._near(source, (product,))) is not None and second not in change:
            change[second] = self._put(second, self.loads[second].order, (product,))
        return change

    def transfer(self, number: int) -> Change | None:
        """A product goes to another line for some periods, and at times another one comes from there."""
        load, (line, first) = self.loads[number], self.lanes[number].key
        if not load.spans:
            return None
        product = self._one_of(list(load.spans))
        if (other := self._one_of(self._makers[product])) == line:
            return None
        periods = range(first, first + 2 + int(self.chance() ** 2 * _MOST_PERIODS_MOVED))
        change: Change = {}
        self._hand_over(change, product, line, other, periods)
        if self.chance() < 0.5 and (there := self._numbers.get((other, first))) is not None:
            back = [p for p in self.loads[there].spans if p != product and line in self._makers[p]]
            if back:
                self._hand_over(change, self._one_of(back), other, line, periods)
        return change

    def _hand_over(self, change: Change, product: int, line: int, other: int, periods: range) -> None:
        closes = NONE
        for period in periods:
            source, target = self._numbers.get((line, period)), self._numbers.get((other, period))
            if source is None or target is None or product not in self.lanes[target].rates:
                return
            order = change.get(target, self.loads[target].order)
            if product in self.loads[source].spans and self.sizer.units(source, product) > 1e-6:
                change[source] = _without(change.get(source, self.loads[source].order), product)
                if closes != product and product not in order:
                    goes_on = self.loads[source].closes == product
                    order = change[target] = (
                        (*order, product) if goes_on else self._put(target, order, (product,))
                    )
            closes = order[-1] if order else closes

    def slide(self, number: int) -> Change | None:
        """Over some periods, a line's runs keep their sequence and start a little sooner or later."""
        line, first = self.lanes[number].key
        periods = range(first, first + 2 + int(self.chance() ** 2 * _MOST_PERIODS_MOVED))
        numbers = [self._numbers[line, t] for t in periods if (line, t) in self._numbers]
        orders = [self.loads[other].order for other in numbers]
        row = tuple(itertools.chain.from_iterable(orders))
        cuts = list(itertools.accumulate(map(len, orders), initial=0))
        step = 1 if self.chance() < 0.5 else -1
        if self.chance() < 0.5:
            inner = [cuts[place + step] for place in range(1, len(cuts) - 1)]
        else:
            inner = [min(max(cut + step, 0), len(row)) for cut in cuts[1:-1]]
        spans = itertools.pairwise([0, *inner, len(row)])
        return {other: row[start:end] for other, (start, end) in zip(numbers, spans, strict=True)}

    def _one_of(self, items: Sequence[int]) -> int:
        return items[int(self.chance() * len(items))]

    def _take(self, number: int) -> tuple[Order, Order]:
        """A few neighbouring blocks, mostly whole runs, and the order without them."""
        order = self.loads[number].order
        first = int(self.chance() * len(order))
        last = min(len(order), first + self._one_of(_LENGTHS))
        if order and self.chance() < 0.7:
            while first and order[first - 1] == order[first]:
                first -= 1
            while last < len(order) and order[last] == order[last - 1]:
                last += 1
        return order[first:last], order[:first] + order[last:]

    def _near(self, number: int, products: Order) -> int | None:
        """Another lane that can make them."""
        line = self._one_of(self._makers[products[0]])
        other = self._numbers.get((line, self.lanes[number].key[1] + self._one_of(self._shifts)))
        if other is None or other == number or any(p not in self.lanes[other].rates for p in products):
            return None
        return other

    def _for(self, source: int, target: int, blocks: Order) -> Order:
        """As many blocks as the same units take on the other line."""
        lane, order = self.lanes[target], self.loads[source].order
        if lane.rates[blocks[0]].block == math.inf:
            return blocks
        needed: Order = ()
        for product in dict.fromkeys(blocks):
            units = self.sizer.units(source, product) * blocks.count(product) / order.count(product)
            count = lane.blocks(product, units)
            needed += (product,) * (count - (count > 1 and self.chance() < 0.2))
        return needed

    def _put(self, number: int, order: Order, blocks: Order, unlike: Order | None = None) -> Order:
        """Mostly where it costs least. At the end it also gives the next period a run for nothing."""
        lane, draw = self.lanes[number], self.chance()
        following = number + 1 if number + 1 < len(self.lanes) and self.lanes[number + 1].carries else None
        if following is not None and draw < 0.3:
            return order + blocks if draw < 0.2 else blocks + order
        onward = (self.loads[following].order or (NONE,))[0] if following is not None else lane.onward
        price, out = -self.sizer.duals[number] + 1e-6, lane.links(blocks[-1])
        best, lowest, before = 0, math.inf, self.loads[number].opens
        for place, after in enumerate((*order, onward)):
            links = lane.links(before)
            effort = 0.0
            for link, same, sign in (
                (links.get(blocks[0]), before == blocks[0], 1),
                (out.get(after), after in (blocks[-1], NONE), 1),
                (links.get(after), True, -1),
            ):
                effort += sign * (link[0] + price * link[1]) if link else 0.0 if same else math.inf
            new = not (unlike and unlike[place : place + len(blocks)] == blocks)
            if effort < lowest and new and self.chance() < 0.9:
                best, lowest = place, effort
            before = after
        return order[:best] + blocks + order[best:]


def _without(order: Order, product: int) -> Order:
    return tuple(other for other in order if other != product)
