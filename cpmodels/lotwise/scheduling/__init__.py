"""From runs to timed lots: the dispatcher, the CP-SAT interval model and the LP polish."""
