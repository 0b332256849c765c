"""Lateness: an order costs for each minute from its due time until it is complete."""

from __future__ import annotations

from lotwise.cpsat.window.builder import TICKS_PER_MINUTE, Amount, Flag, no, tick, total, worth
from lotwise.cpsat.window.supply import ROUNDING, Supply
from lotwise.cpsat.window.variables import Variables
from lotwise.domain.indexed import LateOrder

_STEP = tick(0.01)


def add_lateness(v: Variables, supply: Supply) -> None:
    """Charges for the orders of one product whose completion the window can change."""
    for order in supply.product.late_orders if supply.lots else ():
        _pay_until_complete(v, supply, order)


def _pay_until_complete(v: Variables, supply: Supply, order: LateOrder) -> None:
    """The order is complete at a moment by which fills have ended that cover it, or else at the horizon."""
    unit, lots = supply.product.unit, supply.lots
    covered, (opens, closes) = order.covered - 3 * ROUNDING, v.window.span
    first = max(order.due, opens)
    certain = sum(lot.size.low for lot in lots) / unit
    if supply.settled_by(first) >= covered:
        return
    if supply.settled_by(max(first, closes)) + certain >= covered:
        last, enough = max(first, closes), True
    else:
        ends = (x.end for x in supply.settled if x.end > closes)
        last = next((end for end in ends if supply.settled_by(end) + certain >= covered), float("inf"))
        last, enough = min(last, v.indexed.periods[-1].end), False
    if last <= first or (not enough and all(not lot.size.terms for lot in lots)):
        return
    steps = v.number(0, (tick(last) - tick(first)) // _STEP + 1)
    v.charge(v.amount(steps, _STEP / TICKS_PER_MINUTE), order.cost_per_minute)
    sizes = []
    for lot in lots:
        counts: Flag = lot.present
        if v.most(lot.end) > tick(first):
            needed = lot.present is True and len(lots) == 1 and supply.settled_by(last) < covered and enough
            counts = needed or v.flag()
            v.either([no(counts), lot.present])
            v.when([counts], lot.end <= tick(first) + _STEP * steps)
        sizes.append(v.size_if(lot, counts))

    def reached(minute: float) -> Flag:
        return v.reaches(steps, -((tick(first) - tick(minute)) // _STEP))

    later = [worth(reached(x.end), x.units) for x in supply.settled if first + ROUNDING < x.end <= last]
    lacking = (
        Amount(covered - supply.settled_by(first)).minus(total(sizes).times(1 / unit)).minus(total(later))
    )
    v.not_positive([] if enough else [no(reached(last))], lacking, ROUNDING)
