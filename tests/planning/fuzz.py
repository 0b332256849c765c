"""Plan random plants and judge the answers: `python -m tests.planning.fuzz FIRST_SEED COUNT`.

A *fault* is an invalid plan or a false claim, and fails the run. For floor and service plants, a *miss*
is a true answer that could be better; it is listed and counted. `--only floor` takes under a second a plant.
"""

import argparse
import json
import math
import random
import sys
import traceback
from functools import partial
from pathlib import Path

from lotwise import Method, Schedule, check
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.schedule import ScheduleStatus
from lotwise.plan.assemble import to_schedule
from tests.planning.either_or import TooManyChoicesError
from tests.planning.exhaustive import optimum
from tests.planning.floor_faults import (
    Miss,
    faults_by_both_judges,
    floor_faults,
    larger_faults,
    pinned_faults,
    pinned_floor_plant,
)
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.planning.random_plants import small_plant, smallest_plant
from tests.planning.random_runs import dispatched, lenient_plant, with_parts_fixed
from tests.planning.service_plants import larger_service_plant, service_plant
from tests.planning.solving import faults_of, slack, solve_to


def small_faults(seed, **options):
    """The answer must be a valid plan, or a proof that there is none."""
    problem = problem_from_dict(small_plant(seed))
    schedule = solve_to(problem, math.inf, linger=1, **options)
    if schedule.status is ScheduleStatus.INFEASIBLE:
        return ["called infeasible, but the empty plan is valid"] * check(problem, Schedule()).valid
    return faults_by_both_judges(seed, problem, schedule)


def smallest_faults(seed, **options):
    """The answer must also agree with the exhaustive search."""
    fields = smallest_plant(seed)
    problem, best = problem_from_dict(fields), optimum(fields)
    if best is None:
        status = solve_to(problem, math.inf, **options).status
        return [f"{status.name}, but no valid plan exists"] * (status is not ScheduleStatus.INFEASIBLE)
    if faults := faults_by_both_judges(seed, problem, schedule_from_dict(best)):
        return [f"the exhaustive search's plan: {fault}" for fault in faults]
    least = best["cost"]["total"]
    schedule = solve_to(problem, least, linger=1, **options)
    faults = faults_by_both_judges(seed, problem, schedule)
    if schedule.lower_bound > least + slack(least):
        faults.append(f"the bound {schedule.lower_bound} is above the optimum {least}")
    if schedule.cost and abs(schedule.cost.total - least) > slack(least):
        faults.append(f"it costs {schedule.cost.total}; the optimum is {least}")
    return faults


def fixed_plant(seed):
    """A plant with parts of a random valid plan pinned or frozen, and that plan."""
    rng, fields = random.Random(seed), lenient_plant(seed)
    fields = {key: value for key, value in fields.items() if key not in ("pins", "replan")}
    indexed = IndexedProblem(problem_from_dict(fields))
    known = to_schedule(indexed, dispatched(indexed, rng))
    return with_parts_fixed(fields, known, rng), known


def fixed_faults(seed, **options):
    """The planner must find a plan by itself, and no bound may pass the cost of the known one."""
    fields, known = fixed_plant(seed)
    problem = problem_from_dict(fields)
    verdict = check(problem, known)
    if not verdict.valid:
        return [f"the plan that was pinned: {verdict.violations[0]}"]
    schedule = solve_to(problem, math.inf, linger=1, **options)
    faults, cost = faults_of(problem, schedule), verdict.cost.total
    if schedule.lower_bound > cost + slack(cost):
        faults.append(f"the bound {schedule.lower_bound} is above the known cost {cost}")
    return faults


KINDS = {
    "smallest": (smallest_plant, smallest_faults, 10),
    "small": (small_plant, small_faults, 10),
    "fixed": (lambda seed: fixed_plant(seed)[0], fixed_faults, 10),
    "floor": (floor_plant, floor_faults, 1),
    "floor-larger": (larger_floor_plant, larger_faults, 1),
    "floor-pinned": (lambda seed: pinned_floor_plant(seed)[0], pinned_faults, 1),
    "service": (service_plant, partial(floor_faults, draw=service_plant), 2),
    "service-larger": (larger_service_plant, partial(larger_faults, draw=larger_service_plant), 2),
    "service-pinned": (
        lambda seed: pinned_floor_plant(seed, service_plant)[0],
        partial(pinned_faults, draw=service_plant),
        2,
    ),
}
"""How each kind of plant is drawn and judged, and the seconds for its solve."""


def main(argv=None):
    parser = argparse.ArgumentParser(prog="python -m tests.planning.fuzz", description=__doc__)
    parser.add_argument("first_seed", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--only", choices=KINDS, help="one kind of plant (default: all)")
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"), help="where failing problems go")
    parser.add_argument("--time-limit", type=float, help="seconds for each solve (default: by kind)")
    parser.add_argument("--method", type=Method, choices=list(Method), default=Method.AUTO)
    parser.add_argument("--threads", type=int, default=1)
    args = parser.parse_args(argv)
    passed = missed = failed = skipped = 0
    for seed in range(args.first_seed, args.first_seed + args.count):
        for kind in [args.only] if args.only else KINDS:
            draw, judge, seconds = KINDS[kind]
            try:
                faults = judge(
                    seed, deadline=args.time_limit or seconds, method=args.method, threads=args.threads
                )
            except TooManyChoicesError:
                skipped += 1
                continue
            except Exception:
                faults = [traceback.format_exc()]
            if faults and all(isinstance(fault, Miss) for fault in faults):
                missed += 1
                print(f"{kind} {seed} (a miss): {faults[0]}", flush=True)
                continue
            passed, failed = passed + (not faults), failed + bool(faults)
            if faults:
                args.folder.mkdir(parents=True, exist_ok=True)
                path = args.folder / f"{kind}-{seed}.json"
                path.write_text(json.dumps(draw(seed), indent=1), encoding="utf-8")
                print(f"{kind} {seed} ({path}): {'; '.join(faults[:3])}", flush=True)
    print(f"{passed} passed, {missed} missed, {failed} failed, {skipped} too large for the exhaustive search")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
