"""An account of how a file is understood, or of how far it was understood before it was refused."""

from pathlib import Path
from typing import Any

import pandas as pd

from fatiguelib.errors import DataError
from fatiguelib.io.advice import counted
from fatiguelib.io.headers import role_of
from fatiguelib.io.options import Reading, quoted
from fatiguelib.io.reader import read_all_series
from fatiguelib.io.selection import select_series, series_list
from fatiguelib.io.table import Table, text_of

FIRST_ROWS, MOST_SERIES = 8, 200
OPTION_FOR_ROLE = {
    "stress": "stress_column=COLUMN",
    "life": "cycles_column=COLUMN",
    "life of runouts": "runout_cycles_column=COLUMN",
    "outcome": "runout_column=COLUMN, runout_value=TEXT",
    "remarks": "runout_column=COLUMN, runout_value=TEXT",
    "count": "count_column=COLUMN",
    "series": "series_column=COLUMN",
}
SUGGESTED = {"cycles": "a life", "stress": "a stress", "ratio": "a stress ratio", "series": "a series"}
SUGGESTED |= dict.fromkeys(("runout", "failure", "status"), "an outcome")


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _shown(cell: Any, longest: int = 120) -> str:
    if pd.isna(cell):
        return ""
    return f"{cell:.10g}" if isinstance(cell, float) else quoted(text_of(cell), longest)[1:-1]


def _columns(table: Table, refused: bool) -> list[str]:
    rows = [["No.", "Name", "Role", "Reason", "To change it"]]
    for i, name in enumerate(table.names):
        suggested = SUGGESTED.get(role_of(name)[0])
        content = "numbers" if table.is_numeric(i) else "text"
        undecided = "undecided", f"it holds {content}" + f"; its name suggests {suggested}" * bool(suggested)
        empty = table.blanks(i).all()
        other = undecided if refused and not empty else ("not used", "it is empty" if empty else "as asked")
        role, reason = table.roles.get(i, other)
        rows.append([str(i + 1), _shown(name), role, reason, OPTION_FOR_ROLE.get(role, "")])
    lines = f"{table.reading.row_name}s {min(table.lines)} to {max(table.lines)}"
    return [f"{table.reading.source}: {len(table.lines):,} rows, {lines}", "", *_aligned(rows), ""]


def explain(path: Path, options: dict[str, Any]) -> str:
    """Each column's role and the reason, the first rows, the counts and the notices; or the refusal.

    A file in which no table was found, and whose refusal is all there is to say, raises a `DataError`.
    """
    reading, tests, refusal = Reading(path.name, options, lives=False), None, ""
    try:
        tests = read_all_series(path.expanduser(), reading)
        tests = select_series(tests, reading)
    except DataError as error:
        if not reading.tables:
            raise
        refusal = str(error)
    lines = [line for table in reading.tables for line in _columns(table, tests is None)]
    if tests is None:
        table = reading.tables[-1]
        cells = zip(*(column[:FIRST_ROWS] for column in table.columns), strict=True)
        rows = [[str(i + 1) for i in range(len(table.names))], *([*map(_shown, row)] for row in cells)]
        lines += ["The first rows, as written:", *_aligned(rows), ""]
    else:
        main = tests[[name for name in ("stress", "cycles", "runout", "ratio", "series") if name in tests]]
        rows = [list(main), *([*map(_shown, row)] for row in main.head(FIRST_ROWS).to_numpy(object))]
        lines += ["The first rows, as read:", *_aligned(rows), "", f"In all: {counted(tests)}."]
        if "cycles" not in tests:
            lines += ["No column of lives was found. If there is one, give cycles_column=COLUMN."]
        if "series" in tests:
            lines += [f"  {line}" for line in series_list(tests)[:MOST_SERIES]]
    lines += [f"Note: {notice}" for notice in reading.notices]
    if tests is not None and "series" in tests and refusal and not reading["series"]:
        lines += ["To fit these, give series=NAME or its number, series='all' or series='pool'."]
    elif refusal:
        lines += [f"Refused: {refusal}"]
    return "\n".join(lines)
