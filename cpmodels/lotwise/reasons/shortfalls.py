"""What is late, and the cause that the plan and the plant's data support."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.schedule import Schedule, ScheduleStatus, Shortfall, ShortfallCause
from lotwise.reasons.limits import Limits, Maker, Obstacle, joined
from lotwise.reasons.room import Room, Rooms
from lotwise.reasons.spare_time import Ask
from lotwise.reasons.time_use import TimeUse
from lotwise.reasons.wording import count, duration, listing, moment, number
from lotwise.rules.lateness import lateness_cost, supplies_of
from lotwise.rules.stock import Balance, stock_cost

# Less than this is rounding in a solver, and no lot could make it up.
LEAST_SHORTFALL = 0.005


class Shortfalls:
    """A plan's shortfalls, by product and then by period, each with its reason."""

    def __init__(
        self, indexed: IndexedProblem, schedule: Schedule, ledger: list[list[Balance]], time_use: TimeUse
    ) -> None:
        self._indexed, self._ledger, self._status = indexed, ledger, schedule.status
        self._limits = Limits(indexed)
        self._rooms = Rooms(indexed, schedule, time_use, self._limits)
        self._stored = [
            sum(max(0.0, rows[period.index].stock) for rows in ledger) for period in indexed.periods
        ]
        self._found: dict[tuple[int, float], tuple[list[Maker], list[Room]]] = {}
        self._supplies = supplies_of(indexed, schedule)
        self._stock_change = functools.lru_cache(maxsize=64)(self._stock_change_of)
        self._stock_caps: list[float] = []
        self._latest: tuple[int, list[Room]] | None = None
        self._looked_until = 0

    def __iter__(self) -> Iterator[Shortfall]:
        for product, balances in zip(self._indexed.products, self._ledger, strict=True):
            self._found, self._latest, self._looked_until = {}, None, 0
            self._stock_caps = product.stock_caps()
            for period, balance in zip(self._indexed.periods, balances, strict=True):
                if balance.short < LEAST_SHORTFALL:
                    continue
                lost = balance.short if product.loses_sales else 0.0
                inside = balance.short > lost - balance.stock + LEAST_SHORTFALL
                until = min(balance.short_minute, period.end) if inside else period.end
                cause, text, resources = self._why(Ask(product, balance.short, period.index, until))
                yield Shortfall(
                    product=product.id,
                    period=period.id,
                    quantity=balance.short,
                    cause=cause,
                    message=f"{text[0].upper()}{text[1:]}.",
                    resources=resources,
                )

    def _why(self, ask: Ask) -> Obstacle:
        if not self._limits.makers(ask.product):
            return self._limits.no_line(ask.product)
        blocked, rooms = [], []
        for way in self._ways(ask):
            if obstacles := self._tried(ask, way):
                blocked.append(obstacles)
                continue
            rooms.append(way)
            # One line with room settles it, unless the plan is proven to have no use for any of them.
            if self._status != ScheduleStatus.OPTIMAL:
                break
        if rooms:
            return self._unexplained(ask, rooms)
        # Where one limit alone blocks a line, lifting it helps. Else all of a line's limits are named.
        alone = [found[0] for found in blocked if len(found) == 1]
        if all(obstacle.cause == ShortfallCause.CHEAPER_LATE for obstacle in alone):
            alone = [_together(found) for found in blocked if len(found) > 1] + alone
        cause, text, resources = joined(alone)
        text = f"{self._when(ask)} {text}"
        if cause != ShortfallCause.CHEAPER_LATE and (earlier := self._why_not_earlier(ask)):
            text = f"{text}. {earlier.text}"
            cause = earlier.cause if earlier.cause == ShortfallCause.STORAGE_FULL else cause
        return Obstacle(cause, text, resources)

    def _ways(self, ask: Ask) -> Iterator[Room]:
        """One for each line that can make the product, the idlest first."""
        key = ask.period, ask.until
        if key not in self._found:
            makers = self._limits.makers(ask.product)
            self._found[key] = sorted(makers, key=lambda maker: -self._rooms.time.idle(maker.line, *key)), []
        makers, ways = self._found[key]
        yield from ways
        for maker in makers[len(ways) :]:
            ways.append(self._rooms.on(maker, ask))
            yield ways[-1]

    def _when(self, ask: Ask) -> str:
        period = self._indexed.periods[ask.period]
        if ask.until >= period.end:
            return f"in {period.id},"
        return f"it is short at {moment(self._indexed, ask.until)}. In {period.id} until then,"

    def _tried(self, ask: Ask, room: Room) -> list[Obstacle]:
        """All that keeps the addition off one line. If it would not pay even without them, only that."""
        if too_dear := self._too_dear(ask, room):
            absolute = [o for o in room.obstacles if o.cause == ShortfallCause.LOT_FITS_NO_SHIFT]
            return [*absolute, too_dear]
        units = room.least / ask.product.unit
        if barrier := self._stock_barrier(ask.product, ask.period, units):
            least = f"the least that can be added is {count(units, 'unit')}"
            return [*room.obstacles, barrier._replace(text=f"{least}, and {barrier.text}")]
        return room.obstacles

    def _too_dear(self, ask: Ask, room: Room) -> Obstacle | None:
        product, lots = ask.product, room.maker.alone
        if product.backlog_cost is None or self._breaks_service(product):
            return None
        sizes = {max(room.least, size) for size in (0.0, lots.floor(ask.size), lots.ceil(ask.size))}
        offers = [
            (*self._price(ask, room, size / product.unit), size / product.unit) for size in sorted(sizes)
        ]
        spent, saved, units = min(offers, key=lambda offer: offer[0] - offer[1])
        # Where being late is free, a limit that stands in the way says more.
        if spent < saved - 1e-9 or (room.obstacles and not saved):
            return None
        line = room.maker.line.id
        text = (
            f"making {count(units, 'unit')} more on {line} would cost at least {number(spent)} and save only "
            f"{number(saved)} {'in lost sales' if product.loses_sales else 'for being late'}"
        )
        return Obstacle(ShortfallCause.CHEAPER_LATE, text, (line,))

    def _breaks_service(self, product: IndexedProduct) -> bool:
        """No price excuses a shortfall then."""
        balances = self._ledger[product.index]
        at_end = -balances[-1].stock if product.no_backlog_at_end else 0.0
        late = sum(balance.late for balance in balances) if product.on_time_share else 0.0
        return max(at_end, late - product.most_late) > LEAST_SHORTFALL

    def _price(self, ask: Ask, room: Room, units: float) -> tuple[float, float]:
        """What these units would cost on a line, and what they would save."""
        product, line, period = ask.product, room.maker.line, self._indexed.periods[ask.period]
        held, saved, added = self._stock_change(product.index, ask.period, units)
        spent = room.setup_cost + held + (units * line.rates[product.index].unit_cost if added else 0.0)
        if product.late_orders:
            supplies = self._supplies.get(product.id, [])
            soonest = lateness_cost(self._indexed, product, [*supplies, (period.start, units)])
            saved += lateness_cost(self._indexed, product, supplies) - soonest
        if period.overtime_cost and ask.until >= period.end and not room.obstacles:
            regular = self._rooms.time.idle(line, ask.period, line.overtime_start(period))
            minutes = room.setup_minutes + units * product.unit / line.speed(product.index, ask.period)
            spent += period.overtime_cost * min(max(0.0, minutes - regular), room.idle - regular)
        return spent, saved

    def _stock_change_of(self, index: int, period: int, units: float) -> tuple[float, float, bool]:
        """What more units cost to hold and save while the product is short, and whether its total grows.

        It does not where the plan makes them later anyway.
        """
        product, balances = self._indexed.products[index], self._ledger[index]
        if product.loses_sales:
            return (*_lost_sales_change(product, balances, period, units), True)
        held = saved = 0.0
        for place, now in enumerate(balances[period:], period):
            if now.short < LEAST_SHORTFALL:
                return held, saved, False
            if now.stock + units <= 0 and not product.safety[place]:
                saved += units * (product.backlog_cost or 0.0)
                continue
            better = now._replace(stock=now.stock + units, short=max(0.0, now.short - units))
            before, after = stock_cost(product, place, now), stock_cost(product, place, better)
            held += after.holding - before.holding
            saved += before.backlog + before.safety_stock - after.backlog - after.safety_stock
        return held, saved, balances[-1].stock < 0

    def _stock_barrier(self, product: IndexedProduct, index: int, units: float) -> Obstacle | None:
        """What keeps that many more units out of stock at a period's end."""
        indexed, balance = self._indexed, self._ledger[product.index][index]
        stock, units = balance.stock, max(0.0, units - balance.short) if product.loses_sales else units
        added, period = max(0.0, stock + units) - max(0.0, stock), indexed.periods[index].id
        if added > max(0.0, indexed.storage - self._stored[index]) + 1e-6:
            held = f"{number(self._stored[index])} of {count(indexed.storage, 'unit')}"
            text = f"storage already holds {held} at the end of {period}"
            return Obstacle(ShortfallCause.STORAGE_FULL, text)
        if added and stock + units > self._stock_caps[index] + 1e-6:
            text = (
                f"shelf life allows {count(self._stock_caps[index], 'unit')} in stock at the end of {period}"
            )
            return Obstacle(ShortfallCause.STORAGE_FULL, text)
        return None

    def _why_not_earlier(self, ask: Ask) -> Obstacle | None:
        """A sentence on the latest earlier period in which a line has room."""
        if not ask.period:
            return None
        if (latest := self._latest_room(ask)) is None:
            return Obstacle(ShortfallCause.UNSPECIFIED, "No earlier period has room either")
        product, (index, rooms) = ask.product, latest
        room = max(rooms, key=lambda room: room.idle)
        has = f"In {self._indexed.periods[index].id}, {room.maker.line.id} is idle for {duration(room.idle)}"
        least = min(room.least for room in rooms) / product.unit
        for held in range(index, ask.period):
            if barrier := self._stock_barrier(product, held, least):
                return barrier._replace(text=f"{has}, but {barrier.text}")
        holding = sum(product.holding[index : ask.period])
        late = math.inf if product.short_cost is None else product.short_cost
        if holding >= late and self._ledger[product.index][index].short < LEAST_SHORTFALL:
            has += f", but a unit costs {number(holding)} to hold from then and {number(late)} to "
            has += "lose" if product.loses_sales else "be late"
        elif self._status == ScheduleStatus.OPTIMAL:
            has += ", but no plan that makes it then is cheaper"
        elif self._status == ScheduleStatus.FEASIBLE:
            has += ", which a longer search may use"
        return Obstacle(ShortfallCause.UNSPECIFIED, has)

    def _latest_room(self, ask: Ask) -> tuple[int, list[Room]] | None:
        """A product's shortfalls come in order of time, so each period is looked at once."""
        for index in reversed(range(self._looked_until, ask.period)):
            ways = self._ways(Ask(ask.product, ask.units, index, self._indexed.periods[index].end))
            if rooms := [way for way in ways if not way.obstacles]:
                self._latest = index, rooms
                break
        self._looked_until = ask.period
        return self._latest

    def _unexplained(self, ask: Ask, rooms: list[Room]) -> Obstacle:
        """There seems to be time, and using it seems to pay."""
        rooms = sorted(rooms, key=lambda room: -room.idle)
        idle = listing([f"{room.maker.line.id} is idle for {duration(room.idle)}" for room in rooms[:2]])
        text, lines = f"{self._when(ask)} {idle}", tuple(room.maker.line.id for room in rooms)
        if self._status == ScheduleStatus.FEASIBLE:
            text += ". This plan is not proven optimal, so more search may do better"
            return Obstacle(ShortfallCause.SEARCH_TIME, text, lines)
        if self._status != ScheduleStatus.OPTIMAL:
            text += ", and nothing in the data explains the delay"
            return Obstacle(ShortfallCause.UNSPECIFIED, text, lines)
        text += ", but the plan is proven optimal"
        tight = [self._rooms.time.tight_stage(room.maker, ask) for room in rooms]
        if all(tight):
            cause, why, resources = joined([obstacle for obstacle in tight if obstacle])
            return Obstacle(cause, f"{text}: {why}, and no cheaper plan uses the rest", resources)
        if rules := self._limits.timing_rules(ask.product, [room.maker for room in rooms], ask.period):
            text += f": with {listing(rules)}, no cheaper plan uses that time"
            return Obstacle(ShortfallCause.OTHER_RULE, text, lines)
        return Obstacle(ShortfallCause.CHEAPER_LATE, f"{text}: no plan that uses that time is cheaper", lines)


def _lost_sales_change(
    product: IndexedProduct, balances: list[Balance], period: int, units: float
) -> tuple[float, float]:
    """What more units cost to hold, and what they save, until lost sales have taken them all."""
    held = saved = 0.0
    for place, now in enumerate(balances[period:], period):
        sold = min(units, now.short)
        units -= sold
        better = now._replace(stock=now.stock + units, short=now.short - sold)
        before, after = stock_cost(product, place, now), stock_cost(product, place, better)
        held += after.holding - before.holding
        saved += before.lost_sales + before.safety_stock - after.lost_sales - after.safety_stock
        if not units:
            break
    return held, saved


def _together(obstacles: list[Obstacle]) -> Obstacle:
    """The limits of one line that would all have to be lifted, under the cause of the first."""
    text = ", and ".join(obstacle.text for obstacle in obstacles)
    names = dict.fromkeys(name for obstacle in obstacles for name in obstacle.resources)
    return Obstacle(obstacles[0].cause, f"{text}, so lifting only one of these would not help", tuple(names))
