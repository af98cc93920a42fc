"""Lower confidence bounds on a quantile of life or strength, for every model and method.

A bound on life at a stress and a bound on strength at a life are one curve, read two ways. Each method
draws it on the scale where the model is always finite (life, or strength if there is a fatigue limit),
and the other reading is a root.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from fatiguelib.curves.model import BoundRequest, Estimate, Model
from fatiguelib.curves.plan import Plan
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.roots import nearest_root
from fatiguelib.stats.tolerance import normal_tolerance_factor

MOST_UNFITTED = 0.1  # of the misses allowed: beyond this, counting unfitted resamples as misses is wasteful
DEVIATES = (-7.0, 7.0)  # probabilities of failure are sought from 1e-12 to 1 − 1e-12


@dataclass
class LowerBounds:
    """One fit's bounds at one confidence. Every request meets the same simulated series."""

    form: Model
    data: Specimens
    estimate: Estimate
    confidence: float
    method: str  # "exact", "calibrated", "likelihood" or "wald"
    resamples: int = 0
    rng: np.random.Generator = field(default_factory=np.random.default_rng)
    failed: int = 0  # resamples without an estimate
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self._roots: dict[float, Floats] = {}  # the resamples' sorted roots, for the last p
        self.rank = int(np.ceil((self.resamples + 1) * self.confidence - 1e-9))
        if self.method == "calibrated" and self.rank > self.resamples:
            needed = int(np.ceil(10 / (1 - self.confidence)))
            raise DataError(
                f"{self.resamples} resamples are too few for this confidence: use resamples={needed} or more."
            )

    def log_bound(self, request: BoundRequest) -> Floats:
        """The bounds, as logarithms: −∞ where the data give none, +∞ for a life below a fatigue limit."""
        form, theta = self.form, self.estimate.theta
        if not form.free_parameters(theta):  # nothing is uncertain
            read = form.log_life if request.on_life else lambda *given: np.log(form.strength(*given))
            return read(theta, request.at, request.p)
        if self.method == "likelihood":
            return form.likelihood_bound(self.data, self.estimate, request, ndtri([self.confidence]))
        if self.method == "calibrated" and self._refits is None:
            return form.likelihood_bound(self.data, self.estimate, request, self._critical_roots(request.p))
        curves: dict[str, Callable[[Floats, float], Floats]]
        curves = {"exact": self._exact, "wald": self._wald, "calibrated": self._studentised}

        def curve(at: Floats) -> Floats:
            return np.nan_to_num(curves[self.method](at, request.p), nan=-np.inf, neginf=-np.inf)

        if request.on_life != form.has_limit:
            return curve(request.at)
        return form.find_bound(self.data, theta, request, lambda at, value: curve(at) - value)

    def probability(self, stress: float, log_cycles: float) -> float:
        """The upper bound on the probability of failure: the p whose design curve meets this point."""
        form = self.form
        at, target = (log_cycles, np.log(stress)) if form.has_limit else (stress, log_cycles)

        def shortfall(deviate: Floats, _: np.ndarray) -> Floats:
            request = BoundRequest(
                not form.has_limit, np.array([at]), float(ndtr(deviate[0].clip(*DEVIATES)))
            )
            return (target - self.log_bound(request)) * (10 if form.has_limit else 1)

        best = ndtri(form.probability(self.estimate.theta, np.array([stress]), np.array([log_cycles])))
        tolerance = 1e-9 if self.method in ("exact", "wald") else 1e-4
        root = nearest_root(shortfall, best.clip(-5, 5), step=0.7, reach=15, tolerance=tolerance)[0]
        return float(ndtr(max(root, DEVIATES[0])))

    def _quantile(self, at: Floats, p: float) -> tuple[Floats, Floats]:
        return self.form.quantile_and_error(self.estimate.theta, self.estimate.covariance, at, p)

    def _wald(self, at: Floats, p: float) -> Floats:
        value, error = self._quantile(at, p)
        return value - ndtri(self.confidence) * error

    def _exact(self, stress: Floats, p: float) -> Floats:
        """The tolerance bound from the non-central t, for which 1/leverage acts as the sample size."""
        if "sigma" in self.form.fixed:
            return self._wald(stress, p)
        theta, n, confidence = self.estimate.theta, self.data.n, self.confidence
        (median, error), sigma, dof = (
            self._quantile(stress, 0.5),
            theta[-1],
            self.form.degrees_of_freedom(self.data, theta),
        )
        # Where fixed coefficients settle the median, only sigma is uncertain.
        k = np.full(
            stress.size, -ndtri(p) * np.sqrt(dof / chdtri(dof, confidence if p < 0.5 else 1 - confidence))
        )
        free = error > 1e-6 * sigma
        k[free] = normal_tolerance_factor((sigma / error[free]) ** 2, p=p, confidence=confidence, dof=dof)
        return median - k * sigma * np.sqrt(n / dof)

    def _batches(self) -> Iterator[Specimens]:
        rng, self.rng = self.rng, deepcopy(self.rng)  # the caller's generator moves on once
        return Plan.of(self.data).batches(self.form, self.estimate.theta, self.resamples, rng)

    @cached_property
    def _refits(self) -> tuple[Floats, Floats] | None:
        """The resamples' estimates and covariances, if standard errors can be calibrated on them."""
        if not self.form.calibrates_standard_errors:
            return None
        thetas, covariances = map(np.concatenate, zip(*map(self.form.refit, self._batches()), strict=True))
        found = np.isfinite(thetas).all(axis=1) & np.isfinite(covariances).all(axis=(1, 2))
        self.failed = int(np.sum(~found))
        if self.failed <= MOST_UNFITTED * (1 - self.confidence) * self.resamples:
            return thetas[found], covariances[found]
        self.notices = (
            f"{self.failed} of {self.resamples} simulated repeats of this series had no estimate, so the "
            "likelihood ratio was calibrated in place of the standard error. More failures would make the "
            "bound firmer.",
        )
        return None

    def _studentised(self, at: Floats, p: float) -> Floats:
        """The studentised parametric bootstrap: Wald's bound, with the factor that simulated series need."""
        value, error = self._quantile(at, p)
        assert self._refits is not None
        values, errors = self.form.quantile_and_error(*self._refits, at, p)
        # A resample without an estimate counts as the worst overestimate, so it ranks above all the rest.
        if self.rank > len(values):
            return np.full(at.shape, -np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.partition((values - value) / errors, self.rank - 1, axis=0)[self.rank - 1]
            return np.where(error == 0, value, value - factor * error)

    def _critical_roots(self, p: float) -> Floats:
        """The signed roots of the likelihood ratio that the wanted share of the resamples stay below."""
        roots = self._roots.get(p)
        if roots is None:
            each = (self.form.resampled_roots(b, self.estimate.theta, self.data, p) for b in self._batches())
            roots = np.sort(np.vstack(list(each)), axis=0)
            self._roots = {p: roots}
        if not self.form.calibrates_standard_errors:
            self.failed = int(np.isposinf(roots[:, 0]).sum())
        least = ndtri(self.confidence) if self.form.keeps_nominal_root else -np.inf
        return np.maximum(roots[self.rank - 1], least)
