"""Whether a plan leaves room for more of a product on a line, and every limit that stands in the way."""

from __future__ import annotations

import math
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedResource
from lotwise.domain.schedule import Schedule, ShortfallCause
from lotwise.reasons.limits import MARGIN_MINUTES, Limits, Maker, Obstacle
from lotwise.reasons.setups import Added, Setups
from lotwise.reasons.spare_materials import SpareMaterials
from lotwise.reasons.spare_time import Addition, Ask, SpareTime, ids
from lotwise.reasons.time_use import TimeUse
from lotwise.reasons.wording import count, duration, listing


class Room(NamedTuple):
    """The least that can be added on a line, and what that takes."""

    maker: Maker
    idle: float
    least: float
    """The least size that can be added."""
    setup_minutes: float
    setup_cost: float
    obstacles: list[Obstacle]
    """All that would have to be lifted first. None of them: there is room."""


class Rooms:
    """Tries the least addition to one plan. A limit that stops it is noted, and the try goes on."""

    def __init__(
        self, indexed: IndexedProblem, schedule: Schedule, time_use: TimeUse, limits: Limits
    ) -> None:
        self._indexed, self._limits = indexed, limits
        self.time = SpareTime(indexed, time_use)
        self._materials = SpareMaterials(indexed, schedule)
        self._setups = Setups(indexed, time_use)
        self._volumes = {(volume.line, volume.period, volume.product) for volume in schedule.volumes}

    def on(self, maker: Maker, ask: Ask) -> Room:
        """The addition on one line."""
        line, product, period = maker.line, ask.product, self._indexed.periods[ask.period]
        smallest = self._setups.smallest.get((line.index, ask.period, product.index))
        running = smallest is not None or (line.id, period.id, product.id) in self._volumes
        more = _least_addition(maker, ask, running, smallest)
        on_line = self._added(line, ask, more, more.size / more.speed)
        hold = more.hold(product, line)
        tried = [(tank, self._added(tank, ask, more, hold) if hold else Added()) for tank in maker.tanks]
        on_tanks = [(tank, added) for tank, added in tried if added is not None]
        minutes = on_line.minutes if on_line else 0.0
        no_time = self._limits.misfit(product, maker, ask.period) or self._no_time(
            maker, ask, more, minutes, on_tanks
        )
        obstacles = [no_time, self._capped(maker, ask, running, more)]
        if on_line is None or (tried and not on_tanks):
            obstacles.append(_forbidden([line] if on_line is None else maker.tanks, ask))
        if product.uses or product.recipe_uses:
            later, lacking = self._with_materials(maker, ask, more)
            if lacking and max(later.prep_from, later.fill_from) > ask.until:
                obstacles.insert(0, lacking)
            elif lacking and not no_time and self._no_time(maker, later, more, minutes, on_tanks):
                obstacles.insert(0, lacking._replace(text=f"{lacking.text}, which leaves {line.id} no time"))
        roomy = [added for tank, added in on_tanks if self.time.tank_has_time(tank, maker, ask, more, added)]
        tank_cost = min((added.cost for added in roomy or [added for _, added in on_tanks]), default=0.0)
        cost = tank_cost + (on_line.cost if on_line else 0.0)
        idle = self.time.idle(line, ask.period, ask.until)
        return Room(maker, idle, more.size, minutes, cost, [obstacle for obstacle in obstacles if obstacle])

    def _no_time(
        self,
        maker: Maker,
        ask: Ask,
        more: Addition,
        setup: float,
        on_tanks: list[tuple[IndexedResource, Added]],
    ) -> Obstacle | None:
        return self._too_soon(maker, ask) or self.time.lacking(maker, ask, more, setup, on_tanks)

    def _with_materials(self, maker: Maker, ask: Ask, more: Addition) -> tuple[Ask, Obstacle | None]:
        """The ask with the minutes from which its materials are spare, and the one that comes last."""
        product = ask.product
        prep_from, for_prep = self._materials.since(product.recipe_uses, more.size)
        fill_from, for_fill = self._materials.since(product.uses, more.size / product.unit)
        if self._indexed.periods[ask.period].sized_only and max(prep_from, fill_from) <= ask.until:
            return ask, None
        ready = prep_from + (
            product.prep_minutes(more.lot) + product.rest if maker.tanks and for_prep else 0.0
        )
        later = ask._replace(prep_from=prep_from, fill_from=max(ready, fill_from))
        return later, for_prep if ready > fill_from else for_fill

    def _added(self, resource: IndexedResource, ask: Ask, more: Addition, minutes: float) -> Added | None:
        """The changeovers, or else the periodic cleaning, that so many more minutes of work bring."""
        added = self._setups.changeovers(resource, ask.product.index, ask.period) if more.new_lot else Added()
        if added is None or added.minutes:
            return added
        cleaning = self._setups.cleaning(resource, ask.period, ask.until, minutes)
        return Added(cleaning.minutes, added.cost + cleaning.cost)

    def _too_soon(self, maker: Maker, ask: Ask) -> Obstacle | None:
        indexed, period, product = self._indexed, self._indexed.periods[ask.period], ask.product
        lead = fill = 0.0
        if maker.tanks and not period.sized_only:
            lead = product.prep_minutes(maker.alone.low) + product.rest
        # Under a steady draw a lot counts from the start of its fill.
        if not period.sized_only and ask.period not in product.drawn:
            fill = maker.alone.low / maker.line.speed(product.index, ask.period)
        fill_opens = 0.0 if indexed.continuous else period.start
        prep_opens = 0.0 if any(tank.holds_over for tank in maker.tanks) else fill_opens

        def in_time(frozen: float) -> bool:
            start = max(max(prep_opens, frozen, ask.prep_from) + lead, fill_opens, ask.fill_from)
            return max(fill_opens, frozen) < ask.until and start + fill <= ask.until + MARGIN_MINUTES

        if in_time(indexed.frozen_until):
            return None
        if in_time(0.0):
            return Obstacle(
                ShortfallCause.OTHER_RULE, f"the plan is frozen until minute {indexed.frozen_until:,.0f}"
            )
        if ask.until <= 0:
            return Obstacle(ShortfallCause.OTHER_RULE, "no lot can be ready, as the horizon only starts")
        takes = duration(lead + fill)
        text = f"{maker.line.id} needs {takes} for a least lot, more than the period has until then"
        return Obstacle(ShortfallCause.OTHER_RULE, text, (maker.line.id,))

    def _capped(self, maker: Maker, ask: Ask, running: bool, more: Addition) -> Obstacle | None:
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
            return Obstacle(ShortfallCause.TANK_FULL, listing(caps), ids(maker.tanks))
        return None


def _least_addition(maker: Maker, ask: Ask, running: bool, smallest: float | None) -> Addition:
    """`smallest` is the product's smallest batch on the line. A volume has none, and can always grow."""
    lots, speed = maker.alone, maker.line.speed(ask.product.index, ask.period)
    step = lots.grain or min(ask.size, lots.low)
    if running and (
        smallest is None or _may_grow_to(maker, ask, Addition(step, smallest + step, True, speed))
    ):
        return Addition(step, step, False, speed)
    run = 0.0 if running else lots.ceil(maker.line.rates[ask.product.index].min_run)
    return Addition(max(lots.low, run), lots.low, True, speed)


def _may_grow_to(maker: Maker, ask: Ask, grown: Addition) -> bool:
    """Whether a lot so large keeps to its limits and to the cleaning clocks."""
    largest = min(maker.alone.high, maker.line.clock_minutes * grown.speed)
    clock = max((tank.clock_minutes for tank in maker.tanks), default=math.inf)
    return grown.lot < largest + 1e-6 and grown.hold(ask.product, maker.line) <= clock + 1e-6


def _forbidden(resources: list[IndexedResource], ask: Ask) -> Obstacle:
    leads = f"each changeover that would lead to {ask.product.id} or back is forbidden"
    return Obstacle(ShortfallCause.OTHER_RULE, f"on {listing(ids(resources))} {leads}", ids(resources))
