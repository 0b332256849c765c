"""Small plants and lots for the tests of the floor's rules."""

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.schedule import Lot, TimedSpan
from tests.support import problem_data


def dairy(*, tank=None, recipe=None, line=None, product=None, plant=None, **fields):
    """Tank T feeds lines L and M, which fill 10 a minute. A and B are packs of recipe r, and C of recipe s.

    A batch of either is 200 to 300 and takes 20 minutes. Stock is free, and a late unit costs 10.
    """
    limits = {"min_lot_size": 200, "max_lot_size": 300, "prep_minutes": 20}
    stage = {
        "recipes": [{"id": id_, **limits, **(recipe or {})} for id_ in "rs"],
        "tanks": [{"id": "T", "lines": ["L", "M"], **(tank or {})}],
    }
    products = [
        {"id": id_, "recipe": recipe_id, "backlog_cost": 10, **(product or {})}
        for id_, recipe_id in zip("ABC", "rrs", strict=True)
    ]
    lines = [{"id": id_, "speed": 10, **(line or {})} for id_ in "LM"]
    data = problem_data(products=products, lines=lines, plant={**stage, **(plant or {})}, **fields)
    return problem_from_dict(data)


def fill(product, quantity, span, prep=None, **fields):
    """A lot on L in W1. It comes from T if it has a `prep`."""
    return Lot(
        **{"product": product, "quantity": quantity, "period": "W1", "line": "L"}
        | {"fill": TimedSpan(start=span[0], end=span[1])}
        | ({"tank": "T", "prep": TimedSpan(start=prep[0], end=prep[1])} if prep else {})
        | fields
    )


def down(start, end):
    return {"downtimes": [{"start": start, "end": end}]}


def order(due, quantity=100, product="A", **fields):
    return {"id": f"{product}{due}", "product": product, "quantity": quantity, "due_minute": due, **fields}


def opening(size=120, prep_end=-10, recipe="r"):
    return {"opening": {"batch": {"recipe": recipe, "size": size, "prep_end": prep_end}}}
