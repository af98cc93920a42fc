"""Analysis of covariance: do the straight lines of several groups share scatter, slope and level?"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, same_length
from fatiguelib.stats.variance import RESIDUAL, VarianceTable, bartlett, group_codes, variance_table

NO_SCATTER = 1e-12  # the share of Σy² below which what a line leaves is rounding


class Sums(NamedTuple):
    """Sums of squares and products about the means of n points; `dof` is n − 1."""

    dof: int
    xx: float
    xy: float
    yy: float

    @property
    def slope(self) -> float:
        return self.xy / self.xx

    @property
    def residual(self) -> float:
        """The sum of squares that the line leaves, with `dof` − 1 degrees of freedom."""
        return self.yy - self.xy**2 / self.xx


@dataclass(frozen=True, repr=False)
class Covariance(Result):
    """Three questions, each of which takes a yes to the one before for granted."""

    scatter_p_value: float  # Bartlett's test: is the scatter equal?
    slopes: VarianceTable  # are the lines parallel?
    levels: VarianceTable  # do the parallel lines coincide?
    common: Sums  # within the groups, added up: its slope is that of the parallel lines
    total: Sums = field(repr=False)
    groups: dict[Any, Sums] = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        return {
            "slopes": {name: sums.slope for name, sums in self.groups.items()},
            "common slope": self.common.slope,
            "equal scatter": {"p-value": self.scatter_p_value},
            "equal slopes": {"F": self.slopes.f["slopes"], "p-value": self.slopes.p_value["slopes"]},
            "equal levels": {"F": self.levels.f["levels"], "p-value": self.levels.p_value["levels"]},
        }


def _checked(row: ArrayLike, name: str) -> Sums:
    values = finite(row, name)
    if values.shape != (4,) or values[0] % 1:
        raise DataError(f"{name} needs four numbers: whole degrees of freedom, Σx², Σxy and Σy².")
    sums = Sums(int(values[0]), *values[1:].tolist())
    if sums.dof < 2 or sums.xx <= 0:
        raise FitError(f"{name} needs at least three points, at two or more levels, for a line of its own.")
    if sums.residual <= NO_SCATTER * sums.yy:
        raise FitError(f"{name} leaves no scatter about its line. Check its values.")
    return sums


def covariance_from_sums(groups: Mapping[Any, ArrayLike], *, total: ArrayLike) -> Covariance:
    """The analysis from (n − 1, Σx², Σxy, Σy²) for each group, and for all points about their grand mean.

    Parameters
    ----------
    groups : mapping of a name to four numbers
    total : four numbers

    Returns
    -------
    Covariance

    Raises
    ------
    DataError
        If there is only one group, or the sums contradict each other.
    FitError
        If a group has no line of its own, or no scatter about it.

    Examples
    --------
    >>> groups = {"a": (9, 4, -12, 37), "b": (9, 4, -16, 65)}
    >>> covariance_from_sums(groups, total=(19, 8, -28, 104)).common.slope
    -3.5
    """
    if len(groups) < 2:
        raise DataError(f"A comparison needs at least two groups, but there are {len(groups)}.")
    each = {name: _checked(row, f"Group {name!r}") for name, row in groups.items()}
    overall, between = _checked(total, "The total"), len(each) - 1
    common = _checked(np.sum(list(each.values()), axis=0), "The groups' sum")
    if overall.dof != common.dof + between:
        raise DataError(f"The total must have {common.dof + between} degrees of freedom, not {overall.dof}.")
    if overall.residual < common.residual - NO_SCATTER * overall.yy:
        raise DataError("The total leaves less scatter than the groups do, which cannot be. Check the sums.")

    dof, squares = np.array([(sums.dof - 1, sums.residual) for sums in each.values()]).T
    slopes = variance_table(
        {"slopes": (between, max(common.residual - squares.sum(), 0.0))}, residual=(dof.sum(), squares.sum())
    )
    levels = variance_table(
        {"levels": (between, max(overall.residual - common.residual, 0.0))},
        residual=(slopes.dof[RESIDUAL] + between, common.residual),
    )
    return Covariance(bartlett(dof, squares)[2], slopes, levels, common, overall, each)


def _sums(x: Floats, y: Floats) -> Sums:
    x, y = x - x[0], y - y[0]  # so that equal values give exact zeros
    x, y = x - x.mean(), y - y.mean()
    return Sums(x.size - 1, x @ x, x @ y, y @ y)


def analysis_of_covariance(x: ArrayLike, y: ArrayLike, group: ArrayLike) -> Covariance:
    """Compare the lines of `y` on `x` in the groups that the labels in `group` mark out."""
    x, y = finite(x, "x"), finite(y, "y")
    codes, names = group_codes(group, "group")
    same_length(x=x, y=y, group=codes)
    if not names:
        raise DataError("There are no points to compare.")
    groups = {name: _sums(x[codes == code], y[codes == code]) for code, name in enumerate(names)}
    return covariance_from_sums(groups, total=_sums(x, y))
