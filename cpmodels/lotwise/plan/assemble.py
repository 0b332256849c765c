"""Between the search's `Plan` and the public `Schedule`."""

from __future__ import annotations

import bisect
from collections import defaultdict

from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.domain.schedule import Cleaning, CleaningKind, Lot, Schedule, Volume
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step


def to_schedule(indexed: IndexedProblem, plan: Plan) -> Schedule:
    """Its lots, cleanings and volumes, unchecked and unpriced."""
    span, lots, cleanings = indexed.timeline.span, [], []
    for number, lot in enumerate(plan.lots, 1):
        product, line = indexed.products[lot.product], indexed.lines[lot.line]
        tank = indexed.resources[lot.tank].id if lot.tank != NONE else ""
        lots.append(
            Lot(
                id=str(number),
                product=product.id,
                period=indexed.periods[lot.period].id,
                line=line.id,
                tank=tank,
                quantity=_quantity(lot.size / product.unit, product.whole),
                prep=span(_tidy(lot.prep), _tidy(lot.prep + product.prep)) if tank else None,
                fill=span(_tidy(lot.fill), _tidy(lot.fill + lot.size / line.rates[lot.product].speed)),
            )
        )
        for resource, steps in ((tank, lot.tank_steps), (line.id, lot.line_steps)):
            cleanings += [
                Cleaning(
                    resource=resource,
                    kind=CleaningKind[step.kind.name],
                    span=span(_tidy(step.start), _tidy(step.start + step.minutes)),
                )
                for step in steps
            ]
    volumes = [
        Volume(
            product=indexed.products[product].id,
            period=indexed.periods[period].id,
            line=indexed.lines[line].id,
            quantity=_quantity(size / indexed.products[product].unit, indexed.products[product].whole),
        )
        for (line, period, product), size in sorted(plan.volumes.items())
    ]
    cleanings.sort(key=lambda cleaning: cleaning.span.start)
    return Schedule(lots=tuple(lots), cleanings=tuple(cleanings), volumes=tuple(volumes))


def to_plan(indexed: IndexedProblem, schedule: Schedule) -> Plan:
    """Leaves out what this plant cannot make. The result need not keep the rules."""
    plan, pins = Plan(), {(pin.line, round(pin.fill, 3), pin.product) for pin in indexed.pins}
    for lot in sorted(schedule.lots, key=lambda lot: lot.fill.start):
        product, line = (
            indexed.product_index.get(lot.product, NONE),
            indexed.resource_index.get(lot.line, NONE),
        )
        period, start = indexed.period_of_start(lot.fill.start), lot.fill.start
        if line == NONE or product not in indexed.resources[line].rates or indexed.periods[period].sized_only:
            continue
        tank = indexed.resource_index.get(lot.tank, NONE)
        tank = tank if tank in indexed.lines[line].partners and lot.prep else NONE
        prep = lot.prep.start if lot.prep and tank != NONE else start
        size, pinned = lot.quantity * indexed.products[product].unit, (line, round(start, 3), product) in pins
        plan.lots.append(PlannedLot(product, period, line, tank, size, prep, start, pinned=pinned))
    _attach_cleanings(indexed, plan, schedule)
    for volume in schedule.volumes:
        product, line = (
            indexed.product_index.get(volume.product, NONE),
            indexed.resource_index.get(volume.line, NONE),
        )
        period = indexed.period_index.get(volume.period, NONE)
        if (
            NONE not in (line, period)
            and product in indexed.resources[line].rates
            and indexed.periods[period].sized_only
        ):
            size = volume.quantity * indexed.products[product].unit
            plan.volumes[line, period, product] = plan.volumes.get((line, period, product), 0.0) + size
    return plan


def _attach_cleanings(indexed: IndexedProblem, plan: Plan, schedule: Schedule) -> None:
    stays: dict[int, list[tuple[float, int]]] = defaultdict(list)
    for place, lot in enumerate(plan.lots):
        stays[lot.line].append((lot.fill, place))
        stays[lot.tank].append((lot.prep, place))
    for cleaning in sorted(schedule.cleanings, key=lambda cleaning: (cleaning.span.start, cleaning.span.end)):
        resource, span = indexed.resource_index.get(cleaning.resource), cleaning.span
        if resource is None or cleaning.kind is CleaningKind.UNSPECIFIED:
            continue
        kind, after = Kind[cleaning.kind.name], bisect.bisect_left(stays[resource], (span.end - 1e-3, 0))
        minutes = round(span.end - span.start, 6)
        if after < len(stays[resource]) and (minutes > 0 or kind == Kind.PERIODIC):
            place, step = stays[resource][after][1], Step(kind, span.start, minutes)
            lot = plan.lots[place]
            if resource == lot.line:
                plan.lots[place] = lot._replace(line_steps=(*lot.line_steps, step))
            else:
                plan.lots[place] = lot._replace(tank_steps=(*lot.tank_steps, step))


def _tidy(minute: float) -> float:
    return round(minute, 8) + 0.0


def _quantity(units: float, whole: bool) -> float:
    return float(round(units)) if whole else round(units, 9)
