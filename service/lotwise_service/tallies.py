"""Counters and histograms about jobs, kept in the database.

They change in the transaction that changes the job. So each job counts exactly once, whichever process
ran it, and no crash or restart loses a count.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import sqlalchemy as sa
from prometheus_client.metrics_core import CounterMetricFamily, HistogramMetricFamily, Metric

from lotwise_service.database import Database, tallies

_SECONDS = (0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 65, 125, 305, 605, 1805, 3605, math.inf)
_FRACTIONS = (0.0001, 0.001, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, math.inf)

Entry = tuple[tuple[str, str, str], float]
"""An amount to add to a metric, label value and part."""


@dataclass(frozen=True)
class Tally:
    """A histogram if it has buckets, else a counter."""

    name: str
    text: str
    label: str | None = None
    known_labels: tuple[str, ...] = ("",)
    """Reported as zero before they occur, so that `increase` sees the first one."""
    buckets: tuple[float, ...] = ()

    def count(self, label: str) -> list[Entry]:
        return [((self.name, label, "total"), 1)]

    def observe(self, value: float, label: str = "") -> list[Entry]:
        bucket = next(bound for bound in self.buckets if value <= bound)
        return [((self.name, label, _spelled(bucket)), 1), ((self.name, label, "sum"), value)]

    def family(self, stored: dict[str, dict[str, float]]) -> Metric:
        names = [self.label] if self.label else []
        series = {label: stored.get(label, {}) for label in sorted({*self.known_labels, *stored})}
        if not self.buckets:
            counter = CounterMetricFamily(self.name, self.text, labels=names)
            for label, parts in series.items():
                counter.add_metric([label], parts.get("total", 0))
            return counter
        histogram = HistogramMetricFamily(self.name, self.text, labels=names)
        for label, parts in series.items():
            counts = {float(part): count for part, count in parts.items() if part != "sum"}
            buckets = [
                (_spelled(bound), sum(count for upper, count in counts.items() if upper <= bound))
                for bound in self.buckets
            ]
            histogram.add_metric([label] if self.label else [], buckets, parts.get("sum", 0))
        return histogram


SOLVES = Tally(
    "lotwise_solves_total",
    "Jobs that have ended.",
    "outcome",
    ("optimal", "feasible", "infeasible", "not_found", "cancelled", "failed"),
)
INTERRUPTIONS = Tally(
    "lotwise_interruptions_total",
    "Attempts that ended without an answer.",
    "cause",
    ("solver_crashed", "memory_limit", "worker_lost", "shutdown"),
)
SEARCH_FAULTS = Tally(
    "lotwise_search_faults_total",
    "Faults of Lotwise's own that a search met and survived.",
    "kind",
    ("refused plan", "disproved bound", "failed stage"),
)
DURATION = Tally("lotwise_solve_duration_seconds", "Search time of jobs that ran.", buckets=_SECONDS)
STAGE = Tally("lotwise_stage_duration_seconds", "Core time of a job's stages.", "stage", (), _SECONDS)
FIRST_PLAN = Tally("lotwise_first_plan_seconds", "Search time until the first plan.", buckets=_SECONDS)
GAP = Tally("lotwise_final_gap_ratio", "(cost - lower bound) / cost of answers.", buckets=_FRACTIONS)
QUEUE_WAIT = Tally("lotwise_queue_wait_seconds", "Time until a worker first took a job.", buckets=_SECONDS)


def _spelled(bound: float) -> str:
    return "+Inf" if bound == math.inf else str(float(bound))


def add(database: Database, connection: sa.Connection, entries: list[Entry]) -> None:
    amounts: dict[tuple[str, str, str], float] = defaultdict(float)
    for key, amount in entries:
        amounts[key] += amount
    # In one order everywhere, so that two transactions cannot deadlock.
    rows = [
        {"metric": m, "label": label, "part": p, "value": v} for (m, label, p), v in sorted(amounts.items())
    ]
    insert = database.insert(tallies)
    total = {"value": tallies.c.value + insert.excluded.value}
    connection.execute(insert.on_conflict_do_update(index_elements=tallies.primary_key, set_=total), rows)


def families(database: Database) -> Iterator[Metric]:
    stored: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
    for row in database.read(sa.select(tallies)):
        stored[row["metric"]][row["label"]][row["part"]] = row["value"]
    for tally in (SOLVES, INTERRUPTIONS, SEARCH_FAULTS, DURATION, STAGE, FIRST_PLAN, GAP, QUEUE_WAIT):
        yield tally.family(stored[tally.name])
