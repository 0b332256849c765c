"""A first plan without a solver: a period's need is made in it, else in earlier ones, else late."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping

from lotwise.domain.indexed import NONE, IndexedProduct
from lotwise.domain.tolerances import STOCK_TOLERANCE
from lotwise.sizing.ordering import cheapest_place, shorten
from lotwise.sizing.runs import Run, Runs
from lotwise.sizing.view import Cell, CellKey, SizingView


class _Load:
    """What has been put into one cell."""

    def __init__(self, view: SizingView, cell: Cell, margin: float) -> None:
        self.view, self.cell, self.line = view, cell, cell.line.index
        self.order: list[int] = []
        self.sizes: dict[int, float] = {}
        self.left = cell.line_minutes - margin
        self.lots = 0
        self.opens = NONE

    def offer(self, product: int, size: float) -> tuple[float, float, float] | None:
        """The size that it can take on, the cost of setting up for it, and the minutes of that."""
        cell, had = self.cell, self.sizes.get(product, 0.0)
        if cell.period.sized_only:
            terms = self.view.volume(self.line, product)
            if terms is None:
                return None
            cost, minutes = (0.0, 0.0) if had else (terms.setup_cost, terms.setup_minutes)
            room = terms.lots.floor((self.left - minutes) / terms.pace)
            taken = min(room, terms.lots.ceil(max(size, terms.least - had)))
            return (taken, cost, minutes) if taken > 0 and taken + had >= terms.least else None
        pace = self.view.pace(self.line, product)
        if pace is None or (not had and len(self.order) >= cell.max_runs):
            return None
        cost, minutes = (0.0, 0.0) if had else self._setting_up(product)
        if minutes > self.left:
            return None
        lots = cell.max_lots - self.lots + (pace.lots_for(had) if had else 0)
        room = min(had + (self.left - minutes) / self.minutes_per_size(product), lots * pace.lots.high)
        room = pace.round_down(room * (1 + 1e-9) if pace.may_repeat else min(room, pace.lots.high))
        total = min(room, pace.round_up(max(had + size, pace.least_run)))
        return (total - had, cost, minutes) if total >= pace.least_run and total > had + 1e-6 else None

    def take(self, product: int, size: float, minutes: float) -> None:
        had = self.sizes.get(product, 0.0)
        self.sizes[product] = had + size
        self.left -= minutes + size * self.minutes_per_size(product)
        if self.cell.period.sized_only:
            self.order = list(self.sizes)
            return
        if not had:
            self.order.insert(
                -cheapest_place(self.view, self.cell, self.opens, self.order, product)[1], product
            )
        if pace := self.view.pace(self.line, product):
            self.lots += pace.lots_for(had + size) - (pace.lots_for(had) if had else 0)

    def minutes_per_size(self, product: int) -> float:
        if self.cell.period.sized_only:
            terms = self.view.volume(self.line, product)
            return terms.pace if terms else 0.0
        pace = self.view.pace(self.line, product)
        if pace is None:
            return 0.0
        return max(pace.stretch, self.view.tank_stretch(self.line, product)) / pace.speed

    def _setting_up(self, product: int) -> tuple[float, float]:
        place = -cheapest_place(self.view, self.cell, self.opens, self.order, product)[1]
        before, after = [self.opens, *self.order][place], [*self.order, None][place]
        cost = minutes = 0.0
        for first, second, sign in ((before, product, 1), (product, after, 1), (before, after, -1)):
            if second is not None and first != second:
                move = self.view.move(self.cell, first, second)
                if move is None and sign > 0:
                    return math.inf, math.inf
                if move:
                    cost, minutes = cost + sign * move.cost, minutes + sign * (move.minutes + move.wait)
        return cost, minutes


def construct(view: SizingView, margins: Mapping[CellKey, float], keep_going: Callable[[], bool]) -> Runs:
    """Once `keep_going` says no, the later periods stay empty."""
    indexed = view.indexed
    loads = {key: _Load(view, cell, margins.get(key, 0.0)) for key, cell in view.cells.items()}
    stock = [product.initial_stock for product in indexed.products]
    makers = [
        [line.index for line in indexed.lines if product.index in line.rates] for product in indexed.products
    ]
    last = {line.index: line.initial_product for line in indexed.lines}
    for period in indexed.periods:
        here = [
            loads[line.index, period.index] for line in indexed.lines if (line.index, period.index) in loads
        ]
        for load in here:
            cell = load.cell
            load.opens = NONE if cell.fresh else last[load.line] if cell.resumes is None else cell.resumes
            for index, size in cell.pinned.items():
                pace = view.pace(load.line, index)
                size = max(size, pace.least_run if pace and index != load.opens else 0.0)
                load.take(index, size, 0.0)
                stock[index] += size / indexed.products[index].unit
        for product in indexed.products:
            stock[product.index] += view.frozen.get((product.index, period.index), 0.0) / product.unit
            stock[product.index] -= product.demand[period.index]
        needy = [
            p
            for p in indexed.products
            if makers[p.index] and stock[p.index] < p.safety[period.index] - STOCK_TOLERANCE
        ]
        needy.sort(key=lambda p: (not _is_strict(p), len(makers[p.index]), -(p.short_cost or 0) / p.unit))
        for earlier in (False, True):
            for product in needy if keep_going() else ():
                for back in range(1, period.index + 1) if earlier else (0,):
                    need = product.safety[period.index] - stock[product.index]
                    if need <= 1e-6 or (product.shelf_life is not None and back > product.shelf_life):
                        break
                    keys = [(line, period.index - back) for line in makers[product.index]]
                    open_loads = [loads[key] for key in keys if key in loads and loads[key].left > 0]
                    stock[product.index] += _cover(product, need, open_loads, period.index, back)
        for product in (product for product in indexed.products if product.loses_sales):
            stock[product.index] = max(stock[product.index], 0.0)
        for load in here:
            if load.order and not period.sized_only:
                load.order = shorten(view, load.cell, load.opens, load.order)
                last[load.line] = load.order[-1]
            elif load.cell.resumes is not None:
                last[load.line] = load.cell.resumes
    return {key: [Run(p, load.sizes[p]) for p in load.order] for key, load in loads.items() if load.order}


def _is_strict(product: IndexedProduct) -> bool:
    return product.backlog_cost is None or product.limits_lateness


def _cover(product: IndexedProduct, need: float, loads: list[_Load], period: int, back: int) -> float:
    """Returns the units made. Each goes where it costs least, unless being late costs less than that."""
    hard = _is_strict(product) or (product.safety[period] > 0 and product.safety_cost is None)
    late = ((product.backlog_cost or 0.0) + (product.safety_cost or 0.0)) * (len(product.demand) - period)
    late += product.lost_cost or 0.0
    held, made = sum(product.holding[period - back : period]), 0.0
    while need - made > 1e-6:
        offers = []
        for number, load in enumerate(loads):
            if offer := load.offer(product.index, (need - made) * product.unit):
                units = offer[0] / product.unit
                useful = min(units, need - made)
                cost = offer[1] + units * (load.cell.line.rates[product.index].unit_cost + held)
                cost += (units - useful) * product.holding[period]
                if hard or cost < useful * late:
                    offers.append((useful < need - made - 1e-6, cost / useful, -load.left, number, offer))
        if not offers:
            break
        *_, number, (size, _, minutes) = min(offers)
        loads[number].take(product.index, size, minutes)
        made += size / product.unit
    return made
