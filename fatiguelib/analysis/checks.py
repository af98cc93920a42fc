"""Checks of the test plan, and of the chosen model and the design values against the specimens."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from fatiguelib.analysis.findings import Checks, Choice, PlanCheck, Series
from fatiguelib.analysis.settings import Settings
from fatiguelib.curves.life import fit_life
from fatiguelib.curves.ranking import SUPPORTED
from fatiguelib.curves.registry import OPTIONS
from fatiguelib.curves.residuals import residuals
from fatiguelib.curves.sn import fit_sn
from fatiguelib.errors import FitError
from fatiguelib.methods import e739

SIGNIFICANCE = 0.05


def check_plan(tests: pd.DataFrame) -> PlanCheck:
    line = linearity = None
    if not tests["runout"].any():  # the standard excludes runouts
        with suppress(FitError):
            line = e739.fit(tests["stress"], tests["cycles"])
            linearity = line.linearity()
    return PlanCheck(e739.check_plan(tests["stress"]), line, linearity)


def _refit(series: Series, table: pd.DataFrame, options: dict[str, Any]) -> Any:
    if series.kind == "life":
        return fit_life(table["cycles"], table["runout"], count=table["count"], **options)
    return fit_sn(table, **options)


def _early_failures(series: Series) -> int:
    failures, curve = series.failures, series.strengths
    if series.kind == "life":
        return int((failures["cycles"] < series.lives["design"].iloc[0]).sum())
    design = np.interp(np.log(failures["cycles"]), np.log(curve["cycles"]), curve["design"])
    return int((failures["stress"] < design).sum())


def _scatter_trend(series: Series, choice: Choice, settings: Settings) -> float | None:
    fit = choice.fit
    if series.kind == "life" or fit.model not in OPTIONS["scatter"] or settings.scatter == "varying":
        return None
    with suppress(FitError):
        if "sigma_slope" not in fit.params:
            fit = _refit(series, series.table, choice.options | {"scatter": "varying"})
            if not fit.aicc < choice.fit.aicc - SUPPORTED:
                return None
        stress = series.failures["stress"]
        return float((stress.min() / stress.max()) ** fit.params["sigma_slope"])
    return None


def _contradicted(series: Series, choice: Choice, settings: Settings) -> dict[str, tuple[float, float]]:
    held = settings.fixed_in_each_series | ({"slope": -settings.slope} if settings.slope else {})
    if held:
        with suppress(FitError):
            options = {
                name: value for name, value in choice.options.items() if name not in ("slope", "fixed")
            }
            free = _refit(series, series.table, options)
            ends = {name: tuple(free.interval(name)) for name in held}
            return {name: (low, high) for name, (low, high) in ends.items() if not low <= held[name] <= high}
    return {}


def _estimate_without(series: Series, choice: Choice, rows: Any, p: float, life: float) -> float | None:
    rest = series.table.copy()
    rest.iloc[rows, rest.columns.get_loc("count")] -= 1
    with suppress(FitError):
        fit = _refit(series, rest[rest["count"] > 0], choice.options)
        return fit.life(p) if series.kind == "life" else fit.strength(life, p)
    return None


def check_fit(series: Series, choice: Choice, settings: Settings, reference_life: float) -> Checks:
    curve = choice.fit
    if series.kind == "life":  # at one stress, a line of any fixed slope is the same distribution of life
        curve = fit_sn(series.table.assign(stress=1.0), dist=curve.dist, slope=1)
    found = residuals(curve)
    rows = found.outliers.index.to_numpy() - 1
    factor = np.exp(np.abs(np.log(found.outliers["expected"] / found.outliers["cycles"])))
    suspects = found.outliers.assign(factor_of_ten=factor.between(5, 20)).set_axis(series.table.index[rows])
    early = _early_failures(series)
    return Checks(
        found,
        suspects,
        _estimate_without(series, choice, rows, settings.p, reference_life) if rows.size else None,
        early,
        bool(early and bdtrc(early - 1, len(series.tests), settings.p) < SIGNIFICANCE),
        _scatter_trend(series, choice, settings),
        _contradicted(series, choice, settings),
    )
