"""The messages of schedule.proto. An enum member's value is its name there.

A schedule only has to be well formed. Whether its ids exist and its times make sense is for the checker.
"""

from enum import StrEnum

from lotwise.domain.model import (
    Count,
    Flag,
    Message,
    Model,
    Name,
    Number,
    PerLot,
    PerProductAndPeriod,
    Rows,
    SignedAmount,
    SignedMinutes,
)


class ScheduleStatus(StrEnum):
    """What a solve found and proved."""

    UNSPECIFIED = "SCHEDULE_STATUS_UNSPECIFIED"
    OPTIMAL = "SCHEDULE_STATUS_OPTIMAL"
    FEASIBLE = "SCHEDULE_STATUS_FEASIBLE"
    INFEASIBLE = "SCHEDULE_STATUS_INFEASIBLE"
    NOT_FOUND = "SCHEDULE_STATUS_NOT_FOUND"


class CleaningKind(StrEnum):
    """Why a tank or line is cleaned."""

    UNSPECIFIED = "CLEANING_KIND_UNSPECIFIED"
    STARTUP = "CLEANING_KIND_STARTUP"
    CHANGEOVER = "CLEANING_KIND_CHANGEOVER"
    PERIODIC = "CLEANING_KIND_PERIODIC"


class ShortfallCause(StrEnum):
    """Why units are late."""

    UNSPECIFIED = "SHORTFALL_CAUSE_UNSPECIFIED"
    NO_LINE = "SHORTFALL_CAUSE_NO_LINE"
    LOT_FITS_NO_SHIFT = "SHORTFALL_CAUSE_LOT_FITS_NO_SHIFT"
    LINE_FULL = "SHORTFALL_CAUSE_LINE_FULL"
    TANK_FULL = "SHORTFALL_CAUSE_TANK_FULL"
    STORAGE_FULL = "SHORTFALL_CAUSE_STORAGE_FULL"
    CHEAPER_LATE = "SHORTFALL_CAUSE_CHEAPER_LATE"
    SEARCH_TIME = "SHORTFALL_CAUSE_SEARCH_TIME"
    OTHER_RULE = "SHORTFALL_CAUSE_OTHER_RULE"
    NO_MATERIAL = "SHORTFALL_CAUSE_NO_MATERIAL"


class Stage(StrEnum):
    """A stage of the plant, such as the one that limits output. It is not a stage of the search."""

    UNSPECIFIED = "STAGE_UNSPECIFIED"
    TANKS = "STAGE_TANKS"
    LINES = "STAGE_LINES"


class TimedSpan(Model):
    start: SignedMinutes = 0.0
    end: SignedMinutes = 0.0
    start_time: Name = ""
    end_time: Name = ""


class Lot(Model):
    product: Name = ""
    period: Name = ""
    line: Name = ""
    tank: Name = ""
    quantity: SignedAmount = 0.0
    prep: TimedSpan | None = None
    fill: TimedSpan = TimedSpan.model_construct()
    id: Name = ""
    batch: Name = ""


class Cleaning(Model):
    resource: Name = ""
    kind: CleaningKind = CleaningKind.UNSPECIFIED
    span: TimedSpan = TimedSpan.model_construct()


class Volume(Model):
    product: Name = ""
    period: Name = ""
    line: Name = ""
    quantity: SignedAmount = 0.0


class Cost(Model):
    total: Number = 0.0
    holding: Number = 0.0
    backlog: Number = 0.0
    changeover: Number = 0.0
    cleaning: Number = 0.0
    production: Number = 0.0
    overtime: Number = 0.0
    safety_stock: Number = 0.0
    moves: Number = 0.0
    lateness: Number = 0.0
    lost_sales: Number = 0.0


class StockLevel(Model):
    product: Name = ""
    period: Name = ""
    made: Number = 0.0
    demand: Number = 0.0
    stock: Number = 0.0
    lost: Number = 0.0
    late: Number | None = None


class Shortfall(Model):
    product: Name = ""
    period: Name = ""
    quantity: Number = 0.0
    cause: ShortfallCause = ShortfallCause.UNSPECIFIED
    message: Message = ""
    resources: Rows[Name] = ()


class Allocation(Model):
    lot: Name = ""
    period: Name = ""
    quantity: Number = 0.0


class Delivery(Model):
    order: Name = ""
    from_stock: Number = 0.0
    allocations: Rows[Allocation] = ()
    unserved: Number = 0.0
    ready_minute: Number | None = None
    late_minutes: Number = 0.0
    lost: Flag = False


class Usage(Model):
    resource: Name = ""
    period: Name = ""
    filling: Number = 0.0
    prep: Number = 0.0
    changeover: Number = 0.0
    cleaning: Number = 0.0
    waiting: Number = 0.0
    idle: Number = 0.0
    downtime: Number = 0.0


class ConflictItem(Model):
    path: Message = ""
    message: Message = ""


class Conflict(Model):
    message: Message = ""
    items: Rows[ConflictItem] = ()


class StageReport(Model):
    name: Name = ""
    seconds: Number = 0.0
    improvements: Count = 0


class SearchReport(Model):
    seconds: Number = 0.0
    first_plan_seconds: Number | None = None
    stages: Rows[StageReport] = ()
    faults: Rows[Name] = ()
    recent_gain: Number | None = None


class WriteOff(Model):
    product: Name = ""
    quantity: Number = 0.0
    minute: Number = 0.0


class Schedule(Model):
    status: ScheduleStatus = ScheduleStatus.UNSPECIFIED
    lots: PerLot[Lot] = ()
    cleanings: Rows[Cleaning] = ()
    cost: Cost | None = None
    lower_bound: Number = 0.0
    volumes: Rows[Volume] = ()
    stock: PerProductAndPeriod[StockLevel] = ()
    shortfalls: PerProductAndPeriod[Shortfall] = ()
    deliveries: PerLot[Delivery] = ()
    usage: PerProductAndPeriod[Usage] = ()
    bottleneck: Stage = Stage.UNSPECIFIED
    conflict: Conflict | None = None
    search: SearchReport | None = None
    write_offs: PerLot[WriteOff] = ()
    problem_digest: Name = ""
    last_id: Count = 0
