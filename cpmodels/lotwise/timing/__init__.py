"""The core that times and prices plans, its search, and the polish."""
