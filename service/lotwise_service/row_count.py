"""Count the rows in a message's bytes. An empty row takes two bytes there, and up to 200 once it is built."""

from __future__ import annotations

import contextlib
import functools
from collections import Counter

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from pydantic import BaseModel

from lotwise import InputError, Problem, Schedule
from lotwise.domain import limits
from lotwise.domain.errors import Fault
from lotwise.domain.shape import fields_of, joined

_MODELS: dict[str, type[BaseModel]] = {"lotwise.v1.Problem": Problem, "lotwise.v1.Schedule": Schedule}
_LENGTH_DELIMITED = 2
_FIXED_BYTES = {1: 8, 5: 4}


def require_few_rows(descriptor: Descriptor, body: bytes) -> None:
    """Raise `InputError` at the first row past a limit. Bytes that are no message are left to the parser."""
    with contextlib.suppress(IndexError):
        _Count(body).message(descriptor, None, "", 0, len(body), Counter())


class _Count:
    def __init__(self, body: bytes) -> None:
        self._body = body
        self._totals: Counter[str] = Counter()
        """By the request's field, since each problem and each schedule has the limit to itself."""

    def message(
        self,
        descriptor: Descriptor,
        model: type[BaseModel] | None,
        path: str,
        at: int,
        end: int,
        rows: Counter[str],
    ) -> None:
        """`rows` is shared with the parent unless this is a row, as a single message may come in pieces."""
        fields = _fields_with_rows(descriptor, model or _MODELS.get(descriptor.full_name))
        while at < end:
            tag, at = self._number(at)
            if tag & 7 != _LENGTH_DELIMITED:
                at = self._number(at)[1] if tag & 7 == 0 else at + _FIXED_BYTES.get(tag & 7, 0)
                continue
            size, start = self._number(at)
            at = start + size
            if tag >> 3 not in fields:
                continue
            name, most, inner, inner_model = fields[tag >> 3]
            place = joined(path, name)
            if most:
                self._add_row(place, most, rows)
            if inner and size and most:
                self.message(inner, inner_model, f"{place}[{rows[place] - 1}]", start, at, Counter())
            elif inner and size:
                self.message(inner, inner_model, place, start, at, rows)

    def _add_row(self, place: str, most: int, rows: Counter[str]) -> None:
        whole = place.partition(".")[0].partition("[")[0]
        rows[place] += 1
        self._totals[whole] += 1
        if rows[place] > most:
            raise InputError([Fault(place, f"has more rows than the limit of {most:,}")])
        if self._totals[whole] > limits.MAX_OBJECTS:
            message = f"the input has more rows in all than the limit of {limits.MAX_OBJECTS:,}"
            raise InputError([Fault(whole, message)])

    def _number(self, at: int) -> tuple[int, int]:
        """A varint, and the place after it."""
        value = 0
        for shift in range(0, 70, 7):
            byte = self._body[at]
            at += 1
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value, at
        raise IndexError


@functools.cache
def _fields_with_rows(
    descriptor: Descriptor, model: type[BaseModel] | None
) -> dict[int, tuple[str, int, Descriptor | None, type[BaseModel] | None]]:
    """By number: the name, the most rows (0 unless it is a list), and its type if that holds lists."""
    shapes = fields_of(model) if model else {}
    found = {}
    for field in descriptor.fields:
        shape = shapes.get(field.name)
        most = (shape and shape.most_rows) or limits.MAX_ROWS if field.is_repeated else 0
        inner = field.message_type if _holds_lists(field) else None
        if most or inner:
            found[field.number] = field.name, most, inner, shape.model if shape else None
    return found


def _holds_lists(field: FieldDescriptor) -> bool:
    inner = field.message_type.fields if field.message_type else ()
    return any(part.is_repeated or _holds_lists(part) for part in inner)
