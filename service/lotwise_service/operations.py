"""The standard `google.longrunning.Operations` service."""

from __future__ import annotations

from google.longrunning import operations_pb2
from google.protobuf import empty_pb2

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.call import Call
from lotwise_service.caller_jobs import CallerJobs
from lotwise_service.listing import Listing, read_filter

_PAGE_BYTES = 3 * 2**20
"""Operations carry their schedules, and a default client takes 4 MB."""
_WAIT_SECONDS = 3600.0


class Operations:
    def __init__(self, jobs: CallerJobs, listing: Listing) -> None:
        self._jobs = jobs
        self._listing = listing

    def GetOperation(
        self, request: operations_pb2.GetOperationRequest, call: Call
    ) -> operations_pb2.Operation:
        with self._jobs.turn(call):
            return self._jobs.operation(self._jobs.job(request.name, call))

    def WaitOperation(
        self, request: operations_pb2.WaitOperationRequest, call: Call
    ) -> operations_pb2.Operation:
        seconds = request.timeout.ToNanoseconds() / 1e9 if request.HasField("timeout") else _WAIT_SECONDS
        if seconds < 0:
            raise errors.invalid([Fault("timeout", "must not be negative")])
        # The latest state, just ahead of the caller's deadline, is of more use than DEADLINE_EXCEEDED.
        left = call.seconds_left()
        for job in self._jobs.follow(
            request.name, call, min(seconds, _WAIT_SECONDS, max(left - 1, left / 2))
        ):
            latest = job
        if not latest.done:
            return self._jobs.operation(latest)
        with self._jobs.turn(call):
            return self._jobs.operation(latest)

    def CancelOperation(self, request: operations_pb2.CancelOperationRequest, call: Call) -> empty_pb2.Empty:
        with self._jobs.turn(call):
            self._jobs.store.cancel(self._jobs.job(request.name, call).id)
        return empty_pb2.Empty()

    def DeleteOperation(self, request: operations_pb2.DeleteOperationRequest, call: Call) -> empty_pb2.Empty:
        with self._jobs.turn(call):
            job = self._jobs.job(request.name, call)
            # No one could ever read the answer, so the cores go to those who are waiting.
            self._jobs.store.cancel(job.id)
            self._jobs.store.delete(job.id)
        return empty_pb2.Empty()

    def ListOperations(
        self, request: operations_pb2.ListOperationsRequest, call: Call
    ) -> operations_pb2.ListOperationsResponse:
        if request.name not in ("", "operations"):
            raise errors.invalid([Fault("name", 'must be empty or "operations"')])
        selection = read_filter(request.filter)
        response, used = operations_pb2.ListOperationsResponse(), 0
        with self._jobs.turn(call):
            jobs, more = self._listing.page(call, selection, request.page_size, request.page_token)
            for place, job in enumerate(jobs):
                try:
                    operation = self._jobs.operation(job)
                except errors.Refusal:
                    # It expired or was deleted a moment ago.
                    continue
                used += operation.ByteSize()
                if response.operations and used > _PAGE_BYTES:
                    jobs, more = jobs[:place], True
                    break
                response.operations.append(operation)
        if more:
            response.next_page_token = self._listing.token(call, selection, jobs[-1])
        return response
