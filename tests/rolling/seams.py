"""Joins what a plant did before a roll to what it does after it, for the checker to judge as one plan."""

from lotwise import Problem, Schedule, check
from lotwise.domain.calendar import Timeline
from lotwise.domain.problem import Period
from lotwise.domain.schedule import CleaningKind, TimedSpan
from lotwise.rules.checker import Rule

SLACK = 1e-3
# Added periods have no demand yet, so a stock that suited the old horizon may not suit the new one.
OF_DEMAND = (Rule.STOCK, Rule.SAFETY_STOCK, Rule.SHELF_LIFE)


def with_ids(schedule):
    lots = [lot.model_copy(update={"id": str(number)}) for number, lot in enumerate(schedule.lots, 1)]
    return schedule.model_copy(update={"lots": tuple(lots)})


def lengthened(problem, rolled, minute):
    """The first problem, with the time that the roll added."""
    ends = {p.id: end for p, (_, end) in zip(problem.periods, Timeline(problem).periods, strict=True)}
    ends |= {p.id: minute + end for p, (_, end) in zip(rolled.periods, Timeline(rolled).periods, strict=True)}
    periods, start = [], 0.0
    known = {period.id: period for period in (*rolled.periods, *problem.periods)}
    sized = {period.id for period in rolled.periods if period.sized_only}
    for id_, end in ends.items():
        length = max(end - start, 0)
        overtime = min(known[id_].overtime_minutes, length)
        change = {"end": None, "full_minutes": 0, "overtime_minutes": overtime, "sized_only": id_ in sized}
        periods.append(Period(**{**dict(known[id_]), **change, "minutes": length}))
        start = end
    return Problem(**{**dict(problem), "periods": periods})


def stitched(before, minute, after):
    """The work of `before` that started before the minute, and then all of `after`."""

    def moved(span):
        return span and TimedSpan(start=span.start + minute, end=span.end + minute)

    def is_past(span):
        return span.start < minute - SLACK

    def batch_name(lot):
        return f"old {lot.batch or lot.id}" if lot.tank and not lot.batch.startswith("old") else lot.batch

    lots = [lot.model_copy(update={"batch": batch_name(lot)}) for lot in before.lots]
    in_tanks = {
        lot.tank: {"prep": lot.prep, "batch": lot.batch}
        for lot in lots
        if lot.tank and not is_past(lot.fill) and (lot.prep is None or is_past(lot.prep))
    }
    lots = [lot for lot in lots if is_past(lot.fill)]
    for lot in after.lots:
        origin = in_tanks[lot.tank] if lot.tank and not lot.prep else {"prep": moved(lot.prep)}
        lots.append(lot.model_copy(update={"fill": moved(lot.fill), **origin}))
    cleanings = [cleaning for cleaning in before.cleanings if is_past(cleaning.span)]
    cleanings += [cleaning.model_copy(update={"span": moved(cleaning.span)}) for cleaning in after.cleanings]
    return Schedule(lots=lots, cleanings=cleanings, volumes=after.volumes)


def first_lot_after(problem, schedule, resource, minute):
    """The product and period of the next lot to start on a tank, line or mixer."""
    tanks = {tank for each in problem.plant.equipment if each.id == resource for tank in each.prep_on}
    starts = [(lot.fill.start, lot) for lot in schedule.lots if lot.line == resource]
    starts += [(lot.prep.start, lot) for lot in schedule.lots if lot.prep and lot.tank in {resource, *tanks}]
    later = [(start, lot.product, lot.period) for start, lot in starts if start >= minute - SLACK]
    return min(later)[1:] if later else None


def wastes_a_cleaning(problem, before, minute, joined):
    """Whether the new plan passes over a cleaning that had begun. A plant may; one schedule cannot say it."""
    for cleaning in before.cleanings:
        if cleaning.span.start < minute - SLACK:
            meant, made = (
                first_lot_after(problem, plan, cleaning.resource, cleaning.span.end)
                for plan in (before, joined)
            )
            if made is None or (cleaning.kind is not CleaningKind.PERIODIC and meant != made):
                return True
    return False


def broken(problem, schedule, *, but=OF_DEMAND):
    return [str(violation) for violation in check(problem, schedule).violations if violation.rule not in but]


def faults_across(problem, before, minute, later, after):
    """The rules that the plant breaks if it keeps to `before` until the minute, and then to `after`."""
    joined = stitched(before, minute, after)
    if wastes_a_cleaning(problem, before, minute, joined):
        return []
    faults = broken(lengthened(problem, later, minute), joined, but=(*OF_DEMAND, Rule.LOT_CAP))
    # The caps on lots and runs start afresh in a period that a roll cuts.
    return [fault for fault in faults if " runs in " not in fault]
