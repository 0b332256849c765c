"""The one way into the compiled code."""

from lotwise.timing.annealing import anneal, loosen, settle
from lotwise.timing.core.pricing import price_lots
from lotwise.timing.core.root import Core
from lotwise.timing.core.trials import time_all
from lotwise.timing.native.marks import compiled

TIME, PRICE, ANNEAL, SETTLE, LOOSEN = range(5)


@compiled
def carry_out(core: Core, command: int) -> None:
    """Does one of the commands above."""
    if command == TIME:
        time_all(core)
    elif command == PRICE:
        price_lots(core)
    elif command == ANNEAL:
        anneal(core)
    elif command == SETTLE:
        settle(core)
    else:
        loosen(core)
