"""Annealing in time: the compiled search over runs, in which every trial is timed under all the rules."""

from __future__ import annotations

import math
import time

from lotwise.plan.plan import Plan
from lotwise.search.context import SearchContext
from lotwise.timing.annealer import Annealer
from lotwise.timing.by_due_time import runs_by_due_time
from lotwise.timing.loading import exact_runs, rough_runs

STAGE = "timed-anneal"
_SECONDS_A_STEP = 0.03
_LONGEST_UNCOMPILED = 2.0
"""In Python it looks this often whether the compiled core has come."""
_SECONDS_BETWEEN_OFFERS = 1.0
_TRIES_A_SECOND = 60_000
_TRIES_FOR_FULL_HEAT = 1500
"""A lot, for a heat of 1."""
_COLD = 0.1
_QUENCHING_SHARE = 0.05
"""At the end of a cooling, in which the heat falls to a tenth."""


class TimedAnnealing:
    """One chain of plans. Its temperature is a heat times about a lot's share of the cost."""

    def __init__(
        self, context: SearchContext, start: Plan | None, *, rough: bool = False, by_setups: bool = False
    ) -> None:
        """It starts from a plan as it is, or from the order of a `rough` one, or else by due times.

        `by_setups` takes a changeover's cost for the scale, as some chains on small plans do anyway.
        """
        context.enter(STAGE)
        self._context, timer = context, context.timer
        if start is None:
            runs, pins = runs_by_due_time(timer.halls), timer.pins()
        elif rough:
            runs, pins = rough_runs(context.indexed, start), timer.pins()
        else:
            runs, pins = exact_runs(context.indexed, start), timer.pins(start)
        self.annealer = Annealer(timer, runs, pins, context.seed())
        if start and not rough and (self.annealer.is_compiled or self.annealer.lots < 30):
            self.annealer.loosen()
        self._offered, self._tries, self._offering = math.inf, 20 if self.annealer.is_compiled else 1, 0.0
        self._by_setups = by_setups or (self.annealer.lots < 40 and context.random.random() < 0.3)

    def worthwhile_tries(self) -> int:
        """Beyond about so many, a fresh start does more than cooling slower."""
        return 2000 + 50 * self.annealer.lots**3

    def cool(self, seconds: float, heat: float, cold: float = _COLD, tries: float = math.inf) -> None:
        """From one heat to the other, within the seconds and the tries. It offers its best plans."""
        context, annealer, started = self._context, self.annealer, time.monotonic()
        context.enter(STAGE)
        seconds = seconds if annealer.is_compiled else min(seconds, _LONGEST_UNCOMPILED)
        seconds = max(min(seconds, context.seconds_left() - 2 * self._offering), 1e-3)
        tried, next_offer, next_look = 0, started + 0.2, 0.1
        while (done := max(((now := time.monotonic()) - started) / seconds, tried / tries)) < 1:
            if not context.keep_going():
                break
            if now > next_offer:
                self._offer()
                next_offer = now + max(_SECONDS_BETWEEN_OFFERS, 25 * self._offering)
            if done > next_look:
                next_look += 0.05
                if annealer.current.breach:
                    annealer.insist()
            count, before = int(min(self._tries, max(1, tries / 40))), time.monotonic()
            quenched = 0.1 ** max(0.0, 1 - (1 - done) / _QUENCHING_SHARE)
            annealer.run(count, self._scale() * heat * (cold / heat) ** done * quenched)
            tried += count
            self._tries = max(
                1, min(2 * count, int(count * _SECONDS_A_STEP / (time.monotonic() - before + 1e-6)))
            )
        self._offer(polished=True)

    def _scale(self) -> float:
        """What no plan can avoid is left out, so that one huge penalty does not set all else adrift."""
        annealer = self.annealer
        avoidable = 10 * max(annealer.current.cost - self._context.unavoidable, 0.0) / annealer.lots
        scale = max(min(annealer.cost_per_lot, avoidable), 0.05 * annealer.setup_cost)
        return annealer.setup_cost if self._by_setups else scale

    def _offer(self, *, polished: bool = False) -> None:
        context, started = self._context, time.monotonic()
        context.catch_up()
        score = self.annealer.best_score
        may_lead = score < min(self._offered, context.cost * (1 + 1e-4) + self.annealer.setup_cost)
        if not (may_lead or polished or context.cost == math.inf):
            return
        self._offered = score
        if (plan := self.annealer.best()) is not None:
            trial = context.trial(plan)
            context.offer(trial)
            self._offering = time.monotonic() - started
            if polished and context.keep_going() and trial.price.cost < 1.05 * context.cost:
                context.offer(context.polished(plan))


def anneal_in_time(
    context: SearchContext, start: Plan | None, seconds: float, heat: float, *, rough: bool = False
) -> None:
    """One cooling, for as long as the plan is worth and at most the seconds. A large plan that has few tries
    for each lot starts cooler, as it could not win back what the heat undoes."""
    chain = TimedAnnealing(context, start, rough=rough)
    speed = _TRIES_A_SECOND if chain.annealer.is_compiled else _TRIES_A_SECOND / 200
    heat = min(heat, max(_COLD, (seconds * speed / chain.annealer.lots / _TRIES_FOR_FULL_HEAT) ** 0.5))
    chain.cool(seconds, heat, min(_COLD, heat / 3), chain.worthwhile_tries())
