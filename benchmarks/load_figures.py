"""What the load benchmarks share: their jobs, and a figure beside its target."""

from __future__ import annotations

from typing import NamedTuple

from lotwise import Options, Problem
from lotwise.domain.codec import problem_from_dict

QUICK = Options(threads=1)
ENDLESS = Options(time_limit_seconds=600, gap=0)


class Figure(NamedTuple):
    name: str
    value: float
    unit: str = ""
    below: float | None = None

    @property
    def missed(self) -> bool:
        return self.below is not None and not self.value < self.below

    def __str__(self) -> str:
        target = "" if self.below is None else f"< {self.below:g} {self.unit}".strip()
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.name} | {f'{value} {self.unit}'.strip()} | {target}{', MISSED' * self.missed} |"


def small_problem(number: int) -> Problem:
    """Two products on one line for a week. Each number has its own demand, so no answer fits another job."""
    products = [{"id": name, "holding_cost": 1, "backlog_cost": 10} for name in "AB"]
    line = {"id": "L", "speed": 10, "changeover_table": "T"}
    table = {"id": "T", "fallback": {"minutes": 30, "cost": 5}}
    return problem_from_dict(
        {
            "plant": {"products": products, "lines": [line], "changeover_tables": [table]},
            "periods": [{"id": "W1", "minutes": 2400}],
            "demands": [{"product": name, "period": "W1", "quantity": 1000 + number} for name in "AB"],
        }
    )
