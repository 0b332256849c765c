"""The plans that need no solver: an earlier schedule made to fit, and the constructed one."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from lotwise.domain.facts import Facts
from lotwise.domain.schedule import Schedule
from lotwise.scheduling.assemble import to_plan
from lotwise.scheduling.dispatch import Dispatcher
from lotwise.scheduling.plan import Plan
from lotwise.search.construct import construct
from lotwise.sizing.runs import runs_in
from lotwise.sizing.shop import CellKey, Shop

WARM_START = "warm start"
CONSTRUCT = "construct"
_ROUNDS = 3


def first_plans(
    facts: Facts, start_from: Schedule | None, keep_going: Callable[[], bool]
) -> Iterator[tuple[str, Plan]]:
    """Each with the name of its stage. They keep the rules of the floor, but may miss those on stock."""
    shop = Shop(facts, relaxed=False)
    dispatcher = Dispatcher(shop, keep_going)
    for schedule in filter(None, (start_from, facts.earlier)):
        if done := dispatcher.dispatch(runs_in(shop, to_plan(facts, schedule))):
            yield WARM_START, done.plan
    margins: dict[CellKey, float] = {}
    for _ in range(_ROUNDS):
        done = dispatcher.dispatch(construct(shop, margins, keep_going))
        if done is None:
            break
        yield CONSTRUCT, done.plan
        if sum(done.lost.values()) <= 0.002 * sum(cell.line_minutes for cell in shop.cells.values()):
            break
        for key, minutes in done.lost.items():
            margins[key] = margins.get(key, 0.0) + minutes
