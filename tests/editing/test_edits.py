"""Each kind of edit on a tiny plant. Lines fill 10 units a minute, and lots are numbered by their starts."""

import pytest

from lotwise import InputError, Options, solve
from lotwise.domain.codec import problem_to_message, schedule_to_message
from lotwise.editing.messages import answer_edit, edit_choices
from lotwise.rolling.lot_ids import with_missing_ids
from lotwise.timing.native import library
from lotwise.v1 import edits_pb2
from tests.editing.editing import edit, refusal, starts
from tests.support import cleaning, lot, one_line, one_tank_one_line, schedule_of

WASH = {"changeover_tables": [{"id": "wash", "fallback": {"minutes": 5, "cost": 7}}]}


def plan(*parts):
    return with_missing_ids(one_line(), schedule_of(*parts))


def three_lots():
    return plan(lot("A", 100, 0), lot("A", 100, 10), lot("A", 100, 20))


def move(id_, start, line=""):
    return {"move": {"lot": id_, "start": start, "line": line}}


def pin(start, id_="p"):
    return {"id": id_, "product": "A", "line": "L", "quantity": 100, "fill_start": start}


def shared_tankful(**recipe):
    """Lots 1 and 2 draw 100 each from one prep, which ends at 20."""
    lots = (lot("A", 100, start, prep=0).model_copy(update={"batch": "B9"}) for start in (20, 30))
    return one_tank_one_line(periods=[300], tank={"outlets": 1}, recipe=recipe), plan(*lots)


def test_a_dragged_lot_lands_where_it_is_put_and_stays_through_later_edits():
    first = edit(one_line(), three_lots(), **move("2", 70))
    assert starts(first) == {"1": 0, "2": 70, "3": 20}
    assert starts(edit(first.indexed, first.schedule, delete={"lot": "1"})) == {"2": 70, "3": 20}
    assert edit(first.indexed, first.schedule, **move("2", 70)).schedule.lots == first.schedule.lots


def test_a_full_line_closes_up_behind_a_lot_that_is_dragged_along_it():
    problem = one_line(periods=[30])
    assert starts(edit(problem, three_lots(), **move("1", 20))) == {"2": 0, "3": 10, "1": 20}
    assert starts(edit(problem, three_lots(), **move("3", 0))) == {"3": 0, "1": 10, "2": 20}


def test_a_move_is_priced_with_its_changeovers_and_late_orders():
    order = {"id": "o", "product": "A", "quantity": 200, "due_minute": 20, "late_cost": 60}
    products = [{"id": id_, "backlog_cost": 0} for id_ in "AB"]
    problem = one_line(line={"changeover_table": "wash"}, plant=WASH, products=products, orders=[order])
    before = plan(lot("A", 100, 0), lot("A", 100, 10), cleaning("L", "changeover", 20, 25), lot("B", 100, 25))
    answer = edit(problem, before, **move("2", 50)).response
    # B to A is one more changeover, and the order is complete at 60, which is 40 minutes late.
    assert (answer.cost_change.changeover, answer.cost_change.lateness) == (7, 40)
    assert answer.newly_late == ["o"]


@pytest.mark.parametrize(("start", "lands"), [(42, 30), (58, 60), (95, 90)])
def test_a_lot_that_is_dropped_where_it_does_not_fit_lands_at_the_nearest_time(start, lands):
    outcome = edit(one_line(line={"downtimes": [{"start": 40, "end": 60}]}), three_lots(), **move("3", start))
    assert starts(outcome)["3"] == lands
    assert outcome.response.notes[1].startswith(f"It could not start at minute {start}: ")


def test_pushed_lots_go_round_a_locked_one():
    before = plan(lot("A", 100, 0), lot("A", 100, 10), lot("A", 100, 80))
    assert starts(edit(one_line(pins=[pin(10)]), before, **move("3", 0))) == {"3": 0, "2": 10, "1": 20}


def test_a_lot_of_another_line_makes_way_in_the_tank():
    lines = [{"id": id_, "speed": 10} for id_ in "LM"]
    data = one_tank_one_line(periods=[300]).model_dump(exclude_defaults=True)
    data["plant"] |= {"lines": lines, "tanks": [{"id": "T", "lines": ["L", "M"]}]}
    before = plan(lot("A", 100, 20, prep=0, line="M"), lot("A", 100, 220, prep=200))
    # Lot 2 has the tank from 5 to 35. Lot 1 is prepared after that.
    assert starts(edit(type(one_line())(**data), before, **move("2", 25))) == {"2": 25, "1": 55}


def test_a_lot_that_is_dragged_forward_takes_material_that_another_then_waits_for():
    product = {"id": "A", "backlog_cost": 1, "uses": [{"material": "caps", "amount": 1}]}
    fields = {
        "products": [product],
        "plant": {"materials": [{"id": "caps", "initial_stock": 100}]},
        "receipts": [{"material": "caps", "quantity": 100, "minute": 50}],
    }
    before = plan(lot("A", 100, 20), lot("A", 100, 70))
    assert starts(edit(one_line(**fields), before, **move("2", 0))) == {"2": 0, "1": 50}
    locked = edit(one_line(**fields, pins=[pin(20)]), before, **move("2", 0))
    assert starts(locked) == {"1": 20, "2": 50}
    assert "waits for caps" in locked.response.notes[1]
    more = edit(one_line(**fields), before, resize={"lot": "1", "quantity": 101})
    assert refusal(more) == ("material", [])


def test_a_lot_leaves_a_tankful_that_cannot_wait_for_it_or_else_takes_it_along():
    apart = edit(*shared_tankful(max_wait_minutes=15), **move("2", 200))
    assert starts(apart) == {"1": 20, "2": 200}
    assert [each.batch for each in apart.schedule.lots] == ["", ""]
    along = edit(*shared_tankful(max_wait_minutes=15, min_lot_size=150), **move("2", 200))
    assert starts(along)["2"] == 200
    assert [each.batch for each in along.schedule.lots] == ["B9", "B9"]


def test_the_rest_of_a_tankful_grows_to_the_least_batch():
    outcome = edit(*shared_tankful(min_lot_size=150), delete={"lot": "1"})
    assert [(each.id, each.quantity) for each in outcome.schedule.lots] == [("2", 150)]
    assert "grew from 100 to 150" in outcome.response.notes[-1]


def test_a_larger_lot_pushes_only_as_far_as_it_must():
    before = plan(lot("A", 100, 0), lot("A", 100, 12), lot("A", 100, 50))
    outcome = edit(one_line(), before, resize={"lot": "1", "quantity": 150})
    assert starts(outcome) == {"1": 0, "2": 15, "3": 50}


def test_a_split_shares_the_tankful_where_the_tank_has_outlets():
    before = plan(lot("A", 200, 20, prep=0))
    assert starts(edit(one_tank_one_line(tank={"outlets": 1}), before, split={"lot": "1"})) == {
        "1": 20,
        "2": 30,
    }
    # Otherwise the tank is free at 25, and prepares again for 20 minutes.
    assert starts(edit(one_tank_one_line(), before, split={"lot": "1", "quantity": 50})) == {"1": 20, "2": 45}
    too_small = edit(one_tank_one_line(recipe={"min_lot_size": 150}), before, split={"lot": "1"})
    assert "150 to 300 units" in too_small.response.refusal.message


def test_a_deleted_lot_s_id_is_not_given_again():
    fewer = edit(one_line(), three_lots(), delete={"lot": "3"})
    assert edit(fewer.indexed, fewer.schedule, split={"lot": "1"}).response.edited_lots == ["1", "4"]


def test_a_breakdown_puts_lots_off_and_takes_out_those_without_room():
    outcome = edit(one_line(periods=[45]), three_lots(), breakdown={"resource": "L", "start": 12, "end": 30})
    # Only one lot fits between 30 and 45.
    assert sorted(starts(outcome).values()) == [0, 30]
    assert len(outcome.response.removed_lots) == len(outcome.indexed.problem.plant.lines[0].downtimes) == 1


def test_a_rush_order_is_made_in_time_beside_its_own_product():
    problem = one_line(line={"changeover_table": "wash"}, plant=WASH, demand={"A": [100], "B": [100]})
    before = plan(lot("A", 100, 0), cleaning("L", "changeover", 10, 15), lot("B", 100, 15))
    order = {"product": "A", "quantity": 200, "due_minute": 35, "late_cost": 60}
    answer = edit(problem, before, rush_order=order).response
    assert (answer.cost_change.total, answer.newly_late, answer.edited_lots) == (0, [], ["3"])


def test_a_rush_order_in_a_period_that_is_sized_only_becomes_a_volume():
    problem = one_line(periods=[100, {"minutes": 100, "sized_only": True}], demand={"A": [300]})
    outcome = edit(problem, three_lots(), rush_order={"product": "B", "quantity": 50, "due_minute": 200})
    assert [(each.period, each.quantity) for each in outcome.schedule.volumes] == [("W2", 50)]
    assert refusal(edit(problem, three_lots(), **move("1", 150))) == ("volume", [])


def test_a_full_line_refuses_until_its_last_lot_may_be_given_up():
    problem, larger = one_line(periods=[30]), {"lot": "1", "quantity": 150}
    refused = edit(problem, three_lots(), resize=larger)
    assert refusal(refused) == ("horizon", ["2"])
    assert refused.response.refusal.lacks_room
    assert len(edit(problem, three_lots(), resize=larger, give_up_lots=True).response.removed_lots) == 1


def test_refusals_name_their_rule_and_lots():
    table = {"id": "t", "product_entries": [{"from_id": "B", "to_id": "A", "forbidden": True}]}
    problem = one_line(line={"changeover_table": "t"}, plant={"changeover_tables": [table]})
    before = plan(lot("A", 100, 0), lot("B", 100, 10))
    assert refusal(edit(problem, before, **move("1", 50))) == ("changeover", ["2", "1"])
    locked = one_line(pins=[pin(10)])
    assert refusal(edit(locked, three_lots(), delete={"lot": "2"})) == ("locked lot", ["2"])
    stop = {"resource": "L", "start": 15, "end": 16}
    assert refusal(edit(locked, three_lots(), breakdown=stop)) == ("locked lot", ["2"])
    frozen = one_line(replan={"earlier": three_lots(), "frozen_until": 15})
    assert refusal(edit(frozen, three_lots(), lock={"lot": "1"})) == ("frozen zone", ["1"])
    assert refusal(edit(frozen, three_lots(), **move("3", 5)))[0] == "frozen zone"
    never_late = one_line(products=[{"id": "A"}], demand={"A": [300]})
    assert refusal(edit(never_late, three_lots(), delete={"lot": "1"})) == ("stock", [])


def test_improving_keeps_a_locked_lot_and_its_id_and_is_never_dearer():
    order = {"id": "o", "product": "A", "quantity": 100, "due_minute": 10, "late_cost": 60}
    problem = one_line(orders=[order], demand={"A": [200]}, replan={"earlier": plan(lot("A", 100, 60))})
    before = plan(lot("A", 100, 30), lot("A", 100, 40), lot("A", 100, 60))
    locked = edit(problem, before, lock={"lot": "3", "locked": True})
    better = solve(
        locked.indexed.problem, Options(threads=1, time_limit_seconds=30), start_from=locked.schedule
    )
    # The order was 30 minutes late, and its 100 units were backlog at 10 each.
    assert (locked.schedule.cost.total, better.cost.total) == (1030, 0)
    assert before.lots[2] in better.lots
    assert not edit(locked.indexed, better, lock={"lot": "3"}).indexed.problem.pins


def test_edits_work_before_the_core_is_compiled(monkeypatch):
    asked = []
    monkeypatch.setattr(library, "entry", lambda: None)
    monkeypatch.setattr(library, "compile_in_background", lambda: asked.append(True))
    assert starts(edit(one_line(), three_lots(), **move("3", 0))) == {"3": 0, "1": 10, "2": 20}
    assert asked


def test_messages_go_in_and_out():
    given = {"problem": problem_to_message(one_line()), "schedule": schedule_to_message(three_lots())}
    answer = answer_edit(edits_pb2.EditScheduleRequest(**given, edit={"lock": {"lot": "2", "locked": True}}))
    assert [each.fill_start for each in answer.problem.pins] == [10]
    assert answer.choices == edit_choices(answer.problem, answer.schedule)
    assert (answer.choices.locked_lots, answer.choices.products[0].lines) == (["2"], ["L"])


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({}, "edit"),
        (move("9", 0), "edit.move.lot"),
        (move("1", 0, "X"), "edit.move.line"),
        (move("1", float("nan")), "edit.move.start"),
        ({"resize": {"lot": "1"}}, "edit.resize.quantity"),
        ({"split": {"lot": "1", "quantity": 100}}, "edit.split.quantity"),
        ({"breakdown": {"resource": "X", "end": 5}}, "edit.breakdown.resource"),
        ({"breakdown": {"resource": "L", "start": 5, "end": 5}}, "edit.breakdown.end"),
        ({"rush_order": {"product": "X", "quantity": 1, "due_minute": 5}}, "edit.rush_order.product"),
    ],
)
def test_bad_input_is_named_by_its_field(fields, path):
    with pytest.raises(InputError) as raised:
        edit(one_line(), three_lots(), **fields)
    assert [fault.path for fault in raised.value.faults] == [path]


def test_a_schedule_that_breaks_a_rule_is_bad_input():
    with pytest.raises(InputError, match="schedule: breaks a rule"):
        edit(one_line(), plan(lot("A", 100, 0), lot("A", 100, 5)), delete={"lot": "1"})
