"""What a caller may settle about a file, and the record of what had to be inferred instead."""

import ast
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fatiguelib.errors import DataError

MAX_BYTES = 50_000_000
MAX_SPECIMENS = 1_000_000
MAX_CELLS = 25_000_000

# Each is a keyword of `read_tests` and an option of the command line: its type, placeholder and help.
OPTIONS: dict[str, tuple[type, str, str]] = {
    "sheet": (str, "NAME", "the sheet to read, or 'all' to take each sheet as a series"),
    "encoding": (str, "NAME", "the text encoding, such as utf-8 or cp1252"),
    "separator": (str, "CHAR", "the character between cells, or 'tab', or 'space' for aligned text"),
    "decimal": (str, "CHAR", "the decimal mark, '.' or ','; the other one then groups thousands"),
    "header_line": (int, "N", "the line with the column names, or 0 if there is none"),
    "last_line": (int, "N", "the last line of the table"),
    "stress_column": (str, "COLUMN", "the column of stresses, by name or number, or 'none'"),
    "cycles_column": (str, "COLUMN", "the column of lives, by name or number"),
    "runout_column": (str, "COLUMN", "the column that tells runouts from failures, or 'none'"),
    "runout_cycles_column": (str, "COLUMN", "a column that holds the lives of the runouts alone, or 'none'"),
    "count_column": (str, "COLUMN", "the column that says how many specimens a row stands for, or 'none'"),
    "series_column": (str, "COLUMN", "the column that tells the series apart, or 'none'"),
    "runout_value": (str, "TEXT", "the entries that mean a runout, joined by '|'; all others are failures"),
    "runout_at": (float, "CYCLES", "lives of this many cycles or more are runouts"),
    "cycles_scale": (float, "FACTOR", "cycles per unit of the column: 1000 for thousands, 0.5 for reversals"),
    "cycles_log": (str, "BASE", "the lives are logarithms to base 10 or e, or 'none'"),
    "stress_log": (str, "BASE", "the stresses are logarithms to base 10 or e, or 'none'"),
    "skip_incomplete": (bool, "", "leave out rows that lack a stress, a life or an outcome, and list them"),
    "stress_label": (str, "TEXT", "what to call the stress; nothing is converted"),
    "stress_unit": (str, "TEXT", "the unit of stress; nothing is converted"),
    "series": (str, "NAME", "a series by name or number, 'all' to keep them apart, or 'pool' to merge them"),
}
ALLOWED = {"decimal": (".", ","), "cycles_log": ("10", "e", "none"), "stress_log": ("10", "e", "none")}
_NAME = "|".join(OPTIONS)
_KEYWORD = re.compile(rf"""\b({_NAME})=('[^'\\]*'|"[^"\\]*"|[\w+]+(?:\.\d+)?)(?:,(?= (?:{_NAME})=))?""")


def as_flags(message: str) -> str:
    """A message of the reader, with its keywords spelt as options of the command line."""

    def flag(match: re.Match[str]) -> str:
        value = ast.literal_eval(match[2]) if match[2][0] in "'\"" else match[2]
        bare = re.fullmatch(r"[\w+][\w.+]*", value)
        argument = "" if OPTIONS[match[1]][0] is bool else f" {value if bare else match[2]}"
        return f"--{match[1].replace('_', '-')}{argument}"

    return _KEYWORD.sub(flag, message)


def quoted(cell: object, longest: int = 60) -> str:
    """A cell as a message shows it: short, on one line and without control characters."""
    text = " ".join(str(cell).split())
    return repr(text if len(text) <= longest else f"{text[: longest - 23]}...{text[-20:]}")


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def shown(entries: Iterable[str]) -> str:
    """The first few entries of a column."""
    return listing((quoted(entry) if entry else "an empty cell" for entry in entries), 4)


class NeedsOption(DataError):
    """A refusal that options may settle. Each remedy is a set of options to try before advising it."""

    def __init__(self, problem: str, remedies: Iterable[dict[str, Any]]) -> None:
        super().__init__(problem)
        self.remedies = list(remedies)


@dataclass
class Reading:
    """One file being read: the options that were given, and the notices and tables found so far."""

    source: str
    options: dict[str, Any]
    lives: bool = True
    notices: list[str] = field(default_factory=list)
    tables: list[Any] = field(default_factory=list)
    row_name: str = "line"

    def __post_init__(self) -> None:
        self.options = {name: self._checked(name, v) for name, v in self.options.items() if v is not None}

    def _checked(self, name: str, value: Any) -> Any:
        kind = OPTIONS[name][0]
        try:
            value = kind(value)
        except (TypeError, ValueError):
            raise self.error(f"{name}={value!r} is not a number.") from None
        if (kind is float and not 0 < value < float("inf")) or (kind is int and value < 0):
            raise self.error(f"{name} must be a positive number, not {value}.")
        if value not in ALLOWED.get(name, [value]):
            raise self.error(f"{name} must be {' or '.join(map(repr, ALLOWED[name]))}, not {value!r}.")
        return value

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name)

    def note(self, notice: str, option: str = "") -> None:
        """Say what was inferred, and which option changes it."""
        notice += f" To change that, give {option}." * bool(option)
        if notice not in self.notices:
            self.notices.append(notice)

    def error(self, problem: str) -> DataError:
        return DataError(f"{self.source}: {problem}")

    def ask(self, problem: str, *remedies: dict[str, Any]) -> NeedsOption:
        return NeedsOption(f"{self.source}: {problem}", remedies)

    def check_size(self, specimens: float, cells: int = 0) -> None:
        if specimens > MAX_SPECIMENS:
            raise self.error(f"more than {MAX_SPECIMENS:,} specimens, which is the limit. Split the file.")
        if cells > MAX_CELLS:
            raise self.error(f"the table has more than {MAX_CELLS:,} cells, which is the limit.")
