"""What both baselines need: the setup before a lot, and a schedule written lot by lot."""

from __future__ import annotations

from typing import NamedTuple

from lotwise import Schedule, check
from lotwise.domain.indexed import IndexedProblem, IndexedResource, Setup
from lotwise.domain.schedule import Cleaning, CleaningKind, Lot, ScheduleStatus, TimedSpan


class OutOfScopeError(Exception):
    """The problem uses a rule that the baseline does not know."""


class Wash(NamedTuple):
    kind: CleaningKind
    setup: Setup


def refuse(rules: dict[str, object]) -> None:
    if used := [name for name, in_use in rules.items() if in_use]:
        raise OutOfScopeError(f"does not model {', '.join(used)}")


def washes_before(
    indexed: IndexedProblem,
    resource: IndexedResource,
    before: int,
    product: int,
    *,
    starts_up: bool,
    cleans: bool = False,
) -> list[Wash]:
    """The startup or changeover that a lot needs, and then a periodic cleaning if it is to have one."""
    if starts_up:
        needed = [(CleaningKind.STARTUP, resource.startup)]
    else:
        needed = [(CleaningKind.CHANGEOVER, indexed.changeover(resource, before, product))]
    needed += [(CleaningKind.PERIODIC, resource.cleaning)] * cleans
    return [Wash(kind, setup) for kind, setup in needed if setup]


class Draft:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed = indexed
        self._lots: list[Lot] = []
        self._cleanings: list[Cleaning] = []

    def fill(
        self,
        line: IndexedResource,
        tank: IndexedResource | None,
        period: int,
        product: int,
        size: float,
        *,
        prep: float,
        fill: float,
    ) -> None:
        made = self._indexed.products[product]
        self._lots.append(
            Lot(
                product=made.id,
                period=self._indexed.periods[period].id,
                line=line.id,
                tank=tank.id if tank else "",
                quantity=size / made.unit,
                prep=TimedSpan(start=prep, end=prep + made.prep) if tank else None,
                fill=TimedSpan(start=fill, end=fill + size / line.rates[product].speed),
            )
        )

    def wash(self, resource: IndexedResource, washes: list[Wash], end: float) -> None:
        """Back to back and as late as can be, so that the cleaning clock starts with the lot."""
        for kind, setup in reversed(washes):
            if setup.minutes or kind is CleaningKind.PERIODIC:
                span = TimedSpan(start=end - setup.minutes, end=end)
                self._cleanings.append(Cleaning(resource=resource.id, kind=kind, span=span))
                end = span.start

    def priced(self) -> Schedule:
        lots = tuple(sorted(self._lots, key=lambda lot: lot.fill.start))
        plan = Schedule(status=ScheduleStatus.FEASIBLE, lots=lots, cleanings=tuple(self._cleanings))
        return plan.model_copy(update={"cost": check(self._indexed.problem, plan).cost})
