"""From runs to lots: how many, how large, and where the cleanings fall."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lotwise.sizing.pace import Pace
from lotwise.sizing.pattern import SLACK, Layout, Pattern, Slot, fill_pattern

_PLAIN = (False, False)
_MOST_LOTS_SEARCHED = 300
"""A longer run is cleaned when due, without a search for better places."""


class RunToLayOut(NamedTuple):
    """A run to lay out."""

    pace: Pace
    size: float
    tail: float
    least: float


def fit_runs(runs: Sequence[RunToLayOut], budget: float) -> list[Layout]:
    """The cheapest layouts that fit the minutes. Where even the quickest do not, the longest runs shrink."""
    options = [layouts(run.pace, run.size, run.tail) for run in runs]
    chosen = [choices[0] for choices in options]
    while (over := sum(layout.minutes for layout in chosen) - budget) > 1e-6:
        upgrades = [
            ((option.cost - now.cost) / min(over, now.minutes - option.minutes), place, option)
            for place, (now, choices) in enumerate(zip(chosen, options, strict=True))
            for option in choices
            if option.minutes < now.minutes - SLACK
        ]
        if not upgrades:
            break
        _, place, chosen[place] = min(upgrades)
    for place in sorted(range(len(chosen)), key=lambda place: -chosen[place].minutes):
        if over <= 1e-6:
            break
        shorter = _shrunk(runs[place], chosen[place], chosen[place].minutes - over)
        over -= chosen[place].minutes - shorter.minutes
        chosen[place] = shorter
    return chosen


@functools.lru_cache(maxsize=20_000)
def layouts(pace: Pace, size: float, tail: float) -> list[Layout]:
    """Those that no other beats in both cost and time, cheapest first."""
    wanted, found = size / pace.speed, []
    for pattern in _patterns(pace, wanted):
        layout = fill_pattern(pace, pattern, wanted, tail, math.inf)
        if layout and layout.size >= size - 1e-6 * max(1.0, pace.speed):
            found.append(layout)
            if (
                len(found) == 1
                and not any(any(flags) for flags in pattern)
                and len(pattern) == pace.lots_for(size)
            ):
                break
    best: list[Layout] = []
    for layout in sorted(found, key=lambda x: (round(x.cost, 9), round(x.minutes, 6), len(x.slots))):
        if not best or layout.minutes < best[-1].minutes - 1e-6:
            best.append(layout)
    if not best:
        slots = tuple(split(pace, size))
        best.append(Layout(0.0, sum(pace.gap(slot.size / pace.speed) for slot in slots), size, slots))
    return best


def split(pace: Pace, size: float) -> list[Slot]:
    """The fewest lots that hold as much of the size as is a sum of lots, full ones first."""
    size, slots = pace.round_down(size), []
    for after in reversed(range(pace.lots_for(size) if size else 0)):
        slots.append(Slot(pace.lots.exact(min(pace.lots.high, size - after * pace.lots.low))))
        size -= slots[-1].size
    return slots


def _shrunk(run: RunToLayOut, layout: Layout, budget: float) -> Layout:
    pace, wanted = run.pace, run.size / run.pace.speed
    guess = max(run.least, pace.round_down(layout.size * max(budget, 0.0) / layout.minutes))
    near = [layout, *layouts(pace, guess, run.tail)]
    patterns = [[slot[1:] for slot in option.slots] for option in near]
    patterns += [pattern[:-1] for pattern in patterns if len(pattern) > 1]
    found = [
        x for p in patterns if (x := fill_pattern(pace, p, wanted, run.tail, budget)) and x.size >= run.least
    ]
    return max(found, key=lambda x: (round(x.size, 6), -x.cost)) if found else near[-1]


def _patterns(pace: Pace, wanted: float) -> Iterator[Pattern]:
    fewest = pace.lots_for(wanted * pace.speed)
    most = math.floor(wanted / pace.shortest + SLACK)
    counts = range(fewest, min(most, fewest + 2) + 1)
    for count, together in itertools.product(counts, (False, True)):
        yield _cleaned_when_due(pace, count, wanted / count, together)
    if fewest > _MOST_LOTS_SEARCHED:
        return
    for line_blocks in _block_counts(wanted, pace.line_block, bool(pace.line_clock.cleaning)):
        least = _block_counts(wanted, pace.tank_block, bool(pace.tank_clock.cleaning))
        nested = line_blocks * math.ceil(wanted / line_blocks / pace.tank_block - SLACK)
        beyond = max(least[-1], nested + 1) if pace.tank_clock.cleaning else 1
        for tank_blocks in sorted({*least, *range(max(least[0], beyond - 2), beyond + 1)}):
            if max(line_blocks, tank_blocks) > most:
                continue
            needed = fewest
            if tank_blocks >= line_blocks or not pace.tank_clock.cleaning:
                pattern = _nested(pace, wanted, line_blocks, max(tank_blocks, line_blocks), most)
                if pattern:
                    yield pattern
                    if not pace.tank_clock.cleaning or line_blocks == 1:
                        continue
                    needed = len(pattern) - 1
            for count in range(max(fewest, line_blocks, tank_blocks), min(most, needed + 1) + 1)[:4]:
                yield _spread(pace, wanted / count, count, line_blocks, tank_blocks)


def _block_counts(wanted: float, block: float, cleaned: bool) -> list[int]:
    fewest = max(1, math.ceil(wanted / block - SLACK))
    return [fewest, fewest + 1] if cleaned else [1]


def _cleaned_when_due(pace: Pace, count: int, fill: float, together: bool) -> Pattern:
    """Equal lots. With `together`, the tank is also cleaned whenever the line is."""
    pattern, on_line, in_tank, line_lots, tank_lots = [_PLAIN], 0.0, pace.prep, 1, 1
    drain = max(0.0, fill - pace.buffer)

    def tank_due(gap: float) -> bool:
        return in_tank + gap + drain > pace.tank_clock.minutes + SLACK or tank_lots >= pace.tank_clock.lots

    for _ in range(count - 1):
        tank = tank_due(pace.gap(fill))
        late = on_line + pace.gap(fill, False, tank) + fill > pace.line_clock.minutes + SLACK
        line = late or line_lots >= pace.line_clock.lots
        tank = tank or (
            line and bool(pace.tank_clock.cleaning) and (together or tank_due(pace.gap(fill, True)))
        )
        gap = pace.gap(fill, line, tank)
        on_line, line_lots = (0.0, 1) if line else (on_line + gap, line_lots + 1)
        in_tank, tank_lots = (pace.prep, 1) if tank else (in_tank + gap, tank_lots + 1)
        pattern.append((line, tank))
    return pattern


def _nested(pace: Pace, wanted: float, line_blocks: int, tank_blocks: int, most: int) -> Pattern | None:
    """The tank is cleaned with the line, and evenly in between. Each further lot goes where it adds most."""
    longest, has_tank = pace.longest, bool(pace.tank_clock.cleaning)
    lost, lost_cleaning = pace.gap(longest) - longest, pace.gap(longest, False, has_tank) - longest
    room = pace.tank_clock.minutes - pace.prep + min(pace.buffer, longest)

    def holds(blocks: int, lots: int) -> float:
        if lots > pace.line_clock.lots or math.ceil(lots / blocks) > pace.tank_clock.lots:
            return -math.inf
        in_tank = sum(min(n * longest, room - (n - 1) * lost) for n in _shares(lots, blocks))
        return min(in_tank, pace.line_clock.minutes - (lots - blocks) * lost - (blocks - 1) * lost_cleaning)

    blocks = _shares(tank_blocks, line_blocks)
    lots = list(blocks)
    held = sum(holds(n, n) for n in blocks)
    gains = [(round(holds(n, n) - holds(n, n + 1), 7), 1.0, place) for place, n in enumerate(blocks)]
    heapq.heapify(gains)
    while held < wanted - SLACK:
        loss, _, place = heapq.heappop(gains)
        if not loss < 0 or held == -math.inf or sum(lots) >= most:
            return None
        lots[place] += 1
        now = holds(blocks[place], lots[place])
        held += now - holds(blocks[place], lots[place] - 1)
        after = round(now - holds(blocks[place], lots[place] + 1), 7)
        heapq.heappush(gains, (after, lots[place] / blocks[place], place))
    pattern = []
    for number, count in zip(blocks, lots, strict=True):
        for place, share in enumerate(_shares(count, number)):
            pattern += [(place == 0, has_tank), *[_PLAIN] * (share - 1)]
    return [_PLAIN, *pattern[1:]]


def _spread(pace: Pace, fill: float, count: int, line_blocks: int, tank_blocks: int) -> Pattern:
    """The line's cleanings evenly by lots, and the tank's so that its longest block is short."""
    line_cuts = set(itertools.accumulate(_shares(count, line_blocks)))
    gaps = [pace.gap(fill, place in line_cuts) for place in range(count)]

    def cuts(span: float) -> set[int]:
        found, ran = set(), 0.0
        for place in range(1, count):
            ran += gaps[place]
            if ran > span:
                found.add(place)
                ran = 0.0
        return found

    low, high = 0.0, sum(gaps)
    for _ in range(10 if tank_blocks > 1 else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if len(cuts(middle)) < tank_blocks else (middle, high)
    tank_cuts = cuts(high)
    return [(place in line_cuts, place in tank_cuts) for place in range(count)]


def _shares(total: int, parts: int) -> list[int]:
    return [total // parts + (place < total % parts) for place in range(parts)]
