"""The window model: each rule on a tiny plant, and random windows against the checker."""

import math

import pytest
from ortools.sat.python import cp_model

from lotwise.cpsat.window.choices import Window, free_tank, new_batch, new_lot, sliding, suggested_lot
from lotwise.cpsat.window.model import Effort, solve_window
from lotwise.cpsat.window.timetable import Timetable
from lotwise.cpsat.window.variables import Variables
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan
from tests.cpsat.random_windows import window_faults
from tests.planning.solving import checked_cost

EFFORT = Effort(work=10.0, deadline=math.inf, seed=0)


def plant(*, demand=None, periods=(100,), recipe=None, tank=None, line=None, lines=1, tanks=1, **more):
    """Tanks prepare in 20 minutes and lines fill 10 a minute. A and B share a recipe. Backlog costs 1."""
    ids = [f"L{number}" for number in range(lines)]
    product = {"backlog_cost": 1, **more.pop("product", {})}
    fields = {
        "plant": {
            "recipes": [{"id": name, "prep_minutes": 20, **(recipe or {})} for name in "RS"],
            "products": [
                {"id": name, "recipe": of, **product} for name, of in zip("ABC", "RRS", strict=True)
            ],
            "tanks": [{"id": f"T{number}", "lines": ids, **(tank or {})} for number in range(tanks)],
            "lines": [{"id": name, "speed": 10, **(line or {})} for name in ids],
            **more.pop("plant", {}),
        },
        "periods": [{"id": f"P{number}", "minutes": minutes} for number, minutes in enumerate(periods)],
        "demands": [
            {"product": name, "period": f"P{len(periods) - 1}", "quantity": quantity}
            for name, quantity in ({"A": 1000} if demand is None else demand).items()
        ],
        **more,
    }
    return IndexedProblem(problem_from_dict(fields))


def best_cost(indexed, *batches):
    """Of an empty plan to which one window may add these batches, each given as the products of its lots."""
    span, lines, choices = (0.0, indexed.periods[-1].end), list(range(len(indexed.lines))), []
    for names in batches:
        first, *others = (
            suggested_lot(indexed, indexed.product_index[x], lines, 100, span[1]) for x in names
        )
        choices.append(new_batch(indexed, first, lines, span))
        choices[-1].lots += [new_lot(lot, lines) for lot in others]
    solved = solve_window(Window(Timetable(indexed, Plan()), choices, span), EFFORT, penalty=1e3)
    assert solved.finished
    return checked_cost(indexed, solved.plan or Plan())


def test_a_fill_follows_its_prep():
    # 80 minutes are left for filling.
    assert best_cost(plant(), "A") == pytest.approx(200)


def test_a_batch_that_is_not_made_takes_no_tank():
    # It would hand the tank on at any minute, and hide the startup or the batch that came before it.
    indexed, span = plant(lines=2, tank={"lines": ["L0"]}), (0.0, 100.0)
    choice = new_batch(indexed, suggested_lot(indexed, 0, [0, 1], 100, 100.0), [0, 1], span)
    variables = Variables(Window(Timetable(indexed, Plan()), [choice], span), False, math.inf)
    [batch] = variables.batches
    variables.model.add_bool_and(batch.in_tank, ~batch.present)
    assert cp_model.CpSolver().solve(variables.model) == cp_model.INFEASIBLE


def test_an_order_costs_until_it_is_complete():
    # B goes first and ends on time at 40; A then ends at 20 + 20 + 20 + 20, an hour late.
    orders = [
        {"id": "A", "product": "A", "quantity": 200, "due_minute": 20, "late_cost": 6},
        {"id": "B", "product": "B", "quantity": 200, "due_minute": 40, "late_cost": 600},
    ]
    indexed = plant(demand={}, orders=orders, product={"backlog_cost": 0})
    assert best_cost(indexed, "A", "B") == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(("outlets", "missing"), [({}, 800), ({"outlets": 1}, 800), ({"outlets": 2}, 0)])
def test_a_batch_feeds_as_many_lines_at_once_as_its_tank_has_outlets(outlets, missing):
    indexed = plant(demand={"A": 800, "B": 800}, lines=2, tank=outlets)
    assert best_cost(indexed, "AB") == pytest.approx(missing)


@pytest.mark.parametrize(("holds_over", "missing"), [(False, 200), (True, 0)])
def test_a_tank_that_holds_over_prepares_the_period_before(holds_over, missing):
    indexed = plant(periods=(30, 100), tank={"holds_over": holds_over})
    assert best_cost(indexed, "A") == pytest.approx(missing)


def test_prep_grows_with_size_and_the_batch_rests():
    # 20 + 400 / 20 of prep, 20 of rest and 400 / 10 of filling take the 100 minutes.
    assert best_cost(plant(recipe={"prep_speed": 20, "rest_minutes": 20}), "A") == pytest.approx(600)


def test_a_dedicated_tank_holds_only_its_recipes():
    assert best_cost(plant(demand={"A": 100, "C": 300}, tank={"recipes": ["R"]}), "A") == pytest.approx(300)


@pytest.mark.parametrize(("pauses", "wait", "missing"), [(False, 60, 600), (True, 60, 300), (True, 5, 600)])
def test_a_fill_pauses_as_long_as_its_batch_may_wait(pauses, wait, missing):
    # The line works from 20 to 50 and from 60 to 100.
    line = {"pauses": pauses, "downtimes": [{"start": 50, "end": 60}]}
    assert best_cost(plant(line=line, recipe={"max_wait_minutes": wait}), "A") == pytest.approx(missing)


def test_a_continuous_plant_fills_across_a_period_end():
    # 80 minutes of filling in all, in one lot.
    assert best_cost(plant(periods=(50, 50), continuous=True), "A") == pytest.approx(200)


def test_a_slow_period_fills_less():
    line = {"speed_factors": [{"period": "P0", "factor": 0.5}]}
    assert best_cost(plant(line=line), "A") == pytest.approx(600)


def test_one_crew_runs_one_line_at_a_time():
    crew = {"equipment": [{"id": "crew", "fills_on": ["L0", "L1"]}]}
    assert best_cost(plant(lines=2, tanks=2, plant=crew), "A", "A") == pytest.approx(200)


def test_a_mixer_is_washed_between_recipes():
    # The second prep ends at 20 + 30 + 20, which leaves 30 minutes for its 500. The wash costs 7.
    mixer = {
        "equipment": [{"id": "mixer", "prep_on": ["T0", "T1"], "changeover_table": "wash"}],
        "changeover_tables": [{"id": "wash", "fallback": {"minutes": 30, "cost": 7}}],
    }
    indexed = plant(demand={"A": 500, "C": 500}, lines=2, tanks=2, plant=mixer)
    assert best_cost(indexed, "A", "C") == pytest.approx(207)


def test_a_fill_waits_for_its_material():
    # 200 from the store, and 30 minutes of filling after the receipt.
    indexed = plant(
        product={"uses": [{"material": "bottles", "amount": 1}]},
        plant={"materials": [{"id": "bottles", "initial_stock": 200}]},
        receipts=[{"material": "bottles", "quantity": 5000, "minute": 70}],
    )
    assert best_cost(indexed, "A", "A") == pytest.approx(500)


def test_a_lot_under_way_holds_its_line_and_counts_as_made():
    # It gives 100, and leaves the line 50 minutes.
    under_way = [{"product": "A", "line": "L0", "quantity": 100, "end": 50}]
    assert best_cost(plant(under_way=under_way), "A") == pytest.approx(400)


def test_a_better_tank_saves_a_changeover():
    # Both lots first have to take T0, which changes over for 9. Then the second may take T1.
    table = {"changeover_tables": [{"id": "wash", "fallback": {"minutes": 5, "cost": 9}}]}
    indexed = plant(demand={"A": 100, "C": 100}, tanks=2, tank={"changeover_table": "wash"}, plant=table)
    span = (0.0, 100.0)
    choices = [new_batch(indexed, suggested_lot(indexed, x, [0], 100, 100), [0], span) for x in (0, 2)]
    for choice in choices:
        choice.tanks = choice.tanks[:1]
    plan = solve_window(Window(Timetable(indexed, Plan()), choices, span), EFFORT, penalty=1e3).plan
    assert checked_cost(indexed, plan) == pytest.approx(9)

    timetable = Timetable(indexed, plan)
    choices = [sliding(batch, span) for batch in timetable.batches]
    free_tank(indexed, choices[1])
    solved = solve_window(Window(timetable, choices, span), EFFORT, penalty=1e3)
    assert (checked_cost(indexed, solved.plan), solved.saving) == pytest.approx((0, 9))


def test_without_time_a_window_changes_nothing():
    indexed, span = plant(), (0.0, 100.0)
    choice = new_batch(indexed, suggested_lot(indexed, 0, [0], 100, 100), [0], span)
    solved = solve_window(
        Window(Timetable(indexed, Plan()), [choice], span), Effort(1.0, 0.0, 0), penalty=1e3
    )
    assert (solved.plan, solved.finished) == (None, False)


def test_random_windows_keep_every_rule_and_save_what_they_say():
    results = [window_faults(seed) for seed in range(48)]
    assert [faults for faults, _ in results if faults] == []
    assert sum(changes for _, changes in results) > 48
