"""The stages on CP-SAT: the integrated model of a small plant, and one period of a larger one."""

from __future__ import annotations

import math
from collections import Counter

from lotwise.plan.plan import Plan
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.focus import Focus

STAGE = "exact"
RESCHEDULE = "reschedule"
MOST_LOTS_RESCHEDULED = 120


def solve_exactly(context: SearchContext, seconds: float) -> None:
    from lotwise.cpsat import solve_exact

    def on_plan(plan: Plan) -> None:
        if trial := context.polished(plan):
            context.offer(context.tidy(trial))

    context.enter(STAGE)
    context.catch_up()
    known = context.best.plan if context.best and context.cost < math.inf else None
    solve_exact(
        context.indexed,
        seconds=min(seconds, context.seconds_left()),
        seed=context.seed(),
        hint=known,
        cutoff=context.cost if known else None,
        on_plan=on_plan,
        on_bound=context.prove,
    )


def reschedule_a_period(context: SearchContext, base: PricedPlan, seconds: float) -> None:
    """Lets CP-SAT choose the lots, tanks, order and cleanings of lines that touch, for one period."""
    from lotwise.cpsat import reschedule

    context.enter(RESCHEDULE)
    line, period, _ = Focus(context.view, context.random).spot(base)
    if context.indexed.periods[period].sized_only:
        return
    lots = Counter(lot.line for lot in base.plan.lots if lot.period == period)
    lines = [line]
    others = [other for team in context.dispatcher.teams if line in team for other in team if other != line]
    for other in context.random.sample(others, len(others)):
        if sum(lots[index] for index in (*lines, other)) <= MOST_LOTS_RESCHEDULED:
            lines.append(other)
    if lots[line] <= MOST_LOTS_RESCHEDULED:
        seconds = min(seconds, context.seconds_left())
        plan = reschedule(
            context.indexed,
            base.plan,
            period=period,
            lines=sorted(lines),
            wanted=None,
            seconds=seconds,
            seed=context.seed(),
        )
        if plan:
            context.offer(context.polished(plan))
