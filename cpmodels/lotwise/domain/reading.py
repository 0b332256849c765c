"""Plain data into models, with every fault named.

Pydantic reads clean input in one go. Anything else is read again field by field, and what is sound in it
is kept, so that a bad number here does not hide a mistyped id there.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar, cast

from pydantic import BaseModel, ValidationError

from lotwise.domain.errors import Faults, printable, quoted
from lotwise.domain.json_text import RepeatedKey
from lotwise.domain.shape import FieldShape, check_size, fields_of, fields_with_rows, joined
from lotwise.domain.spelling import Speller
from lotwise.domain.values import read_value

if TYPE_CHECKING:
    from lotwise.domain.model import Model

M = TypeVar("M", bound="Model")

_KEY_CHARACTERS = 60


def read(model: type[M], data: object) -> M:
    """The model for this plain data, or an `InputError` with all its faults."""
    # An iterator can be read only once, so it goes straight to the second way.
    if not fields_with_rows(model) or check_size(model, data):
        try:
            return cast(M, model.__pydantic_validator__.validate_python(data))
        except ValidationError:
            pass
    reader = _Reader()
    result = cast(M, reader.model(model, data, ""))
    if not reader.lost_a_part:
        result._find_faults(reader.faults)
    reader.faults.raise_any()
    return result


class _Reader:
    """A field at fault keeps its default, or is empty text if it has none."""

    def __init__(self) -> None:
        self.faults = Faults()
        self.lost_a_part = False
        """Whether so much was unreadable that the references to it would only repeat the fault."""
        self._speller = functools.cache(lambda model: Speller(fields_of(model)))

    def model(self, model: type[BaseModel], data: object, path: str) -> BaseModel:
        if isinstance(data, model):
            return data
        fields, values = fields_of(model), {}
        if isinstance(data, Mapping):
            for name, value in self._given(model, data, path).items():
                if (value := self._field(fields[name], value, joined(path, name))) is not None:
                    values[name] = value
        else:
            self.faults.add(path, f"{'' if path else 'the input '}must be an object, not {quoted(data)}")
            self.lost_a_part |= not path.endswith("]")
        for name, field in fields.items():
            if field.required and name not in values:
                if isinstance(data, Mapping) and not self.faults.at(joined(path, name)):
                    self.faults.add(joined(path, name), "is missing")
                values[name] = ""
                self.lost_a_part |= field.model is not None
        return model.model_construct(**values)

    def _given(self, model: type[BaseModel], data: Mapping[Any, Any], path: str) -> dict[str, Any]:
        """The values by field name. Null stands for an absent field."""
        names, given, guessed = _names_of(model), {}, {}
        for key, value in data.items():
            if isinstance(key, RepeatedKey):
                self.faults.add(joined(path, names.get(key.text) or _shown(key.text)), "is given twice")
            elif key not in names:
                speller, word = self._speller(model), _shown(key)
                self.faults.add(joined(path, word), f"is not a field{speller.hint(word)}")
                if near := speller.nearest(word):
                    guessed[near] = value
            elif names[key] in given:
                self.faults.add(joined(path, names[key]), "is given twice, in two spellings")
            else:
                given[names[key]] = value
        # Reading a mistyped id or list as what was meant spares the user a fault for each reference to it.
        fields = fields_of(model)
        meant = {name: value for name, value in guessed.items() if _looks_like(fields[name], value)}
        return {name: value for name, value in (meant | given).items() if value is not None}

    def _field(self, field: FieldShape, value: object, path: str) -> Any:
        if field.most_rows is None:
            return self._value(field, value, path)
        if isinstance(value, str | bytes | Mapping | BaseModel) or not isinstance(value, Iterable):
            self.faults.add(path, f"must be a list, not {quoted(value)}")
        elif len(rows := list(islice(value, field.most_rows + 1))) > field.most_rows:
            self.faults.add(path, f"has more rows than the limit of {field.most_rows:,}")
        else:
            read_rows = (self._value(field, row, f"{path}[{index}]") for index, row in enumerate(rows))
            return tuple("" if row is None else row for row in read_rows)
        self.lost_a_part |= field.model is not None
        return None

    def _value(self, field: FieldShape, value: object, path: str) -> Any:
        if field.model is None:
            try:
                return read_value(field, value)
            except ValueError as error:
                complaint = str(error)
            self.faults.add(path, complaint)
            return None
        if not fields_with_rows(field.model):
            with suppress(ValidationError):
                return field.model.__pydantic_validator__.validate_python(value)
        return self.model(field.model, value, path)


@functools.cache
def _names_of(model: type[BaseModel]) -> dict[str, str]:
    return {key: field.name for field in fields_of(model).values() for key in (field.name, field.camel_name)}


def _looks_like(field: FieldShape, value: object) -> bool:
    if field.most_rows:
        return isinstance(value, list | tuple)
    return field.required and isinstance(value, Mapping if field.model else str)


def _shown(key: object) -> str:
    return printable(key[:_KEY_CHARACTERS]) if isinstance(key, str) and key else quoted(key)
