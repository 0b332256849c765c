"""A run as the checker judges it, and files with one such result to a line."""

from __future__ import annotations

import dataclasses
import json
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.measure import Point, Run
from lotwise import Problem, Schedule, check
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import ScheduleStatus
from lotwise.domain.tolerances import cost_tolerance


@dataclass
class Result:
    case: str
    solver: str
    time_limit: float
    threads: int
    seed: int
    status: str = "NO_ANSWER"
    cost: float | None = None
    """By the checker, of a valid schedule only."""
    bound: float | None = None
    demand_made: float | None = None
    """The share of all units due that the opening stock and the plan cover by the horizon's end."""
    reference: float | None = None
    seconds: float = 0.0
    first_plan_seconds: float | None = None
    peak_mb: float = 0.0
    note: str = ""
    faults: list[str] = field(default_factory=list)
    trace: list[Point] = field(default_factory=list)
    stages: dict[str, tuple[float, int]] = field(default_factory=dict)
    """Core seconds and better plans found, by stage."""

    @property
    def gap(self) -> float | None:
        if self.cost is None or self.bound is None:
            return None
        return max(self.cost - self.bound, 0.0) / self.cost if self.cost > cost_tolerance(0) else 0.0

    def judge(self, problem: Problem, run: Run, *, with_bound: bool) -> None:
        self.seconds, self.peak_mb, self.note, self.trace = run.seconds, run.peak_mb, run.note, run.trace
        if (schedule := run.schedule) is None:
            return
        self.status = schedule.status.name
        self.bound = schedule.lower_bound if with_bound else None
        if schedule.search:
            self.stages = {
                stage.name: (stage.seconds, stage.improvements) for stage in schedule.search.stages
            }
            self.faults += dict.fromkeys(schedule.search.faults)
        if schedule.status in (ScheduleStatus.OPTIMAL, ScheduleStatus.FEASIBLE):
            self._price(problem, schedule)
        known = [cost for cost in (self.cost, self.reference) if cost is not None]
        if known and schedule.lower_bound > min(known) + cost_tolerance(min(known)):
            self.faults.append("the bound is above a known cost")
        if known and schedule.status is ScheduleStatus.INFEASIBLE:
            self.faults.append("called infeasible, but a cost is known")

    def _price(self, problem: Problem, schedule: Schedule) -> None:
        verdict = check(problem, schedule)
        if not verdict.valid:
            self.status, self.faults = "INVALID", [violation.message for violation in verdict.violations[:3]]
            return
        self.cost, self.demand_made = verdict.cost.total, _demand_made(problem, schedule)
        self.trace = [*self.trace, Point(self.seconds, self.cost, schedule.lower_bound, "")]
        self.first_plan_seconds = next(point.seconds for point in self.trace if point.cost is not None)

    def append_to(self, path: Path) -> None:
        with path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(dataclasses.asdict(self)) + "\n")


def read_results(path: Path) -> list[Result]:
    """Where a run was repeated with the same settings, the last one counts."""
    latest = {}
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        try:
            result = Result(**json.loads(line))
            result.trace = [Point(*point) for point in result.trace]
        except (ValueError, TypeError) as error:
            raise ValueError(f"{path}, line {number}: not a result: {error}") from error
        latest[result.case, result.solver, result.time_limit, result.threads, result.seed] = result
    return list(latest.values())


def _demand_made(problem: Problem, schedule: Schedule) -> float:
    made: dict[str, float] = defaultdict(float)
    for lot in schedule.lots:
        made[lot.product] += lot.quantity
    for volume in schedule.volumes:
        made[volume.product] += volume.quantity
    due = covered = 0.0
    for item in IndexedProblem(problem).products:
        wanted = sum(item.demand) + max(-item.initial_stock, 0)
        due += wanted
        covered += min(wanted, made[item.id] + max(item.initial_stock, 0))
    return covered / due if due else 1.0
