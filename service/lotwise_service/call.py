"""A call as the service sees it, whichever transport brought it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass


class Abandoned(Exception):
    """The client has gone or its deadline has passed, so no one waits for the answer."""


@dataclass(frozen=True, kw_only=True)
class Call:
    caller: str
    """Empty if the server asks for no credentials."""
    connection: str
    """The client's address, and over gRPC its port."""
    is_active: Callable[[], bool]
    seconds_left: Callable[[], float]
    cancel: Callable[[], object]
    on_end: Callable[[Callable[[], None]], object]
    """Has a quick function called when the call ends, unless it has ended already.

    Hundreds of threads that wake to ask `is_active` would crowd out those that have work.
    """

    @property
    def holder(self) -> str:
        """Whose shares it uses. Without credentials, connections are all that tells clients apart."""
        return self.caller or self.connection

    def require_active(self) -> None:
        """Raise `Abandoned` unless the client still waits."""
        if not self.is_active():
            raise Abandoned
