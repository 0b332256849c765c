"""Between the search's `Plan` and the public `Schedule`."""

from __future__ import annotations

import bisect
from collections import Counter, defaultdict

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem
from lotwise.domain.schedule import Cleaning, CleaningKind, Lot, Schedule, Volume
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step


def to_schedule(indexed: IndexedProblem, plan: Plan) -> Schedule:
    """Its lots, cleanings and volumes, unchecked and unpriced."""
    span, lots, cleanings = indexed.timeline.span, [], []
    members: dict[tuple[int, int], list[float]] = defaultdict(list)
    for lot in plan.lots:
        if lot.batch != NONE:
            members[lot.tank, lot.batch].append(lot.size)
    names = {key: f"B{n}" for n, key in enumerate((k for k, sizes in members.items() if len(sizes) > 1), 1)}
    for number, lot in enumerate(plan.lots, 1):
        product, line = indexed.products[lot.product], indexed.lines[lot.line]
        tank, prep = indexed.resources[lot.tank].id if lot.tank != NONE else "", None
        if tank and lot.batch != OPENING_BATCH:
            minutes = product.prep_minutes(sum(members.get((lot.tank, lot.batch), [lot.size])))
            prep = span(_tidy(lot.prep), _tidy(lot.prep + minutes))
        lots.append(
            Lot(
                id=str(number),
                product=product.id,
                period=indexed.periods[lot.period].id,
                line=line.id,
                tank=tank,
                quantity=_quantity(lot.size / product.unit, product.whole),
                prep=prep,
                fill=span(_tidy(lot.fill), _tidy(line.fill_end(lot.product, lot.period, lot.size, lot.fill))),
                batch=names.get((lot.tank, lot.batch), ""),
            )
        )
        steps = [(tank, step) for step in lot.tank_steps] + [(line.id, step) for step in lot.line_steps]
        steps += [(indexed.equipment[index].id, step) for index, step in lot.mixer_steps]
        cleanings += [
            Cleaning(
                resource=resource,
                kind=CleaningKind[step.kind.name],
                span=span(_tidy(step.start), _tidy(step.start + step.minutes)),
            )
            for resource, step in steps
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
    shared = Counter(lot.batch for lot in schedule.lots if lot.batch)
    numbers = {name: number for number, name in enumerate(shared) if shared[name] > 1}
    for lot in sorted(schedule.lots, key=lambda lot: lot.fill.start):
        product, line = (
            indexed.product_index.get(lot.product, NONE),
            indexed.resource_index.get(lot.line, NONE),
        )
        period, start = _period_of(indexed, lot), lot.fill.start
        if line == NONE or product not in indexed.resources[line].rates or indexed.periods[period].sized_only:
            continue
        tank, prep, batch = indexed.resource_index.get(lot.tank, NONE), start, NONE
        if tank in indexed.lines[line].partners and lot.prep:
            prep, batch = lot.prep.start, numbers.get(lot.batch, NONE)
        elif tank in indexed.lines[line].partners and indexed.resources[tank].opening_batch:
            prep, batch = 0.0, OPENING_BATCH
        else:
            tank = NONE
        size, pinned = lot.quantity * indexed.products[product].unit, (line, round(start, 3), product) in pins
        plan.lots.append(
            PlannedLot(product, period, line, tank, size, prep, start, pinned=pinned, batch=batch)
        )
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


def _period_of(indexed: IndexedProblem, lot: Lot) -> int:
    """By its times. In a continuous plant, a lot that ends on a boundary keeps the period that it names."""
    if not indexed.continuous:
        return indexed.period_of_start(lot.fill.start)
    named, end = indexed.period_index.get(lot.period, NONE), lot.fill.end
    if named != NONE and indexed.periods[named].start - 1e-3 <= end <= indexed.periods[named].end + 1e-3:
        return named
    return indexed.period_of_end(end)


def _attach_cleanings(indexed: IndexedProblem, plan: Plan, schedule: Schedule) -> None:
    mixers = {item.id: index for index, item in enumerate(indexed.equipment) if item.washing}
    stays: dict[str, list[tuple[float, int]]] = defaultdict(list)
    for place, lot in enumerate(plan.lots):
        stays[indexed.lines[lot.line].id].append((lot.fill, place))
        if lot.tank != NONE and lot.batch != OPENING_BATCH:
            tank = indexed.resources[lot.tank]
            washed = [indexed.equipment[i].id for i in tank.prep_equipment if indexed.equipment[i].washing]
            for id_ in (tank.id, *washed):
                stays[id_].append((lot.prep, place))
    for starts in stays.values():
        starts.sort()
    for cleaning in sorted(schedule.cleanings, key=lambda cleaning: (cleaning.span.start, cleaning.span.end)):
        starts, span = stays[cleaning.resource], cleaning.span
        if cleaning.kind is CleaningKind.UNSPECIFIED:
            continue
        kind, after = Kind[cleaning.kind.name], bisect.bisect_left(starts, (span.end - 1e-3, 0))
        minutes = round(span.end - span.start, 6)
        if after < len(starts) and (minutes > 0 or kind == Kind.PERIODIC):
            place, step = starts[after][1], Step(kind, span.start, minutes)
            lot = plan.lots[place]
            if cleaning.resource == indexed.lines[lot.line].id:
                lot = lot._replace(line_steps=(*lot.line_steps, step))
            elif cleaning.resource in mixers:
                lot = lot._replace(mixer_steps=(*lot.mixer_steps, (mixers[cleaning.resource], step)))
            else:
                lot = lot._replace(tank_steps=(*lot.tank_steps, step))
            plan.lots[place] = lot


def _tidy(minute: float) -> float:
    return round(minute, 8) + 0.0


def _quantity(units: float, whole: bool) -> float:
    return float(round(units)) if whole else round(units, 9)
