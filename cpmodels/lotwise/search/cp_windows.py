"""The stage that improves a plan with CP-SAT, one window of a few neighbouring lots at a time."""

from __future__ import annotations

import time
from dataclasses import dataclass

from lotwise.cpsat.window.neighbourhoods import KINDS, Draw, Neighbourhoods
from lotwise.cpsat.window.timetable import Timetable
from lotwise.plan.plan import Plan
from lotwise.search.context import PricedPlan, SearchContext

STAGE = "cp-windows"

_WORK = 0.05
"""For one window, in CP-SAT's deterministic seconds."""
_MOST_SECONDS = 1.5
_STEP_SECONDS = 0.3
_MOST_GAIN = 0.02
"""That counts for a window. One stroke of luck says little about the next."""
_STRIDE = (5**0.5 - 1) / 2
"""From one window of a kind to the next. It covers a plan more evenly than chance does."""
_MOST_LOTS_POLISHED_WHOLE = 400
_GROWTH = 1.1
_MEMORY = 0.95
_LEAST_SHARE = 0.25


@dataclass(slots=True)
class _Kind:
    """A kind of neighbourhood. It grows while CP-SAT finishes its windows, and gets more time if it gains."""

    draw: Draw
    place: float
    size: float = 6.0
    growth: float = 1.4
    """It falls to `_GROWTH` as the size nears what CP-SAT can finish."""
    turn: float = 0.0
    gained: float = 0.0
    seconds: float = 0.5


class CpWindows:
    """Keep one for a whole search, as it learns which windows pay and how large they can be."""

    def __init__(self, context: SearchContext, stage: str = STAGE) -> None:
        self._context, self._stage = context, stage
        self._kinds = [_Kind(draw, context.random.random()) for draw in KINDS]
        self._drawn_on: tuple[Plan, Neighbourhoods] | None = None

    def run(self, seconds: float) -> None:
        """Improves the search's best plan for so long."""
        context, deadline = self._context, time.monotonic() + seconds
        while context.keep_going() and (left := deadline - time.monotonic()) > 0:
            context.catch_up()
            if context.best is None:
                return
            self.step(context.best, left)

    def step(self, base: PricedPlan, seconds: float = _MOST_SECONDS) -> PricedPlan:
        """Solves a window or a few, for that long at most. Offers and returns the best plan that it has."""
        context, started = self._context, time.monotonic()
        context.enter(self._stage)
        deadline = started + min(seconds, _MOST_SECONDS, context.seconds_left())
        while context.keep_going() and time.monotonic() < min(deadline, started + _STEP_SECONDS):
            kind, began = min(self._kinds, key=lambda kind: kind.turn), time.monotonic()
            found = self._solve(kind, base, deadline)
            gain = _gain(base, found) if found else 0.0
            self._learn(kind, gain, time.monotonic() - began)
            if found:
                context.offer(base := found)
        return base

    def _solve(self, kind: _Kind, base: PricedPlan, deadline: float) -> PricedPlan | None:
        """A plan that beats the base, if the window has one."""
        from lotwise.cpsat.window.model import Effort, solve_window

        context = self._context
        if not context.indexed.timed_periods:
            return None
        if self._drawn_on is None or self._drawn_on[0] is not base.plan:
            timetable = Timetable(context.indexed, base.plan)
            self._drawn_on = base.plan, Neighbourhoods(timetable, context.random)
        kind.place = (kind.place + _STRIDE) % 1
        window = kind.draw(self._drawn_on[1], round(kind.size), kind.place)
        if window is None or not window.batches:
            return None
        window.soft_stock = base.price.breach > 0
        solved = solve_window(window, Effort(_WORK, deadline, context.seed()), context.penalty)
        if not solved.finished:
            kind.growth = max(_GROWTH, kind.growth**0.5)
        kind.size = min(max(kind.size * kind.growth ** (1 if solved.finished else -1), 2.0), 30.0)
        if solved.plan is None:
            return None
        found = settled(context, solved.plan, base.plan)
        return found if found.price.beats(base.price) else None

    def _learn(self, kind: _Kind, gain: float, seconds: float) -> None:
        seconds = max(seconds, 0.05)
        kind.gained, kind.seconds = kind.gained * _MEMORY + gain, kind.seconds * _MEMORY + seconds
        most = max(other.gained / other.seconds for other in self._kinds) + 1e-9
        kind.turn += seconds / (_LEAST_SHARE + kind.gained / kind.seconds / most)


def settled(context: SearchContext, plan: Plan, before: Plan | None = None) -> PricedPlan:
    """The plan with its sizes and times polished, unless that is worse. Of a large one, only what is new."""
    cells = None
    if before and len(plan.lots) > _MOST_LOTS_POLISHED_WHOLE:
        cells = {(lot.line, lot.period) for lot in set(plan.lots).difference(before.lots)}
    found, polished = context.trial(plan), context.polished(plan, cells)
    return polished if polished and not found.price.beats(polished.price) else found


def _gain(base: PricedPlan, found: PricedPlan) -> float:
    """The share by which the breach has fallen, or else the cost."""
    if base.price.breach:
        return min(max(0.0, 1 - found.price.breach / base.price.breach), _MOST_GAIN)
    return min(1 - found.price.cost / max(base.price.cost, 1e-9), _MOST_GAIN)
