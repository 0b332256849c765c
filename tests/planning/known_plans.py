"""What the tests of the bounds and the polish share: orders, and valid plans that are not the best."""

import copy
import random

from lotwise.domain.codec import problem_from_dict, schedule_from_dict
from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.assemble import to_plan
from tests.planning.exhaustive import some_plan
from tests.planning.floor_plants import floor_plant


def order(product, quantity, due, late_cost=0):
    """The fields of an order that is due at this minute."""
    fields = {"product": product, "quantity": quantity, "due_minute": due, "late_cost": late_cost}
    return {"id": f"{product}{due}", **fields}


def indexed_plan(fields, schedule):
    """The indexed problem and the plan of these plain data."""
    indexed = IndexedProblem(problem_from_dict(fields))
    return indexed, to_plan(indexed, schedule_from_dict(schedule))


def mispriced_plan(seed):
    """A plant, and a valid plan whose sizes and times are the best for other prices, or None."""
    rng, fields = random.Random(seed), floor_plant(seed)
    other = copy.deepcopy(fields)
    for row in (*other["plant"]["products"], *other.get("orders", [])):
        for price in row.keys() & {"holding_cost", "backlog_cost", "late_cost"}:
            row[price] = rng.choice([0, 0.1, 50])
    known = some_plan(other, seed)
    return (fields, known) if known else None
