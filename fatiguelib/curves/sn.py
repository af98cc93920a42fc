"""`fit_sn` and the fitted S-N curve."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fatiguelib.curves.design import Bound, Seed, design_bound, probability_bound
from fatiguelib.curves.fitted import Fitted, estimate_with_warnings
from fatiguelib.curves.intervals import Interval, parameter_interval
from fatiguelib.curves.misfit import misfit_notices
from fatiguelib.curves.model import checked_fixed
from fatiguelib.curves.registry import make_model
from fatiguelib.curves.specimens import Specimens, labels_of
from fatiguelib.errors import DataError, FitError, UndeterminedWarning
from fatiguelib.stats.arrays import paired, positive, probability, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The parameters that make a curve flatter at low stress than a line, and what each stands for.
FLATTENING = {name: name for name in ("limit", "knee", "second_slope")} | dict.fromkeys(
    ("E", "c", "lambda"), "bend"
)


@dataclass(frozen=True, repr=False, eq=False)
class FittedCurve(Fitted):
    """An S-N curve with its scatter, as `fit_sn` returns it. `p` is always the probability of failure.

    Attributes
    ----------
    model, dist : str
    params : dict
        The estimates, with natural logarithms in the equations. `sigma` has no correction for bias.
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
    >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
    >>> fit.model, list(fit.params)
    ('basquin', ['intercept', 'slope', 'sigma'])
    """

    @property
    def model(self) -> str:
        return self.form.name

    @property
    def tests(self) -> pd.DataFrame:
        """The rows that were fitted: stress, cycles, runout and count, and last_intact if it was given."""
        return self.specimens.table(self.attrs)

    @cached_property
    def misfit(self) -> tuple[str, ...]:
        """A notice if the data reject this model. It needs other fits, so it is made when first read."""
        return misfit_notices(self.form, self.specimens, self.estimate)

    @property
    def notices(self) -> tuple[str, ...]:
        return super().notices + self.misfit

    def supported(self) -> "FittedCurve":
        """This curve without a limit, knee or second slope that the data have not shown.

        `to_pylife` and `damage` use it, because such a feature promises long lives at low stress.

        Returns
        -------
        FittedCurve
            The Basquin line, if the limit or knee is not determined. If only the second slope is not, the
            curve with the steepest second slope that the data allow. Either gives an UndeterminedWarning.
            Otherwise this curve itself.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fl.fit_sn(fl.load_dataset("c45_steel_simulated"), model="basquin_limit").supported().model
        'basquin_limit'
        """
        unknown = [FLATTENING[name] for name in self.estimate.undetermined if name in FLATTENING]
        if not unknown:
            return self
        options: dict[str, Any] = {}
        name, instead = unknown[0], "the straight Basquin line"
        if name == "second_slope":
            options = {"model": "bilinear", "second_slope": -self.interval(name).high}
            instead = f"the steepest that the data allow ({options['second_slope']:.3g})"
        kept = self.params if name == "second_slope" else ("intercept", "slope", "sigma") * (name != "bend")
        options["fixed"] = {key: value for key, value in self.form.fixed.items() if key in kept}
        message = f"The {name.replace('_', ' ')} is not determined, so {instead} is used in its place."
        warnings.warn(message, UndeterminedWarning, stacklevel=3)
        return fit_sn(self.tests, dist=self.dist, **options).supported()

    def summary(self) -> Mapping[str, Any]:
        return {"model": self.model, **super().summary()}

    def life(self, stress: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The life by which a share `p` fails; infinite where a fatigue limit spares more than 1 − p.

        Parameters
        ----------
        stress : float or array_like
        p : float or array_like
            The probability of failure.

        Returns
        -------
        float or ndarray
            The best estimate, in cycles.

        Raises
        ------
        DataError
            If a value is not a finite number in its range, or the shapes do not match.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> round(fit.life(fit.strength(5e5)))
        500000
        """
        stress, p = paired(stress=positive(stress, "stress"), p=probability(p))
        log_life = self.form.log_life(self.estimate.theta, stress, p)
        with np.errstate(over="ignore"):
            return scalar_or_array(np.exp(log_life))

    def strength(self, cycles: ArrayLike, p: ArrayLike = 0.5) -> Any:
        """The stress at which a share `p` fails within `cycles`.

        Parameters
        ----------
        cycles : float or array_like
        p : float or array_like
            The probability of failure.

        Returns
        -------
        float or ndarray
            The best estimate, in the unit of the tests.

        Raises
        ------
        DataError
            If a value is not a finite number in its range, or the shapes do not match.
        FitError
            If the curve turns back before it reaches that life.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> round(fit.strength(5e5, p=0.1), 1)
        31.0
        """
        cycles, p = paired(cycles=positive(cycles, "cycles"), p=probability(p))
        stress = self.form.strength(self.estimate.theta, np.log(cycles), p)
        if np.isnan(stress).any():
            life = np.broadcast_to(cycles, stress.shape)[np.isnan(stress)][0]
            raise FitError(
                f"This {self.model} curve does not fall through {life:.4g} cycles at any stress. "
                "Ask for a life nearer to those tested, or use another model or a fixed slope."
            )
        return scalar_or_array(stress)

    def probability(self, stress: ArrayLike, cycles: ArrayLike) -> Any:
        """The probability of failure within `cycles` at `stress`.

        Parameters
        ----------
        stress, cycles : float or array_like

        Returns
        -------
        float or ndarray
            The best estimate.

        Raises
        ------
        DataError
            If a value is not a finite number in its range, or the shapes do not match.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> round(fit.probability(31, 5e5), 2)
        0.1
        """
        stress, cycles = paired(stress=positive(stress, "stress"), cycles=positive(cycles, "cycles"))
        return scalar_or_array(self.form.probability(self.estimate.theta, stress, np.log(cycles)))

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
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> [round(end, 1) for end in fit.interval("slope")]
        [-20.4, -14.4]
        """
        self._require_parameter(name)
        return parameter_interval(self.form, self.specimens, self.estimate, name, confidence, method)

    def design_life(
        self,
        stress: ArrayLike,
        p: float = 0.1,
        confidence: float = 0.95,
        *,
        method: str = "auto",
        resamples: int | None = None,
        rng: Seed = 0,
    ) -> Bound:
        """The life that a share 1 − p of parts will reach at `stress`, with this confidence.

        The confidence holds if this model is right, and for each stress by itself. `design_curve` gives
        bounds that do not assume one model.

        Parameters
        ----------
        stress : float or array_like
        p : float
            The probability of failure.
        confidence : float
            One-sided, from 0.5 to below 1.
        method : {"auto", "exact", "calibrated", "likelihood", "wald"}
            "auto" is "exact" (non-central t) for a linear lognormal model without runouts. Otherwise it is
            "calibrated" on simulated repeats of this series or, from 1,000 failures on, "likelihood".
            "wald" and "likelihood" promise too much on a small series.
        resamples : int, optional
            How many repeats to simulate. By default 2,000 for a linear model, and 200 to 400 for the others.
        rng : int or numpy.random.Generator
            The seed of the simulation.

        Returns
        -------
        Bound
            Its value is 0 where the data give no bound, and infinite below the bound on a fatigue limit.

        Raises
        ------
        DataError
            If an argument is out of its range, or the resamples are too few for the confidence.

        Warns
        -----
        ExtrapolationWarning
            If the bound lies outside the stresses or lives that were tested.
        UndeterminedWarning
            If the data give no bound.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> bound = fit.design_life(32, p=0.1, confidence=0.95)
        >>> round(bound, -3), round(bound.estimate, -3)
        (205000.0, 286000.0)
        """
        stress, estimate = positive(stress, "stress"), self.life(stress, one_probability(p, "p"))
        return design_bound(self, "life", stress, estimate, p, confidence, method, resamples, rng)

    def design_strength(
        self,
        cycles: ArrayLike,
        p: float = 0.1,
        confidence: float = 0.95,
        *,
        method: str = "auto",
        resamples: int | None = None,
        rng: Seed = 0,
    ) -> Bound:
        """The stress at which a share 1 − p of parts will reach `cycles`, with this confidence.

        This is the curve of `design_life`, read the other way. It has the same errors and warnings, and
        likewise holds only if this model is right.

        Parameters
        ----------
        cycles : float or array_like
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
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> round(fit.design_strength(5e5, p=0.1, confidence=0.95), 1)
        30.4
        """
        cycles, estimate = positive(cycles, "cycles"), self.strength(cycles, one_probability(p, "p"))
        return design_bound(self, "strength", cycles, estimate, p, confidence, method, resamples, rng)

    def design_probability(
        self,
        stress: ArrayLike,
        cycles: ArrayLike,
        confidence: float = 0.95,
        *,
        method: str = "auto",
        resamples: int | None = None,
        rng: Seed = 0,
    ) -> Bound:
        """An upper confidence bound on the probability of failure within `cycles` at `stress`.

        It is the `p` for which the curve of `design_life` passes through that point. It has the same errors
        and warnings, and likewise holds only if this model is right. For a nonlinear model each point takes
        about as long as six design lives.

        Parameters
        ----------
        stress, cycles : float or array_like
        confidence : float
            One-sided, from 0.5 to below 1.
        method, resamples, rng
            As in `FittedCurve.design_life`.

        Returns
        -------
        Bound
            Its value is 1 where the data give no bound, and is never less than 10⁻¹².

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> round(fit.design_probability(fit.design_strength(5e5, p=0.1), 5e5), 6)
        0.1
        """
        stress, cycles = paired(stress=positive(stress, "stress"), cycles=positive(cycles, "cycles"))
        return probability_bound(self, stress, cycles, confidence, method, resamples, rng)

    def plot(
        self, ax: "Axes | None" = None, *, p: ArrayLike = (0.1, 0.5, 0.9), title: str | None = None
    ) -> "Axes":
        """The S-N diagram, with a curve for each probability of failure in `p`.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.
        p : float or array_like
            The probability of failure.
        title : str, optional

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> ax = fit.plot(p=[0.01, 0.5])
        """
        from fatiguelib.curves.drawing import draw_curve

        return draw_curve(self, self.tests, ax, np.atleast_1d(probability(p)), title)

    def probability_plot(self, ax: "Axes | None" = None, *, title: str | None = None) -> "Axes":
        """The residuals of all levels on probability paper: they follow the line if `dist` suits them.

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
        >>> fit = fl.fit_sn(fl.load_dataset("carbon_steel_061"))
        >>> ax = fit.probability_plot()
        """
        from fatiguelib.curves.drawing import draw_residuals

        return draw_residuals(self, ax, title)


def fit_sn(
    tests: Any,
    *,
    model: str = "basquin",
    dist: str = "lognormal",
    slope: float | None = None,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> FittedCurve:
    """Fit an S-N curve and its scatter by maximum likelihood, runouts included.

    Parameters
    ----------
    tests : pandas.DataFrame or mapping
        The columns `stress`, `cycles` and `runout` (True if the specimen did not fail). Optional columns:
        `count`, the number of specimens that a row stands for; and, for the first three models,
        `last_intact`, the last inspection before a failure that was found at `cycles`.
    model : str
        With a = `intercept`, b = `slope`, σ = `sigma`, and ε a standard random value:

        - "basquin": ln N = a + b·ln S + σε.
        - "semilog": ln N = a + b·S + σε.
        - "quadratic": ln N = a + b·ln S + `curvature`·(ln S)² + σε.
        - "bilinear": Basquin's line above the stress `knee`, and a line of `second_slope` below it.
        - "stromeyer": ln N = a + b·ln(S − `limit`) + σε.
        - "basquin_limit": Basquin's line, and a normal fatigue limit (`limit`, `limit_sd`).
        - "random_limit": Stromeyer's curve, with a limit that scatters (`limit`, `limit_sigma`).

        Three more have their scatter in strength, ln S = ln h(N) + σε:

        - "box_cox": ln N = `a` + `b`·(h^`lambda` − 1)/`lambda`.
        - "coffin_manson": h = `A`·(2N)^`b` + `B`·(2N)^`c`.
        - "nishijima": the hyperbola (ln h − `E`)·(ln h + `A`·ln N − `B`) = `C`.
    dist : {"lognormal", "weibull"}
        Makes ε normal, or smallest extreme value.
    slope : float, optional
        A known exponent for "basquin", "basquin_limit" or "bilinear". `slope=3` means N ∝ S⁻³, and is the
        same as `fixed={"slope": -3}`.
    fixed : dict, optional
        Parameters that are already known, with names, signs and units as in `params`. Intervals, bounds
        and AIC count only the others, so they do not allow for an error in these values.
    **options
        `scatter="varying"` makes σ a power of the stress, in the first three models. `second_slope=22` or
        `"haibach"` fixes the exponent below the knee. `limit_dist="weibull"` goes with "random_limit".

    Returns
    -------
    FittedCurve

    Raises
    ------
    DataError
        If a column is missing, a value is impossible, or a model, option or fixed name is unknown.
    FitError
        If these data cannot determine this model: for example, there are no failures.

    Warns
    -----
    UndeterminedWarning
        If the data say little about a parameter.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> round(fl.fit_sn(tests).strength(5e5, p=0.1), 1)
    31.0
    >>> known = fl.fit_sn(tests, fixed={"sigma": 0.45})
    >>> known.params["sigma"], known.n_params
    (0.45, 2)
    """
    data = Specimens.from_table(tests)
    form = make_model(model, data, dist=dist, slope=slope, **options)
    if fixed is not None:
        fixed = checked_fixed(fixed, form.names)
        for name in ("slope", "second_slope"):
            if name in fixed and (options | {"slope": slope}).get(name) is not None:
                raise DataError(f"{name} is given twice: use either {name}= or fixed={{{name!r}: ...}}.")
        form.hold(fixed)
    estimate = estimate_with_warnings(form, data)
    params = {name: float(value) for name, value in form.params(estimate.theta).items()} | dict(form.fixed)
    errors = form.standard_errors(estimate) | dict.fromkeys(estimate.undetermined, np.inf)
    attrs = labels_of(tests)
    return FittedCurve(params, errors, form, data, estimate, attrs)
