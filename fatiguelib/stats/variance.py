"""Analysis of variance, from observations or from sums of squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import orth
from scipy.special import chdtrc, digamma, fdtrc, polygamma

from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, same_length
from fatiguelib.stats.regression import least_squares

RESIDUAL = "residual"
NO_SCATTER = 1e-20  # a residual sum of squares this small, relative to Σy², is rounding


@dataclass(frozen=True, repr=False)
class VarianceTable(Result):
    """Each field maps a source of variation to its value. The residual has no F and no p-value."""

    dof: dict[str, int]
    sum_of_squares: dict[str, float]
    mean_square: dict[str, float]
    f: dict[str, float]
    p_value: dict[str, float]

    def summary(self) -> Mapping[str, Any]:
        columns: dict[str, Mapping[str, float]] = {
            "degrees of freedom": self.dof,
            "sum of squares": self.sum_of_squares,
            "F": self.f,
            "p-value": self.p_value,
        }
        return {
            source: {name: column[source] for name, column in columns.items() if source in column}
            for source in self.dof
        }


def group_codes(labels: ArrayLike, name: str) -> tuple[NDArray[np.intp], list[Any]]:
    """A number from 0 for each label, and the distinct labels in order of appearance."""
    array = np.asarray(labels, dtype=object)
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat list with one label for each specimen.")
    codes, distinct = pd.factorize(array)
    if (codes < 0).any():
        raise DataError(f"{name} is missing for specimen {np.argmin(codes) + 1}. Give every one a label.")
    return codes, list(distinct)


def variance_table(sources: Mapping[str, tuple[int, float]], *, residual: tuple[int, float]) -> VarianceTable:
    """F tests of each source against the residual, all given as (degrees of freedom, sum of squares).

    Parameters
    ----------
    sources : mapping of str to (int, float)
    residual : (int, float)

    Returns
    -------
    VarianceTable

    Raises
    ------
    DataError
        If a pair is impossible.
    FitError
        If the residual sum of squares is zero.

    Examples
    --------
    >>> variance_table({"laboratory": (2, 12.0)}, residual=(10, 20.0)).f
    {'laboratory': 3.0}
    """
    if RESIDUAL in sources:
        raise DataError(f"The name {RESIDUAL!r} is kept for the last row. Rename that source of variation.")
    rows = {**sources, RESIDUAL: residual}
    for name, row in rows.items():
        pair = finite(row, name)
        if pair.shape != (2,) or pair[0] < 1 or pair[0] % 1 or pair[1] < 0:
            raise DataError(f"{name} needs (whole degrees of freedom, a sum of squares ≥ 0), not {row}.")
    if residual[1] == 0:
        raise FitError("The residual sum of squares is zero, so there is no scatter to compare with.")
    dof = {name: int(row[0]) for name, row in rows.items()}
    sums = {name: float(row[1]) for name, row in rows.items()}
    mean_square = {name: sums[name] / dof[name] for name in rows}
    f = {name: mean_square[name] / mean_square[RESIDUAL] for name in sources}
    p_value = {name: float(fdtrc(dof[name], dof[RESIDUAL], f[name])) for name in sources}
    return VarianceTable(dof, sums, mean_square, f, p_value)


def bartlett(dof: ArrayLike, squares: ArrayLike) -> tuple[float, float, float]:
    """Do normal groups with these sums of squares share one variance? χ², its degrees of freedom, and p.

    Bartlett's own correction is too rough for hundreds of groups of two or three. A scaled χ² with the
    statistic's exact mean and variance serves for any sizes.
    """

    def moments(f: Floats) -> Floats:
        return np.array([f * (np.log(f / 2) - digamma(f / 2)), f**2 * polygamma(1, f / 2) - 2 * f])

    dof, squares = finite(dof, "dof"), finite(squares, "squares")
    statistic = max(dof @ np.log(squares.sum() / dof.sum() * dof / squares), 0.0)
    mean, variance = moments(dof).sum(axis=1) - moments(dof.sum())
    scaled, freedom = 2 * statistic * mean / variance, 2 * mean**2 / variance
    return float(scaled), float(freedom), float(chdtrc(freedom, scaled))


def _left_over(y: Floats, terms: list[Floats]) -> tuple[int, float]:
    # An orthonormal basis drops the columns that empty cells make redundant.
    fit = least_squares(orth(np.column_stack([np.ones_like(y), *terms])), y)
    return fit.dof, fit.sum_of_squares


def analysis_of_variance(
    y: ArrayLike, factors: Mapping[str, ArrayLike] | pd.DataFrame, *, interactions: bool = False
) -> VarianceTable:
    """Test whether each factor (a label for each observation) shifts the mean of `y`.

    Each factor is credited only with what the others leave unexplained (type II sums of squares), so
    incomplete blocks and unequal numbers are handled, and the order of the factors does not matter.
    `interactions` adds a row for each pair of factors.

    Parameters
    ----------
    y : array_like
    factors : mapping of str to array_like, or pandas.DataFrame
    interactions : bool

    Returns
    -------
    VarianceTable

    Raises
    ------
    DataError
        If a label is missing, or the lengths differ.
    FitError
        If no scatter is left, or the effect of a factor cannot be separated from the others.

    Examples
    --------
    >>> round(analysis_of_variance([1, 3, 5, 7], {"batch": ["a", "a", "b", "b"]}).f["batch"], 6)
    8.0
    """
    y = finite(y, "y")
    codes = {str(name): group_codes(labels, str(name))[0] for name, labels in factors.items()}
    if not codes or not y.size:
        raise DataError("Give some observations and at least one factor, such as {'laboratory': labels}.")
    for name, code in codes.items():
        same_length(y=y, **{f"the factor {name}": code})
    terms = {}
    for size in (1, 2) if interactions else (1,):
        for names in combinations(codes, size):
            cell = np.unique([codes[name] for name in names], axis=1, return_inverse=True)[1].ravel()
            terms[names] = (cell[:, None] == np.arange(cell.max() + 1)).astype(float)

    residual = _left_over(y, list(terms.values()))
    if residual[0] < 1 or residual[1] <= NO_SCATTER * (y @ y):
        raise FitError("The factors leave no scatter to compare with. Repeat some tests, or drop a term.")
    sources = {}
    for names, columns in terms.items():
        others = [term for key, term in terms.items() if not set(names) <= set(key)]
        before, after = _left_over(y, others), _left_over(y, [*others, columns])
        source = " × ".join(names)
        if before[0] == after[0]:
            raise FitError(
                f"The effect of {source} cannot be separated: it takes one value only, or changes only "
                "when another factor does. Leave it out, or add tests that vary it alone."
            )
        sources[source] = before[0] - after[0], max(before[1] - after[1], 0.0)
    return variance_table(sources, residual=residual)
