"""The models in which ln N is linear in the coefficients, and the scatter is the same everywhere."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import stdtrit

from fatiguelib.curves.model import LIVES_AT_ONCE, BoundRequest, Ends, Estimate, Model
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.stats.arrays import Floats, finite
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.existence import Status
from fatiguelib.stats.likelihood import Solution, solve
from fatiguelib.stats.profile import signed_root

DEGREES = {"basquin": 1, "semilog": 1, "quadratic": 2}
COEFFICIENTS = ("intercept", "slope", "curvature")
SAME_LEVEL = 1.01  # measured loads stray this far from their nominal level
NODES = np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 2, 4])  # centred stresses; the tests run from −1 to 1
PRIOR_WEIGHT = 1e-6  # the weight of a made-up life that keeps a maximum finite without moving its height
LEAST_SCATTER = 0.05  # a resample with no estimate and this share of the true σ has an unbounded likelihood


class Linear(Model):
    """ln N = intercept + slope·x + curvature·x² + sigma·ε, where x is ln S, or S itself for "semilog".

    Theta holds the free coefficients, in terms of the centred x, then sigma. "constant" has no stress term.
    """

    calibrates_standard_errors = True

    def __init__(self, name: str, data: Specimens, *, dist: str, slope: float | None = None) -> None:
        self.name, self.dist, self.standard = name, dist, standard(dist)
        self.degree = DEGREES.get(name, 0)
        self.names = (*COEFFICIENTS[: self.degree + 1], "sigma")
        low, high = self._x(np.array([data.stress.min(), data.stress.max()])).tolist()
        self.centre, self.unit = (low + high) / 2, (high - low) / 2 or 1.0
        self.one_level = high - low <= 1e-12 * abs(high)
        c, u, size = self.centre, self.unit, self.degree + 1
        self.to_centred = np.array([[1, c, c * c], [0, u, 2 * c * u], [0, 0, u * u]])[:size, :size]
        # The coefficients of the powers of the centred x are known + basis @ theta[:-1].
        self.known, self.basis, self.terms = np.zeros(size), np.eye(size), size
        if slope is not None:
            self.hold({"slope": -_exponent(slope, name)})

    def hold(self, fixed: Mapping[str, float]) -> None:
        if self.degree == 1 and fixed.get("slope", -1) >= 0:
            raise DataError(
                f"The fixed slope must be below zero, as in params (−3 means N ∝ S⁻³ on a Basquin line), "
                f"but it is {fixed['slope']:g}."
            )
        super().hold(fixed)
        free = [name not in self.fixed for name in self.names[:-1]]
        self.known = self.to_centred @ [self.fixed.get(name, 0.0) for name in self.names[:-1]]
        self.basis, self.terms = np.linalg.qr(self.to_centred[:, free]).Q, sum(free)

    def is_exact(self, data: Specimens) -> bool:
        return self.dist == "lognormal" and bool(data.exact.all())

    def free_parameters(self, theta: Floats) -> int:
        return theta.size - ("sigma" in self.fixed)

    def _x(self, stress: Floats) -> Floats:
        return stress if self.name == "semilog" else np.log(stress)

    def _powers(self, stress: Floats) -> Floats:
        columns = np.ones((self.degree + 1, *np.shape(stress)))
        if self.degree:
            columns[1] = self._x(stress)
            columns[1] -= self.centre
            columns[1] /= self.unit
            columns[2:] = columns[1:-1] ** 2
        return columns.transpose(*range(1, columns.ndim), 0)

    def _centred(self, theta: Floats) -> Floats:
        return self.known + theta[..., :-1] @ self.basis.T

    def design(self, stress: Floats) -> Floats:
        return self._powers(stress) @ self.basis if self.fixed else self._powers(stress)

    def offset(self, stress: Floats) -> Any:
        return self._powers(stress) @ self.known if self.known.any() else 0.0

    def location(self, theta: Floats, stress: Floats) -> Floats:
        return np.sum(theta[..., :-1] * self.design(stress), axis=-1) + self.offset(stress)

    def solve(self, data: Specimens, **options: Any) -> Solution:
        options |= {"dist": self.standard, "count": data.count, "offset": self.offset(data.stress)}
        return solve(
            self.design(data.stress), data.lower, data.upper, sigma=self.fixed.get("sigma"), **options
        )

    def fit(self, data: Specimens) -> Estimate:
        found = self.solve(data)
        if not found.ok or (self.one_level and self.terms > 1):
            raise FitError(self._why_not(Status(int(found.status)) or Status.NO_SLOPE))
        notices, doubts = self._remarks(found, data)
        return Estimate(found.theta, found.covariance, float(found.loglik), notices, doubts)

    def refit(self, batch: Specimens) -> tuple[Floats, Floats]:
        found = self.solve(batch, tolerance=1e-5)
        return found.theta, found.covariance

    def parameter_weights(self) -> Floats:
        """Each free parameter is its row of this matrix times theta."""
        weights = np.zeros((self.degree + 2, self.terms + 1))
        weights[:-1, :-1], weights[-1, -1] = np.linalg.solve(self.to_centred, self.basis), 1
        return weights

    def params(self, theta: Floats) -> dict[str, Any]:
        return dict(zip(self.names, self.parameter_weights() @ theta, strict=True)) | dict(self.fixed)

    def standard_errors(self, estimate: Estimate) -> dict[str, float]:
        weights = self.parameter_weights()
        errors = np.sqrt(np.abs(np.vecdot(weights @ estimate.covariance, weights))).tolist()
        return dict(zip(self.names, errors, strict=True)) | dict.fromkeys(self.fixed, 0.0)

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        return self.location(theta, stress) + theta[..., -1] * self.standard.quantile(p)

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        level, slope, curvature = (*np.moveaxis(self._centred(theta), -1, 0), 0.0)[:3]
        gap = level + theta[..., -1] * self.standard.quantile(p) - log_cycles
        with np.errstate(all="ignore"):
            # The root on the falling branch, in a form that also holds for a straight line.
            x = self.centre + self.unit * 2 * gap / (np.sqrt(slope**2 - 4 * curvature * gap) - slope)
            stress = x if self.name == "semilog" else np.exp(x)
        return np.where((stress > 0) & (stress < np.inf), stress, np.nan)

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        return self.standard.cdf((log_cycles - self.location(theta, stress)) / theta[..., -1])

    def simulate(self, theta: Floats, stress: Floats, samples: int, rng: np.random.Generator) -> Floats:
        return self.location(theta, stress) + theta[-1] * self.standard.draw(rng, (samples, stress.size))

    def residuals(self, theta: Floats, data: Specimens) -> Floats:
        return (data.log_cycles - self.location(theta, data.stress)) / theta[-1]

    def quantile_weights(self, stress: Floats, p: float) -> Floats:
        """ln N_p at each stress is `weights @ theta`, plus the offset."""
        return np.column_stack([self.design(stress), np.full(stress.size, self.standard.quantile(p))])

    def quantile_and_error(
        self, theta: Floats, covariance: Floats, at: Floats, p: float
    ) -> tuple[Floats, Floats]:
        weights = self.quantile_weights(at, p)
        pairs = (weights[:, :, None] * weights[:, None]).reshape(at.size, -1)
        variance = covariance.reshape(*theta.shape[:-1], -1) @ pairs.T
        return theta @ weights.T + self.offset(at), np.sqrt(np.abs(variance))

    def profile(self, data: Specimens, weights: Floats, values: Floats, **options: Any) -> Floats:
        """The greatest log-likelihood at which each row of `weights @ theta` has its value."""
        # Where no free coefficient bears on the value, only a free sigma can reach it, and from one side.
        by_sigma = (weights[:, -1] * values > 0) & ("sigma" not in self.fixed)
        rows, heights = np.flatnonzero(weights[:, :-1].any(axis=1) | by_sigma), np.full(values.size, -np.inf)
        size = max(1, LIVES_AT_ONCE // data.stress.size)
        for some in (rows[first : first + size] for first in range(0, rows.size, size)):
            part = data.sample(some) if data.lower.ndim == 2 else data
            heights[some] = self.solve(part, constraint=(weights[some], values[some]), **options).loglik
        return heights

    def interval(self, data: Specimens, estimate: Estimate, name: str, confidence: float) -> Ends:
        weights = self.parameter_weights()[[self.names.index(name)]]

        def profile(value: float) -> float:
            height = self.profile(data, weights, np.array([value]), start=estimate.theta)[0]
            if np.isnan(height):
                raise FitError("The profile likelihood could not be followed that far. Use another method.")
            return height

        return self.profile_interval(profile, estimate, name, confidence)

    def likelihood_bound(
        self, data: Specimens, estimate: Estimate, request: BoundRequest, critical: Floats
    ) -> Floats:
        """The critical root is known at the NODES, and interpolated between them."""

        def margin(stress: Floats, log_life: Floats) -> Floats:
            weights, held = self.quantile_weights(stress, request.p), log_life - self.offset(stress)
            fall = estimate.loglik - self.profile(data, weights, held, start=estimate.theta)
            centred = self._powers(stress)[:, min(self.degree, 1)].round(9)
            needed = np.interp(centred, NODES, np.broadcast_to(np.minimum(critical, 1e9), NODES.shape))
            # A value whose profile cannot be followed is not rejected, which can only widen the bound.
            return signed_root(np.nan_to_num(fall, posinf=1e6), weights @ estimate.theta - held) - needed

        return self.find_bound(data, estimate.theta, request, margin)

    def resampled_roots(self, batch: Specimens, truth: Floats, data: Specimens, p: float) -> Floats:
        """A resample with no slope or no failures has no estimate, but it does have a likelihood ratio."""
        steadied = self._with_prior_lives(batch, truth)
        peak = self.solve(steadied, tolerance=1e-5)
        unbounded = ~self.solve(batch, tolerance=1e-5).ok & (peak.sigma < LEAST_SCATTER * truth[-1])
        at_nodes = NODES[:, None] ** np.arange(self.degree + 1) @ self.basis
        different, node = np.unique(at_nodes, axis=0, return_inverse=True)
        roots = []
        for weights in np.column_stack([different, np.full(len(different), self.standard.quantile(p))]):
            held = self.solve(
                steadied, constraint=(weights, weights @ truth) if weights.any() else None, tolerance=1e-5
            )
            roots.append(signed_root(peak.loglik - held.loglik, (peak.theta - truth) @ weights))
        return np.where(unbounded | np.isnan(roots), np.inf, roots)[node].T

    def _with_prior_lives(self, batch: Specimens, theta: Floats) -> Specimens:
        """The resamples, each with a few all but weightless lives added, one σ either side of the curve."""
        x = self.centre + self.unit * (not self.one_level) * np.repeat(np.linspace(-1, 1, self.degree + 1), 2)
        stress = x if self.name == "semilog" else np.exp(x)
        lives = self.location(theta, stress) + theta[-1] * np.resize([-1, 1], stress.size)

        def joined(real: Floats, extra: Floats | float) -> Floats:
            return np.concatenate([real, np.broadcast_to(extra, (*real.shape[:-1], lives.size))], axis=-1)

        columns = batch.stress, batch.lower, batch.upper, batch.count
        return Specimens(*map(joined, columns, (stress, lives, lives, PRIOR_WEIGHT)))

    def _why_not(self, status: Status) -> str:
        if status == Status.NO_FAILURES:
            return "There are no failures, so the lives are only known to be longer. Test at a higher stress."
        if status == Status.NO_SURVIVORS:
            return "Every specimen had failed by its first inspection. Inspect earlier, or lower the stress."
        if status == Status.NO_SLOPE and self.terms == 3:
            return (
                "A quadratic needs failures at three stress levels or more, and these data do not fix its "
                "curvature. Use model='basquin', or test at another level."
            )
        if status == Status.NO_SLOPE:
            return (
                "These data give no slope: the failures are all at one stress level, and no runouts limit "
                "the line from both sides. Fix the slope (model='basquin' with slope=3, say), use fit_life "
                "for that level, or test at another level."
            )
        if status == Status.NO_SCATTER:
            where = "at one life" if self.name == "constant" else "on the curve"
            return (
                f"There is no scatter to estimate: every failure can lie exactly {where}, and no runout "
                "contradicts that. More failures are needed, with their lives as measured."
            )
        if status == Status.NO_TREND:
            return "Failures are no more common at the later inspections, so the scatter has no upper limit."
        where = "the data and the fixed parameters" if self.fixed else "the data"
        return f"The search for the maximum likelihood did not settle. Check {where} for wild values."

    def _remarks(self, found: Solution, data: Specimens) -> tuple[tuple[str, ...], tuple[str, ...]]:
        notices, doubts = [], []
        failures = data.n - data.runouts
        if failures < self.terms + 3 and "sigma" not in self.fixed:
            count = "one failure" if failures == 1 else f"{failures} failures"
            notices.append(f"With only {count} the scatter is poorly known, and probably too small.")
        broke = data.stress[~data.runout]
        if self.terms > 1 and broke.max() < SAME_LEVEL * broke.min():
            doubts.append(
                "Every failure is at about one stress, so the slope rests on the runouts and on small "
                "differences of load. Test at another level, or fix a Basquin slope with slope=."
            )
        centred = self._centred(found.theta)
        if self.degree and self.basis[1].any():
            # Student's interval, exact for a complete lognormal sample. A quadratic's slope is mid-range.
            dof = max(failures - self.terms, 1)
            variance = self.basis[1] @ found.covariance[:-1, :-1] @ self.basis[1]
            slope, error = centred[1] / self.unit, np.sqrt(variance) / self.unit
            half = stdtrit(dof, 0.975) * error * np.sqrt(max(failures / dof, 1))
            span = f"{slope:.4g}, with a 95 % interval of about {slope - half:.3g} to {slope + half:.3g}"
            remedy = "Test over a wider range of stress, or fix a Basquin slope with slope=."
            if slope - half > 0:
                doubts.append(f"Life rises with stress: the slope is {span}. Check the columns.")
            elif slope + half >= 0:
                doubts.append(
                    f"The data do not show that life falls with stress: the slope is {span}. {remedy}"
                )
            elif half > -slope / 2:
                notices.append(f"The slope is poorly known: {span}. {remedy}")
        if self.degree == 2 and centred[1] + 2 * abs(centred[2]) > 0:
            doubts.append("Over part of the tested range this quadratic's life rises with stress.")
        return tuple(notices), tuple(doubts)


def _exponent(slope: float, model: str) -> float:
    if model != "basquin":
        raise DataError(f"slope= fixes the exponent of a Basquin line, so it cannot go with model={model!r}.")
    value = finite(slope, "slope")
    if value.ndim or value <= 0:
        raise DataError(f"slope must be one number above zero (slope=3 means N ∝ S⁻³), but it is {slope}.")
    return float(value)
