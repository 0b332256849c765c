"""What answers calls, whichever transport brings them. There is one, so a caller's shares cover both."""

from __future__ import annotations

from prometheus_client import CollectorRegistry

from lotwise_service.access import Access
from lotwise_service.caller_jobs import CallerJobs
from lotwise_service.guard import Guard
from lotwise_service.listing import Listing
from lotwise_service.operations import Operations
from lotwise_service.plants.store import PlantStore
from lotwise_service.refusals import Refusals
from lotwise_service.request_processes import RequestProcesses
from lotwise_service.scheduler import Scheduler
from lotwise_service.settings import Settings
from lotwise_service.store import JobStore


class Backend:
    def __init__(
        self, store: JobStore, access: Access, settings: Settings, registry: CollectorRegistry, preload: str
    ) -> None:
        """`preload` names a module whose `warm_up` each request process has run, or is empty."""
        self.access = access
        self.settings = settings
        self.registry = registry
        self.guard = Guard(settings.max_message_mb * 2**20)
        self.refusals = Refusals(registry)
        self.processes = RequestProcesses(settings, preload)
        self.jobs, listing = CallerJobs(store, self.guard), Listing(store)
        self.scheduler = Scheduler(
            self.jobs, listing, self.processes, settings, shared=access.several_callers
        )
        self.operations = Operations(self.jobs, listing)
        self.plants = PlantStore(store.database, settings.stored_mb * 2**20)
