"""What follows what on a line, tank or mixer: one thing at a time, startups and changeovers, caps on lots."""

from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator

from lotwise.cpsat.window.builder import Condition, Flag, length, no, worth
from lotwise.cpsat.window.surroundings import setup_between
from lotwise.cpsat.window.variables import BatchVars, LotVars, Variables
from lotwise.cpsat.window.visits import Track, Visit, Way

_Pair = tuple[Visit | None, Visit | None]


class SequenceRules:
    """A circuit through the visits of one resource. Node 0 is the time before and after the window."""

    def __init__(self, variables: Variables, track: Track) -> None:
        self._vars, self._track, self._resource = variables, track, track.resource
        self._visits = [(visit, here) for visit, here in track.visits if here is not False]
        self._planned = [visit for visit, _ in track.visits[: len(track.surroundings.met)]]
        self._ordered = [(visit, here) for visit, here in self._visits if not visit.reorder]

    def add_rules(self) -> None:
        """Puts the visits that are present in one sequence, within the resource's caps on lots."""
        self._follow_each_other()
        self._keep_the_order()
        self._cap_lots()

    def _follow_each_other(self) -> None:
        v, track = self._vars, self._track
        nodes: dict[Visit | None, int] = {None: 0} | {x: i for i, (x, _) in enumerate(self._visits, 1)}
        arcs: list[tuple[int, int, Condition]] = [
            (nodes[visit], nodes[visit], no(here)) for visit, here in self._visits if here is not True
        ]
        settled = not arcs and len(self._ordered) == len(self._visits)
        planned = set(itertools.pairwise([None, *self._planned, None]))
        for before, after in self._within_runs(self._pairs()):
            if after is None:
                taken: Flag = settled or v.flag((before, after) in planned)
                track.ends.append((before, taken))
                arcs.append((nodes[before], 0, taken))
            elif way := self._way(before, after, settled, (before, after) in planned):
                arcs.append((nodes[before], nodes[after], way.taken))
        for visit, taken in track.ends:
            for _, here in self._visits if visit is None else ():
                v.either([no(taken), no(here)])
        if not settled or len(arcs) <= len(self._visits):
            v.model.add_circuit(arcs)

    def _way(self, before: Visit | None, after: Visit, settled: bool, planned: bool) -> Way | None:
        v, track = self._vars, self._track
        held = (before.product, before.period) if before else track.surroundings.opening[:2]
        kind, setup = setup_between(v.indexed, self._resource, held, (after.product, after.period))
        free_at, ticks = before.end if before else track.free_at, length(setup.minutes) if setup else 0
        if (setup and setup.forbidden) or v.least(free_at) + ticks > v.most(after.start):
            return None
        way = Way(track, before, kind, setup, settled or v.flag(planned))
        v.when([way.taken], after.start >= free_at + ticks)
        v.charge(worth(way.taken, 1.0), setup.cost if setup else 0.0)
        after.ways.append(way)
        track.ways.append((after, way))
        return way

    def _pairs(self) -> Iterator[_Pair]:
        """Those that may be neighbours. A visit that keeps its order is followed by the next such one."""
        last = self._track.last
        chain: list[tuple[Visit | None, Flag]] = [(None, True), *self._ordered, (None, True)]
        for place, (before, _) in enumerate(chain[:-1]):
            for after, here in chain[place + 1 :]:
                yield before, after
                if here is True:
                    break
        free = [visit for visit, _ in self._visits if visit.reorder]
        for visit in free:
            for other, _ in chain[:-1]:
                if other is None or other is not last:
                    yield other, visit
                if other is not None or last is None:
                    yield visit, other
        yield from (pair for pair in itertools.permutations(free, 2) if not _kept_after(*pair))

    def _within_runs(self, pairs: Iterator[_Pair]) -> Iterator[_Pair]:
        """Without those that would part a lot from the one that it follows."""
        lots = {x.owner.choice: x for x, _ in self._visits if isinstance(x.owner, LotVars)}
        previous = {visit: lots[choice.follows] for choice, visit in lots.items() if choice.follows}
        following = {before: after for after, before in previous.items()}
        for before, after in pairs:
            parted = after is not None and previous.get(after, before) is not before
            if not (parted or (before is not None and following.get(before, after) is not after)):
                yield before, after

    def _keep_the_order(self) -> None:
        if len(self._ordered) < len(self._visits):
            certain = [visit for visit, here in self._ordered if here is True]
            for before, after in itertools.pairwise(certain):
                self._vars.when([], after.start >= before.end)

    def _cap_lots(self) -> None:
        if self._resource.max_lots == math.inf:
            return
        others, present = Counter(stay.period for stay in self._track.surroundings.others), defaultdict(list)
        for visit, here in self._visits:
            present[visit.period].append(here)
        for period, flags in present.items():
            self._vars.when([], sum(flags) <= int(self._resource.max_lots) - others[period])


def _kept_after(first: Visit, second: Visit) -> bool:
    """Whether the first must come later in a tank, as both keep their order on one line."""
    if not (isinstance(first.owner, BatchVars) and isinstance(second.owner, BatchVars)):
        return False
    if len(first.owner.lots) > 1 or len(second.owner.lots) > 1 or first.stage >= 0:
        return False
    a, b = first.owner.lots[0].choice, second.owner.lots[0].choice
    earlier = a.follows
    while earlier and earlier is not b:
        earlier = earlier.follows
    if earlier:
        return True
    on_one_line = not (a.reorder or b.reorder) and a.lot.line == b.lot.line
    return on_one_line and (a.new, a.lot.fill) > (b.new, b.lot.fill)
