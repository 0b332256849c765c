"""The LP that sizes the runs of all lanes, and a guess from its prices at what a change would cost.

Most changes are bad, and the guess turns them down in a twentieth of the time that the LP would take.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lotwise.milp.linear import Linear, Resolver, Terms
from lotwise.search.anneal.curves import curves_of
from lotwise.search.anneal.lanes import Lane, Load
from lotwise.search.anneal.shares import keep_share
from lotwise.search.anneal.steps import Steps

_INF = math.inf
_CLOSED = (0.0, 0.0)


class Sized(NamedTuple):
    """A solution of the LP. `step_cost` is what its sizes cost beyond the `objective`."""

    objective: float
    step_cost: float
    values: list[float]


class Sizer:
    """Keeps one LP through all changes. A change is `set` and solved, and counts once it is settled."""

    def __init__(
        self, lanes: Sequence[Lane], periods: range, settled: Mapping[tuple[int, int], float], penalty: float
    ) -> None:
        """`settled` are the sizes made outside the lanes, by (product, period). Row n is lane n's time."""
        self.lanes, self.indexed, self.periods = lanes, lanes[0].view.indexed, periods
        self.model = model = Linear()
        self.columns = [{product: model.number(upper=0) for product in lane.products} for lane in lanes]
        self.steps = Steps(lanes, self.columns)
        self._sizes = len(model.cost)
        self._slots = [lane.key[1] - periods.start for lane in lanes]
        for number in range(len(lanes)):
            self._add_time(number, penalty)
        self._add_stock(settled, penalty)
        self._add_other_limits(penalty)
        self.solver = Resolver(model)
        self._open = [[0] * len(periods) for _ in self.indexed.products]
        """In how many lanes a product may be made, by period."""
        self.objective = self.step_cost = 0.0
        self.values: list[float] = []
        self._taken: list[float] = []
        self.duals: list[float] = []
        self._reduced: list[float] = []

    def _add_time(self, number: int, penalty: float) -> None:
        model, lane, terms = self.model, self.lanes[number], []
        for product, column in self.columns[number].items():
            model.cost[column] = lane.cell.line.rates[product].unit_cost + self.steps.slopes[column]
            terms.append((column, lane.rates[product].minutes))
        # Time that is not there costs more than any unit that it could make.
        dearest = 2 * penalty / min((minutes for _, minutes in terms), default=1.0)
        terms.append((model.number(dearest), -1.0))
        if lane.cell.overtime:
            terms.append((model.number(lane.cell.period.overtime_cost, upper=lane.cell.overtime), -1.0))
        model.row(terms, upper=lane.minutes - lane.cell.overtime)

    def _add_stock(self, settled: Mapping[tuple[int, int], float], penalty: float) -> None:
        model, periods = self.model, self.periods
        made: dict[tuple[int, int], Terms] = defaultdict(list)
        for slot, columns in zip(self._slots, self.columns, strict=True):
            for index, column in columns.items():
                made[index, slot].append((column, 1.0))
        stored: list[Terms] = [[] for _ in periods]
        room = [self.indexed.storage] * len(periods)
        self._first_rows, self._needs, self._holding, self._late = [], [], [], []
        for product in self.indexed.products:
            gains = [
                settled.get((product.index, t), 0.0) / product.unit - d for t, d in enumerate(product.demand)
            ]
            level, spare = [product.initial_stock, *product.closing_stocks(gains[: periods.start])][-1], 0.0
            curves, needs = curves_of(product, settled, periods, penalty), []
            before: Terms = []
            nets: list[tuple[Terms, float]] = []
            self._first_rows.append(len(model.row_lower))
            for slot, curve in enumerate(curves):
                above = [(model.number(cost, upper=length), 1.0) for length, cost in curve.above]
                below = [(model.number(cost, upper=length), -1.0) for length, cost in curve.below]
                need = curve.level - level - gains[periods[slot]]
                leaving = [(column, -sign) for column, sign in above + below]
                model.row([*made[product.index, slot], *before, *leaving], need, need)
                stored[slot] += above + below[:-1] * (curve.level > 0)
                room[slot] -= max(0.0, curve.level)
                needs.append(max(0.0, need - spare))
                nets.append((above + below, curve.level))
                carried = below[:-1] if product.loses_sales else below
                level, before, spare = curve.level, above + carried, max(0.0, spare - need)
            if product.on_time_share:
                keep_share(model, product, gains, periods, nets, penalty)
            self._needs.append(needs)
            self._holding.append([curve.above[0][1] for curve in curves])
            self._late.append([curve.below[-product.loses_sales][1] for curve in curves])
        self._storage_row = len(model.row_lower) if self.indexed.storage < _INF else None
        for terms, free in zip(stored, room, strict=True) if self.indexed.storage < _INF else ():
            model.row([*terms, (model.number(penalty), -1.0)], upper=free)

    def _add_other_limits(self, penalty: float) -> None:
        indexed, model = self.indexed, self.model
        for lane, columns in zip(self.lanes, self.columns, strict=True):
            if lane.timed and lane.cell.max_lots < _INF and columns:
                per_lot = {
                    p: lane.view.paced(lane.key[0], p).lots.high / indexed.products[p].unit for p in columns
                }
                lots = [(column, 1 / per_lot[product]) for product, column in columns.items()]
                beyond = model.number(penalty * max(per_lot.values()))
                model.row([*lots, (beyond, -1.0)], upper=lane.cell.max_lots)
            for product, column in columns.items() if indexed.announced else ():
                frozen = (
                    lane.view.frozen_sizes.get((*lane.key, product), 0.0) / indexed.products[product].unit
                )
                if (units := indexed.announced.get((*lane.key, product), 0.0) - frozen) > 0:
                    model.row([(column, 1.0), (model.number(indexed.move_cost), 1.0)], lower=units)

    def start(self, loads: Sequence[Load]) -> bool:
        """Sizes the first loads and takes the solution on. False if the LP gives none."""
        for number, load in enumerate(loads):
            self.set(number, None, load)
        if sized := self.solve(_INF):
            self.settle([(number, None, load) for number, load in enumerate(loads)], sized)
        return sized is not None

    def set(self, number: int, old: Load | None, new: Load) -> None:
        """Gives the LP a lane's new limits."""
        lane, columns, solver = self.lanes[number], self.columns[number], self.solver
        solver.limit_row(number, -_INF, lane.minutes - lane.cell.overtime - new.minutes)
        had = old.spans if old else {}
        for product, span in new.spans.items():
            if had.get(product) != span:
                solver.limit_variable(columns[product], *span)
                self.steps.count(columns[product], new.order.count(product) or 1)
        for product in had:
            if product not in new.spans:
                solver.limit_variable(columns[product], 0.0, 0.0)

    def solve(self, most: float) -> Sized | None:
        """The sizes for the limits as they are set, if the LP's cost for them is at most that."""
        if (objective := self.solver.under(most)) == _INF:
            return None
        values = self.solver.solution().col_value
        return Sized(
            objective, self.steps.cost(np.array(values[: self._sizes])) if self.steps.matter else 0.0, values
        )

    def settle(self, changes: Sequence[tuple[int, Load | None, Load]], sized: Sized) -> None:
        """Takes on the last solution."""
        solution = self.solver.solution()
        self.objective, self.step_cost, self.values = sized
        self.duals, self._reduced, self._taken = solution.row_dual, solution.col_dual, solution.row_value
        for number, old, new in changes:
            slot = self._slots[number]
            for product in old.spans if old else ():
                self._open[product][slot] -= 1
            for product in new.spans:
                self._open[product][slot] += 1

    def units(self, number: int, product: int) -> float:
        """What the lane makes of the product in the settled solution."""
        return self.values[self.columns[number][product]]

    def _free_minutes(self, number: int, load: Load) -> float:
        """The time short of overtime that the lane would have left with this load, at the settled sizes."""
        lane = self.lanes[number]
        return float(lane.minutes - lane.cell.overtime - load.minutes - self._taken[number])

    def guess(self, changes: Sequence[tuple[int, Load, Load]]) -> tuple[float, bool]:
        """What the LP's cost would rise by at least, and whether its solution would stay the best one."""
        rise, stays = 0.0, True
        limits: dict[int, list[tuple[int, bool, float, float]]] = {}
        for number, old, new in changes:
            if new.minutes != old.minutes:
                price = self.duals[number]
                rise -= price * (new.minutes - old.minutes)
                stays = stays and not price and self._free_minutes(number, new) >= 0
            if new.spans != old.spans:
                stays = False
                for product in old.spans.keys() | new.spans.keys():
                    if (span := new.spans.get(product, _CLOSED)) != old.spans.get(product):
                        limits.setdefault(product, []).append((number, product in old.spans, *span))
        for product, changed in limits.items():
            rise += self._reprice(product, changed)
        return rise, stays

    def _reprice(self, product: int, changed: list[tuple[int, bool, float, float]]) -> float:
        """Each unit that is due comes from the cheapest run, at today's prices for time and storage."""
        first, count = self._first_rows[product], len(self.periods)
        prices = self.duals[first : first + count]
        sources, offers = list(self._open[product]), []
        closes = any(not most for _, _, _, most in changed)
        rise = capped = 0.0
        for number, was_open, least, most in changed:
            column, slot = self.columns[number][product], self._slots[number]
            reduced = self._reduced[column]
            rise -= reduced * self.values[column]
            sources[slot] -= was_open
            if most and (closes or reduced < -1e-9):
                offers.append((slot, prices[slot] + reduced))
                capped += reduced * most if not closes else 0.0
            elif most:
                sources[slot] += 1
                rise += reduced * least
        if not (closes or offers):
            return rise
        new = [price if open_lanes else _INF for price, open_lanes in zip(prices, sources, strict=True)]
        for slot, price in offers:
            new[slot] = min(new[slot], price)
        holding, late, needs = self._holding[product], self._late[product], self._needs[product]
        if (row := self._storage_row) is not None:
            holding = [cost - dual for cost, dual in zip(holding, self.duals[row:], strict=False)]
        carried = _INF
        for slot in range(count):
            if new[slot] < carried:
                carried = new[slot]
            else:
                new[slot] = carried
            carried += holding[slot]
        carried = change = 0.0
        loses = self.indexed.products[product].loses_sales
        for slot in range(count - 1, -1, -1):
            carried = late[slot] if loses else carried + late[slot]
            if new[slot] < carried:
                carried = new[slot]
            change += needs[slot] * (carried - prices[slot])
        return rise + (change if closes else max(change, capped))
