"""Kawamoto and Nakagawa's distribution with a lower and an upper limit. Import it from `kawamoto`."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, probability, scalar_or_array
from fatiguelib.stats.ranks import plotting_positions
from fatiguelib.stats.regression import correlation, least_squares, powers

NEAREST_GAP, FARTHEST_GAP = 1e-4, 1e3  # how far U and T are sought beyond the data, in ranges of the data
LARGEST_LOG_K = 250  # beyond this, k and the power that it multiplies do not fit in a float


@dataclass(frozen=True, repr=False)
class BoundedDistribution(Result):
    """P = 1 − exp(−k·((z − U)/(T − z))ᵇ) between U and T (Eq. 16).

    Attributes
    ----------
    U, T : float
        The lower and the upper limit of z.
    k, b : float
        The constants that set the position and the shape.
    r : float or None
        The correlation coefficient of the fit, if the distribution was fitted.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> print(round(kawamoto.BoundedDistribution(U=20, T=30, k=1, b=2).probability(25), 3))
    0.632
    """

    U: float
    T: float
    k: float
    b: float
    r: float | None = None

    def probability(self, z: ArrayLike) -> Floats:
        """The probability of a value at or below `z`."""
        z = np.clip(finite(z, "z"), self.U, self.T)
        with np.errstate(divide="ignore", over="ignore"):
            return scalar_or_array(-np.expm1(-self.k * ((z - self.U) / (self.T - z)) ** self.b))

    def quantile(self, p: ArrayLike) -> Floats:
        """The value below which the share `p` lies."""
        odds = (-np.log1p(-probability(p)) / self.k) ** (1 / self.b)
        return scalar_or_array((self.U + self.T * odds) / (1 + odds))


def bounds_correlation(z: ArrayLike, U: ArrayLike, T: ArrayLike) -> Floats:
    """The correlation between X and Y of Eq. 19, for trial limits.

    Parameters
    ----------
    z : array_like
        One value for each specimen.
    U, T : array_like
        Trial lower and upper limits, which broadcast against each other.

    Returns
    -------
    float or ndarray
        r for each pair.

    Raises
    ------
    DataError
        If a value does not lie between the limits.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> z = [27.95, 28.74, 29.44, 29.69, 29.73, 29.76, 30.19, 31.02]
    >>> print(round(kawamoto.bounds_correlation(z, 23, 44.5), 4))
    0.9713
    """
    return correlation(*_straightened(z, finite(U, "U")[..., None], finite(T, "T")[..., None]))


def _straightened(z: ArrayLike, U: Any, T: Any) -> tuple[Floats, Floats]:
    z, p = plotting_positions(z)
    if np.any(z[0] <= U) or np.any(z[-1] >= T):
        raise DataError(
            f"U must lie below the smallest value, {z[0]:.5g}, and T above the largest, {z[-1]:.5g}."
        )
    return np.log10((z - U) / (T - z)), np.log10(-np.log10(1 - p))


def _search(z: Floats, U: float | None, T: float | None, ends: Floats) -> tuple[float, float, float, Any]:
    """U, T and r from ever finer grids, and whether the search for each limit stopped at an end."""
    widest = np.log([NEAREST_GAP, FARTHEST_GAP])
    centre, half_width = np.full(2, widest.mean()), np.ptp(widest) / 2
    for _ in range(7):  # r is too flat for a local optimiser; on a finer grid, rounding picks the maximum
        gaps = np.clip(centre + half_width * np.linspace(-1, 1, 33)[:, None], *ends).T
        lows = z.min() - np.ptp(z) * np.exp(gaps[0]) if U is None else np.array([U])
        highs = z.max() + np.ptp(z) * np.exp(gaps[1]) if T is None else np.array([T])
        X, Y = _straightened(z, lows[:, None, None], highs[:, None])
        r = correlation(X, Y)
        log_k = Y.mean() - r * Y.std() / X.std(axis=-1) * X.mean(axis=-1)
        r = np.where(abs(log_k) < LARGEST_LOG_K, r, -1)
        i, j = np.unravel_index(np.argmax(r), r.shape)
        centre, half_width = np.array([gaps[0, i], gaps[1, j]]), half_width / 4
    at_end = (np.abs(centre - ends).min(axis=0) < 0.01) | (abs(log_k[i, j]) > 0.99 * LARGEST_LOG_K)
    return lows[i], highs[j], r[i, j], at_end


def _best_bounds(z: Floats, U: float | None, T: float | None) -> tuple[float, float]:
    # The search is on the logarithms of the two gaps beyond the data. Neither limit may cross zero.
    to_zero = np.array([z.min(), -z.max()]) / np.ptp(z)
    farthest = np.where(to_zero > 0, np.minimum(to_zero, FARTHEST_GAP), FARTHEST_GAP)
    ends = np.log([np.minimum(NEAREST_GAP, farthest), farthest])
    low, high, r, at_end = _search(z, U, T, ends)
    # Where r is nearly flat the grids can stop early, so a peak must also exceed r at the far end.
    far_pairs = (z.min() - np.ptp(z) * farthest[0], T), (U, z.max() + np.ptp(z) * farthest[1])
    for name, given, stopped, far in zip("UT", (U, T), at_end, far_pairs, strict=True):
        if given is None and (stopped or _search(z, *far, ends)[2] >= r):
            message = f"r has no peak in {name}: the value given is where the search ended, not an estimate."
            warnings.warn(message, UndeterminedWarning, stacklevel=3)
    low, high = (0.0 if abs(end) < 1e-12 * abs(z).min() else float(end) for end in (low, high))
    return low, high


def fit_bounded(z: ArrayLike, *, U: float | None = None, T: float | None = None) -> BoundedDistribution:
    """Fit Eq. 16 by least squares (Eq. 20).

    Parameters
    ----------
    z : array_like
        One value for each specimen.
    U, T : float, optional
        The limits. One that is not given is chosen for the greatest r, without crossing zero: positive
        values (σw or A) get U ≥ 0, and negative values (m) get T ≤ 0.

    Returns
    -------
    BoundedDistribution

    Raises
    ------
    DataError
        If a value does not lie between the given limits.
    FitError
        If there are too few different values.

    Warns
    -----
    UndeterminedWarning
        If r is greatest at an end of the search.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> z = [27.95, 28.74, 29.44, 29.69, 29.73, 29.76, 30.19, 31.02]
    >>> round(kawamoto.fit_bounded(z, U=23, T=44.5).b, 2)
    4.56
    """
    z = finite(z, "z")
    needed = 2 + (U is None) + (T is None)
    if np.unique(z).size <= needed:
        raise FitError(f"Fitting {needed} constants needs more than {needed} different values. Give U and T.")
    if U is None or T is None:
        U, T = _best_bounds(z, U, T)
    X, Y = _straightened(z, U, T)
    K, b = least_squares(powers(X), Y).coefficients
    if abs(K) > 300:
        raise FitError("U and T lie so far from the data that k cannot be computed. Give nearer values.")
    return BoundedDistribution(
        float(U), float(T), float(10**K * np.log(10)), float(b), float(correlation(X, Y))
    )
