"""Anneals random plants at a high heat, so that every move meets every rule, and judges what comes of it."""

import random

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_schedule
from lotwise.rules.checker import Rule, check_indexed
from lotwise.timing import commands
from lotwise.timing.annealer import Annealer
from lotwise.timing.by_due_time import runs_by_due_time
from lotwise.timing.loading import exact_runs, linked_runs
from lotwise.timing.timer import Timer
from tests.planning.solving import slack

STOCK_RULES = {Rule.STOCK, Rule.SAFETY_STOCK, Rule.SHELF_LIFE}


def plan_faults(timer, plan):
    """A plan of the core may miss only rules on stock, and its price must say so."""
    result, price = check_indexed(timer.indexed, to_schedule(timer.indexed, plan)), timer.price(plan)
    faults = [str(violation) for violation in result.violations if violation.rule not in STOCK_RULES]
    if not faults and not price.breach and not result.valid:
        faults.append(f"the price hides that {result.violations[0]}")
    if not faults and abs(price.cost - result.cost.total) > slack(price.cost):
        faults.append(f"it is priced at {price}, and costs {result.cost}")
    return faults


def chain_faults(fields, seed, rounds=6, tries=150):
    timer, rng = Timer(IndexedProblem(problem_from_dict(fields))), random.Random(seed)
    runs = runs_by_due_time(timer.halls)
    if (first := timer.time(runs)) and (faults := plan_faults(timer, first.plan)):
        return [f"first plan: {faults[0]}"]
    annealer = Annealer(timer, runs, timer.pins(), seed)
    memory, lines = annealer._memory, len(timer.indexed.lines)
    for _ in range(rounds):
        annealer.run(tries, 10 ** rng.uniform(0, 5))
        by_parts = annealer.current
        memory.run(commands.SETTLE)
        whole = annealer.current
        if abs(whole.cost - by_parts.cost) > slack(whole.cost) or abs(whole.breach - by_parts.breach) > 0.01:
            return [f"timed in parts it comes to {by_parts}, and timed whole to {whole}"]
        table = memory.read("runs", memory.read_row("totals").run_count)
        pins = table[lines : memory.get("first_run")]
        timed = timer.time_as_given(linked_runs(table, lines), pins, memory.get("loyalty"))
        if not timed.faults and (
            faults := plan_faults(timer, timed.plan) or replay_faults(timer, timed.plan)
        ):
            return faults
    return []


def replay_faults(timer, plan):
    """The core takes back a valid plan unharmed, but for rare ties among tanks and pins."""
    again = timer.time_as_given(exact_runs(timer.indexed, plan), timer.pins(plan))
    before, after = timer.price(plan), timer.price(again.plan)
    if again.faults or after.cost > before.cost + slack(before.cost) or after.breach > before.breach + 0.01:
        return [f"taken back, a plan of {before} has {again.faults} faults and costs {after}"]
    return []
