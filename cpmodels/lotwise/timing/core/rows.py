"""The rows that change while runs are timed."""

from dataclasses import dataclass

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import INF

NEVER = 2**30


@dataclass
class QueuedRun:
    """A size of one product for a line to make next, in as many lots as it takes, and how to go about it.

    Each line's runs are a linked list behind an empty run, whose index is the line's. Pins are runs too, in
    one list for each hall. A spare row has no product.
    """

    product: int = NONE
    line: int = 0
    size: float = 0.0
    previous: int = NONE
    next: int = NONE
    period: int = 0
    """It waits for this period."""
    last_period: int = NEVER
    """What is not made by the end of this period stays unmade."""
    trims: bool = True
    """Whether a lot shrinks to what fits before a stop, or waits until all of it fits."""
    even: bool = False
    """Whether its lots are of one size, or full ones first."""
    early: bool = True
    """Whether the line may be cleaned for it in an earlier period."""
    late: bool = False
    """Whether preps and cleanings come just in time, as they always do under a clock."""
    cleans_line: bool = False
    cleans_tank: bool = False
    bias: float = 0.0
    """Minutes by which its line's turn to take a tank is put off."""
    haste: float = 1.0
    """What a minute of waiting weighs against the cost of washing another tank."""
    tank: int = NONE
    second_tank: int = NONE
    """These two are preferred for its lots, by turns."""
    firm: bool = False
    """Whether it takes those tanks whenever it can."""
    minds_clocks: bool = False
    """Whether a tank whose clock is about to run out costs it that cleaning, unless a changeover is due."""
    batch: int = NONE
    mate: int = NONE
    """Runs of one `batch` are a lot each, of one tankful, and form a ring through `mate`."""
    fill_from: float = 0.0
    prep_from: float = 0.0
    line_cleaned_from: float = 0.0
    tank_cleaned_from: float = 0.0
    """These four hold its first lot back, so that a plan from elsewhere can be timed just as it was."""
    pinned: bool = False
    """Its fill starts at `fill_from` or not at all."""
    tank_pinned: bool = False
    prep_pinned: bool = False
    kept: bool = False
    """It is one lot of just this size, from a schedule that is being edited. See `keeping`."""

    start: float = 0.0
    """This and the next five say how it was last timed."""
    end: float = 0.0
    unmade: float = 0.0
    last_size: float = 0.0
    faulty: bool = False
    checkpoint: int = 0
    noted: int = 0
    """The trial in which it was last copied to the journal."""
    awaited: bool = False
    """Whether this trial has changed it, or what follows it, and has not timed it yet."""
    changed: bool = False


@dataclass
class Standing:
    """Where a resource stands after its latest lot. What makes no difference there keeps its default, so
    that two ways to the same state compare equal."""

    free: float = 0.0
    window: int = 0
    product: int = NONE
    period: int = NONE
    reset_at: float = INF
    lots_since_reset: int = 0
    lots_in_period: int = 0
    runs_in_period: int = 0
    run: int = NONE
    """A line's next run."""
    left: float = 0.0
    """What a line has yet to make of that run, or what is yet to be drawn from a tank."""
    lots: int = 0
    """How many lots that run, or that tankful, has had."""
    owed: float = 0.0
    """What a line's latest lots lack of a least run, or what pins have yet to draw of an opening batch."""
    owing: int = NONE
    blocked: bool = False
    batch: int = NONE
    prep: float = 0.0
    prep_end: float = 0.0
    outlet_free: float = 0.0


@dataclass
class Progress:
    """Where a hall stands."""

    pin: int = NONE
    faults: int = 0


@dataclass
class Hall:
    """Lines and all that they share. One hall's lots never hold up another's."""

    lines: int = 0
    resources: int = 0
    equipment: int = 0
    materials: int = 0
    """These four are lists."""
    first_pin: int = NONE
    first_checkpoint: int = 0
    checkpoint_count: int = 1
    """Each has two slots, and one more slot follows them for looking ahead."""
    first_slot: int = 0
    restart: int = NEVER
    reached: int = 0
    awaited: int = 0
    faults: int = 0
    faults_before: int = 0


@dataclass
class Checkpoint:
    """A hall's state before the first turn at or after `minute`."""

    minute: float = 0.0
    side: int = 0
    """Which of its two slots is the current plan's. A trial writes to the other."""


@dataclass
class Slot:
    """Room for one state of a hall."""

    standings: int = 0
    levels: int = 0
    numbers: int = 0
    pin: int = NONE
    faults: int = 0


@dataclass
class Equipment:
    """Its levels are a range of `levels`, within its `room`."""

    units: int = 1
    first_level: int = 0
    levels_end: int = 0
    room: int = 0
    first_taken: int = 0
    taken_end: int = 0
    """Its levels at minute 0, in `opening_levels`."""


@dataclass
class Level:
    """How many units of some equipment are taken from this minute until the next level's."""

    minute: float = 0.0
    taken: int = 0


@dataclass
class Booking:
    needs: int = 0
    start: float = 0.0
    end: float = 0.0


@dataclass
class Material:
    """Its receipts are rows of `moments`, the first of which is the opening stock."""

    first_receipt: int = 0
    receipts_end: int = 0
    taken: float = 0.0


@dataclass
class Visit:
    """The cleanings of one resource ahead of the lot that is being placed."""

    setup: int = 0
    setup_resets: bool = False
    setup_start: float = 0.0
    cleans: bool = False
    cleaning_start: float = 0.0
    first_from: float = 0.0
    last_from: float = 0.0
    ready: float = 0.0
    reset_at: float = 0.0
    tried: int = 0
    tried_for_pin: int = 0
    """The last attempts in which this tank was tried. Pins are tried out in the middle of a lot's attempt."""
    lead: float = 0.0
    """How much sooner than in the current plan a line's latest run has started in this trial."""


@dataclass
class Lot:
    """A lot or a volume that has been timed."""

    product: int = 0
    period: int = 0
    line: int = 0
    tank: int = NONE
    size: float = 0.0
    prep: float = 0.0
    fill: float = 0.0
    end: float = 0.0
    batch: int = NONE
    prepares: bool = False
    """Whether it is the first of a tankful that has a prep."""
    tank_period: int = 0
    run: int = NONE


@dataclass
class Draft:
    """The rest of what is known of the lot that is being placed."""

    wanted: float = 0.0
    least: float = 0.0
    """The size to which it may shrink; infinite if it may not."""
    others: float = 0.0
    """The size of the other lots of its tankful."""
    until: float = INF
    is_held: bool = True
    """Whether the run's wishes for its cleanings count."""
    speed: float = 0.0
    window: int = 0
    leaves: float = 0.0
    prep_end: float = 0.0
    tank_ready: float = 0.0
    cost: float = 0.0
    minutes: float = 0.0
    """Of its cleanings."""


@dataclass
class Cleaning:
    """A startup, changeover or periodic cleaning ahead of a row of `lots`."""

    lot: int = 0
    resource: int = 0
    kind: int = 0
    start: float = 0.0
    minutes: float = 0.0


@dataclass
class Supply:
    """A lot as its product's stock sees it. What a run leaves unmade is one that never ends."""

    period: int = 0
    end: float = 0.0
    start: float = 0.0
    units: float = 0.0
    line: int = 0
    run: int = NONE
    checkpoint: int = 0
    trial: int = 0
    cost: float = 0.0
    guide: float = 0.0


@dataclass
class Stock:
    """A product's supplies, by period and end, and what its stock costs with them."""

    first: int = 0
    end: int = 0
    room: int = 0
    cost: float = 0.0
    lateness: float = 0.0
    """The part of the cost that is paid by the hour."""
    late_units: float = 0.0
    """Late or lost. Only under a least share on time are they all counted."""
    breach: float = 0.0
    late_minutes: float = 0.0
    guide: float = 0.0
    urgency: float = 0.0
    """About what it would save if all its lots ended a minute sooner."""
    noted: int = 0
    stale: bool = False


@dataclass
class Totals:
    """Of a whole plan. `guide` is what the search weighs beside the cost: time, lots and near misses."""

    cost: float = 0.0
    breach: float = 0.0
    guide: float = 0.0
    urgency: float = 0.0
    lateness: float = 0.0
    late_minutes: float = 0.0
    faults: int = 0
    spare_run: int = NONE
    run_count: int = 0


@dataclass
class Link:
    """One of a product's runs, in the order in which they end."""

    run: int = NONE
    end: float = 0.0
