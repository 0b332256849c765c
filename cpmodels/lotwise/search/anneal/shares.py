"""A product's least share on time, as a row of the LP that sizes runs."""

from __future__ import annotations

import itertools

from lotwise.domain.indexed import IndexedProduct
from lotwise.milp.linear import Linear, Terms


def keep_share(
    model: Linear,
    product: IndexedProduct,
    gains: list[float],
    periods: range,
    nets: list[tuple[Terms, float]],
    penalty: float,
) -> None:
    """`gains` are each period's settled units less its demand. `nets` are the stock less backlog at the ends
    of `periods`, each as variables and a constant.

    To stay linear it counts a backlog in full even where that is more than its period's demand.
    """
    stocks = product.closing_stocks(gains[: periods.start])
    shorts = [
        -had - gain for had, gain in zip([product.initial_stock, *stocks], gains[: len(stocks)], strict=False)
    ]
    if not product.loses_sales:
        shorts = list(map(min, shorts, product.demand))
    terms, last = nets[-1]
    later = list(itertools.accumulate(gains[periods.stop :], initial=last))
    if product.loses_sales:
        ends = [*nets[:-1], (terms, min(later))]
    else:
        ends = [*nets[:-1], *((terms, level) for level in later)]
        ends = [end for end, due in zip(ends, product.demand[periods.start :], strict=True) if due]
    late: Terms = []
    for variables, level in ends:
        late.append((model.number(), 1.0))
        model.row([*variables, late[-1]], lower=-level)
    allowed = product.most_late - sum(short for short in shorts if short > 0)
    model.row([*late, (model.number(penalty), -1.0)], upper=allowed)
