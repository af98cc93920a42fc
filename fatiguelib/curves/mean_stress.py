"""`fit_mean_stress`: one S-N curve for tests at several stress ratios."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from fatiguelib.curves.fitted import Fitted
from fatiguelib.curves.intervals import Interval, parameter_interval
from fatiguelib.curves.linear import Linear
from fatiguelib.curves.misfit import ratio_p_value
from fatiguelib.curves.model import checked_fixed
from fatiguelib.curves.shared_shape import Shape
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.curves.specimens import Specimens, labels_of
from fatiguelib.curves.walker import KINDS, WalkerLine, log_relative_range
from fatiguelib.errors import DataError, ExtrapolationWarning, FitError, UndeterminedWarning
from fatiguelib.stats.arrays import Floats, finite, positive, same_length, scalar_or_array
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.existence import Status
from fatiguelib.stats.profile import profile_limit
from fatiguelib.stats.tolerance import one_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SAME_RATIO = 0.02  # in ln(1 − R)
MOST_GROUPS = 6  # more ratios than this are taken as measured values, and not as a test plan


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeanStressFit(Fitted):
    """ln N = intercept + slope·ln[S_max·(1 − R)^gamma] + sigma·ε. `fit_mean_stress` returns it.

    Attributes
    ----------
    params, standard_errors : dict
        Of `intercept`, `slope`, `gamma` and `sigma`. They do not depend on `stress_is`.
    stress_is : str
        The kind of stress that the tests gave, and that the methods take and return.
    ratios : tuple of float
        The ratios tested.
    notices : tuple of str
        Reasons for care. `loglik`, `aic`, `n` and `runouts` are as for `fit_sn`.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_mean_stress(fl.load_dataset("three_ratios_simulated"), stress_is="amplitude")
    >>> fit.ratios
    (-1.0, 0.0, 0.5)
    """

    stress_is: str
    tested: Specimens  # as given; `specimens` holds them with Walker's equivalent stress
    ratio: Floats  # of each row

    @property
    def ratios(self) -> tuple[float, ...]:
        return tuple(np.unique(self.ratio).tolist())

    def summary(self) -> Mapping[str, Any]:
        return {"stress is": self.stress_is, "ratios": self.ratios, **super().summary()}

    def convert(self, stress: ArrayLike, ratio: ArrayLike, *, to: float) -> Any:
        """The stress that gives the same life at the ratio `to` as `stress` gives at `ratio`."""
        stress, distance = positive(stress, "stress"), log_relative_range(ratio) - log_relative_range(to)
        if stress.ndim and distance.ndim and stress.shape != distance.shape:
            raise DataError("Give as many ratios as stresses, or a single ratio.")
        self._warn_outside(np.append(ratio, to))
        return scalar_or_array(stress * np.exp((self.params["gamma"] - KINDS[self.stress_is][1]) * distance))

    def at_ratio(self, ratio: float) -> FittedCurve:
        """The curve at one stress ratio, with every method of a curve from `fit_sn`.

        Its `tests` are all the specimens, converted to this ratio. Its intervals and design bounds allow for
        the uncertainty of gamma, and hold if Walker's rule and the straight line are right.
        """
        if finite(ratio, "ratio").ndim:
            raise DataError("at_ratio takes one ratio. For cycles at several ratios, use convert.")
        curve = self._curve(ratio)
        self._warn_outside(ratio)
        return curve

    def _curve(self, ratio: float) -> FittedCurve:
        distance = log_relative_range(self.ratio) - log_relative_range(ratio)
        stress = self.tested.stress * np.exp((self.params["gamma"] - KINDS[self.stress_is][1]) * distance)
        form, data = _line(self.tested, stress, distance, self.dist, self._fixed)
        estimate = replace(form.fit(data), doubts=self.estimate.doubts)
        params = {name: float(value) for name, value in form.params(estimate.theta).items()}
        return FittedCurve(params, form.standard_errors(estimate), form, data, estimate, self.attrs)

    @property
    def _fixed(self) -> dict[str, float]:
        return {name: self.params[name] for name, error in self.standard_errors.items() if error == 0}

    def _warn_outside(self, ratio: ArrayLike) -> None:
        tested, asked = log_relative_range(self.ratio), log_relative_range(ratio)
        if (asked < tested.min() - SAME_RATIO).any() or (asked > tested.max() + SAME_RATIO).any():
            span = f"{self.ratio.min():g} to {self.ratio.max():g}"
            message = f"Walker's rule is extrapolated beyond the ratios tested ({span})."
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)

    def interval(self, name: str, *, confidence: float = 0.95) -> Interval:
        """A confidence interval for one of `params`.

        That of gamma uses the likelihood ratio, with the threshold that makes it exact (Fieller's interval)
        for lognormal lives without runouts.
        """
        self._require_parameter(name)
        form, data, value = self.form, self.specimens, self.params[name]
        if name != "gamma":
            return parameter_interval(form, data, self.estimate, name, confidence, "auto")
        confidence = one_probability(confidence, "confidence")
        if not isinstance(form, WalkerLine):
            return Interval(value, value, confidence, "exact", ("This parameter is fixed.",))
        failures, tail = data.n - data.runouts, (1 + confidence) / 2
        dof = max(failures - self.n_params + 1, 1)
        root = np.sqrt(failures * np.log1p(stdtrit(dof, tail) ** 2 / dof))
        root = ndtri(tail) if "sigma" in form.fixed else root

        def profile(gamma: float) -> float:  # here shift = (gamma − value)·slope
            weights = np.append(1, (value - gamma) * form.parameter_weights()[1])
            held = weights, (gamma - value) * form.fixed.get("slope", 0.0)
            return float(np.nan_to_num(form.solve_with_shift(data, constraint=held).loglik, nan=self.loglik))

        low, high = (
            profile_limit(profile, self.loglik, value, self.standard_errors[name], z) for z in (-root, root)
        )
        return Interval(float(low), float(high), confidence, "exact" if form.is_exact(data) else "likelihood")

    @cached_property
    def notices(self) -> tuple[str, ...]:
        found, data = list(super().notices), self.specimens
        if 1 < len(self.ratios) <= MOST_GROUPS:
            rows = [self.ratio == ratio for ratio in self.ratios]
            parts = [Specimens(data.stress[r], data.lower[r], data.upper[r], data.count[r]) for r in rows]
            slope, ends = -self.form.fixed.get("slope", 0.0), (data.stress.min(), data.stress.max())
            own = 1 if slope else 2
            separate = Shape(standard(self.dist), ends, own - 1, own, slope=slope).fit(parts, "scatter")[0]
            size = own * len(parts) + 1
            if ratio_p_value(float(separate) - self.loglik, self.n, size, size - self.n_params) < 0.01:
                found.append(
                    "The data reject this fit (p < 0.01): a line of its own for each ratio fits much better. "
                    "At a tested ratio, use the tests at that ratio alone."
                )
        if self._curve(self.ratios[0]).misfit:
            found.append(
                "The data reject one straight line with constant scatter, so gamma is approximate. "
                "For design values, give at_ratio(R).tests to design_curve, which takes gamma as known."
            )
        if not 0 <= self.params["gamma"] <= 1:
            found.append("Gamma lies outside its usual range of 0 to 1. Check stress_is and the ratios.")
        return tuple(found)

    def plot(self, ax: "Axes | None" = None, *, title: str = "Median curves by Walker's rule") -> "Axes":
        """The specimens as tested, with the median curve at each ratio."""
        from fatiguelib.curves.drawing import draw_groups

        tests = self._curve(self.ratios[0]).tests.assign(stress=self.tested.stress)
        shown = np.unique(np.quantile(self.ratio, [0, 0.5, 1], method="nearest"))
        shown, about = (np.array(self.ratios), "=") if len(self.ratios) <= MOST_GROUPS else (shown, "near")
        group = np.abs(self.ratio[:, None] - shown).argmin(axis=1)
        groups = {f"R {about} {r:g}": (tests[group == i], self._curve(r)) for i, r in enumerate(shown)}
        return draw_groups(groups, ax, title)


def _line(
    tested: Specimens, stress: Floats, distance: Floats, dist: str, fixed: Mapping[str, float]
) -> tuple[Linear, Specimens]:
    """The model for tests whose stresses were converted to one ratio, and those tests."""
    # Tests at two ratios must not share a stress exactly, since WalkerLine finds the ratio from the stress.
    data = replace(tested, stress=stress * (1 + 1e-11 * distance))
    form = Linear("basquin", data, dist=dist) if "gamma" in fixed else WalkerLine(data, distance, dist=dist)
    form.hold({name: value for name, value in fixed.items() if name != "gamma"})
    return form, data


def fit_mean_stress(
    tests: Any,
    *,
    stress_is: str | None = None,
    dist: str = "lognormal",
    slope: float | None = None,
    fixed: Mapping[str, float] | None = None,
) -> MeanStressFit:
    """Fit a Basquin line and Walker's mean-stress exponent together, runouts included.

    Life depends on the equivalent stress S_max·(1 − R)^gamma. With gamma = 1 only the range matters, and
    with gamma = 0 only the maximum. Smith, Watson and Topper's rule is gamma = 0.5.

    Parameters
    ----------
    tests : DataFrame
        As for `fit_sn`, with a column `ratio`: R, the minimum stress over the maximum.
    stress_is : {"range", "amplitude", "maximum"}
        What the column `stress` holds. It must be given.
    dist : {"lognormal", "weibull"}
    slope : float, optional
        A known exponent: 3 means N ∝ S⁻³.
    fixed : dict, optional
        Known values of "gamma", "slope" or "sigma", as they appear in `params`.

    Returns
    -------
    MeanStressFit
        With `params`, `interval(name)`, `at_ratio(R)`, `convert(stress, ratio, to=R)` and `plot()`.

    Raises
    ------
    DataError
        If the table or an option is wrong.
    FitError
        If a ratio is 1 or more, the failures are at one ratio and gamma is not fixed, or there is no line.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fit = fl.fit_mean_stress(fl.load_dataset("three_ratios_simulated"), stress_is="amplitude")
    >>> round(fit.params["gamma"], 2), round(fit.at_ratio(0.1).design_strength(1e6))
    (0.6, 115)
    """
    if not isinstance(stress_is, str) or stress_is not in KINDS:
        raise DataError("Say what the column stress holds: stress_is='range', 'amplitude' or 'maximum'.")
    tested, fixed = Specimens.from_table(tests), checked_fixed(fixed, ("slope", "gamma", "sigma"))
    if slope is not None:
        if "slope" in fixed:
            raise DataError("slope is given twice: use either slope= or fixed={'slope': ...}.")
        fixed |= Linear("basquin", tested, dist=dist, slope=slope).fixed
    if "ratio" not in tests:
        raise DataError("The table has no column 'ratio'. Add each test's minimum stress over its maximum.")
    ratio = finite(tests["ratio"], "ratio")
    same_length(stress=tested.stress, ratio=ratio)
    distance, (factor, power) = log_relative_range(ratio), KINDS[stress_is]

    def equivalent(gamma: float) -> tuple[Any, Specimens]:
        return _line(
            tested, tested.stress / factor * np.exp((gamma - power) * distance), distance, dist, fixed
        )

    gamma, error = fixed.get("gamma", 0.5), 0.0
    form, data = equivalent(gamma)
    if "gamma" not in fixed:
        gamma += _step_to_best_gamma(form, data, distance)
        form, data = equivalent(gamma)
    estimate = form.fit(data)
    params = {name: float(value) for name, value in form.params(estimate.theta).items()}
    if "gamma" not in fixed:
        error = float(np.sqrt(form.solve_with_shift(data).covariance[0, 0]) / -params["slope"])
    if error > 0.25:
        doubt = (
            f"Gamma is poorly known (standard error {error:.2g}). Test at ratios further apart, or fix it."
        )
        estimate = replace(estimate, doubts=(*estimate.doubts, doubt))
    for doubt in estimate.doubts:
        warnings.warn(doubt, UndeterminedWarning, stacklevel=2)
    params, errors = params | {"gamma": gamma}, form.standard_errors(estimate) | {"gamma": error}
    attrs = labels_of(tests)
    return MeanStressFit(
        params, errors, form, data, estimate, attrs, stress_is=stress_is, tested=tested, ratio=ratio
    )


def _step_to_best_gamma(form: WalkerLine, data: Specimens, distance: Floats) -> float:
    remedy = "or fix gamma: fixed={'gamma': 0.5} is Smith, Watson and Topper's rule."
    if not data.runout.all() and np.ptp(distance[~data.runout]) < SAME_RATIO:
        raise FitError(
            f"Failures at one ratio cannot show the effect of mean stress. Test at another, {remedy}"
        )
    found = form.solve_with_shift(data)
    if found.status == Status.NO_SLOPE:
        raise FitError(f"The slope and gamma cannot be told apart. Test one ratio at more stresses, {remedy}")
    form.fit(data)  # its error says why there is no fit
    slope = form.params(found.theta[1:])["slope"]
    if slope > -0.1:
        raise FitError("Life does not fall as stress rises in these data. Check the columns and stress_is.")
    return float(found.theta[0] / slope)
