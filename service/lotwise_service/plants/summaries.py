"""Plants and plans without their problems and schedules."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import fields

import sqlalchemy as sa

from lotwise.v1 import console_pb2, service_pb2
from lotwise_service.database import jobs, plans, plants, publications, revisions
from lotwise_service.job import Job, metadata_of, name_of
from lotwise_service.plants.names import plan_name, plant_name
from lotwise_service.plants.revisions import Figures

_FIGURES = [figure.name for figure in fields(Figures)]


def plants_query(caller: str, plant: str | None = None, plan: str | None = None) -> sa.Executable:
    """For the caller's plants; or one; or one with only one of its plans.

    It is a single query, so a job that shows as done has its answer in the plan.
    """
    query = _query().where(plants.c.caller == caller)
    if plant:
        query = query.where(plants.c.id == plant)
    if plan:
        query = query.where(plans.c.id == plan)
    return query


def read_plants(rows: Iterable[sa.RowMapping]) -> list[console_pb2.StoredPlant]:
    """From the rows of `plants_query`, the last changed first."""
    found: dict[str, console_pb2.StoredPlant] = {}
    for row in rows:
        if row["plant"] not in found:
            found[row["plant"]] = _plant(row)
        owner = found[row["plant"]]
        owner.plans.append(_plan(row))
        owner.update_time.FromMilliseconds(max(owner.update_time.ToMilliseconds(), _ms(row["updated"])))
    return sorted(found.values(), key=lambda each: -each.update_time.ToMilliseconds())


@functools.cache
def _query() -> sa.Select[tuple[object, ...]]:
    before, after = revisions.alias("earlier"), revisions.alias("later")

    def at(table: sa.FromClause, step: int) -> sa.ColumnElement[bool]:
        return (table.c.plan == plans.c.id) & (table.c.number == plans.c.revision + step)

    return (
        sa.select(
            *(plans.c[name] for name in ("id", "plant", "title", "created", "updated")),
            *(revisions.c[name] for name in ("etag", "label", *_FIGURES)),
            before.c.number.label("before"),
            after.c.label.label("redo"),
            *(plants.c[name].label(f"plant_{name}") for name in ("title", "created", "updated")),
            *(publications.c[name].label(f"published_{name}") for name in ("plan", "etag", "created")),
            *(column.label(f"job_{column.name}") for column in jobs.c),
        )
        .select_from(plants)
        .join(plans, plans.c.plant == plants.c.id)
        .join(revisions, at(revisions, 0))
        .outerjoin(before, at(before, -1))
        .outerjoin(after, at(after, 1))
        .outerjoin(publications, publications.c.plant == plants.c.id)
        .outerjoin(jobs, jobs.c.id == plans.c.job)
        .order_by(plans.c.created, plans.c.id)
    )


def _plant(row: sa.RowMapping) -> console_pb2.StoredPlant:
    plant = console_pb2.StoredPlant(name=plant_name(row["plant"]), title=row["plant_title"])
    plant.create_time.FromMilliseconds(_ms(row["plant_created"]))
    plant.update_time.FromMilliseconds(_ms(row["plant_updated"]))
    if row["published_plan"]:
        plant.published_plan = plan_name(row["plant"], row["published_plan"])
        plant.publish_time.FromMilliseconds(_ms(row["published_created"]))
    return plant


def _plan(row: sa.RowMapping) -> console_pb2.StoredPlan:
    published = row["published_plan"] == row["id"]
    plan = console_pb2.StoredPlan(
        name=plan_name(row["plant"], row["id"]),
        title=row["title"],
        etag=row["etag"],
        undo=row["label"] if row["before"] else "",
        redo=row["redo"],
        published=published,
        changed_since_published=published and row["published_etag"] != row["etag"],
        **{name: row[name] for name in _FIGURES},
    )
    plan.create_time.FromMilliseconds(_ms(row["created"]))
    plan.update_time.FromMilliseconds(_ms(row["updated"]))
    if row["job_id"]:
        job = Job(**{column.name: row[f"job_{column.name}"] for column in jobs.c})
        plan.job.CopyFrom(service_pb2.Job(name=name_of(job), metadata=metadata_of(job), done=job.done))
    return plan


def _ms(seconds: float) -> int:
    return round(seconds * 1000)
