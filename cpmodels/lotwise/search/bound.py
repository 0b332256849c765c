"""The lower bounds, all over the relaxed view. Each holds by itself, lateness included."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import psutil

from lotwise.milp.linear import Solver, Values
from lotwise.search.context import SearchContext
from lotwise.search.tight_periods import TightPeriods, tight_periods
from lotwise.sizing.alone import carried_setups, model_alone
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.due_times import follows_each_order, lateness_from_sharing_lines, least_due_cost
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.parts import Part, parts_of, whole_plant
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import records_of
from lotwise.sizing.view import SizingView

STAGE = "bound"
_CUT_ROUNDS = 40
_MOST_BYTES_BRANCHING = 400 * 2**20
"""HiGHS has no limit on memory, and its tree and cuts grow for as long as it runs."""
_MOST_MOVES_SEARCHED = 1000
"""In a larger model, HiGHS finds no plans that the other stages would not find sooner."""
_MOST_MOVES_CONNECTED = 3000
"""A larger model leaves it to the cuts to keep each line on one path."""


def bound_due_times(context: SearchContext, seconds: float) -> None:
    """The backlog and lateness that no plan avoids. It needs no solver, and about a second at most."""
    context.enter(STAGE)
    view = SizingView(context.indexed, relaxed=True)
    context.prove(view.frozen_cost + least_due_cost(view, _for(context, seconds)), by_due_times=True)


def _for(context: SearchContext, seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: context.keep_going() and time.monotonic() < deadline


def bound_each_product(context: SearchContext, seconds: float) -> None:
    """Each product has the plant to itself. It works at any size."""
    context.enter(STAGE)
    view, deadline = SizingView(context.indexed, relaxed=True), time.monotonic() + seconds
    shared = view.frozen_cost
    if not follows_each_order(context.indexed):
        # The models then hold only the lateness that a product has alone, so the rest adds to them.
        shared += lateness_from_sharing_lines(view, _for(context, seconds / 3))
    context.prove(shared + _sum_of_products(context, view, deadline, every_period=False))
    # With many products to a line, few of them are carried into a period without a setup.
    many = len(context.indexed.products) > 2 * len(context.indexed.lines)
    if many and not all(cell.fresh for cell in view.cells.values()):
        total = _sum_of_products(context, view, deadline, every_period=True)
        if total:
            context.prove(shared + total - carried_setups(view))


def _sum_of_products(
    context: SearchContext, view: SizingView, deadline: float, *, every_period: bool
) -> float:
    total, count = 0.0, len(context.indexed.products)
    for product in range(count):
        if not context.keep_going() or (left := deadline - time.monotonic()) <= 0:
            break
        solver = Solver(model_alone(view, product, every_period=every_period))
        solver.set(mip_rel_gap=1e-3)
        total += max(0.0, solver.whole(min(left, 3 * left / (count - product))).bound)
    return total


def bound_without_order(context: SearchContext, seconds: float) -> None:
    """The LP of the whole plant, in which each run pays its cheapest changeover."""
    context.enter(STAGE)
    view = SizingView(context.indexed, relaxed=True)
    _Relaxation(context, view, whole_plant(view), unordered=True).tighten(
        seconds, lambda bound: context.prove(view.frozen_cost + bound)
    )


def bound_with_order(context: SearchContext, seconds: float) -> None:
    """Bounds each part of the plant alone, and then all together if storage binds them."""
    context.enter(STAGE)
    view, deadline = SizingView(context.indexed, relaxed=True), time.monotonic() + seconds
    context.catch_up()
    parts, stored = parts_of(view), context.indexed.storage < math.inf
    _bound_parts(context, view, parts, seconds * (0.7 if stored and len(parts) > 1 else 1.0))
    if stored and len(parts) > 1 and context.keep_going():
        _bound_parts(context, view, [whole_plant(view)], deadline - time.monotonic())


def _bound_parts(context: SearchContext, view: SizingView, parts: list[Part], seconds: float) -> None:
    deadline, bounds = time.monotonic() + seconds, dict.fromkeys(parts, 0.0)

    def prover(part: Part) -> Callable[[float], None]:
        def prove(bound: float) -> None:
            bounds[part] = max(bounds[part], bound)
            context.prove(view.frozen_cost + sum(bounds.values()))

        return prove

    relaxations = [_Relaxation(context, view, part, unordered=False) for part in parts]
    relaxations.sort(key=lambda relaxation: relaxation.size)
    for place, relaxation in enumerate(relaxations):
        share = max(relaxation.size / sum(r.size for r in relaxations[place:]), 1 / len(parts))
        relaxation.tighten(0.6 * share * (deadline - time.monotonic()), prover(relaxation.part))
    for place, relaxation in enumerate(relaxations):
        left = (deadline - time.monotonic()) / (len(parts) - place)
        if context.keep_going() and left > 4 * relaxation.tightening_seconds:
            relaxation.branch(left, prover(relaxation.part))


class _Relaxation:
    def __init__(self, context: SearchContext, view: SizingView, part: Part, *, unordered: bool) -> None:
        self.context, self.part = context, part
        scope = {key: x for key, x in whole_scope(view, unordered=unordered).items() if key[0] in part.lines}
        self.size = 1 + sum(len(choice.products) ** 2 for choice in scope.values())
        self.sizing = SizingModel(
            view,
            scope,
            records=records_of(view, context.best.plan) if context.best and context.cost < math.inf else None,
            products=part.products,
            connect=self.size <= _MOST_MOVES_CONNECTED,
        )
        self.cuts = Cuts(self.sizing)
        self.solver = Solver(self.sizing.model, context.seed())
        self.solver.set(mip_rel_gap=context.task.options.gap / 10)
        self.tightening_seconds = 0.0
        self._prices: Values = []

    def tighten(self, seconds: float, prove: Callable[[float], None]) -> None:
        started = time.monotonic()
        outcome = self.cuts.tighten(
            self.solver, min(seconds, self.context.seconds_left()), _CUT_ROUNDS, prove
        )
        self.tightening_seconds = time.monotonic() - started
        if outcome.values is not None:
            self._prices = self.solver.row_prices()
        prove(outcome.bound)

    def branch(self, seconds: float, prove: Callable[[float], None]) -> None:
        """Gives up on too much memory, or if a third of the seconds closes under a twentieth of the gap."""
        context, model, process = self.context, self.sizing.model, psutil.Process()
        most_bytes = process.memory_info().rss + _MOST_BYTES_BRANCHING
        context.catch_up()
        marked, since = context.bound, time.monotonic()
        alone, deadline = len(self.part.lines) == len(context.indexed.lines), since + seconds

        def keep_going(bound: float) -> bool:
            nonlocal marked, since
            context.catch_up()
            if bound < math.inf:
                prove(bound)
            if context.bound - marked > 0.05 * (min(context.cost, 2 * context.bound + 1) - marked):
                marked, since = context.bound, time.monotonic()
            fits = process.memory_info().rss < most_bytes
            return context.keep_going() and time.monotonic() - since < seconds / 3 and fits

        def on_solution(values: Values) -> None:
            cost = sum(cost * value for cost, value in zip(model.cost, values, strict=True)) + model.offset
            if cost < context.cost and (alone or context.best):
                context.offer(
                    context.time_runs(read_runs(self.sizing, values), None if alone else context.best)
                )

        if self._branch_on_totals(seconds, keep_going) or deadline - time.monotonic() < seconds / 4:
            return
        marked, since = context.bound, time.monotonic()
        if self.size > _MOST_MOVES_SEARCHED and context.cost < math.inf:
            self.solver.only_prove()
        outcome = self.solver.whole(
            deadline - time.monotonic(), on_solution=on_solution, keep_going=keep_going
        )
        if outcome.values is not None:
            on_solution(outcome.values)
        prove(outcome.bound)

    def _branch_on_totals(self, seconds: float, keep_going: Callable[[float], bool]) -> bool:
        """Where a lack of time makes the gap. Returns whether nothing is left for HiGHS to prove."""
        context, sizing, deadline = self.context, self.sizing, time.monotonic() + seconds
        periods = tight_periods(sizing, self._prices, context.bound)
        if not (periods and sizing.counts_lots and context.cost < math.inf):
            return False
        lean = SizingModel(sizing.view, sizing.scope, products=self.part.products, connect=False)
        return TightPeriods(context, lean, periods).branch(
            seconds / 3,
            lambda: context.cost - sizing.view.frozen_cost,
            lambda bound: keep_going(bound) and time.monotonic() < deadline,
        )
