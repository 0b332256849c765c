"""A plan as a linear program in its sizes and times, and back."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem
from lotwise.milp.linear import Solver, Terms, Values
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.timing.polish.batches import Batch, add_batch
from lotwise.timing.polish.bookings import Booking, keep_turns
from lotwise.timing.polish.lateness import Supply, add_lateness, supplies_of
from lotwise.timing.polish.lots import Lot, add_lot
from lotwise.timing.polish.materials import add_materials
from lotwise.timing.polish.moments import cover_moments
from lotwise.timing.polish.program import Program, fixed
from lotwise.timing.polish.sequence import add_line, add_tank
from lotwise.timing.polish.stock import add_balance, add_volumes


class PolishModel:
    """The plan as it is solves the program at its own cost, and no solution costs more than the program says.

    What is not linear stays as it is: which shift holds each activity, who has equipment first, and which
    lots serve each order. With `only_needed`, no lot is held to a due time that the lots before it cover.
    """

    def __init__(
        self,
        indexed: IndexedProblem,
        plan: Plan,
        cells: Collection[tuple[int, int]] | None,
        penalty: float,
        *,
        only_needed: bool = False,
    ) -> None:
        self.indexed, self.plan, self.cells, self.only_needed = indexed, plan, cells, only_needed
        self.program = Program(indexed, penalty)
        self.lots: list[Lot] = []
        self.batches: list[Batch] = []
        self.lots_on: dict[int, list[Lot]] = defaultdict(list)
        """By line."""
        self._lots_of: dict[int, list[Lot]] = defaultdict(list)
        self._apart: list[PlannedLot] = []
        """The lots that stay as they are and matter only to the stock."""
        self._needs_all = bool(indexed.equipment or indexed.materials)
        """Whether tanks and lines on which nothing changes still take something from the others."""
        self._steady = any(period.steady_draw for period in indexed.periods)
        self.backlog: Terms = []
        """All that is priced as backlog, in units."""
        self._add_lots()
        self._keep_one_thing_at_a_time()
        self.volumes = add_volumes(self.program, plan.volumes, self._free)
        self._price_stock_and_lateness()
        if indexed.materials:
            add_materials(self.program, self.lots, self.batches, self.volumes)

    def cheapest(self, seconds: float) -> Plan | None:
        """The cheapest sizes, with fills as early and their preps and cleanings as late as they can be."""
        model, pulls = self.program.model, self.program.pulls
        solver, values = self.solve(seconds)
        if values is None:
            return None
        if pulls:
            settled = [variable for variable in range(len(model.cost)) if variable not in pulls]
            whole = set(model.integers)
            held = [round(values[v]) if v in whole else values[v] for v in settled]
            solver.bound(settled, held, held)
            solver.price([pulls.get(variable, 0.0) for variable in range(len(model.cost))])
            values = solver.relaxed(seconds).values or values
        return self.read(values)

    def solve(self, seconds: float) -> tuple[Solver, Values | None]:
        """The cheapest solution. It breaks a hard rule on stock or materials only if all solutions do."""
        model, solver = self.program.model, Solver(self.program.model)
        solver.set(mip_rel_gap=1e-6)
        values = solver.whole(seconds).values
        # Only whole steps, lateness and materials can make one unit worth more than the penalty.
        if values and (model.integers or self.indexed.materials or self._prices_lateness):
            penalties = self.program.penalty, self.program.material_penalty
            breaches = [variable for variable, cost in enumerate(model.cost) if cost in penalties]
            if any(values[variable] > 1e-6 for variable in breaches):
                strict, nothing = Solver(model), [0.0] * len(breaches)
                strict.set(mip_rel_gap=1e-6)
                strict.bound(breaches, nothing, nothing)
                if valid := strict.whole(seconds).values:
                    return strict, valid
        return solver, values

    def supplies(self, product: int) -> list[Supply]:
        """What makes the product, by its ends."""
        volumes = {key: (self.plan.volumes[key], x) for key, x in self.volumes.items() if key[2] == product}
        return supplies_of(self.program, self.indexed.products[product], self._lots_of[product], volumes)

    def read(self, values: Values) -> Plan:
        """The plan of a solution."""
        read = {id(lot): self._read_lot(lot, values) for lot in self.lots}
        for batch in self.batches:
            if not any(lot.free for lot in batch.lots):
                continue
            prep = batch.prep.value(values)
            steps = tuple(step._replace(start=start.value(values)) for step, start in batch.steps)
            washes = tuple((i, step._replace(start=x.value(values))) for i, step, x in batch.mixer_steps)
            for lot in sorted(batch.lots, key=lambda lot: read[id(lot)].fill):
                read[id(lot)] = read[id(lot)]._replace(prep=prep, tank_steps=steps, mixer_steps=washes)
                steps, washes = (), ()
        volumes = {key: size.value(values) for key, size in self.volumes.items()}
        return Plan(sorted([*read.values(), *self._apart], key=lambda lot: lot.fill), volumes)

    def _free(self, line: int, period: int) -> bool:
        return self.cells is None or (line, period) in self.cells

    def _add_lots(self) -> None:
        free = [lot for lot in self.plan.lots if self._free(lot.line, lot.period)]
        lines, tanks = {lot.line for lot in free}, {lot.tank for lot in free} - {NONE}
        products = self.indexed.products
        changing = {lot.product for lot in free} | {product for _, _, product in self.plan.volumes}
        timed = {p for p in changing if self._steady or products[p].dues or products[p].late_orders}
        timed |= {p for p in changing if products[p].on_time_share}
        lots: list[PlannedLot] = []
        for x in self.plan.lots:
            near = self._needs_all or x.line in lines or x.tank in tanks or x.product in timed
            (lots if near else self._apart).append(x)
        keys = [(x.tank, x.batch) if x.batch != NONE else place for place, x in enumerate(lots)]
        tankfuls: dict[Hashable, list[Lot]] = defaultdict(list)
        members = Counter(keys)
        for key, planned in zip(keys, lots, strict=True):
            is_part = members[key] > 1 or planned.batch == OPENING_BATCH
            lot = add_lot(
                self.program, planned, free=self._free(planned.line, planned.period), is_part=is_part
            )
            self.lots.append(lot)
            self.lots_on[planned.line].append(lot)
            self._lots_of[planned.product].append(lot)
            tankfuls[key].append(lot)
        in_use = {lot.tank for lot in lots} - {NONE} if self._needs_all else tanks
        self.batches = [add_batch(self.program, x) for x in tankfuls.values() if x[0].planned.tank in in_use]

    @property
    def _prices_lateness(self) -> bool:
        return any(product.late_orders for product in self.indexed.products)

    def _keep_one_thing_at_a_time(self) -> None:
        indexed, program = self.indexed, self.program
        bookings = [
            [Booking(-1 - n, span, fixed(span[0]), [fixed(span[1])]) for n, span in enumerate(item.taken)]
            for item in indexed.equipment
        ]
        for line, lots in self.lots_on.items():
            if self._needs_all or any(lot.free for lot in lots):
                add_line(program, indexed.lines[line], lots, bookings)
        in_tank: dict[int, list[Batch]] = defaultdict(list)
        for batch in self.batches:
            in_tank[batch.tank.index].append(batch)
        for tank, batches in in_tank.items():
            add_tank(program, indexed.resources[tank], batches, bookings)
        for item, own in zip(indexed.equipment, bookings, strict=True):
            keep_turns(program, own, item.units)

    def _price_stock_and_lateness(self) -> None:
        program = self.program
        for index, levels in add_balance(program, self.lots, self._apart, self.volumes).items():
            product, lots = self.indexed.products[index], self._lots_of[index]
            self.backlog += [(level.backlog, 1.0) for level in levels]
            if product.dues or self._steady or product.on_time_share:
                self.backlog += cover_moments(program, product, levels, lots, only_needed=self.only_needed)
            if orders := product.late_orders:
                cost = add_lateness(
                    program, product, orders, self.supplies(index), only_needed=self.only_needed
                )
                program.model.charge(cost, 1.0)

    def _read_lot(self, lot: Lot, values: Values) -> PlannedLot:
        planned = lot.planned
        if not lot.free:
            return planned
        fill, steps = lot.fill.value(values), zip(planned.line_steps, lot.steps, strict=True)
        return planned._replace(
            size=lot.limits.exact(lot.filling.value(values) * lot.speed),
            prep=fill,
            fill=fill,
            line_steps=tuple(step._replace(start=start.value(values)) for step, start in steps),
        )
