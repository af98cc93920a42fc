"""The two tables that show the specimens as they were read."""

from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.stats.levels import group_levels
from fatiguelib.workbook.analysis.words import exact, number, stress_heading
from fatiguelib.workbook.prose import plain

MOST_ROWS, MOST_LEVELS, MOST_OTHER_COLUMNS = 1000, 32, 4


def _table(numbers: list[tuple[str, Any]], texts: list[tuple[str, Any]]) -> str:
    """Markdown, from columns that are each a heading and its cells."""
    heads, columns = zip(*numbers, *texts, strict=True)
    rows = [heads, ["--:"] * len(numbers) + [":--"] * len(texts), *zip(*columns, strict=True)]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def _cell(value: Any) -> str:
    text = "" if pd.isna(value) else f"{value:.12g}" if isinstance(value, float) else str(value)
    return plain(text if len(text) <= 80 else text[:79] + "…")


def specimen_table(tests: pd.DataFrame) -> str:
    shown, heads = tests.head(MOST_ROWS), {"stress": stress_heading(tests), "cycles": "Life (cycles)"}
    numbers = [(head, map(exact, shown[name])) for name, head in heads.items() if name in shown]
    others = [name for name in shown if name not in (*heads, "runout", "series")][:MOST_OTHER_COLUMNS]
    texts = [(_cell(name), map(_cell, shown[name])) for name in others]
    outcome = "Outcome", np.where(shown["runout"], "runout", "failure")
    cut = f"\n\nThese are the first {MOST_ROWS:,} of {len(tests):,}." * (len(tests) > MOST_ROWS)
    return _table([("No.", shown.index), *numbers], [outcome, *texts]) + cut


def _range(cycles: Any) -> str:
    return " to ".join(map(exact, sorted({cycles.min(), cycles.max()}))) if len(cycles) else ""


def level_table(tests: pd.DataFrame) -> str:
    """A row for each stress level, from the highest down; nothing if there are too many."""
    levels = group_levels(tests["stress"] if "stress" in tests else np.ones(len(tests)))
    if len(levels) > MOST_LEVELS:
        return ""
    at_level, runout = levels.index == np.arange(len(levels))[::-1, None], tests["runout"].to_numpy()
    failed, stopped = at_level & ~runout, at_level & runout
    columns: list[tuple[str, Any]] = [("Failures", failed.sum(1)), ("Runouts", stopped.sum(1))]
    if "stress" in tests:
        columns.insert(0, (stress_heading(tests), [number(stress, 4) for stress in levels.values[::-1]]))
    if "cycles" in tests:
        for head, groups in (("Failed at (cycles)", failed), ("Stopped at (cycles)", stopped)):
            columns.append((head, [_range(tests["cycles"].to_numpy()[rows]) for rows in groups]))
    return _table(columns, [])
