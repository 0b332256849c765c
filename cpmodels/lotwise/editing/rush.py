"""Adds an order, with lots for it where they cost least."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from lotwise.domain.indexed import NONE, IndexedProblem, IndexedProduct
from lotwise.domain.problem import Order
from lotwise.domain.tolerances import SIZE_TOLERANCE
from lotwise.editing.choices import lines_for
from lotwise.editing.easing import ease, into_gap, rehomed
from lotwise.editing.edits import LINE, Refused
from lotwise.editing.lots import GONE, OldLots
from lotwise.editing.outcome import Edited, accepted
from lotwise.editing.room import Gap, fill_minutes, gaps_for, last_start, timed_end
from lotwise.editing.settling import Trial
from lotwise.editing.trials import Trials
from lotwise.reasons.wording import count, listing, moment, number
from lotwise.rules.lot_limits import LotRange, lot_range, volume_terms
from lotwise.rules.stock import stock_ledger
from lotwise.timing.core.rows import QueuedRun

_MOST_LOTS = 200
_SMALL_LOTS = 4


class _ByCost(Trials):
    must_make = False
    """Whether the trials that make some of it, and give up no other lot, come first, cheaper or not."""

    def keeps_its_own(self, trial: Trial) -> bool:
        """As much of the order is made as there is room for."""
        return True

    def makes(self, trial: Trial) -> bool:
        """Whether it makes some of the order."""
        return any(trial.runs[place] is not GONE for place in self.edited)

    def makes_freely(self, trial: Trial) -> bool:
        """Whether it does so and gives up no other lot."""
        return self.makes(trial) and all(place in self.edited for place in trial.lost)

    def rank(self, trial: Trial) -> tuple[float, ...]:
        is_free = self.makes_freely(trial)
        breach, cost, _ = trial.price
        return (
            not trial.is_sound,
            breach > 0,
            self.must_make and not is_free,
            round(cost, 2),
            trial.disturbance,
        )


def add_order(old: OldLots, order: Order) -> Edited:
    """`old` is under the problem that has the order already."""
    indexed = old.indexed
    product, due = indexed.products[indexed.product_index[order.product]], indexed.timeline.due_minute(order)
    opening = f"order {order.id} cannot be added: "
    spare = stock_ledger(indexed, old.schedule)[product.index][-1].stock - product.safety[-1]
    lacking = order.quantity if product.loses_sales else min(order.quantity, max(0.0, -spare))
    if lacking > SIZE_TOLERANCE and not lines_for(indexed, product):
        raise Refused(LINE, f"{opening}no line can make {product.id}")
    quantities = dict.fromkeys(units for units in (lacking, order.quantity) if units > SIZE_TOLERANCE)
    ways = [lots for units in quantities for lots in _lots_for(indexed, product, units * product.unit)]
    first, crumbs = len(old.runs), _small_lots(indexed, product, lacking * product.unit)
    trials = _ByCost(old, range(first, first + max([1, len(crumbs), *map(len, ways)])))
    trials.must_make = lacking > SIZE_TOLERANCE
    plain = trials.time([*old.runs, *[GONE] * len(trials.edited)])
    if lacking > SIZE_TOLERANCE or not _is_on_time(old, product, due):
        _try_volumes(trials, plain, product, order.quantity * product.unit, due)
        spots = [(rank, lots, gap) for lots in ways for rank, gap in _gaps(trials, plain, lots, due)]
        for _, lots, gap in sorted(spots, key=lambda spot: spot[0]):
            if trials.effort < 0.5 or len(trials.all) < 3:
                trials.time(_with_lots(trials, plain, lots, gap))
        if not trials.makes_freely(trials.best):
            _try_in_gaps(trials, plain, [replace(lot, fill_from=max(due, 0.0)) for lot in crumbs])
        ease(trials, trials.makes)
    trial, edited = accepted(trials, opening)
    units = f"{count(order.quantity, 'unit')} of {product.id}"
    added = f"Added order {order.id}: {units}, due {moment(indexed, due)}."
    return edited._replace(notes=[added, _how_it_is_made(trials, trial, product, lacking)])


def _is_on_time(old: OldLots, product: IndexedProduct, due: float) -> bool:
    balances = stock_ledger(old.indexed, old.schedule)[product.index]
    return not any(balance.short > SIZE_TOLERANCE for balance in balances[old.indexed.period_of_end(due) :])


def _lots_for(indexed: IndexedProblem, product: IndexedProduct, size: float) -> Iterator[list[QueuedRun]]:
    """For each line: as few and as even lots as make this size, and then smaller ones that fit its shifts."""
    for line in map(indexed.lines.__getitem__, lines_for(indexed, product)):
        if (lots := lot_range(indexed, line, product)) is None:
            continue
        speed = line.rates[product.index].speed * min([1.0, *line.factors.values()])
        stretches = (
            [(0.0, timed_end(indexed))]
            if indexed.continuous
            else [(p.start, p.end) for p in indexed.timed_periods]
        )
        windows = [[b - a for a, b in line.windows(*stretch)] for stretch in stretches]
        longest = max((sum(each) if line.pauses else max(each, default=0.0) for each in windows), default=0.0)
        most = speed * min(longest, line.clock_minutes)
        wanted = min(max(size, line.rates[product.index].min_run), speed * sum(map(sum, windows)))
        highs = {min(lots.high, max(lots.low, lots.floor(most * share))) for share in (0.8, 0.3)}
        for number_ in sorted({math.ceil(wanted / high - 1e-9) for high in highs} - {0}):
            sizes = _even(lots, wanted, number_)
            yield [QueuedRun(product.index, line.index, each, kept=True) for each in sizes]


def _small_lots(indexed: IndexedProblem, product: IndexedProduct, size: float) -> list[QueuedRun]:
    """A few that make this size together, for a plant that has only small gaps."""
    for line in lines_for(indexed, product):
        if lots := lot_range(indexed, indexed.lines[line], product):
            parts = max(1, min(_SMALL_LOTS, math.floor(size / lots.low)))
            return [QueuedRun(product.index, line, each, kept=True) for each in _even(lots, size, parts)]
    return []


def _try_in_gaps(trials: Trials, trial: Trial, lots: list[QueuedRun]) -> None:
    for place, lot in zip(trials.edited, lots, strict=False):
        if trials.effort < 1:
            trial = rehomed(trials, replace(trial, lost=trial.lost | {place: lot}), place)


def _even(lots: LotRange, size: float, parts: int) -> Iterator[float]:
    for left in range(parts, max(0, parts - _MOST_LOTS), -1):
        if size > SIZE_TOLERANCE:
            yield (part := lots.exact(lots.ceil(size / left)))
            size -= part


def _gaps(trials: Trials, plain: Trial, lots: list[QueuedRun], due: float) -> Iterator[tuple[int, Gap]]:
    """Each with its rank in one of several views, so that the first ones tried are unlike each other."""
    indexed, line = trials.indexed, lots[0].line
    minutes = sum(fill_minutes(indexed, lot, line, max(due, 0.0)) for lot in lots)
    latest = last_start(indexed, line, max(due, 0.0), minutes)
    gaps = list(gaps_for(indexed, plain.runs, plain.times, lots[0], [line]))
    for gap in list(gaps):
        until = plain.times[gap.queue[gap.position]].fill if gap.position < len(gap.queue) else math.inf
        if gap.start < latest and latest + minutes < until:
            gaps.append(gap._replace(start=latest))
    early = [gap for gap in gaps if gap.start <= latest]
    views = (
        sorted(early, key=lambda gap: gap.lack + gap.setups + (latest - gap.start) / 100)[:4],
        sorted(early, key=lambda gap: (gap.setups, -gap.start))[:3],
        sorted(early, key=lambda gap: -gap.start)[:3],
        sorted((gap for gap in gaps if gap.start > latest), key=lambda gap: gap.start)[:2],
        sorted(gaps, key=lambda gap: (gap.lack, abs(gap.start - latest)))[:2],
    )
    ranked = {
        gap.start: (rank, gap) for rank in range(3, -1, -1) for view in views for gap in view[rank : rank + 1]
    }
    return iter(ranked.values())


def _with_lots(trials: Trials, plain: Trial, lots: list[QueuedRun], gap: Gap) -> list[QueuedRun]:
    first = trials.edited[0]
    runs = into_gap(trials, plain, first, lots[0], gap)
    for place, lot in enumerate(lots[1:], first + 1):
        runs[place] = replace(runs[first], size=lot.size, firm=False)
    return runs


def _try_volumes(trials: Trials, plain: Trial, product: IndexedProduct, size: float, due: float) -> None:
    """In the periods that are sized only: that of the order, and the two before it."""
    indexed, last = trials.indexed, trials.indexed.period_of_end(due)
    for period in (period for period in indexed.periods[max(0, last - 2) : last + 1] if period.sized_only):
        for line in lines_for(indexed, product):
            if terms := volume_terms(indexed, indexed.lines[line], product, period.index):
                wanted = max(terms.lots.ceil(size), terms.least)
                wanted = max(wanted, math.ceil(wanted / terms.lots.high - 1e-9) * terms.lots.low)
                runs = list(plain.runs)
                runs[trials.edited[0]] = QueuedRun(
                    product.index, line, wanted, period=period.index, fill_from=period.start
                )
                if _fits(indexed, runs, line, period.index):
                    trials.time(runs)


def _fits(indexed: IndexedProblem, runs: list[QueuedRun], line: int, period: int) -> bool:
    resource, minutes = indexed.lines[line], 0.0
    for run in (
        run
        for run in runs
        if (run.line, run.period) == (line, period) and run.product != NONE and not run.kept
    ):
        if terms := volume_terms(indexed, resource, indexed.products[run.product], period):
            minutes += terms.setup_minutes + run.size * terms.pace
    return minutes <= resource.working_minutes(*indexed.timeline.periods[period])


def _how_it_is_made(trials: _ByCost, trial: Trial, product: IndexedProduct, lacking: float) -> str:
    indexed = trials.indexed
    places = [place for place in trials.edited if trial.runs[place] is not GONE]
    if not places and lacking <= SIZE_TOLERANCE:
        return "Stock and planned lots cover it."
    if not places:
        is_dearer = any(
            trials.makes(other) and other.is_sound and not other.price.breach for other in trials.all
        )
        return f"No room was found to make it{', but for giving up lots that are worth more' * is_dearer}."
    runs = [trial.runs[place] for place in places]
    units, lines = (
        sum(run.size for run in runs) / product.unit,
        listing(list({indexed.lines[run.line].id: 0 for run in runs})),
    )
    if not runs[0].kept:
        return (
            f"Added {count(units, 'unit')} to the volume on {lines} in {indexed.periods[runs[0].period].id}."
        )
    start = moment(indexed, min(trial.times[place].fill for place in places))
    rest = (
        f" No room was found for the other {number(lacking - units)}."
        if lacking - units > SIZE_TOLERANCE
        else ""
    )
    return f"Added {trials.old.name(*places)} with {count(units, 'unit')}, on {lines} from {start}.{rest}"
