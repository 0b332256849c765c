"""The LP of flows allows what any valid plan does, at no higher cost, and sees what it is meant to."""

import itertools
import queue
import random
import threading
import time
from collections import defaultdict

import pytest

from lotwise import Options, check
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.milp.linear import Solver
from lotwise.plan.assemble import to_schedule
from lotwise.search.bound_in_time import bound_in_time
from lotwise.search.context import SearchContext
from lotwise.search.first_plan import first_plans
from lotwise.sizing.flows import Detail, FlowRelaxation
from lotwise.sizing.flows.needs import most_wanted
from lotwise.sizing.flows.slots import Slots
from lotwise.sizing.parts import Part
from lotwise.timing.timer import Timer
from lotwise.workers.messages import Task
from tests.planning.floor_plants import larger_floor_plant
from tests.planning.service_plants import larger_service_plant
from tests.planning.solving import DEADLINE, slack
from tests.support import problem_data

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
    most = cost.total - cost.moves
    sizes = filled_by(relaxation.slots, schedule)
    for flow in relaxation.lines:
        for slot, made in enumerate(flow.made):
            for product, terms in made.items():
                size = sizes.pop((flow.line.index, slot, product), 0.0)
                relaxation.model.row(terms, size - 2e-3, size + 2e-3)
    faults = [f"no room for {key}" for key, size in sizes.items() if size > 2e-3]
    proven = max(itertools.islice(relaxation.bounds(lambda: DEADLINE), ROUNDS))
    least = Solver(relaxation.model).relaxed(DEADLINE).bound
    if proven > least + slack(least):
        faults.append(f"prices prove {proven}, and the LP's least is {least}")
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


@pytest.mark.parametrize("draw", [larger_floor_plant, larger_service_plant])
def test_the_lp_allows_what_valid_plans_fill(draw):
    faults = []
    for seed in range(20):
        problem = problem_from_dict(draw(seed))
        edges = random_edges(IndexedProblem(problem), seed)
        faults += [
            (seed, faults_with(problem, plan, edges, seed % 4 == 0)) for plan in valid_plans(problem)[-1:]
        ]
    assert len(faults) > 8
    assert [fault for fault in faults if fault[1]] == []


def due(product, quantity, minute, **fields):
    return {
        "id": f"{product}-{minute}",
        "product": product,
        "quantity": quantity,
        "due_minute": minute,
        **fields,
    }


def line(id_, product, **fields):
    return {"id": id_, "rates": [{"product": product, "speed": 10}], **fields}


TABLES = [{"id": "wash", "fallback": {"cost": 7}}]
RECIPES = [{"id": id_, "prep_minutes": 20} for id_ in "ab"]
MIXED = [{"id": id_, "recipe": id_.lower(), "backlog_cost": 10} for id_ in "AB"]
WASHED = {"changeover_table": "wash", "initial_product": "A"}
TWO_LINES = [line("L1", "A"), line("L2", "B")]
TWO_TANKS = [{"id": id_, "lines": ["L1", "L2"]} for id_ in ("T1", "T2")]
CASES = {
    # The line is full, so it must go from A to B and back.
    "due times order the runs": (
        14,
        {
            "lines": [{"id": "L", "speed": 10, **WASHED}],
            "plant": {"changeover_tables": TABLES},
            "periods": (90,),
            "orders": [due("A", 300, 30), due("B", 300, 60), due("A", 300, 90)],
        },
    ),
    # After the prep, 10 minutes fill 100 of the 200.
    "the first prep": (
        1000,
        {
            "products": MIXED,
            "lines": TWO_LINES,
            "plant": {"recipes": RECIPES, "tanks": TWO_TANKS},
            "orders": [due("A", 200, 30)],
        },
    ),
    # No line changes over, but their one tank does.
    "a shared tank": (
        7,
        {
            "products": MIXED,
            "lines": TWO_LINES,
            "plant": {"recipes": RECIPES, "tanks": [TWO_TANKS[0] | WASHED], "changeover_tables": TABLES},
            "demand": {"A": [100], "B": [100]},
        },
    ),
    "a washed mixer": (
        7,
        {
            "products": MIXED,
            "lines": TWO_LINES,
            "plant": {
                "recipes": RECIPES,
                "tanks": TWO_TANKS,
                "changeover_tables": TABLES,
                "equipment": [{"id": "mixer", "prep_on": ["T1", "T2"], **WASHED}],
            },
            "demand": {"A": [100], "B": [100]},
        },
    ),
    # One crew fills 300 of the 600 by minute 30.
    "a crew": (
        3000,
        {
            "lines": TWO_LINES,
            "plant": {"equipment": [{"id": "crew", "fills_on": ["L1", "L2"]}]},
            "orders": [due("A", 300, 30), due("B", 300, 30)],
        },
    ),
    # Bottles for 100 of the 300 are there before the order is due.
    "a late delivery": (
        2000,
        {
            "products": [{"id": "A", "backlog_cost": 10, "uses": [{"material": "bottles", "amount": 1}]}],
            "plant": {"materials": [{"id": "bottles", "initial_stock": 100}]},
            "receipts": [{"material": "bottles", "quantity": 500, "minute": 60}],
            "orders": [due("A", 300, 50)],
        },
    ),
    # 100 of each order's 300 are lost, once; the second order does not have to make up for the first.
    "lost sales": (
        600,
        {
            "products": [{"id": "A", "lost_sale_cost": 3}],
            "periods": (20, 20, 100),
            "orders": [due("A", 300, 20), due("A", 300, 40)],
        },
    ),
    # 20 of the 90 minutes of filling are overtime.
    "overtime": (
        40,
        {"periods": ({"minutes": 100, "overtime_minutes": 30, "overtime_cost": 2},), "demand": {"A": [900]}},
    ),
    # A takes 30 minutes and is due after 10. Then the line must change over to B.
    "lateness beside a changeover": (
        20 + 7,
        {
            "products": [{"id": "A", "backlog_cost": 0}, {"id": "B"}],
            "lines": [{"id": "L", "speed": 10, **WASHED}],
            "plant": {"changeover_tables": TABLES},
            "orders": [due("A", 300, 10, late_cost=60), due("B", 100, 100)],
        },
    ),
}


def bound_of(problem):
    task = Task(problem, Options(), DEADLINE, time.time(), 0, 1)
    context = SearchContext(task, queue.SimpleQueue(), threading.Event(), lambda message: None)
    bound_in_time(context, DEADLINE)
    return context.bound


@pytest.mark.parametrize("name", CASES)
def test_the_bound_comes_to_the_optimum(name):
    least, fields = CASES[name]
    assert 0.99 * least <= bound_of(problem_from_dict(problem_data(**fields))) <= least


@pytest.mark.parametrize(("rough", "least"), [(False, 2), (True, 1)])
def test_changeovers_through_another_product_are_not_overpriced(rough, least):
    # A to C costs 50, but 1 and 1 by way of a crumb of B. The rough LP sees only the cheapest way into C.
    entries = [{"from_id": a, "to_id": b, "cost": 1} for a, b in ("AB", "BC")]
    fields = problem_data(
        products=[{"id": id_} for id_ in "ABC"],
        lines=[{"id": "L", "speed": 10, **WASHED}],
        plant={"changeover_tables": [{"id": "wash", "product_entries": entries, "fallback": {"cost": 50}}]},
        demand={"C": [100]},
    )
    relaxation = relaxation_of(IndexedProblem(problem_from_dict(fields)), [], rough)
    assert 0.99 * least <= max(relaxation.bounds(lambda: DEADLINE)) <= least


def test_slots_are_joined_to_fit_a_size():
    orders = [due("A", 10, minute) for minute in (10, 12, 14, 50, 52, 90)]
    indexed = IndexedProblem(problem_from_dict(problem_data(orders=orders)))
    detail = Detail(indexed, Part(frozenset({0}), frozenset({0, 1})))
    ends = [
        [slot.end for slot in detail.relaxation(size, 0.0).slots]
        for size in (detail.most, detail.most * 3 / 7, 0)
    ]
    assert ends == [[10, 12, 14, 50, 52, 90, 100], [14, 52, 100], [100]]
