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
    """The distribution of life at one stress level, as `fit_life` returns it.

    Attributes
    ----------
    dist : str
    params : dict
        The estimates; `fit_life` names them.
    standard_errors : dict
        Zero for a fixed parameter, and infinite for one that the data do not determine.
    n, runouts : int
        The numbers of specimens and of runouts.
    aic, aicc : float
        Akaike's criterion, and its form for small samples. Lower is better.
    notices : tuple of str
        Reasons to doubt the fit.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
    >>> list(fit.params), fit.n
    (['mu', 'sigma'], 7)
    """

    def life(self, p: ArrayLike = 0.5) -> Any:
        """The life by which a share `p` fails.

        Parameters
        ----------
        p : float or array_like
            The probability of failure.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> round(fit.life(0.1), -2)
        46700.0
        """
        return scalar_or_array(np.exp(self.form.log_life(self.estimate.theta, ANY_STRESS, probability(p))))

    def probability(self, cycles: ArrayLike) -> Any:
        """The probability of failure within `cycles`.

        Parameters
        ----------
        cycles : float or array_like

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> round(fit.probability(50e3), 2)
        0.14
        """
        log_cycles = np.log(positive(cycles, "cycles"))
        return scalar_or_array(self.form.probability(self.estimate.theta, ANY_STRESS, log_cycles))

    def interval(self, name: str, *, confidence: float = 0.95, method: str = "auto") -> Interval:
        """A confidence interval for one of `params`.

        Parameters
        ----------
        name : str
            A key of `params`.
        confidence : float
            Two-sided.
        method : {"auto", "exact", "likelihood", "wald"}
            "auto" is exact for a linear lognormal model without runouts, and otherwise the likelihood ratio.

        Returns
        -------
        Interval

        Raises
        ------
        DataError
            If the name or the method is unknown, or "exact" does not apply.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> [round(end, 2) for end in fit.interval("sigma")]
        [0.26, 0.88]
        """
        self._require_parameter(name)
        own, _, back = IN_MODEL[name]
        found = parameter_interval(self.form, self.specimens, self.estimate, own, confidence, method)
        with np.errstate(divide="ignore", over="ignore"):
            ends = np.sort(back([found.low, found.high]))
        return replace(found, low=float(ends[0]), high=float(ends[1]))

    def life_interval(self, p: float = 0.5, *, confidence: float = 0.95, method: str = "auto") -> Interval:
        """A two-sided confidence interval for `life(p)`.

        Parameters
        ----------
        p : float
            The probability of failure.
        confidence, method
            As in `interval`.

        Returns
        -------
        Interval

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> [round(end, -2) for end in fit.life_interval(0.1)]
        [20800.0, 61300.0]
        """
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
        """The life that a share 1 − p will reach, with this confidence, if this distribution is right.

        Parameters
        ----------
        p : float
            The probability of failure.
        confidence : float
            One-sided, from 0.5 to below 1.
        method, resamples, rng
            As in `FittedCurve.design_life`.

        Returns
        -------
        Bound

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> round(fit.design_life(p=0.1, confidence=0.95), -2)
        24900.0
        """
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
        """An upper confidence bound on the probability of failure: the `p` whose `design_life` is `cycles`.

        Parameters
        ----------
        cycles : float or array_like
        confidence : float
            One-sided, from 0.5 to below 1.
        method, resamples, rng
            As in `FittedCurve.design_life`.

        Returns
        -------
        Bound

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> round(fit.design_probability(50e3), 2)
        0.42
        """
        return probability_bound(
            self, ANY_STRESS, positive(cycles, "cycles"), confidence, method, resamples, rng
        )

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None) -> "Axes":
        """The failures and the fitted line on probability paper.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        title : str, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_life([41e3, 55e3, 62e3, 78e3, 90e3, 104e3, 133e3], dist="lognormal")
        >>> ax = fit.plot()
        """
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
    """Fit a distribution to the lives at one stress level, by maximum likelihood.

    Parameters
    ----------
    cycles : array_like
        The life of each specimen, or the cycles at which its test was stopped.
    runout : array_like of bool, optional
        True where the specimen did not fail. By default all failed.
    dist : {"weibull", "lognormal", "weibull3"}
        The `params` are `shape` and `scale`; `mu` and `sigma`, of ln N; or `shape`, `scale` and
        `threshold`, a life of zero or more before which nothing fails. The likelihood of "weibull3" can
        grow without limit at the first failure, so its estimate is the highest local maximum.
    count : array_like of int, optional
        The number of specimens that each value stands for.
    last_intact : array_like, optional
        Where a failure was only found at an inspection, the inspection before it: 0 if there was none,
        and NaN where the life is exact.
    fixed : dict, optional
        Parameters that are already known, named as in `params`. Intervals, bounds and AIC count only the
        others.

    Returns
    -------
    FittedLife

    Raises
    ------
    DataError
        If a value is impossible, the lengths differ, or `dist` or a fixed name is unknown.
    FitError
        If there are no failures or no scatter, or the likelihood of "weibull3" has no maximum.

    Warns
    -----
    UndeterminedWarning
        If a threshold of zero fits almost as well as the best one.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> cycles, runout = [41e3, 55e3, 62e3, 78e3, 90e3, 1e5, 1e5], [0, 0, 0, 0, 0, 1, 1]
    >>> round(fl.fit_life(cycles, runout).params["shape"], 2)
    2.98
    >>> round(fl.fit_life(cycles, runout, fixed={"shape": 4}).params["scale"], -2)
    90100.0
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
