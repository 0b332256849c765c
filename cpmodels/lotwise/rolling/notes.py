"""What a roll tells the planner: what it carried on, and what needs a look."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lotwise.domain.calendar import Timeline
from lotwise.domain.errors import figure
from lotwise.domain.problem import Problem
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.rolling.moments import time_name
from lotwise.rolling.progress import Progress
from lotwise.rolling.setups import Hold
from lotwise.rolling.stock import Stock, materials_left
from lotwise.rules.checker import Rule, check_indexed

_MOST_NAMED = 8
# A schedule that was planned with other orders or stock breaks these, which says nothing of the plant's work.
_RULES_OF_DEMAND = (Rule.STOCK, Rule.SAFETY_STOCK, Rule.SHELF_LIFE, Rule.ON_TIME_SHARE, Rule.LAST_BACKLOG)


def of_roll(progress: Progress, stock: Stock, rolled: Problem) -> Iterator[str]:
    """What was made and served, and what the next problem opens with."""
    problem, timeline = progress.indexed.problem, Timeline(rolled)
    added = [period.id for period in rolled.periods if period.id not in progress.indexed.period_index]
    ends = f"Rolled to {time_name(progress.indexed.timeline, progress.minute)}"
    ends += f". The horizon ends at {time_name(timeline, timeline.end)}"
    yield f"{ends}; new periods: {_listed(added)}." if added else f"{ends}."
    ended = sum(map(progress.has_ended, progress.lots))
    ended += sum(progress.is_reached(lot.end) for lot in problem.under_way)
    yield f"Lots filled: {ended:,}, with {_amount(sum(stock.made.values()))} units."
    if served := len(problem.orders) - len(rolled.orders) - len(stock.lost_orders):
        yield f"Orders served and dropped: {served:,} of {len(problem.orders):,}."
    if stock.lost:
        yield f"Demand that was lost: {_amounts(stock.lost.items())}."
    if short := [problem.orders[place].id for place in sorted(stock.lost_orders)]:
        yield f"Orders that were not served in full when due, and are dropped: {_listed(short)}."
    if shares := [product.id for product in problem.plant.products if product.min_on_time_share]:
        yield f"The share on time counts afresh, with any overdue orders, for {_listed(shares)}."
    if stock.expired:
        yield f"Expired and written off: {_amounts(stock.expired.items())}."
    for lot in rolled.under_way:
        name = f"lot {lot.id}" if lot.id else "a lot"
        until = time_name(timeline, lot.end)
        yield f"{lot.line} is filling {name}, {_amount(lot.quantity)} units of {lot.product}, until {until}."
    for tank in rolled.plant.tanks:
        if batch := tank.opening and tank.opening.batch:
            yield f"{tank.id} holds {_amount(batch.size)} of {batch.recipe}, which the next plan must fill."


def of_holds(holds: Iterable[Hold], *, pinned: bool) -> Iterator[str]:
    """Why lots got pins, or should have."""
    for id_, reason in {hold.lot.id: hold.reason for hold in holds}.items():
        if pinned:
            yield f"Lot {id_} is pinned, as {reason}."
        else:
            yield f"Lot {id_} should stay as planned, as {reason}, but the pins do not all fit; see to it."


def of_doubts(progress: Progress, actuals: Mapping[str, float]) -> Iterator[str]:
    """Where the roll may not show the plant as it is."""
    indexed = progress.indexed
    planned = {lot.id: lot.quantity for lot in indexed.problem.under_way}
    planned |= {lot.id: lot.quantity for lot in progress.lots if progress.has_started(lot)}
    changed = [
        f"lot {id_} {_amount(units)} for {_amount(planned[id_])}"
        for id_, units in actuals.items()
        if id_ in planned and abs(units - planned[id_]) > SIZE_TOLERANCE
    ]
    if changed:
        yield f"Made otherwise than planned: {_listed(changed)}."
    ends = {lot.id: lot.end for lot in indexed.problem.under_way}
    ends |= {lot.id: lot.fill.end for lot in progress.lots if progress.has_started(lot)}
    if running := [id_ for id_ in actuals if id_ in ends and not progress.is_reached(ends[id_])]:
        yield f"Still filling, so the actual counts as all that it will give: lot {_listed(running)}."
    lacking = [(row.id, -row.initial_stock) for row in materials_left(progress)]
    if lacking := [(id_, amount) for id_, amount in lacking if amount > SIZE_TOLERANCE]:
        yield f"The lots took more material than there was, so its stock is set to 0: {_amounts(lacking)}."
    if capped := _capped(progress):
        yield f"The caps on lots and runs start afresh for the rest of this period on {_listed(capped)}."
    broken = check_indexed(indexed, progress.schedule).violations
    if broken := tuple(violation for violation in broken if violation.rule not in _RULES_OF_DEMAND):
        more = f" That is the first of {len(broken):,} broken rules." if len(broken) > 1 else ""
        yield f"The schedule is taken as it stands, though it breaks a rule. {broken[0].message}{more}"


def of_problem(rolled: Problem) -> Iterator[str]:
    """What is owed already, and where demand is still to be entered."""
    timeline, products = Timeline(rolled), {product.id: product for product in rolled.plant.products}
    dues = [(timeline.due_minute(order), order) for order in rolled.orders]
    if backlog := [(p.id, -p.initial_stock) for p in products.values() if p.initial_stock < 0]:
        yield f"Opening backlog: {_amounts(backlog)}."
    overdue = [order for due, order in dues if due <= 0]
    if overdue:
        yield f"Orders that are overdue, with units open: {_amounts((o.id, o.quantity) for o in overdue)}."
    left = {id_: product.initial_stock for id_, product in products.items()}
    for order in overdue:
        left[order.product] -= order.quantity
    ids = dict.fromkeys(o.product for o in overdue if products[o.product].lost_sale_cost is None)
    if strict := [id_ for id_ in ids if products[id_].backlog_cost is None and left[id_] < -SIZE_TOLERANCE]:
        yield f"No plan can be valid until these late products have a backlog_cost: {_listed(strict)}."
    latest, named = max([0.0, *(due for due, _ in dues)]), {d.period for d in rolled.demands if d.quantity}
    empty = []
    for period, (start, _) in zip(reversed(rolled.periods), reversed(timeline.periods), strict=True):
        if period.id in named or latest > start:
            break
        empty.append(period.id)
    if empty:
        yield f"Nothing is due yet in {_listed(empty[::-1])}."


def _capped(progress: Progress) -> list[str]:
    """The tanks and lines with a cap that have worked in the period that the roll cuts."""
    if (period := progress.period) is None:
        return []
    lots = [lot for lot in progress.lots if lot.period == period.id]
    used = {lot.line for lot in lots if progress.has_started(lot)}
    used |= {lot.tank for lot in lots if progress.has_begun(progress.batch_of[lot.id])}
    return [
        resource.id
        for resource in progress.indexed.resources
        if resource.id in used
        and progress.is_past(period.start)
        and min(resource.max_lots, resource.run_cap(period) if resource.is_line else math.inf) < math.inf
    ]


def _amount(value: float) -> str:
    return figure(round(value, 2) or value)


def _amounts(rows: Iterable[tuple[str, float]]) -> str:
    return _listed([f"{id_} ({_amount(amount)})" for id_, amount in rows])


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
