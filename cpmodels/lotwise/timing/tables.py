"""Fills the core's tables of the plant and its demand, which never change, from an indexed problem."""

from __future__ import annotations

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import TypeVar

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedProduct, IndexedResource
from lotwise.plan.needs import needs_of
from lotwise.rules.lot_limits import any_lot_range, grain_of, lot_range, volume_terms
from lotwise.timing.core import plant
from lotwise.timing.core.cleanings import entry_key, entry_place
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Lot, Material

_ENTRY_FIELDS = attrgetter("from_id", "to_id", "minutes", "cost", "forbidden")


class Tables:
    """`core` has the rows that never change. `resources` are the lines, the tanks and the washed mixers."""

    def __init__(self, indexed: IndexedProblem) -> None:
        self.indexed = indexed
        self.mixers = [index for index, equipment in enumerate(indexed.equipment) if equipment.washing]
        self.resources = [*indexed.resources, *(e.washing for e in indexed.equipment if e.washing)]
        self.core = core = Core(
            periods=[
                plant.Period(p.start, p.end, p.overtime_cost, p.steady_draw and not p.sized_only)
                for p in indexed.periods
            ],
            setups=[plant.Setup()],
            lists=[NONE],
            line_count=len(indexed.lines),
            resource_count=len(self.resources),
            product_count=len(indexed.products),
            period_count=len(indexed.periods),
            timed_count=len(indexed.timed_periods),
            continuous=indexed.continuous,
            frozen_until=indexed.frozen_until,
            storage=indexed.storage,
            move_cost=indexed.move_cost,
        )
        self._setups: dict[tuple[int, float, float, bool], int] = {}
        self._scarce = self._scarce_equipment()
        self._tables = self._add_changeovers()
        core.resources = [self._resource(index, resource) for index, resource in enumerate(self.resources)]
        for line in indexed.lines:
            self._add_line(line)
        self._add_products()
        for material in indexed.materials:
            first = len(core.moments)
            totals = itertools.accumulate(
                (amount for _, amount in material.receipts), initial=material.initial_stock
            )
            minutes = [0.0, *(max(minute, 0.0) for minute, _ in material.receipts)]
            core.moments += map(plant.Moment, minutes, totals)
            core.materials.append(Material(first, len(core.moments)))

    def listed(self, indexes: Iterable[int]) -> int:
        """Adds a list, and returns its place."""
        if not (indexes := list(indexes)):
            return 0
        self.core.lists += [*indexes, NONE]
        return len(self.core.lists) - len(indexes) - 1

    def equipment_of(self, index: int) -> set[int]:
        """All that a resource may have to wait for."""
        resource = self.resources[index]
        own = (
            self.mixers[index - len(self.indexed.resources) :][:1]
            if index >= len(self.indexed.resources)
            else []
        )
        needed = (resource.prep_equipment, resource.fill_equipment, resource.changeover_equipment, own)
        return self._scarce.intersection(itertools.chain(*needed, resource.cleaning_equipment))

    def _scarce_equipment(self) -> set[int]:
        """With a unit for each of its users, equipment never holds anything up."""
        users: dict[int, int] = defaultdict(int)
        for r in self.indexed.resources:
            for index in {
                *r.prep_equipment,
                *r.fill_equipment,
                *r.changeover_equipment,
                *r.cleaning_equipment,
            }:
                users[index] += 1
        return {
            index
            for index, equipment in enumerate(self.indexed.equipment)
            if equipment.washing or users[index] + len(equipment.taken) > equipment.units
        }

    def _setup(self, kind: int, minutes: float, cost: float, forbidden: bool = False) -> int:
        key = kind, minutes, cost, forbidden
        if key not in self._setups:
            self._setups[key] = len(self.core.setups)
            self.core.setups.append(plant.Setup(*key))
        return self._setups[key]

    def _add_changeovers(self) -> dict[str | None, tuple[int, bool, int]]:
        """Returns each table's number, whether it has entries by product, and its fallback."""
        source, core, tables = (
            self.indexed.problem.plant,
            self.core,
            dict[str | None, tuple[int, bool, int]](),
        )
        ids = self.indexed.product_index, {recipe.id: index for index, recipe in enumerate(source.recipes)}
        count = sum(len(t.product_entries) + len(t.recipe_entries) for t in source.changeover_tables)
        core.entry_mask = mask = (1 << (2 * count).bit_length()) - 1
        core.entry_keys, core.entry_setups = keys, setups = [NONE] * (mask + 1), [0] * (mask + 1)
        setup_of = functools.cache(functools.partial(self._setup, plant.CHANGEOVER))
        for number, table in enumerate(source.changeover_tables):
            for by_recipe, entries in enumerate((table.product_entries, table.recipe_entries)):
                index = ids[by_recipe]
                for before, after, minutes, cost, forbidden in map(_ENTRY_FIELDS, entries):
                    key = entry_key(number, by_recipe, index[before], index[after])
                    place = entry_place(key, mask)
                    while keys[place] != NONE:
                        place = (place + 1) & mask
                    keys[place], setups[place] = key, setup_of(minutes, cost, forbidden)
            other = table.fallback
            fallback = (
                self._setup(plant.CHANGEOVER, other.minutes, other.cost, other.forbidden) if other else 0
            )
            tables[table.id] = number, bool(table.product_entries), fallback
        return {**tables, None: (NONE, False, 0)}

    def _resource(self, index: int, resource: IndexedResource) -> plant.Resource:
        indexed, core, first = self.indexed, self.core, len(self.core.windows)
        spans = [(p.index, p.start, p.end) for p in indexed.timed_periods]
        for period, opens, closes in [(0, 0.0, indexed.periods[-1].end)] if indexed.continuous else spans:
            core.windows += [
                plant.Window(start, end, period) for start, end in resource.windows(opens, closes)
            ]
        longest = max((window.end - window.start for window in core.windows[first:]), default=0.0)
        if resource.pauses or resource.holds_over:
            longest = indexed.periods[-1].end
        table, by_product, fallback = self._tables[resource.table]
        capped = any(resource.run_cap(p) < math.inf or p.overtime_cost for p in indexed.timed_periods)
        is_mixer = index >= len(indexed.resources)
        washed = [
            len(indexed.resources) + self.mixers.index(e) for e in resource.prep_equipment if e in self.mixers
        ]

        def needs(equipment: Iterable[int]) -> int:
            return self.listed(e for e in equipment if e in self._scarce)

        return plant.Resource(
            is_line=resource.is_line,
            first_window=first,
            windows_end=len(core.windows),
            longest=min(longest, resource.clock_minutes),
            table=table,
            by_product=by_product and resource.is_line,
            fallback=fallback,
            startup=self._setup(plant.STARTUP, *resource.startup[:2]) if resource.startup else 0,
            started=resource.started,
            has_cleaning=resource.cleaning is not None,
            cleaning_minutes=resource.cleaning.minutes if resource.cleaning else 0.0,
            cleaning_cost=resource.cleaning.cost if resource.cleaning else 0.0,
            clock_minutes=resource.clock_minutes,
            clock_lots=resource.clock_lots,
            clean_hold=resource.clean_hold,
            max_lots=resource.max_lots,
            by_period=bool(resource.startup or resource.no_early_changeover)
            or resource.max_lots < math.inf
            or (resource.is_line and capped),
            partners=self.listed(resource.partners),
            work_needs=needs(resource.fill_equipment if resource.is_line else resource.prep_equipment),
            changeover_needs=needs(self.equipment_of(index) if is_mixer else resource.changeover_equipment),
            cleaning_needs=needs(resource.cleaning_equipment),
            buffer=resource.buffer,
            no_early_changeover=resource.no_early_changeover,
            pauses=resource.pauses,
            capacity=resource.capacity,
            min_batch=resource.min_lot,
            outlets=resource.outlets,
            holds_over=resource.holds_over,
            recipes=self.listed(sorted(resource.recipes or ())),
            mixers=self.listed(washed),
        )

    def _add_line(self, line: IndexedResource) -> None:
        indexed, core, volumes = self.indexed, self.core, dict[float, int]()
        fastest = max([1.0] * (len(line.factors) < len(indexed.periods)) + list(line.factors.values()))
        rates = [plant.Rate()] * len(indexed.products)
        for index, rate in line.rates.items():
            product = indexed.products[index]
            low, high = math.inf, 0.0
            if lots := lot_range(indexed, line, product):
                low, high = (
                    lots.low,
                    min(lots.high, lots.floor(core.resources[line.index].longest * rate.speed * fastest)),
                )
            if lots or indexed.pins or any_lot_range(indexed, line, product):
                rates[index] = plant.Rate(
                    rate.speed,
                    rate.unit_cost / product.unit,
                    rate.min_run,
                    low if lots else product.unit,
                    high,
                )
        core.rates += rates
        for period in indexed.periods:
            factor, working = (
                line.factors.get(period.index, 1.0),
                line.working_minutes(period.start, period.end),
            )
            if period.sized_only and factor not in volumes:
                volumes[factor] = len(core.volumes)
                core.volumes += [self._volume(line, product, period.index) for product in indexed.products]
            overtime = line.overtime_start(period) if period.overtime_cost else math.inf
            regular = max(working - period.overtime_minutes, 0.0)
            core.cells.append(
                plant.Cell(factor, line.run_cap(period), overtime, working, regular, volumes.get(factor, 0))
            )

    def _volume(self, line: IndexedResource, product: IndexedProduct, period: int) -> plant.Volume:
        terms = volume_terms(self.indexed, line, product, period)
        if terms is None:
            return plant.Volume()
        high = min(terms.lots.high, 1e30)
        return plant.Volume(
            terms.pace, terms.least, terms.lots.low, high, terms.setup_minutes, terms.setup_cost
        )

    def _add_products(self) -> None:
        indexed, core = self.indexed, self.core
        first_of, pinned = dict[int, int](), defaultdict[int, float](float)
        announced = defaultdict[int, list[plant.Announced]](list)
        for pin in indexed.pins:
            pinned[pin.product] += pin.size
        for (line, period, index), units in indexed.announced.items():
            announced[index].append(plant.Announced(line, period, units))
        for product in indexed.products:
            makers = [
                x.index
                for x in indexed.lines
                if core.rates[x.index * core.product_count + product.index].speed
            ]
            row = plant.Product(
                recipe=product.recipe,
                first_of_recipe=first_of.setdefault(product.recipe, product.index),
                unit=product.unit,
                grain=grain_of(product),
                whole=product.whole,
                min_batch=product.min_lot,
                max_batch=product.max_lot,
                batch_step=product.step or 0.0,
                prep=product.prep,
                prep_pace=1 / product.prep_speed,
                rest=product.rest,
                max_wait=product.max_wait,
                lines=self.listed(makers),
                line_count=len(makers),
                initial_stock=product.initial_stock,
                backlog_cost=math.inf if product.short_cost is None else product.short_cost,
                safety_cost=math.inf if product.safety_cost is None else product.safety_cost,
                loses_sales=product.loses_sales,
                most_late=product.most_late,
                no_backlog_at_end=product.no_backlog_at_end,
            )
            needs = needs_of(indexed, product, pinned[product.index])
            row.first_need, row.needs_end = _extended(core.moments, (plant.Moment(*need) for need in needs))
            row.first_use, row.uses_end = _extended(core.uses, _uses(product))
            row.first_late, row.lates_end = _extended(
                core.late_orders, (plant.LateOrder(*x) for x in product.late_orders)
            )
            row.first_announced, row.announced_end = _extended(core.announced, announced[product.index])
            core.products.append(row)
            self._add_demand(product)
        for lot in indexed.under_way:
            size, period = lot.units * indexed.products[lot.product].unit, indexed.period_of_end(lot.end)
            core.under_way.append(Lot(lot.product, period, lot.line, size=size, fill=-1.0, end=lot.end))
        core.under_way_count = len(core.under_way)

    def _add_demand(self, product: IndexedProduct) -> None:
        for period, cap in enumerate(product.stock_caps()):
            dues = _extended(self.core.moments, (plant.Moment(*due) for due in product.dues.get(period, ())))
            figures = product.demand[period], product.holding[period], product.safety[period]
            drawn, at_end = product.drawn.get(period, 0.0), product.due_at_end(period)
            self.core.demands.append(plant.Demand(*figures, cap, drawn, *dues, at_end))


_Row = TypeVar("_Row")


def _extended(table: list[_Row], rows: Iterable[_Row]) -> tuple[int, int]:
    first = len(table)
    table += rows
    return first, len(table)


def _uses(product: IndexedProduct) -> list[plant.Use]:
    uses: dict[int, plant.Use] = {}
    for material, amount in product.recipe_uses:
        uses.setdefault(material, plant.Use(material)).at_prep += amount
    for material, amount in product.uses:
        uses.setdefault(material, plant.Use(material)).at_fill += amount / product.unit
    return [use for use in uses.values() if use.at_prep or use.at_fill]
