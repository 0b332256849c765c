"""Whatever runs the dispatcher is given, its plan keeps the rules of the floor, and so does the polish."""

import random

import pytest

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.facts import Facts
from lotwise.scheduling.assemble import to_schedule
from lotwise.scheduling.dispatch import Dispatcher
from lotwise.scheduling.polish import polish
from lotwise.scheduling.pricing import Pricer
from lotwise.sizing.runs import runs_in
from lotwise.sizing.shop import Shop
from tests.planning.random_runs import dispatched, floor_faults, lenient_plant, random_runs, with_parts_fixed
from tests.planning.solving import slack


def chain_faults(facts, rng):
    """Times random runs, then changes a few cells at a time as the search does. Yields (step, fault)."""
    shop, pricer = Shop(facts, relaxed=False), Pricer(facts)
    dispatcher, plan = Dispatcher(shop), None
    for step in range(4):
        runs = random_runs(shop, rng, 0.4 if plan else 1.0)
        done = dispatcher.dispatch(runs, plan, runs_in(shop, plan) if plan else None)
        if done is None:
            if not facts.pins:
                yield f"dispatch {step}", "no plan, though nothing is pinned"
            continue
        if faults := floor_faults(facts, done.plan):
            yield f"dispatch {step}", faults[0]
            return
        plan, cost = (
            polish(facts, done.plan, cells=done.timed if plan else None),
            pricer.price(done.plan).cost,
        )
        if faults := floor_faults(facts, plan) if plan else ["it finds no sizes and times for a valid plan"]:
            yield f"polish {step}", faults[0]
            return
        if pricer.price(plan).cost > cost + slack(cost):
            yield f"polish {step}", f"it raises the cost from {cost} to {pricer.price(plan).cost}"


def seed_faults(seed):
    rng, fields = random.Random(seed), lenient_plant(seed)
    facts = Facts(problem_from_dict(fields))
    faults = list(chain_faults(facts, rng))
    if not faults and (plan := dispatched(facts, rng)):
        fixed = with_parts_fixed(fields, to_schedule(facts, plan), rng)
        faults = [(f"fixed {step}", x) for step, x in chain_faults(Facts(problem_from_dict(fixed)), rng)]
    return faults


@pytest.mark.parametrize("first", range(0, 150, 50))
def test_random_runs_give_valid_plans(first):
    assert {seed: faults for seed in range(first, first + 50) if (faults := seed_faults(seed))} == {}
