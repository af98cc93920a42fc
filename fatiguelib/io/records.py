"""From JSON to a table: a list of records, one record a line, or a list of values for each column."""

import json
import re
from dataclasses import replace
from typing import Any

from fatiguelib.io.options import MAX_CELLS, MAX_SPECIMENS, Reading
from fatiguelib.io.table import Table

NO_JSON = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)  # a comment, or the fence of a pasted block


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\[\s*)?\{\s*"', NO_JSON.sub("", text[:10_000])))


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


def _records(content: Any, inherited: dict[str, Any]) -> list[dict[str, Any]]:
    """The rows. A plain value that stands beside a list, such as a series' name, holds for all its rows."""
    if isinstance(content, list):
        return [row for item in content if isinstance(item, dict) for row in _records(item, inherited)]
    lists = {key: value for key, value in content.items() if isinstance(value, list) and value}
    inherited = inherited | _flat({key: value for key, value in content.items() if key not in lists})
    if nested := {key: value for key, value in lists.items() if all(isinstance(v, dict) for v in value)}:
        groups = [
            (value, inherited | ({"series": key} if len(nested) > 1 else {})) for key, value in nested.items()
        ]
        return [row for value, known in groups for row in _records(value, known)]
    if {"columns", "data"} <= set(lists):
        return [
            inherited | _flat(dict(zip(map(str, lists["columns"]), row, strict=True)))
            for row in lists["data"]
        ]
    if len(lists) > 1:
        return [
            inherited | _flat(dict(zip(lists, row, strict=True))) for row in zip(*lists.values(), strict=True)
        ]
    return [inherited | _flat(lists)]


def json_table(text: str, reading: Reading) -> Table:
    text = NO_JSON.sub("", text)
    try:
        one_a_line = re.match(r"\s*\{.*\}\s*\n\s*\{", text)
        parts = filter(str.strip, text.split("\n")) if one_a_line else [text]
        content = [json.loads(part, parse_int=float) for part in parts]
        whole = content if one_a_line else content[0]
        if isinstance(whole, dict) and len(whole) > 1 and all(isinstance(v, dict) for v in whole.values()):
            by_row = all(key.isdecimal() for value in whole.values() for key in value)  # as pandas writes
            whole = {k: list(v.values()) for k, v in whole.items()} if by_row else list(whole.values())
        if isinstance(whole, list) and not all(isinstance(item, dict) for item in whole):
            raise ValueError("not every item is a record")
        records = _records(whole, {})
    except (ValueError, TypeError, RecursionError) as error:
        problem = "its lists differ in length" if "zip()" in str(error) else error
        raise reading.error(f"this is JSON, but no table could be read from it: {problem}.") from None
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(records) > MAX_SPECIMENS:
        raise reading.too_many()
    if len(names) * len(records) > MAX_CELLS:
        raise reading.error(f"the table has more than {MAX_CELLS:,} cells, which is the limit.")
    columns = [[record.get(name, "") for record in records] for name in names]
    return Table(
        names, columns, list(range(1, len(records) + 1)), "", ",", replace(reading, row_name="record")
    )
