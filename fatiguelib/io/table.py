"""A file's table as cells, and the record of what each column was taken for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import wraps
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fatiguelib.errors import DataError
from fatiguelib.io.headers import RUNOUT_WORDS, role_of, words
from fatiguelib.io.numbers import MARKS, is_number, values_of, without_runout_mark
from fatiguelib.io.options import NeedsOption, Reading, listing, quoted
from fatiguelib.stats.arrays import Flags, Floats

Codes = NDArray[np.intp]
NO_NUMBER = ("", "-", "–", "—")  # among numbers, a dash is an empty cell


def text_of(cell: Any) -> str:
    """A cell as it would be typed: a spreadsheet holds 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).split())


def encode(entries: Any) -> tuple[Codes, list[Any]]:
    """The distinct entries in the order in which they appear, and each entry's place among them."""
    places: dict[Any, int] = {}
    return np.array([places.setdefault(entry, len(places)) for entry in entries], np.intp), list(places)


class IncompleteRows(NeedsOption):
    """Rows that lack a value, and that the option skip_incomplete leaves out."""

    rows: Flags


def _once_a_column(method: Callable[["Table", int], Any]) -> Callable[["Table", int], Any]:
    @wraps(method)
    def remembered(table: "Table", column: int) -> Any:
        if (method, column) not in table.cache:
            table.cache[method, column] = method(table, column)
        return table.cache[method, column]

    return remembered


@dataclass
class Table:
    """Columns of cells under their names. An empty cell is "". `roles` holds a role and its reason."""

    names: list[str]
    columns: list[list[Any]]
    lines: list[int]
    title: str
    separator: str
    reading: Reading
    roles: dict[int, tuple[str, str]] = field(default_factory=dict)
    cache: dict[Any, Any] = field(default_factory=dict, init=False)

    def label(self, column: int) -> str:
        return quoted(self.names[column]) if self.names[column] else str(column + 1)

    def labels(self, columns: list[int]) -> str:
        return listing((f"{i + 1} {self.label(i)}" if self.names[i] else i + 1 for i in columns), 12)

    def choices(self) -> str:
        return f"The columns are {self.labels(self.filled())}."

    def place(self, row: int, column: int) -> str:
        return f"{self.reading.row_name} {self.lines[row]}, column {self.label(column)}"

    def error(self, row: int, column: int, problem: str) -> DataError:
        return self.reading.error(f"{self.place(row, column)}: {problem}")

    def incomplete(self, rows: Flags, row: int, column: int, problem: str) -> DataError:
        """The refusal of `row`, which can be left out with all `rows` if it is one of them."""
        refusal = self.error(row, column, f"{problem} Correct the row.")
        if rows[row] and not rows.all():
            refusal = IncompleteRows(str(self.error(row, column, problem)), [{"skip_incomplete": True}])
            refusal.rows = rows
        return refusal

    def only(self, rows: Codes) -> "Table":
        """The table of these rows, which may repeat."""
        lines, *columns = ([cells[row] for row in rows.tolist()] for cells in (self.lines, *self.columns))
        return replace(self, columns=columns, lines=lines)

    def with_cells(self, column: int, cells: list[Any]) -> "Table":
        return replace(self, columns=[cells if i == column else old for i, old in enumerate(self.columns)])

    def with_column(self, name: str, cells: list[Any]) -> "Table":
        return replace(self, names=[*self.names, name], columns=[*self.columns, cells])

    @_once_a_column
    def blanks(self, column: int) -> Flags:
        empty = NO_NUMBER if self.is_numeric(column) else ("",)
        return np.array([cell in empty for cell in self.columns[column]])

    @_once_a_column
    def kinds(self, column: int) -> tuple[Codes, list[str]]:
        """The column's distinct texts, and which of them each row has."""
        return encode(map(text_of, self.columns[column]))

    @_once_a_column
    def is_numeric(self, column: int) -> bool:
        """Whether most of the first filled cells hold numbers."""
        sample = list(islice((cell for cell in self.columns[column] if cell not in NO_NUMBER), 200))
        return sum(map(is_number, sample)) > len(sample) / 2

    @_once_a_column
    def lower_bounds(self, column: int) -> Flags:
        """The cells written like ">1e7"."""
        return np.array([cell != without_runout_mark(cell) for cell in self.columns[column]])

    @_once_a_column
    def both_ways(self, column: int) -> Floats:
        """The numbers: one row for each decimal mark, with NaN where a cell is no number under it."""
        codes, cells = encode(self.columns[column])
        values = np.array([values_of(without_runout_mark(cell)) for cell in cells], dtype=float)
        return np.where(np.isfinite(values), values, np.nan)[codes].T

    @_once_a_column
    def values(self, column: int) -> Floats:
        """The likeliest numbers, or NaN: good enough to judge a column by, but not to return."""
        if not self.is_numeric(column):
            return np.full(len(self.lines), np.nan)
        both = self.both_ways(column)
        given = self.reading["decimal"]
        return both[MARKS.index(given) if given else np.isnan(both).sum(axis=1).argmin()]

    def filled(self) -> list[int]:
        """The columns that hold anything."""
        if "filled" not in self.cache:
            self.cache["filled"] = [i for i in range(len(self.columns)) if not self.blanks(i).all()]
        return list(self.cache["filled"])

    def spare(self, *roles: str) -> list[int]:
        """The filled columns that have not been taken yet; with `roles`, those whose names suggest one."""
        return [i for i in (self.with_role(*roles) if roles else self.filled()) if i not in self.roles]

    def with_role(self, *roles: str) -> list[int]:
        """The filled columns whose names suggest one of these roles."""
        return [i for i in self.filled() if role_of(self.names[i])[0] in roles]

    def is_of_runouts(self, column: int) -> bool:
        return bool(RUNOUT_WORDS.search(words(self.names[column])))

    def take(self, column: int, role: str, reason: str) -> int:
        self.roles[column] = role, reason
        return column

    def named(self, option: str) -> int | None:
        """The column that an option names or numbers; None if it was not given or says "none"."""
        wanted = self.reading[option]
        if wanted is None or wanted.lower() == "none":
            return None
        for same in (str.strip, words, lambda name: words(name.split("(")[0].split("[")[0])):
            matches = [i for i, name in enumerate(self.names) if same(wanted) and same(name) == same(wanted)]
            if len(matches) == 1:
                return matches[0]
        if wanted.isdecimal() and 0 < int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise self.reading.error(f"{option}={wanted!r} does not name one column. {self.choices()}")

    def take_named(self, option: str, role: str) -> int | None:
        """Take the column that an option names, if it names one."""
        column = self.named(option)
        if column in self.roles:
            raise self.reading.error(f"column {self.label(column)} cannot serve twice. {self.choices()}")
        return None if column is None else self.take(column, role, "as asked")

    def ask_which(self, role: str, columns: list[int], *others: dict[str, Any]) -> NeedsOption:
        what = "life" if role == "cycles" else role
        problem = f"the {what} could be in column {self.labels(columns)}."
        problem += " Only one is read at a time." * (role == "cycles" and len(columns) > 1)
        return self.reading.ask(problem, *({f"{role}_column": i + 1} for i in columns), *others)

    def best_named(
        self, role: str, columns: list[int], narrow: Callable[[list[int]], list[int]] = list
    ) -> int | None:
        """Take the column whose name fits the role best. `narrow` lets the data choose among equals."""
        if not columns:
            return None
        ranks = {i: role_of(self.names[i])[1] for i in columns}
        equals = [i for i, rank in ranks.items() if rank == max(ranks.values())]
        best = narrow(equals) if equals[1:] else equals
        if len(best) > 1:
            raise self.ask_which(role, best)
        if others := listing(self.label(i) for i in columns if i != best[0] and not self.is_of_runouts(i)):
            self.reading.note(
                f"Column {self.label(best[0])} was preferred to {others}.", f"{role}_column=NAME"
            )
        reason = "by its name" + "; of the columns so named, its values fit best" * bool(equals[1:])
        return self.take(best[0], "life" if role == "cycles" else role, reason)
