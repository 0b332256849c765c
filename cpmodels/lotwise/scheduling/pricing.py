"""What a plan costs, quickly, and by how much it misses the hard rules on stock."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import defaultdict

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedProduct
from lotwise.plan.plan import Kind, Plan, PlannedLot
from lotwise.plan.price import Price
from lotwise.rules.lot_limits import VolumeTerms, volume_terms

_ROUNDING = 5e-4


class Pricer:
    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self._caps = [product.stock_caps() for product in indexed.products]
        self._terms: dict[tuple[int, int], VolumeTerms | None] = {}
        self._has_overtime = any(period.overtime_cost for period in indexed.periods)
        self._has_draw = any(period.steady_draw for period in indexed.periods)

    def price(self, plan: Plan) -> Price:
        indexed = self.indexed
        sizes: dict[tuple[int, int, int], float] = defaultdict(float, plan.volumes)
        timed: dict[tuple[int, int], list[PlannedLot]] = defaultdict(list)
        for lot in plan.lots:
            sizes[lot.line, lot.period, lot.product] += lot.size
            if lot.period in indexed.products[lot.product].dues or indexed.periods[lot.period].steady_draw:
                timed[lot.product, lot.period].append(lot)
        cost = (
            self._cleanings(plan)
            + self._volumes(plan)
            + (self._overtime(plan) if self._has_overtime else 0.0)
        )
        made = [[0.0] * len(indexed.periods) for _ in indexed.products]
        for (line, period, index), size in sizes.items():
            units = size / indexed.products[index].unit
            made[index][period] += units
            cost += units * indexed.lines[line].rates[index].unit_cost
        for key, units in indexed.announced.items():
            cost += max(0.0, units - sizes[key] / indexed.products[key[2]].unit) * indexed.move_cost
        breach, stored = 0.0, [0.0] * len(indexed.periods)
        for product in indexed.products:
            stock, moments = product.initial_stock, product.dues or self._has_draw
            for period, (units, demand) in enumerate(zip(made[product.index], product.demand, strict=True)):
                opening, stock = stock, stock + units - demand
                short = -stock
                if moments:
                    short = max(short, -opening - self._lowest(product, period, timed[product.index, period]))
                if stock > 0:
                    cost += stock * product.holding[period]
                    stored[period] += stock
                    breach += _over(stock - self._caps[product.index][period])
                if short > 0:
                    cost += short * (product.backlog_cost or 0.0)
                    breach += _over(short) if product.backlog_cost is None else 0.0
                if (safety := product.safety[period]) and stock < safety:
                    cost += (safety - stock) * (product.safety_cost or 0.0)
                    breach += _over(safety - stock) if product.safety_cost is None else 0.0
        return Price(breach + sum(_over(units - indexed.storage) for units in stored), cost)

    def _lowest(self, product: IndexedProduct, period: int, lots: list[PlannedLot]) -> float:
        """The least that the stock has gained at any moment that counts."""
        dues, span = product.dues.get(period, []), self.indexed.periods[period]
        minutes = [minute for minute, _ in dues]
        ordered = [0.0, *itertools.accumulate(units for _, units in dues)]
        ends = [lot.fill + lot.size / self.indexed.lines[lot.line].rates[lot.product].speed for lot in lots]
        lowest = math.inf
        for count, minute in enumerate(minutes, 1):
            done = sum(lot.size for lot, end in zip(lots, ends, strict=True) if end <= minute + 1e-4)
            lowest = min(lowest, done / product.unit - ordered[count])
        started = 0.0
        for lot in lots if span.steady_draw else ():
            drawn = product.drawn.get(period, 0.0) * (lot.fill - span.start) / (span.end - span.start)
            lowest = min(lowest, started - drawn - ordered[bisect.bisect_left(minutes, lot.fill - 1e-4)])
            started += lot.size / product.unit
        return lowest

    def _cleanings(self, plan: Plan) -> float:
        indexed, cost = self.indexed, 0.0
        last = [(resource.initial_product, NONE) for resource in indexed.resources]
        for lot in plan.lots:
            for index, steps in ((lot.line, lot.line_steps), (lot.tank, lot.tank_steps)):
                if index == NONE:
                    continue
                resource, (product, period) = indexed.resources[index], last[index]
                starts = period != lot.period and resource.starts_up(lot.period)
                if (
                    setup := resource.startup
                    if starts
                    else indexed.changeover(resource, product, lot.product)
                ):
                    cost += setup.cost
                if steps and resource.cleaning:
                    cost += resource.cleaning.cost * sum(step.kind == Kind.PERIODIC for step in steps)
                last[index] = lot.product, lot.period
        return cost

    def _volumes(self, plan: Plan) -> float:
        cost, used = 0.0, defaultdict[tuple[int, int], float](float)
        for (line, period, product), size in plan.volumes.items():
            if (line, product) not in self._terms:
                self._terms[line, product] = volume_terms(
                    self.indexed, self.indexed.lines[line], self.indexed.products[product]
                )
            if terms := self._terms[line, product]:
                cost += terms.setup_cost
                used[line, period] += terms.setup_minutes + size * terms.pace
        for (line, index), minutes in used.items():
            span = self.indexed.periods[index]
            regular = max(
                self.indexed.lines[line].working_minutes(span.start, span.end) - span.overtime_minutes, 0.0
            )
            cost += max(minutes - regular, 0.0) * span.overtime_cost
        return cost

    def _overtime(self, plan: Plan) -> float:
        indexed, ends = self.indexed, defaultdict[tuple[int, int], float](float)
        for lot in plan.lots:
            for step in lot.line_steps:
                if step.minutes:
                    ends[lot.line, indexed.period_of_start(step.start + step.minutes / 2)] = (
                        step.start + step.minutes
                    )
            ends[lot.line, lot.period] = (
                lot.fill + lot.size / indexed.lines[lot.line].rates[lot.product].speed
            )
        cost = 0.0
        for (line, index), end in ends.items():
            resource, period = indexed.lines[line], indexed.periods[index]
            cost += resource.working_minutes(resource.overtime_start(period), end) * period.overtime_cost
        return cost


def _over(units: float) -> float:
    return units if units > _ROUNDING else 0.0
