"""Nishijima's (1981) P-S-N curves: a mean curve from probit analyses, and the pooled deviations from it.

The equation numbers are his. He assumes that strength is normal, with one coefficient of variation at
every life, and nothing about the shape of the curve.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.methods._series import checked, one_number, shares_outside, warn_outside
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, positive, probability, scalar_or_array
from fatiguelib.stats.distributions import LOG_ROOT_2PI, NORMAL
from fatiguelib.stats.likelihood import solve
from fatiguelib.stats.ranks import plotting_positions
from fatiguelib.stats.regression import least_squares, powers
from fatiguelib.stats.roots import nearest_root
from fatiguelib.stats.tolerance import whole_number

_MOST_LOST = 0.1  # of the unbroken specimens: leaving out more early runouts would lower the mean strength
_MOST_STEPS = 1000
_FEW_SPECIMENS = 30


def _weights(x: Floats) -> Floats:
    """Eq. 6 for one specimen, in logarithms so that it holds far into the tails."""
    return np.exp(-(x**2) - 2 * LOG_ROOT_2PI - log_ndtr(x) - log_ndtr(-x))


def _own_scatter(stress: Floats, failed: Flags, known: Flags) -> Floats:
    """S_m, s and e at each step, or NaN. The iteration of Eqs. 5-8 ends at the maximum likelihood."""
    limits = np.where(failed, -np.inf, stress), np.where(failed, stress, np.inf)
    probit = solve(np.ones((stress.size, 1)), *limits, count=known)
    mean, s = probit.theta[probit.ok].T
    w = known[probit.ok] * _weights((stress - mean[:, None]) / s[:, None])
    centre = w @ stress / w.sum(axis=1)
    spread = np.vecdot(w, (stress - centre[:, None]) ** 2)
    found = np.full((3, len(failed)), np.nan)
    found[:, probit.ok] = mean, s, s * np.sqrt(1 / w.sum(axis=1) + (mean - centre) ** 2 / spread)
    return found


def _borrowed_scatter(stress: Floats, failed: Flags, known: Flags, variation: float) -> Floats:
    """The same where s is `variation` times S_m, so that only S_m is left to find."""
    side = np.where(failed, -1.0, 1.0)

    def score(log_mean: Floats, rows: np.ndarray) -> Floats:
        ratio = stress / np.exp(log_mean[:, None])
        slope = NORMAL.log_sf(side[rows] * (ratio - 1) / variation)[1]
        sums = [np.vecdot(known[rows] * which, -slope * ratio) for which in (~failed[rows], failed[rows])]
        # In a wide gap both sums are almost zero, and only their ratio shows where they are equal.
        return np.log(sums[0] + 1e-300) - np.log(sums[1] + 1e-300)

    start = np.log(np.min(np.where(failed, stress, np.inf), axis=1))
    mean = np.exp(nearest_root(score, start, step=variation, reach=20))
    ratio = stress / mean[:, None]
    information = np.vecdot(known * _weights((ratio - 1) / variation), ratio**2)
    return np.array([mean, variation * mean, variation * mean / np.sqrt(information + 1e-30)])


def probit_steps(
    stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None = None, *, step: float = 0.1
) -> pd.DataFrame:
    """The mean strength, its `deviation` s and its standard `error` e at every `step` in log N (Eqs. 2-9).

    Where failures and survivors do not overlap in stress, a probit finds no s. Such a step is marked
    `borrowed`, and takes the median coefficient of variation of the others. Runouts stopped before a step
    are `left_out` of it. A step is dropped if they are more than a tenth of the unbroken specimens, or if
    its mean lies more than s outside the tested stresses.

    Parameters
    ----------
    stress, cycles : array
        The stress and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail.
    step : float
        The distance in log₁₀ N between the probit analyses.

    Returns
    -------
    DataFrame
        A row for each step: `cycles`, `failed`, `left_out`, `mean`, `deviation`, `error` and `borrowed`.

    Raises
    ------
    FitError
        If failures and unbroken specimens overlap in stress at no step.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import nishijima
    >>> tests = fl.load_dataset("probit_steel_simulated")
    >>> steps = nishijima.probit_steps(tests.stress, tests.cycles, tests.runout)
    >>> len(steps), round(steps["mean"].iloc[-1])
    (21, 420)
    """
    stress, cycles, runout = checked(stress, cycles, runout)
    step = one_number(step, "step")
    place = np.round(np.log10(cycles) / step, 9)
    if np.ptp(place) > _MOST_STEPS:
        raise DataError(f"step={step:g} gives more than {_MOST_STEPS} steps. Nishijima's is 0.1.")
    steps = np.arange(np.ceil(place[~runout].min()), np.floor(place.max()) + 1)
    failed, lost = ~runout & (place <= steps[:, None]), runout & (place < steps[:, None])
    unbroken = np.sum(~failed, axis=1)
    usable = (unbroken > 0) & (lost.sum(axis=1) <= _MOST_LOST * unbroken)
    steps, failed, known = steps[usable], failed[usable], ~lost[usable]
    found = _own_scatter(stress, failed, known) if steps.size else np.zeros((3, 0))

    def within_tests(mean: Floats, s: Floats) -> Flags:
        return (mean > np.maximum(stress.min() - s, s)) & (mean < stress.max() + s)

    own = within_tests(found[0], found[1])
    if not own.any():
        raise FitError(
            "A probit needs a life at which some specimen has failed at a lower stress than another has "
            "survived, while failures still grow with the stress, and there is none. Test more specimens "
            "at closer stress levels, or use fit_sn."
        )
    if not own.all():
        variation = float(np.median(found[1, own] / found[0, own]))
        found[:, ~own] = _borrowed_scatter(stress, failed[~own], known[~own], variation)
    table = pd.DataFrame({"cycles": 10 ** (step * steps), "failed": failed.sum(axis=1)})
    table = table.assign(left_out=np.sum(~known, axis=1), mean=found[0], deviation=found[1], error=found[2])
    return table.assign(borrowed=~own)[within_tests(found[0], found[1])].reset_index(drop=True)


@dataclass(frozen=True)
class _MeanCurve:
    """A polynomial in log N from the first step to the last, and beyond them its tangent, never rising."""

    polynomial: np.polynomial.Polynomial

    def __call__(self, cycles: Floats) -> Floats:
        log_n = np.log10(cycles)
        inside = np.clip(log_n, *self.polynomial.domain)
        return self.polynomial(inside) + np.minimum(self.polynomial.deriv()(inside), 0) * (log_n - inside)

    @classmethod
    def through(cls, steps: pd.DataFrame, degree: int) -> "_MeanCurve":
        if len(steps) < degree + 2:
            raise FitError(
                f"A polynomial of degree {degree} needs {degree + 2} steps with a mean strength, but there "
                f"are {len(steps)}. Lower the degree, or test over a wider range of lives."
            )
        log_n = np.log10(steps["cycles"].to_numpy())
        design = powers(2 * (log_n - log_n[0]) / np.ptp(log_n) - 1, degree)
        line = least_squares(design, steps["mean"], weights=steps["error"] ** -2.0)
        return cls(np.polynomial.Polynomial(line.coefficients, domain=log_n[[0, -1]]))


@dataclass(frozen=True, repr=False)
class ProbitCurves(Result):
    """P-S-N curves by Nishijima's method.

    Attributes
    ----------
    variation : float
        The coefficient of variation of strength, which is the standard deviation of Eq. 1's r: 0.02 is 2 %.
    offset : float
        The mean of r.
    notices : tuple of str
        The text of each warning that was given.
    steps : DataFrame
        The result of `probit_steps`.
    deviations : array
        The r of each specimen; for a runout, a lower limit.
    runout, stress : array
        The specimens.
    tested_cycles : tuple of float
        The shortest and the longest life.
    """

    variation: float
    offset: float
    notices: tuple[str, ...]
    steps: pd.DataFrame = field(repr=False)
    deviations: Floats = field(repr=False)
    runout: Flags = field(repr=False)
    stress: Floats = field(repr=False)
    tested_cycles: tuple[float, float] = field(repr=False)
    _curve: _MeanCurve = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        rows = {
            "specimens, runouts": f"{self.runout.size}, {self.runout.sum()}",
            "steps, with borrowed scatter": f"{len(self.steps)}, {self.steps['borrowed'].sum()}",
            "degree of the mean curve": self._curve.polynomial.degree(),
            "coefficient of variation (%)": round(100 * self.variation, 2),
            "mean deviation (%)": round(100 * self.offset, 2),
        }
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}

    def mean_strength(self, cycles: ArrayLike) -> Any:
        """S_m(N), the curve from which the deviations are measured."""
        cycles = positive(cycles, "cycles")
        warn_outside(cycles, self.tested_cycles, "lives")
        return scalar_or_array(self._curve(cycles))

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The stress at which the share `p` has failed by `cycles`: an estimate, not a design bound."""
        cycles, factor = positive(cycles, "cycles"), 1 + self.offset + self.variation * ndtri(probability(p))
        warn_outside(cycles, self.tested_cycles, "lives")
        mean = self._curve(cycles)
        if np.any(factor <= 0) or np.any(mean <= 0):
            raise FitError("So far out, the curves fall below zero stress. Keep nearer to what was tested.")
        return scalar_or_array(mean * factor)

    def ranked(self) -> tuple[Floats, Floats]:
        """The failures' deviations in rising order, and their median ranks among all (Eqs. 10 and 11)."""
        return plotting_positions(self.deviations, self.runout, rule="median")

    def shares_outside(self) -> pd.DataFrame:
        """The percentages of specimens beyond the 10 and 90 % curves, in all and by thirds of the stresses.

        `chance` is two standard errors of a count. A share that the runouts hide is blank.
        """
        return shares_outside((self.deviations - self.offset) / self.variation, self.runout, self.stress)


def fit(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    degree: int = 4,
    step: float = 0.1,
) -> ProbitCurves:
    """P-S-N curves from about a hundred specimens.

    The normal distribution of the deviations is fitted by maximum likelihood, with the runouts.

    Parameters
    ----------
    stress, cycles : array
        The stress and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail.
    degree : int
        Of the polynomial in log N for the mean curve. The paper does not give its own.
    step : float
        The distance in log₁₀ N between the probit analyses.

    Returns
    -------
    ProbitCurves

    Raises
    ------
    FitError
        If too few steps give a mean strength, or the mean curve falls below zero stress.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import nishijima
    >>> tests = fl.load_dataset("probit_steel_simulated")
    >>> curves = nishijima.fit(tests.stress, tests.cycles, tests.runout)
    >>> round(curves.strength(1e6, p=0.01)), round(curves.variation, 3)
    (431, 0.02)
    """
    stress, cycles, runout = checked(stress, cycles, runout)
    degree = whole_number(degree, "degree", 1)
    steps = probit_steps(stress, cycles, runout, step=step)
    curve = _MeanCurve.through(steps, degree)
    lives = np.geomspace(cycles.min(), cycles.max(), 200)
    if np.any(curve(lives) <= 0):
        raise FitError("The mean curve falls below zero stress within the tested lives. Lower the degree.")
    deviations = stress / curve(cycles) - 1
    normal = solve(np.ones((stress.size, 1)), deviations, np.where(runout, np.inf, deviations))
    if not normal.ok:
        raise FitError("The specimens do not scatter about the mean curve. Test more, or lower the degree.")
    variation = float(normal.sigma)
    rise = np.max(curve(lives) / np.minimum.accumulate(curve(lives))) - 1
    beyond = np.sum(~runout & (np.abs(np.log10(cycles / cycles.clip(*steps["cycles"].iloc[[0, -1]]))) > 0.5))
    doubts = {
        f"The mean curve rises again by {100 * rise:.1f} %, which is impossible. Try another degree.": (
            rise > variation / 2
        ),
        f"{beyond} failures lie more than half a decade beyond the steps, where the curve is extrapolated.": (
            beyond > 0
        ),
        f"{stress.size} specimens are too few for this method to give a reliable curve. Use fit_sn.": (
            stress.size < _FEW_SPECIMENS
        ),
    }
    notices = tuple(text for text, found in doubts.items() if found)
    for text in notices:
        warnings.warn(text, UndeterminedWarning, stacklevel=2)
    tested = float(cycles.min()), float(cycles.max())
    offset = float(normal.theta[0])
    return ProbitCurves(variation, offset, notices, steps, deviations, runout, stress, tested, curve)


def net_variation(fatigue: ArrayLike, hardness: ArrayLike) -> Any:
    """Eq. 13: the coefficient of variation of fatigue strength, less the part due to hardness.

    Parameters
    ----------
    fatigue, hardness : float or array
        The coefficients of variation of fatigue strength and of hardness, both as shares or in per cent.

    Returns
    -------
    float or array

    Raises
    ------
    FitError
        If hardness varies more than fatigue strength.

    Examples
    --------
    >>> from fatiguelib.methods import nishijima
    >>> round(nishijima.net_variation(2.1, 1.4), 2)
    1.57
    """
    fatigue, hardness = positive(fatigue, "fatigue"), positive(hardness, "hardness")
    if fatigue.shape != hardness.shape and fatigue.ndim and hardness.ndim:
        raise DataError(f"fatigue has shape {fatigue.shape}, but hardness has shape {hardness.shape}.")
    if np.any(hardness > fatigue):
        raise FitError("Hardness varies more than fatigue strength, so Eq. 13 leaves no net variation.")
    return scalar_or_array(np.sqrt(fatigue**2 - hardness**2))
