"""The data from which the page's script draws a Gantt chart."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from lotwise.domain.indexed import IndexedResource
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.reasons.wording import count, duration, listing
from lotwise_client.report.activities import (
    Task,
    fill_minutes,
    floor_order,
    size_of,
    tank_free_at,
)
from lotwise_client.report.checked import CheckedPlan


class Bar(NamedTuple):
    kind: str
    start: float
    end: float
    product: int | None = None
    lot: int | None = None
    note: str = ""


def gantt_data(plan: CheckedPlan, products: Mapping[str, int]) -> dict[str, Any]:
    """`products` gives each product's place in the page's legend."""
    indexed, clock, lots = plan.indexed, plan.clock, plan.schedule.lots
    places = {lot.id: index for index, lot in enumerate(lots)}
    return {
        "horizon": plan.horizon,
        "origin": clock.origin.timestamp() / 60 if clock else None,
        "offsets": clock.offsets(plan.horizon) if clock else [(0, 0)],
        "periods": [
            {"id": p.id, "start": p.start, "end": p.end, "sizedOnly": p.sized_only} for p in indexed.periods
        ],
        "lots": [
            {
                "id": lot.id,
                "product": lot.product,
                "quantity": round(lot.quantity, 2),
                "size": round(size_of(indexed, lot.product, lot.quantity), 2),
                "route": f"{lot.tank} → {lot.line}" if lot.tank else lot.line,
                "period": lot.period,
                "orders": listing(plan.orders_by_lot.get(lot.id, [])),
                "faults": plan.faults_by_lot.get(lot.id, []),
            }
            for lot in lots
        ],
        "groups": [
            [
                {
                    "id": resource.id,
                    "isLine": resource.is_line,
                    "role": _role(plan, resource),
                    "bars": [
                        bar._replace(start=round(bar.start, 3), end=round(bar.end, 3))
                        for bar in _bars(plan, resource, products, places)
                        if bar.end - bar.start > MINUTE_TOLERANCE or bar.kind == "fill"
                    ],
                }
                for resource in group
            ]
            for group in floor_order(indexed)
        ],
    }


def _role(plan: CheckedPlan, resource: IndexedResource) -> str:
    if resource.is_line:
        return "Line"
    return "Shared tank" if len(resource.partners) > 1 else "Tank"


def _bars(
    plan: CheckedPlan, resource: IndexedResource, products: Mapping[str, int], places: Mapping[str, int]
) -> Iterator[Bar]:
    """In the order of painting: what comes later lies on top."""
    for start, end in resource.downtimes:
        yield Bar("downtime", max(start, 0.0), min(end, plan.horizon))
    for activity in plan.activities[resource.id]:
        lot = activity.lot
        if lot is None:
            yield Bar(activity.task.name.lower(), activity.start, activity.end, note=activity.note)
            continue
        which = products.get(lot.product), places[lot.id]
        yield Bar(activity.task.name.lower(), activity.start, activity.end, *which)
        if activity.task is Task.PREP:
            yield Bar("waiting", activity.end, lot.fill.start, *which)
            yield Bar("feeding", lot.fill.start, tank_free_at(plan.indexed, lot), *which)
    yield from _volumes(plan, resource, products)


def _volumes(plan: CheckedPlan, line: IndexedResource, products: Mapping[str, int]) -> Iterator[Bar]:
    """Volumes have no times: each gets its share of the period's working time, in the order listed."""
    indexed = plan.indexed
    volumes = [v for v in plan.schedule.volumes if v.line == line.id and v.period in indexed.period_index]
    volumes.sort(key=lambda volume: volume.period)
    for period_id, group in itertools.groupby(volumes, key=lambda volume: volume.period):
        period = indexed.periods[indexed.period_index[period_id]]
        working = line.working_minutes(period.start, period.end)
        stretch = (period.end - period.start) / working if working else 1.0
        start = period.start
        for volume in group:
            minutes = fill_minutes(indexed, line.id, volume.product, volume.quantity) or 0.0
            note = f"{count(volume.quantity, 'unit')} in {period_id}, filled in {duration(minutes)}"
            end = min(start + minutes * stretch, period.end)
            yield Bar("volume", start, end, products.get(volume.product), note=note)
            start = end
