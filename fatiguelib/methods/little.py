"""Little (ASTM STP 744, 1981): lower tolerance limits on life at one stress level.

Each limit lies below the p-quantile of life with the given confidence. At 95 % confidence, p = 0.1 gives
the B-basis value and p = 0.01 the A-basis value. Locations and scales are those of ln N.
His likelihood-ratio limit (Table 3, set f) is `fit_life(...).design_life(method="likelihood")`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, flags, positive, random_generator, same_length
from fatiguelib.stats.distributions import NORMAL, SEV, Standard, standard
from fatiguelib.stats.likelihood import solve
from fatiguelib.stats.order_statistics import linear_tolerance_factor, linear_weights
from fatiguelib.stats.tolerance import one_probability, whole_number, wilks_rank, wilks_sample_size

Seed = int | np.random.Generator | None
BATCH = 20_000  # simulated lives fitted at once; more would only fall out of the processor's cache


@dataclass(frozen=True, repr=False)
class LinearLimit(Result):
    """The result of `linear_limit`: ln(life) = location − factor·scale.

    Attributes
    ----------
    life : float
        The lower tolerance limit, in the unit of the lives.
    location, scale : float
        The best linear unbiased estimates, for ln N.
    factor, factor_error : float
        The tolerance factor, and the standard error that simulation leaves in it.
    """

    life: float
    location: float
    scale: float
    factor: float
    factor_error: float


@dataclass(frozen=True, repr=False)
class DistributionFreeLimit(Result):
    """The result of `distribution_free_limit`.

    Attributes
    ----------
    life : float
        The lower tolerance limit: the `rank`-th shortest life, divided by `divisor`.
    rank : int
    divisor : float
        Little's c. It is 1 for Wilks's limit.
    """

    life: float
    rank: int
    divisor: float


@dataclass(frozen=True, repr=False)
class Discrimination(Result):
    """The result of `weibull_or_lognormal`.

    Attributes
    ----------
    ratio : float
        (Weibull likelihood / lognormal likelihood)^(1/n).
    p_lognormal, p_weibull : float
        A small p-value rejects that distribution.
    samples : int
        The size of the simulation. A p-value has the standard error √(p(1 − p)/samples).
    """

    ratio: float
    p_lognormal: float
    p_weibull: float
    samples: int


def _ordered(cycles: ArrayLike, runout: ArrayLike | None) -> tuple[Floats, Flags]:
    cycles = positive(cycles, "cycles")
    same_length(cycles=cycles)
    if not cycles.size:
        raise DataError("There are no specimens.")
    runout = flags(runout, cycles.size)
    order = np.lexsort((runout, cycles))
    return cycles[order], runout[order]


def _stopped_at_a_failure(
    cycles: ArrayLike, runout: ArrayLike | None, least: int, remedy: str
) -> tuple[Floats, int]:
    """The ordered log lives of the failures of a Type II test, and the number of specimens."""
    cycles, runout = _ordered(cycles, runout)
    failures = cycles[~runout]
    if failures.size < least or failures[0] == failures[-1]:
        raise FitError(f"This needs at least {least} failures, not all at one life. Test more specimens.")
    if (elsewhere := ~np.isclose(cycles[runout], failures[-1], rtol=1e-9, atol=0)).any():
        raise DataError(
            f"This method needs every runout to stop at the last failure, {failures[-1]:g} cycles (Type II "
            f"censoring), but one stopped at {cycles[runout][elsewhere][0]:g}. {remedy}"
        )
    return np.log(failures), cycles.size


def linear_limit(
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    dist: str = "weibull",
    p: float = 0.1,
    confidence: float = 0.95,
    rng: Seed = 0,
) -> LinearLimit:
    """The exact limit (Eqs. 14-16) for a complete sample, or one that was stopped at a chosen failure.

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail.
    dist : {"weibull", "lognormal"}
    p, confidence : float
        The limit lies below the p-quantile of life with this confidence.
    rng : int or numpy.random.Generator
        For the simulation of the factor.

    Returns
    -------
    LinearLimit

    Raises
    ------
    DataError
        If a runout did not stop at the last failure.
    FitError
        If fewer than two failures differ.

    Examples
    --------
    >>> from fatiguelib.methods import little
    >>> cycles, runout = [144, 170, 183, 210, 256, 256], [0, 0, 0, 0, 0, 1]
    >>> round(little.linear_limit(cycles, runout).life)
    53
    """
    logs, n = _stopped_at_a_failure(cycles, runout, 2, "The design_life of fit_life takes any runouts.")
    weights = linear_weights(n, failures=logs.size, dist=dist)
    location, scale = float(weights.location @ logs), float(weights.scale @ logs)
    k = linear_tolerance_factor(n, failures=logs.size, dist=dist, p=p, confidence=confidence, rng=rng)
    return LinearLimit(
        float(np.exp(location - k.factor * scale)), location, scale, k.factor, k.standard_error
    )


def _loglik(logs: Floats, runout: Flags, family: Standard) -> Floats:
    found = solve(np.ones((runout.size, 1)), logs, np.where(runout, np.inf, logs), dist=family)
    if not np.all(found.ok):
        raise FitError(
            "The likelihood has no maximum: these lives show no scatter. More failures are needed."
        )
    return found.loglik


def _ratio(failures: Floats, n: int) -> Floats:
    r = failures.shape[-1]
    logs, runout = failures[..., np.minimum(np.arange(n), r - 1)], np.arange(n) >= r
    return np.exp((_loglik(logs, runout, SEV) - _loglik(logs, runout, NORMAL)) / n)


def simulate_ratios(
    n: int, *, dist: str, failures: int | None = None, samples: int = 10_000, rng: Seed = 0
) -> Floats:
    """Simulate (Weibull likelihood / lognormal likelihood)^(1/n), as for Table 4.

    Parameters
    ----------
    n : int
        The number of specimens in a sample.
    dist : {"weibull", "lognormal"}
        The true distribution. The ratio does not depend on its parameters.
    failures : int, optional
        Each test is stopped at this failure. By default all specimens fail.
    samples : int
    rng : int or numpy.random.Generator

    Returns
    -------
    ndarray
        One ratio for each sample.

    Raises
    ------
    DataError
        If there are fewer than three failures, or more than `n`.

    Examples
    --------
    >>> from fatiguelib.methods import little
    >>> round(float(little.simulate_ratios(20, dist="weibull", samples=1000).mean()), 1)
    1.1
    """
    n, samples = whole_number(n, "n", 3), whole_number(samples, "samples", 1)
    r = n if failures is None else whole_number(failures, "failures", 3)
    if r > n:
        raise DataError(f"There cannot be {r} failures among n = {n} specimens.")
    family, generator, rows = standard(dist), random_generator(rng), max(1, BATCH // n)
    draws = (family.draw(generator, (min(rows, samples - done), n)) for done in range(0, samples, rows))
    return np.concatenate([_ratio(np.sort(logs, axis=1)[:, :r], n) for logs in draws])


def weibull_or_lognormal(
    cycles: ArrayLike, runout: ArrayLike | None = None, *, samples: int = 10_000, rng: Seed = 0
) -> Discrimination:
    """Dumonceaux and Antle's test of each distribution against the other.

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail.
    samples : int
        The number of samples simulated from each distribution.
    rng : int or numpy.random.Generator

    Returns
    -------
    Discrimination

    Raises
    ------
    DataError
        If a runout did not stop at the last failure.
    FitError
        If there are fewer than three failures, or all are equal.

    Examples
    --------
    >>> from fatiguelib.methods import little
    >>> cycles, runout = [144, 170, 183, 210, 256, 256], [0, 0, 0, 0, 0, 1]
    >>> round(little.weibull_or_lognormal(cycles, runout, samples=200).ratio, 3)
    0.934
    """
    logs, n = _stopped_at_a_failure(cycles, runout, 3, "Compare the aic of fit_life instead.")
    ratio, generator = float(_ratio(logs, n)), random_generator(rng)
    lognormal, weibull = (
        simulate_ratios(n, dist=dist, failures=logs.size, samples=samples, rng=generator)
        for dist in ("lognormal", "weibull")
    )
    above, below = int(np.sum(lognormal >= ratio)), int(np.sum(weibull <= ratio))
    return Discrimination(ratio, (above + 1) / (samples + 1), (below + 1) / (samples + 1), int(samples))


def distribution_free_limit(
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    p: float = 0.1,
    confidence: float = 0.95,
    convex_to: float | None = None,
) -> DistributionFreeLimit:
    """Wilks's limit (Eq. 17) at the highest rank that the sample allows, or else Little's (Eq. 18).

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail. It counts at the life it reached, which is safe.
    p, confidence : float
        The limit lies below the p-quantile of life with this confidence.
    convex_to : float, optional
        Little's α: your assumption that the density of life starts from zero and grows ever more
        steeply up to this quantile. It is used only if there are too few specimens for Wilks's limit.

    Returns
    -------
    DistributionFreeLimit

    Raises
    ------
    FitError
        If there are too few specimens. The message says how many are needed.

    Examples
    --------
    >>> from fatiguelib.methods import little
    >>> little.distribution_free_limit(range(101, 201)).life
    105.0
    """
    cycles = _ordered(cycles, runout)[0]
    n, rank = cycles.size, wilks_rank(cycles.size, p=p, confidence=confidence)
    assumed = 0.0 if convex_to is None else one_probability(convex_to, "convex_to")
    if rank:
        return DistributionFreeLimit(float(cycles[rank - 1]), rank, 1.0)
    reached = -np.expm1(np.log1p(-confidence) / n)  # the shortest life is a limit for this quantile
    if reached > assumed:
        needed = wilks_sample_size(p=max(p, assumed), confidence=confidence)
        raise FitError(
            f"This limit needs {needed} specimens, not {n}. Test more, or assume more: "
            f"convex_to must exceed {reached:.3f}."
        )
    divisor = float(np.sqrt(reached / p))
    return DistributionFreeLimit(float(cycles[0]) / divisor, 1, divisor)
