"""The stages on CP-SAT: the integrated model of a small plant, and one period of a larger one."""

from __future__ import annotations

import math

from lotwise.scheduling.plan import Plan
from lotwise.search.workbench import Workbench

STAGE = "exact"


def solve_exactly(bench: Workbench, seconds: float) -> None:
    from lotwise.scheduling.cpsat import solve_exact

    def on_plan(plan: Plan) -> None:
        if trial := bench.polished(plan):
            bench.offer(bench.tidy(trial))

    bench.enter(STAGE)
    bench.catch_up()
    known = bench.best.plan if bench.best and bench.cost < math.inf else None
    solve_exact(
        bench.facts,
        seconds=min(seconds, bench.seconds_left()),
        seed=bench.seed(),
        hint=known,
        cutoff=bench.cost if known else None,
        on_plan=on_plan,
        on_bound=bench.prove,
    )
