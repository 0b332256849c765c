"""Solves that end by what they have reached, so that a loaded machine only makes them slower."""

import contextlib
import logging
import threading

import lotwise
from lotwise import Options, check
from lotwise.domain.schedule import ScheduleStatus
from lotwise.plan.assemble import to_schedule
from lotwise.rules.checker import check_indexed

DEADLINE = 60


def slack(cost):
    return 0.01 + 1e-6 * cost


def checked_cost(indexed, plan):
    """Assert that a plan in the search's own form is valid, and return its cost."""
    result = check_indexed(indexed, to_schedule(indexed, plan))
    assert result.valid, result.violations
    return result.cost.total


@contextlib.contextmanager
def no_hidden_faults():
    """A user gets a sound answer even after a fault in the search. A test must fail."""
    logger, faults, thread = logging.getLogger("lotwise.search"), [], threading.get_ident()

    class Listener(logging.Handler):
        def emit(self, record):
            message = record.getMessage()
            if record.thread == thread and record.levelno >= logging.WARNING:
                faults.append(message)

    listener = Listener()
    logger.addHandler(listener)
    try:
        yield
    finally:
        logger.removeHandler(listener)
    assert not faults, faults


def solve_to(problem, target, *, linger=0.0, deadline=DEADLINE, start_from=None, **options):
    """Solve until the cost is proven, or for `linger` seconds after it has come down to `target`."""
    stop, reached = threading.Event(), []

    def watch(progress):
        if progress.cost is not None and progress.cost <= target + slack(target):
            reached.append(progress.seconds)
            if progress.seconds >= reached[0] + linger:
                stop.set()

    options = Options(**{"time_limit_seconds": deadline, "gap": 1e-6, "threads": 1, **options})
    with no_hidden_faults():
        return lotwise.solve(problem, options, on_progress=watch, stop=stop, start_from=start_from)


def faults_of(problem, schedule):
    """What is wrong with a schedule, or with its claims about itself."""
    if schedule.status not in (ScheduleStatus.OPTIMAL, ScheduleStatus.FEASIBLE):
        return [f"no plan: {schedule.status.name}"]
    result = check(problem, schedule)
    faults, cost = [violation.message for violation in result.violations], result.cost.total
    if schedule.cost is None or result.stated_cost_differs:
        faults.append(f"it states {schedule.cost}, and costs {result.cost}")
    if schedule.lower_bound > cost + slack(cost):
        faults.append(f"its bound {schedule.lower_bound} is above its cost {cost}")
    if schedule.status is ScheduleStatus.OPTIMAL and cost - schedule.lower_bound > 1e-4 * cost + slack(cost):
        faults.append(f"it is called optimal at cost {cost} and bound {schedule.lower_bound}")
    return faults


def reaches(problem, optimum, **options):
    """Assert that the planner finds a valid schedule of just this cost, and return it."""
    schedule = solve_to(problem, optimum, **options)
    assert not (faults := faults_of(problem, schedule)), faults
    cost = schedule.cost.total
    assert abs(cost - optimum) <= slack(optimum), f"it costs {cost}; the optimum is {optimum}"
    return schedule


def proves(problem, optimum, **options):
    """As `reaches`, and the search must end with a proof."""
    schedule = reaches(problem, optimum, linger=DEADLINE, **options)
    assert schedule.status is ScheduleStatus.OPTIMAL, f"the bound is only {schedule.lower_bound}"
    return schedule


def is_infeasible(problem):
    return lotwise.solve(problem, Options(time_limit_seconds=DEADLINE)).status is ScheduleStatus.INFEASIBLE
