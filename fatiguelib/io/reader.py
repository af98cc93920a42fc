"""Read a laboratory's file of fatigue tests."""

import hashlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.errors import DataError, InputWarning
from fatiguelib.io import quantities
from fatiguelib.io.decoding import decode
from fatiguelib.io.headers import role_of, words
from fatiguelib.io.numbers import is_number
from fatiguelib.io.options import MAX_BYTES, MAX_SPECIMENS, OPTIONS, Reading, listing, quoted
from fatiguelib.io.outcomes import runouts
from fatiguelib.io.series import select_series, series_labels
from fatiguelib.io.sheets import is_spreadsheet, sheet_tables
from fatiguelib.io.slips import note_slips
from fatiguelib.io.table import Table, text_of
from fatiguelib.io.text import text_table

# The names that a fit acts on. An inspection is not read from a file, where its unit could differ unnoticed.
RESERVED = ("stress", "cycles", "runout", "count", "last_intact")


def _content(path: Path, reading: Reading) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # 0 for a pipe
            content = b"" if size > MAX_BYTES else file.read(-1 if size else MAX_BYTES + 1)
    except OSError as error:
        raise DataError(f"{path} cannot be read: {(error.strerror or str(error)).lower()}.") from None
    if max(size, len(content)) > MAX_BYTES:
        raise reading.error(f"it is larger than the limit of {MAX_BYTES // 10**6} MB.")
    return content


def _main_columns(table: Table) -> tuple[int | None, int | None]:
    """The columns of stress and of life."""
    reading = table.reading
    life = table.choose("cycles", [] if reading["cycles_column"] else [table.named("stress_column")])
    stress = table.choose("stress", [life])
    if life is None and reading.lives:
        logarithms = " Give the lives themselves, not their logarithms." * bool(table.with_role("logarithm"))
        raise reading.error(
            f"no column of lives was found. Give cycles_column=NAME. {table.choices()}{logarithms}"
        )
    if (inspections := table.with_role("inspection")) and not reading["cycles_column"] and life is not None:
        # The cycles at which a crack was found overstate the life.
        raise reading.error(
            f"column {table.label(inspections[0])} suggests lives known only between inspections, which are "
            "not read from a file; fit_sn takes them as a column last_intact. To take the lives as exact, "
            f"give cycles_column={life + 1}."
        )
    if stress is None and reading["stress_column"] is None:
        # Several levels taken for one would give a wrong scatter and no sign of it.
        named = [table.named(f"{role}_column") for role in ("runout", "count", "series")]
        for i in table.with_role("", "logarithm", "mean", "minimum"):
            cells = set(table.columns[i])
            numeric = sum(map(is_number, cells)) > max(1, len(cells) / 2)
            is_index = i == 0 and not table.names[i] and text_of(table.columns[i][0]) in ("0", "1")
            if (
                numeric
                and i not in (life, *named)
                and not is_index
                and set(map(text_of, cells)) != {"0", "1"}
            ):
                raise reading.error(
                    f"no column is named as a stress, but column {table.label(i)} holds numbers. Give "
                    f"stress_column={i + 1} if they are stresses, or stress_column='none' for a single level."
                )
        reading.note("No column of stress was found, so the tests were taken to be at one stress level.")
    chosen = {"stress": stress, "cycles": life}
    inferred = [
        f"the {'life' if role == 'cycles' else role} from column {table.label(i)}"
        for role, i in chosen.items()
        if i is not None and table.names[i].lower() != role and reading[f"{role}_column"] is None
    ]
    if inferred:
        reading.note(
            f"Took {' and '.join(inferred)}. To change that, give stress_column=NAME or cycles_column=NAME."
        )
    return stress, life


def _constants(table: Table) -> dict[str, str]:
    """The columns stress_label and stress_unit, which must say the same on every row."""
    constants = {}
    for column in table.with_role("label"):
        texts = [text_of(cell) for cell in table.columns[column]]
        first = next(filter(None, texts))
        for row, text in enumerate(texts):
            if text not in (first, ""):
                raise table.error(
                    row, column, f"{quoted(text)} differs from {quoted(first)} above. Use one throughout."
                )
        constants[words(table.names[column]).replace(" ", "_")] = first
    return constants


def _other_columns(table: Table, used: set[int | None], labels: list[str] | None) -> dict[str, Any]:
    """The columns without a role, renamed where a fit would mistake them for one."""
    columns: dict[str, Any] = {}
    for i in sorted({*table.filled(), *(i for i, name in enumerate(table.names) if name)}):
        name = table.names[i] or f"column {i + 1}"
        if i in used or role_of(name)[0] == "label":
            continue
        clash = name in RESERVED or name in columns
        if name == "series":
            own = list(map(text_of, table.columns[i]))
            clash |= labels != own and (labels is not None or len(set(own) - {""}) > 1)
        columns[f"{name} (column {i + 1})" if clash else name] = quantities.kept_column(table, i)
    return columns


def _tests(table: Table) -> pd.DataFrame:
    """One row for each specimen."""
    stress_column, life_column = _main_columns(table)
    stress, cycles, bounded, attrs = None, None, np.zeros(len(table.lines), bool), {}
    if stress_column is not None:
        stress, label, unit = quantities.stresses(table, stress_column)
        attrs = {"stress_label": "" if label == "Stress" else label, "stress_unit": unit}
    if life_column is not None:
        cycles, bounded = quantities.lives(table, life_column)
    taken = [stress_column, life_column]
    count_column, counts = quantities.counts(table, taken)
    runout, flags = runouts(table, [*taken, count_column], cycles, bounded, counts)
    taken += [count_column, *flags]
    labels = series_labels(table, stress, "" if stress_column is None else table.names[stress_column], taken)

    main = {"stress": stress, "cycles": cycles, "runout": runout}
    columns: dict[str, Any] = {name: values for name, values in main.items() if values is not None}
    columns |= _other_columns(table, set(taken), labels) | ({"series": labels} if labels else {})
    ratios = [i for i in table.with_role("ratio") if all(map(is_number, set(table.columns[i])))]
    if len(ratios) == 1:
        columns["ratio"] = quantities.numbers(table, ratios[0])
    tests = pd.DataFrame(columns)
    if cycles is not None:
        note_slips(tests, table.lines, table.reading)
    if count_column is not None:
        tests = tests.loc[tests.index.repeat(counts)].reset_index(drop=True)
    tests.attrs = {key: value for key, value in (attrs | _constants(table)).items() if value}
    return tests


def _sheets_as_series(sheets: dict[str, pd.DataFrame], reading: Reading) -> pd.DataFrame:
    if sum(map(len, sheets.values())) > MAX_SPECIMENS:
        raise reading.too_many()
    for key in ("stress_unit", "stress_label"):
        kinds = {tests.attrs.get(key, "").lower() for tests in sheets.values()}
        if len(kinds) > 1 and not reading[key]:
            raise reading.error(
                f"the sheets differ in their {key.replace('_', ' ')} "
                f"({listing(map(quoted, sorted(kinds)))}). Read them one by one with sheet=NAME, or give "
                f"{key}=TEXT if they mean the same."
            )
    parts = [
        t.assign(series=f"{name}, " + t["series"].astype(str) if "series" in t else name)
        for name, t in sheets.items()
    ]
    tests = pd.concat(parts, ignore_index=True)
    tests.attrs = dict(parts[0].attrs)
    return tests


def read_tests(
    path: str | Path,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header_line: int | None = None,
    last_line: int | None = None,
    stress_column: str | int | None = None,
    cycles_column: str | int | None = None,
    runout_column: str | int | None = None,
    count_column: str | int | None = None,
    series_column: str | int | None = None,
    runout_value: str | int | None = None,
    runout_at: float | None = None,
    cycles_scale: float | None = None,
    stress_label: str | None = None,
    stress_unit: str | None = None,
    series: str | None = None,
    lives: bool = True,
) -> pd.DataFrame:
    """The tests in a CSV, TSV, aligned text or spreadsheet file, one row for each specimen.

    The columns are `stress` (absent if the file has none), `cycles`, `runout` (True: did not fail) and the
    file's others. `attrs` holds `notices`, `simulated` and, where known, `stress_label` and `stress_unit`.

    Whatever was inferred is listed in `attrs["notices"]` and warned as `InputWarning`. Whatever is ambiguous
    raises a `DataError` that names the keyword that settles it. Lines, columns and sheets count from 1.
    A file with several series needs `series`: a name, "all" (they are labelled in the column `series`) or
    "pool". `lives=False` also accepts a table of outcomes without lives, such as a staircase.
    docs/input-files.md describes every keyword.
    """
    given = locals()
    path = Path(path).expanduser()
    reading = Reading(path.name, {name: given[name] for name in OPTIONS}, lives)
    if sheet == "all":
        reading.options.setdefault("series", "all")
    content = _content(path, reading)
    if is_spreadsheet(content):
        sheets = {name: _tests(table) for name, table in sheet_tables(content, reading).items()}
        tests = _sheets_as_series(sheets, reading) if len(sheets) > 1 else next(iter(sheets.values()))
    else:
        tests = _tests(text_table(decode(content, reading), reading))
    tests = select_series(tests, reading)
    tests.attrs.update({key: reading[key] for key in ("stress_label", "stress_unit") if reading[key]})
    tests.attrs.update(notices=reading.notices, simulated="simulated" in path.name.lower())
    tests.attrs["sha256"] = hashlib.sha256(content).hexdigest()
    for notice in reading.notices:
        warnings.warn(notice, InputWarning, stacklevel=2)
    return tests
