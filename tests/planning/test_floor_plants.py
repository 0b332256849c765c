"""Random plants with the floor's rules. `python -m tests.planning.fuzz` tries more of them."""

import json

import pytest

from lotwise import Schedule
from lotwise.domain.codec import problem_to_dict
from lotwise.domain.schedule import ScheduleStatus
from tests.planning import floor_faults
from tests.planning.exhaustive import optimum
from tests.planning.floor_plants import floor_plant
from tests.rules.floor import dairy, down, opening

SEEDS = range(12)


def faults(found):
    return [fault for fault in found if not isinstance(fault, floor_faults.Miss)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("judge", [floor_faults.floor_faults, floor_faults.pinned_faults])
def test_no_plan_is_invalid_and_no_claim_is_false(judge, seed):
    assert faults(judge(seed, deadline=1)) == []


@pytest.mark.parametrize(
    "claim",
    [{"status": ScheduleStatus.INFEASIBLE}, {"status": ScheduleStatus.NOT_FOUND, "lower_bound": 1e9}],
)
def test_a_false_claim_is_a_fault(monkeypatch, claim):
    monkeypatch.setattr(floor_faults, "solve_to", lambda *_, **__: Schedule(**claim))
    assert len(faults(floor_faults.floor_faults(4))) == 1


def test_the_seeds_use_every_feature():
    text = json.dumps([floor_plant(seed) for seed in range(60)])
    features = """late_cost outlets holds_over prep_speed rest_minutes pauses continuous speed_factors
        fills_on blender uses receipts expiries under_way batch"""
    assert [name for name in features.split() if f'"{name}"' not in text] == []


@pytest.mark.parametrize(
    ("fields", "cost"),
    [
        # One batch is prepared by minute 20 and filled by 40. Without outlets it is all A, and B is late.
        ({}, 1000),
        ({"tank": {"outlets": 1}}, 0),
        # The stop leaves 15 minutes on each line: too few for a batch, unless both draw and pause.
        ({"tank": {"outlets": 1}, "line": {"pauses": True, **down(25, 30)}}, 2000),
        ({"tank": {"outlets": 2}, "line": {"pauses": True, **down(25, 30)}}, 0),
        # The 120 in the tank are out by minute 12, too late for another batch. They cover one product.
        ({"tank": opening()}, 1000),
    ],
)
def test_the_exhaustive_search_finds_known_optima(fields, cost):
    problem = dairy(periods=[40], demand={"A": [100], "B": [100]}, **fields)
    assert optimum(problem_to_dict(problem), most_lots=2)["cost"]["total"] == pytest.approx(cost)
