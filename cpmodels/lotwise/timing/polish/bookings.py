"""What has room for only so many activities at once: equipment, and a tank's outlets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.timing.polish.program import Amount, Program


class Booking(NamedTuple):
    """One activity. The activities of one `user` never overlap."""

    user: int
    now: tuple[float, float]
    """Its start and end in the plan as it is."""
    start: Amount
    ends: Sequence[Amount]
    """It ends at the latest of these."""


def keep_turns(program: Program, bookings: list[Booking], units: int) -> None:
    """Gives each activity a unit that is free for it now. Those on one unit keep their order."""
    if len({booking.user for booking in bookings}) <= units:
        return
    last: list[Booking | None] = [None] * units
    for booking in sorted(bookings, key=lambda booking: booking.now):
        # To follow its own user holds an activity back least: that order stands anyway.
        ranks = [
            (not (held.user == booking.user and held.now[1] <= booking.now[0] + 1e-6), held.now[1])
            if held
            else (True, -math.inf)
            for held in last
        ]
        unit = ranks.index(min(ranks))
        for end in before.ends if (before := last[unit]) else ():
            program.at_most(end, booking.start)
        last[unit] = booking
