"""When each tank and line can work."""

from __future__ import annotations

import bisect
from collections.abc import Iterator

from lotwise.domain.indexed import IndexedProblem, IndexedResource, Interval

EPSILON = 1e-6


class Windows:
    """When a resource can work. No window crosses the edge of a period."""

    def __init__(self, indexed: IndexedProblem, resource: IndexedResource) -> None:
        self.spans = [
            span for period in indexed.timed_periods for span in resource.windows(period.start, period.end)
        ]
        self._ends = [end for _, end in self.spans]

    def onward(self, minute: float) -> Iterator[Interval]:
        """From the one that holds the minute, or the next."""
        return map(
            self.spans.__getitem__, range(bisect.bisect_left(self._ends, minute - EPSILON), len(self.spans))
        )

    def backward(self, minute: float) -> Iterator[Interval]:
        first = min(bisect.bisect_left(self._ends, minute - EPSILON), len(self.spans) - 1)
        return map(self.spans.__getitem__, range(first, -1, -1))

    def around(self, start: float, end: float) -> Interval:
        """The one that best holds this span."""
        first = bisect.bisect_left(self._ends, (start + end) / 2)
        near = self.spans[max(first - 1, 0) : first + 2]
        return min(near, key=lambda span: max(span[0] - start, end - span[1]), default=(start, end))
