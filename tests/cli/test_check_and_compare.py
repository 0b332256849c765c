from pathlib import Path

import openpyxl
import pytest

from lotwise.domain.schedule import Cost
from tests.cli.plants import SMALL, plan, saved
from tests.support import SHARED, lot, needs_shared, problem_data

BEST = plan(lot("A", 300, 0), lot("B", 200, 30))
SHORT = plan(lot("A", 300, 0), lot("B", 150, 30))


@pytest.fixture(autouse=True)
def files(save):
    save("p.json", SMALL)
    save("best.json", BEST)
    save("short.json", SHORT)


@needs_shared
def test_the_published_schedule_is_valid(lotwise):
    status, out, _ = lotwise("check", SHARED / "cases/example-1.json", SHARED / "example-1.schedule.json")
    assert (status, "Cost 14\n" in out) == (0, True)


def test_each_broken_rule_is_named(lotwise, save):
    status, out, _ = lotwise(
        "check", "p.json", save("s.json", plan(lot("A", 300, 0), lot("B", 200, 20, speed=5)))
    )
    assert status == 1
    assert "  fill: Lot 2" in out
    assert "  one thing at a time: " in out


def test_a_stated_cost_that_differs_is_reported_and_breaks_no_rule(lotwise, save):
    stated = {**BEST, **plan(cost=Cost(total=3))}
    status, out, _ = lotwise("check", "p.json", save("s.json", stated), "-o", "plan.json")
    assert (status, "states a cost of 3" in out, saved()["cost"]["total"]) == (0, True, 7)


def test_check_prices_moves_and_guards_the_frozen_zone(lotwise):
    moved = lotwise("check", "p.json", "short.json", "--start-from", "best.json", "--move-cost", 2)
    assert (moved.status, "moves       100.00" in moved.out) == (0, True)
    assert (
        lotwise("check", "p.json", "short.json", "--start-from", "best.json", "--frozen-until", 40).status
        == 1
    )


@pytest.mark.parametrize(
    ("quantity", "status", "text"), [(250, 0, "Cost 507\n"), (400, 1, "one thing at a time")]
)
def test_an_edited_dispatch_workbook_is_priced_and_checked(lotwise, save, quantity, status, text):
    save("p.json", {**SMALL, "calendar": {"start": "2027-03-01T06:00", "time_zone": "UTC"}})
    assert lotwise("export", "p.json", "best.json", "floor.xlsx").status == 0
    book = openpyxl.load_workbook("floor.xlsx")
    sheet = next(sheet for sheet in book if sheet.title.split()[-1] == "L")
    next(cell for row in sheet.iter_rows() for cell in row if cell.value == 300).value = quantity
    book.save("floor.xlsx")
    outcome = lotwise("check", "p.json", "floor.xlsx")
    assert (outcome.status, text in outcome.out) == (status, True)


def test_two_schedules_side_by_side(lotwise):
    status, out, _ = lotwise("compare", "p.json", "short.json", "best.json", "--report", "both.html")
    rows = [row.split() for row in out.splitlines()]
    assert status == 0
    assert out.startswith('"best.json" costs 500 (98.6%) less than "short.json".')
    assert ["Total", "cost", "507", "7", "-500"] in rows
    assert ["W1", "L", "B", "150", "200"] in rows
    assert "short.json" in Path("both.html").read_text()


def test_the_planners_own_schedule_against_lotwises(lotwise):
    status, out, _ = lotwise("compare", "p.json", "short.json", "-o", "plan.json")
    assert (status, saved()["cost"]["total"]) == (0, 7)
    assert out.startswith('"Lotwise" costs 500')


def test_a_fifth_less_capacity(lotwise, save):
    # The line fills 800 of 900 units in its 80 minutes, and each of the rest costs 10.
    status, out, _ = lotwise(
        "compare", save("p.json", problem_data(demand={"A": [900]})), "--capacity", "80%"
    )
    assert status == 0
    assert out.startswith('"80% capacity" costs 1,000 more than "as it is".')
    assert "L is full" in out


def test_a_what_if_without_a_plan_shows_its_conflict(lotwise, save):
    strict = problem_data(products=[{"id": "A"}], demand={"A": [1200]})
    status, out, _ = lotwise("compare", "p.json", "best.json", "--what-if", save("strict.json", strict))
    assert status == 0
    assert '"strict.json" has no plan' in out
    assert "demands[0]" in out
