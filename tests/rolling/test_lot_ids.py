from lotwise import Schedule, roll
from lotwise.domain.indexed import IndexedProblem
from lotwise.rolling.lot_ids import with_lasting_ids
from tests.support import lot, one_line, one_tank_one_line, schedule_of


def named(*lots, earlier=None, problem=None):
    problem = problem or one_line(periods=[100, 100], replan=earlier and {"earlier": earlier})
    return with_lasting_ids(IndexedProblem(problem), schedule_of(*lots))


def ids(schedule):
    return [each.id for each in schedule.lots]


FIRST = named(lot("A", 100, 0), lot("B", 100, 20), lot("A", 200, 40), lot("B", 50, 120, period="W2"))


def test_a_first_plan_counts_from_one():
    assert (ids(FIRST), FIRST.last_id) == (["1", "2", "3", "4"], 4)


def test_a_lot_keeps_its_id_when_it_is_moved_or_resized():
    lots = lot("A", 200, 0), lot("A", 120, 30), lot("B", 50, 50), lot("B", 100, 150, period="W2")
    assert ids(named(*lots, earlier=FIRST)) == ["3", "1", "2", "4"]
    assert ids(named(lot("A", 200, 110, period="W2"), earlier=FIRST)) == ["3"]


def test_of_equal_lots_the_nearest_keeps_the_id():
    run = named(*(lot("A", 100, start) for start in (0, 20, 40, 60)))
    assert ids(named(lot("A", 100, 22), lot("A", 100, 65), earlier=run)) == ["2", "4"]


def test_the_id_of_a_dropped_lot_is_never_given_again():
    second = named(lot("A", 100, 0), earlier=FIRST)
    assert ids(named(lot("A", 100, 0), lot("B", 70, 30), earlier=second)) == ["1", "5"]


def test_the_ids_of_lots_that_a_roll_has_left_behind_are_never_given_again():
    later = roll(one_line(periods=[100, 100]), FIRST.model_copy(update={"last_id": 0}), 200)
    assert ids(named(lot("A", 100, 0, period="W3"), problem=later)) == ["5"]


def test_the_schedule_that_a_search_starts_from_gives_the_ids_too():
    schedule = with_lasting_ids(IndexedProblem(one_line()), schedule_of(lot("B", 100, 0)), FIRST)
    assert ids(schedule) == ["2"]


def test_ids_of_the_planners_own_stay():
    own = Schedule(lots=[lot("A", 100, 0).model_copy(update={"id": "PO-7"})])
    assert ids(named(lot("B", 10, 0), lot("A", 100, 5), earlier=own)) == ["1", "PO-7"]


def test_a_batch_keeps_its_id_and_a_new_one_gets_another():
    def drawn(batch, *starts):
        return [lot("A", 100, s, prep=starts[0] - 20).model_copy(update={"batch": batch}) for s in starts]

    first = named(*drawn("x", 20, 30), problem=one_tank_one_line())
    second = named(*drawn("p", 20), *drawn("q", 60, 70), problem=one_tank_one_line(replan={"earlier": first}))
    assert [each.batch for each in first.lots] == ["B1", "B1"]
    assert [(each.id, each.batch) for each in second.lots] == [("1", "B1"), ("2", "B3"), ("3", "B3")]


def test_the_lot_in_a_tank_keeps_its_id_from_a_new_lot_that_takes_its_time():
    problem = one_tank_one_line()
    later = roll(problem, named(lot("A", 100, 50, prep=0), problem=problem), 25)
    in_tank = lot("A", 100, 0, prep=0).model_copy(update={"prep": None})
    assert ids(named(in_tank, lot("A", 100, 25, prep=5), problem=later)) == ["1", "2"]
