"""Puts the rolled problem together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime

from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.garbage import collector_paused
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.problem import Problem, Replan
from lotwise.domain.schedule import Schedule
from lotwise.rolling import notes
from lotwise.rolling.lot_ids import with_missing_ids
from lotwise.rolling.moments import local_text, tidy
from lotwise.rolling.opening import Opening
from lotwise.rolling.periods import rolled_periods
from lotwise.rolling.progress import Progress
from lotwise.rolling.refusals import check_actuals, check_schedule, minute_of_roll
from lotwise.rolling.rest import rest_of, rolled_pins
from lotwise.rolling.stock import Stock, materials_left, receipts_to_come


def roll(
    problem: Problem,
    schedule: Schedule,
    to: float | str | datetime,
    *,
    actuals: Mapping[str, float] | None = None,
    on_note: Callable[[str], None] | None = None,
) -> Problem:
    """The problem as it stands at `to`, a minute or a local time, if the plant has kept to the schedule.

    Its horizon is as long as before, and the rest of the schedule is its `replan.earlier`. `actuals` gives,
    by lot id, the units that lots really made. `on_note` is told in sentences what was carried on and what
    needs a look. Bad input raises `InputError`.
    """
    rolled, found = roll_with_notes(problem, schedule, to, actuals or {})
    if on_note:
        for note in (*found, *notes.of_problem(rolled)):
            on_note(note)
    return rolled


@collector_paused()
def roll_with_notes(
    problem: Problem, schedule: Schedule, to: float | str | datetime, actuals: Mapping[str, float]
) -> tuple[Problem, list[str]]:
    """As `roll`, without `notes.of_problem`: those wait until new orders and stock are in."""
    indexed = IndexedProblem(problem)
    minute = minute_of_roll(indexed, to)
    check_schedule(indexed, schedule)
    progress = Progress(indexed, with_missing_ids(problem, schedule), minute, actuals)
    check_actuals(progress, actuals)
    stock = Stock(progress)
    draft = _with_demand(progress, stock)
    rest = rest_of(progress.schedule, minute, draft)
    opening, holding = Opening(progress, holding=True), True
    try:
        rolled = _finished(draft, progress, opening, rest, holding=True)
    except InputError:
        # A lot that should be held may no longer fit, as after a breakdown.
        opening, holding = Opening(progress, holding=False), False
        rolled = _finished(draft, progress, opening, rest, holding=False)
    return rolled, [
        *notes.of_roll(progress, stock, rolled),
        *notes.of_holds(opening.holds, pinned=holding),
        *notes.of_doubts(progress, actuals),
    ]


def _with_demand(progress: Progress, stock: Stock) -> Problem:
    """The problem with its horizon, stock and demand rolled. It is not valid yet."""
    problem, timeline = progress.indexed.problem, progress.indexed.timeline
    periods = rolled_periods(problem, timeline, progress.minute)
    ids = {period.id for period in periods}
    materials = tuple(
        material.model_copy(update={"initial_stock": max(material.initial_stock, 0.0)})
        for material in materials_left(progress)
    )
    calendar = problem.calendar
    if calendar:
        calendar = calendar.model_copy(update={"start": local_text(timeline, progress.minute)})
    plant = problem.plant.model_copy(update={"products": tuple(stock.products), "materials": materials})
    return problem.model_copy(
        update={
            "plant": plant,
            "calendar": calendar,
            "periods": periods,
            "demands": tuple(stock.demands),
            "orders": tuple(stock.orders),
            "expiries": tuple(stock.expiries),
            "under_way": tuple(stock.under_way),
            "receipts": tuple(receipts_to_come(progress)),
            "stock_rules": tuple(rule for rule in problem.stock_rules if rule.period in ids),
        }
    )


def _finished(
    draft: Problem, progress: Progress, opening: Opening, rest: Schedule, *, holding: bool
) -> Problem:
    replan = draft.replan or Replan()
    frozen_until = 0.0 if progress.is_reached(replan.frozen_until) else replan.frozen_until - progress.minute
    held = [hold.lot for hold in opening.holds]
    if frozen_until:
        # Their preps lay in the frozen zone, and the next problem no longer sees those.
        held += [batch.lots[0] for batch in progress.batches if progress.has_begun(batch)]
    resources = {"lines": opening.lines, "tanks": opening.tanks, "equipment": opening.equipment}
    update = {
        "plant": draft.plant.model_copy(update=resources),
        "pins": tuple(rolled_pins(progress, rest, held if holding else ())),
        "replan": replan.model_copy(update={"earlier": rest, "frozen_until": tidy(frozen_until)}),
    }
    try:
        return problem_from_dict(problem_to_dict(draft.model_copy(update=update)))
    except InputError as error:
        faults = (Fault(f"the rolled problem: {fault.path}", fault.message) for fault in error.faults)
        raise InputError(faults) from None
