"""Stored plans on SQLite and PostgreSQL: races, history, room, jobs' answers, and upgrades."""

import gzip
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pytest
import sqlalchemy as sa

from lotwise.v1 import schedule_pb2
from lotwise_service import database as tables
from lotwise_service.database import Database
from lotwise_service.errors import Refusal
from lotwise_service.job import Ending
from lotwise_service.plants import revisions, store
from lotwise_service.plants.revisions import Revision
from lotwise_service.plants.store import PlantStore
from lotwise_service.store import JobStore


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def opened(request, tmp_path_factory):
    sqlite = f"sqlite:///{tmp_path_factory.mktemp('plants') / 'plants.sqlite'}"
    found = Database(
        sqlite if request.param == "sqlite" else request.getfixturevalue("postgresql").new_database()
    )
    found.prepare()
    yield found
    found.engine.dispose()


@pytest.fixture
def plants(opened):
    with opened.write() as connection:
        connection.execute(tables.plants.delete())
    return PlantStore(opened, 1000)


def new_plan(plants, caller="north"):
    name = plants.create_plant(caller, "", "Dairy", Revision(label="Load", problem=b"problem"))
    return plants.plant(caller, name).plans[0]


def saved(plants, plan, schedule, problem=None):
    revision = Revision(label=schedule.decode()[:9], schedule=schedule, problem=problem)
    return plants.save("north", plan.name, plan.etag, revision)


def stepped(plants, plan, by):
    plants.step("north", plan.name, plan.etag, by)
    return plants.plan("north", plan.name)


def reason(change, *arguments):
    try:
        change(*arguments)
    except Refusal as refusal:
        return refusal.reason


def test_of_many_changes_to_one_revision_exactly_one_is_stored(plants):
    plan, texts = new_plan(plants), [b"%d" % number for number in range(8)]
    with ThreadPoolExecutor(8) as windows:
        outcomes = list(windows.map(partial(reason, saved, plants, plan), texts))
    assert outcomes.count("PLAN_CHANGED") == 7
    assert plants.content("north", plan.name).schedule == texts[outcomes.index(None)]


def test_a_change_after_an_undo_ends_the_redo_and_frees_its_problem(plants):
    plan = stepped(plants, saved(plants, new_plan(plants), b"one", b"other problem"), -1)
    assert (plan.undo, plan.redo) == ("", "one")
    plan = saved(plants, plan, b"two")
    assert reason(stepped, plants, plan, 1) == "NOTHING_TO_REDO"
    assert plants.content("north", plan.name).problem == b"problem"
    assert plants.stored_bytes("north") == len(b"problem") + len(b"two")


def test_history_is_bounded_by_count_and_by_size_but_one_step_always_stays(plants, monkeypatch):
    def depth(plan):
        return 1 + depth(stepped(plants, plan, -1)) if plan.undo else 0

    monkeypatch.setattr(revisions, "MAX_REVISIONS", 4)
    monkeypatch.setattr(revisions, "MAX_HISTORY_BYTES", 100)
    for size, steps in ((1, 3), (30, 2), (200, 1)):
        plan = new_plan(plants)
        for _ in range(6):
            plan = saved(plants, plan, b"x" * size)
        assert depth(plan) == steps and plants.content("north", plan.name).problem == b"problem"


def test_a_caller_who_is_out_of_room_loses_nothing_and_takes_none_from_others(plants, monkeypatch):
    plan = saved(plants, new_plan(plants), b"x" * 600)
    assert reason(saved, plants, plan, b"y" * 600) == "STORAGE_FULL"
    assert reason(plants.publish, "north", plan.name, plants.content("north", plan.name)) == "STORAGE_FULL"
    assert plants.plan("north", plan.name) == plan and stepped(plants, plan, -1).redo
    monkeypatch.setattr(store, "MAX_PLANS", 1)
    assert reason(new_plan, plants) == "STORAGE_FULL" and len(plants.plants("north")) == 1
    assert new_plan(plants, "south")
    plants.delete_plant("north", plan.name.partition("/plans/")[0])
    assert plants.stored_bytes("north") == 0 and new_plan(plants)


def test_a_jobs_answer_is_stored_with_its_end_and_stays_when_the_job_expires(opened, plants):
    jobs, plan = JobStore(opened), new_plan(plants)

    def submit(etag):
        link = partial(plants.link_job, "north", plan.name, etag, "Plan")
        columns = {"digest": "", "problem_name": "", "time_limit": 1, "keep_seconds": -1}
        return jobs.submit(b"", caller="north", request_id="", max_queue=9, link=link, **columns)

    assert reason(submit, "stale") == "PLAN_CHANGED" and jobs.page("north", None, None, 9) == []
    job = submit(plan.etag)
    assert reason(saved, plants, plan, b"edit") == reason(submit, plan.etag) == "PLAN_BUSY"
    jobs.finish(job, Ending.answered(schedule_pb2.Schedule(status="SCHEDULE_STATUS_NOT_FOUND")))
    jobs.cancel(submit(plan.etag).id)
    answer = schedule_pb2.Schedule(
        status="SCHEDULE_STATUS_FEASIBLE", cost={"total": 7}, lots=[{}], stock=[{}]
    )
    jobs.finish(submit(plan.etag), Ending.answered(answer))
    jobs.expire()
    kept = plants.plan("north", plan.name)
    assert (kept.cost, kept.lots, kept.undo, kept.HasField("job")) == (7, 1, "Plan", False)


def test_a_database_without_plants_gets_their_tables_and_keeps_its_key(opened, plants):
    key = opened.page_key()
    with opened.write() as connection:
        for table in (tables.publications, tables.problems, tables.revisions, tables.plans, tables.plants):
            table.drop(connection)
        connection.execute(tables.schema.update().values(version=2))
    opened.prepare()
    assert new_plan(plants).title == "Plan 1" and opened.page_key() == key


def test_a_database_of_the_first_release_takes_plants_and_keeps_its_jobs(tmp_path):
    packed = Path(__file__).with_name("first_release_jobs.db.gz")
    (tmp_path / "jobs.sqlite").write_bytes(gzip.decompress(packed.read_bytes()))
    released = Database(f"sqlite:///{tmp_path / 'jobs.sqlite'}")
    assert released.read(sa.select(tables.schema))[0]["version"] == 1
    released.prepare()
    plants = PlantStore(released, 1000)
    assert saved(plants, new_plan(plants), b"edit").undo == "edit"
    assert len(JobStore(released).page("", None, None, 9)) == 5
