"""The records that `IndexedProblem` holds: one for each period, product, tank, line, pin and setup."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

Interval = tuple[float, float]

NONE = -1
"""An index that is absent."""
OPENING_BATCH = -2
"""The `batch` of a pin that draws its tank's opening batch."""
LEAST_QUANTITY = 0.01
"""The units that a lot has at least."""

_ROUNDING_MINUTES = 1e-6
_end = itemgetter(1)


class Setup(NamedTuple):
    """A startup, changeover or periodic cleaning, and whether its end resets the cleaning clock."""

    minutes: float
    cost: float
    resets: bool
    forbidden: bool = False


class IndexedRate(NamedTuple):
    """How a line makes a product: size per minute, cost per unit, and the least run as a size."""

    speed: float
    unit_cost: float
    min_run: float


class IndexedPin(NamedTuple):
    """A lot from `pins` or from the frozen zone."""

    name: str
    product: int
    period: int
    line: int
    tank: int
    size: float
    fill: float
    prep: float | None
    batch: int = NONE
    """Pins with one number, from 0 up, are all the lots of one tankful. `OPENING_BATCH` has no prep."""


class LateOrder(NamedTuple):
    """An order that has a `late_cost`."""

    due: float
    """Negative if it was due before the horizon."""
    covered: float
    """It is complete once the opening stock and the fills that have ended come to so many units."""
    cost_per_minute: float


class IndexedMaterial(NamedTuple):
    """A material, with the (minute, quantity) of its receipts, earliest first."""

    id: str
    initial_stock: float
    receipts: list[tuple[float, float]]


class OpeningBatch(NamedTuple):
    """What a tank holds at minute 0."""

    recipe: int
    size: float
    prep_end: float


class UnderWay(NamedTuple):
    """A lot that is being filled at minute 0."""

    product: int
    line: int
    units: float
    end: float


@dataclass(slots=True)
class IndexedPeriod:
    """A period, with its start and end in minutes."""

    index: int
    id: str
    start: float
    end: float
    overtime_minutes: float
    overtime_cost: float
    max_runs: int | None
    steady_draw: bool
    sized_only: bool


@dataclass(slots=True)
class IndexedProduct:
    """A product with its recipe's limits. Lots are in sizes; stock, demand and their costs are in units."""

    index: int
    id: str
    recipe: int
    recipe_id: str | None
    unit: float
    whole: bool
    min_lot: float
    max_lot: float
    step: float | None
    prep: float
    """The fixed minutes of its recipe's prep; `prep_minutes` gives the whole."""
    max_wait: float
    backlog_cost: float | None
    """None: it may not be late. 0 where its demand is lost instead."""
    safety_cost: float | None
    initial_stock: float
    shelf_life: int | None
    demand: list[float]
    """By period, orders included."""
    holding: list[float]
    safety: list[float]
    drawn: dict[int, float] = field(default_factory=dict)
    """By period with a steady draw: the units drawn evenly through it."""
    dues: dict[int, list[tuple[float, float]]] = field(default_factory=dict)
    """By timed period: the (minute, units) of its orders, earliest first. Overdue ones are due at 0."""
    prep_speed: float = math.inf
    rest: float = 0.0
    recipe_uses: list[tuple[int, float]] = field(default_factory=list)
    """The (material, amount) that a batch takes for each unit of size."""
    uses: list[tuple[int, float]] = field(default_factory=list)
    """The (material, amount) that a lot takes for each unit."""
    late_orders: list[LateOrder] = field(default_factory=list)
    """In the order in which they are served."""
    under_way: list[tuple[float, int, float]] = field(default_factory=list)
    """The (end minute, period, units) of its lots under way, earliest first. `demand` is not net of them."""
    write_offs: list[tuple[float, float]] = field(default_factory=list)
    """The (minute, units) of opening stock that expires unused. `initial_stock` is net of them."""
    lost_cost: float | None = None
    """Where it is given, a period's deepest shortfall is lost at this price, and does not stay due."""
    on_time_share: float = 0.0
    no_backlog_at_end: bool = False
    """Only a product with a `backlog_cost` of its own has it."""

    @property
    def loses_sales(self) -> bool:
        """Whether demand that is not there when due is lost."""
        return self.lost_cost is not None

    @property
    def short_cost(self) -> float | None:
        """The price of a unit of a period's deepest shortfall, late or lost. None: there may be none."""
        return self.backlog_cost if self.lost_cost is None else self.lost_cost

    @property
    def limits_lateness(self) -> bool:
        """Whether a rule limits what may be late or lost at its price."""
        return bool(self.on_time_share or self.no_backlog_at_end)

    @property
    def most_late(self) -> float:
        """The units of its demand that may be late or lost over the horizon, by its least share on time."""
        return (1 - self.on_time_share) * sum(self.demand) if self.on_time_share else math.inf

    def closing_stocks(self, gains: Iterable[float]) -> list[float]:
        """Stock less backlog after each period's gain, if demand is due only at the periods' ends."""
        floor = 0.0 if self.loses_sales else -math.inf
        stocks = itertools.accumulate(gains, lambda had, x: max(had + x, floor), initial=self.initial_stock)
        return list(stocks)[1:]

    def due_at_end(self, period: int) -> float:
        """The units of a period's demand that have no due time inside it."""
        return max(0.0, self.demand[period] - sum(units for _, units in self.dues.get(period, ())))

    @property
    def written_off(self) -> float:
        """The units of opening stock that expire unused."""
        return sum((units for _, units in self.write_offs), 0.0)

    @property
    def has_prep(self) -> bool:
        """Whether a tank can prepare it."""
        return self.prep > 0 or self.prep_speed < math.inf

    def prep_minutes(self, size: float) -> float:
        """How long a batch of this size takes to prepare."""
        return self.prep + size / self.prep_speed if self.prep_speed < math.inf else self.prep

    def stock_caps(self) -> list[float]:
        """The most stock that shelf life allows at each period's end. Lots under way are always let in."""
        caps = [math.inf] * len(self.demand)
        if self.shelf_life is not None:
            due = list(itertools.accumulate(self.demand))
            lost = 0.0
            for period in range(len(due) - self.shelf_life):
                wanted = due[period + self.shelf_life] - due[period] + self.safety[period]
                given = self.initial_stock + sum(units for _, at, units in self.under_way if at <= period)
                if self.loses_sales:
                    lost = max(lost, due[period] - given, self._lacks_when_due(period, due[period]))
                caps[period] = max(wanted, given + lost - due[period])
        return caps

    def _lacks_when_due(self, period: int, due_by_end: float) -> float:
        """The most by which the opening stock and lots under way fall behind at the period's due times."""
        lacks, most = due_by_end - self.demand[period] - self.initial_stock, 0.0
        for minute, units in self.dues.get(period, ()):
            lacks += units
            ended = sum(made for end, _, made in self.under_way if end <= minute + _ROUNDING_MINUTES)
            most = max(most, lacks - ended)
        return most


@dataclass(slots=True)
class IndexedResource:
    """A tank or a line. Lines come first among the resources, so a line has one index in both lists."""

    index: int
    id: str
    is_line: bool
    startup: Setup | None
    cleaning: Setup | None
    clock_minutes: float
    clock_lots: float
    clean_hold: float
    max_lots: float
    table: str | None
    initial_product: int
    opening_clock: float | None
    opening_lots: int
    started: bool
    downtimes: list[Interval]
    """Sorted and disjoint; with closures, time outside shifts, before `free_from` and under way."""
    prep_equipment: list[int] = field(default_factory=list)
    changeover_equipment: list[int] = field(default_factory=list)
    cleaning_equipment: list[int] = field(default_factory=list)
    partners: list[int] = field(default_factory=list)
    """The tanks that feed this line, or the lines that this tank feeds."""
    capacity: float = math.inf
    min_lot: float = 0.0
    """The least batch that this tank prepares."""
    buffer: float = 0.0
    max_runs: float = math.inf
    no_early_changeover: bool = False
    rates: dict[int, IndexedRate] = field(default_factory=dict)
    """The products to which this line gives a speed."""
    outlets: int = 0
    """How many lots can draw from this tank at once. 0: each batch is a single lot."""
    holds_over: bool = False
    recipes: frozenset[int] | None = None
    """The only recipes that this tank may hold. None: any."""
    opening_batch: OpeningBatch | None = None
    pauses: bool = False
    factors: dict[int, float] = field(default_factory=dict)
    """By period: what this line's speeds are multiplied by."""
    fill_equipment: list[int] = field(default_factory=list)
    under_way: list[Interval] = field(default_factory=list)
    """When this line is filling its lot under way. `downtimes` holds these stretches too."""

    def may_hold(self, product: IndexedProduct) -> bool:
        """Whether this tank can prepare the product's recipe."""
        return product.has_prep and (self.recipes is None or product.recipe in self.recipes)

    def speed(self, product: int, period: int) -> float:
        """The size that this line fills in a minute, for a lot of that period."""
        return self.rates[product].speed * self.factors.get(period, 1.0)

    def after_working(self, start: float, minutes: float) -> float:
        """The first moment by which it has worked so many minutes since `start`."""
        if minutes <= 0:
            return start
        first = bisect.bisect_right(self.downtimes, start, key=_end)
        for index in range(first, len(self.downtimes)):
            down_start, down_end = self.downtimes[index]
            if down_start > start:
                if down_start - start >= minutes - _ROUNDING_MINUTES:
                    break
                minutes -= down_start - start
            start = down_end
        return start + minutes

    def fill_end(self, product: int, period: int, size: float, start: float) -> float:
        """When a fill on this line ends, with its pauses if the line has them."""
        minutes = size / self.speed(product, period)
        return self.after_working(start, minutes) if self.pauses else start + minutes

    def leaves_tank(self, product: int, period: int, size: float, start: float) -> float:
        """When what is left of a lot fits this line's buffer, so that it no longer needs its tank."""
        return self.fill_end(product, period, max(0.0, size - self.buffer), start)

    def starts_up(self, period: int) -> bool:
        """Whether its first lot in that period needs a startup."""
        return self.startup is not None and not (self.started and period == 0)

    def windows(self, start: float, end: float) -> list[Interval]:
        """The stretches between `start` and `end` in which it can work."""
        found = []
        first = bisect.bisect_right(self.downtimes, start, key=_end)
        for index in range(first, len(self.downtimes)):
            down_start, down_end = self.downtimes[index]
            if down_start >= end:
                break
            if down_start > start:
                found.append((start, down_start))
            start = down_end
        return [*found, (start, end)] if start < end else found

    def working_minutes(self, start: float, end: float) -> float:
        """The minutes between `start` and `end` in which it can work."""
        return sum(b - a for a, b in self.windows(start, end))

    def drain_minutes(self, product: int, size: float) -> float:
        """How long a lot holds its tank after its fill starts on this line, without pauses or factors."""
        return max(0.0, size - self.buffer) / self.rates[product].speed

    def run_cap(self, period: IndexedPeriod) -> float:
        """The most runs on this line in the period."""
        return self.max_runs if period.max_runs is None else period.max_runs

    def overtime_start(self, period: IndexedPeriod) -> float:
        """The minute from which this line's work in the period is overtime."""
        left = period.overtime_minutes
        if not left:
            return period.end
        for start, end in reversed(self.windows(period.start, period.end)):
            if end - start >= left:
                return end - left
            left -= end - start
        return period.start


class IndexedEquipment(NamedTuple):
    """Equipment that serves `units` activities at once."""

    id: str
    units: int
    washing: IndexedResource | None = None
    """Where it changes over between preps: its table, first product and downtimes, as those of a tank.

    Its index lies beyond `IndexedProblem.resources`, which does not hold it.
    """
    taken: tuple[Interval, ...] = ()
    """When work that began before minute 0 takes one unit of it. At most `units` of these overlap."""
