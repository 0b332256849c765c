"""Which stages a worker runs, and for how long. One worker proves bounds first; all end in the improver."""

from __future__ import annotations

import math
import time

from lotwise.options import Method, Options
from lotwise.search.beam import beam_search, row_of
from lotwise.search.bound import bound_due_times, bound_each_product, bound_with_order, bound_without_order
from lotwise.search.bound_in_time import bound_in_time
from lotwise.search.context import PricedPlan, SearchContext
from lotwise.search.decompose import Decomposition
from lotwise.search.exact import solve_exactly
from lotwise.search.finish import finish
from lotwise.search.first_plan import times_decide
from lotwise.search.improve import Improver
from lotwise.search.milp_cp import milp_cp
from lotwise.search.relax_and_fix import RelaxAndFix
from lotwise.search.timed_anneal import anneal_in_time
from lotwise.timing.native import library

# Model sizes, in the changeovers that an ordered model has and the choices of a product that any has.
_SMALL = 600
_LARGE = 3000
_MOST_MOVES = 40_000
_MOST_CHOICES = 4000
_MOST_LOTS_EXACT = 80
_MOST_SECONDS_EARLY = 10.0
_IMPROVING_SHARE = 0.12
"""Of the time, for CP-SAT windows and short coolings after the long one."""
_FULL_HEAT = 2.5
_SECONDS_TO_COMPILE = 40.0


def work(context: SearchContext) -> None:
    """One worker's part of a solve."""
    context.await_first_plan()
    context.catch_up()
    if context.keep_going():
        _Strategy(context).follow(context.task.options.method)
    if request := context.await_finish():
        finish(context, request.proven)


class _Strategy:
    def __init__(self, context: SearchContext) -> None:
        self.context, self.improver, self.seconds = context, Improver(context), context.seconds_left()
        self.choices, self.moves = self.improver.choices, self.improver.moves

    def follow(self, method: Method) -> None:
        context, improver = self.context, self.improver
        if method is Method.AUTO and times_decide(context.indexed):
            self._plan_in_time()
        elif method is Method.AUTO:
            self._plan_by_period()
        elif method is Method.FIX_AND_OPTIMIZE:
            improver.run(only=improver.fixer.step)
        elif method is Method.ANNEAL and times_decide(context.indexed):
            anneal_in_time(context, context.best.plan if context.best else None, self.seconds, _FULL_HEAT)
            improver.run(only=improver.anneal_in_time)
        elif method is Method.ANNEAL:
            self.anneal(4.0, 0.25, 0.6)
            improver.run(only=improver.anneal_a_part)
        elif method is Method.MILP_CP:
            milp_cp(context, self.seconds)
        elif method is Method.DECOMPOSE:
            improver.run(only=Decomposition(context).step)
        elif method is Method.RELAX_AND_FIX:
            improver.run(only=RelaxAndFix(context).step)
        elif context.task.number == 0:
            solve_exactly(context, self.seconds)

    def _plan_in_time(self) -> None:
        """Each worker cools a chain of its own. One of them first makes a good plan early, from sizing's runs
        and with CP-SAT, and proves a bound."""
        context, task, seconds = self.context, self.context.task, self.seconds
        versatile = task.number == min(1, task.workers - 1)
        if versatile:
            bound_due_times(context, min(1.0, seconds / 20))
            if self._is_tiny():
                self._cool_slowly(seconds / 10)
                self._prove(0.32 * seconds)
                self._bound_by_flows(0.03 * seconds)
                self._size_and_place()
            else:
                sized = self._size_and_place()
                # The other chains are still hot, so their plans have much that a window can mend.
                self._solve_windows(min(0.03 * seconds, _MOST_SECONDS_EARLY))
                self._cool_slowly(min(0.02 * seconds, _MOST_SECONDS_EARLY), sized)
                self._solve_windows(min(0.02 * seconds, _MOST_SECONDS_EARLY))
                self._prove_in_time()
        self._cool_slowly(context.seconds_left() - _IMPROVING_SHARE * seconds)
        if versatile:
            self._solve_windows(0.5 * _IMPROVING_SHARE * seconds)
        self.improver.run()

    def _size_and_place(self) -> PricedPlan | None:
        if self.context.may_run("milp-cp") and self.context.keep_going():
            return milp_cp(self.context, min(0.07 * self.seconds, _MOST_SECONDS_EARLY))
        return None

    def _prove_in_time(self) -> None:
        """Flows see due times, and sizing sees lots, cleanings and pins. Either may give the higher bound.

        They get more time where a gap is asked for, and less where no other worker plans meanwhile."""
        context, task = self.context, self.context.task
        share = (0.19 if task.workers > 1 else 0.1) * (2.5 if task.options.gap > Options.gap else 1.0)
        seconds, before = share * self.seconds, context.seconds_left()
        self._bound_by_flows(0.85 * seconds)
        spare = seconds - (before - context.seconds_left())
        self._prove(min(max(spare, 0.15 * seconds), 0.45 * seconds))

    def _bound_by_flows(self, seconds: float) -> None:
        """Not before there is a valid plan: it could neither find one nor prove that there is none."""
        self.context.catch_up()
        if self.context.cost < math.inf:
            bound_in_time(self.context, seconds)

    def _await_compiled_core(self, until: float) -> None:
        """Or until so many seconds are left. If it can come in time, one worker leaves it a core."""
        context, task = self.context, self.context.task

        def is_over() -> bool:
            return context.timer.is_compiled() or context.seconds_left() <= until

        if task.number == 0 and task.workers > 1 and self.seconds > _SECONDS_TO_COMPILE:
            while not is_over() and context.keep_going() and library.is_compiling():
                context.enter("")
                time.sleep(0.1)
        self.improver.run(until=is_over)

    def _solve_windows(self, seconds: float) -> None:
        if self.context.may_run("cp-windows"):
            self.improver.windows.run(seconds)

    def _cool_slowly(self, seconds: float, sized: PricedPlan | None = None) -> None:
        """From the plan that was made of sizing's runs, unless the best is far cheaper."""
        context, until = self.context, self.context.seconds_left() - seconds
        if not context.may_run("timed-anneal"):
            return
        if not self._is_tiny():
            self._await_compiled_core(until)
        context.catch_up()
        start = context.best
        if sized and (start is None or sized.price.cost < 2 * start.price.cost):
            start = sized
        if (seconds := context.seconds_left() - until) > 0:
            anneal_in_time(context, start.plan if start else None, seconds, _FULL_HEAT, rough=True)

    def _plan_by_period(self) -> None:
        context, task = self.context, self.context.task
        alone = task.workers == 1
        if task.number == 0:
            if row := row_of(context.view):
                beam_search(context, row, self.seconds * (0.2 if self.moves <= _LARGE else 0.6))
            else:
                self.anneal(0.15 if alone else 0.3, 0.2, 0.2)
        elif task.number == 1 and self.moves > _SMALL:
            self.anneal(0.2, 0.03, 0.2)
        if alone or task.number == 1:
            bound_due_times(context, min(1.0, self.seconds / 20))
            self._prove(self.seconds * (0.35 if alone else 0.5 if self.moves <= _SMALL else 0.85))
        if self.moves > _SMALL and (task.number != 1 or self.moves > _LARGE):
            self.anneal(4.0, 0.25, 0.6 if task.number == 0 else 1.2)
        self.improver.run()

    def anneal(self, effort: float, share: float, heat: float) -> None:
        """For `effort` times what a plan of this size is worth, and at most that share of the time limit."""
        self.context.catch_up()
        if (base := self.context.best) and self.context.may_run("anneal"):
            seconds = min(effort * self.improver.seconds_to_anneal(base), share * self.seconds)
            self.improver.anneal_all(base, seconds, heat)

    def _prove(self, seconds: float) -> None:
        context, until = self.context, self.context.seconds_left() - seconds

        def left() -> float:
            return context.seconds_left() - until

        fresh = all(cell.fresh for cell in context.view.cells.values())
        if self.moves > _LARGE:
            bound_each_product(context, min(left(), max(left() / 4, 3.0)))
            # It needs some seconds to come to anything.
            if self.choices <= _MOST_CHOICES and (fresh or self.moves > _MOST_MOVES) and left() > 3:
                bound_without_order(context, left() / 2)
        if self.moves <= _MOST_MOVES and self.choices <= _MOST_CHOICES and left() > 0:
            bound_with_order(context, left() / (2 if self._is_tiny() else 1))
        if self._is_tiny() and context.keep_going() and not context.indexed.uses_floor_rules:
            solve_exactly(context, max(left(), context.seconds_left() / 2))

    def _is_tiny(self) -> bool:
        """Whether a proof is within reach. With many due times it is for fewer lots."""
        context = self.context
        context.catch_up()
        most = _MOST_LOTS_EXACT / (4 if len(context.indexed.problem.orders) > 10 else 1)
        return self.moves <= _SMALL and len(context.best.plan.lots if context.best else ()) <= most
