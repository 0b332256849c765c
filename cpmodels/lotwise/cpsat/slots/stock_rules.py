"""The rules on stock: orders and lateness, service, a steady draw, storage and what was announced."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.scale import LARGEST_TERM, power_of_ten
from lotwise.cpsat.slots.grid import down
from lotwise.cpsat.slots.variables import Expression, Variables, least, most, total
from lotwise.domain.indexed import IndexedPeriod, IndexedProduct, LateOrder


class _Supply(NamedTuple):
    """A lot of one product, free or pinned."""

    present: IntVar
    quanta: IntVar
    fill: IntVar
    end: IntVar
    line: int | None
    """Given where the lots of that line are listed in its order."""


def add_stock_rules(v: Variables) -> None:
    """Adds the rules and the costs of all products."""
    free: dict[int, dict[tuple[int, int], list[IntVar]]] = defaultdict(lambda: defaultdict(list))
    for slot, lot in v.lots.items():
        for index, size in lot.sizes.items():
            free[index][slot.line, slot.period].append(size)
    for (line, period, index), size in v.volumes.items():
        free[index][line, period].append(size)

    stored: list[list[tuple[IntVar, float]]] = [[] for _ in v.indexed.periods]
    for product in v.indexed.products:
        rules = _ProductRules(v, product, free[product.index])
        for held, stock in zip(stored, rules.add_rules(), strict=True):
            held.append((stock, rules.units_per_quantum))
    for held in stored:
        _fit_storage(v, held)


def _fit_storage(v: Variables, held: list[tuple[IntVar, float]]) -> None:
    fullest = sum(most(stock) * units for stock, units in held)
    if fullest > v.indexed.storage:
        scale = power_of_ten(min(LARGEST_TERM / fullest, 1e7 / min(units for _, units in held)))
        filled = total(down(units * scale) * stock for stock, units in held)
        v.model.add(filled <= math.ceil(v.indexed.storage * scale))


class _ProductRules:
    def __init__(
        self,
        variables: Variables,
        product: IndexedProduct,
        free: dict[tuple[int, int], list[IntVar]],
    ) -> None:
        self._vars, self._product, self._free = variables, product, free
        self._pins = [pin for pin in variables.indexed.pins if pin.product == product.index]
        self._model, self._grid, self._indexed = variables.model, variables.grid, variables.indexed
        self._index = product.index
        self.units_per_quantum = self._grid.quantum[product.index] / product.unit
        self._lost = variables.no
        """The quanta that the periods so far have lost, rounded down like any shortfall."""
        self._late: list[Expression] = []

    def add_rules(self) -> list[IntVar]:
        """Returns the quanta in stock at each period's end."""
        self._pay_for_making()
        self._pay_for_moves()
        for order in self._product.late_orders:
            self._pay_for_lateness(order)
        v, product = self._vars, self._product
        sizes: dict[int, list[IntVar]] = defaultdict(list)
        settled = [0.0] * len(self._indexed.periods)
        for (_, index), lots in self._free.items():
            sizes[index] += lots
        for lot in self._pins:
            settled[lot.period] += lot.size

        # `made` counts the free lots so far, and at `needed` they leave no stock or backlog.
        made, needed, stocks = v.no, -product.initial_stock * product.unit, []
        for period, cap in zip(self._indexed.periods, product.stock_caps(), strict=True):
            gaps = self._gaps_inside(period, made, needed)
            needed += product.demand[period.index] * product.unit - settled[period.index]
            if lots := sizes[period.index]:
                before, made = made, v.number(0, most(made) + sum(map(most, lots)))
                self._model.add(made == before + total(lots))
            gaps.append(self._gap(needed, made))
            self._meet_demand(gaps)
            self._count_late_units(period, gaps)
            self._keep_safety_stock(period, made, needed)
            if cap < math.inf:
                allowed = self._grid.quanta_over(self._index, needed + cap * product.unit)
                self._forbid(made + self._lost - allowed, most(made) + most(self._lost) - allowed)
            level = self._grid.quanta_over(self._index, needed)
            stocks.append(v.excess(made + self._lost - level, most(made) + most(self._lost) - level))
            self._charge(stocks[-1], product.holding[period.index])
        self._keep_service(self._gap(needed, made))
        return stocks

    def _pay_for_making(self) -> None:
        for (line, _), sizes in self._free.items():
            for size in sizes:
                self._charge(size, self._indexed.lines[line].rates[self._index].unit_cost)
        for lot in self._pins:
            unit_cost = self._indexed.lines[lot.line].rates[self._index].unit_cost
            self._vars.charge(self._vars.yes, lot.size / self._product.unit * unit_cost)

    def _pay_for_moves(self) -> None:
        for (line, period, product), units in self._indexed.announced.items():
            if product == self._index:
                kept = sum(lot.size for lot in self._pins if (lot.line, lot.period) == (line, period))
                gap = self._gap(units * self._product.unit - kept, total(self._free.get((line, period), ())))
                self._charge(self._vars.excess(*gap), self._indexed.move_cost)

    def _pay_for_lateness(self, order: LateOrder) -> None:
        """It is complete at a moment by which fills have ended that cover it, or else at the horizon."""
        v, grid, product = self._vars, self._grid, self._product
        v.charge(v.yes, max(0.0, -order.due) * order.cost_per_minute)
        lacking = grid.short_of(self._index, (order.covered - product.initial_stock) * product.unit)
        due = grid.tick(max(order.due, 0.0)) + (order.due > 0)
        if lacking <= 0 or due >= grid.horizon:
            return
        late, complete, never = v.number(0, grid.horizon - due), v.number(due, grid.horizon), v.flag()
        self._model.add(complete == due + late)
        v.charge(late, order.cost_per_minute / grid.ticks_per_minute)
        supplies = [lot for period in self._indexed.timed_periods for lot in self._supplies(period)]
        for (_, period, made), size in v.volumes.items():
            if made == self._index:
                end = self._model.new_constant(grid.tick(self._indexed.periods[period].end))
                supplies.append(_Supply(v.yes, size, end, end, None))
        v.when(never, complete == grid.horizon)
        v.when(~never, total(self._if_by(lot, lot.end, complete) for lot in supplies) >= lacking)

    def _meet_demand(self, gaps: list[tuple[Expression, int]]) -> None:
        """The gaps take no account of what is lost, so all that is lost so far is the widest of them."""
        if self._product.loses_sales:
            gaps = [*gaps, (self._lost, most(self._lost))]
        short = self._vars.number(0, max(largest for _, largest in gaps))
        for gap, _ in gaps:
            self._model.add(short >= gap)
        if self._product.loses_sales:
            self._lost = short
            if any(self._product.safety):
                # Else to lose demand would be a way to keep the safety stock.
                self._model.add_max_equality(short, [0, *(gap for gap, _ in gaps)])
        elif self._product.backlog_cost is None:
            self._forbid(short, most(short))
        else:
            self._charge(short, self._product.backlog_cost)

    def _count_late_units(self, period: IndexedPeriod, gaps: list[tuple[Expression, int]]) -> None:
        """The gaps at the due times come first. Demand is late by its widest gap, or else wholly."""
        product = self._product
        if product.loses_sales or not product.on_time_share:
            return
        dues = product.dues.get(period.index, [])
        claims = [([gap], units) for gap, (_, units) in zip(gaps, dues, strict=False)]
        for own, units in (*claims, (gaps[len(dues) :], product.due_at_end(period.index))):
            quanta = self._grid.quanta_under(self._index, units * product.unit)
            late, wholly = self._vars.number(0, quanta), self._vars.flag()
            self._vars.when(wholly, late == quanta)
            for gap, _ in own:
                self._vars.when(~wholly, late >= gap)
            self._late.append(late)

    def _keep_service(self, closing_gap: tuple[Expression, int]) -> None:
        product = self._product
        self._charge(self._lost, product.lost_cost or 0.0)
        if product.on_time_share:
            allowed = self._grid.quanta_over(self._index, product.most_late * product.unit)
            self._model.add(total([self._lost, *self._late]) <= allowed)
        if product.no_backlog_at_end:
            self._forbid(*closing_gap)

    def _keep_safety_stock(self, period: IndexedPeriod, made: IntVar, needed: float) -> None:
        if safety := self._product.safety[period.index]:
            gap = self._gap(needed + safety * self._product.unit, made)
            if self._product.loses_sales:
                # What is lost has been rounded down by no more than this.
                gap = gap[0] - self._lost - self._grid.blur[self._index] - 1, gap[1]
            if self._product.safety_cost is None:
                self._forbid(*gap)
            else:
                self._charge(self._vars.excess(*gap), self._product.safety_cost)

    def _gaps_inside(
        self, period: IndexedPeriod, made: IntVar, needed: float
    ) -> list[tuple[Expression, int]]:
        """The shortfalls when orders are due and, under a steady draw, just before fills start."""
        dues = [(self._grid.tick(at), units) for at, units in self._product.dues.get(period.index, ())]
        steady = period.steady_draw and not period.sized_only
        if not (dues or steady):
            return []
        supplies, gaps, ordered = self._supplies(period), [], 0.0
        for due, units in dues:
            ordered += units * self._product.unit
            finished = total(self._if_by(lot, lot.end, self._model.new_constant(due)) for lot in supplies)
            gaps.append(self._gap(needed + ordered, made + finished))
        for place, lot in enumerate(supplies if steady else ()):
            started: list[Expression] = [made]
            for other_place, other in enumerate(supplies):
                if lot.line is None or other.line != lot.line:
                    started.append(self._if_by(other, other.fill, lot.fill, 1) if other is not lot else 0)
                elif other_place < place:
                    started.append(other.quanta)
            taken = [self._drawn_by(lot.fill, period), *(self._if_due(lot.fill, *due) for due in dues)]
            gap, deepest = self._gap(needed, total(started))
            short = self._vars.number(0, deepest + sum(map(most, taken)))
            self._vars.when(lot.present, short >= gap + total(taken))
            gaps.append((short, most(short)))
        return gaps

    def _supplies(self, period: IndexedPeriod) -> list[_Supply]:
        supplies = [
            _Supply(lot.makes[self._index], lot.sizes[self._index], lot.fill, lot.end, slot.line)
            for slot, lot in self._vars.lots.items()
            if slot.period == period.index and self._index in lot.sizes
        ]
        for pin in self._pins:
            if pin.period == period.index:
                ends = self._indexed.lines[pin.line].fill_end(pin.product, pin.period, pin.size, pin.fill)
                figures = (
                    self._grid.quanta_over(self._index, pin.size),
                    *map(self._grid.tick, (pin.fill, ends)),
                )
                quanta, fill, end = map(self._model.new_constant, figures)
                supplies.append(_Supply(self._vars.yes, quanta, fill, end, None))
        return supplies

    def _if_by(self, lot: _Supply, moment: IntVar, deadline: IntVar, margin: int = 0) -> Expression:
        """At most the lot's quanta, and none unless the moment is `margin` ticks ahead of the deadline."""
        if most(moment) + margin <= least(deadline):
            return lot.quanta
        if least(moment) + margin > most(deadline):
            return 0
        in_time, quanta = self._vars.flag(), self._vars.number(0, most(lot.quanta))
        self._vars.when(in_time, moment + margin <= deadline)
        self._model.add(quanta <= most(quanta) * in_time)
        self._model.add(quanta <= lot.quanta)
        return quanta

    def _drawn_by(self, moment: IntVar, period: IndexedPeriod) -> IntVar:
        units = self._product.drawn.get(period.index, 0.0)
        if not units or period.end <= period.start:
            return self._vars.no
        quanta, opens = units / self.units_per_quantum, self._grid.tick(period.start)
        drawn = self._vars.number(0, math.ceil(quanta))
        per_tick = quanta / (period.end - period.start) / self._grid.ticks_per_minute
        self._vars.cover(drawn, moment - opens - 1, per_tick, most(moment))
        return drawn

    def _if_due(self, moment: IntVar, due: int, units: float) -> IntVar:
        passed, quanta = self._vars.flag(), self._vars.number(0, down(units / self.units_per_quantum))
        self._vars.when(~passed, moment <= due)
        self._model.add(quanta == most(quanta) * passed)
        return quanta

    def _gap(self, size: float, quanta: Expression) -> tuple[Expression, int]:
        """By how much the quanta fall short of a size, and the most that this can be."""
        target = self._grid.short_of(self._index, size)
        return target - quanta, target

    def _forbid(self, excess: Expression, largest: int) -> None:
        if largest > 0:
            self._model.add(excess <= 0)

    def _charge(self, quanta: IntVar, price_per_unit: float) -> None:
        self._vars.charge(quanta, price_per_unit * self.units_per_quantum)
