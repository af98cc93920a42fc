"""Checking a student's numerical answer: against `data/answers/`, or in a marked course."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fatiguelib.errors import DataError
from fatiguelib.io.datasets import data_path
from fatiguelib.workbook.prose import ShownAsOneSentence, say


class AnswerError(ShownAsOneSentence, AssertionError):
    """An answer is missing or wrong. A traceback would show the lines of a hidden test."""


def read_keys(path: Path) -> dict[int, tuple[float, float]]:
    """The answer and the tolerance of each exercise in a file of `data/answers/`."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return {int(row["exercise"]): (float(row["answer"]), float(row["tolerance"])) for row in rows}


def _number(name: str, namespace: Mapping[str, Any]) -> float:
    if name not in namespace:
        raise AnswerError(f"Store your result as `{name}`, then run this cell to check it.")
    try:
        return float(namespace[name])
    except (TypeError, ValueError):
        raise AnswerError(f"`{name}` should be a single number.") from None


def assert_answer(
    name: str, namespace: Mapping[str, Any], *, key: float | None = None, tolerance: float = 0.0
) -> None:
    """The test in a marked course. Its error shows neither the key nor the code around the call.

    Parameters
    ----------
    name : str
        The variable that holds the answer.
    namespace : mapping
        The notebook's `globals()`.
    key : float, optional
        The right answer. Without it, any single number passes.
    tolerance : float
        The largest difference from `key` that passes.

    Raises
    ------
    AssertionError
        If the answer is missing, is not one number, or is wrong.

    Examples
    --------
    >>> from fatiguelib.workbook import assert_answer
    >>> assert_answer("answer_1", {"answer_1": 3.14}, key=3.1416, tolerance=0.01)
    """
    answer = _number(name, namespace)
    if key is not None and not abs(answer - key) <= tolerance:
        raise AnswerError(f"`{name}` = {answer:.4g} is not right.")


class Exercises:
    """The exercises of one notebook. The answer to exercise 2 is the variable `answer_2`.

    Parameters
    ----------
    notebook : str
        The notebook's name. Its keys are in `data/answers/`, in the file of that name.
    namespace : mapping
        The notebook's `globals()`.
    applies : bool
        Whether the parameters have their default values. The keys hold only for those.

    Examples
    --------
    >>> from fatiguelib.workbook import Exercises
    >>> Exercises("03_carbon_steel_022", {"answer_1": -5}).check(1)
    {'text/markdown': '✗ `answer_1` = -5 is not right yet: it is too low.', ...}
    """

    def __init__(self, notebook: str, namespace: Mapping[str, Any], *, applies: bool = True) -> None:
        self._keys = read_keys(data_path(f"answers/{notebook}.csv"))
        self._namespace, self._applies = namespace, applies

    def check(self, exercise: int) -> None:
        """Say whether the answer is right, without giving it away."""
        if exercise not in self._keys:
            raise DataError(f"Exercise {exercise} has no key; those with one are {sorted(self._keys)}.")
        say(self._verdict(f"answer_{exercise}", *self._keys[exercise]))

    def _verdict(self, name: str, key: float, tolerance: float) -> str:
        try:
            answer = _number(name, self._namespace)
        except AnswerError as error:
            return str(error)
        if not self._applies:
            return f"`{name}` is {answer:.4g}. The key is for the default parameters, so it is not checked."
        if abs(answer - key) <= tolerance:
            return f"✓ `{name}` = {answer:.4g} is right."
        hint = "" if math.isnan(answer) else f": it is too {'high' if answer > key else 'low'}"
        return f"✗ `{name}` = {answer:.4g} is not right yet{hint}."
