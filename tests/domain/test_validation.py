"""The faults that lie between fields: ids, contradictions and pins."""

import pytest

from tests.domain.refusals import faults_of, only_fault
from tests.support import lot, one_line, one_tank_one_line, schedule_of

CALENDAR = {"start": "2027-01-04", "time_zone": "UTC"}
ORDER = {"id": "o", "product": "A", "due_minute": 10}
RULE = {"product": "A", "period": "W1"}
ENTRY = {"from_id": "A", "to_id": "B"}
TWO_TANKS = {"tanks": [{"id": id_, "lines": ["L"]} for id_ in "TU"]}


def pin(**fields):
    return {"product": "A", "line": "L", "quantity": 100, "fill_start": 20, **fields}


def table(**fields):
    return {"plant": {"changeover_tables": [{"id": "C", **fields}]}}


def equipment(**fields):
    return {"plant": {"equipment": [{"id": "skid", **fields}]}}


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"products": [{"id": "A", "recipe": "?"}]}, "plant.products[0].recipe"),
        ({"tank": {"lines": ["T"]}}, "plant.tanks[0].lines[0]"),
        ({"tank": {"initial_product": "?"}}, "plant.tanks[0].initial_product"),
        ({"line": {"changeover_table": "?"}}, "plant.lines[0].changeover_table"),
        ({"line": {"rates": [{"product": "?"}]}}, "plant.lines[0].rates[0].product"),
        (
            table(product_entries=[{**ENTRY, "to_id": "b"}]),
            "plant.changeover_tables[0].product_entries[0].to_id",
        ),
        (
            table(recipe_entries=[{**ENTRY, "to_id": "b"}]),
            "plant.changeover_tables[0].recipe_entries[0].from_id",
        ),
        (equipment(prep_on=["L"]), "plant.equipment[0].prep_on[0]"),
        (equipment(changeovers_on=["L", "?"]), "plant.equipment[0].changeovers_on[1]"),
        (equipment(cleanings_on=["?"]), "plant.equipment[0].cleanings_on[0]"),
        ({"demand": {"A": [1, 2]}}, "demands[1].period"),
        ({"orders": [{**ORDER, "product": "?"}]}, "orders[0].product"),
        ({"stock_rules": [{**RULE, "product": "?"}]}, "stock_rules[0].product"),
        ({"stock_rules": [{**RULE, "period": "?"}]}, "stock_rules[0].period"),
        ({"pins": [pin(product="?")]}, "pins[0].product"),
        ({"pins": [pin(line="T")]}, "pins[0].line"),
        ({"pins": [pin(tank="L")]}, "pins[0].tank"),
        (
            {"calendar": {**CALENDAR, "shifts": [{"start": "6:00", "end": "14:00", "resources": ["?"]}]}},
            "calendar.shifts[0].resources[0]",
        ),
        (
            {"calendar": {**CALENDAR, "closures": [{"start": "2027-01-05", "resources": ["?"]}]}},
            "calendar.closures[0].resources[0]",
        ),
    ],
)
def test_a_reference_to_nothing_is_refused(fields, path):
    assert only_fault(one_tank_one_line, **fields).startswith(f"{path}: there is no ")


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("ornage-1l", "did you mean 'orange-1L'?"),
        (" Grape 1L", "did you mean 'grape-1L'?"),
        ("x", "choose from 'orange-1L', 'grape-1L'"),
    ],
)
def test_a_mistyped_id_gets_the_nearest_one(typed, hint):
    products = [{"id": "orange-1L"}, {"id": "grape-1L"}]
    assert only_fault(one_line, products=products, demand={typed: [1]}).endswith(hint)


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"products": [{"id": "A"}, {"id": "A"}]}, "plant.products[1].id"),
        ({"periods": [{"id": "W"}, {"id": "W"}]}, "periods[1].id"),
        ({"tank": {"id": "L"}}, "plant.lines[0].id"),
        ({"line": {"rates": [{"product": "A"}] * 2}}, "plant.lines[0].rates[1].product"),
        (table(product_entries=[ENTRY] * 2), "plant.changeover_tables[0].product_entries[1].to_id"),
        ({"orders": [ORDER] * 2}, "orders[1].id"),
        ({"stock_rules": [RULE] * 2}, "stock_rules[1].period"),
        ({"pins": [pin(id="p"), pin(id="p", fill_start=60)]}, "pins[1].id"),
    ],
)
def test_what_is_given_twice_names_both_places(fields, path):
    fault = only_fault(one_tank_one_line, **fields)
    assert fault.startswith(f"{path}: ")
    assert "is already given in " in fault


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"periods": []}, "periods: needs at least one row"),
        ({"tank": {"lines": ["L", "L"]}}, "plant.tanks[0].lines[1]: 'L' is listed twice"),
        ({"recipe": {"min_lot_size": 250, "lot_step": 200}}, "plant.recipes[0].lot_step: no multiple of 200"),
        ({"product": {"unit_size": 1e5}}, "plant.products[0].unit_size: no lot of recipe 'a' holds even"),
        (
            {"recipe": {"lot_step": 100}, "product": {"unit_size": 7, "whole_units": True}},
            "plant.products[0].whole_units: no lot of recipe 'a' is a whole number of units of size 7",
        ),
        (
            {"line": {"downtimes": [{"start": 9, "end": 8}]}},
            "plant.lines[0].downtimes[0].end: minute 8 is before",
        ),
        ({"tank": {"periodic_cleaning": {}}}, "plant.tanks[0].periodic_cleaning.max_run_minutes: is missing"),
        (equipment(count=0), "plant.equipment[0].count: must be at least 1"),
        ({"periods": [{"sized_only": True}, 100]}, "periods[1].sized_only: must be true"),
        (
            {"periods": [{"minutes": 9, "overtime_minutes": 10}]},
            "periods[0].overtime_minutes: 10 is more than",
        ),
        ({"orders": [{**ORDER, "due_minute": None}]}, "orders[0].due: is missing"),
        ({"orders": [{**ORDER, "due": "2027-01-04"}]}, "orders[0].due: give due or due_minute, not both"),
        ({"orders": [{**ORDER, "due_minute": 101}]}, "orders[0].due_minute: is after the last period ends"),
    ],
)
def test_contradictory_limits_are_refused(fields, fault):
    path, message = next(iter(faults_of(one_tank_one_line, **fields).items()))
    assert f"{path}: {message}".startswith(fault)


def test_limits_that_meet_only_after_rounding_are_accepted():
    recipe = {"min_lot_size": 0.3, "max_lot_size": 0.3, "lot_step": 0.1}
    assert one_tank_one_line(recipe=recipe, product={"unit_size": 0.1, "whole_units": True}).plant.recipes


def test_a_bad_number_does_not_also_count_as_a_contradiction():
    assert "must be a number" in only_fault(one_line, line={"downtimes": [{"start": 9, "end": "noon"}]})


def test_a_pin_without_a_line_is_named():
    assert only_fault(one_line, pins=[pin(), pin(line=None)]) == "pins[1].line: is missing"


@pytest.mark.parametrize(
    ("fields", "limits", "fault"),
    [
        ({"quantity": 301}, {}, "quantity: pin 'p' has size 301, over the largest lot of 300"),
        ({}, {"tank": {"capacity": 99}}, "quantity: pin 'p' has size 100, but its tank holds 99"),
        ({}, {"line": {"speed": None}}, "line: pin 'p' is on 'L', which cannot make 'A'"),
        ({"tank": "T"}, {"tank": {"lines": []}}, "tank: pin 'p' comes from 'T', which does not feed 'L'"),
        ({"prep_start": 0}, {"tank": {"lines": []}}, "prep_start: pin 'p' has a prep, but no tank feeds 'L'"),
        ({"fill_start": 91}, {}, "fill_start: pin 'p' fills until minute 101, past the end of 'W1'"),
        ({"fill_start": 19}, {}, "fill_start: pin 'p' would start its prep at minute -1, before 'W1' opens"),
        ({"prep_start": 5}, {}, "prep_start: pin 'p' starts filling 5 minutes before its prep ends"),
        (
            {"prep_start": 0, "fill_start": 30},
            {"recipe": {"max_wait_minutes": 9}},
            "prep_start: pin 'p' waits 10",
        ),
        ({}, {"line": {"opening": {"free_from": 21}}}, "fill_start: pin 'p' needs 'L' while it cannot work"),
        ({}, {"tank": {"downtimes": [{"end": 1}]}}, "fill_start: pin 'p' needs 'T' while it cannot work"),
        (
            {},
            {"periods": [{"minutes": 100, "sized_only": True}]},
            "fill_start: pin 'p' lies in 'W1', which is sized",
        ),
    ],
)
def test_a_pin_that_breaks_a_rule_by_itself_is_named(fields, limits, fault):
    assert only_fault(one_tank_one_line, pins=[pin(id="p", **fields)], **limits).startswith(
        f"pins[0].{fault}"
    )


def test_two_pins_that_overlap_are_both_named():
    assert one_line(pins=[pin(id="early"), pin(id="late", fill_start=30)]).pins
    assert only_fault(one_line, pins=[pin(id="late", fill_start=25), pin(id="early")]) == (
        "pins[0].fill_start: pin 'late' overlaps pin 'early' on 'L', from minute 25 to 30"
    )
    assert "pins[1] overlaps pins[0]" in only_fault(one_tank_one_line, pins=[pin(), pin()])


def test_pins_overlap_in_a_tank_only_where_there_is_no_other():
    pins = [pin(), pin(fill_start=40)]
    assert "on 'T', from minute 20 to 30" in only_fault(one_tank_one_line, pins=pins)
    assert one_tank_one_line(pins=pins, plant=TWO_TANKS).pins


def test_a_bad_pin_is_found_beside_a_bad_demand():
    found = faults_of(one_line, pins=[pin(quantity=0)], demand={"?": [1]})
    assert set(found) == {"demands[0].product", "pins[0].quantity"}


@pytest.mark.parametrize(
    ("earlier", "line", "words"),
    [
        (lot("A", 100, 20), {"downtimes": [{"start": 25, "end": 60}]}, "needs 'L' while it cannot work"),
        (lot("Z", 100, 20), {}, "is of 'Z', which the plant does not have"),
        (lot("A", 100, 20, line="M"), {}, "is on 'M', which the plant does not have"),
        (lot("A", 100, 20, prep=0), {}, "comes from 'T', which does not feed 'L'"),
    ],
)
def test_an_earlier_lot_that_no_longer_fits_is_refused_only_if_it_is_frozen(earlier, line, words):
    replan = {"earlier": schedule_of(earlier)}
    assert one_line(line=line, replan=replan).replan
    fault = only_fault(one_line, line=line, replan={**replan, "frozen_until": 21})
    assert fault.startswith(f"replan.earlier.lots[0]: frozen lot 1 {words}")


def test_a_pin_may_repeat_a_frozen_lot_but_not_contradict_it():
    fields = {
        "plant": TWO_TANKS,
        "replan": {"earlier": schedule_of(lot("A", 100, 20, prep=0)), "frozen_until": 1},
    }
    assert one_tank_one_line(pins=[pin(tank="T")], **fields).pins
    assert "pins[0] overlaps frozen lot 1" in only_fault(one_tank_one_line, pins=[pin(tank="U")], **fields)
