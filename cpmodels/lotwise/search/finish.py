"""The last word on a plan: small costs that the gap hides, and what a planner judges beside the cost."""

from __future__ import annotations

from lotwise.search.best import MOST_LOTS_ANNEALED_LAST
from lotwise.search.context import SearchContext
from lotwise.search.timed_anneal import TimedAnnealing
from lotwise.timing.polish import polish

STAGE = "finish"
_TRIES_A_LOT = 1500


def finish(context: SearchContext, proven: bool) -> None:
    """If the search ended because its plan was `proven` good enough, it has had no time for small things."""
    context.catch_up()
    if proven and context.best and 0 < len(context.best.plan.lots) <= MOST_LOTS_ANNEALED_LAST:
        chain = TimedAnnealing(context, context.best.plan, by_setups=True)
        chain.cool(0.7 * context.seconds_left(), 0.3, 0.003, _TRIES_A_LOT * chain.annealer.lots)
    context.enter(STAGE)
    if context.best and context.cost < float("inf"):
        even = polish(context.indexed, context.best.plan, seconds=context.seconds_left(), even=True)
        context.offer(context.trial(even) if even else None, tidied=True)
