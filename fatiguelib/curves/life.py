"""`fit_life`: the distribution of life at one stress level."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.curves.bounds import lower_bound
from fatiguelib.curves.design import Bound, Seed, design_bound
from fatiguelib.curves.fitted import Fitted, estimate_with_warnings
from fatiguelib.curves.intervals import Interval, interval_method, parameter_interval, small_sample_notices
from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import BoundRequest
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import positive, probability, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ANY_STRESS = np.ones(())


@dataclass(frozen=True, repr=False, eq=False)
class FittedLife(Fitted):
    """A Weibull (`shape`, `scale`) or lognormal (`mu`, `sigma`, of ln N) distribution of life."""

    def life(self, p: ArrayLike = 0.5) -> Any:
        """The life by which a share `p` fails."""
        return scalar_or_array(np.exp(self.form.log_life(self.estimate.theta, ANY_STRESS, probability(p))))

    def probability(self, cycles: ArrayLike) -> Any:
        """The probability of failure within `cycles`."""
        log_cycles = np.log(positive(cycles, "cycles"))
        return scalar_or_array(self.form.probability(self.estimate.theta, ANY_STRESS, log_cycles))

    def interval(self, name: str, *, confidence: float = 0.95, method: str = "auto") -> Interval:
        """A confidence interval for one of `params`; the methods are those of a fitted curve."""
        self._require_parameter(name)
        own = "intercept" if name in ("mu", "scale") else "sigma"
        found = parameter_interval(self.form, self.specimens, self.estimate, own, confidence, method)
        with np.errstate(divide="ignore", over="ignore"):
            ends = np.array([found.low, found.high])
            ends = np.exp(ends) if name == "scale" else 1 / ends[::-1] if name == "shape" else ends
        return replace(found, low=float(ends[0]), high=float(ends[1]))

    def life_interval(self, p: float = 0.5, *, confidence: float = 0.95, method: str = "auto") -> Interval:
        """A two-sided confidence interval for `life(p)`, by the same methods."""
        p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
        method, ends = interval_method(self.form, self.specimens, method), []
        for side in ((1 + confidence) / 2, (1 - confidence) / 2):
            request = BoundRequest(True, np.ones(1), p, side, method, 0, np.random.default_rng(0))
            ends.append(lower_bound(self.form, self.specimens, self.estimate, request).log_bound[0])
        low, high = np.exp(ends).tolist()
        return Interval(low, high, confidence, method, small_sample_notices(self.specimens, method))

    def design_life(
        self,
        p: float = 0.1,
        confidence: float = 0.95,
        *,
        method: str = "auto",
        resamples: int | None = None,
        rng: Seed = 0,
    ) -> Bound:
        """The life that a share 1 − p will reach, with this confidence; see `FittedCurve.design_life`."""
        estimate = self.life(one_probability(p, "p"))
        return design_bound(self, "life", ANY_STRESS, estimate, p, confidence, method, resamples, rng)

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None) -> "Axes":
        """The failures and the fitted line on probability paper."""
        from fatiguelib.curves.drawing import draw_life

        return draw_life(self, ax, title)


def fit_life(
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    dist: str = "weibull",
    count: ArrayLike | None = None,
    last_intact: ArrayLike | None = None,
) -> FittedLife:
    """Fit a "weibull" or "lognormal" distribution to lives at one stress level, by maximum likelihood.

    `count` is the number of specimens that each value stands for. Where a failure was only found at an
    inspection, `last_intact` is the inspection before it (0 if none; NaN where the life is exact).
    """
    data = Specimens.from_columns(None, cycles, runout, count, last_intact)
    form = Linear("constant", data, dist=dist)
    estimate = estimate_with_warnings(form, data)
    mu, sigma = estimate.theta.tolist()
    mu_error, sigma_error = form.standard_errors(estimate).values()
    if dist == "weibull":
        params = {"shape": 1 / sigma, "scale": float(np.exp(mu))}
        errors = {"shape": sigma_error / sigma**2, "scale": params["scale"] * mu_error}
    else:
        params, errors = {"mu": mu, "sigma": sigma}, {"mu": mu_error, "sigma": sigma_error}
    return FittedLife(params, errors, form, data, estimate)
