"""`fit_life`: the distribution of life at one stress level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.curves.bounds import LowerBounds
from fatiguelib.curves.design import Bound, Seed, design_bound, probability_bound
from fatiguelib.curves.fitted import Fitted, estimate_with_warnings
from fatiguelib.curves.intervals import Interval, interval_method, parameter_interval, small_sample_notices
from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import BoundRequest, checked_fixed
from fatiguelib.curves.specimens import Specimens
from fatiguelib.curves.threshold import ThresholdWeibull
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import positive, probability, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ANY_STRESS = np.ones(())
NAMES = {
    "weibull": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
    "weibull3": ("shape", "scale", "threshold"),
}
# Each parameter's name in the model of ln N, and the functions that convert it to there and back.
IN_MODEL: dict[str, tuple[str, Any, Any]] = {
    "shape": ("sigma", np.reciprocal, np.reciprocal),
    "scale": ("intercept", np.log, np.exp),
    "mu": ("intercept", np.positive, np.positive),
    "sigma": ("sigma", np.positive, np.positive),
    "threshold": ("threshold", np.positive, np.positive),
}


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
        own, _, back = IN_MODEL[name]
        found = parameter_interval(self.form, self.specimens, self.estimate, own, confidence, method)
        with np.errstate(divide="ignore", over="ignore"):
            ends = np.sort(back([found.low, found.high]))
        return replace(found, low=float(ends[0]), high=float(ends[1]))

    def life_interval(self, p: float = 0.5, *, confidence: float = 0.95, method: str = "auto") -> Interval:
        """A two-sided confidence interval for `life(p)`, by the same methods."""
        p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
        method, ends = interval_method(self.form, self.specimens, method), []
        for side in ((1 + confidence) / 2, (1 - confidence) / 2):
            bounds = LowerBounds(self.form, self.specimens, self.estimate, side, method)
            ends.append(bounds.log_bound(BoundRequest(True, np.ones(1), p))[0])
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

    def design_probability(
        self,
        cycles: ArrayLike,
        confidence: float = 0.95,
        *,
        method: str = "auto",
        resamples: int | None = None,
        rng: Seed = 0,
    ) -> Bound:
        """An upper confidence bound on the probability of failure within `cycles`."""
        return probability_bound(
            self, ANY_STRESS, positive(cycles, "cycles"), confidence, method, resamples, rng
        )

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
    fixed: Mapping[str, float] | None = None,
) -> FittedLife:
    """Fit a "weibull" or "lognormal" distribution to lives at one stress level, by maximum likelihood.

    `count` is the number of specimens that each value stands for. Where a failure was only found at an
    inspection, `last_intact` is the inspection before it (0 if none; NaN where the life is exact).
    """
    data = Specimens.from_columns(None, cycles, runout, count, last_intact)
    if not isinstance(dist, str) or dist not in NAMES:
        raise DataError(f"Unknown dist {dist!r}: choose 'lognormal', 'weibull' or 'weibull3'.")
    form = ThresholdWeibull(data) if dist == "weibull3" else Linear("constant", data, dist=dist)
    fixed = checked_fixed(fixed, NAMES[dist])
    if fixed:
        form.hold({IN_MODEL[name][0]: float(IN_MODEL[name][1](value)) for name, value in fixed.items()})
    estimate = estimate_with_warnings(form, data)
    values, own_errors = form.params(estimate.theta), form.standard_errors(estimate)
    params, errors = {}, {}
    for name in NAMES[dist]:
        own, _, back = IN_MODEL[name]
        params[name] = value = fixed.get(name, float(back(values[own])))
        errors[name] = own_errors[own] * {"shape": value * value, "scale": value}.get(name, 1)
    return FittedLife(params, errors | dict.fromkeys(estimate.undetermined, np.inf), form, data, estimate)
