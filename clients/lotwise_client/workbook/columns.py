"""The parts that the layout of a workbook is written in."""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from lotwise.tables.grid import squash

AT = "min from start"
SIZE = "L or kg"
SPEED = "L or kg/min"


class Kind(Enum):
    TEXT = auto()
    ID = auto()
    IDS = auto()
    CHOICE = auto()
    FLAG = auto()
    NUMBER = auto()
    COUNT = auto()
    SPEED = auto()
    MINUTES = auto()
    MOMENT = auto()  # Minutes from the start of the horizon; with a calendar, a date and time too.
    MOMENTS = auto()
    LOCAL_TIME = auto()
    CLOCK = auto()
    WEEKDAYS = auto()


NUMERIC = frozenset({Kind.NUMBER, Kind.COUNT, Kind.SPEED, Kind.MINUTES, Kind.MOMENT})


@dataclass(frozen=True)
class Column:
    path: str  # The field, from the row's message. "@name" is no field: it says where the row belongs.
    title: str
    kind: Kind
    unit: str
    note: str
    refers: str = ""  # The kind of id that it names.
    choices: tuple[str, ...] = ()
    required: bool = False
    also: str = ""  # Other names for it, with commas between.
    since: int = 1  # The first format that has it.

    @property
    def is_cost(self) -> bool:
        return self.path.endswith("cost")

    @property
    def header(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


@dataclass(frozen=True)
class Sheet:
    title: str
    path: str  # The repeated field that its rows are; "" where a row's "@" columns decide.
    note: str
    columns: tuple[Column, ...]
    defines: str = ""  # The kind of id in its first column.
    also: str = ""
    since: int = 1  # The first format that has it.

    @cached_property
    def names(self) -> frozenset[str]:
        names = [squash(name) for name in (self.title, *self.also.split(",")) if name]
        return frozenset(names) | {name.removesuffix("s") for name in names}

    @cached_property
    def columns_by_name(self) -> dict[str, Column]:
        """By title, by field name and by each other name. A title wins over another column's other name."""
        found = {squash(name): each for each in self.columns for name in each.also.split(",") if name}
        found |= {squash(each.path): each for each in self.columns}
        return found | {squash(each.title): each for each in self.columns}

    def column(self, path: str) -> Column:
        return next(each for each in self.columns if each.path == path)

    def __hash__(self) -> int:
        return hash(self.title)


def since(version: int, *columns: Column) -> tuple[Column, ...]:
    """Columns that came with this format. In an older workbook, their titles may head a user's own."""
    return tuple(replace(column, since=version) for column in columns)


def key(title: str, note: str, also: str = "") -> Column:
    """The column that gives a row its id."""
    names = f"{title} id,{title} code,code,name,{also}"
    return Column("id", title, Kind.ID, "", note, required=True, also=names)


def link(path: str, title: str, refers: str, note: str, required: bool = True, also: str = "") -> Column:
    """A column that names something from another sheet."""
    names = f"{title} id,{title} code,{also}"
    return Column(path, title, Kind.ID, "", note, refers, required=required, also=names)


def links(path: str, title: str, refers: str, note: str, also: str = "") -> Column:
    return Column(path, title, Kind.IDS, "", f"{note} Put commas between them.", refers, also=also)


def number(path: str, title: str, unit: str, note: str, required: bool = False, also: str = "") -> Column:
    kinds = {"min": Kind.MINUTES, AT: Kind.MOMENT, "count": Kind.COUNT, SPEED: Kind.SPEED}
    return Column(path, title, kinds.get(unit, Kind.NUMBER), unit, note, required=required, also=also)


def flag(path: str, title: str, note: str) -> Column:
    return Column(path, title, Kind.FLAG, "yes/no", note, choices=("yes", "no"))


def local_time(path: str, title: str, note: str, required: bool = False, also: str = "") -> Column:
    return Column(path, title, Kind.LOCAL_TIME, "date, time", note, required=required, also=also)
