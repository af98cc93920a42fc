"""Spindel and Haibach's (1981) S-N curve with a knee, chosen by its support (its log-likelihood).

A line of slope k in log S and log N turns at the cutoff point N_E, abruptly to the horizontal or gradually to
the slope k1 (Eq. 7). Every specimen follows that curve, shifted in log S by a normal amount of deviation s.

There are three criteria. "support" is our reading of the paper's SUP 1: every failure has the scatter k·s in
log N, as if it lay on the steep line. The paper does not say so, but its tables suggest it. "additional" is
its Eq. 8 on that reading. "likelihood" uses the slope at each failure, and so is the probability of the lives
under the model. In simulation the first two put the cutoff too early, by an amount that depends on the stress
levels, and overstate the long-life strength by a few per cent; see notebook 11.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.methods._cutoff import Runs
from fatiguelib.methods._knee import LEAST_SCATTER, LEAST_SLOPE, Shape
from fatiguelib.methods._series import checked, one_number, shares_outside, warn_outside
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, positive, probability, scalar_or_array


@dataclass(frozen=True, repr=False)
class KneeFit(Result):
    """An S-N curve with a knee.

    Attributes
    ----------
    knee, criterion : str
        As given to `fit`.
    cutoff : float
        The cutoff point N_E, in cycles.
    cutoff_interval : tuple of float, or None
        Its limits, which are 0 or ∞ where the tests set none; None if the cutoff point was given.
    slope : float
        The exponent k of the steep line, as in N ∝ S^−k.
    scatter : float
        The standard deviation s of log₁₀ S.
    limit : float or dict
        S_E, or S_E by series. A gradual curve becomes flat well above it.
    support : float
        The value of the criterion.
    notices : tuple of str
        The text of each warning that was given.
    deviations : array
        The height of each specimen above the curve, in log₁₀ S; for a runout, a lower limit.
    runout : array of bool
        True for a specimen that did not fail.
    tested_cycles : tuple of float
        The shortest and the longest life.
    """

    knee: str
    criterion: str
    cutoff: float
    cutoff_interval: tuple[float, float] | None
    slope: float
    scatter: float
    limit: Any
    support: float
    notices: tuple[str, ...]
    deviations: Floats = field(repr=False)
    runout: Flags = field(repr=False)
    _relative_stress: Floats = field(repr=False)  # S/S_E
    tested_cycles: tuple[float, float] = field(repr=False)
    _shape: Shape = field(repr=False)

    def summary(self) -> Mapping[str, Any]:
        def rounded(cycles: float) -> float:  # the search resolves no more
            return float(f"{cycles:.3g}")

        limits = "given" if self.cutoff_interval is None else tuple(map(rounded, self.cutoff_interval))
        rows = {"knee": self.knee, "cutoff point N_E": rounded(self.cutoff), "its limits": limits}
        rows |= {"slope k": self.slope, "deviation s of log S": self.scatter, "S_E": self.limit}
        rows[self.criterion] = self.support
        return rows | {f"notice {number}": text for number, text in enumerate(self.notices, start=1)}

    def _level(self, p: ArrayLike, series: Any) -> Floats:
        names = list(self.limit) if isinstance(self.limit, dict) else [None]
        if series not in names:
            raise DataError(f"series must be one of {names}, but it is {series!r}.")
        limit = self.limit if series is None else self.limit[series]
        return limit * 10 ** (self.scatter * ndtri(probability(p)))

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5, *, series: Any = None) -> Any:
        """The stress at which the share `p` has failed by `cycles`: an estimate, not a design bound."""
        cycles, level = positive(cycles, "cycles"), self._level(p, series)
        warn_outside(cycles, self.tested_cycles, "lives")
        return scalar_or_array(
            level * 10 ** self._shape.log_stress(np.log10(cycles / self.cutoff), self.slope)
        )

    def life(self, stress: ArrayLike, p: ArrayLike = 0.5, *, series: Any = None) -> Any:
        """The life by which the share `p` has failed at `stress`; infinite if so many never fail."""
        stress, level = positive(stress, "stress"), self._level(p, series)
        tested = self._relative_stress * self._level(0.5, series)
        warn_outside(stress, (tested.min(), tested.max()), "stresses")
        with np.errstate(over="ignore"):
            return scalar_or_array(
                self.cutoff * 10 ** self._shape.log_life(np.log10(stress / level), self.slope)
            )

    def shares_outside(self) -> pd.DataFrame:
        """The percentages of specimens beyond the 10 and 90 % curves, in all and by thirds of the stresses.

        `chance` is two standard errors of a count. A share that the runouts hide is blank.
        """
        return shares_outside(self.deviations / self.scatter, self.runout, self._relative_stress)


def _shape(knee: str, alpha: float, k1: float) -> Shape:
    if knee not in ("abrupt", "gradual"):
        raise DataError(f"Unknown knee {knee!r}: choose 'abrupt' or 'gradual'.")
    if knee == "abrupt":
        return Shape(np.inf, np.inf)
    if one_number(k1, "k1") <= 2:
        raise DataError(f"k1, the slope beyond the knee, must be more than twice k, but it is {k1:g}.")
    return Shape(one_number(alpha, "alpha"), float(k1))


def curve(
    cycles: ArrayLike,
    *,
    cutoff: float,
    slope: float,
    limit: float,
    knee: str = "gradual",
    alpha: float = 20.0,
    k1: float = 1000.0,
) -> Any:
    """The median stress at `cycles` for given N_E, k and S_E: Eq. 7, solved for S.

    Parameters
    ----------
    cycles : float or array
        The lives.
    cutoff, slope, limit : float
        N_E, k (positive) and S_E.
    knee : str
        "gradual" (Eq. 7) or "abrupt".
    alpha, k1 : float
        The sharpness of a gradual knee, and the slope beyond it.

    Returns
    -------
    float or array

    Raises
    ------
    DataError
        If a value is not positive, or `slope` is not less than `k1`.

    Examples
    --------
    >>> from fatiguelib.methods import spindel_haibach
    >>> round(spindel_haibach.curve(1e7, cutoff=3e6, slope=5, limit=75.2), 1)
    90.8
    """
    shape, y = _shape(knee, alpha, k1), np.log10(positive(cycles, "cycles") / one_number(cutoff, "cutoff"))
    if one_number(slope, "slope") >= shape.k1:
        raise DataError(f"The slope k = {slope:g} must be less than k1 = {k1:g}.")
    return scalar_or_array(one_number(limit, "limit") * 10 ** shape.log_stress(y, slope))


def profile(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    cutoffs: ArrayLike,
    knee: str = "gradual",
    criterion: str = "likelihood",
    series: ArrayLike | None = None,
    alpha: float = 20.0,
    k1: float = 1000.0,
) -> pd.DataFrame:
    """The best curve at each of several cutoff points, as in the paper's Table 4.

    Parameters
    ----------
    stress, cycles : array
        The stress and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail.
    cutoffs : array
        The cutoff points to try, in cycles.
    knee : str
        "gradual" (Eq. 7) or "abrupt".
    criterion : str
        "likelihood", or our readings of the paper's "support" (SUP 1) and "additional" (Eq. 8).
    series : array, optional
        A label for each specimen. The series share N_E, k and s, and each has its own S_E.
    alpha, k1 : float
        The sharpness of a gradual knee, and the slope beyond it.

    Returns
    -------
    DataFrame
        `slope`, `scatter`, `limit` (one column for each series) and `support`, by cutoff point. Where no
        curve fits, the support is −∞ and the rest is blank.

    Raises
    ------
    FitError
        If there are too few failures, or failures at only one level.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import spindel_haibach
    >>> tests = fl.load_dataset("curve_shape_simulated")
    >>> runs = spindel_haibach.profile(tests.stress, tests.cycles, tests.runout, cutoffs=[1e6, 3e6, 1e7])
    >>> int(runs.support.idxmax())
    3000000
    """
    runs = Runs(checked(stress, cycles, runout), series, _shape(knee, alpha, k1), criterion)
    cutoffs = positive(cutoffs, "cutoffs").ravel()
    if not cutoffs.size:
        raise DataError("cutoffs must hold at least one life.")
    runs.add(np.log10(cutoffs))
    points = np.where(np.isfinite(runs.values)[:, None], runs.points, np.nan)
    names = ["limit"] if runs.names is None else [f"limit {name}" for name in runs.names]
    table = pd.DataFrame(
        np.c_[np.exp(points[:, :2]), 10 ** points[:, 2:]], columns=["slope", "scatter", *names]
    )
    table = table.assign(support=runs.values).iloc[np.searchsorted(runs.at, np.log10(cutoffs))]
    return table.set_index(pd.Index(cutoffs, name="cutoff"))


def fit(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    knee: str = "gradual",
    criterion: str = "likelihood",
    cutoff: float | None = None,
    series: ArrayLike | None = None,
    alpha: float = 20.0,
    k1: float = 1000.0,
) -> KneeFit:
    """Fit a curve with a knee, and search for its cutoff point.

    The paper does not print its k1. Another k1 gives nearly the same curve with another N_E and S_E, so
    report strengths, not those constants. The limits of N_E lie two units of support below the best (three
    for an abrupt knee by likelihood). Only by likelihood do they have 95 % confidence.

    Parameters
    ----------
    stress, cycles : array
        The stress and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail.
    knee : str
        "gradual" (Eq. 7) or "abrupt".
    criterion : str
        "likelihood", or our readings of the paper's "support" (SUP 1) and "additional" (Eq. 8).
    cutoff : float, optional
        Hold N_E at this life.
    series : array, optional
        A label for each specimen. The series share N_E, k and s, and each has its own S_E.
    alpha, k1 : float
        The sharpness of a gradual knee, and the slope beyond it.

    Returns
    -------
    KneeFit

    Raises
    ------
    DataError
        If an option is unknown or out of range.
    FitError
        If the tests do not determine the cutoff point, the slope or the scatter.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import spindel_haibach
    >>> tests = fl.load_dataset("curve_shape_simulated")
    >>> knee = spindel_haibach.fit(tests.stress, tests.cycles, tests.runout)
    >>> round(knee.cutoff / 1e6, 1), round(knee.slope, 1), round(knee.strength(1e7))
    (3.0, 5.1, 92)
    """
    stress, cycles, runout = checked(stress, cycles, runout)
    runs = Runs((stress, cycles, runout), series, _shape(knee, alpha, k1), criterion)
    if cutoff is None:
        best, interval = runs.search()
    else:
        runs.add(np.log10([one_number(cutoff, "cutoff")]))
        runs.require_a_curve()
        best, interval = 0, None
    point, shape = runs.points[best], runs.problem.shape
    slope, scatter = np.exp(point[:2]).tolist()
    if not LEAST_SLOPE * 1.001 < slope < shape.k1 / 2.002 or scatter < LEAST_SCATTER * 1.001:
        raise FitError(
            "At this cutoff point the tests do not determine the slope and scatter. Try a later one."
        )
    notices = []
    if interval is not None and (interval[0] == 0 or interval[1] == np.inf):
        side = "upper limit: a straight line fits nearly as well" if interval[0] else "lower limit"
        notices.append(f"These tests give the cutoff point no {side}.")
    if interval is not None and shape.abrupt and criterion == "likelihood":
        notices.append(
            "Nothing can fail beyond an abrupt knee, so the cutoff point depends on the longest failure "
            "alone. Compare the likelihood of a gradual knee."
        )
    if interval is not None and criterion != "likelihood":
        notices.append(
            "The paper's criteria, as we read them, tend to put the cutoff point too early, and their limits "
            "often miss it. Prefer criterion='likelihood'."
        )
    for text in notices:
        warnings.warn(text, UndeterminedWarning, stacklevel=2)
    limits = (10 ** point[2:]).tolist()
    return KneeFit(
        knee,
        criterion,
        float(10 ** runs.at[best]) if cutoff is None else float(cutoff),
        interval,
        slope,
        scatter,
        limits[0] if runs.names is None else dict(zip(runs.names, limits, strict=True)),
        float(runs.values[best]),
        tuple(notices),
        runs.problem.deviations(point[None], runs.at[[best]])[0],
        runout,
        stress / 10 ** point[2:][runs.problem.series],
        (float(cycles.min()), float(cycles.max())),
        shape,
    )
