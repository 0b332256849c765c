"""Two schedules side by side: a planner's own against Lotwise's, a what-if, or before and after a roll."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import CleaningKind, Cost, Schedule, ScheduleStatus
from lotwise.reasons.changes import LotChange, NewlyLate, lot_changes, newly_late
from lotwise.reasons.explanation import review
from lotwise.reasons.totals import has_plan, runs_of, share_of_demand_met
from lotwise.reasons.wording import count, number, percent
from lotwise.rolling.alignment import on_later_horizon
from lotwise.rules.checker import Violation

Unit = Literal["cost", "share", "units", "count", "minutes"]

_SAME_UNITS = 1e-3


@dataclass(frozen=True, kw_only=True)
class Side:
    """One of the two schedules, checked and priced against its own problem."""

    name: str
    problem: Problem
    schedule: Schedule
    """With its cost and reasons worked out afresh."""
    has_plan: bool
    """False for a schedule whose status is infeasible or not found."""
    violations: tuple[Violation, ...]

    @property
    def valid(self) -> bool:
        """Whether it has a plan that breaks no rule."""
        return self.has_plan and not self.violations


@dataclass(frozen=True)
class Figure:
    """One row of the comparison. A side without a plan has None. A share is a fraction from 0 to 1."""

    name: str
    unit: Unit
    first: float | None
    second: float | None

    @property
    def change(self) -> float | None:
        """The second less the first. None if either is."""
        return None if self.first is None or self.second is None else self.second - self.first


@dataclass(frozen=True)
class Difference:
    """The units of a product that a line makes in a period, where the two schedules differ."""

    period: str
    line: str
    product: str
    first: float
    second: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How the second schedule differs from the first, in figures and lot by lot."""

    first: Side
    second: Side
    verdict: str
    """The outcome in a sentence or two."""
    figures: tuple[Figure, ...]
    """The total cost first, then its kinds, service, and the use of time."""
    differences: tuple[Difference, ...]
    """By period, line and product."""
    lot_changes: tuple[LotChange, ...] = ()
    """The new, moved, resized and dropped lots, by the start of their fills."""
    newly_late: tuple[NewlyLate, ...] = ()
    """The orders that are late in the second schedule only, the latest first."""
    across_roll: bool = False
    """Whether `first` is only the rest of the schedule that was given, on the later horizon."""


def compare(
    problem: Problem,
    first: Schedule,
    second: Schedule,
    second_problem: Problem | None = None,
    *,
    names: tuple[str, str] = ("first", "second"),
) -> Comparison:
    """Check, price and explain both schedules. For a what-if, `second` answers `second_problem`.

    Where the second problem was rolled from the first schedule's horizon, what is left of that schedule is
    compared.
    """
    indexed = IndexedProblem(problem)
    second_indexed = indexed if second_problem is None else IndexedProblem(second_problem)
    b = _side(names[1], second_indexed, second)
    rest = on_later_horizon(problem, first, b.problem) if has_plan(first) else None
    if rest is None:
        a = _side(names[0], indexed, first)
        promised = a.schedule.deliveries
    elif rest[0] is problem:
        a = _side(names[0], indexed, rest[1])
        promised = first.deliveries or a.schedule.deliveries
    else:
        whole = _side(names[0], indexed, first)
        a = replace(_side(names[0], IndexedProblem(rest[0]), rest[1]), violations=whole.violations)
        promised = whole.schedule.deliveries
    both = a.has_plan and b.has_plan
    # As they were given: an explanation numbers the lots that have no id.
    lots = (rest[1] if rest else first).lots, second.lots
    return Comparison(
        first=a,
        second=b,
        verdict=_verdict(a, b, across_roll=rest is not None),
        figures=_figures(a, b),
        differences=_differences(a, b),
        lot_changes=lot_changes(*lots) if both else (),
        newly_late=newly_late(b.problem, promised, b.schedule.deliveries) if both else (),
        across_roll=rest is not None,
    )


def _side(name: str, indexed: IndexedProblem, schedule: Schedule) -> Side:
    if not has_plan(schedule):
        return Side(name=name, problem=indexed.problem, schedule=schedule, has_plan=False, violations=())
    explained, result = review(indexed, schedule)
    return Side(
        name=name,
        problem=indexed.problem,
        schedule=explained,
        has_plan=True,
        violations=tuple(result.violations),
    )


def _cost(schedule: Schedule, kind: str = "total") -> float:
    return float(getattr(schedule.cost or Cost(), kind))


def _line_minutes(side: Side, *parts: str) -> float:
    lines = {line.id for line in side.problem.plant.lines}
    return sum(getattr(row, part) for row in side.schedule.usage if row.resource in lines for part in parts)


def _cleanings(side: Side, *kinds: CleaningKind) -> int:
    return sum(cleaning.kind in kinds for cleaning in side.schedule.cleanings)


def _figures(a: Side, b: Side) -> tuple[Figure, ...]:
    def row(name: str, unit: Unit, measure: Callable[[Side], float]) -> Figure:
        return Figure(name, unit, *(float(measure(side)) if side.has_plan else None for side in (a, b)))

    def cost_row(kind: str) -> Figure:
        return row(f"{kind.replace('_', ' ').capitalize()} cost", "cost", lambda s: _cost(s.schedule, kind))

    costs = [cost_row(kind) for kind in Cost.model_fields if kind != "total"]
    return (
        cost_row("total"),
        *(figure for figure in costs if figure.first or figure.second),
        row("Demand met", "share", lambda s: share_of_demand_met(s.schedule)),
        row("Demand met on time", "share", lambda s: share_of_demand_met(s.schedule, on_time=True)),
        row("Units made", "units", lambda s: sum(level.made for level in s.schedule.stock)),
        row("Runs", "count", lambda s: len(runs_of(s.schedule))),
        row("Lots", "count", lambda s: len(s.schedule.lots)),
        row("Changeovers", "count", lambda s: _cleanings(s, CleaningKind.CHANGEOVER)),
        row("Cleanings", "count", lambda s: _cleanings(s, CleaningKind.STARTUP, CleaningKind.PERIODIC)),
        row("Lines filling", "minutes", lambda s: _line_minutes(s, "filling")),
        row(
            "Lines in changeover or cleaning", "minutes", lambda s: _line_minutes(s, "changeover", "cleaning")
        ),
        row("Lines waiting for tanks", "minutes", lambda s: _line_minutes(s, "waiting")),
        row("Lines idle", "minutes", lambda s: _line_minutes(s, "idle")),
    )


def _differences(a: Side, b: Side) -> tuple[Difference, ...]:
    if not (a.has_plan and b.has_plan):
        return ()
    made: dict[tuple[str, str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for index, side in enumerate((a, b)):
        for lot in side.schedule.lots:
            made[lot.period, lot.line, lot.product][index] += lot.quantity
        for volume in side.schedule.volumes:
            made[volume.period, volume.line, volume.product][index] += volume.quantity
    periods = dict.fromkeys(period.id for side in (a, b) for period in side.problem.periods)
    place = {period: index for index, period in enumerate(periods)}
    keys = sorted(made, key=lambda key: (place.get(key[0], len(place)), key))
    return tuple(
        Difference(*key, made[key][0], made[key][1])
        for key in keys
        if abs(made[key][0] - made[key][1]) > _SAME_UNITS
    )


def _verdict(a: Side, b: Side, *, across_roll: bool) -> str:
    if not (a.has_plan or b.has_plan):
        return f'Neither "{a.name}" nor "{b.name}" has a plan.'
    if not (a.has_plan and b.has_plan):
        planned, other = (a, b) if a.has_plan else (b, a)
        outcome = f'"{planned.name}" costs {number(_cost(planned.schedule))}; "{other.name}" has no plan.'
    elif across_roll:
        # The later problem has more demand, so the difference between the costs says nothing.
        costs = number(_cost(a.schedule)), number(_cost(b.schedule))
        outcome = (
            f'From the roll on, the rest of "{a.name}" costs {costs[0]} and "{b.name}" costs {costs[1]}.'
        )
    else:
        base, change = _cost(a.schedule), _cost(b.schedule) - _cost(a.schedule)
        if abs(change) < 0.005:
            outcome = f"Both cost {number(base)}."
        else:
            share = f" ({percent(abs(change) / base)})" if abs(change) < 10 * base else ""
            way = "more" if change > 0 else "less"
            outcome = f'"{b.name}" costs {number(abs(change))}{share} {way} than "{a.name}".'
        outcome += _doubt(a, b)
    warnings = [
        f'"{side.name}" breaks the rules in {count(len(side.violations), "place")}, so it cannot be run.'
        for side in (a, b)
        if side.violations
    ]
    return " ".join([outcome, *warnings])


def _doubt(a: Side, b: Side) -> str:
    """In a what-if, a difference inside the dearer side's gap may come from its search alone."""
    cheaper, dearer = sorted((a, b), key=lambda side: _cost(side.schedule))
    plan, goal = dearer.schedule, _cost(cheaper.schedule)
    if a.problem is b.problem or plan.status != ScheduleStatus.FEASIBLE or not cheaper.valid:
        return ""
    if plan.lower_bound > goal or _cost(plan) - goal < 0.005:
        return ""
    bound = f": its lower bound is {number(plan.lower_bound)}" if plan.lower_bound > 0 else ""
    return f' A longer search for "{dearer.name}" may close that{bound}.'
