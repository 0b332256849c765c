"""Which stages a worker runs, and for how long."""

from __future__ import annotations

from lotwise.options import Method
from lotwise.search.bound import Relaxation
from lotwise.search.decompose import decompose
from lotwise.search.exact import solve_exactly
from lotwise.search.fix_and_optimize import FixAndOptimize
from lotwise.search.relax_and_fix import relax_and_fix
from lotwise.search.workbench import Workbench


def work(bench: Workbench) -> None:
    task = bench.task
    bench.await_first_plan()
    if not bench.keep_going():
        return
    proves = task.number == min(1, task.workers - 1)
    total = bench.seconds_left()
    moves = sum(len(bench.shop.products(key)) ** 2 for key in bench.shop.cells)
    if task.options.method is Method.EXACT:
        solve_exactly(bench, total)
        return
    if proves and moves < 100_000:
        relaxation = Relaxation(bench, unordered=False, connect=moves < 3000)
        relaxation.tighten(total * 0.3)
        relaxation.branch(total * 0.5, total * 0.15)
        if moves < 200 and len(bench.best.plan.lots if bench.best else ()) < 20 and bench.keep_going():
            solve_exactly(bench, total * 0.5)
    if task.options.method is Method.DECOMPOSE:
        decompose(bench, bench.seconds_left())
    elif task.options.method is Method.RELAX_AND_FIX:
        relax_and_fix(bench, bench.seconds_left())
    else:
        FixAndOptimize(bench).run(bench.seconds_left())
