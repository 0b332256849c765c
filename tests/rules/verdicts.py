"""Short ways to ask the checker."""

from lotwise import check
from tests.support import schedule_of


def broken(problem, *parts, **fields):
    """The rules that these lots and cleanings break, by name."""
    return [violation.rule for violation in check(problem, schedule_of(*parts, **fields)).violations]


def said(problem, *parts, **fields):
    """The message of the one rule that they break."""
    (violation,) = check(problem, schedule_of(*parts, **fields)).violations
    return violation.message


def cost(problem, *parts, **fields):
    """The cost of a schedule that must be valid."""
    result = check(problem, schedule_of(*parts, **fields))
    assert result.violations == ()
    return result.cost
