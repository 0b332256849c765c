"""The lower bound: the sizing model over the relaxed shop, first as an LP with cuts and then by branching."""

from __future__ import annotations

import math
import time

from lotwise.search.workbench import Workbench
from lotwise.sizing.alone import model_alone
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.linear import Solver, Values
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.reading import read_runs
from lotwise.sizing.runs import records_of
from lotwise.sizing.shop import Shop

STAGE = "bound"
_CUT_ROUNDS = 40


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


class Relaxation:
    def __init__(self, bench: Workbench, *, unordered: bool, connect: bool) -> None:
        bench.enter(STAGE)
        self.bench, self.shop = bench, Shop(bench.facts, relaxed=True)
        records = records_of(self.shop, bench.best.plan) if bench.best and bench.cost < math.inf else None
        scope = whole_scope(self.shop, unordered=unordered)
        self.sizing = SizingModel(self.shop, scope, records=records, connect=connect)
        self.cuts = Cuts(self.sizing)
        self.solver = Solver(self.sizing.model, bench.seed())
        self.solver.set(mip_rel_gap=bench.task.options.gap / 10)
        self.solved = False

    def tighten(self, seconds: float) -> Values | None:
        self.bench.enter(STAGE)
        outcome = self.cuts.tighten(self.solver, seconds, _CUT_ROUNDS, self.bench.prove)
        self.bench.prove(outcome.bound)
        return outcome.values

    def branch(self, seconds: float, patience: float) -> None:
        """Gives up once `patience` seconds have closed less than a tenth of the gap."""
        bench, marked, since = self.bench, self.bench.bound, time.monotonic()
        bench.enter(STAGE)

        def keep_going(bound: float) -> bool:
            nonlocal marked, since
            bench.catch_up()
            if bound < math.inf:
                bench.prove(bound)
            if bench.bound - marked > 0.1 * (min(bench.cost, 2 * bench.bound + 1) - marked):
                marked, since = bench.bound, time.monotonic()
            return bench.keep_going() and time.monotonic() - since < patience

        def on_solution(values: Values) -> None:
            if (
                sum(cost * value for cost, value in zip(model.cost, values, strict=True)) + model.offset
                < bench.cost
            ):
                bench.offer(bench.time_runs(read_runs(self.sizing, values)))

        model = self.sizing.model
        outcome = self.solver.whole(seconds, on_solution=on_solution, keep_going=keep_going)
        if outcome.values is not None:
            on_solution(outcome.values)
        bench.prove(outcome.bound)
        self.solved = outcome.finished
