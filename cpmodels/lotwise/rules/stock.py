"""Stock by product and period: what is made, what is left, how deep the shortfall goes, and their prices."""

from __future__ import annotations

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lotwise.domain.errors import figure
from lotwise.domain.indexed import IndexedPeriod, IndexedProblem, IndexedProduct
from lotwise.domain.schedule import Lot, Schedule
from lotwise.domain.tolerances import MINUTE_TOLERANCE, SIZE_TOLERANCE, STOCK_TOLERANCE
from lotwise.rules.findings import Findings, Rule


class Balance(NamedTuple):
    """One product in one period, in units."""

    made: float
    """With the lots under way that end in it."""
    demand: float
    stock: float
    """At the period's end. Negative: backlog."""
    short: float
    """What is backlog or lost: the deepest shortfall at the end, at a due time or in a steady draw."""
    short_minute: float
    """When the shortfall is deepest; the period's end if there is none."""
    late: float = 0.0
    """The units of its demand that are not there when due. Counted only under a least share on time."""


class StockCost(NamedTuple):
    """What one product's stock costs in one period."""

    holding: float
    backlog: float
    safety_stock: float
    lost_sales: float


def stock_ledger(indexed: IndexedProblem, schedule: Schedule) -> list[list[Balance]]:
    """By product and then by period. Lots and volumes of an unknown product or period do not count."""
    made: dict[tuple[str, str], float] = defaultdict(float)
    lots: dict[tuple[str, str], list[Lot]] = defaultdict(list)
    for lot in schedule.lots:
        made[lot.product, lot.period] += lot.quantity
        lots[lot.product, lot.period].append(lot)
    for volume in schedule.volumes:
        made[volume.product, volume.period] += volume.quantity
    for product in indexed.products:
        for _, index, units in product.under_way:
            made[product.id, indexed.periods[index].id] += units
    ledger = []
    for product in indexed.products:
        balances, stock = [], product.initial_stock
        for period, demand in zip(indexed.periods, product.demand, strict=True):
            key, opening = (product.id, period.id), stock
            units = made.get(key, 0.0)
            stock += units - demand
            short, when = max(0.0, -stock), period.end
            if period.steady_draw or period.index in product.dues:
                for minute, gained in _low_points(product, period, lots.get(key, ())):
                    if -(opening + gained) > short:
                        short, when = -(opening + gained), minute
            late = 0.0
            if product.lost_cost is not None:
                stock, late = stock + short, short
            elif product.on_time_share and short:
                late = _late_units(product, period, lots.get(key, ()), opening, stock)
            balances.append(Balance(units, demand, stock, short, when, late))
        ledger.append(balances)
    return ledger


def stock_cost(product: IndexedProduct, period: int, balance: Balance) -> StockCost:
    """The price of one balance."""
    safety = product.safety[period]
    return StockCost(
        holding=max(balance.stock, 0.0) * product.holding[period],
        backlog=balance.short * (product.backlog_cost or 0.0),
        safety_stock=max(safety - balance.stock, 0.0) * (product.safety_cost or 0.0) if safety else 0.0,
        lost_sales=balance.short * (product.lost_cost or 0.0),
    )


def check_stock(found: Findings, schedule: Schedule) -> None:
    """Backlog, service, safety stock, shelf life and storage, and the cost of stock."""
    indexed = found.indexed
    stored = [0.0] * len(indexed.periods)
    for product, balances in zip(indexed.products, stock_ledger(indexed, schedule), strict=True):
        for period, balance, cap in zip(indexed.periods, balances, product.stock_caps(), strict=True):
            if balance.stock or balance.short or product.safety[period.index]:
                stored[period.index] += max(balance.stock, 0.0)
                holding, backlog, safety_stock, lost_sales = stock_cost(product, period.index, balance)
                found.cost["holding"] += holding
                found.cost["backlog"] += backlog
                found.cost["safety_stock"] += safety_stock
                found.cost["lost_sales"] += lost_sales
                _check_balance(found, product, period, balance, cap)
        _check_service(found, product, balances)
    for period, units in zip(indexed.periods, stored, strict=True):
        if units > indexed.storage + SIZE_TOLERANCE:
            ends = f"period {period.id} ends with {figure(units)} units in stock"
            found.add(Rule.STOCK, f"{ends}; storage holds {figure(indexed.storage)}")


def _check_balance(
    found: Findings, product: IndexedProduct, period: IndexedPeriod, balance: Balance, cap: float
) -> None:
    stock, safety = balance.stock, product.safety[period.index]
    if product.backlog_cost is None and balance.short > STOCK_TOLERANCE:
        # A fill that starts late by a rounding error lets that much more be drawn.
        slack = _draw_rate(product, period) * MINUTE_TOLERANCE
        if max(-stock, balance.short - slack) > STOCK_TOLERANCE:
            when = "its end" if balance.short_minute == period.end else found.time(balance.short_minute)
            short = f"is {figure(balance.short)} units short in {period.id}, at {when}"
            found.add(Rule.STOCK, f"product {product.id} {short}, and may not be late")
    too_low = safety and product.safety_cost is None and stock < safety - STOCK_TOLERANCE
    if too_low or stock > cap + SIZE_TOLERANCE:
        ends = f"product {product.id} ends {period.id} with {figure(stock)} units"
        if too_low:
            found.add(Rule.SAFETY_STOCK, f"{ends}, under its safety stock of {figure(safety)}")
        else:
            found.add(Rule.SHELF_LIFE, f"{ends}; its shelf life allows {figure(cap)}")


def _check_service(found: Findings, product: IndexedProduct, balances: list[Balance]) -> None:
    if product.no_backlog_at_end and balances[-1].stock < -STOCK_TOLERANCE:
        ends = f"ends the horizon {figure(-balances[-1].stock)} units short"
        found.add(Rule.LAST_BACKLOG, f"product {product.id} {ends}, and may have no backlog then")
    if product.on_time_share:
        late, due = sum(balance.late for balance in balances), sum(product.demand)
        slack = MINUTE_TOLERANCE * sum(_draw_rate(product, period) for period in found.indexed.periods)
        if late > product.most_late + STOCK_TOLERANCE + slack:
            missed = f"{figure(late)} of its {figure(due)} units {'lost' if product.loses_sales else 'late'}"
            allows = f"a share of {figure(100 * product.on_time_share)}% on time allows"
            found.add(
                Rule.ON_TIME_SHARE, f"product {product.id} has {missed}; {allows} {figure(product.most_late)}"
            )


def _late_units(
    product: IndexedProduct, period: IndexedPeriod, lots: Sequence[Lot], opening: float, closing: float
) -> float:
    """Older demand is served first, so a shortfall falls on what is due last. Each unit counts once."""
    dues = product.dues.get(period.index, [])
    shorts = [-(opening + gained) for _, gained in _low_points(product, period, lots)]
    late = sum(min(units, max(short, 0.0)) for (_, units), short in zip(dues, shorts, strict=False))
    return late + min(product.due_at_end(period.index), max(0.0, -closing, *shorts[len(dues) :]))


def _low_points(
    product: IndexedProduct, period: IndexedPeriod, lots: Sequence[Lot]
) -> Iterator[tuple[float, float]]:
    """The moments in a period at which stock must cover demand, each with the stock gained by then.

    One for each order comes first.
    """
    dues = product.dues.get(period.index, [])
    due_minutes, ordered = _running_total(dues)
    under_way = [(end, units) for end, index, units in product.under_way if index == period.index]
    ends, finished = _running_total(sorted([*under_way, *((lot.fill.end, lot.quantity) for lot in lots)]))
    for count, minute in enumerate(due_minutes, 1):
        yield minute, finished[bisect.bisect_right(ends, minute + MINUTE_TOLERANCE)] - ordered[count]
    if period.steady_draw and not period.sized_only:
        starts, started = _running_total(sorted((lot.fill.start, lot.quantity) for lot in lots))
        begun = sum(units for _, units in under_way)
        for count, minute in enumerate(starts):
            drawn = _draw_rate(product, period) * (min(max(minute, period.start), period.end) - period.start)
            fallen_due = ordered[bisect.bisect_left(due_minutes, minute - MINUTE_TOLERANCE)]
            yield minute, begun + started[count] - drawn - fallen_due


def _running_total(events: list[tuple[float, float]]) -> tuple[list[float], list[float]]:
    """The minutes of sorted events, and the units of the first none, one, two and so on."""
    return [minute for minute, _ in events], [
        *itertools.accumulate((units for _, units in events), initial=0.0)
    ]


def _draw_rate(product: IndexedProduct, period: IndexedPeriod) -> float:
    minutes = period.end - period.start
    return product.drawn.get(period.index, 0.0) / minutes if minutes > 0 else 0.0
