"""The stock and the materials that follow from what the lines fill, and the price of needs that are late."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict

from lotwise.domain.indexed import IndexedProduct
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.milp.linear import Linear, Terms, scaled
from lotwise.milp.stock import Level, add_stock
from lotwise.sizing.flows.lines import LineFlow
from lotwise.sizing.flows.needs import Need, most_wanted
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.materials import amounts_of, at_the_start


def add_levels(
    model: Linear, slots: Slots, lines: list[LineFlow], products: list[IndexedProduct], needs: list[Need]
) -> None:
    """The stock at each period's end, as in any model, and the shortfalls before it."""
    made: dict[tuple[int, int], Terms] = defaultdict(list)
    for flow in lines:
        for slot, sizes in zip(slots, flow.made, strict=True):
            for index, terms in sizes.items():
                made[index, slot.period] += terms
    settled: dict[tuple[int, int], float] = defaultdict(float)
    for product in slots.indexed.products:
        for _, period, units in product.under_way:
            settled[product.index, period] += units * product.unit
    first = len(model.cost)
    levels = add_stock(model, slots.indexed, [p.index for p in products], made, settled, None, shares=False)
    most = {product.index: _most_units(product) for product in products}
    limits = dict.fromkeys(range(first, len(model.cost)), max(most.values(), default=0.0))
    limits |= {v: most[p] for p, own in levels.items() for level in own for v in (level.stock, level.backlog)}
    for variable, limit in limits.items():
        model.upper[variable] = min(model.upper[variable], limit)
    for index, own in itertools.groupby(needs, lambda need: need.product.index):
        _price_late_needs(model, slots.indexed.products[index], list(own), levels[index])


def _most_units(product: IndexedProduct) -> float:
    """No stock is higher, and no shortfall deeper, even under a safety stock."""
    stock = max(0.0, product.initial_stock) + sum(units for _, _, units in product.under_way)
    return max(stock + most_wanted(product), most_wanted(product), sum(product.demand))


def _price_late_needs(model: Linear, product: IndexedProduct, needs: list[Need], levels: list[Level]) -> None:
    """A period's deepest shortfall is at least the late part of each of its needs. Lost parts add up."""
    unserved: Terms = []
    if product.on_time_share:
        # The first need holds any opening backlog, and each may hold some rounding of earlier demand.
        excused = max(0.0, -product.initial_stock) + 2 * SIZE_TOLERANCE * len(needs)
        model.row([term for need in needs for term in need.late], upper=product.most_late + excused)
    for period, own in itertools.groupby(needs, lambda need: need.period):
        late = [need.late for need in own]
        if product.loses_sales:
            unserved += [term for terms in late for term in terms]
            model.row([*unserved, *((level.backlog, -1.0) for level in levels[: period + 1])], upper=0)
        elif product.backlog_cost is None:
            for variable, units in itertools.chain(*late):
                model.upper[variable] = SIZE_TOLERANCE / units
        elif product.backlog_cost:
            deeper = model.number(product.backlog_cost, upper=max(terms[0][1] for terms in late))
            for terms in late:
                model.row([*terms, (levels[period].backlog, -1.0), (deeper, -1.0)], upper=0)


def add_materials(model: Linear, slots: Slots, lines: list[LineFlow]) -> None:
    """What has been filled by a slot's end has taken its materials, from what had arrived by then."""
    indexed = slots.indexed
    amounts = [amounts_of(product) for product in indexed.products]
    taken: dict[int, list[Terms]] = defaultdict(lambda: [[] for _ in slots])
    for flow in lines if indexed.materials else ():
        for slot, sizes in enumerate(flow.made):
            for product, terms in sizes.items():
                for material, amount in amounts[product].items():
                    taken[material][slot] += scaled(terms, amount)
    for material, by_slot in taken.items():
        opening, receipts = at_the_start(indexed, material), indexed.materials[material].receipts
        minutes = [minute for minute, _ in receipts]
        arrived = list(itertools.accumulate((quantity for _, quantity in receipts), initial=opening))
        # A volume takes its materials at its period's end.
        supplies = [
            arrived[(bisect.bisect_left if index < slots.timed else bisect.bisect_right)(minutes, slot.end)]
            for index, slot in enumerate(slots)
        ]
        before: Terms = []
        for supply, same in itertools.groupby(zip(supplies, by_slot, strict=True), lambda pair: pair[0]):
            total = model.number(upper=supply)
            model.row([*before, *(term for _, terms in same for term in terms), (total, -1.0)], upper=0)
            before = [(total, 1.0)]
