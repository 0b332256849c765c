# fmt: off
"""The sheets and columns of a problem workbook.

Users keep their workbooks, so a title here never changes or goes: give a new one and move the old to `also`.
A new sheet or column raises the format, so that an older Lotwise refuses what it would plan wrongly.
"""

from lotwise_client.workbook.columns import (
    AT,
    SIZE,
    SPEED,
    Column,
    Kind,
    Sheet,
    flag,
    key,
    link,
    links,
    local_time,
    number,
    since,
)

FORMAT_VERSION = 2
PRODUCT_NAMES = "sku,item,item code,item no,article,material,code"
QUANTITY_NAMES = "qty,units,cases,demand,order quantity,order qty"

SETTINGS = Sheet("Settings", "", "The plant's name, its calendar and the figures that stand once.", (
    number("@format", "Workbook format", "", "The version of this layout. Leave it as it is."),
    Column("name", "Name", Kind.TEXT, "", "Any text. It heads the reports."),
    local_time("calendar.start", "Start", "When the first period starts. Blank: no calendar, minutes only."),
    Column("calendar.time_zone", "Time zone", Kind.TEXT, "", "The plant's time zone, such as Europe/Berlin."),
    number("plant.storage_capacity", "Storage capacity", "units",
           "The most stock of all products together at a period's end. Blank: no limit."),
    number("replan.frozen_until", "Frozen until", AT,
           "When replanning: the earlier lots that start before this stay as they are."),
    number("replan.move_cost", "Move cost", "per unit",
           "When replanning: the cost of each announced unit that leaves its line or period."),
    *since(2, flag("continuous", "Continuous",
                   "Whether work may cross a period's end, which then only counts stock.")),
))

PRODUCTS = Sheet("Products", "plant.products", "What the lines fill and customers order.", (
    key("Product", "Its code or name, used on the other sheets.", PRODUCT_NAMES),
    link("recipe", "Recipe", "recipe", "What the tanks prepare for it. Blank: no recipe.", required=False),
    number("unit_size", "Unit size", SIZE, "What one unit (a case, a bag) holds. Blank: 1."),
    flag("whole_units", "Whole units", "Whether each lot is a whole number of units."),
    number("holding_cost", "Holding cost", "per unit", "Cost of a unit in stock at a period's end."),
    number("backlog_cost", "Backlog cost", "per unit",
           "Cost of a unit that is late, each period. Blank: it may not be late, unless it is lost."),
    number("initial_stock", "Initial stock", "units", "Stock at the start. Negative: already late.",
           also="opening stock,stock"),
    number("safety_stock", "Safety stock", "units", "Stock to keep at each period's end."),
    number("safety_stock_cost", "Safety stock cost", "per unit",
           "Cost of a unit under the safety stock, each period. Blank: it must be kept."),
    Column("shelf_life_periods", "Shelf life", Kind.COUNT, "periods",
           "The most periods by which it is made before it is due. Blank: no limit."),
    *since(
        2,
        number("lost_sale_cost", "Lost sale cost", "per unit",
               "In place of a backlog cost: what is not there when due is lost, at this cost."),
        number("min_on_time_share", "Min on-time share", "0 to 1",
               "The least share of its demand that is there when due, such as 0.95. Blank: no limit."),
        flag("no_backlog_at_end", "No backlog at end", "Whether all backlog must be made up by the end."),
    ),
), defines="product")

RECIPES = Sheet("Recipes", "plant.recipes", "What the tanks prepare. Several products may share one.", (
    key("Recipe", "Its code or name, used on the other sheets."),
    number("min_lot_size", "Min lot size", SIZE, "The least lot, in litres or kilograms."),
    number("max_lot_size", "Max lot size", SIZE, "The largest lot. Blank: no limit."),
    number("lot_step", "Lot step", SIZE, "Lots are multiples of this. Blank: any size."),
    number("prep_minutes", "Prep", "min", "Time to prepare a batch of any size.", also="prep time"),
    number("max_wait_minutes", "Max wait", "min", "The longest wait between prep and fill. Blank: no limit."),
    *since(
        2,
        number("prep_speed", "Prep speed", SPEED,
               "Where a larger batch takes longer: its size over this speed is added to Prep."),
        number("rest_minutes", "Rest", "min", "The least wait between prep and fill.", also="rest time"),
    ),
), defines="recipe")

_RESOURCE = (
    link("changeover_table", "Changeover table", "table", "Its changeovers. Blank: they are free.", False),
    link("initial_product", "Initial product", "product", "What it last handled. Blank: nothing.", False),
    number("startup.minutes", "Startup", "min",
           "The cleaning before its first lot of each period. Blank, with its cost: no startup."),
    number("startup.cost", "Startup cost", "each", "Cost of one startup."),
    number("periodic_cleaning.max_run_minutes", "Clean after time", "min",
           "The longest it may work between two cleanings. Blank: no limit.", also="max run minutes,max run"),
    number("periodic_cleaning.max_lots", "Clean after lots", "count",
           "The most lots between two cleanings. Blank: no limit."),
    number("periodic_cleaning.minutes", "Cleaning", "min", "Length of the cleaning that then falls due.",
           also="cleaning minutes,cleaning time,periodic cleaning"),
    number("periodic_cleaning.cost", "Cleaning cost", "each", "Cost of one such cleaning."),
    number("clean_hold_minutes", "Clean hold", "min",
           "The longest wait between a cleaning and the lot after it. Blank: no limit."),
    number("max_lots_per_period", "Max lots per period", "count", "Blank: no limit."),
    number("opening.free_from", "Free from", AT, "When it can first work. Blank: at once."),
    number("opening.clock_minutes", "Time since cleaning", "min",
           "Its cleaning clock at the start. Blank: the clock starts with its first lot."),
    number("opening.lots", "Lots since cleaning", "count", "Lots since its last cleaning, at the start."),
    flag("opening.started", "Already started", "Whether it has had its startup for the first period."),
)

TANKS = Sheet("Tanks", "plant.tanks", "Each holds one batch at a time. Leave empty if lines work alone.", (
    key("Tank", "Its code or name. No line may have the same."),
    links("lines", "Lines", "line", "The lines that it can feed.", also="line,feeds,feeds lines"),
    number("capacity", "Capacity", SIZE, "Its largest batch, in litres or kilograms. Blank: no limit."),
    *_RESOURCE,
    *since(
        2,
        number("outlets", "Outlets", "count",
               "Lets several lots share a batch, so many of them drawing at once. Blank: one lot a batch."),
        flag("holds_over", "Holds over", "Whether it may keep a batch overnight and over a period's end."),
        links("recipes", "Only recipes", "recipe", "The recipes that it may hold. Blank: all."),
        link("opening.batch.recipe", "Opening batch", "recipe",
             "The recipe that stands prepared in it at the start. Blank: it is empty.", False),
        number("opening.batch.size", "Opening batch size", SIZE, "What is left of that batch to fill."),
        number("opening.batch.prep_end", "Opening batch ready", AT,
               "When that batch's prep ended or ends. Negative: before the start."),
    ),
    *since(2, number("min_lot_size", "Min lot size", SIZE, "The least batch that it can prepare.")),
), defines="tank")

LINES = Sheet("Lines", "plant.lines", "The filling lines.", (
    key("Line", "Its code or name. No tank may have the same."),
    number("speed", "Speed", SPEED,
           "Litres or kilograms a minute. Blank: it makes only the products that have a speed under Rates."),
    number("buffer_size", "Buffer size", SIZE,
           "Its buffer tank. A lot frees its tank once what is left fits here.", also="buffer"),
    number("max_runs_per_period", "Max runs per period", "count",
           "A run is the lots of one product in a row. Blank: no limit."),
    flag("no_early_changeover", "No early changeover", "Whether a changeover must lie in its lot's period."),
    *_RESOURCE,
    *since(2, flag("pauses", "Pauses", "Whether a fill may stop for a break or a night, and then go on.")),
), defines="line")

RATES = Sheet("Rates", "", "What differs by line and product. Speeds may be a matrix.", (
    link("@line", "Line", "line", "A line."),
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    number("speed", "Speed", SPEED, "Litres or kilograms a minute. Blank: the line's speed.",
           also="rate"),
    number("unit_cost", "Unit cost", "per unit", "Cost of making one unit on this line."),
    number("min_run_size", "Min run size", SIZE, "The least run, in litres or kilograms. Blank: one unit."),
), also="speeds,line speeds")

SPEED_FACTORS = Sheet("Speed factors", "", "Periods in which a line runs slower or faster than usual.", (
    link("@line", "Line", "line", "A line."),
    link("period", "Period", "period", "A period.", also="week"),
    number("factor", "Factor", "", "Its speeds are multiplied by this: 0.8 is a fifth slower.", True),
), since=2)

TABLES = Sheet("Changeover tables", "plant.changeover_tables",
               "Sets of changeovers, named by tanks and lines.", (
    key("Table", "Its name, used on the other sheets.", "changeover table"),
    number("fallback.minutes", "Fallback", "min", "Length of a change that is not listed. Blank: none."),
    number("fallback.cost", "Fallback cost", "each", "Cost of a change that is not listed."),
    flag("fallback.forbidden", "Fallback forbidden",
         "Whether changes that are not listed may never be made."),
), defines="table")

CHANGEOVERS = Sheet("Changeovers", "", "From one product or recipe to the next. They may be a matrix.", (
    link("@table", "Table", "table", "A changeover table. Blank: the only one.", False, "changeover table"),
    Column("@between", "Between", Kind.CHOICE, "",
           "Tanks change between recipes. Lines look for the two products first, then for their recipes.",
           choices=("products", "recipes"), also="kind,level"),
    link("from_id", "From", "product or recipe", "What ran before.", also="from product,from recipe"),
    link("to_id", "To", "product or recipe", "What runs next. The same: between any two of its lots.",
         also="to product,to recipe"),
    number("minutes", "Time", "min", "Its length.", also="duration,changeover,changeover time,setup time"),
    number("cost", "Cost", "each", "Cost of one such changeover.", also="changeover cost,setup cost"),
    flag("forbidden", "Forbidden", "Whether this change may never be made."),
))

EQUIPMENT = Sheet("Equipment", "plant.equipment", "Mixers, cleaning skids and crews that are shared.", (
    key("Equipment", "Its name."),
    number("count", "Count", "count", "How many jobs it can serve at once. Blank: 1."),
    links("prep_on", "Prep on", "tank", "The tanks whose preps need it."),
    links("changeovers_on", "Changeovers on", "resource", "The tanks and lines whose changeovers need it."),
    links("cleanings_on", "Cleanings on", "resource", "The tanks and lines whose other cleanings need it."),
    *since(
        2,
        links("fills_on", "Fills on", "line", "For a crew: the lines whose fills need it."),
        link("changeover_table", "Changeover table", "table",
             "For a mixer that is washed between recipes: its changeovers.", False),
        link("initial_product", "Initial product", "product", "What that mixer last prepared.", False),
        Column("busy_until", "Busy until", Kind.MOMENTS, AT,
               "When each job ends that it is serving at the start. Put semicolons between them."),
    ),
), defines="equipment")

_MATERIAL_NAMES = "component,item,item code,code"
MATERIALS = Sheet("Materials", "plant.materials", "Ingredients and packaging that may run out.", (
    key("Material", "Its code or name, used under Material use and Receipts."),
    number("initial_stock", "Initial stock", "", "Stock at the start, in the material's own unit.",
           also="opening stock,stock"),
), defines="material", since=2)

USES = Sheet("Material use", "", "What a recipe or a product takes of each material.", (
    link("@recipe", "Recipe", "recipe", "Takes it when its prep starts. Give a recipe or a product.", False),
    link("@product", "Product", "product", "Takes it when its fill starts.", False),
    link("material", "Material", "material", "A material.", also="component"),
    number("amount", "Amount", "", "For each litre or kilogram of the recipe, or each unit of the product.",
           True),
), also="uses,material uses", since=2)

RECEIPTS = Sheet("Receipts", "receipts", "Deliveries of materials.", (
    link("material", "Material", "material", "A material.", also=_MATERIAL_NAMES),
    number("quantity", "Quantity", "", "What arrives, in the material's own unit.", True, "qty,amount"),
    local_time("at", "Arrives", "When it can be used; a date alone is that day's start.",
               also="date,delivery date"),
    number("minute", "Arrival minute", AT, "When it can be used, in place of a date."),
), since=2)

EXPIRIES = Sheet("Expiries", "expiries", "Parts of the products' initial stock that expire.", (
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    number("quantity", "Quantity", "units", "Units, which its Initial stock includes.", True, "qty,units"),
    local_time("at", "Expires", "The last moment to ship them; a date alone is that day's end.",
               also="date,expiry date,best before"),
    number("minute", "Expiry minute", AT, "When they expire, in place of a date."),
), also="expiry", since=2)

UNDER_WAY = Sheet("Under way", "under_way", "Lots that the lines are filling when the plan starts.", (
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    link("line", "Line", "line", "The line that is filling it."),
    number("quantity", "Quantity", "units", "Units that come into stock when it ends.", True, "qty,units"),
    number("end", "End", AT, "When its fill ends.", True),
    Column("id", "Lot", Kind.ID, "", "The lot's id. It may be blank.", also="lot id"),
), since=2)

PERIODS = Sheet("Periods", "periods", "The horizon, in order. Stock is counted at each period's end.", (
    key("Period", "Its name, such as W12.", "week"),
    local_time("end", "End", "Its end; a date alone is that day's end. Give this or its length.",
               also="end date"),
    number("minutes", "Length", "min", "Its length. Leave it blank where its end is given.", also="duration"),
    number("overtime_minutes", "Overtime", "min", "The last so many working minutes are overtime."),
    number("overtime_cost", "Overtime cost", "per min", "Cost of a minute of overtime on one line."),
    number("max_runs", "Max runs", "count", "The most runs on each line. Blank: the line's own limit."),
    flag("steady_draw", "Steady draw", "Whether its demand is drawn evenly through it, not at its end."),
    flag("sized_only", "Sized only",
         "Whether it gets volumes and no timed lots, as all later ones must too."),
    *since(2, number("full_minutes", "Full length", "min",
                     "Where a roll cut it short: its whole length, which a later roll restores.")),
), defines="period")

DEMAND = Sheet("Demand", "demands", "Units due at each period's end: a row each, or periods as columns.", (
    link("product", "Product", "product", "A product. Rows add up.", also=PRODUCT_NAMES),
    link("period", "Period", "period", "A period, or with a calendar a date in it.",
         also="week,month,date,due,due date,delivery date"),
    number("quantity", "Quantity", "units", "Units due at the period's end.", True, QUANTITY_NAMES),
), also="demands,forecast")

ORDERS = Sheet("Orders", "orders", "Demand with an id and a due date. It adds to the sheet Demand.", (
    Column("id", "Order", Kind.ID, "", "Its number.", required=True, also="order id,order no,order number"),
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    number("quantity", "Quantity", "units", "Units ordered.", True, QUANTITY_NAMES),
    local_time("due", "Due", "When it is due; a date alone is that day's end.",
               also="due date,delivery date,date"),
    number("due_minute", "Due minute", AT, "When it is due, in place of a date."),
    *since(
        2,
        number("late_cost", "Late cost", "per hour",
               "Cost of each hour until the whole order is ready. Blank: the hours have no price."),
        Column("customer", "Customer", Kind.TEXT, "", "Who ordered it. The report shows it."),
        number("priority", "Priority", "count", "1 is the most urgent. It has no effect on cost."),
    ),
), defines="order")

STOCK_RULES = Sheet("Stock rules", "stock_rules", "Stock figures that differ by period.", (
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    link("period", "Period", "period", "A period.", also="week"),
    number("holding_cost", "Holding cost", "per unit", "For this period's end. Blank: the product's."),
    number("safety_stock", "Safety stock", "units", "For this period's end. Blank: the product's."),
))

_WHO = "resource,tank or line,line,lines"
SHIFTS = Sheet("Shifts", "calendar.shifts", "The working week. What no shift names works round the clock.", (
    Column("days", "Days", Kind.WEEKDAYS, "", "The days on which it starts, such as mon-fri. Blank: all.",
           also="day,weekdays"),
    Column("start", "Start", Kind.CLOCK, "hh:mm", "Its start by the wall clock.", required=True, also="from"),
    Column("end", "End", Kind.CLOCK, "hh:mm", "Its end. At or before the start: on the next day.",
           required=True, also="to"),
    links("resources", "Tanks and lines", "resource", "Those that work it. Blank: all.", _WHO),
))

CLOSURES = Sheet("Closures", "calendar.closures", "Holidays and maintenance, by date.", (
    Column("name", "Name", Kind.TEXT, "", "Any text.", also="closure,holiday"),
    local_time("start", "Start", "Its start; a date alone is that day's start.", True, "from,date"),
    local_time("end", "End", "Its end; a date alone is that day's end. Blank: the end of its first day.",
               also="to"),
    links("resources", "Tanks and lines", "resource", "Those that stop. Blank: all.", _WHO),
), also="holidays")

DOWNTIMES = Sheet("Downtimes", "", "When a tank or line cannot work, in minutes.", (
    link("@tank", "Tank", "tank", "The tank that stops. Give a tank or a line.", False),
    link("@line", "Line", "resource", "The line that stops.", False, "resource,tank or line"),
    number("start", "Start", AT, "When it stops.", True, "from"),
    number("end", "End", AT, "When it can work again.", True, "to"),
))

PINS = Sheet("Pins", "pins", "Lots that the plan must hold as they are.", (
    Column("id", "Pin", Kind.ID, "", "A name for messages. It may be blank."),
    link("product", "Product", "product", "A product.", also=PRODUCT_NAMES),
    link("line", "Line", "line", "The line that fills it."),
    link("tank", "Tank", "tank", "The tank that prepares it. Blank: any that feeds the line.", False),
    number("quantity", "Quantity", "units", "Units in the lot.", True, QUANTITY_NAMES),
    number("fill_start", "Fill start", AT, "When its fill starts.", True),
    number("prep_start", "Prep start", AT, "When its prep starts. Blank: any time."),
    *since(2, Column("batch", "Batch", Kind.ID, "", "Pins with the same name here share one tankful.")),
))

IMPORT_MAPPING = Sheet("Import mapping", "import_mapping", "Answers to what --orders and --stock ask.", (
    Column("about", "About", Kind.TEXT, "", "What was asked, such as column, status, unit or location.",
           required=True),
    Column("export", "Export", Kind.TEXT, "", "orders or stock. Blank: both."),
    Column("value", "Value", Kind.TEXT, "", "A meaning of a column, or a status, a unit or a location."),
    link("product", "Product", "product", "For a unit or a late cost. Blank: all products.", False),
    Column("answer", "Answer", Kind.TEXT, "", "A header, take, leave out, or a number.", required=True),
), since=2)


def _was(path: str, title: str) -> Column:
    """An earlier schedule may name what the plant no longer has, so its ids are not looked up."""
    return Column(path, title, Kind.ID, "", f"The {title.lower()}, as the earlier schedule names it.")


def _span(path: str, title: str) -> tuple[Column, ...]:
    return tuple(
        column
        for end in ("start", "end")
        for column in (
            Column(f"{path}.{end}", f"{title} {end}".strip().capitalize(), Kind.MINUTES, "min",
                   "From the start of the earlier schedule."),
            Column(f"{path}.{end}_time", f"{title} {end} time".strip().capitalize(), Kind.TEXT, "RFC 3339",
                   "The same moment with its offset, such as 2027-03-27T22:00:00+01:00. It may be blank."),
        )
    )


_MADE = (_was("product", "Product"), _was("period", "Period"), _was("line", "Line"))
_UNITS = number("quantity", "Quantity", "units", "Units made.", True)

EARLIER_LOTS = Sheet("Earlier lots", "replan.earlier.lots", "When replanning: the lots announced before.", (
    _was("id", "Lot"), *_MADE, _was("tank", "Tank"), _UNITS, *_span("prep", "Prep"), *_span("fill", "Fill"),
    *since(2, _was("batch", "Batch")),
))

EARLIER_CLEANINGS = Sheet("Earlier cleanings", "replan.earlier.cleanings",
                          "The earlier schedule's cleanings.", (
    _was("resource", "Tank or line"),
    Column("kind", "Kind", Kind.CHOICE, "", "Why it was done.", choices=("startup", "changeover",
           "periodic")),
    *_span("span", ""),
))

EARLIER_VOLUMES = Sheet("Earlier volumes", "replan.earlier.volumes", "The earlier schedule's volumes.", (
    *_MADE, _UNITS,
))

EARLIER_REPORT = Sheet("Earlier report", "",
                       "The earlier schedule's status, cost and reasons. Not for editing.", (
    Column("@json", "Report", Kind.TEXT, "JSON", "Read from top to bottom, the cells are one JSON object."),
))

EARLIER = (EARLIER_LOTS, EARLIER_CLEANINGS, EARLIER_VOLUMES, EARLIER_REPORT)
SHEETS = (
    SETTINGS, PRODUCTS, RECIPES, LINES, TANKS, PERIODS, DEMAND, ORDERS, RATES, TABLES, CHANGEOVERS,
    SHIFTS, CLOSURES, DOWNTIMES, SPEED_FACTORS, EQUIPMENT, MATERIALS, USES, RECEIPTS, STOCK_RULES, EXPIRIES,
    UNDER_WAY, PINS, IMPORT_MAPPING, *EARLIER,
)
CLEANING_KIND_PREFIX = "CLEANING_KIND_"
