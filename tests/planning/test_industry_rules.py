"""What the five industries need. Lines fill 10 a minute for 100 minutes; a unit costs 1 held and 10 late."""

import pytest

from tests.planning.plants import changeovers, only, products, two_lines, with_lot_limits
from tests.planning.solving import is_infeasible, reaches
from tests.support import one_line, one_tank_one_line


def test_lots_are_quarters_of_a_kit():
    # 250 is no multiple of 100. Holding 50 is cheaper than being 50 short.
    reaches(one_tank_one_line(recipe={"lot_step": 100}, demand={"A": [250]}), 50)


@pytest.mark.parametrize(("mixers", "cost"), [(1, 2000), (2, 0)])
def test_one_mixer_serves_both_tanks(mixers, cost):
    # Two mixers: both lines fill from 20 to 50. One: the second prep ends at 40, so that line makes 100.
    plant = {
        "recipes": [{"id": "a", "max_lot_size": 300, "prep_minutes": 20}],
        "tanks": [{"id": "T1", "lines": ["L1"]}, {"id": "T2", "lines": ["L2"]}],
        "equipment": [{"id": "mixer", "count": mixers, "prep_on": ["T1", "T2"]}],
    }
    reaches(
        two_lines(plant=plant, products=products("A", recipe="a"), periods=[50], demand={"A": [600]}), cost
    )


@pytest.mark.parametrize(("hold", "cost"), [(40, 0), (39, 407)])
def test_a_cleaned_line_that_waits_too_long_is_cleaned_again(hold, cost):
    # The startup fits before the downtime, and is 40 minutes old at 50. If that is too old, a cleaning of 4
    # minutes (7, and 40 short) is cheaper than a startup after the downtime (100 short).
    line = {
        "startup": {"minutes": 10},
        "downtimes": [{"start": 10, "end": 50}],
        "periodic_cleaning": {"max_run_minutes": 500, "minutes": 4, "cost": 7},
        "clean_hold_minutes": hold,
    }
    reaches(one_line(line=line, demand={"A": [500]}), cost)


def test_a_line_fills_only_its_own_bottle_sizes():
    # L2 cannot help with A, so 500 are short.
    reaches(two_lines(only("A"), only("B"), demand={"A": [1500]}), 5000)


def test_products_of_one_syrup_need_no_changeover_in_the_tank():
    # Two lots of 20 + 30 minutes fill the period. The line changes over during the second prep, for 3.
    both = {"changeover_table": "table"}
    plant = changeovers(minutes=15, cost=3)
    demand = {"A": [300], "B": [300]}
    reaches(one_tank_one_line(product={"recipe": "a"}, tank=both, line=both, plant=plant, demand=demand), 3)


def test_a_line_is_set_up_between_lots_of_one_product():
    # Three lots need two setups (4), which leave 80 minutes: 100 short. Two lots would leave 300 short.
    plant, line = changeovers(("A", "A", {"minutes": 10, "cost": 2})), {"changeover_table": "table"}
    fields = {"goods": products("A"), "plant": plant, "line": line, "demand": {"A": [900]}}
    reaches(with_lot_limits({"max_lot_size": 300}, **fields), 1004)


@pytest.mark.parametrize("resource", ["tank", "line"])
def test_lots_in_a_period_are_capped(resource):
    # There is time for four lots, but two make 600 of 900.
    capped = {resource: {"max_lots_per_period": 2}}
    reaches(one_tank_one_line(periods=[200], demand={"A": [900]}, **capped), 3000)


def test_a_setup_carries_over():
    # The line starts on A and changes once. B's second week needs no setup.
    line, demand = {"changeover_table": "table", "initial_product": "A"}, {"A": [100], "B": [0, 100, 100]}
    reaches(one_line(line=line, plant=changeovers(minutes=10, cost=50), periods=[100] * 3, demand=demand), 50)


def test_a_least_lot_is_made_and_the_rest_held():
    # A's least lot leaves 50 in stock. B's would leave 190, which is dearer than 10 late.
    reaches(with_lot_limits({"min_lot_size": 200}, demand={"A": [150], "B": [10]}), 150)


def test_the_first_week_has_its_own_cap_on_runs():
    # One run in W1, so the smaller demand waits a week. W2 has the line's two runs.
    periods, demand = [{"minutes": 100, "max_runs": 1}, 100], {"A": [100, 100], "B": [50, 50]}
    reaches(one_line(line={"max_runs_per_period": 2}, periods=periods, demand=demand), 500)


def test_opening_stock_and_backlog_count():
    # 400 of A and 700 of B are wanted, and the line makes 1,000.
    goods = products("A", initial_stock=200) + products("B", initial_stock=-100)
    reaches(one_line(products=goods, demand={"A": [600], "B": [600]}), 1000)


def test_batches_are_whole():
    # 33 batches of 30 fit, and 7 are short.
    reaches(one_line(products=products(unit_size=30, whole_units=True), demand={"A": [40]}), 70)


@pytest.mark.parametrize(("due", "cost"), [(800, 0), (900, 30), (1100, 1060)])
def test_overtime_is_paid_and_capped(due, cost):
    # Each minute past 80 costs 3 and saves 100. After 20 of them, the rest is short.
    period = {"minutes": 100, "overtime_minutes": 20, "overtime_cost": 3}
    reaches(one_line(periods=[period], demand={"A": [due]}), cost)


def test_overtime_is_worked_in_the_cheaper_week():
    # Ten minutes in W1 cost 10, and 100 to hold their output. In W2 they cost 300.
    periods = [{"minutes": 100, "overtime_minutes": 20, "overtime_cost": price} for price in (1, 30)]
    reaches(one_line(periods=periods, demand={"A": [800, 900]}), 110)


def test_stock_is_held_in_the_cheaper_week():
    # Holding 100 costs 20 after W1 and 100 after W2, against 50 for a startup. So W1 and W3 work.
    rules = [{"product": "A", "period": "W1", "holding_cost": 0.2}]
    line = {"startup": {"minutes": 5, "cost": 50}}
    reaches(one_line(line=line, periods=[100] * 3, demand={"A": [100] * 3}, stock_rules=rules), 120)


@pytest.mark.parametrize(("start", "cost"), [({}, 200), ({"startup": {"minutes": 0}}, 0)])
def test_a_cleansing_feed_or_a_clean_start_avoids_the_long_changeover(start, cost):
    # A's residue takes the whole period to clean out before C. A least run of B does it, and is held.
    rates = [{"product": "B", "min_run_size": 200}]
    line = {"changeover_table": "table", "initial_product": "A", "rates": rates} | start
    plant = changeovers(("A", "C", {"minutes": 100}))
    reaches(one_line(products=products("ABC"), line=line, plant=plant, demand={"C": [800]}), cost)


def test_a_product_runs_twice_to_get_round_forbidden_changeovers():
    # A, C and D can only follow or precede B, so the week is like A, B, C, B, D: four changeovers.
    ways = [(*pair, {"minutes": 5, "cost": 1}) for other in "ACD" for pair in (other + "B", "B" + other)]
    plant, line = changeovers(*ways, forbidden=True), {"changeover_table": "table"}
    demand = {id_: [100] for id_ in "ABCD"}
    schedule = reaches(one_line(products=products("ABCD"), line=line, plant=plant, demand=demand), 4)
    assert [lot.product for lot in schedule.lots].count("B") == 2


def test_a_hard_safety_stock_is_kept():
    # It is held at 1 a unit. With 950 due, the line cannot make both.
    goods = products("A", safety_stock=100)
    reaches(one_line(products=goods, demand={"A": [500]}), 100)
    assert is_infeasible(one_line(products=goods, demand={"A": [950]}))


@pytest.mark.parametrize(("penalty", "cost"), [(3, 200), (0.5, 50)])
def test_a_safety_stock_at_a_penalty_is_kept_where_that_pays(penalty, cost):
    # The line has time for 50 of the 100. At 3, they are held (50 + 150). At 0.5, none is.
    goods = products("A", safety_stock=100, safety_stock_cost=penalty)
    reaches(one_line(products=goods, demand={"A": [950]}), cost)


def test_under_a_steady_draw_the_product_without_stock_goes_first():
    # Each is drawn at 4 a minute, and a least lot takes 40. So the second starts 160 down. B's stock covers
    # 100 of that (600), and is still there at the end (100). With B first, A would be 160 short.
    goods, periods = products("A") + products("B", initial_stock=100), [{"minutes": 100, "steady_draw": True}]
    problem = with_lot_limits(
        {"min_lot_size": 400}, goods=goods, periods=periods, demand={"A": [400], "B": [400]}
    )
    assert reaches(problem, 700).lots[0].product == "A"


def test_a_period_that_is_sized_only_gets_volumes_within_its_capacity():
    # W2 can make 1,000 of its 1,200, so W1 makes 200 ahead.
    periods = [100, {"minutes": 100, "sized_only": True}]
    schedule = reaches(one_line(periods=periods, demand={"A": [500, 1200]}), 200)
    assert {lot.period for lot in schedule.lots} == {"W1"}
    assert [(v.period, v.quantity) for v in schedule.volumes] == [("W2", pytest.approx(1000, abs=0.01))]
