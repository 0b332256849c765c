"""A lower bound that sees time: an LP of changeovers, needs and batches, slot by slot.

Each module says how a valid plan gives values to its variables that keep its rows and cost no more than the
plan. So the LP's least cost is a lower bound, and `prices` proves a bound on that. What the LP leaves out
either forbids plans or adds cost: pins and the frozen zone, least lots and runs, caps on runs and batches,
periodic cleanings, clean holds, shares on time, the setups of volumes and the cost of moving.
"""

from lotwise.sizing.flows.detail import Detail
from lotwise.sizing.flows.relaxation import FlowRelaxation

__all__ = ["Detail", "FlowRelaxation"]
