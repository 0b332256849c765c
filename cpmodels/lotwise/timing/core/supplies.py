"""Keeps each product's supplies up to date while a trial is timed.

A new lot takes the place of as many units of its run's old lots. So at any moment the supplies are the
trial's lots so far and the current plan's after them, and their price estimates the trial's.
"""

from lotwise.timing.core.plant import EPSILON
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Stock, Supply
from lotwise.timing.core.stock import price_stock
from lotwise.timing.native.marks import compiled, copy_row

_LEAD_SHARE = 0.2


@compiled
def noted_stock(core: Core, product: int) -> Stock:
    """The product's stock, with a copy kept so that the trial can be undone."""
    stock = core.stocks[product]
    if stock.noted != core.trial:
        copy_row(core.stocks_before[product], stock)
        for place in range(stock.first, stock.end):
            copy_row(core.supplies_before[place], core.supplies[place])
        stock.noted = core.trial
        core.noted_products[core.noted_product_count] = product
        core.noted_product_count += 1
    return stock


@compiled
def add_supply(core: Core, stock: Stock, period: int, end: float, units: float) -> Supply:
    """A row in its place by period and end, for the caller to complete."""
    if stock.end - stock.first == stock.room:
        core.overflowed = True
        stock.end -= 1
    place = stock.end
    while place > stock.first:
        before = core.supplies[place - 1]
        if before.period < period or (before.period == period and before.end <= end):
            break
        copy_row(core.supplies[place], before)
        place -= 1
    stock.end, stock.stale = stock.end + 1, True
    supply = core.supplies[place]
    supply.period, supply.end, supply.units = period, end, units
    supply.trial, supply.checkpoint, supply.cost, supply.guide = core.trial, core.checkpoint, 0.0, 0.0
    return supply


@compiled
def charge(core: Core, supply: Supply, cost: float, guide: float) -> None:
    """Sets what a supply's lot costs on the floor."""
    core.totals.cost += cost - supply.cost
    core.totals.guide += guide - supply.guide
    supply.cost, supply.guide = cost, guide


@compiled
def supply_lot(core: Core, restart: int, has_old_lots: bool) -> None:
    """Enters `core.lot`. Lots from before the checkpoint `restart` are not timed again, and stay."""
    lot, stock = core.lot, noted_stock(core, core.lot.product)
    units = lot.size / core.products[lot.product].unit
    guide = core.lot_guide + core.minute_guide * core.draft.minutes
    place, left = stock.first, units
    while has_old_lots and place < stock.end and left > EPSILON:
        old = core.supplies[place]
        if old.run != lot.run or old.trial == core.trial or old.checkpoint < restart:
            place += 1
        elif old.end == lot.end and old.units == units and left == units and old.period == lot.period:
            old.trial, old.checkpoint, old.start = core.trial, core.checkpoint, lot.fill
            charge(core, old, core.draft.cost, guide)
            return
        else:
            left, old.units = left - old.units, old.units - left
            charge(core, old, 0.0, 0.0)
            if old.units <= EPSILON:
                _remove(core, stock, place)
    supply = add_supply(core, stock, lot.period, lot.end, units)
    supply.start, supply.line, supply.run = lot.fill, lot.line, lot.run
    charge(core, supply, core.draft.cost, guide)


@compiled
def drop_old_supplies(core: Core, product: int, run: int, restart: int) -> None:
    """What is left of the run's lots in the current plan, from that checkpoint on."""
    stock = noted_stock(core, product)
    place = stock.first
    while place < stock.end:
        old = core.supplies[place]
        if old.run == run and old.trial != core.trial and old.checkpoint >= restart:
            charge(core, old, 0.0, 0.0)
            _remove(core, stock, place)
        else:
            place += 1


@compiled
def _remove(core: Core, stock: Stock, place: int) -> None:
    stock.end, stock.stale = stock.end - 1, True
    for later in range(place, stock.end):
        copy_row(core.supplies[later], core.supplies[later + 1])


@compiled
def energy(core: Core) -> float:
    """What the search minimises: the cost, the guide, and penalties for what breaks a rule."""
    for place in range(core.noted_product_count):
        if core.stocks[core.noted_products[place]].stale:
            price_stock(core, core.noted_products[place])
    totals = core.totals
    return totals.cost + totals.guide + totals.breach * core.unit_penalty + totals.faults * core.fault_penalty


@compiled
def worth_of_a_lead(core: Core) -> float:
    """What a trial may yet save for each minute that a line is ahead of the current plan. Lateness by the
    hour falls for certain, and backlog only if an order then comes in time."""
    before = core.totals_before
    return before.urgency * (_LEAD_SHARE + before.lateness / (before.cost + 1e-9))
