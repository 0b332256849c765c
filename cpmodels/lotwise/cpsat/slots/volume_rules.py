"""The rules of periods that are sized only."""

from __future__ import annotations

import math

from lotwise.cpsat.slots.scope import requirement
from lotwise.cpsat.slots.variables import Expression, Variables, total
from lotwise.domain.indexed import IndexedPeriod, IndexedProduct, IndexedResource
from lotwise.rules.lot_limits import VolumeTerms, volume_terms


def add_volume_rules(v: Variables) -> None:
    """Gives each line its volumes, fits them into its working time, and charges for overtime."""
    periods = [period for period in v.indexed.periods if period.sized_only]
    for line in v.indexed.lines if periods else ():
        made = [(p, terms) for p in v.indexed.products if (terms := volume_terms(v.indexed, line, p))]
        for period in periods:
            working = line.working_minutes(period.start, period.end)
            ticks = total(_volume(v, line, period, product, terms, working) for product, terms in made)
            v.model.add(ticks <= v.grid.length(working))
            if period.overtime_cost:
                regular = v.grid.limit(max(0.0, working - period.overtime_minutes))
                overtime = v.excess(ticks - regular, v.grid.length(working) - regular)
                v.charge(overtime, period.overtime_cost / v.grid.ticks_per_minute)


def _volume(
    v: Variables,
    line: IndexedResource,
    period: IndexedPeriod,
    product: IndexedProduct,
    terms: VolumeTerms,
    working: float,
) -> Expression:
    """Returns the ticks that it takes. A least lot above the requirement, some sum of lots covers it."""
    index, lots = product.index, terms.lots
    enough = lots.ceil(max(requirement(v.indexed, product), terms.least)) + lots.low
    largest = min(enough, lots.floor(working / terms.pace))
    low, high, step = v.grid.sizes(index, lots._replace(low=terms.least, high=largest))
    if high < low:
        return 0
    made, size = v.flag(), v.number(0, high)
    v.keep_size_within(size, made, low, high, step)
    if lots.high < largest:
        count = v.number(0, math.ceil(largest / lots.high))
        v.model.add(size >= v.grid.quanta_under(index, lots.low) * count)
        v.model.add(size <= v.grid.quanta_over(index, lots.high) * count)
    v.volumes[line.index, period.index, index] = size
    v.charge(made, terms.setup_cost)
    ticks = v.number(0, v.grid.length(working))
    v.cover(ticks, size, v.grid.pace(index, terms.pace), high)
    return ticks + v.grid.length(terms.setup_minutes) * made
