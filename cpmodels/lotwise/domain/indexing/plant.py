"""The records of a plant: its materials, products, tanks, lines and equipment."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from lotwise.domain.calendar import Timeline, merged
from lotwise.domain.plant import Equipment, Line, MaterialUse, Recipe, Tank
from lotwise.domain.records import (
    NONE,
    IndexedEquipment,
    IndexedMaterial,
    IndexedProduct,
    IndexedRate,
    IndexedResource,
    Interval,
    OpeningBatch,
    Setup,
)

if TYPE_CHECKING:
    from lotwise.domain.indexed import IndexedProblem
    from lotwise.domain.problem import Problem


def limit(value: float | None) -> float:
    """A limit that is absent is infinite."""
    return math.inf if value is None else value


def materials_of(problem: Problem, timeline: Timeline) -> list[IndexedMaterial]:
    """The materials, each with its receipts."""
    receipts = defaultdict(list)
    for receipt in problem.receipts:
        receipts[receipt.material].append((timeline.receipt_minute(receipt), receipt.quantity))
    return [IndexedMaterial(m.id, m.initial_stock, sorted(receipts[m.id])) for m in problem.plant.materials]


def products_of(problem: Problem) -> list[IndexedProduct]:
    """The products with their recipes' limits, as yet without demand."""
    plant, count = problem.plant, len(problem.periods)
    recipes = {recipe.id: (i, recipe) for i, recipe in enumerate(plant.recipes)}
    materials = {material.id: i for i, material in enumerate(plant.materials)}
    no_limits = Recipe.model_construct(id="")

    def indexed_uses(uses: Iterable[MaterialUse]) -> list[tuple[int, float]]:
        return [(materials[use.material], use.amount) for use in uses if use.amount]

    products = []
    for index, product in enumerate(plant.products):
        number, recipe = recipes[product.recipe] if product.recipe else (len(recipes) + index, no_limits)
        products.append(
            IndexedProduct(
                index=index,
                id=product.id,
                recipe=number,
                recipe_id=product.recipe or None,
                unit=1.0 if product.unit_size is None else product.unit_size,
                whole=product.whole_units,
                min_lot=recipe.min_lot_size,
                max_lot=limit(recipe.max_lot_size),
                step=recipe.lot_step or None,
                prep=recipe.prep_minutes,
                max_wait=limit(recipe.max_wait_minutes),
                backlog_cost=product.backlog_cost if product.lost_sale_cost is None else 0.0,
                safety_cost=product.safety_stock_cost,
                initial_stock=product.initial_stock,
                shelf_life=product.shelf_life_periods,
                demand=[0.0] * count,
                holding=[product.holding_cost] * count,
                safety=[product.safety_stock] * count,
                prep_speed=limit(recipe.prep_speed),
                rest=recipe.rest_minutes,
                recipe_uses=indexed_uses(recipe.uses),
                uses=indexed_uses(product.uses),
                lost_cost=product.lost_sale_cost,
                on_time_share=product.min_on_time_share,
                no_backlog_at_end=product.no_backlog_at_end and product.backlog_cost is not None,
            )
        )
    return products


def resources_of(indexed: IndexedProblem) -> list[IndexedResource]:
    """The lines and then the tanks, each with its partners and the equipment that it needs."""
    plant = indexed.problem.plant
    recipes = {recipe.id: i for i, recipe in enumerate(plant.recipes)}
    resources = [_line(indexed, i, line) for i, line in enumerate(plant.lines)]
    resources += [_tank(indexed, i, tank, recipes) for i, tank in enumerate(plant.tanks, len(resources))]
    named = {resource.id: resource for resource in resources}
    for tank in plant.tanks:
        for line in dict.fromkeys(tank.lines):
            named[tank.id].partners.append(named[line].index)
            named[line].partners.append(named[tank.id].index)
    for index, equipment in enumerate(plant.equipment):
        for id_ in set(equipment.prep_on):
            named[id_].prep_equipment.append(index)
        for id_ in set(equipment.changeovers_on):
            named[id_].changeover_equipment.append(index)
        for id_ in set(equipment.cleanings_on):
            named[id_].cleaning_equipment.append(index)
        for id_ in set(equipment.fills_on):
            named[id_].fill_equipment.append(index)
    for lot in indexed.problem.under_way:
        named[lot.line].under_way = named[lot.line].windows(0.0, lot.end)
        named[lot.line].downtimes = merged([*named[lot.line].downtimes, (0.0, lot.end)])
        named[lot.line].initial_product = indexed.product_index[lot.product]
    return resources


def equipment_of(indexed: IndexedProblem) -> list[IndexedEquipment]:
    """The equipment. What needs washing changes over as a tank without other rules does."""
    found = []
    for index, equipment in enumerate(indexed.problem.plant.equipment, len(indexed.resources)):
        washing = None
        if equipment.changeover_table:
            as_tank = Tank.model_construct(
                id=equipment.id,
                changeover_table=equipment.changeover_table,
                initial_product=equipment.initial_product,
            )
            washing = _resource(indexed, index, as_tank)
        found.append(
            IndexedEquipment(equipment.id, equipment.count or 1, washing, _taken(indexed, equipment))
        )
    return found


def _taken(indexed: IndexedProblem, equipment: Equipment) -> tuple[Interval, ...]:
    """What is going on at minute 0 is a fact, even if it is more than the equipment should serve."""
    spans = [(0.0, end) for end in equipment.busy_until]
    for tank in indexed.tanks:
        if tank.opening_batch and tank.id in equipment.prep_on:
            spans.append((0.0, tank.opening_batch.prep_end))
    spans += [span for line in indexed.lines if line.id in equipment.fills_on for span in line.under_way]
    taken: list[Interval] = []
    free_from = [0.0] * min(equipment.count or 1, len(spans))
    for start, end in sorted(spans):
        if (start := max(start, free_from[0])) < end:
            taken.append((start, end))
            heapq.heapreplace(free_from, end)
    return tuple(sorted(taken))


def _resource(indexed: IndexedProblem, index: int, source: Line | Tank) -> IndexedResource:
    rule, opening = source.periodic_cleaning, source.opening
    closed = [(span.start, span.end) for span in source.downtimes]
    closed += [*indexed.timeline.closed(source.id), (0.0, opening.free_from if opening else 0.0)]
    return IndexedResource(
        index=index,
        id=source.id,
        is_line=isinstance(source, Line),
        startup=Setup(source.startup.minutes, source.startup.cost, True) if source.startup else None,
        cleaning=Setup(rule.minutes, rule.cost, True) if rule else None,
        clock_minutes=limit(rule.max_run_minutes if rule else None),
        clock_lots=limit(rule.max_lots if rule else None),
        clean_hold=limit(source.clean_hold_minutes),
        max_lots=limit(source.max_lots_per_period),
        table=source.changeover_table or None,
        initial_product=indexed.product_index.get(source.initial_product or "", NONE),
        opening_clock=opening.clock_minutes if opening else None,
        opening_lots=opening.lots if opening else 0,
        started=bool(opening and opening.started),
        downtimes=merged(closed),
    )


def _tank(indexed: IndexedProblem, index: int, source: Tank, recipes: dict[str, int]) -> IndexedResource:
    tank = _resource(indexed, index, source)
    tank.capacity = limit(source.capacity)
    tank.min_lot = source.min_lot_size
    tank.outlets = source.outlets or 0
    tank.holds_over = source.holds_over
    tank.recipes = frozenset(recipes[id_] for id_ in source.recipes) or None
    if batch := source.opening and source.opening.batch:
        recipe = recipes[batch.recipe]
        tank.opening_batch = OpeningBatch(recipe, batch.size, batch.prep_end)
        tank.initial_product = next((p.index for p in indexed.products if p.recipe == recipe), NONE)
    return tank


def _line(indexed: IndexedProblem, index: int, source: Line) -> IndexedResource:
    line = _resource(indexed, index, source)
    line.buffer = source.buffer_size
    line.max_runs = limit(source.max_runs_per_period)
    line.no_early_changeover = source.no_early_changeover
    line.pauses = source.pauses
    line.factors = {indexed.period_index[row.period]: row.factor for row in source.speed_factors}
    if source.speed:
        line.rates = {p.index: IndexedRate(source.speed, 0.0, p.unit) for p in indexed.products}
    for rate in source.rates:
        product = indexed.products[indexed.product_index[rate.product]]
        if speed := source.speed if rate.speed is None else rate.speed:
            least = product.unit if rate.min_run_size is None else rate.min_run_size
            line.rates[product.index] = IndexedRate(speed, rate.unit_cost, least)
        else:
            line.rates.pop(product.index, None)
    return line
