"""One problem reads the same however it arrives, and a bad field is named with its cause."""

import copy
import json
import math
import pickle
import random

import pytest
from google.protobuf import json_format
from pydantic import TypeAdapter, ValidationError

from lotwise import InputError, Problem, check
from lotwise.domain import codec
from lotwise.domain.plant import Line, Plant, Product
from lotwise.domain.schedule import CleaningKind, Schedule, ScheduleStatus
from lotwise.v1 import demand_pb2, schedule_pb2
from tests.domain.refusals import faults_of, only_fault
from tests.planning.random_plants import small_plant
from tests.support import CASES, ROOT, cleaning, lot, one_line, one_tank_one_line, problem_data, schedule_of

PROBLEM = one_tank_one_line(name="Açaí 果汁", demand={"A": [300.5]}, line={"max_runs_per_period": 0})
TEXT = codec.problem_to_json(PROBLEM)

WAYS_IN = {
    "python": lambda data: Problem(**data),
    "model_validate": Problem.model_validate,
    "json": lambda data: codec.problem_from_json(json.dumps(data)),
    "message": lambda data: codec.problem_from_message(demand_pb2.Problem(**data)),
}


@pytest.mark.parametrize("path", [*sorted((ROOT / "examples").glob("*.json")), *CASES], ids=lambda p: p.stem)
def test_a_problem_file_means_what_protobuf_reads_in_it(path):
    problem = codec.problem_from_json(path.read_bytes())
    assert codec.problem_to_message(problem) == json_format.Parse(path.read_bytes(), demand_pb2.Problem())


def test_problems_with_every_feature_survive_each_round_trip():
    for seed in range(40):
        problem = codec.problem_from_dict(small_plant(seed))
        assert codec.problem_from_json(codec.problem_to_json(problem)) == problem
        assert codec.problem_from_message(codec.problem_to_message(problem)) == problem


def test_a_schedule_survives_each_round_trip():
    parts = lot("A", 1 / 3, 20, prep=0), cleaning("L", "startup", 0, 0)
    schedule = schedule_of(*parts, status=ScheduleStatus.FEASIBLE, lower_bound=0.1)
    assert codec.schedule_from_json(codec.schedule_to_json(schedule)) == schedule
    assert codec.schedule_from_message(codec.schedule_to_message(schedule)) == schedule


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_reads_the_same(encoding):
    assert codec.problem_from_json(TEXT.replace("\n", "\r\n").encode(encoding)) == PROBLEM


def test_camel_case_reads_the_same():
    text = json_format.MessageToJson(codec.problem_to_message(PROBLEM))
    assert "maxLotSize" in text
    assert codec.problem_from_json(text) == PROBLEM


def test_nulls_quoted_numbers_and_enum_numbers_read_as_in_protobuf_json():
    line = {"speed": "1e1", "bufferSize": None, "rates": None, "max_runs_per_period": "3"}
    assert one_line(line=line) == one_line(line={"max_runs_per_period": 3.0})
    assert codec.schedule_from_dict({"cleanings": [{"kind": 3}]}).cleanings[0].kind is CleaningKind.PERIODIC


def test_rows_from_an_iterator_are_not_lost():
    plant = Plant(products=(Product(id=id_) for id_ in "AB"), lines=[{"id": "L", "speed": "5"}])
    assert (len(plant.products), plant.lines) == (2, (Line(id="L", speed=5),))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b" \n", "the input is empty"),
        (b'{\n"name": "x",}', "not valid JSON at line 2"),
        (TEXT.encode()[:200], "not valid JSON"),
        ('{\n"name": "Açaí"}'.encode("cp1252"), "line 2 is not valid UTF-8 text; save the file as UTF-8"),
        (b"[]", "the input must be an object, not a list"),
        (b"9" * 5000, "thousands of digits"),
    ],
    ids=["empty", "comma", "cut off", "code page", "list", "digits"],
)
def test_text_that_is_no_problem_is_refused_with_the_cause(text, words):
    assert words in faults_of(codec.problem_from_json, text)[""]


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ({"speed": math.nan}, "speed: must be a finite number, not NaN"),
        ({"speed": "Infinity"}, "speed: must be a finite number, not inf"),
        ({"speed": "1,5"}, "speed: must be a number, not '1,5'"),
        ({"speed": True}, "speed: must be a number, not true"),
        ({"speed": 10**400}, "speed: must be a number, not a huge number"),
        ({"speed": 1e13}, "speed: 1e+13 is over the limit of 1,000,000,000,000"),
        ({"speed": 1e-9}, "speed: must be 0 or at least 0.000001, not 1e-09"),
        ({"startup": {"minutes": -5}}, "startup.minutes: must not be negative, but is -5"),
        ({"startup": 5}, "startup: must be an object, not 5"),
        ({"periodic_cleaning": {"max_lots": 0}}, "periodic_cleaning.max_lots: must be at least 1, not 0"),
        ({"max_runs_per_period": 1.5}, "max_runs_per_period: must be a whole number, not 1.5"),
        ({"no_early_changeover": "yes"}, "no_early_changeover: must be true or false, not 'yes'"),
        ({"rates": {"product": "A"}}, "rates: must be a list, not an object"),
        ({"rates": [None]}, "rates[0]: must be an object, not null"),
        ({"rates": [{"speed": 1}]}, "rates[0].product: is missing"),
        ({"id": 7}, "id: must be text in quotes, not 7"),
        ({"id": ""}, "id: must not be empty"),
        ({"id": "x" * 201}, "id: has 201 characters; the limit is 200"),
        ({"id": "\ud83d"}, "id: '\\ud83d' holds half of a Unicode character"),
        ({"bufer_size": 1}, "bufer_size: is not a field; did you mean 'buffer_size'?"),
        ({"Buffer Size": 1}, "Buffer Size: is not a field; did you mean 'buffer_size'?"),
        ({"\x1b[2J": 1}, "\\x1b[2J: is not a field"),
        ({"buffer_size": 1, "bufferSize": 2}, "buffer_size: is given twice, in two spellings"),
    ],
)
def test_a_bad_field_is_named_with_its_cause(line, fault):
    assert only_fault(one_line, line=line) == f"plant.lines[0].{fault}"


def test_a_key_given_twice_is_not_read_in_silence():
    text = TEXT.replace('"speed": 10', '"speed": 10, "speed": 20')
    assert faults_of(codec.problem_from_json, text) == {"plant.lines[0].speed": "is given twice"}


def test_a_mistyped_enum_name_gets_the_nearest_one():
    assert "did you mean 'SCHEDULE_STATUS_OPTIMAL'?" in only_fault(Schedule, status="STATUS_OPTIMAL")
    assert "status" in faults_of(codec.schedule_from_message, schedule_pb2.Schedule(status=99))


@pytest.mark.parametrize("way", WAYS_IN)
def test_all_faults_come_together_by_every_way_in(way):
    data = problem_data(
        periods=(100, -5),
        lines=[{"id": "L", "speed": math.inf}, {"id": "L"}],
        demand={"a": [1]},
        plant={"recipes": [{"id": "r", "min_lot_size": 5, "max_lot_size": 4}]},
    )
    assert faults_of(WAYS_IN[way], data) == {
        "plant.lines[0].speed": "must be a finite number, not inf",
        "periods[1].minutes": "must not be negative, but is -5",
        "plant.lines[1].id": "'L' is already given in plant.lines[0]",
        "demands[0].product": "there is no product 'a'; did you mean 'A'?",
        "plant.recipes[0].min_lot_size": "the least lot, 5, is over the largest, 4",
    }


def test_a_problem_inside_another_pydantic_type_is_validated_too():
    with pytest.raises(ValidationError, match="there is no product 'Z'"):
        TypeAdapter(list[Problem]).validate_python([problem_data(demand={"Z": [1]})])


def test_a_message_with_a_field_of_a_later_schema_is_refused():
    message = codec.problem_to_message(PROBLEM)
    message.plant.lines[0].MergeFromString(b"\x98\x06\x01")  # Field 99, the number 1.
    assert faults_of(codec.problem_from_message, message) == {"plant.lines[0].#99": "is not a field"}


@pytest.mark.parametrize(
    ("plant", "path"),
    [
        ({"products": None, "prodcts": [{"id": "A"}]}, "plant.prodcts"),
        ({"products": [{"ID": "A"}]}, "plant.products[0].ID"),
        ({"products": [{"holding_cost": 1}]}, "plant.products[0].id"),
        ({"products": "A"}, "plant.products"),
    ],
)
def test_one_slip_gives_one_fault_however_many_rows_refer_to_it(plant, path):
    data = problem_data(periods=(1, 1, 1), demand={"A": [1, 2, 3]}, plant=plant)
    data["plant"] = {name: value for name, value in data["plant"].items() if value}
    assert list(faults_of(codec.problem_from_dict, data)) == [path]


def test_a_refusal_crosses_a_process_boundary_whole():
    with pytest.raises(InputError) as refusal:
        Product(id="")
    assert pickle.loads(pickle.dumps(refusal.value)).faults == (("id", "must not be empty"),)


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def test_no_mangled_problem_crashes_the_reader_or_the_checker():
    junk = [
        None,
        "",
        "?",
        "A",
        "L1",
        "T1",
        "2027-03-28T02:30",
        True,
        -1,
        0,
        1e-6,
        0.5,
        1e9,
        1e12,
        math.nan,
        [],
        [[]],
        {},
    ]
    accepted = 0
    for seed in range(120):
        rng, fields = random.Random(seed), small_plant(seed)
        for _ in range(6):
            data = copy.deepcopy(fields)
            # Drawing the part first gives the small ones, such as pins and the calendar, their share.
            part = {name: data[name] for name in rng.sample(list(data), 2)}
            for node, key in rng.choices(list(places(part)), k=rng.randint(1, 3)):
                node[key] = rng.choice(junk)
            try:
                problem = codec.problem_from_dict(data | part)
            except InputError as error:
                assert all(fault.path and fault.message for fault in error.faults)
            else:
                accepted += check(problem, Schedule()).cost.total >= 0
    assert 30 < accepted < 400
