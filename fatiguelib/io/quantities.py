"""Turn columns of cells into stresses, lives and counts, refusing what could be read two ways."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.io import evidence, headers
from fatiguelib.io.numbers import MARKS, is_number, unit_in
from fatiguelib.io.options import NeedsOption, quoted
from fatiguelib.io.table import Table, text_of
from fatiguelib.stats.arrays import Flags, Floats

LONGEST_LIFE = 1e12
STEEPEST_EXPONENT = 15  # k in N ∝ S^-k; logarithms taken for stresses give at least about this
UNIT_COLUMNS = ("unit", "units", "einheit")
SCALE_IN_TITLE = (
    r"\bin (?:thousands|millions|tausend|tsd|mio|1000|10\^)|(?:thousands|millions) of|kilocyc|reversals"
)


def _readable_one_way(values: Floats) -> Flags:
    """For each decimal mark, the cells that can be read with that mark only."""
    readable = ~np.isnan(values)
    return readable & ~readable[::-1]


def _mark_elsewhere(table: Table, column: int) -> int | None:
    """The decimal mark that the other columns of measurements show, if they agree on one."""
    shown = np.zeros(2, bool)
    for i in {*table.with_role("stress", "cycles", "mean", "minimum", "ratio"), *table.roles} - {column}:
        shown |= _readable_one_way(table.both_ways(i)).any(axis=1)
    return int(shown.argmax()) if shown.sum() == 1 else None


def _decimal_mark(table: Table, column: int, values: Floats, whole: bool) -> int:
    """The index in MARKS. `whole` says that the column should hold whole numbers."""
    if table.reading["decimal"]:
        return MARKS.index(table.reading["decimal"])
    one_way, two_ways = _readable_one_way(values), np.abs(values[0] - values[1]) > 0
    mark = int(one_way.sum(axis=1).argmax()) if one_way.any() else None
    if not two_ways.any():
        return mark or 0
    row = int(two_ways.argmax())
    grouping = int(values[1, row] > values[0, row])  # the mark under which this cell's sign groups thousands
    if mark is None:
        mark = _mark_elsewhere(table, column)
        mark = 0 if mark is None and table.separator == "," and (whole or grouping) else mark
    has_fractions = mark is not None and (values[mark, one_way[mark]] % 1 > 0).any()
    if mark is None or (whole and mark != grouping and not has_fractions):
        point, comma = values[:, row]
        raise table.reading.ask(
            f"{table.place(row, column)}: {quoted(table.columns[column][row])} is {point:g} if the decimal "
            f"mark is a point, and {comma:g} if it is a comma.",
            *({"decimal": mark} for mark in MARKS),
        )
    return mark


def numbers(table: Table, column: int, *, whole: bool = False, bounds: bool = False) -> Floats:
    """A column in which every cell must be a number or, with `bounds`, a lower bound such as ">1e7"."""
    cells, both = table.columns[column], table.both_ways(column)
    _require(table, column, bounds | ~table.lower_bounds(column), "a number")
    mark = _decimal_mark(table, column, both, whole)
    values = both[mark]
    if not np.isfinite(values).all():
        row = int(np.isfinite(values).argmin())
        problem = f"{quoted(table.columns[column][row])} is not a number"
        if np.isfinite(both[1 - mark, row]):
            problem += f" with the column's decimal mark {MARKS[mark]!r}"
        problem = "the cell is empty" if table.columns[column][row] == "" else problem
        # A cell with digits in it is mistyped, not missing.
        missing = np.array([not re.search(r"\d(?!!)", text_of(cell)) for cell in cells])
        raise table.incomplete(missing, row, column, f"{problem}.")
    grouped = (values > both[1]) | (_readable_one_way(both)[0] & (values >= 1000))
    telling = values != both[0] if mark else grouped
    example = next((row for row in np.flatnonzero(telling)[:100] if mark or "," in str(cells[row])), None)
    if example is not None and not table.reading["decimal"]:
        table.reading.note(
            f"In column {table.label(column)}, {quoted(cells[example])} was read as {values[example]:.12g}. "
            f"If that is wrong, give decimal={MARKS[1 - mark]!r}."
        )
    return values


def _require(table: Table, column: int, good: Flags, wanted: str) -> None:
    if not good.all():
        row = int(good.argmin())
        raise table.error(row, column, f"{quoted(text_of(table.columns[column][row]))} is not {wanted}.")


def _antilogarithms(values: Floats, base: str) -> Floats:
    return np.power(10.0 if base == "10" else np.e, np.clip(values, -300, 300))


def _with_round_limit(cycles: Floats) -> Floats:
    """The logarithm of a limit is rounded: 6.301 on several rows stands for two million cycles."""
    tied, limit = cycles == cycles.max(), float(f"{cycles.max():.1g}")
    return np.where(tied & (tied.sum() > 1) & (abs(cycles.max() / limit - 1) < 0.005), limit, cycles)


def _ask_about_logarithms(table: Table, column: int, option: str, *others: dict[str, Any]) -> NeedsOption:
    natural = re.search(r"\bln", headers.words(table.names[column]))
    common = option == "stress_log" and table.values(column).max() < 3.5
    bases: list[Any] = ["e"] if natural else [10] if common else [10, "e"]
    problem = f"the values in column {table.label(column)} look like logarithms."
    return table.reading.ask(problem, *({option: base} for base in bases), *others)


def _like_log_stresses(values: Floats, cycles: Floats | None, lives_were_logs: bool) -> bool:
    """Small strains and loads look much the same, so the curve or the digits have to tell."""
    if cycles is None or np.ptp(values) == 0 or not (values % 1).any():
        return False
    if values.max() < 0:  # of strains; compression would shorten the life as its size grows
        return values.min() > -10 and evidence.trend(-values, cycles) > 0.5
    if values.min() < 1 or values.max() > 12:
        return False
    many_digits = (np.round(values, 2) != values).mean() > 0.5
    exponent = np.ptp(np.log(cycles)) / np.ptp(np.log(values))
    steepest = STEEPEST_EXPONENT if many_digits else 3 * STEEPEST_EXPONENT if values.max() < 3.5 else np.inf
    return bool(lives_were_logs or exponent > steepest)


def _magnitudes(table: Table, column: int, values: Floats) -> Floats:
    """A minus sign is compression if every stress has it, or those at a ratio beyond ±1."""
    compressive = np.full(len(values), (values < 0).mean() > 0.5)
    for ratio in table.with_role("ratio") if (values > 0).any() else []:
        compressive = (values < 0) & (np.abs(table.values(ratio)) > 1)
    _require(table, column, np.where(compressive, values < 0, values > 0), "a stress with the others' sign")
    if compressive.any():
        table.reading.note(
            f"Negative (compressive) values in column {table.label(column)} were read by magnitude."
        )
    return np.abs(values)


def stresses(table: Table, column: int, cycles: Floats | None) -> tuple[Floats, str, str]:
    """The stresses, what they are called and their unit."""
    values, base = numbers(table, column), table.reading["stress_log"]
    label, unit = headers.label_and_unit(table.names[column])
    named_so = headers.LOGARITHM.search(headers.words(label))
    if base in ("10", "e"):
        values, label = _antilogarithms(values, base), "" if named_so else label
    elif not base and named_so:
        raise _ask_about_logarithms(table, column, "stress_log")
    elif not (base or unit) and _like_log_stresses(
        values, cycles, table.reading["cycles_log"] in ("10", "e")
    ):
        raise _ask_about_logarithms(table, column, "stress_log", {"stress_log": "none"})
    values = _magnitudes(table, column, values)
    for i in table.filled():
        beside = list(map(text_of, table.columns[i])) if headers.words(table.names[i]) in UNIT_COLUMNS else []
        if first := next(filter(headers.is_stress_unit, beside), ""):
            unit = unit or first
            same = np.array([text.lower() in ("", unit.lower()) for text in beside])
            _require(table, i, same, f"{unit}, the unit of the other stresses. Nothing is converted")
    units = {cell: unit_in(cell) for cell in dict.fromkeys(table.columns[column])}
    unit = unit or next(filter(None, units.values()), "")
    same = np.array([units[cell].lower() in ("", unit.lower()) for cell in table.columns[column]])
    _require(table, column, same, f"in {unit}, as the rest of the column is")
    label = label.replace("_", " ").strip()
    return values, label.capitalize() if re.match(r"[a-z]{4}[a-z ]*$", label) else label, unit


def _scale(table: Table, column: int, values: Floats) -> float:
    """Cycles per unit of the column, as its name gives it."""
    reading, name, label = table.reading, table.names[column], table.label(column)
    scale, largest = headers.cycles_per_unit(name), values.max()
    fractions = (values % 1 > 0) & (values < 1000)
    scales = [{"cycles_scale": factor} for factor in (1, 1000, 1_000_000)]
    parts = filter(headers.words, headers.BRACKETS.findall(name))
    unknown = any(headers.role_of(part)[0] != "cycles" for part in (name, *parts))  # a word may be a unit
    if scale == 1 and evidence.like_log_lives(values):
        raise _ask_about_logarithms(table, column, "cycles_log", scales[-1])
    if scale is None or (scale > 1 and scale * largest >= LONGEST_LIFE):
        raise reading.ask(f"the name of column {label} leaves the unit of life unclear.", *scales)
    if scale != 1:
        reading.note(f"Column {label} was multiplied by {scale:,.10g} to give cycles.", "cycles_scale=1")
    elif hint := re.search(SCALE_IN_TITLE, table.title, re.IGNORECASE):
        halves = [{"cycles_scale": 0.5}] * (hint[0].lower() == "reversals")
        problem = f"the title says {quoted(hint[0])}, but the name of column {label} does not."
        raise reading.ask(problem, *halves, *scales)
    elif unit := re.search(headers.OTHER_LIFE_UNITS, headers.words(name)):
        reading.note(
            f"Column {label} is in {quoted(unit[0])}. It was not converted: read 'cycles' as that unit."
        )
    elif fractions.any() and largest < 100:
        raise reading.ask(f"the lives in column {label} are small and not whole numbers.", *scales[::-1])
    elif unknown and largest < 1e5:
        # Cycles are whole, and tests are seldom stopped so soon.
        problem = f"the lives in column {label} end at {largest:,.6g}, so their unit may be 1000 cycles."
        if (values % 1 > 0).mean() > 0.3 or (values == largest).sum() > 2:
            raise reading.ask(problem, *scales[1:], scales[0])
        reading.note(f"T{problem[1:]} They were read as cycles; to change that, give cycles_scale=1000.")
    elif fractions.any():
        reading.note(
            f"Column {label} holds fractions such as {values[fractions][0]:g}, read as cycles. If they are "
            "in another unit, give cycles_scale=FACTOR."
        )
    return scale


def lives(table: Table, column: int) -> Floats:
    """The lives in cycles."""
    reading, name = table.reading, table.names[column]
    given, base = reading["cycles_scale"], reading["cycles_log"]
    if not (base or given) and headers.LOGARITHM.search(headers.words(name)):
        raise _ask_about_logarithms(table, column, "cycles_log")
    whole = (given or headers.cycles_per_unit(name) or 1) <= 1 and base not in ("10", "e")
    values = numbers(table, column, whole=whole, bounds=True)
    if base in ("10", "e"):
        values = _with_round_limit(_antilogarithms(values, base))
        given = given or headers.cycles_per_unit(headers.LOGARITHM.sub("", headers.words(name))) or 1
    elif (base or given == 1) and evidence.like_log_lives(values):
        given = given or 1
        reading.note(
            f"The lives in column {table.label(column)} look like logarithms, but were read as cycles."
        )
    _require(table, column, values > 0, "a life above zero")
    scale = given or _scale(table, column, values)
    if scale != 1:
        # Rounded, so that 34.2 · 1000 is 34200.
        values = np.array([float(f"{value * scale:.15g}") for value in values.tolist()])
    _require(table, column, values < 1e100, "a possible life")
    return values


def counts(table: Table, cycles: Floats | None) -> Any:
    """How many specimens each row stands for."""
    reading, size = table.reading, len(table.lines)
    column = table.take_named("count_column", "count")
    if reading["count_column"] is None:
        column = table.best_named("count", table.spare("count"))
        # "n" may count the specimens or number them, and so may a "count" that runs 1, 2, 3.
        vague = [i for i in table.spare() if table.names[i].lower() in ("n", "number")]
        for i in [] if cycles is None else table.spare("", "other"):  # runouts alike often share a row
            assert cycles is not None
            several, tied = table.values(i) != 1, evidence.at_the_limit(cycles)
            vague += [i] * bool(tied[several].all() and len(set(table.kinds(i)[0][tied])) > 1)
        for i in vague if column is None else [column]:
            texts = [text_of(cell) for cell in table.columns[i]]
            runs = size > 3 and texts == [str(k + 1) for k in range(size)]
            repeats = all(map(str.isdecimal, texts)) and len(set(texts)) < size and set(texts) != {"1"}
            if runs if i == column else repeats:
                problem = f"column {table.label(i)} may count the specimens of each row, or only label them."
                raise reading.ask(problem, {"count_column": i + 1}, {"count_column": "none"})
    if column is None:
        return np.ones(size, dtype=int)
    values = numbers(table, column, whole=True)
    _require(table, column, (values >= 0) & (values % 1 == 0), "a whole number of specimens")
    reading.check_size(values.clip(max=1e18).sum())
    if not values.any():
        raise reading.error(f"every count in column {table.label(column)} is zero.")
    if (values != 1).any() and reading["count_column"] is None:
        reading.note(
            f"Column {table.label(column)} was read as counts: {size:,} rows stand for {values.sum():,.0f} "
            "specimens. To change that, give count_column='none'."
        )
    return values.astype(int)


def kept_column(table: Table, column: int) -> Any:
    """Any other column: numbers where all of it is plainly numeric, otherwise text."""
    cells = table.columns[column]
    filled = [cell for cell in dict.fromkeys(cells) if cell != ""]
    plain = all(is_number(c) and not re.search(r"^0\d|^\d{16}|[^\d.,eE+-]", text_of(c)) for c in filled)
    if filled and plain:
        both = table.both_ways(column)
        usable = (~np.isnan(both)).sum(axis=1) == len(cells) - cells.count("")
        if usable.all() and not np.array_equal(both[0], both[1], equal_nan=True):
            mark = table.reading["decimal"] or ("." if table.separator == "," else None)
            usable &= np.array(MARKS) == mark
        if usable.any():
            values = both[usable.argmax()]
            whole = np.isfinite(values).all() and (values % 1 == 0).all() and np.abs(values).max() < 2**53
            return values.astype(int) if whole else values
    return pd.Series([(cell if isinstance(cell, str) else text_of(cell)) or None for cell in cells]).array
