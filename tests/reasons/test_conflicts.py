import threading
import time

import pytest

from lotwise import Options, solve
from lotwise.domain.indexed import IndexedProblem
from lotwise.reasons.conflict import evident_conflict, find_conflict
from tests.support import one_line, one_tank_one_line

ON_TIME = [{"id": id_} for id_ in "ABC"]


def paths(conflict):
    return {item.path for item in conflict.items}


def evident(problem):
    return evident_conflict(IndexedProblem(problem))


def test_too_little_line_time_names_only_the_demands_that_it_takes():
    conflict = evident(one_line(products=ON_TIME, demand={"A": [600], "B": [10], "C": [500]}))
    assert "A and C takes at least 110 minutes of filling, and L has 100 minutes" in conflict.message
    late = {"plant.products[0].backlog_cost", "plant.products[2].backlog_cost"}
    assert paths(conflict) == {"demands[0]", "demands[2]", "periods", *late}


def test_too_little_tank_time():
    fields = {"line": {"speed": 1000}, "product": {"backlog_cost": None}}
    assert (
        "120 minutes (2 hours) of prep" in evident(one_tank_one_line(demand={"A": [1501]}, **fields)).message
    )


def test_a_product_that_no_line_makes_and_may_not_be_late():
    line = {"speed": None, "rates": [{"product": "A", "speed": 10}]}
    assert "no line can make B" in evident(one_line(products=ON_TIME, line=line, demand={"B": [1]})).message


def test_opening_stock_that_storage_cannot_hold():
    conflict = evident(one_line(products=[{"id": "A", "initial_stock": 80}], plant={"storage_capacity": 50}))
    assert paths(conflict) == {"plant.storage_capacity", "plant.products[0].initial_stock"}


def test_an_order_due_too_soon():
    orders = [{"id": "rush", "product": "A", "quantity": 400, "due_minute": 30}]
    conflict = evident(one_line(products=ON_TIME, orders=orders))
    assert "at most 300 by then" in conflict.message
    assert "orders[0]" in paths(conflict)


@pytest.mark.parametrize(
    "problem",
    [
        one_line(products=ON_TIME, demand={"A": [600], "B": [400]}),
        one_line(products=[{"id": "A", "initial_stock": 200}], demand={"A": [1200]}),
        one_line(demand={"A": [5000]}),
    ],
    ids=["exactly full", "stock helps", "may be late"],
)
def test_what_just_fits_is_no_conflict(problem):
    assert evident(problem) is None


def two_products_one_run():
    line = {"max_runs_per_period": 1, "downtimes": [{"start": 150, "end": 160}], "max_lots_per_period": 9}
    demand = {"A": [10, 10], "B": [10, 10], "C": [0, 0]}
    return one_line(
        periods=[100, 100], products=ON_TIME, line=line, demand=demand, plant={"storage_capacity": 999}
    )


def test_the_solver_narrows_a_conflict_down_to_what_it_needs():
    conflict = solve(two_products_one_run(), Options(time_limit_seconds=600, threads=1)).conflict
    late = {"plant.products[0].backlog_cost", "plant.products[1].backlog_cost"}
    assert paths(conflict) == {
        "demands[0]",
        "demands[2]",
        "plant.lines[0].max_runs_per_period",
        "periods",
        *late,
    }
    assert "cut short" not in conflict.message


def test_no_proof_may_last_past_the_deadline_and_an_unproven_rule_stays():
    asked, deadline = [], time.monotonic() + 600

    def gives_up(problem, seconds):
        asked.append(seconds)
        return False

    conflict = find_conflict(two_products_one_run(), gives_up, deadline)
    assert 0 < max(asked) < 300
    assert {"plant.storage_capacity", "plant.lines[0].downtimes"} <= paths(conflict)


@pytest.mark.parametrize("stopped", [False, True])
def test_without_time_nothing_is_left_out(stopped):
    stop = threading.Event()
    if stopped:
        stop.set()
    deadline = time.monotonic() + (600 if stopped else 0)
    conflict = find_conflict(two_products_one_run(), lambda *_: pytest.fail("asked"), deadline, stop)
    assert "cut short" in conflict.message
    assert {"plant.storage_capacity", "plant.lines[0].max_runs_per_period"} <= paths(conflict)
