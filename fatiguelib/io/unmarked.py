"""Look for runouts in a table in which no name and no known word marks any."""

import re
from typing import Any

import numpy as np

from fatiguelib.io import evidence
from fatiguelib.io.evidence import Measurements
from fatiguelib.io.options import listing, quoted
from fatiguelib.io.table import Table
from fatiguelib.stats.arrays import Flags

MOST_KINDS = 4  # of outcome in one column
NO_CODE = re.compile(r"\d[\d.,:/ -]*\d(?<!\b[01][.,]0)")  # a date or a measurement


def are_the_stopped_ones(group: Flags, data: Measurements) -> bool:
    """Whether a group is exactly the specimens that share the longest life, or one at a round limit."""
    cycles = data.cycles
    if cycles is None or group.all() or not np.array_equal(group, evidence.at_the_limit(cycles)):
        return False
    is_limit = cycles.max() >= 1e6 and float(f"{cycles.max():.1g}") == cycles.max()
    return bool(data.counts[group].sum() > 1 or is_limit)


def leads_upwards(group: Flags, data: Measurements) -> bool:
    """Whether, in a staircase without lives, the stress steps up after this group and down after the rest."""
    if data.cycles is not None or data.stress is None or len(group) < 5 or group.all() or not group.any():
        return False
    return bool((np.sign(np.diff(data.stress)) == np.where(group, 1, -1)[:-1]).mean() >= 0.85)


def ignoring_flags(data: Measurements) -> dict[str, Any]:
    """The options that ignore every column of flags, without turning stopped tests into failures."""
    if data.cycles is not None and (tied := evidence.tied_at_a_round_limit(data.cycles, data.counts)).any():
        return {"runout_column": "none", "runout_at": float(data.cycles[tied].min())}
    return {"runout_column": "none"}


def _follows_the_stress(group: Flags, codes: Any, data: Measurements, tied: Flags) -> bool:
    """Whether the group is just the lower stresses, as when they ran on another machine."""
    if data.stress is None or not evidence.in_separate_ranges(codes, data.stress):
        return False
    whole_levels = data.stress[group].max() < data.stress[~group].min()
    return bool(codes.max() > 1 or tied.any() or group.mean() > (1 / 3 if whole_levels else 0.45))


def _suspect_entries(table: Table, column: int, data: Measurements, tied: Flags) -> list[int]:
    """Which of a column's distinct entries single out the longest lives."""
    codes, kinds = table.kinds(column)
    blanks = table.blanks(column)
    remarks = [k for k, kind in enumerate(kinds) if kind]
    sparse = blanks.mean() >= 0.5
    choices = [remarks] if sparse else [[k] for k, kind in enumerate(kinds) if kind in ("", "-", "–")]
    if len(kinds) <= min(MOST_KINDS, max(2, len(codes) / 3)) or (sparse and len(kinds) <= 20):
        choices += [[k] for k in remarks if not NO_CODE.fullmatch(kinds[k])]
    assert data.cycles is not None
    found = []
    for choice in choices:
        group = np.isin(codes, choice)
        if are_the_stopped_ones(group, data):
            return choice
        lives = data.cycles[group]
        # Stopped tests end at round numbers, or close together. A few failures may last longer.
        close = len(kinds) == 2 and len(lives) > 2 and lives.max() < 1.5 * lives.min()
        likely = close or (len(lives) > 1 and all(map(evidence.is_round, np.unique(lives))))
        near_longest = lives.min() > data.cycles.max() / 2 and (sparse or len(kinds) == 2)
        if (
            group.mean() < (0.9 if likely or blanks.any() else 0.5)
            and evidence.outlive_the_rest(group, data, 0.75 if likely or near_longest else 0.95)
            and (group & ~tied).any()
            and not (tied & ~group).any()
            and (likely or blanks.any() or not _follows_the_stress(group, codes, data, tied))
        ):
            found += choice
    return list(dict.fromkeys(found))


def _unexplained(table: Table) -> list[int]:
    return [i for i in table.with_role("", "other", "status") if i not in table.roles]


def _by_a_column(table: Table, data: Measurements, tied: Flags) -> None:
    """Ask about a column that singles out the longest lives, unless it only confirms the tied ones."""
    for column in _unexplained(table):
        codes, kinds = table.kinds(column)
        suspects = _suspect_entries(table, column, data, tied)
        if suspects and np.array_equal(np.isin(codes, suspects), tied):
            table.take(column, "remarks", "it singles out the lives that are tied at the limit")
            table.reading.note(f"Column {table.label(column)} singles out the longest lives, as runouts.")
        elif suspects:
            entries = [kinds[k] for k in suspects]
            raise table.reading.ask(
                f"column {table.label(column)} may mark the runouts: the specimens with "
                f"{listing((quoted(entry) if entry else 'an empty cell' for entry in entries), 3)} have the "
                "longest lives.",
                {"runout_column": column + 1, "runout_value": "|".join(entries)},
                ignoring_flags(data),
            )


def runouts_without_flags(table: Table, data: Measurements, failed: Flags) -> Flags:
    """Only lives that are tied at a round limit are taken for runouts without asking."""
    reading, cycles = table.reading, data.cycles
    assert cycles is not None
    tied = evidence.tied_at_a_round_limit(cycles, data.counts, failed)
    ties = (
        f"the {data.counts[tied].sum():,} lives tied at {cycles[tied].min(initial=cycles.max()):,.0f} cycles"
    )
    if reading["runout_column"]:
        if tied.any():
            reading.note(
                f"As asked, no runouts were looked for, so {ties} were kept as failures. If those tests were "
                f"stopped, give runout_at={cycles[tied].min():.0f}."
            )
        return np.zeros(len(cycles), bool)
    if not failed.all():
        _by_a_column(table, data, tied)
    longest = evidence.at_the_limit(cycles) & ~failed
    if tied.any():
        reading.note(
            f"No column is named as a flag, so {ties} were taken as runouts. If they failed, give "
            "runout_column='none'; for another limit, runout_at=CYCLES."
        )
    elif (number := data.counts[longest].sum()) > 2:
        raise reading.ask(
            f"nothing marks the runouts, but {number:,} specimens share the longest life.",
            {"runout_at": float(cycles[longest].min())},
            {"runout_column": "none"},
        )
    elif not failed.all():
        few = [
            i
            for i in _unexplained(table)
            if 1 < len(table.kinds(i)[1]) <= MOST_KINDS or table.blanks(i).any()
        ]
        checked = f" If column {' or '.join(map(table.label, few[:8]))} marks them, give runout_column=NAME."
        reading.note(
            "Nothing marks any runouts, so every specimen was taken as a failure. If tests were stopped, "
            "add a column 'runout' or give runout_at=CYCLES." + checked * bool(few)
        )
    return tied
