"""Curves drawn from the candidate models."""

from dataclasses import dataclass

import numpy as np

from fatiguelib.curves.averaging.candidates import Candidates, Extent
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.distributions import NORMAL, SEV


@dataclass(frozen=True, repr=False, eq=False)
class Draws(Result):
    """Equally plausible curves: g(ln N) = intercept − exponent·ln S + sigma·s(S)·ε, one row for each."""

    extent: Extent
    candidates: Candidates
    candidate: np.ndarray  # the row of `candidates` that each curve belongs to
    intercept: Floats
    exponent: Floats
    sigma: Floats
    slope_known: bool

    @property
    def weibull(self) -> Flags:
        return self.candidates.weibull[self.candidate]

    def _transform(self, log_cycles: Floats) -> Floats:
        """g, as (lives, curves). After the longest test it rises at least at its mean slope before it."""
        models, end = self.candidates, self.extent.longest_test
        start = min(self.extent.first_failure, end - 1)
        mean_slope = (models.transform(end) - models.transform(start)) / (end - start)
        slope = 1.0 if self.slope_known else np.maximum(mean_slope, models.derivative(end))
        values = models.transform(np.minimum(log_cycles, end)) + slope * np.maximum(log_cycles - end, 0)
        return values.T[:, self.candidate]

    def log_strength(self, log_cycles: Floats, p: float) -> Floats:
        """The lowest ln S at which a share p fails by each life, as (lives, curves)."""
        end, high = self.candidates.scatter_end(self.extent), self.extent.high_stress
        low, last_scatter = (
            end[self.candidate, 0],
            self.candidates.scatter(end, self.extent)[self.candidate, 0],
        )
        offset = self.sigma * np.where(self.weibull, SEV.quantile(p), NORMAL.quantile(p))
        at_low = self.intercept - self.exponent * low + offset * last_scatter
        at_high = self.intercept - self.exponent * high + offset
        g = self._transform(log_cycles)
        # The quantile of g is linear in ln S below `low`, between the two stresses, and above `high`.
        between = np.clip((at_low - g) / np.maximum(at_low - at_high, 1e-12), 0, 1)
        outside = np.where(g > at_low, at_low - g, np.maximum(at_high - g, 0))
        return low + between * (high - low) + outside / self.exponent

    def probability(self, log_stress: Floats, log_cycles: Floats) -> Floats:
        """The share that fails at each pair of stress and life, as (pairs, curves)."""
        scale = self.sigma * self.candidates.scatter(log_stress, self.extent).T[:, self.candidate]
        z = (self._transform(log_cycles) - self.intercept + self.exponent * log_stress[:, None]) / scale
        return np.where(self.weibull, SEV.cdf(z), NORMAL.cdf(z))
