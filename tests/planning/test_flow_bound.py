"""The LP of flows allows what any valid plan does, at no higher cost, and sees what it is meant to."""

import random
from collections import defaultdict

from lotwise import check
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.milp.linear import Solver
from lotwise.plan.assemble import to_schedule
from lotwise.search.first_plan import first_plans
from lotwise.sizing.flows import FlowRelaxation
from lotwise.sizing.flows.needs import most_wanted
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.parts import Part
from lotwise.timing.timer import Timer
from tests.planning.floor_plants import larger_floor_plant
from tests.planning.solving import DEADLINE, slack

ROUNDS = 8


def relaxation_of(indexed, edges, rough=False):
    part = Part(frozenset(range(len(indexed.lines))), frozenset(range(len(indexed.products))))
    return FlowRelaxation(Slots(indexed, edges), part, 0.0, rough=rough)


def filled_by(slots, schedule):
    """The size of each (line, slot, product), as `slots` says that fills count, without the surplus."""
    indexed, pieces = slots.indexed, []
    for made in (*schedule.lots, *schedule.volumes):
        line, period = indexed.lines[indexed.resource_index[made.line]], indexed.period_index[made.period]
        product, first = indexed.product_index[made.product], slots.first[period]
        if first >= slots.timed:
            pieces.append((first, line.index, product, made.quantity))
            continue
        start, end = made.fill.start, made.fill.end
        for slot in range(first, slots.first[period + 1]):
            since = start if slot == first else max(start, slots[slot].start)
            share = line.working_minutes(since, min(end, slots[slot].end)) / line.working_minutes(start, end)
            pieces.append((slot, line.index, product, share * made.quantity))
    sizes, left = defaultdict(float), [most_wanted(product) for product in indexed.products]
    for slot, line, product, units in sorted(pieces):
        sizes[line, slot, product] += min(units, left[product]) * indexed.products[product].unit
        left[product] -= min(units, left[product])
    return sizes


def faults_with(problem, schedule, edges, rough):
    """Holds the LP to what the plan fills, where the rows and cuts have least room to spare."""
    relaxation = relaxation_of(IndexedProblem(problem), edges, rough)
    cost = check(problem, schedule).cost
    # The LP leaves these out.
    most = cost.total - cost.overtime - cost.moves
    sizes = filled_by(relaxation.slots, schedule)
    for flow in relaxation.lines:
        for slot, made in enumerate(flow.made):
            for product, terms in made.items():
                size = sizes.pop((flow.line.index, slot, product), 0.0)
                relaxation.model.row(terms, size - 2e-3, size + 2e-3)
    faults = [f"no room for {key}" for key, size in sizes.items() if size > 2e-3]
    for _ in range(ROUNDS):
        relaxation.improve()
    least = Solver(relaxation.model).relaxed(DEADLINE).bound
    if relaxation.bound > least + slack(least):
        faults.append(f"prices prove {relaxation.bound}, and the LP's least is {least}")
    return faults + [f"the LP costs {least}, and the plan {most}"] * (least > most + slack(most))


def random_edges(indexed, seed):
    rng = random.Random(seed)
    edges = {rng.randrange(0, int(indexed.periods[-1].end) + 1, 5) for _ in range(rng.randrange(8))}
    return edges | {at for p in indexed.products for dues in p.dues.values() for at, _ in dues if seed % 2}


def valid_plans(problem):
    indexed = IndexedProblem(problem)
    plans = (
        to_schedule(indexed, plan)
        for _, plan in first_plans(Timer(indexed, lambda: True), None, lambda: True)
    )
    return [schedule for schedule in plans if check(problem, schedule).valid]


def test_the_lp_allows_what_valid_plans_fill():
    faults = []
    for seed in range(40):
        problem = problem_from_dict(larger_floor_plant(seed))
        edges = random_edges(IndexedProblem(problem), seed)
        faults += [
            (seed, faults_with(problem, schedule, edges, seed % 4 == 0))
            for schedule in valid_plans(problem)[-1:]
        ]
    assert len(faults) > 20
    assert [fault for fault in faults if fault[1]] == []
