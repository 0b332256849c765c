"""Whether a plan leaves a line and its tanks room for more of a product."""

from __future__ import annotations

import functools
import itertools
from collections import Counter, defaultdict
from typing import NamedTuple

from lotwise.domain.facts import NONE, Facts, ProductFacts, ResourceFacts
from lotwise.domain.schedule import Schedule, ShortfallCause
from lotwise.reasons.limits import MARGIN_MINUTES, Limits, Maker, Obstacle
from lotwise.reasons.time_use import Tally, TimeUse, load
from lotwise.reasons.wording import count, duration, listing, percent

# With less idle time than this share a resource counts as full, unless all that is short would fit.
_FULL = 0.05


class Ask(NamedTuple):
    """So many more units of a product in a period, by a minute."""

    product: ProductFacts
    units: float
    period: int
    until: float


class Room(NamedTuple):
    """A line that has time for more, and the least that using it takes."""

    maker: Maker
    idle: float
    least: float
    """The least size that can be added."""
    setup_minutes: float
    setup_cost: float


class _Slack(NamedTuple):
    tally: Tally
    idle_by_shift: list[float]


class Rooms:
    def __init__(self, facts: Facts, schedule: Schedule, time_use: TimeUse, limits: Limits) -> None:
        self._facts, self._time_use, self._limits = facts, time_use, limits
        self._slack = functools.cache(self._slack_of)
        self._lots: Counter[tuple[int, int]] = Counter()
        self._sizes: dict[tuple[int, int, int], list[float]] = defaultdict(list)
        self._runs: dict[tuple[int, int], list[int]] = defaultdict(list)
        for resource in facts.resources:
            for lot in time_use.lots[resource.index]:
                product, period = facts.product_index.get(lot.product), facts.period_index.get(lot.period)
                if product is not None and period is not None:
                    self._lots[resource.index, period] += 1
                    self._sizes[resource.index, period, product].append(
                        lot.quantity * facts.products[product].unit
                    )
                    if self._runs[resource.index, period][-1:] != [product]:
                        self._runs[resource.index, period].append(product)
        self._volumes = {(volume.line, volume.period, volume.product) for volume in schedule.volumes}

    def on(self, maker: Maker, ask: Ask) -> Room | Obstacle:
        facts, line, product = self._facts, maker.line, ask.product
        period = facts.periods[ask.period]
        if obstacle := self._limits.misfit(product, maker, ask.period) or self._too_soon(maker, ask):
            return obstacle
        sizes = self._sizes.get((line.index, ask.period, product.index), [])
        running = bool(sizes) or (line.id, period.id, product.id) in self._volumes
        step = maker.lots.grain or min(ask.units * product.unit, maker.lots.low)
        tops_up = running and (period.sized_only or min(sizes) + step <= maker.lots.high + 1e-6)
        least = step if tops_up else maker.lots.low
        if not running:
            least = max(least, maker.lots.ceil(line.rates[product.index].min_run))
        # Asked twice, because most lines are plainly full and the search for a place in the sequence is slow.
        obstacle = self._capped(maker, ask, running, tops_up) or self._full(maker, ask, least, 0.0, tops_up)
        if obstacle:
            return obstacle
        setup = (0.0, 0.0) if running else self._setup(line, product.index, ask.period)
        if setup is None:
            text = f"on {line.id} each changeover that would lead to {product.id} or back is forbidden"
            return Obstacle(ShortfallCause.OTHER_RULE, text, (line.id,))
        minutes, cost = setup
        idle = self.idle(line, ask.period, ask.until)
        return self._full(maker, ask, least, minutes, tops_up) or Room(maker, idle, least, minutes, cost)

    def idle(self, line: ResourceFacts, period: int, until: float) -> float:
        return self._slack(line.index, period, until).tally["idle"]

    def _slack_of(self, index: int, period: int, until: float) -> _Slack:
        resource, start = self._facts.resources[index], self._opens(period)
        return _Slack(
            self._time_use.tally(resource, start, until), self._time_use.idle_by_shift(resource, start, until)
        )

    def _opens(self, period: int) -> float:
        return max(self._facts.periods[period].start, self._facts.frozen_until)

    def _too_soon(self, maker: Maker, ask: Ask) -> Obstacle | None:
        facts, period = self._facts, self._facts.periods[ask.period]
        takes = ask.product.prep if maker.tanks and not period.sized_only else 0.0
        # Under a steady draw a lot counts from the start of its fill.
        if not period.sized_only and ask.period not in ask.product.drawn:
            takes += maker.least_fill
        opens = self._opens(ask.period)
        if opens < ask.until and opens + takes <= ask.until + MARGIN_MINUTES:
            return None
        if period.start < ask.until and period.start + takes <= ask.until + MARGIN_MINUTES:
            text = f"the plan is frozen until minute {facts.frozen_until:,.0f}"
            return Obstacle(ShortfallCause.OTHER_RULE, text)
        text = f"{maker.line.id} needs {duration(takes)} for a least lot, more than the period has until then"
        return Obstacle(ShortfallCause.OTHER_RULE, text, (maker.line.id,))

    def _capped(self, maker: Maker, ask: Ask, running: bool, tops_up: bool) -> Obstacle | None:
        line, period = maker.line, self._facts.periods[ask.period]
        if period.sized_only:
            return None
        if not running and len(self._runs.get((line.index, ask.period), ())) >= line.run_cap(period):
            text = f"{line.id} is at its cap of {count(line.run_cap(period), 'run')}"
            return Obstacle(ShortfallCause.LINE_FULL, text, (line.id,))
        if tops_up:
            return None
        if self._lots[line.index, ask.period] >= line.max_lots:
            text = f"{line.id} is at its cap of {count(line.max_lots, 'lot')}"
            return Obstacle(ShortfallCause.LINE_FULL, text, (line.id,))
        if maker.tanks and all(self._lots[tank.index, ask.period] >= tank.max_lots for tank in maker.tanks):
            caps = [f"{tank.id} is at its cap of {count(tank.max_lots, 'lot')}" for tank in maker.tanks]
            return Obstacle(ShortfallCause.TANK_FULL, listing(caps), tuple(tank.id for tank in maker.tanks))
        return None

    def _full(self, maker: Maker, ask: Ask, least: float, setup: float, tops_up: bool) -> Obstacle | None:
        line, product = maker.line, ask.product
        slack = self._slack(line.index, ask.period, ask.until)
        tanks = [self._slack(tank.index, ask.period, ask.until) for tank in maker.tanks]
        one_lot, wanted = min(least, maker.lots.low), max(least, ask.units * product.unit)
        usable = sum(idle for idle in slack.idle_by_shift if idle >= one_lot / maker.speed - 1e-6)
        needs = setup + least / maker.speed
        if usable < _FULL * slack.tally.open:
            needs = setup + wanted / maker.speed
        if not tops_up and not setup and self._cleaning_due(line, ask, needs):
            needs += line.cleaning.minutes if line.cleaning else 0.0
        line_full = usable < needs - 1e-6

        hold = 0.0 if tops_up else product.prep + line.drain_minutes(product.index, one_lot)
        tanks_full = bool(tanks) and all(max(tank.idle_by_shift) < hold - 1e-6 for tank in tanks)
        tank_load, line_load = load([tank.tally for tank in tanks]), load([slack.tally])
        if line_full and (not slack.tally["waiting"] or line_load >= tank_load):
            text = f"{line.id} is full: {_busy(slack)}, and making more takes {duration(needs)}"
            if shared := self._equipment_full(maker, ask, hold) if slack.tally["waiting"] else None:
                return shared
            return Obstacle(ShortfallCause.LINE_FULL, text, (line.id,))
        if line_full or tanks_full:
            names = tuple(tank.id for tank in maker.tanks)
            text = (
                f"{listing(names)} {'is' if len(names) == 1 else 'are'} full: at work {percent(tank_load)} "
                f"of the time, while {line.id} waits {duration(slack.tally['waiting'])} for lots"
            )
            if not slack.tally["waiting"]:
                idle = max(max(tank.idle_by_shift) for tank in tanks)
                text = (
                    f"{listing(names)} cannot take another lot of {duration(hold)}: {duration(idle)} are free"
                )
            return Obstacle(ShortfallCause.TANK_FULL, text, names)
        return self._equipment_full(maker, ask, hold)

    def _equipment_full(self, maker: Maker, ask: Ask, hold: float) -> Obstacle | None:
        """Equipment that each of the tanks needs for a prep, and that has no time for one more."""
        if not (maker.tanks and hold):
            return None
        facts = self._facts
        for index in sorted(set.intersection(*(set(tank.prep_equipment) for tank in maker.tanks))):
            equipment, used, longest = facts.equipment[index], 0.0, 0.0
            for resource in facts.resources:
                uses = resource.prep_equipment, resource.changeover_equipment, resource.cleaning_equipment
                if any(index in use for use in uses):
                    tally = self._slack(resource.index, ask.period, ask.until).tally
                    minutes = tally["prep"], tally["changeover"], tally["cleaning"]
                    used += sum(part for part, use in zip(minutes, uses, strict=True) if index in use)
                    longest = max(longest, tally.open)
            capacity = equipment.units * longest
            # The last lot's fill must follow its prep inside the period, so the equipment loses that time.
            if capacity and capacity - used < ask.product.prep + maker.least_fill:
                text = (
                    f"{equipment.id} is full: in use {percent(min(1.0, used / capacity))} of the time, and a "
                    f"prep takes {duration(ask.product.prep)}"
                )
                return Obstacle(ShortfallCause.TANK_FULL, text, (equipment.id,))
        return None

    def _cleaning_due(self, line: ResourceFacts, ask: Ask, minutes: float) -> bool:
        """Whether the line's clock would run out if it filled that much longer after its last lot."""
        if line.cleaning is None:
            return False
        reset = last = None
        for stretch in self._time_use.stretches(line, self._facts.periods[ask.period].start, ask.until):
            if stretch.activity in ("cleaning", "changeover"):
                reset = stretch.end
            elif stretch.activity == "filling":
                reset, last = stretch.start if reset is None else reset, stretch.end
        return reset is not None and last is not None and last + minutes - reset > line.clock_minutes

    def _setup(self, line: ResourceFacts, product: int, period: int) -> tuple[float, float] | None:
        """The fewest minutes and the least cost that a new run adds. None if each place is forbidden."""
        facts = self._facts
        if facts.periods[period].sized_only:
            return 0.0, 0.0
        runs = self._runs.get((line.index, period), [])
        if line.startup and line.starts_up(period):
            if not runs:
                return line.startup.minutes, line.startup.cost
            before = NONE
        else:
            earlier = (self._runs.get((line.index, index)) for index in reversed(range(period)))
            before = next((found[-1] for found in earlier if found), line.initial_product)
        places = []
        for left, right in itertools.pairwise([before, *runs, NONE]):
            into = facts.changeover(line, left, product)
            back, saved = (
                facts.changeover(line, p, right) if right != NONE else None for p in (product, left)
            )
            added = [setup for setup in (into, back) if setup]
            if not any(setup.forbidden for setup in added):
                minutes = sum(setup.minutes for setup in added) - (saved.minutes if saved else 0.0)
                cost = sum(setup.cost for setup in added) - (saved.cost if saved else 0.0)
                places.append((max(minutes, 0.0), max(cost, 0.0)))
        return (min(place[0] for place in places), min(place[1] for place in places)) if places else None


def _busy(slack: _Slack) -> str:
    idle = slack.tally["idle"]
    if idle < 0.05:
        return f"none of its {duration(slack.tally.open)} is idle"
    shifts = sum(minutes > 0.05 for minutes in slack.idle_by_shift)
    spread = f", spread over {shifts} shifts" if shifts > 1 else ""
    return f"it is idle for {idle:,.0f} of {duration(slack.tally.open)}{spread}"
