"""The shape of curve on which several series are compared, and their joint fits."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import Standard
from fatiguelib.stats.likelihood import solve

TRENDS = (
    0.0,
    0.4,
    0.8,
    1.2,
    -0.4,
)  # the scatter at the lowest stress is e^(2·trend) times that at the highest


@dataclass(frozen=True)
class Shape:
    """ln N = a polynomial in x + σ·e^(−trend·x)·ε, where x runs from −1 to 1 over the stresses of all series.

    Theta holds the coefficients, then σ. The first `own_terms` coefficients may differ between series.
    """

    standard: Standard
    ends: tuple[float, float]  # the lowest and the highest stress
    degree: int
    own_terms: int
    trend: float = 0.0
    semilog: bool = False
    slope: float = 0.0  # a fixed Basquin exponent, which goes with degree 0
    has_limit = False

    def _x(self, stress: Any) -> Floats:
        low, high, x = (value if self.semilog else np.log(value) for value in (*self.ends, stress))
        return np.asarray((2 * x - low - high) / (high - low or 1.0))

    def _design(self, stress: Floats) -> Floats:
        return self._x(stress)[..., None] ** np.arange(self.degree + 1)

    def _scatter(self, stress: Floats) -> Floats:
        return np.exp(-self.trend * self._x(stress))

    def _life(self, theta: Floats, stress: Floats, deviate: Any) -> Floats:
        location = self._design(stress) @ theta[:-1] - self.slope * np.log(stress)
        return location + theta[-1] * self._scatter(stress) * deviate

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        return self._life(theta, stress, self.standard.quantile(p))

    def simulate(self, theta: Floats, stress: Floats, samples: int, rng: np.random.Generator) -> Floats:
        return self._life(theta, stress, self.standard.draw(rng, (samples, stress.size)))

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        gap = log_cycles - self._life(theta, stress, 0.0)
        return self.standard.cdf(gap / theta[-1] / self._scatter(stress))

    def _solve(self, design: Floats, data: Specimens, offset: Any = 0.0) -> tuple[Floats, Floats]:
        """The log-likelihood and theta. Dividing each row by its relative scatter leaves a constant σ."""
        scatter, offset = self._scatter(data.stress), offset - self.slope * np.log(data.stress)
        limits = (data.lower - offset) / scatter, (data.upper - offset) / scatter
        found = solve(design / scatter[:, None], *limits, dist=self.standard, count=data.count)
        return found.loglik - (data.count * data.exact) @ np.log(scatter), found.theta

    def fit(self, parts: list[Specimens], shared: str) -> tuple[Floats, list[Floats]]:
        """The log-likelihood and each series' theta, for one set of series or a batch.

        They share "nothing", or "scatter", or also the "slope", or also the "level".
        """
        terms, own = self.degree + 1, {"slope": 1, "level": 0}.get(shared, self.own_terms)
        if shared == "nothing":
            # The terms that the series always share stay as they are fitted with one scatter.
            bend = self.fit(parts, "scatter")[1][0][..., own:-1] if terms > own else np.zeros(0)
            each = []
            for part in parts:
                design = self._design(part.stress)
                each.append(self._solve(design[:, :own], part, np.nan_to_num(bend) @ design[:, own:].T))
            return np.sum([loglik for loglik, _ in each], axis=0), [theta for _, theta in each]
        common = len(parts) * own + np.arange(terms - own)
        columns = [np.append(i * own + np.arange(own), common) for i in range(len(parts))]
        spread = np.eye(len(parts) * own + common.size)
        design = np.vstack([self._design(p.stress) @ spread[c] for p, c in zip(parts, columns, strict=True)])
        names = ("stress", "lower", "upper", "count")
        pooled = Specimens(*(np.concatenate([getattr(p, name) for p in parts], axis=-1) for name in names))
        loglik, theta = self._solve(design, pooled)
        return loglik, [theta[..., np.append(c, -1)] for c in columns]

    def better(self, parts: list[Specimens], cost: float) -> "Shape":
        """This shape or a more flexible one, where each added parameter must gain `cost` in log-likelihood.

        They are judged with the series parallel, so that a difference in level is not taken for a bend.
        """
        spare = sum(part.n - part.runouts for part in parts) - 2 * len(parts) - 3
        scores = {}
        for degree, trend in product(range(self.degree, 4), TRENDS):
            shape, added = replace(self, degree=degree, trend=trend), degree - self.degree + (trend != 0)
            if added <= spare and np.isfinite(loglik := shape.fit(parts, "slope")[0]):
                scores[shape] = float(loglik) - added * cost
        # With few stress levels a bend cannot be told from a difference in slope, and that fit fails.
        ranked = sorted(scores, key=lambda shape: -scores[shape])
        return next((shape for shape in ranked if np.isfinite(shape.fit(parts, "scatter")[0])), self)
