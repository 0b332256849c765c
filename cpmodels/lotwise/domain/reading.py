"""Plain data into models."""

from __future__ import annotations

from typing import Any, TypeVar

from pydantic import ValidationError

from lotwise.domain.errors import Fault, InputError
from lotwise.domain.model import Model

M = TypeVar("M", bound=Model)


def read(model: type[M], data: object) -> M:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise refusal(model, data, error) from None


def refusal(model: type[Model], data: Any, error: ValidationError) -> InputError:
    def path(place: tuple[int | str, ...]) -> str:
        return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in place).lstrip(".")

    return InputError(Fault(path(found["loc"]), found["msg"]) for found in error.errors())
