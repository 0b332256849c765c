"""What each field of a model holds, and whether an input has more rows than the limits allow."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, TypeAdapter
from pydantic.alias_generators import to_camel

from lotwise.domain import limits
from lotwise.domain.errors import Fault, InputError


@dataclass(frozen=True)
class FieldShape:
    """What one field of a model holds."""

    name: str
    camel_name: str
    required: bool
    most_rows: int | None
    """None unless it is a list."""
    annotation: Any
    """Of its value, or of one row, with the constraints."""
    kind: type
    """The same without the constraints."""

    @functools.cached_property
    def model(self) -> type[BaseModel] | None:
        """The model of its value or rows. None for plain values."""
        return self.kind if issubclass(self.kind, BaseModel) else None

    @functools.cached_property
    def adapter(self) -> TypeAdapter[Any]:
        """What validates one value of it."""
        return TypeAdapter(self.annotation)


@functools.cache
def fields_of(model: type[BaseModel]) -> dict[str, FieldShape]:
    """A model's fields by name."""
    shapes = {}
    for name, info in model.model_fields.items():
        annotation, most_rows = info.rebuild_annotation(), None
        if get_origin(info.annotation) is tuple:
            most_rows = next(rule.max_length for rule in info.metadata if hasattr(rule, "max_length"))
        if most_rows or get_origin(info.annotation) in (Union, UnionType):
            annotation = get_args(info.annotation)[0]
        kind = get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation
        shapes[name] = FieldShape(name, to_camel(name), info.is_required(), most_rows, annotation, kind)
    return shapes


@functools.cache
def fields_with_rows(model: type[BaseModel]) -> tuple[FieldShape, ...]:
    """Those that are lists, or hold one at any depth."""
    fields = fields_of(model).values()
    return tuple(f for f in fields if f.most_rows or (f.model and fields_with_rows(f.model)))


def joined(path: str, name: str) -> str:
    """The path of a field inside the part at `path`."""
    return f"{path}.{name}" if path else name


def check_size(model: type[BaseModel], data: object) -> bool:
    """Refuse plain data or a message that has too many rows, before any row is read.

    Returns whether all its lists could be measured, which an iterator cannot.
    """
    faults, total, measured = [], 0, True
    for path, field, rows in _lists(model, data, ""):
        if not isinstance(rows, Sequence) or isinstance(rows, str):
            measured = False
        elif len(rows) > (field.most_rows or 0):
            faults.append(Fault(path, f"has {len(rows):,} rows; the limit is {field.most_rows:,}"))
        elif (total := total + len(rows)) > limits.MAX_OBJECTS:
            faults.append(
                Fault("", f"the input has more rows in all than the limit of {limits.MAX_OBJECTS:,}")
            )
            break
    if faults:
        raise InputError(faults)
    return measured


def _lists(model: type[BaseModel], data: object, path: str) -> Iterator[tuple[str, FieldShape, object]]:
    for field in fields_with_rows(model):
        if isinstance(data, Mapping):
            value = data.get(field.name, data.get(field.camel_name))
        else:
            value = getattr(data, field.name, None)
        if value is None:
            continue
        place = joined(path, field.name)
        if field.most_rows:
            yield place, field, value
        if not (field.model and fields_with_rows(field.model)):
            continue
        if not field.most_rows:
            yield from _lists(field.model, value, place)
        elif isinstance(value, Sequence) and len(value) <= field.most_rows:
            for index, row in enumerate(value):
                yield from _lists(field.model, row, f"{place}[{index}]")
