"""How much a given row of lots and cleanings holds, and how long it takes. All in minutes of filling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from lotwise.sizing.pace import Pace

SLACK = 1e-7

Pattern = Sequence[tuple[bool, bool]]
"""For each lot of a run, whether the line and whether the tank is cleaned before it."""


class Slot(NamedTuple):
    """One lot of a row: its size, and the cleanings that go with it."""

    size: float
    cleans_line: bool = False
    cleans_tank: bool = False


class Layout(NamedTuple):
    """A row of lots with their sizes settled, and its cost, time and size in all."""

    cost: float
    minutes: float
    """From the first fill's start until the line and its tank are ready for what follows."""
    size: float
    slots: tuple[Slot, ...]


def fill_pattern(pace: Pace, pattern: Pattern, wanted: float, tail: float, budget: float) -> Layout | None:
    """Starts from least lots and raises them: first where the line would wait anyway, then where only one
    clock runs. `tail` is how much longer than the line the tank needs after the run."""
    count, buffer, shortest = len(pattern), pace.buffer, pace.shortest
    left = wanted - count * shortest
    if left < -SLACK:
        return None
    line_room, tank_room = [pace.line_clock.minutes], [pace.tank_clock.minutes - pace.prep]
    lots, cost, minutes, on_line, in_tank = [], 0.0, 0.0, 0, 0
    for place in range(count):
        last = place == count - 1
        ends_line, ends_tank = (True, True) if last else pattern[place + 1]
        line_work, tank_work = (0.0, tail) if last else (pace.line_work(ends_line), pace.tank_work(ends_tank))
        gap = max(shortest + line_work, max(0.0, shortest - buffer) + tank_work)
        free = max(shortest, min(buffer, tank_work - line_work))
        minutes += gap
        line_room[-1] -= shortest if ends_line else gap
        tank_room[-1] -= max(0.0, shortest - buffer) if ends_tank else gap
        on_line, in_tank = on_line + 1, in_tank + 1
        if on_line > pace.line_clock.lots or in_tank > pace.tank_clock.lots:
            return None
        line_free, tank_free = shortest if ends_line else free, max(buffer, shortest) if ends_tank else free
        lots.append((free, line_free, tank_free, len(line_room) - 1, len(tank_room) - 1))
        if not last:
            cost += pace.repeat_cost + ends_line * pace.line_clock.costs + ends_tank * pace.tank_clock.costs
            if ends_line:
                line_room.append(pace.line_clock.minutes)
                on_line = 0
            if ends_tank:
                tank_room.append(pace.tank_clock.minutes - pace.prep)
                in_tank = 0
    if min(*line_room, *tank_room, budget - minutes) < -SLACK:
        return None
    grain, longest = pace.lots.grain / pace.speed, pace.longest
    fills = [shortest] * count
    for level in range(4):
        if level == 1 and not grain:
            continue
        for place, (free, line_free, tank_free, line_block, tank_block) in enumerate(lots):
            now = fills[place]
            target = (free, free + grain, tank_free, longest)[level]
            if left <= SLACK or target <= now:
                continue
            timed, lined, tanked = max(now, free), max(now, line_free), max(now, tank_free)
            fill = min(
                target,
                longest,
                now + left,
                timed + budget - minutes,
                lined + line_room[line_block],
                tanked + tank_room[tank_block],
            )
            if grain:
                fill = math.floor(fill / grain + SLACK) * grain
            if fill > now:
                fills[place], left = fill, left - (fill - now)
                minutes += max(0.0, fill - timed)
                line_room[line_block] -= max(0.0, fill - lined)
                tank_room[tank_block] -= max(0.0, fill - tanked)
    slots = tuple(
        Slot(pace.lots.exact(fill * pace.speed), *flags) for fill, flags in zip(fills, pattern, strict=True)
    )
    return Layout(cost, minutes, sum(slot.size for slot in slots), slots)
