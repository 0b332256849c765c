"""Check a schedule against every rule and price it. No solver is involved."""

from __future__ import annotations

from dataclasses import dataclass

from lotwise.domain.garbage import collector_paused
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Cost, Schedule
from lotwise.domain.tolerances import cost_tolerance
from lotwise.rules.batches import check_batches
from lotwise.rules.findings import Findings, Rule, Violation
from lotwise.rules.lateness import total_lateness
from lotwise.rules.line_time import check_volumes, price_overtime
from lotwise.rules.lots import check_lots
from lotwise.rules.materials import check_materials
from lotwise.rules.occupancy import agendas_of, check_equipment, check_one_thing_at_a_time
from lotwise.rules.replanning import check_pins_and_frozen_zone, price_moves
from lotwise.rules.sequence import check_cleanings, check_lot_cap, check_runs
from lotwise.rules.stock import check_stock

__all__ = ["CheckResult", "Rule", "Violation", "check", "check_indexed"]


@dataclass(frozen=True)
class CheckResult:
    """Whether a schedule is valid, what it breaks, and what it costs."""

    valid: bool
    violations: tuple[Violation, ...]
    cost: Cost
    """Worked out afresh. For a schedule that breaks rules, it prices what is there."""
    stated_cost_differs: bool
    """Whether the schedule states a cost, and another one. That breaks no rule."""


def check(problem: Problem, schedule: Schedule) -> CheckResult:
    """Name each rule that the schedule's lots, cleanings and volumes break, and price them."""
    return check_indexed(IndexedProblem(problem), schedule)


@collector_paused()
def check_indexed(indexed: IndexedProblem, schedule: Schedule) -> CheckResult:
    """As `check`, for a problem that is indexed already."""
    found = Findings(indexed)
    lots = check_lots(found, schedule.lots)
    batches = check_batches(found, lots)
    volumes = check_volumes(found, schedule.volumes)
    agendas = agendas_of(found, lots, batches, schedule.cleanings)
    for agenda in agendas:
        check_one_thing_at_a_time(found, agenda)
        check_cleanings(found, agenda)
        check_lot_cap(found, agenda)
        if agenda.resource.is_line:
            check_runs(found, agenda)
            price_overtime(found, agenda)
    check_equipment(found, agendas)
    check_materials(found, schedule)
    check_stock(found, schedule)
    found.cost["lateness"] = total_lateness(indexed, schedule)
    check_pins_and_frozen_zone(found, lots, agendas)
    price_moves(found, lots, volumes)
    cost = Cost(total=sum(found.cost.values()), **found.cost)
    return CheckResult(not found.violations, tuple(found.violations), cost, _differs(schedule.cost, cost))


def _differs(stated: Cost | None, real: Cost) -> bool:
    if stated is None:
        return False
    only_a_total = stated == Cost(total=stated.total)
    kinds = ["total"] if only_a_total else list(Cost.model_fields)
    return any(
        abs(getattr(stated, kind) - getattr(real, kind)) > cost_tolerance(real.total) for kind in kinds
    )
