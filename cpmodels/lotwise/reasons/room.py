"""Whether a plan leaves a line and its tanks room for more of a product."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import Schedule, ShortfallCause
from lotwise.reasons.limits import MARGIN_MINUTES, Limits, Maker, Obstacle
from lotwise.reasons.setups import Added, Setups
from lotwise.reasons.time_use import Tally, TimeUse, load
from lotwise.reasons.wording import count, duration, listing, number, percent

# With less idle time than this share a resource counts as full, unless all that is short would fit.
_FULL = 0.05
# With more idle time than this share nobody would call it full, even where no lot fits.
_SPARE = 0.25
# Less than this reads as 0 in a message.
_NO_MINUTES = 0.05


class Ask(NamedTuple):
    """So many more units of a product in a period, by a minute."""

    product: IndexedProduct
    units: float
    period: int
    until: float

    @property
    def size(self) -> float:
        return self.units * self.product.unit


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
    open: float
    idle_by_shift: list[float]


class _More(NamedTuple):
    """The least addition to a plan: a new lot or run, or a larger lot."""

    size: float
    lot: float
    """The part of it that must be filled without a break."""
    new_lot: bool


class Rooms:
    def __init__(
        self, indexed: IndexedProblem, schedule: Schedule, time_use: TimeUse, limits: Limits
    ) -> None:
        self._indexed, self._time_use, self._limits = indexed, time_use, limits
        self._slack = functools.cache(self._slack_of)
        self._brimful: dict[tuple[int, int, float, int], Obstacle] = {}
        self._setups = Setups(indexed, time_use)
        self._volumes = {(volume.line, volume.period, volume.product) for volume in schedule.volumes}

    def on(self, maker: Maker, ask: Ask) -> Room | Obstacle:
        line, product, period = maker.line, ask.product, self._indexed.periods[ask.period]
        obstacle = self._limits.misfit(product, maker, ask.period) or self._too_soon(maker, ask)
        if obstacle := obstacle or self._plainly_full(maker, ask):
            return obstacle
        smallest = self._setups.smallest.get((line.index, ask.period, product.index))
        running = smallest is not None or (line.id, period.id, product.id) in self._volumes
        more = _least_addition(maker, ask, running, smallest)
        # Once without cleanings, because the search for a place in the sequence is slow.
        obstacle = self._capped(maker, ask, running, more) or self._line_full(maker, ask, more, 0.0)
        if obstacle:
            return obstacle
        on_line = self._added(line, ask, more, more.size / maker.speed)
        if on_line is None:
            return _forbidden([line], product)
        obstacle = self._line_full(maker, ask, more, on_line.minutes)
        on_tank = obstacle or self._tank_room(maker, ask, more)
        if isinstance(on_tank, Obstacle):
            return on_tank
        idle = self.idle(line, ask.period, ask.until)
        room = Room(maker, idle, more.size, on_line.minutes, on_line.cost + on_tank.cost)
        return (self._equipment_full(maker, ask) if more.new_lot else None) or room

    def idle(self, line: IndexedResource, period: int, until: float) -> float:
        return self._slack(line.index, self._opens(period), until).tally["idle"]

    def tight_stage(self, maker: Maker, ask: Ask) -> Obstacle | None:
        """The line or its tanks, if they have little time to spare."""
        opens, line = self._opens(ask.period), maker.line
        tanks = [self._slack(tank.index, opens, ask.until).tally for tank in maker.tanks]
        on_line, on_tanks = load([self._slack(line.index, opens, ask.until).tally]), load(tanks)
        if max(on_line, on_tanks) < 1 - _SPARE:
            return None
        if on_line >= on_tanks:
            return Obstacle(ShortfallCause.LINE_FULL, _at_work([line], on_line), (line.id,))
        return Obstacle(ShortfallCause.TANK_FULL, _at_work(maker.tanks, on_tanks), _ids(maker.tanks))

    def _slack_of(self, index: int, start: float, end: float) -> _Slack:
        tally, idle_by_shift = self._time_use.slack(self._indexed.resources[index], start, max(start, end))
        return _Slack(tally, tally.open, idle_by_shift)

    def _opens(self, period: int) -> float:
        return max(self._indexed.periods[period].start, self._indexed.frozen_until)

    def _added(self, resource: IndexedResource, ask: Ask, more: _More, minutes: float) -> Added | None:
        """The changeovers, or else the periodic cleaning, that so many more minutes of work bring."""
        added = self._setups.changeovers(resource, ask.product.index, ask.period) if more.new_lot else Added()
        if added is None or added.minutes:
            return added
        cleaning = self._setups.cleaning(resource, ask.period, ask.until, minutes)
        return Added(cleaning.minutes, added.cost + cleaning.cost)

    def _too_soon(self, maker: Maker, ask: Ask) -> Obstacle | None:
        indexed, period = self._indexed, self._indexed.periods[ask.period]
        takes = ask.product.prep if maker.tanks and not period.sized_only else 0.0
        # Under a steady draw a lot counts from the start of its fill.
        if not period.sized_only and ask.period not in ask.product.drawn:
            takes += maker.least_fill
        opens = self._opens(ask.period)
        if opens < ask.until and opens + takes <= ask.until + MARGIN_MINUTES:
            return None
        if period.start < ask.until and period.start + takes <= ask.until + MARGIN_MINUTES:
            text = f"the plan is frozen until minute {indexed.frozen_until:,.0f}"
            return Obstacle(ShortfallCause.OTHER_RULE, text)
        text = f"{maker.line.id} needs {duration(takes)} for a least lot, more than the period has until then"
        return Obstacle(ShortfallCause.OTHER_RULE, text, (maker.line.id,))

    def _capped(self, maker: Maker, ask: Ask, running: bool, more: _More) -> Obstacle | None:
        line, period, lots = maker.line, self._indexed.periods[ask.period], self._setups.lots
        if period.sized_only or not more.new_lot:
            return None
        if not running and len(self._setups.runs[line.index, ask.period]) >= line.run_cap(period):
            text = f"{line.id} is at its cap of {count(line.run_cap(period), 'run')}"
            return Obstacle(ShortfallCause.LINE_FULL, text, (line.id,))
        if lots[line.index, ask.period] >= line.max_lots:
            text = f"{line.id} is at its cap of {count(line.max_lots, 'lot')}"
            return Obstacle(ShortfallCause.LINE_FULL, text, (line.id,))
        if maker.tanks and all(lots[tank.index, ask.period] >= tank.max_lots for tank in maker.tanks):
            caps = [f"{tank.id} is at its cap of {count(tank.max_lots, 'lot')}" for tank in maker.tanks]
            return Obstacle(ShortfallCause.TANK_FULL, listing(caps), _ids(maker.tanks))
        return None

    def _plainly_full(self, maker: Maker, ask: Ask) -> Obstacle | None:
        """A large plan may have thousands of shortfalls on the same few lines, so this answer is kept."""
        slack = self._slack(maker.line.index, self._opens(ask.period), ask.until)
        idle = slack.tally["idle"]
        enough = (
            _NO_MINUTES if self._fill_may_run_on(ask) else min(ask.size / maker.speed, _FULL * slack.open)
        )
        if idle >= enough:
            return None
        waits = slack.tally["waiting"] > idle
        if waits and self._indexed.equipment and (shared := self._equipment_full(maker, ask)):
            return shared
        key = maker.line.index, ask.period, ask.until, len(maker.tanks)
        if key not in self._brimful:
            tanks = self._slow_tanks(maker, ask, slack) if waits else None
            self._brimful[key] = tanks or _no_room(maker.line, slack, "")
        return self._brimful[key]

    def _fill_may_run_on(self, ask: Ask) -> bool:
        """Under a steady draw a lot counts from the start of its fill, which may go on past the minute."""
        return ask.period in ask.product.drawn and ask.until < self._indexed.periods[ask.period].end

    def _line_full(self, maker: Maker, ask: Ask, more: _More, setup: float) -> Obstacle | None:
        slack = self._slack(maker.line.index, self._opens(ask.period), ask.until)
        if self._fill_may_run_on(ask):
            more = more._replace(size=0.0, lot=0.0)
        fits, needs = more.lot / maker.speed - 1e-6, setup + more.size / maker.speed
        usable, waits = sum(idle for idle in slack.idle_by_shift if idle >= fits), slack.tally["waiting"]
        if usable >= needs - 1e-6:
            return None
        starved = waits > slack.tally["idle"] or usable + waits >= needs
        if starved and (cause := self._equipment_full(maker, ask) or self._slow_tanks(maker, ask, slack)):
            return cause
        takes = f"{duration(needs)}{' with its cleaning' if setup else ''}"
        return _no_room(maker.line, slack, f", and the least that can be added takes {takes}")

    def _slow_tanks(self, maker: Maker, ask: Ask, slack: _Slack) -> Obstacle | None:
        tight = self.tight_stage(maker, ask)
        if tight is None or tight.cause != ShortfallCause.TANK_FULL:
            return None
        waits = duration(slack.tally["waiting"])
        return tight._replace(text=f"{tight.text}, while {maker.line.id} waits {waits} for lots")

    def _tank_room(self, maker: Maker, ask: Ask, more: _More) -> Added | Obstacle:
        """The cheapest cleaning on a tank that has time for the addition."""
        product, line = ask.product, maker.line
        if not maker.tanks:
            return Added()
        drain = line.drain_minutes(product.index, more.lot)
        hold = product.prep + drain if more.new_lot else drain
        # Time after this is of no use to a lot that must still be filled.
        last = ask.until - (more.lot / maker.speed - drain if more.new_lot else 0.0)
        roomy, needs, free = [], [], 0.0
        for tank in maker.tanks:
            if (added := self._added(tank, ask, more, hold) if hold else Added()) is not None:
                idle = self._slack(tank.index, self._opens(ask.period), last).idle_by_shift
                needs.append(hold + added.minutes)
                free += sum(idle)
                if max(idle) >= hold - 1e-6 and sum(idle) >= needs[-1] - 1e-6:
                    roomy.append(added)
        if not needs:
            return _forbidden(maker.tanks, product)
        tallies = [self._slack(tank.index, self._opens(ask.period), ask.until).tally for tank in maker.tanks]
        lots = math.ceil(ask.size / maker.lots.high - 1e-9)
        crowded = free < min(_FULL * sum(tally.open for tally in tallies), lots * hold)
        if roomy and not crowded:
            return min(roomy, key=lambda added: added.cost)
        text = _at_work(maker.tanks, load(tallies))
        if not roomy:
            lot = "another lot" if more.new_lot else "a larger lot"
            text += f", with no free {duration(min(needs))} in time for {lot}"
        return Obstacle(ShortfallCause.TANK_FULL, text, _ids(maker.tanks))

    def _equipment_full(self, maker: Maker, ask: Ask) -> Obstacle | None:
        """Equipment that each of the tanks needs for a prep, and that has no time for one more."""
        if not maker.tanks:
            return None
        indexed = self._indexed
        for index in sorted(set.intersection(*(set(tank.prep_equipment) for tank in maker.tanks))):
            equipment, used, longest = indexed.equipment[index], 0.0, 0.0
            for resource in indexed.resources:
                uses = resource.prep_equipment, resource.changeover_equipment, resource.cleaning_equipment
                if any(index in use for use in uses):
                    tally = self._slack(resource.index, self._opens(ask.period), ask.until).tally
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


def _least_addition(maker: Maker, ask: Ask, running: bool, smallest: float | None) -> _More:
    """`smallest` is the product's smallest lot on the line. A volume has none, and can always grow."""
    lots = maker.lots
    step = lots.grain or min(ask.size, lots.low)
    largest = min(lots.high, maker.line.clock_minutes * maker.speed)
    if running and (smallest is None or smallest + step <= largest + 1e-6):
        return _More(step, step, new_lot=False)
    run = 0.0 if running else lots.ceil(maker.line.rates[ask.product.index].min_run)
    return _More(max(lots.low, run), lots.low, new_lot=True)


def _ids(resources: list[IndexedResource]) -> tuple[str, ...]:
    return tuple(resource.id for resource in resources)


def _at_work(resources: list[IndexedResource], share: float) -> str:
    verb = "is" if len(resources) == 1 else "are"
    return f"{listing(_ids(resources))} {verb} at work {percent(share)} of the time"


def _forbidden(resources: list[IndexedResource], product: IndexedProduct) -> Obstacle:
    text = (
        f"on {listing(_ids(resources))} each changeover that would lead to {product.id} or back is forbidden"
    )
    return Obstacle(ShortfallCause.OTHER_RULE, text, _ids(resources))


def _no_room(line: IndexedResource, slack: _Slack, needs: str) -> Obstacle:
    idle, waits = slack.tally["idle"], slack.tally["waiting"]
    state = "is full" if idle <= _SPARE * slack.open else "has no room"
    if idle < _NO_MINUTES:
        busy = f"none of its {duration(slack.open)} is idle"
    else:
        shifts = sum(minutes > _NO_MINUTES for minutes in slack.idle_by_shift)
        spread = f", spread over {shifts} shifts" if shifts > 1 else ""
        busy = f"it is idle for {number(idle, 1)} of {duration(slack.open)}{spread}{needs}"
    if waits > _FULL * slack.open:
        busy += f" (it waits {duration(waits)} for lots)"
    return Obstacle(ShortfallCause.LINE_FULL, f"{line.id} {state}: {busy}", (line.id,))
