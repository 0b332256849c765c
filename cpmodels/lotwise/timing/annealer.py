"""Sets the compiled annealing up for a plant, runs it, and hands over its best plan."""

from __future__ import annotations

import dataclasses
import statistics
from collections import Counter
from collections.abc import Sequence

from lotwise.domain.indexed import IndexedProblem
from lotwise.plan.plan import Plan
from lotwise.plan.price import Price, breach_penalty
from lotwise.timing import annealing, commands
from lotwise.timing.core.rows import QueuedRun
from lotwise.timing.loading import linked_runs, make_room_for_supplies, write_runs
from lotwise.timing.timer import Timer

_MOVE_WEIGHTS = {
    annealing.RELOCATE: 24,
    annealing.SWAP: 10,
    annealing.REVERSE: 2,
    annealing.PERIOD: 4,
    annealing.MERGE: 4,
    annealing.RESIZE: 14,
    annealing.SPLIT: 5,
    annealing.RESPACE: 12,
    annealing.RESCUE: 4,
    annealing.ADD: 1,
    annealing.CHOICE: 6,
    annealing.TANK: 5,
    annealing.TANKS: 3,
    annealing.SHARE: 6,
}
_MOVES_ON_SIZES = (annealing.MERGE, annealing.RESIZE, annealing.SPLIT, annealing.RESPACE, annealing.CHOICE)
_LOTS_A_CHECKPOINT = 6
_MOST_CHECKPOINTS = 500


class Annealer:
    """One chain of plans, which starts from the given runs and pins. They may have faults."""

    def __init__(self, timer: Timer, runs: Sequence[QueuedRun], pins: Sequence[QueuedRun], seed: int) -> None:
        self._timer, indexed, halls = timer, timer.indexed, timer.halls
        first = timer.time_as_given(runs, pins).plan
        self.lots = max(1, len(first.lots) + len(first.volumes))
        self._memory = memory = halls.new_memory(_checkpoints(timer, first))
        self.is_compiled = memory.is_compiled
        made = Counter([lot.product for lot in first.lots] + [run.product for run in (*pins, *runs)])
        rooms = [
            24 + len(p.under_way) + 3 * made[p.index] + sum(map(len, p.dues.values()))
            for p in indexed.products
        ]
        spare = len(runs) + len(first.lots) + 2 * len(indexed.products) + 32
        make_room_for_supplies(memory, rooms)
        memory.write("chain", [], max(rooms))
        memory.write("best_runs", [], len(indexed.lines) + len(pins) + len(runs) + spare)
        kinds = _move_kinds(indexed)
        memory.write("move_kinds", kinds)
        memory.set(move_kind_count=len(kinds), random=2**33 + seed, records=False)
        self.setup_cost = self._set_weights(first)
        """About what a changeover costs, or 1 where none costs anything."""
        haste = memory.get("haste")
        write_runs(memory, halls, pins, [dataclasses.replace(run, haste=haste) for run in runs], spare)
        memory.run(commands.SETTLE)

    def loosen(self) -> None:
        """Lets go of the times and tanks that the runs are held to, wherever that costs nothing."""
        self._memory.run(commands.LOOSEN)

    def run(self, tries: int, temperature: float) -> None:
        """A trial that adds the temperature to the cost is taken about one time in three."""
        self._memory.set(tries=tries, temperature=temperature)
        self._memory.run(commands.ANNEAL)

    @property
    def current(self) -> Price:
        """Of the plan at which the chain stands."""
        totals = self._memory.read_row("totals")
        return Price(max(0.0, round(totals.breach, 6)) + totals.faults, totals.cost)

    @property
    def cost_per_lot(self) -> float:
        """A scale for temperatures. Lateness counts for little, as it adds up along a queue of lots while a
        move changes only a part of that. But it makes the minutes of a changeover dear."""
        totals = self._memory.read_row("totals")
        changeover = totals.urgency * self._setup_minutes * totals.lateness / (totals.cost + 1e-9)
        return float((totals.cost - 0.9 * totals.lateness) / self.lots + 0.15 * changeover)

    @property
    def best_score(self) -> float:
        """The cost of the best plan so far, with penalties for what it breaks."""
        return float(self._memory.get("best_score"))

    @property
    def timed_plans(self) -> int:
        """How many trials it has timed."""
        return int(self._memory.get("timed_plans"))

    def insist(self) -> None:
        """Makes it dearer to miss a hard rule on stock."""
        self._memory.set(unit_penalty=3 * self._memory.get("unit_penalty"), best_score=float("inf"))
        self._memory.run(commands.SETTLE)

    def best(self) -> Plan | None:
        """None while it has faults."""
        memory, lines = self._memory, len(self._timer.indexed.lines)
        memory.run(commands.SETTLE)
        table = memory.read("best_runs", memory.get("best_count"))
        pins = table[lines : memory.get("first_run")]
        timed = self._timer.time_as_given(linked_runs(table, lines), pins, memory.get("loyalty"))
        return None if timed.faults else timed.plan

    def _set_weights(self, plan: Plan) -> float:
        """All in terms of the plant's own changeovers and lots, so that they suit any money and any pace."""
        indexed, core = self._timer.indexed, self._timer.halls.tables.core
        setups = [(s.minutes, s.cost) for s in core.setups if not s.forbidden]
        setups += [(r.cleaning_minutes, r.cleaning_cost) for r in core.resources]
        minutes, cost = (
            statistics.median([x for x in figures if x] or [0.0]) for figures in zip(*setups, strict=True)
        )
        fills = [lot.size / indexed.lines[lot.line].rates[lot.product].speed for lot in plan.lots]
        lot_minutes = max(statistics.fmean(fills or [indexed.periods[-1].end / 10]) + minutes, 1e-3)
        cost, self._setup_minutes = cost or 1.0, minutes
        per_minute, penalty = cost / (minutes or lot_minutes), breach_penalty(indexed)
        divisible = not _single_units(indexed)
        self._memory.set(
            lot_minutes=lot_minutes,
            # A light penalty lets the chain pass through plans that miss a hard rule. `insist` raises it.
            unit_penalty=(0.01 if divisible else 1e3) * penalty,
            fault_penalty=1e3 * penalty * (1 + max(sum(p.demand) for p in indexed.products)),
            haste=0.5 * per_minute,
            loyalty=1.5 * cost,
            patience=2.0 * cost,
            lot_guide=0.03 * cost,
            minute_guide=0.1 * per_minute,
            late_guide=1.0,
        )
        return cost


def _checkpoints(timer: Timer, plan: Plan) -> list[list[float]]:
    """For each hall, the start of every few lots."""
    starts: list[list[float]] = [[] for _ in timer.halls.members]
    for lot in plan.lots:
        starts[timer.halls.of_line(lot.line)].append(lot.fill)
    return [
        sorted(set(own[_LOTS_A_CHECKPOINT :: max(_LOTS_A_CHECKPOINT, len(own) // _MOST_CHECKPOINTS)]))
        for own in starts
    ]


def _single_units(indexed: IndexedProblem) -> bool:
    """Whether each product is one piece of work, so that there is nothing to size."""
    return all(product.whole and sum(product.demand) <= 1 for product in indexed.products)


def _move_kinds(indexed: IndexedProblem) -> list[int]:
    """Moves that can hardly change this plant's plans are drawn seldom or never."""
    weights = dict(_MOVE_WEIGHTS)
    if _single_units(indexed):
        weights |= dict.fromkeys(_MOVES_ON_SIZES, 1) | {annealing.SWAP: weights[annealing.RELOCATE]}
    if len(indexed.periods) == 1:
        del weights[annealing.PERIOD]
    if not any(tank.outlets for tank in indexed.tanks):
        del weights[annealing.SHARE]
    if not any(len(line.partners) > 1 for line in indexed.lines):
        del weights[annealing.TANK], weights[annealing.TANKS]
    return [kind for kind, weight in weights.items() for _ in range(weight)]
