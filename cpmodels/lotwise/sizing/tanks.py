"""Time and cost rows for tanks that have no line of their own, and for preps that grow with their size."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedProduct, IndexedResource
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.sizing.batches import Batches
from lotwise.sizing.counts import Counts
from lotwise.sizing.sequence import RunSequence
from lotwise.sizing.view import CellKey, SizingView

Sized = Mapping[CellKey, tuple[RunSequence, dict[int, Counts]]]


class Preps(NamedTuple):
    """The minutes of prep for lots of a period, and the tanks in which they may lie."""

    period: int
    tanks: list[int]
    minutes: Terms


def add_tanks(model: Linear, view: SizingView, cells: Sized) -> list[Preps]:
    """Tanks without a line of their own share one row of time a period. Each batch pays the least setup that
    can come before it, and each recipe the least change into it, unless a tank carries it in."""
    indexed, preps = view.indexed, list[Preps]()
    for (line, period), (_, counted) in cells.items():
        if tank := view.tank_of.get(line):
            preps += _add_own_tank(model, view, tank, (line, period), counted)
    for group in view.groups:
        tanks = [indexed.resources[index] for index in group if not indexed.resources[index].is_line]
        lines = [index for index in group if indexed.resources[index].is_line and index not in view.tank_of]
        if tanks and any(line in lines for line, _ in cells):
            preps += _Pool(model, view, tanks, lines).add(cells)
    return preps


def fit_periods(model: Linear, loads: list[tuple[Terms, float]], ahead: float) -> None:
    """Fits each period's work to its minutes. Up to `ahead` minutes of it may be done in earlier periods."""
    borrowed: Terms = []
    for place, (work, minutes) in enumerate(loads, 1):
        lent = [(model.number(upper=ahead), 1.0)] if ahead and place < len(loads) else []
        if work or lent:
            model.row([*work, *lent, *scaled(borrowed, -1)], upper=minutes)
        borrowed = lent


def real_filling(view: SizingView, key: CellKey, product: int, counts: Counts) -> float:
    """The minutes on the clock that one of the model's minutes of filling takes."""
    return counts.pace.speed / view.indexed.lines[key[0]].speed(product, key[1])


def _prep_minutes(product: IndexedProduct, batches: Terms, size: Terms) -> Terms:
    by_size = scaled(size, 1 / product.prep_speed) if product.prep_speed < math.inf else []
    return [*scaled(batches, product.prep), *by_size]


def _drain_minutes(model: Linear, view: SizingView, key: CellKey, product: int, counts: Counts) -> Terms:
    if counts.pace.buffer >= counts.pace.longest:
        return []
    drain = model.number()
    model.row([(drain, 1.0), (counts.filling, -1.0), *scaled(counts.lots, counts.pace.buffer)], lower=0)
    return [(drain, real_filling(view, key, product, counts))]


def _add_own_tank(
    model: Linear, view: SizingView, tank: IndexedResource, key: CellKey, counted: dict[int, Counts]
) -> list[Preps]:
    """A pace has one prep for lots of any size. Where prep grows with the size, a bound counts it too."""
    products, period = view.indexed.products, view.indexed.periods[key[1]]
    preps = [
        term
        for index, counts in counted.items()
        for term in _prep_minutes(products[index], counts.lots, [(counts.filling, counts.pace.speed)])
    ]
    if view.relaxed and any(products[index].prep_speed < math.inf for index in counted):
        minutes = list(preps)
        for index, counts in counted.items():
            minutes += scaled(counts.lots, products[index].rest)
            minutes += _drain_minutes(model, view, key, index, counts)
        model.row(minutes, upper=tank.working_minutes(period.start, period.end))
    return [Preps(period.index, [tank.index], preps)]


class _Setups(NamedTuple):
    """The least that comes before any batch of a recipe, and before a change to it."""

    any_minutes: float
    any_cost: float
    change_minutes: float
    change_cost: float


@dataclass(slots=True)
class _Load:
    """What one recipe asks of the pool in one period."""

    product: IndexedProduct
    """Any of the recipe's."""
    changed: int
    carried: int
    batches: Terms = field(default_factory=list)
    size: Terms = field(default_factory=list)
    minutes: Terms = field(default_factory=list)


class _Pool:
    """A batch counts in the period of its first lot. Where its prep may lie earlier, it borrows that time."""

    def __init__(self, model: Linear, view: SizingView, tanks: list[IndexedResource], lines: list[int]):
        self.model, self.view, self.indexed, self.tanks, self.lines = model, view, view.indexed, tanks, lines
        made = {product for line in lines for product in view.made_on(line)}
        self.before = sorted((made | {tank.initial_product for tank in tanks}) - {NONE})
        self.holds_over = view.relaxed and any(tank.holds_over for tank in tanks)
        self.batches_ahead = 0
        """How many batches can have begun before a period and still have a lot to end in it."""
        if self.holds_over or (view.relaxed and view.indexed.continuous):
            self.batches_ahead = len(tanks) + len(lines) * view.indexed.continuous
        shares = view.relaxed and any(tank.outlets or tank.opening_batch for tank in tanks)
        self.shared = Batches(model, view, tanks, lines, self.batches_ahead) if shares else None
        self.outlets = max(1, *(tank.outlets for tank in tanks)) if shares else 1
        self.preps: list[Preps] = []
        self._setups: dict[int, _Setups] = {}

    def add(self, cells: Sized) -> list[Preps]:
        loads = [self._add_period(period, cells) for period in self.indexed.timed_periods]
        kinds = {load.product.recipe: load.product for here in loads for load in here.values()}
        able = {r: frozenset(t.index for t in self._tanks_for(product)) for r, product in kinds.items()}
        for tanks in {frozenset(tank.index for tank in self.tanks), *able.values()}:
            self._fit(
                [tank for tank in self.tanks if tank.index in tanks],
                [[load for recipe, load in here.items() if able[recipe] <= tanks] for here in loads],
            )
        if self.view.relaxed:
            # A tank that starts empty has no setup before its first lot.
            empty = sum(tank.initial_product == NONE and not tank.starts_up(0) for tank in self.tanks)
            self.model.offset -= empty * max((s.any_cost for s in self._setups.values()), default=0.0)
        return self.preps

    def _tanks_for(self, product: IndexedProduct) -> list[IndexedResource]:
        return [
            tank
            for tank in self.tanks
            if tank.may_hold(product) or (tank.opening_batch and tank.opening_batch.recipe == product.recipe)
        ]

    def _least_setups(self, product: IndexedProduct) -> _Setups:
        if product.recipe not in self._setups:
            repeats: list[tuple[float, float]] = []
            changes: list[tuple[float, float]] = []
            others = {self.indexed.products[other].recipe: other for other in self.before}
            for tank in self._tanks_for(product):
                changes += [tank.startup[:2]] if tank.startup else []
                for recipe, other in others.items():
                    setup = self.indexed.changeover(tank, other, product.index)
                    if not (setup and setup.forbidden):
                        same = recipe == product.recipe
                        (repeats if same else changes).append(setup[:2] if setup else (0.0, 0.0))
            any_minutes, any_cost = (min((s[i] for s in repeats + changes), default=0.0) for i in (0, 1))
            minutes, cost = (min((s[i] for s in changes or repeats), default=0.0) for i in (0, 1))
            self._setups[product.recipe] = _Setups(any_minutes, any_cost, minutes, cost)
        return self._setups[product.recipe]

    def _new_load(self, product: IndexedProduct) -> _Load:
        setups = self._least_setups(product)
        changed = self.model.number(setups.change_cost - setups.any_cost)
        minutes = [(changed, setups.change_minutes - setups.any_minutes)]
        return _Load(product, changed, self.model.number(upper=1), minutes=minutes)

    def _add_period(self, period: IndexedPeriod, cells: Sized) -> dict[int, _Load]:
        model, view = self.model, self.view
        loads: dict[int, _Load] = {}
        for key in ((line, period.index) for line in self.lines if (line, period.index) in cells):
            sequence, counted = cells[key]
            for index, counts in counted.items():
                product, size = self.indexed.products[index], [(counts.filling, counts.pace.speed)]
                if product.recipe not in loads:
                    loads[product.recipe] = self._new_load(product)
                load = loads[product.recipe]
                load.batches += counts.lots
                load.size += size
                load.minutes += scaled(_drain_minutes(model, view, key, index, counts), 1 / self.outlets)
                idle = (sequence.opening.state.get(index), sequence.closing.owed.get(index))
                unused = [(sequence.present[index], -1.0), *((v, 1.0) for v in idle if v is not None)]
                model.row([(load.changed, 1.0), (load.carried, 1.0), *unused], lower=0)
                if not self.shared:
                    tanks = [tank.index for tank in view.tanks(key[0]) if tank.may_hold(product)]
                    self.preps.append(Preps(period.index, tanks, _prep_minutes(product, counts.lots, size)))
        for product in self.shared.products if self.shared else ():
            if product.recipe not in loads:
                loads[product.recipe] = self._new_load(product)
        for load in loads.values():
            self._prepare(period, load)
        if loads:
            carrying = self._carrying(self.tanks, period)
            model.row([(load.carried, 1.0) for load in loads.values()], upper=carrying)
        return loads

    def _prepare(self, period: IndexedPeriod, load: _Load) -> None:
        product, setups = load.product, self._least_setups(load.product)
        if self.shared:
            load.batches, load.size = self.shared.prepare(period, product, load.size)
            self.model.row([*load.batches, (load.changed, -1.0)], lower=0)
        preps = _prep_minutes(product, load.batches, load.size)
        if self.shared:
            self.preps.append(
                Preps(period.index, [t.index for t in self.tanks if t.may_hold(product)], preps)
            )
        rest = 0.0 if self.holds_over else product.rest
        load.minutes += [*preps, *scaled(load.batches, setups.any_minutes + rest)]
        self.model.charge(load.batches, setups.any_cost)

    def _carrying(self, tanks: list[IndexedResource], period: IndexedPeriod) -> int:
        """How many recipes can be filled in the period without a change to them in it."""
        if self.batches_ahead:
            return len(tanks) + self.batches_ahead - len(self.tanks)
        cells = (self.view.cells.get((line, period.index)) for line in self.lines)
        resumed = self.indexed.frozen_until > period.start or any(c and c.resumes is not None for c in cells)
        return sum(
            resumed or not tank.starts_up(period.index) or bool(tank.opening_batch and period.start == 0)
            for tank in tanks
        )

    def _fit(self, tanks: list[IndexedResource], loads: list[list[_Load]]) -> None:
        """The recipes that only these tanks can hold fit their time and their caps."""
        rows, ahead = [], 0.0
        for period, here in zip(self.indexed.timed_periods, loads, strict=True):
            setup = max((self._least_setups(load.product).any_minutes for load in here), default=0.0)
            working = sum(tank.working_minutes(period.start, period.end) for tank in tanks)
            minutes = [term for load in here for term in load.minutes]
            rows.append((minutes, working + self._carrying(tanks, period) * setup))
            if here:
                most = sum(tank.max_lots for tank in tanks) + (self.batches_ahead if period.start else 0)
                self.model.row([term for load in here for term in load.batches], upper=most)
            for load in here if self.batches_ahead else ():
                largest = min(load.product.max_lot, max((tank.capacity for tank in tanks), default=0.0))
                ahead = max(ahead, len(tanks) * load.product.prep_minutes(largest))
        fit_periods(self.model, rows, math.inf if self.batches_ahead and self.indexed.continuous else ahead)
