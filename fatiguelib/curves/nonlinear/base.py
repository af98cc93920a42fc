"""What the nonlinear models share: the fit, what must be said about it, and its intervals and bounds."""

from dataclasses import replace
from typing import Any

import numpy as np

from fatiguelib.curves.model import SIGNIFICANT, BoundRequest, Estimate
from fatiguelib.curves.nonlinear.bounds import Envelope, anchors, penalised_roots
from fatiguelib.curves.nonlinear.region import Region
from fatiguelib.curves.nonlinear.scores import Batch, stack
from fatiguelib.curves.nonlinear.search import Search
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import NORMAL

Z_95 = float(NORMAL.quantile(0.975))

Doubts = list[tuple[str, tuple[str, ...]]]  # sentences, each with the parameters that it calls undetermined


class Nonlinear(Search):
    """A model that contains a curve with linear coefficients and constant scatter as a special case."""

    resamples = 400
    keeps_nominal_root = True
    _last_region: Region | None = None  # the intervals of all the parameters share one

    def fit(self, data: Specimens) -> Estimate:
        self.line.fit(data)  # where there is no line there is no curve, and its error says why
        batch = self.batch(data)
        if self.lines(batch)[0][0, 1] == self.lower[1] < self.upper[1]:
            raise FitError(
                f"Life does not fall as stress rises in these data, so the {self.label} does not "
                "describe them. Check the columns, or test over a wider range of stress."
            )
        theta, loglik, gain, exists = (part[0] for part in self.search(batch))
        if not np.isfinite(loglik):
            raise FitError(
                f"No fit of the {self.label} was found with the fixed values. Fix fewer, or check them "
                "and their units. A fixed limit must lie below the stresses that broke a specimen."
            )
        if not exists:
            raise FitError(
                f"The {self.label} can pass through every failure, so there is no scatter to estimate. "
                "Test more specimens, or use model='basquin'."
            )
        estimate = self.diagnose(data, Estimate(theta, self._covariance(theta, batch), float(loglik)), gain)
        failures, size = data.n - data.runouts, self.free_parameters(theta)
        if failures >= size + 3 or "sigma" in self.fixed:
            return estimate
        few = (
            f"With {size} parameters and only {failures} of the specimens failed, the scatter is poorly known"
        )
        return replace(estimate, notices=(*estimate.notices, f"{few}, and probably too small."))

    def _covariance(self, theta: Floats, batch: Batch) -> Floats:
        """From the observed information, in the directions that are neither held nor at a limit."""
        free = (theta > self.lower) & (theta < self.upper) & ~self.constraints.taken
        free[4:] &= theta[3] != 0
        with np.errstate(all="ignore"):
            local = self.evaluate(theta[None], batch, np.zeros(1, int))
            (_, _, hessian), (tangent,) = self.constraints.reduced(theta[None], local)
        curvature, axes = np.linalg.eigh(-hessian[0] * np.outer(free, free))
        axes = (tangent * free) @ axes
        return (axes / np.maximum(np.abs(curvature), 1e-6)) @ axes.T

    def diagnose(self, data: Specimens, estimate: Estimate, gain: float) -> Estimate:
        """The estimate with what must be said about it. `gain` is its log-likelihood over the line's."""
        theta, feature, covariance = estimate.theta, self.extras[0], estimate.covariance.copy()
        doubts = self.doubts(theta, data) if gain > 0 else []
        reason = "a straight line fits almost as well" if gain > 0 else "the best fit is a straight line"
        reason = reason if gain < SIGNIFICANT else self.why_open(theta)
        if feature not in self.fixed and (reason or doubts or self.is_irregular(theta)):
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
        uncertain = theta[1] < 2 * np.sqrt(estimate.covariance[1, 1]) and "slope" not in self.fixed
        if uncertain or theta[1] == self.lower[1] < self.upper[1]:
            text = "The slope is poorly determined. Test at more levels, over a wider range of stress."
            doubts = [*doubts, (text, ("intercept", "slope") * int(theta[1] == self.lower[1]))]
        doubts = [(text, names) for text, names in doubts if not names or {*names} - {*self.fixed}]
        undetermined = tuple(dict.fromkeys(n for _, names in doubts for n in names if n not in self.fixed))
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

    def interval(
        self, data: Specimens, estimate: Estimate, name: str, confidence: float, rough: bool = False
    ) -> tuple[float, float]:
        """The range of a parameter over all the fits that a likelihood-ratio test accepts.

        An end that the data do not close is zero or infinite.
        """
        root, region = float(NORMAL.quantile((1 + confidence) / 2)), self._last_region
        if region is None or region.data is not data or region.floor != estimate.loglik - root**2 / 2:
            region = self._last_region = Region(self, data, estimate, root)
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

    def likelihood_bound(
        self, data: Specimens, estimate: Estimate, request: BoundRequest, critical: Floats
    ) -> Floats:
        """The lowest curve in a region as large as the worst point of the curve needs."""
        root = max(float(critical.max()), 0.01)
        if root == np.inf:
            return np.full(request.at.shape, -np.inf)
        return Envelope(Region(self, data, estimate, root), data, request.p).lowest(
            request.on_life, request.at
        )

    def resampled_roots(self, batch: Specimens, truth: Floats, data: Specimens, p: float) -> Floats:
        return penalised_roots(self, self.batch(batch), truth, *anchors(self, data, truth, p), p)


def extend(line: Floats, *extras: tuple[Any, ...]) -> Floats:
    """Starts of shape (series, len(extras), theta): each series' line, followed by each set of extras."""
    return np.stack([stack(*line.T, *extra) for extra in extras], axis=1)
