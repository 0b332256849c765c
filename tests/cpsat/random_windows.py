"""Random windows on random plants, judged by the checker. `python -m tests.cpsat.random_windows 0 200`."""

import math
import random
import sys

from lotwise.cpsat.window.model import Effort, solve_window
from lotwise.cpsat.window.neighbourhoods import KINDS, Neighbourhoods
from lotwise.cpsat.window.timetable import Timetable
from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_plan, to_schedule
from lotwise.plan.plan import Plan
from lotwise.plan.price import breach_penalty
from lotwise.rules.checker import check_indexed
from lotwise.rules.findings import Rule
from tests.planning.exhaustive import some_plan
from tests.planning.floor_faults import pinned_floor_plant
from tests.planning.floor_plants import floor_plant, larger_floor_plant
from tests.planning.random_plants import small_plant

ON_STOCK = {Rule.STOCK, Rule.SAFETY_STOCK, Rule.SHELF_LIFE}
STEPS = 12


def start(seed):
    """A plant and a plan that keeps all its rules but perhaps those on stock, or None."""
    if seed % 4 < 2:
        fields, known = (larger_floor_plant, small_plant)[seed % 4](seed), {}
    elif seed % 4 == 2:
        fields, known = floor_plant(seed), some_plan(floor_plant(seed), seed)
    else:
        fields, known = pinned_floor_plant(seed)
    indexed = IndexedProblem(problem_from_dict(fields))
    plan = to_plan(indexed, schedule_from_dict(known)) if known else Plan()
    broken = {violation.rule for violation in check_indexed(indexed, to_schedule(indexed, plan)).violations}
    return (indexed, plan) if broken <= ON_STOCK else None


def window_faults(seed):
    """What goes wrong in a chain of windows, and how many of them changed the plan."""
    if not (started := start(seed)):
        return [], 0
    (indexed, plan), rng, changes = started, random.Random(seed), 0
    before = check_indexed(indexed, to_schedule(indexed, plan))
    for step in range(STEPS):
        kind = KINDS[0] if step % 2 == 0 else rng.choice(KINDS)
        window = kind(
            Neighbourhoods(Timetable(indexed, plan), rng, sliding=rng.randint(1, 3)),
            rng.randint(1, 6),
            rng.random(),
        )
        if not window or not window.batches:
            continue
        window.soft_stock = not before.valid
        solved = solve_window(window, Effort(0.01, math.inf, seed), breach_penalty(indexed))
        if solved.saving == math.inf:
            return [f"step {step}: the model does not hold the plan"], changes
        if solved.plan is None:
            continue
        after = check_indexed(indexed, to_schedule(indexed, solved.plan))
        if faults := [str(x) for x in after.violations if before.valid or x.rule not in ON_STOCK]:
            return [f"step {step}: {fault}" for fault in faults], changes
        saved = before.cost.total - after.cost.total
        if before.valid and saved < solved.saving - 0.1 - 1e-4 * before.cost.total:
            return [f"step {step}: it saves {saved}, and the model says {solved.saving}"], changes
        plan, before, changes = solved.plan, after, changes + 1
    return [], changes


if __name__ == "__main__":
    results = {seed: window_faults(seed) for seed in range(int(sys.argv[1]), int(sys.argv[2]))}
    for seed, (faults, _) in results.items():
        for fault in faults:
            print(seed, fault)
    print(sum(changes for _, changes in results.values()), "plans were checked")
    sys.exit(any(faults for faults, _ in results.values()))
