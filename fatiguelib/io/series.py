"""Find the series in a table, by the names of its columns and by their curves, so that none is pooled."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.io import evidence
from fatiguelib.io.evidence import Measurements
from fatiguelib.io.headers import label_and_unit, role_of, words
from fatiguelib.io.options import listing, quoted
from fatiguelib.io.quantities import numbers
from fatiguelib.io.table import Codes, Table, encode
from fatiguelib.stats.arrays import Flags, Floats

# Measured values of one nominal condition differ by less than this.
SAME_RATIO, SAME_TEMPERATURE = 0.03, 15.0
# Chances of a false alarm: for the whole table before it is split, and for one column before a notice.
CLEAR, SUSPECT = 0.004, 0.02
MOST_GROUPS = 12


def _clustered(name: str, values: Floats, gap: float) -> list[str]:
    """A label for each value, shared by values that lie within `gap` of the lowest of them."""
    groups: list[list[float]] = []
    for value in np.unique(values).tolist():
        if not groups or value > groups[-1][0] + 2 * gap or value > groups[-1][-1] + gap:
            groups.append([])
        groups[-1].append(value)
    labels = {v: f"{name} = {round(group[len(group) // 2], 2) + 0:g}" for group in groups for v in group}
    return [labels[value] for value in values.tolist()]


def _heads_blocks(table: Table, column: int) -> bool:
    """Whether each entry stands once, on the first of its rows."""
    blanks = table.blanks(column)
    once = len(table.kinds(column)[1]) == (~blanks).sum() + 1
    return bool(once and not blanks[0] and blanks[-1] and (blanks[1:] | blanks[:-1]).all())


def _labels(table: Table, column: int) -> list[str]:
    (codes, kinds), name = table.kinds(column), table.names[column]
    role = role_of(name)[0]
    if _heads_blocks(table, column):
        codes = codes[np.maximum.accumulate(np.where(table.blanks(column), 0, np.arange(len(codes))))]
    elif role in ("ratio", "temperature") and len(kinds) > 1 and np.isfinite(table.values(column)).all():
        gap = SAME_RATIO if role == "ratio" else SAME_TEMPERATURE
        return _clustered("R" if role == "ratio" else name, numbers(table, column), gap)
    elif len(kinds) == 2 and "" in kinds and role in ("series", "batch", "ratio", "temperature"):
        return [max(kinds)] * len(codes)
    return [kinds[code] or "(empty)" for code in codes]


def _implied_ratios(table: Table, stress: Floats, stress_name: str) -> tuple[int, list[str]] | None:
    """Labels from a mean or minimum stress that is neither constant nor in step with the stress."""
    for column in [] if table.with_role("ratio") else table.with_role("mean", "minimum"):
        if not np.isfinite(table.values(column)).all():
            continue
        other, kind = numbers(table, column), words(stress_name)
        if np.ptp(other) <= SAME_RATIO * stress.max() or np.ptp(other / stress) <= 2 * SAME_RATIO:
            continue
        if len(set(other)) <= len(set(np.round(other / stress, 1))):
            return column, _clustered(
                label_and_unit(table.names[column])[0], other, SAME_RATIO * stress.max()
            )
        is_mean = role_of(table.names[column])[0] == "mean"
        if re.search(r"max|ober", kind):
            low, high = (2 * other - stress if is_mean else other), stress
        else:
            span = stress if re.search(r"range|delta|breite", kind) else 2 * stress
            low = other - span / 2 if is_mean else other
            high = low + span
        ratios = np.divide(low, high, out=np.full(len(low), -np.inf), where=high != 0)
        return column, _clustered("R", ratios, SAME_RATIO)
    return None


class _Search:
    """The series found so far: the labels that each column gives, and the groups that they make together."""

    def __init__(self, table: Table, data: Measurements, runout: Flags | None) -> None:
        self.table, self.data = table, data
        self.runout = np.zeros(len(table.lines), bool) if runout is None else runout
        self.parts: dict[int, list[str]] = {}
        self.series: Codes = np.zeros(len(table.lines), np.intp)

    def _with(self, groups: Codes) -> Codes:
        return pd.factorize(self.series * (groups.max() + 1) + groups)[0]

    def divides(self, groups: Codes) -> bool:
        return bool(self._with(groups).max() > self.series.max())

    def add(self, column: int, labels: list[str], reason: str) -> None:
        if self.divides(groups := encode(labels)[0]):
            self.parts[column], self.series = labels, self._with(groups)
            self.table.take(column, "series", reason)

    def chance(self, groups: Codes, covariate: Floats | None = None) -> float | None:
        """The chance that one curve gives differences as large as those between the groups."""
        known = np.ones(len(groups), bool) if covariate is None else np.isfinite(covariate)
        row_sets = [known & ~self.runout]
        # Series can differ in their fatigue limit alone. A group of runouts only may be a remark on them.
        if self.runout.any() and covariate is None and np.bincount(groups, ~self.runout).all():
            row_sets.append(known)
        chances = [
            evidence.chance_of_one_curve(self.data, r, self.series, groups, covariate) for r in row_sets
        ]
        return min((chance for chance in chances if chance is not None), default=None)

    def groups_in(self, column: int) -> list[str] | None:
        """A column's labels, if it sorts the specimens into groups that are not just classes of life."""
        table, cycles = self.table, self.data.cycles
        labels, values = _labels(table, column), table.values(column)
        name = label_and_unit(table.names[column])[0] or f"column {column + 1}"
        if len(set(labels)) > len(labels) / 2 and np.isfinite(values).all():
            labels = _clustered(name, values, np.ptp(values) / 10)  # such as two thicknesses, as measured
            if len(set(labels)) > 3:
                return None
        elif table.is_numeric(column) and role_of(table.names[column])[0] != "batch":
            labels = [f"{name} = {label}" for label in labels]
        groups, kinds = encode(labels)
        if not 1 < len(kinds) <= len(labels) / 2 or np.sort(np.bincount(groups))[-2] < 2:
            return None
        by_life = cycles is not None and len(kinds) > 3 and evidence.in_separate_ranges(groups, cycles)
        return None if by_life else labels


def _by_names(search: _Search, stress_name: str) -> None:
    table, stress = search.table, search.data.stress
    for column in table.spare("series", "batch", "ratio", "temperature"):
        role, rank = role_of(table.names[column])
        if rank < 0:
            continue
        labels = _labels(table, column)
        groups, kinds = encode(labels)
        if role == "batch":
            # Batches are often one population, so the curves decide unless series were asked for.
            levels = [] if stress is None else stress.tolist()
            one_level_each = len(set(zip(labels, levels, strict=False))) == len(kinds) == len(set(levels))
            only_numbers = len(kinds) > 2 and (one_level_each or len(kinds) == len(labels))
            if only_numbers or not (table.reading["series"] or search.chance(groups) is None):
                continue
        measured = role == "temperature" and len(table.kinds(column)[1]) > max(4, len(labels) / 2)
        if (
            measured
            and kinds[1:]
            and stress is not None
            and evidence.trend(table.values(column), stress) > 0.8
        ):
            table.reading.note(f"Column {table.label(column)} rises with the stress, so it names no series.")
        else:
            search.add(column, labels, "by its name")
    if stress is not None and (implied := _implied_ratios(table, stress, stress_name)):
        search.add(*implied, "it is neither constant nor in step with the stress")


def _by_curves(search: _Search) -> None:
    """Split by the column whose groups differ most clearly, until none is left. Curve numbers come last."""
    table = search.table
    numbered = [i for i in table.with_role("series") if role_of(table.names[i])[1] < 0]
    settled = table.with_role("series", "ratio", "temperature", "cycles")
    # A remark on some rows, such as "broke at the grip", names no series.
    full = [i for i in table.spare() if i not in settled and table.blanks(i).mean() <= 0.5]
    free = [i for i in table.spare() if i in full or _heads_blocks(table, i)]
    labels = {i: found for i in free if (found := search.groups_in(i))}
    groups = {i: encode(found)[0] for i, found in labels.items()}
    while groups := {i: codes for i, codes in groups.items() if search.divides(codes)}:
        chances = {i: p for i, codes in groups.items() if (p := search.chance(codes)) is not None}
        best = min(chances, key=chances.__getitem__, default=None)
        if best is None or chances[best] > CLEAR / len(chances):
            break
        search.add(best, labels[best], "its groups have clearly different curves")
    for column in numbered:
        if column not in table.roles and (found := search.groups_in(column)):
            search.add(column, found, "by its name")


def _check_unused(search: _Search, column: int) -> str:
    """Why a column was not used, with a notice if it may matter all the same."""
    table, data, label = search.table, search.data, search.table.label(column)
    values, kinds = table.values(column), table.kinds(column)[1]
    if len(kinds) == 1:
        return "it is the same on every row"
    if data.cycles is not None and abs(evidence.trend(values, data.cycles)) > 0.99:
        return "it follows the life"
    if data.stress is not None and abs(evidence.trend(values, data.stress)) > 0.95:
        return "it follows the stress"
    labels = search.groups_in(column)
    if labels and table.is_numeric(column) and len(set(labels)) > MOST_GROUPS:
        labels = None  # a measurement with few digits
    if by_prefix := labels is None and not table.is_numeric(column):  # specimens named A1, A2, B1, ...
        labels = [re.sub(r"[\W_]*\d+$", "", kinds[code]) for code in table.kinds(column)[0]]
    if labels is None:
        chance = search.chance(np.zeros(len(values), np.intp), values)
        if chance is not None and chance < CLEAR:
            table.reading.note(f"At equal stress, the life changes with column {label}, which was not used.")
            return "the life changes with it, but it forms no groups"
        return "too few specimens to check it" if chance is None else "the life does not change with it"
    groups, names = encode(labels)
    if len(names) > len(labels) / 2 or not search.divides(groups):
        return "it forms no groups within a series"
    chance = search.chance(groups)
    suspect = chance is not None and chance < (CLEAR if by_prefix else SUSPECT)
    in_words = not table.is_numeric(column) and len(names) <= MOST_GROUPS
    if suspect or (not by_prefix and (chance is None or in_words)):
        advice = "add a column 'series'" if by_prefix else f"give series_column={column + 1}"
        table.reading.note(
            f"Specimens that differ in column {label} ({listing(map(quoted, names), 3)}) were kept in one "
            f"series{', though their curves may differ' * suspect}. To tell them apart, {advice}."
        )
    if chance is None:
        return "its groups cannot be compared"
    return "its groups may differ, but not clearly" if suspect else "its groups do not differ clearly"


def _joined(parts: Any, size: int) -> list[str]:
    return [", ".join(row) for row in zip(*parts, strict=True)] or [""] * size


def find_series(
    table: Table, data: Measurements, runout: Flags | None, stress_name: str
) -> tuple[list[str] | None, dict[str, str]]:
    """Each row's series, or None if there is one; and what each name is without its stress ratio."""
    reading, search = table.reading, _Search(table, data, runout)
    if reading["series_column"] is None:
        _by_names(search, stress_name)
        _by_curves(search)
        if search.parts and [table.names[i] for i in search.parts] != ["series"]:
            reading.note(
                f"The series were told apart by {' and '.join(map(table.label, search.parts))}.",
                "series_column=NAME",
            )
    elif (column := table.named("series_column")) is not None:
        search.add(column, _labels(table, column), "as asked")
        search.parts[column] = _labels(table, column)  # one series has a name too
    ratios = table.with_role("ratio", "mean", "minimum")
    others = [labels for i, labels in search.parts.items() if i not in ratios]
    conditions = [i for i in table.with_role("series", "temperature") if role_of(table.names[i])[1] >= 0]
    for column in table.spare():
        if column not in ratios and (column in conditions or not table.is_numeric(column)):
            labels = _labels(table, column)
            if len(set(labels)) > 1 and not search.divides(encode(labels)[0]):
                others.append(labels)  # two materials, each at its own ratio, differ in more than the ratio
        if reading["series_column"] != "none":
            table.take(column, "not used", _check_unused(search, column))
    if not search.parts:
        return None, {}
    names = _joined(search.parts.values(), len(table.lines))
    return names, dict(zip(names, _joined(others, len(names)), strict=True))
