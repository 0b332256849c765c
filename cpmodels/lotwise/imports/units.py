"""Units of measure, and how many of the plant's units each holds."""

import re
from collections.abc import Iterable
from functools import lru_cache

from lotwise.imports.questions import Questions
from lotwise.imports.vocabulary import key_of, words_of
from lotwise.tables.grid import fold, shown

PIECE = "piece"

_UNITS = {
    PIECE: "pc pcs pce pces piece pieces ea each unit units un und unds unid unids uds ud u uni nos no nr st "
    "stk stck stuck stueck einheit einheiten unite unites unidad unidades unidade unidadees pza pzas pz pzs "
    "pieza piezas peca pecas c62 h87 item items",
    "case": "case cases cs cse carton cartons ctn ctns ct box boxes bx kar karton kartons krt kiste kisten "
    "caisse caisses colis caja cajas cj cja caixa caixas cx",
    "pallet": "pallet pallets pal pl plt pll palette paletten palettes palet palets pale pales palete "
    "paletes tarima tarimas",
    "pack": "pack packs pk pak pck packung paquet paquete pacote fardo fardos tray trays",
    "kg": "kg kgs kgm kilo kilos kilogram kilograms kilogramm",
    "litre": "l lt ltr liter liters litre litres litro litros",
    "tonne": "t ton tons tonne tonnen tonnes tonelada toneladas",
    "hectolitre": "hl",
    "pound": "lb lbs",
    "gallon": "gal gallon gallons",
    "thousand": "thousand thousands tsd tausend milliers miles milhares mil 000 000s 1000 1000s",
    "dozen": "dozen dozens doz dz dzn dutzend douzaine douzaines docena docenas duzia duzias",
}
_KINDS = {word: kind for kind, words in _UNITS.items() for word in words.split()}
_STATED_SIZE = re.compile(r"([a-z]+) (?:of|de|com|mit|zu|a) ([1-9][0-9]{0,3})")
_NO_UNIT_IN_HEADER = (
    "no",
    "nr",
    "nos",
    "item",
    "items",
    "u",
    "l",
    "t",
    "st",
    "stk",
    "piece",
    "un",
    "ct",
    "pl",
)


@lru_cache(maxsize=4096)
def kind_of(unit: str) -> str | None:
    """One name for all spellings of a common unit: `PIECE`, "case", "pallet" and so on."""
    return _KINDS.get(key_of(unit))


def unit_in_header(header: str) -> str:
    """The unit that a header such as "Qty (pallets)" or "Cases open" states, if any."""
    bracket = re.search(r"[(\[]([^()\[\]]+)[)\]]", fold(header))
    if bracket and kind_of(bracket[1]) and not bracket[1].startswith(("item", "no", "nr")):
        return bracket[1]
    found = [word for word in words_of(header) if word in _KINDS and word not in _NO_UNIT_IN_HEADER]
    return next((word for word in found if kind_of(word) != PIECE), found[0] if found else "")


def unit_of_plant(stated: Iterable[str]) -> str:
    """The one unit of all of a demand export's lines, unless it is a piece or too large to be the plant's."""
    units = {kind_of(unit) or key_of(unit): unit for unit in stated if unit}
    too_large = units.keys() & {PIECE, "pallet", "thousand", "tonne", "hectolitre", "dozen"}
    return next(iter(units.values())) if len(units) == 1 and not too_large else ""


class Units:
    """The factors of units: from the mapping, or from the unit's own name."""

    def __init__(self, questions: Questions) -> None:
        self._questions = questions
        self._answered: dict[tuple[str, str], float | None] = {}
        self._assumed: set[str] = set()

    def assume(self, units: Iterable[str]) -> None:
        """Take these for the plant's own unit, where the mapping gives no factor."""
        self._assumed.update(units)

    def answered(self, unit: str, product: str) -> float | None:
        """The mapping's factor for this product, or else for all."""
        if (key := (unit, product)) not in self._answered:
            answer = self._questions.answer("unit", unit, product) if unit else None
            self._answered[key] = None if answer is None else float(answer)
        return self._answered[key]

    def factor(self, unit: str, product: str) -> float | None:
        """None if it is not known. No unit at all is the plant's."""
        return self.answered(unit, product) or (1.0 if unit in self._assumed else _own_factor(unit))

    def ask(self, unit: str, product: str, place: str) -> None:
        """For a unit whose factor is not known."""
        text = f"how many of the plant's units of {shown(product)} are in one {shown(unit)}?"
        self._questions.ask("unit", unit, place, text, product=product)


@lru_cache(maxsize=4096)
def _own_factor(unit: str) -> float | None:
    if not unit or kind_of(unit) == PIECE:
        return 1.0
    if kind_of(unit) == "dozen":
        return 12.0
    # A pallet of 40 may be of 40 cases.
    stated = _STATED_SIZE.fullmatch(fold(unit))
    return float(stated[2]) if stated and kind_of(stated[1]) in ("case", "pack") else None
