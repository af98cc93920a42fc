"""Pascual and Meeker's random fatigue-limit model: Stromeyer's curve, each specimen with its own limit.

The likelihood is an integral over the limit. With t its standardised logarithm and z the standardised
life, the integrand is a narrow peak whenever either scatter is small. Each specimen therefore gets its
own Gauss-Legendre nodes, over the stretch in which both t and z are plausible.
"""

from typing import Any

import numpy as np
from scipy.special import expit

from fatiguelib.curves.nonlinear.base import Doubts, Nonlinear
from fatiguelib.curves.nonlinear.scores import Batch, add_scale_terms, add_symmetric, gram, stack
from fatiguelib.curves.nonlinear.search import CHUNK
from fatiguelib.curves.nonlinear.stromeyer import Stromeyer
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local
from fatiguelib.stats.distributions import NORMAL, Standard, standard
from fatiguelib.stats.roots import bracketed_root

LEAST_SIGMA = 0.02  # the limit's scatter can explain all, and then σ runs to the end of its range
LIMIT_SIGMA = (0.001, 0.5)
WIDE = 0.3  # with a greater limit_sigma, the limits of a batch would differ threefold
NO_LIMIT = 1e-9  # stands for a limit of zero, which has no logarithm
DEPTH = 18.0  # the integrand is left out where it is below e^-DEPTH of its peak


class RandomLimit(Stromeyer):
    """ln N = intercept + slope·ln(S − γ) + sigma·ε, where ln γ = ln limit + limit_sigma·ε′."""

    name = "random_limit"
    extras = ("limit", "limit_sigma")
    resamples = 200

    def __init__(self, data: Specimens, *, dist: str, limit_dist: str = "lognormal") -> None:
        super().__init__(data, dist=dist)
        self.limit_dist, self.limit_standard = limit_dist, standard(limit_dist, "limit_dist")
        self.add_parameters(LIMIT_SIGMA)
        self.lower[2] = np.log(LEAST_SIGMA)
        self.terms_per_specimen = 26 if dist == limit_dist == "lognormal" else 48
        nodes, weights = np.polynomial.legendre.leggauss(self.terms_per_specimen)
        self.nodes, self.log_weights = (nodes + 1) / 2, np.log(weights / 2)

    def _limit(self, theta: Floats, t: Any) -> Floats:
        return np.maximum(theta[..., 3], NO_LIMIT) * np.exp(theta[..., 4] * t)

    def _t(self, theta: Floats, log_limit: Floats) -> Floats:
        return (log_limit - np.log(np.maximum(theta[..., 3], NO_LIMIT))) / theta[..., 4]

    def _window(self, theta: Floats, stress: Floats, log_cycles: Floats) -> tuple[Floats, Floats]:
        """The ends of the integral, in w = logit(γ/S), which opens up both γ near 0 and γ near S."""
        log_stress = np.log(stress)

        def cost(limit: Floats, z: Any) -> Floats:
            t = self._t(theta, np.log(limit))
            return -self.limit_standard.log_pdf(t)[0] - self.standard.log_pdf(z)[0]

        typical = np.minimum(self._limit(theta, 0.0), 0.98 * stress)
        z = (log_cycles - self.location(theta, stress - typical)) / np.exp(theta[..., 2])
        fitting = stress - np.exp(self.log_excess(theta, log_cycles, 0.0))
        least = np.fmin(cost(typical, z), cost(fitting, np.zeros(1)))
        t_low, t_high = _plausible(self.limit_standard, least)
        z_low, z_high = _plausible(self.standard, least)

        def from_t(t: Floats) -> Floats:
            return _logit(np.log(self._limit(theta, 0.0)) + theta[..., 4] * t - log_stress)

        def from_z(z: Floats) -> Floats:
            return -_logit(self.log_excess(theta, log_cycles, z) - log_stress)

        low = np.maximum(from_t(t_low), from_z(z_high))
        return low, np.maximum(np.minimum(from_t(t_high), from_z(z_low)), low + 1e-12)

    def _quadrature(
        self, theta: Floats, stress: Floats, log_cycles: Floats, early: bool
    ) -> tuple[Floats, ...]:
        """Along a new last axis: t, z, ln((S − γ)/(1 − limit)) and the log weight with the density of t.

        Last, the log probability of the limits beyond the nodes that make failure (`early`) or survival sure.
        """
        low, high = self._window(theta, stress, log_cycles)
        edge = self._t(theta, np.log(stress) - np.logaddexp(0, -(low if early else high)))
        beyond = (self.limit_standard.log_cdf if early else self.limit_standard.log_sf)(edge)[0]
        each, log_stress, span = theta[..., None, :], np.log(stress)[..., None], (high - low)[..., None]
        w = low[..., None] + span * self.nodes
        log_share = np.log(expit(w))
        t, log_rest = self._t(each, log_stress + log_share), log_share - w
        log_ratio = log_rest + (log_stress - np.log1p(-each[..., 3]))
        z = (log_cycles[..., None] - each[..., 0] + self.exponent(each) * log_ratio) / np.exp(each[..., 2])
        log_weight = self.log_weights + np.log(span / each[..., 4]) + log_rest
        return t, z, log_ratio, log_weight + self.limit_standard.log_pdf(t)[0], beyond

    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        """Each node is a Stromeyer curve. Its t is held, so a limit or scatter of 0 is not singular."""
        t, z, log_ratio, log_weight, beyond = self._quadrature(
            theta[:, None], batch.stress, batch.log_cycles, batch.early
        )
        value, slope, curvature = batch.terms(self.standard, z)
        parts, beyond = log_weight + value, np.where(batch.failed, -np.inf, beyond)
        largest = np.maximum(parts.max(axis=2), beyond)
        share = np.exp(parts - largest[..., None])
        total = share.sum(axis=2) + np.exp(beyond - largest)
        share /= total[..., None]

        _, steepness, log_sigma, limit, spread = theta.T[..., None, None]
        rest, scale = 1 - limit, -np.exp(-log_sigma) / self.width
        near = np.exp(np.minimum(spread * t - log_ratio, 100))  # (γ/limit)·(1 − limit)/(S − γ)
        by_limit, by_spread = log_ratio + near - 1, limit * near * t
        rate = scale * steepness
        moves = stack(scale * self.width, -scale * rest * log_ratio, -z, rate * by_limit, rate * by_spread)
        pull = share * slope
        scores = np.vecdot(moves, pull[:, None])
        gradient = np.vecdot(scores, batch.count[:, None])
        pull *= batch.count[..., None]
        weight = pull * slope - share * curvature * batch.count[..., None]
        series = len(theta)
        hessian = gram(moves.reshape(series, 5, -1), weight.reshape(series, -1)) - gram(scores, batch.count)
        add_scale_terms(hessian, gradient, 2, slice(0, 5))
        add_symmetric(hessian, 1, 3, gradient[:, 3] / theta[:, 1])
        add_symmetric(hessian, 1, 4, gradient[:, 4] / theta[:, 1])
        pull *= rate / rest
        for i, j, bend in (
            (3, 3, (near - 1) ** 2),
            (3, 4, t * near * (rest - limit + limit * near)),
            (4, 4, t * by_spread * (rest + limit * near)),
        ):
            add_symmetric(hessian, i, j, np.vecdot(pull.reshape(series, -1), bend.reshape(series, -1)))
        failures = np.vecdot(batch.count, batch.failed)
        gradient[:, 2] -= failures
        return np.vecdot(largest + np.log(total), batch.count) - failures * theta[:, 2], gradient, hessian

    def starts(self, line: Floats, batch: Batch) -> Floats:
        """The scatter is put down to the lives, to both, and to the limits: each may hold a maximum.

        So may a low limit that scatters widely, which in effect gives a straight line skewed scatter.
        """
        curves = super().starts(line, batch)[:, [0, 1, 2, 1, 0, 2]]
        spread = np.broadcast_to([self.lower[4], 0.02, 0.015, 0.12, 0.45, 0.04], curves.shape[:2])
        curves[:, 4, 3] = np.minimum(np.exp(line[:, 2]) * self.width / (0.45 * line[:, 1]), curves[:, 1, 3])
        curves[:, :, 2] = np.maximum(curves[:, :, 2] - np.log([1, 1, 8, 8, 8, 2]), self.lower[2])
        return np.dstack([curves, spread])

    def restarts(self, theta: Floats, line: Floats, batch: Batch) -> Floats:
        """A second start only where a small series may have a second maximum: each start is costly."""
        starts = Nonlinear.restarts(self, theta, line, batch)
        return starts[:, [0, -1]] if batch.stress.shape[1] < 60 else starts[:, :1]

    def shows_scatter(self, theta: Floats) -> Flags:
        return super().shows_scatter(theta) | ((theta[:, 4] > self.lower[4]) & (theta[:, 3] > 0))

    def why_open(self, theta: Floats) -> str:
        if theta[4] > WIDE:
            return "the fit scatters it so widely that it only skews the lives"
        return super().why_open(theta)

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        doubts: Doubts = []
        if theta[2] <= self.lower[2]:
            text = "sigma is not determined: the scatter of the limit alone explains that of the lives."
            doubts.append((f"{text} Design bounds allow for this.", ("sigma",)))
        if not self.lower[4] < theta[4] < self.upper[4]:
            why = "the fit puts it at the top of the range searched"
            if theta[4] <= self.lower[4]:
                why = "one limit for all specimens (model='stromeyer') fits as well"
            text = f"The scatter of the limit is not determined: {why}. Design bounds allow for this."
            doubts.append((text, ("limit_sigma",)))
        return doubts

    def params(self, theta: Floats) -> dict[str, Any]:
        return super().params(theta) | {"limit_sigma": theta[..., 4]}

    def _log_failed(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        """ln P, for a stress and a life in the model's units."""
        shape = np.broadcast_shapes(theta.shape[:-1], np.shape(stress), np.shape(log_cycles))
        theta = np.broadcast_to(theta, (*shape, 5)).reshape(-1, 5)
        stress, log_cycles = (np.broadcast_to(a, shape).ravel() for a in (stress, log_cycles))
        result, size = np.empty(stress.size), CHUNK // self.terms_per_specimen
        for some in (slice(first, first + size) for first in range(0, stress.size, size)):
            with np.errstate(all="ignore"):
                _, z, _, log_weight, sure = self._quadrature(
                    theta[some], stress[some], log_cycles[some], True
                )
                result[some] = np.log(np.vecdot(np.exp(log_weight), self.standard.cdf(z)) + np.exp(sure))
        return np.clip(np.nan_to_num(result, nan=-np.inf), -800, 0).reshape(shape)

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        return np.exp(self._log_failed(theta, stress / self.unit, log_cycles - self.origin))

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        stress, sigma = stress / self.unit, np.exp(theta[..., 2])
        ever = self.limit_standard.cdf(self._t(theta, np.log(stress)))
        finite = ever > p * (1 + 1e-9)

        def life(of_limits: Any, of_lives: Any) -> Floats:
            excess = stress - self._limit(theta, self.limit_standard.quantile(of_limits))
            value = self.location(theta, excess) + sigma * self.standard.quantile(of_lives)
            return np.where(finite, value, 0.0)

        # A failure by the first life needs one of two rare things; two common ones suffice for the second.
        share = np.where(finite, (p + ever) / 2, (p + 1) / 2)
        low, high = life(p / 2, p / 2), life(share, p / share)
        root = bracketed_root(lambda y: self._log_failed(theta, stress, y) - np.log(p), low, high)
        return np.where(finite, self.origin + root, np.inf)

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        log_cycles = log_cycles - self.origin

        def log_stress(share: Any) -> Floats:
            excess = np.exp(self.log_excess(theta, log_cycles, self.standard.quantile(share)))
            return np.log(self._limit(theta, self.limit_standard.quantile(share)) + excess)

        def surplus(x: Floats) -> Floats:
            return self._log_failed(theta, np.exp(x), log_cycles) - np.log(p)

        return self.unit * np.exp(bracketed_root(surplus, log_stress(p / 2), log_stress(np.sqrt(p))))

    def simulate(self, theta: Floats, stress: Floats, samples: int, rng: np.random.Generator) -> Floats:
        shape = (samples, stress.size)
        excess = stress / self.unit - self._limit(theta, self.limit_standard.draw(rng, shape))
        return self.origin + self.location(theta, excess) + np.exp(theta[2]) * self.standard.draw(rng, shape)


def _logit(log_share: Floats) -> Floats:
    """From the logarithm of a share; +∞ from a share of 1 on."""
    with np.errstate(divide="ignore"):
        return log_share - np.log(np.abs(np.expm1(np.minimum(log_share, 0))))


def _plausible(dist: Standard, least: Floats) -> tuple[Floats, Floats]:
    """The values whose density is within e^-DEPTH of e^-least, the integrand's peak or less."""
    cost = np.minimum(least, 1e4) + DEPTH - 1.8  # two densities cost 1.8 at their peaks
    if dist is NORMAL:
        return -np.sqrt(2 * cost), np.sqrt(2 * cost)
    return -cost, np.log(cost + 2 + np.log(cost))
