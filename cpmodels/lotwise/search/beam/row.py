"""A plant whose plan is a row of single lots and idle periods, as tables."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise.domain.indexed import NONE
from lotwise.sizing.view import SizingView

NEVER = 1e15
_MOST_TABLE_ENTRIES = 2 * 10**6

Numbers = NDArray[np.float64]


class Row(NamedTuple):
    """The plant by product, in lots. The last index of `changeovers` stands for no product."""

    sizes: list[float]
    lots: NDArray[np.int64]
    stock_costs: Numbers
    """By period, product and the lots made up to that period's end."""
    changeovers: Numbers
    opens: int


def row_of(view: SizingView) -> Row | None:
    """None unless each product has one lot size, a period fits one lot, and nothing else takes time."""
    indexed = view.indexed
    if (
        len(indexed.lines) != 1
        or indexed.tanks
        or indexed.uses_floor_rules
        or indexed.pins
        or indexed.announced
        or indexed.storage < math.inf
    ):
        return None
    line, count, cells = indexed.lines[0], len(indexed.products), list(view.cells.values())
    if (
        line.startup
        or line.cleaning
        or any(c.period.sized_only or c.period.steady_draw or c.overtime or c.max_runs < 1 for c in cells)
    ):
        return None
    sizes, wanted = [], []
    for product in indexed.products:
        pace = view.pace(0, product.index)
        if pace is None or product.dues or any(product.safety) or product.shelf_life is not None:
            return None
        if product.loses_sales or product.on_time_share:
            return None
        if pace.least_run < pace.lots.high or pace.least_run > pace.lots.low or not pace.may_repeat:
            return None
        if (
            pace.line_repeat
            or pace.repeat_cost
            or any(int(c.line_minutes / pace.longest + 1e-6) != 1 for c in cells)
        ):
            return None
        sizes.append(pace.lots.low)
        wanted.append(
            math.ceil((sum(product.demand) - product.initial_stock) * product.unit / sizes[-1] - 1e-9)
        )
    lots = np.maximum(np.array(wanted, np.int64), 0)
    if not 0 < lots.sum() <= len(cells) or len(cells) * count * (lots.max() + 1) > _MOST_TABLE_ENTRIES:
        return None
    changeovers = np.zeros((count + 1, count + 1))
    for before, after in itertools.permutations(range(count), 2):
        move = view.move(cells[0], before, after)
        if move and move.minutes:
            return None
        changeovers[before, after] = move.cost if move else NEVER
    stock_costs = np.zeros((len(cells), count, lots.max() + 1))
    for product, size in zip(indexed.products, sizes, strict=True):
        made = np.arange(lots.max() + 1) * size / product.unit
        stock = product.initial_stock + made[None, :] - np.cumsum(product.demand)[:, None]
        late = -stock * product.backlog_cost if product.backlog_cost is not None else NEVER
        stock_costs[:, product.index] = np.where(
            stock < -1e-6, late, stock * np.array(product.holding)[:, None]
        )
        stock_costs[-1, product.index, stock[-1] < -1e-6] += NEVER * product.no_backlog_at_end
        stock_costs[-1, product.index] += made * line.rates[product.index].unit_cost
    return Row(
        sizes, lots, stock_costs, changeovers, count if line.initial_product == NONE else line.initial_product
    )
