"""The messages of demand.proto."""

from typing import Self

from pydantic import model_validator

from lotwise.domain.errors import Faults
from lotwise.domain.model import (
    Amount,
    Count,
    Flag,
    Id,
    Minutes,
    Model,
    Name,
    PerLot,
    PerPeriod,
    PerResource,
    PositiveCount,
    Rows,
    SignedMinutes,
    Text,
)
from lotwise.domain.plant import Plant
from lotwise.domain.schedule import Schedule
from lotwise.domain.validation import find_faults


class Period(Model):
    id: Id
    minutes: Minutes = 0.0
    end: Name | None = None
    overtime_minutes: Minutes = 0.0
    overtime_cost: Amount = 0.0
    max_runs: Count | None = None
    steady_draw: Flag = False
    sized_only: Flag = False
    full_minutes: Minutes = 0.0


class Demand(Model):
    product: Id
    period: Id
    quantity: Amount = 0.0


class Order(Model):
    id: Id
    product: Id
    quantity: Amount = 0.0
    due: Name | None = None
    due_minute: SignedMinutes | None = None
    late_cost: Amount = 0.0
    customer: Text = ""
    priority: PositiveCount | None = None


class Receipt(Model):
    material: Id
    quantity: Amount = 0.0
    at: Name | None = None
    minute: SignedMinutes | None = None


class Expiry(Model):
    product: Id
    quantity: Amount = 0.0
    at: Name | None = None
    minute: SignedMinutes | None = None


class LotUnderWay(Model):
    product: Id
    line: Id
    quantity: Amount = 0.0
    end: Minutes = 0.0
    id: Name = ""


class Shift(Model):
    days: Rows[Id] = ()
    start: Id
    end: Id
    resources: Rows[Id] = ()


class Closure(Model):
    name: Text = ""
    start: Id
    end: Name | None = None
    resources: Rows[Id] = ()


class Calendar(Model):
    start: Id
    time_zone: Id
    shifts: PerResource[Shift] = ()
    closures: Rows[Closure] = ()


class StockRule(Model):
    product: Id
    period: Id
    holding_cost: Amount | None = None
    safety_stock: Amount | None = None


class Pin(Model):
    id: Name | None = None
    product: Id
    line: Id
    tank: Name | None = None
    quantity: Amount = 0.0
    fill_start: Minutes = 0.0
    prep_start: Minutes | None = None
    batch: Name | None = None


class Replan(Model):
    earlier: Schedule | None = None
    frozen_until: Minutes = 0.0
    move_cost: Amount = 0.0


class ImportAnswer(Model):
    about: Id
    export: Name = ""
    value: Text = ""
    product: Name = ""
    answer: Id


class Problem(Model):
    name: Text = ""
    plant: Plant
    periods: PerPeriod[Period] = ()
    demands: Rows[Demand] = ()
    orders: PerLot[Order] = ()
    calendar: Calendar | None = None
    stock_rules: Rows[StockRule] = ()
    pins: PerLot[Pin] = ()
    replan: Replan | None = None
    continuous: Flag = False
    receipts: PerLot[Receipt] = ()
    expiries: PerLot[Expiry] = ()
    under_way: PerResource[LotUnderWay] = ()
    import_mapping: PerLot[ImportAnswer] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        faults = Faults()
        self._find_faults(faults)
        faults.raise_any()
        return self

    def _find_faults(self, faults: Faults) -> None:
        find_faults(self, faults)
