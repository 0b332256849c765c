"""The minutes that lines, tanks and equipment have on each day, and what runs take of them."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.sizing.days.needs import Day
from lotwise.sizing.days.terms import RunTerms

_WAIT_FOR_PREP = 0.3
"""The share of a prep for which its line stands, as it has no second tank."""
_LINE_USE = 0.92
_TANK_USE = 0.8
_EQUIPMENT_USE = 0.75
"""The shares of their time that a schedule can use where each waits for the others."""

Server = tuple[str, int]
"""A line, the tanks that feed a group of lines, or a piece of equipment."""


class Load(NamedTuple):
    """Minutes of a server: for a run, for each of its lots, and for each unit of size."""

    run: float = 0.0
    lot: float = 0.0
    size: float = 0.0


class Capacity:
    """Time by server. Tanks that feed one line count as one pool, and so do pools that share a tank."""

    def __init__(self, indexed: IndexedProblem, terms: list[dict[int, RunTerms]]) -> None:
        self._indexed, self._terms = indexed, terms
        self._pool = {tank.index: tank.index for tank in indexed.tanks}
        for line in indexed.lines:
            joined = {self._pool[tank] for tank in line.partners}
            if len(joined) > 1:
                self._pool = {tank: min(joined) if x in joined else x for tank, x in self._pool.items()}
        self._minutes: dict[tuple[Server, float, float], float] = {}

    def minutes(self, server: Server, day: Day, until: float) -> float:
        """What the server can give from the day's start until that minute."""
        key = server, day.start, until
        if key not in self._minutes:
            self._minutes[key] = self._usable(server, day.start, until)
        return self._minutes[key]

    def loads(self, line: IndexedResource, product: int, period: int) -> dict[Server, Load]:
        """What a run of the product on the line takes of each server."""
        made, terms = self._indexed.products[product], self._terms[line.index][product]
        pace = 1 / line.speed(product, period)
        parts: dict[Server, list[Load]] = defaultdict(list)
        cleaning = line.cleaning.minutes if line.cleaning else 0.0
        # A changeover to another recipe resets the clock, so only about half of the cleanings are needed.
        periodic = Load(lot=cleaning / line.clock_lots / 2, size=pace * cleaning / line.clock_minutes / 2)
        parts["line", line.index] += [Load(run=terms.on_line.minutes, size=pace), periodic]
        needs = [
            (line.changeover_equipment, Load(run=terms.on_line.minutes)),
            (line.cleaning_equipment, periodic),
            (line.fill_equipment, Load(size=pace * _EQUIPMENT_USE / _LINE_USE)),
        ]
        if terms.tanks:
            tank, prep = terms.tanks[0], Load(lot=made.prep, size=1 / made.prep_speed)
            parts["line", line.index].append(
                Load(lot=max(0.0, _WAIT_FOR_PREP * made.prep - line.buffer * pace / 2))
            )
            drain = pace * max(0.0, 1 - line.buffer / terms.lots.high)
            parts["tanks", self._pool[tank.index]] += [prep, Load(terms.in_tank.minutes, made.rest, drain)]
            needs += [(tank.prep_equipment, prep), (tank.changeover_equipment, Load(terms.in_tank.minutes))]
        for equipment, load in needs:
            for index in equipment:
                parts["equipment", index].append(load)
        return {server: Load(*map(sum, zip(*loads, strict=True))) for server, loads in parts.items()}

    def lead_minutes(self, line: IndexedResource) -> float:
        """How long the line waits for its first batch."""
        products = [self._indexed.products[product] for product in self._terms[line.index]]
        return (
            min((p.prep_minutes(p.min_lot) + p.rest for p in products), default=0.0) if line.partners else 0.0
        )

    def _usable(self, server: Server, start: float, end: float) -> float:
        indexed, (kind, index) = self._indexed, server
        if kind == "line":
            line = indexed.lines[index]
            return (1.0 if self._works_alone(line) else _LINE_USE) * self._of_line(line, start, end)
        if kind == "tanks":
            tanks = [tank for tank in indexed.tanks if self._pool[tank.index] == index]
            use = 1.0 if self._works_alone(tanks[0]) else _TANK_USE
            return use * sum(tank.working_minutes(start, end) for tank in tanks)
        longest = max(resource.working_minutes(start, end) for resource in indexed.resources)
        return _EQUIPMENT_USE * indexed.equipment[index].units * longest

    def _works_alone(self, resource: IndexedResource) -> bool:
        """Whether it waits for nothing but one partner, if that."""
        others = [self._indexed.resources[index] for index in resource.partners]
        return not self._indexed.equipment and all(len(x.partners) < 2 for x in (resource, *others))

    def _of_line(self, line: IndexedResource, start: float, end: float) -> float:
        """After a stop, the line waits for a prep, unless a tank has held a batch over."""
        indexed, minutes, lead = self._indexed, 0.0, self.lead_minutes(line)
        holds_over = any(indexed.resources[tank].holds_over for tank in line.partners)
        for opens, closes in line.windows(start, end):
            new_period = (
                not indexed.continuous and opens == indexed.periods[indexed.period_of_start(opens)].start
            )
            waits = opens == 0 or (
                not holds_over and (new_period or not line.working_minutes(opens - 1e-3, opens))
            )
            startup = line.startup.minutes if line.startup and new_period else 0.0
            minutes += max(0.0, closes - opens - max(lead if waits else 0.0, startup))
        pins = (pin for pin in indexed.pins if pin.line == line.index and start <= pin.fill < end)
        return max(0.0, minutes - math.fsum(pin.size / line.speed(pin.product, pin.period) for pin in pins))
