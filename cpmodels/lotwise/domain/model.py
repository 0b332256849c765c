"""The base of all models, and the kinds of value that their fields hold."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, AliasGenerator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.alias_generators import to_camel

from lotwise.domain import json_text, limits
from lotwise.domain.errors import Faults, quoted
from lotwise.domain.reading import read

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _BuiltByReading(ModelMetaclass):
    """Overriding `__init__` would do too, but pydantic would then call it for each nested model."""

    if not TYPE_CHECKING:

        def __call__(cls, /, **fields):
            return read(cls, fields)


class Model(BaseModel, metaclass=_BuiltByReading):
    """Mirrors the message of the same name, whose comments say what each field means.

    Building one with bad values raises `InputError`. `model_copy` and `model_construct` do not validate.
    """

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        alias_generator=AliasGenerator(validation_alias=to_camel),
        validate_by_name=True,
    )

    @classmethod
    def model_validate(cls, obj: Any, **_: Any) -> Self:
        """As pydantic's, but bad values raise `InputError`."""
        return read(cls, obj)

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **_: Any) -> Self:
        """As pydantic's, but bad values raise `InputError`."""
        return read(cls, json_text.parse(json_data))

    def _find_faults(self, faults: Faults) -> None:
        """Add the faults that lie between fields."""


def _whole_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a whole number, not {quoted(value)}")
    return value


def _zero_or_divisor(value: float) -> float:
    if 0 < value < limits.MIN_DIVISOR:
        raise ValueError(f"must be 0 or at least {limits.MIN_DIVISOR:f}, not {quoted(value)}")
    return value


def _at_most_all(value: float) -> float:
    if value > 1:
        raise ValueError(f"must be a share from 0 to 1, such as 0.95 for 95%, not {quoted(value)}")
    return value


Id = Annotated[str, Field(strict=True, min_length=1, max_length=limits.MAX_ID_CHARACTERS)]
Name = Annotated[str, Field(strict=True, max_length=limits.MAX_ID_CHARACTERS)]
"""An id or a time that may be empty."""
Text = Annotated[str, Field(strict=True, max_length=limits.MAX_TEXT_CHARACTERS)]
Message = Annotated[str, Field(strict=True, max_length=limits.MAX_BYTES)]
"""What Lotwise itself says in a schedule."""
Flag = Annotated[bool, Field(strict=True)]

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Minutes = Annotated[Number, Field(ge=0, le=limits.MAX_MINUTES)]
PositiveMinutes = Annotated[Number, Field(ge=limits.MIN_DIVISOR, le=limits.MAX_MINUTES)]
SignedMinutes = Annotated[Number, Field(ge=-limits.MAX_MINUTES, le=limits.MAX_MINUTES)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_AMOUNT)]
PositiveAmount = Annotated[Number, Field(ge=limits.MIN_DIVISOR, le=limits.MAX_AMOUNT)]
SignedAmount = Annotated[Number, Field(ge=-limits.MAX_AMOUNT, le=limits.MAX_AMOUNT)]
Divisor = Annotated[Amount, AfterValidator(_zero_or_divisor)]
"""0 says that there is none."""
Share = Annotated[Number, Field(ge=0), AfterValidator(_at_most_all)]
Count = Annotated[int, Field(ge=0, le=limits.MAX_COUNT), BeforeValidator(_whole_number)]
PositiveCount = Annotated[int, Field(ge=1, le=limits.MAX_COUNT), BeforeValidator(_whole_number)]

_T = TypeVar("_T")
Rows = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_ROWS, fail_fast=True)]
PerLot = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_LOTS, fail_fast=True)]
PerProduct = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PRODUCTS, fail_fast=True)]
PerResource = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_RESOURCES, fail_fast=True)]
PerPeriod = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PERIODS, fail_fast=True)]
PerProductAndPeriod = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PRODUCT_PERIODS, fail_fast=True)]
