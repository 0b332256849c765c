"""The stages on CP-SAT: the integrated model of a small plant, and one period of a larger one."""

from __future__ import annotations

import math
from collections import Counter

from lotwise.scheduling.plan import Plan
from lotwise.search.focus import Focus
from lotwise.search.workbench import Trial, Workbench

STAGE = "exact"
RESCHEDULE = "reschedule"
MOST_LOTS_RESCHEDULED = 120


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


def reschedule_a_period(bench: Workbench, base: Trial, seconds: float) -> None:
    """Lets CP-SAT choose the lots, tanks, order and cleanings of lines that touch, for one period."""
    from lotwise.scheduling.cpsat import reschedule

    bench.enter(RESCHEDULE)
    line, period, _ = Focus(bench.shop, bench.random).spot(base)
    if bench.facts.periods[period].sized_only:
        return
    lots = Counter(lot.line for lot in base.plan.lots if lot.period == period)
    lines = [line]
    others = [other for team in bench.dispatcher.teams if line in team for other in team if other != line]
    for other in bench.random.sample(others, len(others)):
        if sum(lots[index] for index in (*lines, other)) <= MOST_LOTS_RESCHEDULED:
            lines.append(other)
    if lots[line] <= MOST_LOTS_RESCHEDULED:
        seconds = min(seconds, bench.seconds_left())
        plan = reschedule(
            bench.facts,
            base.plan,
            period=period,
            lines=sorted(lines),
            wanted=None,
            seconds=seconds,
            seed=bench.seed(),
        )
        if plan:
            bench.offer(bench.polished(plan))
