"""The slot model of a small plant, in which each place on a line chooses its product. It gives proofs."""
