"""A problem as plain data that remembers which cell each field came from."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from lotwise.domain.calendar import Timeline
from lotwise.domain.codec import problem_from_dict
from lotwise.domain.errors import Fault, InputError
from lotwise.domain.local_time import instant_of, zone_named
from lotwise.domain.problem import Calendar, Period, Problem
from lotwise.tables.cells import CellError
from lotwise.tables.grid import Cell
from lotwise.tables.ids import Ids

Message = dict[str, Any]
_STEP = re.compile(r"\[(\d+)\]|([^.\[\]]+)")
_PATH_IN_TEXT = re.compile(r"\b(?:plant\.|calendar\.|replan\.earlier\.)?[a-z_]+\[\d+\](?:\.[a-z_]+|\[\d+\])*")


class AfterHorizon(CellError):
    """A date lies beyond the last period."""


class Draft:
    def __init__(self, data: Message | None = None) -> None:
        self.data: Message = {"plant": {}} if data is None else data
        self.faults: list[Fault] = []
        self.ids: dict[str, Ids] = defaultdict(Ids)
        self.complete = True  # False once a table of ids is unreadable, which would make every use a fault.
        self.sheet_names: dict[str, str] = {}  # By the path of a list or a setting.
        self.replaced: list[str] = []  # The plant's own lists of demand that an export takes the place of.
        self.currency = ""  # The first that a cost states.
        self.settled: set[Cell] = set()  # Dates whose reading the user has been told of.
        # By identity, since a message's place in its list is not known while it is being read.
        self._origins: dict[int, tuple[Message, Mapping[str, Cell]]] = {}
        self._timeline: Timeline | None = None

    def fault(self, cell: Cell, message: object) -> None:
        self.faults.append(Fault(cell.place, str(message)))

    def trace(self, message: Message, cells: Mapping[str, Cell]) -> Message:
        """`cells` is by field path. Its first stands for the message as a whole."""
        self._origins[id(message)] = message, cells
        return message

    def cell_of(self, message: Message, field: str) -> Cell:
        """Where a field of a traced message was read."""
        return self._origins[id(message)][1][field]

    def declare(self, kind: str, id_: str) -> None:
        self.ids[kind].add(id_)
        if kind in ("tank", "line"):
            self.ids["resource"].add(id_)

    def rows(self, path: str) -> list[Message]:
        """The list at a path, made if need be."""
        *parents, name = path.split(".")
        rows: list[Message] = descend(self.data, parents).setdefault(name, [])
        return rows

    def minute_of(self, local_time: str, closes: bool = False) -> float:
        calendar = self.data.get("calendar") or {}
        if not calendar.get("start") or not calendar.get("time_zone"):
            raise CellError("a date needs a calendar: give Start and Time zone under Settings")
        try:
            zone = zone_named(calendar["time_zone"])
            elapsed = instant_of(local_time, zone, closes=closes) - instant_of(calendar["start"], zone)
        except ValueError as error:
            raise CellError(str(error)) from None
        return elapsed.total_seconds() / 60

    def period_holding(self, local_time: str) -> str:
        """The id of the period in which something due then falls. Call it once all periods are read."""
        minute = self.minute_of(local_time, closes=True)
        periods = self.data.get("periods", [])
        if self._timeline is None:
            calendar = Calendar(**{name: self.data["calendar"][name] for name in ("start", "time_zone")})
            try:
                horizon = tuple(Period(**period) for period in periods)
                self._timeline = Timeline(Problem.model_construct(periods=horizon, calendar=calendar))
            except ValueError:
                raise CellError("this date cannot be placed until the periods are right") from None
        index = bisect_left(self._timeline.periods, minute, key=lambda span: span[1])
        if (
            index == len(periods)
            and len(local_time) == 10
            and self.minute_of(local_time) < self._timeline.end
        ):
            index -= 1  # The horizon ends during that day.
        if minute <= 0 or not 0 <= index < len(periods):
            if minute <= 0:
                raise CellError(f"{local_time} is before the first period")
            raise AfterHorizon(f"{local_time} is after the last period")
        return str(periods[index]["id"])

    def finish(self) -> Problem:
        """Validate. The faults of the cells and those of the problem are raised together, by cell."""
        faults = list(self.faults)
        if self.complete:
            try:
                problem = problem_from_dict(self.data)
            except InputError as error:
                faults += self._placed(error.faults)
            else:
                if not faults:
                    return problem
        raise InputError(_in_reading_order(faults))

    def _placed(self, faults: Iterable[Fault]) -> Iterable[Fault]:
        unread = {fault.path for fault in self.faults}
        for fault in faults:
            cell, exact, cells = self._cell_at(fault.path)
            # A cell that could not be read leaves a gap, and one message about it is enough.
            if cell is not None and cell.place in unread:
                continue
            if cell is not None and (cell.blank or not exact) and any(each.place in unread for each in cells):
                continue
            message = _PATH_IN_TEXT.sub(self._place_in_text, fault.message)
            if cell is None:
                yield Fault(self.sheet_names.get(fault.path, fault.path), message)
            elif exact or fault.path.endswith("]"):
                yield Fault(cell.place, message)
            else:
                yield Fault(cell.place, f"{fault.path.rpartition('].')[2]}: {message}")

    def _place_in_text(self, found: re.Match[str]) -> str:
        cell = self._cell_at(found[0])[0]
        return found[0] if cell is None else cell.place

    def _cell_at(self, path: str) -> tuple[Cell | None, bool, Iterable[Cell]]:
        """The cell nearest to a field, whether it is that field's own, and the cells of its message."""
        steps = [int(index) if index else name for index, name in _STEP.findall(path)]
        node: Any = self.data
        cells, rest = self._origins.get(id(node), (None, {}))[1], steps
        with suppress(LookupError, TypeError):
            for depth, step in enumerate(steps, 1):
                node = node[step]
                if id(node) in self._origins:
                    cells, rest = self._origins[id(node)][1], steps[depth:]
        field = ".".join(step for step in rest if isinstance(step, str))
        if field in cells:
            return cells[field], True, cells.values()
        inside = [cell for name, cell in cells.items() if name.startswith(f"{field}.")]
        if inside:
            return min(inside, key=lambda cell: cell.blank), True, inside
        if rest is steps:
            return None, False, ()
        return next(iter(cells.values())), False, cells.values()


def descend(message: Message, names: Iterable[str]) -> Message:
    for name in names:
        message = message.setdefault(name, {})
    return message


def _in_reading_order(faults: list[Fault]) -> list[Fault]:
    sheets: dict[str, int] = {}

    def position(fault: Fault) -> tuple[int, int, int, str]:
        found = re.fullmatch(r"(.*)!([A-Z]+)(\d+)", fault.path)
        sheet, column, row = found.groups() if found else (fault.path, "", "0")
        return sheets.setdefault(sheet, len(sheets)), int(row), len(column), column

    return sorted(dict.fromkeys(faults), key=position)
