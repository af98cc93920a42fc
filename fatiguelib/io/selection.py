"""List the series of a file, and keep the one that was asked for."""

import pandas as pd

from fatiguelib.io.options import Reading, listing, quoted

LONGEST_NAME = 300


def _matching(names: list[str], wanted: str) -> list[str]:
    return [name for name in names if name == wanted] or [
        name for name in names if wanted.replace(" ", "") in (name.replace(" ", ""), name.partition(" = ")[2])
    ]


def series_list(tests: pd.DataFrame) -> list[str]:
    """Each series with its size, and with its number unless a number is the name of another series."""
    sizes = tests["series"].astype(str).value_counts(sort=False)
    ends = [name.rpartition(" = ")[2] if name.count(" = ") == 1 else name for name in sizes.index]
    clash = any(
        end.isdecimal() and 0 < int(end) <= len(ends) and int(end) != k for k, end in enumerate(ends, 1)
    )
    return [
        f"{'' if clash else f'{k} '}{quoted(name, LONGEST_NAME)} ({size:,} specimen{'s' * (size > 1)})"
        for k, (name, size) in enumerate(sizes.items(), 1)
    ]


def select_series(tests: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """The series that was asked for. Without a request, there must be only one."""
    names = list(dict.fromkeys(map(str, tests["series"]))) if "series" in tests else []
    wanted, shown = reading["series"], listing(series_list(tests) if names else [], 12)
    matches = _matching(names, wanted) if wanted else []
    if len(matches) != 1 and wanted and wanted.isdecimal() and 0 < int(wanted) <= len(names):
        matches = [names[int(wanted) - 1]]
        reading.note(f"Series number {wanted} is {quoted(matches[0], LONGEST_NAME)}.")
    elif not matches and wanted not in (None, "all", "pool"):  # a part of a name, such as one stress ratio
        matches = [n for n in names if f", {wanted}, " in f", {n}, " or f" = {wanted}, " in f"{n}, "]
        if matches[1:]:
            chosen = listing((quoted(name, LONGEST_NAME) for name in matches), 12)
            reading.note(
                f"{wanted!r} covers {len(matches):,} series, named in the column 'series': {chosen}."
            )
    if matches and (len(matches) == 1 or not _matching(names, wanted)):
        return tests[tests["series"].astype(str).isin(matches)].reset_index(drop=True)
    if wanted == "pool" and len(names) > 1:
        reading.note(f"As asked, {len(names):,} series were pooled: {shown}.")
        return tests.rename(columns={"series": "pooled series"})
    if wanted not in (None, "all", "pool"):
        raise reading.error(f"there is no series {wanted!r}. It holds {shown or 'one, which has no name'}.")
    if wanted is None and len(names) > 1:
        columns = [t.label(i) for t in reading.tables for i, (role, _) in t.roles.items() if role == "series"]
        first = names[0] if len(names[0]) < 40 or _matching(names, "1") else 1
        raise reading.error(
            f"it holds {len(names):,} series or stress ratios, told apart by column {' and '.join(columns)}: "
            f"{shown}. Choose one, as in series={first!r}, or give series='all' to keep them side by side or "
            "series='pool' to treat them as one."
        )
    return tests
