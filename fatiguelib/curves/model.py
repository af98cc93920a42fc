"""What an S-N model must provide to be fitted, shown and given design bounds.

`theta` is the model's own parameter vector, on whatever scale suits it. Its last axis holds the
parameters; `theta[..., j]` broadcasts against stress, life and p, so one call serves a whole batch.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.results import ReadOnly
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.profile import constrained_maximum, delta_method

Quantity = Callable[[Floats], Floats]  # a function of theta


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
    """A lower bound that is wanted: on life at each of `at` (stresses), or on strength (`at` holds ln N)."""

    on_life: bool
    at: Floats
    p: float
    confidence: float
    method: str  # "calibrated", "likelihood" or "wald"
    resamples: int
    rng: np.random.Generator


@dataclass(frozen=True)
class LogBounds:
    """The bounds, as logarithms: −∞ where the data give none, +∞ for a life below a fatigue limit."""

    log_bound: Floats
    resamples: int = 0
    failed: int = 0  # resamples without an estimate
    notices: tuple[str, ...] = ()


class Model(ABC):
    """One S-N model with its options, made for one series so that it can centre its stresses."""

    name: str
    dist: str
    has_limit = False  # lives can be infinite, so bounds are set on strength and read back as lives
    resamples = 2000  # for a calibrated bound, unless the caller says otherwise

    @abstractmethod
    def fit(self, data: Specimens) -> Estimate:
        """The maximum-likelihood estimate, or a FitError that names the cause and the remedy."""

    @abstractmethod
    def params(self, theta: Floats) -> dict[str, Any]:
        """The parameters as the user sees them, fixed ones included."""

    @abstractmethod
    def loglik(self, theta: Floats, data: Specimens) -> float:
        """The log-likelihood of one theta."""

    @abstractmethod
    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        """ln N by which a share p has failed; +∞ where fewer than that ever fail."""

    @abstractmethod
    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        """The stress at which a share p fails by that life; NaN where there is none."""

    @abstractmethod
    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        """The share that has failed by that life."""

    def free_parameters(self, theta: Floats) -> int:
        """How many entries of theta were estimated."""
        return theta.size

    def refit(self, batch: Specimens, start: Estimate) -> tuple[Floats, Floats]:
        """Theta and its covariance for each resample; NaN for a resample that has no estimate."""
        samples, size = len(batch.lower), start.theta.size
        theta, covariance = np.full((samples, size), np.nan), np.full((samples, size, size), np.nan)
        for i in range(samples):
            try:
                estimate = self.fit(batch.sample(i))
            except FitError:
                continue
            theta[i], covariance[i] = estimate.theta, estimate.covariance
        return theta, covariance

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
        return dict(zip(self.params(estimate.theta), errors.tolist(), strict=True))

    def log_life_and_error(
        self, theta: Floats, covariance: Floats, stress: Floats, p: float
    ) -> tuple[Floats, Floats]:
        """ln N_p and its standard error, (..., stresses), for one theta or a batch."""
        return delta_method(lambda t: self.log_life(t[..., None, :], stress, p), theta, covariance)

    def log_strength_and_error(
        self, theta: Floats, covariance: Floats, log_cycles: Floats, p: float
    ) -> tuple[Floats, Floats]:
        """ln S_p and its standard error, (..., lives), for one theta or a batch."""
        return delta_method(
            lambda t: np.log(self.strength(t[..., None, :], log_cycles, p)), theta, covariance
        )

    def profile(self, data: Specimens, estimate: Estimate, quantity: Quantity, value: float) -> float:
        """The greatest log-likelihood among the thetas for which `quantity` equals `value`."""
        return constrained_maximum(
            lambda theta: self.loglik(theta, data), quantity, value, estimate.theta, estimate.covariance
        )

    def interval(
        self, data: Specimens, estimate: Estimate, name: str, confidence: float
    ) -> tuple[float, float] | None:
        """The model's own likelihood-ratio interval for a parameter; None leaves it to `profile`."""
        return None

    def own_bound(self, data: Specimens, estimate: Estimate, request: BoundRequest) -> LogBounds | None:
        """The model's own design bound; None leaves it to the general methods."""
        return None
