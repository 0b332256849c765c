"""The checker and the cost. Nothing here knows a solver."""
