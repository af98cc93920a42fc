"""From text to a table: find out what separates the cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from fatiguelib.io import aligned
from fatiguelib.io.header_rows import (
    COMMENT,
    HEADER_SEARCH,
    Header,
    Row,
    cell_at,
    find_header,
    holds_something,
    is_comment,
)
from fatiguelib.io.headers import role_of
from fatiguelib.io.layout import no_header, table_from
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import MAX_SPECIMENS, Reading
from fatiguelib.io.table import Table

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " "}
LONGEST_LINE = 100_000


def _delimited(text: str, separator: str, reading: Reading) -> Iterator[Row]:
    # A lone quote in a comment would swallow the lines that follow it.
    lines = (
        line.replace('"', "") if line.startswith(COMMENT) and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    try:
        for cells in reader:
            if reader.line_num > line and any(_swallowed_a_row(cell, separator) for cell in cells):
                raise reading.error(f"line {line} opens a quote that is not closed there.")
            stripped = tuple(map(str.strip, cells))
            if holds_something(stripped):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error:
        raise reading.error(f"line {line} opens a quote that is never closed.") from None


def _swallowed_a_row(cell: str, separator: str) -> bool:
    return any(sum(is_number(p.strip()) for p in line.split(separator)) > 1 for line in cell.split("\n")[1:])


def _with_commented_header(rows: list[Row], separator: str) -> list[Row]:
    """Programs write the header as the last comment, not always with the separator of the rows."""
    first = next((i for i, (_, cells) in enumerate(rows) if not is_comment(cells)), 0)
    if first and any(map(is_number, rows[first][1])):
        widths = {len(cells) for _, cells in rows[first : first + 20]}
        for at in range(first - 1, max(first - 4, -1), -1):
            comment = separator.join(rows[at][1]).lstrip("#/%! ")
            for pattern in (re.escape(separator), "\t", ";", ",", r"\s{2,}", r"\s+(?![(\[])"):
                names = [name.strip() for name in re.split(pattern, comment)]
                if len(names) in widths and any(role_of(name)[0] == "cycles" for name in names):
                    return [*rows[:at], (rows[at][0], names), *rows[at + 1 :]]
    return rows


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(text), 1):
        if holds_something([line.strip()]):
            yield number, line.rstrip().expandtabs()


def _aligned(text: str, pattern: re.Pattern[str], limit: int | None, reading: Reading) -> list[Row]:
    lines = list(islice(_numbered_lines(text), limit))
    head = lines[: HEADER_SEARCH + (reading["header_line"] or 0)]

    def split(line: str, pattern: re.Pattern[str]) -> list[str]:
        return [field[2] for field in aligned.fields(line, pattern)]

    # Until the header is known, rows of numbers are split at every space, and the others as asked.
    rows: list[Row] = []
    for number, line in head:
        narrow = split(line, aligned.NARROW)
        wide = split(line, aligned.WIDE)
        by_spaces = pattern is aligned.NARROW or (
            any(map(is_number, narrow)) and sum(map(is_number, wide)) < 2
        )
        rows.append((number, [line.strip()] if is_comment(narrow) else narrow if by_spaces else wide))
    rows = _with_commented_header(rows, "  ")
    header = find_header(rows, reading)
    if header is None or header.at == header.body:
        return [(n, [line] if is_comment([line]) else split(line, aligned.NARROW)) for n, line in lines]
    line = lines[header.at][1]
    names: list[aligned.Field] = []
    for name in rows[header.at][1]:
        start = line.find(name, names[-1][1] if names else 0)
        names.append((start, start + len(name), name))
    return rows[: header.at + 1] + aligned.split_body(lines[header.at + 1 :], names, reading)


def _rows(text: str, way: str | re.Pattern[str], limit: int | None, reading: Reading) -> list[Row]:
    if isinstance(way, str):
        return _with_commented_header(list(islice(_delimited(text, way, reading), limit)), way)
    return _aligned(text, way, limit, reading)


def _merit(rows: list[Row], header: Header | None) -> tuple[int, bool, int]:
    """How well a way of splitting works: the names it finds, whether it splits, and its numbers."""
    if header is None:
        return -1, False, 0
    splits = any(len(cells) > 1 and any(map(is_number, cells)) for _, cells in rows[header.body :])
    # Commas also split "412,5;61200,0", but leave the true separator between digits.
    clean = not any(
        re.search(r"\d[;|\t] ?\d", cell) for _, cells in rows[header.body :][:20] for cell in cells
    )
    numbers = sum(
        is_number(cell_at(cells, key)) for _, cells in rows[header.body :][:20] for key in header.keys
    )
    return header.recognised, len(header.names) > 1 and splits, numbers * clean


def _ways(declared: str | None, reading: Reading) -> list[str | re.Pattern[str]]:
    separator = SPELT_OUT.get(reading["separator"], reading["separator"]) or declared
    if separator is None:
        return [*SEPARATORS, aligned.WIDE, aligned.NARROW]
    if len(separator) != 1 or separator in '"\n\r':
        raise reading.error(f"the separator must be one character, 'tab' or 'space', not {separator!r}.")
    return [aligned.WIDE, aligned.NARROW] if separator == " " else [separator]


def text_table(text: str, reading: Reading) -> Table:
    """The table in a text, split the way that finds its columns."""
    if text.count("\n") > MAX_SPECIMENS:
        with_digits = re.finditer(r"^[^\n\d]*\d", text, re.MULTILINE)
        reading.check_size(
            sum(1 for _ in islice(with_digits, MAX_SPECIMENS + HEADER_SEARCH + 1)) - HEADER_SEARCH
        )
    if re.search(rf"^[^\n]{{{LONGEST_LINE}}}", text, re.MULTILINE):
        raise reading.error(f"a line is longer than {LONGEST_LINE:,} characters, so this is not a table.")
    declared = re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE)  # Excel's own hint
    text = text[declared.end() :] if declared else text
    limit = HEADER_SEARCH + (reading["header_line"] or 0)
    sample = text if reading["header_line"] else text[:1_000_000]
    trials, refusal = [], None
    for way in _ways(declared[1] if declared else None, reading):
        try:
            rows = _rows(sample, way, limit, reading)
        except ValueError as error:  # wrong for this way of splitting, which may be the wrong way
            refusal = refusal or error
            continue
        trials.append((_merit(rows, find_header(rows, reading)), way, rows))
        if trials[-1][0][:2] == (2, True):
            break
    if refusal and all(merit[:2] < (1, True) for merit, _, _ in trials):
        raise refusal
    merit, way, rows = max(trials, key=lambda trial: trial[0])
    if merit[0] < 0:
        raise no_header(
            max((t[2] for t in trials), key=lambda r: sum(any(map(is_number, c)) for _, c in r)), reading
        )
    rows = _rows(text, way, None, reading)
    header = find_header(rows, reading)
    if header is None:
        raise no_header(rows, reading)
    separator = way if isinstance(way, str) else " "
    if merit[1] and separator != "," and not (declared or reading["separator"]):
        reading.note(f"The cells were split at {SEPARATORS.get(separator, 'spaces')}.", "separator=CHAR")
    return table_from(rows, header, separator, reading)
