"""The result of `design_curve`."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fatiguelib.curves.averaging.draws import Draws
from fatiguelib.curves.averaging.posterior import posterior_level
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import ExtrapolationWarning
from fatiguelib.results import Result, readable
from fatiguelib.stats.arrays import Floats, paired, positive, scalar_or_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

JUST_OUTSIDE = 1.01  # a value within this factor of the tested range counts as inside it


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
        return self.specimens.table(self.attrs)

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
        decades = np.log(10) * np.arange(np.round(first / np.log(10)), last / np.log(10) - 1e-9)
        for log_life in [*decades, last]:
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
        pair = paired(stress=positive(stress, "stress"), cycles=positive(cycles, "cycles"))
        log_stress, log_cycles = np.log(np.broadcast_arrays(*pair))
        self._warn_outside(log_stress, log_cycles)
        bound, level = np.empty(log_stress.size), 1 - posterior_level(self.confidence)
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
        if log_cycles.max() > extent.longest_test + np.log(JUST_OUTSIDE):
            message = (
                f"The design curve is extrapolated beyond {readable(np.exp(extent.longest_test))} cycles, "
                "the longest life that the tests cover. It assumes no fatigue limit there, and keeps falling."
            )
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)
        if log_stress.max() > np.log(highest * JUST_OUTSIDE):
            message = (
                f"The design curve is extrapolated above {readable(highest)}, the highest stress tested. "
                "A real material may be much weaker there than the curve says."
            )
            warnings.warn(message, ExtrapolationWarning, stacklevel=3)


def _interpolate(x: Any, known_x: Floats, known_y: Floats) -> Floats:
    """Linear interpolation that continues the first and the last segment."""
    far = np.array([-2000.0, 2000.0])  # beyond the logarithm of any float
    slopes = (np.diff(known_y) / np.diff(known_x))[[0, -1]]
    ends = known_y[[0, -1]] + slopes * (far - known_x[[0, -1]])
    return np.interp(x, np.r_[far[0], known_x, far[1]], np.r_[ends[0], known_y, ends[1]])
