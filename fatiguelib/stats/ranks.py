"""From the order of a sample to probabilities: plotting positions, with and without runouts."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Flags, Floats, finite, flags, same_length, scalar_or_array


def rank_probability(rank: ArrayLike, n: float, *, rule: str = "mean") -> Floats:
    """The probability at which to plot the `rank`-th smallest of `n` values; ranks may be fractional.

    `rule` is "mean" (Weibull's ν/(n+1)), "median" (exact) or "hazen" ((ν − ½)/n).

    Parameters
    ----------
    rank : float or array_like
    n : int
    rule : {"mean", "median", "hazen"}

    Returns
    -------
    float or ndarray

    Raises
    ------
    DataError
        If a rank lies outside 1 to n, or the rule is unknown.

    Examples
    --------
    >>> rank_probability(1, 9)
    0.1
    """
    rank = finite(rank, "rank")
    if np.any((rank < 1 - 1e-9) | (rank > n + 1e-9)):
        raise DataError(f"A rank must lie between 1 and n = {n}.")
    if rule == "mean":
        return scalar_or_array(rank / (n + 1))
    if rule == "median":
        return scalar_or_array(betaincinv(rank, n + 1 - rank, 0.5))
    if rule == "hazen":
        return scalar_or_array((rank - 0.5) / n)
    raise DataError(f"Unknown rule {rule!r}: choose 'mean', 'median' or 'hazen'.")


def _in_order(values: ArrayLike, runout: ArrayLike | None) -> tuple[Floats, Flags]:
    values = finite(values, "values")
    same_length(values=values)
    runout = flags(runout, values.size)
    order = np.lexsort((runout, values))  # in a tie the runout outlived the failure
    return values[order], runout[order]


def adjusted_ranks(values: ArrayLike, runout: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The failures in rising order, and Johnson's mean rank of each among all the specimens."""
    values, runout = _in_order(values, runout)
    n = values.size
    at_risk = (n - np.arange(n))[~runout]
    return values[~runout], (n + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))


def plotting_positions(
    values: ArrayLike, runout: ArrayLike | None = None, *, rule: str = "mean"
) -> tuple[Floats, Floats]:
    """The failures in rising order, and the probability at which to plot each.

    Parameters
    ----------
    values : array_like
    runout : array_like of bool, optional
        True where the specimen did not fail.
    rule : str
        As in `rank_probability`.

    Returns
    -------
    failures, probabilities : ndarray

    Raises
    ------
    DataError
        If a value is not finite, or the lengths differ.

    Examples
    --------
    >>> plotting_positions([30, 10, 20], [False, False, True])
    (array([10., 30.]), array([0.25 , 0.625]))
    """
    failures, ranks = adjusted_ranks(values, runout)
    return failures, rank_probability(ranks, np.size(values), rule=rule)


def kaplan_meier(values: ArrayLike, runout: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The failures in rising order, and the product-limit probability of failure just after each.

    Parameters
    ----------
    values : array_like
    runout : array_like of bool, optional
        True where the specimen did not fail.

    Returns
    -------
    failures, probabilities : ndarray

    Raises
    ------
    DataError
        If a value is not finite, or the lengths differ.

    Examples
    --------
    >>> kaplan_meier([10, 20, 30, 40], [False, True, False, True])
    (array([10., 30.]), array([0.25 , 0.625]))
    """
    values, runout = _in_order(values, runout)
    at_risk = (values.size - np.arange(values.size))[~runout]
    return values[~runout], 1 - np.cumprod(1 - 1 / at_risk)
