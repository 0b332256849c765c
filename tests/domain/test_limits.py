"""Input that is too large, too deep or of absurd magnitude is refused with the limit that it passes."""

import gc

import pytest

from lotwise import InputError, Problem, Schedule
from lotwise.domain import codec, limits
from lotwise.v1 import demand_pb2
from tests.domain.refusals import faults_of, only_fault
from tests.support import ROOT, lot, one_line, one_tank_one_line, problem_data


def named(prefix, count, **fields):
    return [{"id": f"{prefix}{number}", **fields} for number in range(count)]


def test_the_promised_sizes_are_accepted():
    data = problem_data(periods=[10080] * 400, products=named("P", 2000), lines=named("L", 100, speed=1))
    assert len(Problem(**data).plant.products) == 2000
    assert len(Schedule(lots=[lot("A", 1, 0)] * 200_000).lots) == 200_000


@pytest.mark.parametrize(
    "read", [codec.problem_from_dict, lambda data: codec.problem_from_message(demand_pb2.Problem(**data))]
)
def test_a_list_past_its_limit_is_refused_before_any_row_is_read(read):
    data = problem_data(products=[{"id": ""}] * 10_001)
    assert faults_of(read, data) == {"plant.products": "has 10,001 rows; the limit is 10,000"}


def test_an_endless_iterator_is_refused():
    data = problem_data() | {"periods": iter(dict, None)}
    assert only_fault(data) == "periods: has more rows than the limit of 2,000"


def test_lists_that_are_only_too_long_together_are_refused():
    lines = named("L", 1000, downtimes=[{}] * 1_000_000)
    assert "more rows in all than the limit" in only_fault(problem_data(lines=lines))


def test_products_times_periods_is_limited():
    data = problem_data(periods=[1] * 1001, products=named("P", 2000))
    assert "2,002,000 pairs; the limit is 2,000,000" in only_fault(data)


@pytest.mark.parametrize(
    ("piece", "times", "words"),
    [
        (b"[", 100_000, "nested too deeply"),
        (b'{"plant":', 100_000, "nested too deeply"),
        (b"[", limits.MAX_OBJECTS + 1, "objects and lists"),
        (b"0,", limits.MAX_JSON_VALUES + 1, "values"),
        (b" ", limits.MAX_BYTES + 1, "larger than the limit of 128 MiB"),
    ],
)
def test_json_without_end_is_refused(piece, times, words):
    assert words in faults_of(codec.problem_from_json, piece * times)[""]
    assert gc.isenabled()


def test_data_that_holds_itself_is_refused():
    data = problem_data()
    data["plant"]["lines"].append(data["plant"])
    assert "plant.lines[1].lines" in faults_of(codec.problem_from_dict, data)


def test_thousands_of_bad_rows_are_all_counted_and_the_text_stays_short():
    with pytest.raises(InputError) as refusal:
        one_line(products=named("product ", 500), demand={f"prodct {n}": [1] for n in range(2000)})
    lines = str(refusal.value).splitlines()
    assert len(refusal.value.faults) == 2000
    assert lines[0].endswith("did you mean 'product 0'?")
    assert (len(lines), lines[-1]) == (51, "and 1,950 more faults")


def test_reading_stops_at_the_limit_on_faults():
    found = faults_of(one_line, demands=[None] * 500_000)
    assert (len(found), found[""]) == (10_001, "reading stopped after 10,000 faults")


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"periods": [3e7, 3e7]}, "periods[1].minutes: takes the horizon to 60,000,000 minutes"),
        (
            {"demand": {"A": [1e11]}, "product": {"unit_size": 100}},
            "plant.products[0]: the demand and stock of 'A'",
        ),
        (
            {"demand": {"B": [1e9]}, "product": {"backlog_cost": 1e12}},
            "plant.products[1]: 1e+09 units of 'B' at",
        ),
        ({"line": {"speed": 1e10}}, "plant.lines[0].speed: fills 1e+10 units of 'A' a minute"),
        (
            {"line": {"rates": [{"product": "B", "speed": 1e-6}]}, "product": {"unit_size": 1e4}},
            "plant.lines[0].rates[0].speed: fills 1e-10 units of 'B' a minute",
        ),
        ({"demand": {"A": [9e7]}, "periods": [1e7]}, "demands: the demand takes about 300,000 lots"),
    ],
)
def test_absurd_magnitudes_are_refused_with_their_cause(fields, fault):
    assert only_fault(one_tank_one_line, **fields).startswith(fault)


def test_demand_that_takes_few_timed_lots_is_accepted_however_large():
    assert one_tank_one_line(demand={"A": [9e7]}).demands
    assert one_tank_one_line(
        demand={"A": [0, 9e7]}, periods=[1e7, {"minutes": 1e7, "sized_only": True}]
    ).demands


def test_the_manual_states_the_limits():
    section = (ROOT / "docs" / "rules.md").read_text("utf-8").partition("## Limits")[2]
    for name, limit in vars(limits).items():
        if name.startswith("MAX_") and isinstance(limit, int):
            assert (f"{limit // 2**20} MiB" if name == "MAX_BYTES" else f" {limit:,}") in section, name
