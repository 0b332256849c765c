"""Plan a plant with the floor's rules and judge the answer, in a fraction of a second."""

import copy
import math
import random

from lotwise import Schedule, check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.schedule import ScheduleStatus
from tests.planning.either_or import TooManyChoicesError
from tests.planning.exhaustive import optimum, some_plan
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.planning.random_plants import is_core
from tests.planning.service_plants import has_service_rules
from tests.planning.solving import faults_of, slack, solve_to
from tests.support import SHARED, referee

MOST_LPS = 1500
# Time for a bound to rise, or a plan to undercut the optimum, once a plan is good enough.
LINGER = 0.2
# What the checker's tolerances on minutes and sizes can be worth in these plants.
ROUNDING_GAIN = 0.5


class Miss(str):
    """A true answer that a better planner would improve on: a dearer plan, no plan, or no proof."""


def floor_faults(seed, draw=floor_plant, **options):
    """The answer must agree with the exhaustive search, or with any plan that it finds if it cannot end."""
    fields = draw(seed)
    try:
        return _judged(seed, fields, optimum(fields, MOST_LPS), proven=True, **options)
    except TooManyChoicesError:
        return _judged(seed, fields, some_plan(fields, seed), proven=False, **options)


def larger_faults(seed, draw=larger_floor_plant, **options):
    """The answer must be a valid plan. If the empty plan is valid, no claim may contradict it."""
    fields = draw(seed)
    empty = check(problem_from_dict(fields), Schedule())
    known = (
        {"status": "SCHEDULE_STATUS_FEASIBLE", "cost": {"total": empty.cost.total}} if empty.valid else None
    )
    return _judged(seed, fields, known, proven=False, **options)


def pinned_floor_plant(seed, draw=floor_plant):
    """A tiny plant with some batches of a valid plan pinned or frozen, and that plan, if there is one."""
    rng, fields = random.Random(seed), copy.deepcopy(draw(seed))
    fields = {key: value for key, value in fields.items() if key not in ("pins", "replan")}
    if not (known := some_plan(fields, seed)):
        return fields, None
    if rng.random() < 0.5:
        starts = [lot.get("prep", lot["fill"])["start"] for lot in known["lots"]]
        fields["replan"] = {"earlier": known, "frozen_until": rng.choice(starts or [0]) + 0.5}
        return fields, known
    fields["pins"], batches = [], {}
    for number, lot in enumerate(known["lots"]):
        if batches.setdefault(lot.get("batch", number), rng.random() < 0.7):
            pin = {key: lot[key] for key in ("product", "line", "quantity", "batch") if key in lot}
            pin["fill_start"] = lot["fill"]["start"]
            opens_full = any("batch" in tank.get("opening", {}) for tank in fields["plant"]["tanks"])
            if "tank" in lot and (opens_full or rng.random() < 0.6):
                pin["tank"] = lot["tank"]
            if "prep" in lot and (opens_full or rng.random() < 0.6):
                pin["prep_start"] = lot["prep"]["start"]
            fields["pins"].append(pin)
    return fields, known


def pinned_faults(seed, draw=floor_plant, **options):
    """The plan that was pinned stays valid, and no claim may contradict it."""
    return _judged(seed, *pinned_floor_plant(seed, draw), proven=False, **options)


def faults_by_both_judges(seed, problem, schedule):
    """The checker's objections, or else the referee's where it knows the problem's fields."""
    faults = faults_of(problem, schedule)
    if (
        not faults
        and is_core(seed)
        and not (problem.pins or problem.replan or has_service_rules(problem))
        and (SHARED / "referee.py").exists()
    ):
        return [f"referee: {fault}" for fault in referee(problem, schedule)[0]]
    return faults


def _judged(seed, fields, known, proven, **options):
    """`known` is a valid plan or None. With `proven`, there is no cheaper one, or none at all."""
    problem, cost = problem_from_dict(fields), known["cost"]["total"] if known else math.inf
    if known and (faults := faults_by_both_judges(seed, problem, schedule_from_dict(known))):
        return [f"the known plan: {fault}" for fault in faults]
    schedule = solve_to(problem, cost if proven else math.inf, linger=LINGER, **options)
    if schedule.status is ScheduleStatus.INFEASIBLE:
        return ["called infeasible, but a valid plan is known"] * bool(known)
    faults = []
    if schedule.lower_bound > cost + slack(cost):
        faults.append(f"the bound {schedule.lower_bound} is above the known cost {cost}")
    if schedule.status is ScheduleStatus.NOT_FOUND:
        return faults or [Miss("no plan, though there is one" if known else "neither a plan nor a proof")]
    faults += faults_by_both_judges(seed, problem, schedule)
    if proven and schedule.cost.total < cost - ROUNDING_GAIN:
        faults.append(f"it costs {schedule.cost.total}, but the exhaustive search's least is {cost}")
    if proven and not faults and schedule.cost.total > cost + ROUNDING_GAIN:
        return [Miss(f"it costs {schedule.cost.total}; the optimum is {cost}")]
    return faults
