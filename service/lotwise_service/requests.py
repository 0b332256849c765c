"""The fields of a request as the library's types, with all their faults."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from google.protobuf.message import Message
from google.protobuf.unknown_fields import UnknownFieldSet

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.limits import MAX_FAULTS
from lotwise_service import errors

M = TypeVar("M", bound=Message)
T = TypeVar("T")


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
