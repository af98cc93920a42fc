"""Newton's method on the censored log-likelihood, which is concave in (γ, τ) = (β/σ, 1/σ).

Every array has a first axis of samples. They are solved together, and each is dropped at its maximum.
The general optimiser, `ascent.ascend`, is slower here: see tests/benchmarks/bench_solvers.py.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import reduce

import numpy as np

from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.distributions import Standard

MOST_STEPS = 200
NARROW = 1e-4  # of σ
BLOCK = 16_384  # observations at a time, so that a long sample is worked on in the processor's cache


@dataclass
class Sample:
    """Observations arranged so that z = τ·y − x @ γ is one product, `point @ rows`."""

    rows: Floats  # (samples, k + 1, n): x (negated by `standardise`), then y, the first finite limit
    count: Floats
    width: Floats  # of the intervals, zero for the rest; a single column of zeros if there are none
    right: Flags
    left: Flags
    exact_count: Floats
    two_sided_count: Floats

    @classmethod
    def of(cls, x: Floats, lower: Floats, upper: Floats, count: Floats) -> "Sample":
        left, right, exact = lower == -np.inf, upper == np.inf, lower == upper
        rows = np.empty((len(lower), x.shape[-2] + 1, lower.shape[1]))
        rows[:, :-1], rows[:, -1] = x, lower
        if left.any():
            rows[:, -1][left] = np.where(right[left], 0, upper[left])
            count = count * ~(left & right)
        two_sided = ~(left | right)
        between = two_sided & ~exact
        width = np.where(between, upper - lower, 0) if between.any() else np.zeros((len(lower), 1))
        totals = (np.einsum("ij,ij->i", count, chosen) for chosen in (exact, two_sided))
        return cls(rows, count, width, right, left, *totals)

    @property
    def two_sided(self) -> Flags:
        return ~(self.right | self.left)

    @property
    def middle(self) -> Floats:
        return self.rows[:, -1] + self.width / 2

    def standardise(self, beta: Floats, sigma: Floats) -> None:
        """Measure y from a first fit and in its units, which keeps the Hessian well conditioned."""
        for block in self.blocks():
            block.rows[:, -1] -= (beta[:, None] @ block.rows[:, :-1])[:, 0]
            block.rows[:, -1] /= sigma[:, None]
            block.rows[:, :-1] *= -1
        self.width = self.width / sigma[:, None]

    def take(self, which: np.ndarray) -> "Sample":
        if len(which) == len(self.rows):
            return self
        return Sample(*(getattr(self, f.name)[which] for f in fields(self)))

    def blocks(self) -> list["Sample"]:
        """The observations in runs of BLOCK, as views; the totals stay those of the whole."""
        n = self.rows.shape[-1]
        if n <= BLOCK:
            return [self]
        names = ["rows", "count", "right", "left"] + ["width"] * (self.width.shape[-1] == n)
        return [
            replace(self, **{name: getattr(self, name)[..., start : start + BLOCK] for name in names})
            for start in range(0, n, BLOCK)
        ]

    def evaluate(self, dist: Standard, point: Floats) -> tuple[Floats, Floats, Floats]:
        """The log-likelihood, its gradient and minus its Hessian."""
        loglik, gradient, information = added(block._sums(dist, point) for block in self.blocks())
        tau = np.where(self.exact_count > 0, point[:, -1], 1.0)
        gradient[:, -1] += self.exact_count / tau
        information[:, -1, -1] += self.exact_count / tau**2
        return loglik + self.exact_count * np.log(tau), gradient, information

    def _sums(self, dist: Standard, point: Floats) -> tuple[Floats, Floats, Floats]:
        z = (point[:, None] @ self.rows)[:, 0]
        value, slope, curvature = dist.log_pdf(z)
        for censored, terms in ((self.right, dist.log_sf), (self.left, dist.log_cdf)):
            at = np.flatnonzero(censored)
            if at.size:
                value.ravel()[at], slope.ravel()[at], curvature.ravel()[at] = terms(z.ravel()[at])
        extra = self._intervals(dist, point, z, value, slope, curvature) if self.width.any() else None
        loglik = np.vecdot(self.count, value)
        gradient = (self.rows @ (self.count * slope)[..., None])[..., 0]
        information = (self.rows * (self.count * curvature)[:, None]) @ self.rows.mT
        if extra is not None:
            cross = (self.rows @ extra[1][..., None])[..., 0]
            gradient[:, -1] += extra[0].sum(axis=1)
            information[:, -1] += cross
            information[:, :, -1] += cross
            information[:, -1, -1] += extra[2].sum(axis=1)
        return loglik, gradient, information

    def _intervals(
        self, dist: Standard, point: Floats, z: Floats, value: Floats, slope: Floats, curvature: Floats
    ) -> Floats:
        """Fill in the intervals' terms in z; return those that arise because their width grows with τ."""
        at = np.nonzero(self.width)
        width = self.width[at]
        low, high = z[at], z[at] + point[at[0], -1] * width
        # The mass is a difference of two tail areas. Taken in the nearer tail, it keeps its digits.
        above = low > 0
        (tail_low, slope_low, bend_low), (tail_high, slope_high, bend_high) = (
            np.where(above, dist.log_sf(end), dist.log_cdf(end)) for end in (low, high)
        )
        gap = np.clip(np.abs(tail_high - tail_low), 1e-30, 700)
        odds = 1 / np.expm1(gap)  # the smaller tail over the mass
        share_high = np.where(above, -odds, 1 + odds)
        share_low, both, turn = 1 - share_high, odds * (1 + odds), slope_high - slope_low
        value[at] = np.maximum(tail_low, tail_high) - np.log1p(odds)
        slope[at] = share_low * slope_low + share_high * slope_high
        curvature[at] = share_low * bend_low + share_high * bend_high + both * turn**2
        extra = np.zeros((3, *z.shape))
        extra[0][at] = width * share_high * slope_high
        extra[1][at] = width * (share_high * bend_high + both * slope_high * turn)
        extra[2][at] = width**2 * (share_high * bend_high + both * slope_high**2)
        narrow = high - low < NARROW
        if narrow.any():  # the differences above have lost their digits: take density times width
            at, half = (at[0][narrow], at[1][narrow]), width[narrow] / 2
            tau = point[at[0], -1]
            density, slope[at], curvature[at] = dist.log_pdf(z[at] + tau * half)
            value[at] = density + np.log(2 * tau * half)
            extra[0][at], extra[1][at] = half * slope[at] + 1 / tau, half * curvature[at]
            extra[2][at] = half**2 * curvature[at] + 1 / tau**2
        return extra * self.count


def added(parts: Iterable[tuple[Floats, ...]]) -> list[Floats]:
    """The sums, term by term, of what each block contributes."""
    return [reduce(np.add, terms) for terms in zip(*parts, strict=True)]


def solve_each(matrices: Floats, right: Floats) -> Floats:
    """Solve positive semi-definite systems; a trace of ridge stops a singular one from spoiling the batch."""
    ridge = 1e-15 * np.abs(matrices.trace(axis1=1, axis2=2)) + 1e-100
    return np.linalg.solve(matrices + ridge[:, None, None] * np.eye(matrices.shape[1]), right)


def maximise_concave(
    sample: Sample, dist: Standard, point: Floats, across: Floats | None, tolerance: float
) -> tuple[Floats, Floats, Floats, Flags]:
    """The maxima, the inverse information and log-likelihood there, and which samples arrived.

    `across` projects onto the directions in which each sample must not move.
    """
    samples, size = point.shape
    maximum, height, arrived = point.copy(), np.zeros(samples), np.zeros(samples, dtype=bool)
    identity = np.broadcast_to(np.eye(size), (samples, size, size))
    final = identity.copy()
    active, best, step = np.arange(samples), np.full(samples, -np.inf), np.zeros_like(point)
    for _ in range(MOST_STEPS if samples else 0):
        trial = point + step
        loglik, gradient, information = sample.evaluate(dist, trial)
        if across is not None:
            along = identity[active] - across[active]
            gradient = (along @ gradient[..., None])[..., 0]
            information = along @ information @ along
            # The direction that is held gets a stiffness like the others', or rounding would free it.
            stiffness = 1 + np.abs(information.trace(axis1=1, axis2=2))
            information += across[active] * stiffness[:, None, None]
        newton = solve_each(information, gradient[..., None])[..., 0]
        gain = np.vecdot(gradient, newton)
        better = loglik >= best - 1e-11 * (1 + np.abs(loglik))
        point, best = np.where(better[:, None], trial, point), np.where(better, loglik, best)
        step = np.where(better[:, None], newton, step / 2)
        # τ must stay above zero wherever a value is exact or an interval.
        shrink = np.where(sample.two_sided_count > 0, -step[:, -1], 0) / (0.9 * np.abs(point[:, -1]) + 1e-300)
        step /= np.maximum(shrink, 1)[:, None]
        done = better & (np.abs(gain) < tolerance)
        if done.any():
            rows = active[done]
            maximum[rows], height[rows] = point[done] + step[done], loglik[done] + gain[done] / 2
            final[rows], arrived[rows] = information[done], True
            if done.all():
                break
            rest = np.flatnonzero(~done)
            active, point, best, step = active[rest], point[rest], best[rest], step[rest]
            sample = sample.take(rest)
    inverse = solve_each(final, identity)
    if across is not None:
        inverse = (identity - across) @ inverse
    return maximum, inverse, height, arrived
