"""The row that holds all tables. Every compiled function starts from it."""

from dataclasses import dataclass, field

from lotwise.timing.core import plant, rows
from lotwise.timing.core.plant import INF


@dataclass
class Core:
    """In blocks: the plant; runs and state; the lot being placed; output; stock; checkpoints; the journal of
    a trial; the search."""

    periods: list[plant.Period] = field(default_factory=list)
    windows: list[plant.Window] = field(default_factory=list)
    setups: list[plant.Setup] = field(default_factory=list)
    entry_keys: list[int] = field(default_factory=list)
    entry_setups: list[int] = field(default_factory=list)
    """These two are a hash table of the changeover entries. An empty slot's key is `NONE`."""
    resources: list[plant.Resource] = field(default_factory=list)
    cells: list[plant.Cell] = field(default_factory=list)
    rates: list[plant.Rate] = field(default_factory=list)
    volumes: list[plant.Volume] = field(default_factory=list)
    products: list[plant.Product] = field(default_factory=list)
    demands: list[plant.Demand] = field(default_factory=list)
    moments: list[plant.Moment] = field(default_factory=list)
    late_orders: list[plant.LateOrder] = field(default_factory=list)
    announced: list[plant.Announced] = field(default_factory=list)
    uses: list[plant.Use] = field(default_factory=list)
    under_way: list[rows.Lot] = field(default_factory=list)
    under_way_count: int = 0
    lists: list[int] = field(default_factory=list)
    line_count: int = 0
    resource_count: int = 0
    product_count: int = 0
    period_count: int = 0
    timed_count: int = 0
    hall_count: int = 0
    entry_mask: int = 0
    continuous: bool = False
    frozen_until: float = 0.0
    storage: float = INF
    move_cost: float = 0.0

    runs: list[rows.QueuedRun] = field(default_factory=list)
    first_run: int = 0
    """The rows before it are the lines' empty runs and the pins."""
    run_room: int = 0
    halls: list[rows.Hall] = field(default_factory=list)
    standings: list[rows.Standing] = field(default_factory=list)
    openings: list[rows.Standing] = field(default_factory=list)
    equipment: list[rows.Equipment] = field(default_factory=list)
    levels: list[rows.Level] = field(default_factory=list)
    opening_levels: list[rows.Level] = field(default_factory=list)
    materials: list[rows.Material] = field(default_factory=list)
    progress: rows.Progress = field(default_factory=rows.Progress)

    lot: rows.Lot = field(default_factory=rows.Lot)
    draft: rows.Draft = field(default_factory=rows.Draft)
    visits: list[rows.Visit] = field(default_factory=list)
    bookings: list[rows.Booking] = field(default_factory=list)
    booking_count: int = 0
    booking_room: int = 0
    attempt: int = 0
    hindered: bool = False
    """Whether the last lot that found no place was held up by a pin or by a tank that is still full."""

    records: bool = False
    """Whether lots and cleanings are written out. Otherwise their supplies are kept up to date."""
    lots: list[rows.Lot] = field(default_factory=list)
    lot_count: int = 0
    lot_room: int = 0
    cleanings: list[rows.Cleaning] = field(default_factory=list)
    cleaning_count: int = 0
    cleaning_room: int = 0
    prep_order: list[int] = field(default_factory=list)
    overflowed: bool = False

    supplies: list[rows.Supply] = field(default_factory=list)
    stocks: list[rows.Stock] = field(default_factory=list)
    held: list[float] = field(default_factory=list)
    stored: list[float] = field(default_factory=list)
    totals: rows.Totals = field(default_factory=rows.Totals)

    checkpoints: list[rows.Checkpoint] = field(default_factory=list)
    checkpoint: int = 0
    slots: list[rows.Slot] = field(default_factory=list)
    saved_standings: list[rows.Standing] = field(default_factory=list)
    saved_levels: list[rows.Level] = field(default_factory=list)
    saved_numbers: list[float] = field(default_factory=list)

    trial: int = 0
    awaited: int = 0
    limit: float = INF
    """The energy past which a trial is given up."""
    totals_before: rows.Totals = field(default_factory=rows.Totals)
    runs_before: list[rows.QueuedRun] = field(default_factory=list)
    noted_runs: list[int] = field(default_factory=list)
    noted_run_count: int = 0
    supplies_before: list[rows.Supply] = field(default_factory=list)
    stocks_before: list[rows.Stock] = field(default_factory=list)
    noted_products: list[int] = field(default_factory=list)
    noted_product_count: int = 0
    changed_halls: list[int] = field(default_factory=list)
    changed_hall_count: int = 0

    blank_run: rows.QueuedRun = field(default_factory=rows.QueuedRun)
    added_effort: float = 0.0
    """What the trial adds to the weight of the changeovers on lines."""
    random: int = 1
    chain: list[rows.Link] = field(default_factory=list)
    chain_length: int = 0
    move_kinds: list[int] = field(default_factory=list)
    """Each kind of move, as often as it is to be drawn."""
    move_kind_count: int = 0
    tries: int = 0
    temperature: float = 0.0
    unit_penalty: float = 0.0
    fault_penalty: float = 0.0
    lot_guide: float = 0.0
    minute_guide: float = 0.0
    late_guide: float = 0.0
    loyalty: float = 0.0
    """What another tank must save before a run leaves the one that it had."""
    haste: float = 0.0
    patience: float = 0.0
    """About how far a trial's forecast may be over its limit, and it still be timed."""
    lot_minutes: float = 0.0
    """The usual time from one lot to the next on a line."""
    timed_plans: int = 0
    best_runs: list[rows.QueuedRun] = field(default_factory=list)
    best_count: int = 0
    best_score: float = INF
    best_is_current: bool = False
