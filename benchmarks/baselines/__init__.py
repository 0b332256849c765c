"""Two other ways to plan, each called like `lotwise.solve` and judged by `lotwise.check`."""
