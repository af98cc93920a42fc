"""What the notebooks use to report and check themselves, and the commands that run them."""

from fatiguelib.workbook.exercises import Exercises, assert_answer
from fatiguelib.workbook.ledger import Ledger
from fatiguelib.workbook.optional import require_package
from fatiguelib.workbook.prose import plain, say, warnings_said, with_unit

__all__ = [
    "Exercises",
    "Ledger",
    "assert_answer",
    "plain",
    "require_package",
    "say",
    "warnings_said",
    "with_unit",
]
