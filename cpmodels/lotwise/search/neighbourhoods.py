"""The parts of a plan that sizing decides afresh. `size` is about the number of runs in question."""

from __future__ import annotations

import itertools
import random
from collections.abc import Callable, Iterable

from lotwise.domain.indexed import NONE
from lotwise.search.context import PricedPlan
from lotwise.search.focus import Focus
from lotwise.sizing.model import Scope
from lotwise.sizing.ordering import cheapest_place, effort
from lotwise.sizing.sequence import Choice
from lotwise.sizing.unordered import estimated_move
from lotwise.sizing.view import CellKey, SizingView

_NEAREST = 4
_MOST_PRODUCTS_WITH_ALL_MOVES = 8


class Neighbourhoods:
    """Draws random scopes for the sizing model. `kinds` has those that suit the plant, by name."""

    def __init__(self, view: SizingView, rng: random.Random) -> None:
        self.view, self.indexed, self.random = view, view.indexed, rng
        self.focus = Focus(view, rng)
        self.kinds: dict[str, Callable[[PricedPlan, float], Scope]] = {
            "periods": self.periods,
            "lines": self.lines,
            "products": self.products,
        }
        counted = any(line.partners or line.cleaning for line in self.indexed.lines)
        if counted:
            self.kinds["counts"] = self.counts
        self._most_resized = 40 if counted else 150
        """Runs outside the neighbourhood whose sizes may change too."""

    def periods(self, plan: PricedPlan, size: float) -> Scope:
        """Many lines over few periods."""
        per_period = self.focus.runs_per_cell(plan) * len(self.indexed.lines)
        width = max(self.random.choice((1, 2, 2, 3)), round(size / per_period))
        return self._block(plan, size, width)

    def lines(self, plan: PricedPlan, size: float) -> Scope:
        """Few lines over many periods."""
        lines = min(len(self.indexed.lines), self.random.choice((1, 2, 2)))
        return self._block(plan, size, max(2, round(size / self.focus.runs_per_cell(plan) / lines)))

    def products(self, plan: PricedPlan, size: float) -> Scope:
        """A few products may come and go anywhere, between the runs of the others."""
        line, period, product = self.focus.spot(plan)
        count = self.random.choice((1, 2, 2, 3, 4, 6))
        near = [run.product for key in self.focus.around(line, period, 2) for run in plan.runs.get(key, ())]
        near += self.view.products((line, period))
        chosen = {product, *self.random.sample(near, min(len(near), count - 1))}
        lines = [x.index for x in self.indexed.lines if any(p in x.rates for p in chosen)]
        cells = 2 * size / (len(chosen) + self.focus.runs_per_cell(plan) / 2)
        width = min(len(self.indexed.periods), max(2, round(cells / len(lines))))
        keys = self.focus.cells(
            self.focus.related(plan, line, period, max(1, round(cells / width))), period, width
        )
        scope: Scope = {}
        for key in keys:
            free = chosen.intersection(self.view.products(key))
            order = self._order(plan, key)
            kept = [p for p in order if p not in free]
            moves = {
                *itertools.pairwise(order),
                *itertools.pairwise(kept),
                *zip(kept, kept[2:], strict=False),
            }
            moves |= {pair for p in free for other in {*order, *free} for pair in ((p, other), (other, p))}
            scope[key] = Choice(sorted({*order, *free}), moves, {*free, *kept[:2]})
        return self._with_sizes(plan, scope)

    def counts(self, plan: PricedPlan, size: float) -> Scope:
        """The runs stay, with other numbers of lots and cleanings."""
        line, period, _ = self.focus.spot(plan)
        cells = max(1, round(4 * size / self.focus.runs_per_cell(plan)))
        lines = self.focus.related(plan, line, period, cells)
        width = min(len(self.indexed.periods), max(1, cells // len(lines)))
        return self.recount(plan, self.focus.cells(lines, period, width))

    def recount(self, plan: PricedPlan, keys: Iterable[CellKey]) -> Scope:
        """These cells keep their runs in order, and may change their numbers of lots and cleanings."""
        return self._with_sizes(plan, {key: self._as_it_is(plan, key, fixed_counts=False) for key in keys})

    def window(
        self, plan: PricedPlan, lines: list[int], periods: list[int], ahead: list[int], size: float
    ) -> Scope:
        """The lines' cells in these periods, and without order those in the periods `ahead`."""
        keys = [key for key in itertools.product(lines, periods) if key in self.view.cells]
        scope = self._freed(plan, keys, self.focus.spot(plan)[2], size)
        freed = {product for choice in scope.values() for product in choice.products}
        for key in itertools.product(lines, ahead):
            if key in self.view.cells:
                products = {*self._order(plan, key), *freed.intersection(self.view.products(key))}
                scope[key] = self._unordered(plan, key, sorted(products))
        return self._with_sizes(plan, scope)

    def without_order(self, plan: PricedPlan, size: float) -> Scope:
        """Some lines and periods, in which only products are chosen."""
        scope = self.random.choice((self.periods, self.lines))(plan, size)
        return {
            key: choice if choice.fixed_order else self._unordered(plan, key, choice.products)
            for key, choice in scope.items()
        }

    def _unordered(self, plan: PricedPlan, key: CellKey, products: list[int]) -> Choice:
        """Each estimate is a little off, at random, so that no error in them always leads the same way."""
        cell, record, estimates = self.view.cells[key], plan.records[key], {}
        order, caution = self._order(plan, key), self.random.uniform(0.0, 0.3)
        neighbours, known = {record.opens, *order}, cell.fresh and len(set(order)) > 1
        for product in () if cell.period.sized_only else products:
            if move := estimated_move(self.view, cell, product, neighbours):
                cost = move.cost
                if known:
                    others = [other for other in order if other != product]
                    added = cheapest_place(self.view, cell, NONE, others, product)[0]
                    cost = min(max(added, 0.0), 3 * cost) + caution * cost * (product not in order)
                estimates[product] = move._replace(cost=cost * self.random.uniform(0.85, 1.15))
        return Choice(products, unordered=True, estimates=estimates, first_pays=known)

    def _as_it_is(self, plan: PricedPlan, key: CellKey, *, fixed_counts: bool) -> Choice:
        order = self._order(plan, key)
        return Choice(sorted(set(order)), set(), set(order[:1]), fixed_order=True, fixed_counts=fixed_counts)

    def _block(self, plan: PricedPlan, size: float, width: int) -> Scope:
        line, period, product = self.focus.spot(plan)
        width = min(width, len(self.indexed.periods))
        count = max(1, round(size / self.focus.runs_per_cell(plan) / width))
        lines = self.focus.related(plan, line, period, count)
        return self._with_sizes(
            plan, self._freed(plan, self.focus.cells(lines, period, width), product, size)
        )

    def _freed(self, plan: PricedPlan, keys: list[CellKey], product: int, size: float) -> Scope:
        """Each cell may have that product, those of the cells around it, and a few others."""
        lines, width = {line for line, _ in keys}, len({period for _, period in keys})
        scope: Scope = {}
        for key in keys:
            reach = max(1, min(width, round(size / 3 / self.focus.runs_per_cell(plan))))
            near = (other for index in lines for other in self.focus.around(index, key[1], reach))
            wanted = {product, *(run.product for other in near for run in plan.runs.get(other, ()))}
            able, order = self.view.products(key), self._order(plan, key)
            wanted |= {*self.random.sample(able, min(len(able), 1 + int(size / 20))), plan.records[key].opens}
            products = sorted({*order, *wanted.intersection(able)})
            scope[key] = Choice(products, self._promising(key, order, products))
        return scope

    def _promising(self, key: CellKey, order: list[int], products: list[int]) -> set[tuple[int, int]] | None:
        """The moves that the cell has, and each product's cheapest ways in and out."""
        cell = self.view.cells[key]
        if len(products) <= _MOST_PRODUCTS_WITH_ALL_MOVES or cell.period.sized_only:
            return None
        moves = {*itertools.pairwise(order), *zip(order, order[2:], strict=False)}
        noise = {
            (a, b): effort(self.view, cell, a, b) * (1 + self.random.random())
            for a in products
            for b in products
        }
        for product in products:
            for others in ([p for p in products if p != product], [p for p in order if p != product]):
                moves.update(sorted(((p, product) for p in others), key=noise.__getitem__)[: _NEAREST - 1])
                moves.update(sorted(((product, p) for p in others), key=noise.__getitem__)[: _NEAREST - 1])
        return moves

    def _with_sizes(self, plan: PricedPlan, scope: Scope) -> Scope:
        """Adds cells that keep their runs but may resize them: those that share tanks or equipment with the
        scope, and the nearest others."""
        lines, periods = {line for line, _ in scope}, {period for _, period in scope}
        view, products = self.view, {product for choice in scope.values() for product in choice.products}
        coupled = [team for team in view.teams if lines.intersection(team)] if self.indexed.equipment else []
        coupled += [g for g in view.groups if lines.intersection(g) and g[0] not in view.tank_of]
        keys = {
            (line, period)
            for team in coupled
            for line in team
            for period in periods
            if (line, period) in view.cells
        }
        others = [key for key in view.cells if key not in scope]
        self.random.shuffle(others)
        others.sort(key=lambda key: (min(abs(key[1] - period) for period in periods), key[0] not in lines))
        left = self._most_resized
        for key in others:
            runs = plan.runs.get(key, ())
            carries = key[0] in lines and not view.cells[key].fresh
            if left > 0 and (carries or any(run.product in products for run in runs)):
                keys.add(key)
                left -= max(1, len(runs))
        for key in keys - scope.keys():
            scope[key] = self._as_it_is(plan, key, fixed_counts=True)
        return scope

    def _order(self, plan: PricedPlan, key: CellKey) -> list[int]:
        record, able = plan.records[key], self.view.products(key)
        order = [run.product for run in record.runs] + [record.closes] * record.owing
        return [product for product in order if product != NONE and product in able]
