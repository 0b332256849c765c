"""A rough view of the cells, quick enough to judge thousands of orders a second.

An order lists blocks: stretches of one product between two resets of the line's clock. So a product that
follows itself stands for a periodic cleaning. The product that a line carries into a period needs no entry.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE
from lotwise.sizing.pace import Pace
from lotwise.sizing.runs import Records, Run
from lotwise.sizing.view import Cell, CellKey, SizingView

Order = tuple[int, ...]
Link = tuple[float, float]
"""The cost and the minutes of starting a block."""

_NO_SPAN = (0.0, 0.0)


class Rate(NamedTuple):
    """One product on one line, in units."""

    minutes: float
    least: float
    block: float
    head_start: float = 0.0
    """The minutes that a block saves on average, because nothing waits for the tank after its last lot."""
    pace: Pace | None = None


class Load(NamedTuple):
    """An order on a lane: what it costs and takes before sizes are chosen, and which sizes it allows."""

    order: Order
    opens: int
    closes: int
    cost: float
    minutes: float
    spans: dict[int, tuple[float, float]]
    """The least and the most units of each product."""


class Lane:
    """One cell as the annealer sees it: what it may make, at what rates, and what may follow what."""

    def __init__(
        self, view: SizingView, cell: Cell, records: Records, like: Lane | None, changes: bool, hope: float
    ) -> None:
        """`like` is the lane before it on its line. Only one that `changes` may make other products."""
        self.view, self.cell, self._hope = view, cell, hope
        self.key = cell.line.index, cell.period.index
        able = view.products(self.key)
        self.timed = not cell.period.sized_only
        self.carries = self.timed and not cell.fresh and cell.resumes is None and like is not None
        """Whether it opens with what the lane before it closes with."""
        record = records[self.key]
        self.opens = record.opens if self.timed else NONE
        if record.owed and not self.carries:
            self.opens = record.runs[0].product if record.runs else record.opens
        carried = like.closes if like and self.carries else self.opens
        self.closes: int = next((r.product for r in reversed(record.runs) if r.product in able), carried)
        self.products = able
        if not changes:
            made = {carried, *(run.product for run in record.runs)}
            self.products = [product for product in able if product in made]
        self.onward = NONE
        """The product of the line's next run, where that lies beyond the lanes."""
        self.max_runs = cell.max_runs if self.timed else math.inf
        self.minutes = max(0.0, cell.minutes - record.lost) if self.timed else cell.line_minutes
        shared = like if like and like.timed == self.timed else None
        self.rates: dict[int, Rate] = shared.rates if shared else {p: self._rate(p) for p in able}
        self._links: dict[int, dict[int, Link]] = shared._links if shared else {}
        self._openings = self._links_from(NONE)
        self._pinned = {p: size / view.indexed.products[p].unit for p, size in cell.pinned.items()}

    def links(self, before: int) -> dict[int, Link]:
        """To each product that may follow."""
        if before == NONE:
            return self._openings
        if before not in self._links:
            self._links[before] = self._links_from(before)
        return self._links[before]

    def load(self, opens: int, order: Order) -> Load | None:
        """None if the order is not allowed."""
        rates, kept = self.rates, []
        spans: dict[int, tuple[float, float]] = {}
        before, cost, minutes, runs = opens, 0.0, 0.0, 0
        for product in order:
            link = self.links(before).get(product)
            if link is None:
                if product == before:
                    continue
                return None
            rate, (least, most) = rates[product], spans.get(product, _NO_SPAN)
            spans[product] = least + rate.least, most + rate.block
            cost += link[0]
            minutes += link[1]
            runs += product != before
            kept.append(product)
            before = product
        if runs > self.max_runs:
            return None
        if runs < self.max_runs and (carried := rates.get(opens)) and carried.pace:
            least, most = spans.get(opens, _NO_SPAN)
            spans[opens] = least, most + carried.block * carried.pace.may_repeat
            minutes += carried.pace.prep
        if self.onward not in (NONE, before):
            if (link := self.links(before).get(self.onward)) is None:
                return None
            cost += link[0]
        for product, units in self._pinned.items():
            if product in spans:
                spans[product] = max(units, spans[product][0]), max(units, spans[product][1])
            elif product in rates:
                return None
        return Load(tuple(kept), opens, before, cost, minutes, spans)

    def blocks(self, product: int, units: float) -> int:
        """The fewest blocks that hold so many units, and at least one."""
        return max(1, math.ceil(units / self.rates[product].block - 1e-6))

    def order_of(self, opens: int, runs: Sequence[Run]) -> Order:
        """The runs as blocks, without the one that is carried in and those that the lane cannot make."""
        order: list[int] = []
        for run in (run for run in runs if run.product in self.rates):
            count = self.blocks(run.product, run.size / self.view.indexed.products[run.product].unit)
            order += [run.product] * (count - (not order and run.product == opens))
        return tuple(order)

    def runs_of(self, load: Load, units: dict[int, float]) -> list[Run]:
        """Shares out each product's units among its runs, by the room that each has beyond its least."""
        blocks = [(load.opens, 0.0)] if load.opens in load.spans else []
        blocks += [(product, self.rates[product].least) for product in load.order]
        parts = [(product, [b[1] for b in run]) for product, run in itertools.groupby(blocks, lambda b: b[0])]
        left = {product: units[product] - sum(b[1] for b in blocks if b[0] == product) for product in units}
        runs = []
        for place in reversed(range(len(parts))):
            product, least = parts[place]
            rate = self.rates[product]
            count = sum(len(part[1]) for part in parts[: place + 1] if part[0] == product)
            share = len(least) / count if rate.block < math.inf else 1.0
            extra = max(0.0, left[product]) * share
            left[product] -= extra
            if (made := sum(least) + extra) > 1e-6:
                runs.append(Run(product, made * self.view.indexed.products[product].unit))
        return runs[::-1]

    def _rate(self, product: int) -> Rate:
        unit, line = self.view.indexed.products[product].unit, self.cell.line.index
        if not self.timed:
            terms = self.view.volume(line, product)
            assert terms is not None
            return Rate(terms.pace * unit, terms.least / unit, math.inf)
        pace = self.view.paced(line, product)
        gap = pace.gap(pace.longest)
        cleaning = pace.gap(pace.longest, tank_cleaned=True) - gap
        stretch = max(gap / pace.longest + cleaning / pace.tank_block, self.view.tank_stretch(line, product))
        head_start = (gap - pace.longest) / 2 + cleaning * (2 + self._hope) / 6
        if gap > pace.longest + pace.line_repeat:
            # The line waits for its tank, so a last lot that is part full takes as long as a least one.
            head_start -= (1 - self._hope) * pace.shortest**2 / pace.longest / 2
        block = pace.line_block if pace.may_repeat else pace.longest
        return Rate(
            stretch * unit / pace.speed,
            pace.round_up(pace.least_run) / unit,
            max(block * pace.speed, pace.round_up(pace.least_run)) / unit,
            head_start,
            pace,
        )

    def _links_from(self, before: int) -> dict[int, Link]:
        links = {}
        for product, rate in self.rates.items():
            pace = rate.pace
            if pace is None:
                terms = self.view.volume(self.cell.line.index, product)
                if terms and product != before:
                    links[product] = terms.setup_cost, terms.setup_minutes
            elif product != before:
                if move := self.view.move(self.cell, before, product):
                    links[product] = move.cost, move.minutes + move.wait - rate.head_start
            elif pace.line_clock.cleaning and pace.may_repeat:
                cost = pace.line_clock.costs + pace.tank_clock.costs + pace.repeat_cost
                gap = pace.gap(pace.longest, True, bool(pace.tank_clock.cleaning))
                links[product] = cost, gap - pace.longest - rate.head_start
        return links


def lanes_of(
    view: SizingView, records: Records, periods: range, free: Collection[CellKey], hope: float
) -> list[Lane]:
    """By line, then by period. With a `hope` of 0 a run takes as long as one of a random size would, and
    with 1 about as long as one of full lots."""
    lanes: list[Lane] = []
    for line in view.indexed.lines:
        lane, changes = None, False
        for period in periods:
            if cell := view.cells.get((line.index, period)):
                changes = (line.index, period) in free or (changes and not cell.fresh)
                lanes.append(lane := Lane(view, cell, records, lane, changes, hope))
        for later in view.indexed.timed_periods[periods.stop :] if lane else ():
            if view.cells[line.index, later.index].fresh:
                break
            if lane and (runs := records[line.index, later.index].runs):
                lane.onward = runs[0].product
                break
    return lanes
