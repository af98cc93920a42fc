"""The analysis of one series."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.analysis.checks import check_fit, check_plan
from fatiguelib.analysis.choice import choose_curve, choose_distribution
from fatiguelib.analysis.design import add_design_curve, add_design_life, strength_or_nan
from fatiguelib.analysis.findings import Series, Steps
from fatiguelib.analysis.settings import Settings
from fatiguelib.errors import DataError, FitError
from fatiguelib.methods import staircase
from fatiguelib.stats.levels import group_levels

FEWEST_IN_A_STAIRCASE, LONGEST_SEARCH = 6, 5000

Progress = Callable[[str], object]  # is told the name of each step as it starts


def is_one_level(tests: pd.DataFrame) -> bool:
    return "stress" not in tests or len(group_levels(tests["stress"])) == 1


def needs_a_curve(tests: pd.DataFrame, settings: Settings) -> bool:
    """False where a distribution of life at one stress is all that the tests and the options call for."""
    if settings.asks_for_a_curve and "stress" not in tests:
        raise DataError(
            "A model or a slope needs a column of stresses. Leave them out, or give stress_column=NAME."
        )
    return settings.asks_for_a_curve or not is_one_level(tests)


def find_steps(tests: pd.DataFrame) -> Steps | None:
    if "stress" not in tests or len(tests) > LONGEST_SEARCH:
        return None
    in_order = tests.attrs.get("in_test_order", True)  # counts for each level do not show the order
    rows = tests.iloc[staircase.find(tests["stress"], tests["runout"])] if in_order else tests
    if len(rows) < FEWEST_IN_A_STAIRCASE:
        return None
    stopped = rows["cycles"][rows["runout"]].min() if "cycles" in rows else None
    if stopped and rows["cycles"].max() > 1.1 * stopped:
        return None  # the outcomes give the strength at one life only if every specimen was watched that long
    with suppress(DataError, FitError):
        outcomes = rows["stress"], rows["runout"]
        counting, strength = staircase.analyse(*outcomes), staircase.likelihood(*outcomes)
        return Steps(rows.index.tolist(), counting, strength, in_order, stopped)
    return None


def intervals(fit: Any) -> dict[str, tuple[float, float]]:
    """Two-sided, at 95 %, for each parameter that is not fixed."""
    return {name: tuple(fit.interval(name)) for name, error in fit.standard_errors.items() if error}


def _fit(series: Series, settings: Settings, reference_life: float, progress: Progress) -> None:
    if "cycles" not in series.tests:
        raise FitError("An S-N curve needs a column of lives. If there is one, give cycles_column=NAME.")
    if series.tests["runout"].all():
        raise FitError(
            "There are no failures, so no life can be estimated. Test longer or at a higher stress."
        )
    if len(series.tests) == 1 and not settings.fixed_in_each_series:
        raise FitError("One specimen shows neither scatter nor a slope. Test at least three to failure.")
    progress("models")
    p, curve = settings.p, needs_a_curve(series.tests, settings)
    series.kind = "curve" if curve else "life"
    series.choice = choice = (choose_curve if curve else choose_distribution)(series.table, settings)
    fit = choice.fit
    series.model_notices = tuple(fit.notices)
    series.estimates = {
        name: float(strength_or_nan(other, reference_life, p) if curve else other.life(p))
        for name, other in choice.fits.items()
    }
    low, high = fit.life(series.failures["stress"].max(), [0.1, 0.9]) if curve else fit.life([0.1, 0.9])
    series.scatter_range = high / low if np.isfinite(high) and low > 0 else np.nan
    progress("design")
    if curve:
        add_design_curve(series, settings, reference_life)
    else:
        add_design_life(series, settings)
    progress("checks")
    series.checks = check_fit(series, choice, settings, reference_life)
    progress("intervals")
    series.intervals = intervals(fit)


def analyse_series(
    name: str, tests: pd.DataFrame, settings: Settings, reference_life: float, progress: Progress
) -> Series:
    """Whatever this series allows. If that is nothing, `problem` says why."""
    tests = tests.set_axis(pd.RangeIndex(1, len(tests) + 1, name="specimen"))
    steps = find_steps(tests)
    plan = check_plan(tests) if "cycles" in tests and not is_one_level(tests) else None
    series = Series(name, tests, steps=steps, plan=plan)
    try:
        _fit(series, settings, reference_life, progress)
    except FitError as reason:
        return Series(name, tests, "staircase" if steps else "none", str(reason), steps, plan)
    return series
