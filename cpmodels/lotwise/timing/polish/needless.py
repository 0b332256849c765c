"""Lots that a plan may do without, and the plan without one."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem, IndexedResource
from lotwise.domain.tolerances import STOCK_TOLERANCE
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step


def needless_lots(indexed: IndexedProblem, plan: Plan) -> list[int]:
    """The places, least lot first, of the lots of at most one unit, of those that no period's end needs, and
    of those for which the other lots of their run have room."""
    made: dict[tuple[int, int], float] = defaultdict(float)
    for lot in plan.lots:
        made[lot.product, lot.period] += lot.size
    for (_, period, index), size in plan.volumes.items():
        made[index, period] += size
    spare: dict[int, list[float]] = {}
    """By product and period: the least stock above the safety stock, from there on."""
    for product in (indexed.products[index] for index in {lot.product for lot in plan.lots}):
        gains = [made[product.index, t] / product.unit - due for t, due in enumerate(product.demand)]
        for _, period, units in product.under_way:
            gains[period] += units
        stocks = zip(product.closing_stocks(gains), product.safety, strict=True)
        above = [stock - safety for stock, safety in stocks]
        spare[product.index] = list(itertools.accumulate(reversed(above), min))[::-1]
    places = set(_least_of_loose_runs(indexed, plan))
    for place, lot in enumerate(plan.lots):
        product = indexed.products[lot.product]
        most = max(0.0 if product.whole else 1.0, spare[lot.product][lot.period]) + STOCK_TOLERANCE
        if lot.size / product.unit <= most:
            places.add(place)
    return sorted((p for p in places if not plan.lots[p].pinned), key=lambda p: (plan.lots[p].size, p))


def _least_of_loose_runs(indexed: IndexedProblem, plan: Plan) -> Iterator[int]:
    by_line = sorted(enumerate(plan.lots), key=lambda row: row[1].line)
    for (_, _, index), group in itertools.groupby(
        by_line, lambda row: (row[1].line, row[1].period, row[1].product)
    ):
        run = sorted(group, key=lambda row: row[1].size)
        room = sum(
            min(
                indexed.products[index].max_lot,
                indexed.resources[lot.tank].capacity if lot.tank != NONE else math.inf,
            )
            - lot.size
            for _, lot in run[1:]
        )
        if room >= run[0][1].size - 1e-6:
            yield run[0][0]


def without(indexed: IndexedProblem, plan: Plan, place: int) -> Plan:
    """What follows the lot takes over its cleanings where it needs them. The result need not be valid."""
    lot, lots = plan.lots[place], [*plan.lots[:place], *plan.lots[place + 1 :]]
    on_line = [i for i, other in enumerate(lots) if other.line == lot.line]
    earlier, later = [i for i in on_line if i < place], [i for i in on_line if i >= place]
    if later:
        following, before = lots[later[0]], lots[earlier[-1]] if earlier else None
        steps = (*lot.line_steps, *following.line_steps)
        lots[later[0]] = following._replace(
            line_steps=_steps(indexed, indexed.lines[lot.line], before, following, steps, lot.fill)
        )
    mates = [
        i for i, x in enumerate(lots) if lot.batch != NONE and (x.tank, x.batch) == (lot.tank, lot.batch)
    ]
    if mates and mates[0] >= place:
        lots[mates[0]] = lots[mates[0]]._replace(tank_steps=lot.tank_steps, mixer_steps=lot.mixer_steps)
    elif lot.tank != NONE and not mates:
        _hand_over_tank(indexed, lots, lot)
    return Plan(lots, plan.volumes)


def _hand_over_tank(indexed: IndexedProblem, lots: list[PlannedLot], gone: PlannedLot) -> None:
    tank = indexed.resources[gone.tank]
    if found := _neighbours(lots, gone, [tank.index]):
        before, place = found
        steps = _steps(
            indexed, tank, before, lots[place], (*gone.tank_steps, *lots[place].tank_steps), gone.prep
        )
        lots[place] = lots[place]._replace(tank_steps=steps)
    for index in tank.prep_equipment:
        mixer = indexed.equipment[index].washing
        if mixer and (
            found := _neighbours(lots, gone, [t.index for t in indexed.tanks if index in t.prep_equipment])
        ):
            before, place = found
            following = lots[place]
            own = [step for i, step in (*gone.mixer_steps, *following.mixer_steps) if i == index]
            washes = [(index, step) for step in _steps(indexed, mixer, before, following, own, gone.prep)]
            others = [wash for wash in following.mixer_steps if wash[0] != index]
            lots[place] = following._replace(mixer_steps=(*others, *washes))


def _neighbours(
    lots: list[PlannedLot], gone: PlannedLot, tanks: list[int]
) -> tuple[PlannedLot | None, int] | None:
    """By their preps in these tanks: the lot before, and the place of the first one after, if any."""
    preps = sorted(
        (lot.prep, place)
        for place, lot in enumerate(lots)
        if lot.tank in tanks and lot.batch != OPENING_BATCH
    )
    before = [lots[place] for prep, place in preps if prep < gone.prep]
    return (before[-1] if before else None, preps[len(before)][1]) if len(before) < len(preps) else None


def _steps(
    indexed: IndexedProblem,
    resource: IndexedResource,
    before: PlannedLot | None,
    lot: PlannedLot,
    steps: Sequence[Step],
    free_from: float,
) -> tuple[Step, ...]:
    """The last periodic cleaning among `steps`, and the setup that is due, in an old one's place."""
    starts_up = resource.starts_up(lot.period) and (before is None or before.period != lot.period)
    last = before.product if before else resource.initial_product
    setup = resource.startup if starts_up else indexed.changeover(resource, last, lot.product)
    kept = [step for step in steps if step.kind == Kind.PERIODIC][-1:]
    if setup and setup.minutes:
        room = [s.start for s in steps if s.kind != Kind.PERIODIC and s.minutes >= setup.minutes]
        start = room[-1] if room else free_from
        if starts_up:
            start = max(start, indexed.periods[lot.period].start)
        kept.append(Step(Kind.STARTUP if starts_up else Kind.CHANGEOVER, start, setup.minutes))
    return tuple(sorted(kept, key=lambda step: step.start))
