"""How fast a run of one product goes on one line, with its tank and the cleanings that fall due.

From the start of one fill to the start of the next, the line needs the fill and its own work, and the tank
needs to drain, be cleaned and prepare. The longer of the two is the gap. Everything here is in minutes of
filling: a size divided by the line's speed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lotwise.domain.indexed import IndexedResource, Setup
from lotwise.rules.lot_limits import LotRange

_SLACK = 1e-9
_MOST_LOTS_TRIED = 400


class Clock(NamedTuple):
    """A resource's periodic cleaning. A block is the lots between two resets."""

    cleaning: Setup | None = None
    minutes: float = math.inf
    lots: float = math.inf

    @classmethod
    def of(cls, resource: IndexedResource) -> Clock:
        """That of a tank or line."""
        return cls(resource.cleaning, resource.clock_minutes, resource.clock_lots)

    @property
    def takes(self) -> float:
        """The minutes of one cleaning."""
        return self.cleaning.minutes if self.cleaning else 0.0

    @property
    def costs(self) -> float:
        """The cost of one cleaning."""
        return self.cleaning.cost if self.cleaning else 0.0


@dataclass(frozen=True)
class Pace:
    """One product on one line."""

    speed: float
    lots: LotRange
    least_run: float
    """The least size of a run that does not continue the line's last product."""
    buffer: float
    """The minutes of filling that the buffer holds."""
    line_clock: Clock
    line_repeat: float
    """The line's setup between two lots of the product."""
    repeat_cost: float
    may_repeat: bool
    prep: float = 0.0
    """This and the rest are of the line's own tank, where it has one."""
    tank_clock: Clock = Clock()  # noqa: RUF009
    tank_repeat: float = 0.0

    @cached_property
    def shortest(self) -> float:
        """The fill of the least lot."""
        return self.lots.low / self.speed

    @cached_property
    def longest(self) -> float:
        """The fill of the largest lot."""
        return self.lots.high / self.speed

    def line_work(self, cleaned: bool) -> float:
        """What the line does between two fills of a run."""
        return self.line_repeat + (self.line_clock.takes if cleaned else 0.0)

    def tank_work(self, cleaned: bool) -> float:
        """What the tank does between two draws of a run."""
        return self.tank_repeat + self.prep + (self.tank_clock.takes if cleaned else 0.0)

    def gap(self, fill: float, line_cleaned: bool = False, tank_cleaned: bool = False) -> float:
        """From the start of this fill to the start of the run's next."""
        line_side = fill + self.line_work(line_cleaned)
        return max(line_side, max(0.0, fill - self.buffer) + self.tank_work(tank_cleaned))

    def lots_for(self, size: float) -> int:
        """The fewest lots that hold this size."""
        return max(1, math.ceil(size / self.lots.high - 1e-7))

    def round_up(self, size: float) -> float:
        """The least size, from this one up, that is a sum of lots."""
        size = self.lots.ceil(size)
        return max(size, self.lots_for(size) * self.lots.low)

    def round_down(self, size: float) -> float:
        """The largest size, from this one down, that is a sum of lots; 0 if there is none."""
        size = self.lots.floor(size)
        count = math.floor(size / self.lots.low + 1e-7)
        return min(size, count * self.lots.high) if count > 0 else 0.0

    @cached_property
    def tank_block_lots(self) -> float:
        """The most lots between two resets of the tank's clock."""
        room = self.tank_clock.minutes - self.prep - max(0.0, self.shortest - self.buffer)
        return min(self.tank_clock.lots, _one_more_than(room, self.gap(self.shortest)))

    @cached_property
    def line_block_lots(self) -> float:
        """The most lots between two resets of the line's clock."""
        room = self.line_clock.minutes - self.shortest
        return min(self.line_clock.lots, _one_more_than(room, self.gap(self.shortest)))

    @cached_property
    def tank_block(self) -> float:
        """The most filling between two resets of the tank's clock."""
        room = self.tank_clock.minutes - self.prep + min(self.buffer, self.longest)
        if room == math.inf:
            return self.tank_block_lots * self.longest
        # A full lot loses the least to its gap, so no lot loses less.
        lost = self.gap(self.longest) - self.longest
        near = math.floor((room + lost) / (self.longest + lost))
        counts = [min(count, self.tank_block_lots) for count in (near, near + 1)]
        return max(min(count * self.longest, room - (count - 1) * lost) for count in counts)

    @cached_property
    def line_block(self) -> float:
        """The most filling between two resets of the line's clock, on which tank cleanings count."""
        room, most = self.line_clock.minutes, self.line_block_lots
        if (
            most > _MOST_LOTS_TRIED
            or room == math.inf
            or self.gap(self.longest, tank_cleaned=True) <= self.longest
        ):
            return min(room, most * self.longest)
        best = 0.0
        for count in range(1, int(most) + 1):
            fewest = max(0, math.ceil(count / self.tank_block_lots) - 1)
            for cleanings in range(fewest, count if self.tank_clock.cleaning else 1):
                if self._block_minutes(self.shortest, count, cleanings) > room + _SLACK:
                    break
                lost = self._block_minutes(self.longest, count, cleanings) - count * self.longest
                on_line = min(count * self.longest, room - lost)
                best = max(best, min(on_line, (cleanings + 1) * self.tank_block))
                if on_line <= (cleanings + 1) * self.tank_block:
                    break
        return best

    def _block_minutes(self, fill: float, count: int, tank_cleanings: int) -> float:
        plain = count - 1 - tank_cleanings
        return fill + plain * self.gap(fill) + tank_cleanings * self.gap(fill, tank_cleaned=True)

    @cached_property
    def stretch(self) -> float:
        """About how many minutes of the line a minute of filling takes in a long run."""
        gap = self.gap(self.longest)
        extra_tank = self.gap(self.longest, tank_cleaned=True) - gap
        extra_line = self.gap(self.longest, line_cleaned=True) - gap
        return gap / self.longest + extra_tank / self.tank_block + extra_line / self.line_block


def _one_more_than(room: float, gap: float) -> float:
    return math.inf if room == math.inf else 1 + math.floor(max(0.0, room) / gap + _SLACK)
