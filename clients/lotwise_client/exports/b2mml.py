"""A plan as an ISA-95 OperationsSchedule in B2MML 0701, for an MES.

The Business To Manufacturing Markup Language (B2MML) is used courtesy of MESA International.
The schema fixes the order of the elements.
"""

from __future__ import annotations

import logging
import re
from collections import defaultdict
from datetime import UTC, datetime
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from lotwise.domain.schedule import Lot, Volume
from lotwise.reasons.wording import count
from lotwise_client.report.activities import Activity, Task, equipment_for, mixers_of, working_minutes
from lotwise_client.report.batches import Batch, pauses_of, recipe_of, size_of
from lotwise_client.report.checked import CheckedPlan
from lotwise_client.report.clock import Clock
from lotwise_client.report.orders import write_off_rows

_log = logging.getLogger(__name__)

_NAMESPACE = "http://www.mesa.org/xml/B2MML"
_CREDIT = "The Business To Manufacturing Markup Language (B2MML) is used courtesy of MESA International."
# A Monday that nobody will take for the date of a real plan.
_STAND_IN = Clock(datetime(2001, 1, 1, tzinfo=UTC))
_UNDATED = f"The problem has no calendar, so times count from a stand-in start, {_STAND_IN.stamp(0)}."
# XML has no spelling for most of these, and an identifier turns the others into spaces.
_UNSPELLABLE = re.compile("[\x00-\x1f\ufffe\uffff]")


def b2mml_bytes(plan: CheckedPlan) -> bytes:
    if plan.clock is None:
        _log.warning("%s Give the real one with --start.", _UNDATED)
    root = _Document(plan).root
    ElementTree.indent(root)
    body = ElementTree.tostring(root, encoding="unicode")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- {_CREDIT} -->\n{body}\n'.encode()


class _Document:
    """One request for each lot, shared batch, cleaning and volume, earliest first."""

    def __init__(self, plan: CheckedPlan) -> None:
        self._plan, self._indexed = plan, plan.indexed
        self._clock = plan.clock or _STAND_IN
        self._state = "Released" if plan.valid else "Held"
        self._resources = {each.id: each for each in (*plan.indexed.resources, *mixers_of(plan.indexed))}
        self.root = Element("OperationsSchedule", xmlns=_NAMESPACE)
        self._add_heading()
        for number, work in enumerate(self._timed_work(), 1):
            resource, activity = work[0]
            if activity.lot:
                self._add_lot(activity.lot, work)
            elif activity.batch:
                self._add_batch(activity.batch, resource, activity)
            else:
                self._add_cleaning(f"cleaning-{number}", resource, activity)
        for number, volume in enumerate(plan.schedule.volumes, 1):
            self._add_volume(f"volume-{number}", volume)
        if self.root.find("OperationsRequest") is None:
            # The schema wants at least one request, with a segment.
            request = self._request("nothing", ["The plan makes nothing."], 0, plan.horizon, "Other")
            self._segment(request, "nothing-idle", "Idle", "Idle", 0, plan.horizon, plan.horizon)

    def _add_heading(self) -> None:
        plan, root = self._plan, self.root
        _add(root, "ID", f"{plan.name} {self._clock.stamp(0)}")
        _add(root, "Description", f"{plan.verdict}.")
        if plan.clock is None:
            _add(root, "Description", _UNDATED)
        for product, units, expires in write_off_rows(plan):
            _add(
                root, "Description", f"Written off: {count(units, 'unit')} of {product}, expiring {expires}."
            )
        _add(root, "Description", _CREDIT)
        _add(root, "StartTime", self._clock.stamp(0))
        _add(root, "EndTime", self._clock.stamp(plan.horizon))
        _add(root, "OperationsType", "Production")
        _add(root, "ScheduleState", self._state)

    def _timed_work(self) -> list[list[tuple[str, Activity]]]:
        """A lot's prep and fill together, and all other work by itself, with their resources."""
        found = [
            (id_, activity)
            for id_, each in self._plan.activities.items()
            for activity in each
            if activity.task not in (Task.FEED, Task.MIX, Task.OPENING)
        ]
        requests: dict[str | int, list[tuple[str, Activity]]] = {}
        for place, (id_, activity) in enumerate(sorted(found, key=lambda pair: pair[1].start)):
            requests.setdefault(activity.lot.id if activity.lot else place, []).append((id_, activity))
        return list(requests.values())

    def _add_lot(self, lot: Lot, work: list[tuple[str, Activity]]) -> None:
        plan, id_ = self._plan, f"lot-{lot.id}"
        notes = [f"Lot {lot.id} of {lot.product}", *plan.faults_by_lot.get(lot.id, [])]
        end = max(activity.end for _, activity in work)
        running = work[0][1].task is Task.UNDER_WAY
        request = self._request(id_, notes, work[0][1].start, end, state="Running" if running else "")
        size, orders = size_of(self._indexed, lot.product, lot.quantity), plan.orders_by_lot.get(lot.id, [])
        for resource, activity in work:
            task, batch = Task.FILL if running else activity.task, activity.batch
            times = activity.start, activity.end, working_minutes(self._indexed, activity)
            segment = self._segment(request, f"{id_}-{task.lower()}", task, lot.product, *times)
            pauses = pauses_of(self._indexed, lot) if activity.task is Task.FILL else []
            _parameter(segment, "Period", [activity.period])
            _parameter(segment, "Orders", orders)
            _parameter(segment, "Batch", [batch.name] if batch and batch.name else [])
            _parameter(segment, "Pauses", ["/".join(map(self._clock.stamp, pause)) for pause in pauses])
            self._equipment(segment, resource, task)
            if lot.tank:
                recipe = recipe_of(self._indexed, lot.product) or lot.product
                prepared = f"batch-{batch.name}" if batch and not batch.only_lot else f"{lot.id}-prep"
                _material(
                    segment, "Produced" if task is Task.PREP else "Consumed", recipe, prepared, size, "size"
                )
            if task is Task.PREP:
                self._uses(segment, lot.product, size, 0.0)
                continue
            _material(segment, "Produced", lot.product, lot.id, lot.quantity, "units")
            if not running:
                self._uses(segment, lot.product, 0.0 if lot.tank else size, lot.quantity)

    def _add_batch(self, batch: Batch, tank: str, prep: Activity) -> None:
        """The prep of several lots, whose fills each consume a part of it."""
        id_, recipe = f"batch-{batch.name}", batch.recipe or batch.lots[0].product
        request = self._request(id_, [f"Batch {batch.name} of {recipe}"], prep.start, prep.end)
        times = prep.start, prep.end, prep.end - prep.start
        segment = self._segment(request, f"{id_}-prep", Task.PREP, recipe, *times)
        _parameter(segment, "Period", [prep.period])
        _parameter(segment, "Batch", [batch.name])
        _parameter(segment, "Lots", [lot.id for lot in batch.lots])
        self._equipment(segment, tank, Task.PREP)
        _material(segment, "Produced", recipe, id_, batch.size, "size")
        self._uses(segment, batch.lots[0].product, batch.size, 0.0)

    def _add_cleaning(self, id_: str, resource: str, activity: Activity) -> None:
        task, start, end, *_ = activity
        request = self._request(id_, [f"{task} of {resource}"], start, end)
        segment = self._segment(request, f"{id_}-{task.name.lower()}", task, task, start, end, end - start)
        _parameter(segment, "Period", [activity.period])
        for name, product in (("ProductBefore", activity.before), ("ProductAfter", activity.after)):
            _parameter(segment, name, [product] if product else [])
        self._equipment(segment, resource, task)

    def _add_volume(self, id_: str, volume: Volume) -> None:
        period = self._indexed.periods[self._indexed.period_index[volume.period]]
        what = f"{volume.product} in {period.id}, which is sized only"
        request = self._request(id_, [what], period.start, period.end, state="Forecast")
        segment = self._segment(request, f"{id_}-fill", Task.FILL, volume.product, period.start, period.end)
        _parameter(segment, "Period", [period.id])
        self._equipment(segment, volume.line, Task.FILL)
        _material(segment, "Produced", volume.product, "", volume.quantity, "units")
        self._uses(
            segment, volume.product, size_of(self._indexed, volume.product, volume.quantity), volume.quantity
        )

    def _request(
        self, id_: str, notes: list[str], start: float, end: float, kind: str = "Production", state: str = ""
    ) -> Element:
        request = _add(self.root, "OperationsRequest")
        _add(request, "ID", id_)
        for note in notes:
            _add(request, "Description", note)
        _add(request, "StartTime", self._clock.stamp(start))
        _add(request, "EndTime", self._clock.stamp(end))
        _add(request, "OperationsType", kind)
        _add(request, "RequestState", state or self._state)
        return request

    def _segment(
        self,
        request: Element,
        id_: str,
        task: str,
        of: str,
        start: float,
        end: float,
        minutes: float | None = None,
    ) -> Element:
        segment = _add(request, "SegmentRequirement")
        _add(segment, "ID", id_)
        _add(segment, "EarliestStartTime", self._clock.stamp(start))
        _add(segment, "LatestEndTime", self._clock.stamp(end))
        _add(segment, "ProcessSegmentID", task)
        if minutes is not None:
            _add(segment, "Duration", f"PT{_decimal(max(0.0, minutes) * 60, 3)}S")
        _add(segment, "OperationsDefinitionID", of)
        _add(segment, "OperationsSegmentID", task)
        return segment

    def _uses(self, segment: Element, product_id: str, size: float, units: float) -> None:
        """The materials for so much of the product's recipe, and for so many units of it."""
        product = self._indexed.products[self._indexed.product_index[product_id]]
        amounts: dict[int, float] = defaultdict(float)
        for uses, made in ((product.recipe_uses, size), (product.uses, units)):
            for material, amount in uses if made else ():
                amounts[material] += amount * made
        for material, amount in amounts.items():
            id_ = self._indexed.materials[material].id
            _material(segment, "Consumed", id_, "", amount, "amount", f"material-{material + 1}")

    def _equipment(self, segment: Element, resource: str, task: Task) -> None:
        is_line, shared = self._resources[resource].is_line, equipment_for(self._resources[resource], task)
        _parameter(segment, "SharedEquipment", [self._indexed.equipment[index].id for index in shared])
        requirement = _add(segment, "EquipmentRequirement")
        _add(requirement, "ID", f"{segment.findtext('ID')}-equipment")
        _add(requirement, "EquipmentID", resource)
        _add(requirement, "EquipmentLevel", "ProductionLine" if is_line else "Unit")


def _material(
    segment: Element, use: str, definition: str, lot: str, amount: float, unit: str, name: str = ""
) -> None:
    requirement = _add(segment, "MaterialRequirement")
    _add(requirement, "ID", f"{segment.findtext('ID')}-{name or use.lower()}")
    _add(requirement, "MaterialDefinitionID", definition)
    if lot:
        _add(requirement, "MaterialLotID", lot)
    _add(requirement, "MaterialUse", use)
    quantity = _add(requirement, "Quantity")
    _add(quantity, "QuantityString", _decimal(amount, 6))
    _add(quantity, "DataType", "decimal")
    _add(quantity, "UnitOfMeasure", unit)


def _parameter(segment: Element, name: str, values: list[str]) -> None:
    if values:
        parameter = _add(segment, "SegmentParameter")
        _add(parameter, "ID", name)
        for value in values:
            _add(_add(parameter, "Value"), "ValueString", value)


def _add(parent: Element, tag: str, text: str = "") -> Element:
    element = ElementTree.SubElement(parent, tag)
    element.text = _UNSPELLABLE.sub(lambda found: ascii(found[0])[1:-1], text)
    return element


def _decimal(value: float, places: int) -> str:
    return f"{value:.{places}f}".rstrip("0").rstrip(".")
