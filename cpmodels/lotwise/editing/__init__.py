"""A planner's edits: one change to a schedule, with the rest timed again, checked and priced."""
