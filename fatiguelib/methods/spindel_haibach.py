"""Spindel and Haibach's (1981) S-N curve with a knee, chosen by its support (its log-likelihood).

A line of slope k in log S and log N turns at the cutoff point N_E, abruptly to the horizontal or gradually to
the slope k1 (Eq. 7). Every specimen follows that curve, shifted in log S by a normal amount of deviation s.

There are three criteria. "support" is the paper's SUP 1, which scores every failure as if it lay on the steep
line. "additional" is its Eq. 8. "likelihood" uses the slope at each failure, and so is the probability of the
lives under the model. The first two put the cutoff too early; see notebook 11.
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
    """A curve with a knee. `limit` is S_E, or S_E by series; a gradual curve levels off well above it."""

    knee: str
    criterion: str
    cutoff: float
    cutoff_interval: tuple[float, float] | None  # None if the cutoff was given
    slope: float
    scatter: float  # the standard deviation of log S
    limit: Any
    support: float
    notices: tuple[str, ...]
    deviations: Floats = field(repr=False)  # of every specimen, in log S; for a runout, a lower limit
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
    """The median stress at `cycles` for given N_E, k and S_E: Eq. 7, solved for S."""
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
    """The paper's Table 4: the best `slope`, `scatter` and `limit` at each of `cutoffs`, and their `support`.

    Where no curve fits, the support is −∞ and the rest is blank. With `series`, each has a column of limits.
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
    """The best supported curve. `cutoff` is given, or searched for: FitError if the tests cannot place it.

    `series` labels specimens of several series that share N_E, k and s, each with an S_E of its own.
    `alpha` and `k1` shape a gradual knee. The paper does not print its k1; another k1 gives nearly the same
    curve with another N_E and S_E, so quote the curve. The cutoff's limits lie two units of support below the
    best (three for an abrupt knee by likelihood); only by likelihood do they cover 95 %.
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
            "Nothing can fail beyond an abrupt knee, so the cutoff point rests on the longest failure alone. "
            "Compare the likelihood of a gradual knee."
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
