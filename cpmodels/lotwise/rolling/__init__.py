"""The problem at a later time, and ids that lots keep from one plan to the next."""

from lotwise.rolling.next_problem import roll

__all__ = ["roll"]
