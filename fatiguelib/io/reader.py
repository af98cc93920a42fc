"""Read a laboratory's file of fatigue tests."""

import hashlib
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from fatiguelib.errors import DataError, InputWarning
from fatiguelib.io.advice import with_tried_advice
from fatiguelib.io.decoding import decode
from fatiguelib.io.options import MAX_BYTES, OPTIONS, NeedsOption, Reading, listing, quoted
from fatiguelib.io.records import is_json, json_table
from fatiguelib.io.selection import select_series
from fatiguelib.io.sheets import is_spreadsheet, sheet_tables
from fatiguelib.io.specimens import specimens_of
from fatiguelib.io.text import text_table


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


def _sheets_as_series(sheets: dict[str, pd.DataFrame], reading: Reading) -> pd.DataFrame:
    reading.check_size(sum(map(len, sheets.values())))
    for key in ("stress_unit", "stress_label"):
        kinds = {tests.attrs.get(key, "").lower() for tests in sheets.values()}
        if len(kinds) > 1 and not reading[key]:
            raise reading.ask(
                f"the sheets differ in their {key.replace('_', ' ')} ({listing(map(quoted, sorted(kinds)))}),"
                " and nothing is converted. Read them one by one, unless they mean the same.",
                {"sheet": next(iter(sheets))},
                {key: max(tests.attrs.get(key, "") for tests in sheets.values())},
            )
    parts = [
        t.assign(series=f"{name}, " + t["series"].astype(str) if "series" in t else name)
        for name, t in sheets.items()
    ]
    tests = pd.concat(parts, ignore_index=True)
    tests.attrs = dict(parts[0].attrs)
    tests.attrs["series_without_ratio"] = {
        f"{name}, {inner}".removesuffix(", "): f"{name}, {rest}".removesuffix(", ")
        for name, t in sheets.items()
        for inner, rest in t.attrs.get("series_without_ratio", {"": ""}).items()
    }
    return tests


def _all_series(content: bytes, reading: Reading) -> pd.DataFrame:
    if reading["sheet"] == "all":
        reading.options.setdefault("series", "all")
    if is_spreadsheet(content):
        sheets = {name: specimens_of(table) for name, table in sheet_tables(content, reading).items()}
        return _sheets_as_series(sheets, reading) if len(sheets) > 1 else next(iter(sheets.values()))
    text = decode(content, reading)
    return specimens_of(json_table(text, reading) if is_json(text) else text_table(text, reading))


def read_all_series(path: Path, reading: Reading) -> pd.DataFrame:
    """Every series of a file. `reading` keeps the notices and tables, also when the file is refused."""
    content = _content(path, reading)

    def trial(remedy: dict[str, Any]) -> pd.DataFrame:
        return _all_series(content, replace(reading, options=reading.options | remedy, notices=[], tables=[]))

    try:
        tests = _all_series(content, reading)
    except NeedsOption as refusal:
        raise with_tried_advice(refusal, trial, most_trials=24 if len(content) < 200_000 else 4) from None
    tests.attrs.update({key: reading[key] for key in ("stress_label", "stress_unit") if reading[key]})
    tests.attrs.update(simulated="simulated" in path.name.lower(), sha256=hashlib.sha256(content).hexdigest())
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
    series: str | int | None = None,
    lives: bool = True,
    runout_cycles_column: str | int | None = None,
    cycles_log: str | int | None = None,
    stress_log: str | int | None = None,
    skip_incomplete: bool = False,
) -> pd.DataFrame:
    """Read a laboratory's file of fatigue tests, with one row for each specimen.

    Columns are recognised by their values and, in English or German, by their names. Whatever was inferred
    is said. Whatever can be read in two ways is refused, with the options that settle it. Lines, columns
    and sheets count from 1, and a column is given by its name or number. The command `fatiguelib read FILE`
    shows how a file is understood.

    Parameters
    ----------
    path : str or Path
        CSV, TSV, aligned text, JSON or a workbook (XLSX, XLS, XLSB, ODS), told apart by their content.
    sheet : str or int, optional
        The sheet to read, or "all" to take each sheet as a series.
    encoding : str, optional
        The text's encoding, such as "utf-8" or "cp1252".
    separator : str, optional
        The character between cells, "tab", or "space" for aligned text.
    decimal : {".", ","}, optional
        The decimal mark. The other one then groups thousands.
    header_line, last_line : int, optional
        The line with the names of the columns (0 if there is none), and the table's last line.
    stress_column, cycles_column : str or int, optional
        The columns of stress ("none" for tests at one level) and of life.
    runout_column, count_column, series_column : str or int, optional
        The columns that give the outcome, the number of specimens in a row, and the series; or "none".
    runout_value : str or int, optional
        The entries that mean a runout, joined by "|". All others are failures.
    runout_at : float, optional
        Lives of this many cycles or more are runouts too.
    cycles_scale : float, optional
        Cycles for each unit of the column: 1000 for thousands, 0.5 for reversals.
    stress_label, stress_unit : str, optional
        What to call the stress and its unit. Nothing is converted.
    series : str or int, optional
        For a file with several series or stress ratios: one of them by name or number, "all" to keep them
        side by side in a column `series`, or "pool" to merge them.
    lives : bool, default True
        False also accepts outcomes without lives, such as a staircase.
    runout_cycles_column : str or int, optional
        A column that holds the lives of the runouts alone, or "none".
    cycles_log, stress_log : {10, "e", "none"}, optional
        The base, if the file holds the logarithms of the lives or of the stresses.
    skip_incomplete : bool, default False
        Leave out the rows that lack a stress, a life or an outcome, and list them in a notice.

    Returns
    -------
    pandas.DataFrame
        The columns `stress` (absent if the file has none), `cycles`, `runout` (True: did not fail), `ratio`
        if the file has a stress ratio, and the file's other columns. `attrs` holds `notices`, `simulated`,
        `sha256` and, where they apply, `stress_label`, `stress_unit`, `skipped_lines`, `in_test_order`
        (False for counts for each level) and `series_without_ratio` (each series' name without its ratio).

    Raises
    ------
    DataError
        If the file cannot be read, has a bad cell, can be read in two ways, holds several series while
        `series` is not given, or passes the limits of 50 MB, a million specimens or 25 million cells.

    Warns
    -----
    InputWarning
        For each entry of `attrs["notices"]`.

    See Also
    --------
    load_dataset : The data sets that come with the workbook.

    Examples
    --------
    >>> import tempfile, fatiguelib as fl
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "lab.csv")
    ...     _ = path.write_text("stress,cycles,runout\\n400,61200,0\\n300,1e7,1\\n")
    ...     fl.read_tests(path)
       stress      cycles  runout
    0   400.0     61200.0   False
    1   300.0  10000000.0    True
    """
    given = locals()
    path = Path(path).expanduser()
    reading = Reading(path.name, {name: given[name] for name in OPTIONS}, lives)
    tests = select_series(read_all_series(path, reading), reading)
    tests.attrs["notices"] = reading.notices
    for notice in reading.notices:
        warnings.warn(notice, InputWarning, stacklevel=2)
    return tests
