"""What several series show together: whether they differ, and the effect of the mean stress."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.analysis.findings import MeanStress, Series
from fatiguelib.analysis.series import intervals, is_one_level
from fatiguelib.analysis.settings import Settings
from fatiguelib.curves.comparison import Comparison, compare_series
from fatiguelib.curves.mean_stress import fit_mean_stress
from fatiguelib.errors import DataError, FitError

MOST_COMPARED = 5000  # specimens; the p-values are simulated
MOST_RATIOS_LISTED = 12


def compare(series: list[Series], settings: Settings) -> tuple[Comparison | None, str]:
    """The comparison, or the reason why there is none."""
    kind = "curve" if any(one.kind == "curve" for one in series) else "life"
    alike = [one for one in series if one.kind == kind]
    if len(alike) < 2:
        return None, "too few"
    table = pd.concat([one.table.assign(series=one.name) for one in alike], ignore_index=True)
    table.attrs = dict(alike[0].tests.attrs)
    if table["count"].sum() > MOST_COMPARED:
        return None, "too many"
    slope, dists = settings.slope, {one.fit.dist for one in alike}
    if kind == "life":
        if not is_one_level(table):
            return None, "other stresses"
        table, slope = table.assign(stress=1.0), 1.0
    dist = dists.pop() if len(dists) == 1 else "lognormal"
    try:
        found = compare_series(table, dist=dist, slope=slope, rng=settings.seed)
    except FitError as reason:
        return None, str(reason)
    if settings.slope and found.notices:  # lines that the data reject can make equal series look different
        with suppress(FitError):
            found = compare_series(table, dist=dist, rng=settings.seed)
    return found, ""


def _walker_model(
    table: pd.DataFrame, ratios: list[float], settings: Settings, life: float
) -> dict[str, Any]:
    # The other fixed parameters belong to the separate curves, whose model may be another one.
    fixed = {name: value for name, value in (settings.fixed or {}).items() if name == "gamma"}
    options: dict[str, Any] = {"stress_is": settings.stress_is, "dist": settings.dist or "lognormal"}
    fit = fit_mean_stress(table, slope=settings.slope, fixed=fixed or None, **options)
    if len(ratios) > MOST_RATIOS_LISTED:
        ratios = np.quantile(ratios, [0, 0.25, 0.5, 0.75, 1], method="nearest").tolist()
    rows = []
    for ratio in ratios:
        curve = fit.at_ratio(ratio)
        bound = curve.design_strength(life, settings.p, settings.confidence, rng=settings.seed)
        rows.append((ratio, curve.strength(life), bound.estimate, bound.value))
    return {
        "fit": fit,
        "intervals": intervals(fit),
        "strengths": pd.DataFrame(rows, columns=["ratio", "median", "estimate", "design"]),
    }


def mean_stress(tables: dict[str, pd.DataFrame], settings: Settings, life: float) -> Iterator[MeanStress]:
    """For each group of series that differ only in their stress ratio."""
    groups: dict[str, list[pd.DataFrame]] = {}
    for name, table in tables.items():
        if {"ratio", "stress", "cycles"} <= set(table):
            groups.setdefault(table.attrs.get("series_without_ratio", {}).get(name, name), []).append(table)
    for name, parts in groups.items():
        table = pd.concat(parts)
        ratios = np.unique(pd.to_numeric(table["ratio"], errors="coerce").dropna()).tolist()
        if len(ratios) > 1:
            try:
                found = _walker_model(table, ratios, settings, life) if settings.stress_is else {}
            except (DataError, FitError) as reason:
                found = {"problem": str(reason)}
            yield MeanStress(name, ratios, life, **found)
