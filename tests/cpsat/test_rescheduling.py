"""One period of some lines, scheduled afresh inside a plan."""

import random

import pytest

from lotwise.cpsat import reschedule
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.timing.polish import polish
from tests.planning.plants import changeovers, two_lines
from tests.planning.random_runs import dispatched, floor_faults, lenient_plant
from tests.planning.solving import DEADLINE, checked_cost
from tests.support import one_line, one_tank_one_line

A, B = 0, 1


def rescheduled(indexed, plan, *, period=0, lines=(0,), wanted=None, seconds=DEADLINE):
    found = reschedule(indexed, plan, period=period, lines=lines, wanted=wanted, seconds=seconds, seed=0)
    if found is None:
        return None
    polished = polish(indexed, found)
    assert polished, "no sizes and times fit what the solver chose"
    return polished


def filled(product, size, start, *, line=0, period=0):
    return PlannedLot(product, period, line, -1, size, start, start)


def random_change(seed):
    """A random plan's plant, the plan, and what becomes of it in a random period of some lines."""
    rng, indexed = random.Random(seed), IndexedProblem(problem_from_dict(lenient_plant(seed)))
    plan, period = dispatched(indexed, rng), rng.choice(indexed.timed_periods).index
    lines = sorted(rng.sample(range(len(indexed.lines)), rng.randint(1, len(indexed.lines))))
    if plan is None:
        return indexed, None, None
    free = [lot for lot in reversed(plan.lots) if lot.period == period and not lot.pinned]
    wanted = [[(lot.product, lot.size) for lot in free if lot.line == line] for line in lines]
    wanted = wanted if seed % 2 else None
    return indexed, plan, rescheduled(indexed, plan, period=period, lines=lines, wanted=wanted, seconds=0.5)


def test_random_plans_stay_valid():
    changed = {seed: (indexed, new) for seed in range(30) for indexed, _, new in [random_change(seed)] if new}
    assert changed
    assert {seed: faults for seed, found in changed.items() if (faults := floor_faults(*found))} == {}


def test_as_much_as_fits_is_made_of_what_is_wanted():
    # Prep and fill alternate, so two of the three lots fit.
    indexed = IndexedProblem(one_tank_one_line(demand={"A": [900]}))
    assert checked_cost(indexed, rescheduled(indexed, Plan(), wanted=[[(A, 300)] * 3])) == pytest.approx(3000)


def test_no_more_is_made_than_is_wanted():
    indexed = IndexedProblem(one_line(demand={"A": [900]}))
    plan = reschedule(indexed, Plan(), period=0, lines=[0], wanted=[[(A, 400)]], seconds=DEADLINE, seed=0)
    assert sum(lot.size for lot in plan.lots) == pytest.approx(400)


def test_a_dear_order_is_turned_round_and_the_best_is_left_alone():
    table = changeovers(("A", "B", {"cost": 50}), ("B", "A", {"cost": 5}))
    indexed = IndexedProblem(
        one_line(line={"changeover_table": "table"}, plant=table, demand={"A": [300], "B": [300]})
    )
    plan = rescheduled(indexed, Plan([filled(A, 300, 0), filled(B, 300, 30)]))
    assert checked_cost(indexed, plan) == pytest.approx(5)
    assert rescheduled(indexed, plan) is None


def test_other_lines_and_periods_keep_their_lots():
    indexed = IndexedProblem(two_lines(periods=[100, 100], demand={"A": [500, 200], "B": [300, 0]}))
    others = [filled(B, 300, 10, line=1), filled(A, 200, 150, period=1)]
    found = reschedule(
        indexed, Plan(others), period=0, lines=[0], wanted=[[(A, 500)]], seconds=DEADLINE, seed=0
    )
    assert [lot for lot in found.lots if (lot.line, lot.period) != (0, 0)] == others
    assert checked_cost(indexed, polish(indexed, found)) == pytest.approx(0, abs=0.01)
