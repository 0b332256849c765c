"""The checker on the floor's rules, one by one."""

import pytest

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Volume
from lotwise.rules.checker import Rule
from lotwise.rules.materials import material_levels
from tests.rules.floor import dairy, down, fill, opening, order
from tests.rules.verdicts import broken, cost, said
from tests.support import cleaning, lot, one_line, schedule_of

PREP = 0, 20
TWO_PACKS = fill("A", 150, (20, 35), PREP, batch="b"), fill("B", 100, (35, 45), PREP, batch="b")
AT_ONCE = TWO_PACKS[0], fill("B", 100, (20, 30), PREP, batch="b", line="M")
SIZED = {"minutes": 100, "sized_only": True}
FREE_STOCK = [{"id": "A", "backlog_cost": 0}]


def test_an_order_pays_for_each_hour_until_it_is_complete():
    # Due at 10 and complete with the second lot at 40: half an hour at 120. Its 50 late units cost 500.
    problem = one_line(orders=[order(10, 150, late_cost=120)])
    priced = cost(problem, lot("A", 100, 0), lot("A", 50, 35))
    assert (priced.lateness, priced.backlog, priced.total) == (60, 500, 560)


def test_an_overdue_order_that_is_never_made_pays_until_the_horizon_ends():
    # From minute -20 to minute 100 is two hours.
    assert cost(one_line(orders=[order(-20, late_cost=7)])).lateness == pytest.approx(14)


def test_an_order_waits_for_the_demands_of_earlier_periods_and_not_for_its_own():
    # The 100 of W1 come first, so the order is complete with the second lot, at 130. W2's 500 come after.
    problem = one_line(periods=[100, 100], demand={"A": [100, 500]}, orders=[order(110, late_cost=60)])
    assert cost(problem, lot("A", 100, 0), lot("A", 100, 120, period="W2")).lateness == 20


def test_a_shortfall_within_the_tolerance_breaks_no_rule_and_is_priced():
    stock = {"id": "A", "initial_stock": 100}
    assert cost(one_line(products=[stock], demand={"A": [100.001]})).total == 0
    assert broken(one_line(products=[stock], demand={"A": [100.002]})) == [Rule.STOCK]
    # 0.001 unit at 1,000 each.
    priced = one_line(products=[stock | {"backlog_cost": 1000}], demand={"A": [100.001]})
    assert cost(priced).backlog == pytest.approx(1)


def test_the_limits_of_a_recipe_apply_to_the_batch_and_the_tank_counts_it_once():
    # 150 and 100 are each under the least of 200, and together 250.
    assert broken(dairy(tank={"outlets": 1, "max_lots_per_period": 1}), *TWO_PACKS) == []
    assert said(dairy(tank={"outlets": 1, "capacity": 240}), *TWO_PACKS) == (
        "Batch 'b', of 2 lots, has size 250, but T holds 240."
    )
    assert broken(dairy(tank={"outlets": 1}, recipe={"lot_step": 100}), *TWO_PACKS) == [Rule.BATCH]


@pytest.mark.parametrize(
    ("second", "why"),
    [
        (fill("C", 100, (35, 45), PREP, batch="b"), "another recipe"),
        (fill("B", 100, (35, 45), (5, 25), batch="b"), "another prep"),
    ],
)
def test_the_lots_of_a_batch_have_one_recipe_and_one_prep(second, why):
    assert why in said(dairy(tank={"outlets": 1}), TWO_PACKS[0], second)


def test_each_lot_of_a_batch_waits_from_the_end_of_prep_and_the_last_frees_the_tank():
    # The second lot starts 15 minutes after the prep, and leaves at 45.
    assert "waits 15 minutes" in said(dairy(tank={"outlets": 1}, recipe={"max_wait_minutes": 10}), *TWO_PACKS)
    assert broken(dairy(tank={"outlets": 1}), *TWO_PACKS, fill("C", 200, (64, 84), (44, 64))) == [Rule.BUFFER]


def test_outlets_allow_a_shared_batch_and_say_how_many_draw_at_once():
    assert broken(dairy(), *TWO_PACKS) == [Rule.OUTLETS]
    assert broken(dairy(tank={"outlets": 1}), *AT_ONCE) == [Rule.OUTLETS]
    assert broken(dairy(tank={"outlets": 2}), *AT_ONCE) == []
    # The lot of 100 fits its line's buffer, so it draws for no time.
    assert broken(dairy(tank={"outlets": 1}, line={"buffer_size": 100}), *AT_ONCE) == []


def test_a_tank_that_holds_over_keeps_a_batch_through_the_night():
    made = fill("A", 200, (110, 130), (60, 80), period="W2")
    assert broken(dairy(periods=[100, 100], tank=down(80, 110)), made) == [Rule.PREP, Rule.ONE_AT_A_TIME]
    assert broken(dairy(periods=[100, 100], tank={"holds_over": True, **down(80, 110)}), made) == []
    for stop in down(70, 110), down(80, 115):  # In the prep, and in the draw.
        assert broken(dairy(periods=[100, 100], tank={"holds_over": True, **stop}), made) == [
            Rule.ONE_AT_A_TIME
        ]


def test_the_startup_of_a_tank_that_holds_over_goes_by_the_prep():
    # Both preps start in W1, so there is one startup, although the second lot is filled in W2.
    problem = dairy(periods=[100, 100], tank={"holds_over": True, "startup": {"cost": 7}})
    lots = fill("A", 200, (20, 40), PREP), fill("A", 200, (110, 130), (90, 110), period="W2")
    assert cost(problem, *lots).cleaning == 7


def test_prep_grows_with_the_size_and_is_followed_by_a_rest():
    # 20 + 200 / 25 = 28 minutes of prep, and 12 of rest.
    problem = dairy(recipe={"prep_speed": 25, "rest_minutes": 12})
    assert broken(problem, fill("A", 200, (40, 60), (0, 28))) == []
    assert "but takes 28" in said(problem, fill("A", 200, (40, 60), PREP))
    assert "rests 11 minutes" in said(problem, fill("A", 200, (39, 59), (0, 28)))


def test_a_dedicated_tank_holds_only_its_recipes():
    problem = dairy(tank={"recipes": ["s"]})
    assert broken(problem, fill("C", 200, (20, 40), PREP)) == []
    assert "may not hold recipe r" in said(problem, fill("A", 200, (20, 40), PREP))


def test_a_fill_pauses_for_lunch():
    # 20 minutes of work: 10 before the stop and 10 after it.
    lunch, made = {"pauses": True, **down(30, 60)}, fill("A", 200, (20, 70), PREP)
    assert broken(dairy(line=lunch), made) == []
    assert Rule.ONE_AT_A_TIME in broken(dairy(line=down(30, 60)), made)
    assert broken(dairy(line=lunch), fill("A", 200, (50, 80), PREP)) == [Rule.ONE_AT_A_TIME]
    assert broken(dairy(line=lunch, tank=down(30, 60)), made) == [Rule.ONE_AT_A_TIME]
    assert broken(dairy(line=lunch, tank={"holds_over": True, **down(30, 60)}), made) == []


def test_paused_minutes_count_as_waiting_until_the_lot_leaves_its_tank():
    made, recipe = fill("A", 200, (20, 70), PREP), {"max_wait_minutes": 29}
    assert "waits 30 minutes" in said(dairy(line={"pauses": True, **down(30, 60)}, recipe=recipe), made)
    # With a buffer of 100 it has left as the stop begins.
    assert broken(dairy(line={"pauses": True, "buffer_size": 100, **down(30, 60)}, recipe=recipe), made) == []


def test_in_a_continuous_plant_a_lot_belongs_to_the_period_in_which_it_ends():
    # The 200 units are filled from 90 to 110, so W1's demand is late once: 2,000.
    fields = {"periods": [100, 100], "demand": {"A": [200]}}
    made = fill("A", 200, (90, 110), (70, 90), period="W2")
    assert cost(dairy(continuous=True, **fields), made).backlog == 2000
    assert broken(dairy(continuous=True, **fields), made.model_copy(update={"period": "W1"})) == [Rule.FILL]
    assert broken(dairy(**fields), made) == [Rule.FILL, Rule.PREP]


def test_a_slow_period_stretches_fills_and_volumes():
    # At half of 10 a minute, 100 units take 20 minutes, and 100 minutes hold 500.
    slow = {"speed_factors": [{"period": id_, "factor": 0.5} for id_ in ("W1", "W2")]}
    problem = one_line(periods=[100, SIZED], line=slow)
    assert broken(problem, lot("A", 100, 0, speed=5)) == []
    assert "but takes 20" in said(problem, lot("A", 100, 0))
    volumes = [Volume(product="A", period="W2", line="L", quantity=units) for units in (500, 501)]
    assert [broken(problem, volumes=[volume]) for volume in volumes] == [[], [Rule.VOLUME]]


def test_a_crew_is_needed_while_a_fill_is_at_work():
    crew = {"plant": {"equipment": [{"id": "crew", "fills_on": ["L", "M"]}]}, "tank": {"outlets": 2}}
    assert broken(dairy(**crew), *TWO_PACKS) == []
    assert broken(dairy(**crew), *AT_ONCE) == [Rule.EQUIPMENT]


def test_a_crew_is_free_while_its_line_pauses():
    lines = [{"id": "L", "speed": 10, "pauses": True, **down(10, 30)}, {"id": "M", "speed": 10}]
    problem = one_line(plant={"lines": lines, "equipment": [{"id": "crew", "fills_on": ["L", "M"]}]})
    assert broken(problem, fill("A", 200, (0, 40)), fill("B", 200, (10, 30), line="M")) == []


def test_a_mixer_is_washed_between_recipes():
    # It last mixed r, so a batch of s needs the wash of 5 minutes, which costs 3.
    mixer = {"id": "mixer", "prep_on": ["T"], "changeover_table": "C", "initial_product": "A"}
    table = {"id": "C", "fallback": {"minutes": 5, "cost": 3}}
    problem, made = (
        dairy(plant={"equipment": [mixer], "changeover_tables": [table]}),
        fill("C", 200, (25, 45), (5, 25)),
    )
    assert cost(problem, cleaning("mixer", "changeover", 0, 5), made).changeover == 3
    assert "needs a changeover of 5 minutes before it on mixer" in said(problem, made)


def materials(**fields):
    return dairy(
        plant={"materials": [{"id": "sugar", "initial_stock": 100}, {"id": "caps"}]},
        recipe={"uses": [{"material": "sugar", "amount": 0.5}]},
        product={"uses": [{"material": "caps", "amount": 2}]},
        **fields,
    )


def test_materials_are_taken_as_the_prep_and_the_fill_start():
    # 200 units take 100 of sugar at minute 0, and 400 caps when the fill starts.
    problem = materials(receipts=[{"material": "caps", "quantity": 450, "minute": 30}])
    assert said(problem, fill("A", 200, (29, 49), PREP)) == (
        "Material caps runs out at minute 29: 400 is needed by then, and there is 0."
    )
    assert "sugar runs out at minute 0" in said(problem, fill("A", 201, (30, 50.1), PREP))
    sugar, caps = material_levels(IndexedProblem(problem), schedule_of(fill("A", 200, (30, 50), PREP)))
    assert (sugar.lowest, sugar.lowest_minute) == (0, 0)
    assert [step[:4] for step in caps.steps] == [(30, 450, 450, 0), (30, -400, 50, 400)]


@pytest.mark.parametrize(("minute", "rules"), [(100, []), (101, [Rule.MATERIAL])])
def test_a_volume_takes_its_materials_and_completes_orders_at_its_periods_end(minute, rules):
    # The order is due at 40 and complete at 100: one hour.
    receipts = [{"material": "caps", "quantity": 400, "minute": minute}]
    problem = materials(periods=[SIZED], receipts=receipts, orders=[order(40, late_cost=9)])
    volumes = [Volume(product="A", period="W1", line="L", quantity=200)]
    assert broken(problem, volumes=volumes) == rules
    assert rules or cost(problem, volumes=volumes).lateness == pytest.approx(9)


@pytest.mark.parametrize(
    ("minute", "period", "lost"),
    [
        (9, 100, 80),  # Nothing is due by then.
        (10, 100, 50),  # The order takes 30.
        (50, {"minutes": 100, "steady_draw": True}, 15),  # The order, and half of the 70.
        (100, 100, 0),  # The horizon's end.
    ],
)
def test_opening_stock_that_no_demand_takes_before_it_expires_is_lost(minute, period, lost):
    problem = one_line(
        periods=[period],
        products=[{"id": "A", "initial_stock": 100, "backlog_cost": 1}],
        demand={"A": [70]},
        orders=[order(10, 30)],
        expiries=[{"product": "A", "quantity": 80, "minute": minute}],
    )
    assert cost(problem).total == pytest.approx(lost)


def test_a_date_alone_is_the_days_end_for_an_expiry_and_its_start_for_a_receipt():
    problem = materials(
        periods=[3 * 1440],
        calendar={"start": "2027-03-01", "time_zone": "UTC"},
        receipts=[{"material": "caps", "quantity": 1, "at": "2027-03-02"}],
        expiries=[{"product": "A", "at": "2027-03-02"}],
    )
    indexed = IndexedProblem(problem)
    assert indexed.materials[1].receipts == [(1440, 1)]
    assert indexed.timeline.expiry_minute(problem.expiries[0]) == 2880


UNDER_WAY = [{"product": "A", "line": "L", "quantity": 100, "end": 40}]


def test_a_lot_under_way_holds_its_line_and_counts_when_it_ends():
    # It completes the order 30 minutes late, and the line goes on with A, so B needs the changeover.
    problem = one_line(
        products=[*FREE_STOCK, {"id": "B"}],
        line={"changeover_table": "C"},
        plant={"changeover_tables": [{"id": "C", "fallback": {"cost": 4}}]},
        orders=[order(10, late_cost=60)],
        under_way=UNDER_WAY,
    )
    priced = cost(problem, lot("B", 10, 40))
    assert (priced.lateness, priced.changeover, priced.total) == (30, 4, 34)
    assert broken(problem, lot("B", 10, 39)) == [Rule.ONE_AT_A_TIME]


def test_a_lot_under_way_keeps_its_crew():
    problem = dairy(plant={"equipment": [{"id": "crew", "fills_on": ["L", "M"]}]}, under_way=UNDER_WAY)
    assert broken(problem, fill("A", 200, (40, 60), PREP, line="M")) == []
    assert "under way at minute 0" in said(problem, fill("A", 200, (39, 59), PREP, line="M"))


def test_an_opening_batch_is_all_filled_without_a_prep_or_a_startup():
    # 120 is under the least batch, and is no lot for the tank's cap.
    problem = dairy(tank={"startup": {"cost": 7}, "max_lots_per_period": 0, **opening()})
    assert cost(problem, fill("B", 120, (0, 12), tank="T")).total == 0
    assert said(problem) == "Tank T opens with 120 of recipe r, but its lots without a prep draw 0."
    assert broken(problem, fill("C", 120, (0, 12), tank="T")) == [Rule.OPENING_BATCH]


def test_an_opening_batch_waits_from_its_prep_and_holds_its_tank_from_the_start():
    late = fill("A", 120, (50, 62), tank="T")
    assert "waits 60 minutes" in said(dairy(tank=opening(), recipe={"max_wait_minutes": 30}), late)
    assert broken(dairy(tank=opening()), fill("A", 200, (20, 40), PREP), late) == [Rule.BUFFER]
    assert broken(dairy(tank=opening() | down(0, 50)), late) == []
    assert broken(dairy(tank=opening() | down(10, 50)), late) == [Rule.ONE_AT_A_TIME]


def test_freezing_one_lot_freezes_its_batch():
    # Only the first lot of the opening batch starts before minute 1.
    first, second = fill("A", 70, (0, 7), tank="T"), fill("B", 50, (30, 35), tank="T")
    replan = {"earlier": schedule_of(first, second), "frozen_until": 1}
    problem = dairy(tank={"outlets": 1, **opening()}, replan=replan)
    assert broken(problem, first, second) == []
    assert broken(problem, first, fill("B", 50, (7, 12), tank="T")) == [Rule.PIN]


def test_pins_say_which_lots_share_a_tankful():
    pins = [
        {"product": product, "line": line, "quantity": 200, "fill_start": start}
        for product, line, start in (("A", "L", 20), ("B", "M", 60))
    ]
    fields = {"tank": {"outlets": 1}, "recipe": {"max_lot_size": 400}}
    together = fill("A", 200, (20, 40), PREP, batch="x"), fill("B", 200, (60, 80), PREP, batch="x", line="M")
    apart = fill("A", 200, (20, 40), PREP), fill("B", 200, (60, 80), (40, 60), line="M")
    shared, single = dairy(pins=[pin | {"batch": "b"} for pin in pins], **fields), dairy(pins=pins, **fields)
    assert (broken(shared, *together), broken(single, *apart)) == ([], [])
    assert {*broken(shared, *apart)} == {*broken(single, *together)} == {Rule.PIN}
