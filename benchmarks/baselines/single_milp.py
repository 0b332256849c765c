"""The textbook model: one MILP with a slot for each lot, solved by HiGHS.

Each line has a row of slots in each period. A slot holds a lot or is empty, and empty slots come last. The
line's product flows from slot to slot along arcs, which is the tight form of sequence-dependent changeovers.
Times are continuous, a product may run any number of times, and each stage has its own cleaning clock.

Like the published models, it gives each line one tank, keeps a changeover in the period of its lot, and puts
a least run into the run's first lot. So its bound holds only for itself, and is not reported.
"""

from __future__ import annotations

import math
import os
import time
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.baselines.draft import Draft, OutOfScopeError, Wash, refuse, washes_before
from lotwise import Options, Problem, Progress, Schedule
from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedProblem, IndexedResource, Interval
from lotwise.domain.schedule import CleaningKind, ScheduleStatus
from lotwise.milp.linear import Linear, Solver, Terms, Values, scaled
from lotwise.rules.lot_limits import LotRange, lot_range


def solve(
    problem: Problem, options: Options | None = None, *, on_progress: Callable[[Progress], None] | None = None
) -> Schedule:
    started, options = time.monotonic(), options or Options()
    model = _Model(IndexedProblem(problem))

    def report(values: Values) -> None:
        plan, seconds = model.schedule(values), time.monotonic() - started
        if on_progress and plan.cost:
            on_progress(
                Progress(seconds=seconds, stage="milp", cost=plan.cost.total, lower_bound=0, schedule=plan)
            )

    solver = Solver(model.linear, options.seed)
    # At HiGHS's own tolerance, a big M of a week's minutes would overrun the checker's.
    solver.set(threads=options.threads or os.cpu_count() or 1, mip_feasibility_tolerance=1e-7)
    solver.set(mip_rel_gap=options.gap)
    outcome = solver.whole(options.time_limit_seconds - (time.monotonic() - started), on_solution=report)
    return (
        Schedule(status=ScheduleStatus.NOT_FOUND)
        if outcome.values is None
        else model.schedule(outcome.values)
    )


class _Stay(NamedTuple):
    """The variables of a slot on its line or in its tank."""

    start: int
    end: int
    cleans: int | None
    reset: int | None


class _Slot(NamedTuple):
    period: IndexedPeriod
    first: bool
    arcs: dict[tuple[int, int], int]
    """By (the line's last product, this lot's). The last is NONE until the line has made a lot."""
    lots: dict[int, int]
    sizes: dict[int, int]
    stays: list[_Stay]

    def used(self) -> Terms:
        return [(lot, 1.0) for lot in self.lots.values()]


class _Model:
    def __init__(self, indexed: IndexedProblem) -> None:
        _refuse_other_rules(indexed)
        self._indexed, self.linear = indexed, Linear()
        self._lines = [_Line(indexed, self.linear, route) for route in _routes(indexed)]
        self._stock()

    def _stock(self) -> None:
        indexed, linear = self._indexed, self.linear
        made: dict[tuple[int, int], Terms] = defaultdict(list)
        for line in self._lines:
            for slot in line.slots:
                for product, size in slot.sizes.items():
                    made[product, slot.period.index].append((size, 1 / indexed.products[product].unit))
        stored: dict[int, Terms] = defaultdict(list)
        for item in indexed.products:
            carried: Terms = []
            for period, due in enumerate(item.demand):
                held = linear.number(item.holding[period])
                late = linear.number(
                    item.backlog_cost or 0, upper=0 if item.backlog_cost is None else math.inf
                )
                stock, need = [(held, 1.0), (late, -1.0)], due - (0 if period else item.initial_stock)
                linear.row(carried + made[item.index, period] + scaled(stock, -1), need, need)
                stored[period].append((held, 1.0))
                carried = stock
        for terms in stored.values():
            linear.row(terms, upper=indexed.storage)

    def schedule(self, values: Values) -> Schedule:
        draft = Draft(self._indexed)
        for line in self._lines:
            line.write(draft, values)
        return draft.priced()


class _Line:
    """The slots of a line and its tank."""

    def __init__(self, indexed: IndexedProblem, linear: Linear, route: list[IndexedResource]) -> None:
        self._indexed, self._linear, self._route = indexed, linear, route
        self._line, self._tank = route[0], route[1] if route[1:] else None
        ranges = {p.index: lot_range(indexed, self._line, p, self._tank) for p in indexed.products}
        self._sizes: dict[int, LotRange] = {product: sizes for product, sizes in ranges.items() if sizes}
        self._holds: dict[int, Terms] = {NONE: [(linear.number(lower=1, upper=1), 1.0)]}
        self.slots: list[_Slot] = []
        for period in indexed.periods:
            window, before = self._window(period), len(self.slots)
            for number in range(self._slot_count(period, window[1] - window[0])):
                self._add_slot(period, window, first=number == 0)
            runs = [
                (arc, 1.0)
                for slot in self.slots[before:]
                for (last, product), arc in slot.arcs.items()
                if slot.first or last != product
            ]
            linear.row(runs, upper=self._line.run_cap(period))

    def _window(self, period: IndexedPeriod) -> Interval:
        windows = [resource.windows(period.start, period.end) for resource in self._route]
        if any(len(each) > 1 for each in windows):
            raise OutOfScopeError("does not model downtime in the middle of a period")
        if not all(windows):
            return period.start, period.start
        return max(each[0][0] for each in windows), min(each[0][1] for each in windows)

    def _slot_count(self, period: IndexedPeriod, minutes: float) -> int:
        """Enough to run full lots all period, or to meet all demand, and a part lot of each product."""
        if minutes <= 0 or not self._sizes:
            return 0
        by_time = by_demand = most = 0.0
        for index, sizes in self._sizes.items():
            product, speed = self._indexed.products[index], self._line.rates[index].speed
            prep = product.prep if self._tank else 0.0
            by_time = max(by_time, minutes / max(sizes.high / speed, prep))
            by_demand += max(sum(product.demand) - product.initial_stock, 0) * product.unit / sizes.high
            most = max(most, minutes / max(sizes.low / speed, prep))
        caps = [resource.max_lots for resource in self._route]
        if not by_time:
            caps.append(self._line.run_cap(period))
        return int(min(math.ceil(min(by_time, by_demand)) + len(self._sizes), most + 1e-9, *caps))

    def _washes(self, resource: IndexedResource, slot: _Slot, last: int, product: int) -> list[Wash]:
        before = resource.initial_product if last == NONE else last
        starts_up = slot.first and resource.starts_up(slot.period.index)
        return washes_before(self._indexed, resource, before, product, starts_up=starts_up)

    def _add_slot(self, period: IndexedPeriod, window: Interval, *, first: bool) -> None:
        slot = _Slot(period, first, {}, {}, {}, [])
        self._follow_the_last_product(slot)
        self._size_the_lot(slot, window)
        for resource in self._route:
            slot.stays.append(self._stay(resource, slot, window))
        self._fill_after_prep(slot, window)
        if not first:
            self._linear.row(slot.used() + scaled(self.slots[-1].used(), -1), upper=0)
        self.slots.append(slot)

    def _follow_the_last_product(self, slot: _Slot) -> None:
        linear = self._linear
        holds: dict[int, Terms] = defaultdict(list)
        entering: dict[int, Terms] = defaultdict(list)
        for last, held in self._holds.items():
            leaving = [(linear.number(upper=1), 1.0)]
            holds[last] += leaving
            for product in self._sizes:
                setups = [w.setup for r in self._route for w in self._washes(r, slot, last, product)]
                if not any(setup.forbidden for setup in setups):
                    slot.arcs[last, product] = arc = linear.number(sum(s.cost for s in setups), upper=1)
                    leaving.append((arc, 1.0))
                    entering[product].append((arc, 1.0))
            linear.row(leaving + scaled(held, -1), 0, 0)
        for product, arcs in entering.items():
            slot.lots[product] = lot = linear.count(upper=1)
            linear.row([*arcs, (lot, -1.0)], 0, 0)
            holds[product].append((lot, 1.0))
        self._holds = holds

    def _size_the_lot(self, slot: _Slot, window: Interval) -> None:
        linear, line = self._linear, self._line
        starts_up = slot.first and line.starts_up(slot.period.index)
        for product, lot in slot.lots.items():
            sizes, rate = self._sizes[product], line.rates[product]
            slot.sizes[product] = size = linear.number(rate.unit_cost / self._indexed.products[product].unit)
            linear.row([(size, 1.0), (lot, -min(sizes.high, (window[1] - window[0]) * rate.speed))], upper=0)
            same = [product, NONE] if line.initial_product == product else [product]
            goes_on = [
                slot.arcs[last, product] for last in same if (last, product) in slot.arcs and not starts_up
            ]
            least = max(sizes.low, rate.min_run)
            linear.row([(size, 1.0), (lot, -least), *((arc, least - sizes.low) for arc in goes_on)], lower=0)
            if sizes.grain:
                linear.row([(size, 1.0), (linear.count(), -sizes.grain)], 0, 0)

    def _stay(self, resource: IndexedResource, slot: _Slot, window: Interval) -> _Stay:
        linear = self._linear
        start, end = linear.number(0, *window), linear.number(0, *window)
        previous = self.slots[-1].stays[len(slot.stays)] if self.slots else None
        washing: Terms = []
        resets: Terms = []
        for (last, product), arc in slot.arcs.items():
            setups = [wash.setup for wash in self._washes(resource, slot, last, product)]
            washing += [(arc, setup.minutes) for setup in setups if setup.minutes]
            if last == NONE or any(setup.resets for setup in setups):
                resets.append((arc, 1.0))
        cleans = reset = None
        if resource.cleaning:
            cleans, reset = linear.count(resource.cleaning.cost, upper=1), linear.number()
            washing.append((cleans, resource.cleaning.minutes))
            linear.row([(cleans, -1.0), *slot.used()], lower=0)
            linear.row([(reset, 1.0), (start, -1.0)], upper=0)
            # The most that the last reset can move on by: further for a first slot, as periods may be idle.
            long = window[1] if slot.first else window[1] - window[0] + resource.clock_minutes
            on_clock = [(end, 1.0), (reset, -1.0), *scaled(slot.used(), window[1])]
            linear.row(on_clock, upper=resource.clock_minutes + window[1])
            if previous and previous.reset is not None:
                moved = [(reset, 1.0), (previous.reset, -1.0)]
                linear.row(moved + scaled([*resets, (cleans, 1.0)], -long), upper=0)
        if previous and not slot.first:
            linear.row([(start, 1.0), (previous.end, -1.0), *scaled(washing, -1)], lower=0)
        else:
            linear.row([(start, 1.0), *scaled(washing, -1)], lower=window[0])
        return _Stay(start, end, cleans, reset)

    def _fill_after_prep(self, slot: _Slot, window: Interval) -> None:
        linear, line, products, fill = self._linear, self._line, self._indexed.products, slot.stays[0]
        filling = [(size, -1 / line.rates[product].speed) for product, size in slot.sizes.items()]
        linear.row([(fill.end, 1.0), (fill.start, -1.0), *filling], 0, 0)
        if not self._tank:
            return
        hold, lots = slot.stays[1], slot.lots.items()
        waiting = [(fill.start, 1.0), (hold.start, -1.0), *((lot, -products[p].prep) for p, lot in lots)]
        linear.row(waiting, lower=0)
        if any(products[p].max_wait < math.inf for p in slot.lots):
            linear.row(waiting + [(lot, -min(products[p].max_wait, window[1])) for p, lot in lots], upper=0)
        linear.row([(hold.end, 1.0), (fill.start, -1.0)], lower=0)
        buffered = [(lot, line.buffer / line.rates[p].speed) for p, lot in lots]
        linear.row([(hold.end, 1.0), (fill.end, -1.0), *buffered], lower=0)

    def write(self, draft: Draft, values: Values) -> None:
        last = NONE
        for slot in self.slots:
            for product in (product for product, lot in slot.lots.items() if values[lot] > 0.5):
                size = self._sizes[product].exact(values[slot.sizes[product]])
                fill, prep = values[slot.stays[0].start], values[slot.stays[-1].start]
                draft.fill(self._line, self._tank, slot.period.index, product, size, prep=prep, fill=fill)
                for resource, stay in zip(self._route, slot.stays, strict=True):
                    washes = self._washes(resource, slot, last, product)
                    if resource.cleaning and stay.cleans is not None and values[stay.cleans] > 0.5:
                        washes.append(Wash(CleaningKind.PERIODIC, resource.cleaning))
                    draft.wash(resource, washes, values[stay.start])
                last = product


def _routes(indexed: IndexedProblem) -> list[list[IndexedResource]]:
    """Each line, with a tank of its own where tanks feed it."""
    routes, taken = [], set()
    for line in sorted(indexed.lines, key=lambda line: len(line.partners)):
        tanks = [indexed.resources[index] for index in line.partners if index not in taken][:1]
        if line.partners and not tanks:
            raise OutOfScopeError("does not model one tank for several lines")
        taken |= {tank.index for tank in tanks}
        routes.append([line, *tanks])
    return routes


def _refuse_other_rules(indexed: IndexedProblem) -> None:
    resources, products, periods = indexed.resources, indexed.products, indexed.periods
    refuse(
        {
            "shared equipment": indexed.equipment,
            "replanning": indexed.pins or indexed.problem.replan,
            "opening clocks": any(r.opening_clock is not None for r in resources),
            "cleaning by lots": any(r.clock_lots < math.inf for r in resources),
            "overtime": any(p.overtime_minutes for p in periods),
            "periods that are sized only": any(p.sized_only for p in periods),
            "due dates inside periods": any(p.dues or p.drawn for p in products),
            "safety stock": any(any(p.safety) for p in products),
            "shelf life": any(p.shelf_life is not None for p in products),
        }
    )
