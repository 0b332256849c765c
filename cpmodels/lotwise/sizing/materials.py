"""What has been made by a period's end takes no more of a material than has arrived."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping

from lotwise.domain.indexed import IndexedPeriod, IndexedProblem, IndexedProduct
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.milp.stock import breach
from lotwise.sizing.view import SizingView


def amounts_of(product: IndexedProduct) -> dict[int, float]:
    """By material: what a unit of size takes, for its recipe and its packing together."""
    amounts: dict[int, float] = defaultdict(float)
    for material, amount in product.recipe_uses:
        amounts[material] += amount
    for material, amount in product.uses:
        amounts[material] += amount / product.unit
    return {material: amount for material, amount in amounts.items() if amount}


def at_the_start(indexed: IndexedProblem, material: int) -> float:
    """The opening stock, and what the opening batches have taken already, so that all lots count alike."""
    stock = indexed.materials[material].initial_stock
    for batch in (tank.opening_batch for tank in indexed.tanks if tank.opening_batch):
        uses = next((p.recipe_uses for p in indexed.products if p.recipe == batch.recipe), [])
        stock += sum(batch.size * amount for index, amount in uses if index == material)
    return stock


def add_materials(
    model: Linear,
    view: SizingView,
    made: Mapping[tuple[int, int], Terms],
    settled: Mapping[tuple[int, int], float],
    penalty: float | None,
) -> None:
    """`made`, `settled` and `penalty` are as for `add_stock`."""
    indexed = view.indexed
    if not indexed.materials:
        return
    amounts: dict[int, dict[int, float]] = defaultdict(dict)
    for product in sorted({product for product, _ in made}):
        for material, amount in amounts_of(indexed.products[product]).items():
            amounts[material][product] = amount
    gone = _taken_by(indexed, settled)
    for index, users in amounts.items():
        receipts, opening = indexed.materials[index].receipts, at_the_start(indexed, index)
        least = min(amount * indexed.products[product].unit for product, amount in users.items())
        before: Terms = []
        for period in indexed.periods:
            taken = model.number()
            here = [t for p, amount in users.items() for t in scaled(made.get((p, period.index), ()), amount)]
            model.row([*before, *here, (taken, -1.0)], 0, 0)
            before, supply, most = [(taken, 1.0)], opening, math.inf
            for minute, quantity in receipts:
                if minute > period.end or (minute == period.end and not period.sized_only):
                    break
                if minute > period.start and not period.sized_only:
                    most = min(most, supply + _most_taken_after(indexed, users, period, minute))
                supply += quantity
            most = min(most, max(0.0, supply - sum(gone[index][: period.index + 1])))
            model.row([*before, *scaled(breach(model, None, penalty), -least)], upper=most)


def _taken_by(indexed: IndexedProblem, settled: Mapping[tuple[int, int], float]) -> list[list[float]]:
    """By material and period. Lots under way have taken theirs before the horizon."""
    taken = [[0.0] * len(indexed.periods) for _ in indexed.materials]
    for (index, period), size in settled.items():
        product = indexed.products[index]
        size -= sum(units * product.unit for _, ends_in, units in product.under_way if ends_in == period)
        for material, amount in amounts_of(product).items():
            taken[material][period] += max(0.0, size) * amount
    return taken


def _most_taken_after(
    indexed: IndexedProblem, users: dict[int, float], period: IndexedPeriod, minute: float
) -> float:
    """What lots of the period can take if they start to fill no sooner than that minute."""
    return sum(
        line.working_minutes(minute, period.end)
        * max((a * line.speed(p, period.index) for p, a in users.items() if p in line.rates), default=0.0)
        for line in indexed.lines
    )
