"""One number, text, flag or enum name: the spellings that protobuf JSON allows, and what is wrong with it."""

from __future__ import annotations

import re
from enum import Enum
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from lotwise.domain.errors import quoted
from lotwise.domain.shape import FieldShape
from lotwise.domain.spelling import Speller

_NUMBER = re.compile(r"-?(\d{1,30}(\.\d{1,30})?([eE][+-]?\d{1,3})?|Infinity)|NaN", re.ASCII)
_DEMANDS = {
    "bool_type": "true or false",
    "finite_number": "a finite number",
    "float_type": "a number",
    "int_from_float": "a whole number",
    "string_type": "text in quotes",
}


def read_value(field: FieldShape, value: Any) -> Any:
    """Raises `ValueError` with a message for the user."""
    if issubclass(field.kind, Enum):
        return _member(field.kind, value)
    if field.kind in (int, float) and isinstance(value, str) and _NUMBER.fullmatch(value):
        value = float(value)
    try:
        return field.adapter.validate_python(value)
    except ValidationError as error:
        raise ValueError(_complaint(error.errors(include_url=False)[0], value)) from None


def _member(kind: type[Enum], value: Any) -> Enum:
    for number, member in enumerate(kind):
        if (isinstance(value, str) and value == member.value) or (type(value) is int and value == number):
            return member
    names = Speller(member.value for member in kind)
    raise ValueError(f"{quoted(value)} is not a value of this field{names.hint(str(value)[:100])}")


def _complaint(error: ErrorDetails, value: Any) -> str:
    context, given = error.get("ctx", {}), quoted(value)
    match error["type"]:
        case "greater_than_equal" if context["ge"] == 0:
            return f"must not be negative, but is {given}"
        case "greater_than_equal":
            return f"must be at least {_bound(context['ge'])}, not {given}"
        case "less_than_equal":
            return f"{given} is over the limit of {_bound(context['le'])}"
        case "string_too_short":
            return "must not be empty"
        case "string_too_long":
            return f"has {len(value):,} characters; the limit is {context['max_length']:,}"
        case "string_unicode":
            return f"{given} holds half of a Unicode character"
        case "value_error":
            return str(context["error"])
        case kind if kind in _DEMANDS:
            return f"must be {_DEMANDS[kind]}, not {given}"
    return f"cannot be {given}"


def _bound(limit: float) -> str:
    return f"{limit:,f}".rstrip("0").rstrip(".")
