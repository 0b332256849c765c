"""Where more things are at work at once than there is room for."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence

from lotwise.domain.records import Interval
from lotwise.domain.tolerances import MINUTE_TOLERANCE

_MOST_NAMED = 4


def overloads(spans: Sequence[Interval], room: int) -> Iterator[tuple[int, int, list[int]]]:
    """For each span that finds no room as it starts: its index, how many are at work, and a few of them."""
    active: list[tuple[float, int]] = []
    for index in sorted(range(len(spans)), key=spans.__getitem__):
        start, end = spans[index]
        while active and active[0][0] <= start + MINUTE_TOLERANCE:
            heapq.heappop(active)
        if end - start > MINUTE_TOLERANCE:
            heapq.heappush(active, (end, index))
            if len(active) > room:
                yield index, len(active), [user for _, user in active[:_MOST_NAMED]]
