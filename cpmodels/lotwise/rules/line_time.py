"""A line's working time: the volumes that must fit it where a period is sized only, and its overtime."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from weakref import WeakKeyDictionary

from lotwise.domain.errors import figure
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Volume
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE, grain_faults
from lotwise.rules.findings import Findings, Rule
from lotwise.rules.lot_limits import VolumeTerms, volume_terms
from lotwise.rules.lots import locate, unknown_ids
from lotwise.rules.occupancy import Agenda

Made = dict[tuple[int, int, int], float]
"""Units by (line, period, product)."""

# Working out one product's terms looks at every other product, and a search checks many plans of one problem.
_known_terms: WeakKeyDictionary[IndexedProblem, dict[tuple[int, int, float], VolumeTerms | None]] = (
    WeakKeyDictionary()
)


def check_volumes(found: Findings, volumes: Sequence[Volume]) -> Made:
    """Rows of one line, period and product add up to one volume. Returns those volumes."""
    indexed = found.indexed
    made: Made = defaultdict(float)
    for number, volume in enumerate(volumes, 1):
        if (indexes := locate(indexed, volume)) is None:
            found.add(Rule.UNKNOWN_ID, f"volume {number} {unknown_ids(indexed, volume)}")
        elif volume.quantity < 0:
            found.add(Rule.VOLUME, f"volume {number} has a negative quantity")
        elif volume.quantity:
            product, period, line = indexes
            made[line, period, product] += volume.quantity
    used: dict[tuple[int, int], float] = defaultdict(float)
    for (line, period, product), quantity in made.items():
        used[line, period] += _check_volume(found, line, period, product, quantity)
    for (line, period), minutes in used.items():
        _check_volumes_fit(found, line, period, minutes)
    return made


def price_overtime(found: Findings, agenda: Agenda) -> None:
    """Pay for a line's work in the overtime of timed periods."""
    indexed, line = found.indexed, agenda.resource
    if not any(period.overtime_cost for period in indexed.timed_periods):
        return
    last_end: dict[int, float] = defaultdict(float)
    for stay in agenda.stays:
        last_end[stay.lot.period] = max(last_end[stay.lot.period], stay.end)
    for wash in agenda.washes:
        if wash.end - wash.start > MINUTE_TOLERANCE:
            index = indexed.period_of_start((wash.start + wash.end) / 2)
            last_end[index] = max(last_end[index], wash.end)
    for index, end in last_end.items():
        period = indexed.periods[index]
        minutes = line.working_minutes(line.overtime_start(period), min(end, period.end))
        found.cost["overtime"] += minutes * period.overtime_cost


def _check_volume(
    found: Findings, line_index: int, period_index: int, product_index: int, quantity: float
) -> float:
    """Returns the minutes that it takes."""
    indexed = found.indexed
    line, period, product = (
        indexed.lines[line_index],
        indexed.periods[period_index],
        indexed.products[product_index],
    )
    name = f"the volume of {product.id} on {line.id} in {period.id}"
    if not period.sized_only:
        found.add(Rule.VOLUME, f"{name} is in a period that needs timed lots")
        return 0.0
    known = _known_terms.setdefault(indexed, {})
    if (key := (line_index, product_index, line.factors.get(period_index, 1.0))) not in known:
        known[key] = volume_terms(indexed, line, product, period_index)
    if (terms := known[key]) is None:
        found.add(Rule.VOLUME, f"{name} is on a line that cannot make this product")
        return 0.0
    size, lots = quantity * product.unit, terms.lots
    fewest_lots = max(1, math.ceil((size - SIZE_TOLERANCE) / lots.high))
    if size < terms.least - SIZE_TOLERANCE:
        found.add(Rule.VOLUME, f"{name} has size {figure(size)}; the least is {figure(terms.least)}")
    elif size < fewest_lots * lots.low - SIZE_TOLERANCE:
        limits = f"{figure(lots.low)} to {figure(lots.high)}"
        found.add(Rule.VOLUME, f"{name} has size {figure(size)}, which is no sum of lots of {limits}")
    for fault in grain_faults(product, quantity):
        found.add(Rule.VOLUME, f"{name} {fault}")
    found.cost["production"] += quantity * line.rates[product_index].unit_cost
    found.cost["changeover"] += terms.setup_cost
    return terms.setup_minutes + size * terms.pace


def _check_volumes_fit(found: Findings, line_index: int, period_index: int, minutes: float) -> None:
    line, period = found.indexed.lines[line_index], found.indexed.periods[period_index]
    working = line.working_minutes(period.start, period.end)
    if minutes > working + MINUTE_TOLERANCE:
        taken = f"the volumes on {line.id} in {period.id} take {figure(minutes)} minutes"
        found.add(Rule.VOLUME, f"{taken}; it works {figure(working)}")
    regular = max(working - period.overtime_minutes, 0.0)
    found.cost["overtime"] += max(min(minutes, working) - regular, 0.0) * period.overtime_cost
