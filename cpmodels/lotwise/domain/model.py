"""The base of all models, and the kinds of value that their fields hold."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from lotwise.domain import limits
from lotwise.domain.errors import quoted

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    """Overriding `__init__` would do too, but pydantic would then call it for each nested model."""

    if not TYPE_CHECKING:

        def __call__(cls, /, **fields):
            try:
                return super().__call__(**fields)
            except ValidationError as error:
                from lotwise.domain.reading import refusal

                raise refusal(cls, fields, error) from None


class Model(BaseModel, metaclass=_RaisesInputError):
    """Mirrors the message of the same name, whose comments say what each field means.

    Building one with bad values raises `InputError`. `model_copy` does not validate.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def _whole_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"must be a whole number, not {quoted(value)}")
    return value


def _zero_or_divisor(value: float) -> float:
    if 0 < value < limits.MIN_DIVISOR:
        raise ValueError(f"must be 0 or at least {limits.MIN_DIVISOR:f}, not {quoted(value)}")
    return value


Id = Annotated[str, Field(strict=True, min_length=1, max_length=limits.MAX_ID_CHARACTERS)]
Name = Annotated[str, Field(strict=True, max_length=limits.MAX_ID_CHARACTERS)]
"""An id or a time that may be empty."""
Text = Annotated[str, Field(strict=True, max_length=limits.MAX_TEXT_CHARACTERS)]
Flag = Annotated[bool, Field(strict=True)]

Number = Annotated[float, Field(strict=True)]
Minutes = Annotated[Number, Field(ge=0, le=limits.MAX_MINUTES)]
PositiveMinutes = Annotated[Number, Field(ge=limits.MIN_DIVISOR, le=limits.MAX_MINUTES)]
SignedMinutes = Annotated[Number, Field(ge=-limits.MAX_MINUTES, le=limits.MAX_MINUTES)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAX_AMOUNT)]
PositiveAmount = Annotated[Number, Field(ge=limits.MIN_DIVISOR, le=limits.MAX_AMOUNT)]
SignedAmount = Annotated[Number, Field(ge=-limits.MAX_AMOUNT, le=limits.MAX_AMOUNT)]
Divisor = Annotated[Amount, AfterValidator(_zero_or_divisor)]
"""0 says that there is none."""
Count = Annotated[int, Field(ge=0, le=limits.MAX_COUNT), BeforeValidator(_whole_number)]
PositiveCount = Annotated[int, Field(ge=1, le=limits.MAX_COUNT), BeforeValidator(_whole_number)]

_T = TypeVar("_T")
Rows = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_ROWS)]
PerLot = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_LOTS)]
PerProduct = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PRODUCTS)]
PerResource = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_RESOURCES)]
PerPeriod = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PERIODS)]
PerProductAndPeriod = Annotated[tuple[_T, ...], Field(max_length=limits.MAX_PRODUCT_PERIODS)]
