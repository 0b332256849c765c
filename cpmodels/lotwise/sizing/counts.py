"""What a product's runs take in one cell, counted and not timed: lots, cleanings, filling and waiting.

The gaps between the lots of a run are grouped by the cleanings that they hold. A group takes at least the
sum of its line sides and the sum of its tank sides, and each clock allows so much per block. Every
schedule meets these rows, because they treat each run as if it started with both clocks reset.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.pace import Pace
from lotwise.sizing.runs import CellRecord
from lotwise.sizing.view import Cell, SizingView

_MOST_GRAINS_COUNTED = 400
"""Past this many grains in a cell, sizes are taken as continuous and rounded when lots are laid out."""


class Gaps(NamedTuple):
    """The gaps inside runs that hold the same cleanings: how many, and the filling and waits in them."""

    line_cleaned: bool
    tank_cleaned: bool
    number: int
    filling: int
    wait: Terms


@dataclass(slots=True)
class Counts:
    """The variables of one product in one cell."""

    pace: Pace
    filling: int
    """Minutes of filling."""
    lots: Terms = field(default_factory=list)
    """Empty where the number of lots changes neither time nor cost."""
    line_cleanings: Terms = field(default_factory=list)
    tank_cleanings: Terms = field(default_factory=list)
    minutes: Terms = field(default_factory=list)
    waits: Terms = field(default_factory=list)
    blocks: list[tuple[Terms, float]] = field(default_factory=list)
    """Whole numbers, each with the most filling that one of it allows."""


def _add_filling(model: Linear, pace: Pace, cost: float, most: float, grains_matter: bool) -> int:
    filling = model.number(cost * pace.speed, upper=most)
    grain = pace.lots.grain / pace.speed
    if grain and (grains_matter or most / grain <= _MOST_GRAINS_COUNTED):
        model.row([(filling, 1.0), (model.count(upper=math.floor(most / grain + 1e-7)), -grain)], 0, 0)
    return filling


class CountBuilder:
    """Adds a product's `Counts` to a model. `runs` is the variable that counts its runs in the cell."""

    def __init__(
        self,
        model: Linear,
        view: SizingView,
        cell: Cell,
        product: int,
        runs: int,
        record: CellRecord | None,
        fixed: bool,
    ) -> None:
        self.model, self.view, self.cell, self.product = model, view, cell, product
        self.runs, self.record, self.fixed = runs, record, fixed
        self.pace = view.paced(cell.line.index, product, cell.period.index)
        self.longest = min(self.pace.longest, cell.fill_minutes)

    def build(self, present: int, continued: int | None) -> Counts:
        """Takes the variables that say whether the line is set up for it, and continues it."""
        pace, cell, product = self.pace, self.cell, self.view.indexed.products[self.product]
        unit_cost = cell.line.rates[self.product].unit_cost / product.unit
        filling = _add_filling(self.model, pace, unit_cost, cell.fill_minutes, product.step is not None)
        counts = Counts(pace, filling, minutes=[(filling, 1.0)])
        self._fill_only_in_runs(filling, present, continued)
        if self._lots_matter():
            self._count_lots(counts)
        return counts

    def _fill_only_in_runs(self, filling: int, present: int, continued: int | None) -> None:
        model, pace = self.model, self.pace
        least_run = pace.least_run / pace.speed
        relief = [] if continued is None else [(continued, least_run - pace.shortest)]
        model.row([(filling, 1.0), (self.runs, -least_run), *relief], lower=0)
        model.row([(filling, 1.0), (present, -self.cell.fill_minutes)], upper=0)
        if not self.cell.fresh:
            model.row([(filling, 1.0), (self.runs, -self.cell.fill_minutes)], upper=0)
        if pinned := self.cell.pinned.get(self.product):
            model.lower[filling] = min(pinned / pace.speed, model.upper[filling]) * (1 - 1e-9)

    def _lots_matter(self) -> bool:
        pace, cell = self.pace, self.cell
        if cell.line.partners or cell.max_lots < math.inf or pace.line_clock.cleaning:
            return True
        splits_freely = 2 * pace.lots.low <= pace.lots.high + pace.lots.grain
        free = splits_freely and pace.may_repeat and not (pace.line_repeat or pace.repeat_cost)
        return not free and pace.longest < cell.fill_minutes

    def _count_lots(self, counts: Counts) -> None:
        model, pace = self.model, self.pace
        last_filling = self._filling_of(self.runs)
        groups = [
            self._add_gaps(line_cleaned, tank_cleaned)
            for line_cleaned, tank_cleaned in itertools.product(
                (False, True)[: 1 + bool(pace.line_clock.cleaning)],
                (False, True)[: 1 + bool(pace.tank_clock.cleaning)],
            )
            if pace.may_repeat
        ]
        model.row([(counts.filling, -1.0), (last_filling, 1.0), *((g.filling, 1.0) for g in groups)], 0, 0)
        counts.lots = [(self.runs, 1.0), *((group.number, 1.0) for group in groups)]
        counts.blocks.append((counts.lots, self.longest))
        counts.line_cleanings = [(group.number, 1.0) for group in groups if group.line_cleaned]
        counts.tank_cleanings = [(group.number, 1.0) for group in groups if group.tank_cleaned]
        for group in groups:
            counts.minutes.append((group.number, pace.line_work(group.line_cleaned)))
            counts.waits += group.wait
        if groups:
            most = self.cell.minutes / pace.gap(pace.shortest) + 1
            model.row([*((g.number, 1.0) for g in groups), (self.runs, -math.floor(most))], upper=0)
        if pace.line_clock.cleaning:
            self._clean_line_before_its_clock_runs_out(counts, groups, last_filling)
        if pace.tank_clock.cleaning:
            self._clean_tank_before_its_clock_runs_out(counts, groups, last_filling)

    def _filling_of(self, lots: int) -> int:
        filling = self.model.number()
        self.model.row([(filling, 1.0), (lots, -self.pace.shortest)], lower=0)
        self.model.row([(filling, 1.0), (lots, -self.longest)], upper=0)
        return filling

    def _add_gaps(self, line_cleaned: bool, tank_cleaned: bool) -> Gaps:
        model, pace = self.model, self.pace
        had = self.record.gaps[self.product, line_cleaned, tank_cleaned] if self.record else None
        cost = pace.repeat_cost + line_cleaned * pace.line_clock.costs + tank_cleaned * pace.tank_clock.costs
        most = math.floor(self.cell.minutes / pace.gap(pace.shortest, line_cleaned, tank_cleaned) + 1e-7)
        number = (
            model.count(cost, had, had) if self.fixed and had is not None else model.count(cost, 0, most, had)
        )
        filling = self._filling_of(number)
        behind = pace.tank_work(tank_cleaned) - pace.line_work(line_cleaned)
        wait: Terms = []
        if behind > min(pace.shortest, pace.buffer):
            if pace.buffer <= pace.shortest:
                wait = [(number, behind - pace.buffer)]
            elif self.longest <= min(behind, pace.buffer):
                wait = [(number, behind), (filling, -1.0)]
            else:
                wait = [(model.number(), 1.0)]
                model.row([*wait, (number, -behind), (filling, 1.0)], lower=0)
                if pace.buffer < min(behind, self.longest):
                    model.row([*wait, (number, pace.buffer - behind)], lower=0)
        return Gaps(line_cleaned, tank_cleaned, number, filling, wait)

    def _whole_gaps(self, group: Gaps) -> Terms:
        return [(group.filling, 1.0), (group.number, self.pace.line_work(group.line_cleaned)), *group.wait]

    def _clean_line_before_its_clock_runs_out(
        self, counts: Counts, groups: list[Gaps], last_filling: int
    ) -> None:
        pace, blocks = self.pace, [(self.runs, 1.0), *counts.line_cleanings]
        self._limit_blocks(counts, blocks, pace.line_block, pace.line_block_lots)
        if pace.line_clock.minutes < math.inf:
            on_clock = [(last_filling, 1.0)]
            for group in groups:
                on_clock += [(group.filling, 1.0)] if group.line_cleaned else self._whole_gaps(group)
            self.model.row([*on_clock, *scaled(blocks, -pace.line_clock.minutes)], upper=0)

    def _clean_tank_before_its_clock_runs_out(
        self, counts: Counts, groups: list[Gaps], last_filling: int
    ) -> None:
        pace, blocks = self.pace, [(self.runs, 1.0), *counts.tank_cleanings]
        self._limit_blocks(counts, blocks, pace.tank_block, pace.tank_block_lots)
        if pace.tank_clock.minutes < math.inf:
            on_clock = scaled(blocks, pace.prep - pace.tank_clock.minutes)
            on_clock += [
                term for group in groups if not group.tank_cleaned for term in self._whole_gaps(group)
            ]
            if pace.buffer > pace.shortest:
                self.model.row(on_clock, upper=0)
            if pace.buffer < self.longest:
                last_lots = [(last_filling, 1.0), *((g.filling, 1.0) for g in groups if g.tank_cleaned)]
                self.model.row([*on_clock, *last_lots, *scaled(blocks, -pace.buffer)], upper=0)

    def _limit_blocks(self, counts: Counts, blocks: Terms, filling: float, lots: float) -> None:
        if filling < self.cell.fill_minutes:
            self.model.row([(counts.filling, 1.0), *scaled(blocks, -filling)], upper=0)
            counts.blocks.append((blocks, filling))
        if lots < self.cell.minutes / self.pace.gap(self.pace.shortest) + 1:
            self.model.row([*counts.lots, *scaled(blocks, -lots)], upper=0)
