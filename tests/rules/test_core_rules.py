"""The eleven core rules, each at its edge. Line L fills 10 a minute; tank T prepares 300 in 20 minutes."""

import pytest

from lotwise import check
from lotwise.domain.codec import schedule_from_json
from lotwise.domain.schedule import Cost
from tests.rules.verdicts import broken, cost, said
from tests.support import SHARED, case, cleaning, lot, needs_shared, one_line, one_tank_one_line, schedule_of

USES_TABLE = {"changeover_table": "C"}
CLOCK = {"periodic_cleaning": {"max_run_minutes": 40, "minutes": 10, "cost": 3}}


def table(**fields):
    return {"changeover_tables": [{"id": "C", **fields}]}


def entry(before, after, **fields):
    return {"from_id": before, "to_id": after, **fields}


@needs_shared
def test_the_published_schedule_of_example_1_costs_14():
    result = check(case("example-1"), schedule_from_json((SHARED / "example-1.schedule.json").read_bytes()))
    assert result.valid
    assert result.cost.total == pytest.approx(14, abs=0.01)


@pytest.mark.parametrize(
    ("limits", "good", "bad", "words"),
    [
        ({"line": {"initial_product": "A"}}, 0.01, 0.009, "a lot has at least 0.01"),
        ({"recipe": {"min_lot_size": 100}}, 99.9995, 99.998, "under the least lot of 100"),
        ({}, 300.0005, 300.002, "over the largest lot of 300"),
        ({"tank": {"capacity": 200}}, 200, 201, "but T holds 200"),
        ({"recipe": {"lot_step": 50}}, 150, 160, "no multiple of the lot step of 50"),
        ({"product": {"whole_units": True}}, 7, 7.00001, "A is made in whole units"),
    ],
)
def test_a_lot_keeps_its_size_limits(limits, good, bad, words):
    problem = one_tank_one_line(**limits)
    assert broken(problem, lot("A", good, 20, prep=0)) == []
    assert words in said(problem, lot("A", bad, 20, prep=0))


def test_limits_and_speeds_count_sizes_and_not_units():
    problem = one_tank_one_line(product={"unit_size": 2})
    assert broken(problem, lot("A", 150, 20, prep=0, speed=5)) == []
    assert broken(problem, lot("A", 151, 20, prep=0, speed=5)) == ["lot"]


def test_a_fill_takes_its_size_over_the_speed():
    assert said(one_line(), lot("A", 100, 0, speed=20)) == (
        "Lot 1 (A on L at minute 0) is given 5 minutes to fill, but takes 10."
    )


def test_a_fill_lies_inside_its_period():
    problem = one_line(periods=(100, 100))
    assert broken(problem, lot("A", 100, 90), lot("A", 100, 100, period="W2")) == []
    assert broken(problem, lot("A", 100, 91)) == ["fill"]
    assert broken(problem, lot("A", 100, 99, period="W2")) == ["fill"]


def test_a_line_without_a_speed_makes_only_what_its_rates_name():
    problem = one_line(line={"speed": None, "rates": [{"product": "A", "speed": 10}]})
    assert broken(problem, lot("A", 100, 0)) == []
    assert "cannot make" in said(problem, lot("B", 100, 0))


def test_rounding_cannot_add_up_to_free_time():
    # Twenty fills that each gain 0.0009 minutes gain 0.018, over the 0.01 allowed in all.
    lots = [lot("A", 10, minute, speed=10 / 0.9991) for minute in range(20)]
    assert broken(one_line(), *lots[:10]) == []
    assert "together 0.018 minutes too short" in said(one_line(), *lots)


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (lot("A", 100, 20), "has no tank"),
        (lot("A", 100, 20, prep=0, prep_minutes=19), "19 minutes of prep, but takes 20"),
        (lot("A", 100, 19, prep=0), "1 minutes before its prep ends"),
        (lot("A", 100, 26, prep=0), "waits 6 minutes after its prep; its recipe allows 5"),
        (lot("A", 100, 119, prep=99, period="W2"), "prepared before its period W2"),
        (lot("A", 100, 20, prep=0, tank="X"), "names tank 'X'"),
    ],
)
def test_prep_comes_just_before_the_fill(bad, words):
    problem = one_tank_one_line(periods=(100, 100), recipe={"max_wait_minutes": 5})
    assert broken(problem, lot("A", 100, 25, prep=0)) == []
    assert words in said(problem, bad)


def test_a_fed_line_makes_only_what_has_a_prep_time():
    problem = one_tank_one_line(recipe={"prep_minutes": 0})
    assert "no recipe with a prep time" in said(problem, lot("A", 100, 0, prep=0, prep_minutes=0))


def test_a_tank_feeds_only_its_own_lines():
    assert "does not feed" in said(one_tank_one_line(tank={"lines": []}), lot("A", 100, 20, prep=0))


@pytest.mark.parametrize(("buffer", "freed"), [(0, 50), (100, 40), (300, 20)])
def test_a_lot_holds_its_tank_until_the_rest_fits_the_buffer(buffer, freed):
    # The fill starts at 20, and what is over the buffer leaves the tank at 10 a minute.
    problem, first = one_tank_one_line(line={"buffer_size": buffer}), lot("A", 300, 20, prep=0)
    assert broken(problem, first, lot("A", 100, 80, prep=freed)) == []
    assert broken(problem, first, lot("A", 100, 80, prep=freed - 0.01)) == ["buffer"]


def test_a_line_does_one_thing_at_a_time():
    problem = one_line(line={"downtimes": [{"start": 50, "end": 60}], **CLOCK})
    assert broken(problem, lot("A", 100, 30), lot("A", 100, 40), lot("A", 100, 60)) == []
    assert "1 minutes before lot 1" in said(problem, lot("A", 100, 0), lot("A", 100, 9))
    assert "while L cannot work, from minute 50 to minute 60" in said(problem, lot("A", 100, 41))
    assert "while L cannot work" in said(problem, cleaning("L", "periodic", 50, 60), lot("A", 100, 60))


def test_a_tank_that_holds_a_lot_cannot_be_cleaned():
    lots = lot("A", 200, 20, prep=0), lot("A", 100, 70, prep=50)
    assert broken(one_tank_one_line(tank=CLOCK), *lots, cleaning("T", "periodic", 40, 50)) == []
    assert broken(one_tank_one_line(tank=CLOCK), *lots, cleaning("T", "periodic", 39, 49))[0] == "buffer"


@pytest.mark.parametrize(
    ("wash", "words"),
    [
        (cleaning("L", "periodic", 100, 109), "is given 9 minutes, but takes 10"),
        (cleaning("L", "periodic", 95, 105), "does not lie inside one period"),
        (cleaning("L", "periodic", 150, 160), "comes before no lot"),
        (cleaning("L", "changeover", 100, 110), "is not called for"),
        (cleaning("M", "periodic", 100, 110), "'M', which is no tank or line"),
    ],
)
def test_a_cleaning_is_exact_and_serves_a_lot(wash, words):
    assert words in said(one_line(periods=(100, 100), line=CLOCK), wash, lot("A", 100, 110, period="W2"))


def test_a_startup_opens_each_working_period_in_place_of_a_changeover():
    line = {"startup": {"minutes": 10, "cost": 7}, **USES_TABLE}
    problem = one_line(periods=(100, 100), line=line, plant=table(fallback={"forbidden": True}))
    plan = cleaning("L", "startup", 0, 10), lot("A", 100, 10), lot("B", 100, 110, period="W2")
    assert cost(problem, *plan, cleaning("L", "startup", 100, 110)).cleaning == 14
    assert "needs a startup of 10 minutes" in said(problem, *plan)
    assert "must lie in W2" in said(problem, *plan, cleaning("L", "startup", 90, 100))


def test_a_changeover_is_paid_once_and_may_come_a_period_early():
    plant, line = table(fallback={"minutes": 10, "cost": 4}), {"initial_product": "A", **USES_TABLE}
    problem = one_line(periods=(100, 100), line=line, plant=plant)
    early, made = cleaning("L", "changeover", 90, 100), lot("B", 100, 100, period="W2")
    assert cost(problem, early, made).changeover == 4
    assert "needs a changeover of 10 minutes" in said(problem, made)
    assert "has 2 changeovers" in said(problem, cleaning("L", "changeover", 0, 10), early, made)
    strict = one_line(periods=(100, 100), line={**line, "no_early_changeover": True}, plant=plant)
    assert "must lie in W2" in said(strict, early, made)


@pytest.mark.parametrize(
    ("fields", "on_line", "on_tank"),
    [
        ({}, 0, 0),
        ({"fallback": {"cost": 1}}, 1, 1),
        ({"fallback": {"cost": 1}, "recipe_entries": [entry("a", "b", cost=2)]}, 2, 2),
        ({"recipe_entries": [entry("a", "b", cost=2)], "product_entries": [entry("A", "B", cost=3)]}, 3, 2),
        ({"recipe_entries": [entry("a", "a", cost=5)]}, 0, 5),
        ({"product_entries": [entry("A", "A", cost=6)]}, 6, 0),
    ],
)
def test_which_changeover_entry_applies(fields, on_line, on_tank):
    lots = lot("A", 100, 20, prep=0), lot("A", 100, 50, prep=30), lot("B", 100, 80, prep=60)
    assert cost(one_tank_one_line(line=USES_TABLE, plant=table(**fields)), *lots).changeover == on_line
    assert cost(one_tank_one_line(tank=USES_TABLE, plant=table(**fields)), *lots).changeover == on_tank


def test_a_forbidden_changeover_is_refused_in_its_own_direction():
    problem = one_line(line=USES_TABLE, plant=table(product_entries=[entry("A", "B", forbidden=True)]))
    assert broken(problem, lot("B", 100, 0), lot("A", 100, 10)) == []
    assert "follows A on L, and that changeover is forbidden" in said(
        problem, lot("A", 100, 0), lot("B", 100, 10)
    )


def test_the_cleaning_clock_runs_from_the_first_lot_and_through_waiting():
    problem, first = one_line(line=CLOCK), lot("A", 100, 10)
    assert broken(problem, first, lot("A", 100, 40)) == []
    assert "41 minutes on its cleaning clock" in said(problem, first, lot("A", 100, 41))
    assert cost(problem, first, cleaning("L", "periodic", 30, 40), lot("A", 390, 41)).cleaning == 3


@pytest.mark.parametrize(
    ("minutes", "recipe_of_b", "faults"),
    [(5, "b", []), (5, "a", ["cleaning clock"]), (0, "b", ["cleaning clock"])],
)
def test_only_a_timed_changeover_between_recipes_resets_the_clock(minutes, recipe_of_b, faults):
    problem = one_line(
        line={**CLOCK, **USES_TABLE},
        products=[{"id": "A", "recipe": "a"}, {"id": "B", "recipe": recipe_of_b}],
        plant={"recipes": [{"id": "a"}, {"id": "b"}], **table(fallback={"minutes": minutes})},
    )
    change = cleaning("L", "changeover", 30, 30 + minutes)
    assert broken(problem, lot("A", 300, 0), change, lot("B", 300, 35)) == faults


def test_a_startup_of_no_minutes_resets_the_clock_at_its_lot():
    problem = one_line(periods=(100, 100), line={**CLOCK, "startup": {"cost": 2}})
    assert cost(problem, lot("A", 400, 0), lot("A", 400, 150, period="W2")).cleaning == 4


def test_a_new_run_has_its_least_size():
    line = {"rates": [{"product": "A", "min_run_size": 200}]}
    assert broken(one_line(line=line), lot("A", 100, 0), lot("A", 100, 10)) == []
    assert "a run of size 100; the least run is 200" in said(one_line(line=line), lot("A", 100, 0))
    assert broken(one_line(line={**line, "initial_product": "A"}), lot("A", 100, 0)) == []
    assert broken(one_line(), lot("A", 0.5, 0)) == ["runs"]


def test_runs_are_capped_by_the_period_or_else_by_the_line():
    lots, line = (lot("A", 100, 0), lot("B", 100, 10), lot("A", 100, 20)), {"max_runs_per_period": 2}
    assert said(one_line(line=line), *lots) == "Line L has 3 runs in W1; the most is 2."
    assert broken(one_line(line=line, periods=[{"minutes": 100, "max_runs": 3}]), *lots) == []


def test_stock_and_backlog_are_priced_at_each_period_end():
    # A holds 60 and then 10. B is 30 short twice, at 10 a unit. Each unit of A costs 0.5 to make.
    line = {"rates": [{"product": "A", "unit_cost": 0.5}]}
    problem = one_line(periods=(100, 100), demand={"A": [40, 50], "B": [30, 0]}, line=line)
    assert cost(problem, lot("A", 100, 0)) == Cost(total=720, holding=70, backlog=600, production=50)


def test_a_product_without_a_backlog_cost_may_not_be_late():
    problem = one_line(products=[{"id": "A", "initial_stock": -20}], demand={"A": [80]})
    assert broken(problem, lot("A", 100, 0)) == []
    assert "A is 1 units short in W1, at its end, and may not be late" in said(problem, lot("A", 99, 0))


def test_all_stock_fits_the_store_and_backlog_makes_no_room():
    problem = one_line(demand={"B": [500]}, plant={"storage_capacity": 100})
    assert broken(problem, lot("A", 100, 0)) == []
    assert "101 units in stock; storage holds 100" in said(problem, lot("A", 101, 0))


@pytest.mark.parametrize(
    ("stated", "differs"),
    [(None, False), (Cost(total=100), False), (Cost(total=99), True), (Cost(total=100, backlog=100), True)],
)
def test_a_wrong_stated_cost_is_reported_and_breaks_no_rule(stated, differs):
    result = check(one_line(), schedule_of(lot("A", 100, 0), cost=stated))
    assert (result.valid, result.stated_cost_differs) == (True, differs)


def test_a_violation_points_at_its_lot_and_escapes_control_characters():
    stray = lot("Z", 100, 50).model_copy(update={"id": "\x1b[2J"})
    (violation,) = check(one_line(), schedule_of(lot("A", 100, 0), stray)).violations
    assert violation == ("unknown id", "Lot \\x1b[2J names product 'Z', which the problem does not have.", 1)
