"""The planner's console: the page, and what it is given to show."""
