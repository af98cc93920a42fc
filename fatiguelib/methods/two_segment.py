"""Chou and Miller's two-segment Weibull distribution: two lines on Weibull paper that meet at a life δ.

With u = ln(x/δ), the cumulative hazard −ln(1 − F) is H·exp(α₁u) up to δ and H·exp(α₂u) beyond it. For a given
δ, H has a closed form and the log-likelihood is concave in the shapes. In δ it jumps at every failure.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.results import Result
from fatiguelib.stats import arrays
from fatiguelib.stats.arrays import Flags, Floats, flags, positive, same_length, scalar_or_array
from fatiguelib.stats.ascent import Local, Rows, ascend

JUST_BELOW = 1 - 1e-12
ALMOST_AS_HIGH = 2.0  # in log-likelihood: the data do not rule out a maximum this close to the highest
CELLS_AT_ONCE = 50_000  # each δ needs a value for each specimen, so blocks limit the memory


@dataclass(frozen=True, repr=False)
class TwoSegment(Result):
    """Two Weibull lines that meet, as `fit` returns them.

    Attributes
    ----------
    delta : float
        The life at which the lines meet. It belongs to the first segment.
    alpha1, alpha2, beta1, beta2 : float
        The shapes and the scales of the two segments.
    hazard : float
        The cumulative hazard −ln(1 − F) at `delta`.
    loglik : float
        For ln N, as in `fit_life`. The paper's L′ is lower by the sum of ln N over the failures.
    """

    delta: float
    alpha1: float
    alpha2: float
    hazard: float
    loglik: float

    @property
    def beta1(self) -> float:
        """The scale of the first segment."""
        return self._scale(self.alpha1)

    @property
    def beta2(self) -> float:
        """The scale of the second segment."""
        return self._scale(self.alpha2)

    def _scale(self, alpha: float) -> float:
        with np.errstate(over="ignore"):  # an almost level line reaches 63 % only beyond the largest float
            return float(self.delta * np.exp(-np.log(self.hazard) / alpha))

    def summary(self) -> dict[str, float]:
        names = "delta", "alpha1", "alpha2", "beta1", "beta2", "loglik"
        return {name: getattr(self, name) for name in names}

    def probability(self, cycles: ArrayLike) -> Floats:
        """The probability of failure within `cycles` (Eq. 2)."""
        u = np.log(positive(cycles, "cycles") / self.delta)
        rise = u * np.where(u <= 0, self.alpha1, self.alpha2)
        return scalar_or_array(-np.expm1(-self.hazard * np.exp(np.minimum(rise, 100))))

    def life(self, p: ArrayLike = 0.5) -> Floats:
        """The life by which a fraction `p` has failed."""
        rise = np.log(-np.log1p(-arrays.probability(p)) / self.hazard)
        return scalar_or_array(self.delta * np.exp(rise / np.where(rise <= 0, self.alpha1, self.alpha2)))


def _best_shapes(u: Floats, failures: Floats, count: Floats) -> Floats:
    """For every row of u = ln(x/δ): α₁, α₂, H and the log-likelihood at the maximum."""
    distances = np.stack([np.minimum(u, 0), np.maximum(u, 0)], axis=1)
    n = np.stack([np.sum(failures * (u <= 0), axis=1), np.sum(failures * (u > 0), axis=1)], axis=1)
    total, sums = n.sum(axis=1), np.sum(distances * failures[:, None], axis=2)

    def hazard_and_shares(rise: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """ln H at its best, and each specimen's share of the summed hazard."""
        top = rise.max(axis=1)
        share = count * np.exp(rise - top[:, None])
        return np.log(total[rows] / share.sum(axis=1)) - top, share / share.sum(axis=1, keepdims=True)

    def loglik(log_alpha: Floats, rows: Rows) -> Local:
        alpha, failed = np.exp(log_alpha), total[rows, None]
        rises = alpha[..., None] * distances[rows]
        log_hazard, share = hazard_and_shares(rises.sum(axis=1), rows)
        weighted, linear = rises * share[:, None], alpha * sums[rows]
        mean = weighted.sum(axis=2)
        value = np.sum(n[rows] * log_alpha + linear, axis=1) + total[rows] * (log_hazard - 1)
        # The Hessian is that in the shapes themselves, scaled to their logarithms, so it stays negative.
        hessian = failed[..., None] * (mean[..., None] * mean[:, None] - weighted @ rises.mT)
        return value, n[rows] + linear - failed * mean, hessian - n[rows, None] * np.eye(2)

    start = np.log(n / np.abs(np.sum(distances * count, axis=2)))
    log_alpha, height = ascend(loglik, start, -np.inf, np.inf, tolerance=1e-13)
    log_hazard = hazard_and_shares((np.exp(log_alpha)[:, None] @ distances)[:, 0], np.arange(len(u)))[0]
    return np.column_stack([np.exp(log_alpha), np.exp(log_hazard), height])


class _Sample:
    """Checked lives, with equal ones gathered."""

    def __init__(self, cycles: ArrayLike, runout: ArrayLike | None, count: ArrayLike | None) -> None:
        cycles = positive(cycles, "cycles")
        count = np.ones_like(cycles) if count is None else positive(count, "count")
        same_length(cycles=cycles, count=count)
        if np.any(count % 1):
            raise DataError("count must hold whole numbers of specimens.")
        self.cycles, index = np.unique(cycles, return_inverse=True)
        self.count = np.bincount(index, count).astype(float)
        self.failures = np.bincount(index, count * ~flags(runout, cycles.size)).astype(float)
        self.lives = self.cycles[self.failures > 0]
        if self.lives.size < 4:
            raise FitError(
                f"Two segments need failures at four different lives or more, not {self.lives.size}. "
                "Use fit_life for a single distribution."
            )

    def solve(self, delta: Floats) -> Floats:
        if np.any((delta <= self.lives[0]) | (delta >= self.lives[-1])):
            raise FitError(
                f"delta must lie strictly between the first and last failures, {self.lives[0]:g} and "
                f"{self.lives[-1]:g}: elsewhere a segment is empty or the likelihood has no maximum."
            )
        return _solve(
            delta, np.zeros(delta.size, np.intp), self.cycles[None], self.failures[None], self.count
        )


def _solve(
    delta: Floats, sample: NDArray[np.intp], cycles: Floats, failures: Floats, count: Floats
) -> Floats:
    """`_best_shapes` for each δ, on the row of the lives and failures that `sample` names."""
    rows, found = max(1, CELLS_AT_ONCE // count.size), [np.empty((0, 4))]
    for start in range(0, delta.size, rows):
        block = slice(start, start + rows)
        u = np.log(cycles[sample[block]] / delta[block, None])
        found.append(_best_shapes(u, failures[sample[block]], count))
    return np.concatenate(found)


def profile(
    cycles: ArrayLike, runout: ArrayLike | None = None, *, delta: ArrayLike, count: ArrayLike | None = None
) -> Floats:
    """The highest log-likelihood at each given intersection (the paper's Fig. 2).

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail.
    count : array of int, optional
        The number of specimens that each life stands for.
    delta : float or array
        The intersections to try.

    Returns
    -------
    float or ndarray
        In the shape of `delta`.

    Raises
    ------
    DataError
        If a life is not a positive number.
    FitError
        If there are failures at fewer than four different lives, or a `delta` is not between them.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import two_segment
    >>> cycles = fl.load_dataset("ryder_walker").cycles
    >>> two_segment.profile(cycles, delta=[71_400, 87_373]).round(1)
    array([-18.8, -18.2])
    """
    delta = positive(delta, "delta")
    return scalar_or_array(_Sample(cycles, runout, count).solve(delta.ravel())[:, 3].reshape(delta.shape))


def local_maxima(
    cycles: ArrayLike, runout: ArrayLike | None = None, *, count: ArrayLike | None = None
) -> tuple[TwoSegment, ...]:
    """The fit at every failure that gives a higher likelihood than its two neighbours as δ (Eq. 14).

    Each segment keeps two different lives, because the likelihood is unbounded if it has only one.
    The failure at δ joins the steeper segment. That is the first, as in the paper, if the plot bends
    down. If the plot bends up it is the second, and δ lies just below the failure. The time grows with
    the square of the number of lives.

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail.
    count : array of int, optional
        The number of specimens that each life stands for.

    Returns
    -------
    tuple of TwoSegment
        In rising order of δ.

    Raises
    ------
    DataError
        If a life is not a positive number.
    FitError
        If there are failures at fewer than four different lives.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import two_segment
    >>> cycles = fl.load_dataset("ryder_walker").cycles
    >>> [round(maximum.delta) for maximum in two_segment.local_maxima(cycles)]
    [17578, 71400, 87373]
    """
    sample = _Sample(cycles, runout, count)
    lives = sample.lives
    delta = np.r_[lives[1:-2], np.maximum(lives[2:-1] * JUST_BELOW, lives[1:-2])]
    rows = sample.solve(delta)
    at, below = np.split(rows[:, 3], 2)
    at, below = np.r_[at, -np.inf], np.r_[-np.inf, below]
    height = np.r_[-np.inf, np.maximum(at, below), -np.inf]
    peaks = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:]))
    chosen = np.where(at[peaks] >= below[peaks], peaks, peaks + lives.size - 4)
    return tuple(TwoSegment(delta[i].item(), *rows[i].tolist()) for i in chosen)


def fit(
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    count: ArrayLike | None = None,
    delta: float | None = None,
) -> TwoSegment:
    """Fit two Weibull segments by maximum likelihood.

    Every life is taken as exact. Grouped lives that are put at the upper limits of their classes give
    too long a life for a small probability of failure. Notebook 08 fits them as intervals.

    Parameters
    ----------
    cycles : array
        The lives at one stress.
    runout : array of bool, optional
        True for a specimen that did not fail.
    count : array of int, optional
        The number of specimens that each life stands for.
    delta : float, optional
        Hold the intersection at this life. By default the highest of the `local_maxima` is taken, with
        an UndeterminedWarning if another is almost as high.

    Returns
    -------
    TwoSegment

    Raises
    ------
    DataError
        If a life is not a positive number.
    FitError
        If there are failures at fewer than four different lives, or `delta` is not between them.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import two_segment
    >>> cycles = fl.load_dataset("ryder_walker").cycles
    >>> fit = two_segment.fit(cycles, delta=87_373)
    >>> round(fit.alpha1, 2), round(fit.alpha2, 2), round(fit.life(0.1))
    (2.71, 0.39, 30886)
    """
    if delta is not None:
        held = positive(delta, "delta")
        if held.ndim:
            raise DataError("delta must be one life. Use profile for several.")
        return TwoSegment(held.item(), *_Sample(cycles, runout, count).solve(held[None])[0].tolist())
    best, *others = sorted(local_maxima(cycles, runout, count=count), key=lambda peak: -peak.loglik)
    if others and best.loglik - others[0].loglik < ALMOST_AS_HIGH:
        warnings.warn(
            f"The data hardly choose between delta = {best.delta:g} and {others[0].delta:g}. "
            "Look at local_maxima, and pass the delta that you choose.",
            UndeterminedWarning,
            stacklevel=2,
        )
    return best


def highest_logliks(samples: ArrayLike, runout: ArrayLike | None = None) -> Floats:
    """The `loglik` that `fit` would reach for each of many samples. It is meant for simulations.

    Parameters
    ----------
    samples : 2-d array
        One row of lives for each sample.
    runout : 2-d array of bool, optional
        True for a specimen that did not fail.

    Returns
    -------
    ndarray
        One value for each sample.

    Raises
    ------
    DataError
        If a life is not a positive number.
    FitError
        If there are failures at fewer than four different lives in a sample.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import two_segment
    >>> cycles = fl.load_dataset("ryder_walker").cycles
    >>> two_segment.highest_logliks([cycles, 2 * cycles]).round(1)
    array([-18.2, -18.2])
    """
    cycles = positive(samples, "samples")
    if cycles.ndim != 2 or (runout is not None and np.shape(runout) != cycles.shape):
        raise DataError("samples needs one row of lives for each sample, and runout the same shape.")
    failed: Flags = ~flags(None if runout is None else np.ravel(runout), cycles.size).reshape(cycles.shape)
    lives = np.sort(np.where(failed, cycles, np.inf), axis=1)
    new = np.isfinite(lives) & (lives > np.c_[np.zeros(len(lives)), lives[:, :-1]])
    rank, different = np.cumsum(new, axis=1), new.sum(axis=1, keepdims=True)
    if np.any(different < 4):
        raise FitError(f"Sample {np.argmax(different < 4) + 1} has failures at fewer than four lives.")
    best = np.full(len(cycles), -np.inf)
    for shift, factor in enumerate((1, JUST_BELOW)):
        row, column = np.nonzero(new & (rank >= 2 + shift) & (rank <= different - 2 + shift))
        delta = np.maximum(lives[row, column] * factor, lives[row, column - 1])
        found = _solve(delta, row, cycles, failed.astype(float), np.ones(cycles.shape[1]))
        np.maximum.at(best, row, found[:, 3])
    return best
