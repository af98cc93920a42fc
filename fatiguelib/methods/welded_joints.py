"""The uniform scatter band for welded joints, and the effects of laboratory and welder within it.

Haibach, Olivier and Rinaldi, ASTM STP 744 (1981), pp. 24-54. Logarithms are to base 10, and a strength
is the median stress range at 2·10⁶ cycles.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Floats, flags, positive, probability, same_length, scalar_or_array
from fatiguelib.stats.covariance import Covariance, analysis_of_covariance
from fatiguelib.stats.regression import least_squares, powers
from fatiguelib.stats.variance import group_codes

UNIFORM_SLOPE = 3.75
REFERENCE_CYCLES = 2e6
SPAN = 2 * float(ndtri(0.9))  # standard deviations from 10 % to 90 %
NO_SCATTER = 1e-9  # a smaller deviation of log N is rounding


def _variation(deviation: float, slope: float) -> float:
    """The coefficient of variation of strength, from the standard deviation of log N."""
    return float(np.sqrt(np.expm1((np.log(10) * deviation / slope) ** 2)))


def _failures(stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None) -> tuple[Floats, Floats]:
    stress, cycles = positive(stress, "stress"), positive(cycles, "cycles")
    same_length(stress=stress, cycles=cycles)
    if stopped := flags(runout, stress.size).sum():
        raise DataError(
            f"This method takes failures only, but {stopped} of the {stress.size} tests are runouts. "
            "Keep to the levels at which every specimen failed, or use fit_sn, which takes runouts."
        )
    return np.log10(stress), np.log10(cycles)


@dataclass(frozen=True, repr=False)
class ScatterBand(Result):
    """Parallel lines of a given slope, one for each series, with one scatter for all.

    Attributes
    ----------
    slope : float
        The assumed k, as in N ∝ S^−k.
    strength : float or dict
        The median stress range at 2·10⁶ cycles; with `series`, one for each.
    deviation : float
        The standard deviation of log₁₀ N.
    scatter_ratio : float
        1/T_N: the 90 % life divided by the 10 % life.
    variation : float
        The coefficient of variation of strength.
    relative_life : array
        N/N* for each specimen.
    """

    slope: float
    strength: Any
    deviation: float
    scatter_ratio: float
    variation: float
    relative_life: Floats = field(repr=False)
    _membership: Floats = field(repr=False)

    def effects(self, group: ArrayLike, *, confidence: float = 0.95) -> pd.DataFrame:
        """How far each group (laboratory, welder) lies from the groups' average, in per cent of strength.

        Groups and series are fitted together, so a laboratory's effect is separated from the strength of the
        series that it tested. In a fully balanced plan this is the paper's mean of log N/N* for each group.

        Parameters
        ----------
        group : array
            A label for each specimen.
        confidence : float
            Of the interval for each effect.

        Returns
        -------
        DataFrame
            `n`, `effect`, `low` and `high`, by group.

        Raises
        ------
        FitError
            If some groups share no series with the others.
        """
        codes, names = group_codes(group, "group")
        same_length(specimens=self.relative_life, group=codes)
        level = float(probability(confidence, "confidence"))
        if len(names) < 2:
            raise DataError("Effects need at least two groups to compare.")
        contrasts = np.vstack([np.eye(len(names) - 1), -np.ones(len(names) - 1)])  # effects add up to zero
        try:
            fit = least_squares(np.hstack([contrasts[codes], self._membership]), np.log10(self.relative_life))
        except FitError:
            raise FitError(
                "Some groups share no series with the rest, so their effect cannot be told from that of the "
                "series. Let the groups test specimens of the same series."
            ) from None
        rows = np.hstack([contrasts, np.zeros((len(names), self._membership.shape[1]))])
        shift = rows @ fit.coefficients
        margin = stdtrit(fit.dof, (1 + level) / 2) * np.sqrt(fit.variance * fit.leverage(rows))
        logs = {"effect": shift, "low": shift - margin, "high": shift + margin}
        percent = {name: 100 * (10 ** (value / self.slope) - 1) for name, value in logs.items()}
        return pd.DataFrame({"n": np.bincount(codes), **percent}, index=names)


@dataclass(frozen=True, repr=False)
class FittedLine(Result):
    """One line through all groups, and the tests of whether the groups share it.

    Attributes
    ----------
    slope : float
        The fitted k, as in N ∝ S^−k.
    strength : float
        The median stress range at 2·10⁶ cycles.
    deviation : float
        The standard deviation of log₁₀ N, including any differences between the groups.
    variation : float
        The coefficient of variation of strength.
    analysis : Covariance or None
        The tests of equal scatter, slopes and levels; None without `group`.
    """

    slope: float
    strength: float
    deviation: float
    variation: float
    analysis: Covariance | None


def correct_thickness(
    cycles: ArrayLike, thickness: ArrayLike, *, reference: float, slope: float = UNIFORM_SLOPE
) -> Any:
    """The lives that specimens of the `reference` thickness would have reached under the same loads (Eq. 2).

    This corrects the nominal stress for plate tolerance. It is not the size effect of the design codes.

    Parameters
    ----------
    cycles, thickness : float or array
        The life and the measured thickness of each specimen.
    reference : float
        The thickness from which the nominal stresses were computed.
    slope : float
        The assumed k, as in N ∝ S^−k.

    Returns
    -------
    float or array

    Raises
    ------
    DataError
        If a value is not positive, or the lengths differ.

    Examples
    --------
    >>> from fatiguelib.methods import welded_joints
    >>> round(welded_joints.correct_thickness(100_000, 12.5, reference=12.3), -2)
    94100.0
    """
    cycles, thickness = positive(cycles, "cycles"), positive(thickness, "thickness")
    if cycles.ndim and thickness.ndim:
        same_length(cycles=cycles, thickness=thickness)
    ratio = positive(reference, "reference") / thickness
    return scalar_or_array(cycles * ratio ** positive(slope, "slope"))


def scatter_band(
    stress: ArrayLike,
    cycles: ArrayLike,
    runout: ArrayLike | None = None,
    *,
    series: ArrayLike | None = None,
    slope: float = UNIFORM_SLOPE,
) -> ScatterBand:
    """Place a line of slope k through each series (Eq. 1), and pool the scatter about them (Eq. 3).

    Neither the slope nor the equality of the series' scatter is checked. In the paper, 4 of 12 curves were
    anomalous, and the scatter differed among the types of joint.

    Parameters
    ----------
    stress, cycles : array
        The stress range and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail. The method allows none.
    series : array, optional
        A label for each specimen. Each series gets its own strength.
    slope : float
        The assumed k, as in N ∝ S^−k.

    Returns
    -------
    ScatterBand

    Raises
    ------
    DataError
        If there is a runout.
    FitError
        If the specimens show no scatter about their lines.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import welded_joints
    >>> tests = fl.load_dataset("welded_joints_simulated")
    >>> levels = tests[tests.stage == "level"]
    >>> band = welded_joints.scatter_band(levels.stress, levels.cycles, series=levels.series)
    >>> round(band.scatter_ratio, 1), band.effects(levels.institute).effect.round().to_dict()
    (3.2, {'X': -6.0, 'Y': -0.0, 'Z': 7.0})
    """
    x, y = _failures(stress, cycles, runout)
    slope = float(positive(slope, "slope (k, as in N ∝ S^−k)"))
    codes, names = group_codes(np.zeros(x.size) if series is None else series, "series")
    same_length(stress=x, series=codes)
    if x.size <= len(names):
        raise FitError("The scatter needs at least one series with two or more specimens.")
    membership = np.eye(len(names))[codes]
    fit = least_squares(membership, y - np.log10(REFERENCE_CYCLES) + slope * x)
    deviation = float(np.sqrt(fit.variance))
    if deviation < NO_SCATTER:
        raise FitError("The specimens lie exactly on their lines, so there is no scatter to estimate.")
    strengths = (10 ** (fit.coefficients / slope)).tolist()
    return ScatterBand(
        slope,
        strengths[0] if series is None else dict(zip(names, strengths, strict=True)),
        deviation,
        10 ** (SPAN * deviation),
        _variation(deviation, slope),
        10**fit.residuals,
        membership,
    )


def covariance(
    stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike | None = None, *, group: ArrayLike | None = None
) -> FittedLine:
    """Fit one line to a series, and extend it to 2·10⁶ cycles.

    Parameters
    ----------
    stress, cycles : array
        The stress range and the life of each specimen.
    runout : array of bool, optional
        True for a specimen that did not fail. The method allows none.
    group : array, optional
        A label for each specimen, such as its welder. Adds tests of whether the groups share the line.

    Returns
    -------
    FittedLine

    Raises
    ------
    DataError
        If there is a runout.
    FitError
        If life does not clearly fall as the stress rises, or there is no scatter.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.methods import welded_joints
    >>> tests = fl.load_dataset("welded_joints_simulated")
    >>> one = tests[(tests.stage == "level") & (tests.series == "K4 flat, R = 0.1")]
    >>> round(welded_joints.covariance(one.stress, one.cycles, group=one.institute).strength)
    84
    """
    x, y = _failures(stress, cycles, runout)
    analysis = None if group is None else analysis_of_covariance(x, y, group)
    line = least_squares(powers(x), y)
    slope, deviation = -float(line.coefficients[1]), float(np.sqrt(line.variance))
    if deviation < NO_SCATTER:
        raise FitError("The specimens lie exactly on a line, so there is no scatter to estimate.")
    if slope <= stdtrit(line.dof, 0.975) * line.standard_errors[1]:
        raise FitError(
            f"Life does not clearly fall as stress rises (k = {slope:.2g}), so the line gives no strength. "
            "Test over a wider range of stress, or fix the slope with scatter_band."
        )
    strength = 10 ** (x.mean() + (y.mean() - np.log10(REFERENCE_CYCLES)) / slope)
    return FittedLine(slope, float(strength), deviation, _variation(deviation, slope), analysis)
