"""The reasons that a schedule carries."""

from __future__ import annotations

import math

from lotwise.domain.garbage import collector_paused
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Schedule, ScheduleStatus, StockLevel, WriteOff
from lotwise.domain.tolerances import cost_tolerance
from lotwise.reasons.deliveries import deliveries
from lotwise.reasons.shortfalls import Shortfalls
from lotwise.reasons.time_use import TimeUse
from lotwise.reasons.totals import has_plan
from lotwise.rules.checker import CheckResult, check_indexed
from lotwise.rules.stock import stock_ledger

_OPTIMAL_GAP = 1e-4


@collector_paused()
def explain(indexed: IndexedProblem, schedule: Schedule) -> Schedule:
    """The schedule with `stock`, `shortfalls`, `deliveries`, `usage`, `bottleneck` and `write_offs` afresh.

    It uses no solver, and takes a schedule that breaks rules as it comes. An answer without a plan is
    returned as it is. Where the problem has orders, lots without an id get one, for deliveries to name.
    """
    if not has_plan(schedule):
        return schedule
    if indexed.problem.orders:
        schedule = _with_lot_ids(schedule)
    ledger, time_use = stock_ledger(indexed, schedule), TimeUse(indexed, schedule)
    stock = tuple(
        StockLevel(
            product=product.id,
            period=period.id,
            made=row.made,
            demand=row.demand,
            stock=row.stock,
            lost=row.short if product.loses_sales else 0.0,
            late=row.late if product.on_time_share else None,
        )
        for product, rows in zip(indexed.products, ledger, strict=True)
        for period, row in zip(indexed.periods, rows, strict=True)
    )
    shortfalls = sorted(
        Shortfalls(indexed, schedule, ledger, time_use), key=lambda s: indexed.period_index[s.period]
    )
    return schedule.model_copy(
        update={
            "stock": stock,
            "shortfalls": tuple(shortfalls),
            "deliveries": deliveries(indexed, schedule),
            "usage": time_use.usage(),
            "bottleneck": time_use.bottleneck(),
            "write_offs": tuple(
                WriteOff(product=product.id, quantity=units, minute=minute)
                for product in indexed.products
                for minute, units in product.write_offs
            ),
        }
    )


def review(indexed: IndexedProblem, schedule: Schedule) -> tuple[Schedule, CheckResult]:
    """Check, price and explain a schedule from outside.

    One that breaks rules or states another cost was edited, or made for another problem. What its search
    proved no longer holds, so its status and bound are dropped.
    """
    result = check_indexed(indexed, schedule)
    update: dict[str, object] = {"cost": result.cost}
    if not (result.valid and not result.stated_cost_differs and _claims_fit(schedule)):
        update |= {"status": ScheduleStatus.UNSPECIFIED, "lower_bound": 0.0, "search": None, "conflict": None}
    return explain(indexed, schedule.model_copy(update=update)), result


def _claims_fit(schedule: Schedule) -> bool:
    """Whether its status and bound agree with its stated cost."""
    if schedule.cost is None or schedule.status not in (ScheduleStatus.OPTIMAL, ScheduleStatus.FEASIBLE):
        return False
    total, slack = schedule.cost.total, cost_tolerance(schedule.cost.total)
    lowest = total * (1 - _OPTIMAL_GAP) - slack if schedule.status == ScheduleStatus.OPTIMAL else -math.inf
    return lowest <= schedule.lower_bound <= total + slack


def _with_lot_ids(schedule: Schedule) -> Schedule:
    taken = {lot.id for lot in schedule.lots}
    if "" not in taken:
        return schedule
    lots = []
    for place, lot in enumerate(schedule.lots, 1):
        id_ = str(place)
        while id_ in taken:
            id_ += "+"
        lots.append(lot if lot.id else lot.model_copy(update={"id": id_}))
    return schedule.model_copy(update={"lots": tuple(lots)})
