"""Beam search and a bound for a plant with one line that fills at most one lot in a period."""

from lotwise.search.beam.row import row_of
from lotwise.search.beam.search import beam_search

__all__ = ["beam_search", "row_of"]
