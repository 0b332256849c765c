"""Sums of a sizing model's counts, to branch on.

A limit on one kind of gap of one product only moves the fraction to another kind, product or line. A limit
on their sum does not. A sum of whole numbers is whole, so these variables rule out no solution.
"""

from __future__ import annotations

from collections import defaultdict

from lotwise.milp.linear import Terms
from lotwise.sizing.model import SizingModel


def add_totals(sizing: SizingModel) -> None:
    """Adds them to the model's whole numbers. A block is the lots between two resets of a clock."""
    sums: dict[tuple[int, str, int, int], Terms] = defaultdict(list)
    for (line, period), (sequence, counted) in sizing.cells.items():
        for product, counts in counted.items():
            runs = [(sequence.runs[product], 1.0)]
            sums[period, "lots", line, product] += counts.lots
            sums[period, "line blocks", line, product] += runs + counts.line_cleanings
            sums[period, "tank blocks", line, product] += runs + counts.tank_cleanings
            sums[period, "runs of a line", line, 0] += runs
            sums[period, "lots of a line", line, 0] += counts.lots
            sums[period, "blocks of a line", line, 0] += runs + counts.line_cleanings
            sums[period, "lots of a product", 0, product] += counts.lots
            sums[period, "lines of a product", 0, product].append((sequence.present[product], 1.0))
    model = sizing.model
    for period, terms in dict.fromkeys((key[0], tuple(terms)) for key, terms in sums.items()):
        if len(terms) > 1:
            total = model.count(upper=sum(model.upper[variable] for variable, _ in terms))
            model.row([*terms, (total, -1.0)], 0, 0)
            sizing.integers[period].append(total)
