"""The smallest r of n values from a location-scale family: moments, best linear weights, tolerance factors.

"lognormal" and "weibull" name the distribution of life. All values here are its logarithm, standardised:
normal, or smallest extreme value.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammainc, gammaincinv, log_expit, nctdtr, ndtri, ndtri_exp, poch, softmax

from fatiguelib.errors import DataError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, random_generator
from fatiguelib.stats.regression import least_squares, powers
from fatiguelib.stats.tolerance import one_probability, solve_rising, whole_number

MOST_FAILURES, MOST_SPECIMENS = 2000, 10_000  # the work grows as the cube of the failures
BLOCKS = 8  # independent simulations, whose spread gives the standard error

# From the logarithm of the survival probability, which keeps its digits in both tails.
_QUANTILES: dict[str, Callable[[Floats], Floats]] = {
    "lognormal": lambda log_survival: -ndtri_exp(log_survival),
    "weibull": lambda log_survival: np.log(-log_survival),
}


@dataclass(frozen=True, repr=False)
class LinearWeights(Result):
    """The weights of the best linear unbiased estimates, as `linear_weights` returns them.

    Attributes
    ----------
    location, scale : ndarray
        Multiply the ordered log lives by these and add, to get each estimate.
    covariance : ndarray
        The covariance matrix of the two estimates, in units of the squared scale.
    """

    location: Floats
    scale: Floats
    covariance: Floats  # of the two estimates, in units of the squared scale

    def invariant(self) -> tuple[Floats, Floats]:
        """The weights of the best linear invariant estimates: biased, with the least mean squared error."""
        scale = self.scale / (1 + self.covariance[1, 1])
        return self.location - self.covariance[0, 1] * scale, scale


@dataclass(frozen=True, repr=False)
class SimulatedFactor(Result):
    """A tolerance factor and the standard error that simulation leaves in it."""

    factor: float
    standard_error: float


def _checked(n: int, failures: int | None, dist: str, least: int) -> tuple[int, int]:
    if dist not in _QUANTILES:
        raise DataError(f"Unknown distribution {dist!r}: choose 'lognormal' or 'weibull'.")
    n = whole_number(n, "n", least)
    r = n if failures is None else whole_number(failures, "failures", least)
    if r > n:
        raise DataError(f"There cannot be {r} failures among n = {n} specimens.")
    if r > MOST_FAILURES or n > MOST_SPECIMENS:
        raise DataError(
            f"Order statistics are computed for up to {MOST_FAILURES} failures among {MOST_SPECIMENS} "
            f"specimens, not {r} among {n}. Maximum likelihood (fit_life) is as good for so many."
        )
    return n, r


@lru_cache(maxsize=8)
def _moments(n: int, r: int, dist: str) -> tuple[Floats, Floats]:
    # The trapezoid rule in the logit of the probability converges geometrically. The sinh puts the
    # nodes closest at the median, where an order statistic's density is narrowest.
    step = min(0.06, 0.6 / np.sqrt(n))
    grid = step * np.arange(-int(3.9 / step), int(3.9 / step) + 1)
    below, above = log_expit(2 * np.sinh(grid)), log_expit(-2 * np.sinh(grid))

    def weights(count: int, among: int) -> Floats:
        """Quadrature weights for each of the `count` smallest of `among` uniform values."""
        rank = np.arange(1, count + 1)[:, None]
        return softmax(rank * below + (among + 1 - rank) * above + np.log(np.cosh(grid)), axis=1)

    x, weight = _QUANTILES[dist](above), weights(r, n)
    means = weight @ x
    centred = weight * (x - means[:, None])
    # Past the i-th value the others are a fresh sample of n − i, so survival probabilities multiply.
    later = centred @ _QUANTILES[dist](above[:, None] + above)
    covariance = np.diag(centred @ x)
    for i in range(1, r):
        covariance[i - 1, i:] = covariance[i:, i - 1] = weights(r - i, n - i) @ later[i - 1]
    return means, covariance


def order_moments(n: int, *, failures: int | None = None, dist: str = "lognormal") -> tuple[Floats, Floats]:
    """The means and covariances of the smallest of `n` standardised log lives.

    Parameters
    ----------
    n : int
        The number of specimens.
    failures : int, optional
        The test is stopped at this failure. By default all specimens fail.
    dist : {"lognormal", "weibull"}

    Returns
    -------
    means, covariance : ndarray

    Raises
    ------
    DataError
        If the counts are impossible or too large, or `dist` is unknown.

    Examples
    --------
    >>> from fatiguelib.stats import order_statistics
    >>> order_statistics.order_moments(2)[0].round(3)
    array([-0.564,  0.564])
    """
    means, covariance = _moments(*_checked(n, failures, dist, 1), dist)
    return means.copy(), covariance.copy()


def linear_weights(n: int, *, failures: int | None = None, dist: str = "lognormal") -> LinearWeights:
    """Lloyd's weights for a test that is stopped at a set number of failures.

    Parameters
    ----------
    n : int
        The number of specimens.
    failures : int, optional
        The test is stopped at this failure. By default all specimens fail.
    dist : {"lognormal", "weibull"}

    Returns
    -------
    LinearWeights

    Raises
    ------
    DataError
        As in `order_moments`, or if there are fewer than two failures.

    Examples
    --------
    >>> from fatiguelib.stats import order_statistics
    >>> order_statistics.linear_weights(6, failures=5).location.round(3)
    array([0.118, 0.151, 0.168, 0.183, 0.38 ])
    """
    means, covariance = _moments(*_checked(n, failures, dist, 2), dist)
    design = np.column_stack([np.ones_like(means), means])
    weighted = np.linalg.solve(covariance, design)
    estimates_covariance = np.linalg.inv(design.T @ weighted)
    location, scale = estimates_covariance @ weighted.T
    return LinearWeights(location, scale, estimates_covariance)


def _exponential_samples(n: int, r: int, samples: int, rng: np.random.Generator) -> Floats:
    """The `r` smallest of `n` exponential values, from BLOCKS independent sets of scrambled Sobol points."""
    from scipy.stats import qmc

    power = int(np.ceil(np.log2(samples / BLOCKS)))
    # Sobol points help little in many dimensions, and take long to scramble there.
    blocks = [
        qmc.Sobol(r, rng=rng).random_base2(power) + 2.0**-31 if r <= 40 else rng.random((2**power, r))
        for _ in range(BLOCKS)
    ]
    return np.cumsum(-np.log1p(-np.concatenate(blocks)) / (n - np.arange(r)), axis=1)


def _normal_confidence(weights: LinearWeights, n: int, p: float, x: Floats) -> Callable[[float], Floats]:
    """A normal sample's mean and deviation are independent of its shape, and give a noncentral t."""
    shape = ((x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, ddof=1, keepdims=True))[
        :, : weights.scale.size
    ]
    location, scale = np.sqrt(n) * shape @ weights.location, np.sqrt(n) * shape @ weights.scale
    shift = -ndtri(p) * np.sqrt(n)
    mean_deviation = np.sqrt(2 / (n - 1)) * poch((n - 1) / 2, 0.5)

    def confidence(k: float) -> Floats:
        t = k * scale - location
        chance = nctdtr(n - 1, shift, t)
        chance = np.where(np.isnan(chance), t > shift, chance)  # scipy gives up far out in either tail
        if n == 2 or np.ptp(t) == 0:  # every pair has the same shape
            return chance
        # Control variates: the first two moments of t are known, so their sampling error can be taken out.
        mix = np.array([-1, k])
        mean = np.sqrt(n) * k / mean_deviation
        variance = n * (mix @ weights.covariance @ mix + k**2) - 1 - mean**2
        fit = least_squares(powers(t - mean, 2) - [0, 0, variance], chance)
        return fit.coefficients[0] + fit.residuals

    return confidence


def _weibull_confidence(weights: LinearWeights, n: int, p: float, x: Floats) -> Callable[[float], Floats]:
    """Lawless's conditional distribution: location in closed form, the estimated scale by quadrature."""
    r = weights.scale.size
    shape = (x - (x @ weights.location)[:, None]) / (x @ weights.scale)[:, None]
    last, gaps = shape[:, -1:], shape - shape[:, -1:]
    quantile = np.log(-np.log1p(-p))
    # The estimated scale varies most under heavy censoring, where it is a gamma variable.
    low, high = np.log(gammaincinv(r - 1, [1e-9, 1 - 1e-9]) / (r - 1))
    step = 1 / (np.sqrt(r) * max(2, abs(quantile + np.log(n / r)) + 1))
    scale = np.exp(np.arange(low, high + step, step))
    log_total = np.log(np.column_stack([np.exp(z * gaps).sum(axis=1) + n - r for z in scale]))
    density = softmax(
        (r - 1) * np.log(scale) + gaps.sum(axis=1, keepdims=True) * scale - r * log_total, axis=1
    )

    def confidence(k: float) -> Floats:
        exponent = np.minimum(quantile + (k + last) * scale + log_total, 50)
        return np.sum(density * gammainc(r, np.exp(exponent)), axis=1)

    return confidence


def linear_tolerance_factor(
    n: int,
    *,
    failures: int | None = None,
    dist: str = "lognormal",
    p: float = 0.1,
    confidence: float = 0.95,
    samples: int | None = None,
    rng: int | np.random.Generator | None = 0,
) -> SimulatedFactor:
    """The k for which location − k·scale, from the unbiased `linear_weights`, lies below the p-quantile.

    Only the shapes of the samples are simulated. Location and scale, which cause nearly all of the
    variation, are integrated out.

    Parameters
    ----------
    n : int
        The number of specimens.
    failures : int, optional
        The test is stopped at this failure. By default all specimens fail.
    dist : {"lognormal", "weibull"}
    p, confidence : float
    samples : int, optional
        The least number of simulated samples. It is rounded up to a power of two.
    rng : int or numpy.random.Generator

    Returns
    -------
    SimulatedFactor

    Raises
    ------
    DataError
        As in `linear_weights`, or if `p` or `confidence` is not between 0 and 1.

    Examples
    --------
    >>> from fatiguelib.stats import order_statistics
    >>> round(order_statistics.linear_tolerance_factor(6, failures=5, dist="weibull").factor, 2)
    5.69
    """
    weights = linear_weights(n, failures=failures, dist=dist)
    p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
    if samples is None:  # the shape of a sample matters more, the fewer of its values are seen
        r = weights.scale.size
        samples = (
            max(2000, int(min(2e5 / r**2, 2e6 / n))) if dist == "lognormal" else 4096 if r < 10 else 1024
        )
    samples = whole_number(samples, "samples", 100)
    given_shape = _weibull_confidence if dist == "weibull" else _normal_confidence
    drawn = weights.scale.size if dist == "weibull" else int(n)  # the normal mean needs the whole sample
    x = _QUANTILES[dist](-_exponential_samples(int(n), drawn, samples, random_generator(rng)))
    chances = lru_cache(given_shape(weights, int(n), p, x))

    quantile = float(_QUANTILES[dist](np.log1p(-p)))
    spread = float(np.sqrt(np.array([1, quantile]) @ weights.covariance @ np.array([1, quantile])))
    k = solve_rising(lambda k: chances(k).mean() - confidence, -quantile + ndtri(confidence) * spread, spread)
    slope = (chances(k + 1e-3 * spread) - chances(k)).mean() / (1e-3 * spread)
    by_block = chances(k).reshape(BLOCKS, -1).mean(axis=1)
    return SimulatedFactor(k, float(by_block.std(ddof=1) / np.sqrt(BLOCKS) / slope))
