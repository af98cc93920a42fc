"""ASTM E739-80: a straight S-N or strain-life line by least squares, for tests in which all specimens failed.

The symbols are the standard's: Y = log₁₀ N, X = log₁₀ S (or S itself), Y = A + B·X, k specimens, l levels.
"""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtrc, fdtri, stdtrit

from fatiguelib.errors import DataError, ExtrapolationWarning, FitError
from fatiguelib.methods._e739_plan import GUIDANCE, Plan, check_plan
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, flags, positive, probability, same_length, scalar_or_array
from fatiguelib.stats.levels import group_levels
from fatiguelib.stats.regression import LeastSquares, least_squares, powers
from fatiguelib.stats.variance import bartlett

__all__ = ["GUIDANCE", "EqualScatter", "Line", "Linearity", "Plan", "check_plan", "fit"]

NO_SCATTER = 1e-10  # in log₁₀ N: rounding error, far below one cycle in any test


@dataclass(frozen=True, repr=False)
class Linearity(Result):
    """The F test of Eq. 10, as `Line.linearity` returns it.

    Attributes
    ----------
    F, critical, p_value : float
        The statistic, its critical value, and the probability that a true line gives a larger one.
    rejected : bool
        True if the mean lives of the levels are too far from the line.
    levels : int
    dof : tuple of int
        The degrees of freedom of the numerator and of the denominator.
    lack_of_fit, pure_error : float
        The sums of squares in the numerator and in the denominator.
    """

    F: float
    critical: float
    p_value: float
    rejected: bool
    levels: int
    dof: tuple[int, int]
    lack_of_fit: float
    pure_error: float


@dataclass(frozen=True, repr=False)
class EqualScatter(Result):
    """Bartlett's test of constant scatter (Note 11), as `Line.equal_scatter` returns it.

    Attributes
    ----------
    p_value : float
    rejected : bool
        True if the scatter differs between the levels by more than chance explains.
    stress, deviations : ndarray
        The levels that were compared, and the standard deviation of log₁₀ N at each.
    """

    p_value: float
    rejected: bool
    stress: Floats
    deviations: Floats


@dataclass(frozen=True, repr=False)
class Line(Result):
    """The median line log₁₀ N = A + B·X, as `fit` returns it. The examples are in `fit`.

    Attributes
    ----------
    A, B, sigma : float
        The intercept, the slope, and the standard deviation of log₁₀ N about the line.
    k : int
        The number of specimens.
    log_stress : bool
        True if X is log₁₀ S, False if it is S.
    stress, cycles : ndarray
        The specimens.
    """

    A: float
    B: float
    sigma: float
    k: int
    log_stress: bool
    stress: Floats = field(repr=False)
    cycles: Floats = field(repr=False)
    _fit: LeastSquares = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        intervals = {f"95 % interval for {name}": ends for name, ends in self.intervals().items()}
        line = f"log₁₀ N = A + B {'log₁₀ S' if self.log_stress else 'S'}"
        rows = {"line": line, "A": self.A, "B": self.B, "sigma": self.sigma, "k": self.k, **intervals}
        with contextlib.suppress(FitError):
            if (test := self.equal_scatter()).rejected:
                rows["notice"] = (
                    f"The scatter differs between the levels (Bartlett's test, p = {test.p_value:.1g}), so "
                    "sigma, the intervals and the band do not hold. Try fit_sn with scatter='varying'."
                )
        return rows

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard errors of "A" and "B"."""
        return dict(zip("AB", self._fit.standard_errors.tolist(), strict=True))

    def intervals(self, *, confidence: float = 0.95) -> dict[str, tuple[float, float]]:
        """Two-sided intervals (low, high) with this `confidence`, for "A" and "B" (Eqs. 7 and 8)."""
        t = float(stdtrit(self.k - 2, (1 + probability(confidence, "confidence")) / 2))
        return {
            name: (getattr(self, name) - t * error, getattr(self, name) + t * error)
            for name, error in self.standard_errors.items()
        }

    def _design(self, stress: ArrayLike) -> Floats:
        stress = positive(stress, "stress")
        low, high = self.stress.min(), self.stress.max()
        if np.any((stress < low * (1 - 1e-9)) | (stress > high * (1 + 1e-9))):
            message = f"E739 advises against using the line outside the tested range, {low:g} to {high:g}."
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)
        return powers(_abscissa(stress, self.log_stress))

    def life(self, stress: ArrayLike) -> Floats:
        """The median life in cycles at each `stress`. Outside the tests it gives an ExtrapolationWarning."""
        return scalar_or_array(10 ** (self._design(stress) @ self._fit.coefficients))

    def band(self, stress: ArrayLike, *, confidence: float = 0.95) -> tuple[Floats, Floats]:
        """The confidence band for the whole median line (Eq. 9). It is not a design curve.

        Parameters
        ----------
        stress : float or array
        confidence : float

        Returns
        -------
        lower, upper : float or ndarray
            Lives in cycles. They bound the median life, not the lives of single specimens.
        """
        design = self._design(stress)
        F = fdtri(2, self.k - 2, probability(confidence, "confidence"))
        Y, half = design @ self._fit.coefficients, self.sigma * np.sqrt(2 * F * self._fit.leverage(design))
        return scalar_or_array(10 ** (Y - half)), scalar_or_array(10 ** (Y + half))

    def power_law(self, *, reversals: bool = False) -> tuple[float, float]:
        """The same line as S = coefficient·N^exponent.

        Parameters
        ----------
        reversals : bool
            Write it with the number of reversals, 2N, in place of N.

        Returns
        -------
        coefficient, exponent : float

        Raises
        ------
        DataError, FitError
            If the line is not in log₁₀ S, or if life hardly changes with stress.
        """
        if not self.log_stress:
            raise DataError("Only a line in log₁₀ S is a power law: fit it with log_stress=True.")
        log_life_at_1 = self.A + (np.log10(2) if reversals else 0)
        if abs(log_life_at_1) >= 300 * abs(self.B):
            raise FitError("Life hardly changes with stress, so the line cannot be solved for stress.")
        return float(10 ** (-log_life_at_1 / self.B)), 1 / self.B

    def linearity(self, *, significance: float = 0.05, tolerance: float | None = None) -> Linearity:
        """Test whether the line is straight, against the scatter of replicates (Eq. 10).

        Parameters
        ----------
        significance : float
            The probability of rejecting a line that is true.
        tolerance : float, optional
            Stresses within this fraction of each other form one level. By default, clusters do.

        Returns
        -------
        Linearity

        Raises
        ------
        FitError
            If there are fewer than three levels, or no replicates with different lives.
        """
        levels = group_levels(self.stress, tolerance=tolerance)
        dof = len(levels) - 2, self.k - len(levels)
        if min(dof) < 1:
            raise FitError(
                f"The linearity test needs three levels or more, one of them repeated, but these {self.k} "
                f"specimens are at {len(levels)}. If the levels were misjudged, set their tolerance."
            )
        Y = np.log10(self.cycles)
        pure_error = float(np.sum((Y - levels.means(Y)[levels.index]) ** 2))
        if pure_error < NO_SCATTER**2:
            raise FitError("The replicates have identical lives, so there is no scatter to test the line by.")
        lack_of_fit = float(levels.counts @ levels.means(self._fit.residuals) ** 2)
        F = (lack_of_fit / dof[0]) / (pure_error / dof[1])
        critical = float(fdtri(*dof, 1 - probability(significance, "significance")))
        p_value = float(fdtrc(*dof, F))
        return Linearity(F, critical, p_value, critical < F, len(levels), dof, lack_of_fit, pure_error)

    def equal_scatter(self, *, significance: float = 0.05, tolerance: float | None = None) -> EqualScatter:
        """Test whether log life has the same scatter at every level (Note 11 and section 9.1).

        The test is Bartlett's, which also reacts to lives that are not lognormal. A level with one
        specimen, or with identical lives, has no scatter to compare and is left out.

        Parameters
        ----------
        significance, tolerance
            As in `linearity`.

        Returns
        -------
        EqualScatter

        Raises
        ------
        FitError
            If fewer than two levels can be compared.
        """
        levels, Y = group_levels(self.stress, tolerance=tolerance), np.log10(self.cycles)
        squares = levels.counts * levels.means((Y - levels.means(Y)[levels.index]) ** 2)
        usable = squares > NO_SCATTER**2
        if usable.sum() < 2:
            raise FitError("A comparison of scatter needs two levels or more with different lives at each.")
        dof, squares = levels.counts[usable] - 1, squares[usable]
        p_value = bartlett(dof, squares)[2]
        rejected = bool(p_value < probability(significance, "significance"))
        return EqualScatter(p_value, rejected, levels.values[usable], np.sqrt(squares / dof))


def _abscissa(stress: Floats, log_stress: bool) -> Floats:
    return np.log10(stress) if log_stress else stress


def fit(
    stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None = None, *, log_stress: bool = True
) -> Line:
    """Fit the median line by least squares (Eqs. 4 to 6).

    Parameters
    ----------
    stress, cycles : array
        The stress or strain, and the life, of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail. The standard allows none.
    log_stress : bool
        Take X as log₁₀ S. If False, X is S itself.

    Returns
    -------
    Line

    Raises
    ------
    DataError
        If there is a runout, or a value that is not a positive number.
    FitError
        If there are fewer than three specimens or two levels, or no scatter.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import e739
    >>> tests = fl.load_dataset("e739_example_1")
    >>> line = e739.fit(tests.stress, tests.cycles)
    >>> round(line.B, 3), [round(end, 3) for end in line.intervals()["B"]]
    (-1.451, [-1.605, -1.297])
    >>> round(line.life(0.01)), [round(life) for life in line.band(0.01)]
    (455, [321, 646])
    >>> line.linearity().rejected, line.equal_scatter().rejected
    (False, False)
    """
    stress, cycles = positive(stress, "stress").copy(), positive(cycles, "cycles").copy()
    same_length(stress=stress, cycles=cycles)
    if runouts := int(flags(runout, stress.size).sum()):
        raise DataError(
            f"E739 does not apply to tests with runouts, and these have {runouts} in {stress.size}. "
            "Use fit_sn, which takes them into account."
        )
    if stress.size < 3 or len(group_levels(stress)) < 2:
        raise FitError("A line and its scatter need at least three failures, at two levels or more.")
    line = least_squares(powers(_abscissa(stress, log_stress)), np.log10(cycles))
    if line.variance < NO_SCATTER**2:
        raise FitError("The lives lie exactly on a line, so there is no scatter to estimate. Check the data.")
    A, B = line.coefficients.tolist()
    return Line(A, B, line.variance**0.5, stress.size, log_stress, stress, cycles, line)
