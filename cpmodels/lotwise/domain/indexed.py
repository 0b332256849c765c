"""A validated problem with its defaults applied, its calendar expanded and its ids turned into indexes.

The checker, the planner and the reports all read a problem through `IndexedProblem`. A limit that is absent
is `math.inf` here, and a reference that is absent is `NONE`.
"""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from typing import TYPE_CHECKING

from lotwise.domain.calendar import Timeline, merged
from lotwise.domain.indexing.demand import add_demand
from lotwise.domain.indexing.pins import fixed_lots, indexed_pins
from lotwise.domain.indexing.plant import equipment_of, limit, materials_of, products_of, resources_of
from lotwise.domain.plant import ChangeoverTable
from lotwise.domain.records import (
    LEAST_QUANTITY,
    NONE,
    OPENING_BATCH,
    IndexedEquipment,
    IndexedMaterial,
    IndexedPeriod,
    IndexedPin,
    IndexedProduct,
    IndexedRate,
    IndexedResource,
    Interval,
    LateOrder,
    OpeningBatch,
    Setup,
    UnderWay,
)
from lotwise.domain.replan import earlier_schedule
from lotwise.domain.schedule import Lot, Volume

if TYPE_CHECKING:
    from lotwise.domain.problem import Problem

__all__ = [
    "LEAST_QUANTITY",
    "NONE",
    "OPENING_BATCH",
    "IndexedEquipment",
    "IndexedMaterial",
    "IndexedPeriod",
    "IndexedPin",
    "IndexedProblem",
    "IndexedProduct",
    "IndexedRate",
    "IndexedResource",
    "Interval",
    "LateOrder",
    "OpeningBatch",
    "Setup",
    "UnderWay",
    "merged",
]


class IndexedProblem:
    """What the rules need to know of a problem, in lists by index."""

    def __init__(self, problem: Problem) -> None:
        plant = problem.plant
        self.problem = problem
        self.timeline = Timeline(problem)
        self.storage = limit(plant.storage_capacity)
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

        self.continuous = problem.continuous
        self.materials = materials_of(problem, self.timeline)
        self.products = products_of(problem)
        self.product_index = {product.id: product.index for product in self.products}
        add_demand(self)

        self.resources = resources_of(self)
        self.resource_index = {resource.id: resource.index for resource in self.resources}
        self.lines = self.resources[: len(plant.lines)]
        self.tanks = self.resources[len(plant.lines) :]
        self.equipment = equipment_of(self)
        self.under_way = [
            UnderWay(self.product_index[lot.product], self.resource_index[lot.line], lot.quantity, lot.end)
            for lot in problem.under_way
        ]

        self._tables = {table.id: _Table(table) for table in plant.changeover_tables}
        self._changeovers: dict[tuple[str, bool, int, int], Setup | None] = {}

        replan = problem.replan
        self.earlier = earlier_schedule(problem, self.timeline)
        self.frozen_until = replan.frozen_until if replan else 0.0
        self.move_cost = replan.move_cost if replan else 0.0
        self.pins = indexed_pins(self, fixed_lots(problem, self))
        self.announced = self._announced()
        self.uses_floor_rules = self._uses_floor_rules()
        """Whether it needs more than single lots that are prepared and filled in one stretch of time."""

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

    def _uses_floor_rules(self) -> bool:
        problem = self.problem
        return bool(
            self.continuous
            or self.materials
            or problem.expiries
            or self.under_way
            or any(p.prep_speed < math.inf or p.rest for p in self.products)
            or any(t.outlets or t.holds_over or t.recipes or t.opening_batch for t in self.tanks)
            or any(line.pauses or line.factors or line.fill_equipment for line in self.lines)
            or any(equipment.washing or equipment.taken for equipment in self.equipment)
        )

    def _announced(self) -> dict[tuple[int, int, int], float]:
        """The units of the earlier schedule by (line, period, product), where moving them costs something."""
        units: dict[tuple[int, int, int], float] = defaultdict(float)
        if self.earlier and self.move_cost:
            made: list[Lot | Volume] = [*self.earlier.lots, *self.earlier.volumes]
            for row in made:
                line, period = self.resource_index[row.line], self.period_index[row.period]
                units[line, period, self.product_index[row.product]] += row.quantity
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
