"""Valid plans of random plants, rolled at the edges and in the middle of their work."""

import random

import pytest

from lotwise import Schedule, roll
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import TimedSpan
from lotwise.rules.checker import Rule
from lotwise.rules.stock import stock_ledger
from tests.planning.exhaustive import some_plan
from tests.planning.floor_plants import floor_plant
from tests.rolling.seams import broken, faults_across, with_ids
from tests.rules.random_schedules import planned
from tests.support import schedule_of

MINUTES_A_PLAN = 4
CHANGES_A_ROLL = 8


def plan_of(kind, seed):
    if kind == "long":
        indexed, parts = planned(seed)
        return indexed.problem, with_ids(schedule_of(*parts))
    fields = floor_plant(seed)
    found = some_plan(fields, seed)
    return problem_from_dict(fields), found and with_ids(schedule_from_dict(found))


def minutes_of(problem, schedule, rng):
    spans = [span for lot in schedule.lots for span in (lot.fill, lot.prep) if span]
    spans += [cleaning.span for cleaning in schedule.cleanings]
    minutes = {minute for span in spans for minute in (span.start, (span.start + span.end) / 2, span.end)}
    minutes |= {period.end for period in IndexedProblem(problem).timed_periods}
    minutes = sorted(minute for minute in minutes if minute > 0.01)
    return rng.sample(minutes, min(MINUTES_A_PLAN, len(minutes)))


def closing_stock(problem, schedule, period):
    indexed = IndexedProblem(problem)
    return [rows[indexed.period_index[period]].stock for rows in stock_ledger(indexed, schedule)]


def changed(schedule, rng):
    """The plan with its first cleanings left out, or with some of its work sooner or later."""
    shift = rng.choice([-40, -10, -3, 3, 10, 40])
    since = rng.choice([0, 0, *(lot.fill.start for lot in schedule.lots)])

    def moved(span):
        return (
            TimedSpan(start=span.start + shift, end=span.end + shift)
            if span and span.start >= since
            else span
        )

    if rng.random() < 0.3:
        return Schedule(lots=schedule.lots, cleanings=schedule.cleanings[rng.randint(1, 2) :])
    return Schedule(
        lots=[
            lot.model_copy(update={"fill": moved(lot.fill), "prep": moved(lot.prep)}) for lot in schedule.lots
        ],
        cleanings=[each.model_copy(update={"span": moved(each.span)}) for each in schedule.cleanings],
    )


def faults_of(kind, seed):
    """Also returns how many changed plans the rolled problems allowed."""
    (problem, schedule), rng, faults, allowed = plan_of(kind, seed), random.Random(seed), [], 0
    for minute in minutes_of(problem, schedule, rng) if schedule else ():
        later = roll(problem, schedule, minute)
        rest, last = later.replan.earlier, problem.periods[-1].id
        found = broken(later, rest, but=(Rule.SHELF_LIFE, Rule.SAFETY_STOCK))
        # A longer horizon may write off more of the stock that expires.
        if last in {period.id for period in later.periods} and not problem.expiries:
            stocks = closing_stock(problem, schedule, last), closing_stock(later, rest, last)
            found += [f"stock {stocks}"] if stocks[0] != pytest.approx(stocks[1], abs=2e-3) else []
        for other in (changed(rest, rng) for _ in range(CHANGES_A_ROLL if rest.lots else 0)):
            if not broken(later, other):
                allowed += 1
                found += faults_across(problem, schedule, minute, later, other)
        faults += [f"{kind} {seed} at {minute}: {fault}" for fault in found]
    return faults, allowed


@pytest.mark.parametrize(("kind", "seeds"), [("long", range(25)), ("floor", range(50))])
def test_the_rest_of_a_plan_stays_valid_and_no_valid_plan_breaks_a_rule_across_the_seam(kind, seeds):
    results = [faults_of(kind, seed) for seed in seeds]
    assert [fault for faults, _ in results for fault in faults] == []
    assert sum(allowed for _, allowed in results) > 2 * len(seeds)
