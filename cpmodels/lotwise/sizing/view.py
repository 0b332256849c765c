"""The plant as lot sizing sees it: a cell for each line and period, a pace for each run, a move between runs.

There are two views. The relaxed one never overstates a time or a cost, so that a model built on it gives a
lower bound. The other one aims at plans that fit.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict

from lotwise.domain.indexed import (
    NONE,
    IndexedPeriod,
    IndexedPin,
    IndexedProblem,
    IndexedProduct,
    IndexedResource,
    Setup,
    merged,
)
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rules.lot_limits import VolumeTerms, volume_terms
from lotwise.sizing.cells import Cell, CellKey, Move
from lotwise.sizing.groups import connected, own_tanks
from lotwise.sizing.lot_sizes import LotSizes, opening_size
from lotwise.sizing.pace import Clock, Pace

__all__ = ["Cell", "CellKey", "Move", "SizingView"]

_NOTHING = Setup(0.0, 0.0, False)


class SizingView:
    """The relaxed view has a pace for each speed factor. The other has one, and scales the cell's minutes."""

    def __init__(self, indexed: IndexedProblem, *, relaxed: bool) -> None:
        self.indexed = indexed
        self.relaxed = relaxed
        self.groups = connected(indexed, by_equipment=False)
        """The sets of tanks and lines that pipes connect."""
        self.teams = connected(indexed, by_equipment=True)
        """The sets that pipes or equipment connect."""
        self.tank_of: dict[int, IndexedResource] = {}
        """The tank that works in step with a line. The tanks of the other lines are pooled."""
        for group in self.groups:
            self.tank_of |= own_tanks(indexed, group, relaxed=relaxed)
        self._paces: dict[tuple[int, int, float], Pace | None] = {}
        self._volumes: dict[tuple[int, int, float], VolumeTerms | None] = {}
        self._moves: dict[tuple[int, int, int], Move | None] = {}
        self._entries: dict[tuple[int, int], float] = {}
        self._products: dict[tuple[int, float], list[int]] = {}
        self._lot_sizes = LotSizes(indexed)
        self._speeds = [
            list({self._factor(line.index, p.index): p.index for p in indexed.timed_periods}.values())
            for line in indexed.lines
        ]
        """By line: a period for each of its speeds."""
        self.frozen: dict[tuple[int, int], float] = defaultdict(float)
        """The size of the frozen lots and of those under way, by (product, period)."""
        self.frozen_sizes: dict[tuple[int, int, int], float] = defaultdict(float)
        """The size of the frozen lots by (line, period, product)."""
        self.frozen_ends: dict[tuple[int, int], list[tuple[float, float]]] = defaultdict(list)
        """The (end minute, size) of each lot in `frozen`."""
        self.frozen_cost = 0.0
        self.cells: dict[CellKey, Cell] = {}
        for line in indexed.lines:
            self._add_cells(line)
        for product in indexed.products:
            for end, period, units in product.under_way:
                self.frozen[product.index, period] += units * product.unit
                self.frozen_ends[product.index, period].append((end, units * product.unit))

    def pace(self, line: int, product: int, period: int = NONE) -> Pace | None:
        """None if the line cannot make the product, or has no stretch of time that fits a lot of it."""
        key = line, product, self._factor(line, period)
        if key not in self._paces:
            self._paces[key] = self._pace(self.indexed.lines[line], self.indexed.products[product], key[2])
        return self._paces[key]

    def paced(self, line: int, product: int, period: int = NONE) -> Pace:
        """The pace of a product that is among the cell's `products`."""
        pace = self.pace(line, product, period)
        assert pace is not None
        return pace

    def tanks(self, line: int) -> list[IndexedResource]:
        """The tanks that the line draws from."""
        if own := self.tank_of.get(line):
            return [own]
        return [self.indexed.resources[index] for index in self.indexed.lines[line].partners]

    def tank_stretch(self, line: int, product: int) -> float:
        """The minutes that a minute of filling takes if the line waits for its share of pooled tanks."""
        if line in self.tank_of or not self.indexed.lines[line].partners:
            return 0.0
        item, pace = self.indexed.products[product], self.paced(line, product)
        group = next(group for group in self.groups if line in group)
        tanks = sum(index >= len(self.indexed.lines) for index in group)
        able = max(1, sum(tank.may_hold(item) for tank in self.tanks(line)))
        turn = item.prep_minutes(pace.lots.high) + item.rest + max(0.0, pace.longest - pace.buffer)
        return turn / pace.longest / min(able, tanks / (len(group) - tanks))

    def volume(self, line: int, product: int, period: int = NONE) -> VolumeTerms | None:
        """What the product takes on the line where a period is sized only. None if it cannot be made."""
        key = line, product, self._factor(line, period)
        if key not in self._volumes:
            indexed, period = self.indexed, period if self.relaxed else NONE
            self._volumes[key] = volume_terms(indexed, indexed.lines[line], indexed.products[product], period)
        return self._volumes[key]

    def products(self, key: CellKey) -> list[int]:
        """What a cell can make."""
        line, period = key
        rates = self.indexed.lines[line].rates
        if self.indexed.periods[period].sized_only:
            return [product for product in sorted(rates) if self.volume(line, product, period)]
        speed = line, self._factor(line, period)
        if speed not in self._products:
            self._products[speed] = [p for p in sorted(rates) if self.pace(line, p, period)]
        return self._products[speed]

    def made_on(self, line: int) -> set[int]:
        """What the line can make in some timed period."""
        return {product for period in self._speeds[line] for product in self.products((line, period))}

    def move(self, cell: Cell, before: int, after: int) -> Move | None:
        """From `NONE`, the cell's startup or the line's very first lot. None if it is forbidden."""
        if before == NONE:
            return self._opening(cell, after)
        key = cell.line.index, before, after
        if key not in self._moves:
            self._moves[key] = self._move(cell.line, before, after)
        return self._moves[key]

    def least_entry(self, cell: Cell, product: int) -> float:
        """The cost of the cheapest move into the product from another that the line makes."""
        key = cell.line.index, product
        if key not in self._entries:
            moves = (self.move(cell, other, product) for other in self.made_on(key[0]) if other != product)
            self._entries[key] = min((move.cost for move in moves if move), default=math.inf)
        return self._entries[key]

    def first_prep(self, line: int, period: IndexedPeriod, product: int) -> float:
        """The minutes of prep and rest that lie in the period before its first lot of the product."""
        tanks, item = self.tanks(line), self.indexed.products[product]
        if not tanks or (period.start > 0 and self._prepares_ahead(tanks)):
            return 0.0
        if period.start == 0 and any(opening_size(tank, item.recipe) for tank in tanks):
            return 0.0
        return self._prep(line, item)

    def _prepares_ahead(self, tanks: list[IndexedResource]) -> bool:
        return self.indexed.continuous or any(tank.holds_over for tank in tanks)

    def _factor(self, line: int, period: int) -> float:
        return self.indexed.lines[line].factors.get(period, 1.0) if self.relaxed else 1.0

    def _prep(self, line: int, product: IndexedProduct) -> float:
        """The working minutes of prep and rest: the least for a bound, else those of a likely batch."""
        if product.prep_speed == math.inf and not product.rest:
            return product.prep
        tanks, size = self.tanks(line), product.min_lot
        if not self.relaxed:
            most = min(product.max_lot, max(tank.capacity for tank in tanks))
            size = max(size, min(most, max(product.demand) * product.unit))
        rests_in_downtime = self.relaxed and any(tank.holds_over for tank in tanks)
        return product.prep_minutes(size) + (0.0 if rests_in_downtime else product.rest)

    def _move(self, line: IndexedResource, before: int, after: int) -> Move | None:
        on_line = self.indexed.changeover(line, before, after) or _NOTHING
        tank = self.tank_of.get(line.index)
        in_tank = (tank and self.indexed.changeover(tank, before, after)) or _NOTHING
        if on_line.forbidden or in_tank.forbidden:
            return None
        wait = 0.0
        if tank:
            paces = (self.pace(line.index, before, period) for period in self._speeds[line.index])
            hidden = max((min(last.longest, last.buffer) for last in paces if last), default=0.0)
            prep = self._prep(line.index, self.indexed.products[after])
            wait = max(0.0, in_tank.minutes + prep - on_line.minutes - hidden)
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
        tanks = self.tanks(line.index)
        in_tank = min((tank.startup if tank.starts_up(period) else None) or _NOTHING for tank in tanks)
        early = self._prepares_ahead(tanks) if cell.period.start > 0 else any(t.opening_batch for t in tanks)
        ready = self.first_prep(line.index, cell.period, product) + (0.0 if early else in_tank.minutes)
        cost = on_line.cost + (in_tank.cost if line.index in self.tank_of else 0.0)
        return Move(on_line.minutes, max(0.0, ready - on_line.minutes), cost, True, True)

    def _pace(self, line: IndexedResource, product: IndexedProduct, factor: float) -> Pace | None:
        if (rate := line.rates.get(product.index)) is None:
            return None
        own, tanks, speed = self.tank_of.get(line.index), self.tanks(line.index), rate.speed * factor
        if self.relaxed:
            lots = self._lot_sizes.any_lots(line, product, tanks, speed)
        else:
            # Sizing proposes whole batches, and leaves it to the search in time to share them.
            fastest = speed * max([1.0, *line.factors.values()])
            lots = (
                self._lot_sizes.whole_batches(line, product, tanks, speed)
                or self._lot_sizes.whole_batches(line, product, tanks, fastest)
                or self._lot_sizes.any_lots(line, product, tanks, fastest)
            )
        if lots is None:
            return None
        on_line = self.indexed.changeover(line, product.index, product.index) or _NOTHING
        in_tank = (own and self.indexed.changeover(own, product.index, product.index)) or _NOTHING
        prep = self._prep(line.index, product) if own else 0.0
        if own and not self.relaxed:
            # A likely batch may be too large for the tank's clock, which every lot of a pace must fit.
            prep = min(prep, max(0.0, own.clock_minutes - max(0.0, lots.high - line.buffer) / speed))
        return Pace(
            speed=speed,
            lots=lots,
            least_run=max(lots.low, lots.ceil(rate.min_run)),
            buffer=line.buffer / speed,
            line_clock=Clock.of(line),
            line_repeat=on_line.minutes,
            repeat_cost=on_line.cost + in_tank.cost,
            may_repeat=not (on_line.forbidden or in_tank.forbidden),
            prep=prep,
            tank_clock=Clock.of(own) if own else Clock(),
            tank_repeat=in_tank.minutes,
        )

    def _add_cells(self, line: IndexedResource) -> None:
        indexed, frozen_until = self.indexed, self.indexed.frozen_until
        pins = [pin for pin in indexed.pins if pin.line == line.index]
        if self.relaxed and indexed.continuous and any(map(self._ends_with_its_period, pins)):
            # Such a lot may count in either period. Without its pins the line can do no less.
            pins, frozen_until = [], 0.0
        frozen = [pin for pin in pins if pin.fill < frozen_until]
        free_from = self._end(frozen[-1]) if frozen else 0.0
        overhang = self._overhang(line) if indexed.continuous else 0.0
        for period in indexed.periods[frozen[-1].period if frozen else 0 :]:
            done = [pin for pin in frozen if pin.period == period.index]
            start = min(free_from, period.end) if done else period.start
            cell = self.cells[line.index, period.index] = self._cell(line, period, start, frozen_until)
            if done:
                runs = len(list(itertools.groupby(pin.product for pin in done)))
                cell.fresh, cell.resumes = False, done[-1].product
                cell.max_runs = max(0, cell.max_runs - runs + self.relaxed)
                cell.max_lots = max(0, cell.max_lots - len(done))
            elif overhang and (self.relaxed or self._is_too_short(cell)):
                cell.borrow(min(overhang, line.working_minutes(free_from, period.start)))
                cell.first_fill = max(free_from, frozen_until)
        for pin in pins[len(frozen) :]:
            pinned = self.cells[line.index, pin.period].pinned
            pinned[pin.product] = pinned.get(pin.product, 0.0) + pin.size
        self._add_frozen(line, frozen)

    def _add_frozen(self, line: IndexedResource, frozen: list[IndexedPin]) -> None:
        indexed, last, last_period = self.indexed, line.initial_product, NONE
        for pin in frozen:
            self.frozen[pin.product, pin.period] += pin.size
            self.frozen_sizes[line.index, pin.period, pin.product] += pin.size
            self.frozen_ends[pin.product, pin.period].append((self._end(pin), pin.size))
            self.frozen_cost += (
                pin.size / indexed.products[pin.product].unit * line.rates[pin.product].unit_cost
            )
            for resource in filter(None, (line, self.tank_of.get(line.index))):
                starts = pin.period != last_period and resource.starts_up(pin.period)
                setup = resource.startup if starts else indexed.changeover(resource, last, pin.product)
                self.frozen_cost += setup.cost if setup else 0.0
            last, last_period = pin.product, pin.period

    def _end(self, pin: IndexedPin) -> float:
        return self.indexed.lines[pin.line].fill_end(pin.product, pin.period, pin.size, pin.fill)

    def _ends_with_its_period(self, pin: IndexedPin) -> bool:
        period, end = self.indexed.periods[pin.period], self._end(pin)
        return min(period.end - end, end - period.start) <= MINUTE_TOLERANCE

    def _overhang(self, line: IndexedResource) -> float:
        """The most that a period's first lot and its changeover can take of earlier periods."""
        fill = max((self.paced(line.index, p).longest for p in self.made_on(line.index)), default=0.0)
        setups = [
            entry.minutes
            for table in self.indexed.problem.plant.changeover_tables
            if table.id == line.table
            for entry in (*table.product_entries, *table.recipe_entries, table.fallback)
            if entry
        ]
        return fill + max(setups, default=0.0)

    def _is_too_short(self, cell: Cell) -> bool:
        """Whether some product's least run does not fit the period."""
        paces = (self.paced(cell.line.index, product) for product in self.made_on(cell.line.index))
        return any(pace.least_run / pace.speed > cell.fill_minutes for pace in paces)

    def _cell(self, line: IndexedResource, period: IndexedPeriod, start: float, frozen_until: float) -> Cell:
        own, tanks = self.tank_of.get(line.index), self.tanks(line.index)
        anyone = merged(span for resource in (line, *tanks) for span in resource.windows(start, period.end))
        made = [p for p in line.rates if self.indexed.products[p].has_prep] if tanks else []
        lead = min((self.first_prep(line.index, period, product) for product in made), default=0.0)
        if period.start == 0 and any(tank.opening_batch for tank in tanks):
            lead = 0.0
        first_fill = max(start, frozen_until, period.start + (0.0 if period.sized_only else lead))
        cell = Cell(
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
            first_fill=first_fill,
        )
        if not self.relaxed and period.index in line.factors:
            cell.scale(line.factors[period.index])
        return cell
