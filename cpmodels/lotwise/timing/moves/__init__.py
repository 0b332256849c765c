"""The changes that the search tries. Each is compiled, and returns whether it found something to change."""
