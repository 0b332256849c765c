"""Ids that stay with a lot or batch from one schedule to the next, and are never given to another."""

from __future__ import annotations

import bisect
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from lotwise.domain.indexed import IndexedProblem
from lotwise.domain.limits import MAX_COUNT
from lotwise.domain.problem import Problem
from lotwise.domain.schedule import Lot, Schedule

_NUMBERED = re.compile(r"B?(\d{1,9})", re.ASCII)

# What makes two lots of one product the same lot, the surest sign first.
_SIGNS: tuple[Callable[[Lot], Hashable], ...] = (
    lambda lot: (lot.line, round(lot.fill.start, 2), round(lot.quantity, 3)),
    lambda lot: (lot.line, lot.period, round(lot.quantity, 3)),
    lambda lot: (lot.period, round(lot.quantity, 3)),
    lambda lot: (lot.line, lot.period),
    lambda lot: lot.period,
    lambda lot: round(lot.quantity, 3),
    lambda lot: "in its tank" if _is_in_its_tank(lot) else id(lot),
)


def with_lasting_ids(
    indexed: IndexedProblem, schedule: Schedule, start_from: Schedule | None = None
) -> Schedule:
    """The schedule with the ids of the same lots and batches in `start_from`, or else in `replan.earlier`.

    The others get numbers that none of those schedules, nor any before them, has used.
    """
    source = start_from or indexed.earlier or Schedule()
    earlier = list({lot.id: lot for lot in source.lots if lot.id}.values())
    numbers = _Numbers(last_number(indexed.problem, start_from))
    same = {new: earlier[old] for old, new in same_lots(earlier, schedule.lots)}
    order = sorted(range(len(schedule.lots)), key=lambda place: schedule.lots[place].fill.start)
    ids = {place: same[place].id if place in same else numbers.take() for place in order}

    batches: dict[str, list[int]] = defaultdict(list)
    for place in order:
        batches[schedule.lots[place].batch].append(place)
    batches.pop("", None)
    names, claimed = {"": ""}, {""}
    for batch, places in batches.items():
        before = (same[place].batch for place in places if place in same)
        name = next((name for name in before if name not in claimed), None)
        unused = (ids[place] for place in places if place not in same)
        names[batch] = name or f"B{next(unused, None) or numbers.take()}"
        claimed.add(names[batch])
    lots = tuple(
        lot.model_copy(update={"id": ids[place], "batch": names[lot.batch]})
        for place, lot in enumerate(schedule.lots)
    )
    return schedule.model_copy(update={"lots": lots, "last_id": min(numbers.last, MAX_COUNT)})


def with_missing_ids(problem: Problem, schedule: Schedule) -> Schedule:
    """Lots without an id get a number, earliest first, and `last_id` covers all that are known."""
    taken = {lot.id for lot in schedule.lots} | {lot.id for lot in problem.under_way}
    # A dispatch list numbers the lots of a schedule that has no ids in the same way.
    free = (id_ for id_ in map(str, itertools.count(1)) if id_ not in taken)
    lots = list(schedule.lots)
    for place in sorted(range(len(lots)), key=lambda place: lots[place].fill.start):
        if not lots[place].id:
            lots[place] = lots[place].model_copy(update={"id": next(free)})
    schedule = schedule.model_copy(update={"lots": tuple(lots)})
    return schedule.model_copy(update={"last_id": last_number(problem, schedule)})


def last_number(problem: Problem, schedule: Schedule | None = None) -> int:
    """The highest number that a lot or batch has had, in the problem's past or in `schedule`."""
    schedules = [each for each in (problem.replan and problem.replan.earlier, schedule) if each]
    ids = [id_ for each in schedules for lot in each.lots for id_ in (lot.id, lot.batch)]
    ids += [lot.id or "" for lot in problem.under_way]
    numbers = [int(match[1]) for match in map(_NUMBERED.fullmatch, ids) if match]
    return max([0, *numbers, *(each.last_id for each in schedules)])


def same_lots(old: Sequence[Lot], new: Sequence[Lot]) -> list[tuple[int, int]]:
    """Pairs of indexes of what is the same lot in two schedules on one horizon.

    It is of the same product and has kept its period or its quantity. A lot that is in its tank at minute 0
    is only ever the same as another in that tank.
    """
    pairs: list[tuple[int, int]] = []
    left = [sorted(range(len(lots)), key=[lot.fill.start for lot in lots].__getitem__) for lots in (old, new)]
    for sign in _SIGNS:
        groups: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side, lots in enumerate((old, new)):
            for place in left[side]:
                lot = lots[place]
                groups[lot.product, _is_in_its_tank(lot) and lot.tank, sign(lot)][side].append(place)
        for olds, news in groups.values():
            starts = [old[place].fill.start for place in olds], [new[place].fill.start for place in news]
            pairs += [(olds[a], news[b]) for a, b in _nearest_in_order(*starts)]
        left = [_without(left[side], (pair[side] for pair in pairs)) for side in (0, 1)]
    return pairs


def _is_in_its_tank(lot: Lot) -> bool:
    return bool(lot.tank) and lot.prep is None


def _without(places: list[int], others: Iterable[int]) -> list[int]:
    gone = set(others)
    return [place for place in places if place not in gone]


def _nearest_in_order(few: list[float], many: list[float]) -> Iterator[tuple[int, int]]:
    """Pairs each minute of the shorter sorted list with a near one of the longer, without crossing."""
    if len(few) > len(many):
        yield from ((a, b) for b, a in _nearest_in_order(many, few))
        return
    first = 0
    for place, minute in enumerate(few):
        last = len(many) - len(few) + place
        chosen = bisect.bisect_left(many, minute, first, last)
        if chosen > first and minute - many[chosen - 1] <= many[chosen] - minute:
            chosen -= 1
        yield place, chosen
        first = chosen + 1


class _Numbers:
    def __init__(self, last: int) -> None:
        self.last = last

    def take(self) -> str:
        self.last += 1
        return str(self.last)
