"""The fields of a request as the library's types, with all their faults."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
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
        # A newer client's field may be a rule, which must not be dropped in silence.
        self.faults = list(islice(_unknown_fields(request, ""), MAX_FAULTS)) if _has_unknown(request) else []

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


def _has_unknown(message: Message) -> bool:
    known = type(message)()
    known.CopyFrom(message)
    known.DiscardUnknownFields()
    return known.ByteSize() != message.ByteSize()


def _unknown_fields(message: Message, path: str) -> Iterator[Fault]:
    unknown = UnknownFieldSet(message)
    for number in sorted({unknown[index].field_number for index in range(len(unknown))}):
        yield Fault(path, f"this server knows no field number {number}")
    for field, value in message.ListFields():
        place = f"{path}.{field.name}".lstrip(".")
        if isinstance(value, Message):
            yield from _unknown_fields(value, place)
        elif field.message_type is not None:
            for index, row in enumerate(value):
                yield from _unknown_fields(row, f"{place}[{index}]")
