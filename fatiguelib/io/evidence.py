"""What the numbers in a column show, whatever the column is called."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr, stdtr

from fatiguelib.stats.arrays import Flags, Floats


class Measurements(NamedTuple):
    """Each row's stress and life, where the table has them, and the number of specimens it stands for."""

    stress: Floats | None
    cycles: Floats | None
    counts: Any


def _ranks(values: Floats) -> Floats:
    _, places, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(sizes) - (sizes - 1) / 2)[places]


def trend(x: Floats, y: Floats) -> float:
    """Spearman's correlation over the rows that have both values; 0 if either does not vary."""
    both = np.isfinite(x) & np.isfinite(y)
    if both.sum() < 3 or np.ptp(x[both]) == 0 or np.ptp(y[both]) == 0:
        return 0.0
    return float(np.corrcoef(_ranks(x[both]), _ranks(y[both]))[0, 1])


def chance_of_trend(correlation: float, size: int) -> float:
    """The one-sided probability of so strong a correlation between unrelated columns."""
    freedom = max(size - 2, 1)
    return float(stdtr(freedom, -abs(correlation) * np.sqrt(freedom / max(1 - correlation**2, 1e-3))))


def decades(values: Floats) -> float:
    """How many powers of ten the magnitudes span."""
    sizes = np.abs(values[np.abs(values) > 0])
    return float(np.ptp(np.log10(sizes))) if len(sizes) else 0.0


def numbers_the_rows(values: Floats) -> bool:
    """Whether the values are distinct whole numbers with few gaps, in any order, as specimen numbers are."""
    steps = np.diff(np.sort(values[np.isfinite(values)]))
    return bool(len(steps) > 1 and not (steps % 1).any() and steps.min() == 1 == np.median(steps))


def like_log_lives(values: Floats) -> bool:
    values = values[np.isfinite(values)]
    return bool((values % 1).any() and values.min() >= 1 and 3 < values.max() <= 25 and decades(values) < 0.9)


def is_round(cycles: float) -> bool:
    return cycles >= 1e5 and float(f"{cycles:.2g}") == cycles


def is_a_limit(cycles: Any) -> Any:
    """Whether a life is as round as two or ten million cycles."""
    return (cycles >= 1e6) & (cycles % 10 ** np.floor(np.log10(cycles)) == 0)


def at_the_limit(cycles: Floats) -> Flags:
    """The longest lives, if they look like stopped tests: equal, or just past a round number."""
    limit = float(f"{cycles.max():.1g}")
    near = limit >= 1e6 and limit <= cycles.max() <= 1.002 * limit
    return cycles >= (limit if near else cycles.max())


def tied_at_a_round_limit(cycles: Floats, counts: Any, failed: Any = False) -> Flags:
    """The longest lives, apart from known failures, if several share a round limit; otherwise none."""
    tied = at_the_limit(cycles) & ~np.asarray(failed)
    return tied & bool(counts[tied].sum() > 1 and (is_round(cycles[tied].min()) or np.ptp(cycles[tied]) > 0))


def share_above(group: Flags, values: Floats) -> float:
    """Of all pairs of a row in the group and one outside, the share in which the former is larger."""
    size = int(group.sum())
    return float((_ranks(values)[group].mean() - (size + 1) / 2) / (len(group) - size))


def outlive_the_rest(group: Flags, data: Measurements, least: float = 0.95) -> bool:
    """Whether a group holds the longest lives, and not at the higher stresses, as runouts do.

    It must outlive the others in a share `least` of all pairs, or in most pairs and beyond chance.
    """
    size, total = int(group.sum()), len(group)
    if data.cycles is None or size in (0, total):
        return False
    share = share_above(group, data.cycles)
    chance = ndtr((0.5 - share) * np.sqrt(12 * size * (total - size) / (total + 1)))  # Mann and Whitney
    longest = share >= least or (share >= 0.85 and chance < 0.001)
    return bool(longest and (data.stress is None or share_above(group, data.stress) <= 0.5))


def in_separate_ranges(groups: Any, values: Floats) -> bool:
    """Whether each group has its own range of values. Neighbouring ranges may share their end."""
    groups, kinds = pd.factorize(groups)
    low, high = np.full(len(kinds), np.inf), np.full(len(kinds), -np.inf)
    np.minimum.at(low, groups, values)
    np.maximum.at(high, groups, values)
    order = np.lexsort((high, low))
    return bool((low[order][1:] >= high[order][:-1]).all() and (np.diff((low + high)[order]) > 0).all())


def _misfit(y: Floats, x: Floats, groups: Any, own_slopes: bool, *shared: Floats) -> tuple[float, int]:
    """Sum of squares and degrees of freedom about one level for each group, and a common bend.

    Group means are subtracted instead of fitted, so that the time is linear for any number of groups.
    """
    groups = pd.factorize(groups)[0]
    sizes = np.bincount(groups)
    bends = [x**2, x**3][: len(y) // 10]
    columns = [v - (np.bincount(groups, v) / sizes)[groups] for v in (y, x, *bends, *shared)]
    used = len(sizes)
    if own_slopes:
        dx = columns.pop(1)
        spread = np.bincount(groups, dx**2)
        spread[spread < 1e-12] = np.inf
        columns = [v - (np.bincount(groups, v * dx) / spread)[groups] * dx for v in columns]
        used += int(np.isfinite(spread).sum())
    residuals, terms = columns[0], [v for v in columns[1:] if v @ v > 1e-12]
    if terms:
        weights, _, rank, _ = np.linalg.lstsq(np.column_stack(terms), residuals, rcond=1e-8)
        residuals, used = residuals - np.column_stack(terms) @ weights, used + int(rank)
    return float(residuals @ residuals), len(y) - used


def _falling_misfit(y: Floats, x: Floats) -> float:
    """Sum of squares about the best curve of any shape on which life never rises with stress."""
    from scipy.optimize import isotonic_regression

    _, level, sizes = np.unique(x, return_inverse=True, return_counts=True)
    curve = isotonic_regression(np.bincount(level, y) / sizes, weights=sizes, increasing=False).x
    return float(((y - curve[level]) ** 2).sum())


LEAST_EFFECT = 0.15  # root mean square in ln N; for two equal groups, a factor of 1.35 in life


def chance_of_one_curve(
    data: Measurements, rows: Flags, series: Any, groups: Any, covariate: Floats | None = None
) -> float | None:
    """The p-value of an F test: do `groups`, or a `covariate`, change the life within the known `series`?

    It is 1 if the effect is too small to matter, and None if the rows are too few to tell.
    """
    if data.cycles is None or rows.sum() < 4:
        return None
    y = np.log(data.cycles[rows])
    x = np.zeros(len(y)) if data.stress is None else np.log(data.stress[rows])
    x = (x - x.mean()) / (x.std() if np.ptp(x) else np.inf)
    finer = series[rows] * (groups.max() + 1) + groups[rows]
    extra = [] if covariate is None else [covariate[rows]]
    extra = [np.log(values) if values.min() > 0 else _ranks(values) for values in extra]
    # Groups that only divide the range of stress also gain from a knee, which is still one curve.
    # Each series is moved to a range of its own, so that one falling curve can pass through them all.
    shift = pd.factorize(series[rows])[0]
    along, falling = x + shift * (np.ptp(x) + 1), y - shift * (np.ptp(y) + 1)
    by_stress = in_separate_ranges(finer, along) if covariate is None else abs(trend(extra[0], x)) > 0.9
    ceiling = _falling_misfit(falling, along) if by_stress and np.ptp(x) else np.inf
    chances = []
    for own_slopes in (False, True):
        pooled, all_freedom = _misfit(y, x, series[rows], own_slopes)
        apart, freedom = _misfit(y, x, finer, own_slopes, *extra)
        gain, terms = min(pooled, ceiling) - apart, all_freedom - freedom
        if freedom >= 2:
            matters = terms > 0 and gain > LEAST_EFFECT**2 * len(y)
            chances.append(
                fdtrc(terms, freedom, gain / terms / max(apart / freedom, 1e-12)) if matters else 1
            )
    return float(min(chances)) if chances else None
