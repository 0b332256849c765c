"""The choice among the cheapest sizes and times, by what the cost does not see."""

from __future__ import annotations

import itertools
import time

from lotwise.milp.linear import Solver, Terms, Values, value_of
from lotwise.plan.plan import Plan
from lotwise.timing.polish.lateness import add_lateness, all_orders
from lotwise.timing.polish.model import PolishModel
from lotwise.timing.polish.program import ZERO


def best_of_the_cheapest(polish: PolishModel, seconds: float) -> Plan | None:
    """In this order: late orders complete sooner, no more is made than pays, the lots of a run are even, and
    preps and cleanings are just in time. No order is completed by a later lot than now."""
    deadline, model = time.monotonic() + seconds, polish.program.model
    cost = [(variable, weight) for variable, weight in enumerate(model.cost) if weight]
    aims = [cost, _lateness(polish), _made(polish), _unevenness(polish), list(polish.program.pulls.items())]
    solver, values = polish.solve(seconds / 2)
    if values is None:
        return None
    if model.integers:
        values = _choose_whole_numbers(solver, aims[:-1], values, (deadline - time.monotonic()) / 2)
        whole = [round(values[variable]) for variable in model.integers]
        solver.bound(model.integers, whole, whole)
    for aim in filter(None, aims):
        _aim_at(solver, aim)
        if (found := solver.relaxed(deadline - time.monotonic()).values) is None:
            return None
        values = found
        solver.keep_optimal()
    return polish.read(values)


def _choose_whole_numbers(solver: Solver, aims: list[Terms], values: Values, seconds: float) -> Values:
    """A MILP has no duals, so a row holds each aim for as long as it takes."""
    model, first = solver.model, len(solver.model.row_lower)
    solver.set(mip_rel_gap=1e-3)
    for reached, aim in itertools.pairwise(aims):
        model.row(reached, upper=value_of(reached, values) + 1e-6)
        if aim:
            _aim_at(solver, aim)
            hints = {variable: float(round(values[variable])) for variable in model.integers}
            values = solver.whole(seconds / (len(aims) - 1), hints=hints).values or values
    solver.lift_rows(first)
    return values


def _aim_at(solver: Solver, aim: Terms) -> None:
    costs = [0.0] * len(solver.model.cost)
    for variable, weight in aim:
        costs[variable] += weight
    solver.price(costs)


def _lateness(polish: PolishModel) -> Terms:
    """The minutes by which orders are late, priced or not, and the backlog, which may be free too."""
    aim = list(polish.backlog)
    for product in polish.indexed.products:
        if product.dues:
            supplies = polish.supplies(product.index)
            aim += add_lateness(polish.program, product, all_orders(product), supplies, only_needed=False)
    return aim


def _made(polish: PolishModel) -> Terms:
    sizes = [*(ZERO.plus(lot.filling, lot.speed) for lot in polish.lots), *polish.volumes.values()]
    return [term for size in sizes for term in size.terms]


def _unevenness(polish: PolishModel) -> Terms:
    """For each run: from its least lot to its largest, and from each lot to their middle. A grain is even."""
    program, aim = polish.program, Terms()
    for lots in polish.lots_on.values():
        for _, group in itertools.groupby(lots, lambda lot: lot.planned.product):
            run = [lot for lot in group if lot.filling.terms]
            if len(run) < 2:
                continue
            grain = max(lot.limits.grain for lot in run)
            least, spread, middle = program.number(), program.number(), program.number()
            aim += spread.terms
            for lot in run:
                size, off = ZERO.plus(lot.filling, lot.speed), program.number()
                aim.append((off.terms[0][0], 1 / len(run)))
                program.at_most(least, size)
                program.at_most(size, least.plus(spread).plus(grain))
                program.at_most(size, middle.plus(off).plus(grain / 2))
                program.at_most(middle, size.plus(off).plus(grain / 2))
    return aim
