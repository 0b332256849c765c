"""Whether a plan leaves a line, its tanks and their equipment the time for an addition."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import ShortfallCause
from lotwise.reasons.limits import Maker, Obstacle
from lotwise.reasons.setups import Added
from lotwise.reasons.time_use import Tally, TimeUse, load
from lotwise.reasons.wording import duration, listing, number, percent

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
    prep_from: float = 0.0
    fill_from: float = 0.0
    """The minutes before which its materials keep a prep and a fill from starting."""

    @property
    def size(self) -> float:
        """The units as a size."""
        return self.units * self.product.unit


class Addition(NamedTuple):
    """The least addition to a plan: a new lot or run, or a larger lot."""

    size: float
    lot: float
    """The part of it that must be filled without a break."""
    new_lot: bool
    speed: float

    def drain(self, line: IndexedResource) -> float:
        """The minutes for which its fill draws from a tank."""
        return max(0.0, self.lot - line.buffer) / self.speed

    def hold(self, product: IndexedProduct, line: IndexedResource) -> float:
        """The minutes that it takes of a tank."""
        prep = (
            product.prep_minutes(self.lot) + product.rest if self.new_lot else self.lot / product.prep_speed
        )
        return prep + self.drain(line)


class _Slack(NamedTuple):
    tally: Tally
    open: float
    idle_by_shift: list[float]


class SpareTime:
    """The idle time of one plan."""

    def __init__(self, indexed: IndexedProblem, time_use: TimeUse) -> None:
        self._indexed, self._time_use = indexed, time_use
        self._slack_between = functools.cache(self._slack_of)
        self._crew_free = functools.cache(self._crew_free_of)

    def lacking(
        self,
        maker: Maker,
        ask: Ask,
        more: Addition,
        setup: float,
        on_tanks: list[tuple[IndexedResource, Added]],
    ) -> Obstacle | None:
        """The stage that has no time, if any. `setup` and `on_tanks` are the addition's cleanings."""
        return (
            self._plainly_full(maker, ask, more)
            or self._line_full(maker, ask, more, 0.0)
            or self._line_full(maker, ask, more, setup)
            or self._crew_full(maker, ask, more)
            or self._tanks_full(maker, ask, more, on_tanks)
            or (
                self._equipment_full(maker, ask)
                if more.new_lot or ask.product.prep_speed < math.inf
                else None
            )
        )

    def idle(self, line: IndexedResource, period: int, until: float) -> float:
        """A line's idle minutes in a period, after the frozen zone and up to a minute."""
        return self._slack_between(line.index, self._opens(period), until).tally["idle"]

    def tight_stage(self, maker: Maker, ask: Ask) -> Obstacle | None:
        """The line or its tanks, if they have little time to spare."""
        line, tanks = maker.line, [self._slack(tank, ask).tally for tank in maker.tanks]
        on_line, on_tanks = load([self._slack(line, ask).tally]), _taken(tanks, ask)
        if max(on_line, on_tanks) < 1 - _SPARE:
            return None
        if on_line >= on_tanks:
            return Obstacle(ShortfallCause.LINE_FULL, _at_work([line], on_line), (line.id,))
        return Obstacle(ShortfallCause.TANK_FULL, _at_work(maker.tanks, on_tanks), ids(maker.tanks))

    def tank_has_time(
        self, tank: IndexedResource, maker: Maker, ask: Ask, more: Addition, added: Added
    ) -> bool:
        """Whether this tank is idle for long enough, and soon enough."""
        hold, idle = more.hold(ask.product, maker.line), self._tank_idle(tank, maker, ask, more)
        return max(idle) >= hold - 1e-6 and sum(idle) >= hold + added.minutes - 1e-6

    def _opens(self, period: int) -> float:
        return max(self._indexed.periods[period].start, self._indexed.frozen_until)

    def _start(self, resource: IndexedResource, ask: Ask) -> float:
        """Work that may cross a period's start can begin as soon as the resource is free."""
        start = self._opens(ask.period)
        if self._indexed.continuous or resource.holds_over:
            start = max(self._time_use.free_since(resource, start), self._indexed.frozen_until)
        return max(start, ask.fill_from if resource.is_line else ask.prep_from)

    def _slack(self, resource: IndexedResource, ask: Ask) -> _Slack:
        return self._slack_between(resource.index, self._start(resource, ask), ask.until)

    def _slack_of(self, index: int, start: float, end: float) -> _Slack:
        tally, idle_by_shift = self._time_use.slack(self._indexed.resources[index], start, max(start, end))
        return _Slack(tally, tally.open, idle_by_shift)

    def _fill_may_run_on(self, ask: Ask) -> bool:
        """Under a steady draw a lot counts from the start of its fill, which may go on past the minute."""
        return ask.period in ask.product.drawn and ask.until < self._indexed.periods[ask.period].end

    def _enough(self, ask: Ask, more: Addition, slack: _Slack) -> float:
        """The idle minutes under which a line counts as full, however small the least addition is."""
        return _NO_MINUTES if self._fill_may_run_on(ask) else min(ask.size / more.speed, _FULL * slack.open)

    def _plainly_full(self, maker: Maker, ask: Ask, more: Addition) -> Obstacle | None:
        slack = self._slack(maker.line, ask)
        if slack.tally["idle"] >= self._enough(ask, more, slack):
            return None
        waits = slack.tally["waiting"] > slack.tally["idle"]
        return (waits and self._starved(maker, ask, slack)) or _no_room(maker.line, slack, "")

    def _line_full(self, maker: Maker, ask: Ask, more: Addition, setup: float) -> Obstacle | None:
        slack = self._slack(maker.line, ask)
        if self._fill_may_run_on(ask):
            more = more._replace(size=0.0, lot=0.0)
        fits, needs = more.lot / more.speed - 1e-6, setup + more.size / more.speed
        usable, waits = sum(idle for idle in slack.idle_by_shift if idle >= fits), slack.tally["waiting"]
        if usable >= needs - 1e-6:
            return None
        starved = waits > slack.tally["idle"] or usable + waits >= needs
        if starved and (cause := self._starved(maker, ask, slack)):
            return cause
        takes = f"{duration(needs)}{' with its cleaning' if setup else ''}"
        return _no_room(maker.line, slack, f", and the least that can be added takes {takes}")

    def _starved(self, maker: Maker, ask: Ask, slack: _Slack) -> Obstacle | None:
        """The equipment or the tanks for which the line waits, if they are busy."""
        if shared := self._equipment_full(maker, ask):
            return shared
        tight = self.tight_stage(maker, ask)
        if tight is None or tight.cause != ShortfallCause.TANK_FULL:
            return None
        waits = duration(slack.tally["waiting"])
        return tight._replace(text=f"{tight.text}, while {maker.line.id} waits {waits} for lots")

    def _crew_full(self, maker: Maker, ask: Ask, more: Addition) -> Obstacle | None:
        """Equipment that the line's fills need, and that is taken while the line is idle."""
        line, slack = maker.line, self._slack(maker.line, ask)
        needs = max(
            self._enough(ask, more, slack), 0.0 if self._fill_may_run_on(ask) else more.size / more.speed
        )
        for index in () if self._indexed.periods[ask.period].sized_only else line.fill_equipment:
            if (free := self._crew_free(index, line.index, self._start(line, ask), ask.until)) < needs - 1e-6:
                crew, idle = self._indexed.equipment[index].id, slack.tally["idle"]
                taken = f"{number(idle - free, 1)} of the {duration(idle)} in which {line.id} is idle"
                return Obstacle(ShortfallCause.TANK_FULL, f"{crew} is at work elsewhere for {taken}", (crew,))
        return None

    def _crew_free_of(self, equipment: int, line: int, start: float, end: float) -> float:
        stretches = self._time_use.stretches(self._indexed.lines[line], start, max(start, end))
        return sum(
            self._time_use.equipment[equipment].free(*s[:2]) for s in stretches if s.activity == "idle"
        )

    def _tank_idle(self, tank: IndexedResource, maker: Maker, ask: Ask, more: Addition) -> list[float]:
        # Time after this is of no use to a lot that must still be filled.
        last = ask.until - (more.lot / more.speed - more.drain(maker.line) if more.new_lot else 0.0)
        return self._slack(tank, ask._replace(until=last)).idle_by_shift

    def _tanks_full(
        self, maker: Maker, ask: Ask, more: Addition, on_tanks: list[tuple[IndexedResource, Added]]
    ) -> Obstacle | None:
        if not on_tanks:
            return None
        hold = more.hold(ask.product, maker.line)
        roomy = any(self.tank_has_time(tank, maker, ask, more, added) for tank, added in on_tanks)
        free = sum(sum(self._tank_idle(tank, maker, ask, more)) for tank, _ in on_tanks)
        tallies = [self._slack(tank, ask).tally for tank in maker.tanks]
        lots = math.ceil(ask.size / maker.alone.high - 1e-9)
        if roomy and free >= min(_FULL * sum(tally.open for tally in tallies), lots * hold):
            return None
        text = _at_work(maker.tanks, _taken(tallies, ask))
        if not roomy:
            needs = duration(hold + min(added.minutes for _, added in on_tanks))
            text += f", with no free {needs} in time for {'another lot' if more.new_lot else 'a larger lot'}"
        return Obstacle(ShortfallCause.TANK_FULL, text, ids(maker.tanks))

    def _equipment_full(self, maker: Maker, ask: Ask) -> Obstacle | None:
        """Equipment that each of the tanks needs for a prep, and that has no time for one more."""
        indexed, product = self._indexed, ask.product
        if not maker.tanks or not maker.tanks[0].prep_equipment:
            return None
        start, prep = (
            min(self._start(tank, ask) for tank in maker.tanks),
            product.prep_minutes(maker.alone.low),
        )
        for index in sorted(set.intersection(*(set(tank.prep_equipment) for tank in maker.tanks))):
            equipment = indexed.equipment[index]
            users = [
                resource.index
                for resource in indexed.resources
                if index in resource.prep_equipment
                or index in resource.changeover_equipment
                or index in resource.cleaning_equipment
            ]
            capacity = equipment.units * max(
                self._slack_between(user, start, ask.until).open for user in users
            )
            used = self._time_use.equipment[index].used(start, max(start, ask.until))
            # The last lot's fill must follow its prep inside the period, so the equipment loses that time.
            fill = maker.alone.low / maker.line.speed(product.index, ask.period)
            if capacity and used and capacity - used < prep + product.rest + fill:
                share = percent(min(1.0, used / capacity))
                text = (
                    f"{equipment.id} is full: in use {share} of the time, and a prep takes {duration(prep)}"
                )
                return Obstacle(ShortfallCause.TANK_FULL, text, (equipment.id,))
        return None


def ids(resources: list[IndexedResource]) -> tuple[str, ...]:
    """For an obstacle's `resources`."""
    return tuple(resource.id for resource in resources)


def _taken(tallies: list[Tally], ask: Ask) -> float:
    """The load of some tanks. Where the recipe must rest, a tank that waits is at work too."""
    working = sum(tally.open for tally in tallies)
    if ask.product.rest and working:
        return 1 - sum(tally["idle"] for tally in tallies) / working
    return load(tallies)


def _at_work(resources: list[IndexedResource], share: float) -> str:
    verb = "is" if len(resources) == 1 else "are"
    return f"{listing(ids(resources))} {verb} at work {percent(share)} of the time"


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
