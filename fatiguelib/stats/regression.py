"""Least squares, weighted or not, and the correlation coefficient."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.errors import FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, positive, same_length, scalar_or_array


@dataclass(frozen=True, repr=False)
class LeastSquares(Result):
    """A linear model fitted by least squares."""

    coefficients: Floats
    sum_of_squares: float  # of the residuals, weighted
    dof: int
    residuals: Floats = field(repr=False)
    unscaled_covariance: Floats = field(repr=False)  # the inverse of X'WX

    @property
    def variance(self) -> float:
        """The residual variance."""
        if self.dof < 1:
            raise FitError("The fit passes through every point, so it shows no scatter. Add more points.")
        return self.sum_of_squares / self.dof

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(self.variance * np.diag(self.unscaled_covariance))

    def leverage(self, design: ArrayLike) -> Floats:
        """The variance of the fitted value at each row of `design`, in units of the residual variance."""
        rows = np.asarray(design, dtype=float)
        return scalar_or_array(np.sum(rows @ self.unscaled_covariance * rows, axis=-1))


def powers(x: ArrayLike, degree: int = 1) -> Floats:
    """The design matrix 1, x, x², ... of a polynomial."""
    return finite(x, "x")[..., None] ** np.arange(degree + 1)


def least_squares(design: ArrayLike, y: ArrayLike, *, weights: ArrayLike | None = None) -> LeastSquares:
    """Minimise Σ weight·(y − design @ coefficients)². For a line, `design` is `powers(x)`.

    Parameters
    ----------
    design : array_like
        A row for each point, and a column for each coefficient.
    y : array_like
    weights : array_like, optional

    Returns
    -------
    LeastSquares

    Raises
    ------
    DataError
        If a value is not finite, or the lengths differ.
    FitError
        If the points do not determine every coefficient.

    Examples
    --------
    >>> least_squares(powers([0, 1, 2]), [1, 3, 5]).coefficients.round(6)
    array([1., 2.])
    """
    design, y = finite(design, "design"), finite(y, "y")
    root = np.ones_like(y) if weights is None else np.sqrt(positive(weights, "weights"))
    same_length(design=design[..., 0], y=y, weights=root)
    weighted = design * root[:, None]
    size = np.linalg.norm(weighted, axis=0)  # equal columns keep the rank test free of units
    if y.size < size.size or not size.all() or np.linalg.matrix_rank(weighted / size) < size.size:
        raise FitError(f"These points cannot determine {size.size} coefficients. Add points at other levels.")
    inverse = np.linalg.pinv(weighted / size) / size[:, None]
    coefficients = inverse @ (y * root)
    residuals = y - design @ coefficients
    return LeastSquares(
        coefficients,
        float(np.sum((root * residuals) ** 2)),
        y.size - size.size,
        residuals,
        inverse @ inverse.T,
    )


def correlation(x: ArrayLike, y: ArrayLike) -> Floats:
    """Pearson's r along the last axis, so that one call can score a whole grid of trials."""
    x, y = finite(x, "x"), finite(y, "y")
    if np.any(np.ptp(x, axis=-1) == 0) or np.any(np.ptp(y, axis=-1) == 0):
        raise FitError("A correlation needs at least two different values of each variable.")
    x, y = x - x.mean(axis=-1, keepdims=True), y - y.mean(axis=-1, keepdims=True)
    return scalar_or_array(np.sum(x * y, axis=-1) / np.sqrt(np.sum(x * x, axis=-1) * np.sum(y * y, axis=-1)))
