"""The lower bound: the sizing model over the relaxed shop, first as an LP with cuts and then by branching."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Callable

import psutil

from lotwise.search.workbench import Workbench
from lotwise.sizing.alone import model_alone
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.linear import Solver, Values
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.parts import Part, parts_of, whole_plant
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import records_of
from lotwise.sizing.shop import Shop

STAGE = "bound"
_CUT_ROUNDS = 40
_MOST_BYTES_BRANCHING = 400 * 2**20
"""HiGHS has no limit on memory, and its tree and cuts grow for as long as it runs."""
_MOST_MOVES_SEARCHED = 1000
"""In a larger model, HiGHS finds no plans that the other stages would not find sooner."""
_MOST_MOVES_CONNECTED = 3000
"""A larger model leaves it to the cuts to keep each line on one path."""


def bound_each_product(bench: Workbench, seconds: float) -> None:
    bench.enter(STAGE)
    shop, deadline = Shop(bench.facts, relaxed=True), time.monotonic() + seconds
    total, count = shop.frozen_cost, len(bench.facts.products)
    for product in range(count):
        if not bench.keep_going() or (left := deadline - time.monotonic()) <= 0:
            break
        solver = Solver(model_alone(shop, product))
        solver.set(mip_rel_gap=1e-3)
        total += max(0.0, solver.whole(min(left, 3 * left / (count - product))).bound)
    bench.prove(total)


def bound_without_order(bench: Workbench, seconds: float) -> None:
    bench.enter(STAGE)
    shop = Shop(bench.facts, relaxed=True)
    _Relaxation(bench, shop, whole_plant(shop), unordered=True).tighten(
        seconds, lambda bound: bench.prove(shop.frozen_cost + bound)
    )


def bound_with_order(bench: Workbench, seconds: float) -> None:
    """Bounds each part of the plant alone, and then all together if storage binds them."""
    bench.enter(STAGE)
    shop, deadline = Shop(bench.facts, relaxed=True), time.monotonic() + seconds
    bench.catch_up()
    parts, stored = parts_of(shop), bench.facts.storage < math.inf
    _bound_parts(bench, shop, parts, seconds * (0.7 if stored and len(parts) > 1 else 1.0))
    if stored and len(parts) > 1 and bench.keep_going():
        _bound_parts(bench, shop, [whole_plant(shop)], deadline - time.monotonic())


def _bound_parts(bench: Workbench, shop: Shop, parts: list[Part], seconds: float) -> None:
    deadline, bounds = time.monotonic() + seconds, dict.fromkeys(parts, 0.0)

    def prover(part: Part) -> Callable[[float], None]:
        def prove(bound: float) -> None:
            bounds[part] = max(bounds[part], bound)
            bench.prove(shop.frozen_cost + sum(bounds.values()))

        return prove

    relaxations = [_Relaxation(bench, shop, part, unordered=False) for part in parts]
    relaxations.sort(key=lambda relaxation: relaxation.size)
    for place, relaxation in enumerate(relaxations):
        share = max(relaxation.size / sum(r.size for r in relaxations[place:]), 1 / len(parts))
        relaxation.tighten(0.6 * share * (deadline - time.monotonic()), prover(relaxation.part))
    for place, relaxation in enumerate(relaxations):
        left = (deadline - time.monotonic()) / (len(parts) - place)
        if bench.keep_going() and left > 4 * relaxation.tightening_seconds:
            relaxation.branch(left, prover(relaxation.part))


class _Relaxation:
    def __init__(self, bench: Workbench, shop: Shop, part: Part, *, unordered: bool) -> None:
        self.bench, self.part = bench, part
        scope = {key: x for key, x in whole_scope(shop, unordered=unordered).items() if key[0] in part.lines}
        self.size = 1 + sum(len(choice.products) ** 2 for choice in scope.values())
        self.sizing = SizingModel(
            shop,
            scope,
            records=records_of(shop, bench.best.plan) if bench.best and bench.cost < math.inf else None,
            products=part.products,
            connect=self.size <= _MOST_MOVES_CONNECTED,
        )
        self.cuts = Cuts(self.sizing)
        self.solver = Solver(self.sizing.model, bench.seed())
        self.solver.set(mip_rel_gap=bench.task.options.gap / 10)
        self.tightening_seconds = 0.0
        self._prices: Values = []

    def tighten(self, seconds: float, prove: Callable[[float], None]) -> None:
        started = time.monotonic()
        outcome = self.cuts.tighten(self.solver, min(seconds, self.bench.seconds_left()), _CUT_ROUNDS, prove)
        self.tightening_seconds = time.monotonic() - started
        if outcome.values is not None:
            self._prices = self.solver.row_prices()
        prove(outcome.bound)

    def branch(self, seconds: float, prove: Callable[[float], None]) -> None:
        """Gives up on too much memory, or if a third of the seconds closes under a twentieth of the gap."""
        bench, model, process = self.bench, self.sizing.model, psutil.Process()
        most_bytes = process.memory_info().rss + _MOST_BYTES_BRANCHING
        bench.catch_up()
        marked, since = bench.bound, time.monotonic()
        alone, tight = len(self.part.lines) == len(bench.facts.lines), self._integers_of_tight_periods()

        def keep_going(bound: float) -> bool:
            nonlocal marked, since
            bench.catch_up()
            if bound < math.inf:
                prove(bound)
            if bench.bound - marked > 0.05 * (min(bench.cost, 2 * bench.bound + 1) - marked):
                marked, since = bench.bound, time.monotonic()
            fits = process.memory_info().rss < most_bytes
            return bench.keep_going() and time.monotonic() - since < seconds / 3 and fits

        def on_solution(values: Values) -> None:
            cost = sum(cost * value for cost, value in zip(model.cost, values, strict=True)) + model.offset
            if not tight and cost < bench.cost and (alone or bench.best):
                bench.offer(bench.time_runs(read_runs(self.sizing, values), None if alone else bench.best))

        if self.size > _MOST_MOVES_SEARCHED and bench.cost < math.inf:
            self.solver.only_prove()
        outcome = self.solver.whole(
            seconds, integers=tight or None, on_solution=on_solution, keep_going=keep_going
        )
        if outcome.values is not None:
            on_solution(outcome.values)
        prove(outcome.bound)

    def _integers_of_tight_periods(self) -> list[int]:
        """Where the gap comes from a lack of time in a few periods, it is no use to branch on the others."""
        sizing, bench, worth = self.sizing, self.bench, defaultdict[int, float](float)
        if self.size <= _MOST_MOVES_SEARCHED or len(self._prices) <= max(
            sizing.time_rows.values(), default=0
        ):
            return []
        for key, row in sizing.time_rows.items():
            worth[key[1]] -= self._prices[row] * sizing.shop.cells[key].minutes
        most = max(worth.values(), default=0.0)
        tight = [period for period, value in worth.items() if value > most / 10]
        fresh = all(sizing.shop.cells[key].fresh for key in sizing.cells)
        if not fresh or most < bench.bound or len(tight) == len(sizing.integers):
            return []
        return [variable for period in tight for variable in sizing.integers[period]]
