"""The Basquin, semilog and quadratic curves with a scatter that is a power of the stress (Nelson 1984)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fatiguelib.curves.model import Estimate
from fatiguelib.curves.nonlinear.base import SIGNIFICANT, Doubts, Nonlinear, extend
from fatiguelib.curves.nonlinear.scores import Batch, location_scale, stack
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.ascent import Local
from fatiguelib.stats.roots import bracketed_root

# Without a bound, σ can shrink to nothing at a lone failure at one end, and the likelihood has no maximum.
GREATEST_RATIO = 30.0  # of the scatter at the two ends of the failures
NEAR = 0.5  # how far below the failures, in widths of their range, runouts extend the power law
FALLS = np.sinh(np.linspace(-3.7, 3.7, 75))  # where a strength is looked for, in widths of the tested range


class VaryingScatter(Nonlinear):
    """The location of `Linear`, with σ(S) = sigma·(S/sigma_stress)^sigma_slope.

    The power law holds over the stresses tested, and σ keeps its end values beyond them. Left to grow, it
    would have parts break under no load, and a runout far below the rest would steer the fit; such a
    runout therefore does not count towards the range. Theta ends with the trend of ln σ and, for the
    quadratic, the curvature.
    """

    def __init__(self, name: str, data: Specimens, *, dist: str, slope: float | None = None) -> None:
        self.name = name
        super().__init__(data, dist=dist, slope=slope, shape=name)
        self.extras = ("sigma_slope", "curvature")[: 1 + (name == "quadratic")]
        self.add_parameters((-np.log(GREATEST_RATIO), np.log(GREATEST_RATIO)))
        if name == "quadratic":
            self.add_parameters((-np.inf, np.inf))
        stress = data.stress / self.unit
        self.ends = stress[stress >= self.broken.min() * np.exp(-NEAR * self.width)].min(), stress.max()

    @property
    def label(self) -> str:
        return f"{self.name} model with varying scatter"

    def hold(self, fixed: Mapping[str, float]) -> None:
        """`sigma_stress` is not estimated: it only says at which stress `sigma` applies."""
        change = self.unit / fixed.get("sigma_stress", self.unit)
        self.unit, self.broken = self.unit / change, self.broken * change
        self.ends = self.ends[0] * change, self.ends[1] * change
        super().hold({name: value for name, value in fixed.items() if name != "sigma_stress"})
        self.fixed = {**self.fixed, **fixed}

    def fall(self, stress: Floats) -> Floats:
        return (1 - stress) / self.width if self.name == "semilog" else super().fall(stress)

    def _location(self, theta: Floats, stress: Floats) -> Floats:
        x = self.fall(stress)
        return theta[..., 0] + (theta[..., 1] + theta[..., 4:].sum(axis=-1) * x) * x

    def _height(self, stress: Floats) -> Floats:
        return np.log(np.clip(stress, *self.ends)) / self.width

    def _log_sigma(self, theta: Floats, stress: Floats) -> Floats:
        return np.clip(theta[..., 2] + theta[..., 3] * self._height(stress), -200, 200)

    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        column, x, size = theta[:, None], self.fall(batch.stress), theta.shape[1]
        moves = stack(*(1.0, x, 0.0, 0.0, x**2)[:size])
        widens = stack(*(0.0, 0.0, 1.0, self._height(batch.stress), 0.0)[:size])
        location, log_sigma = self._location(column, batch.stress), self._log_sigma(column, batch.stress)
        return location_scale(self.standard, batch, location, moves, log_sigma, widens)[0]

    def starts(self, line: Floats, batch: Batch) -> Floats:
        return extend(line, *((trend, 0.0)[: len(self.extras)] for trend in (0.0, -1.5, 1.5)))

    def grid(self, batch: Batch) -> Floats:
        return np.linspace(self.lower[3], self.upper[3], 5)

    def fit(self, data: Specimens) -> Estimate:
        if np.ptp(np.log(self.broken)) < 0.01 and data.exact.any():
            self.line.fit(data)
            raise FitError(
                "The failures are all at one stress level, so they cannot show how scatter varies with "
                "stress. Leave out scatter='varying'."
            )
        return super().fit(data)

    def diagnose(self, data: Specimens, estimate: Estimate, gain: float) -> Estimate:
        theta, doubts = estimate.theta, Doubts()
        if not self.lower[3] < theta[3] < self.upper[3]:
            text = (
                f"The trend in scatter is not determined: the fit stops at a ratio of {GREATEST_RATIO:g} "
                "between the ends of the range. Test more specimens at both ends, or use constant scatter."
            )
            doubts.append((text, ("sigma", "sigma_slope")))
        stress = self.unit * np.geomspace(*self.ends, 30)
        if any(np.any(np.diff(self.log_life(theta, stress, p)) > 0) for p in (0.1, 0.5)):
            doubts.append(
                ("Over part of the tested range the 10 % or the median life rises with stress.", ())
            )
        if self.fixed.keys() <= {"slope"} and estimate.loglik - self.line.fit(data).loglik < SIGNIFICANT:
            same = "The data do not show that scatter varies: a constant one fits almost as well."
            estimate = replace(estimate, notices=(same,))
        return self.with_doubts(estimate, doubts)

    def params(self, theta: Floats) -> dict[str, Any]:
        slope, bend = -theta[..., 1] / self.width, theta[..., 4:].sum(axis=-1) / self.width**2
        centre = np.log(self.unit)
        if self.name == "semilog":
            slope, centre = slope / self.unit, self.unit
        intercept = self.origin + theta[..., 0] - slope * centre + bend * centre**2
        curve = {"intercept": intercept, "slope": slope - 2 * bend * centre}
        if self.name == "quadratic":
            curve["curvature"] = bend
        trend = theta[..., 3] / self.width
        return curve | {"sigma": np.exp(theta[..., 2]), "sigma_slope": trend, "sigma_stress": self.unit}

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        stress = stress / self.unit
        scatter = np.exp(self._log_sigma(theta, stress)) * self.standard.quantile(p)
        return self.origin + self._location(theta, stress) + scatter

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        """A quantile curve can turn back, so this is its falling crossing nearest to the tested stresses."""

        def stress(fall: Floats) -> Floats:
            return self.unit * np.exp(-fall * self.width)

        lives = self.log_life(theta[..., None, :], stress(FALLS), np.asarray(p)[..., None])
        longer = lives > np.asarray(log_cycles)[..., None]
        crosses = longer[..., 1:] & ~longer[..., :-1]
        nearest = np.argmin(np.where(crosses, np.abs(FALLS[1:]), np.inf), axis=-1)
        fall = bracketed_root(
            lambda x: self.log_life(theta, stress(x), p) - log_cycles, FALLS[nearest], FALLS[nearest + 1]
        )
        return np.where(crosses.any(axis=-1), stress(fall), np.nan)

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        stress = stress / self.unit
        gap = log_cycles - self.origin - self._location(theta, stress)
        return self.standard.cdf(gap / np.exp(self._log_sigma(theta, stress)))
