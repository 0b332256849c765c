"""The routes for stored plants."""

from __future__ import annotations

from google.protobuf.empty_pb2 import Empty

from lotwise.domain.errors import Fault
from lotwise.v1 import console_pb2
from lotwise_client.console import downloads, plan_work, problem_work
from lotwise_client.console.routes import PLANT, Routes, plant_name, route
from lotwise_client.console.titles import title_of
from lotwise_client.console.work import upload_folder
from lotwise_service import errors
from lotwise_service.plants.revisions import Revision
from lotwise_service.web.routes import Answer, Asked


class PlantRoutes(Routes):
    @route("ListPlants", "GET /v1/plants", Empty, console_pb2.ListPlantsResponse)
    def all(self, asked: Asked) -> Answer:
        """Your plants, with a summary of each plan."""
        with self._turn(asked.call):
            return console_pb2.ListPlantsResponse(plants=self._store.plants(asked.call.caller))

    @route(
        "CreatePlant",
        "POST /v1/plants",
        console_pb2.CreatePlantRequest,
        console_pb2.CreatePlantResponse,
        large=True,
    )
    def create(self, asked: Asked) -> Answer:
        """Store a plant with its first plan."""
        with upload_folder() as folder:
            request_id, title, first, warnings = self._work.on_body(asked, problem_work.new_plant, folder)
        caller = asked.call.caller
        with self._turn(asked.call):
            name = self._store.create_plant(caller, request_id, title, first)
            return console_pb2.CreatePlantResponse(plant=self._store.plant(caller, name), warnings=warnings)

    @route("GetPlant", f"GET {PLANT}", Empty, console_pb2.StoredPlant)
    def get(self, asked: Asked) -> Answer:
        """A plant, with a summary of each plan."""
        with self._turn(asked.call):
            return self._store.plant(asked.call.caller, plant_name(asked))

    @route("RenamePlant", f"PATCH {PLANT}", console_pb2.RenameRequest, console_pb2.StoredPlant)
    def rename(self, asked: Asked) -> Answer:
        """Give a plant another title."""
        title = title_of(asked.message(console_pb2.RenameRequest).title)
        with self._turn(asked.call):
            self._store.rename_plant(asked.call.caller, plant_name(asked), title)
        return self.get(asked)

    @route("DeletePlant", f"DELETE {PLANT}", Empty, Empty)
    def delete(self, asked: Asked) -> Answer:
        """Delete a plant with all its plans."""
        with self._turn(asked.call):
            for job in self._store.delete_plant(asked.call.caller, plant_name(asked)):
                self._backend.jobs.store.cancel(job)
        return Empty()

    @route("CopyPlan", f"POST {PLANT}/plans", console_pb2.CopyPlanRequest, console_pb2.StoredPlan)
    def copy_plan(self, asked: Asked) -> Answer:
        """A new plan that starts as another is now."""
        request, caller = asked.message(console_pb2.CopyPlanRequest), asked.call.caller
        if not request.copy_of:
            raise errors.invalid([Fault("copy_of", "is missing; give the name of the plan to copy")])
        with self._turn(asked.call):
            old = self._store.content(caller, request.copy_of)
            title = title_of(request.title, f"{old.plan_title[:190]} copy")
            first = Revision(label="Copy", problem=old.problem, schedule=old.schedule, figures=old.figures)
            return self._store.plan(caller, self._store.create_plan(caller, plant_name(asked), title, first))

    @route("GetPublishedFile", f"GET {PLANT}/published/{{kind}}", Empty, None, kind=downloads.KINDS)
    def published_file(self, asked: Asked) -> Answer:
        """A file of the plan as it was last published."""
        return self._work.on_published(asked, plant_name(asked), plan_work.file, asked.path["kind"])
