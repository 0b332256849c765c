"""Has the parent of the request processes load and build what the console's work needs, so no child must."""

from __future__ import annotations

import importlib

from lotwise.v1 import console_pb2, edits_pb2
from lotwise_client.console import plan_work
from lotwise_service import computations
from lotwise_service.plants.revisions import Figures
from lotwise_service.plants.store import Content

_OTHER_WORK = (
    "lotwise_client.console.problem_work",
    "lotwise_client.console.work",
    "lotwise_service.web.json_work",
)


def warm_up() -> None:
    """Takes a tiny plan through a view and an edit."""
    for module in _OTHER_WORK:
        importlib.import_module(module)
    sample = computations.sample_request()
    sample.schedule.lots[0].id = "1"
    sample.schedule.cost.SetInParent()
    content = Content(
        plant_title="",
        plan_title="",
        etag="1",
        problem=sample.problem.SerializeToString(),
        schedule=sample.schedule.SerializeToString(),
        figures=Figures(cost=0.0),
    )
    plan_work.view(content, minimal=False)
    edit = edits_pb2.Edit(lock=edits_pb2.LockLot(lot="1", locked=True))
    plan_work.edit(content, False, console_pb2.EditPlanRequest(etag="1", edit=edit))
