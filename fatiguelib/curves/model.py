"""What an S-N model must provide to be fitted, shown and given design bounds.

`theta` is the model's own parameter vector, on whatever scale suits it. Its last axis holds the
parameters; `theta[..., j]` broadcasts against stress, life and p, so one call serves a whole batch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.results import ReadOnly
from fatiguelib.stats.arrays import Floats, finite, positive
from fatiguelib.stats.distributions import NORMAL, standard
from fatiguelib.stats.profile import delta_method, profile_limit
from fatiguelib.stats.roots import nearest_root

Ends = tuple[float, float]
# Of a stress and ln N (with a fatigue limit, of ln N and ln S); positive below the bound.
Margin = Callable[[Floats, Floats], Floats]
LIVES_AT_ONCE = 30_000  # a batch of this size stays in the processor's cache
SIGNIFICANT = float(NORMAL.quantile(0.975)) ** 2 / 2  # the gain in log-likelihood that closes a 95 % interval
ABOVE_ZERO = ("sigma", "shape", "scale", "limit_sd", "limit_sigma", "sigma_stress")
NOT_NEGATIVE = ("limit", "knee", "threshold")


@dataclass(frozen=True)
class Estimate(ReadOnly):
    """A model's fit to one series. `doubts` are notices that also raise an UndeterminedWarning."""

    theta: Floats
    covariance: Floats  # zero in the rows and columns of a parameter that is held fixed
    loglik: float
    notices: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    undetermined: tuple[str, ...] = ()  # names in `params`; their standard errors are shown as infinite


@dataclass(frozen=True)
class BoundRequest:
    """Lower bounds for a share p: on ln N at each of `at` (stresses), or on ln S (`at` holds ln N)."""

    on_life: bool
    at: Floats
    p: float


class Model(ABC):
    """One S-N model with its options, made for one series so that it can centre its stresses."""

    name: str
    names: tuple[str, ...]  # the keys of `params`
    dist: str
    fixed: Mapping[str, float] = {}  # the `params` that are not estimated
    has_limit = False  # lives can be infinite, so bounds are set on strength and read back as lives
    calibrates_standard_errors = False  # otherwise a calibrated bound uses the likelihood ratio
    keeps_nominal_root = False  # calibration may widen a likelihood-ratio bound, but never narrow it
    resamples = 2000  # for a calibrated bound, unless the caller says otherwise

    @abstractmethod
    def fit(self, data: Specimens) -> Estimate:
        """The maximum-likelihood estimate, or a FitError that names the cause and the remedy."""

    @abstractmethod
    def params(self, theta: Floats) -> dict[str, Any]:
        """The parameters as the user sees them, fixed ones included."""

    @abstractmethod
    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        """ln N by which a share p has failed; +∞ where fewer than that ever fail."""

    @abstractmethod
    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        """The stress at which a share p fails by that life; NaN where there is none."""

    @abstractmethod
    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        """The share that has failed by that life."""

    @abstractmethod
    def interval(self, data: Specimens, estimate: Estimate, name: str, confidence: float) -> Ends:
        """The likelihood-ratio interval for a free parameter."""

    @abstractmethod
    def resampled_roots(self, batch: Specimens, truth: Floats, data: Specimens, p: float) -> Floats:
        """How firmly each series that was simulated from `truth` rejects the true curve for a share p.

        These are signed roots of the likelihood ratio, of shape (series, a few points on that curve). They
        are positive where a series overestimates, and +∞ where it has no likelihood ratio.
        """

    @abstractmethod
    def likelihood_bound(
        self, data: Specimens, estimate: Estimate, request: BoundRequest, critical: Floats
    ) -> Floats:
        """The bounds at which the signed root reaches `critical`: one value, or one for each point above."""

    def hold(self, fixed: Mapping[str, float]) -> None:
        """Fix these `params` at their values. Called before `fit`; subclasses extend it."""
        self.fixed = {**self.fixed, **fixed}

    def degrees_of_freedom(self, data: Specimens, theta: Floats) -> int:
        """Those of the residuals, where sigma is estimated."""
        return data.n - self.free_parameters(theta) + 1

    def is_exact(self, data: Specimens) -> bool:
        """Whether least-squares theory applies: a linear lognormal model, and every life known."""
        return False

    def free_parameters(self, theta: Floats) -> int:
        """How many entries of theta were estimated."""
        return theta.size

    def refit(self, batch: Specimens) -> tuple[Floats, Floats]:
        """Theta and its covariance for each resample (NaN if none), if `calibrates_standard_errors`."""
        raise NotImplementedError

    def simulate(self, theta: Floats, stress: Floats, samples: int, rng: np.random.Generator) -> Floats:
        """ln N of new specimens, (samples, stresses), before any test is stopped; may be +∞."""
        return self.log_life(theta, stress, rng.uniform(1e-12, 1, (samples, stress.size)))

    def residuals(self, theta: Floats, data: Specimens) -> Floats:
        """Each life as a value of the standard normal or SEV distribution."""
        share = self.probability(theta, data.stress, data.log_cycles)
        return standard(self.dist).quantile(np.clip(share, 1e-300, 1 - 1e-16))

    def standard_errors(self, estimate: Estimate) -> dict[str, float]:
        def values(theta: Floats) -> Floats:
            return np.array(list(self.params(theta).values()), dtype=float)

        errors = delta_method(values, estimate.theta, estimate.covariance)[1]
        return dict(zip(self.params(estimate.theta), errors.tolist(), strict=True)) | dict.fromkeys(
            self.fixed, 0.0
        )

    def quantile_and_error(
        self, theta: Floats, covariance: Floats, at: Floats, p: float
    ) -> tuple[Floats, Floats]:
        """ln N_p at the stresses `at`, and its standard error; with a fatigue limit, ln S_p at ln N."""

        def quantile(thetas: Floats) -> Floats:
            each = thetas[..., None, :]
            return np.log(self.strength(each, at, p)) if self.has_limit else self.log_life(each, at, p)

        return delta_method(quantile, theta, covariance)

    def profile_interval(
        self, profile: Callable[[float], float], estimate: Estimate, name: str, confidence: float
    ) -> Ends:
        """Where `profile`, the greatest log-likelihood at each value of a parameter, has fallen enough."""
        value, error = float(self.params(estimate.theta)[name]), self.standard_errors(estimate)[name]
        deviates = NORMAL.quantile([(1 - confidence) / 2, (1 + confidence) / 2])
        if name != "sigma":
            low, high = (profile_limit(profile, estimate.loglik, value, error, z) for z in deviates)
            return low, high

        def of_log_ratio(trial: float) -> float:
            return profile(value * np.exp(np.clip(trial, -15, 15)))

        low, high = (profile_limit(of_log_ratio, estimate.loglik, 0, error / value, z) for z in deviates)
        return value * np.exp(low), value * np.exp(high)

    def find_bound(self, data: Specimens, theta: Floats, request: BoundRequest, margin: Margin) -> Floats:
        """Search from the best estimate to where the margin is zero."""
        at = request.at

        def falling(trial: Floats, which: np.ndarray) -> Floats:
            if request.on_life != self.has_limit:
                return margin(at[which], trial)
            return margin(trial, np.log(at[which])) if request.on_life else margin(np.exp(trial), at[which])

        if request.on_life:
            start = self.log_life(theta, at, request.p)
            start = np.minimum(start, data.log_cycles.max() + 5) if self.has_limit else start
            return nearest_root(falling, start, step=0.25, reach=60)
        return nearest_root(falling, np.log(self.strength(theta, at, request.p)), step=0.02, reach=10)


def checked_fixed(fixed: Any, names: Collection[str]) -> dict[str, float]:
    """The argument `fixed` as a dict of floats, each named in `names`."""
    if fixed is None:
        return {}
    if not hasattr(fixed, "items"):
        raise DataError(
            f"fixed must be a dict of names and values, such as {{'sigma': 0.45}}, not {fixed!r}."
        )
    values = {}
    for name, value in fixed.items():
        if name not in names:
            raise DataError(f"There is no parameter {name!r} to fix: choose from {', '.join(names)}.")
        number = (positive if name in ABOVE_ZERO else finite)(value, f"The fixed {name}")
        if number.ndim or isinstance(value, bool | np.bool_):
            raise DataError(f"The fixed {name} must be one number, but it is {value!r}.")
        if number < 0 and name in NOT_NEGATIVE:
            raise DataError(f"The fixed {name} must be zero or more, but it is {value}.")
        values[name] = float(number)
    return values
