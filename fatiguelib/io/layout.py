"""Cut the table out of a file's rows: leave out comments and notes, and refuse rows that do not fit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fatiguelib.io.header_rows import HEADER_SEARCH, Header, Row, cell_at, is_comment
from fatiguelib.io.headers import role_of
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import Reading, listing, quoted
from fatiguelib.io.table import Table, text_of

SUMMARY = re.compile(
    r"(?:mean|average|avg|median|totals?|sum|std\w*|standard deviation|mittel(?:wert)?|summe|gesamt"
    r"|durchschnitt|standardabweichung)(?: \w+)?"
)


def _shown(cells: Sequence[Any]) -> str:
    return quoted(" ".join(text_of(cell) for cell in cells))


def _is_summary(cells: Sequence[Any]) -> bool:
    first = next(cell for cell in cells if cell != "")
    return isinstance(first, str) and bool(SUMMARY.fullmatch(first.lower().strip(":.")))


def _without_footer(body: list[Row], keys: list[int], reading: Reading) -> list[Row]:
    """Notes and summaries under the table. A row that may be a specimen stays, to be refused by name."""

    def may_be_specimen(cells: Sequence[Any]) -> bool:
        return any(
            is_number(c) or re.match(r"[>\d][\d.,e]*(?:$|[;\t ]+\d)", text_of(c))
            for c in (cell_at(cells, key) for key in keys)
        )

    end = len(body)
    while end and (_is_summary(body[end - 1][1]) or not may_be_specimen(body[end - 1][1])):
        end -= 1
    while 0 < end < len(body):
        line, cells = body[end]
        set_apart = line > body[end - 1][0] + 1 or sum(cell != "" for cell in cells) == 1
        if set_apart or _is_summary(cells):
            reading.note(
                f"The table was taken to end on line {body[end - 1][0]}; what follows ({_shown(cells)}) "
                "was left out. To end it elsewhere, give last_line=N."
            )
            return body[:end]
        end += 1
    return body


def _without_comments(body: list[Row], keys: list[int], reading: Reading) -> list[Row]:
    comments = {line: cells for line, cells in body if is_comment(cells)}
    numbered = [
        line
        for line, cells in comments.items()
        if keys
        and 0 not in keys
        and re.fullmatch(r"# ?[\w./-]+", cells[0])
        and any(is_number(cell_at(cells, key)) for key in keys)
    ]
    if 0 < len(numbered) <= len(body) - len(comments):
        raise reading.error(
            f"line {numbered[0]} may be a comment or the specimen {quoted(comments[numbered[0]][0])}. "
            "Delete either the line or its '#'."
        )
    for line in numbered:
        del comments[line]
    if comments:
        shown = listing((f"line {line} ({_shown(cells)})" for line, cells in comments.items()), 3)
        reading.note(f"Comments within the table were left out: {shown}.")
    return [row for row in body if row[0] not in comments]


def _check_row(row: Row, header: Header, separator: str, reading: Reading) -> None:
    """Refuse a row that is no specimen, or whose cells cannot be matched with the names."""
    line, cells = row
    extra = [cell for cell in cells[len(header.names) :] if cell != ""]
    may_have_shifted = separator == "," and len(header.names) - 1 not in header.keys
    if extra and (may_have_shifted or is_number(extra[0])):
        raise reading.error(
            f"line {line} has {len(cells)} cells, but the header names {len(header.names)}. "
            "Name every column, and put quotes round a cell that holds the separator."
        )
    named = [
        role_of(text_of(cell_at(cells, key)))[0] for key in header.keys if not is_number(cell_at(cells, key))
    ]
    heading = named and sum(cell != "" for cell in cells) == 1 and not any(map(is_number, cells))
    if heading or "cycles" in named:
        raise reading.ask(
            f"line {line} ({_shown(cells)}) is no specimen, and may begin another series. Put the series in "
            "one table with a column 'series', or read one part at a time.",
            {"last_line": line - 1},
            *[{"header_line": line}] * (not heading),
        )


def no_header(rows: Sequence[Row], reading: Reading) -> Exception:
    """The error for a file in which no table was found."""
    if not rows:
        return reading.error("the file is empty.")
    if reading["header_line"]:
        return reading.error(f"line {reading['header_line']} is empty, so it cannot be the header.")
    some = any(is_number(cell) for _, cells in rows[:HEADER_SEARCH] for cell in cells)
    missing = "table of numbers was" if some else "rows of numbers were"
    return reading.error(f"no {missing} found. Line {rows[0][0]} reads {_shown(rows[0][1])}.")


def table_from(rows: list[Row], header: Header, separator: str, reading: Reading) -> Table:
    """The specimens' rows, as columns. `separator` is "" for a spreadsheet."""
    top = [[*map(text_of, cells)] for _, cells in rows[header.body : header.body + 2]]
    numbering = [str(k + 1) for k in range(max(len(header.names), 2))]
    if header.body > header.at and top[:1] == [numbering] and any(len(cell) > 3 for cell in top[-1]):
        header = replace(header, body=header.body + 1)  # forms number their columns under the names
    body = [row for row in rows[header.body :] if row[0] <= (reading["last_line"] or row[0])]
    body = _without_comments(body, header.keys, reading)
    if header.keys and not reading["last_line"]:
        body = _without_footer(body, header.keys, reading)
    if not body:
        raise reading.error("the table has no rows under its header.")
    width = max(len(header.names), max(len(cells) for _, cells in body))
    reading.check_size(len(body), width * len(body))
    for row in body:
        cells = row[1]
        if len(cells) != len(header.names) or not all(is_number(cells[key]) for key in header.keys):
            _check_row(row, header, separator, reading)
    summaries = [row for row in body if _is_summary(row[1])]
    if 0 < len(summaries) < len(body) / 2 and not reading["last_line"]:
        line, cells = summaries[0]
        raise reading.ask(
            f"line {line} ({_shown(cells)}) looks like a summary. Delete it, unless it is a specimen.",
            {"last_line": body[-1][0]},
        )
    above = rows[: header.at]
    if reading["header_line"] is None and any(not is_comment(cells) for _, cells in above):
        what = "header" if header.body > header.at else "first row"
        reading.note(
            f"Line {rows[header.at][0]} was taken as the {what}, and the lines above it as a title.",
            "header_line=N",
        )
    if header.body > header.at + 1:
        reading.note(
            f"Line {listing(line for line, _ in rows[header.at + 1 : header.body])} was read as part of the "
            "header, not as a specimen."
        )
    return Table(
        names=header.names + [""] * (width - len(header.names)),
        columns=[[cells[i] if i < len(cells) else "" for _, cells in body] for i in range(width)],
        lines=[line for line, _ in body],
        title=" ".join(text_of(cell) for _, cells in above for cell in cells if cell != ""),
        separator=separator,
        reading=reading,
    )
