"""What the lots outside a window leave to it on one line, tank or mixer."""

from __future__ import annotations

import bisect
import itertools
from collections import Counter
from typing import NamedTuple

from lotwise.cpsat.window.choices import Window
from lotwise.cpsat.window.timetable import Stay
from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Setup
from lotwise.plan.plan import Kind


class State(NamedTuple):
    """Where a resource stands after a stay."""

    product: int
    period: int
    free_at: float
    reset_at: float | None
    """When its cleaning clock was last reset. None before it runs."""
    lots: int
    """Since then."""
    owed: float
    """The size that a line's run still lacks of the least run."""
    starts_run: bool


def setup_between(
    indexed: IndexedProblem, resource: IndexedResource, before: tuple[int, int], after: tuple[int, int]
) -> tuple[Kind, Setup | None]:
    """What is due between two stays, each given as (product, period)."""
    if before[1] != after[1] and resource.starts_up(after[1]):
        return Kind.STARTUP, resource.startup
    return Kind.CHANGEOVER, indexed.changeover(resource, before[0], after[0])


def _clear_of(stay: Stay, later: Stay) -> Stay:
    """Two that touch may overlap by a rounding error, which would leave the window without a solution."""
    begins = later.steps[0].start if later.steps else later.start
    return stay._replace(end=max(begins, stay.start)) if begins < stay.end else stay


class Surroundings:
    """A resource's stays in three parts. Those in `met` enter the model, as their cleanings may change."""

    def __init__(self, window: Window, resource: IndexedResource) -> None:
        self._indexed, self.resource = window.timetable.indexed, resource
        stays, (start, end) = window.timetable.stays.get(resource.id, []), window.span
        stays = [*map(_clear_of, stays, stays[1:]), *stays[-1:]]
        first = bisect.bisect_left(stays, start - 1e-6, key=lambda stay: stay.start)
        beyond = next((i for i in range(first, len(stays)) if stays[i].end > end + 1e-4), None)
        last = len(stays) if beyond is None else beyond + 1
        states = self._states(stays)
        self.opening = states[first]
        self.met = stays[first:last]
        self.closed = beyond is not None
        """Whether the last of `met` ends after the window, so that nothing in the window can follow it."""
        self.others = [*stays[:first], *stays[last:]]
        outside = [*states[1 : first + 1], *states[last + 1 :]]
        self.other_runs = Counter(state.period for state in outside if state.starts_run)
        self.on_same_clock = list(itertools.takewhile(lambda state: state.lots > 1, states[last + 1 :]))
        """After each later stay that relies on the cleaning clock as the last of `met` leaves it."""
        same_run = itertools.takewhile(lambda i: not states[i + 1].starts_run, range(last, len(stays)))
        self.rest_of_run = sum(stays[i].lot.size for i in same_run)
        """The size of the later lots that go on with the run of the last of `met`."""

    def has_short_lots(self) -> bool:
        """Whether a lot that the model meets needs its neighbours to make a least run."""
        rates = self.resource.rates
        return self.resource.is_line and (
            self.opening.owed > 1e-4
            or any(x.lot.size < rates[x.lot.product].min_run - 1e-4 for x in self.met)
        )

    def _states(self, stays: list[Stay]) -> list[State]:
        """Before the first stay, and after each."""
        resource = self.resource
        reset_at = None if resource.opening_clock is None else -resource.opening_clock
        states = [State(resource.initial_product, NONE, 0.0, reset_at, resource.opening_lots, 0.0, False)]
        for stay in stays:
            state, product = states[-1], stay.lot.product
            kind, setup = setup_between(self._indexed, resource, state[:2], (product, stay.period))
            reset_at, lots = stay.start if state.reset_at is None else state.reset_at, state.lots
            for step in stay.steps:
                if step.kind is Kind.PERIODIC or (setup and setup.resets):
                    reset_at, lots = step.start + step.minutes, 0
            if kind is Kind.STARTUP and setup and not setup.minutes:
                reset_at, lots = stay.start, 0
            owed = 0.0
            if resource.is_line:
                anew = kind is Kind.STARTUP or product != state.product
                owed = max(0.0, (resource.rates[product].min_run if anew else state.owed) - stay.lot.size)
            starts_run = (product, stay.period) != state[:2]
            states.append(State(product, stay.period, stay.end, reset_at, lots + 1, owed, starts_run))
        return states
