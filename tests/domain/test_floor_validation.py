"""Bad input in the fields for the floor's rules."""

import pytest

from tests.domain.refusals import only_fault
from tests.rules.floor import dairy, down, opening, order
from tests.support import one_line

SUGAR = {"materials": [{"id": "sugar"}]}
TABLE = {"changeover_tables": [{"id": "C"}]}
LOT = {"product": "A", "line": "L", "quantity": 5, "end": 10}
STOCK = [{"id": "A", "initial_stock": 50}]
SHARED = {"tank": {"outlets": 1}}


def mixer(**fields):
    return {"plant": {"equipment": [{"id": "mixer", "changeover_table": "C", **fields}], **TABLE}}


def factors(*rows):
    return {"line": {"speed_factors": [{"period": period, "factor": factor} for period, factor in rows]}}


def uses(*ids):
    return {"products": [{"id": "A", "uses": [{"material": id_} for id_ in ids]}], "plant": SUGAR}


def receipt(**fields):
    return {"receipts": [{"material": "sugar", **fields}], "plant": SUGAR}


def expiries(*quantities):
    return {"products": STOCK, "expiries": [{"product": "A", "quantity": q, "minute": 5} for q in quantities]}


def pins(first=None, second=None):
    shared = {"line": "L", "batch": "b"}
    return [
        {"product": "A", "quantity": 150, "fill_start": 20, **shared, **(first or {})},
        {"product": "B", "quantity": 100, "fill_start": 35, **shared, **(second or {})},
    ]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        (uses("suger"), "plant.products[0].uses[0].material: there is no material 'suger'; did you mean"),
        (uses("sugar", "sugar"), "plant.products[0].uses[1].material: 'sugar' is already given"),
        (receipt(material="salt", minute=1), "receipts[0].material: there is no material 'salt'"),
        (receipt(), "receipts[0].at: is missing"),
        (receipt(at="2027-03-01"), "receipts[0].at: a date needs a calendar"),
        (receipt(at="2027-03-01", minute=1), "receipts[0].at: give at or minute, not both"),
        (expiries(30, 30, 30), "expiries[1].quantity: takes the expiries of 'A' to 60 units, more than its"),
        (factors(("W1", 0)), "plant.lines[0].speed_factors[0].factor: must be above zero"),
        (factors(("W1", 1e9)), "plant.lines[0].speed_factors[0].factor: fills 1e+10 units"),
        (factors(("W9", 1)), "plant.lines[0].speed_factors[0].period: there is no period 'W9'"),
        (factors(("W1", 1), ("W1", 2)), "plant.lines[0].speed_factors[1].period: 'W1' is already given"),
        (mixer(count=2), "plant.equipment[0].count: must be 1"),
        (mixer(id="L"), "plant.equipment[0].id: 'L' is the id of a tank or line"),
        (mixer(changeover_table=None, initial_product="A"), "plant.equipment[0].initial_product: means"),
        (mixer(fills_on=["X"]), "plant.equipment[0].fills_on[0]: there is no line 'X'"),
        ({"line": opening()}, "plant.lines[0].opening.batch: only a tank holds a batch"),
        ({"under_way": [LOT, LOT]}, "under_way[1].line: 'L' is already filling under_way[0]"),
        ({"under_way": [LOT | {"end": 101}]}, "under_way[0].end: is after the last period ends"),
        ({"under_way": [LOT], "line": {"speed": 0}}, "under_way[0].line: 'L' cannot make 'A'"),
        ({"orders": [order(-1e9, late_cost=1e12)]}, "orders[0].late_cost: the late orders of 'A' could cost"),
        ({"orders": [order(5, priority=0)]}, "orders[0].priority: must be at least 1"),
    ],
)
def test_a_fault_names_its_place_and_cause(fields, fault):
    assert only_fault(one_line, **fields).startswith(fault)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"line": {"startup": {}}}, "plant.lines[0].startup"),
        (factors(("W1", 2)), "plant.lines[0].speed_factors"),
        (
            {"periods": [{"minutes": 9, "overtime_minutes": 1, "overtime_cost": 1}]},
            "periods[0].overtime_minutes",
        ),
        ({"periods": [{"minutes": 9, "sized_only": True}]}, "periods[0].sized_only"),
    ],
)
def test_a_continuous_plant_has_no_rule_that_rests_on_period_ends(fields, path):
    assert only_fault(one_line, continuous=True, **fields).startswith(
        f"{path}: cannot be used with continuous"
    )


def test_a_rest_longer_than_the_wait():
    recipes = [{"id": "r", "rest_minutes": 30, "max_wait_minutes": 20}]
    assert only_fault(one_line, plant={"recipes": recipes}).startswith(
        "plant.recipes[0].rest_minutes: a rest of 30 minutes is longer than the longest wait, 20"
    )


@pytest.mark.parametrize(
    ("tank", "fault"),
    [
        ({"recipes": ["x"]}, "recipes[0]: there is no recipe 'x'"),
        (opening(recipe="x"), "opening.batch.recipe: there is no recipe 'x'"),
        (opening(size=0), "opening.batch.size: must be above zero"),
        (opening() | {"capacity": 100}, "opening.batch.size: 120 is more than the 100 that 'T' holds"),
        (opening() | {"recipes": ["s"]}, "opening.batch.recipe: 'r' is not among the recipes"),
    ],
)
def test_a_tank_that_cannot_hold_what_it_is_given(tank, fault):
    assert only_fault(dairy, tank=tank).startswith(f"plant.tanks[0].{fault}")


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        (
            {"pins": pins()},
            "pins[1].batch: pins[1] shares a tankful with pins[0], and that needs a tank with",
        ),
        ({"pins": pins()[:1], **SHARED}, "pins[0].quantity: pins[0] has size 150, under the least lot"),
        ({"pins": pins({"quantity": 50}), **SHARED}, "pins[0].quantity: pins[0] is in batch 'b', which has"),
        ({"pins": pins(None, {"product": "C"}), **SHARED}, "pins[1].product: pins[1] shares batch 'b' with"),
        (
            {"pins": pins(None, {"line": "M", "fill_start": 30}), **SHARED},
            "pins[1].fill_start: pins[1] makes 2",
        ),
        (
            {"pins": pins(), "recipe": {"max_wait_minutes": 10}, **SHARED},
            "pins[1].fill_start: pins[1] waits 15 minutes",
        ),
        (
            {"pins": pins(), "tank": {"outlets": 1, "recipes": ["s"]}},
            "pins[0].tank: pins[0] is of recipe 'r', which no tank of its line may hold",
        ),
        (
            {"pins": pins(), "under_way": [LOT | {"end": 25}], **SHARED},
            "pins[0].fill_start: pins[0] needs 'L' while it cannot work",
        ),
    ],
)
def test_a_pinned_batch_keeps_the_rules_by_itself(fields, fault):
    assert only_fault(dairy, **fields).startswith(fault)


def test_a_pin_may_pause_and_be_prepared_the_day_before():
    pin = {"product": "A", "line": "L", "quantity": 200, "fill_start": 100, "prep_start": 0}
    fields = {"periods": [100, 100], "line": {"pauses": True, **down(110, 150)}, "pins": [pin]}
    assert dairy(tank={"holds_over": True}, **fields).pins
    assert "before 'W2' opens" in only_fault(dairy, **fields)


def test_whole_units_need_not_make_up_a_batch_that_other_packs_can_share():
    # No multiple of 70 lies from 220 to 250.
    fields = {
        "recipe": {"min_lot_size": 220, "max_lot_size": 250},
        "product": {"unit_size": 70, "whole_units": True},
    }
    assert dairy(**fields, **SHARED).plant.products[0].whole_units
    with pytest.raises(ValueError, match="is a whole number of units"):
        dairy(**fields)
