"""CP-SAT interval models: `window` places and improves plans of any size, and `slots` proves small ones."""
