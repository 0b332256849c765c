"""The messages of plant.proto."""

from lotwise.domain.model import (
    Amount,
    Count,
    Divisor,
    Flag,
    Id,
    Minutes,
    Model,
    Name,
    PerPeriod,
    PerProduct,
    PerResource,
    PositiveAmount,
    PositiveCount,
    PositiveMinutes,
    Rows,
    Share,
    SignedAmount,
    SignedMinutes,
)


class Span(Model):
    start: Minutes = 0.0
    end: Minutes = 0.0


class Material(Model):
    id: Id
    initial_stock: Amount = 0.0


class MaterialUse(Model):
    material: Id
    amount: Amount = 0.0


class Recipe(Model):
    id: Id
    min_lot_size: Amount = 0.0
    max_lot_size: PositiveAmount | None = None
    lot_step: Divisor | None = None
    prep_minutes: Minutes = 0.0
    max_wait_minutes: Minutes | None = None
    prep_speed: PositiveAmount | None = None
    rest_minutes: Minutes = 0.0
    uses: PerProduct[MaterialUse] = ()


class Product(Model):
    id: Id
    recipe: Name | None = None
    unit_size: PositiveAmount | None = None
    whole_units: Flag = False
    holding_cost: Amount = 0.0
    backlog_cost: Amount | None = None
    initial_stock: SignedAmount = 0.0
    safety_stock: Amount = 0.0
    safety_stock_cost: Amount | None = None
    shelf_life_periods: Count | None = None
    uses: PerProduct[MaterialUse] = ()
    lost_sale_cost: Amount | None = None
    min_on_time_share: Share = 0.0
    no_backlog_at_end: Flag = False


class Startup(Model):
    minutes: Minutes = 0.0
    cost: Amount = 0.0


class PeriodicCleaning(Model):
    max_run_minutes: PositiveMinutes | None = None
    minutes: Minutes = 0.0
    cost: Amount = 0.0
    max_lots: PositiveCount | None = None


class OpeningBatch(Model):
    recipe: Id
    size: Amount = 0.0
    prep_end: SignedMinutes = 0.0


class OpeningState(Model):
    free_from: Minutes = 0.0
    clock_minutes: SignedMinutes | None = None
    lots: Count = 0
    started: Flag = False
    batch: OpeningBatch | None = None


class Tank(Model):
    id: Id
    lines: Rows[Id] = ()
    capacity: PositiveAmount | None = None
    startup: Startup | None = None
    periodic_cleaning: PeriodicCleaning | None = None
    changeover_table: Name | None = None
    initial_product: Name | None = None
    downtimes: Rows[Span] = ()
    max_lots_per_period: Count | None = None
    clean_hold_minutes: Minutes | None = None
    opening: OpeningState | None = None
    outlets: PositiveCount | None = None
    holds_over: Flag = False
    recipes: Rows[Id] = ()
    min_lot_size: Amount = 0.0


class SpeedFactor(Model):
    period: Id
    factor: Divisor = 0.0


class Rate(Model):
    product: Id
    speed: Divisor | None = None
    unit_cost: Amount = 0.0
    min_run_size: Amount | None = None


class Line(Model):
    id: Id
    speed: Divisor | None = None
    rates: PerProduct[Rate] = ()
    buffer_size: Amount = 0.0
    max_runs_per_period: Count | None = None
    no_early_changeover: Flag = False
    startup: Startup | None = None
    periodic_cleaning: PeriodicCleaning | None = None
    changeover_table: Name | None = None
    initial_product: Name | None = None
    downtimes: Rows[Span] = ()
    max_lots_per_period: Count | None = None
    clean_hold_minutes: Minutes | None = None
    opening: OpeningState | None = None
    pauses: Flag = False
    speed_factors: PerPeriod[SpeedFactor] = ()


class Equipment(Model):
    id: Id
    count: PositiveCount | None = None
    prep_on: Rows[Id] = ()
    changeovers_on: Rows[Id] = ()
    cleanings_on: Rows[Id] = ()
    fills_on: Rows[Id] = ()
    changeover_table: Name | None = None
    initial_product: Name | None = None
    busy_until: PerResource[Minutes] = ()


class ChangeoverEntry(Model):
    from_id: Id
    to_id: Id
    minutes: Minutes = 0.0
    cost: Amount = 0.0
    forbidden: Flag = False


class ChangeoverFallback(Model):
    minutes: Minutes = 0.0
    cost: Amount = 0.0
    forbidden: Flag = False


class ChangeoverTable(Model):
    id: Id
    product_entries: Rows[ChangeoverEntry] = ()
    recipe_entries: Rows[ChangeoverEntry] = ()
    fallback: ChangeoverFallback | None = None


class Plant(Model):
    recipes: PerProduct[Recipe] = ()
    products: PerProduct[Product] = ()
    tanks: PerResource[Tank] = ()
    lines: PerResource[Line] = ()
    changeover_tables: PerResource[ChangeoverTable] = ()
    storage_capacity: Amount | None = None
    equipment: PerResource[Equipment] = ()
    materials: PerProduct[Material] = ()
