"""What the page is given to show beside the chart."""

import pytest

from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.schedule import Schedule
from lotwise_client.console.display import display
from lotwise_client.report.checked import checked_plan
from tests.console.plants import LINE, SPARE, best_schedule, small_plant
from tests.support import lot, one_line, schedule_of


def shown(problem, schedule=None):
    return display(checked_plan(problem, schedule or Schedule()), schedule is not None)


def order(id_, product, due, late_cost=0):
    return {"id": id_, "product": product, "quantity": 100, "due_minute": due, "late_cost": late_cost}


def test_orders_that_lack_units_come_first_then_the_dearest_late_ones_then_by_due_time():
    # Four lots of 100 end at minutes 10, 20, 30 and 40, and nothing is left for the last order of B.
    orders = [order("cheap", "A", 4, 1), order("dear", "A", 14, 60), order("early", "B", 50)]
    orders += [order("never", "B", 90), order("on time", "B", 60)]
    lots = [lot(product, 100, 10 * place) for place, product in enumerate("AABB")]
    rows = shown(one_line(orders=orders), schedule_of(*lots))["orders"]
    assert [row["id"] for row in rows] == ["never", "dear", "cheap", "early", "on time"]
    assert [row["lots"] for row in rows] == [[], ["2"], ["1"], ["3"], ["4"]]
    assert (rows[0]["late"]["unserved"], rows[1]["late"]["cost"], rows[1]["late"]["ready"]) == (
        100,
        6,
        "0:20 h",
    )
    assert [bool(row.get("late", {}).get("reason")) for row in rows] == [True, True, True, False, False]


def test_before_planning_no_order_is_late():
    page = shown(problem_from_dict(small_plant()))
    assert [(row["id"], "late" in row) for row in page["orders"]] == [("SO-1", False), ("SO-2", False)]
    assert page["figures"] is None


def test_demand_that_is_short_points_to_the_lots_that_make_up_for_it():
    problem = one_line(periods=(100, 100), demand={"A": [300, 0]})
    (row,) = shown(problem, schedule_of(lot("A", 300, 100, period="W2")))["short"]
    assert (row["product"], row["period"], row["quantity"], row["lots"]) == ("A", "W1", 300, ["1"])


def test_a_late_order_is_not_listed_again_as_short_and_lines_are_measured_by_their_shifts():
    page = shown(problem_from_dict(small_plant()), schedule_from_dict(best_schedule()))
    assert page["short"] == []
    # Each fills for 200 minutes of five shifts of 16 hours.
    assert [(row["line"], row["filling"]) for row in page["figures"]["lines"]] == [
        (LINE, 1 / 24),
        (SPARE, 1 / 24),
    ]


@pytest.mark.parametrize(
    ("start", "end", "offered"),
    [
        ("2027-03-22T06:00", "2027-03-26", "2027-03-29T06:00"),  # The clocks change on the Sunday between.
        ("2027-03-22T06:00", "2027-03-23", "2027-03-24T00:00"),  # The lines work on after a plan of two days.
    ],
)
def test_a_roll_is_offered_a_week_on_where_it_can_go_there(start, end, offered):
    plant = small_plant(periods=[{"id": "P", "end": end}], orders=[])
    plant["calendar"]["start"] = start
    assert shown(problem_from_dict(plant))["horizon"]["roll_to"] == offered
