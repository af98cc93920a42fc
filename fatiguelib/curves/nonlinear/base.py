"""What the nonlinear models share: their units, the search for the best fit, and the verdict on it.

Inside a model, stress is in units of a stress in the upper part of the tested range, and ln N is centred.
Theta starts with ln N at that stress, the steepness there and ln σ. Its fourth entry is what the model
adds to a straight line: a limit, a knee or a trend in scatter. At zero it adds nothing.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import BoundRequest, Estimate, LogBounds, Model
from fatiguelib.curves.nonlinear.bounds import likelihood_bound
from fatiguelib.curves.nonlinear.region import Region
from fatiguelib.curves.nonlinear.scores import Batch, stack
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local, Rows, ascend
from fatiguelib.stats.distributions import NORMAL, standard
from fatiguelib.stats.likelihood import solve

LEAST_SIGMA = 1e-3
LEAST_SLOPE = 0.1
TIE = 1e-6  # fits this close in log-likelihood are equal, and the earlier start wins
Z_95 = float(NORMAL.quantile(0.975))
SIGNIFICANT = Z_95**2 / 2  # the gain in log-likelihood that closes a 95 % profile interval
CHUNK = 10_000  # array elements at a time, so that a large batch stays in the cache

Doubts = list[tuple[str, tuple[str, ...]]]  # sentences, each with the parameters that it calls undetermined


class Nonlinear(Model):
    """A model that contains a curve with linear coefficients and constant scatter as a special case."""

    extras: tuple[str, ...]  # the names in `params` of theta's entries from the fourth on
    terms_per_specimen = 1
    resamples = 400

    def __init__(
        self, data: Specimens, *, dist: str, slope: float | None = None, shape: str = "basquin"
    ) -> None:
        self.dist, self.standard = dist, standard(dist)
        self.line = Linear(shape, data, dist=dist, slope=slope)
        if not (data.exact | data.runout).all():
            raise DataError(
                f"The {self.label} cannot take lives known only between two inspections (last_intact). "
                "Use basquin, semilog or quadratic with constant scatter."
            )
        weight = data.count * data.exact if data.exact.any() else data.count
        x = np.log(data.stress)
        self.unit = float(np.exp((np.average(x, weights=weight) + x[weight > 0].max()) / 2))
        self.width = max(float(np.ptp(x[weight > 0])), 0.05)
        self.origin = float(np.average(data.lower, weights=weight))
        self.broken = data.stress[weight > 0] / self.unit  # the stresses that broke a specimen
        self.lower = np.array([-np.inf, LEAST_SLOPE * self.width, np.log(LEAST_SIGMA)])
        self.upper = np.array([np.inf, np.inf, 4.0])
        if slope is not None:
            self.lower[1] = self.upper[1] = -self.line.fixed_slope * self.width

    @property
    def label(self) -> str:
        return f"{self.name} model"

    @abstractmethod
    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        """The log-likelihood of each series of the batch at its own theta."""

    @abstractmethod
    def starts(self, line: Floats, batch: Batch) -> Floats:
        """(series, starts, theta), from each series' straight line. The first start is that line itself."""

    def add_parameters(self, *ranges: tuple[float, float]) -> None:
        low, high = zip(*ranges, strict=True)
        self.lower, self.upper = np.r_[self.lower, low], np.r_[self.upper, high]

    def box(self, theta: Floats) -> tuple[Floats, Floats]:
        """The limits on a search that starts from each theta."""
        return np.broadcast_to(self.lower, theta.shape), np.broadcast_to(self.upper, theta.shape)

    def grid(self, batch: Batch) -> Floats:
        """Values of theta's fourth entry that between them visit every lobe of the likelihood."""
        return np.minimum(batch.lowest_failure[0], self.upper[3]) * np.array(
            [0, 0.4, 0.65, 0.8, 0.9, 0.96, 0.99]
        )

    def free_parameters(self, theta: Floats) -> int:
        return int(np.sum(self.lower < self.upper))

    def batch(self, data: Specimens) -> Batch:
        return Batch.of(data.stress / self.unit, data.lower - self.origin, ~data.runout, data.count)

    def fall(self, stress: Floats) -> Floats:
        """How far a stress, in the model's unit, lies below that unit, in widths of the tested range."""
        return -np.log(stress) / self.width

    def evaluate(self, theta: Floats, batch: Batch, rows: Rows) -> Local:
        """`derivatives` for these rows of the batch, a few rows or a part of a long one at a time."""
        n, most = batch.stress.shape[1], CHUNK // self.terms_per_specimen
        size = max(1, most // n)
        if len(rows) <= size and n <= most:
            return self.derivatives(theta, batch[rows])

        def piece(some: slice) -> list[Floats]:
            parts = [
                self.derivatives(theta[some], batch[rows[some], j : j + most]) for j in range(0, n, most)
            ]
            return [reduce(np.add, terms) for terms in zip(*parts, strict=True)]

        pieces = [piece(slice(first, first + size)) for first in range(0, len(rows), size)]
        value, gradient, hessian = map(np.concatenate, zip(*pieces, strict=True))
        return value, gradient, hessian

    def lines(self, batch: Batch) -> tuple[Floats, Flags]:
        """The straight line of each series, as the start of theta, and whether it has one."""
        x, fixed = self.fall(batch.stress), int(self.lower[1] == self.upper[1])
        design = stack(np.ones_like(x), x).mT[..., : 2 - fixed]
        upper = np.where(batch.failed, batch.log_cycles, np.inf)
        offset = fixed * self.lower[1] * x
        found = solve(design, batch.log_cycles, upper, dist=self.standard, count=batch.count, offset=offset)
        theta = np.where(found.ok[:, None], found.theta, 1.0)
        line = np.column_stack([theta[:, 0], theta[:, -2], np.log(theta[:, -1])])
        return np.clip(line, self.lower[:3], self.upper[:3]), found.ok

    def maximise(self, starts: Floats, batch: Batch, tolerance: float = 1e-9) -> tuple[Floats, Floats]:
        """The local maximum above each of (series, starts, theta), and its log-likelihood."""
        flat = starts.reshape(-1, starts.shape[-1])
        series = np.repeat(np.arange(len(starts)), starts.shape[1])
        theta, loglik = ascend(
            lambda at, rows: self.evaluate(at, batch, series[rows]),
            flat,
            *self.box(flat),
            tolerance=tolerance,
        )
        return theta.reshape(starts.shape), loglik.reshape(starts.shape[:2])

    def search(self, batch: Batch) -> tuple[Floats, Floats, Floats, Flags]:
        """For each series: the best theta, its log-likelihood, its gain on the line, and if it exists."""
        line, exists = self.lines(batch)
        starts, rows = self.starts(line, batch), np.arange(len(batch))
        with np.errstate(all="ignore"):
            straight = np.nan_to_num(self.evaluate(starts[:, 0], batch, rows)[0], nan=-np.inf)
        theta, loglik = self.maximise(starts, batch)
        theta, loglik = np.concatenate([starts[:, :1], theta], axis=1), np.column_stack([straight, loglik])
        best = np.argmax(loglik >= loglik.max(axis=1)[:, None] - TIE, axis=1)
        theta, value = theta[rows, best], loglik[rows, best]
        return theta, value, value - straight, exists & self.shows_scatter(theta)

    def restarts(self, theta: Floats, line: Floats, batch: Batch) -> Floats:
        """Starts for series that were simulated from `theta`."""
        return np.concatenate([np.tile(theta, (len(batch), 1, 1)), self.starts(line, batch)], axis=1)

    def shows_scatter(self, theta: Floats) -> Flags:
        return theta[:, 2] > self.lower[2]

    def fit(self, data: Specimens) -> Estimate:
        self.line.fit(data)  # where there is no line there is no curve, and its error says why
        batch = self.batch(data)
        if self.lines(batch)[0][0, 1] == self.lower[1] < self.upper[1]:
            raise FitError(
                f"Life does not fall as stress rises in these data, so the {self.label} does not "
                "describe them. Check the columns, or test over a wider range of stress."
            )
        theta, loglik, gain, exists = (part[0] for part in self.search(batch))
        if not exists:
            raise FitError(
                f"The {self.label} can pass through every failure, so there is no scatter to estimate. "
                "Test more specimens, or use model='basquin'."
            )
        estimate = self.diagnose(data, Estimate(theta, self._covariance(theta, batch), float(loglik)), gain)
        failures, size = data.n - data.runouts, self.free_parameters(theta)
        if failures >= size + 3:
            return estimate
        few = (
            f"With {size} parameters and only {failures} of the specimens failed, the scatter is poorly known"
        )
        return replace(estimate, notices=(*estimate.notices, f"{few}, and probably too small."))

    def _covariance(self, theta: Floats, batch: Batch) -> Floats:
        """From the observed information, in the directions that are neither held nor at a limit."""
        free = (theta > self.lower) & (theta < self.upper)
        free[4:] &= theta[3] != 0
        with np.errstate(all="ignore"):
            information = -self.evaluate(theta[None], batch, np.zeros(1, int))[2][0] * np.outer(free, free)
        curvature, axes = np.linalg.eigh(information)
        return (axes / np.maximum(np.abs(curvature), 1e-6)) @ axes.T * np.outer(free, free)

    def diagnose(self, data: Specimens, estimate: Estimate, gain: float) -> Estimate:
        """The estimate with what must be said about it. `gain` is its log-likelihood over the line's."""
        theta, feature, covariance = estimate.theta, self.extras[0], estimate.covariance.copy()
        doubts = self.doubts(theta, data) if gain > 0 else []
        reason = "a straight line fits almost as well" if gain > 0 else "the best fit is a straight line"
        reason = reason if gain < SIGNIFICANT else self.why_open(theta)
        if reason or doubts or self.is_irregular(theta):
            low, high = self.interval(data, estimate, feature, 0.95, rough=not reason)
            # Here the curvature at the maximum says nothing of the uncertainty, so the interval stands in.
            error = (min(high / self.unit, self.upper[3]) - low / self.unit) / (2 * Z_95)
            if not error**2 / 2 < covariance[3, 3] < 2 * error**2:
                ratio = error / np.sqrt(covariance[3, 3]) if covariance[3, 3] else 0.0
                covariance[3] *= min(ratio, 1)
                covariance[:, 3] *= min(ratio, 1)
                covariance[3, 3] = error**2
            if reason:
                span = f"from {low:.4g} to {high:.4g}" if high < np.inf else f"from {low:.4g} upwards"
                text = (
                    f"The {feature} is not determined: {reason}. At 95 % confidence it may be anywhere "
                    f"{span}. Test at more stresses and to longer lives, or use model='basquin'."
                )
                doubts = [(text, self.extras)] + [d for d in doubts if {*d[1]} - {*self.extras}]
        return self.with_doubts(replace(estimate, covariance=covariance), doubts)

    def with_doubts(self, estimate: Estimate, doubts: Doubts) -> Estimate:
        theta = estimate.theta
        if theta[1] < 2 * np.sqrt(estimate.covariance[1, 1]) or theta[1] == self.lower[1] < self.upper[1]:
            text = "The slope is poorly determined. Test at more levels, over a wider range of stress."
            doubts = [*doubts, (text, ("intercept", "slope") * int(theta[1] == self.lower[1]))]
        undetermined = tuple(dict.fromkeys(name for _, names in doubts for name in names))
        return replace(estimate, doubts=tuple(text for text, _ in doubts), undetermined=undetermined)

    def why_open(self, theta: Floats) -> str:
        """Why a limit or knee that beats the straight line is still not determined; empty if it is."""
        return "the fit puts it at the top of the range searched" if theta[3] >= self.upper[3] else ""

    def is_irregular(self, theta: Floats) -> bool:
        """Whether the likelihood has a corner at theta."""
        return False

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        """What is wrong with the model's other parameters."""
        return []

    def loglik(self, theta: Floats, data: Specimens) -> float:
        with np.errstate(all="ignore"):
            value = self.evaluate(theta[None], self.batch(data), np.zeros(1, int))[0][0]
        return -np.inf if np.isnan(value) else float(value)

    def interval(
        self, data: Specimens, estimate: Estimate, name: str, confidence: float, rough: bool = False
    ) -> tuple[float, float]:
        """The range of a parameter over all the fits that a likelihood-ratio test accepts.

        An end that the data do not close is zero or infinite.
        """
        region = Region(self, data, estimate, float(NORMAL.quantile((1 + confidence) / 2)))
        index = {"slope": 1, "sigma": 2, **{extra: j for j, extra in enumerate(self.extras, 3)}}.get(name)
        falls = name in ("slope", "second_slope")
        thetas = region.extremes(index if index and not falls else lambda at: self.params(at)[name], rough)
        low, high = np.broadcast_to(self.params(thetas)[name], 2).tolist()
        if index and self.lower[index] < self.upper[index]:
            if thetas[0 if falls else 1, index] >= self.upper[index]:
                low, high = (-np.inf, high) if falls else (low, np.inf)
            if thetas[1 if falls else 0, index] <= self.lower[index] and name != "second_slope":
                low, high = (low, 0.0) if falls else (-np.inf if name == "sigma_slope" else 0.0, high)
        return low, high

    def own_bound(self, data: Specimens, estimate: Estimate, request: BoundRequest) -> LogBounds | None:
        return None if request.method == "wald" else likelihood_bound(self, data, estimate, request)

    def line_params(self, theta: Floats) -> dict[str, Any]:
        slope = -theta[..., 1] / self.width
        intercept = self.origin + theta[..., 0] - slope * np.log(self.unit)
        return {"intercept": intercept, "slope": slope, "sigma": np.exp(theta[..., 2])}

    def lines_of_failures(self, line: Floats, batch: Batch) -> Floats:
        """Runouts that a limit or knee explains no longer tilt the line, so this is the better start."""
        if batch.failed.all():
            return line
        lines, exists = self.lines(replace(batch, count=batch.count * batch.failed))
        return np.where(exists[:, None], lines, line)


def extend(line: Floats, *extras: tuple[Any, ...]) -> Floats:
    """Starts of shape (series, len(extras), theta): each series' line, followed by each set of extras."""
    return np.stack([stack(*line.T, *extra) for extra in extras], axis=1)
