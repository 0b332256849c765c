"""A slot's stay on one tank or line, and the state in which it finds and leaves it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar

from lotwise.cpsat.slots.variables import Expression, LotVars, total
from lotwise.domain.indexed import Setup
from lotwise.plan.plan import Kind

NOT_STARTED = -2
"""What a resource holds, in place of a product, while its startup is due."""


class State(NamedTuple):
    """What a tank or line carries from one visit to the next."""

    holds: dict[int, IntVar]
    """A flag for each product that it may have had last. On a tank, one product stands for its recipe."""
    free_at: IntVar
    reset_at: IntVar
    """At or before the last reset of the cleaning clock."""
    lots: IntVar
    """At least the number of lots since then."""


class Way(NamedTuple):
    """One way from what a resource holds to what a slot makes."""

    before: int
    after: int
    setup: Setup | None
    taken: IntVar


class CleaningVars(NamedTuple):
    """A cleaning that may or may not take place."""

    present: IntVar
    start: IntVar
    ticks: Expression
    """Zero unless present."""

    @property
    def end(self) -> Expression:
        """Equal to `start` unless present."""
        return self.start + self.ticks


@dataclass(slots=True)
class Visit:
    """A slot's stay on one resource, with the cleanings ahead of it."""

    lot: LotVars
    present: IntVar
    start: IntVar
    end: IntVar
    ticks: IntVar
    """Zero unless present."""
    ways: list[Way] = field(default_factory=list)
    holds: dict[int, IntVar] = field(default_factory=dict)
    """As in the `State` that it leaves."""
    setup: CleaningVars | None = None
    """A startup or changeover of more than zero minutes."""
    periodic: CleaningVars | None = None

    @property
    def cleanings(self) -> list[CleaningVars]:
        """Those that it may have. Which comes first is the solver's choice."""
        return [cleaning for cleaning in (self.setup, self.periodic) if cleaning]

    @property
    def cleaning_ticks(self) -> Expression:
        """The length of the cleanings that are present, together."""
        return total(cleaning.ticks for cleaning in self.cleanings)


def kind_of(way: Way) -> Kind:
    """A startup if the resource has not been started, and else a changeover."""
    return Kind.STARTUP if way.before == NOT_STARTED else Kind.CHANGEOVER
