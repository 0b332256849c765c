"""MILP lot sizing and the lower bound."""
