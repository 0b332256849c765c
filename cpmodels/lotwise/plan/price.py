"""What a plan costs, and by how much it misses the hard rules."""

from __future__ import annotations

from typing import NamedTuple

from lotwise.domain.indexed import IndexedProblem


class Price(NamedTuple):
    """Less is better, field by field."""

    breach: float
    """Units that are late where they may not be, under a hard safety stock, or over storage or shelf life."""
    cost: float
    late_minutes: float = 0.0
    """Of all orders together. The search looks at it where neither of two plans `beats` the other."""

    def beats(self, other: Price) -> bool:
        """Whether it is better by more than rounding: in breach, or else in cost. Ignores late minutes."""
        if abs(self.breach - other.breach) > 1e-6 * other.breach:
            return self.breach < other.breach
        return self.cost < other.cost - 1e-9 * abs(other.cost) - 1e-7


def breach_penalty(indexed: IndexedProblem) -> float:
    """A price per unit that makes a model miss a hard rule only where it sees no other way."""
    periods = len(indexed.periods)
    per_unit = max(
        (max(p.holding) + (p.short_cost or 0.0) + (p.safety_cost or 0.0) for p in indexed.products),
        default=0.0,
    )
    per_unit = per_unit * periods + indexed.move_cost
    per_unit += max((rate.unit_cost for line in indexed.lines for rate in line.rates.values()), default=0.0)
    slowest = max(
        (indexed.products[p].unit / r.speed for x in indexed.lines for p, r in x.rates.items()), default=0.0
    )
    per_unit += slowest * max((period.overtime_cost for period in indexed.periods), default=0.0)
    setups = [setup.cost for r in indexed.resources for setup in (r.startup, r.cleaning) if setup]
    for table in indexed.problem.plant.changeover_tables:
        setups += [entry.cost for entry in (*table.product_entries, *table.recipe_entries)]
        setups += [table.fallback.cost] if table.fallback else []
    return 10 * (1 + per_unit + max(setups, default=0.0))
