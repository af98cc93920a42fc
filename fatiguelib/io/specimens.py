"""From a table of cells to a DataFrame with one row for each specimen."""

import re
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.io import evidence, quantities
from fatiguelib.io.columns import find_life, find_stress, like_lives
from fatiguelib.io.headers import cycles_per_unit, role_of, words
from fatiguelib.io.options import listing, quoted
from fatiguelib.io.outcomes import runouts, says_runout
from fatiguelib.io.reshaping import (
    with_marks_apart,
    with_outcome_rows,
    with_replicates_stacked,
    with_runout_rows,
)
from fatiguelib.io.series import find_series
from fatiguelib.io.table import IncompleteRows, Table, text_of
from fatiguelib.io.typing_errors import note_odd_lives
from fatiguelib.stats.arrays import Flags

# The names that a fit acts on. An inspection is not read from a file, where its unit could differ unnoticed.
RESERVED = ("stress", "cycles", "runout", "count", "last_intact")
KEPT_ROLES = ("series", "remarks", "not used")  # such columns stay in the result under their own names


def _constants(table: Table) -> dict[str, str]:
    """The columns stress_label and stress_unit, which must say the same on every row."""
    constants = {}
    for column in table.with_role("label"):
        codes, texts = table.kinds(table.take(column, "label", "by its name"))
        first, *others = filter(None, texts)
        if others:
            problem = f"{quoted(others[0])} differs from {quoted(first)} above. Use one throughout."
            raise table.error(int((codes == texts.index(others[0])).argmax()), column, problem)
        constants[words(table.names[column]).replace(" ", "_")] = first
    return constants


def _other_columns(table: Table, labels: list[str] | None) -> dict[str, Any]:
    """The columns that were not converted, renamed where a fit would mistake them for one that was."""
    columns: dict[str, Any] = {}
    for i in sorted({*table.filled(), *(i for i, name in enumerate(table.names) if name)}):
        name = table.names[i] or f"column {i + 1}"
        if table.roles.get(i, KEPT_ROLES)[0] not in KEPT_ROLES or role_of(name)[0] == "label":
            continue
        clash = name in RESERVED or name in columns
        if name == "series":
            own = list(map(text_of, table.columns[i]))
            clash |= labels != own and (labels is not None or len(set(own) - {""}) > 1)
        columns[f"{name} (column {i + 1})" if clash else name] = quantities.kept_column(table, i)
    ratios = [i for i in table.with_role("ratio") if np.isfinite(table.values(i)).all()]
    if len(ratios) == 1 and table.roles.get(ratios[0], KEPT_ROLES)[0] in KEPT_ROLES:
        columns["ratio"] = quantities.numbers(table, ratios[0])
        if table.roles.get(ratios[0], KEPT_ROLES[1:])[0] != "series":
            table.take(ratios[0], "stress ratio", "by its name")
    return columns | ({"series": labels} if labels else {})


def _note_main_columns(table: Table, stress: int | None, life: int | None) -> None:
    reading = table.reading
    inferred = [
        f"the {'life' if role == 'cycles' else role} from column {table.label(i)}"
        for role, i in {"stress": stress, "cycles": life}.items()
        if i is not None and table.names[i].lower() != role and reading[f"{role}_column"] is None
    ]
    if inferred:
        reading.note(f"Took {' and '.join(inferred)}.", "stress_column=NAME or cycles_column=NAME")
    if life is None or reading["cycles_column"]:
        return
    # The cycles at which a crack was found overstate the life.
    if inspections := table.with_role("inspection"):
        raise reading.ask(
            f"column {table.label(inspections[0])} suggests lives known only between inspections, which are "
            "not read from a file; fit_sn takes them as a column last_intact. They can be taken as exact.",
            {"cycles_column": life + 1},
        )
    for i in table.spare(""):
        if like_lives(table, i):
            reading.note(f"Column {table.label(i)} could hold lives too, and was not used as such.")


def _require_lives_of_runouts(table: Table, life: int) -> None:
    """A runout without a life gets the limit of the tests. Leaving it out would bias the curve."""
    reading, missing = table.reading, np.flatnonzero(np.isnan(table.values(life))).tolist()
    rows = [row for row in missing if not re.search(r"\d", text_of(table.columns[life][row]))]
    rows = [row for row in rows if says_runout(table, row)]
    if rows and reading["runout_at"]:
        scale = reading["cycles_scale"] or cycles_per_unit(table.names[life]) or 1
        for row in rows:
            table.columns[life][row] = reading["runout_at"] / scale
        table.cache.clear()
        reading.note(
            f"Runouts without a life were given {reading['runout_at']:,.0f} cycles: {len(rows):,} of them."
        )
    elif rows and not reading["skip_incomplete"]:
        problem = (
            "this runout has no life. Fill in where it was stopped, or give that limit as runout_at=CYCLES."
        )
        raise table.error(rows[0], life, problem)


def _specimens(table: Table, stress_at: int | None, life_at: int | None, marked: Flags) -> pd.DataFrame:
    """`marked` are the runouts that the table's layout showed."""
    reading, attrs = table.reading, dict[str, Any](_constants(table))
    stress = cycles = None
    if life_at is not None:
        cycles = quantities.lives(table, life_at)
    if stress_at is not None:
        stress, label, unit = quantities.stresses(table, stress_at, cycles)
        attrs = {"stress_label": "" if label == "Stress" else label, "stress_unit": unit} | attrs
    data = evidence.Measurements(stress, cycles, quantities.counts(table, cycles))
    if life_at is not None and (bounded := table.lower_bounds(life_at)).any():
        marked, number = marked | bounded, data.counts[bounded].sum()
        reading.note(f"Lives written as a lower bound, such as '>1e7', are runouts: {number:,} of them.")
    runout = runouts(table, data, marked)
    stress_name = "" if stress_at is None else table.names[stress_at]
    labels, without_ratio = find_series(table, data, runout, stress_name)
    main = {"stress": stress, "cycles": cycles, "runout": runout}
    columns = {name: values for name, values in main.items() if values is not None}
    tests = pd.DataFrame(columns | _other_columns(table, labels))
    if cycles is not None:
        note_odd_lives(tests, table.lines, reading)
    if (data.counts != 1).any():
        tests = tests.loc[tests.index.repeat(data.counts)].reset_index(drop=True)
    attrs["series_without_ratio"] = without_ratio if "ratio" in tests else None
    tests.attrs = {key: value for key, value in attrs.items() if value}
    return tests


def specimens_of(table: Table) -> pd.DataFrame:
    """The specimens in a table. What each column was taken for is left in `table.roles`."""
    reading = table.reading
    reading.tables.append(table)
    stress, life = table.take_named("stress_column", "stress"), table.take_named("cycles_column", "life")
    has_lives = life is not None or any(like_lives(table, i) for i in table.spare())
    # In a table of counts, "n" is the number tested, and a life on every row alike is the limit of the tests.
    has_lives |= any(
        table.names[i].lower() != "n" and len(table.kinds(i)[1]) > 1 for i in table.with_role("cycles")
    )
    counted = None if has_lives else with_outcome_rows(table)
    if reading["cycles_column"] is None and not counted:
        table, life = with_replicates_stacked(table) or (table, find_life(table, stress))
    if life is None and reading.lives:
        staircase = " A staircase without lives is read by `fatiguelib analyse`, or with lives=False."
        outcomes = counted or table.with_role("runout", "failure", "status")
        turned = " If each specimen is a column, transpose the table." * (
            len(table.lines) < 4 < len(table.names)
        )
        raise reading.error(
            f"no column of lives was found. {table.choices()}{staircase if outcomes else turned}"
        )
    if reading["stress_column"] is None:
        stress = find_stress(table, life)
    if life is None:
        table, marked = counted or (table, np.zeros(len(table.lines), bool))
    else:
        table, marked = with_runout_rows(with_marks_apart(table, life), stress, life)
        reading.tables[-1] = table
        _require_lives_of_runouts(table, life)
    _note_main_columns(table, stress, life)
    skipped, roles, said = list[int](), dict(table.roles), len(reading.notices)
    while True:
        try:
            tests = _specimens(table, stress, life, marked)
            break
        except IncompleteRows as refusal:
            if not reading["skip_incomplete"]:
                raise
            skipped += compress(table.lines, refusal.rows)
            table, marked = table.only(np.flatnonzero(~refusal.rows)), marked[~refusal.rows]
            del reading.notices[said:]
            for column in set(table.roles) - set(roles):
                del table.roles[column]
    if skipped:
        tests.attrs["skipped_lines"] = sorted(skipped)
        reading.note(
            f"As asked, incomplete rows were left out, {len(skipped):,} in all: {reading.row_name} "
            f"{listing(sorted(skipped), 200)}."
        )
    if counted:
        tests.attrs["in_test_order"] = False
    return tests
