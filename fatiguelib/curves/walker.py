"""Walker's rule for mean stress, and the Basquin line that it gives at one stress ratio."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats, finite
from fatiguelib.stats.likelihood import Solution, solve

# Each kind of stress is factor·S_max·(1 − R)^power.
KINDS = {"maximum": (1.0, 0), "range": (1.0, 1), "amplitude": (0.5, 1)}


def log_relative_range(ratio: ArrayLike) -> Floats:
    """ln(1 − R), which is ln(range/maximum)."""
    ratio = finite(ratio, "ratio")
    if (ratio >= 1).any():
        raise FitError(
            f"Walker's rule needs a tensile maximum stress, so the ratio must be below 1, but one is "
            f"{ratio.max():g}. Leave out cycles that are wholly in compression, and treat them separately."
        )
    return np.log1p(-ratio)


class WalkerLine(Linear):
    """A Basquin line through tests that were converted to one ratio with an estimated γ.

    Each fit has one more term, shift·distance, where `distance` is the test's ln(1 − R) less that of the
    line. So it estimates γ afresh, as the γ used plus shift/slope, and errors and bounds allow for that.
    Theta leaves the shift out, since it has no effect at the line's own ratio.
    """

    def __init__(self, data: Specimens, distance: Floats, *, dist: str) -> None:
        super().__init__("basquin", data, dist=dist)
        # Resamples are sorted and merged, so a row's ratio is found from its stress: see `mean_stress`.
        self.stresses, first = np.unique(data.stress, return_index=True)
        self.distances = distance[first]

    def free_parameters(self, theta: Floats) -> int:
        return super().free_parameters(theta) + 1

    def solve_with_shift(self, data: Specimens, **options: Any) -> Solution:
        """The shift is the first entry of this solution's theta."""
        distance = np.interp(data.stress, self.stresses, self.distances)
        options |= {"dist": self.standard, "count": data.count, "offset": self.offset(data.stress)}
        design = np.column_stack([distance, self.design(data.stress)])
        return solve(design, data.lower, data.upper, sigma=self.fixed.get("sigma"), **options)

    def solve(self, data: Specimens, **options: Any) -> Solution:
        if options.get("start") is not None:
            options["start"] = np.insert(options["start"], 0, 0, axis=-1)
        if options.get("constraint") is not None:
            weights, value = options["constraint"]
            options["constraint"] = np.insert(weights, 0, 0, axis=-1), value
        found = self.solve_with_shift(data, **options)
        return replace(found, theta=found.theta[..., 1:], covariance=found.covariance[..., 1:, 1:])
