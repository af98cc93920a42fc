"""Young and Ekvall (ASTM STP 744, 1981): scatter pooled over many small test groups, and scatter factors.

Every standard deviation here is that of log₁₀ N, as in the paper.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import chdtrc, chdtri, ndtri

from fatiguelib.errors import DataError, FitError, InputWarning
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, flags, positive, probability, same_length, scalar_or_array
from fatiguelib.stats.ranks import rank_probability
from fatiguelib.stats.regression import correlation, least_squares, powers
from fatiguelib.stats.tolerance import whole_number
from fatiguelib.stats.variance import bartlett, group_codes

# The degree of the polynomial in the normal deviate X or the Weibull variate W.
FORMS = {"linear X": 1, "quadratic X": 2, "linear W": 1, "quadratic W": 2}


@dataclass(frozen=True, repr=False)
class ChiSquared(Result):
    """The result of a χ² test.

    Attributes
    ----------
    statistic, dof : float
        The value of χ², and its degrees of freedom.
    p_value : float
        A small value rejects the hypothesis.
    """

    statistic: float
    dof: float
    p_value: float


@dataclass(frozen=True, repr=False)
class GroupScatter(Result):
    """The scatter within groups of specimens, as `group_scatter` returns it.

    Attributes
    ----------
    pooled : float
        The pooled standard deviation σ_s.
    dof : int
        Its degrees of freedom.
    labels, sizes, deviations : sequence
        The label, the number of specimens and the standard deviation of each usable group.
    set_aside : dict
        The number of groups that were left out, for each reason.
    """

    pooled: float
    dof: int
    labels: list[Any] = field(repr=False)
    sizes: NDArray[np.intp] = field(repr=False)
    deviations: Floats = field(repr=False)
    set_aside: dict[str, int]

    def summary(self) -> Mapping[str, Any]:
        counts = {"groups": self.sizes.size, "specimens": int(self.sizes.sum())}
        return counts | {"pooled": self.pooled, "dof": self.dof, "groups set aside": self.set_aside or "none"}

    def equal_variance(self) -> ChiSquared:
        """Bartlett's test that all groups share one σ. Like the paper's Fig. 6, it needs lognormal lives."""
        if self.sizes.size < 2:
            raise FitError("A comparison of scatter needs at least two usable groups.")
        dof = self.sizes - 1
        return ChiSquared(*bartlett(dof, dof * self.deviations**2))


def group_scatter(cycles: ArrayLike, group: ArrayLike, runout: ArrayLike | None = None) -> GroupScatter:
    """The standard deviation of each group (Eq. 1), and the pooled σ_s of Eq. 7.

    As in the paper, groups with a runout or with identical lives are left out. A warning says so.

    Parameters
    ----------
    cycles : array
    group : array
        A label for each specimen. A group is a set of identical specimens under the same loads.
    runout : array of bool, optional
        True for a specimen that did not fail.

    Returns
    -------
    GroupScatter

    Raises
    ------
    DataError
        If a life is not a positive number, or the arrays differ in length.
    FitError
        If no group is usable.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> scatter = young_ekvall.group_scatter([100, 200, 1000, 4000], ["a", "a", "b", "b"])
    >>> round(scatter.pooled, 3), scatter.dof
    (0.337, 2)
    """
    cycles = positive(cycles, "cycles")
    codes, labels = group_codes(group, "group")
    same_length(cycles=cycles, group=codes)
    runout = flags(runout, cycles.size)
    first = np.unique(codes, return_index=True)[1]
    logs = np.log10(cycles / cycles[first][codes])  # so that identical lives give exactly zero
    sizes = np.bincount(codes)
    squares = np.bincount(codes, (logs - (np.bincount(codes, logs) / sizes)[codes]) ** 2)
    faults = {
        "with a runout": np.bincount(codes, runout) > 0,
        "of one specimen": sizes == 1,
        "with identical lives": squares == 0,
    }
    usable, set_aside = np.ones(sizes.size, bool), {}
    for reason, found in faults.items():
        if (found & usable).any():
            set_aside[reason] = int(np.sum(found & usable))
        usable &= ~found
    if not usable.any():
        raise FitError("No group shows its scatter: one needs two or more different lives, and no runout.")
    if set_aside:
        reasons = ", ".join(f"{count} {reason}" for reason, count in set_aside.items())
        message = f"Groups set aside: {reasons} ({sizes[~usable].sum()} of {cycles.size} specimens in all)."
        warnings.warn(message, InputWarning, stacklevel=2)
    sizes, squares = sizes[usable], squares[usable]
    dof = int(np.sum(sizes - 1))
    kept = [label for label, keep in zip(labels, usable, strict=True) if keep]
    return GroupScatter(
        float(np.sqrt(squares.sum() / dof)), dof, kept, sizes, np.sqrt(squares / (sizes - 1)), set_aside
    )


def _degree(form: str) -> int:
    if form not in FORMS:
        raise DataError(f"Unknown form {form!r}: choose from {', '.join(map(repr, FORMS))}.")
    return FORMS[form]


def _variate(share: Floats, form: str) -> Floats:
    return ndtri(share) if form.endswith("X") else np.log(-np.log1p(-share))


def _deviations(values: ArrayLike) -> Floats:
    values = positive(values, "deviations")
    same_length(deviations=values)
    return values


def cell_count(groups: int) -> int:
    """The number of cells in the χ² test: one for five groups below 200 groups, and Eq. 5 from there on.

    Parameters
    ----------
    groups : int
        The number of groups.

    Returns
    -------
    int

    Raises
    ------
    DataError
        If `groups` is not a positive whole number.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> young_ekvall.cell_count(553)
    47
    """
    groups = whole_number(groups, "groups", 1)
    return round(groups / 5 if groups < 200 else 4 * (0.75 * (groups - 1) ** 2) ** 0.2)


@dataclass(frozen=True, repr=False)
class ScatterDistribution(Result):
    """How the standard deviation s varies from group to group: log₁₀ s = A + B·x (+ C·x²), Eqs. 3 and 4.

    Build one from printed coefficients, or fit one with `fit_distribution`.

    Attributes
    ----------
    form : str
        One of `FORMS`. It says whether x is the normal deviate X or the Weibull variate W.
    coefficients : array
        A and B, and C for a quadratic form.
    r : float or None
        The correlation between the fitted and the observed log₁₀ s.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> item_9 = young_ekvall.ScatterDistribution("quadratic X", [-1.017, 0.313, -0.0213])
    >>> round(item_9.deviation(0.95), 2)
    0.28
    """

    form: str
    coefficients: ArrayLike
    r: float | None = None

    def __post_init__(self) -> None:
        count = _degree(self.form) + 1
        if finite(self.coefficients, "coefficients").shape != (count,):
            raise DataError(f"The form {self.form!r} takes {count} coefficients.")

    def deviation(self, share: ArrayLike) -> Floats:
        """The standard deviation that this share of groups stays below: σ_β for a share β."""
        x = _variate(probability(share, "share"), self.form)
        polynomial = np.polynomial.Polynomial(np.asarray(self.coefficients, dtype=float))
        if np.any(polynomial.deriv()(x) <= 0):
            raise FitError(
                f"The {self.form} equation falls at this share, as no distribution can. Use a linear form."
            )
        return scalar_or_array(10 ** polynomial(x))

    def goodness_of_fit(self, deviations: ArrayLike) -> ChiSquared:
        """Pearson's test with equally likely cells (Eqs. 5 and 6), on the groups that were fitted."""
        deviations = _deviations(deviations)
        cells, lost_dof = cell_count(deviations.size), _degree(self.form) + 2
        if cells <= lost_dof:
            raise FitError(
                f"The χ² test of this form needs {5 * lost_dof + 3} groups, not {deviations.size}."
            )
        edges = self.deviation(np.arange(1, cells) / cells)
        observed = np.bincount(np.searchsorted(edges, deviations), minlength=cells)
        statistic = float(np.sum((observed - observed.mean()) ** 2) / observed.mean())
        return ChiSquared(statistic, cells - lost_dof, float(chdtrc(cells - lost_dof, statistic)))


def fit_distribution(deviations: ArrayLike, *, form: str = "quadratic X") -> ScatterDistribution:
    """Fit an equation to the ordered standard deviations of the groups, by least squares.

    Parameters
    ----------
    deviations : array
        The standard deviation of each group.
    form : {"linear X", "quadratic X", "linear W", "quadratic W"}

    Returns
    -------
    ScatterDistribution

    Raises
    ------
    DataError
        If the form is unknown, or a standard deviation is not positive.
    FitError
        If there are too few groups, or all have the same scatter.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> fit = young_ekvall.fit_distribution([0.05, 0.1, 0.2], form="linear X")
    >>> round(fit.deviation(0.5), 3)
    0.1
    """
    y, degree = np.log10(np.sort(_deviations(deviations))), _degree(form)
    if y.size < degree + 2 or y[0] == y[-1]:
        raise FitError(f"The form {form!r} needs at least {degree + 2} groups, whose scatter differs.")
    share = rank_probability(np.arange(1, y.size + 1), y.size, rule="hazen")
    fit = least_squares(powers(_variate(share, form), degree), y)
    return ScatterDistribution(form, fit.coefficients, float(correlation(y - fit.residuals, y)))


def upper_deviation(pooled: ArrayLike, dof: ArrayLike, *, confidence: ArrayLike = 0.975) -> Floats:
    """The upper confidence limit σ_c2 of a standard deviation that all groups share.

    Parameters
    ----------
    pooled, dof : float or array
        The pooled standard deviation, and its degrees of freedom.
    confidence : float or array

    Returns
    -------
    float or ndarray

    Raises
    ------
    DataError
        If a value is not positive, or `confidence` is not between 0 and 1.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> round(young_ekvall.upper_deviation(0.15, 1864), 3)
    0.155
    """
    dof = positive(dof, "dof")
    return scalar_or_array(
        positive(pooled, "pooled") * np.sqrt(dof / chdtri(dof, probability(confidence, "confidence")))
    )


def _number_of_tests(n: ArrayLike) -> Floats:
    count = positive(n, "n")
    if np.any(count % 1):
        raise DataError(
            f"n is the number of full-scale tests, so it must be whole, but it is {count.tolist()}."
        )
    return count


def _antilog(exponent: Floats) -> Floats:
    if np.any(np.abs(exponent) > 300):
        raise DataError("sigma is far too large: it is the standard deviation of log₁₀ N, such as 0.15.")
    return scalar_or_array(10**exponent)


def tolerance_scatter_factor(
    sigma: ArrayLike, *, n: ArrayLike = 1, p: ArrayLike = 0.1, confidence: ArrayLike = 0.95
) -> Floats:
    """The scatter factor that gives a lower confidence limit on the p-quantile of lognormal lives.

    With the pooled σ_s this is Eq. 7. With `upper_deviation` it is Eq. 8, and the two confidences multiply.

    Parameters
    ----------
    sigma : float or array
        The standard deviation of log₁₀ N.
    n : int or array
        The number of full-scale tests.
    p : float or array
        The probability of failure.
    confidence : float or array
        For the mean of the tests. It takes `sigma` as known.

    Returns
    -------
    float or ndarray
        Divide the geometric mean of the test lives by this factor.

    Raises
    ------
    DataError
        If `sigma` is not positive, `n` is not whole, or a probability is not between 0 and 1.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> round(young_ekvall.tolerance_scatter_factor(0.15), 2)
    2.75
    """
    z_c, z_p = ndtri(probability(confidence, "confidence")), -ndtri(probability(p))
    return _antilog(positive(sigma, "sigma") * (z_c / np.sqrt(_number_of_tests(n)) + z_p))


def prediction_scatter_factor(sigma: ArrayLike, *, n: ArrayLike = 1, p: ArrayLike = 0.1) -> Floats:
    """The scatter factor of Eq. 9: one more part fails before the safe life with the probability `p`.

    The paper takes σ_β for `sigma`. The probability is an average over all the results that the tests
    might have given, so this is not a confidence limit on the p-quantile.

    Parameters
    ----------
    sigma : float or array
        The standard deviation of log₁₀ N.
    n : int or array
        The number of full-scale tests.
    p : float or array
        The probability of failure.

    Returns
    -------
    float or ndarray
        Divide the geometric mean of the test lives by this factor.

    Raises
    ------
    DataError
        If `sigma` is not positive, `n` is not whole, or a probability is not between 0 and 1.

    Examples
    --------
    >>> from fatiguelib.methods import young_ekvall
    >>> round(young_ekvall.prediction_scatter_factor(0.28), 2)
    3.22
    """
    return _antilog(-ndtri(probability(p)) * positive(sigma, "sigma") * np.sqrt(1 + 1 / _number_of_tests(n)))
