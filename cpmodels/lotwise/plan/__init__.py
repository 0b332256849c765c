"""The one form of a plan that the stages of the search hand to each other."""
