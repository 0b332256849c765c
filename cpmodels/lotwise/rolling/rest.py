"""What is left of a schedule after a roll: the earlier schedule of the next problem, and its pins."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from lotwise.domain.calendar import Timeline
from lotwise.domain.problem import Pin, Problem
from lotwise.domain.schedule import Lot, Schedule, TimedSpan
from lotwise.domain.tolerances import MINUTE_TOLERANCE
from lotwise.rolling.moments import tidy
from lotwise.rolling.progress import Progress


def rest_of(schedule: Schedule, minute: float, later: Problem) -> Schedule:
    """The work that has not started by that minute, on the horizon of the problem that starts then.

    A lot whose prep has started keeps its tank and loses its prep: it draws the tank's opening batch.
    """
    timeline, periods = Timeline(later), {period.id for period in later.periods}

    def is_past(span: TimedSpan) -> bool:
        return span.start < minute - MINUTE_TOLERANCE

    def moved(span: TimedSpan) -> TimedSpan:
        return timeline.span(max(tidy(span.start - minute), 0.0), max(tidy(span.end - minute), 0.0))

    lots = tuple(
        lot.model_copy(
            update={
                "fill": moved(lot.fill),
                "prep": None if lot.prep is None or is_past(lot.prep) else moved(lot.prep),
            }
        )
        for lot in schedule.lots
        if not is_past(lot.fill) and (lot.period in periods or lot.fill.end > minute + MINUTE_TOLERANCE)
    )
    return Schedule(
        lots=lots,
        cleanings=[
            c.model_copy(update={"span": moved(c.span)}) for c in schedule.cleanings if not is_past(c.span)
        ],
        volumes=[volume for volume in schedule.volumes if volume.period in periods],
        last_id=schedule.last_id,
    )


def rolled_pins(progress: Progress, rest: Schedule, held: Iterable[Lot]) -> list[Pin]:
    """The problem's pins that are still to come, and a pin for each lot of the batches of `held`."""
    later = {lot.id: lot for lot in rest.lots}
    holding = {lot.id for each in held for lot in progress.waiting(progress.batch_of[each.id])}
    full = {lot.tank for lot in rest.lots if lot.tank and lot.prep is None}
    lots_of: dict[tuple[str, str], list[Lot]] = defaultdict(list)
    for lot in progress.lots:
        lots_of[lot.line, lot.product].append(lot)
    pins = []
    for pin in progress.indexed.problem.pins:
        alike = lots_of[pin.line, pin.product]
        kept = next((x.id for x in alike if abs(x.fill.start - pin.fill_start) <= MINUTE_TOLERANCE), None)
        if kept is None:
            pins += _unkept(progress, pin)
        elif lot_later := later.get(kept):
            # In a tank that opens full, a pin without a prep would be taken for a draw of that batch.
            is_open = kept not in holding and lot_later.tank not in full
            pins.append(_moved(pin, lot_later) if is_open else _pin_of(lot_later, pin.id))
            holding.discard(kept)
    names = {pin.id for pin in pins}
    for lot in rest.lots:
        if lot.id in holding:
            pins.append(_pin_of(lot, None if lot.id in names else lot.id))
    return pins


def _pin_of(lot: Lot, id_: str | None) -> Pin:
    return Pin(
        id=id_,
        product=lot.product,
        line=lot.line,
        tank=lot.tank or None,
        quantity=lot.quantity,
        fill_start=lot.fill.start,
        prep_start=lot.prep.start if lot.tank and lot.prep else None,
        batch=lot.batch or None,
    )


def _moved(pin: Pin, lot: Lot) -> Pin:
    prep = None if pin.prep_start is None or lot.prep is None else lot.prep.start
    batch = pin.batch and (lot.batch or pin.batch)
    return pin.model_copy(update={"fill_start": lot.fill.start, "prep_start": prep, "batch": batch})


def _unkept(progress: Progress, pin: Pin) -> list[Pin]:
    """A pin that the schedule has no lot for stays unless its time has passed."""
    starts = {"fill_start": pin.fill_start, "prep_start": pin.prep_start}
    given = {name: minute for name, minute in starts.items() if minute is not None}
    if any(map(progress.is_past, given.values())):
        return []
    return [pin.model_copy(update={name: max(tidy(at - progress.minute), 0.0) for name, at in given.items()})]
