"""Materials. A lot waits for the receipt that covers it and all lots placed before it, which is enough in
whatever order they start."""

from lotwise.timing.core.plant import EPSILON, INF, Product
from lotwise.timing.core.root import Core
from lotwise.timing.native.marks import compiled


@compiled
def materials_ready(core: Core, product: Product, prepared: float, filled: float, at_prep: bool) -> float:
    """When there is enough to prepare and to fill these sizes, for the start of the prep or of the fill."""
    ready = 0.0
    for place in range(product.first_use, product.uses_end):
        use = core.uses[place]
        amount = prepared * use.at_prep + (0.0 if at_prep else filled * use.at_fill)
        if amount > 0:
            material = core.materials[use.material]
            receipt = material.first_receipt
            while core.moments[receipt].amount < material.taken + amount - EPSILON:
                receipt += 1
                if receipt == material.receipts_end:
                    return INF
            ready = max(ready, core.moments[receipt].minute)
    return ready


@compiled
def material_limit(core: Core, product: Product, minute: float) -> float:
    """The largest lot that the receipts until this minute allow."""
    limit = INF
    for place in range(product.first_use, product.uses_end):
        use = core.uses[place]
        material = core.materials[use.material]
        receipt = material.receipts_end - 1
        while receipt > material.first_receipt and core.moments[receipt].minute > minute:
            receipt -= 1
        limit = min(limit, (core.moments[receipt].amount - material.taken) / (use.at_prep + use.at_fill))
    return limit


@compiled
def take_materials(core: Core, product: Product, prepared: float, filled: float) -> None:
    """Books what these sizes use."""
    for place in range(product.first_use, product.uses_end):
        use = core.uses[place]
        core.materials[use.material].taken += prepared * use.at_prep + filled * use.at_fill
