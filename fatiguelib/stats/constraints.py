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
    """Constraints that are added one at a time, each taking one entry of the vector."""

    def __init__(self, size: int) -> None:
        self.pinned = np.full(size, np.nan)
        self.following: dict[int, Miss] = {}

    @property
    def taken(self) -> Flags:
        return ~np.isnan(self.pinned) | np.isin(np.arange(self.pinned.size), list(self.following))

    def add(self, miss: Miss, typical: Floats, preferred: Flags) -> bool:
        """Hold `miss` at zero, by a `preferred` entry if it can; False if no free entry can do it."""
        typical = np.where(np.isnan(self.pinned), typical, self.pinned)
        slopes = np.abs(differences(miss, typical[None])[1][0])
        matters = (slopes > 1e-9 * slopes.max()) & np.isnan(self.pinned)
        free = matters & ~self.taken
        if not free.any():
            return False
        entry = int(np.argmax(slopes * (free & preferred if (free & preferred).any() else free)))
        if matters.sum() > 1:
            self.following[entry] = miss
            return True
        self.pinned[entry] = _solved(typical[None], {entry: miss})[0, entry].round(12)
        return not np.isnan(self.pinned[entry])

    def completed(self, points: Floats) -> Floats:
        """Rows of points, moved onto the constraints; NaN where that fails."""
        points = np.where(np.isnan(self.pinned), points, self.pinned)
        return _solved(points, self.following) if self.following else points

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
