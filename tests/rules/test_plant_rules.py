"""The rules beyond the core, each at its edge. Line L fills 10 a minute; stock costs 1 and backlog 10."""

import pytest

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.schedule import Volume
from tests.rules.verdicts import broken, cost, said
from tests.support import cleaning, lot, one_line, one_tank_one_line, problem_data, schedule_of

SIZED = (100, {"minutes": 100, "sized_only": True})


def two_lines(equipment, **line):
    lines = [{"id": id_, "speed": 10, **line} for id_ in "LM"]
    tables = [{"id": "C", "fallback": {"minutes": 10}}]
    plant = {"equipment": [{"id": "skid", **equipment}], "changeover_tables": tables}
    return problem_from_dict(problem_data(lines=lines, plant=plant))


def volume(quantity, period="W2"):
    return Volume(product="A", period=period, line="L", quantity=quantity)


def order(quantity, due_minute, id_="o"):
    return {"id": id_, "product": "A", "quantity": quantity, "due_minute": due_minute}


@pytest.mark.parametrize(
    ("kind", "needed_by", "line"),
    [
        ("periodic", "cleanings_on", {"periodic_cleaning": {"max_run_minutes": 50, "minutes": 10}}),
        ("startup", "cleanings_on", {"startup": {"minutes": 10}}),
        ("changeover", "changeovers_on", {"changeover_table": "C", "initial_product": "B"}),
    ],
)
def test_two_lines_cannot_use_one_skid_at_once(kind, needed_by, line):
    plan = cleaning("L", kind, 0, 10), lot("A", 100, 10), lot("A", 100, 20, line="M")
    together, in_turn = cleaning("M", kind, 9, 19), cleaning("M", kind, 10, 20)
    one_skid = two_lines({needed_by: ["L", "M"]}, **line)
    assert broken(one_skid, *plan, in_turn) == []
    assert "At minute 9, 2 activities need skid, which serves 1 at once" in said(one_skid, *plan, together)
    assert broken(two_lines({needed_by: ["L", "M"], "count": 2}, **line), *plan, together) == []
    assert broken(two_lines({needed_by: ["L"]}, **line), *plan, together) == []


def test_a_mixer_is_needed_for_prep_but_not_while_the_lot_waits():
    tanks = [{"id": id_, "lines": ["L"]} for id_ in "TU"]
    problem = one_tank_one_line(plant={"tanks": tanks, "equipment": [{"id": "mixer", "prep_on": ["T", "U"]}]})
    first = lot("A", 100, 40, prep=0)
    assert broken(problem, first, lot("A", 100, 50, prep=20, tank="U")) == []
    assert broken(problem, first, lot("A", 100, 50, prep=19, tank="U")) == ["equipment"]


def test_work_stays_inside_shifts_and_messages_give_the_date():
    shifts = [{"start": "06:00", "end": "07:00"}]
    problem = one_line(calendar={"start": "2027-01-04T06:00", "time_zone": "Europe/Berlin", "shifts": shifts})
    assert broken(problem, lot("A", 600, 0)) == []
    assert "cannot work, from minute 60, 2027-01-04 07:00" in said(problem, lot("A", 601, 0))


def test_an_order_is_late_unless_its_lot_has_finished():
    problem = one_line(orders=[order(100, 30)])
    assert cost(problem, lot("A", 100, 20)).total == 0
    assert cost(problem, lot("A", 100, 21)).backlog == 1000
    hard = one_line(orders=[order(100, 30)], products=[{"id": "A"}])
    assert "100 units short in W1, at minute 30" in said(hard, lot("A", 100, 21))


def test_a_period_pays_for_its_deepest_shortfall_only():
    # 40 short at minute 10, 100 short at minute 20, and nothing at the end.
    assert cost(one_line(orders=[order(40, 10), order(60, 20, "p")]), lot("A", 100, 50)).backlog == 1000


def test_shelf_life_limits_how_early_a_product_is_made():
    products = [{"id": "A", "backlog_cost": 1, "shelf_life_periods": 1}]
    problem = one_line(periods=(100, 100, 100), products=products, demand={"A": [0, 50, 100]})
    assert broken(problem, lot("A", 50, 0), lot("A", 100, 100, period="W2")) == []
    assert "ends W1 with 51 units; its shelf life allows 50" in said(problem, lot("A", 51, 0))


def test_opening_stock_does_not_break_shelf_life():
    problem = one_line(
        products=[{"id": "A", "initial_stock": 80, "shelf_life_periods": 0}], demand={"A": [30]}
    )
    assert broken(problem) == []
    assert broken(problem, lot("A", 1, 0)) == ["shelf life"]


def test_a_cleaning_falls_due_after_a_number_of_lots():
    problem = one_line(line={"periodic_cleaning": {"max_lots": 2, "minutes": 10}})
    lots = lot("A", 100, 0), lot("A", 100, 10), lot("A", 100, 30)
    assert broken(problem, *lots, cleaning("L", "periodic", 20, 30)) == []
    assert "makes 3 lots on L since it was cleaned; a cleaning is due after 2" in said(problem, *lots)


def test_a_line_that_waits_too_long_is_cleaned_again():
    line = {
        "startup": {"minutes": 10},
        "periodic_cleaning": {"max_lots": 9, "minutes": 5},
        "clean_hold_minutes": 40,
    }
    problem, startup = one_line(line=line), cleaning("L", "startup", 0, 10)
    assert broken(problem, startup, lot("A", 100, 50)) == []
    assert "41 minutes after its cleaning; it stays clean for 40" in said(problem, startup, lot("A", 100, 51))
    assert broken(problem, startup, cleaning("L", "periodic", 40, 45), lot("A", 100, 51)) == []


@pytest.mark.parametrize("stage", ["line", "tank"])
def test_lots_are_capped_in_each_period(stage):
    problem = one_tank_one_line(periods=(100, 100), **{stage: {"max_lots_per_period": 1}})
    first = lot("A", 100, 20, prep=0)
    assert broken(problem, first, lot("A", 100, 120, prep=100, period="W2")) == []
    assert broken(problem, first, lot("A", 100, 50, prep=30)) == ["lot cap"]


def test_overtime_is_paid_in_working_minutes_until_the_last_fill_ends():
    # The last 30 working minutes are 60 to 80 and 90 to 100. A fill that ends at 95 takes 25 of them.
    periods = [{"minutes": 100, "overtime_minutes": 30, "overtime_cost": 2}]
    problem = one_line(periods=periods, line={"downtimes": [{"start": 80, "end": 90}]})
    assert cost(problem, lot("A", 600, 0)).overtime == 0
    assert cost(problem, lot("A", 50, 90)).overtime == 50


def test_safety_stock_is_kept_or_paid_for():
    hard = {"id": "A", "safety_stock": 40}
    assert broken(one_line(products=[hard]), lot("A", 40, 0)) == []
    assert "under its safety stock of 40" in said(one_line(products=[hard]), lot("A", 39, 0))
    assert cost(one_line(products=[{**hard, "safety_stock_cost": 3}]), lot("A", 30, 0)).safety_stock == 30


def test_a_stock_rule_holds_for_its_own_period():
    rules = [{"product": "A", "period": "W2", "holding_cost": 5, "safety_stock": 10}]
    problem = one_line(periods=(100, 100), stock_rules=rules)
    assert cost(problem, lot("A", 10, 0)).holding == 10 * 1 + 10 * 5
    assert "ends W2 with 0 units" in said(problem)


def test_under_a_steady_draw_a_fill_starts_before_stock_runs_out():
    # 200 units go at 2 a minute, so the opening 60 last until minute 30.
    fields = {"periods": [{"minutes": 100, "steady_draw": True}], "demand": {"A": [200]}}
    hard, soft = ({"id": "A", "initial_stock": 60, "backlog_cost": price} for price in (None, 10))
    assert broken(one_line(products=[hard], **fields), lot("A", 140, 30)) == []
    assert "10 units short in W1, at minute 35" in said(
        one_line(products=[hard], **fields), lot("A", 140, 35)
    )
    assert cost(one_line(products=[soft], **fields), lot("A", 140, 35)).backlog == 100


def test_a_sized_only_period_takes_volumes_and_a_timed_one_lots():
    problem = one_line(periods=SIZED, demand={"A": [0, 1000]})
    assert cost(problem, volumes=[volume(400), volume(600)]).total == 0
    assert "take 100.1 minutes; it works 100" in said(problem, volumes=[volume(1001)])
    assert "needs timed lots" in said(problem, volumes=[volume(100, "W1")])
    assert "is sized only" in said(problem, lot("A", 100, 100, period="W2"))


def test_a_volume_is_a_sum_of_lots_at_the_pace_of_the_slower_stage():
    # An unbuffered lot of 300 takes its tank for 20 + 30 minutes, so 600 fit the period.
    problem = one_tank_one_line(periods=SIZED, recipe={"min_lot_size": 250})
    assert broken(problem, volumes=[volume(600)]) == []
    assert "no sum of lots of 250 to 300" in said(problem, volumes=[volume(400)])
    assert "take 125 minutes" in said(problem, volumes=[volume(750)])


def test_a_volume_pays_for_a_changeover_and_for_overtime():
    # 10 minutes of changeover and 80 of filling reach 10 minutes into the last 20.
    periods = (100, {"minutes": 100, "sized_only": True, "overtime_minutes": 20, "overtime_cost": 2})
    tables = [{"id": "C", "fallback": {"minutes": 10, "cost": 4}}]
    problem = one_line(periods=periods, line={"changeover_table": "C"}, plant={"changeover_tables": tables})
    priced = cost(problem, volumes=[volume(800)])
    assert (priced.changeover, priced.overtime) == (4, 20)


@pytest.mark.parametrize(
    ("opening", "good", "bad", "rule"),
    [
        ({"free_from": 15}, [lot("A", 100, 15)], [lot("A", 100, 14)], "one thing at a time"),
        ({"clock_minutes": 30}, [lot("A", 100, 10)], [lot("A", 100, 11)], "cleaning clock"),
        ({"lots": 1}, [lot("A", 100, 0)], [lot("A", 100, 0), lot("A", 100, 10)], "cleaning clock"),
    ],
)
def test_the_opening_state_carries_into_the_plan(opening, good, bad, rule):
    problem = one_line(line={"opening": opening, "periodic_cleaning": {"max_run_minutes": 50, "max_lots": 2}})
    assert broken(problem, *good) == []
    assert broken(problem, *bad) == [rule]


def test_a_line_that_has_started_needs_no_startup_until_the_next_period():
    problem = one_line(periods=(100, 100), line={"startup": {"minutes": 10}, "opening": {"started": True}})
    assert broken(problem, lot("A", 100, 0)) == []
    assert broken(problem, lot("A", 100, 100, period="W2")) == ["startup"]


@pytest.mark.parametrize(
    ("moved", "words"),
    [
        (lot("A", 100, 31, prep=5), "No lot keeps pin rush: 100 units of A on L at minute 30."),
        (lot("A", 101, 30, prep=5), "No lot keeps pin rush"),
        (lot("B", 100, 30, prep=5), "No lot keeps pin rush"),
        (lot("A", 100, 30, prep=5, tank="U"), "must come from T"),
        (lot("A", 100, 30, prep=6), "must start its prep at minute 5"),
    ],
)
def test_a_pinned_lot_stays_as_it_is(moved, words):
    pin = {
        "id": "rush",
        "product": "A",
        "line": "L",
        "tank": "T",
        "quantity": 100,
        "fill_start": 30,
        "prep_start": 5,
    }
    problem = one_tank_one_line(plant={"tanks": [{"id": id_, "lines": ["L"]} for id_ in "TU"]}, pins=[pin])
    assert broken(problem, lot("A", 100, 30, prep=5)) == []
    assert words in said(problem, moved)


def test_the_frozen_zone_keeps_its_lots_and_takes_no_new_ones():
    frozen, later = lot("A", 100, 10), lot("B", 100, 40)
    problem = one_line(replan={"earlier": schedule_of(frozen, later), "frozen_until": 40})
    assert broken(problem, frozen, lot("A", 50, 40)) == []
    assert broken(problem, later) == ["pin"]
    assert "starts in the frozen zone, which ends at minute 40" in said(problem, frozen, lot("B", 100, 39))


def test_only_units_taken_out_of_their_line_and_period_count_as_moved():
    problem = one_line(periods=(100, 100), replan={"earlier": schedule_of(lot("A", 100, 0)), "move_cost": 2})
    assert cost(problem, lot("B", 100, 0), lot("A", 150, 50)).moves == 0
    assert cost(problem, lot("A", 70, 0), lot("A", 30, 100, period="W2")).moves == 60
