"""Whatever runs the dispatcher is given, its plan keeps the rules of the floor, and so does the polish."""

import random

import pytest

from benchmarks.generate import two_stage_plant
from lotwise import Method, Options, solve
from lotwise.domain.codec import problem_from_dict, problem_to_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_schedule
from lotwise.search.dispatch import dispatch
from lotwise.sizing.runs import runs_in
from lotwise.sizing.view import SizingView
from lotwise.timing.polish import polish
from lotwise.timing.timer import Timer
from tests.planning.random_runs import dispatched, floor_faults, lenient_plant, random_runs, with_parts_fixed
from tests.planning.solving import faults_of, slack


def chain_faults(indexed, rng):
    """Times random runs, then changes a few cells at a time as the search does. Yields (step, fault)."""
    view, timer = SizingView(indexed, relaxed=False), Timer(indexed)
    plan = None
    for step in range(4):
        runs = random_runs(view, rng, 0.4 if plan else 1.0)
        done = dispatch(view, timer, runs, plan, runs_in(view, plan) if plan else None)
        if done is None:
            if not indexed.pins:
                yield f"dispatch {step}", "no plan, though nothing is pinned"
            continue
        if faults := floor_faults(indexed, done.plan):
            yield f"dispatch {step}", faults[0]
            return
        plan, cost = (
            polish(indexed, done.plan, cells=done.timed if plan else None),
            timer.price(done.plan).cost,
        )
        if (
            faults := floor_faults(indexed, plan)
            if plan
            else ["it finds no sizes and times for a valid plan"]
        ):
            yield f"polish {step}", faults[0]
            return
        if timer.price(plan).cost > cost + slack(cost):
            yield f"polish {step}", f"it raises the cost from {cost} to {timer.price(plan).cost}"


def seed_faults(seed):
    rng, fields = random.Random(seed), lenient_plant(seed)
    indexed = IndexedProblem(problem_from_dict(fields))
    faults = list(chain_faults(indexed, rng))
    if not faults and (plan := dispatched(indexed, rng)):
        fixed = with_parts_fixed(fields, to_schedule(indexed, plan), rng)
        faults = [
            (f"fixed {step}", x) for step, x in chain_faults(IndexedProblem(problem_from_dict(fixed)), rng)
        ]
    return faults


def test_random_runs_give_valid_plans():
    # 298 has a pin beyond the run cap. 832 has backlog, but no demand, under a steady draw.
    assert {seed: faults for seed in [*range(50), 298, 832] if (faults := seed_faults(seed))} == {}


@pytest.mark.parametrize("seed", [0, 2, 5], ids=["half", "a-fifth", "all"])
@pytest.mark.parametrize("shared", ["tanks", "mixer"])
def test_many_pins_that_leave_tank_or_prep_open_get_a_plan(shared, seed):
    fields = problem_to_dict(two_stage_plant(5, 3, 1, seed=1, shared_tanks=shared == "tanks"))
    if shared == "mixer":
        fields["plant"]["equipment"] = [{"id": "mixer", "prep_on": ["T1", "T2", "T3"]}]
    options = Options(method=Method.CONSTRUCT)
    known = solve(problem_from_dict(fields), options)
    problem = problem_from_dict(with_parts_fixed(fields, known, random.Random(seed)))
    assert len(problem.pins) > 10
    assert faults_of(problem, solve(problem, options)) == []
