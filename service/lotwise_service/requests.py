"""The fields of a request as the library's types, with all their faults."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

from google.protobuf.descriptor import Descriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.unknown_fields import UnknownFieldSet

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.limits import MAX_FAULTS
from lotwise_service import errors
from lotwise_service.row_count import require_few_rows

_MAX_REQUEST_ID = 128
_UNCOUNTED_BYTES = 2**20
"""So few bytes build no more than 100 MB, and the library then names each list that is too long."""

M = TypeVar("M", bound=Message)
T = TypeVar("T")


def parse(kind: type[M], body: bytes) -> M:
    """The request in these bytes, or a refusal."""
    try:
        return parse_counted(kind, body)
    except InputError as error:
        raise errors.invalid(error.faults) from None


def parse_counted(kind: type[M], body: bytes) -> M:
    """As `parse`, but too many rows raise `InputError`. They are counted before any is built."""
    if len(body) > _UNCOUNTED_BYTES:
        require_few_rows(cast(Descriptor, kind.DESCRIPTOR), body)
    try:
        return kind.FromString(body)
    except DecodeError as error:
        if "alloc" in str(error).lower():
            raise MemoryError from None
        raise errors.invalid([Fault("", f"the request is not a protobuf {kind.DESCRIPTOR.name}")]) from None


def require_request_id(text: str, path: str) -> None:
    """Refuse what cannot be a request id."""
    if len(text) > _MAX_REQUEST_ID or not text.isprintable():
        raise errors.invalid([Fault(path, f"must be at most {_MAX_REQUEST_ID} printable characters")])


class RequestReader:
    def __init__(self, request: Message) -> None:
        self._request = request
        self.faults = unknown_fields(request)

    def read(self, field: str, message: M, parse: Callable[[M], T], *, required: bool = True) -> T | None:
        """None if the field is absent or at fault."""
        if not self._request.HasField(field):
            if required:
                self.faults.append(Fault(field, "is missing"))
            return None
        try:
            return parse(message)
        except InputError as error:
            self.faults += errors.within(field, error.faults)
            return None


def unknown_fields(message: Message) -> list[Fault]:
    """A newer client's field must not be dropped in silence."""
    unknown = UnknownFieldSet(message)
    numbers = sorted({unknown[index].field_number for index in range(min(len(unknown), MAX_FAULTS))})
    return [Fault(f"#{number}", "is a field that this server does not know") for number in numbers]
