"""From JSON to a table: a list of records, one record a line, or a list of values for each column."""

import json
import re
from dataclasses import replace
from typing import Any

from fatiguelib.io.headers import FAILURE_WORDS, RUNOUT_WORDS, role_of, words
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import Reading
from fatiguelib.io.table import Table

NO_JSON = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)  # a comment, or the fence of a pasted block


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:(?:\[\s*)?\{\s*"|\[\s*\[\s*["\d-])', NO_JSON.sub("", text[:10_000])))


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{key} ")
        else:
            is_empty = value is None or value != value
            cells[f"{prefix}{key}"] = (
                "" if is_empty else value if isinstance(value, float | bool) else str(value)
            )
    return cells


def _all(items: Any, kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)


def _records(content: Any, inherited: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows. A plain value that stands beside a list, such as a series' name, holds for all its rows."""
    if isinstance(content, list):
        if content and _all(content, list):
            named = _all(content[0], str) and not any(map(is_number, content[0]))
            names = content[0] if named else [f"column {k + 1}" for k in range(len(content[0]))]
            content = [dict(zip(names, row, strict=True)) for row in content[named:]]
        if not _all(content, dict):
            raise ValueError("not every item is a record")
        return [row for item in content for row in _records(item, inherited)]
    lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
    nested: dict[str, Any] = {key: value for key, value in lists.items() if _all(value, dict)}
    if grids := {key: value for key, value in lists.items() if not nested and _all(value, list)}:
        names = [value for key, value in lists.items() if key != "index" and _all(value, str)][:1]
        nested = {key: names + grid for key, grid in grids.items()}
    if not lists:
        nested = {key: value for key, value in content.items() if _holds_a_table(value)}
    inherited = inherited | _flat({k: v for k, v in content.items() if k not in lists and k not in nested})
    if nested:
        keys = words(" , ".join(nested))
        name = "status" if RUNOUT_WORDS.search(keys) and FAILURE_WORDS.search(keys) else "series"
        labels = {key: f"{inherited[name]}, {key}" if name in inherited else key for key in nested}
        return [
            row
            for key, value in nested.items()
            for row in _records(value, inherited | ({name: labels[key]} if len(nested) > 1 else {}))
        ]
    if len(lists) == 1 and role_of(*lists)[0] != "cycles":  # a list within one specimen, such as its sizes
        return [inherited | _flat(lists)]
    rows = zip(*lists.values(), strict=True) if lists else [()]
    return [inherited | _flat(dict(zip(lists, row, strict=True))) for row in rows]


def _holds_a_table(value: Any) -> bool:
    """Whether this is an object with a list of records in it, or with several lists of numbers."""
    lists = [v for v in value.values() if isinstance(v, list) and v] if isinstance(value, dict) else []
    return sum(2 * _all(v, dict) + any(map(is_number, v[:9])) for v in lists) > 1


def json_table(text: str, reading: Reading) -> Table:
    text = NO_JSON.sub("", text)
    try:
        one_a_line = re.match(r"\s*\{.*\}\s*\n\s*\{", text)
        lines = filter(str.strip, text.split("\n")) if one_a_line else [text]
        content = [json.loads(line, parse_int=float) for line in lines]
        whole: Any = content if one_a_line else content[0]
        parts = list(whole.values()) if isinstance(whole, dict) else []
        if parts[1:] and _all(parts, dict) and not any(map(_holds_a_table, parts)):
            by_row = all(key.isdecimal() for part in parts for key in part)  # as pandas writes
            whole = {k: list(v.values()) for k, v in whole.items()} if by_row else parts
        records = _records(whole, {})
    except (ValueError, TypeError, RecursionError) as error:
        problem = "its lists differ in length" if "zip()" in str(error) else error
        raise reading.error(f"this is JSON, but no table could be read from it: {problem}.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    reading.check_size(len(records), len(names) * len(records))
    columns = [[record.get(name, "") for record in records] for name in names]
    return Table(
        names, columns, list(range(1, len(records) + 1)), "", ",", replace(reading, row_name="record")
    )
