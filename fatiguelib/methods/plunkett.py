"""Plunkett's P-S-N lines from tests at scattered stresses, some of them interrupted."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from fatiguelib.errors import DataError, ExtrapolationWarning, FitError, UndeterminedWarning
from fatiguelib.methods._series import checked
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, flags, positive, probability, scalar_or_array
from fatiguelib.stats.ranks import adjusted_ranks, kaplan_meier
from fatiguelib.stats.regression import least_squares, powers
from fatiguelib.stats.tolerance import whole_number

STRAIGHT_PART = (0.1, 0.8)  # the probabilities between which Plunkett trusts a line on probability paper
LEAST_POINTS = 3


def plotting_positions(cycles: ArrayLike, runout: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """The probability at which Plunkett's weights plot each failure.

    Parameters
    ----------
    cycles : array_like
        The life of each test, at one stress.
    runout : array_like of bool, optional
        True where the test was interrupted.

    Returns
    -------
    failures, probabilities : ndarray
        The lives of the failures in rising order, and the probability of each.

    Raises
    ------
    DataError
        If the lives or the flags are not valid.

    Examples
    --------
    >>> from fatiguelib.methods import plunkett
    >>> plunkett.plotting_positions([10, 20, 30], [False, True, False])[1]
    array([0.25 , 0.625])
    """
    failures, total = order_numbers(cycles, runout, method=2)
    weight = np.diff(total, prepend=0)
    return failures, (total - weight + (weight + 1) / 2) / (np.size(cycles) + 1)


def order_numbers(
    cycles: ArrayLike, runout: ArrayLike | None = None, *, method: int = 3
) -> tuple[Floats, Floats]:
    """The order number of each failure, by a method of Weibull's discussion.

    Parameters
    ----------
    cycles : array_like
        The life of each test, at one stress.
    runout : array_like of bool, optional
        True where the test was interrupted.
    method : {1, 2, 3}
        1 moves each interrupted test to the middle of those that outlast it; 2 sums Plunkett's weights;
        3 is Johnson's adjusted rank.

    Returns
    -------
    failures, numbers : ndarray
        The lives of the failures in rising order, and the order number of each.

    Raises
    ------
    DataError
        If the method is unknown.

    Examples
    --------
    >>> from fatiguelib.methods import plunkett
    >>> plunkett.order_numbers([10, 20, 30], [False, True, False])[1]
    array([1. , 2.5])
    """
    if method not in (1, 2, 3):
        raise DataError(f"method must be 1, 2 or 3, but it is {method!r}.")
    if method == 3:
        return adjusted_ranks(cycles, runout)
    failures, failed = kaplan_meier(cycles, runout)
    if method == 2:
        return failures, np.size(cycles) * failed  # a weight is n times a step of Kaplan and Meier's curve
    stopped = flags(runout, np.size(cycles))
    stopped = stopped[np.lexsort((stopped, np.asarray(cycles, dtype=float)))]
    place = np.arange(stopped.size, dtype=float)
    for index in np.flatnonzero(stopped[:-1])[::-1]:
        place[index] = np.median(place[index + 1 :])
    ranked, own = np.sort(place), place[~stopped]
    return failures, (np.searchsorted(ranked, own, "left") + np.searchsorted(ranked, own, "right") + 1) / 2


@dataclass(frozen=True, repr=False)
class ProbabilityLines(Result):
    """Straight P-S-N lines: ln N = median(ln S) + z·scatter(ln S), with z the normal quantile of P.

    Attributes
    ----------
    median, scatter : ndarray
        The intercept and the slope on ln S of the median, and of the standard deviation, of ln N.
    exponents : tuple of float
        k in N ∝ S⁻ᵏ: the first guess, then the result of each pass.
    notices : tuple of str
        Doubts about the result.
    stress_range : (float, float)
        The stresses that the bands in use cover.
    band_stress, band_median, band_scatter : ndarray
        The middle stress, the median life and the standard deviation of ln N of each band in use.

    Examples
    --------
    >>> import numpy as np
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import plunkett
    >>> tests = fl.load_dataset("drill_pipe_simulated")
    >>> edges = np.geomspace(23_000, 43_000, 5)
    >>> lines = plunkett.analyse(tests.stress, tests.cycles, tests.runout, edges=edges)
    >>> print(round(lines.strength(lines.life(30_000, p=0.1), p=0.1)))
    30000
    """

    median: Floats
    scatter: Floats
    exponents: tuple[float, ...]
    notices: tuple[str, ...]
    stress_range: tuple[float, float] = field(repr=False)
    band_stress: Floats = field(repr=False)
    band_median: Floats = field(repr=False)
    band_scatter: Floats = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        rows = {
            "bands used": self.band_stress.size,
            "exponent k, pass by pass": self.exponents,
            "median ln N (intercept, slope on ln S)": self.median,
            "its deviation (intercept, slope on ln S)": self.scatter,
        }
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}

    def life(self, stress: ArrayLike, *, p: ArrayLike = 0.5) -> Any:
        """The life by which the share `p` has failed."""
        stress, (intercept, slope) = positive(stress, "stress"), self._line(p)
        self._warn_if_unsupported(stress)
        return scalar_or_array(np.exp(intercept + slope * np.log(stress)))

    def strength(self, cycles: ArrayLike, *, p: ArrayLike = 0.5) -> Any:
        """The stress at which the share `p` has failed by `cycles`."""
        intercept, slope = self._line(p)
        if np.any(slope >= 0):
            raise FitError("Life does not fall with stress on this line. Ask for a p nearer to 0.5.")
        stress = np.exp((np.log(positive(cycles, "cycles")) - intercept) / slope)
        self._warn_if_unsupported(stress)
        return scalar_or_array(stress)

    def _line(self, p: ArrayLike) -> tuple[Floats, Floats]:
        z = ndtri(probability(p))
        return self.median[0] + z * self.scatter[0], self.median[1] + z * self.scatter[1]

    def _warn_if_unsupported(self, stress: Floats) -> None:
        low, high = self.stress_range
        if np.any((stress < low * (1 - 1e-9)) | (stress > high * (1 + 1e-9))):
            text = f"The bands that were used cover stresses from {low:g} to {high:g} only."
            warnings.warn(text, ExtrapolationWarning, stacklevel=3)
        if np.any(self.scatter[0] + self.scatter[1] * np.log(stress) <= 0):
            text = "The lines have crossed at this stress, so only the median has a meaning."
            warnings.warn(text, UndeterminedWarning, stacklevel=3)


def _band_line(ln_life: Floats, runout: ArrayLike) -> Floats | None:
    """The median and deviation of ln N from the straight part of a band's probability plot, if it has one."""
    failures, p = plotting_positions(ln_life, runout)
    straight = (p >= STRAIGHT_PART[0] - 1e-12) & (p <= STRAIGHT_PART[1] + 1e-12)
    if straight.sum() < LEAST_POINTS:
        return None
    return least_squares(powers(ndtri(p[straight])), failures[straight]).coefficients


def analyse(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    edges: ArrayLike,
    exponent: float | None = None,
    passes: int = 2,
) -> ProbabilityLines:
    """Sort the tests into bands of stress, and fit lines through the bands' percentiles.

    Lives are projected to the middle of their band along N ∝ S⁻ᵏ. Each pass takes k from the median line
    of the pass before it.

    Parameters
    ----------
    stress, cycles : array_like
        The stress and the life of each test. Failures and runouts must use the same definition of stress.
    runout : array_like of bool, optional
        True where the test was interrupted.
    edges : array_like
        The stresses that bound the bands, in rising order.
    exponent : float, optional
        The first guess of k. By default it comes from the bands' plain medians.
    passes : int
        How many times to project and fit.

    Returns
    -------
    ProbabilityLines

    Raises
    ------
    DataError
        If the edges do not make two bands, or a test lies outside them.
    FitError
        If fewer than two bands have three failures between 10 and 80 %.

    Warns
    -----
    UndeterminedWarning
        If a band is set aside, or life does not fall with stress.

    Examples
    --------
    >>> import numpy as np
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import plunkett
    >>> tests = fl.load_dataset("drill_pipe_simulated")
    >>> edges = np.geomspace(23_000, 43_000, 5)
    >>> lines = plunkett.analyse(tests.stress, tests.cycles, tests.runout, edges=edges)
    >>> round(lines.exponents[-1])
    4
    """
    stress, cycles, runout = checked(stress, cycles, runout)
    edges, passes = positive(edges, "edges"), whole_number(passes, "passes", 1)
    if edges.ndim != 1 or edges.size < 3 or np.any(np.diff(edges) <= 0):
        raise DataError("edges must be three or more stresses in rising order, to make at least two bands.")
    if outside := np.count_nonzero((stress < edges[0]) | (stress > edges[-1])):
        raise DataError(f"{outside} tests lie outside the bands ({edges[0]:g} to {edges[-1]:g}). Widen them.")
    ln_stress, ln_life, middle = np.log(stress), np.log(cycles), np.log(edges[:-1] * edges[1:]) / 2
    band = np.digitize(stress, edges[1:-1])
    members = {int(number): band == number for number in np.unique(band)}
    if len(members) < 2:
        raise FitError("Fewer than two bands hold tests, so there is no slope. Move the edges.")
    if exponent is None:
        rough = [np.median(ln_life[rows]) for rows in members.values()]
        exponent = -least_squares(powers(middle[list(members)]), rough).coefficients[1]
    exponents = [float(finite(exponent, "exponent"))]
    for _ in range(passes):
        projected = ln_life + exponents[-1] * (ln_stress - middle[band])
        lines = {number: _band_line(projected[rows], runout[rows]) for number, rows in members.items()}
        used = [number for number, line in lines.items() if line is not None]
        if len(used) < 2:
            raise FitError(
                f"Fewer than two bands have {LEAST_POINTS} failures between 10 and 80 %. "
                "Use wider bands, or fit_sn, which needs none."
            )
        centres, deviations = np.array([lines[number] for number in used]).T
        median = least_squares(powers(middle[used]), centres).coefficients
        exponents.append(float(-median[1]))
    notices = tuple(
        f"Band {number + 1} ({rows.sum()} tests) was set aside: it has fewer than {LEAST_POINTS} failures "
        "between 10 and 80 %."
        for number, rows in members.items()
        if number not in used
    )
    if median[1] >= 0:
        notices += ("The median life does not fall with stress. Check the data.",)
    for text in notices:
        warnings.warn(text, UndeterminedWarning, stacklevel=2)
    return ProbabilityLines(
        median=median,
        scatter=least_squares(powers(middle[used]), deviations).coefficients,
        exponents=tuple(exponents),
        notices=notices,
        stress_range=(float(edges[used[0]]), float(edges[used[-1] + 1])),
        band_stress=np.exp(middle[used]),
        band_median=np.exp(centres),
        band_scatter=deviations,
    )
