"""Fit every candidate model, and draw curves from all of them in proportion to how well they fit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from fatiguelib.curves.averaging.candidates import Candidates, Extent, candidates_for, even_points
from fatiguelib.curves.averaging.draws import Draws
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import NORMAL, SEV, Standard
from fatiguelib.stats.likelihood import solve

# Where few candidates resemble the material, the plain quantile is safe less often than its level says.
# So its normal deviate is multiplied by this. docs/design-curve.md has the measured outcome.
CALIBRATION = 1.29
LOW_CONFIDENCE_MARGIN = 0.5  # that error does not shrink with the confidence, so below 95 % more is added
FEWEST_DRAWS, MOST_DRAWS = 4000, 200_000
DRAWS_BELOW_BOUND = 70
# No candidate is exactly true. A longer series is weighted down to this many failures, so that the margin
# of safety stays larger than the error of the best candidate.
MOST_FAILURES = 80
WIDER_PROPOSAL = 1.15  # importance sampling needs a proposal with longer tails than its target
BATCH = 200_000  # array elements at a time


@dataclass(frozen=True)
class _Regression:
    """Each candidate's censored regression, divided by s so that its scatter is constant."""

    design: Floats  # (candidates, specimens, coefficients)
    lower: Floats
    upper: Floats
    log_jacobian: Floats  # turns a density of the response into a density of ln N
    log_stretch: Floats  # its mean for one failure

    @classmethod
    def of(cls, models: Candidates, data: Specimens, extent: Extent, slope: float | None) -> "_Regression":
        x = np.log(data.stress)
        scatter = models.scatter(x, extent)
        x = x - extent.high_stress
        columns = [1 / scatter] if slope else [1 / scatter, -x / scatter]
        known = (slope or 0.0) * x
        seen = (models.transform(data.log_cycles) + known) / scatter
        lower, upper = seen.copy(), np.where(data.runout, np.inf, seen)
        inspected = ~(data.exact | data.runout)
        if inspected.any():
            intact = models.transform(np.nan_to_num(data.lower, neginf=0.0))
            intact = np.where(data.lower == -np.inf, -np.inf, (intact + known) / scatter)
            lower[:, inspected] = np.minimum(intact, seen)[:, inspected]
        failed, exact = data.count * ~data.runout, data.count * data.exact
        stretch = np.log(models.derivative(data.log_cycles) / scatter)
        return cls(np.stack(columns, axis=-1), lower, upper, stretch @ exact, stretch @ failed / failed.sum())

    def loglik(self, rows: np.ndarray, theta: Floats, data: Specimens, dist: Standard) -> Floats:
        """The log-likelihood of each theta under its own candidate, without the Jacobian."""
        location = (self.design[rows] @ theta[:, :-1, None])[..., 0]
        sigma, exact, runout = theta[:, -1:], data.exact, data.runout
        z = (self.lower[rows] - location) / sigma
        total = dist.log_pdf(z[:, exact])[0] @ data.count[exact] - data.count[exact].sum() * np.log(
            sigma[:, 0]
        )
        total += dist.log_sf(z[:, runout])[0] @ data.count[runout]
        if (inspected := ~(exact | runout)).any():
            later = ((self.upper[rows] - location) / sigma)[:, inspected]
            share = np.maximum(dist.cdf(later) - dist.cdf(z[:, inspected]), 1e-300)
            total += np.log(share) @ data.count[inspected]
        return total


def _batches(models: Candidates, rows: np.ndarray, size: int) -> Iterator[tuple[np.ndarray, Standard]]:
    """Positions in `rows`, in groups of one distribution that are small enough to work on at once."""
    for weibull, dist in ((False, NORMAL), (True, SEV)):
        places = np.flatnonzero(models.weibull[rows] == weibull)
        step = max(BATCH // size, 32)
        for start in range(0, len(places), step):
            yield places[start : start + step], dist


def _fit(models: Candidates, data: Specimens, extent: Extent, slope: float | None) -> tuple[Floats, ...]:
    """Each candidate's estimate, its covariance, the maximum of its regression, and its log weight."""
    parts = []
    for rows, dist in _batches(models, np.arange(len(models.knee)), data.stress.size):
        problem = _Regression.of(models.take(rows), data, extent, slope)
        found = solve(
            problem.design, problem.lower, problem.upper, dist=dist, count=data.count, tolerance=1e-4
        )
        # Box and Cox's marginal likelihood: the maximum, times the scatter in ln N once for each coefficient.
        log_scatter = np.log(found.sigma) - problem.log_stretch
        evidence = found.loglik + problem.log_jacobian + problem.design.shape[-1] * log_scatter
        parts.append((found.theta, found.covariance, found.loglik, evidence))
    return tuple(np.concatenate(part) for part in zip(*parts, strict=True))


def _propose(
    theta: Floats, covariance: Floats, rows: np.ndarray, failures: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Draws shaped like the posterior of a normal regression, and the log-likelihood ratio it gives them."""
    terms = theta.shape[1] - 1
    sigma, variance = theta[:, -1], covariance[:, -1, -1]
    size = np.clip(sigma**2 / (2 * variance), terms + 0.5, failures)[rows]
    drift = covariance[:, :-1, -1] / variance[:, None]
    root = np.linalg.cholesky(covariance[:, :-1, :-1] - drift[:, :, None] * covariance[:, None, -1, :-1])
    points = (even_points(len(rows), terms) + rng.random(terms)) % 1
    normal = ndtri(points.clip(1e-9, 1 - 1e-9))
    chi_squared = rng.chisquare(size - terms)
    ratio = np.sqrt(size / np.maximum(chi_squared, 1e-12))
    step = (root[rows] @ normal[..., None])[..., 0] * (WIDER_PROPOSAL * ratio)[:, None]
    coefficients = theta[rows, :-1] + drift[rows] * (sigma[rows] * (ratio - 1))[:, None] + step
    expected = -size * np.log(ratio) + (size - chi_squared) / 2 - np.sum(normal**2, axis=1) / 2
    return np.column_stack([coefficients, sigma[rows] * ratio]), expected


def posterior_level(confidence: float) -> float:
    """The share of the drawn curves that may lie below a bound with this confidence."""
    z = ndtri(confidence)
    return float(ndtr(-CALIBRATION * z - LOW_CONFIDENCE_MARGIN * max(ndtri(0.95) - z, 0)))


def _in_proportion(weight: Floats, total: int) -> np.ndarray:
    """`total` positions, in which each is repeated in proportion to its weight."""
    return np.searchsorted(np.cumsum(weight) / weight.sum(), (np.arange(total) + 0.5) / total)


def draw_curves(
    data: Specimens, slope: float | None, level: float, rng: np.random.Generator
) -> tuple[Draws, float]:
    """The curves on which life falls with stress, and the share of the weight that the others had.

    There are enough of them to place the quantile at `level`.
    """
    total = int(np.clip(DRAWS_BELOW_BOUND / level, FEWEST_DRAWS, MOST_DRAWS))
    failures = data.n - data.runouts
    data = Specimens(data.stress, data.lower, data.upper, data.count * min(1, MOST_FAILURES / failures))
    failures, extent = min(failures, MOST_FAILURES), Extent.of(data)
    models = candidates_for(extent, slope_known=slope is not None)
    theta, covariance, loglik, evidence = _fit(models, data, extent, slope)
    usable = np.isfinite(loglik + covariance.sum(axis=(1, 2)))
    usable[usable] = np.linalg.eigvalsh(covariance[usable])[:, 0] > 0
    if not usable.any():
        raise FitError("No candidate model could be fitted. Check the data for wild values.")
    models, theta, covariance, loglik = models.take(usable), theta[usable], covariance[usable], loglik[usable]
    share = models.prior_weight * np.exp(evidence[usable] - evidence[usable].max())
    rows = _in_proportion(share, total)

    drawn, expected = _propose(theta, covariance, rows, failures, rng)
    log_weight = -loglik[rows] - expected
    for places, dist in _batches(models, rows, data.stress.size):
        present, which = np.unique(rows[places], return_inverse=True)
        problem = _Regression.of(models.take(present), data, extent, slope)
        log_weight[places] += problem.loglik(which, drawn[places], data, dist)
    weight = np.exp(log_weight - log_weight.max())
    exponent = drawn[:, 1] if slope is None else np.full(total, slope)
    kept = _in_proportion(weight * (exponent > 0) + 1e-300, total)
    intercept = drawn[:, 0] + exponent * extent.high_stress
    draws = Draws(extent, models, rows[kept], intercept[kept], exponent[kept], drawn[kept, -1], bool(slope))
    return draws, float(weight @ (exponent <= 0) / weight.sum())
