"""Simulated annealing over the order of runs, with an LP that sizes each candidate."""

from lotwise.search.anneal.annealer import STAGE, anneal

__all__ = ["STAGE", "anneal"]
