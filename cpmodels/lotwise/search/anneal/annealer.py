"""Takes a change if it is cheaper, or dearer by less than a random allowance that shrinks as time passes."""

from __future__ import annotations

import math
import time
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from lotwise.search.anneal.lanes import Load, lanes_of
from lotwise.search.anneal.moves import Change, Moves
from lotwise.search.anneal.sizer import Sized, Sizer
from lotwise.search.context import PricedPlan, SearchContext, log
from lotwise.sizing.runs import Runs, differ
from lotwise.sizing.view import CellKey

STAGE = "anneal"
_COLD = 0.02
"""Temperatures are shares of a scale, which is about what a changeover costs."""
_TRIES_BETWEEN_LOOKS = 100
_SMOOTHING = 0.1
_SECONDS_BETWEEN_OFFERS = 1.0
_MOST_STOCK_ROWS = 500
"""Beyond this, the LP covers only the periods next to the free cells."""


class Annealed(NamedTuple):
    trial: PricedPlan
    tight: list[CellKey]
    """The cells whose time has a price."""


def anneal(
    context: SearchContext, base: PricedPlan, cells: Collection[CellKey], seconds: float, heat: float
) -> Annealed | None:
    """Changes the runs of these cells. Offers its plans, and returns the last if it has found any."""
    context.enter(STAGE)
    deadline, count = time.monotonic() + seconds, len(context.indexed.periods)
    periods = range(count)
    if count * len(context.indexed.products) > _MOST_STOCK_ROWS:
        periods = range(max(0, min(t for _, t in cells) - 1), min(count, max(t for _, t in cells) + 2))
    annealer = _Annealer(context, base, cells, periods)
    return annealer.run(deadline, heat) if annealer.start() else None


class _Kept(NamedTuple):
    loads: list[Load]
    values: list[float]
    duals: list[float]


class _Annealer:
    def __init__(
        self, context: SearchContext, base: PricedPlan, cells: Collection[CellKey], periods: range
    ) -> None:
        self.context, self.base, self.periods = context, base, periods
        self.lanes = lanes_of(context.view, base.records, periods, cells, context.random.uniform(0.3, 1.0))
        self.free = [number for number, lane in enumerate(self.lanes) if lane.key in cells and lane.products]
        self.loads: list[Load] = []
        self.setups = 0.0
        self._runs = 1 + sum(map(len, base.runs.values()))
        self._minds_gap = len(self.free) == len(self.lanes) or context.random.random() < 0.5

    def start(self) -> bool:
        for lane in self.lanes:
            opens = self.loads[-1].closes if lane.carries else lane.opens
            load = lane.load(opens, lane.order_of(opens, self.base.runs.get(lane.key, ())))
            if load is None:
                return False
            self.loads.append(load)
        if not self.free:
            return False
        settled = defaultdict(float, self.context.view.frozen)
        for (_, period), runs in self.base.runs.items():
            for run in runs if period not in self.periods else ():
                settled[run.product, period] += run.size
        self.setups = sum(load.cost for load in self.loads)
        self.sizer = Sizer(self.lanes, self.periods, settled, self.context.penalty)
        return self.sizer.start(self.loads)

    @property
    def energy(self) -> float:
        return self.setups + self.sizer.objective + self.sizer.step_cost

    def run(self, deadline: float, heat: float) -> Annealed | None:
        context, started, first = self.context, time.monotonic(), self.energy
        moves = Moves(self.lanes, self.free, self.loads, self.sizer, context.random)
        chance, lowest = context.random.random, first - 1e-9 * abs(first)
        kept = offered = start = self._keep()
        scale = self._scale(kept, 0.0)
        finishing, next_offer = 0.0, started + _SECONDS_BETWEEN_OFFERS / 4
        while (now := time.monotonic()) + finishing < deadline and context.seconds_left() > 2 * finishing:
            done = (now - started) / (deadline - finishing - started)
            if kept is not offered and now > next_offer and self._may_lead(first - lowest):
                self._offer(offered := kept)
                finishing = time.monotonic() - now
                next_offer = now + max(_SECONDS_BETWEEN_OFFERS, 10 * finishing)
            scale += (self._scale(kept, first - lowest) - scale) * _SMOOTHING
            temperature = scale * heat * (min(_COLD, heat) / heat) ** done
            for _ in range(_TRIES_BETWEEN_LOOKS):
                change, allowance = moves.any(), -temperature * math.log(1 - chance())
                if change and self._try(change, allowance) and self.energy < lowest:
                    lowest, kept = self.energy, self._keep()
        log.debug("annealed %d cells from a heat of %.2f: %.1f to %.1f", len(self.free), heat, first, lowest)
        trial = None if kept is start else self._offer(kept)
        tight = [lane.key for lane, dual in zip(self.lanes, kept.duals, strict=False) if dual < -1e-6]
        return Annealed(trial, tight) if trial else None

    def _keep(self) -> _Kept:
        return _Kept(list(self.loads), self.sizer.values, self.sizer.duals)

    def _may_lead(self, gain: float) -> bool:
        self.context.catch_up()
        return self.base.price.cost - gain < self.context.cost or bool(self.base.price.breach)

    def _scale(self, kept: _Kept, gain: float) -> float:
        """What a block's setup costs with its time, or a few runs' share of a gap that dwarfs the setups.

        It is taken at the best state, because heat raises both. The mean is of square roots, so that one lane
        that is overfull does not set the others adrift.
        """
        roots = [
            math.sqrt(max(0.0, load.cost - kept.duals[number] * load.minutes) / len(load.order))
            for number in self.free
            if (load := kept.loads[number]).order
        ]
        gap = (
            self.base.price.cost - gain - self.context.bound
            if self.context.bound and self._minds_gap
            else 0.0
        )
        return max((sum(roots) / max(len(roots), 1)) ** 2, 4 * (gap - 3 * self.setups) / self._runs)

    def _try(self, change: Change, allowance: float) -> bool:
        changes = self._loaded(change)
        if not changes:
            return False
        sizer = self.sizer
        setups = sum(new.cost - old.cost for _, old, new in changes)
        rise, stays = sizer.guess(changes)
        allowance -= setups
        unseen = 0.0 if stays else sizer.steps.typical
        if rise > allowance + unseen:
            return False
        for number, old, new in changes:
            sizer.set(number, old, new)
            self.loads[number] = new
        now = Sized(sizer.objective, sizer.step_cost, sizer.values)
        sized = now if stays else sizer.solve(now.objective + allowance + unseen)
        most = now.objective + now.step_cost + allowance
        if sized is None or sized.objective + sized.step_cost > most:
            for number, old, new in changes:
                sizer.set(number, new, old)
                self.loads[number] = old
            return False
        if not stays:
            sizer.settle(changes, sized)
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

    def _offer(self, kept: _Kept) -> PricedPlan | None:
        context, runs = self.context, Runs()
        for lane, load, columns in zip(self.lanes, kept.loads, self.sizer.columns, strict=True):
            new = lane.runs_of(load, {product: kept.values[columns[product]] for product in load.spans})
            if differ(new, self.base.runs.get(lane.key, [])):
                runs[lane.key] = new
        return context.apply(self.base, runs)
