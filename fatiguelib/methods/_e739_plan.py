"""ASTM E739-80, section 7.1: how many specimens and replicates a test plan needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from fatiguelib.results import Result
from fatiguelib.stats.levels import group_levels

# Sections 7.1.1 and 7.1.2 give each minimum as a range: of specimens, then of percent replication.
GUIDANCE = {
    "preliminary and exploratory": ((6, 12), (17, 33)),
    "research and development": ((6, 12), (33, 50)),
    "design allowables": ((12, 24), (50, 75)),
    "reliability": ((12, 24), (75, 88)),
}


@dataclass(frozen=True, repr=False)
class Plan(Result):
    """A test plan compared with section 7.1, as `check_plan` returns it.

    Attributes
    ----------
    specimens, levels : int
    percent_replication : float
        100·(1 − levels/specimens).
    adequate_for : tuple of str
        The purposes in `GUIDANCE` whose lowest minima the plan meets.
    """

    specimens: int
    levels: int
    percent_replication: float
    adequate_for: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        return {**super().summary(), "adequate_for": self.adequate_for or "none of the standard's purposes"}


def check_plan(stress: ArrayLike, *, tolerance: float | None = None) -> Plan:
    """Compare a test plan with the standard's least numbers of specimens and replicates (section 7.1).

    Parameters
    ----------
    stress : array
        One value for each specimen.
    tolerance : float, optional
        Stresses within this fraction of each other form one level. By default, clusters do.

    Returns
    -------
    Plan

    Raises
    ------
    DataError
        If there is no stress, or one that is not a positive number.

    Examples
    --------
    >>> from fatiguelib.methods import e739
    >>> e739.check_plan([200, 200, 250, 250, 300, 300]).percent_replication
    50.0
    """
    levels = group_levels(stress, tolerance=tolerance)
    k = levels.index.size
    percent = 100 * (k - len(levels)) / k
    adequate = tuple(
        purpose
        for purpose, (specimens, replication) in GUIDANCE.items()
        if k >= specimens[0] and round(percent) >= replication[0]  # the standard's 17 is one in six, rounded
    )
    return Plan(k, len(levels), percent, adequate)
