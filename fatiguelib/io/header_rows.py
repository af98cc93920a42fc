"""Find a table's header among the rows of a file: by the names in it, or by the numbers under it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fatiguelib.io.headers import BRACKETS, MULTIPLES, is_stress_unit, role_of, words
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import Reading
from fatiguelib.io.table import text_of

Row = tuple[int, Sequence[Any]]  # a line's number, and its cells
HEADER_SEARCH = 300  # rows
COMMENT = ("#", "//", "%", "!")
# What a spreadsheet writes for a broken formula, such as #DIV/0!, #N/A or #WERT!, or a cell too narrow.
ERROR_CELL = re.compile(r"#(?:[A-Z/0]{3,8}[!?]|N/?[AV]|#{3,})(?:$|[,;\t|]| +[>\d])")
RULE = re.compile(r"[-=_+|:*─ ]*[-=_─]{3}[-=_+|:*─ ]*")
MISSING = re.compile(r"n\.?/?a\.?|nan|null|none|\?+|#.*", re.IGNORECASE)
MOST_HEADER_ROWS = 3


@dataclass(frozen=True)
class Header:
    """Where the names stand among the rows, where the data start, and which columns must hold numbers."""

    at: int
    body: int
    names: list[str]
    keys: list[int]
    recognised: int = 0  # how many of stress and life the names give


def holds_something(cells: Sequence[Any]) -> bool:
    """False for an empty row and for a ruled line."""
    for cell in cells:
        if cell != "" and not (isinstance(cell, str) and len(cell) < 400 and RULE.fullmatch(cell)):
            return True
    return False


def is_comment(cells: Sequence[Any]) -> bool:
    return (
        isinstance(cells[0], str) and cells[0].startswith(COMMENT) and not ERROR_CELL.match(cells[0].lstrip())
    )


def cell_at(cells: Sequence[Any], column: int) -> Any:
    return cells[column] if column < len(cells) else ""


def _key_columns(names: list[str], reading: Reading) -> dict[str, int]:
    keys = {}
    for role in ("stress", "cycles"):
        wanted = words(reading[f"{role}_column"] or "")
        named = [i for i, name in enumerate(names) if wanted and words(name) == wanted]
        if wanted.isdecimal() and 0 < int(wanted) <= len(names) and sum(map(bool, names)) > 1:
            named = named or [int(wanted) - 1]
        ranked = [(-role_of(name)[1], i) for i, name in enumerate(names) if role_of(name)[0] == role]
        if named or ranked:
            keys[role] = named[0] if named else min(ranked)[1]
    return keys


def _continues_header(cells: Sequence[Any], keys: dict[str, int]) -> bool:
    """Whether a row under the names holds their units or their second line."""
    stress, life = (
        text_of(cell_at(cells, keys[role])) if role in keys else "" for role in ("stress", "cycles")
    )
    if is_number(stress) or (is_number(life) and not is_stress_unit(stress)):
        return False
    return bool(
        is_stress_unit(stress)
        or ({stress, life} <= {"-", "–", ""} and stress + life and not any(map(is_number, cells)))
        or BRACKETS.fullmatch(stress)
        or BRACKETS.fullmatch(life)
        or role_of(life)[0] == "cycles"
        or re.search("|".join([*MULTIPLES.values(), r"^to fail|^bis |^[x×]? ?10\^"]), life.lower())
    )


def _is_more_names(cells: Sequence[Any], names: list[str]) -> bool:
    """Whether a row holds text only, in enough columns to belong to a header with these names."""
    texts = [text_of(cell) for cell in cells if cell != ""]
    return (
        len(texts) >= max(2, sum(map(bool, names)) / 2)
        and not any(is_number(text) or MISSING.fullmatch(text) or text.endswith(":") for text in texts)
        and not is_comment(cells)
    )


def _lacks_an_upper_row(names: list[str], upper: Sequence[Any]) -> bool:
    """Whether the row above completes names that are missing, repeated, or no more than a unit."""
    return any(
        cell_at(upper, i) != ""
        and (not name or names.count(name) > 1 or BRACKETS.fullmatch(name) or is_stress_unit(name))
        for i, name in enumerate(names[:500])
    )


def _header_at(rows: Sequence[Row], at: int, reading: Reading) -> Header:
    names, body = [text_of(cell) for cell in rows[at][1]], at + 1
    keys = _key_columns(names, reading)
    while body < min(len(rows), at + MOST_HEADER_ROWS):
        below = [text_of(cell) for cell in rows[body][1]]
        units = _continues_header(below, keys)
        fills_keys = all(cell_at(below, key) for key in keys.values()) or not all(names)
        if not (units or (sum(map(bool, names)) > 1 and fills_keys and _is_more_names(below, names))):
            break
        names += [""] * (0 if units else len(below) - len(names))
        for i, extra in enumerate(below[: len(names)]):
            if words(extra) not in ("", "1", words(names[i])) or extra == "%":
                bare = BRACKETS.search(extra) or not names[i] or not (units or is_stress_unit(extra))
                names[i] = f"{names[i]} {extra if bare else f'({extra})'}".strip()
        body += 1
    found = sorted(set(_key_columns(names, reading).values()))
    return Header(at, body, names, found, len(found))


def _is_a_title(rows: Sequence[Row], joined: Header, reading: Reading) -> bool:
    """Whether the first of several rows of text is a title, and not the upper row of the names."""
    upper, names = ([text_of(cell) for cell in cells] for _, cells in rows[joined.at : joined.at + 2])
    lower, own = _header_at(rows, joined.at + 1, reading), _key_columns(upper, reading)
    if lower.recognised < 2 or lower.body < joined.body or _lacks_an_upper_row(names, upper):
        return False
    roles = [(role_of(a)[0], role_of(b)[0]) for a, b in zip(lower.names, joined.names, strict=False)]
    continued = all(upper) and len(upper) == len(names) > 2 and all(a in ("", b) for a, b in roles)
    return not (own and (continued or _continues_header(names, own)))


def _by_names(rows: Sequence[Row], reading: Reading) -> tuple[Header | None, bool]:
    """The first row that names a stress and a life, or else either; and whether numbers follow at once."""
    found = []
    for at, (_, cells) in enumerate(rows[:HEADER_SEARCH]):
        numbers = sum(map(is_number, cells))
        if numbers and sum(cell != "" for cell in cells) - numbers < 2:
            continue
        header = _header_at(rows, at, reading)
        if header.body > at + 1 and _is_a_title(rows, header, reading):
            continue
        below = [cells for _, cells in rows[header.body : header.body + 20]]
        numeric = [all(is_number(cell_at(cells, key)) for key in header.keys) for cells in below]
        if header.keys and any(numeric) and not (numbers and len(header.keys) < 2):
            starts_at_once = any(is_number(cell_at(below[0], key)) for key in header.keys)
            found.append((-len(header.keys), not starts_at_once, at, header))
            if len(header.keys) == 2 and starts_at_once:
                break
    return (min(found)[-1], not min(found)[1]) if found else (None, False)


def _by_numbers(rows: Sequence[Row], reading: Reading) -> Header | None:
    """The rows of text above the block of numbers; a header without names if there are none."""
    sample = rows[:HEADER_SEARCH]
    numeric = [
        set() if is_comment(c) else {i for i, cell in enumerate(c) if is_number(cell)} for _, c in sample
    ]
    block = [columns for columns in numeric if len(columns) > 1]
    block = block if len(block) > 1 else [columns for columns in numeric if columns]
    keys = {
        i for i, times in Counter(i for columns in block for i in columns).items() if times > 0.6 * len(block)
    }
    if len(block) < 2 or not keys:
        return None
    body = next((at for at, columns in enumerate(numeric) if len(columns & keys) > len(keys) / 2), 0)
    while body and numeric[body - 1] & keys and len(rows[body - 1][1]) == len(rows[body][1]):
        body -= 1  # an incomplete first specimen
    if [text_of(cell) for cell in rows[body][1] if cell != ""] in (list("01"), list("012"), list("0123")):
        return Header(body, body + 1, [""] * len(rows[body][1]), sorted(keys))  # columns that pandas numbered
    width = max(len(cells) for (_, cells), columns in zip(sample, numeric, strict=True) if columns & keys)
    at = body
    while at > max(0, body - MOST_HEADER_ROWS) and (at == body or rows[at - 1][0] == rows[at][0] - 1):
        cells = rows[at - 1][1]
        covers = sum(cell_at(cells, key) != "" for key in keys) > len(keys) / 2 and not is_comment(cells)
        if not (covers if at == body else _is_more_names(cells, ["name"] * len(keys))):
            break
        at -= 1
    if at == body:
        return Header(body, body, [""] * width, sorted(keys))
    header = _header_at(rows, at, reading)
    header = header if header.body == body else _header_at(rows, body - 1, reading)
    return Header(header.at, body, header.names, sorted(key for key in keys if key < len(header.names)))


def find_header(rows: Sequence[Row], reading: Reading) -> Header | None:
    """Where the names stand and the specimens begin, or None if the rows hold no table."""
    line = reading["header_line"]
    if line == 0:
        start = next((i for i, (_, cells) in enumerate(rows) if not is_comment(cells)), 0)
        return Header(start, start, [""] * max((len(cells) for _, cells in rows), default=0), [])
    if line:
        return next((_header_at(rows, i, reading) for i, row in enumerate(rows) if row[0] == line), None)
    named, starts_at_once = _by_names(rows, reading)
    if named and (named.recognised == 2 or starts_at_once):
        return named
    # One known word may stand in the title above a foreign header.
    unnamed = _by_numbers(rows, reading)
    return named if named and (not unnamed or unnamed.at == unnamed.body) else unnamed
