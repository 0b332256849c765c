import os
from pathlib import Path

import pytest

from tests.cli.plants import SMALL, plan
from tests.support import lot, problem_data


@pytest.fixture(autouse=True)
def files(save, monkeypatch):
    monkeypatch.setattr("lotwise.solve", lambda *_, **__: pytest.fail("the search began"))
    save("p.json", SMALL)
    save("old.json", plan(lot("A", 300, 0)))
    save("none.json", {"status": "SCHEDULE_STATUS_NOT_FOUND"})
    Path("cut.json").write_text('{"plant": {')
    Path("fake.xlsx").write_text("not a workbook")
    os.mkdir("folder")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required: COMMAND"),
        ("slove p.json", "invalid choice"),
        ("solve missing.json", "missing.json: cannot be read"),
        ("solve cut.json", "cut.json"),
        ("solve fake.xlsx", "fake.xlsx"),
        ("solve folder", "folder"),
        ("solve old.json", "old.json"),
        ("solve p.json --demand missing.csv", "missing.csv"),
        ("solve p.json --time-limit 0", "--time-limit: must be"),
        ("solve p.json --time-limit nan", "not a number"),
        ("solve p.json --time-limit 1m", "not a number"),
        ("solve p.json --gap 5", "from 0% to 100%"),
        ("solve p.json --threads -1", "--threads: must be"),
        ("solve p.json --seed 99999999999", "--seed: must be"),
        ("solve p.json --method fast", "relax-and-fix"),
        ("solve p.json -o nowhere/plan.json", "there is no folder"),
        ("solve p.json -o p.json/plan.json", "cannot be written"),
        ("solve p.json -o folder", "is a folder"),
        ("solve p.json -o ./p.json", "is being read"),
        ("solve p.json -o plan.xlsx", "lotwise export"),
        (f"solve p.json -o {'x' * 300}.json", "too long"),
        ("solve p.json --report nowhere/plan.html", "there is no folder"),
        ("solve p.json --report plan.pdf", "ends in .html"),
        ("solve p.json --detach", "--server"),
        ("solve p.json --frozen-until 10", "--start-from"),
        ("solve p.json --move-cost 1", "--start-from"),
        ("solve p.json --start-from none.json", "holds no plan"),
        ("solve p.json --start-from old.json -o old.json", "is being read"),
        ("solve p.json --start-from old.json --move-cost -1", "below 0"),
        ("solve p.json --start-from old.json --frozen-until 2027-03-01", "needs a calendar"),
        ("solve p.json --start-from old.json --frozen-until 101", "after the end of the horizon"),
        ("check p.json cut.json", "cut.json"),
        ("check p.json p.json", "p.json"),
        ("check p.json fake.xlsx", "fake.xlsx"),
        ("compare p.json", "needs a schedule"),
        ("compare p.json old.json missing.json", "missing.json"),
        ("compare p.json --capacity 120%", "from 0% to 100%"),
        ("compare p.json --what-if cut.json", "cut.json"),
        ("examples p.json", "is a file"),
    ],
)
def test_bad_input_ends_with_2_and_a_cause_before_anything_is_solved_or_written(lotwise, command, message):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    status, out, err = lotwise(*command.split())
    assert (status, out) == (2, "")
    assert message in err
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before


def test_two_thousand_bad_rows_show_the_first_and_the_total(lotwise, save):
    demands = [{"product": f"X{number}", "period": "W1", "quantity": 1} for number in range(2000)]
    status, _, err = lotwise("solve", save("p.json", {**SMALL, "demands": demands}))
    assert status == 2
    assert err.startswith("lotwise: p.json: demands[0].product")
    assert err.endswith("and 1,900 more faults\n")


def test_pins_that_overlap_are_named(lotwise, save):
    pins = [
        {"id": id_, "product": "A", "line": "L", "quantity": 200, "fill_start": 10}
        for id_ in ("rush", "promo")
    ]
    status, _, err = lotwise("solve", save("p.json", problem_data(pins=pins)))
    assert (status, "rush" in err, "promo" in err) == (2, True, True)
