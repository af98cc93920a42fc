"""Curves whose scatter is in strength: ln S = ln h(N) + σε, after Meeker, Escobar, Pascual and others.

A part has failed by N if its strength at N is below the stress, so P = F((ln S − ln h(N))/σ), and the
density of ln N is that of ε times |d ln h/d ln N|/σ.

Each curve is written as `drop(line)`: how far ln h lies below the model's unit of stress, at the life where
its tangent there lies `line` below it. Both are in widths of the tested range, as is the σ in theta.
"""

from abc import abstractmethod
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fatiguelib.curves.model import SIGNIFICANT, Estimate
from fatiguelib.curves.nonlinear.base import Nonlinear, extend
from fatiguelib.curves.nonlinear.region import Region
from fatiguelib.curves.nonlinear.scores import Batch, gram
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.ascent import Local
from fatiguelib.stats.distributions import NORMAL

STEP = 1e-5  # of the differences in theta
TINY = 1e-100


class StrengthScatter(Nonlinear):
    """What the three curves share. Theta's fourth entry is the bend, and its fifth the kind of bend."""

    has_limit = True
    resamples = 200
    terms_per_specimen = 4
    extras = ("bend",)
    ranges: tuple[tuple[float, float], ...]  # of theta's entries from the fourth on
    guesses: tuple[tuple[float, ...], ...]  # their starting values, the straight line first

    def __init__(self, data: Specimens, *, dist: str) -> None:
        super().__init__(data, dist=dist)
        self.add_parameters(*self.ranges)

    @abstractmethod
    def drop(self, theta: Floats, line: Floats) -> tuple[Floats, Floats]:
        """The drop, and its derivative in `line`."""

    @abstractmethod
    def line_at(self, theta: Floats, drop: Floats) -> Floats:
        """The inverse of `drop`; +∞ below a fatigue limit."""

    def sigma(self, theta: Floats) -> Floats:
        return np.exp(theta[..., 2]) * self.width

    def _standardised(self, theta: Floats, stress: Floats, log_cycles: Floats) -> tuple[Floats, Floats]:
        """ε and its derivative in ln N, for a stress and ln N in the model's units."""
        drop, rate = self.drop(theta, (log_cycles - theta[..., 0]) / theta[..., 1])
        precision = np.exp(-theta[..., 2])
        return (drop - self.fall(stress)) * precision, rate * (precision / theta[..., 1])

    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        """The curve is differenced in theta, so that a new curve needs no derivatives of its own."""
        size = theta.shape[1]
        i, j = np.array(list(combinations(range(size), 2))).T
        unit = np.eye(size)
        moved = theta[:, None] + STEP * np.vstack([np.zeros(size), unit, -unit, unit[i] + unit[j]])
        z, rate = self._standardised(moved[:, :, None], batch.stress[:, None], batch.log_cycles[:, None])
        value, slope, curvature = batch.terms(self.standard, z[:, 0])
        # To first order in z, the log-likelihood at each moved theta.
        jacobian = np.vecdot(np.log(np.maximum(rate, TINY)), (batch.count * batch.failed)[:, None])
        near = np.vecdot(z - z[:, :1], (slope * batch.count)[:, None]) + jacobian - jacobian[:, :1]
        up, down, both = near[:, 1 : size + 1], near[:, size + 1 : 2 * size + 1], near[:, 2 * size + 1 :]
        hessian = (up + down)[:, :, None] * unit
        hessian[:, i, j] = hessian[:, j, i] = both - up[:, i] - up[:, j]
        moves = (z[:, 1 : size + 1] - z[:, size + 1 : 2 * size + 1]) / (2 * STEP)
        hessian = hessian / STEP**2 - gram(moves, curvature * batch.count)
        return np.vecdot(value, batch.count) + jacobian[:, 0], (up - down) / (2 * STEP), hessian

    def starts(self, line: Floats, batch: Batch) -> Floats:
        starts = extend(self.lines_of_failures(line, batch), *self.guesses)
        starts[:, 0, :3] = line
        starts[..., 2] -= np.log(starts[..., 1])  # from scatter in life to scatter in strength
        return np.clip(starts, self.lower, self.upper)

    def grid(self, batch: Batch) -> Floats:
        return np.clip([guess[0] for guess in self.guesses], self.lower[3], self.upper[3])

    def diagnose(self, data: Specimens, estimate: Estimate, gain: float) -> Estimate:
        theta, straight = estimate.theta, gain < SIGNIFICANT
        doubts = self.doubts(theta, data)
        if straight or theta[3] >= self.upper[3] > self.lower[3] or theta[1] <= self.lower[1]:
            why = "a straight line fits almost as well" if straight else "it is at the end of its range"
            text = f"The bend is not determined: {why}. Test at more stresses, or use model='basquin'."
            doubts = [(text, self.names[:-1])]
        free = [(text, tuple(name for name in names if name not in self.fixed)) for text, names in doubts]
        line = self.line.fit(data)  # where the data give it no slope, they give this curve none
        texts = (*(text for text, names in free if names), *line.doubts)
        undetermined = tuple(name for _, names in free for name in names)
        notices = tuple(text for text in line.notices if straight and "slope" in text)
        return replace(estimate, notices=notices, doubts=texts, undetermined=undetermined)

    def interval(
        self, data: Specimens, estimate: Estimate, name: str, confidence: float, rough: bool = False
    ) -> tuple[float, float]:
        if name == "sigma":
            return super().interval(data, estimate, name, confidence)
        # The coefficients can span many powers of ten, so they are searched on a logarithmic scale.
        region = Region(self, data, estimate, float(NORMAL.quantile((1 + confidence) / 2)))
        thetas = region.extremes(lambda theta: np.arcsinh(self.params(theta)[name]))
        ends = np.broadcast_to(self.params(thetas)[name], 2)
        low, high = np.where(self.is_open(thetas, name), [-np.inf, np.inf], ends).tolist()
        return low, high

    def is_open(self, thetas: Floats, name: str) -> Any:
        """Whether the least and the greatest value of a parameter were stopped by the range searched."""
        return (thetas[:, 3] >= self.upper[3]) & (self.lower[3] < self.upper[3])

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        return self.standard.cdf(self._standardised(theta, stress / self.unit, log_cycles - self.origin)[0])

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        drop = self.fall(stress / self.unit) + np.exp(theta[..., 2]) * self.standard.quantile(p)
        with np.errstate(all="ignore"):
            return self.origin + theta[..., 0] + theta[..., 1] * self.line_at(theta, drop)

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        drop = self.drop(theta, (log_cycles - self.origin - theta[..., 0]) / theta[..., 1])[0]
        log_stress = self.sigma(theta) * self.standard.quantile(p) - self.width * drop
        return self.unit * np.exp(np.clip(log_stress, -600, 600))
