"""The console's routes and files, for the service to serve."""

from pathlib import Path

from lotwise_client.console.file_routes import FileRoutes
from lotwise_client.console.plan_routes import PlanRoutes
from lotwise_client.console.plant_routes import PlantRoutes
from lotwise_service.web.routes import Site

_STATIC = Path(__file__).with_name("static")

SITE = Site(
    routes=lambda backend: [*FileRoutes(backend), *PlantRoutes(backend), *PlanRoutes(backend)],
    index=_STATIC / "index.html",
    folders={"/console/static": _STATIC},
    preload="lotwise_client.console.warming",
)
