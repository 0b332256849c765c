"""Seeded property tests: plans from the exhaustive search, whole and spoiled, under the floor's rules."""

import functools
import random
from collections import Counter

import pytest

from lotwise import check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import Lot
from lotwise.reasons import explain
from lotwise.rules.checker import Rule, check_indexed
from tests.planning.exhaustive import some_plan
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.rules.test_spoiled_schedules import changed, disturbed, nonsense, shifted
from tests.support import needs_shared, referee, schedule_of

SEEDS = range(45)
REFEREED_SEEDS = range(0, 120, 3)


@functools.cache
def plan_of(seed):
    fields = floor_plant(seed)
    plan = some_plan(fields, seed)
    return IndexedProblem(problem_from_dict(fields)), plan and schedule_from_dict(plan)


def spoiled(indexed, schedule, rng):
    """One part disturbed, all moved, or one lot put into another batch. The result may still be valid."""
    parts = [*schedule.lots, *schedule.cleanings]
    if rng.random() < 0.1:
        by = rng.choice([-5, -0.003, 0.0004, 5])
        lots = [changed(x, fill=shifted(x.fill, by, by), prep=shifted(x.prep, by, by)) for x in schedule.lots]
        return lots + [changed(x, span=shifted(x.span, by, by)) for x in schedule.cleanings]
    if rng.random() < 0.8:
        return disturbed(indexed, parts, rng)
    index, mate = rng.randrange(len(schedule.lots)), rng.choice(schedule.lots)
    joined = {"batch": mate.batch or "x"} | rng.choice([{}, {"tank": mate.tank, "prep": mate.prep}])
    parts = [changed(part, batch=joined["batch"]) if part is mate else part for part in parts]
    parts[index] = changed(parts[index], **rng.choice([joined, {"batch": ""}]))
    return parts


def disagreements(seed, seen):
    indexed, plan = plan_of(seed)
    rng = random.Random(seed)
    for _ in range(40 if plan and plan.lots else 0):
        schedule = schedule_of(*spoiled(indexed, plan, rng))
        result, (faults, total) = (
            check_indexed(indexed, schedule),
            referee(indexed.problem, schedule, claims=False),
        )
        if result.valid == bool(faults) or (result.valid and result.cost.total != pytest.approx(total)):
            yield seed, faults, total, result
        seen.update({violation.rule for violation in result.violations} or {"valid"})


def test_the_checker_accepts_and_prices_the_plans_of_the_exhaustive_search():
    plans = [(seed, *plan_of(seed)) for seed in SEEDS if plan_of(seed)[1]]
    for seed, indexed, plan in plans:
        result = check_indexed(indexed, plan)
        assert result.violations == (), seed
        assert result.cost.total == pytest.approx(plan.cost.total, abs=0.01), seed
    assert sum(any(lot.batch for lot in plan.lots) for *_, plan in plans) >= 3


@needs_shared
def test_the_checker_and_the_referee_agree():
    seen = Counter()
    assert [found for seed in REFEREED_SEEDS for found in disagreements(seed, seen)] == []
    assert set(seen) >= {Rule.BATCH, Rule.OUTLETS, Rule.MATERIAL, Rule.EQUIPMENT, Rule.PREP}
    assert seen["valid"] > 100


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_keeps_the_pins_that_were_taken_from_it(seed):
    fields, plan = pinned_floor_plant(seed)
    problem = problem_from_dict(fields)
    assert plan is None or check(problem, schedule_from_dict(plan)).violations == ()


def test_no_schedule_crashes_the_checker_or_the_reasons():
    for seed in SEEDS:
        indexed, rng = IndexedProblem(problem_from_dict(larger_floor_plant(seed))), random.Random(seed)
        schedule = nonsense(indexed, rng)
        lots = [Lot(**dict(lot) | {"batch": rng.choice(["", "a", "b"])}) for lot in schedule.lots]
        schedule = changed(schedule, lots=lots)
        assert not check_indexed(indexed, schedule).valid
        assert len(explain(indexed, schedule).usage) == len(indexed.resources) * len(indexed.periods)
