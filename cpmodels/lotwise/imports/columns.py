"""Which column is taken for what: by the mapping, by its header and by what stands in it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NoReturn

from lotwise.imports.meanings import Rule, first_fit, product_rank
from lotwise.imports.products import Products
from lotwise.imports.questions import COLUMN_MEANINGS, NO_COLUMN, Questions
from lotwise.imports.report import ColumnTaken, Tally, listed
from lotwise.imports.table import Column, Table
from lotwise.imports.values import text_of
from lotwise.imports.vocabulary import UNKNOWN, key_of
from lotwise.tables.grid import shown

_SAMPLE_VALUES = 2_000


class Columns:
    """The candidates for each meaning, and a record of those that are taken."""

    def __init__(
        self,
        table: Table,
        export: str,
        rules: Sequence[Rule],
        products: Products,
        questions: Questions,
        tally: Tally,
    ) -> None:
        self._table = table
        self._questions = questions
        self.taken: dict[Column, str] = {}
        self.answered: dict[str, Column | None] = {}
        """By meaning. None: the mapping says that the export has no such column."""
        for meaning in COLUMN_MEANINGS[export].split():
            if (header := questions.answer("column", meaning)) is None:
                continue
            if (column := table.column(header)) or key_of(header) == NO_COLUMN:
                self.answered[meaning] = column
            else:
                tally.note(f"The mapping's column {shown(header)} for {meaning} is not in this file.")
        self.product = self.take("product", self.answered.get("product") or self._find_product(products))
        self._candidates: dict[str, list[Column]] = defaultdict(list)
        self._ranks: dict[Column, int] = {}
        for column in table.columns:
            free = column is not self.product and column not in self.answered.values()
            if free and (rule := first_fit(rules, column.terms, column.kinds)):
                self._candidates[rule.meaning].append(column)
                self._ranks[column] = rule.rank

    def candidates(self, meaning: str, doubtful: bool = False) -> list[Column]:
        """The best first. The `doubtful` ones are those whose header also has a word that is not known."""
        if meaning in self.answered:
            return [column] if (column := self.answered[meaning]) and not doubtful else []
        found = [each for each in self._candidates[meaning] if (UNKNOWN in each.terms) == doubtful]
        return sorted(found, key=lambda each: (not each.values, -self.rank(each)))

    def rank(self, column: Column) -> int:
        """How surely it has its meaning. A quantity in packs stands behind one in units."""
        return self._ranks.get(column, 9) * 2 - ("pack" in column.terms) * 5

    def first(self, meaning: str) -> Column | None:
        """Take the best, for a meaning where the choice does not change the plan."""
        found = [*self.candidates(meaning), *self.candidates(meaning, doubtful=True)]
        return next(
            (self.take(meaning, each) for each in found if each.values and each not in self.taken), None
        )

    def only(self, meaning: str, among: Iterable[Column], what: str) -> Column | None:
        """The best of these. If another is as good and holds other values, that is a question."""
        among = list(among)
        filled = [each for each in among if each.values] or among[:1]
        best = [each for each in filled if self.rank(each) == self.rank(filled[0])]
        rows = self._table.rows
        if any(row.cells[best[0].index] != row.cells[each.index] for each in best[1:] for row in rows):
            self.ask(meaning, f"{listed(shown(each.header) for each in best)} may each hold {what}.", best)
        return best[0] if best else None

    def take(self, meaning: str, column: Column) -> Column:
        """Record it for the report."""
        self.taken.setdefault(column, meaning)
        return column

    def without_meaning(self) -> list[Column]:
        """Those that hold something, and that neither a rule nor the mapping has a use for."""
        used = {*self._ranks, *self.taken, *self.answered.values()}
        return [each for each in self._table.columns if each not in used and each.values]

    def of_kind(self, kind: str) -> list[Column]:
        """The columns to offer for a meaning: those with FIGURES or DATES, or failing that all."""
        free = [each for each in self._table.columns if each.values and each is not self.product]
        return [each for each in free if kind in each.kinds] or free

    def ask(self, meaning: str, cause: str, among: Sequence[Column], or_none: bool = False) -> None:
        """Ask which column has this meaning."""
        choices = [each.header for each in among] + [NO_COLUMN] * or_none
        place = self._table.place(self._table.header_row, (among or self._table.columns)[0])
        text = f"{cause} Which column is to be read as {shown(meaning)}?"
        if choices:
            self._questions.ask("column", meaning, place, text, choices)
        else:
            self._questions.fault(place, cause)

    def insist(self, meaning: str, cause: str, among: Sequence[Column]) -> NoReturn:
        """As `ask`, for a column without which nothing more can be read."""
        self.ask(meaning, cause, among)
        raise self._questions.error()

    def for_report(self) -> tuple[list[ColumnTaken], list[str]]:
        """The columns taken, and the headers of the others that hold anything."""
        columns = self._table.columns
        taken = [ColumnTaken(self.taken[each], each.header) for each in columns if each in self.taken]
        return taken, [each.header for each in columns if each not in self.taken and each.title]

    def _find_product(self, products: Products) -> Column:
        """The column that holds the plant's ids, whatever it is called."""
        table = self._table
        hits = {
            column: sum(
                bool(products.find(text_of(value))) for value in islice(column.values, _SAMPLE_VALUES)
            )
            for column in table.columns
            if product_rank(column.terms)
        }
        found = sorted(filter(hits.get, hits), key=lambda each: (-product_rank(each.terms), -hits[each]))
        if not found:
            self._ask_for_product(products)
        for rival in found[1:]:
            if product_rank(rival.terms) == product_rank(found[0].terms):
                pairs = {(row.cells[found[0].index], row.cells[rival.index]) for row in table.rows}
                named = ([products.find(text_of(value)) for value in pair] for pair in pairs)
                if any(one and other and one != other for one, other in named):
                    cause = f"{shown(found[0].header)} and {shown(rival.header)} name different products."
                    self.ask("product", cause, [found[0], rival])
        return found[0]

    def _ask_for_product(self, products: Products) -> NoReturn:
        filled = [each for each in self._table.columns if each.values]
        hit = [
            each for each in filled if any(products.find(text_of(v)) for v in each.values[:_SAMPLE_VALUES])
        ]
        headed = [each for each in filled if product_rank(each.terms) == 2]
        cause = "no column of products holds the id of one of the plant's."
        if headed and not hit:
            examples = listed(map(shown, headed[0].values[:3]))
            cause += (
                f" {shown(headed[0].header)} holds {examples}; an answer about 'product' maps such a code."
            )
        self.insist("product", cause, hit or headed or filled)
