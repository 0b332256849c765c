"""Something of which a server has only so much, divided so that no caller can take it from the others."""

from __future__ import annotations

import math
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from lotwise_service.call import Call
from lotwise_service.errors import Refusal


def within_share(held: int, wanted: int, free: int) -> bool:
    """A caller may come to hold as much as was still free, and no more.

    So one caller gets half, two get a third each, and some is left for the next to come. No list of the
    callers is needed, and none is kept waiting for those who are absent.
    """
    return held + wanted <= free


@dataclass(eq=False)
class _Claim:
    amount: int
    granted: bool = False
    wake: threading.Event = field(default_factory=threading.Event)


class Shares:
    """`total` units, held by `within_share` and at most `each` to a caller. Callers who wait take turns."""

    def __init__(
        self, total: int, refusal: Callable[[], Refusal], *, each: float = math.inf, wait_seconds: float = 0.0
    ) -> None:
        self._free = total
        self._refusal = refusal
        self._each = each
        self._wait_seconds = wait_seconds
        self._lock = threading.Lock()
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[_Claim]] = {}
        """The caller whose turn is next comes first."""

    @contextmanager
    def hold(self, call: Call, amount: int = 1) -> Iterator[None]:
        """Raises the refusal if there is no room within `wait_seconds`, or `Abandoned`."""
        claim = _Claim(amount)
        with self._lock:
            self._waiting.setdefault(call.holder, deque()).append(claim)
            self._grant()
        try:
            if not claim.granted and self._wait_seconds:
                call.on_end(claim.wake.set)
                call.require_active()
                claim.wake.wait(self._wait_seconds)
            call.require_active()
            if not claim.granted:
                raise self._refusal()
            yield
        finally:
            self._withdraw(call.holder, claim)

    def held_by(self, call: Call) -> int:
        """What the caller holds now, by all its calls."""
        return self._held[call.holder]

    def _withdraw(self, holder: str, claim: _Claim) -> None:
        with self._lock:
            if claim.granted:
                self._free += claim.amount
                self._held -= Counter({holder: claim.amount})
            else:
                self._waiting[holder].remove(claim)
                if not self._waiting[holder]:
                    del self._waiting[holder]
            self._grant()

    def _grant(self) -> None:
        while (holder := next(filter(self._has_room, self._waiting), None)) is not None:
            claims = self._waiting.pop(holder)
            claim = claims.popleft()
            if claims:
                self._waiting[holder] = claims
            self._free -= claim.amount
            self._held[holder] += claim.amount
            claim.granted = True
            claim.wake.set()

    def _has_room(self, holder: str) -> bool:
        held, wanted = self._held[holder], self._waiting[holder][0].amount
        return held + wanted <= self._each and within_share(held, wanted, self._free)
