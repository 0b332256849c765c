"""What keeps a product from being made whatever the plan. Shortfalls and conflicts both cite these."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import ShortfallCause
from lotwise.reasons.wording import duration, listing, number
from lotwise.rules.lot_limits import LotRange, grain_of, lot_range

# Above the checker's tolerance, so that what is called too long here is too long for the checker as well.
MARGIN_MINUTES = 0.005


class Obstacle(NamedTuple):
    cause: ShortfallCause
    text: str
    """A clause: no capital of its own and no full stop."""
    resources: tuple[str, ...] = ()


class Maker(NamedTuple):
    """A line that can make a product, with the tanks that can prepare its least lot."""

    line: IndexedResource
    tanks: list[IndexedResource]
    lots: LotRange
    speed: float

    @property
    def least_fill(self) -> float:
        return self.lots.low / self.speed


class Limits:
    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed = indexed
        self._makers: dict[int, list[Maker]] = {}
        self._longest = functools.cache(self._longest_window)

    def makers(self, product: IndexedProduct) -> list[Maker]:
        if product.index not in self._makers:
            indexed, makers = self._indexed, []
            for line in indexed.lines:
                if lots := lot_range(indexed, line, product):
                    tanks = [indexed.resources[index] for index in line.partners]
                    tanks = [tank for tank in tanks if tank.capacity >= lots.low - 1e-6]
                    makers.append(Maker(line, tanks, lots, line.rates[product.index].speed))
            self._makers[product.index] = makers
        return self._makers[product.index]

    def no_line(self, product: IndexedProduct) -> Obstacle:
        """For a product without makers."""
        lines = [line for line in self._indexed.lines if product.index in line.rates]
        names = tuple(line.id for line in lines)
        least = LotRange(0, 0, grain_of(product))
        size = max(least.ceil(product.min_lot), least.grain)
        if not lines:
            why = "none has a speed for it"
        elif size > product.max_lot:
            why = (
                f"its lots are multiples of {number(least.grain)}, and none of those lies between "
                f"{number(product.min_lot)} and {number(product.max_lot)}"
            )
        elif not product.prep:
            why = f"tanks feed {listing(names)}, and it has no recipe with a prep time"
        else:
            tanks = [self._indexed.resources[index] for line in lines for index in line.partners]
            largest = max((tank.capacity for tank in tanks), default=product.max_lot)
            why = (
                f"its least lot is {number(size)}, and the largest tank that feeds {listing(names)} "
                f"holds {number(largest)}"
            )
        return Obstacle(ShortfallCause.NO_LINE, f"no line can make {product.id}: {why}", names)

    def misfit(self, product: IndexedProduct, maker: Maker, index: int) -> Obstacle | None:
        """Why not even the least lot fits this period on this line, if it does not."""
        period, line = self._indexed.periods[index], maker.line
        if period.sized_only:
            return None
        longest, fill = self._longest(line.index, index), maker.least_fill
        lot, cause = f"the least lot of {product.id}", ShortfallCause.LOT_FITS_NO_SHIFT
        if not longest:
            return Obstacle(cause, f"{line.id} has no working time", (line.id,))
        if fill > longest + MARGIN_MINUTES:
            text = (
                f"{lot} takes {duration(fill)} to fill on {line.id}, whose longest stretch of working time "
                f"is {duration(longest)}"
            )
            return Obstacle(cause, text, (line.id,))
        if fill > line.clock_minutes + MARGIN_MINUTES:
            text = (
                f"{lot} takes {duration(fill)} to fill on {line.id}, which must be cleaned after "
                f"{duration(line.clock_minutes)}"
            )
            return Obstacle(ShortfallCause.OTHER_RULE, text, (line.id,))
        if not maker.tanks:
            return None
        hold = product.prep + line.drain_minutes(product.index, maker.lots.low)
        longest = max(self._longest(tank.index, index) for tank in maker.tanks)
        clock = max(tank.clock_minutes for tank in maker.tanks)
        if hold > min(longest, clock) + MARGIN_MINUTES:
            names = tuple(tank.id for tank in maker.tanks)
            held = f"{lot} holds its tank for {duration(hold)}, and"
            if hold > longest + MARGIN_MINUTES:
                text = (
                    f"{held} the longest stretch of working time on {listing(names)} is {duration(longest)}"
                )
                return Obstacle(cause, text, names)
            text = f"{held} {listing(names)} must be cleaned after at most {duration(clock)}"
            return Obstacle(ShortfallCause.OTHER_RULE, text, names)
        if product.prep + fill > period.end - period.start + MARGIN_MINUTES:
            text = (
                f"{lot} takes {duration(product.prep + fill)} to prepare and fill on {line.id}, and the "
                f"period has {duration(period.end - period.start)}"
            )
            return Obstacle(cause, text, (line.id,))
        return None

    def timing_rules(self, product: IndexedProduct, makers: list[Maker], index: int) -> list[str]:
        """The rules that tie down when these lines and their tanks can take a lot in a period."""
        indexed, period = self._indexed, self._indexed.periods[index]
        used = {r.index: r for maker in makers for r in (maker.line, *maker.tanks)}.values()
        whole = period.end - period.start - 1e-6
        rules = {
            "the frozen zone": indexed.frozen_until > period.start,
            "the pinned lots": any(pin.period == index for pin in indexed.pins),
            "the breaks in working time": any(self._longest(r.index, index) < whole for r in used),
            "the periodic cleanings": any(r.cleaning for r in used),
            "the clean hold": any(r.clean_hold < math.inf for r in used),
            "the limit on waiting in a tank": product.max_wait < math.inf and any(m.tanks for m in makers),
            "the shared equipment": any(
                r.prep_equipment or r.changeover_equipment or r.cleaning_equipment for r in used
            ),
        }
        return [rule for rule, applies in rules.items() if applies]

    def _longest_window(self, resource: int, index: int) -> float:
        period = self._indexed.periods[index]
        windows = self._indexed.resources[resource].windows(period.start, period.end)
        return max((end - start for start, end in windows), default=0.0)


def joined(obstacles: list[Obstacle], most: int = 3) -> Obstacle:
    """The obstacles of several lines as one, under the cause that most of them have."""
    # A full line says more than one that cannot take the lot at all: more time there would help.
    rank = {ShortfallCause.LINE_FULL: 0, ShortfallCause.TANK_FULL: 0}
    causes = [obstacle.cause for obstacle in obstacles]
    cause = min(dict.fromkeys(causes), key=lambda cause: (rank.get(cause, 1), -causes.count(cause)))
    texts = list(dict.fromkeys(o.text for o in sorted(obstacles, key=lambda o: o.cause != cause)))
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1} more lines have no room for it either"]
    names = dict.fromkeys(name for obstacle in obstacles for name in obstacle.resources)
    return Obstacle(cause, "; ".join(texts), tuple(names))
