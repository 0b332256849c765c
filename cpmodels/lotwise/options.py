"""How to solve, and what a running solve reports."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import StrEnum

from lotwise.domain.schedule import Schedule

MAX_THREADS = 256


class Method(StrEnum):
    """`AUTO` combines the others as the plant's size and shape suggest. Each of those runs alone."""

    AUTO = "auto"
    CONSTRUCT = "construct"
    DECOMPOSE = "decompose"
    RELAX_AND_FIX = "relax-and-fix"
    FIX_AND_OPTIMIZE = "fix-and-optimize"
    EXACT = "exact"
    ANNEAL = "anneal"
    MILP_CP = "milp-cp"


@dataclass(frozen=True, kw_only=True)
class Options:
    """How long and by what method to search. A value out of range raises `ValueError`."""

    time_limit_seconds: float = 60.0
    """Wall-clock seconds, model building included."""
    gap: float = 1e-4
    """Stop once (cost - lower bound) / cost is at most this."""
    threads: int = 0
    """Cores to use. 0: those that the process may use, up to 8."""
    seed: int = 0
    method: Method = Method.AUTO

    def __post_init__(self) -> None:
        if not 0 < self.time_limit_seconds < math.inf:
            raise ValueError(
                f"time_limit_seconds must be a finite number above 0, not {self.time_limit_seconds}"
            )
        if not 0 <= self.gap <= 1:
            raise ValueError(f"gap must be a fraction from 0 to 1, not {self.gap}")
        if not 0 <= self.threads <= MAX_THREADS:
            raise ValueError(f"threads must be from 0 to {MAX_THREADS}, not {self.threads}")
        if not 0 <= self.seed < 2**31:
            raise ValueError(f"seed must be from 0 to {2**31 - 1}, not {self.seed}")
        object.__setattr__(self, "method", Method(self.method))


@dataclass(frozen=True, kw_only=True)
class Progress:
    """Reported when the plan or the bound improves, and about once a second."""

    seconds: float
    stage: str
    cost: float | None
    """Of the best plan so far; None before the first."""
    lower_bound: float
    schedule: Schedule | None
    """The best plan, checked, where it is better than the one last reported. Its reasons are left empty."""
