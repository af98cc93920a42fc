"""Look for runouts in a table in which no name and no known word marks any."""

import re
from typing import Any

import numpy as np

from fatiguelib.io import evidence
from fatiguelib.io.evidence import Measurements
from fatiguelib.io.options import shown
from fatiguelib.io.table import Table
from fatiguelib.stats.arrays import Flags, Floats

MOST_KINDS = 4  # of outcome in one column
NO_CODE = re.compile(r"\d[\d.,:/ -]*\d(?<!\b[01][.,]0)")  # a date or a measurement
# At long lives, cracks start inside the specimen, so their site singles out the longest lives too.
CRACK_SITE = re.compile(r"origin|initiat|site|location|mode|intern|subsurf|inclusion|fish", re.IGNORECASE)


def are_the_stopped_ones(group: Flags, data: Measurements) -> bool:
    """Whether a group is exactly the specimens that share the longest life, or one at a round limit."""
    cycles = data.cycles
    if cycles is None or group.all() or not np.array_equal(group, evidence.at_the_limit(cycles)):
        return False
    is_limit = evidence.is_a_limit(cycles.max())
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


def _past_a_limit(cycles: Floats) -> Flags:
    """The longest lives, if several lie a little past one round number of a million or more."""
    decade = 10 ** np.floor(np.log10(cycles.max()))
    limit = cycles.max() // decade * decade
    past = cycles >= limit
    return past & bool(limit >= 1e6 and cycles.max() < 1.5 * limit and past.sum() > 1)


def _were_plainly_stopped(group: Flags, data: Measurements) -> bool:
    """Whether the lives confirm a mark: it is on all the round ones, or on those that passed a limit."""
    cycles, stress = data.cycles, data.stress
    assert cycles is not None
    if cycles[group].min() >= 1e6 and np.array_equal(group, list(map(evidence.is_round, cycles))):
        return bool(group.sum() > 1)
    # Failures at the lowest stress can lie close together too, and have another machine in common.
    mixed = stress is not None and stress[group].max() >= stress[~group].min()
    past = _past_a_limit(cycles)
    nearly_all = past[group].all() and group.sum() >= 0.75 * past.sum()  # a failure may come that late
    return bool(nearly_all and ((mixed and group.sum() > 2) or cycles[group].min() >= 1e7))


def _also_stopped_early(table: Table, column: int, data: Measurements, limit: Flags) -> list[int]:
    """The entry that stands on every test at the limit and on a few others, unless that may be chance."""
    codes, kinds = table.kinds(column)
    entry, number = int(codes[limit.argmax()]), int(limit.sum())
    group = codes == entry
    if not (number > 1 and group[limit].all() and group.sum() <= min(2 * number, len(group) / 2)):
        return []
    if NO_CODE.fullmatch(kinds[entry]) or len(kinds) > MOST_KINDS:
        return []
    is_remark = kinds[entry] and table.blanks(column).mean() >= 0.5
    lower_levels = data.stress is not None and evidence.in_separate_ranges(codes, data.stress)
    chance = np.prod((group.sum() - np.arange(number)) / (len(group) - np.arange(number)))
    bar = 0.05 if len(kinds[entry]) > 3 or not kinds[entry].isascii() else 0.02  # a word, or a bare code
    return [entry] if is_remark or (chance < bar and not lower_levels) else []


def _by_a_column(table: Table, data: Measurements, tied: Flags, failed: Flags) -> Flags | None:
    """The runouts that some column marks, if the lives confirm it. A doubtful column is asked about."""
    assert data.cycles is not None
    limit, question = tied if tied.any() else _past_a_limit(data.cycles), None
    for column in table.spare("", "other", "status"):
        (codes, kinds), label = table.kinds(column), table.label(column)
        suspects = _suspect_entries(table, column, data, tied)
        suspects = suspects or _also_stopped_early(table, column, data, limit)
        if not suspects:
            continue
        group, entries = np.isin(codes, suspects), [kinds[k] for k in suspects]
        cracked = failed[group].any() or (all(entries) and CRACK_SITE.search(f"{label} {entries}"))
        if np.array_equal(group, tied) or (not cracked and _were_plainly_stopped(group, data)):
            table.take(column, "remarks", "it singles out the longest lives, which end at a limit")
            table.reading.note(
                f"Column {label} singles out the longest lives, so the {data.counts[group].sum():,} "
                f"specimens with {shown(entries)} were taken as runouts, and those with "
                f"{shown(kind for kind in kinds if kind not in entries)} as failures. To change that, give "
                f"runout_column={column + 1} and runout_value=TEXT, or runout_column='none'."
            )
            return group
        question = question or table.reading.ask(
            f"column {label} may mark the runouts: the specimens with {shown(entries)} have the longest "
            "lives.",
            {"runout_column": column + 1, "runout_value": "|".join(entries)},
            ignoring_flags(data),
        )
    if question:
        raise question
    return None


def runouts_without_flags(table: Table, data: Measurements, failed: Flags) -> Flags:
    """The runouts that an unknown mark shows, or else the lives that are tied at a round limit."""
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
    if not failed.all() and (marked := _by_a_column(table, data, tied, failed)) is not None:
        return marked
    longest = evidence.at_the_limit(cycles) & ~failed
    unexplained = table.spare("", "other", "status")
    few = [i for i in unexplained if 1 < len(table.kinds(i)[1]) <= MOST_KINDS or table.blanks(i).any()]
    few = [i for i in few if len(set(table.kinds(i)[0][tied])) < 2]
    checked = bool(few) * (
        f" If column {' or '.join(map(table.label, few[:8]))} marks stopped tests, give runout_column=NAME "
        "and runout_value=TEXT."
    )
    if tied.any():
        reading.note(
            f"No column is named as a flag, so {ties} were taken as runouts. If they failed, give "
            "runout_column='none'; for another limit, runout_at=CYCLES." + checked
        )
    elif (number := data.counts[longest].sum()) > 2:
        raise reading.ask(
            f"nothing marks the runouts, but {number:,} specimens share the longest life.",
            {"runout_at": float(cycles[longest].min())},
            {"runout_column": "none"},
        )
    elif not failed.all():
        reading.note(
            "Nothing marks any runouts, so every specimen was taken as a failure. If tests were stopped, "
            "add a column 'runout' or give runout_at=CYCLES." + checked
        )
    return tied
