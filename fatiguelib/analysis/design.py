"""The tables of design strengths and design lives of one series."""

from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.analysis.findings import AVERAGED, Series
from fatiguelib.analysis.settings import Settings
from fatiguelib.curves.averaging.bound import design_curve
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.levels import group_levels

CURVE_POINTS = 25
MOST_LEVELS = 16
RANGE_MARGIN = 1.01  # a value this near to the tested range is not called an extrapolation


def round_values(low: float, high: float, steps: tuple[int, ...]) -> list[float]:
    """The multiples `steps` of powers of ten, from `low` to `high`."""
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    return [value for power in powers for step in steps if low <= (value := float(f"{step}e{power}")) <= high]


def _rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def _outside(values: Any, low: float, high: float) -> Any:
    return (values < low / RANGE_MARGIN) | (values > high * RANGE_MARGIN)


def strength_or_nan(fit: Any, cycles: Any, p: float) -> Any:
    """`fit.strength`, with NaN at a life that the curve does not reach."""
    return fit.form.strength(fit.estimate.theta, np.log(np.asarray(cycles, float)), np.asarray(p))


def _listed_stresses(tests: pd.DataFrame) -> Floats:
    """The levels that were tested, from the highest down; round values between them if there are many."""
    stress = group_levels(tests["stress"]).values[::-1]
    if stress.size <= MOST_LEVELS:
        return stress
    step = round_values(np.ptp(stress) / 12, np.ptp(stress), (1, 2, 5))[0]
    multiples = np.arange(np.floor(stress.max() / step), np.ceil(stress.min() / step) - 1, -1)
    return np.array(_rounded(step * multiples, 12))


def _lives(series: Series, stress: Any, median: Any, estimate: Any, design: Any) -> pd.DataFrame:
    lives = pd.DataFrame({"stress": stress, "median": median, "estimate": estimate, "design": design})
    return lives.assign(extrapolated=lives["design"] > series.tests["cycles"].max())


def add_design_curve(series: Series, settings: Settings, reference_life: float) -> None:
    """The design values come from `design_curve`, or from the model if one was named."""
    fit, tests, p, confidence = series.fit, series.tests, settings.p, settings.confidence
    shortest, longest = series.failures["cycles"].min(), tests["cycles"].max()
    steps = (1, 2, 5) if longest < 1000 * shortest else (1,)
    listed = [*round_values(shortest, longest, steps), reference_life]
    between = np.geomspace(min(shortest, reference_life), max(longest, reference_life), CURVE_POINTS)
    cycles = np.array(sorted({*listed, *_rounded(between[1:-1], 2), *between[[0, -1]]}))
    stress = _listed_stresses(tests)
    if settings.named_model:
        bound = fit.design_strength(cycles, p, confidence, rng=settings.seed)
        strength, life = bound.value, fit.design_life(stress, p, confidence, rng=settings.seed).value
        series.design_method = bound.method
    else:
        series.design_method = AVERAGED
        try:
            series.design_curve = design_curve(
                series.table, p, confidence, slope=settings.slope, rng=settings.seed
            )
            strength, life = series.design_curve.strength(cycles), series.design_curve.life(stress)
        except FitError as reason:  # the fitted model and the checks are still worth a report
            series.design_problem, strength, life = str(reason), np.zeros(cycles.size), np.zeros(stress.size)

    median, estimate = (strength_or_nan(fit, cycles, share) for share in (0.5, p))
    tested = tests["stress"].min(), tests["stress"].max()
    # A design stress below every test is common, and is marked. A median outside them earns a warning too.
    untested = _outside(cycles, shortest, longest) | _outside(median, *tested)
    series.strengths = pd.DataFrame(
        {"cycles": cycles, "median": median, "estimate": estimate, "design": strength}
    ).assign(
        extrapolated=untested | _outside(strength, *tested), untested=untested, listed=np.isin(cycles, listed)
    )
    series.lives = _lives(series, stress, fit.life(stress), fit.life(stress, p), life)


def add_design_life(series: Series, settings: Settings) -> None:
    bound = series.fit.design_life(settings.p, settings.confidence, rng=settings.seed)
    stress = group_levels(series.tests["stress"]).values[0] if "stress" in series.tests else np.nan
    series.lives = _lives(series, [stress], series.fit.life(), bound.estimate, bound.value)
    series.design_method = bound.method
