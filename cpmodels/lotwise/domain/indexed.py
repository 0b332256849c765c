"""A validated problem with its defaults applied, its calendar expanded and its ids turned into indexes.

The checker, the planner and the reports all read a problem through `IndexedProblem`. A limit that is absent
is `math.inf` here, and a reference that is absent is `NONE`.
"""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterable

from lotwise.domain.calendar import Timeline
from lotwise.domain.plant import ChangeoverTable, Line, Product, Recipe, Tank
from lotwise.domain.problem import Problem
from lotwise.domain.records import (
    IndexedEquipment,
    IndexedPeriod,
    IndexedPin,
    IndexedProduct,
    IndexedRate,
    IndexedResource,
    Interval,
    Setup,
)
from lotwise.domain.replan import earlier_schedule

__all__ = [
    "LEAST_QUANTITY",
    "NONE",
    "IndexedEquipment",
    "IndexedPeriod",
    "IndexedPin",
    "IndexedProblem",
    "IndexedProduct",
    "IndexedRate",
    "IndexedResource",
    "Interval",
    "Setup",
    "merged",
]

NONE = -1
LEAST_QUANTITY = 0.01


class IndexedProblem:
    def __init__(self, problem: Problem) -> None:
        plant = problem.plant
        self.problem = problem
        self.timeline = Timeline(problem)
        self.storage = _limit(plant.storage_capacity)
        self.periods = [
            IndexedPeriod(
                i,
                p.id,
                start,
                end,
                p.overtime_minutes,
                p.overtime_cost,
                p.max_runs,
                p.steady_draw,
                p.sized_only,
            )
            for i, (p, (start, end)) in enumerate(zip(problem.periods, self.timeline.periods, strict=True))
        ]
        self.timed_periods = [period for period in self.periods if not period.sized_only]
        self.period_index = {period.id: period.index for period in self.periods}
        self._period_ends = [period.end for period in self.periods]

        recipes = {recipe.id: (i, recipe) for i, recipe in enumerate(plant.recipes)}
        self.products = [self._product(i, product, recipes) for i, product in enumerate(plant.products)]
        self.product_index = {product.id: product.index for product in self.products}
        self._add_demand()

        sources: list[Line | Tank] = [*plant.lines, *plant.tanks]
        self.resources = [self._resource(i, source) for i, source in enumerate(sources)]
        self.resource_index = {resource.id: resource.index for resource in self.resources}
        self.lines = self.resources[: len(plant.lines)]
        self.tanks = self.resources[len(plant.lines) :]
        self._connect_resources()
        self.equipment = [IndexedEquipment(e.id, 1 if e.count is None else e.count) for e in plant.equipment]

        self._tables = {table.id: _Table(table) for table in plant.changeover_tables}
        self._changeovers: dict[tuple[str, bool, int, int], Setup | None] = {}

        replan = problem.replan
        self.earlier = earlier_schedule(problem, self.timeline)
        self.frozen_until = replan.frozen_until if replan else 0.0
        self.move_cost = replan.move_cost if replan else 0.0
        self.pins = self._pins()
        self.announced = self._announced()

    def changeover(self, resource: IndexedResource, before: int, after: int) -> Setup | None:
        """What is due between lots of two products, or None where nothing is."""
        if resource.table is None or before == NONE:
            return None
        key = resource.table, resource.is_line, before, after
        if key not in self._changeovers:
            table = self._tables[resource.table]
            self._changeovers[key] = table.between(
                self.products[before], self.products[after], resource.is_line
            )
        return self._changeovers[key]

    def period_of_start(self, minute: float) -> int:
        """The period of what starts at this minute. A rounding error short of an edge is past it."""
        return min(bisect.bisect_right(self._period_ends, minute + 1e-7), len(self.periods) - 1)

    def period_of_end(self, minute: float) -> int:
        """The period of something that ends, or is due, at this minute."""
        return min(bisect.bisect_left(self._period_ends, minute - 1e-7), len(self.periods) - 1)

    def _product(
        self, index: int, product: Product, recipes: dict[str, tuple[int, Recipe]]
    ) -> IndexedProduct:
        number, recipe = recipes[product.recipe] if product.recipe else (len(recipes) + index, None)
        count = len(self.periods)
        return IndexedProduct(
            index=index,
            id=product.id,
            recipe=number,
            recipe_id=product.recipe or None,
            unit=1.0 if product.unit_size is None else product.unit_size,
            whole=product.whole_units,
            min_lot=recipe.min_lot_size if recipe else 0.0,
            max_lot=_limit(recipe.max_lot_size if recipe else None),
            step=(recipe.lot_step if recipe else None) or None,
            prep=recipe.prep_minutes if recipe else 0.0,
            max_wait=_limit(recipe.max_wait_minutes if recipe else None),
            backlog_cost=product.backlog_cost,
            safety_cost=product.safety_stock_cost,
            initial_stock=product.initial_stock,
            shelf_life=product.shelf_life_periods,
            demand=[0.0] * count,
            holding=[product.holding_cost] * count,
            safety=[product.safety_stock] * count,
        )

    def _add_demand(self) -> None:
        for demand in self.problem.demands:
            product, period = (
                self.products[self.product_index[demand.product]],
                self.period_index[demand.period],
            )
            product.demand[period] += demand.quantity
            if self.periods[period].steady_draw and not self.periods[period].sized_only and demand.quantity:
                product.drawn[period] = product.drawn.get(period, 0.0) + demand.quantity
        for order in sorted(self.problem.orders, key=self.timeline.due_minute):
            product, due = self.products[self.product_index[order.product]], self.timeline.due_minute(order)
            period = self.period_of_end(due)
            product.demand[period] += order.quantity
            if not self.periods[period].sized_only:
                product.dues.setdefault(period, []).append((max(due, 0.0), order.quantity))
        for rule in self.problem.stock_rules:
            product, period = self.products[self.product_index[rule.product]], self.period_index[rule.period]
            if rule.holding_cost is not None:
                product.holding[period] = rule.holding_cost
            if rule.safety_stock is not None:
                product.safety[period] = rule.safety_stock

    def _resource(self, index: int, source: Line | Tank) -> IndexedResource:
        rule, opening = source.periodic_cleaning, source.opening
        closed = [(span.start, span.end) for span in source.downtimes]
        closed += [*self.timeline.closed(source.id), (0.0, opening.free_from if opening else 0.0)]
        resource = IndexedResource(
            index=index,
            id=source.id,
            is_line=isinstance(source, Line),
            startup=Setup(source.startup.minutes, source.startup.cost, True) if source.startup else None,
            cleaning=Setup(rule.minutes, rule.cost, True) if rule else None,
            clock_minutes=_limit(rule.max_run_minutes if rule else None),
            clock_lots=_limit(rule.max_lots if rule else None),
            clean_hold=_limit(source.clean_hold_minutes),
            max_lots=_limit(source.max_lots_per_period),
            table=source.changeover_table or None,
            initial_product=self.product_index.get(source.initial_product or "", NONE),
            opening_clock=opening.clock_minutes if opening else None,
            opening_lots=opening.lots if opening else 0,
            started=bool(opening and opening.started),
            downtimes=merged(closed),
        )
        if isinstance(source, Tank):
            resource.capacity = _limit(source.capacity)
            return resource
        resource.buffer = source.buffer_size
        resource.max_runs = _limit(source.max_runs_per_period)
        resource.no_early_changeover = source.no_early_changeover
        if source.speed:
            resource.rates = {p.index: IndexedRate(source.speed, 0.0, p.unit) for p in self.products}
        for rate in source.rates:
            product = self.products[self.product_index[rate.product]]
            if speed := source.speed if rate.speed is None else rate.speed:
                least = product.unit if rate.min_run_size is None else rate.min_run_size
                resource.rates[product.index] = IndexedRate(speed, rate.unit_cost, least)
            else:
                resource.rates.pop(product.index, None)
        return resource

    def _connect_resources(self) -> None:
        named = {resource.id: resource for resource in self.resources}
        for tank in self.problem.plant.tanks:
            for line in dict.fromkeys(tank.lines):
                named[tank.id].partners.append(named[line].index)
                named[line].partners.append(named[tank.id].index)
        for index, equipment in enumerate(self.problem.plant.equipment):
            for id_ in set(equipment.prep_on):
                named[id_].prep_equipment.append(index)
            for id_ in set(equipment.changeovers_on):
                named[id_].changeover_equipment.append(index)
            for id_ in set(equipment.cleanings_on):
                named[id_].cleaning_equipment.append(index)

    def _pins(self) -> list[IndexedPin]:
        """All pinned lots by the start of their fills. A pin that repeats a frozen lot counts once."""
        wanted = [
            (
                f"pin {p.id}" if p.id else f"pins[{i}]",
                p.product,
                p.line,
                p.tank,
                p.quantity,
                p.fill_start,
                p.prep_start,
            )
            for i, p in enumerate(self.problem.pins)
        ]
        for i, lot in enumerate(self.earlier.lots if self.earlier else ()):
            prep = lot.prep.start if lot.tank and lot.prep else None
            if (lot.fill.start if prep is None else prep) < self.frozen_until:
                name = f"frozen lot {lot.id or i + 1}"
                wanted.append((name, lot.product, lot.line, lot.tank, lot.quantity, lot.fill.start, prep))
        pins = {}
        for name, product_id, line_id, tank_id, quantity, fill, prep in wanted:
            product = self.products[self.product_index[product_id]]
            line, tank = self.resource_index[line_id], self.resource_index.get(tank_id or "", NONE)
            size, period = quantity * product.unit, self.period_of_start(fill)
            pins[line, fill, product.index, size] = IndexedPin(
                name, product.index, period, line, tank, size, fill, prep
            )
        return sorted(pins.values(), key=lambda pin: pin.fill)

    def _announced(self) -> dict[tuple[int, int, int], float]:
        """The units of the earlier schedule by (line, period, product), where moving them costs something."""
        units: dict[tuple[int, int, int], float] = defaultdict(float)
        if self.earlier and self.move_cost:
            made = [
                (x.line, self.period_of_start(x.fill.start), x.product, x.quantity) for x in self.earlier.lots
            ]
            made += [
                (x.line, self.period_index.get(x.period, NONE), x.product, x.quantity)
                for x in self.earlier.volumes
            ]
            for line, period, product, quantity in made:
                if period != NONE and line in self.resource_index and product in self.product_index:
                    units[self.resource_index[line], period, self.product_index[product]] += quantity
        return dict(units)


class _Table:
    def __init__(self, table: ChangeoverTable) -> None:
        self._by_product = {(e.from_id, e.to_id): e for e in table.product_entries}
        self._by_recipe = {(e.from_id, e.to_id): e for e in table.recipe_entries}
        self._fallback = table.fallback

    def between(self, before: IndexedProduct, after: IndexedProduct, on_line: bool) -> Setup | None:
        by_product = self._by_product.get((before.id, after.id)) if on_line else None
        by_recipe = self._by_recipe.get((before.recipe_id or "", after.recipe_id or ""))
        if before is after if on_line else before.recipe == after.recipe:
            own = by_product if on_line else by_recipe
            return Setup(own.minutes, own.cost, False, own.forbidden) if own else None
        entry = by_product or by_recipe or self._fallback
        if entry is None:
            return None
        return Setup(
            entry.minutes, entry.cost, entry.minutes > 0 and before.recipe != after.recipe, entry.forbidden
        )


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """The same time as sorted, disjoint intervals, without empty ones."""
    result: list[Interval] = []
    for start, end in sorted(interval for interval in intervals if interval[1] > interval[0]):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return result


def _limit(value: float | None) -> float:
    return math.inf if value is None else value
