"""The standard `google.longrunning.Operations` service."""

from __future__ import annotations

import base64
import json
import re
import time

import grpc
from google.longrunning import operations_pb2
from google.protobuf import empty_pb2

from lotwise.domain.errors import Fault
from lotwise_service import errors
from lotwise_service.desk import Desk
from lotwise_service.job import Job

_PAGE_SIZE = 50
_MAX_PAGE_SIZE = 500
_PAGE_BYTES = 3 * 2**20
"""Operations carry their schedules, and a default client takes 4 MB."""
_WAIT_SECONDS = 3600.0


class Operations:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk

    def GetOperation(
        self, request: operations_pb2.GetOperationRequest, context: grpc.ServicerContext
    ) -> operations_pb2.Operation:
        return self._desk.operation(self._desk.job(request.name, context))

    def WaitOperation(
        self, request: operations_pb2.WaitOperationRequest, context: grpc.ServicerContext
    ) -> operations_pb2.Operation:
        seconds = request.timeout.ToNanoseconds() / 1e9 if request.HasField("timeout") else _WAIT_SECONDS
        if seconds < 0:
            raise errors.invalid([Fault("timeout", "must not be negative")])
        # The latest state, just ahead of the caller's deadline, is of more use than DEADLINE_EXCEEDED.
        remaining = context.time_remaining()
        until = time.monotonic() + min(seconds, _WAIT_SECONDS, max(remaining - 1, remaining / 2))
        for job in self._desk.follow(request.name, context):
            if job.done or time.monotonic() >= until:
                break
        return self._desk.operation(job)

    def CancelOperation(
        self, request: operations_pb2.CancelOperationRequest, context: grpc.ServicerContext
    ) -> empty_pb2.Empty:
        self._desk.store.cancel(self._desk.job(request.name, context).id)
        return empty_pb2.Empty()

    def DeleteOperation(
        self, request: operations_pb2.DeleteOperationRequest, context: grpc.ServicerContext
    ) -> empty_pb2.Empty:
        job = self._desk.job(request.name, context)
        # No one could ever read the answer, so the cores go to those who are waiting.
        self._desk.store.cancel(job.id)
        self._desk.store.delete(job.id)
        return empty_pb2.Empty()

    def ListOperations(
        self, request: operations_pb2.ListOperationsRequest, context: grpc.ServicerContext
    ) -> operations_pb2.ListOperationsResponse:
        if request.name not in ("", "operations"):
            raise errors.invalid([Fault("name", 'must be empty or "operations"')])
        if request.page_size < 0:
            raise errors.invalid([Fault("page_size", "must not be negative")])
        size = min(request.page_size or _PAGE_SIZE, _MAX_PAGE_SIZE)
        done = _read_filter(request.filter)
        after = _read_token(request.page_token, done) if request.page_token else None
        jobs = self._desk.store.page(self._desk.caller(context), done, after, size + 1)

        response = operations_pb2.ListOperationsResponse()
        used = 0
        for place, job in enumerate(jobs):
            try:
                operation = self._desk.operation(job)
            except errors.Refusal:
                # It expired or was deleted a moment ago.
                continue
            used += operation.ByteSize()
            if place == size or (response.operations and used > _PAGE_BYTES):
                response.next_page_token = _token(jobs[place - 1], done)
                break
            response.operations.append(operation)
        return response


def _read_filter(text: str) -> bool | None:
    if not text.strip():
        return None
    match = re.fullmatch(r"done\s*=\s*(true|false)", text.strip())
    if match is None:
        raise errors.invalid([Fault("filter", 'must be empty, "done = true" or "done = false"')])
    return match[1] == "true"


def _token(last: Job, done: bool | None) -> str:
    """It names a place and not an offset, so new and deleted jobs make no page skip or repeat one."""
    return base64.urlsafe_b64encode(json.dumps([last.created, last.id, done]).encode()).decode()


def _read_token(token: str, done: bool | None) -> tuple[float, str]:
    try:
        match json.loads(base64.urlsafe_b64decode(token[:200])):
            case [float(created), str(job_id), filtered] if filtered is done and job_id.isalnum():
                return created, job_id
    except ValueError:
        pass
    raise errors.invalid([Fault("page_token", "is not from a list with this filter")])
