"""A running search on standard error: one live line on a terminal, plain lines in a log."""

from __future__ import annotations

import math
import os
import sys
from typing import TYPE_CHECKING, Self

from lotwise_client.cli.terminal import escaped, takes_escape_codes, tell, write

if TYPE_CHECKING:
    from lotwise import Progress

_CLEAR_LINE = "\r\x1b[K"
_REDRAW_SECONDS = 0.1
_NEWS_SECONDS = 1.0
_SIGN_OF_LIFE_SECONDS = 30.0
_BAR = 16


class ProgressDisplay:
    """Call it with each `Progress`, inside a `with` block."""

    def __init__(self, time_limit: float) -> None:
        self._time_limit = time_limit
        self._live = takes_escape_codes(sys.stderr)
        self._shown_at = -math.inf
        self._shown = ""
        self._planned = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            write(sys.stderr, _CLEAR_LINE)

    def __call__(self, progress: Progress) -> None:
        figures, since = _figures(progress), progress.seconds - self._shown_at
        first_plan = progress.cost is not None and not self._planned
        if self._live:
            wait = _REDRAW_SECONDS
        else:
            wait = _SIGN_OF_LIFE_SECONDS if figures == self._shown else _NEWS_SECONDS
        # A job that a server starts again counts its seconds from 0.
        if 0 <= since < wait and not first_plan:
            return
        self._shown_at, self._shown, self._planned = progress.seconds, figures, progress.cost is not None
        line = f"{progress.seconds:6.1f} s  {figures}  {progress.stage}".rstrip()
        if not self._live:
            tell(line)
            return
        done = min(_BAR, round(_BAR * progress.seconds / self._time_limit)) if self._time_limit > 0 else 0
        line = f"[{'#' * done}{'.' * (_BAR - done)}]{escaped(line)}"
        write(sys.stderr, _CLEAR_LINE + line[: _columns() - 1])


def _figures(progress: Progress) -> str:
    from lotwise.reasons.totals import gap
    from lotwise.reasons.wording import number, percent

    if progress.cost is None:
        return "no plan yet"
    share = percent(gap(progress.cost, progress.lower_bound))
    return f"cost {number(progress.cost)}  bound {number(progress.lower_bound)}  gap {share}"


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns or 80
    except OSError:
        return 80
