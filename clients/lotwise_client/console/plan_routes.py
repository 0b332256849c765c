"""The routes for stored plans. They read and store, and leave the work to a request process."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from google.protobuf.empty_pb2 import Empty

from lotwise.domain.errors import Fault
from lotwise.v1 import console_pb2, service_pb2
from lotwise_client.console import downloads, plan_work
from lotwise_client.console.plan_work import Change
from lotwise_client.console.routes import PLAN, Routes, plan_name, plant_name, route
from lotwise_client.console.titles import title_of
from lotwise_client.console.views import joined
from lotwise_client.console.work import upload_folder
from lotwise_service import errors
from lotwise_service.job import Document
from lotwise_service.plants.store import require_etag
from lotwise_service.web.routes import Answer, Asked


class PlanRoutes(Routes):
    @route("GetPlan", f"GET {PLAN}", Empty, console_pb2.PlanView)
    def get(self, asked: Asked) -> Answer:
        """A plan in full."""
        # Another window may change the plan meanwhile, and a view must be of the etag that it states.
        for _ in range(3):
            seen = self._on_plan(asked, plan_work.view)
            if (plan := self._summary(asked)).etag == seen.etag:
                return joined({"plan": plan}, seen.view)
        raise errors.busy("a plan that keeps changing")

    @route("GetBestPlan", f"GET {PLAN}:best", Empty, console_pb2.PlanView)
    def best(self, asked: Asked) -> Answer:
        """The same, but while its job runs, with that job's best schedule so far."""
        plan = self._summary(asked)
        if not plan.HasField("job") or plan.job.done:
            return self.get(asked)
        with self._turn(asked.call):
            job = self._backend.jobs.job(plan.job.name, asked.call)
            saved = self._backend.jobs.store.document(job.id, Document.BEST)
        return joined({"plan": plan}, self._on_plan(asked, plan_work.view_with, saved).view)

    @route("RenamePlan", f"PATCH {PLAN}", console_pb2.RenameRequest, console_pb2.StoredPlan)
    def rename(self, asked: Asked) -> Answer:
        """Give a plan another title."""
        title = title_of(asked.message(console_pb2.RenameRequest).title)
        with self._turn(asked.call):
            self._store.rename_plan(asked.call.caller, plan_name(asked), title)
        return self._summary(asked)

    @route("DeletePlan", f"DELETE {PLAN}", console_pb2.RevisionRequest, Empty)
    def delete(self, asked: Asked) -> Answer:
        """Delete a plan. The etag may be left out."""
        etag = asked.message(console_pb2.RevisionRequest).etag
        with self._turn(asked.call):
            for job in self._store.delete_plan(asked.call.caller, plan_name(asked), etag):
                self._backend.jobs.store.cancel(job)
        return Empty()

    @route("SolvePlan", f"POST {PLAN}:solve", console_pb2.SolvePlanRequest, console_pb2.StoredPlan)
    def solve(self, asked: Asked) -> Answer:
        """Start a job whose answer becomes the plan's next revision."""
        request = asked.message(console_pb2.SolvePlanRequest)
        body = self._work.on_plans(asked, [plan_name(asked)], plan_work.solve_request, request)
        label = "Improve" if request.improve else "Plan"
        link = functools.partial(
            self._store.link_job, asked.call.caller, plan_name(asked), request.etag, label
        )
        self._backend.scheduler.solve(body, asked.call, link)
        return self._summary(asked)

    @route("EditPlan", f"POST {PLAN}:edit", console_pb2.EditPlanRequest, console_pb2.PlanView)
    def edit(self, asked: Asked) -> Answer:
        """Change the schedule, and time, check, price and store it."""
        request = asked.message(console_pb2.EditPlanRequest)
        return self._saved(asked, self._on_plan(asked, plan_work.edit, request))

    @route("UndoPlan", f"POST {PLAN}:undo", console_pb2.RevisionRequest, console_pb2.PlanView)
    def undo(self, asked: Asked) -> Answer:
        """Go back one revision."""
        return self._step(asked, -1)

    @route("RedoPlan", f"POST {PLAN}:redo", console_pb2.RevisionRequest, console_pb2.PlanView)
    def redo(self, asked: Asked) -> Answer:
        """Go forward one revision."""
        return self._step(asked, 1)

    @route(
        "ImportPlan", f"POST {PLAN}:import", console_pb2.ImportPlanRequest, console_pb2.PlanView, large=True
    )
    def import_exports(self, asked: Asked) -> Answer:
        """Take orders and stock from an ERP's exports, or ask about those."""
        return self._saved(asked, self._on_plan(asked, plan_work.import_exports, asked.body))

    @route("LoadPlan", f"POST {PLAN}:load", console_pb2.LoadPlanRequest, console_pb2.PlanView, large=True)
    def load(self, asked: Asked) -> Answer:
        """Put files in place of the problem or the schedule."""
        with upload_folder() as folder:
            return self._saved(asked, self._on_plan(asked, plan_work.load, asked.body, folder))

    @route(
        "RollPlan", f"POST {PLAN}:roll", console_pb2.RollPlanRequest, console_pb2.RollPlanResponse, large=True
    )
    def roll(self, asked: Asked) -> Answer:
        """A new plan for a later time."""
        with upload_folder() as folder:
            rolled = self._work.on_plans(asked, [plan_name(asked)], plan_work.roll, asked.body, folder)
        (title, first, notes), caller = rolled, asked.call.caller
        with self._turn(asked.call):
            name = self._store.create_plan(caller, plant_name(asked), title, first)
            return console_pb2.RollPlanResponse(plan=self._store.plan(caller, name), notes=notes)

    @route("PublishPlan", f"POST {PLAN}:publish", console_pb2.RevisionRequest, console_pb2.StoredPlant)
    def publish(self, asked: Asked) -> Answer:
        """Keep a copy of the plan as the plant's published one."""
        etag, caller = asked.message(console_pb2.RevisionRequest).etag, asked.call.caller
        with self._turn(asked.call):
            content = self._store.content(caller, plan_name(asked))
            require_etag(etag, content.etag)
            plan_work.require_valid_schedule(content)
            return self._store.plant(caller, self._store.publish(caller, plan_name(asked), content))

    @route(
        "ComparePlans",
        f"GET {PLAN}:compare",
        console_pb2.OtherPlanRequest,
        service_pb2.CompareSchedulesResponse,
    )
    def compare(self, asked: Asked) -> Answer:
        """Two plans side by side, without their schedules."""
        return self._work.on_plans(asked, _both_names(asked), plan_work.comparison)

    @route(
        "GetPlanFile",
        f"GET {PLAN}/files/{{kind}}",
        console_pb2.OtherPlanRequest,
        None,
        kind=(*downloads.KINDS, downloads.COMPARISON),
    )
    def file(self, asked: Asked) -> Answer:
        """A file of the plan. A comparison needs `with`."""
        if asked.path["kind"] == downloads.COMPARISON:
            return self._work.on_plans(asked, _both_names(asked), plan_work.comparison_file)
        return self._work.on_plans(asked, [plan_name(asked)], plan_work.file, asked.path["kind"])

    def _on_plan(self, asked: Asked, work: Callable[..., Change], *more: Any) -> Change:
        return self._work.on_plans(asked, [plan_name(asked)], work, asked.minimal, *more)

    def _summary(self, asked: Asked) -> console_pb2.StoredPlan:
        with self._turn(asked.call):
            return self._store.plan(asked.call.caller, plan_name(asked))

    def _step(self, asked: Asked, by: int) -> Answer:
        etag = asked.message(console_pb2.RevisionRequest).etag
        with self._turn(asked.call):
            self._store.step(asked.call.caller, plan_name(asked), etag, by)
        return self.get(asked)

    def _saved(self, asked: Asked, change: Change) -> Answer:
        if change.revision is None:
            return change.view
        with self._turn(asked.call):
            plan = self._store.save(asked.call.caller, plan_name(asked), change.etag, change.revision)
        return joined({"plan": plan}, change.view)


def _both_names(asked: Asked) -> list[str]:
    if not (other := getattr(asked.message(console_pb2.OtherPlanRequest), "with")):
        raise errors.invalid([Fault("with", "is missing; give the name of the other plan")])
    return [plan_name(asked), other]
