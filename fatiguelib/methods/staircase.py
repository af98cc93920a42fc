"""The staircase (up-and-down) test of fatigue strength, and Dixon and Mood's (1948) analysis of it.

Each specimen runs one step below the last if that one failed, and one step above if it ran out.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import log_ndtr, stdtrit, xlogy

from fatiguelib.errors import DataError, FitError, InputWarning, UndeterminedWarning
from fatiguelib.results import Result
from fatiguelib.stats.arrays import (
    Flags,
    Floats,
    finite,
    flags,
    positive,
    probability,
    random_generator,
    same_length,
    scalar_or_array,
)
from fatiguelib.stats.existence import Status
from fatiguelib.stats.likelihood import solve
from fatiguelib.stats.profile import profile_limit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LEAST_SPREAD = 0.3  # of (FB − A²)/F²: below it the formula for the deviation does not hold
LEVEL_SLACK = 0.1  # in steps: room for rounded or measured loads
LEAST_REVERSALS = 3  # a table sorted by falling stress obeys the rule too, but turns only once


@dataclass(frozen=True, repr=False)
class DixonMood(Result):
    """Dixon and Mood's estimates: numbers for one staircase, arrays for many.

    Attributes
    ----------
    mean, deviation : float or array
        The mean and standard deviation of strength. The deviation holds only where `valid`.
    spread : float or array
        (FB − A²)/F²: the variance of the counted levels, in steps squared.
    valid : bool or array
        Whether `spread` is at least 0.3.
    determined : bool or array
        False where every specimen had the same outcome. There `mean`, `deviation` and `spread` are NaN.
    """

    mean: Any
    deviation: Any
    spread: Any
    valid: Any
    determined: Any


@dataclass(frozen=True, repr=False)
class Staircase(Result):
    """The analysis of one staircase.

    Attributes
    ----------
    mean : float
        The mean fatigue strength at the life at which the runouts were stopped.
    deviation : float or None
        Its standard deviation; None if `spread` is below 0.3.
    spread : float
        (FB − A²)/F²: the variance of the counted levels, in steps squared.
    step : float
        The distance between levels.
    breaks : tuple of int
        The specimens, counted from 1, whose stress does not follow the up-and-down rule.
    notices : tuple of str
        The text of each warning that was given.
    stress, runout : array
        The tests, in their order.
    """

    mean: float
    deviation: float | None
    spread: float
    step: float
    breaks: tuple[int, ...]
    notices: tuple[str, ...]
    stress: Floats = field(repr=False)
    runout: Flags = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        rows = {
            "failures, runouts": f"{np.sum(~self.runout)}, {np.sum(self.runout)}",
            "step": self.step,
            "mean strength": self.mean,
            "standard deviation": "not determined" if self.deviation is None else self.deviation,
            "(FB − A²)/F²": self.spread,
        }
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}

    def plot(self, ax: "Axes | None" = None, *, stress_label: str = "Stress") -> "Axes":
        """The specimens in the order of testing, with the mean and any break of the rule."""
        from fatiguelib import plots

        ax = plots.figure(height=3.0) if ax is None else ax
        number = np.arange(1, self.stress.size + 1)
        ax.plot(number, self.stress, color="#999999", ls="-", lw=0.8)
        for chosen, label, fill in ((~self.runout, "failure", "#222222"), (self.runout, "runout", "white")):
            ax.plot(number[chosen], self.stress[chosen], "o", color="#222222", mfc=fill, label=label)
        if self.breaks:
            wrong = np.array(self.breaks)
            ring: dict[str, Any] = {"color": plots.COLORS[1], "mfc": "none", "ms": 11}
            ax.plot(wrong, self.stress[wrong - 1], "s", label="breaks the rule", **ring)
        ax.axhline(self.mean, color=plots.COLORS[0], ls="--", label="Dixon-Mood mean")
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="Specimen, in the order of testing", ylabel=stress_label)
        plots.legend(ax, columns=4)
        return ax


@dataclass(frozen=True, repr=False)
class Strength(Result):
    """A normal distribution of fatigue strength, fitted to outcomes by maximum likelihood.

    Attributes
    ----------
    mean : float
        The stress at which half of the specimens fail.
    deviation : float or None
        The standard deviation of strength; None if failures and runouts do not overlap in stress.
    interval : tuple of float
        The confidence interval of the mean. A limit that the data do not set is infinite.
    confidence : float
        The confidence of that interval.
    notices : tuple of str
        The text of each warning that was given.
    """

    mean: float
    deviation: float | None
    interval: tuple[float, float]
    confidence: float
    notices: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        rows = {
            "mean strength": self.mean,
            f"its approximate {100 * self.confidence:g} % interval": self.interval,
            "standard deviation": "not determined" if self.deviation is None else self.deviation,
        }
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}


def dixon_mood(stress: ArrayLike, runout: ArrayLike, *, step: float) -> DixonMood:
    """Dixon and Mood's formulas alone, for simulation studies. For a real test, use `analyse`.

    Only the less frequent outcome is counted; in a tie, the failures.

    Parameters
    ----------
    stress : array
        The stress of each specimen, with one staircase along the last axis.
    runout : array of bool
        True for a specimen that did not fail.
    step : float
        The distance between levels.

    Returns
    -------
    DixonMood

    Raises
    ------
    DataError
        If the shapes differ, or `step` is not positive.

    Examples
    --------
    >>> from fatiguelib.methods import staircase
    >>> stress = [300, 310, 320, 310, 300, 310, 300, 290, 300, 310, 320, 310, 320, 310, 320]
    >>> runout = [outcome == "o" for outcome in "ooxxoxxoooxoxoo"]
    >>> round(staircase.dixon_mood(stress, runout, step=10).mean, 1)
    308.3
    """
    stress, step = np.atleast_1d(finite(stress, "stress")), float(positive(step, "step"))
    if np.shape(runout) != stress.shape:
        raise DataError(f"stress has shape {stress.shape}, but runout has shape {np.shape(runout)}.")
    runout = flags(np.ravel(runout), stress.size).reshape(stress.shape)
    runouts_fewer = 2 * runout.sum(axis=-1) < np.size(runout, -1)
    counted = runout == runouts_fewer[..., None]
    count = counted.sum(axis=-1)
    share = counted / np.where(count > 0, count, np.nan)[..., None]
    centre = np.sum(share * stress, axis=-1)
    spread = np.sum(share * ((stress - centre[..., None]) / step) ** 2, axis=-1)
    mean = centre + np.where(runouts_fewer, step, -step) / 2
    deviation = 1.62 * step * (spread + 0.029)
    return DixonMood(*map(scalar_or_array, (mean, deviation, spread, spread >= LEAST_SPREAD, count > 0)))


def _outcomes(stress: ArrayLike, runout: ArrayLike) -> tuple[Floats, Flags]:
    stress = finite(stress, "stress")
    same_length(stress=stress)
    return stress, flags(runout, stress.size)


def _require_both(runout: Flags) -> None:
    if runout.all() or not runout.any():
        raise FitError(
            f"A fatigue strength needs both outcomes, but there are {np.sum(~runout)} failures and "
            f"{np.sum(runout)} runouts. Continue testing until the outcome changes."
        )


def _even_levels(stress: Floats, step: float | None) -> tuple[Floats, float]:
    """The number of each specimen's level, and the step between levels."""
    span = np.ptp(stress)
    if span == 0:
        raise FitError("Every specimen ran at one stress, which is no staircase. Test at other levels.")
    moves = np.abs(np.diff(stress))
    guesses = [np.median(moves[moves > 0]), np.diff(np.unique(stress)).min()]
    for guess in guesses if step is None else [positive(step, "step")]:
        intervals = max(round(float(span / guess)), 1)
        size = span / intervals if step is None else float(guess)
        level = (stress - stress.min()) / size
        # Any rounded numbers are evenly spaced, if there may be more levels than specimens.
        if np.abs(level - level.round()).max() <= LEVEL_SLACK and (step or intervals < stress.size):
            return level.round(), float(size)
    raise DataError(
        "Dixon and Mood's formulas need evenly spaced stresses, and these are not. Give the nominal stresses "
        "and the step (their logarithms, if the steps are equal ratios), or use staircase.likelihood."
    )


def analyse(stress: ArrayLike, runout: ArrayLike, *, step: float | None = None) -> Staircase:
    """Dixon and Mood's mean and standard deviation of strength, with a check of the up-and-down rule.

    For steps of equal ratio, pass the logarithms of the stresses.

    Parameters
    ----------
    stress : array
        The stress of each specimen, in the order of testing.
    runout : array of bool
        True for a specimen that did not fail.
    step : float, optional
        The distance between levels. By default it is found from the stresses.

    Returns
    -------
    Staircase

    Raises
    ------
    DataError
        If the stresses are not evenly spaced.
    FitError
        If all the specimens have one outcome, or one stress.

    Examples
    --------
    >>> from fatiguelib.methods import staircase
    >>> stress = [300, 310, 320, 310, 300, 310, 300, 290, 300, 310, 320, 310, 320, 310, 320]
    >>> runout = [outcome == "o" for outcome in "ooxxoxxoooxoxoo"]
    >>> found = staircase.analyse(stress, runout)
    >>> round(found.mean, 1), round(found.deviation, 1), found.breaks
    (308.3, 9.5, ())
    """
    stress, runout = _outcomes(stress, runout)
    _require_both(runout)
    level, step = _even_levels(stress, step)
    breaks = tuple((np.flatnonzero(np.diff(level) != np.where(runout[:-1], 1, -1)) + 2).tolist())
    nominal = np.mean(stress - level * step) + level * step
    estimate = dixon_mood(nominal, runout, step=step)
    doubts: dict[str, type[Warning]] = {}
    if breaks:
        which = ("specimens " if len(breaks) > 1 else "specimen ") + ", ".join(map(str, breaks[:5]))
        which += f" and {len(breaks) - 5} more" if len(breaks) > 5 else ""
        doubts[
            f"The up-and-down rule is broken at {which}. If the rows are in the order of testing, "
            "Dixon and Mood's formulas do not apply: use staircase.likelihood."
        ] = InputWarning
    if not estimate.valid:
        doubts[
            f"(FB − A²)/F² is {estimate.spread:.3f}, below {LEAST_SPREAD}, so the standard deviation is not "
            "determined. More specimens or a smaller step would help."
        ] = UndeterminedWarning
    for text, kind in doubts.items():
        warnings.warn(text, kind, stacklevel=2)
    deviation = estimate.deviation if estimate.valid else None
    return Staircase(estimate.mean, deviation, estimate.spread, step, breaks, tuple(doubts), stress, runout)


def _profile(stress: Floats, runout: Flags, mean: float) -> float:
    """The log-likelihood of the best deviation for this mean; it may be best at zero or at infinity."""
    from scipy.optimize import minimize_scalar

    margin = np.where(runout, mean - stress, stress - mean)
    margin /= np.abs(margin).max()
    best = minimize_scalar(
        lambda t: -log_ndtr(margin * t / (1 - t)).sum(), bounds=(0, 1), options={"xatol": 1e-10}
    )
    return -float(best.fun)


def likelihood(stress: ArrayLike, runout: ArrayLike, *, confidence: float = 0.95) -> Strength:
    """The mean strength with its likelihood-ratio interval, from outcomes at any stresses in any order.

    Student's t on n − 2 degrees of freedom sets the interval's width, since χ² makes it too narrow for
    a short staircase. It is still approximate: on staircases of 15 and 30 specimens, the 95 % interval holds
    the mean 91 to 97 % of the time (tests/benchmarks/bench_staircase.py).

    Parameters
    ----------
    stress : array
        The stress of each specimen.
    runout : array of bool
        True for a specimen that did not fail.
    confidence : float
        Of the interval for the mean.

    Returns
    -------
    Strength

    Raises
    ------
    FitError
        If there is only one outcome or one stress, or failures are not more frequent at higher stress.

    Examples
    --------
    >>> from fatiguelib.methods import staircase
    >>> stress = [280] * 10 + [300] * 10 + [320] * 10
    >>> runout = [True] * 9 + [False] + [True, False] * 5 + [True] + [False] * 9
    >>> found = staircase.likelihood(stress, runout)
    >>> round(found.mean), round(found.deviation, 1)
    (300, 15.6)
    """
    stress, runout = _outcomes(stress, runout)
    confidence = float(probability(confidence, "confidence"))
    _require_both(runout)
    if stress.size < 3 or np.ptp(stress) == 0:
        raise FitError("A fatigue strength needs three or more specimens, at two or more stresses.")
    # A failure's strength lies below its stress, and a runout's above.
    fit = solve(
        np.ones((stress.size, 1)), np.where(runout, stress, -np.inf), np.where(runout, np.inf, stress)
    )
    highest_runout, lowest_failure = stress[runout].max(), stress[~runout].min()
    notices = []
    if fit.status == Status.NO_SCATTER or highest_runout <= lowest_failure:
        mean, deviation = float(highest_runout + lowest_failure) / 2, None
        tied = np.bincount(runout[stress == mean], minlength=2)
        peak = float(xlogy(tied, tied / max(tied.sum(), 1)).sum())
        notices.append(
            "No specimen ran out above the stress of a failure, so the standard deviation is not determined, "
            "and the mean is put where the outcome changes. More specimens or a smaller step would help."
        )
    elif fit.ok:
        mean, deviation, peak = float(fit.coefficients[0]), float(fit.sigma), float(fit.loglik)
    else:
        raise FitError(
            "Failures do not become more frequent as the stress rises, so there is no strength to estimate. "
            "Check that runout is True for specimens that did not fail, or test a wider range of stresses."
        )
    deviate, scale = float(stdtrit(stress.size - 2, (1 + confidence) / 2)), float(stress.std())
    low, high = (
        profile_limit(lambda trial: _profile(stress, runout, trial), peak, mean, scale, side * deviate)
        for side in (-1, 1)
    )
    if not np.isfinite([low, high]).all():
        notices.append(
            "These outcomes are too few to bound the mean strength on both sides. Test more specimens."
        )
    for text in notices:
        warnings.warn(text, UndeterminedWarning, stacklevel=2)
    return Strength(mean, deviation, (low, high), confidence, tuple(notices))


def find(stress: ArrayLike, runout: ArrayLike) -> NDArray[np.intp]:
    """The positions of the longest run of consecutive rows that is a staircase; empty if there is none.

    A run counts if it follows the up-and-down rule with one step, and its outcome changes three times.

    Parameters
    ----------
    stress : array
        The stress of each specimen, in the order of testing.
    runout : array of bool
        True for a specimen that did not fail.

    Returns
    -------
    array of int
        The positions of the rows, counted from 0.

    Raises
    ------
    DataError
        If the lengths differ, or a stress is not a number.

    Examples
    --------
    >>> from fatiguelib.methods import staircase
    >>> staircase.find([500, 300, 310, 300, 310, 300], [0, 1, 0, 1, 0, 0]).tolist()
    [1, 2, 3, 4, 5]
    """
    stress, runout = _outcomes(stress, runout)
    moves = np.diff(stress) * np.where(runout[:-1], 1, -1)  # positive where the direction is right
    best = np.arange(0)
    for first in np.flatnonzero(moves > 0):
        keeps = np.abs(moves[first:] / moves[first] - 1) <= LEVEL_SLACK
        rows = first + np.arange(np.argmin(np.append(keeps, False)) + 1)
        if rows.size > best.size and np.count_nonzero(np.diff(runout[rows])) >= LEAST_REVERSALS:
            best = rows
    return best


def simulate(
    mean: float,
    deviation: float,
    *,
    start: ArrayLike,
    step: float,
    n: int,
    size: int | None = None,
    rng: np.random.Generator | int | None = None,
) -> tuple[Floats, Flags]:
    """Simulate staircases on specimens whose strength is normal.

    Parameters
    ----------
    mean, deviation : float
        The true mean and standard deviation of strength.
    start : float or array
        The first stress: one number, or one for each staircase.
    step : float
        The distance between levels.
    n : int
        The number of specimens in a staircase.
    size : int, optional
        The number of staircases. By default there is one.
    rng : int or numpy.random.Generator, optional
        The source of random numbers.

    Returns
    -------
    stress, runout : array
        Of shape (n,), or (size, n).

    Raises
    ------
    DataError
        If a count, `step` or `deviation` is not positive, or `start` has the wrong shape.

    Examples
    --------
    >>> from fatiguelib.methods import staircase
    >>> stress, runout = staircase.simulate(310, 12, start=310, step=10, n=15, size=1000, rng=0)
    >>> round(staircase.dixon_mood(stress, runout, step=10).mean.mean())
    310
    """
    for name, count in (("n", n), ("size", 1 if size is None else size)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise DataError(f"{name} must be a whole number above zero, but it is {count!r}.")
    shape = (n,) if size is None else (size, n)
    start, step = finite(start, "start"), float(positive(step, "step"))
    if start.shape not in ((), shape[:-1]):
        raise DataError(f"start must be one number or one for each staircase, but has shape {start.shape}.")
    strength = random_generator(rng).normal(finite(mean, "mean"), positive(deviation, "deviation"), shape)
    stress, level = np.empty(shape), np.zeros(shape[:-1])
    for specimen in range(n):
        stress[..., specimen] = start + step * level
        level = level + np.where(stress[..., specimen] < strength[..., specimen], 1, -1)
    return stress, stress < strength
