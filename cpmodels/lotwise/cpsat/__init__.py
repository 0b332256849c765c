"""The CP-SAT interval model, for a whole small plant or for one period of some lines."""

from lotwise.cpsat.exact import exact_size, solve_exact
from lotwise.cpsat.rescheduling import reschedule

__all__ = ["exact_size", "reschedule", "solve_exact"]
