"""A guess at a trial's energy before anything is timed, which turns most bad trials down cheaply.

Each changed run gets supplies as if it followed the run before it without any wait. They count as old ones,
so its real lots take their place one by one.
"""

from lotwise.domain.indexed import NONE
from lotwise.timing.core.plant import INF
from lotwise.timing.core.root import Core
from lotwise.timing.core.rows import NEVER, QueuedRun
from lotwise.timing.core.shifts import period_of_end
from lotwise.timing.core.sizes import rate_of
from lotwise.timing.core.supplies import add_supply, noted_stock
from lotwise.timing.native.marks import compiled

_MOST_LOTS_GUESSED = 6


@compiled
def forecast(core: Core, index: int, before: QueuedRun) -> None:
    """`before` is the run as the current plan has it."""
    run = core.runs[index]
    rate, stock = rate_of(core, run.line, run.product), noted_stock(core, run.product)
    start = before.start
    if run.checkpoint == NEVER or run.period != before.period:
        start = _free_after(core, run.previous)
        if before.product != NONE and before.line == run.line and before.start < start:
            start -= before.size / rate_of(core, before.line, before.product).speed
    start = max(start, core.periods[run.period].start)
    lots = int(min(run.size / max(rate.high, 1e-9) + 0.999, _MOST_LOTS_GUESSED))
    window, end = core.resources[run.line].first_window, start
    for _ in range(max(lots, 1)):
        size = run.size / max(lots, 1)
        minutes = size / rate.speed
        while window < core.resources[run.line].windows_end:
            end = max(end, core.windows[window].start)
            if end + minutes <= core.windows[window].end:
                break
            minutes, window = minutes - max(0.0, core.windows[window].end - end), window + 1
        end += minutes
        period, ends = period_of_end(core, end), end
        if run.period >= core.timed_count:
            period, ends = run.period, core.periods[run.period].end
        elif window == core.resources[run.line].windows_end:
            period, ends = core.period_count, INF
        supply = add_supply(core, stock, period, ends, size / core.products[run.product].unit)
        supply.start, supply.line, supply.run = end - minutes, run.line, index
        supply.trial, supply.checkpoint = 0, NEVER


@compiled
def _free_after(core: Core, index: int) -> float:
    """About when a run ends, which may have been moved itself."""
    minutes = 0.0
    while core.runs[index].checkpoint == NEVER:
        run = core.runs[index]
        minutes, index = minutes + run.size / rate_of(core, run.line, run.product).speed, run.previous
    return core.runs[index].end + minutes
