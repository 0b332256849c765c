"""The data from which the report and the console draw a Gantt chart. `chart/data.js` gives its types."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lotwise.domain.indexed import IndexedProblem, IndexedProduct
from lotwise.domain.schedule import Lot, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.editing.choices import is_frozen, lines_for, pins_of
from lotwise.reasons.wording import listing, number
from lotwise.rules.checker import Violation
from lotwise_client.report.activities import floor_order
from lotwise_client.report.batches import Batch, size_of
from lotwise_client.report.checked import CheckedPlan, with_lot_ids
from lotwise_client.report.clock import clock_of
from lotwise_client.report.levels import levels_data
from lotwise_client.report.rows import Rows


def chart_data(
    indexed: IndexedProblem, schedule: Schedule, violations: Sequence[Violation] = ()
) -> dict[str, Any]:
    """All that the console's charts show of a schedule that has been checked and explained."""
    plan = CheckedPlan(
        indexed=indexed,
        schedule=with_lot_ids(schedule),
        violations=tuple(violations),
        clock=clock_of(indexed),
    )
    return {
        **gantt_data(plan, indexed.product_index),
        "choices": [_choices(indexed, product) for product in indexed.products],
        "levels": levels_data(indexed, schedule),
    }


def gantt_data(plan: CheckedPlan, products: Mapping[str, int]) -> dict[str, Any]:
    """What a chart needs to be read. `products` gives each one's place, which decides colour and letters."""
    indexed, clock, rows = plan.indexed, plan.clock, Rows(plan, products)
    groups = [[rows.resource_row(resource) for resource in group] for group in floor_order(indexed)]
    equipment = [rows.equipment_row(index, each) for index, each in enumerate(indexed.equipment)]
    pins = pins_of(indexed, plan.schedule.lots)
    holds = {id_: "frozen" if is_frozen(pin) else "locked" for id_, pin in pins.items()}
    return {
        "horizon": plan.horizon,
        "frozenUntil": indexed.frozen_until,
        "origin": clock.origin.timestamp() / 60 if clock else None,
        "offsets": clock.offsets(plan.horizon) if clock else [(0, 0)],
        "periods": [
            {"id": p.id, "start": p.start, "end": p.end, "sizedOnly": p.sized_only} for p in indexed.periods
        ],
        "products": list(products),
        "lots": [
            _lot_facts(plan, lot, rows.batch_of.get(lot.id), holds.get(lot.id)) for lot in plan.schedule.lots
        ],
        "batches": [_batch_facts(batch) for batch in rows.batches],
        "orders": list(_order_facts(plan)),
        "groups": [*groups, equipment] if equipment else groups,
    }


def _lot_facts(plan: CheckedPlan, lot: Lot, batch: int | None, hold: str | None) -> dict[str, Any]:
    return {
        "id": lot.id,
        "product": lot.product,
        "quantity": round(lot.quantity, 2),
        "size": round(size_of(plan.indexed, lot.product, lot.quantity), 2),
        "line": lot.line,
        "tank": lot.tank,
        "start": lot.fill.start,
        "end": round(lot.fill.end, 3),
        "period": lot.period,
        "batch": batch,
        "hold": hold,
        "faults": plan.faults_by_lot.get(lot.id, []),
    }


def _batch_facts(batch: Batch) -> dict[str, str]:
    lots = listing([f"{number(lot.quantity)} of {lot.product}" for lot in batch.lots])
    about = f"Batch {batch.name}, size {number(batch.size)}"
    return {"recipe": batch.recipe, "about": f"{about}: {lots}" if lots else about}


def _order_facts(plan: CheckedPlan) -> Iterator[dict[str, Any]]:
    places = {lot.id: place for place, lot in enumerate(plan.schedule.lots)}
    for delivery in plan.schedule.deliveries:
        order = plan.orders[delivery.order]
        yield {
            "id": order.id,
            "label": plan.order_label(order.id),
            "product": order.product,
            "quantity": round(order.quantity, 2),
            "due": plan.indexed.timeline.due_minute(order),
            "late": round(delivery.late_minutes, 3) if delivery.late_minutes > MINUTE_TOLERANCE else 0,
            "unserved": round(delivery.unserved, 2),
            "lots": [places[part.lot] for part in delivery.allocations if part.lot in places],
        }


def _choices(indexed: IndexedProblem, product: IndexedProduct) -> dict[str, Any]:
    """The lines that can take it, each with the units that it fills in a minute, and its materials."""
    lines = [indexed.lines[index] for index in lines_for(indexed, product)]
    return {
        "speeds": [(line.id, line.rates[product.index].speed / product.unit) for line in lines],
        "step": product.step / product.unit if product.step else float(product.whole),
        "materials": [indexed.materials[index].id for index, _ in (*product.recipe_uses, *product.uses)],
    }
