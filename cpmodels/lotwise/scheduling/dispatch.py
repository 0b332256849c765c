"""Turns sized runs into a timed plan that keeps every rule of the floor. What does not fit is left out."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from lotwise.domain.indexed import NONE, IndexedPeriod, IndexedPin
from lotwise.plan.assemble import to_plan
from lotwise.plan.plan import Plan, PlannedLot
from lotwise.scheduling.floor import Floor, Windows
from lotwise.scheduling.pinning import settle_pins
from lotwise.scheduling.shift import Job, Shift
from lotwise.sizing.layout import Order, fit_runs, layouts
from lotwise.sizing.pattern import Layout
from lotwise.sizing.runs import Run, Runs
from lotwise.sizing.view import Cell, CellKey, SizingView

_MOST_RUNS_DROPPED = 12


class Dispatched(NamedTuple):
    plan: Plan
    lost: dict[CellKey, float]
    """Minutes of filling that did not fit."""
    timed: set[CellKey]
    """The cells that were timed afresh."""


class Dispatcher:
    def __init__(self, view: SizingView, keep_going: Callable[[], bool] = lambda: True) -> None:
        self.view, self.indexed, self.keep_going = view, view.indexed, keep_going
        self.windows = [Windows(self.indexed, resource) for resource in self.indexed.resources]
        self.teams = [[index for index in team if index < len(self.indexed.lines)] for team in view.teams]
        earlier = to_plan(self.indexed, self.indexed.earlier).lots if self.indexed.earlier else []
        known = {(lot.line, lot.fill): lot for lot in earlier if lot.pinned}
        self.announced = {
            pin: lot
            for pin in self.indexed.pins
            if (lot := known.get((pin.line, pin.fill)))
            and pin.tank in (NONE, lot.tank)
            and pin.prep in (None, lot.prep)
        }
        self._pins = self.indexed.pins
        self._unsettled = bool(self._pins)

    def dispatch(
        self, runs: Runs, base: Plan | None = None, base_runs: Runs | None = None
    ) -> Dispatched | None:
        """With a `base` plan and its runs, `runs` holds only the cells to change, and the others keep their
        times where they can. None if a pin cannot be kept, or on being told to stop."""
        done = self._dispatch(runs, base, base_runs)
        if done is None and self._unsettled and self._settle_pins():
            done = self._dispatch(runs, base, base_runs)
        return done

    def _settle_pins(self) -> bool:
        """From now on, pins have tanks and preps that are known to go together."""
        self._unsettled = False
        settled: dict[IndexedPin, PlannedLot] = {}
        for team in self.teams:
            pins = [pin for pin in self.indexed.pins if pin.line in team]
            settled |= settle_pins(self.indexed, self.windows, pins, self.keep_going)
        full = {
            pin: pin._replace(tank=lot.tank, prep=None if lot.tank == NONE else lot.prep)
            for pin, lot in settled.items()
        }
        self._pins = [full.get(pin, pin) for pin in self.indexed.pins]
        self.announced |= {full[pin]: lot for pin, lot in settled.items()}
        return bool(settled)

    def _dispatch(self, runs: Runs, base: Plan | None, base_runs: Runs | None) -> Dispatched | None:
        wanted = {**(base_runs or {}), **runs}
        had: dict[CellKey, list[PlannedLot]] = defaultdict(list)
        for lot in base.lots if base else ():
            had[lot.line, lot.period].append(lot)
        result = Dispatched(Plan(), {}, set())
        floor, orders = Floor(self.indexed, self.windows), _Orders(self.view, wanted)
        changed_lines = {line for line, _ in runs}
        for team in self.teams:
            pins = {line: deque(pin for pin in self._pins if pin.line == line) for line in team}
            for period in self.indexed.timed_periods:
                keys = [(line, period.index) for line in team]
                lots: list[PlannedLot] | None = [lot for key in keys for lot in had.get(key, ())]
                if not base or not changed_lines.isdisjoint(team):
                    if (
                        not base
                        or any(key in runs for key in keys)
                        or not self._replay(floor, lots or [], wanted, keys)
                    ):
                        lots = (
                            self._time(floor, period, team, wanted, pins, orders)
                            if self.keep_going()
                            else None
                        )
                        self._note_losses(result, keys, wanted, lots or [])
                    for queue in pins.values():
                        while queue and queue[0].period <= period.index:
                            queue.popleft()
                if lots is None:
                    return None
                result.plan.lots += lots
        result.plan.lots.sort(key=lambda lot: lot.fill)
        for (line, index), cell_runs in wanted.items():
            if self.indexed.periods[index].sized_only:
                result.plan.volumes |= self._volumes(self.view.cells[line, index], cell_runs)
        return result

    def _replay(self, floor: Floor, lots: list[PlannedLot], wanted: Runs, keys: list[CellKey]) -> bool:
        if not lots:
            return True
        for line, period in keys:
            first, resource = wanted.get((line, period)), self.indexed.lines[line]
            starts_anew = first and first[0].product != floor.standing[line].product
            if first and starts_anew and first[0].size < resource.rates[first[0].product].min_run - 1e-6:
                return False
        saved = floor.save()
        for lot in sorted(lots, key=lambda lot: lot.fill):
            if not floor.admits(lot):
                floor.restore(saved)
                return False
            floor.commit(lot)
        return True

    def _note_losses(
        self, result: Dispatched, keys: list[CellKey], wanted: Runs, lots: list[PlannedLot]
    ) -> None:
        result.timed.update(keys)
        for key in keys:
            rates = self.indexed.lines[key[0]].rates
            made = (
                x for x in lots if x.line == key[0] and not (x.pinned and x.fill < self.indexed.frozen_until)
            )
            lost = sum(run.size / rates[run.product].speed for run in wanted.get(key, ()))
            lost -= sum(lot.size / rates[lot.product].speed for lot in made)
            if lost > 1e-4:
                result.lost[key] = lost

    def _time(
        self,
        floor: Floor,
        period: IndexedPeriod,
        team: list[int],
        wanted: Runs,
        pins: Mapping[int, deque[IndexedPin]],
        orders: _Orders,
    ) -> list[PlannedLot] | None:
        """Thrifty first, and eager only if that leaves something out."""
        if not any(wanted.get((line, period.index)) or pins[line] for line in team):
            return []
        saved, opened_with = floor.save(), {line: floor.standing[line].product for line in team}
        laid_out = {
            line: self._lay_out(floor, line, period, wanted.get((line, period.index), ())) for line in team
        }
        best = None
        for eager in (False, True):
            dropped: set[tuple[int, int]] = set()
            while len(dropped) <= _MOST_RUNS_DROPPED:
                jobs = {
                    line: [
                        Job(number, run.product, deque(layout.slots), run.early or eager)
                        for number, (run, layout) in enumerate(laid_out[line])
                        if (line, number) not in dropped
                    ]
                    for line in team
                }
                floor.restore(saved)
                shift = Shift(self.view, floor, period, jobs, pins, self.announced, orders.due_by, eager)
                lots = shift.run()
                short = shift.short_run(opened_with) if lots is not None else None
                if lots is not None and short is None:
                    lost = shift.lost + sum(laid_out[line][number][1].minutes for line, number in dropped)
                    if best is None or lost < best[0] - 1e-6:
                        best = lost, lots, floor.save()
                    break
                left = [(line, job.number) for line in team for job in jobs[line]]
                if not left or (lots is None and not eager):
                    break
                dropped |= {short} if short and short[1] != NONE else set(left)
            if best and best[0] <= 1e-6:
                break
        if best is None:
            return None
        floor.restore(best[2])
        return best[1]

    def _lay_out(
        self, floor: Floor, line: int, period: IndexedPeriod, runs: Sequence[Run]
    ) -> list[tuple[Run, Layout]]:
        if not runs:
            return []
        cell = self.view.cells[line, period.index]
        before = (
            NONE if cell.fresh else floor.standing[line].product if cell.resumes is None else cell.resumes
        )
        runs = self._beside_pins(cell, before, runs)
        orders: list[Order] = []
        minutes = 0.0
        for run, following in itertools.zip_longest(runs, runs[1:]):
            pace, move = self.view.paced(line, run.product), self.view.move(cell, before, run.product)
            least = pace.lots.low if run.product == before or run.product in cell.pinned else pace.least_run
            if move and before == NONE:
                minutes += move.minutes + move.wait
            elif move and run.product != before:
                minutes += move.minutes * (bool(orders) or cell.line.no_early_changeover)
            onward = self.view.move(cell, run.product, following.product) if following else None
            tail = (
                onward.tank_minutes + self.view.paced(line, following.product).prep - onward.minutes
                if onward
                else 0.0
            )
            size = pace.round_up(max(run.size, least)) if run.size > 0 else 0.0
            if not pace.may_repeat:
                size = min(size, pace.lots.high)
            elif (
                size > run.size + pace.lots.grain + 1e-6
                and pace.round_down(run.size + 1e-6) >= run.size - 1e-6
            ):
                size = max(pace.round_down(run.size + 1e-6), pace.round_up(least))
            orders.append(Order(pace, size, max(tail, 0.0), pace.round_up(least)))
            before = run.product
        if cell.pinned or (line not in self.view.tank_of and cell.line.partners):
            chosen = [layouts(order.pace, order.size, order.tail)[0] for order in orders]
        else:
            chosen = fit_runs(orders, cell.minutes - minutes)
        return list(zip(runs, chosen, strict=True))

    def _beside_pins(self, cell: Cell, before: int, runs: Sequence[Run]) -> list[Run]:
        """The runs less what pins make, with neighbours of one product joined."""
        pinned, kept = dict(cell.pinned), list[Run]()
        for run in runs:
            covered = min(run.size, pinned.get(run.product, 0.0))
            if covered:
                pinned[run.product] -= covered
            if run.size - covered <= 1e-6 or self.view.pace(cell.line.index, run.product) is None:
                continue
            if kept and kept[-1].product == run.product:
                kept[-1] = kept[-1]._replace(size=kept[-1].size + run.size - covered)
            else:
                kept.append(run._replace(size=run.size - covered))
        return kept

    def _volumes(self, cell: Cell, runs: Sequence[Run]) -> dict[tuple[int, int, int], float]:
        volumes, left = {}, cell.line_minutes + 1e-6
        for run in runs:
            if terms := self.view.volume(cell.line.index, run.product):
                lots = terms.lots
                size = min(
                    lots.ceil(max(run.size * (1 - 1e-12), terms.least)),
                    lots.floor((left - terms.setup_minutes) / terms.pace),
                )
                count = math.floor(size / lots.low + 1e-7)
                size = min(size, count * lots.high) if count > 0 else 0.0
                if size >= terms.least - 1e-9:
                    volumes[cell.line.index, cell.period.index, run.product] = size
                    left -= terms.setup_minutes + size * terms.pace
        return volumes


class _Orders:
    """Which orders lack stock unless the period's own lots end in time."""

    def __init__(self, view: SizingView, runs: Runs) -> None:
        self.open: dict[int, list[float]] = defaultdict(list)
        if not view.indexed.problem.orders:
            return
        made = defaultdict(float, view.frozen)
        for (_, period), cell_runs in runs.items():
            for run in cell_runs:
                made[run.product, period] += run.size
        for product in view.indexed.products:
            stock = product.initial_stock
            for period, demand in enumerate(product.demand):
                left = stock
                for minute, units in product.dues.get(period, ()):
                    left -= units
                    if left < -1e-6:
                        self.open[product.index].append(minute)
                stock += made[product.index, period] / product.unit - demand

    def due_by(self, product: int, start: float, end: float) -> float | None:
        return next(
            (minute for minute in self.open.get(product, ()) if start + 1e-3 < minute < end - 1e-3), None
        )
