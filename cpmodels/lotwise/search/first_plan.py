"""The plans that need no solver: an earlier schedule made to fit, and those that rules of thumb construct."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.plan.assemble import to_plan
from lotwise.plan.plan import Plan
from lotwise.search.dispatch import dispatch
from lotwise.sizing.cells import CellKey
from lotwise.sizing.construct import construct
from lotwise.sizing.runs import runs_in
from lotwise.sizing.view import SizingView
from lotwise.timing.by_due_time import runs_by_due_time
from lotwise.timing.loading import exact_runs, rough_runs
from lotwise.timing.timer import Timer

WARM_START = "warm start"
CONSTRUCT = "construct"
_MOST_ORDERS_BY_PERIOD = 50
"""With more, a plan by period is no match for one by due times."""
_ROUNDS = 3
_REACHES = (0.4, 0.2, 0.7)


def times_decide(indexed: IndexedProblem) -> bool:
    """Whether the cost is decided inside the periods, where sizing by period cannot see it."""
    early = (
        minute < indexed.periods[t].end for p in indexed.products for t in p.dues for minute, _ in p.dues[t]
    )
    return indexed.uses_floor_rules or any(p.late_orders for p in indexed.products) or any(early)


def first_plans(
    timer: Timer, start_from: Schedule | None, keep_going: Callable[[], bool]
) -> Iterator[tuple[str, Plan]]:
    """Each with the name of its stage. They keep the rules of the floor, but may miss those on stock."""
    indexed = timer.indexed
    earlier = [to_plan(indexed, schedule) for schedule in (start_from, indexed.earlier) if schedule]
    if times_decide(indexed):
        starts = [(WARM_START, runs(indexed, plan)) for plan in earlier for runs in (exact_runs, rough_runs)]
        timed = None
        for stage, runs in starts:
            if timed := timer.time(runs):
                yield stage, timed.plan
        for reach in _REACHES:
            if keep_going() and (timed := timer.time(runs_by_due_time(timer.halls, reach))):
                yield CONSTRUCT, timed.plan
        if len(indexed.problem.orders) > _MOST_ORDERS_BY_PERIOD and timed:
            return
    view = SizingView(indexed, relaxed=False)
    for plan in earlier:
        if keep_going() and (done := dispatch(view, timer, runs_in(view, plan))):
            yield WARM_START, done.plan
    margins: dict[CellKey, float] = {}
    for round_ in range(1 if times_decide(indexed) else _ROUNDS):
        if (round_ and not keep_going()) or not (
            done := dispatch(view, timer, construct(view, margins, keep_going))
        ):
            break
        yield CONSTRUCT, done.plan
        if sum(done.lost.values()) <= 0.002 * sum(cell.line_minutes for cell in view.cells.values()):
            break
        for key, minutes in done.lost.items():
            margins[key] = margins.get(key, 0.0) + minutes
