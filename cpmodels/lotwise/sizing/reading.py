"""From a solution of the sizing model to runs."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection

from lotwise.domain.indexed import NONE
from lotwise.milp.linear import Values, value_of
from lotwise.sizing.counts import Counts
from lotwise.sizing.model import SizingModel
from lotwise.sizing.ordering import insert_cheaply, shorten
from lotwise.sizing.runs import Run, Runs
from lotwise.sizing.sequence import order_of
from lotwise.sizing.view import CellKey


def read_runs(sizing: SizingModel, values: Values, but: Collection[int] = ()) -> Runs:
    """The runs of every cell in the model's scope, `but` for those periods."""
    runs: Runs = {key: [] for key in sizing.scope if key[1] not in but}
    last: dict[CellKey, int] = {}
    for key, (sequence, counted) in sizing.cells.items():
        if key not in runs:
            continue
        cell = sizing.view.cells[key]
        order, apart, owed = order_of(sequence, values)
        if apart:
            opens = last.get((key[0], key[1] - 1), _chosen(sequence.opening.state, values))
            opens = NONE if cell.fresh else opens if cell.resumes is None else cell.resumes
            order = insert_cheaply(sizing.view, cell, opens, order, apart)
            order = shorten(sizing.view, cell, opens, order, _follows(sizing, key, values))
        continues = (
            bool(order) and order[0] in sequence.continued and values[sequence.continued[order[0]]] > 0.5
        )
        shares = {
            product: iter(
                _split(counted[product], product, number, continues and order[0] == product, values)
            )
            for product, number in Counter(order).items()
        }
        runs[key] = [next(shares[product]) for product in order]
        if order:
            runs[key][0] = runs[key][0]._replace(early=owed)
            last[key] = order[-1]
    for (line, period, product), made in sizing.volumes.items():
        if values[made] > 0.5 and period not in but:
            runs[line, period].append(Run(product, value_of(sizing.sizes[line, period, product], values)))
    return runs


def _chosen(state: dict[int, int], values: Values) -> int:
    return max(state, key=lambda product: values[state[product]], default=NONE)


def _follows(sizing: SizingModel, key: CellKey, values: Values) -> int | None:
    """The product that the cell is best left set up for, if the next one does not start afresh."""
    onward = key[0], key[1] + 1
    cell = sizing.view.cells.get(onward)
    if cell is None or cell.fresh or cell.period.sized_only:
        return None
    if onward in sizing.cells:
        closes = _chosen(sizing.cells[key][0].closing.state, values)
        return None if closes == NONE else closes
    runs = sizing.records[onward].runs if sizing.records else []
    return runs[0].product if runs else None


def _split(counts: Counts, product: int, number: int, continues: bool, values: Values) -> list[Run]:
    """Shares out a product's size, lots and cleanings among its runs in a cell."""
    pace = counts.pace
    size = values[counts.filling] * pace.speed
    if pace.lots.grain:
        size = round(size / pace.lots.grain) * pace.lots.grain
    lots, on_line, in_tank = (
        round(value_of(terms, values))
        for terms in (counts.lots, counts.line_cleanings, counts.tank_cleanings)
    )
    if number == 1:
        return [Run(product, size, lots, on_line, in_tank)]
    least = [pace.lots.low if continues and place == 0 else pace.least_run for place in range(number)]
    line_blocks = _share(on_line + number, [1.0] * number)
    tank_blocks = _share(in_tank + number, [float(blocks) for blocks in line_blocks])
    rooms = [
        min(a * pace.line_block, b * pace.tank_block, size / pace.speed)
        for a, b in zip(line_blocks, tank_blocks, strict=True)
    ]
    lot_counts = _share(lots, rooms) if lots else [0] * number
    if lots:
        least = [max(low, count * pace.lots.low) for low, count in zip(least, lot_counts, strict=True)]
        rooms = [min(room, count * pace.longest) for room, count in zip(rooms, lot_counts, strict=True)]
    spare = [max(room * pace.speed - low, 1e-9) for room, low in zip(rooms, least, strict=True)]
    left, runs = max(0.0, size - sum(least)), []
    for place in range(number):
        extra = pace.lots.floor(left * spare[place] / math.fsum(spare[place:]))
        left -= extra
        runs.append(
            Run(
                product,
                least[place] + extra,
                lot_counts[place],
                line_blocks[place] - 1,
                tank_blocks[place] - 1,
            )
        )
    return runs


def _share(total: int, weights: list[float]) -> list[int]:
    """At least one each, and the rest in proportion."""
    shares = [1] * len(weights)
    for _ in range(total - len(weights)):
        shares[min(range(len(weights)), key=lambda place: shares[place] / max(weights[place], 1e-9))] += 1
    return shares
