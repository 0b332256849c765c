"""The stage that solves a small plant in one CP-SAT model, and proves its plan."""

from __future__ import annotations

import math

from lotwise.plan.plan import Plan
from lotwise.search.context import SearchContext
from lotwise.search.cp_windows import CpWindows

STAGE = "exact"


def solve_exactly(context: SearchContext, seconds: float) -> None:
    """A plant with rules that the model lacks gets CP-SAT windows instead, and no bound."""
    from lotwise.cpsat.slots.search import can_prove, solve_exact

    def on_plan(plan: Plan) -> None:
        context.offer(context.polished(plan))

    context.enter(STAGE)
    context.catch_up()
    if not can_prove(context.indexed):
        CpWindows(context, STAGE).run(seconds)
        return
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
