"""The stage that plans from scratch: a MILP sizes runs by day, and CP-SAT places and improves them."""

from __future__ import annotations

import time

from lotwise.plan.plan import Plan
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.cp_windows import CpWindows, settled
from lotwise.sizing.days import changeover_cost_per_minute, rough_plan

STAGE = "milp-cp"

_SIZING_SHARE = 0.2
_SECONDS_TO_DIVE = 2.0
"""Sizing gets these even from a short limit, as long as that leaves more than half."""
_PLACING_SHARE = 0.85
"""Of the time that is left, at most."""
_OWN_SHARE = 0.25
"""Of the time after placing, for which it keeps to its own plan although the search has a better one."""
_PLACING_WORK = 0.05


def milp_cp(context: SearchContext, seconds: float) -> PricedPlan | None:
    """Offers the plans that it finds within the seconds, and returns the first, of sizing's runs."""
    context.enter(STAGE)
    seconds = min(seconds, context.seconds_left())
    deadline = time.monotonic() + seconds
    sizing = max(_SIZING_SHARE * seconds, min(0.45 * seconds, _SECONDS_TO_DIVE))
    rough = rough_plan(context.indexed, sizing, context.seed(), context.keep_going)
    own = _placed(context, rough, deadline)
    if own is None or own.price.breach:
        own = _better(own, context.timed(rough))
    context.offer(placed := own)
    windows, now = CpWindows(context, STAGE), time.monotonic()
    own_until = now + _OWN_SHARE * (deadline - now)
    while context.keep_going() and (now := time.monotonic()) < deadline:
        context.catch_up()
        if context.best and (own is None or (now > own_until and context.best.price.beats(own.price))):
            own = context.best
        if own is None:
            break
        own = windows.step(own, deadline - now)
    return placed


def _better(first: PricedPlan | None, second: PricedPlan | None) -> PricedPlan | None:
    return second if first is None or (second and second.price.beats(first.price)) else first


def _placed(context: SearchContext, rough: Plan, deadline: float) -> PricedPlan | None:
    """None where the time does not suffice, or lots are given that others would have to be placed around."""
    from lotwise.cpsat.window.model import Effort
    from lotwise.cpsat.window.placing import place

    indexed, now = context.indexed, time.monotonic()
    if indexed.pins or any(tank.opening_batch for tank in indexed.tanks):
        return None
    rough.volumes = dict(context.best.plan.volumes) if context.best else {}
    effort = Effort(_PLACING_WORK, now + _PLACING_SHARE * (deadline - now), context.seed())
    minute_cost = changeover_cost_per_minute(indexed)
    plan = place(indexed, rough, effort, context.penalty, minute_cost, context.keep_going)
    return settled(context, plan) if plan else None
