"""Relax-and-fix: decide a few periods at a time, with earlier ones fixed and later ones relaxed."""

from __future__ import annotations

import time

from lotwise.milp.linear import Solver
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.sizing.cuts import Cuts
from lotwise.sizing.model import SizingModel, whole_scope
from lotwise.sizing.reading import read_runs

STAGE = "relax-and-fix"
_MOST_STEPS = 16


def relax_and_fix(context: SearchContext, seconds: float) -> PricedPlan | None:
    """Offers its plan and returns it. The periods that it has not reached are those of the best plan."""
    context.enter(STAGE)
    seconds = min(seconds, context.seconds_left()) * 0.95
    deadline = time.monotonic() + seconds
    margins = {key: record.lost for key, record in context.best.records.items()} if context.best else {}
    sizing = SizingModel(
        context.view, whole_scope(context.view), margins=margins, penalty=context.penalty, connect=False
    )
    cuts, solver = Cuts(sizing), Solver(sizing.model, context.seed())
    cuts.tighten(solver, seconds / 4, 20)
    solver.set(mip_rel_gap=0.002)
    periods = sorted(sizing.integers)
    width = max(1, -(-len(periods) // _MOST_STEPS))
    steps = [periods[first : first + width] for first in range(0, len(periods), width)]
    runs = None
    for done, step in enumerate(steps):
        integers = [variable for period in step for variable in sizing.integers[period]]
        if (left := min(deadline - time.monotonic(), context.seconds_left())) <= 0:
            break
        values = solver.whole(
            left,
            integers=integers,
            hints={},
            keep_going=lambda _: context.keep_going(),
            enough_at=time.monotonic() + left / (len(steps) - done),
        ).values
        if values is None:
            break
        decided = [round(values[variable]) for variable in integers]
        solver.bound(integers, decided, decided)
        runs = read_runs(sizing, values, step[-1])
    trial = context.time_runs(runs, context.best) if runs else None
    context.offer(trial)
    return trial
