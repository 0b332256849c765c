"""What keeps a product from being made whatever the plan. Shortfalls and conflicts both cite these."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import ShortfallCause
from lotwise.reasons.wording import duration, listing, number
from lotwise.rules.lot_limits import LotRange, any_lot_range, grain_of, lot_range, tanks_for

# Above the checker's tolerance, so that what is called too long here is too long for the checker as well.
MARGIN_MINUTES = 0.005


class Obstacle(NamedTuple):
    """What stands in the way of making more."""

    cause: ShortfallCause
    text: str
    """A clause: no capital of its own and no full stop."""
    resources: tuple[str, ...] = ()


class Maker(NamedTuple):
    """A line that can make a product, with the tanks that can prepare its least lot."""

    line: IndexedResource
    tanks: list[IndexedResource]
    lots: LotRange
    """Holds every lot, also the parts of shared and opening batches."""
    alone: LotRange
    """The lots that are a batch by themselves; `lots` if there are none."""


class Limits:
    """What a plant can make at all, and in each period."""

    def __init__(self, indexed: IndexedProblem) -> None:
        self._indexed = indexed
        self._makers: dict[int, list[Maker]] = {}
        self._longest = functools.cache(self._longest_window)

    def makers(self, product: IndexedProduct) -> list[Maker]:
        """The lines that can make a product."""
        if product.index not in self._makers:
            indexed, makers = self._indexed, []
            for line in indexed.lines:
                if lots := any_lot_range(indexed, line, product):
                    least = (
                        lots.low if _opens_with(line, product, indexed) else max(lots.low, product.min_lot)
                    )
                    tanks = [
                        tank for tank in tanks_for(indexed, line, product) if tank.capacity >= least - 1e-6
                    ]
                    makers.append(Maker(line, tanks, lots, lot_range(indexed, line, product) or lots))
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
        elif not product.has_prep:
            why = f"tanks feed {listing(names)}, and it has no recipe with a prep time"
        elif not (tanks := [tank for line in lines for tank in tanks_for(self._indexed, line, product)]):
            why = f"no tank that feeds {listing(names)} may hold its recipe, {product.recipe_id}"
        elif roomy := [tank for tank in tanks if tank.capacity >= size]:
            why = (
                f"no lot that its recipe allows lies between the least lot and the capacity of "
                f"{listing([tank.id for tank in roomy])}"
            )
        else:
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
        longest, fill = self._longest(line.index, index), maker.lots.low / line.speed(product.index, index)
        lot, cause = f"the least lot of {product.id}", ShortfallCause.LOT_FITS_NO_SHIFT
        if not longest:
            return Obstacle(cause, f"{line.id} has no working time", (line.id,))
        if fill > longest + MARGIN_MINUTES:
            stretch = "working time" if line.pauses else "longest stretch of working time"
            text = (
                f"{lot} takes {duration(fill)} to fill on {line.id}, whose {stretch} is {duration(longest)}"
            )
            return Obstacle(cause, text, (line.id,))
        if fill > line.clock_minutes + MARGIN_MINUTES:
            text = (
                f"{lot} takes {duration(fill)} to fill on {line.id}, which must be cleaned after "
                f"{duration(line.clock_minutes)}"
            )
            return Obstacle(ShortfallCause.OTHER_RULE, text, (line.id,))
        if not maker.tanks or _opens_with(line, product, self._indexed):
            return None
        lead = product.prep_minutes(max(maker.lots.low, product.min_lot)) + product.rest
        hold = lead + max(0.0, maker.lots.low - line.buffer) / line.speed(product.index, index)
        held_over = any(tank.holds_over for tank in maker.tanks)
        longest = math.inf if held_over else max(self._longest(tank.index, index) for tank in maker.tanks)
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
        kept = held_over or self._indexed.continuous
        if lead + fill > (minutes := period.end - (0.0 if kept else period.start)) + MARGIN_MINUTES:
            has = "the horizon has until then" if kept and period.start else "the period has"
            takes = f"takes {duration(lead + fill)} to prepare and fill on {line.id}"
            text = f"{lot} {takes}, and {has} {duration(minutes)}"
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
            "the breaks in working time": any(
                r.working_minutes(period.start, period.end) < whole for r in used
            ),
            "the rest after prep": product.rest > 0 and any(m.tanks for m in makers),
            "the tanks' outlets": any(r.outlets for r in used),
            "the tanks' least lots": any(r.min_lot > product.min_lot for r in used),
            "the opening batches": any(r.opening_batch for r in used),
            "the periodic cleanings": any(r.cleaning for r in used),
            "the clean hold": any(r.clean_hold < math.inf for r in used),
            "the limit on waiting in a tank": product.max_wait < math.inf and any(m.tanks for m in makers),
            "the shared equipment": any(
                r.prep_equipment or r.changeover_equipment or r.cleaning_equipment or r.fill_equipment
                for r in used
            ),
        }
        return [rule for rule, applies in rules.items() if applies]

    def _longest_window(self, number: int, index: int) -> float:
        """The most minutes that one lot of this period can have on a tank or line."""
        resource, period = self._indexed.resources[number], self._indexed.periods[index]
        windows = resource.windows(0.0 if self._indexed.continuous else period.start, period.end)
        if resource.pauses:
            return sum(end - start for start, end in windows)
        # A fill ends in its period. A tank may have been left before that.
        opens = period.start - MARGIN_MINUTES if resource.is_line else 0.0
        return max((end - start for start, end in windows if end >= opens), default=0.0)


def _opens_with(line: IndexedResource, product: IndexedProduct, indexed: IndexedProblem) -> bool:
    """Whether a tank of the line holds the product's recipe at minute 0."""
    batches = (indexed.resources[index].opening_batch for index in line.partners)
    return any(batch and batch.recipe == product.recipe for batch in batches)


def joined(obstacles: list[Obstacle], most: int = 3) -> Obstacle:
    """The obstacles of several lines as one, under the cause that most of them have."""
    # A full line says more than one that cannot take the lot at all: more time there would help.
    rank = {ShortfallCause.LINE_FULL: 0, ShortfallCause.TANK_FULL: 0, ShortfallCause.NO_MATERIAL: 0}
    causes = [obstacle.cause for obstacle in obstacles]
    cause = min(dict.fromkeys(causes), key=lambda cause: (rank.get(cause, 1), -causes.count(cause)))
    texts = list(dict.fromkeys(o.text for o in sorted(obstacles, key=lambda o: o.cause != cause)))
    if len(texts) > most:
        texts[most - 1 :] = [f"{len(texts) - most + 1} more lines have no room for it either"]
    names = dict.fromkeys(name for obstacle in obstacles for name in obstacle.resources)
    return Obstacle(cause, "; ".join(texts), tuple(names))
