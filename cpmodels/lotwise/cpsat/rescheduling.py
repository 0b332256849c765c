"""Schedules one period of some lines afresh, with the rest of a plan fixed.

The solver is quick with given sizes and slow with free ones. So it first places the lots as they are
proposed, and then goes on from there with sizes and order free.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections import defaultdict
from collections.abc import Sequence

from lotwise.cpsat.descent import Settings
from lotwise.cpsat.grid import OffScale
from lotwise.cpsat.model import Model
from lotwise.cpsat.scope import Slot, useful_range
from lotwise.cpsat.surroundings import Surroundings
from lotwise.domain.indexed import NONE, IndexedProblem, IndexedResource, Interval
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.rules.lot_limits import LotRange

_STEPS = 1e8
_MOST_WAYS = 600
"""Slots times pairs of products. Beyond this, a slot makes only what it or a neighbour was proposed for."""

_Choices = list[tuple[dict[int, LotRange], PlannedLot | None]]
"""What each slot of a stretch may make, and the lot that is proposed for it."""


def reschedule(
    indexed: IndexedProblem,
    plan: Plan,
    *,
    period: int,
    lines: Sequence[int],
    wanted: list[list[tuple[int, float]]] | None,
    seconds: float,
    seed: int,
    workers: int = 1,
) -> Plan | None:
    """Returns a plan to be polished, or None if it finds none or, without `wanted`, no cheaper one.

    `wanted` holds the (product, size) of each line's lots in a good order, without the pinned ones. As much
    of that is made as fits, and no more. Without it the plan's own lots are the start, and cost decides.
    """
    settings = Settings(time.monotonic() + seconds, seed, workers)
    around = Surroundings(indexed, plan, period, lines)
    lots, totals = around.freed, defaultdict[tuple[int, int], float](float)
    if wanted is not None:
        lots = []
        for index, sizes in zip(lines, wanted, strict=True):
            lots += _spread(indexed.lines[index], period, around.gaps(index), sizes)
        for lot in lots:
            totals[lot.line, lot.product] += lot.size

    found, proposed, timed = None, lots, wanted is None
    with contextlib.suppress(OffScale, TimeoutError):
        for choose, share in ((_as_proposed, 0.6), (_freely, 1.0)):
            slots: dict[Slot, float] = {}
            for index, span in ((x, gap) for x in lines for gap in around.gaps(x)):
                line = indexed.lines[index]
                products = {lot.product for lot in proposed if lot.line == index}
                ranges = {p: useful_range(indexed, line, indexed.products[p], span) for p in sorted(products)}
                fitting = {product: sizes for product, sizes in ranges.items() if sizes}
                here = [
                    lot for lot in lots if lot.line == index and span[0] - 1e-4 <= lot.fill < span[1] - 1e-4
                ]
                slots |= _slots(
                    line, period, span, choose([x for x in here if x.product in fitting], fitting)
                )
            model = Model(indexed, around.scope(slots, totals), _STEPS, settings.share(share))
            if timed:
                model.start_from({})
            else:
                model.lean_to_hints()
            notch, before = model.least_setup_cost() / 2, model.descent.cost
            model.descent.run(coarsest=notch)
            if model.descent.cost < before - min(notch, 1e-5 * model.descent.cost):
                solution = model.read()
                found, timed = around.with_lots(solution.lots.values()), True
                lots = [lot for slot, lot in solution.lots.items() if not slot.fixed]
    return found


def _spread(
    line: IndexedResource, period: int, gaps: list[Interval], sizes: list[tuple[int, float]]
) -> list[PlannedLot]:
    """Rough times for lots, evenly over the working time. They settle each lot's place among pinned ones."""
    windows = [window for gap in gaps for window in line.windows(*gap)]
    minutes = [size / line.rates[product].speed for product, size in sizes]
    stretch = sum(end - start for start, end in windows) / (sum(minutes) or 1.0)
    lots = []
    for (product, size), own, done in zip(sizes, minutes, itertools.accumulate(minutes), strict=True):
        left = (done - own / 2) * stretch
        for start, end in windows:
            if left < end - start:
                fill = start + max(0.0, left - own / 2)
                lots.append(PlannedLot(product, period, line.index, NONE, size, fill, fill))
                break
            left -= end - start
    return lots


def _as_proposed(lots: list[PlannedLot], ranges: dict[int, LotRange]) -> _Choices:
    """Only the last lot of each run may change its size."""
    choices: _Choices = []
    for product, group in itertools.groupby(lots, lambda lot: lot.product):
        *given, last = group
        sizes = ranges[product]
        for lot in given:
            size = min(max(sizes.floor(lot.size), sizes.low), sizes.high)
            choices.append(({product: sizes._replace(low=size, high=size)}, lot))
        choices.append(({product: sizes}, last))
    return choices


def _freely(lots: list[PlannedLot], ranges: dict[int, LotRange]) -> _Choices:
    if (len(lots) + len(ranges) + 1) * len(ranges) ** 2 <= _MOST_WAYS:
        return [(ranges, lot) for lot in [*lots, *[None] * (len(ranges) + 1)] if ranges]
    choices: _Choices = []
    for place, lot in enumerate(lots):
        near = {other.product: ranges[other.product] for other in lots[max(0, place - 1) : place + 2]}
        choices.append((near, lot))
        if place + 1 == len(lots) or lots[place + 1].product != lot.product:
            choices.append((near, None))
    placed = {lot.product for lot in lots}
    return choices + [({product: sizes}, None) for product, sizes in ranges.items() if product not in placed]


def _slots(line: IndexedResource, period: int, span: Interval, choices: _Choices) -> dict[Slot, float]:
    """Each with the minute at which its fill is expected. Of slots that are alike, the first are used."""
    previous: Slot | None = None
    slots, minute = {}, span[0]
    for products, lot in choices:
        alike = previous and previous.products == products and (previous.hint or not lot)
        previous = Slot(
            line.index, period, products, line.partners, span, needs=previous if alike else None, hint=lot
        )
        minute = max(minute, lot.fill) if lot else minute
        slots[previous] = minute
    return slots
