"""Random runs for the dispatcher, and problems that hold parts of a known plan fixed."""

from lotwise.domain.codec import schedule_to_dict
from lotwise.plan.assemble import to_schedule
from lotwise.rules.checker import check_indexed
from lotwise.search.dispatch import dispatch
from lotwise.sizing.runs import Run
from lotwise.sizing.view import SizingView
from lotwise.timing.timer import Timer
from tests.planning.random_plants import small_plant
from tests.planning.solving import slack


def lenient_plant(seed):
    """A small plant without hard limits on stock, where any plan that keeps the floor's rules is valid."""
    fields = small_plant(seed)
    fields["plant"].pop("storage_capacity", None)
    for product in fields["plant"]["products"]:
        product.pop("shelf_life_periods", None)
        product.setdefault("backlog_cost", 50)
        product.setdefault("safety_stock_cost", 50)
    return fields


def random_runs(view, rng, share=1.0):
    """For about that share of the cells. They need not fit, nor keep any rule."""
    runs = {}
    for key in view.cells:
        if (products := list(view.products(key))) and rng.random() < share:
            count = rng.randint(0, 4)
            chosen = (
                rng.sample(products, min(count, len(products)))
                if view.indexed.periods[key[1]].sized_only
                else rng.choices(products, k=count)
            )
            runs[key] = [Run(p, rng.uniform(20, 1200), early=rng.random() < 0.3) for p in chosen]
    return runs


def dispatched(indexed, rng):
    view = SizingView(indexed, relaxed=False)
    done = dispatch(view, Timer(indexed), random_runs(view, rng))
    return done.plan if done else None


def floor_faults(indexed, plan):
    """What the checker refuses in a plan of a lenient plant, or that it prices it otherwise."""
    result, price = check_indexed(indexed, to_schedule(indexed, plan)), Timer(indexed).price(plan)
    faults = [str(violation) for violation in result.violations]
    if not faults and (price.breach or abs(price.cost - result.cost.total) > slack(price.cost)):
        faults.append(f"it is priced at {price}, and costs {result.cost.total}")
    return faults


def with_parts_fixed(fields, schedule, rng):
    """The plant with some of a valid schedule's lots pinned or frozen. That schedule stays valid."""
    fields = {key: value for key, value in fields.items() if key not in ("pins", "replan")}
    earlier = schedule_to_dict(schedule)
    if rng.random() < 0.5:
        until = rng.uniform(0, sum(period["minutes"] for period in fields["periods"]))
        return fields | {
            "replan": {"earlier": earlier, "frozen_until": until, "move_cost": rng.choice([0, 2])}
        }
    pins, share = [], rng.choice([0.2, 0.5, 1])
    for lot in schedule.lots:
        pin = {
            "product": lot.product,
            "line": lot.line,
            "quantity": lot.quantity,
            "fill_start": lot.fill.start,
        }
        if lot.prep:
            pin |= rng.choice([{}, {"tank": lot.tank}, {"tank": lot.tank, "prep_start": lot.prep.start}])
        if rng.random() < share:
            pins.append(pin)
    return fields | {"pins": pins}
