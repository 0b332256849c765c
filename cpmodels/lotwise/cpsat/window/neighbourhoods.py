"""Which lots a window frees."""

from __future__ import annotations

import bisect
import itertools
import random
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import NamedTuple

from lotwise.cpsat.window.choices import (
    BatchChoice,
    Window,
    free_tank,
    lines_for,
    new_batch,
    new_lot,
    sliding,
    suggested_lot,
)
from lotwise.cpsat.window.timetable import Batch, Timetable
from lotwise.domain.indexed import NONE, Interval

_MOST_LINES = 4
_MOST_BATCHES = 60
"""In a window, with those that slide."""


class Shortfall(NamedTuple):
    """Units of a product that are missing when they are due."""

    product: int
    minute: float
    units: float


class Neighbourhoods:
    """Draws windows on one plan. Each kind returns None where the plan has nothing of its sort.

    A kind takes a size, about the batches that it frees, and a place in the plan, from 0 to under 1.
    """

    def __init__(self, timetable: Timetable, rng: random.Random, sliding: int = 4) -> None:
        """`sliding` is how many batches slide on either side of the free ones."""
        self._sliding = sliding
        self._timetable, self._indexed, self._random = timetable, timetable.indexed, rng
        self._movable = [batch for batch in timetable.batches if not any(lot.pinned for lot in batch.lots)]

    def at_one_time(self, size: int, place: float) -> Window | None:
        """Batches that follow each other closely, on lines that share work."""
        if not (near := self._near_a_batch(place)):
            return None
        return self._window(near, near[:size])

    def whole_runs(self, size: int, place: float) -> Window | None:
        """A few runs, each of which moves as one, to another place or line."""
        if not (near := self._near_a_batch(place)):
            return None
        runs = self._runs(near[: self._random.choice((25, 40, _MOST_BATCHES))])
        free: list[list[Batch]] = []
        line = runs[0][0].lots[0].line
        if self._random.random() < 0.5:
            runs.sort(key=lambda run: run[0].lots[0].line != line)
        else:
            runs[1:] = self._random.sample(runs[1:], len(runs) - 1)
        for run in runs:
            if not free or sum(1 + len(x) / 2 for x in [*free, run]) <= size:
                free.append(run)
        window = self._window(near, [batch for run in free for batch in run])
        choices = {choice.batch: choice.lots for choice in window.batches} if window else {}
        for before, after in (pair for run in free for pair in itertools.pairwise(run)):
            if len(choices.get(before, ())) == len(choices.get(after, ())) == 1:
                choices[after][0].follows = choices[before][0]
        return window

    def lots_of_a_run(self, size: int, place: float) -> Window | None:
        """The lots of neighbouring runs stay in their order, and may change sizes and tanks, or go."""
        if not (near := self._near_a_batch(place)):
            return None
        free = [batch for run in self._runs(near[:25]) for batch in run][:size]
        window = self._window(near, free, places=False)
        for choice in window.batches if window else ():
            for lot in choice.lots if choice.batch in free and choice.reorder else ():
                lot.resize = lot.optional = True
        return window

    def of_few_products(self, size: int, place: float) -> Window | None:
        """The lots of a few products over a longer time, which may be joined, split and resized."""
        return self._of_a_kind(size, place, lambda product: product)

    def of_few_recipes(self, size: int, place: float) -> Window | None:
        """The lots of a few recipes, which gain from sharing a tank or a batch."""
        return self._of_a_kind(size, place, lambda product: self._indexed.products[product].recipe)

    def tanks_only(self, size: int, place: float) -> Window | None:
        """Batches that keep their places on the lines, and may change tanks."""
        near = self._near_a_batch(place)
        if not (free := [batch for batch in near[: 2 * size] if batch.tank != NONE]):
            return None
        window = self._window(near, free, places=False)
        return window if window and any(len(x.tanks) > 1 for x in window.batches) else None

    def at_a_shortfall(self, size: int, place: float) -> Window | None:
        """The lots of a product that is late, a further one, and others that might make way."""
        if not self._shortfalls:
            return None
        product, minute, units = self._shortfalls[int(place * len(self._shortfalls))]
        lines = lines_for(self._indexed, product)
        lines = self._random.sample(lines, min(len(lines), _MOST_LINES - 1))
        near = self._near(minute, self._lines_around(lines))[: self._random.choice((25, 40, _MOST_BATCHES))]
        own = [batch for batch in near if any(lot.product == product for lot in batch.lots)]
        others = [x for x in near if x not in own and x.lots[0].line in lines and x.start < minute]
        others = self._random.sample(others[: 2 * size], min(len(others), max(size - len(own) - 1, 1)))
        window = self._window(near, [*own[:size], *others], sizes=True, lines=lines, minute=minute)
        if window:
            self._add_spare_lots(window, product, units, minute, lines)
        return window if window and window.batches else None

    def _of_a_kind(self, size: int, place: float, kind: Callable[[int], int]) -> Window | None:
        if not (near := self._near_a_batch(place)):
            return None
        alike = defaultdict(list)
        for batch in near[: self._random.choice((25, 40, _MOST_BATCHES))]:
            alike[kind(batch.lots[0].product)].append(batch)
        free: list[Batch] = []
        groups = list(alike.values())
        for group in [groups[0], *self._random.sample(groups[1:], len(groups) - 1)]:
            if not free or len(free) + len(group) <= size:
                free += group[:size]
        window = self._window(near, free, sizes=True)
        if window and self._random.random() < 0.5:
            lot = near[0].lots[0]
            minute = self._random.uniform(*window.span)
            units = lot.size / self._indexed.products[lot.product].unit
            self._add_spare_lots(window, lot.product, units, minute, self._lines_of(window))
        return window

    def _window(
        self,
        near: list[Batch],
        free: list[Batch],
        *,
        places: bool = True,
        sizes: bool = False,
        lines: Iterable[int] = (),
        minute: float | None = None,
    ) -> Window | None:
        """`near` holds the batches that may slide. `places` is whether free lots may move on the lines."""
        span = self._span(near, free, minute)
        inside = {x: sliding(x, span) for x in near if span[0] <= x.start + 1e-6 and x.end <= span[1] + 1e-6}
        window = Window(self._timetable, sorted(inside.values(), key=lambda x: x.lots[0].lot.fill), span)
        choices = [inside[batch] for batch in free if batch in inside]
        if places:
            self._free_lots(window, choices, {*self._lines_of(window), *lines}, sizes)
        for choice in choices:
            free_tank(self._indexed, choice)
        return window if span[0] < span[1] else None

    def _free_lots(self, window: Window, choices: list[BatchChoice], lines: set[int], sizes: bool) -> None:
        """Sizes are free only where a product has several free lots, or where all lots are free."""
        lots = [lot for choice in choices for lot in choice.lots]
        for lot in lots:
            able = lines_for(self._indexed, lot.lot.product)
            lot.lines, lot.reorder = sorted({lot.lot.line, *lines.intersection(able)}), True
        for choice in choices:
            for lot in () if choice.batch and choice.batch.is_opening else choice.lots:
                product = lot.lot.product
                several = sum(other.lot.product == product for other in lots) > 1
                lot.resize = lot.optional = (sizes and several) or len(window.batches) == len(choices)

    def _add_spare_lots(
        self, window: Window, product: int, units: float, minute: float, lines: list[int]
    ) -> None:
        """One as a batch by itself, and one in each of the nearest free batches that could share theirs."""
        indexed = self._indexed
        lines = [line for line in lines_for(indexed, product) if line in lines]
        lot = suggested_lot(indexed, product, lines, units, min(max(minute, window.span[0]), window.span[1]))
        if lot is None:
            return
        recipe, shared = indexed.products[product].recipe, []
        for choice in window.batches:
            if choice.batch is None or choice.batch.is_opening:
                continue
            for other in choice.lots:
                if other.lot.product == product and choice.reorder:
                    other.resize = other.optional = True
            has_outlets = any(indexed.resources[tank].outlets for tank in choice.tanks)
            if has_outlets and indexed.products[choice.lots[0].lot.product].recipe == recipe:
                shared.append(choice)
        for choice in self._random.sample(shared, min(2, len(shared))):
            if fed := [x for x in lines if set(indexed.lines[x].partners).intersection(choice.tanks)]:
                choice.lots.append(new_lot(lot._replace(period=choice.lots[0].lot.period), fed))
        window.batches.append(new_batch(indexed, lot, lines, window.span))

    def _runs(self, batches: list[Batch]) -> list[list[Batch]]:
        """The batches by the runs of their first lots, each in its order. That of the first comes first."""
        wanted, runs = set(batches), defaultdict(list)
        number: dict[int, tuple[int, int]] = {}
        for line in {batch.lots[0].line for batch in batches}:
            stays = self._timetable.stays[self._indexed.lines[line].id]
            groups = itertools.groupby(
                stays,
                key=lambda stay: (stay.lot.product, stay.batch in wanted and stay.lot is stay.batch.lots[0]),
            )
            number |= {id(x.lot): (line, place) for place, (_, run) in enumerate(groups) for x in run}
        for batch in batches:
            runs[number[id(batch.lots[0])]].append(batch)
        return [sorted(run, key=lambda batch: batch.lots[0].fill) for run in runs.values()]

    def _span(self, near: list[Batch], free: list[Batch], minute: float | None) -> Interval:
        """Around the free batches, up to the first batch on either side that does not slide."""
        moments = [
            *(x for batch in free for x in (batch.start, batch.end)),
            *([] if minute is None else [minute]),
        ]
        first, last = min(moments), max(moments)
        starts = sorted(batch.start for batch in near if batch.start < first)
        ends = sorted(batch.end for batch in near if batch.end > last)
        opens = starts[-self._sliding] if len(starts) > self._sliding else 0.0
        closes = ends[self._sliding - 1] if len(ends) > self._sliding else float("inf")
        horizon = self._indexed.timed_periods[-1].end
        return max(opens, self._indexed.frozen_until), min(closes, horizon)

    def _near_a_batch(self, place: float) -> list[Batch]:
        if not self._movable:
            return []
        batch = self._movable[int(place * len(self._movable))]
        near = self._near(batch.start, self._lines_around([lot.line for lot in batch.lots]))
        return [batch, *(other for other in near if other is not batch)]

    def _near(self, minute: float, lines: set[int]) -> list[Batch]:
        """The batches on these lines, by their places before and after a minute in turn."""
        batches = [batch for batch in self._movable if all(lot.line in lines for lot in batch.lots)]
        place = bisect.bisect_left(batches, minute, key=lambda batch: batch.start)
        turns = itertools.zip_longest(batches[place:], reversed(batches[:place]))
        return [batch for pair in turns for batch in pair if batch]

    def _lines_around(self, lines: list[int]) -> set[int]:
        """These lines, and the ones that share most with the first."""
        first = self._indexed.lines[lines[0]]

        def shared(index: int) -> float:
            line = self._indexed.lines[index]
            tanks, products = set(line.partners).intersection(first.partners), line.rates.keys() & first.rates
            return bool(tanks) + bool(products) + self._random.random()

        others = sorted(set(range(len(self._indexed.lines))).difference(lines), key=shared, reverse=True)
        return {*lines, *others[: max(0, _MOST_LINES - len(set(lines)))]}

    def _lines_of(self, window: Window) -> list[int]:
        used = {line for batch in window.batches for lot in batch.lots for line in lot.lines}
        return sorted(self._lines_around(sorted(used))) if used else []

    @cached_property
    def _shortfalls(self) -> list[Shortfall]:
        indexed, made, found = self._indexed, defaultdict(list), []
        for lot in self._timetable.plan.lots:
            made[lot.product].append(
                (self._timetable.fill_end(lot), lot.size / indexed.products[lot.product].unit)
            )
        for product in indexed.products:
            fills = sorted([*made[product.index], *((end, units) for end, _, units in product.under_way)])
            done = [*itertools.accumulate((units for _, units in fills), initial=product.initial_stock)]
            needs, needed = [], 0.0
            for period in indexed.timed_periods:
                dues = product.dues.get(period.index, [])
                so_far = itertools.accumulate(units for _, units in dues)
                needs += [(minute, needed + units) for (minute, _), units in zip(dues, so_far, strict=True)]
                needed += product.demand[period.index]
                needs.append((period.end, needed + product.safety[period.index]))
            lost = 0.0
            for minute, units in needs:
                short = (
                    units - lost - done[bisect.bisect_right(fills, minute + 1e-3, key=lambda fill: fill[0])]
                )
                if short > 1e-3:
                    found.append(Shortfall(product.index, minute, short))
                    lost += short if product.loses_sales else 0.0
        able = {product for product in {x.product for x in found} if lines_for(indexed, product)}
        return [shortfall for shortfall in found if shortfall.product in able]


Draw = Callable[[Neighbourhoods, int, float], Window | None]
KINDS: tuple[Draw, ...] = (
    Neighbourhoods.at_a_shortfall,
    Neighbourhoods.tanks_only,
    Neighbourhoods.of_few_products,
    Neighbourhoods.at_one_time,
    Neighbourhoods.whole_runs,
    Neighbourhoods.lots_of_a_run,
    Neighbourhoods.of_few_recipes,
)
