"""A plan's history: numbered revisions, of which one is current. Undo and redo only move that mark.

Each function here runs within a transaction that has locked the plan's row.
"""

from __future__ import annotations

import hashlib
import uuid
from dataclasses import asdict, dataclass, field

import sqlalchemy as sa

from lotwise.v1 import schedule_pb2
from lotwise_service.database import Database, plans, problems, revisions
from lotwise_service.job import holds_plan

MAX_REVISIONS = 200
MAX_HISTORY_BYTES = 64 * 2**20
"""Past either, a plan's oldest revisions go."""

_REASONS = ("stock", "shortfalls", "deliveries", "usage", "bottleneck", "write_offs")


@dataclass(frozen=True, kw_only=True)
class Figures:
    """What a list of plans shows of a schedule."""

    status: int = 0
    cost: float | None = None
    lots: int = 0
    late_orders: int = 0
    violation_count: int = 0


@dataclass(frozen=True, kw_only=True)
class Revision:
    label: str
    """What brought it about, as in "Undo: Move lot 12"."""
    problem: bytes | None = None
    """A Problem. None: that of the revision before."""
    schedule: bytes | None = None
    """A Schedule without its reasons, which are worked out afresh whenever it is read."""
    figures: Figures = field(default_factory=Figures)


def with_schedule(
    label: str, explained: schedule_pb2.Schedule, violations: int = 0, problem: bytes | None = None
) -> Revision:
    """The revision for a schedule that has been checked, priced and explained."""
    figures = Figures(
        status=explained.status,
        cost=explained.cost.total if holds_plan(explained) or violations else None,
        lots=len(explained.lots),
        late_orders=sum(bool(each.late_minutes or each.unserved) for each in explained.deliveries),
        violation_count=violations,
    )
    bare = schedule_pb2.Schedule()
    bare.CopyFrom(explained)
    for name in _REASONS:
        bare.ClearField(name)  # type: ignore[arg-type]
    return Revision(label=label, problem=problem, schedule=bare.SerializeToString(), figures=figures)


def append(database: Database, connection: sa.Connection, plan: str, after: int, new: Revision) -> None:
    """Make `new` the current revision. Those that were undone can then no longer be redone."""
    own = revisions.c.plan == plan
    if new.problem is None:
        digest = connection.scalar(sa.select(revisions.c.problem).where(own, revisions.c.number == after))
    else:
        digest = hashlib.sha256(new.problem).hexdigest()
        row = {"plan": plan, "digest": digest, "size": len(new.problem), "body": new.problem}
        connection.execute(database.insert(problems).on_conflict_do_nothing(), row)
    connection.execute(revisions.delete().where(own, revisions.c.number > after))
    connection.execute(
        revisions.insert(),
        {
            "plan": plan,
            "number": after + 1,
            "etag": uuid.uuid4().hex,
            # PostgreSQL's text cannot hold NUL.
            "label": new.label[:300].replace("\0", "\ufffd"),
            "problem": digest,
            "size": len(new.schedule or b""),
            "schedule": new.schedule,
            **asdict(new.figures),
        },
    )
    size = _trim(connection, plan)
    connection.execute(
        plans.update().where(plans.c.id == plan).values(revision=after + 1, size=size, updated=database.now)
    )


def adopt_answer(
    database: Database, connection: sa.Connection, job: str, answer: schedule_pb2.Schedule
) -> None:
    """If the job was started for a plan, make its answer that plan's next revision.

    This is part of the transaction that ends the job, so it needs no client to be there, and cannot be lost.
    """
    if answer.status == schedule_pb2.SCHEDULE_STATUS_NOT_FOUND:
        return
    query = sa.select(plans.c.id, plans.c.revision, plans.c.job_label).where(plans.c.job == job)
    if plan := connection.execute(query.with_for_update()).first():
        append(database, connection, plan.id, plan.revision, with_schedule(plan.job_label, answer))


def _trim(connection: sa.Connection, plan: str) -> int:
    """Drop the oldest revisions and the problems that none needs. Returns the bytes that are left."""
    own, own_problems = revisions.c.plan == plan, problems.c.plan == plan
    sizes = sa.select(problems.c.digest, problems.c.size).where(own_problems)
    unneeded = {row.digest: row.size for row in connection.execute(sizes)}
    history = sa.select(revisions.c.number, revisions.c.size, revisions.c.problem).where(own)
    total = 0
    for kept, row in enumerate(connection.execute(history.order_by(revisions.c.number.desc())).all()):
        size = row.size + unneeded.get(row.problem, 0)
        # However large, the last step can be undone.
        if kept >= 2 and (kept >= MAX_REVISIONS or total + size > MAX_HISTORY_BYTES):
            connection.execute(revisions.delete().where(own, revisions.c.number <= row.number))
            break
        total += size
        unneeded.pop(row.problem, None)
    if unneeded:
        connection.execute(problems.delete().where(own_problems, problems.c.digest.in_(unneeded)))
    return total
