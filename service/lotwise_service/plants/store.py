"""Every change to a caller's plants and plans, each as one transaction.

A transaction locks a plant's row before a plan's, and changes a plan only if the etag that it was given is
still the current one. So of two windows that change the same revision, exactly one succeeds.
"""

from __future__ import annotations

import uuid
from dataclasses import dataclass, fields

import grpc
import sqlalchemy as sa

from lotwise.domain.errors import Fault
from lotwise.v1 import console_pb2
from lotwise_service import errors
from lotwise_service.database import Database, jobs, plans, plants, problems, publications, revisions
from lotwise_service.errors import Refusal
from lotwise_service.job import UNFINISHED
from lotwise_service.plants import names
from lotwise_service.plants.revisions import Figures, Revision, append
from lotwise_service.plants.summaries import plants_query, read_plants

MAX_PLANS = 1000
"""Of one caller, in all its plants."""

_CURRENT = (revisions.c.plan == plans.c.id) & (revisions.c.number == plans.c.revision)
_ITS_PROBLEM = (problems.c.plan == plans.c.id) & (problems.c.digest == revisions.c.problem)


@dataclass(frozen=True, kw_only=True)
class Content:
    """A revision as it is read back."""

    plant_title: str
    plan_title: str
    etag: str
    problem: bytes
    schedule: bytes | None
    figures: Figures

    @property
    def title(self) -> str:
        return f"{self.plant_title} - {self.plan_title}"


class PlantStore:
    """Each method takes the caller first, and refuses what is not that caller's as not there."""

    def __init__(self, database: Database, most_bytes: int) -> None:
        self._database = database
        self.most_bytes = most_bytes

    def plants(self, caller: str) -> list[console_pb2.StoredPlant]:
        return read_plants(self._database.read(plants_query(caller)))

    def plant(self, caller: str, name: str) -> console_pb2.StoredPlant:
        for plant in read_plants(self._database.read(plants_query(caller, names.plant_id(name)))):
            return plant
        raise names.no_plant(name)

    def plan(self, caller: str, name: str) -> console_pb2.StoredPlan:
        for plant in read_plants(self._database.read(plants_query(caller, *names.plan_ids(name)))):
            return plant.plans[0]
        raise names.no_plan(name)

    def size(self, caller: str, name: str) -> int:
        """The bytes that `content` would read."""
        return int(self._current(caller, name, (revisions.c.size + problems.c.size).label("size"))["size"])

    def content(self, caller: str, name: str) -> Content:
        """The plan's current revision."""
        figures = [revisions.c[figure.name] for figure in fields(Figures)]
        titles = plants.c.title.label("plant_title"), plans.c.title
        row = self._current(
            caller, name, *titles, revisions.c.etag, problems.c.body, revisions.c.schedule, *figures
        )
        return Content(
            plant_title=row["plant_title"],
            plan_title=row["title"],
            etag=row["etag"],
            problem=bytes(row["body"]),
            schedule=None if row["schedule"] is None else bytes(row["schedule"]),
            figures=Figures(**{column.name: row[column.name] for column in figures}),
        )

    def published(self, caller: str, name: str) -> Content:
        """The revision of a plant that was last published."""
        query = sa.select(publications, plants.c.title.label("plant_title")).join_from(publications, plants)
        for row in self._database.read(query.where(_own_plant(caller, name))):
            return Content(
                plant_title=row["plant_title"],
                plan_title=row["title"],
                etag=row["etag"],
                problem=bytes(row["problem"]),
                schedule=bytes(row["schedule"]),
                figures=Figures(),
            )
        self.plant(caller, name)
        raise Refusal(grpc.StatusCode.NOT_FOUND, "NOTHING_PUBLISHED", "no plan of this plant is published")

    def stored_bytes(self, caller: str) -> int:
        return int(self._database.read(_usage(caller))[0]["size"])

    def create_plant(self, caller: str, request_id: str, title: str, first: Revision) -> str:
        """Returns the name of a new plant with one plan, or of the one that has this request id."""
        plant, now = uuid.uuid4().hex, self._database.now
        with self._database.write() as connection:
            row = {"id": plant, "caller": caller, "title": title, "created": now, "updated": now}
            insert = self._database.insert(plants).values(request_id=request_id or None, **row)
            if connection.scalar(insert.on_conflict_do_nothing().returning(plants.c.id)):
                self._add_plan(connection, caller, plant, "Plan 1", first)
            else:
                same = (plants.c.caller == caller) & (plants.c.request_id == request_id)
                plant = str(connection.scalar(sa.select(plants.c.id).where(same)))
        return names.plant_name(plant)

    def create_plan(self, caller: str, plant_name: str, title: str, first: Revision) -> str:
        """Returns the plan's name. A title that the plant has already gets a number."""
        with self._database.write() as connection:
            plant = self._lock_plant(connection, caller, plant_name)
            taken = set(connection.scalars(sa.select(plans.c.title).where(plans.c.plant == plant)))
            numbered = (f"{title[:190]} ({number})" for number in range(2, MAX_PLANS + 3))
            title = next(each for each in (title, *numbered) if each not in taken)
            return names.plan_name(plant, self._add_plan(connection, caller, plant, title, first))

    def rename_plant(self, caller: str, name: str, title: str) -> None:
        with self._database.write() as connection:
            plant = self._lock_plant(connection, caller, name)
            connection.execute(plants.update().where(plants.c.id == plant).values(title=title))

    def rename_plan(self, caller: str, name: str, title: str) -> None:
        with self._database.write() as connection:
            plan = self._lock_plan(connection, caller, name)
            connection.execute(plans.update().where(plans.c.id == plan.id).values(title=title))

    def delete_plant(self, caller: str, name: str) -> list[str]:
        """Returns the ids of its plans' last jobs."""
        with self._database.write() as connection:
            plant = self._lock_plant(connection, caller, name)
            gone = connection.scalars(plans.delete().where(plans.c.plant == plant).returning(plans.c.job))
            last_jobs = [job for job in gone if job]
            connection.execute(plants.delete().where(plants.c.id == plant))
        return last_jobs

    def delete_plan(self, caller: str, name: str, etag: str) -> list[str]:
        """Returns the id of its last job, if it had one. Without an etag, any revision will do."""
        with self._database.write() as connection:
            plant = self._lock_plant_of(connection, caller, name)
            plan = self._lock_plan(connection, caller, name)
            if etag:
                require_etag(etag, _etag_of(connection, plan))
            connection.execute(plans.delete().where(plans.c.id == plan.id))
            if not connection.scalar(sa.select(sa.func.count()).where(plans.c.plant == plant)):
                raise names.not_now("LAST_PLAN", "this is the plant's only plan; delete the plant instead")
        return [plan.job] if plan.job else []

    def save(self, caller: str, name: str, etag: str, revision: Revision) -> console_pb2.StoredPlan:
        """Add a revision. When this returns, it is on disk. The summary is of that very revision."""
        with self._database.write() as connection:
            plan = self._lock_for_change(connection, caller, name, etag)
            append(self._database, connection, plan.id, plan.revision, revision)
            self._require_room(connection, caller)
            return read_plants(connection.execute(plants_query(caller, *names.plan_ids(name))).mappings())[
                0
            ].plans[0]

    def step(self, caller: str, name: str, etag: str, by: int) -> None:
        """Undo with -1, redo with 1."""
        with self._database.write() as connection:
            plan = self._lock_for_change(connection, caller, name, etag)
            number = plan.revision + by
            there = sa.select(revisions.c.etag).where(revisions.c.plan == plan.id)
            if not connection.scalar(there.where(revisions.c.number == number)):
                verb = "undo" if by < 0 else "redo"
                raise names.not_now(f"NOTHING_TO_{verb.upper()}", f"there is nothing to {verb}")
            connection.execute(plans.update().where(plans.c.id == plan.id).values(revision=number))

    def link_job(
        self, caller: str, name: str, etag: str, label: str, connection: sa.Connection, job: str
    ) -> None:
        """For the transaction that stores the job, whose answer will be the plan's next revision."""
        plan = self._lock_for_change(connection, caller, name, etag)
        self._require_room(connection, caller)
        connection.execute(plans.update().where(plans.c.id == plan.id).values(job=job, job_label=label))

    def publish(self, caller: str, name: str, content: Content) -> str:
        """Keep a copy of the current revision as the plant's published one. Returns the plant's name."""
        with self._database.write() as connection:
            plant = self._lock_plant_of(connection, caller, name)
            plan = self._lock_for_change(connection, caller, name, content.etag)
            connection.execute(publications.delete().where(publications.c.plant == plant))
            copy = {key: getattr(content, key) for key in ("etag", "problem", "schedule")}
            size = len(content.problem) + len(content.schedule or b"")
            insert = publications.insert().values(title=content.plan_title, created=self._database.now)
            connection.execute(insert, {"plant": plant, "plan": plan.id, "size": size, **copy})
            self._require_room(connection, caller)
        return names.plant_name(plant)

    def _current(self, caller: str, name: str, *columns: sa.ColumnElement[object]) -> sa.RowMapping:
        plant, plan = names.plan_ids(name)
        query = (
            sa.select(*columns)
            .select_from(plants.join(plans).join(revisions, _CURRENT).join(problems, _ITS_PROBLEM))
            .where(plants.c.caller == caller, plants.c.id == plant, plans.c.id == plan)
        )
        for row in self._database.read(query):
            return row
        raise names.no_plan(name)

    def _add_plan(
        self, connection: sa.Connection, caller: str, plant: str, title: str, first: Revision
    ) -> str:
        plan, now = uuid.uuid4().hex, self._database.now
        connection.execute(plans.insert().values(id=plan, plant=plant, title=title, created=now, updated=now))
        append(self._database, connection, plan, 0, first)
        self._require_room(connection, caller)
        return plan

    def _lock_plant(self, connection: sa.Connection, caller: str, name: str) -> str:
        touch = plants.update().where(_own_plant(caller, name)).values(updated=self._database.now)
        if plant := connection.scalar(touch.returning(plants.c.id)):
            return str(plant)
        raise names.no_plant(name)

    def _lock_plant_of(self, connection: sa.Connection, caller: str, plan_name: str) -> str:
        try:
            return self._lock_plant(connection, caller, names.plant_name(names.plan_ids(plan_name)[0]))
        except Refusal:
            raise names.no_plan(plan_name) from None

    def _lock_plan(self, connection: sa.Connection, caller: str, name: str) -> _LockedPlan:
        plant, plan = names.plan_ids(name)
        own = sa.select(plants.c.id).where(plants.c.id == plant, plants.c.caller == caller)
        touch = plans.update().where(plans.c.id == plan, plans.c.plant.in_(own))
        touch = touch.values(updated=self._database.now)
        if row := connection.execute(touch.returning(plans.c.id, plans.c.revision, plans.c.job)).first():
            return _LockedPlan(*row)
        raise names.no_plan(name)

    def _lock_for_change(self, connection: sa.Connection, caller: str, name: str, etag: str) -> _LockedPlan:
        plan = self._lock_plan(connection, caller, name)
        require_etag(etag, _etag_of(connection, plan))
        if plan.job and connection.scalar(sa.select(jobs.c.state).where(jobs.c.id == plan.job)) in UNFINISHED:
            raise plan_busy(f"operations/{plan.job}")
        return plan

    def _require_room(self, connection: sa.Connection, caller: str) -> None:
        count, size = connection.execute(_usage(caller)).one()
        if count > MAX_PLANS:
            limit = f"number more than {MAX_PLANS:,}"
        elif size > self.most_bytes:
            limit = f"take more than the {self.most_bytes // 2**20:,} MB of --stored-mb"
        else:
            return
        message = f"your plans would {limit}; delete those that you no longer need"
        raise Refusal(grpc.StatusCode.RESOURCE_EXHAUSTED, "STORAGE_FULL", message)


@dataclass(frozen=True)
class _LockedPlan:
    id: str
    revision: int
    job: str | None


def require_etag(given: str, current: str) -> None:
    """Refuse a change that was meant for another revision."""
    if not given:
        raise errors.invalid([Fault("etag", "is missing; give the plan's etag as you last saw it")])
    if given != current:
        message = "the plan has changed since you last saw it, perhaps in another window; get it again"
        raise Refusal(grpc.StatusCode.ABORTED, "PLAN_CHANGED", message)


def plan_busy(operation: str) -> Refusal:
    """The refusal of a change while a job works on the plan."""
    message = "a job is working on this plan; wait for it, or stop it"
    return Refusal(grpc.StatusCode.ABORTED, "PLAN_BUSY", message, metadata={"operation": operation})


def _own_plant(caller: str, name: str) -> sa.ColumnElement[bool]:
    return (plants.c.id == names.plant_id(name)) & (plants.c.caller == caller)


def _etag_of(connection: sa.Connection, plan: _LockedPlan) -> str:
    current = (revisions.c.plan == plan.id) & (revisions.c.number == plan.revision)
    return str(connection.scalar(sa.select(revisions.c.etag).where(current)))


def _usage(caller: str) -> sa.Executable:
    """The caller's plans, and the bytes of those and of what is published."""
    own = plants.c.caller == caller
    published = sa.select(sa.func.sum(publications.c.size)).join_from(publications, plants).where(own)
    size = sa.func.coalesce(sa.func.sum(plans.c.size), 0) + sa.func.coalesce(
        published.correlate(None).scalar_subquery(), 0
    )
    return sa.select(sa.func.count(), size.label("size")).select_from(plans.join(plants)).where(own)
