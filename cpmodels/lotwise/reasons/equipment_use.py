"""How much of a piece of equipment a plan uses, in any stretch of time."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

from lotwise.domain.indexed import Interval


class EquipmentUse:
    """Each of `spans` takes one of the equipment's `units`."""

    def __init__(self, spans: Iterable[Interval], units: int) -> None:
        self._units = units
        self._minutes, self._in_use, self._used, self._full = [0.0], [0], [0.0], [0.0]
        edges = (edge for a, b in spans if b > max(a, 0.0) for edge in ((max(a, 0.0), 1), (b, -1)))
        for minute, step in sorted(edges):
            used, full = self._totals(len(self._minutes) - 1, minute)
            self._minutes.append(minute)
            self._in_use.append(self._in_use[-1] + step)
            self._used.append(used)
            self._full.append(full)

    def used(self, start: float, end: float) -> float:
        """The minutes of use between two moments, summed over its units."""
        return self._until(end)[0] - self._until(start)[0]

    def free(self, start: float, end: float) -> float:
        """The minutes between two moments in which it could serve one more activity."""
        return end - start - (self._until(end)[1] - self._until(start)[1])

    def _until(self, minute: float) -> tuple[float, float]:
        return self._totals(max(0, bisect.bisect_right(self._minutes, minute) - 1), minute)

    def _totals(self, edge: int, minute: float) -> tuple[float, float]:
        """The minutes of use, and those in which all units are in use, up to a minute after this edge."""
        since, in_use = minute - self._minutes[edge], self._in_use[edge]
        return self._used[edge] + since * in_use, self._full[edge] + since * (in_use >= self._units)
