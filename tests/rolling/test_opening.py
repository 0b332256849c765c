"""How tanks, lines and equipment open after a roll in the middle of their work."""

import pytest

from lotwise import check, roll
from lotwise.domain.plant import OpeningBatch, OpeningState
from tests.rolling.seams import broken, with_ids
from tests.support import cleaning, lot, one_line, one_tank_one_line, schedule_of

WASH = {"changeover_tables": [{"id": "wash", "fallback": {"minutes": 10, "cost": 5}}]}
CLOCK = {"periodic_cleaning": {"max_run_minutes": 70, "max_lots": 3, "minutes": 5}}
A_THEN_B = lot("A", 200, 10), cleaning("L", "changeover", 30, 40), lot("B", 200, 50)


def rolled(problem, to, *parts, notes=None):
    """The plan must be valid before the roll, and its rest after it."""
    schedule = with_ids(schedule_of(*parts))
    assert broken(problem, schedule) == []
    later = roll(problem, schedule, to, on_note=None if notes is None else notes.append)
    assert broken(later, later.replan.earlier) == []
    return later


def in_batch(*lots):
    return [each.model_copy(update={"batch": "B1"}) for each in lots]


@pytest.mark.parametrize(
    ("to", "product", "opening"),
    [
        (5, None, None),
        (20, "A", OpeningState(clock_minutes=10, lots=1)),
        (30, "A", OpeningState(clock_minutes=20, lots=1)),
        (34, "B", OpeningState(free_from=6, clock_minutes=-6)),
        (45, "B", OpeningState(clock_minutes=5)),
        (100, "B", OpeningState(clock_minutes=60, lots=1)),
    ],
)
def test_a_line_keeps_its_setup_and_its_clock(to, product, opening):
    problem = one_line(line={"changeover_table": "wash", **CLOCK}, plant=WASH)
    line = rolled(problem, to, *A_THEN_B).plant.lines[0]
    assert (line.initial_product, line.opening) == (product, opening)


def test_a_startup_holds_for_the_rest_of_its_period_only():
    problem = one_line(periods=[100, 100], line={"startup": {"minutes": 10}, "initial_product": "B"})
    parts = cleaning("L", "startup", 0, 10), lot("A", 100, 20)
    lines = [rolled(problem, to, *parts).plant.lines[0] for to in (4, 50, 100)]
    assert [(line.initial_product, line.opening) for line in lines] == [
        (None, OpeningState(free_from=6, started=True)),
        ("A", OpeningState(started=True)),
        ("A", None),
    ]


@pytest.mark.parametrize(("to", "prep_end"), [(5, 15), (25, -5)])
def test_a_batch_whose_prep_has_started_is_in_its_tank(to, prep_end):
    later = rolled(one_tank_one_line(), to, lot("A", 300, 30, prep=0))
    assert later.plant.tanks[0].opening.batch == OpeningBatch(recipe="a", size=300, prep_end=prep_end)
    assert [(x.id, x.tank, x.prep) for x in later.replan.earlier.lots] == [("1", "T", None)]
    assert not check(later, schedule_of()).valid


def test_a_batch_stays_in_its_tank_over_a_second_roll():
    once = rolled(one_tank_one_line(), 5, lot("A", 300, 30, prep=0))
    twice = roll(once, once.replan.earlier, 20)
    assert twice.plant.tanks[0].opening.batch == OpeningBatch(recipe="a", size=300, prep_end=-5)
    with pytest.raises(ValueError, match="no lot that draws the opening batch of 'T'"):
        roll(once, schedule_of(), 20)


def test_a_lot_under_way_keeps_its_tank_until_it_fits_the_buffer():
    later = rolled(one_tank_one_line(line={"buffer_size": 100}), 25, lot("A", 300, 20, prep=0))
    assert (later.plant.tanks[0].opening, later.under_way[0].end) == (OpeningState(free_from=15), 25)


def test_what_is_left_of_a_batch_waits_for_the_lot_under_way():
    lots = in_batch(lot("A", 200, 20, prep=0), lot("A", 100, 45, prep=0))
    later = rolled(one_tank_one_line(tank={"outlets": 1}), 30, *lots)
    batch = OpeningBatch(recipe="a", size=100, prep_end=-10)
    assert (later.plant.tanks[0].opening, later.pins) == (OpeningState(free_from=10, batch=batch), ())


def test_a_lot_that_draws_beside_one_under_way_is_pinned_and_the_tank_stays_taken():
    problem = one_tank_one_line(tank={"outlets": 2})
    plant = problem.plant
    lines = (*plant.lines, plant.lines[0].model_copy(update={"id": "M"}))
    tanks = (plant.tanks[0].model_copy(update={"lines": ("L", "M")}),)
    problem = problem.model_copy(update={"plant": plant.model_copy(update={"lines": lines, "tanks": tanks})})
    later = rolled(problem, 25, *in_batch(lot("A", 250, 20, prep=0), lot("A", 50, 30, prep=0, line="M")))
    assert [(pin.id, pin.fill_start) for pin in later.pins] == [("2", 5)]
    assert [(span.start, span.end) for span in later.plant.tanks[0].downtimes] == [(10, 20)]


def test_a_cleaning_under_way_keeps_its_skid():
    plant = {**WASH, "equipment": [{"id": "skid", "changeovers_on": ["L"]}]}
    later = rolled(one_line(line={"changeover_table": "wash"}, plant=plant), 34, *A_THEN_B)
    assert later.plant.equipment[0].busy_until == (6,)


@pytest.mark.parametrize(("to", "product", "busy"), [(10, "A", ()), (24, "B", (6,)), (35, "B", ())])
def test_a_mixer_keeps_its_recipe(to, product, busy):
    plant = {**WASH, "equipment": [{"id": "mixer", "prep_on": ["T"], "changeover_table": "wash"}]}
    parts = lot("A", 100, 20, prep=0), cleaning("mixer", "changeover", 20, 30), lot("B", 100, 60, prep=40)
    mixer = rolled(one_tank_one_line(plant=plant), to, *parts).plant.equipment[0]
    assert (mixer.initial_product, mixer.busy_until) == (product, busy)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ({"clean_hold_minutes": 15}, "L stays clean only so long"),
        ({"rates": [{"product": "B", "min_run_size": 150}]}, "its run on L must reach the least run"),
    ],
)
def test_a_lot_is_pinned_where_no_field_carries_the_rule(line, reason):
    notes, problem = [], one_line(line={"changeover_table": "wash", **line}, plant=WASH)
    assert [pin.id for pin in rolled(problem, 45, *A_THEN_B, notes=notes).pins] == ["2"]
    assert f"Lot 2 is pinned, as {reason}." in notes
    assert rolled(problem, 25, *A_THEN_B).pins == rolled(problem, 55, *A_THEN_B).pins == ()


@pytest.mark.parametrize(("recipe", "pinned"), [({}, ["1"]), ({"max_wait_minutes": 20}, [])])
def test_a_batch_is_pinned_if_it_could_outlast_its_tanks_clock(recipe, pinned):
    # 20 minutes of prep, at most 20 of waiting and 30 of filling keep within the clock's 70.
    later = rolled(one_tank_one_line(tank=CLOCK, recipe=recipe), 10, lot("A", 300, 30, prep=0))
    assert [pin.id for pin in later.pins] == pinned


def test_a_lot_that_a_breakdown_has_overtaken_is_not_pinned():
    notes, line = [], {"changeover_table": "wash", "clean_hold_minutes": 15}
    problem = one_line(line={**line, "downtimes": [{"start": 45, "end": 60}]}, plant=WASH)
    assert roll(problem, with_ids(schedule_of(*A_THEN_B)), 45, on_note=notes.append).pins == ()
    assert "Lot 2 should stay as planned" in " ".join(notes)


def test_frozen_lots_stay_frozen():
    parts = lot("A", 100, 50, prep=0), lot("B", 100, 80, prep=60)
    problem = one_tank_one_line(replan={"earlier": schedule_of(*parts), "frozen_until": 30})
    later = rolled(problem, 10, *parts)
    assert (later.replan.frozen_until, [(pin.id, pin.fill_start) for pin in later.pins]) == (20, [("1", 40)])


def test_a_line_that_was_to_be_cleaned_again_must_be():
    problem = one_line(line={"changeover_table": "wash", "clean_hold_minutes": 5, **CLOCK}, plant=WASH)
    later = rolled(problem, 42, *A_THEN_B, cleaning("L", "periodic", 44, 49))
    assert later.pins == ()
    assert "a cleaning is due" in broken(later, schedule_of(lot("B", 200, 8)))[0]


@pytest.mark.parametrize(("least", "product", "pinned"), [(100, None, ["2"]), (150, "A", [])])
def test_a_changeover_between_lots_of_one_product_is_done_again_only_before_a_short_rest(
    least, product, pinned
):
    table = {"id": "rinse", "product_entries": [{"from_id": "A", "to_id": "A", "minutes": 10}]}
    line = {"changeover_table": "rinse", "rates": [{"product": "A", "min_run_size": least}]}
    parts = lot("A", 200, 0), cleaning("L", "changeover", 20, 30), lot("A", 100, 40)
    later = roll(one_line(line=line, plant={"changeover_tables": [table]}), with_ids(schedule_of(*parts)), 35)
    assert (later.plant.lines[0].initial_product, [pin.id for pin in later.pins]) == (product, pinned)
    assert check(later, later.replan.earlier).valid == bool(pinned)
