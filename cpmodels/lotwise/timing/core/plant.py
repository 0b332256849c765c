"""The plant and its demand as rows that never change. `timing.tables` fills them.

A field that is described as a list holds a place in `Core.lists`, from which indexes follow until `NONE`.
Place 0 is the empty list. A pair of `first_` and `_end` fields is a range of another table.
"""

import math
from dataclasses import dataclass

from lotwise.domain.indexed import NONE

EPSILON = 1e-5
"""Minutes, or a size, that are rounding. The checker allows a hundred times as much."""
INF = math.inf
STARTUP, CHANGEOVER, PERIODIC = 1, 2, 3


@dataclass
class Period:
    start: float = 0.0
    end: float = 0.0
    overtime_cost: float = 0.0
    steady_draw: bool = False


@dataclass
class Window:
    """A stretch in which a resource can work. Only in a continuous plant does one cross a period's end."""

    start: float = 0.0
    end: float = 0.0
    period: int = 0


@dataclass
class Setup:
    """A startup or changeover. Row 0 is the one that is none."""

    kind: int = CHANGEOVER
    minutes: float = 0.0
    cost: float = 0.0
    forbidden: bool = False


@dataclass
class Resource:
    """A line, a tank, or a mixer that is washed."""

    is_line: bool = False
    hall: int = 0
    place_in_hall: int = 0
    first_window: int = 0
    windows_end: int = 0
    longest: float = INF
    """The longest stay that its clock and its windows allow."""
    table: int = NONE
    by_product: bool = False
    fallback: int = 0
    startup: int = 0
    started: bool = False
    has_cleaning: bool = False
    cleaning_minutes: float = 0.0
    cleaning_cost: float = 0.0
    clock_minutes: float = INF
    clock_lots: float = INF
    clean_hold: float = INF
    max_lots: float = INF
    by_period: bool = False
    """Whether a lot's period makes a difference to what comes before it."""
    partners: int = 0
    """The list of a line's tanks, or of a tank's lines."""
    work_needs: int = 0
    """The list of the equipment for a tank's preps or a line's fills."""
    changeover_needs: int = 0
    cleaning_needs: int = 0
    buffer: float = 0.0
    no_early_changeover: bool = False
    pauses: bool = False
    capacity: float = INF
    min_batch: float = 0.0
    outlets: int = 0
    holds_over: bool = False
    recipes: int = 0
    """The list of what a dedicated tank may hold."""
    mixers: int = 0
    """The list of the washed mixers that a tank's preps need."""


@dataclass
class Cell:
    """A line in a period."""

    factor: float = 1.0
    max_runs: float = INF
    overtime_start: float = INF
    working_minutes: float = 0.0
    regular_minutes: float = 0.0
    first_volume: int = 0
    """Where the period is sized only, the `Volume` of product 0."""


@dataclass
class Rate:
    """A product on a line, in sizes. The line cannot make it if the speed is 0."""

    speed: float = 0.0
    cost: float = 0.0
    min_run: float = 0.0
    low: float = 0.0
    high: float = 0.0


@dataclass
class Volume:
    """A product on a line in a period that is sized only. It cannot be made there if the pace is 0."""

    pace: float = 0.0
    least: float = 0.0
    low: float = 0.0
    high: float = 0.0
    setup_minutes: float = 0.0
    setup_cost: float = 0.0


@dataclass
class Product:
    """With its recipe's limits. Its needs are rows of `moments`."""

    recipe: int = 0
    first_of_recipe: int = 0
    unit: float = 1.0
    grain: float = 0.0
    """Lots are multiples of this size, unless it is 0."""
    whole: bool = False
    min_batch: float = 0.0
    max_batch: float = INF
    batch_step: float = 0.0
    prep: float = 0.0
    prep_pace: float = 0.0
    rest: float = 0.0
    max_wait: float = INF
    first_use: int = 0
    uses_end: int = 0
    lines: int = 0
    """The list of the lines that can make it."""
    line_count: int = 0
    initial_stock: float = 0.0
    backlog_cost: float = 0.0
    safety_cost: float = 0.0
    """This and the cost above are infinite where the rule is hard."""
    loses_sales: bool = False
    """Whether what is short is lost, at `backlog_cost`."""
    most_late: float = INF
    no_backlog_at_end: bool = False
    first_late: int = 0
    lates_end: int = 0
    first_need: int = 0
    needs_end: int = 0
    first_announced: int = 0
    announced_end: int = 0


@dataclass
class Demand:
    """A product in a period, in units."""

    units: float = 0.0
    holding: float = 0.0
    safety: float = 0.0
    cap: float = INF
    drawn: float = 0.0
    first_due: int = 0
    dues_end: int = 0
    at_end: float = 0.0
    """The units that have no due time inside the period."""


@dataclass
class Moment:
    """An amount at a minute: an order's units, or the running total of a material's receipts or of the sizes
    that a product needs."""

    minute: float = 0.0
    amount: float = 0.0


@dataclass
class LateOrder:
    due: float = 0.0
    covered: float = 0.0
    cost_per_minute: float = 0.0


@dataclass
class Announced:
    line: int = 0
    period: int = 0
    units: float = 0.0


@dataclass
class Use:
    """What a unit of size takes of a material."""

    material: int = 0
    at_prep: float = 0.0
    at_fill: float = 0.0
