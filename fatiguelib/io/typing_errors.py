"""Point out a life that looks mistyped, or computed instead of counted. Nothing is changed."""

import numpy as np
import pandas as pd

from fatiguelib.io.options import Reading

FEWEST_AT_A_LEVEL = 8
LEAST_GAP = np.log(5)  # to the nearest other life; a lost digit makes a factor of ten
LEAST_DEVIATIONS = 5
MOST_NOTICES = 5


def note_odd_lives(tests: pd.DataFrame, lines: list[int], reading: Reading) -> None:
    """Note the shortest or longest life of a stress level if it stands far from all the others."""
    keys = [tests[key] for key in ("series", "stress") if key in tests] or [np.zeros(len(tests))]
    level = tests.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    cycles, failed = tests["cycles"].to_numpy(), np.flatnonzero(~tests["runout"].to_numpy())
    place = reading.row_name.capitalize()
    fractional = np.flatnonzero(cycles % 1)
    if len(fractional) == 1 and len(cycles) >= FEWEST_AT_A_LEVEL:
        reading.note(
            f"{place} {lines[fractional[0]]}: {cycles[fractional[0]]:.10g} is the only life that is not a "
            "whole number. It was kept; check that the row is a specimen and not an average."
        )
    failed = failed[np.bincount(level[failed], minlength=level.max() + 1)[level[failed]] >= FEWEST_AT_A_LEVEL]
    failed = failed[np.lexsort((cycles[failed], level[failed]))]
    outliers = []
    for rows in np.split(failed, np.flatnonzero(np.diff(level[failed])) + 1) if len(failed) else []:
        for ordered in (rows, rows[::-1]):
            odd, others = np.log(cycles[ordered[0]]), np.log(cycles[ordered[1:]])
            far = abs(odd - others.mean()) > LEAST_DEVIATIONS * others.std(ddof=1)
            if far and abs(odd - others[0]) > LEAST_GAP:
                outliers.append((ordered[0], cycles[ordered[1:]]))
    for row, rest in outliers[:MOST_NOTICES]:
        reading.note(
            f"{place} {lines[row]}: the life {cycles[row]:.0f} is far from the "
            f"{len(rest):,} other failures at its stress ({rest.min():.0f} to {rest.max():.0f}). It was "
            "kept; check it for a lost or extra digit."
        )
