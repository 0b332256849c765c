"""The plant as lot sizing sees it: a cell for each line and period, a pace for each run, a move between runs.

There are two views. The relaxed one never overstates a time or a cost, so that a model built on it gives a
lower bound. The other one aims at plans that fit.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import (
    NONE,
    IndexedPeriod,
    IndexedProblem,
    IndexedProduct,
    IndexedResource,
    Setup,
    merged,
)
from lotwise.rules.lot_limits import LotRange, VolumeTerms, lot_range, volume_terms
from lotwise.sizing.pace import Clock, Pace

CellKey = tuple[int, int]
"""A line and a period."""

_NOTHING = Setup(0.0, 0.0, False)


class Move(NamedTuple):
    """What lies between two runs, or before a period's first."""

    minutes: float
    wait: float
    """How much longer the line waits for its tank."""
    cost: float
    resets_line: bool
    resets_tank: bool
    tank_minutes: float = 0.0


@dataclass(slots=True)
class Cell:
    """What is left of a line's period after its frozen lots."""

    line: IndexedResource
    period: IndexedPeriod
    start: float
    fresh: bool
    """Whether it opens with a startup, so that nothing carries into it."""
    minutes: float
    """In which the line or one of its tanks can work."""
    line_minutes: float
    overtime: float
    """The last so many of the line's minutes cost overtime."""
    fill_minutes: float
    max_runs: float
    max_lots: float
    resumes: int | None = None
    """The product of the frozen lot that it follows."""
    pinned: dict[int, float] = field(default_factory=dict)
    """Sizes by product that its other pins ask for."""


class SizingView:
    def __init__(self, indexed: IndexedProblem, *, relaxed: bool) -> None:
        self.indexed = indexed
        self.relaxed = relaxed
        self.groups = _groups(indexed, by_equipment=False)
        self.teams = _groups(indexed, by_equipment=True)
        self.tank_of: dict[int, IndexedResource] = {}
        """The tank that works in step with a line. The tanks of the other lines are pooled."""
        for group in self.groups:
            self.tank_of |= self._pair(group)
        self._paces: dict[tuple[int, int], Pace | None] = {}
        self._volumes: dict[tuple[int, int], VolumeTerms | None] = {}
        self._moves: dict[tuple[int, int, int], Move | None] = {}
        self._products: dict[int, list[int]] = {}
        self._longest = [_longest_window(indexed, resource) for resource in indexed.resources]
        self.frozen: dict[tuple[int, int], float] = defaultdict(float)
        """The size of the frozen lots by (product, period)."""
        self.frozen_sizes: dict[tuple[int, int, int], float] = defaultdict(float)
        self.frozen_cost = 0.0
        self.cells: dict[CellKey, Cell] = {}
        for line in indexed.lines:
            self._add_cells(line)

    def pace(self, line: int, product: int) -> Pace | None:
        """None if the line cannot make the product, or has no stretch of time that fits a lot of it."""
        if (line, product) not in self._paces:
            self._paces[line, product] = self._pace(self.indexed.lines[line], self.indexed.products[product])
        return self._paces[line, product]

    def paced(self, line: int, product: int) -> Pace:
        pace = self.pace(line, product)
        assert pace is not None
        return pace

    def tank_stretch(self, line: int, product: int) -> float:
        """The minutes that a minute of filling takes if the line waits for its share of pooled tanks."""
        partners = self.indexed.lines[line].partners
        if not partners or line in self.tank_of:
            return 0.0
        group, pace = next(group for group in self.groups if line in group), self.paced(line, product)
        tanks = sum(index >= len(self.indexed.lines) for index in group)
        turn = self.indexed.products[product].prep + max(0.0, pace.longest - pace.buffer)
        return turn / pace.longest / min(len(partners), tanks / (len(group) - tanks))

    def volume(self, line: int, product: int) -> VolumeTerms | None:
        if (line, product) not in self._volumes:
            terms = volume_terms(self.indexed, self.indexed.lines[line], self.indexed.products[product])
            self._volumes[line, product] = terms
        return self._volumes[line, product]

    def products(self, key: CellKey) -> list[int]:
        """What a cell can make."""
        line, period = key
        if self.indexed.periods[period].sized_only:
            return [
                product for product in sorted(self.indexed.lines[line].rates) if self.volume(line, product)
            ]
        if line not in self._products:
            self._products[line] = [p for p in sorted(self.indexed.lines[line].rates) if self.pace(line, p)]
        return self._products[line]

    def move(self, cell: Cell, before: int, after: int) -> Move | None:
        """From `NONE`, the cell's startup or the line's very first lot. None if it is forbidden."""
        if before == NONE:
            return self._opening(cell, after)
        key = cell.line.index, before, after
        if key not in self._moves:
            self._moves[key] = self._move(cell.line, before, after)
        return self._moves[key]

    def _move(self, line: IndexedResource, before: int, after: int) -> Move | None:
        on_line = self.indexed.changeover(line, before, after) or _NOTHING
        tank = self.tank_of.get(line.index)
        in_tank = (tank and self.indexed.changeover(tank, before, after)) or _NOTHING
        if on_line.forbidden or in_tank.forbidden:
            return None
        wait = 0.0
        if tank:
            last = self.pace(line.index, before)
            hidden = min(last.longest, last.buffer) if last else 0.0
            wait = max(0.0, in_tank.minutes + self.indexed.products[after].prep - on_line.minutes - hidden)
        return Move(
            on_line.minutes,
            wait,
            on_line.cost + in_tank.cost,
            on_line.resets,
            in_tank.resets,
            in_tank.minutes,
        )

    def _opening(self, cell: Cell, product: int) -> Move:
        line, period = cell.line, cell.period.index
        on_line = (line.startup if cell.fresh else None) or _NOTHING
        if not line.partners:
            return Move(on_line.minutes, 0.0, on_line.cost, True, True)
        own = self.tank_of.get(line.index)
        tanks = [own] if own else [self.indexed.resources[index] for index in line.partners]
        in_tank = min((tank.startup if tank.starts_up(period) else None) or _NOTHING for tank in tanks)
        wait = max(0.0, in_tank.minutes + self.indexed.products[product].prep - on_line.minutes)
        return Move(on_line.minutes, wait, on_line.cost + (in_tank.cost if own else 0.0), True, True)

    def _pace(self, line: IndexedResource, product: IndexedProduct) -> Pace | None:
        own = self.tank_of.get(line.index)
        lots = lot_range(self.indexed, line, product, own)
        if lots is None:
            return None
        rate = line.rates[product.index]
        buffer = line.buffer / rate.speed
        longest = min(line.clock_minutes, self._longest[line.index])
        if line.partners:
            tanks = [own.index] if own else line.partners
            stay = max(min(self.indexed.resources[tank].clock_minutes, self._longest[tank]) for tank in tanks)
            longest = min(longest, stay - product.prep + buffer) if stay >= product.prep - 1e-9 else 0.0
        high = min(lots.high, lots.floor(longest * rate.speed))
        if high < lots.low * (1 - 1e-9):
            return None
        on_line = self.indexed.changeover(line, product.index, product.index) or _NOTHING
        in_tank = (own and self.indexed.changeover(own, product.index, product.index)) or _NOTHING
        return Pace(
            speed=rate.speed,
            lots=LotRange(lots.low, max(high, lots.low), lots.grain),
            least_run=max(lots.low, lots.ceil(rate.min_run)),
            buffer=buffer,
            line_clock=Clock.of(line),
            line_repeat=on_line.minutes,
            repeat_cost=on_line.cost + in_tank.cost,
            may_repeat=not (on_line.forbidden or in_tank.forbidden),
            prep=product.prep if own else 0.0,
            tank_clock=Clock.of(own) if own else Clock(),
            tank_repeat=in_tank.minutes,
        )

    def _pair(self, group: list[int]) -> dict[int, IndexedResource]:
        lines = [self.indexed.resources[index] for index in group if self.indexed.resources[index].is_line]
        tanks = [
            self.indexed.resources[index] for index in group if not self.indexed.resources[index].is_line
        ]
        if len(lines) != len(tanks):
            return {}
        if len(lines) == 1:
            return {lines[0].index: tanks[0]} if not self.relaxed or self._in_step(lines[0], tanks[0]) else {}
        if self.relaxed or len({tank.capacity for tank in tanks}) > 1:
            return {}
        line_of: dict[int, IndexedResource] = {}

        def seat(line: IndexedResource, seen: set[int]) -> bool:
            for tank in sorted(line.partners, key=lambda index: index in line_of):
                if tank not in seen and (tank not in line_of or seat(line_of[tank], seen | {tank})):
                    line_of[tank] = line
                    return True
                seen.add(tank)
            return False

        if not all(seat(line, set()) for line in lines):
            return {}
        return {line.index: self.indexed.resources[tank] for tank, line in line_of.items()}

    def _in_step(self, line: IndexedResource, tank: IndexedResource) -> bool:
        """Whether the tank starts up and changes over exactly when its line does."""
        if any(line.starts_up(period) != tank.starts_up(period) for period in (0, 1)):
            return False
        return line.starts_up(0) or line.initial_product == tank.initial_product

    def _add_cells(self, line: IndexedResource) -> None:
        indexed = self.indexed
        pins = [pin for pin in indexed.pins if pin.line == line.index]
        frozen = [pin for pin in pins if pin.fill < indexed.frozen_until]
        for period in indexed.periods[frozen[-1].period if frozen else 0 :]:
            done = [pin for pin in frozen if pin.period == period.index]
            start = (
                done[-1].fill + done[-1].size / line.rates[done[-1].product].speed if done else period.start
            )
            cell = self.cells[line.index, period.index] = self._cell(line, period, min(start, period.end))
            if done:
                runs = len(list(itertools.groupby(pin.product for pin in done)))
                cell.fresh, cell.resumes = False, done[-1].product
                cell.max_runs = max(0, cell.max_runs - runs + self.relaxed)
                cell.max_lots = max(0, cell.max_lots - len(done))
        for pin in pins[len(frozen) :]:
            pinned = self.cells[line.index, pin.period].pinned
            pinned[pin.product] = pinned.get(pin.product, 0.0) + pin.size
        last, last_period = line.initial_product, NONE
        for pin in frozen:
            self.frozen[pin.product, pin.period] += pin.size
            self.frozen_sizes[line.index, pin.period, pin.product] += pin.size
            self.frozen_cost += (
                pin.size / indexed.products[pin.product].unit * line.rates[pin.product].unit_cost
            )
            for resource in filter(None, (line, self.tank_of.get(line.index))):
                starts = pin.period != last_period and resource.starts_up(pin.period)
                setup = resource.startup if starts else indexed.changeover(resource, last, pin.product)
                self.frozen_cost += setup.cost if setup else 0.0
            last, last_period = pin.product, pin.period

    def _cell(self, line: IndexedResource, period: IndexedPeriod, start: float) -> Cell:
        own = self.tank_of.get(line.index)
        crew = [line, *([own] if own else (self.indexed.resources[index] for index in line.partners))]
        anyone = merged(window for resource in crew for window in resource.windows(start, period.end))
        preps = [self.indexed.products[product].prep for product in line.rates] if line.partners else []
        first_fill = max(
            start, self.indexed.frozen_until, period.start + min(filter(None, preps), default=0.0)
        )
        return Cell(
            line=line,
            period=period,
            start=start,
            fresh=line.starts_up(period.index),
            minutes=sum(end - begin for begin, end in anyone),
            line_minutes=line.working_minutes(start, period.end),
            overtime=line.working_minutes(max(start, line.overtime_start(period)), period.end),
            fill_minutes=line.working_minutes(first_fill, period.end),
            max_runs=line.run_cap(period),
            max_lots=min(line.max_lots, own.max_lots if own else math.inf),
        )


def _longest_window(indexed: IndexedProblem, resource: IndexedResource) -> float:
    windows = (
        window for period in indexed.timed_periods for window in resource.windows(period.start, period.end)
    )
    return max((end - start for start, end in windows), default=0.0)


def _groups(indexed: IndexedProblem, *, by_equipment: bool) -> list[list[int]]:
    """The sets of tanks and lines that touch, each with at least one line."""
    touches = {resource.index: set(resource.partners) for resource in indexed.resources}
    for equipment in range(len(indexed.equipment) if by_equipment else 0):
        users = [
            r.index
            for r in indexed.resources
            if equipment in (*r.prep_equipment, *r.changeover_equipment, *r.cleaning_equipment)
        ]
        for first, second in itertools.pairwise(users):
            touches[first].add(second)
            touches[second].add(first)
    groups, seen = [], set()
    for line in indexed.lines:
        if line.index not in seen:
            group = [line.index]
            seen.add(line.index)
            for member in group:
                group += sorted(touches[member] - seen)
                seen |= touches[member]
            groups.append(sorted(group))
    return groups
