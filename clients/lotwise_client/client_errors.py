"""What a server's refusals and a job's failure become in Python."""

from __future__ import annotations

from typing import Any

import grpc
from google.rpc import error_details_pb2, status_pb2

from lotwise.domain.errors import Fault, InputError

_CODES = {code.value[0]: code for code in grpc.StatusCode}


class ServiceError(Exception):
    """The server could not be reached or refused a call, or a job ended without an answer."""

    def __init__(self, code: grpc.StatusCode, reason: str, message: str) -> None:
        super().__init__(code, reason, message)
        self.code = code
        self.reason = reason
        """The server's stable name for it, such as QUEUE_FULL. Empty if it comes from gRPC itself."""
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} ({self.reason or self.code.name})"


def error_of_call(error: grpc.RpcError) -> ServiceError | InputError:
    trailers: Any = error.trailing_metadata() or ()
    if status := dict(trailers).get("grpc-status-details-bin"):
        return error_of_status(status_pb2.Status.FromString(status))
    return ServiceError(error.code(), "", error.details() or "no details")


def error_of_status(status: status_pb2.Status) -> ServiceError | InputError:
    info, request = error_details_pb2.ErrorInfo(), error_details_pb2.BadRequest()
    for detail in status.details:
        detail.Unpack(info)
        detail.Unpack(request)
    if not request.field_violations:
        return ServiceError(_CODES.get(status.code, grpc.StatusCode.UNKNOWN), info.reason, status.message)
    faults = [Fault(violation.field, violation.description) for violation in request.field_violations]
    if (unsent := int(info.metadata.get("fault_count", "0")) - len(faults)) > 0:
        faults.append(Fault("", f"and {unsent:,} more faults"))
    return InputError(faults)
