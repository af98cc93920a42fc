"""Choose the columns of stress and life: by their names where the data agree, otherwise by the data."""

import re
from contextlib import suppress

import numpy as np

from fatiguelib.errors import DataError
from fatiguelib.io import evidence
from fatiguelib.io.headers import FAILURE_WORDS, cycles_per_unit, label_and_unit, role_of, words
from fatiguelib.io.table import Table
from fatiguelib.stats.arrays import Floats

MOST_CANDIDATES = 12  # lives, each of which is compared with every other column
NO_LIFE = r"\b(?:time|zeit|date|datum|frequency|hz|rate|limit|target|planned)\b|frequenz"
FORCE_UNIT = r"k?nm?|lbf?"


def measured(table: Table, *roles: str) -> list[int]:
    """The free columns with these roles that hold measurements: no flags and no specimen numbers."""
    given = []
    for option in ("runout_column", "runout_cycles_column", "count_column", "series_column"):
        with suppress(DataError):  # refused when that option's turn comes
            given.append(table.named(option))
    return [
        i
        for i in table.spare(*roles)
        if i not in given
        and (np.abs(table.values(i)) > 0).mean() > 0.5 * (1 - table.blanks(i).mean())
        and not np.isin(np.nan_to_num(table.values(i)), (0, 1)).all()
        and not evidence.numbers_the_rows(table.values(i))
    ]


def like_lives(table: Table, column: int, longest: float = 1000, decades: float = 1) -> bool:
    """Whether a column reaches so far and spans so many decades."""
    values = table.values(column)
    return bool((values >= longest).any() and not (values < 0).any() and evidence.decades(values) >= decades)


def _is_symbol(table: Table, column: int) -> bool:
    """A name as short as "Nb" or "S", or a unit alone, can stand for much else."""
    name = table.names[column]
    return len(label_and_unit(name)[0]) <= 2 or role_of(name) == ("stress", 0)


def _fall(table: Table, stress: int, life: int) -> float:
    """How strongly the life falls as this stress rises, from 1 to -1."""
    return -evidence.trend(np.abs(table.values(stress)), table.values(life))


def _clearly_falls(table: Table, stress: int, life: int) -> bool:
    fall, lives = _fall(table, stress, life), table.values(life)
    wider = evidence.like_log_lives(lives) or evidence.decades(lives) > evidence.decades(table.values(stress))
    return wider and fall > 0.5 and evidence.chance_of_trend(fall, len(table.lines)) < 0.01


def _levels(table: Table, column: int) -> int:
    return len(table.kinds(column)[1])


def _life_by_data(table: Table, stress: int | None) -> int | None:
    free = [i for i in measured(table, "", "other", "failure") if _levels(table, i) > 2]
    stresses = measured(table, "stress", "", "other", "minimum", "failure") if stress is None else [stress]
    likely = [i for i in free if like_lives(table, i)][:MOST_CANDIDATES]
    falling = [i for i in likely if any(_clearly_falls(table, s, i) for s in stresses if s != i)]
    if len(likely) == 1 and any(_fall(table, s, likely[0]) > 0.3 for s in stresses):
        falling = likely  # several series blur the trend
    # A test's duration is its life in another unit, but is seldom whole; runouts may stand apart.
    whole = [i for i in falling if not (table.values(i) % 1 > 0).any()] or falling
    fullest = [i for i in whole if table.blanks(i).mean() < 0.5] or whole
    if likely and len(table.filled()) == 1:
        return table.take(likely[0], "life", "it is the only column")
    free = free[:MOST_CANDIDATES]
    weak = [i for i in free if any(_clearly_falls(table, s, i) for s in stresses if s != i)]
    # Short lives, or lives in millions or logarithms. A setting, such as a frequency, has few values.
    found = fullest or ([] if likely else [i for i in weak if _levels(table, i) > 0.6 * len(table.lines)])
    if len(found) == 1 and not re.search(NO_LIFE, words(table.names[found[0]])):
        return table.take(found[0], "life", "it varies widely and falls as the stress rises")
    few = [
        i for i in free if like_lives(table, i, 100, 0.5) and any(_fall(table, s, i) > 0.5 for s in stresses)
    ]
    if (
        doubtful := fullest
        or likely
        or weak
        or few
        or (free if table.reading.lives and not stresses[1:] else [])
    ):
        raise table.ask_which("cycles", doubtful)
    return None


def find_life(table: Table, stress: int | None) -> int | None:
    """The column of lives, if there is one. `stress` is the column of stress, if an option gave it."""
    named = table.spare("cycles")
    credible = [
        i
        for i in measured(table, "cycles")
        if (table.values(i) * (cycles_per_unit(table.names[i]) or 1) >= 100).any() and _levels(table, i) > 1
    ]
    if credible or any(like_lives(table, i) for i in measured(table, "")):
        named = [i for i in named if i in credible or not _is_symbol(table, i)]
    if not named:
        return _life_by_data(table, stress)

    def to_failure(columns: list[int]) -> list[int]:
        columns = [i for i in columns if i in credible] or columns
        return [i for i in columns if FAILURE_WORDS.search(words(table.names[i]))] or columns

    return table.best_named("cycles", named, to_failure)


def _paired(table: Table, columns: list[int], life: int | None) -> list[int]:
    """Of several stresses, the life's own, if series stand side by side with a pair of columns each."""
    lives = table.with_role("cycles") or [i for i in table.filled() if like_lives(table, i)]
    gaps = {a - b for a, b in zip(lives, sorted(columns), strict=False)}
    paired = life in lives and 1 < len(lives) == len(columns) and gaps in ({1}, {-1})
    if paired and not (table.with_role("cycles") or table.reading["cycles_column"]):
        raise table.ask_which("cycles", lives)
    return [life - gaps.pop()] if life is not None and paired else []


def _is_an_index(values: Floats) -> bool:
    """Whether the values number levels or series, as 1, 2, 3 or 101, 102, 103 do."""
    kinds = np.unique(values)
    return evidence.numbers_the_rows(kinds) and (kinds[0] <= 1 or evidence.decades(kinds) < 0.05)


def _controlled(table: Table, columns: list[int], life: int | None) -> list[int]:
    """Of several stresses, those that the life follows; and of those, the one set to a few levels."""
    if own := _paired(table, columns, life):
        return own
    falls = {i: 0.0 if life is None else _fall(table, i, life) for i in columns}
    if (best := max(falls.values())) > 0.3:
        columns = [i for i in columns if falls[i] > 0.6 * best]
    columns = [i for i in columns if _levels(table, i) > 1] or columns
    if all(role_of(table.names[i])[1] == 0 for i in columns):  # known by their units alone
        forces = [i for i in columns if re.fullmatch(FORCE_UNIT, label_and_unit(table.names[i])[1].lower())]
        columns = [i for i in columns if i not in forces] or columns
    fewest = min(columns, key=lambda i: _levels(table, i))
    others = [_levels(table, i) for i in columns if i != fewest]
    is_set = 2 < _levels(table, fewest) < 0.7 * min(others, default=0) and falls[fewest] >= 0.9 * best
    return [fewest] if is_set else columns


def find_stress(table: Table, life: int | None) -> int | None:
    """The column of stresses; None for tests at one level."""
    named = table.spare("stress")
    free = [i for i in measured(table, "", "other", "mean", "minimum", "failure") if _levels(table, i) > 1]
    falling = [i for i in free if life is not None and _clearly_falls(table, i, life)]
    if named:
        if any(_levels(table, i) > 1 for i in measured(table, "stress")):  # a yield stress is constant
            named = [i for i in named if _levels(table, i) > 1 or table.names[i].lower() == "stress"]
        rivals = [i for i in falling if role_of(table.names[i])[0] == ""]
        weak = life is not None and all(_is_symbol(table, i) and _fall(table, i, life) < 0.3 for i in named)
        if life is None or not (rivals and weak):
            return table.best_named("stress", named, lambda equals: _controlled(table, equals, life))
        is_property = (
            all(_levels(table, i) == 1 for i in named) and evidence.decades(table.values(life)) > 1.5
        )
        if not is_property or _fall(table, rivals[0], life) < 0.9:
            raise table.ask_which("stress", rivals + named)
    unknown = [i for i in free if role_of(table.names[i])[0] != "other"]
    unknown = [i for i in unknown if life is not None or _levels(table, i) > 2] or unknown
    # Several series blur the trend, and a code for two of them can go with the life too.
    blurred = [
        i for i in unknown if life is not None and _levels(table, i) > 2 and _fall(table, i, life) > 0.3
    ]
    if life is not None and (falling or blurred):
        best = max(_fall(table, i, life) for i in falling + blurred)
        rivals = [i for i in free if i in falling or (i in blurred and _fall(table, i, life) > 0.7 * best)]
        rivals = [i for i in rivals if _levels(table, i) > 2] or blurred or unknown or rivals
        rivals = [i for i in rivals if table.blanks(i).mean() < 0.5] or rivals  # runouts may stand apart
        rivals = [i for i in rivals if not _is_an_index(table.values(i))] or rivals
        rivals = _paired(table, rivals, life) or rivals
        fall = _fall(table, rivals[0], life)
        beyond_chance = fall > 0.3 and evidence.chance_of_trend(fall, len(table.lines)) < 0.01
        narrow = evidence.decades(table.values(rivals[0])) < 0.05 and fall < 0.8  # such as a hardness
        beyond_chance &= not narrow
        if len(rivals) == 1 and rivals[0] in unknown and beyond_chance:
            return table.take(rivals[0], "stress", "the life falls as it rises")
        unknown, falling = rivals, [] if narrow else falling or rivals * beyond_chance
    elif life is None and len(unknown) == 1 and not table.reading.lives:
        return table.take(unknown[0], "stress", "no other column holds measurements")
    if unknown:  # several levels taken for one would give a wrong scatter and no sign of it
        raise table.ask_which("stress", unknown, *[{"stress_column": "none"}] * (not falling))
    table.reading.note("No column of stress was found, so the tests were taken to be at one stress level.")
    return None
