"""Kawamoto and Nakagawa's S-N curve, σ − σw = A·Nᵐ, and its fit. Import these names from `kawamoto`."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.results import Result
from fatiguelib.stats.arrays import (
    Floats,
    finite,
    flags,
    positive,
    random_generator,
    same_length,
    scalar_or_array,
)
from fatiguelib.stats.regression import correlation, least_squares, powers

Point = tuple[float, float]


@dataclass(frozen=True, repr=False)
class Curve(Result):
    """The curve σ − limit = A·Nᵐ (Eq. 1). Arrays of constants stand for a family of curves.

    Attributes
    ----------
    limit, A, m : float or ndarray
        The endurance limit σw, the coefficient and the (negative) exponent.
    r : float or None
        The correlation coefficient of the fit, if the curve was fitted.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> curve = kawamoto.Curve(limit=20, A=1000, m=-0.5)
    >>> print(curve.strength(1e4), curve.life(20))
    30.0 inf
    """

    limit: Any
    A: Any
    m: Any
    r: float | None = None

    def summary(self) -> dict[str, Any]:
        return {name: value for name, value in super().summary().items() if value is not None}

    def strength(self, cycles: ArrayLike) -> Floats:
        """The stress at which the life is `cycles`."""
        return scalar_or_array(self.limit + self.A * positive(cycles, "cycles") ** self.m)

    def life(self, stress: ArrayLike) -> Floats:
        """The life at `stress`. It is infinite at and below the limit."""
        with np.errstate(divide="ignore", over="ignore"):
            return scalar_or_array(
                (np.maximum(positive(stress, "stress") - self.limit, 0) / self.A) ** (1 / self.m)
            )


def failures(tests: pd.DataFrame) -> tuple[Floats, Floats]:
    """The stresses and lives of a series in which every specimen failed.

    Parameters
    ----------
    tests : DataFrame
        Columns `stress` and `cycles`, and optionally `runout` and `count`.

    Returns
    -------
    stress, cycles : ndarray
        One value for each specimen.

    Raises
    ------
    DataError
        If a column is missing, or there is a runout or a grouped life: the method can use neither.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> kawamoto.failures(tests)[0].size
    17
    """
    if missing := {"stress", "cycles"} - set(tests):
        raise DataError(f"The table needs a column {' and '.join(sorted(missing))}.")
    if runouts := flags(tests.get("runout"), len(tests)).sum():
        raise DataError(
            f"Kawamoto and Nakagawa's method cannot use runouts, and this series has {runouts}. "
            "Use `fatiguelib analyse` or fit_sn(tests, model='stromeyer'), which can."
        )
    if "last_intact" in tests and tests["last_intact"].notna().any():
        raise DataError(
            "Kawamoto and Nakagawa's method needs exact lives, and these are known only between two "
            "inspections. Use `fatiguelib analyse` or fit_sn, which allow for that."
        )
    counts = positive(tests.get("count", 1), "count")
    if np.any(counts % 1):
        raise DataError("Every count must be a whole number.")
    stress, cycles = (
        np.repeat(positive(tests[name], name), counts.astype(int)) for name in ("stress", "cycles")
    )
    return stress, cycles


def limit_correlation(stress: ArrayLike, cycles: ArrayLike, limits: ArrayLike) -> Floats:
    """The correlation between log N and log(σ − σw) for trial values of σw (Eq. 5).

    Parameters
    ----------
    stress, cycles : array_like
        The stress and the life of each failure.
    limits : array_like
        The trial values.

    Returns
    -------
    float or ndarray
        r, in the shape of `limits`.

    Raises
    ------
    DataError
        If a limit is negative, or not below every stress.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> kawamoto.limit_correlation(tests.stress, tests.cycles, [0, 22]).round(3)
    array([-0.954, -0.958])
    """
    stress, limits = positive(stress, "stress"), finite(limits, "limit")
    if np.any(limits < 0) or np.any(limits >= stress.min()):
        raise DataError(
            f"The limit must be at least 0 and below the lowest failing stress, {stress.min():g}."
        )
    return correlation(np.log10(positive(cycles, "cycles")), np.log10(stress - limits[..., None]))


def _best_limit(stress: Floats, cycles: Floats) -> float:
    if np.unique(stress).size < 3:
        raise FitError("With fewer than three stress levels every limit fits equally well. Give limit=.")
    trials = np.linspace(0, stress.min() * (1 - 1e-6), 201)  # r may have several peaks, so scan first
    best = int(np.argmin(limit_correlation(stress, cycles, trials)))
    limit = minimize_scalar(
        lambda trial: limit_correlation(stress, cycles, trial),
        bounds=(trials[max(best - 1, 0)], trials[min(best + 1, 200)]),
        options={"xatol": 1e-9 * trials[-1]},
    ).x
    for end in trials[[0, -1]]:
        if abs(limit - end) < 1e-6 * trials[-1]:
            message = f"|r| has no peak: it rises all the way to a limit of {end:.4g}, the end of the search."
            warnings.warn(message, UndeterminedWarning, stacklevel=3)
            return float(end)
    return float(limit)


def fit_curve(stress: ArrayLike, cycles: ArrayLike, *, limit: float | None = None) -> Curve:
    """Fit the curve by least squares of log(σ − σw) on log N (Eq. 6).

    Parameters
    ----------
    stress, cycles : array_like
        The stress and the life of each failure.
    limit : float, optional
        σw. By default, the value between 0 and the lowest stress that makes |r| greatest.

    Returns
    -------
    Curve

    Raises
    ------
    FitError
        If there are too few failures or stress levels, or life does not fall as stress rises.

    Warns
    -----
    UndeterminedWarning
        If |r| is greatest at an end of the search.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> round(kawamoto.fit_curve(tests.stress, tests.cycles).limit, 2)
    21.85
    """
    stress, cycles = positive(stress, "stress"), positive(cycles, "cycles")
    same_length(stress=stress, cycles=cycles)
    if stress.size < 3:
        raise FitError(f"The curve needs at least three failures, and there are {stress.size}.")
    limit = _best_limit(stress, cycles) if limit is None else limit
    r = float(limit_correlation(stress, cycles, limit))
    if r >= 0:
        raise FitError("Life does not fall as stress rises in these data. Check the columns.")
    a, m = least_squares(powers(np.log10(cycles)), np.log10(stress - limit)).coefficients
    return Curve(float(limit), float(10**a), float(m), r)


def resampled_limits(stress: ArrayLike, cycles: ArrayLike, *, resamples: int = 2000, rng: Any = 0) -> Floats:
    """The σw of greatest |r| in resamples of the specimens, drawn with replacement.

    Every resample is searched on the same 300 values, from 0 to just below the lowest stress of the whole
    series. A specimen failed at that stress, whether or not the resample contains it.

    Parameters
    ----------
    stress, cycles : array_like
        The stress and the life of each failure.
    resamples : int
        How many resamples to draw.
    rng : int or Generator
        The source of randomness.

    Returns
    -------
    ndarray
        One limit for each resample. Resamples with fewer than three stress levels are left out.

    Raises
    ------
    DataError
        If `resamples` is less than 1.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> print(kawamoto.resampled_limits(tests.stress, tests.cycles).max() < 28)
    True
    """
    stress, cycles = positive(stress, "stress"), positive(cycles, "cycles")
    same_length(stress=stress, cycles=cycles)
    if resamples < 1:
        raise DataError(f"resamples must be at least 1, not {resamples}.")
    trials = stress.min() * np.arange(300) / 300
    x, y = np.log10(cycles), np.log10(stress[:, None] - trials)
    limits = []
    for pick in random_generator(rng).integers(stress.size, size=(resamples, stress.size)):
        if len(set(stress[pick])) >= 3:
            # r without its factor that is the same for every trial
            scaled_r = (x[pick] - x[pick].mean()) @ y[pick] / y[pick].std(axis=0)
            limits.append(trials[np.argmin(scaled_r)])
    return np.array(limits)


def curve_through(first: Point, second: Point, *, m: float) -> Curve:
    """The curve through two points: an edge of the scatter band (Eqs. 10 and 12).

    Parameters
    ----------
    first, second : (stress, cycles)
        The two points.
    m : float
        The exponent.

    Returns
    -------
    Curve

    Raises
    ------
    DataError
        If the higher stress does not have the shorter life.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> round(kawamoto.curve_through((35, 7e4), (30, 7.4e5), m=-0.181).limit, 2)
    20.61
    """
    (stress_1, cycles_1), (stress_2, cycles_2) = positive([first, second], "a point of the band")
    if (stress_1 - stress_2) * (cycles_1 - cycles_2) >= 0:
        raise DataError(
            f"Of two points on an S-N curve, the higher stress has the shorter life: {first}, {second}."
        )
    A = (stress_1 - stress_2) / (cycles_1**m - cycles_2**m)
    return Curve(float(stress_1 - A * cycles_1**m), float(A), m)
