"""The parts of a problem that conflicts name, each with its field path."""

from __future__ import annotations

import math

from lotwise.domain.indexed import IndexedProblem, IndexedProduct, IndexedResource
from lotwise.domain.schedule import ConflictItem
from lotwise.reasons.wording import count, duration, listing, number, percent


def time_item(
    indexed: IndexedProblem, resources: list[IndexedResource], end: float, when: str
) -> ConflictItem:
    """The working time of some lines or tanks up to a minute."""
    minutes = sum(resource.working_minutes(0.0, end) for resource in resources)
    has = "has" if len(resources) == 1 else "have together"
    names = listing([resource.id for resource in resources])
    return ConflictItem(path="periods", message=f"{names} {has} {duration(minutes)} of working time {when}")


def demand_items(
    indexed: IndexedProblem, product: IndexedProduct, until: float = math.inf
) -> list[ConflictItem]:
    """A product's opening backlog, and its demands and orders due by a minute."""
    items = []
    if product.initial_stock < 0:
        message = f"{product.id} opens with a backlog of {count(-product.initial_stock, 'unit')}"
        items.append(ConflictItem(path=f"plant.products[{product.index}].initial_stock", message=message))
    for index, row in enumerate(indexed.problem.demands):
        if (
            row.product == product.id
            and row.quantity
            and indexed.periods[indexed.period_index[row.period]].end <= until
        ):
            message = f"{count(row.quantity, 'unit')} of {product.id} due in {row.period}"
            items.append(ConflictItem(path=f"demands[{index}]", message=message))
    for index, order in enumerate(indexed.problem.orders):
        if order.product == product.id and order.quantity:
            due = indexed.timeline.due_minute(order)
            if min(due, indexed.timeline.end) <= until + 1e-7:
                when = order.due or f"minute {number(due)}"
                message = f"order {order.id}: {count(order.quantity, 'unit')} of {product.id} due at {when}"
                items.append(ConflictItem(path=f"orders[{index}]", message=message))
    return items


def write_off_items(product: IndexedProduct) -> list[ConflictItem]:
    """What expires unused of a product's opening stock, if anything does."""
    message = f"{count(product.written_off, 'unit')} of the opening stock of {product.id} expire unused"
    return [ConflictItem(path="expiries", message=message)] if product.write_offs else []


def opening_batch_item(indexed: IndexedProblem, tank: IndexedResource) -> ConflictItem:
    """The batch that a tank holds at minute 0. It must have one."""
    assert tank.opening_batch is not None
    size, recipe = tank.opening_batch.size, indexed.problem.plant.recipes[tank.opening_batch.recipe].id
    return ConflictItem(
        path=f"plant.tanks[{tank.index - len(indexed.lines)}].opening.batch",
        message=f"{tank.id} opens with {number(size)} of {recipe}, all of which must be filled",
    )


def service_items(product: IndexedProduct) -> list[ConflictItem]:
    """The rules that limit what may be late or lost of a product at its price."""
    path, items = f"plant.products[{product.index}]", []
    if product.on_time_share:
        message = f"{percent(product.on_time_share)} of the demand for {product.id} must be on time"
        items.append(ConflictItem(path=f"{path}.min_on_time_share", message=message))
    if product.no_backlog_at_end:
        message = f"{product.id} may have no backlog at the end of the horizon"
        items.append(ConflictItem(path=f"{path}.no_backlog_at_end", message=message))
    return items


def all_demand_item(product: IndexedProduct) -> ConflictItem:
    """The product's demand over the horizon, as one item."""
    return ConflictItem(
        path="demands", message=f"{count(sum(product.demand), 'unit')} of {product.id} due in all"
    )
