"""Hands sizing's runs to the timing core, lot by lot as they are laid out. What does not fit is left out."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from lotwise.domain.indexed import NONE
from lotwise.plan.plan import Kind, Plan, PlannedLot
from lotwise.sizing.cell_layout import lay_out
from lotwise.sizing.cells import Cell, CellKey
from lotwise.sizing.pattern import Layout
from lotwise.sizing.runs import Run, Runs
from lotwise.sizing.view import SizingView
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.loading import exact_run
from lotwise.timing.timer import Timer

_Stretch = tuple[int, int]
"""A hall and a period."""
_THRIFTY, _EAGER = 1e-4, 1e4
"""What a minute of waiting weighs against the cost of washing a tank."""


class Dispatched(NamedTuple):
    """A timed plan for some runs."""

    plan: Plan
    lost: dict[CellKey, float]
    """Minutes of filling that did not fit."""
    timed: set[CellKey]
    """The cells that were timed afresh."""


def dispatch(
    view: SizingView, timer: Timer, runs: Runs, base: Plan | None = None, base_runs: Runs | None = None
) -> Dispatched | None:
    """With a `base` plan and its runs, `runs` holds only the cells to change, and the others keep their times
    where they can. None if no plan keeps the pins."""
    in_step = _Dispatch(view, timer, runs, base, base_runs or {}, roaming=False).best()
    if in_step is None or not _cleans_shared_tanks(view, in_step):
        return in_step
    roaming = _Dispatch(view, timer, runs, base, base_runs or {}, roaming=True).best()
    return roaming if roaming and timer.price(roaming.plan).beats(timer.price(in_step.plan)) else in_step


def _cleans_shared_tanks(view: SizingView, done: Dispatched) -> bool:
    """A tank that changes to another line's recipe in time has its clock reset, and may never need that."""
    return any(
        step.kind is Kind.PERIODIC and len(view.indexed.resources[lot.tank].partners) > 1
        for lot in done.plan.lots
        if (lot.line, lot.period) in done.timed
        for step in lot.tank_steps
    )


class _Dispatch:
    def __init__(
        self, view: SizingView, timer: Timer, runs: Runs, base: Plan | None, base_runs: Runs, *, roaming: bool
    ) -> None:
        """If `roaming`, each lot takes whichever tank is cheapest, and not its line's own."""
        self._view, self._timer, self._base, self._roaming = view, timer, base, roaming
        self._wanted, self._hall = {**base_runs, **runs}, timer.halls.of_line
        indexed, halls = view.indexed, {self._hall(line) for line, _ in runs}
        keeps_all = not base or indexed.pins or any(tank.opening_batch for tank in indexed.tanks)
        self._lines = {x.index for x in indexed.lines if keeps_all or self._hall(x.index) in halls}
        self._opens = self._opening_products(self._wanted)
        opened = self._opening_products(base_runs)
        changed = [key for key in self._wanted if key in runs or self._opens.get(key) != opened.get(key)]
        self._fresh = {self._stretch(key) for key in changed}
        self._had: dict[CellKey, list[PlannedLot]] = defaultdict(list)
        for lot in base.lots if base else ():
            self._had[lot.line, lot.period].append(lot)
        self._layouts: dict[CellKey, list[tuple[Run, Layout]]] = {}

    def best(self) -> Dispatched | None:
        """Thrifty first. Where that leaves something out, it spends lots and cleanings to save time."""
        thrifty = self._time(set())
        if thrifty and (displaced := {self._stretch(key) for key in thrifty.lost} - self._fresh):
            self._fresh |= displaced
            thrifty = self._time(set())
        if thrifty is None or not thrifty.lost:
            return thrifty
        losses = self._by_stretch(thrifty)
        eager = self._time(set(losses))
        if eager is None:
            return thrifty
        gaining = {key for key, lost in losses.items() if self._by_stretch(eager)[key] < lost - 1e-6}
        if gaining != set(losses):
            eager = self._time(gaining) if gaining else None
        return eager if eager and sum(eager.lost.values()) < sum(thrifty.lost.values()) else thrifty

    def _stretch(self, key: CellKey) -> _Stretch:
        return self._hall(key[0]), key[1]

    def _by_stretch(self, done: Dispatched) -> dict[_Stretch, float]:
        lost: dict[_Stretch, float] = defaultdict(float)
        for key, minutes in done.lost.items():
            lost[self._stretch(key)] += minutes
        return lost

    def _opening_products(self, runs: Runs) -> dict[CellKey, int]:
        opens, last = {}, {line.index: line.initial_product for line in self._view.indexed.lines}
        for key, cell in self._view.cells.items():
            last[key[0]] = last[key[0]] if cell.resumes is None else cell.resumes
            opens[key] = NONE if cell.fresh else last[key[0]]
            if runs.get(key):
                last[key[0]] = runs[key][-1].product
        return opens

    def _time(self, eager: set[_Stretch]) -> Dispatched | None:
        queued, fresh = [], set()
        for key, cell in self._view.cells.items():
            if key[0] not in self._lines:
                continue
            runs = self._wanted.get(key, [])
            if cell.period.sized_only:
                queued += [QueuedRun(run.product, key[0], run.size, period=key[1]) for run in runs]
            elif self._stretch(key) in self._fresh:
                fresh.add(key)
                queued += self._laid_out(cell, runs, self._stretch(key) in eager)
            else:
                queued += [self._kept(lot) for lot in self._had[key] if not lot.pinned]
        timed = self._timer.time(queued)
        if timed is None:
            return None
        plan = timed.plan
        if self._base:
            plan.lots += [lot for lot in self._base.lots if lot.line not in self._lines]
            plan.lots.sort(key=lambda lot: lot.fill)
            plan.volumes |= {
                key: size for key, size in self._base.volumes.items() if key[0] not in self._lines
            }
        return Dispatched(plan, self._losses(plan), fresh)

    def _kept(self, lot: PlannedLot) -> QueuedRun:
        run = exact_run(self._view.indexed, lot)
        run.last_period = lot.period
        return run

    def _laid_out(self, cell: Cell, runs: list[Run], eager: bool) -> list[QueuedRun]:
        line, period = key = cell.line.index, cell.period.index
        if key not in self._layouts:
            self._layouts[key] = lay_out(self._view, cell, self._opens[key], runs) if runs else []
        own, queued = None if self._roaming else self._view.tank_of.get(line), []
        # A lot that is trimmed at a stop passes its rest on, and the layout's cleanings then fall wrong.
        whole_runs = eager and (cell.pinned or len(cell.line.windows(cell.start, cell.period.end)) > 1)
        for run, layout in self._layouts[key]:
            slots = [(layout.size, False, False)] if whole_runs else layout.slots
            for place, (size, cleans_line, cleans_tank) in enumerate(slots):
                queued.append(
                    QueuedRun(
                        run.product,
                        line,
                        size,
                        period=period,
                        last_period=period,
                        trims=eager,
                        early=eager or (run.early and place == 0),
                        cleans_line=cleans_line,
                        cleans_tank=cleans_tank and not self._roaming,
                        minds_clocks=self._roaming,
                        haste=_EAGER if eager else _THRIFTY,
                        tank=own.index if own else NONE,
                        second_tank=own.index if own else NONE,
                        firm=own is not None and not eager,
                    )
                )
        return queued

    def _losses(self, plan: Plan) -> dict[CellKey, float]:
        indexed, lost = self._view.indexed, defaultdict[CellKey, float](float)
        for (line, period), runs in self._wanted.items():
            if line in self._lines and not indexed.periods[period].sized_only:
                lost[line, period] = sum(
                    run.size / indexed.lines[line].rates[run.product].speed for run in runs
                )
        for lot in plan.lots:
            if not (lot.pinned and lot.fill < indexed.frozen_until):
                lost[lot.line, lot.period] -= lot.size / indexed.lines[lot.line].rates[lot.product].speed
        return {key: minutes for key, minutes in lost.items() if minutes > 1e-4}
