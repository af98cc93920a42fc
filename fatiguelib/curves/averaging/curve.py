"""`design_curve` and its result."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fatiguelib.curves.averaging.draws import Draws
from fatiguelib.curves.averaging.posterior import draw_curves
from fatiguelib.curves.averaging.requirements import notices_for, require_enough_tests, require_falling_life
from fatiguelib.curves.sn import LABELS
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, ExtrapolationWarning
from fatiguelib.results import Result, readable
from fatiguelib.stats.arrays import Floats, positive, scalar_or_array
from fatiguelib.stats.tolerance import one_probability

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The plain posterior quantile is safe less often than its level says, so its normal deviate is multiplied
# by this. tests/benchmarks/bench_design_curve.py measures the outcome.
CALIBRATION = 1.3
POINTS_INSIDE = 36  # of the curve, between the first failure and the longest test
STEPS_OUTSIDE = np.array([0.3, 0.7, 1.2, 2.0, 3.5, 6.0, 10.0])  # in ln N
SAME = 1.01  # a value within this factor of the tested range counts as inside it


@dataclass(frozen=True, repr=False, eq=False)
class DesignCurve(Result):
    """A lower confidence bound on the S-N curve at which a share `p` fails. `design_curve` makes it.

    The confidence holds at each life by itself, and not for the whole curve at once.

    Attributes
    ----------
    p, confidence : float
        The probability of failure, and the confidence that it is not exceeded.
    slope : float or None
        The exponent that was held fixed, if any.
    log_cycles, log_strength : ndarray
        The natural logarithms of points on the curve. It is straight between and beyond them.
    notices : tuple of str
        Reasons for care with these data.
    n, runouts : int
        The numbers of specimens and of runouts.
    tests : DataFrame
        The rows that were used.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"))
    >>> curve.p, curve.confidence, curve.runouts
    (0.1, 0.95, 0)
    """

    p: float
    confidence: float
    slope: float | None
    log_cycles: Floats
    log_strength: Floats
    notices: tuple[str, ...]
    specimens: Specimens
    draws: Draws
    attrs: dict[str, Any]

    @property
    def n(self) -> int:
        return self.specimens.n

    @property
    def runouts(self) -> int:
        return self.specimens.runouts

    @property
    def tests(self) -> pd.DataFrame:
        data = self.specimens
        columns = {"stress": data.stress, "cycles": np.exp(data.log_cycles), "runout": data.runout}
        table = pd.DataFrame(columns | {"count": data.count.astype(int)})
        table.attrs.update(self.attrs)
        return table

    def summary(self) -> Mapping[str, Any]:
        rows: dict[str, Any] = {
            "p": self.p,
            "confidence": self.confidence,
            "n": self.n,
            "runouts": self.runouts,
        }
        if self.slope:
            rows["slope"] = f"{readable(self.slope)} (fixed)"
        first, last = self.draws.extent.first_failure, self.draws.extent.longest_test
        decades = np.log(10) * np.arange(np.ceil(first / np.log(10)), last / np.log(10) + 1e-9)
        for log_life in decades if decades.size else [last]:
            strength = np.exp(_interpolate(log_life, self.log_cycles, self.log_strength))
            rows[f"strength at {readable(np.exp(log_life))} cycles"] = float(f"{strength:.3g}")
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}

    def strength(self, cycles: ArrayLike) -> Any:
        """The stress at which at most a share `p` fails within `cycles`, with this confidence.

        Parameters
        ----------
        cycles : float or array_like
            The required lives.

        Returns
        -------
        float or ndarray
            The design strengths, in the unit of the tests.

        Raises
        ------
        DataError
            If a life is not a finite number above zero.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"))
        >>> round(curve.strength(1e6))
        29
        """
        log_cycles = np.log(positive(cycles, "cycles"))
        log_stress = _interpolate(log_cycles, self.log_cycles, self.log_strength)
        self._warn_outside(log_stress, log_cycles)
        return scalar_or_array(np.exp(log_stress))

    def life(self, stress: ArrayLike) -> Any:
        """The life within which at most a share `p` fails at `stress`: the inverse of `strength`.

        Parameters
        ----------
        stress : float or array_like
            In the unit of the tests.

        Returns
        -------
        float or ndarray
            The design lives. The curve has no fatigue limit, so a low stress has a long but finite life.

        Raises
        ------
        DataError
            If a stress is not a finite number above zero.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"))
        >>> round(curve.life(curve.strength(1e6)))
        1000000
        """
        log_stress = np.log(positive(stress, "stress"))
        log_cycles = _interpolate(-log_stress, -self.log_strength, self.log_cycles)
        self._warn_outside(log_stress, log_cycles)
        return scalar_or_array(np.exp(np.minimum(log_cycles, np.log(1e300))))

    def design_probability(self, stress: ArrayLike, cycles: ArrayLike) -> Any:
        """An upper bound, with this confidence, on the probability of failure. On the curve it is `p`.

        Parameters
        ----------
        stress, cycles : float or array_like
            As many of each, or a single value for one of them.

        Returns
        -------
        float or ndarray

        Raises
        ------
        DataError
            If a value is not above zero, or the two shapes do not match.

        Examples
        --------
        >>> import fatiguelib as fl
        >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"))
        >>> round(curve.design_probability(curve.strength(1e6), 1e6), 2)
        0.1
        """
        logs = np.log(positive(stress, "stress")), np.log(positive(cycles, "cycles"))
        try:
            log_stress, log_cycles = np.broadcast_arrays(*logs)
        except ValueError:
            raise DataError("Give as many stresses as lives, or a single value for one of them.") from None
        self._warn_outside(log_stress, log_cycles)
        bound, level = np.empty(log_stress.size), 1 - _posterior_level(self.confidence)
        for start in range(0, bound.size, 100):  # each pair needs a value for every drawn curve
            part = slice(start, start + 100)
            shares = self.draws.probability(log_stress.ravel()[part], log_cycles.ravel()[part])
            bound[part] = np.quantile(shares, level, axis=1, method="nearest")
        return scalar_or_array(bound.reshape(log_stress.shape))

    def plot(self, ax: "Axes | None" = None, *, title: str | None = None) -> "Axes":
        """Draw the specimens and the design curve, which is dotted beyond the longest test.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default a new figure is made.
        title : str, optional

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> import fatiguelib as fl
        >>> fl.design_curve(fl.load_dataset("carbon_steel_061")).plot().get_xlabel()
        'Life N (cycles)'
        """
        from fatiguelib import plots

        if title is None and (ax is None or not ax.get_title("left")):
            title = "Design curve, with the model unknown"
        ax = plots.sn_diagram(self.tests, ax=ax, title=title, log_stress=True)
        first, last = self.draws.extent.first_failure, self.draws.extent.longest_test
        label = f"P = {100 * self.p:g} % with {100 * self.confidence:g} % confidence"
        for ends, look, name in (((first - 1, last), "-", label), ((last, last + 1.2), ":", "extrapolated")):
            log_cycles = np.linspace(*ends, 100)
            strength = np.exp(_interpolate(log_cycles, self.log_cycles, self.log_strength))
            ax.plot(np.exp(log_cycles), strength, color=plots.COLORS[1], ls=look, label=name)
        plots.legend(ax, columns=4)
        return ax

    def _warn_outside(self, log_stress: Floats, log_cycles: Floats) -> None:
        if not log_stress.size:
            return
        extent, highest = self.draws.extent, self.specimens.stress.max()
        if log_cycles.max() > extent.longest_test + np.log(SAME):
            message = (
                f"The design curve is extrapolated beyond {readable(np.exp(extent.longest_test))} cycles, "
                "the longest life that the tests cover. It assumes no fatigue limit there, and keeps falling."
            )
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)
        too_short = np.min(log_cycles) < extent.first_failure - np.log(SAME)
        if too_short or log_stress.max() > np.log(highest * SAME):
            message = (
                f"The design curve is extrapolated to lives below {readable(np.exp(extent.first_failure))} "
                f"cycles, the shortest tested. Above {readable(highest)}, the highest stress tested, a real "
                "material may be much weaker than the curve says."
            )
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)


def _interpolate(x: Any, known_x: Floats, known_y: Floats) -> Floats:
    """Linear interpolation that continues the first and the last segment."""
    far = np.array([-2000.0, 2000.0])  # beyond the logarithm of any float
    slopes = (np.diff(known_y) / np.diff(known_x))[[0, -1]]
    ends = known_y[[0, -1]] + slopes * (far - known_x[[0, -1]])
    return np.interp(x, np.r_[far[0], known_x, far[1]], np.r_[ends[0], known_y, ends[1]])


def _posterior_level(confidence: float) -> float:
    return float(ndtr(-CALIBRATION * ndtri(confidence)))


def design_curve(
    tests: Any,
    p: float = 0.1,
    confidence: float = 0.95,
    *,
    slope: float | None = None,
    rng: int | np.random.Generator | None = 0,
) -> DesignCurve:
    """A safe S-N curve for a material whose model is not known.

    Several hundred models are fitted. They differ in the shape of the curve, the distribution (lognormal
    or Weibull) and the way in which the scatter changes along the curve. The bound is taken over all of
    them, each weighted by how well it fits. Beyond the longest test the curve keeps falling.

    Parameters
    ----------
    tests : DataFrame
        The columns `stress`, `cycles` and `runout`; optionally `count` and `last_intact`, as in `fit_sn`.
    p : float, default 0.1
        The probability of failure.
    confidence : float, default 0.95
        How often, over repeated test series, the curve should lie at or below the true one.
    slope : float, optional
        The known exponent k of N ∝ S⁻ᵏ at short lives, such as 3 for welded steel.
    rng : int or numpy Generator, default 0
        The seed of the random draws.

    Returns
    -------
    DesignCurve
        With `strength(cycles)`, `life(stress)`, `design_probability(stress, cycles)` and `plot()`.

    Raises
    ------
    DataError
        If the table or an option is wrong.
    FitError
        If these tests give no curve. The message says what to test next, or which option helps.

    See Also
    --------
    fit_sn : One named model, whose bounds hold only if that model is right.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> curve = fl.design_curve(fl.load_dataset("carbon_steel_061"), p=0.1, confidence=0.95)
    >>> curve.strength([2e5, 1e6]).round()
    array([32., 29.])
    """
    p, confidence = one_probability(p, "p"), one_probability(confidence, "confidence")
    if confidence < 0.5:
        raise DataError(f"confidence must be at least 0.5 (0.95 means 95 %), but it is {confidence}.")
    if slope is not None:
        if positive(slope, "slope (slope=3 means N ∝ S⁻³)").ndim:
            raise DataError("slope must be one number, not a list.")
        slope = float(slope)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(f"rng must be a seed (0, 1, ...) or a numpy Generator, but it is {rng!r}.") from None
    data = Specimens.from_table(tests)
    require_enough_tests(data, slope)
    level = _posterior_level(confidence)
    draws, rising = draw_curves(data, slope, level, generator)
    require_falling_life(rising, confidence)

    last = draws.extent.longest_test
    first = min(draws.extent.first_failure, last - 0.1)
    inside = np.linspace(first, last, POINTS_INSIDE)
    log_cycles = np.r_[first - STEPS_OUTSIDE[::-1], inside, last + STEPS_OUTSIDE]
    log_strength = np.quantile(draws.log_strength(log_cycles, p), level, axis=1, method="nearest")
    # The tiny slope gives a level part of the curve an inverse.
    log_strength = np.minimum.accumulate(log_strength) - 1e-10 * np.arange(log_cycles.size)
    attrs = {key: value for key, value in getattr(tests, "attrs", {}).items() if key in LABELS}
    notices = notices_for(data, p, slope, np.exp(np.interp(last, log_cycles, log_strength)))
    return DesignCurve(p, confidence, slope, log_cycles, log_strength, notices, data, draws, attrs)
