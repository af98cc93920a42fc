"""Holding functions of a parameter vector at given values while the rest of it is searched.

A function of one free entry simply pins that entry. Any other makes one entry follow from the rest, and
the derivatives of an objective are then carried over to the rest by the implicit function theorem.
"""

from collections.abc import Callable

import numpy as np

from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local, Objective, Rows, differences

Miss = Callable[[Floats], Floats]  # of the last axis; zero where the constraint is met
MOST_STEPS, LONGEST_STEP = 60, 4.0


class Constraints:
    """Constraints that are added one at a time, each taking one entry of a vector within limits."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self.lower, self.upper = lower, upper
        self.pinned = np.where(lower == upper, lower, np.nan)
        self.following: dict[int, Miss] = {}

    @property
    def taken(self) -> Flags:
        return ~np.isnan(self.pinned) | np.isin(np.arange(self.pinned.size), list(self.following))

    def add(self, miss: Miss, points: Floats) -> Floats:
        """Hold `miss` at zero, and return `points` moved onto it by each entry; none if it cannot be held.

        The first point shows which entries matter, so it must lie well inside the limits.
        """
        points = np.where(np.isnan(self.pinned), points, self.pinned)
        slopes = np.abs(differences(miss, points[:1])[1][0])
        matters = (slopes > 1e-9 * slopes.max()) & np.isnan(self.pinned)
        # An entry without an upper limit is the best to follow, since a search cannot slide along its limits.
        entries = [
            int(j) for j in np.lexsort((-slopes, self.upper < np.inf)) if matters[j] and not self.taken[j]
        ]
        moved = {entry: _solved(points, {entry: miss}) for entry in entries}
        if matters.sum() > 1:
            moved = {entry: self._within_limits(found, [entry]) for entry, found in moved.items()}
        moved = {entry: found[~np.isnan(found[:, entry])] for entry, found in moved.items()}
        entry = next((entry for entry, found in moved.items() if found.size), None)
        if entry is not None and matters.sum() > 1:
            self.following[entry] = miss
        elif entry is not None:
            self.pinned[entry] = moved[entry][0, entry].round(12)
        return np.vstack([points[:0], *moved.values()])

    def _within_limits(self, points: Floats, entries: list[int]) -> Floats:
        nearest = np.clip(points, self.lower, self.upper)
        inside = np.abs(points - nearest)[:, entries].max(axis=1, keepdims=True) < 1e-9
        points[:, entries] = nearest[:, entries]
        return np.where(inside, points, np.nan)

    def completed(self, points: Floats) -> Floats:
        """Rows of points, moved onto the constraints; NaN where that fails."""
        points = np.where(np.isnan(self.pinned), points, self.pinned)
        if not self.following:
            return points
        return self._within_limits(_solved(points, self.following), list(self.following))

    def reduced(self, points: Floats, local: Local) -> tuple[Local, Floats]:
        """An objective's derivatives along the constraints, and those of each entry in the others."""
        value, gradient, hessian = local
        tangent = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
        if not self.following:
            return local, tangent
        entries = list(self.following)
        _, slopes, bends = _derivatives(points, self.following)
        inverse = _inverse(slopes[..., entries])
        tangent[:, entries] -= inverse @ slopes
        tangent[:, :, entries] = 0
        hessian = hessian - np.einsum("re,rec,rcij->rij", gradient[:, entries], inverse, bends)
        return (value, (gradient[:, None] @ tangent)[:, 0], tangent.mT @ hessian @ tangent), tangent

    def along(self, objective: Objective) -> Objective:
        """The objective as a function of the entries that do not follow."""

        def constrained(points: Floats, rows: Rows) -> Local:
            points = self.completed(points)
            return self.reduced(points, objective(points, rows))[0]

        return constrained if self.following else objective


def _derivatives(points: Floats, misses: dict[int, Miss]) -> list[Floats]:
    each = [differences(miss, points) for miss in misses.values()]
    return [np.stack(part, axis=1) for part in zip(*each, strict=True)]


def _inverse(matrices: Floats) -> Floats:
    usable = np.abs(np.linalg.det(np.nan_to_num(matrices)))[:, None, None] > 0
    return np.where(usable, np.linalg.inv(np.where(usable, matrices, np.eye(matrices.shape[1]))), np.nan)


def _solved(points: Floats, misses: dict[int, Miss]) -> Floats:
    """Newton's method on the entries that are the keys of `misses`."""
    points, entries = points.copy(), list(misses)
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            values, slopes, _ = _derivatives(points, misses)
            step = (_inverse(slopes[..., entries]) @ values[..., None])[..., 0]
            length = np.abs(step).max(axis=1, keepdims=True)
            points[:, entries] -= step / np.maximum(1, length / LONGEST_STEP)
            if not (length > 1e-9).any():
                break
    return np.where(length <= 1e-9, points, np.nan)
