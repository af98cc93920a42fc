"""Kawamoto and Nakagawa (1955): P-S-N curves from a few specimens spread over many stresses.

One curve σ − σw = A·Nᵐ is fitted. One of its constants is then changed for each specimen, so that the curve
passes through that specimen. These values are ranked, and a bounded distribution is fitted to them.
"""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.methods._kawamoto_curve import (
    Curve,
    Point,
    curve_through,
    failures,
    fit_curve,
    limit_correlation,
    resampled_limits,
)
from fatiguelib.methods._kawamoto_distribution import BoundedDistribution, bounds_correlation, fit_bounded
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, finite, positive, scalar_or_array

__all__ = [
    "BoundedDistribution", "Curve", "Family", "PSNCurves", "bounds_correlation", "curve_through", "failures",
    "fit_bounded", "fit_curve", "fit_psn", "limit_correlation", "resampled_limits", "suggest_band",
]  # fmt: skip

Band = tuple[tuple[Point, Point], tuple[Point, Point]]


@dataclass(frozen=True, repr=False)
class Family(Result):
    """A family of curves in which one number z chooses the curve.

    Attributes
    ----------
    central : Curve
        The fitted curve.
    vary : {"limit", "A", "m", "both"}
        The constant that z replaces. With "both", z is σw and A follows from it (Eq. 13).
    band : (Curve, Curve) or None
        The lower and upper edge of the scatter band, for "both" only.

    Examples
    --------
    >>> from fatiguelib.methods import kawamoto
    >>> print(kawamoto.Family(kawamoto.Curve(20, 1000, -0.5), "limit").through(32, 1e4))
    22.0
    """

    central: Curve
    vary: str
    band: tuple[Curve, Curve] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.vary not in ("limit", "A", "m", "both"):
            raise DataError(f"vary must be 'limit', 'A', 'm' or 'both', not {self.vary!r}.")
        if (self.vary == "both") != (self.band is not None):
            raise DataError(
                "vary='both' needs band=(lower, upper), the edges of the scatter band; the others take none."
            )
        if self.band and not self.band[0].limit < self.central.limit < self.band[1].limit:
            limits = f"{self.band[0].limit:.4g} and {self.band[1].limit:.4g}"
            raise DataError(
                f"The band's limits, {limits}, must lie either side of {self.central.limit:.4g}. Redraw it."
            )

    def _A_per_limit(self, above: Any) -> Any:
        if self.band is None:
            return 0.0
        lower, upper = ((edge.A - self.central.A) / (edge.limit - self.central.limit) for edge in self.band)
        return np.where(above, upper, lower)

    def _rise_per_limit(self, above: Any, cycles: Floats) -> Floats:
        rise = 1 + self._A_per_limit(above) * cycles**self.central.m
        if np.any(rise <= 0):
            raise FitError(
                "The curves of this band cross at short lives, so they cannot be ranked there. Redraw it."
            )
        return rise

    def curve(self, z: ArrayLike) -> Curve:
        """The curve that `z` chooses."""
        z, c = scalar_or_array(finite(z, "z")), self.central
        if self.vary == "A":
            return Curve(c.limit, z, c.m)
        if self.vary == "m":
            return Curve(c.limit, c.A, z)
        return Curve(z, scalar_or_array(c.A + self._A_per_limit(z > c.limit) * (z - c.limit)), c.m)

    def strength(self, cycles: ArrayLike, z: ArrayLike) -> Floats:
        """The stress on the curve of `z` at `cycles`. Raises FitError where the curves have crossed."""
        curve = self.curve(z)
        self._rise_per_limit(curve.limit > self.central.limit, positive(cycles, "cycles"))
        return curve.strength(cycles)

    def through(self, stress: ArrayLike, cycles: ArrayLike) -> Floats:
        """The z of the curve that passes through each point."""
        stress, cycles, c = positive(stress, "stress"), positive(cycles, "cycles"), self.central
        if self.vary == "A":
            return scalar_or_array((stress - c.limit) / cycles**c.m)
        if self.vary == "m":
            return scalar_or_array(
                np.log(positive(stress - c.limit, "stress − limit") / c.A) / np.log(cycles)
            )
        excess = stress - c.strength(cycles)
        return scalar_or_array(c.limit + excess / self._rise_per_limit(excess > 0, cycles))


@dataclass(frozen=True, repr=False)
class PSNCurves(Result):
    """P-S-N curves. They are estimates, with no confidence attached.

    Attributes
    ----------
    family : Family
        The curves.
    distribution : BoundedDistribution
        The distribution of z.
    z : ndarray
        Each specimen's value, in the order of the table.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> psn = kawamoto.fit_psn(tests, limit=22, U=20, T=35)
    >>> print(round(psn.probability(psn.strength(1e6, p=0.1), 1e6), 3))
    0.1
    """

    family: Family
    distribution: BoundedDistribution
    z: Floats = field(repr=False)

    def summary(self) -> dict[str, Any]:
        return {"curve": self.family.central, "varied": self.family.vary, "distribution": self.distribution}

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5) -> Floats:
        """The stress at which the share `p` has failed by `cycles`."""
        return self.family.strength(cycles, self.distribution.quantile(p))

    def life(self, stress: ArrayLike, p: ArrayLike = 0.5) -> Floats:
        """The life by which the share `p` has failed at `stress`; infinite if that share never fails."""
        life = self.family.curve(self.distribution.quantile(p)).life(stress)
        self.strength(np.minimum(life, 1e300), p)  # refuses lives at which the curves have crossed
        return life

    def probability(self, stress: ArrayLike, cycles: ArrayLike) -> Floats:
        """The probability of failure by `cycles` at `stress`."""
        return self.distribution.probability(self.family.through(stress, cycles))


def fit_psn(
    tests: pd.DataFrame,
    *,
    vary: str = "limit",
    limit: float | None = None,
    U: float | None = None,
    T: float | None = None,
    band: Band | None = None,
) -> PSNCurves:
    """Fit P-S-N curves by the whole of Kawamoto and Nakagawa's method.

    Parameters
    ----------
    tests : DataFrame
        Columns `stress` and `cycles`, with no runouts.
    vary : {"limit", "A", "m", "both"}
        The constant that differs between specimens. "both" is σw and A together, and needs `band`.
    limit : float, optional
        σw of the central curve. By default, the value that makes |r| greatest.
    U, T : float, optional
        The limits of the varied constant. By default, those that make r greatest.
    band : optional
        Two points (stress, cycles) on the lower edge of the scatter band, and two on the upper edge.

    Returns
    -------
    PSNCurves

    Raises
    ------
    DataError
        If there is a runout, or an option contradicts the data.
    FitError
        If the data cannot determine the curve or the distribution.

    Warns
    -----
    UndeterminedWarning
        If a search has no peak, or a specimen's endurance limit is not positive.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> psn = kawamoto.fit_psn(tests, limit=22, U=20, T=35)
    >>> print(round(psn.strength(1e6, p=0.1), 1))
    29.7
    """
    stress, cycles = failures(tests)
    central = fit_curve(stress, cycles, limit=limit)
    edges = (
        None if band is None else (curve_through(*band[0], m=central.m), curve_through(*band[1], m=central.m))
    )
    family = Family(central, vary, edges)
    z = family.through(stress, cycles)
    if vary in ("limit", "both") and z.min() <= 0:
        message = (
            f"{np.sum(z <= 0)} of the {z.size} specimens get an endurance limit of zero or less, which is "
            "impossible. Do not read these values as limits, or use the curves beyond the tests. "
            "Try vary='A'."
        )
        warnings.warn(message, UndeterminedWarning, stacklevel=2)
    return PSNCurves(family, fit_bounded(z, U=U, T=T), z)


def suggest_band(tests: pd.DataFrame, *, limit: float | None = None) -> Band:
    """A first scatter band for `fit_psn`, which widens or narrows as the specimens do.

    The paper draws the band by eye; this rule is ours. The ratio of the band's heights at the longest and
    the shortest life (0.1 to 10) is the most likely one for normal deviations in stress. The edges then
    pass through the two most extreme specimens.

    Parameters
    ----------
    tests : DataFrame
        Columns `stress` and `cycles`, with no runouts.
    limit : float, optional
        σw of the central curve. By default, the value that makes |r| greatest.

    Returns
    -------
    tuple
        Two points (stress, cycles) on the lower edge, and two on the upper edge.

    Raises
    ------
    DataError, FitError
        As for `fit_psn`.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import kawamoto
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> lower, upper = kawamoto.suggest_band(tests)
    >>> upper[1][0] - lower[1][0] > upper[0][0] - lower[0][0]  # wider at the longest life
    True
    """
    stress, cycles = failures(tests)
    central = fit_curve(stress, cycles, limit=limit)
    height, ends = stress - central.strength(cycles), np.array([cycles.min(), cycles.max()])
    if not height.min() < 0 < height.max():
        raise FitError("The specimens lie on the curve, so there is no scatter band.")
    first, last = ends**central.m
    # A band that narrows faster than Nᵐ would have edges that cross at long lives.
    ratios = np.geomspace(max(1.05 * last / first, 0.1), 10, 200)
    widths = 1 + (ratios[:, None] - 1) * (first - cycles**central.m) / (first - last)
    best = np.argmin(np.log(np.mean((height / widths) ** 2, axis=1)) / 2 + np.log(widths).mean(axis=1))
    scaled = height / widths[best]
    lower, upper = (
        (central.strength(ends) + extreme * np.array([1, ratios[best]])).tolist()
        for extreme in (scaled.min(), scaled.max())
    )
    shortest, longest = ends.tolist()
    return ((lower[0], shortest), (lower[1], longest)), ((upper[0], shortest), (upper[1], longest))
