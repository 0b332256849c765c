"""The lower bound for plants where time decides: each part's LP of flows, as fine as its seconds allow."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator

from lotwise.search.bound import STAGE
from lotwise.search.context import SearchContext
from lotwise.sizing.due_times import least_lateness
from lotwise.sizing.flows import Detail
from lotwise.sizing.parts import parts_of
from lotwise.sizing.view import SizingView

_SIZE_A_SECOND = 13_000.0
"""The variables of an LP that converges in a second, until one has been timed."""
_MOST_SIZE = 200_000.0
_FIRST_SHARE = 0.2
"""Of the time, for a coarse LP. It gives a bound early, and shows how fast the machine is."""
_GROWTH = 0.8
"""An LP's size may grow as its seconds do, to this power."""
_LEAST_GROWTH = 1.3


def bound_in_time(context: SearchContext, seconds: float) -> None:
    """Adds up the bounds of the plant's parts. It ends early once the finest LPs have converged."""
    indexed, deadline = context.indexed, time.monotonic() + min(seconds, context.seconds_left())
    if not indexed.timed_periods or not context.keep_going():
        return
    context.enter(STAGE)
    details = {part: Detail(indexed, part) for part in parts_of(context.view)}
    parts = sorted(details, key=lambda part: details[part].most)
    bounds = dict.fromkeys(parts, 0.0)
    view = SizingView(indexed, relaxed=True) if any(p.late_orders for p in indexed.products) else None
    for place, part in enumerate(parts):
        share = details[part].most / sum(details[other].most for other in parts[place:])
        own = share * (deadline - time.monotonic())
        until = time.monotonic() + own
        if view:
            bounds[part] = least_lateness(view, part.products, _for(context, own / 8))
        for bound in _bounds(context, details[part], bounds[part], until - time.monotonic()):
            bounds[part] = max(bounds[part], bound)
            context.prove(sum(bounds.values()))


def _for(context: SearchContext, seconds: float) -> Callable[[], bool]:
    deadline = time.monotonic() + seconds
    return lambda: context.keep_going() and time.monotonic() < deadline


def _bounds(context: SearchContext, detail: Detail, lateness: float, seconds: float) -> Iterator[float]:
    deadline = time.monotonic() + seconds

    def seconds_left() -> float:
        return min(context.seconds_left(), deadline - time.monotonic())

    size = seconds * _SIZE_A_SECOND - detail.overhead
    if detail.least > min(_MOST_SIZE, size):
        return
    size = min(_MOST_SIZE, detail.most if detail.most < size / 2 else max(detail.least, _FIRST_SHARE * size))
    while seconds_left() > 0:
        started = time.monotonic()
        yield from detail.relaxation(size, lateness).bounds(seconds_left)
        now = time.monotonic()
        growth = (max(0.0, deadline - now) / max(now - started, 1e-3)) ** _GROWTH
        if (finer := min(_MOST_SIZE, detail.most, size * growth)) <= size or growth < _LEAST_GROWTH:
            return
        size = finer
