"""The lots and cleanings for all runs of one cell."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from lotwise.domain.indexed import NONE
from lotwise.sizing.cells import Cell
from lotwise.sizing.layout import RunToLayOut, fit_runs, layouts
from lotwise.sizing.pattern import Layout
from lotwise.sizing.runs import Run
from lotwise.sizing.view import SizingView


def lay_out(view: SizingView, cell: Cell, before: int, runs: Sequence[Run]) -> list[tuple[Run, Layout]]:
    """The cheapest layouts that fit, for the runs less what pins make. The line opens with `before`."""
    line, runs = cell.line.index, _beside_pins(view, cell, runs)
    wanted: list[RunToLayOut] = []
    minutes = 0.0
    for run, following in itertools.zip_longest(runs, runs[1:]):
        pace, move = view.paced(line, run.product), view.move(cell, before, run.product)
        least = pace.lots.low if run.product == before or run.product in cell.pinned else pace.least_run
        if move and before == NONE:
            minutes += move.minutes + move.wait
        elif move and run.product != before:
            minutes += move.minutes * (bool(wanted) or cell.line.no_early_changeover)
        tail = 0.0
        if following and (onward := view.move(cell, run.product, following.product)):
            tail = onward.tank_minutes + view.paced(line, following.product).prep - onward.minutes
        size = pace.round_up(max(run.size, least))
        if not pace.may_repeat:
            size = min(size, pace.lots.high)
        elif size > run.size + pace.lots.grain + 1e-6 and pace.round_down(run.size + 1e-6) >= run.size - 1e-6:
            size = max(pace.round_down(run.size + 1e-6), pace.round_up(least))
        wanted.append(RunToLayOut(pace, size, max(tail, 0.0), pace.round_up(least)))
        before = run.product
    if cell.pinned or (line not in view.tank_of and cell.line.partners):
        chosen = [layouts(run.pace, run.size, run.tail)[0] for run in wanted]
    else:
        chosen = fit_runs(wanted, cell.minutes - minutes)
    return list(zip(runs, chosen, strict=True))


def _beside_pins(view: SizingView, cell: Cell, runs: Sequence[Run]) -> list[Run]:
    """With neighbours of one product joined."""
    pinned, kept = dict(cell.pinned), list[Run]()
    for run in runs:
        covered = min(run.size, pinned.get(run.product, 0.0))
        if covered:
            pinned[run.product] -= covered
        if run.size - covered <= 1e-6 or view.pace(cell.line.index, run.product) is None:
            continue
        if kept and kept[-1].product == run.product:
            kept[-1] = kept[-1]._replace(size=kept[-1].size + run.size - covered)
        else:
            kept.append(run._replace(size=run.size - covered))
    return kept
