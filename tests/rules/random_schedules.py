"""Valid schedules for random plants, laid out lot by lot without a solver."""

import random
from collections import defaultdict

from lotwise.domain.codec import problem_from_dict
from lotwise.domain.indexed import NONE, IndexedProblem
from lotwise.rules.checker import check_indexed
from lotwise.rules.lot_limits import lot_range
from tests.planning.random_plants import small_plant
from tests.support import cleaning, lot, schedule_of

_TRIES_A_PERIOD = 12


def planned(seed):
    """The indexed of a random plant, and the lots and cleanings of a valid schedule for it.

    What an empty plan would break is taken out of the problem, so that each lot can be judged as it is added.
    """
    fields = small_plant(seed)
    for name in ("pins", "replan"):
        fields.pop(name, None)
    for product in fields["plant"]["products"]:
        product.setdefault("backlog_cost", 7)
        product.setdefault("safety_stock_cost", 2)
    if "storage_capacity" in fields["plant"]:
        fields["plant"]["storage_capacity"] += sum(
            max(p.get("initial_stock", 0), 0) for p in fields["plant"]["products"]
        )
    indexed, rng = IndexedProblem(problem_from_dict(fields)), random.Random(seed)
    parts, states = [], defaultdict(lambda: (0.0, None, NONE))
    for period in indexed.timed_periods:
        for _ in range(_TRIES_A_PERIOD):
            more, after = _one_more_lot(indexed, rng, period, states)
            if more and check_indexed(indexed, schedule_of(*parts, *more)).valid:
                parts += more
                states.update(after)
    return indexed, parts


def _one_more_lot(indexed, rng, period, states):
    """`states` has when each resource is free, and the product and period of its last lot."""
    line, product = rng.choice(indexed.lines), rng.choice(indexed.products)
    tank = indexed.resources[rng.choice(line.partners)] if line.partners else None
    if not (sizes := lot_range(indexed, line, product, tank)):
        return [], {}
    size = max(sizes.low, sizes.floor(rng.uniform(sizes.low, min(sizes.high, sizes.low + 300))))
    parts, speed = [], line.rates[product.index].speed

    def ready(resource):
        free, before, last_period = states[resource.index]
        free = max(free, period.start) + rng.choice([0, 0, 0, 10, 35])
        if last_period != period.index and resource.starts_up(period.index):
            due = [("startup", resource.startup)]
        else:
            before = resource.initial_product if before is None else before
            due = [("changeover", indexed.changeover(resource, before, product.index))]
        for kind, setup in due + [("periodic", resource.cleaning)] * (rng.random() < 0.5):
            if setup and (setup.minutes or rng.random() < 0.3):
                parts.append(cleaning(resource.id, kind, free, free + setup.minutes))
                free += setup.minutes
        return free

    fill = max(ready(line), ready(tank) + product.prep if tank else 0)
    after = {line.index: (fill + size / speed, product.index, period.index)}
    stage = {"prep": fill - product.prep, "tank": tank.id, "prep_minutes": product.prep} if tank else {}
    if tank:
        after[tank.index] = fill + line.drain_minutes(product.index, size), product.index, period.index
    made = lot(
        product.id,
        size / product.unit,
        fill,
        period=period.id,
        line=line.id,
        speed=speed / product.unit,
        **stage,
    )
    return [*parts, made], after
