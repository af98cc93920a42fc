"""Spindel and Haibach's Eq. 7, and the best curve of that shape for each of many cutoff points.

Y = log(N/N_E) and x = log(S/S_E). The slopes k and k1 are positive here, and negative in the paper.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local, Rows, ascend
from fatiguelib.stats.distributions import NORMAL
from fatiguelib.stats.likelihood import solve

LEAST_SLOPE = 0.2
LEAST_SCATTER = 1e-5


@dataclass(frozen=True)
class Shape:
    """An abrupt knee that turns to the horizontal (`alpha` is infinite), or a gradual one to k1."""

    alpha: float
    k1: float

    @property
    def abrupt(self) -> bool:
        return self.alpha == np.inf

    def log_life(self, x: Floats, k: Floats | float) -> Floats:
        """Eq. 7, as the steep line and what the bend adds to it."""
        if self.abrupt:
            return np.where(x > 0, -k * x, np.inf)
        return -k * x + (self.k1 - k) / (2 * self.alpha) * np.logaddexp(0, -2 * self.alpha * x)

    def log_stress(self, y: Floats, k: Floats | float) -> Floats:
        """Its inverse. In v = −2αx it is convex, so Newton's method always converges."""
        from scipy.optimize import newton

        if self.abrupt or not np.size(y):
            return -np.minimum(y, 0) / k
        target, extra = 2 * self.alpha * y, self.k1 - k
        v = newton(
            lambda v: k * v + extra * (np.maximum(v, 0) + np.log1p(np.exp(-np.abs(v)))) - target,
            np.minimum(target / k, np.log((np.abs(target) + 8 * k) / extra)),
            fprime=lambda v: k + extra * expit(v),
            tol=1e-7,  # of the last step; the error that is left is about its square
        )
        return -v / (2 * self.alpha)


@dataclass(frozen=True)
class Problem:
    """Specimens to fit. A point is ln k, ln s, and then log S_E for each series."""

    shape: Shape
    log_stress: Floats
    log_cycles: Floats
    runout: Flags
    series: NDArray[np.intp]
    exact: bool  # the likelihood of the lives, in place of the paper's support

    @property
    def membership(self) -> Floats:
        return np.eye(self.series.max() + 1)[self.series]

    def deviations(self, points: Floats, log_cutoffs: Floats) -> Floats:
        """How far each specimen lies above each curve, in log S."""
        x = self.shape.log_stress(self.log_cycles - log_cutoffs[:, None], np.exp(points[:, :1]))
        return self.log_stress - points[:, 2:][:, self.series] - x

    def best(self, log_cutoffs: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The best point at each cutoff and its support, or −∞ where there is none."""
        if self.shape.abrupt:
            points, support = self._abrupt(log_cutoffs)
            if self.exact:  # on a horizontal line no life has any density
                support[log_cutoffs < self.log_cycles[~self.runout].max()] = -np.inf
            return points, support
        if start is None:
            start = self._abrupt(np.array([self.log_cycles.max()]))[0].repeat(log_cutoffs.size, axis=0)
            start[:, 0] = np.clip(start[:, 0], np.log(LEAST_SLOPE), np.log(self.shape.k1 / 2))
            deviations, failed = self.deviations(start, log_cutoffs), self.membership * ~self.runout[:, None]
            start[:, 2:] += deviations @ failed / failed.sum(axis=0)
            start[:, 1] = np.log(self.deviations(start, log_cutoffs).std(axis=1) + LEAST_SCATTER)
        free = np.full(start.shape[1] - 2, np.inf)
        lower, upper = (
            np.r_[np.log([LEAST_SLOPE, LEAST_SCATTER]), -free],
            np.r_[np.log(self.shape.k1 / 2), 2, free],
        )
        points, support = ascend(
            lambda point, rows: self._local(point, log_cutoffs[rows]), start, lower, upper, tolerance=1e-7
        )
        return points, support

    def _abrupt(self, log_cutoffs: Floats) -> tuple[Floats, Floats]:
        """With every life cut down to N_E, the fit is a straight line: Y = k·(log S_E − log S) + k·s·ε."""
        y = np.minimum(self.log_cycles - log_cutoffs[:, None], 0)
        centre = self.log_stress.mean()
        design = np.column_stack([centre - self.log_stress, self.membership])
        line = solve(design, y, np.where(self.runout, np.inf, y))
        k = np.where(line.theta[:, :1] > 0, line.theta[:, :1], np.nan)
        points = np.column_stack(
            [np.log(k), np.log(line.theta[:, -1:] / k), centre + line.theta[:, 1:-1] / k]
        )
        constant = np.sum(~self.runout) * NORMAL.log_pdf(np.zeros(1))[0]
        return points, np.where(np.isfinite(k[:, 0]), line.loglik - constant, -np.inf)

    def _terms(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """Eqs. 2 and 6 without ln σ, their derivatives in z, and minus their second derivatives."""
        value, slope, curvature = -0.5 * z * z, -z, np.ones_like(z)
        value[:, self.runout], slope[:, self.runout], curvature[:, self.runout] = NORMAL.log_sf(
            z[:, self.runout]
        )
        return value, slope, curvature

    def _local(self, points: Floats, log_cutoffs: Floats) -> Local:
        """A gradual knee's support, with its gradient and Hessian."""
        failed, k, s = ~self.runout, np.exp(points[:, :1]), np.exp(points[:, 1:2])
        x = self.shape.log_stress(self.log_cycles - log_cutoffs[:, None], k)
        # The derivatives of x and of the local slope m in ln k follow from Y(x, k) staying the same.
        rate, flat = 2 * self.shape.alpha, expit(-2 * self.shape.alpha * x)
        m = k + (self.shape.k1 - k) * flat
        m_k, m_x = k * (1 - flat), -rate * (self.shape.k1 - k) * flat * (1 - flat)
        x1 = -k * np.logaddexp(0, rate * x) / (rate * m)
        m1 = m_k + m_x * x1
        x2 = x1 - x1 * (m_k + m1) / m
        m2 = m_k + 2 * rate * k * flat * (1 - flat) * x1 - rate * (1 - 2 * flat) * m_x * x1**2 + m_x * x2

        z = (self.log_stress - points[:, 2:][:, self.series] - x) / s
        value, slope, curvature = self._terms(z)
        levels = np.broadcast_to(-self.membership.T, (len(z), *self.membership.T.shape)) / s[..., None]
        dz = np.concatenate([(-x1 / s)[:, None], -z[:, None], levels], axis=1)
        gradient = (dz @ slope[..., None])[..., 0]
        hessian = -(dz * curvature[:, None]) @ dz.mT
        hessian[:, 1] -= gradient
        hessian[:, :, 1] -= gradient
        hessian[:, 1, 1] += gradient[:, 1]
        hessian[:, 0, 0] -= np.vecdot(slope, x2 / s)
        # Each failure takes away the logarithm of the scatter in life: k·s in SUP 1, m·s if exact.
        scale, scale1, scale2 = (
            (m, m1 / m, m2 / m - (m1 / m) ** 2) if self.exact else (k + 0 * z, 1 + 0 * z, 0 * z)
        )
        gradient[:, 0] -= scale1 @ failed
        gradient[:, 1] -= failed.sum()
        hessian[:, 0, 0] -= scale2 @ failed
        return value.sum(axis=1) - np.log(scale * s) @ failed, gradient, hessian

    def gain_from_two_scatters(self, points: Floats, log_cutoffs: Floats, lower: Flags) -> Floats:
        """SUP 2 − SUP 1: what each curve gains if the `lower` stresses and the rest have an s each."""
        z = self.deviations(points, log_cutoffs) / np.exp(points[:, 1:2])
        z, member = np.tile(z, (2, 1)), np.repeat([lower, ~lower], len(z), axis=0)
        failures = np.sum(member & ~self.runout, axis=1)

        def local(change: Floats, rows: Rows) -> Local:
            scaled = z[rows] * np.exp(-change)
            value, slope, curvature = self._terms(scaled)
            first = np.vecdot(member[rows], -slope * scaled) - failures[rows]
            second = np.vecdot(member[rows], (slope - curvature * scaled) * scaled)
            total = np.vecdot(member[rows], value) - failures[rows] * change[:, 0]
            return total, first[:, None], second[:, None, None]

        same = np.zeros((len(z), 1))
        gain = ascend(local, same, -12, 12)[1] - local(same, np.arange(len(z)))[0]
        return gain.reshape(2, -1).sum(axis=0)
