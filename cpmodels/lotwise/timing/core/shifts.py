"""Working time: where an activity fits, how far a fill gets with its pauses, and what overtime costs."""

from lotwise.timing.core.equipment import free_from, free_until
from lotwise.timing.core.plant import EPSILON, INF
from lotwise.timing.core.root import Core
from lotwise.timing.native.marks import compiled


@compiled
def period_of_start(core: Core, minute: float) -> int:
    """The timed period in which something starts at this minute, or the last."""
    low, high = 0, core.timed_count - 1
    while low < high:
        middle = (low + high) >> 1
        if core.periods[middle].end > minute + EPSILON:
            high = middle
        else:
            low = middle + 1
    return low


@compiled
def period_of_end(core: Core, minute: float) -> int:
    """The timed period in which something ends at this minute, or the last."""
    return period_of_start(core, minute - 2 * EPSILON)


@compiled
def window_from(core: Core, resource: int, minute: float) -> int:
    """The first of the resource's windows that ends after this minute, which may not lie in its past."""
    window, end = core.standings[resource].window, core.resources[resource].windows_end
    while window < end and core.windows[window].end <= minute:
        window += 1
    return window


@compiled
def earliest(core: Core, resource: int, needs: int, start: float, minutes: float) -> float:
    """The first start from this one with the resource at work and the equipment free, or infinity."""
    for place in range(core.standings[resource].window, core.resources[resource].windows_end):
        window = core.windows[place]
        start = max(start, window.start)
        while start + minutes <= window.end + EPSILON:
            free = start if needs == 0 else free_from(core, needs, start, minutes)
            if free <= start:
                return start
            start = free
    return INF


@compiled
def latest(core: Core, resource: int, needs: int, first: float, end: float, minutes: float) -> float:
    """The last start that ends by `end`. It is `first`, which must be possible, if none is later."""
    place = min(window_from(core, resource, end), core.resources[resource].windows_end - 1)
    while place >= core.standings[resource].window and end - minutes > first:
        window = core.windows[place]
        end = min(end, window.end)
        while end - minutes >= max(window.start, first):
            free = end if needs == 0 else free_until(core, needs, end, minutes)
            if free >= end:
                return end - minutes
            end = free
        place -= 1
    return first


@compiled
def working_minutes(core: Core, resource: int, window: int, start: float, end: float) -> float:
    """Between two moments, looking from that window on."""
    minutes = 0.0
    while window < core.resources[resource].windows_end and core.windows[window].start < end:
        minutes += max(0.0, min(end, core.windows[window].end) - max(start, core.windows[window].start))
        window += 1
    return minutes


@compiled
def after_working(core: Core, resource: int, window: int, start: float, minutes: float) -> float:
    """When so many working minutes have passed from a start in that window."""
    while start + minutes > core.windows[window].end + EPSILON:
        if window + 1 == core.resources[resource].windows_end:
            break
        minutes -= core.windows[window].end - start
        window += 1
        start = core.windows[window].start
    return start + minutes


@compiled
def overtime_cost(core: Core, line: int, period: int, start: float, end: float) -> float:
    """What it adds if a line's work in a period ends at `end` and not at `start`."""
    start = max(start, core.cells[line * core.period_count + period].overtime_start)
    if end <= start:
        return 0.0
    minutes = working_minutes(core, line, core.standings[line].window, start, end)
    return minutes * core.periods[period].overtime_cost
