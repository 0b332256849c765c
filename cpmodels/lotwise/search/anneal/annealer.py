"""Takes a change if it is cheaper, or dearer by less than a random allowance that shrinks as time passes."""

from __future__ import annotations

import math
import time
from collections import defaultdict

from lotwise.search.anneal.lanes import Load, lanes_of
from lotwise.search.anneal.moves import Change, Moves
from lotwise.search.anneal.sizer import Sizer
from lotwise.search.workbench import Trial, Workbench, log
from lotwise.sizing.runs import Runs

STAGE = "anneal"
_COLD = 0.015
"""Temperatures are shares of what a typical changeover costs, its time included."""
_TRIES_BETWEEN_LOOKS = 100
_OFFERS = 8
_SMOOTHING = 0.1


def anneal(bench: Workbench, seconds: float, heat: float, periods: range | None = None) -> Trial | None:
    """Anneals the best plan, or those periods of it. Returns the best of its own plans."""
    bench.enter(STAGE)
    bench.catch_up()
    deadline, base = time.monotonic() + seconds, bench.best
    if base is None:
        return None
    annealer = _Annealer(bench, base, periods or range(len(bench.facts.periods)))
    return annealer.run(deadline - time.monotonic(), heat) if annealer.start() else None


class _Annealer:
    def __init__(self, bench: Workbench, base: Trial, periods: range) -> None:
        self.bench, self.base, self.periods = bench, base, periods
        self.lanes = lanes_of(bench.shop, base.records, periods)
        self.loads: list[Load] = []
        self.setups = 0.0
        self.solves = self.taken = 0

    def start(self) -> bool:
        for lane in self.lanes:
            opens = self.loads[-1].closes if lane.carries else lane.opens
            load = lane.load(opens, lane.order_of(opens, self.base.runs.get(lane.key, ())))
            if load is None:
                return False
            self.loads.append(load)
        if not any(lane.products for lane in self.lanes):
            return False
        settled = defaultdict(float, self.bench.shop.frozen)
        for (_, period), runs in self.base.runs.items():
            for run in runs if period not in self.periods else ():
                settled[run.product, period] += run.size
        self.setups = sum(load.cost for load in self.loads)
        self.sizer = Sizer(self.lanes, self.periods, settled, self.bench.penalty)
        return self.sizer.start(self.loads)

    @property
    def energy(self) -> float:
        return self.setups + self.sizer.objective + self.sizer.step_cost

    def run(self, seconds: float, heat: float) -> Trial | None:
        bench, started = self.bench, time.monotonic()
        moves, chance = Moves(self.lanes, self.loads, self.sizer, bench.random), bench.random.random
        lowest, kept, scale = math.inf, None, 0.0
        best: Trial | None = None
        next_offer, tries, finishing = 0.5 / _OFFERS, 0, 0.0
        while True:
            done = (time.monotonic() - started + finishing) / max(min(seconds, 1e9), 1e-3)
            ends = done >= 1 or bench.seconds_left() <= 1.5 * finishing
            if kept and (ends or done >= next_offer):
                began = time.monotonic()
                trial = self._timed(*kept)
                bench.offer(trial)
                if trial and (best is None or trial.price.beats(best.price)):
                    best = trial
                finishing, kept = time.monotonic() - began, None
                next_offer = done + max(1 / _OFFERS, 8 * finishing / seconds)
                log.debug(
                    "%.2f: %d tries, %d LPs, %d taken, now %.1f lowest %.1f, %s in %.2f scale %.1f",
                    *(done, tries, self.solves, self.taken, self.energy, lowest, trial and trial.price, finishing, self._scale()),
                )
            if ends:
                return best
            scale += (self._scale() - scale) * _SMOOTHING
            temperature = scale * heat * (min(_COLD, heat) / heat) ** done
            tries += _TRIES_BETWEEN_LOOKS
            for _ in range(_TRIES_BETWEEN_LOOKS):
                change = moves.any()
                if change and self._try(change, -temperature * math.log(1 - chance())):
                    self.taken += 1
                    if self.energy < lowest - 1e-9:
                        lowest, kept = self.energy, (list(self.loads), self.sizer.values)

    def _scale(self) -> float:
        """A mean of square roots, so that one lane that is overfull does not set the others adrift."""
        roots = [
            math.sqrt(max(0.0, load.cost - self.sizer.duals[number] * load.minutes) / len(load.order))
            for number, load in enumerate(self.loads)
            if load.order
        ]
        return (sum(roots) / len(roots)) ** 2 if roots else 0.0

    def _try(self, change: Change, allowance: float) -> bool:
        changes = self._loaded(change)
        if not changes:
            return False
        sizer = self.sizer
        setups = sum(new.cost - old.cost for _, old, new in changes)
        rise, stays = sizer.guess(changes)
        allowance -= setups
        if rise > allowance + (0.0 if stays else sizer.steps.typical):
            return False
        for number, old, new in changes:
            sizer.set(number, old, new)
        if not stays:
            self.solves += 1
            objective = sizer.solver.under(sizer.objective + allowance + sizer.steps.typical)
            most = sizer.objective + sizer.step_cost + allowance
            if objective == math.inf or not sizer.settle(changes, objective, most):
                for number, old, new in changes:
                    sizer.set(number, new, old)
                return False
        for number, _, new in changes:
            self.loads[number] = new
        self.setups += setups
        return True

    def _loaded(self, change: Change) -> list[tuple[int, Load, Load]]:
        """The lanes that differ, with those after them that now open with another product."""
        lanes, loads, changes, reached = self.lanes, self.loads, [], -1
        for number in sorted(change):
            opens = loads[number].opens
            while number > reached:
                old, reached = loads[number], number
                new = lanes[number].load(opens, change.get(number, old.order))
                if new is None:
                    return []
                if new.order != old.order or opens != old.opens:
                    changes.append((number, old, new))
                if new.closes != old.closes and number + 1 < len(lanes) and lanes[number + 1].carries:
                    number, opens = number + 1, new.closes
        return changes

    def _timed(self, loads: list[Load], values: list[float]) -> Trial | None:
        runs: Runs = {}
        for lane, load, columns in zip(self.lanes, loads, self.sizer.columns, strict=True):
            runs[lane.key] = lane.runs_of(load, {product: values[columns[product]] for product in load.spans})
        whole = len(self.periods) == len(self.bench.facts.periods)
        return self.bench.time_runs(runs, None if whole else self.base, resize=True)
