"""Factors for tolerance and prediction limits of a normal sample, and limits that need no distribution."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtrc, chdtrc, chdtri, chndtrix, expit, nctdtrit, ndtr, ndtri, roots_hermitenorm

from fatiguelib.errors import DataError, FitError
from fatiguelib.stats.arrays import Floats, finite, positive, probability, scalar_or_array
from fatiguelib.stats.roots import scalar_root


def whole_number(value: ArrayLike, name: str, least: int) -> int:
    """`value` as one integer, `least` or more."""
    number = finite(value, name)
    if number.ndim or number % 1 or number < least:
        raise DataError(f"{name} must be one whole number, {least} or more, but it is {number.tolist()}.")
    return int(number)


def one_probability(value: ArrayLike, name: str) -> float:
    """`value` as one float strictly between 0 and 1."""
    number = probability(value, name)
    if number.ndim:
        raise DataError(f"{name} must be one number, not a list.")
    return float(number)


def solve_rising(function: Callable[[float], float], start: float, step: float) -> float:
    """The root of a rising function, searched for outwards from `start`."""
    root = scalar_root(lambda x: -function(x), start, step=step, reach=1e15 * step)
    if np.isinf(root):
        raise FitError("No finite factor reaches this confidence. Ask for less, or test more specimens.")
    return root


def normal_tolerance_factor(
    n: ArrayLike, *, p: ArrayLike = 0.1, confidence: ArrayLike = 0.95, dof: ArrayLike | None = None
) -> Floats:
    """The k for which mean − k·s lies below the normal p-quantile with the given confidence.

    For a point on a regression line, `n` is 1/leverage and `dof` the residual degrees of freedom.

    Parameters
    ----------
    n : float or array_like
        The size of the sample.
    p, confidence : float or array_like
    dof : float or array_like, optional
        The degrees of freedom of s. By default n − 1.

    Returns
    -------
    float or ndarray

    Raises
    ------
    DataError
        If a number is out of its range.
    FitError
        If the values are too extreme for the noncentral t distribution.

    Examples
    --------
    >>> round(normal_tolerance_factor(10, p=0.1, confidence=0.95), 3)
    2.355
    """
    n = positive(n, "n")
    dof = positive(n - 1 if dof is None else dof, "the degrees of freedom (n − 1)")
    shift = -ndtri(probability(p)) * np.sqrt(n)
    factor = nctdtrit(dof, shift, probability(confidence, "confidence")) / np.sqrt(n)
    if not np.isfinite(factor).all():
        raise FitError(
            "The noncentral t distribution cannot be inverted here: n, p or confidence is too extreme."
        )
    return scalar_or_array(factor)


def _sample_means(n: int) -> tuple[Floats, Floats]:
    """Quadrature nodes and weights for the mean of `n` standard normal values."""
    nodes, weights = roots_hermitenorm(64)
    return nodes / np.sqrt(n), weights / weights.sum()


def two_sided_tolerance_factor(n: int, *, content: float = 0.9, confidence: float = 0.95) -> float:
    """The k for which mean ± k·s holds at least the share `content` of a normal population.

    Parameters
    ----------
    n : int
        The size of the sample.
    content, confidence : float

    Returns
    -------
    float

    Raises
    ------
    DataError
        If a number is out of its range.

    Examples
    --------
    >>> round(two_sided_tolerance_factor(10), 3)
    2.856
    """
    n, confidence = whole_number(n, "n", 2), one_probability(confidence, "confidence")
    means, weights = _sample_means(n)
    needed = chndtrix(one_probability(content, "content"), 1, means**2)  # the squared half-width about each

    def excess(log_k: float) -> float:
        return weights @ chdtrc(n - 1, (n - 1) * needed * np.exp(-2 * log_k)) - confidence

    return float(np.exp(solve_rising(excess, 1, 1)))


def prediction_factor(n: int, *, future: int = 1, confidence: float = 0.95) -> float:
    """The k for which mean ± k·s holds every one of the next `future` values from a normal population.

    Parameters
    ----------
    n, future : int
        The sizes of the sample in hand and of the one to come.
    confidence : float

    Returns
    -------
    float

    Raises
    ------
    DataError
        If a number is out of its range.

    Examples
    --------
    >>> round(prediction_factor(10), 3)
    2.373
    """
    n, future = whole_number(n, "n", 2), whole_number(future, "future", 1)
    confidence = one_probability(confidence, "confidence")
    means, weights = _sample_means(n)
    share = expit(np.arange(-25, 25, 0.125))  # the trapezoid rule, in the logit of the probability of s
    s, s_weights = np.sqrt(chdtri(n - 1, share) / (n - 1))[:, None], share * (1 - share)

    def excess(log_k: float) -> float:
        inside = ndtr(means + np.exp(log_k) * s) - ndtr(means - np.exp(log_k) * s)
        return s_weights @ inside**future @ weights / s_weights.sum() - confidence

    return float(np.exp(solve_rising(excess, 1, 1)))


def wilks_sample_size(*, p: ArrayLike = 0.1, confidence: ArrayLike = 0.95) -> int:
    """The fewest values whose smallest lies below the p-quantile of any continuous distribution.

    Parameters
    ----------
    p, confidence : float or array_like

    Returns
    -------
    int or ndarray

    Raises
    ------
    DataError
        If a number is out of its range.

    Examples
    --------
    >>> wilks_sample_size(p=0.1, confidence=0.95)
    29
    """
    exact = np.log1p(-probability(confidence, "confidence")) / np.log1p(-probability(p))
    return scalar_or_array(np.ceil(exact * (1 - 1e-12)).astype(int))


def wilks_rank(n: int, *, p: float = 0.1, confidence: float = 0.95) -> int:
    """The highest rank among `n` values that lies below the p-quantile with this confidence; 0 if none."""
    n = whole_number(n, "n", 1)
    chances = bdtrc(np.arange(n), n, one_probability(p, "p"))
    return int(np.sum(chances >= one_probability(confidence, "confidence") - 1e-12))
