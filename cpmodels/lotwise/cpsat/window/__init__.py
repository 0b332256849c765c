"""The interval model of a window: a few lots of a plan are free, and their neighbours slide."""
