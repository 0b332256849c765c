"""The slot model of a plant: put together, hinted and read."""

from __future__ import annotations

from collections.abc import Iterator

from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.slots.descent import Descent, Settings
from lotwise.cpsat.slots.grid import Grid
from lotwise.cpsat.slots.line_rules import LineRules
from lotwise.cpsat.slots.lot_rules import LotRules
from lotwise.cpsat.slots.resource_rules import ResourceRules
from lotwise.cpsat.slots.scope import Scope, Slot
from lotwise.cpsat.slots.stock_rules import add_stock_rules
from lotwise.cpsat.slots.variables import LotVars, Variables
from lotwise.cpsat.slots.visits import Visit, kind_of
from lotwise.cpsat.slots.volume_rules import add_volume_rules
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step


class Model:
    """Raises `OffScale` for figures that the solver cannot hold, and `TimeoutError` at the deadline."""

    def __init__(self, indexed: IndexedProblem, scope: Scope, steps: float, settings: Settings) -> None:
        self._indexed = indexed
        self._grid = Grid(indexed, scope, steps)
        self._vars = v = Variables(indexed, scope, self._grid, settings.deadline)
        self._visits: dict[tuple[Slot, int], Visit] = {}
        for lot in v.lots.values():
            LotRules(v, lot).add_rules()
        for track in scope.tracks:
            rules = ResourceRules(v, track)
            rules.add_rules()
            self._visits |= {(visit.lot.slot, track.resource.index): visit for visit in rules.visits}
            if track.resource.is_line:
                LineRules(v, track.resource, rules.visits).add_rules()
        add_volume_rules(v)
        add_stock_rules(v)
        self._share_equipment()
        self.descent = Descent(v.model, v.charges, settings)

    def start_from(self, volumes: dict[tuple[int, int, int], float]) -> None:
        """Starts the descent at the slots' `hint` lots and these volumes."""
        hints = [hint for lot in self._vars.lots.values() for hint in self._hints(lot)]
        for key, size in self._vars.volumes.items():
            hints.append((size, self._grid.quanta_under(key[2], volumes.get(key, 0.0))))
        self.descent.start_from(hints)

    def read(self) -> Plan:
        """The best solution of the descent."""
        lots = [self._read_lot(lot) for lot in self._vars.lots.values() if self._value(lot.used)]
        sizes = {
            key: self._value(size) * self._grid.quantum[key[2]] for key, size in self._vars.volumes.items()
        }
        return Plan(
            sorted(lots, key=lambda lot: lot.fill), {key: size for key, size in sizes.items() if size}
        )

    def _value(self, variable: IntVar) -> int:
        return self.descent.values[variable.index]

    def _share_equipment(self) -> None:
        model = self._vars.model
        for equipment, uses in zip(self._indexed.equipment, self._vars.equipment_use, strict=True):
            if equipment.units == 1:
                model.add_no_overlap(uses)
            elif equipment.units < len(uses):
                model.add_cumulative(uses, [1] * len(uses), equipment.units)

    def _hints(self, lot: LotVars) -> Iterator[tuple[IntVar, int]]:
        hint, grid = lot.slot.hint, self._grid
        if hint is None:
            yield lot.used, 0
            return
        yield from ((made, product == hint.product) for product, made in lot.makes.items())
        yield from ((chosen, tank == hint.tank) for tank, chosen in lot.tanks.items())
        if not lot.slot.fixed:
            yield lot.fill, grid.tick(hint.fill)
            if hint.product in lot.sizes:
                nudged = hint.size + 0.01 * grid.quantum[hint.product]
                yield lot.sizes[hint.product], grid.quanta_under(hint.product, nudged)
        for resource, steps in ((hint.line, hint.line_steps), (hint.tank, hint.tank_steps)):
            if (visit := self._visits.get((lot.slot, resource))) and visit.periodic:
                yield visit.periodic.present, any(step.kind is Kind.PERIODIC for step in steps)

    def _read_lot(self, lot: LotVars) -> PlannedLot:
        slot, grid, value = lot.slot, self._grid, self._value
        product = next(product for product, made in lot.makes.items() if value(made))
        tank = next((tank for tank, chosen in lot.tanks.items() if value(chosen)), NONE)
        prep, fill = grid.minute(value(lot.prep)), grid.minute(value(lot.fill))
        if fixed := slot.fixed:
            size, fill, prep = fixed.size, fixed.fill, prep if fixed.prep is None else fixed.prep
        else:
            size = max(value(lot.sizes[product]) * grid.quantum[product], slot.products[product].low)
        steps: list[tuple[Step, ...]] = [(), ()]
        for place, resource in enumerate((slot.line, tank)):
            if visit := self._visits.get((slot, resource)):
                steps[place] = self._read_steps(visit, resource)
        prep = fill if tank == NONE else prep
        return PlannedLot(
            product, slot.period, slot.line, tank, size, prep, fill, steps[0], steps[1], bool(fixed)
        )

    def _read_steps(self, visit: Visit, resource: int) -> tuple[Step, ...]:
        steps, rule, value = [], self._indexed.resources[resource].cleaning, self._value
        if visit.setup and value(visit.setup.present):
            way = next(way for way in visit.ways if value(way.taken))
            assert way.setup
            steps.append(Step(kind_of(way), self._grid.minute(value(visit.setup.start)), way.setup.minutes))
        if rule and visit.periodic and value(visit.periodic.present):
            steps.append(Step(Kind.PERIODIC, self._grid.minute(value(visit.periodic.start)), rule.minutes))
        return tuple(sorted(steps, key=lambda step: step.start))
