"""Minutes as local times and as the wall clock counts them."""

from __future__ import annotations

from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from lotwise.domain.calendar import Timeline
from lotwise.domain.errors import figure
from lotwise.domain.limits import MAX_HORIZON_MINUTES
from lotwise.domain.local_time import first_reached

_MINUTE = timedelta(minutes=1)


def tidy(value: float) -> float:
    """Without the noise that sums and differences leave."""
    return round(value, 9) + 0.0


def moment_at(timeline: Timeline, minute: float) -> datetime:
    """In the plant's zone. The problem must have a calendar."""
    moment = timeline.datetime_at(minute)
    assert moment is not None
    return moment


def local_text(timeline: Timeline, minute: float, *, closes: bool = False) -> str:
    """The shortest local time that means this minute. Midnight is the day before where it `closes`."""
    moment = moment_at(timeline, minute)
    wall = moment.replace(tzinfo=None)
    comes_twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    if closes and wall.time() == time() and not comes_twice:
        return (wall.date() - timedelta(days=1)).isoformat()
    detail = "auto" if wall.second or wall.microsecond else "minutes"
    return (moment if comes_twice else wall).isoformat(timespec=detail)


def time_name(timeline: Timeline, minute: float) -> str:
    """For a message: the local time, or the minute where there is no calendar."""
    moment = timeline.datetime_at(minute) if abs(minute) <= MAX_HORIZON_MINUTES else None
    return f"{moment:%Y-%m-%d %H:%M}" if moment else f"minute {figure(minute)}"


class Ruler:
    """Measures from minute 0, in elapsed minutes or by the wall clock, on which all weeks are as long."""

    def __init__(self, timeline: Timeline, *, by_wall_clock: bool) -> None:
        self.by_wall_clock = by_wall_clock
        self._timeline = timeline

    def mark(self, minute: float) -> float:
        """Where a minute of the horizon lies on the ruler."""
        return self.mark_of(moment_at(self._timeline, minute)) if self.by_wall_clock else minute

    def minute(self, mark: float) -> float:
        """The first minute of the horizon that reaches this mark."""
        if not self.by_wall_clock:
            return mark
        zone = moment_at(self._timeline, 0).tzinfo
        assert isinstance(zone, ZoneInfo)
        return self._timeline.minute_of(first_reached(self.wall(mark), zone))

    def wall(self, mark: float) -> datetime:
        """What the wall clock shows at a mark."""
        return moment_at(self._timeline, 0).replace(tzinfo=None) + mark * _MINUTE

    def mark_of(self, wall: datetime) -> float:
        """The mark at which the wall clock shows this."""
        return (wall.replace(tzinfo=None) - self.wall(0)) / _MINUTE
