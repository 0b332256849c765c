"""An earlier schedule as this problem sees it."""

from __future__ import annotations

import bisect
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING

from lotwise.domain.calendar import Timeline
from lotwise.domain.schedule import Lot, Schedule, TimedSpan

if TYPE_CHECKING:
    from lotwise.domain.problem import Problem

_ROUNDING = 1e-7


def earlier_schedule(problem: Problem, timeline: Timeline) -> Schedule | None:
    """The earlier lots, cleanings and volumes on this horizon, naming only ids that this problem has.

    What starts outside the horizon is left out, and so is what names a product, line or period that is gone.
    A lot whose tank is gone stays, without tank and prep. The result need not be valid.
    """
    if problem.replan is None or problem.replan.earlier is None:
        return None
    plant, earlier = problem.plant, problem.replan.earlier
    products, periods = {p.id for p in plant.products}, {p.id for p in problem.periods}
    lines, tanks = {line.id for line in plant.lines}, {tank.id for tank in plant.tanks}
    washable = lines | tanks | {e.id for e in plant.equipment if e.changeover_table}
    lots = tuple(
        lot if lot.tank in tanks else lot.model_copy(update={"tank": "", "prep": None, "batch": ""})
        for _, lot in moved_lots(problem, timeline)
        if lot.product in products and lot.line in lines
    )
    shift = _shift(problem, earlier, timeline)
    cleanings = tuple(
        cleaning.model_copy(update={"span": _moved(cleaning.span, shift)})
        for cleaning in earlier.cleanings
        if cleaning.resource in washable and -_ROUNDING <= cleaning.span.start + shift < timeline.end
    )
    volumes = tuple(
        v for v in earlier.volumes if v.product in products and v.line in lines and v.period in periods
    )
    return Schedule(lots=lots, cleanings=cleanings, volumes=volumes)


def moved_lots(problem: Problem, timeline: Timeline) -> Iterator[tuple[int, Lot]]:
    """The earlier lots that start inside this horizon, in its minutes and periods, with their indexes.

    A lot whose prep began before minute 0 stays, without its prep, if its tank opens with that recipe.
    """
    if problem.replan is None or problem.replan.earlier is None:
        return
    plant, earlier = problem.plant, problem.replan.earlier
    shift, ends = _shift(problem, earlier, timeline), [end for _, end in timeline.periods]
    recipes = {product.id: product.recipe for product in plant.products}
    held = {tank.id: tank.opening.batch.recipe for tank in plant.tanks if tank.opening and tank.opening.batch}
    for index, lot in enumerate(earlier.lots):
        if problem.continuous:
            period = bisect.bisect_left(ends, lot.fill.end + shift - _ROUNDING)
        else:
            period = bisect.bisect_right(ends, lot.fill.start + shift + _ROUNDING)
        if first_minute(lot) + shift < -_ROUNDING and held.get(lot.tank, "") == recipes.get(lot.product):
            lot = lot.model_copy(update={"prep": None})
        if first_minute(lot) + shift >= -_ROUNDING and period < len(ends):
            fill, prep = _moved(lot.fill, shift), lot.prep and _moved(lot.prep, shift)
            yield (
                index,
                lot.model_copy(update={"period": problem.periods[period].id, "fill": fill, "prep": prep}),
            )


def frozen_lots(problem: Problem, timeline: Timeline) -> list[tuple[int, Lot]]:
    """Those of `moved_lots` that start in the frozen zone, or whose batch has a lot that does."""
    until = problem.replan.frozen_until if problem.replan else 0.0
    lots = list(moved_lots(problem, timeline)) if until else []

    def batch_of(index: int, lot: Lot) -> Hashable:
        return ("opening", lot.tank) if lot.tank and not lot.prep else lot.batch or index

    frozen = {batch_of(index, lot) for index, lot in lots if first_minute(lot) < until}
    return [(index, lot) for index, lot in lots if batch_of(index, lot) in frozen]


def first_minute(lot: Lot) -> float:
    """When its prep starts, or its fill if it has none."""
    return min(lot.prep.start, lot.fill.start) if lot.tank and lot.prep else lot.fill.start


def _shift(problem: Problem, earlier: Schedule, timeline: Timeline) -> float:
    """Where the earlier schedule's minute 0 lies on this horizon.

    One shift serves all spans, because minutes are exact and timestamps are only good to a second.
    """
    stamped = next((lot.fill for lot in earlier.lots if lot.fill.start_time), None)
    if problem.calendar is None or stamped is None:
        return 0.0
    shift = timeline.minute_of(stamped.start_time) - stamped.start
    return round(shift) if abs(shift - round(shift)) < 0.99 / 60 else round(shift * 60) / 60


def _moved(span: TimedSpan, shift: float) -> TimedSpan:
    if not shift and span.start >= 0:
        return span
    return span.model_copy(update={"start": max(span.start + shift, 0.0), "end": span.end + shift})
