"""Builds the row from the last period backwards.

A state holds how many lots of each product are still to be placed, and the product that comes next. States
are ranked by their cost so far plus the bound on the rest.
"""

from __future__ import annotations

import time

import numpy as np

from lotwise.search.beam.prices import Prices
from lotwise.search.beam.row import NEVER, Row
from lotwise.search.context import SearchContext
from lotwise.sizing.runs import Run

STAGE = "beam"
_FIRST_WIDTH = 200
_MOST_STATES_KEPT = 2 * 10**7
_MOST_CANDIDATES = 10**6


def beam_search(context: SearchContext, row: Row, seconds: float) -> None:
    """Searches with ever wider beams, as long as one more fits the time."""
    context.enter(STAGE)
    deadline, width = time.monotonic() + min(seconds, context.seconds_left()), _FIRST_WIDTH
    widest = min(_MOST_STATES_KEPT // len(row.stock_costs), _MOST_CANDIDATES // (len(row.sizes) + 1))
    prices = Prices(row)
    while context.keep_going():
        started = time.monotonic()
        products, complete = _search(row, prices, width, context)
        runs = {(0, t): [Run(p, row.sizes[p])] for t, p in enumerate(products) if p < len(row.sizes)}
        context.offer(context.time_runs(runs) if runs else None)
        affordable = width * 0.7 * (deadline - time.monotonic()) / (time.monotonic() - started + 1e-3)
        if (complete and width > _FIRST_WIDTH) or min(affordable, widest) < 1.5 * width:
            return
        if width == _FIRST_WIDTH:
            _raise_the_bound(context, prices, (deadline - time.monotonic()) / 2)
            width *= 10
        else:
            width = int(min(affordable, widest) if affordable < 24 * width else min(6 * width, widest))


def _raise_the_bound(context: SearchContext, prices: Prices, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    prices.improve(context.cost, lambda: context.keep_going() and time.monotonic() < deadline)
    if (bound := prices.bound()) < NEVER / 1000:
        context.prove(bound)


def _search(row: Row, prices: Prices, width: int, context: SearchContext) -> tuple[list[int], bool]:
    """Each period's product, past the last index if it is idle, and whether all states were kept."""
    periods, count, _ = row.stock_costs.shape
    products = np.arange(count)
    codes = np.random.default_rng(0).integers(1, 2**62, (2, count + 1))
    left, following, costs = row.lots[None, :].astype(np.int16), np.array([count]), np.zeros(1)
    keys, trail, complete = np.zeros(1, np.int64), [], True
    for t in reversed(range(periods)):
        if not context.keep_going():
            return [], False
        costs = costs + row.stock_costs[t][products, left].sum(axis=1)
        off, on = prices.rest[t]
        # What it takes to be set up for the product in period t, and not to be.
        ready = np.minimum(on, off + prices.entering[t, :, None])
        other = np.minimum(off, on + prices.leaving[t, :, None])
        others = other[products, left]
        total = others.sum(axis=1)
        steps = np.zeros((len(costs), count + 1))
        steps[:, :count] = row.changeovers[:count].T[following]
        ranks = np.empty_like(steps)
        ranks[:, :count] = np.where(left > 0, ready[products, left - 1] - others, NEVER)
        waiting = np.minimum(following, count - 1)
        states = np.arange(len(costs))
        idle = ready[waiting, left[states, waiting]] - others[states, waiting]
        ranks[:, count] = np.where(following < count, idle, (ready[products, left] - others).min(axis=1))
        ranks[left.sum(axis=1) > t, count] = NEVER
        ranks = (ranks + steps + (costs + total)[:, None]).ravel()
        chosen = np.flatnonzero(ranks < NEVER / 2)
        if len(chosen) > 3 * width:
            chosen, complete = chosen[np.argpartition(ranks[chosen], 3 * width)[: 3 * width]], False
        if not len(chosen):
            return [], complete
        chosen = chosen[np.argsort(ranks[chosen])]
        parents, made = np.divmod(chosen, count + 1)
        next_products = np.where(made < count, made, following[parents])
        next_keys = keys[parents] + np.where(made < count, codes[0, made], 0)
        firsts = np.sort(np.unique(next_keys + codes[1, next_products], return_index=True)[1])
        complete, firsts = complete and len(firsts) <= width, firsts[:width]
        parents, made, following, keys = (
            parents[firsts],
            made[firsts],
            next_products[firsts],
            next_keys[firsts],
        )
        costs, left = costs[parents] + steps[parents, made], left[parents]
        left[np.flatnonzero(made < count), made[made < count]] -= 1
        trail.append((parents.astype(np.int32), made.astype(np.int16)))
    state, found = int((costs + row.changeovers[row.opens, following]).argmin()), []
    for parents, made in reversed(trail):
        found.append(int(made[state]))
        state = parents[state]
    return found, complete
