"""The stages of the search, the best plan so far, and the stop rules."""
