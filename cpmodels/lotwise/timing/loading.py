"""Between a `Plan` and the core's tables of runs, lots and cleanings."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from lotwise.domain.indexed import NONE, OPENING_BATCH, IndexedProblem
from lotwise.plan.plan import Kind, Plan, PlannedLot, Step
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import Cleaning, Lot, QueuedRun, Stock, Totals
from lotwise.timing.halls import Halls
from lotwise.timing.native.memory import Memory


def exact_run(indexed: IndexedProblem, lot: PlannedLot, *, held: bool = True) -> QueuedRun:
    """A run that is just this lot, with its tank and cleanings. If `held`, it is no sooner either."""
    run = QueuedRun(
        lot.product,
        lot.line,
        lot.size,
        period=indexed.period_of_start(lot.fill) if indexed.continuous else lot.period,
        trims=False,
        cleans_line=any(step.kind is Kind.PERIODIC for step in lot.line_steps),
        cleans_tank=any(step.kind is Kind.PERIODIC for step in lot.tank_steps),
        tank=lot.tank,
        firm=lot.tank != NONE,
        batch=NONE if lot.batch == OPENING_BATCH else lot.batch,
    )
    if held:
        run.fill_from, run.prep_from = lot.fill, lot.prep
        run.line_cleaned_from = lot.line_steps[0].start if lot.line_steps else 0.0
        run.tank_cleaned_from = lot.tank_steps[0].start if lot.tank_steps else 0.0
    return run


def exact_runs(indexed: IndexedProblem, plan: Plan) -> list[QueuedRun]:
    """Those that give the plan again, but for its pins."""
    return [*(exact_run(indexed, lot) for lot in plan.lots if not lot.pinned), *_volume_runs(plan)]


def rough_runs(indexed: IndexedProblem, plan: Plan) -> list[QueuedRun]:
    """Only the order, sizes and periods of its lots, with neighbours of one product and period joined."""
    runs, last = list[QueuedRun](), dict[int, QueuedRun]()
    for lot in sorted((lot for lot in plan.lots if not lot.pinned), key=lambda lot: lot.fill):
        period = indexed.period_of_start(lot.fill) if indexed.continuous else lot.period
        if (run := last.get(lot.line)) and (run.product, run.period) == (lot.product, period):
            run.size += lot.size
        else:
            runs.append(QueuedRun(lot.product, lot.line, lot.size, period=period))
            last[lot.line] = runs[-1]
    return runs + _volume_runs(plan)


def _volume_runs(plan: Plan) -> list[QueuedRun]:
    return [
        QueuedRun(product, line, size, period=period)
        for (line, period, product), size in sorted(plan.volumes.items())
    ]


def write_runs(
    memory: Memory[Core], halls: Halls, pins: Sequence[QueuedRun], runs: Sequence[QueuedRun], spare: int = 0
) -> None:
    """Links the runs of each line in the order given, and those of each tankful."""
    count = halls.tables.core.line_count
    table = [*(QueuedRun(line=line) for line in range(count)), *map(_copy, (*pins, *runs))]
    last_on_line, last_pin = list(range(count)), dict[int, int]()
    tankfuls = defaultdict[tuple[bool, int], list[int]](list)
    for index, run in enumerate(table[count:], count):
        run.next = run.mate = NONE
        run.noted, run.awaited, run.changed = 0, False, False
        if run.batch >= 0:
            tankfuls[run.pinned, run.batch].append(index)
        if not run.pinned:
            run.previous, last_on_line[run.line] = last_on_line[run.line], index
            table[run.previous].next = index
        else:
            if (hall := halls.of_line(run.line)) in last_pin:
                table[last_pin[hall]].next = index
            last_pin[hall] = index
    for members in tankfuls.values():
        for index, mate in zip(members, [*members[1:], members[0]], strict=True):
            table[index].batch, table[index].mate = (members[0], mate) if len(members) > 1 else (NONE, NONE)
    room = len(table) + spare
    memory.write("runs", table, room)
    memory.write("runs_before", [], room)
    memory.write("noted_runs", [], room)
    memory.write_row("totals", Totals(run_count=len(table)))
    memory.set(run_room=room)


def _copy(run: QueuedRun) -> QueuedRun:
    return QueuedRun(*vars(run).values())


def linked_runs(table: Sequence[QueuedRun], line_count: int) -> list[QueuedRun]:
    """The runs on the lines' lists, line by line."""
    runs = []
    for line in range(line_count):
        index = table[line].next
        while index != NONE:
            runs.append(table[index])
            index = table[index].next
    return runs


def make_room_for_supplies(memory: Memory[Core], rooms: Iterable[int]) -> None:
    """So many for each product."""
    stocks, first = [], 0
    for room in rooms:
        stocks.append(Stock(first, first, room))
        first += room
    memory.write("stocks", stocks)
    memory.write("supplies", [], first)
    memory.write("supplies_before", [], first)


def read_plan(memory: Memory[Core], halls: Halls) -> Plan:
    """The lots and cleanings that the core has written out."""
    indexed, plan = halls.tables.indexed, Plan()
    steps = defaultdict[tuple[int, int], tuple[Step, ...]](tuple)
    washes = defaultdict[int, tuple[tuple[int, Step], ...]](tuple)
    for cleaning in memory.read("cleanings", memory.get("cleaning_count")):
        step = Step(Kind(cleaning.kind), cleaning.start, cleaning.minutes)
        if (mixer := cleaning.resource - len(indexed.resources)) >= 0:
            washes[cleaning.lot] += ((halls.tables.mixers[mixer], step),)
        else:
            steps[cleaning.lot, cleaning.resource] += (step,)
    lots, first_run = memory.read("lots", memory.get("lot_count")), memory.get("first_run")
    preparing = {lot.batch: index for index, lot in enumerate(lots) if lot.batch >= 0 and lot.prepares}
    for index, lot in sorted(enumerate(lots), key=lambda item: item[1].fill):
        if indexed.periods[lot.period].sized_only:
            key = lot.line, lot.period, lot.product
            plan.volumes[key] = plan.volumes.get(key, 0.0) + lot.size
            continue
        first = preparing.pop(lot.batch, NONE) if lot.batch != NONE else index
        cleanings = steps.get((index, lot.line), ()), steps.get((first, lot.tank), ())
        placed = lot.product, lot.period, lot.line, lot.tank, lot.size, lot.prep, lot.fill
        plan.lots.append(
            PlannedLot(*placed, *cleanings, lot.run < first_run, lot.batch, washes.get(first, ()))
        )
    return plan


def write_plan(memory: Memory[Core], indexed: IndexedProblem, plan: Plan) -> None:
    """For the core to price."""
    lots, cleanings, prepared = list[Lot](), list[Cleaning](), {OPENING_BATCH}
    for index, lot in enumerate(plan.lots):
        end = indexed.lines[lot.line].fill_end(lot.product, lot.period, lot.size, lot.fill)
        prepares, tank_period = lot.tank != NONE and lot.batch not in prepared, lot.period
        if lot.batch != NONE:
            prepared.add(lot.batch)
        if prepares and indexed.resources[lot.tank].holds_over:
            tank_period = indexed.period_of_start(lot.prep)
        lots.append(Lot(*lot[:7], end, lot.batch, prepares, tank_period))
        for resource, steps in ((lot.line, lot.line_steps), (lot.tank, lot.tank_steps)):
            cleanings += [Cleaning(index, resource, *step) for step in steps]
    for (line, period, product), size in sorted(plan.volumes.items()):
        end = indexed.periods[period].end
        lots.append(Lot(product, period, line, NONE, size, end, end, end))
    counts = Counter([lot.product for lot in lots] + [lot.product for lot in indexed.under_way])
    make_room_for_supplies(memory, (counts[product.index] + 1 for product in indexed.products))
    memory.write("lots", lots)
    memory.write("cleanings", cleanings)
    memory.write("prep_order", sorted(range(len(lots)), key=lambda index: lots[index].prep))
    memory.set(lot_count=len(lots), cleaning_count=len(cleanings), records=False)
