"""The largest input that is accepted. docs/rules.md lists the same figures."""

MAX_BYTES = 128 * 2**20
MAX_OBJECTS = 2_500_000
"""Of the rows of all lists together, and of the objects and lists in JSON."""
MAX_JSON_VALUES = 10_000_000

MAX_PRODUCTS = 10_000
"""Of products, of recipes and of materials, each."""
MAX_RESOURCES = 1_000
"""Of tanks, of lines, of changeover tables, of equipment, of shifts and of lots under way, each."""
MAX_PERIODS = 2_000
MAX_PRODUCT_PERIODS = 2_000_000
MAX_PRODUCT_LINES = 1_000_000
MAX_LOTS = 250_000
"""Of lots, of pins, of orders, of receipts and of expiries, each."""
MAX_ROWS = 1_000_000
"""Of any other list."""
MAX_CLOSED_SPANS = 1_000_000
"""What shifts and closures come to, over all tanks and lines."""

MAX_ID_CHARACTERS = 200
MAX_TEXT_CHARACTERS = 10_000

MAX_HORIZON_MINUTES = 50_000_000
MAX_MINUTES = 1e9
MAX_AMOUNT = 1e12
"""Of a quantity, a size, a speed or a price."""
MIN_DIVISOR = 1e-6
"""Of a speed, a unit size or a lot step."""
MAX_PACE = 1e9
"""Of units a minute, and of minutes a unit. Solvers take smaller coefficients for zero."""
MAX_COST = 1e18
"""Of one product over the horizon. Solvers take 1e20 for infinity."""
MAX_COUNT = 2**31 - 1
FIRST_YEAR, LAST_YEAR = 1970, 2200

MAX_FAULTS = 10_000
"""Reading stops once this many faults are known."""
