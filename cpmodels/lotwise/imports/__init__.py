"""Open orders and usable stock from the exports of ERP systems. docs/imports.md says how they are read.

bytes -> `sheets` -> `table` under its header -> `columns` by their `meanings` -> `order_lines` or
`stock_lines` -> fields of the problem, with a `report`. What is ambiguous becomes one of the `questions`.
"""

from lotwise.domain.problem import ImportAnswer
from lotwise.imports.importing import Imported, import_exports
from lotwise.imports.questions import OpenQuestions, Question
from lotwise.imports.report import Report
from lotwise.imports.sheets import Export

__all__ = ["Export", "ImportAnswer", "Imported", "OpenQuestions", "Question", "Report", "import_exports"]
