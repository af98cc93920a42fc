"""Tables without one row for each specimen: runouts in columns of their own, and counts for each level."""

import re
from dataclasses import replace
from itertools import compress, permutations
from typing import Any

import numpy as np

from fatiguelib.io import evidence
from fatiguelib.io.columns import like_lives, measured
from fatiguelib.io.headers import FAILURE_WORDS, role_of, words
from fatiguelib.io.table import Table, text_of
from fatiguelib.stats.arrays import Flags

MARKED_NUMBER = re.compile(r"([^\d<≤.,−-]*)(\d(?:.*\d)?)(\D*)")


def _column_of_runout_lives(table: Table, life: int) -> int | None:
    """A column of long lives that fills the gaps of the main one, or is a shorter list beside it."""
    if table.reading["runout_cycles_column"]:
        return table.take_named("runout_cycles_column", "life of runouts")
    main, gaps = table.values(life), table.blanks(life)
    for column in measured(table, "cycles", "runout", "", "other") if np.isfinite(main).any() else []:
        there, values = ~table.blanks(column), table.values(column)
        named = table.is_of_runouts(column)
        fills_gaps = not (there & ~gaps).any()
        is_list = there[: there.sum()].all() and not there.all()
        if not (fills_gaps or is_list) or not (values[there] >= np.nanmedian(main)).all():
            continue
        if not fills_gaps and np.array_equal(values[there], main[there]):  # it repeats the lives
            continue
        has_stress = fills_gaps or _stress_beside(table, column, None) is not None
        if (named and has_stress) or (fills_gaps and (values[there] >= np.nanmax(main)).all()):
            return table.take(column, "life of runouts", "it holds long lives apart from the others")
        if has_stress and (fills_gaps or role_of(table.names[column])[0] != "other"):
            raise table.reading.ask(
                f"column {table.label(column)} may hold the lives of runouts.",
                *({"runout_cycles_column": choice} for choice in (column + 1, "none")),
            )
    return None


def _stress_beside(table: Table, lives: int, stress: int | None) -> int | None:
    """The nearest column of numbers that is filled on the same rows as `lives`, and is like `stress`."""
    alike = [i for i in table.spare() if i != lives and table.is_numeric(i)]
    alike = [i for i in alike if np.array_equal(table.blanks(i), table.blanks(lives))]
    if stress is not None and np.isfinite(usual := np.abs(table.values(stress))).any():
        low, high = np.nanmin(usual) / 3, np.nanmax(usual) * 1.5
        alike = [i for i in alike if low < np.nanmedian(np.abs(table.values(i))) < high]
    return min(alike, key=lambda i: (role_of(table.names[i])[0] != "stress", abs(i - lives)), default=None)


def _with_runout_stresses(table: Table, stress: int | None, life: int) -> tuple[Table, Flags]:
    """For plotting, the stresses of runouts often stand in a column of their own beside one of lives."""
    lives = evidence.Measurements(None, table.values(life), None)
    for column in [] if stress is None else measured(table, "stress", "runout", "", "other"):
        assert stress is not None
        gaps = table.blanks(stress)
        if np.array_equal(gaps, ~table.blanks(column)) and (
            table.is_of_runouts(column) or (gaps.mean() < 0.5 and evidence.outlive_the_rest(gaps, lives))
        ):
            table.take(column, "stress of runouts", "it fills the gaps among the stresses")
            table.reading.note(
                f"The {gaps.sum():,} specimens with a stress in column {table.label(column)} were taken "
                "as runouts."
            )
            pairs = zip(table.columns[stress], table.columns[column], strict=True)
            merged = [pair[gap] for pair, gap in zip(pairs, gaps.tolist(), strict=True)]
            return table.with_cells(stress, merged), gaps
    return table, np.zeros(len(table.lines), bool)


def with_marks_apart(table: Table, life: int) -> Table:
    """Unknown marks on the longest lives, as in "1e7*", get their own column, to be judged as remarks."""
    cells, marks = list(table.columns[life]), [""] * len(table.lines)
    for row in np.flatnonzero(np.isnan(table.values(life))):
        if match := MARKED_NUMBER.fullmatch(text_of(cells[row])[:100]):
            cells[row], marks[row] = match[2], f"{match[1]}{match[3]}".strip()
    if not any(marks):
        return table
    apart = table.with_cells(life, cells).with_column("marks", marks)
    lives = evidence.Measurements(None, np.nan_to_num(apart.values(life)), None)
    return apart if evidence.outlive_the_rest(~apart.blanks(len(table.columns)), lives, 0.8) else table


def with_runout_rows(table: Table, stress: int | None, life: int) -> tuple[Table, Flags]:
    """The table with a row for each runout that stood in columns of its own, and which rows those are."""
    lives = _column_of_runout_lives(table, life)
    if lives is None:
        return _with_runout_stresses(table, stress, life)
    moved, source = ~table.blanks(lives), {life: lives}
    beside = None if stress is None else _stress_beside(table, lives, stress)
    if stress is not None and beside is not None:
        source[stress] = table.take(
            beside, "stress of runouts", "it is filled on the same rows as their lives"
        )
    own_stress = np.zeros(len(moved), bool) if stress is None or beside is None else ~table.blanks(stress)
    kept = ~moved | ~table.blanks(life) | own_stress
    table.reading.note(
        f"{moved.sum():,} runouts were read from their own column {table.label(lives)}.",
        "runout_cycles_column='none'",
    )

    def stacked(main: list[Any], runouts: list[Any]) -> list[Any]:
        return [*compress(main, kept), *compress(runouts, moved)]

    columns = [stacked(cells, table.columns[source.get(i, i)]) for i, cells in enumerate(table.columns)]
    table = replace(table, columns=columns, lines=stacked(table.lines, table.lines))
    return table, np.arange(len(table.lines)) >= kept.sum()


def with_replicates_stacked(table: Table) -> tuple[Table, int] | None:
    """A row for each level, with its lives under names such as N1, N2 and N3, as a row for each life."""
    lives = [i for i in table.spare("", "other", "cycles") if like_lives(table, i)]
    stems = {re.sub(r"\d+", "", table.names[i], count=1) for i in lives}
    if len(lives) < 2 or len(stems) > 1 or lives[-1] - lives[0] >= len(lives):
        return None
    stem = stems.pop().strip()
    steps = np.diff([table.values(i) for i in lives], axis=0)
    # Lives to a crack and to failure, or percentiles, keep their order on every row.
    if not (stem and (steps > 0).any() and (steps < 0).any()):
        return None
    rows, places = np.nonzero(~np.column_stack([table.blanks(i) for i in lives]))
    cells = [table.columns[lives[place]][row] for row, place in zip(rows, places, strict=True)]
    table.reading.note(
        f"Each life in columns {table.labels(lives)} was read as a specimen. To read one column alone, give "
        "cycles_column=NAME."
    )
    stacked = table.only(rows).with_column("column of life", [table.names[lives[k]] for k in places])
    for column in (*lives, len(stacked.names)):
        stacked.take(column, "life", "the lives of each level stand side by side")
    return stacked.with_column(stem, cells), len(stacked.names)


def _sense(table: Table, column: int) -> str:
    """What a column's name says that it counts."""
    name = words(table.names[column])
    if table.is_of_runouts(column) or FAILURE_WORDS.search(name):
        return "runout" if table.is_of_runouts(column) else "failure"
    is_total = role_of(name)[0] == "count" or re.search(r"tested|tests|total|trial|^n$|gepruft", name)
    return "total" if is_total else "" if role_of(name)[0] in ("", "other") else "something else"


def _count_columns(table: Table) -> tuple[int, int, Any, Any, bool] | None:
    """Two columns of counts, the failures and runouts that they give, and whether a name says so."""
    counts = {i: np.where(table.blanks(i), 0, table.values(i)) for i in table.spare()}  # a gap counts none
    small = [i for i, values in counts.items() if ((values >= 0) & (values % 1 == 0)).all()]
    small = [i for i in small if _sense(table, i) != "something else"]
    levels = [i for i in table.filled() if table.is_numeric(i)]
    if not levels:
        return None
    stress = next(
        iter(table.roles or table.with_role("stress")),
        max(levels, key=lambda i: np.nansum(np.abs(table.values(i)))),
    )
    readings = []
    for first, second in permutations([i for i in small if i != stress][:6], 2):
        a, b = counts[first], counts[second]
        sense, other = _sense(table, first), _sense(table, second)
        is_total = other == "total"
        if max(a.max(), b.max()) < 2 or sense == "total" or other == "failure" or (a.max() < 2 and is_total):
            continue  # flags, perhaps with a count for each row
        options = [(a, b)] * (not is_total and sense != "runout")
        if (a <= b).all() and other != "runout":
            options = [(a, b - a)] * (sense != "runout") + [(b - a, a)] * (sense != "failure") + options
        named = sense in ("failure", "runout") and (is_total or other == "runout")
        numbered = any((np.diff(v) == 1).all() or (np.diff(v) == -1).all() for v in (a, b))
        once_a_level = is_total or (len(table.kinds(stress)[1]) == len(a) and not numbered)
        for failed, ran_out in options:
            rises = evidence.trend(np.abs(table.values(stress)), failed / np.maximum(failed + ran_out, 1))
            if (failed + ran_out).any() and (named or (rises > 0.7 and once_a_level)):
                readings.append((first, second, failed, ran_out, named))
    return max(readings, key=lambda found: (found[4], -(found[2] + found[3]).sum()), default=None)


def with_outcome_rows(table: Table) -> tuple[Table, Flags] | None:
    """A table of counts for each level as one row for each specimen, and which of them did not fail."""
    given = any(table.reading[option] for option in ("runout_column", "runout_value", "count_column"))
    if given or not (found := _count_columns(table)):
        return None
    first, second, failed, ran_out, named = found
    repeats = np.column_stack([failed, ran_out]).ravel()
    table.reading.check_size(repeats.sum())
    for column in (first, second):
        table.take(
            column, "count for each level", "by its name" if named else "failures rise with the stress"
        )
    table.reading.note(
        f"Columns {table.label(first)} and {table.label(second)} were read as counts for each level: "
        f"{repeats.sum():,.0f} specimens, of which {failed.sum():,.0f} failed. Their order is not known."
    )
    rows, survived = np.divmod(np.repeat(np.arange(len(repeats)), repeats.astype(int)), 2)
    return table.only(rows), survived == 1
