"""How the console declares its routes: as methods, whose docstrings go into the OpenAPI description."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from google.protobuf.message import Message

from lotwise_client.console.work import Work
from lotwise_service.backend import Backend
from lotwise_service.plants import names
from lotwise_service.web.routes import Answer, Asked, Route

PLANT = "/v1/plants/{plant}"
PLAN = PLANT + "/plans/{plan}"

F = TypeVar("F", bound=Callable[[Any, Asked], Answer])


def route(
    name: str,
    where: str,
    request: type[Message],
    response: type[Message] | None,
    *,
    large: bool = False,
    **choices: Sequence[str],
) -> Callable[[F], F]:
    """Marks a method of `Routes`. `where` is an HTTP method and a path. The rest is as in `Route`."""
    method, path = where.split()

    def mark(answer: F) -> F:
        vars(answer)["route"] = functools.partial(
            Route,
            method=method,
            path=path,
            name=name,
            summary=answer.__doc__ or "",
            request=request,
            response=response,
            large=large,
            choices=choices,
        )
        return answer

    return mark


class Routes:
    """Iterating gives a route for each marked method."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._store = backend.plants
        self._turn = backend.guard.database
        self._work = Work(backend)

    def __iter__(self) -> Iterator[Route]:
        for name, method in vars(type(self)).items():
            if hasattr(method, "route"):
                yield method.route(answer=getattr(self, name))


def plant_name(asked: Asked) -> str:
    """Of the plant in the path."""
    return names.plant_name(asked.path["plant"])


def plan_name(asked: Asked) -> str:
    """Of the plan in the path."""
    return names.plan_name(asked.path["plant"], asked.path["plan"])
