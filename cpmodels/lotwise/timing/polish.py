"""Settles sizes and times exactly. Lots, their order, tanks, cleanings and shifts stay as they are."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedProduct, IndexedResource
from lotwise.milp.linear import Linear, Solver, Terms, Values, scaled
from lotwise.milp.stock import Level, add_stock, breach
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step, equipment_for
from lotwise.plan.price import breach_penalty
from lotwise.plan.windows import Windows
from lotwise.rules.lot_limits import LotRange, lot_range, volume_terms


class Amount(NamedTuple):
    """Variables and a constant. What a plan holds fixed has no variables."""

    terms: Terms
    constant: float = 0.0

    def plus(self, other: Amount | float, factor: float = 1.0) -> Amount:
        if isinstance(other, Amount):
            return Amount(self.terms + scaled(other.terms, factor), self.constant + factor * other.constant)
        return Amount(self.terms, self.constant + factor * other)

    def value(self, values: Values) -> float:
        return self.constant + sum(values[variable] * weight for variable, weight in self.terms)


@dataclass(slots=True)
class _Lot:
    planned: PlannedLot
    speed: float
    filling: Amount
    fill: Amount
    prep: Amount
    line_steps: list[Amount]
    tank_steps: list[Amount]
    limits: LotRange | None


def polish(
    indexed: IndexedProblem,
    plan: Plan,
    *,
    cells: Collection[tuple[int, int]] | None = None,
    seconds: float = 10.0,
    penalty: float | None = None,
    windows: Sequence[Windows] | None = None,
) -> Plan | None:
    """Only the (line, period) `cells` change, if given. None if no sizes and times fit the structure."""
    windows = windows or [Windows(indexed, resource) for resource in indexed.resources]
    return _Polisher(indexed, plan, cells, penalty or breach_penalty(indexed), windows).solve(seconds)


class _Polisher:
    def __init__(
        self,
        indexed: IndexedProblem,
        plan: Plan,
        cells: Collection[tuple[int, int]] | None,
        penalty: float,
        windows: Sequence[Windows],
    ) -> None:
        self.indexed, self.plan, self.cells, self.penalty, self.windows = (
            indexed,
            plan,
            cells,
            penalty,
            windows,
        )
        self.model = Linear()
        self.timing: dict[int, float] = {}
        """The second objective: fills early, and what serves them late."""
        self.bookings: list[list[tuple[float, float, Amount]]] = [[] for _ in indexed.equipment]
        self.sizes: dict[tuple[int, int, int], Amount] = defaultdict(lambda: Amount([]))
        self.lots = [self._add_lot(lot) for lot in plan.lots]
        on: dict[int, list[_Lot]] = defaultdict(list)
        for lot in self.lots:
            on[lot.planned.line].append(lot)
            on[lot.planned.tank].append(lot)
        for resource in indexed.resources:
            if indexed.equipment or any(
                lot.prep.terms or lot.fill.terms or lot.limits is None for lot in on[resource.index]
            ):
                self._add_resource(resource, on[resource.index])
        self._keep_the_order_on_equipment()
        self._add_volumes()
        self._add_stock()

    def _free(self, line: int, period: int) -> bool:
        return self.cells is None or (line, period) in self.cells

    def _at_most(self, small: Amount, large: Amount | float) -> None:
        difference = small.plus(large, -1.0)
        if difference.terms:
            self.model.row(difference.terms, upper=-difference.constant)

    def _time(
        self, resource: IndexedResource, start: float, minutes: float, free: bool, pull: float
    ) -> Amount:
        """The start of something that stays in the window that holds it now."""
        if not free:
            return Amount([], start)
        opens, closes = self.windows[resource.index].around(start, start + minutes)
        variable = self.model.number(lower=opens, upper=max(opens, closes - minutes * (pull < 0)))
        self.timing[variable] = pull
        return Amount([(variable, 1.0)])

    def _add_lot(self, lot: PlannedLot) -> _Lot:
        indexed, model = self.indexed, self.model
        line, product = indexed.lines[lot.line], indexed.products[lot.product]
        tank = indexed.resources[lot.tank] if lot.tank != NONE else None
        speed, free = line.rates[lot.product].speed, self._free(lot.line, lot.period)
        moves = free and not lot.pinned
        limits = lot_range(indexed, line, product, tank) if moves else LotRange(lot.size, lot.size, 0.0)
        filling = Amount([], lot.size / speed)
        if moves and limits:
            filling = self._size(
                limits, limits.low, lot.size, line.rates[lot.product].unit_cost / product.unit, speed
            )
        key = lot.line, lot.period, lot.product
        self.sizes[key] = self.sizes[key].plus(filling, speed)
        fill = prep = self._time(line, lot.fill, lot.size / speed, moves, 1.0)
        if moves:
            self._at_most(
                fill.plus(filling), self.windows[lot.line].around(lot.fill, lot.fill + lot.size / speed)[1]
            )
        if tank:
            prep = self._time(tank, lot.prep, product.prep, moves, -0.1)
            self._at_most(prep.plus(product.prep), fill)
            if product.max_wait < math.inf:
                self._at_most(fill, prep.plus(product.prep + product.max_wait))
        for variable, _ in prep.terms:
            model.lower[variable] = max(model.lower[variable], indexed.frozen_until)
        shifts = free and not (lot.pinned and lot.fill < indexed.frozen_until)
        line_steps = [self._time(line, s.start, s.minutes, shifts, -0.01) for s in lot.line_steps]
        tank_steps = (
            [self._time(tank, s.start, s.minutes, shifts, -0.01) for s in lot.tank_steps] if tank else []
        )
        return _Lot(
            lot, speed, filling, fill, prep, line_steps, tank_steps, None if free and lot.pinned else limits
        )

    def _size(self, limits: LotRange, least: float, now: float, cost: float, speed: float) -> Amount:
        """In minutes of filling."""
        if not limits.grain:
            return Amount([(self.model.number(cost * speed, least / speed, limits.high / speed), 1.0)])
        most = round(limits.high / limits.grain) if limits.high < math.inf else math.inf
        grains = self.model.count(
            cost * limits.grain, round(least / limits.grain), most, round(now / limits.grain)
        )
        return Amount([(grains, limits.grain / speed)])

    def _add_resource(self, resource: IndexedResource, lots: list[_Lot]) -> None:
        indexed, before, period = self.indexed, resource.initial_product, NONE
        ends: list[Amount] = []
        reset = None if resource.opening_clock is None else Amount([], -resource.opening_clock)
        last_work: dict[int, tuple[float, Amount]] = {}
        for lot in lots:
            planned = lot.planned
            steps, starts = (
                (planned.line_steps, lot.line_steps)
                if resource.is_line
                else (planned.tank_steps, lot.tank_steps)
            )
            starts_up = planned.period != period and resource.starts_up(planned.period)
            setup = resource.startup if starts_up else indexed.changeover(resource, before, planned.product)
            stay, cleaned, block_end, block_start = (
                lot.fill if resource.is_line else lot.prep,
                None,
                ends,
                reset,
            )
            for step, start in zip(steps, starts, strict=True):
                for end in ends:
                    self._at_most(end, start)
                ends = [start.plus(step.minutes)]
                if step.kind == Kind.PERIODIC or (setup and setup.resets):
                    reset = ends[0]
                if step.minutes:
                    cleaned = ends[0]
                    last_work[indexed.period_of_start(step.start + step.minutes / 2)] = (
                        step.start + step.minutes,
                        cleaned,
                    )
                    self._book(equipment_for(resource, step.kind), step.start, step.minutes, start)
            for end in ends:
                self._at_most(end, stay)
            if reset is None or (starts_up and setup and not setup.minutes):
                reset = stay
            if reset is not block_start:
                self._end_block(resource, block_start, block_end)
            if cleaned and resource.clean_hold < math.inf:
                self._at_most(stay, cleaned.plus(resource.clean_hold))
            ends = self._stay_ends(resource, lot)
            last_work[planned.period] = planned.fill + planned.size / lot.speed, ends[0]
            before, period = planned.product, planned.period
        self._end_block(resource, reset, ends)
        if resource.is_line:
            self._keep_least_runs(resource, lots)
            self._pay_overtime(resource, last_work)

    def _stay_ends(self, resource: IndexedResource, lot: _Lot) -> list[Amount]:
        """The stay ends at the latest of these."""
        if resource.is_line:
            return [lot.fill.plus(lot.filling)]
        planned = lot.planned
        buffer, prep = self.indexed.lines[planned.line].buffer, self.indexed.products[planned.product].prep
        low, high = lot.limits[:2] if lot.limits else (planned.size, planned.size)
        ends = [lot.fill] * (low < buffer) + [lot.fill.plus(lot.filling).plus(-buffer / lot.speed)] * (
            high >= buffer
        )
        self._book(resource.prep_equipment, planned.prep, prep, lot.prep)
        if resource.downtimes:
            for end in ends:
                self._at_most(end, self.windows[resource.index].around(planned.prep, planned.prep + prep)[1])
        return ends

    def _end_block(self, resource: IndexedResource, reset: Amount | None, ends: list[Amount]) -> None:
        if reset and resource.clock_minutes < math.inf:
            for end in ends:
                self._at_most(end, reset.plus(resource.clock_minutes))

    def _keep_least_runs(self, line: IndexedResource, lots: list[_Lot]) -> None:
        before = line.initial_product
        for (period, product), run in itertools.groupby(
            lots, lambda lot: (lot.planned.period, lot.planned.product)
        ):
            if product != before or line.starts_up(period):
                short = Amount([], line.rates[product].min_run / line.rates[product].speed)
                for lot in run:
                    short = short.plus(lot.filling, -1.0)
                self._at_most(short, 0.0)
            before = product

    def _pay_overtime(self, line: IndexedResource, last_work: dict[int, tuple[float, Amount]]) -> None:
        for index, (minute, end) in last_work.items():
            period = self.indexed.periods[index]
            if period.overtime_cost and period.overtime_minutes:
                opens = max(
                    line.overtime_start(period), self.windows[line.index].around(minute - 1e-3, minute)[0]
                )
                self._at_most(end, Amount([(self.model.number(period.overtime_cost), 1.0)], opens))

    def _book(self, equipment: list[int], now: float, minutes: float, start: Amount) -> None:
        for index in equipment:
            self.bookings[index].append((now, minutes, start))

    def _keep_the_order_on_equipment(self) -> None:
        for equipment, bookings in zip(self.indexed.equipment, self.bookings, strict=True):
            units = [(-math.inf, Amount([]))] * min(equipment.units, len(bookings))
            for now, minutes, start in sorted(bookings, key=lambda booking: booking[0]):
                unit = min(range(len(units)), key=lambda place: units[place][0])
                if units[unit][0] > -math.inf:
                    self._at_most(units[unit][1], start)
                units[unit] = now + minutes, start.plus(minutes)

    def _add_volumes(self) -> None:
        indexed, used = self.indexed, defaultdict[tuple[int, int], Amount](lambda: Amount([]))
        for (line, period, index), size in self.plan.volumes.items():
            product, amount = indexed.products[index], Amount([], size)
            if self._free(line, period) and (terms := volume_terms(indexed, indexed.lines[line], product)):
                low, high, grain = terms.lots
                lots = max(1, math.ceil(size / high - 1e-7))
                gapless = 2 * low <= high + grain
                limits = LotRange(low, math.inf if gapless else lots * high, grain)
                least = terms.least if gapless else max(terms.least, lots * low)
                amount = self._size(
                    limits, least, size, indexed.lines[line].rates[index].unit_cost / product.unit, 1.0
                )
                used[line, period] = used[line, period].plus(amount, terms.pace).plus(terms.setup_minutes)
            self.sizes[line, period, index] = amount
        for (line, index), minutes in used.items():
            span = indexed.periods[index]
            working = indexed.lines[line].working_minutes(span.start, span.end)
            most = min(working, span.overtime_minutes)
            self._at_most(
                minutes, Amount([(self.model.number(span.overtime_cost, upper=most), 1.0)], working - most)
            )

    def _add_stock(self) -> None:
        indexed = self.indexed
        made: dict[tuple[int, int], Terms] = defaultdict(list)
        settled: dict[tuple[int, int], float] = defaultdict(float)
        for (_, period, product), size in self.sizes.items():
            made[product, period] += size.terms
            settled[product, period] += size.constant
        products = {product for (product, _), terms in made.items() if terms}
        levels = add_stock(self.model, indexed, products, made, settled, self.penalty)
        for key, units in indexed.announced.items():
            if key in self.sizes and self.sizes[key].terms:
                moved = Amount([(self.model.number(indexed.move_cost), 1.0)])
                self._at_most(
                    Amount([], units), moved.plus(self.sizes[key], 1 / indexed.products[key[2]].unit)
                )
        timed: dict[tuple[int, int], list[_Lot]] = defaultdict(list)
        for lot in self.lots:
            dues = indexed.products[lot.planned.product].dues
            if lot.planned.period in dues or indexed.periods[lot.planned.period].steady_draw:
                timed[lot.planned.product, lot.planned.period].append(lot)
        for index in products:
            for period in {*indexed.products[index].dues, *(t for p, t in timed if p == index)}:
                self._cover_moments(indexed.products[index], period, levels[index], timed[index, period])

    def _cover_moments(
        self, product: IndexedProduct, period: int, levels: list[Level], lots: list[_Lot]
    ) -> None:
        """A lot stays on its side of each order's due time, and a product's lots keep their order."""
        before = levels[period - 1]
        cover = (
            Amount([(before.stock, 1.0), (before.backlog, -1.0)])
            if period
            else Amount([], product.initial_stock)
        )
        cover = cover.plus(
            Amount([(levels[period].backlog, 1.0), *breach(self.model, product.backlog_cost, self.penalty)])
        )
        dues, span = product.dues.get(period, []), self.indexed.periods[period]
        minutes = [minute for minute, _ in dues]
        ordered = [0.0, *itertools.accumulate(units for _, units in dues)]
        in_time: dict[int, list[_Lot]] = defaultdict(list)
        for lot in lots:
            place = bisect.bisect_left(minutes, lot.planned.fill + lot.planned.size / lot.speed - 1e-3)
            in_time[place].append(lot)
            if place < len(minutes):
                self._at_most(lot.fill.plus(lot.filling), minutes[place])
        done = cover
        for place in range(len(minutes)):
            for lot in in_time[place]:
                done = done.plus(lot.filling, lot.speed / product.unit)
            self._at_most(Amount([], ordered[place + 1]), done)
        for earlier, lot in zip([None, *lots], lots if span.steady_draw else (), strict=False):
            rate = product.drawn.get(period, 0.0) / (span.end - span.start)
            fallen = bisect.bisect_left(minutes, lot.planned.fill - 1e-4)
            self._at_most(Amount([], ordered[fallen] - rate * span.start).plus(lot.fill, rate), cover)
            if fallen < len(minutes):
                self._at_most(lot.fill, minutes[fallen])
            if earlier:
                self._at_most(earlier.fill, lot.fill)
            cover = cover.plus(lot.filling, lot.speed / product.unit)

    def solve(self, seconds: float) -> Plan | None:
        model, solver = self.model, Solver(self.model)
        solver.set(mip_rel_gap=1e-6)
        values = solver.whole(seconds).values
        if values is None:
            return None
        if self.timing:
            settled = [variable for variable in range(len(model.cost)) if variable not in self.timing]
            whole = set(model.integers)
            held = [round(values[v]) if v in whole else values[v] for v in settled]
            solver.bound(settled, held, held)
            solver.price([self.timing.get(variable, 0.0) for variable in range(len(model.cost))])
            values = solver.relaxed(seconds).values or values
        lots = [self._read(lot, values) for lot in self.lots]
        volumes = {key: self.sizes[key].value(values) for key in self.plan.volumes}
        return Plan(sorted(lots, key=lambda lot: lot.fill), volumes)

    def _read(self, lot: _Lot, values: Values) -> PlannedLot:
        planned = lot.planned
        if not self._free(planned.line, planned.period):
            return planned

        def moved(steps: tuple[Step, ...], starts: list[Amount]) -> tuple[Step, ...]:
            return tuple(
                step._replace(start=start.value(values)) for step, start in zip(steps, starts, strict=True)
            )

        return planned._replace(
            size=lot.limits.exact(lot.filling.value(values) * lot.speed) if lot.limits else planned.size,
            prep=lot.prep.value(values),
            fill=lot.fill.value(values),
            line_steps=moved(planned.line_steps, lot.line_steps),
            tank_steps=moved(planned.tank_steps, lot.tank_steps),
        )
