"""Every order in which a tiny plant could make lots."""

import itertools
from math import inf

from tests.planning.tiny_plant import Slot, TinyPlant

__all__ = ["Slot", "TinyPlant", "mixer_orders", "outlines"]


def outlines(plant, most_lots=inf):
    """Each list of slots that might fit, by the start of their fills, with the cost of its setups.

    A list grows until it breaks a cap, makes a forbidden change, or overruns a period even with least lots,
    no downtime and no periodic cleaning. A longer list cannot mend these, so nothing valid is left out.
    """
    places = [
        Slot(period, line, tank, product)
        for period in range(len(plant.periods))
        for line in plant.lines
        for tank in [t for t, row in plant.tanks.items() if line in row["lines"]] or [None]
        for product in plant.products
        if plant.rate(line, product)["speed"] and (not tank or plant.may_hold(tank, product))
    ]
    full_tanks = {tank for tank in plant.tanks if plant.opening_batch(tank)}

    def grow(outline, cost, last, free):
        if full_tanks <= {slot.tank for slot in outline}:
            yield outline, cost
        if len(outline) >= most_lots:
            return
        for slot in (slot for place in places for slot in _sources(plant, outline, place)):
            if _out_of_turn(plant, outline, slot) or _over_a_cap(plant, (*outline, slot)):
                continue
            prepared = slot.tank and not slot.opening and not _mates(outline, slot)
            setups = {
                r: plant.setup(r, last.get(r), slot) for r in [slot.line] + [slot.tank] * bool(prepared)
            }
            if any(setup.forbidden for setup in setups.values() if setup):
                continue
            if ends := _earliest_ends(plant, slot, setups, free):
                added = sum(setup.cost for setup in setups.values() if setup)
                yield from grow(
                    (*outline, slot), cost + added, last | dict.fromkeys(setups, slot), free | ends
                )

    return grow((), 0.0, {}, {})


def mixer_orders(plant, outline):
    """Each way in which the mixers that need washing can take the batches: their (tank, batch), by mixer."""
    ways = []
    for row in plant.mixers.values():
        batches = sorted({(s.tank, s.batch) for s in outline if s.tank in row["prep_on"] and not s.opening})
        orders = itertools.permutations(batches)
        ways.append([order for order in orders if sorted(order, key=lambda key: key[0]) == batches])
    return [dict(zip(plant.mixers, way, strict=True)) for way in itertools.product(*ways)]


def _mates(outline, slot):
    return [other for other in outline if (other.tank, other.batch) == (slot.tank, slot.batch)]


def _sources(plant, outline, place):
    """The slot as a further lot of what its tank holds, and as the first of a new batch."""
    tank, recipe = place.tank, plant.recipe(place.product)["id"]
    if not tank:
        yield place._replace(prep_period=place.period, batch=1 + sum(s.line == place.line for s in outline))
        return
    last, kept = next((s for s in reversed(outline) if s.tank == tank), None), plant.keeps_over_periods(tank)
    if not last and (held := plant.opening_batch(tank)):
        if recipe == held["recipe"] and (kept or place.period == 0):
            yield place
        return
    shared = last and "outlets" in plant.tanks[tank] and recipe == plant.recipe(last.product)["id"]
    if shared and (kept or last.period == place.period):
        yield place._replace(prep_period=last.prep_period, batch=last.batch)
    periods = [place.period]
    if plant.dates_its_preps(tank):
        periods = range(last.prep_period if last else 0, place.period + 1)
    for period in periods:
        yield place._replace(prep_period=period, batch=last.batch + 1 if last else 1)


def _out_of_turn(plant, outline, slot):
    """Neighbours that share no line or tank mean the same either way round, so one way is enough."""
    if not outline:
        return False
    before = outline[-1]
    if slot.tank and slot.tank == before.tank:
        # In a continuous plant a lot may start first and end in a later period.
        own_line = [s.period for s in outline if s.line == slot.line or not plant.continuous]
        return slot.period < max(own_line, default=0)
    later_on_its_line = any(s.line == slot.line and s.period > slot.period for s in outline)
    return later_on_its_line or (slot.period, slot.line) < (before.period, before.line)


def _over_a_cap(plant, outline):
    slot = outline[-1]
    line = plant.lines[slot.line]
    products = [s.product for s in outline if (s.line, s.period) == (slot.line, slot.period)]
    most_runs = plant.periods[slot.period].get("max_runs", line.get("max_runs_per_period", inf))
    batches = {s.batch for s in outline if (s.tank, s.prep_period) == (slot.tank, slot.prep_period)} - {0}
    return (
        len(products) > line.get("max_lots_per_period", inf)
        or len(list(itertools.groupby(products))) > most_runs
        or len(batches) > plant.tanks.get(slot.tank, {}).get("max_lots_per_period", inf)
    )


def _earliest_ends(plant, slot, setups, free):
    """When its line and tank are free at the earliest, and under (tank, "ready") when the batch is ready."""
    (opens, closes), (least, most) = plant.spans[slot.period], plant.size_limits(slot)
    ready = {r: free.get(r, 0) + (setup.minutes if setup else 0) for r, setup in setups.items()}
    fill, speed, ends = max(ready[slot.line], 0 if plant.continuous else opens), plant.speed(slot), {}
    if tank := slot.tank:
        if tank in setups:
            any_time = plant.keeps_over_periods(tank) and not plant.dates_its_preps(tank)
            prep = max(ready[tank], 0 if any_time else plant.spans[slot.prep_period][0])
            ends[tank, "ready"] = prep + plant.prep_minutes(slot.product, plant.batch_limits(slot)[0])
        prepared = plant.opening_batch(tank)["prep_end"] if slot.opening else (free | ends)[tank, "ready"]
        fill = max(fill, prepared + plant.recipe(slot.product).get("rest_minutes", 0))
        leaves = fill + max(0, least - plant.lines[slot.line].get("buffer_size", 0)) / speed
        ends[tank] = max(free.get(tank, 0), leaves)
    ends[slot.line] = fill + least / speed
    return ends if least <= most + 1e-9 and ends[slot.line] <= closes + 1e-9 else None
