"""Groups near-equal values into levels: a machine set to 300 MPa records 299.7 one day and 301.0 the next."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguelib.errors import DataError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, finite, positive, same_length

# Widths and gaps are differences of natural logarithms, so they read as fractions and have no unit.
ROUNDING = 1e-9
NARROW = 0.005  # nobody plans two levels this close together
WIDEST = 0.15  # a plastic strain is worked out, not set, and can miss its aim by a tenth
SEPARATION = 4  # the smallest gap between levels, in widths of the widest level


@dataclass(frozen=True, repr=False)
class Levels(Result):
    """Levels in rising order. `values[index]` gives every specimen the value of its level."""

    values: Floats  # the mean of each level
    counts: NDArray[np.intp]
    index: NDArray[np.intp] = field(repr=False)

    def __len__(self) -> int:
        return self.values.size

    def means(self, values: ArrayLike) -> Floats:
        """The mean at each level of a quantity that has one value for each specimen."""
        values = finite(values, "values")
        same_length(values=values, levels=self.index)
        return np.bincount(self.index, values) / self.counts


def _ends(cuts: Flags) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The first and last member of each level, given the gaps at which the sorted values are cut."""
    after = np.flatnonzero(cuts)
    return np.r_[0, after + 1], np.r_[after, cuts.size]


def _cuts_by_tolerance(logs: Floats, width: float) -> Flags:
    """Cut at the widest gaps until no level is wider than `width`, so that close values cannot chain."""
    gaps = np.diff(logs)
    cuts = gaps > width
    while True:
        first, last = _ends(cuts)
        wide = logs[last] - logs[first] > width
        if not wide.any():
            return cuts
        for start, stop in zip(first[wide], last[wide], strict=True):
            cuts[start + np.argmax(gaps[start:stop])] = True


def _cuts_by_pattern(logs: Floats, repeats: NDArray[np.intp]) -> Flags:
    """Try each jump in the sizes of the gaps, from fine to coarse, as the line between error and intent."""
    gaps = np.diff(logs)
    best = gaps > ROUNDING
    sizes = np.r_[np.sort(gaps[best]), np.inf]
    for jump in np.flatnonzero(sizes[1:] >= SEPARATION * sizes[:-1]):
        cuts, smallest_gap = gaps > sizes[jump], sizes[jump + 1]
        first, last = _ends(cuts)
        widths = logs[last] - logs[first]
        if widths.max() > min(WIDEST, smallest_gap / SEPARATION):
            continue
        blurred = widths > ROUNDING
        merged = (last - first + 1)[blurred].sum()
        # Error blurs several levels and seldom repeats itself; planned steps are returned to exactly.
        like_error = blurred.sum() >= 2 and 2 * merged > np.add.reduceat(repeats, first)[blurred].sum()
        if widths.max() <= NARROW or like_error:
            best = cuts
            if smallest_gap > NARROW and 3 * merged > 2 * logs.size:
                break  # the error is accounted for, so any coarser pattern is the plan's own
    return best


def group_levels(stress: ArrayLike, *, tolerance: float | None = None) -> Levels:
    """Sort specimens into the levels at which they were meant to be tested.

    By default, values are merged only where they fall into clear clusters: the gaps between levels are at
    least four times the widest level. A level wider than 0.5 % (15 % at most) must also look like error
    rather than a fine staircase: another level is blurred too, and exact repeats are few.

    That is a guess at the test plan. `tolerance` replaces it: within a level, the largest value exceeds the
    smallest by at most that fraction. With `tolerance=0`, only equal values share a level.

    Parameters
    ----------
    stress : array_like
    tolerance : float, optional

    Returns
    -------
    Levels

    Raises
    ------
    DataError
        If there are no stresses, one is not above zero, or `tolerance` is not a fraction.

    Examples
    --------
    >>> group_levels([299.7, 300.3, 350.1, 349.9]).values
    array([300., 350.])
    """
    stress = positive(stress, "stress")
    same_length(stress=stress)
    if not stress.size:
        raise DataError("There are no specimens to group into levels.")
    distinct, position, repeats = np.unique(stress, return_inverse=True, return_counts=True)
    if tolerance is None:
        cuts = _cuts_by_pattern(np.log(distinct), repeats)
    elif (fraction := finite(tolerance, "tolerance")).ndim == 0 and 0 <= fraction < 1:
        cuts = _cuts_by_tolerance(np.log(distinct), float(np.log1p(fraction)) + ROUNDING)
    else:
        raise DataError(f"tolerance must be a fraction from 0 to below 1 (0.02 means 2 %), not {tolerance}.")
    index = np.r_[0, np.cumsum(cuts)][position]
    counts, lowest = np.bincount(index), distinct[_ends(cuts)[0]]
    # Averaging the excess over the lowest member returns equal values exactly.
    return Levels(lowest + np.bincount(index, stress - lowest[index]) / counts, counts, index)
