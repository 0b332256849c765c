"""Has the parent of the request processes load and build what the console's work needs, so no child must."""

from __future__ import annotations

from lotwise.domain import codec
from lotwise.v1 import console_pb2, edits_pb2
from lotwise_client.console import plan_work, problem_work, views, work
from lotwise_service import computations
from lotwise_service.plants.revisions import Figures
from lotwise_service.plants.store import Content
from lotwise_service.web import json_work

__all__ = ["json_work", "problem_work", "warm_up", "work"]


def warm_up() -> None:
    """Takes a tiny plan through a view and an edit."""
    sample = computations.sample_request()
    plan = views.checked(
        codec.problem_from_message(sample.problem), codec.schedule_from_message(sample.schedule)
    )
    revision = views.revision_of("", plan)
    content = Content(
        plant_title="",
        plan_title="",
        etag="1",
        problem=revision.problem or b"",
        schedule=revision.schedule,
        figures=Figures(cost=0.0),
    )
    plan_work.view(content)
    lock = edits_pb2.LockLot(lot=plan.schedule.lots[0].id, locked=True)
    plan_work.edit(content, console_pb2.EditPlanRequest(etag="1", edit=edits_pb2.Edit(lock=lock)))
