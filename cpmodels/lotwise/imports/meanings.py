"""What a column means, going by the terms of its header and the kind of its cells."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lotwise.imports.header_words import FIELD_NAMES, HEADER_WORDS
from lotwise.imports.units import PIECE, kind_of, unit_in_header
from lotwise.imports.vocabulary import UNKNOWN, key_of, words_of


class Rule(NamedTuple):
    """Gives its meaning to a column that has all that it `needs`, and no known term but those it `allows`."""

    meaning: str
    rank: int  # Of two columns with one meaning, the higher is taken.
    needs: tuple[frozenset[str], ...]  # One term of each. FIGURES, DATES, FLAGS and WORDS are kinds of cell.
    allows: frozenset[str]


def _rule(meaning: str, rank: int, needs: str, allows: str = "") -> Rule:
    groups = tuple(frozenset(group.split("|")) for group in needs.split())
    return Rule(meaning, rank, groups, frozenset(allows.split()).union(*groups))


_OF_LINE = "order sales line item product document schedule_line"
_AMOUNT = f"{_OF_LINE} quantity unit base stock total pack"
_WHEN = f"{_OF_LINE} date term customer requested confirmed planned"
_QUANTITY = "quantity|FIGURES"
_DATE = "date|DATES"
_UNIT_RULES = (
    _rule("factor", 1, "factor FIGURES", f"{_AMOUNT} number"),
    _rule("base_unit", 1, "base|stock unit|base WORDS", f"{_OF_LINE} number name"),
    _rule("unit", 1, "unit WORDS", f"{_OF_LINE} number name quantity"),
)

# The first rule that fits a column gives its meaning.
ORDER_RULES = (
    _rule("late_cost", 1, "late_cost"),
    _rule("due_minute", 1, "due minute"),
    *_UNIT_RULES,
    _rule("due", 4, f"due|due_or_expiry {_DATE}", f"{_WHEN} delivery shipment"),
    _rule("due", 4, f"shipment|delivery {_DATE}", _WHEN),
    _rule("due", 4, f"requested|confirmed {_DATE}", _WHEN),
    _rule("due", 2, f"planned|term {_DATE}", _WHEN),
    _rule("date", 1, "date", "line item"),
    _rule("period", 1, "period", "number name"),
    _rule("closed_flag", 1, "closed|delivered|invoiced FLAGS", f"{_OF_LINE} flag delivery total"),
    _rule("left_on", 1, "delivered|closed DATES date|WORDS", f"{_OF_LINE} actual"),
    _rule("left_on", 1, "actual shipment|delivery DATES", f"{_OF_LINE} date"),
    _rule("share_delivered", 1, "delivered share", _OF_LINE),
    _rule("cancelled_flag", 1, "cancelled|rejected FLAGS", f"{_OF_LINE} flag"),
    _rule("open_flag", 1, "open FLAGS", f"{_OF_LINE} flag"),
    _rule("rejection", 1, "rejected|cancelled reason", f"{_OF_LINE} number description"),
    _rule("status", 1, "status", f"{_OF_LINE} total delivery shipment rejected number name description"),
    _rule("hold", 1, "blocked", f"{_OF_LINE} delivery shipment invoice reason flag number status"),
    _rule("open", 3, f"open {_QUANTITY}", f"{_AMOUNT} ordered delivery shipment to_deliver"),
    _rule("open", 3, "due quantity", _AMOUNT),
    _rule("to_deliver", 2, f"to_deliver {_QUANTITY}", _AMOUNT),
    _rule("backordered", 1, f"backordered {_QUANTITY}", _AMOUNT),
    _rule("delivered", 3, f"delivered {_QUANTITY}", f"{_AMOUNT} actual"),
    _rule("delivered", 2, "delivery|shipment quantity", f"{_AMOUNT} actual"),
    _rule("invoiced", 1, f"invoiced {_QUANTITY}", _AMOUNT),
    _rule("cancelled", 1, f"cancelled|rejected {_QUANTITY}", _AMOUNT),
    _rule("rejection", 1, "rejected", f"{_OF_LINE} number"),
    _rule("ordered", 3, f"ordered {_QUANTITY}", _AMOUNT),
    _rule("ordered", 3, "quantity", "order sales line item product schedule_line unit base total pack"),
    _rule("ordered", 2, "quantity requested|due", _AMOUNT),
    _rule("ordered", 1, "unit|pack FIGURES", "order sales line total number"),
    _rule("status", 1, "type", "order sales line document number name"),
    _rule("priority", 1, "priority", f"{_OF_LINE} delivery shipment customer number"),
    _rule("line", 2, "line FIGURES", "order sales document item number"),
    _rule("line", 1, "item FIGURES", "order sales document number"),
    _rule("order", 4, "order|document", "sales number reference name"),
    _rule("order", 3, "order|document number|reference", "sales name line"),
    _rule("order", 2, "number|reference", "sales"),
    _rule("order", 1, "purchase", "order document customer number reference"),
    _rule("customer", 4, "customer name|description", "order sales line"),
    _rule("customer", 3, "customer", "order sales line"),
    _rule("customer", 2, "customer number", "order sales line"),
    _rule("customer", 1, "recipient", "customer name number"),
    _rule("name", 1, "name"),
    _rule("location", 1, "location|plant", f"{_OF_LINE} number name delivery shipment stock"),
    _rule("description", 1, "description|name", f"{_OF_LINE} number"),
)

_HELD = "quantity stock unit base total pack product item batch"
STOCK_RULES = (
    *_UNIT_RULES,
    _rule("expiry", 2, f"expiry|due_or_expiry {_DATE}", "batch number product item best_before term due"),
    _rule("expiry", 1, f"best_before {_DATE}", "batch number product item due"),
    _rule("blocked_flag", 1, "blocked|rejected|inspection FLAGS", "batch stock flag location status"),
    _rule("usable_flag", 1, "available|unrestricted FLAGS", "batch stock flag location"),
    _rule("status", 1, "status", "stock batch inspection blocked available number name description"),
    _rule("status", 1, "type stock|inspection"),
    _rule("blocked_flag", 1, "blocked reason|number", "batch stock"),
    _rule("location", 1, "location|plant", "number name description type stock"),
    _rule("unrestricted", 1, f"unrestricted {_QUANTITY}", f"{_HELD} available"),
    _rule("blocked", 1, f"blocked|rejected {_QUANTITY}", f"{_HELD} inspection"),
    _rule("inspection", 1, f"inspection {_QUANTITY}", _HELD),
    _rule("in_transit", 1, f"in_transit {_QUANTITY}", _HELD),
    _rule("returns", 1, f"returns {_QUANTITY}", _HELD),
    _rule("reserved", 1, f"reserved {_QUANTITY}", f"{_HELD} on_hand"),
    _rule("available", 1, f"available {_QUANTITY}", f"{_HELD} on_hand"),
    _rule("on_hand", 4, f"on_hand|open|actual {_QUANTITY}", f"{_HELD} location"),
    _rule("batch", 1, "batch", "number name reference"),
    _rule("on_hand", 3, f"stock {_QUANTITY}", f"{_HELD} location"),
    _rule("on_hand", 3, "quantity", f"{_HELD} location"),
    _rule("on_hand", 1, "unit|pack FIGURES", "total number"),
    _rule("description", 1, "description|name", "product item"),
)

_OF_PRODUCT = frozenset({"product", "item", "number", "reference", "name", "description", "order", "line"})


@lru_cache(maxsize=4096)
def terms_of(header: str) -> frozenset[str]:
    """The terms of a header. A unit other than a piece is the term "pack"."""
    plain = FIELD_NAMES.get(key_of(header)) or FIELD_NAMES.get(key_of(re.split(r"[-.~]", header)[-1]))
    if plain:
        return HEADER_WORDS.terms(plain)
    owner, _, field = header.partition("/")
    if field and HEADER_WORDS.terms(owner) == {"order", "reference"}:  # A field of the line's order.
        return terms_of(field)
    unit = unit_in_header(header)
    rest = " ".join(word for word in words_of(header) if word != unit)
    if not unit or (kind_of(unit) == PIECE and UNKNOWN not in HEADER_WORDS.terms(unit)):
        return HEADER_WORDS.terms(header)
    return HEADER_WORDS.terms(rest) | {"unit" if kind_of(unit) == PIECE else "pack"}


def first_fit(rules: Sequence[Rule], terms: frozenset[str], kinds: frozenset[str]) -> Rule | None:
    """The rule for a column. Words that are not known stand in no rule's way."""
    known, present = terms - {UNKNOWN}, terms | kinds
    fitting = (
        rule for rule in rules if known <= rule.allows and all(group & present for group in rule.needs)
    )
    return next(fitting, None) if known else None


def product_rank(terms: frozenset[str]) -> int:
    """2 if a header speaks of a product, 1 if it may head products all the same, and else 0."""
    known = terms - {UNKNOWN, "sales", "stock", "document", "ordered"}
    if not known <= _OF_PRODUCT:
        return 0
    if known & {"product", "item"}:
        return 2
    return int(("order" in known) == ("line" in known) and not terms & {"document", "stock"})
