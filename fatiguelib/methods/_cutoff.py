"""Spindel and Haibach's search for the cutoff point: one run of the fit for each trial value."""

from typing import Any

import numpy as np

from fatiguelib.errors import DataError, FitError
from fatiguelib.methods._knee import Problem, Shape
from fatiguelib.stats.arrays import Flags, Floats, same_length
from fatiguelib.stats.levels import group_levels
from fatiguelib.stats.variance import group_codes

CRITERIA = ("support", "additional", "likelihood")
UNITS = 2.0  # the loss of support at the limits of an interval
UNITS_AT_AN_EDGE = 3.0  # where the estimate is the longest life, two units cover only 1 − e⁻² = 86 %
GRID = 0.2  # in log N, before it is refined


class Runs:
    """The best curve at each cutoff tried so far, in rising order of cutoff."""

    def __init__(
        self, tests: tuple[Floats, Floats, Flags], series: Any, shape: Shape, criterion: str
    ) -> None:
        if criterion not in CRITERIA:
            raise DataError(f"Unknown criterion {criterion!r}: choose from {', '.join(CRITERIA)}.")
        stress, cycles, runout = tests
        index, names = group_codes(np.zeros(stress.size) if series is None else series, "series")
        same_length(stress=stress, series=index)
        self.names = None if series is None else names
        self.lower, self.levels = np.zeros(stress.size, dtype=bool), 0
        for number, name in enumerate(names):
            rows = index == number
            if runout[rows].all():
                raise FitError(f"Series {name!r} has no failures. Leave it out.")
            level = group_levels(stress[rows]).index
            failing = np.unique(level[~runout[rows]])
            self.lower[rows] = level <= failing[(failing.size - 2) // 2] if failing.size > 1 else False
            self.levels = max(self.levels, failing.size)
        if self.levels < 2 or np.sum(~runout) < len(names) + 3:
            raise FitError(
                f"A curve with a knee needs {len(names) + 3} failures, and two stress levels with failures "
                "in one series. Test more specimens, at more levels."
            )
        self.problem = Problem(
            shape, np.log10(stress), np.log10(cycles), runout, index, criterion == "likelihood"
        )
        self.criterion = criterion
        self.units = UNITS_AT_AN_EDGE if shape.abrupt and criterion == "likelihood" else UNITS
        self.at, self.values, self.points = np.zeros(0), np.zeros(0), np.zeros((0, 2 + len(names)))

    def add(self, log_cutoffs: Floats) -> None:
        start = None
        if self.at.size:
            start = np.column_stack([np.interp(log_cutoffs, self.at, column) for column in self.points.T])
        points, values = self.problem.best(log_cutoffs, start)
        found = np.isfinite(values)
        if self.criterion == "additional" and found.any():
            values[found] -= self.problem.gain_from_two_scatters(
                points[found], log_cutoffs[found], self.lower
            )
        self.at, order = np.unique(np.r_[self.at, log_cutoffs], return_index=True)
        self.values, self.points = np.r_[self.values, values][order], np.r_[self.points, points][order]

    def scan(self) -> None:
        """From the shortest life to where the knee no longer affects the tests."""
        problem, shape = self.problem, self.problem.shape
        lives, longest = problem.log_cycles[~problem.runout], problem.log_cycles.max()
        grid = np.r_[np.arange(lives.min() + GRID / 2, longest, GRID / 2 if shape.abrupt else GRID), longest]
        if shape.abrupt:
            self.add(np.r_[grid, lives.max()])
        else:
            self.add(np.r_[grid, longest + np.array([0.2, 0.5, 0.8, 1.2, 1.6, 2, 2.5, 3, 4, 6, 10, 20])])

    def peak(self) -> tuple[int, float]:
        """The run whose support most exceeds the lowest support before it, and by how much.

        The paper's support can rise again near the shortest life, so its highest value is not the answer.
        """
        found = np.flatnonzero(np.isfinite(self.values))
        values = self.values[found]
        if self.criterion == "likelihood":
            best = int(np.argmax(values))
            return found[best], np.inf if found[0] else values[best] - values[: best + 1].min()
        rise = values - np.minimum.accumulate(values)
        return found[np.argmax(rise)], float(rise.max())

    def crossings(self, peak: int) -> list[int | None]:
        """On each side, the first of the two runs between which the interval ends."""
        outside = self.values < self.values[peak] - self.units
        before, after = np.flatnonzero(outside[:peak]), peak + np.flatnonzero(outside[peak:])
        # The support can fall below the limit and rise again; the interval includes both parts.
        if before.size and self.criterion == "likelihood":
            before = np.flatnonzero(~outside)[:1] - 1
        inside = peak + np.flatnonzero(~outside[peak:])[-1]
        low = int(before[-1]) if before.size and before[-1] >= 0 else None
        return [low, int(inside) if after.size and inside < after[-1] else None]

    def refine(self) -> None:
        for _ in range(3):
            peak = self.peak()[0]
            gaps = {gap for gap in (peak - 1, peak, *self.crossings(peak)) if gap is not None}
            left = np.array([gap for gap in gaps if 0 <= gap < self.at.size - 1])
            self.add(np.linspace(self.at[left], self.at[left + 1], 5)[1:-1].ravel())

    def limits(self, peak: int) -> tuple[float, float]:
        ends = []
        for gap, open_end in zip(self.crossings(peak), (0.0, np.inf), strict=True):
            if gap is None:
                ends.append(open_end)
                continue
            pair = gap + np.argsort(self.values[gap : gap + 2])
            heights = np.maximum(self.values[pair] - self.values[peak], -1e12)
            ends.append(float(10 ** np.interp(-self.units, heights, self.at[pair])))
        return ends[0], ends[1]

    def require_a_curve(self) -> None:
        if not np.isfinite(self.values).any():
            raise FitError(
                "No curve of this shape fits: it needs lives that scatter and that fall as the stress rises "
                "before the cutoff. By likelihood, no failure may lie beyond an abrupt knee."
            )

    def search(self) -> tuple[int, tuple[float, float]]:
        """The best run and the limits of its cutoff, or the reason why there is none."""
        self.scan()
        self.require_a_curve()
        if self.peak()[1] > 0 and self.at.size > 1:
            self.refine()
        peak, rise = self.peak()
        remedy = "Give cutoff=, or fit several series together with series=."
        if self.levels == 2 and (rise < UNITS or not self.problem.runout.any()):
            raise FitError(
                "The cutoff point is not determined: with failures at only two stress levels, many curves "
                f"pass through both rows of results. Test at a third level. {remedy}"
            )
        if rise < UNITS:
            raise FitError(
                f"The cutoff point is not determined: the earliest ones do about as well as any. {remedy}"
            )
        if self.values[peak] - self.values[-1] < 1e-3:
            raise FitError(
                "The cutoff point is not determined: these tests show no knee, and a line fits as "
                f"well. Test at lower stresses, or use fit_sn. {remedy}"
            )
        return peak, self.limits(peak)
