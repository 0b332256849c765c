"""Refusals and failures as `google.rpc.Status`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import grpc
from google.protobuf import duration_pb2
from google.rpc import error_details_pb2, status_pb2

from lotwise.domain.errors import Fault

DOMAIN = "lotwise"

# A status travels in trailers, of which a default client takes 8 KB. There the details grow by a third, and
# the message, sent once more on its own, up to threefold.
_MESSAGE_BYTES = 500
_STATUS_BYTES = 4000
_FAULTS_IN_A_BODY = 1000


class Refusal(Exception):
    """An error for the caller. `reason` is the stable name that programs test."""

    def __init__(
        self,
        code: grpc.StatusCode,
        reason: str,
        message: str,
        *,
        faults: Sequence[Fault] = (),
        retry_seconds: int | None = None,
        metadata: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(message)
        self.code = code
        self.reason = reason
        self._faults = faults[:_FAULTS_IN_A_BODY]
        self.status = status_pb2.Status(code=code.value[0], message=_cut(message, _MESSAGE_BYTES))
        indexed = {**(metadata or {}), **({"fault_count": str(len(faults))} if faults else {})}
        self.status.details.add().Pack(
            error_details_pb2.ErrorInfo(reason=reason, domain=DOMAIN, metadata=indexed)
        )
        if retry_seconds is not None:
            delay = duration_pb2.Duration(seconds=retry_seconds)
            self.status.details.add().Pack(error_details_pb2.RetryInfo(retry_delay=delay))
        if faults:
            room = _STATUS_BYTES - self.status.ByteSize()
            self.status.details.add().Pack(_first_violations(faults, room))

    def long_status(self) -> status_pb2.Status:
        """For a transport that sends it as a body, where there is room for more faults."""
        status = status_pb2.Status()
        status.CopyFrom(self.status)
        if self._faults:
            status.details[-1].Pack(_first_violations(self._faults, 2**20))
        return status

    def __reduce__(self) -> tuple[Any, ...]:
        """So that it can come from a request process."""
        return Refusal, (self.code, self.reason, self.status.message), vars(self)


def busy(wanted: str) -> Refusal:
    """UNAVAILABLE, which is the code on which every client repeats a call."""
    message = f"the server is busy: you have no turn or share left for {wanted}; try again"
    return Refusal(grpc.StatusCode.UNAVAILABLE, "SERVER_BUSY", message, retry_seconds=1)


def invalid(faults: Sequence[Fault]) -> Refusal:
    first = ": ".join(filter(None, (faults[0].path, faults[0].message)))
    message = first if len(faults) == 1 else f"{len(faults)} faults; the first is {first}"
    return Refusal(grpc.StatusCode.INVALID_ARGUMENT, "INVALID_INPUT", message, faults=faults)


def within(field: str, faults: Sequence[Fault]) -> list[Fault]:
    """The faults of a message, with their paths as seen from the request that holds it in `field`."""
    return [Fault(f"{field}.{fault.path}" if fault.path else field, fault.message) for fault in faults]


def _first_violations(faults: Sequence[Fault], room: int) -> error_details_pb2.BadRequest:
    request = error_details_pb2.BadRequest()
    for fault in faults:
        request.field_violations.add(
            field=_cut(fault.path, 200), description=_cut(fault.message, _MESSAGE_BYTES)
        )
        if request.ByteSize() > room:
            del request.field_violations[-1]
            break
    return request


def _cut(text: str, size: int) -> str:
    data = text.encode(errors="replace")
    return data.decode() if len(data) <= size else data[: size - 3].decode(errors="ignore") + "..."
