"""The plans that need no solver: an earlier schedule made to fit, and the constructed one."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule
from lotwise.plan.assemble import to_plan
from lotwise.plan.plan import Plan
from lotwise.scheduling.dispatch import Dispatcher
from lotwise.sizing.construct import construct
from lotwise.sizing.runs import runs_in
from lotwise.sizing.view import CellKey, SizingView

WARM_START = "warm start"
CONSTRUCT = "construct"
_ROUNDS = 3


def first_plans(
    indexed: IndexedProblem, start_from: Schedule | None, keep_going: Callable[[], bool]
) -> Iterator[tuple[str, Plan]]:
    """Each with the name of its stage. They keep the rules of the floor, but may miss those on stock."""
    view = SizingView(indexed, relaxed=False)
    dispatcher = Dispatcher(view, keep_going)
    for schedule in filter(None, (start_from, indexed.earlier)):
        if done := dispatcher.dispatch(runs_in(view, to_plan(indexed, schedule))):
            yield WARM_START, done.plan
    margins: dict[CellKey, float] = {}
    for _ in range(_ROUNDS):
        done = dispatcher.dispatch(construct(view, margins, keep_going))
        if done is None:
            break
        yield CONSTRUCT, done.plan
        if sum(done.lost.values()) <= 0.002 * sum(cell.line_minutes for cell in view.cells.values()):
            break
        for key, minutes in done.lost.items():
            margins[key] = margins.get(key, 0.0) + minutes
