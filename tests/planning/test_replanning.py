"""Opening states, pins and earlier schedules. Lines fill 10 a minute; a unit costs 1 held and 10 late."""

import pytest

from lotwise import InputError
from tests.planning.plants import changeovers, two_lines, with_lot_limits
from tests.planning.solving import DEADLINE, is_infeasible, proves, reaches
from tests.support import lot, one_line, one_tank_one_line, schedule_of


def pin(product, quantity, start, **fields):
    return {"product": product, "line": "L", "quantity": quantity, "fill_start": start, **fields}


def test_the_opening_product_needs_a_changeover():
    # It costs 5, and its 20 minutes leave 200 short.
    line = {"changeover_table": "table", "initial_product": "B"}
    reaches(one_line(line=line, plant=changeovers(minutes=20, cost=5), demand={"A": [1000]}), 2005)


@pytest.mark.parametrize(("resource", "cost"), [("line", 0), ("tank", 2000)])
def test_a_resource_works_only_once_it_is_free(resource, cost):
    # The line can fill from 70 to 100. The tank has first to prepare, which leaves 10 minutes.
    reaches(one_tank_one_line(demand={"A": [300]}, **{resource: {"opening": {"free_from": 70}}}), cost)


@pytest.mark.parametrize(("opening", "cost"), [({}, 0), ({"clock_minutes": 50}, 2), ({"lots": 1}, 2)])
def test_the_opening_clock_brings_a_cleaning_forward(opening, cost):
    # The two lots use up a fresh clock exactly, in minutes and in lots.
    rule = {"max_run_minutes": 60, "max_lots": 2, "minutes": 10, "cost": 2}
    line = {"periodic_cleaning": rule, "opening": opening}
    reaches(with_lot_limits({"max_lot_size": 300}, line=line, demand={"A": [600]}), cost)


def test_a_line_that_has_started_needs_no_startup_in_the_first_period():
    # W1 is all filling. W2 has its startup, for 5.
    line = {"startup": {"minutes": 20, "cost": 5}, "initial_product": "A", "opening": {"started": True}}
    reaches(one_line(line=line, periods=[100, 100], demand={"A": [1000, 800]}), 5)


def test_a_pinned_lot_stays_and_the_rest_goes_round_it():
    # Nobody wants its 200 of B, and its 20 minutes leave 200 of A short.
    schedule = reaches(one_line(pins=[pin("B", 200, 40)], demand={"A": [1000]}), 2200)
    assert [made.product for made in schedule.lots] == ["A", "B", "A"]


def test_a_pin_that_leaves_no_time_for_its_changeover_is_infeasible():
    line = {"changeover_table": "table", "initial_product": "A"}
    assert is_infeasible(one_line(line=line, plant=changeovers(minutes=20), pins=[pin("B", 200, 10)]))


def test_nothing_is_added_to_the_frozen_zone():
    # It keeps its 200, and 500 more fit after minute 50.
    replan = {"earlier": schedule_of(lot("A", 200, 0)), "frozen_until": 50}
    reaches(one_line(replan=replan, demand={"A": [1000]}), 3000)


@pytest.mark.parametrize(("move_cost", "cost", "line"), [(2, 500, "L1"), (0.5, 250, "L2")])
def test_an_announced_lot_moves_only_where_that_pays(move_cost, cost, line):
    # A unit costs 1 on L1, where it was announced, and nothing on L2.
    replan = {"earlier": schedule_of(lot("A", 500, 0, line="L1")), "move_cost": move_cost}
    problem = two_lines({"rates": [{"product": "A", "unit_cost": 1}]}, replan=replan, demand={"A": [500]})
    assert {made.line for made in reaches(problem, cost).lots} == {line}


def test_a_breakdown_moves_only_what_no_longer_fits():
    # L1 has 40 minutes left, so 400 of its 800 move to L2.
    replan = {"earlier": schedule_of(lot("A", 800, 0, line="L1")), "move_cost": 1}
    reaches(two_lines({"downtimes": [{"start": 20, "end": 80}]}, replan=replan, demand={"A": [800]}), 400)


@pytest.mark.parametrize("frozen", [False, True], ids=["pins", "frozen"])
def test_with_every_lot_fixed_the_search_ends_by_itself(frozen):
    # Forty lots of 250 meet the demand and fill the period.
    starts = range(0, 1000, 25)
    fixed = (
        {"replan": {"earlier": schedule_of(*(lot("A", 250, at) for at in starts)), "frozen_until": 1000}}
        if frozen
        else {"pins": [pin("A", 250, at) for at in starts]}
    )
    schedule = proves(one_line(periods=[1000], demand={"A": [10_000]}, **fixed), 0)
    assert [made.fill.start for made in schedule.lots] == pytest.approx(list(starts))
    assert schedule.search.seconds < DEADLINE / 2


@pytest.mark.parametrize(
    ("pins", "named"),
    [
        ([{"product": "A", "quantity": 100, "fill_start": 0}], ["pins[0].line"]),
        ([pin("A", 300, 0, id="early"), pin("B", 300, 20, id="rush")], ["early", "rush"]),
    ],
    ids=["without-a-line", "overlapping"],
)
def test_a_bad_pin_is_named(pins, named):
    with pytest.raises(InputError) as refusal:
        one_line(pins=pins)
    assert [name for name in named if name not in str(refusal.value)] == []
