"""How the console's routes have work done in a request process."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from typing import Any, TypeVar

from lotwise import InputError
from lotwise.domain.garbage import collector_paused
from lotwise_service import errors
from lotwise_service.backend import Backend
from lotwise_service.guard import SMALL_BYTES
from lotwise_service.web.routes import Asked

_QUICK_PLAN_BYTES = 4 * 2**20
"""Work on a stored plan up to this size does not wait behind large requests."""

T = TypeVar("T")


class Work:
    """Each method calls a module's function, whose `InputError` becomes a refusal."""

    def __init__(self, backend: Backend) -> None:
        self._processes = backend.processes
        self._plants = backend.plants
        self._database = backend.guard.database

    def on_body(self, asked: Asked, work: Callable[..., T], *more: Any) -> T:
        """`work(body, *more)`."""
        with self._processes.turn(asked.call, large=len(asked.body) > SMALL_BYTES) as run:
            return run(refusing, work, asked.body, *more)  # type: ignore[no-any-return]

    def on_plans(self, asked: Asked, names: list[str], work: Callable[..., T], *more: Any) -> T:
        """`work(*contents, *more)`. The plans are read only when it is the caller's turn."""
        call = asked.call
        with self._database(call):
            size = sum(self._plants.size(call.caller, name) for name in names)
        large = size > _QUICK_PLAN_BYTES or len(asked.body) > SMALL_BYTES
        with self._processes.turn(call, large=large, topic=names[0]) as run:
            with self._database(call):
                contents = [self._plants.content(call.caller, name) for name in names]
            return run(refusing, work, *contents, *more)  # type: ignore[no-any-return]

    def on_published(self, asked: Asked, plant: str, work: Callable[..., T], *more: Any) -> T:
        """`work(content, *more)`."""
        with self._processes.turn(asked.call, large=True) as run:
            with self._database(asked.call):
                content = self._plants.published(asked.call.caller, plant)
            return run(refusing, work, content, *more)  # type: ignore[no-any-return]


def upload_folder() -> tempfile.TemporaryDirectory[str]:
    """For `Uploads`. On Windows a process that was just killed may still hold a file in it."""
    return tempfile.TemporaryDirectory(prefix="lotwise-upload-", ignore_cleanup_errors=True)


@collector_paused()
def refusing(work: Callable[..., Any], *arguments: Any) -> Any:
    """In the request process."""
    try:
        return work(*arguments)
    except InputError as error:
        raise errors.invalid(error.faults) from None
