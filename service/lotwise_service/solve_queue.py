"""The DBOS queue that hands out attempts. Each caller is a partition of it, and partitions take turns."""

from __future__ import annotations

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from lotwise_service.database import Database
from lotwise_service.job import Job

APPLICATION = "lotwise"
QUEUE = "solves-by-caller"
WORKFLOW = "solve"
WORKFLOW_VERSION = "1"
"""Not the release's version: DBOS gives a queued job only to a worker of the same one."""

_FIRST_QUEUE = "solves"
"""That of schema version 1, which had no partitions."""
_POLL_SECONDS = 0.1


class SolveQueue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
        )

    def add(self, connection: sa.Connection, job: Job) -> None:
        """Enqueue the job's next attempt in this transaction, unless it is there."""
        attempt = job.attempts + 1
        options: EnqueueOptions = {
            "queue_name": QUEUE,
            "queue_partition_key": f"caller {job.caller}",
            "workflow_name": WORKFLOW,
            "workflow_id": _next_workflow(job),
            "app_version": WORKFLOW_VERSION,
            # An interrupted job has waited its turn once, and goes ahead of its caller's others.
            "priority": 2 if attempt == 1 else 1,
        }
        self._client.enqueue_in_transaction(connection, options, job.id, attempt)

    def remove(self, job: Job) -> None:
        """Drop the next attempt of a job that has ended, which would cost a worker one poll to find void."""
        self._client.cancel_workflow(_next_workflow(job))

    def set_slots(self, slots: int, caller_slots: int) -> None:
        """DBOS keeps a queue's settings in the database, so these hold for all of its workers."""
        self._client.register_queue(
            QUEUE,
            worker_concurrency=slots,
            partition_worker_concurrency=min(slots, caller_slots),
            polling_interval_sec=_POLL_SECONDS,
        )

    def left_in_first_queue(self) -> dict[str, str]:
        """Some of the workflows that wait there, oldest first, each with its job's id."""
        found = self._client.list_workflows(
            queue_name=_FIRST_QUEUE, status="ENQUEUED", limit=500, load_input=False, load_output=False
        )
        return {workflow.workflow_id: workflow.workflow_id.partition("/")[0] for workflow in found}

    def cancel(self, workflows: list[str]) -> None:
        """Take these workflows out of their queue."""
        self._client.cancel_workflows(workflows)


def _next_workflow(job: Job) -> str:
    """On some SQLite builds DBOS knows only the second of an arrival, and within it goes by this id."""
    return f"{round(job.created * 1000):015d}-{job.id}-{job.attempts + 1}"
