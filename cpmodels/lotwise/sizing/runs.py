"""A sized plan: the runs of each line and period, in order and without times."""

from __future__ import annotations

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from lotwise.domain.indexed import NONE
from lotwise.plan.plan import Kind, Plan, PlannedLot
from lotwise.sizing.view import Cell, CellKey, SizingView


class Run(NamedTuple):
    """Consecutive lots of one product, or a volume. The counts are sizing's proposal; 0 lots is none."""

    product: int
    size: float
    lots: int = 0
    line_cleanings: int = 0
    tank_cleanings: int = 0
    early: bool = False
    """Whether its changeover lies in an earlier period."""


Runs = dict[CellKey, list[Run]]


@dataclass(slots=True)
class CellRecord:
    """One cell of a timed plan, in the terms of the sizing model."""

    opens: int = NONE
    """The product that the line is set up for when the cell starts."""
    owed: bool = False
    """Whether that changeover still awaits its run."""
    closes: int = NONE
    owing: bool = False
    runs: list[Run] = field(default_factory=list)
    continues: bool = False
    moves: Counter[tuple[int, int]] = field(default_factory=Counter)
    gaps: Counter[tuple[int, bool, bool]] = field(default_factory=Counter)
    """Gaps inside runs by (product, line cleaned, tank cleaned)."""
    lost: float = 0.0
    """Minutes that the line lost to what sizing does not see: shifts, shared tanks and equipment."""


Records = dict[CellKey, CellRecord]


def records_of(view: SizingView, plan: Plan) -> Records:
    """The plan as a start for a sizing model, with a record for every cell."""
    lots: dict[CellKey, list[PlannedLot]] = defaultdict(list)
    for lot in plan.lots:
        if not (lot.pinned and lot.fill < view.indexed.frozen_until):
            lots[lot.line, lot.period].append(lot)
    records = {key: CellRecord() for key in view.cells}
    for (line, period, product), size in sorted(plan.volumes.items()):
        records[line, period].runs.append(Run(product, size))
    for resource in view.indexed.lines:
        keys = [(resource.index, period.index) for period in view.indexed.timed_periods]
        cells = [view.cells[key] for key in keys if key in view.cells]
        _record_line(view, cells, lots, records)
    return records


def runs_in(view: SizingView, plan: Plan) -> Runs:
    """Without their counts, and without the frozen lots."""
    runs: Runs = defaultdict(list)
    for lot in plan.lots:
        if (key := (lot.line, lot.period)) not in view.cells or (
            lot.pinned and lot.fill < view.indexed.frozen_until
        ):
            continue
        here = runs[key]
        if here and here[-1].product == lot.product:
            here[-1] = Run(lot.product, here[-1].size + lot.size, early=here[-1].early)
        else:
            early = (
                bool(lot.line_steps)
                and lot.line_steps[0].start < view.indexed.periods[lot.period].start - 1e-6
            )
            here.append(Run(lot.product, lot.size, early=early))
    for (line, period, product), size in sorted(plan.volumes.items()):
        runs[line, period].append(Run(product, size))
    return dict(runs)


def _record_line(
    view: SizingView, cells: list[Cell], lots: dict[CellKey, list[PlannedLot]], records: Records
) -> None:
    product = cells[0].line.initial_product if cells else NONE
    for place, cell in enumerate(cells):
        key = cell.line.index, cell.period.index
        record, busy = records[key], 0.0
        product = NONE if cell.fresh else product if cell.resumes is None else cell.resumes
        record.opens = product
        for _, group in itertools.groupby(lots.get(key, []), lambda lot: lot.product):
            run = list(group)
            after = run[0].product
            done_in = min(
                (s.start for s in run[0].line_steps if s.kind == Kind.CHANGEOVER), default=run[0].fill
            )
            early = after != product and done_in < cell.period.start - 1e-6
            if early:
                _record_early_changeover(cells[: place + 1], records, done_in, product, after)
            elif after == product:
                record.continues = True
            else:
                record.moves[product, after] += 1
                move = view.move(cell, product, after)
                busy += move.minutes + move.wait if move else 0.0
            busy += _record_run(view, record, run, early)
            product = after
        record.closes = product
        if record.runs:
            if (record.continues or record.owed) and cell.resumes is None:
                pace = view.pace(cell.line.index, record.runs[0].product)
                busy += pace.prep if pace else 0.0
            record.lost = max(0.0, _minutes_taken(view, cell, lots[key]) - busy)


def _record_early_changeover(
    cells: list[Cell], records: Records, start: float, before: int, after: int
) -> None:
    for cell in reversed(cells):
        record = records[cell.line.index, cell.period.index]
        record.closes, record.owing = after, cell is not cells[-1]
        if start >= cell.period.start - 1e-6:
            record.moves[before, after] += 1
            return
        record.opens, record.owed = after, True


def _record_run(view: SizingView, record: CellRecord, run: list[PlannedLot], early: bool) -> float:
    """Returns the minutes that sizing would count for the run."""
    product, line = run[0].product, run[0].line
    pace, speed = view.pace(line, product), view.indexed.lines[line].rates[product].speed
    minutes, line_cleanings, tank_cleanings = run[-1].size / speed, 0, 0
    for before, lot in itertools.pairwise(run):
        on_line = any(step.kind == Kind.PERIODIC for step in lot.line_steps)
        in_tank = line in view.tank_of and any(step.kind == Kind.PERIODIC for step in lot.tank_steps)
        record.gaps[product, on_line, in_tank] += 1
        line_cleanings += on_line
        tank_cleanings += in_tank
        minutes += pace.gap(before.size / speed, on_line, in_tank) if pace else 0.0
    record.runs.append(
        Run(product, sum(lot.size for lot in run), len(run), line_cleanings, tank_cleanings, early)
    )
    return minutes


def _minutes_taken(view: SizingView, cell: Cell, lots: list[PlannedLot]) -> float:
    """The cell's minutes until its last fill ends, less the idle time before pins, which is still free."""
    line, idle, end = cell.line, 0.0, cell.start
    for lot in lots:
        if lot.pinned:
            idle += max(
                0.0, line.working_minutes(end, lot.fill) - sum(step.minutes for step in lot.line_steps)
            )
        end = line.fill_end(lot.product, lot.period, lot.size, lot.fill)
    free = line.working_minutes(end, cell.period.end) + idle
    return cell.minutes - free * line.factors.get(cell.period.index, 1.0)


def differ(new: list[Run], old: list[Run]) -> bool:
    """Whether the runs differ in more than their counts."""
    return len(new) != len(old) or any(
        a.product != b.product or a.early != b.early or abs(a.size - b.size) > 1e-6
        for a, b in zip(new, old, strict=True)
    )
