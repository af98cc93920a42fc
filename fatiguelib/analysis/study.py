"""The analysis of a whole table: each series by itself, then all of them together."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.analysis.design import round_values
from fatiguelib.analysis.findings import Analysis
from fatiguelib.analysis.series import Progress, analyse_series, find_steps, is_one_level
from fatiguelib.analysis.settings import Settings
from fatiguelib.analysis.several import compare, mean_stress
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FatigueWarning, FitError
from fatiguelib.io.options import OPTIONS, listing, quoted
from fatiguelib.io.reader import read_tests

MOST_SERIES = 12


def read_for_report(path: str | Path, **options: Any) -> pd.DataFrame:
    """Read a file as `read_tests` does, but keep all its series, and accept a staircase without lives.

    Parameters
    ----------
    path : str or Path
        The file of tests.
    **options
        As for `read_tests`.

    Returns
    -------
    DataFrame
        What was inferred is in `attrs["notices"]` for the report, and is not warned.

    Raises
    ------
    DataError
        If the file cannot be read without a guess, or an option is unknown.

    Examples
    --------
    >>> from pathlib import Path
    >>> from fatiguelib.workbook.analysis import read_for_report
    >>> _ = Path("tests.csv").write_text("stress,cycles,runout\\n300,81000,0\\n250,640000,0\\n")
    >>> read_for_report("tests.csv")["cycles"].tolist()
    [81000.0, 640000.0]
    """
    if unknown := sorted(set(options) - set(OPTIONS)):
        raise DataError(f"There is no reading option {unknown[0]!r}: choose from {', '.join(OPTIONS)}.")
    given: dict[str, Any] = {"series": "all"} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FatigueWarning)
        tests = read_tests(path, lives=False, **given)
        if "cycles" not in tests and not (
            {"stress", "runout"} <= set(tests) and any(map(find_steps, _tables(tests).values()))
        ):
            tests = read_tests(path, **given)  # the reader words the refusal best
    tests.attrs["read_options"] = options
    return tests


def _usual_life(tables: list[pd.DataFrame]) -> float:
    """The longest customary life (a power of ten, or two million) that every curve was tested to."""
    tables = [table for table in tables if not (is_one_level(table) or table["runout"].all())] or tables
    longest = min(table["cycles"].max() for table in tables)
    shortest = min(table["cycles"].min() for table in tables)
    customary = round_values(shortest, longest, (1,)) + [2e6] * int(shortest <= 2e6 <= longest)
    return max(customary or round_values(shortest, longest, (2, 5)) or [float(f"{longest:.2g}")])


def _split_by_ratio(tests: pd.DataFrame) -> pd.DataFrame:
    """Tests at different stress ratios are never one series."""
    names = tests["series"].astype(str) if "series" in tests else pd.Series("", tests.index)
    if (tests["ratio"].groupby(names.to_numpy()).nunique() <= 1).all():
        return tests
    tests = tests.assign(
        series=[f"{n}{', ' * bool(n)}R = {r}" for n, r in zip(names, tests["ratio"], strict=True)]
    )
    tests.attrs["series_without_ratio"] = dict(zip(tests["series"], names, strict=True))
    return tests


def _tables(tests: pd.DataFrame) -> dict[str, pd.DataFrame]:
    if "runout" not in tests or ("cycles" not in tests and "stress" not in tests):
        raise DataError(
            "The table needs the columns stress, cycles and runout. To read a file, use read_tests."
        )
    Specimens.from_table({"stress": np.ones(len(tests)), "cycles": np.ones(len(tests))} | dict(tests))
    if "count" in tests:
        tests = tests.iloc[np.repeat(np.arange(len(tests)), tests["count"].astype(int))].drop(columns="count")
    if "last_intact" in tests:
        raise DataError("A report cannot use lives known only between inspections (last_intact). Use fit_sn.")
    tests = tests.astype({"runout": bool})
    if "ratio" in tests and "read_options" not in tests.attrs:  # in a file, the reader tells the ratios apart
        tests = _split_by_ratio(tests)
    if "series" not in tests:
        return {"": tests}
    names = tests["series"].astype(object).fillna("").astype(str)
    if names.nunique() > MOST_SERIES:
        raise DataError(
            f"There are {names.nunique():,} series ({listing(map(quoted, names.unique()), 4)}), and a "
            f"report takes {MOST_SERIES}. Choose one with series=NAME, or give series_column='none' if they "
            "are no series."
        )
    return {name: tests[names == name] for name in names.unique()}


def analyse(
    tests: pd.DataFrame,
    *,
    model: str | None = None,
    dist: str | None = None,
    slope: float | None = None,
    scatter: str = "constant",
    p: float = 0.1,
    confidence: float = 0.95,
    reference_life: float | None = None,
    seed: int = 0,
    fixed: dict[str, float] | None = None,
    stress_is: str | None = None,
    progress: Progress = lambda step: None,
) -> Analysis:
    """Work out the design values of each series in a table, and describe it by the best model.

    Doubts are kept for the report, and are not warned.

    Parameters
    ----------
    tests : DataFrame
        With the columns stress, cycles and runout, and optionally count, series and ratio.
    model : str, optional
        A model of `fit_sn`. The design values then hold only if it is right. By default they come from
        `design_curve`, which assumes no single model, and `rank_models` chooses the one to describe.
    dist : {"lognormal", "weibull"}, optional
        The distribution of the described model.
    slope : float, optional
        A known k of N ∝ S^−k.
    scatter : {"constant", "varying"}
        "varying" keeps to the models whose scatter changes with stress.
    p : float
        The probability of failure that the design values allow, at most 0.5.
    confidence : float
        The one-sided confidence of each design value.
    reference_life : float, optional
        The life at which the answer is stated; by default a round life that every curve was tested to.
    seed : int
        For the simulations behind bounds and comparisons.
    fixed : dict, optional
        Known parameters of `model`, which is "basquin" if it is not given. "gamma" fixes Walker's exponent.
    stress_is : {"amplitude", "range", "maximum"}, optional
        With it, series at several stress ratios also get one mean-stress model.
    progress : callable, optional
        Is called with the name of each step as it starts.

    Returns
    -------
    Analysis

    Raises
    ------
    DataError
        If the table or an option is wrong.
    FitError
        If no series gives any result.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.workbook.analysis import analyse
    >>> analysis = analyse(fl.load_dataset("carbon_steel_022"), model="basquin", p=0.05)
    >>> analysis.fit.dist, analysis.reference_life
    ('lognormal', 2000000.0)
    """
    settings = Settings(model, dist, slope, scatter, p, confidence, reference_life, seed, fixed, stress_is)
    tables = _tables(tests)
    life = float(reference_life or (_usual_life(list(tables.values())) if "cycles" in tests else np.nan))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FatigueWarning)
        series = [analyse_series(name, table, settings, life, progress) for name, table in tables.items()]
        progress("together")
        ratios = list(mean_stress(tables, settings, life))
        if all(one.kind == "none" for one in series) and not any(group.fit for group in ratios):
            which = f"No series can be analysed. {quoted(series[0].name)}: " if len(series) > 1 else ""
            raise FitError(which + series[0].problem)
        if "gamma" in (fixed or {}) and not ratios:
            raise DataError("gamma belongs to the mean-stress model, which needs several stress ratios.")
        comparison, reason = compare(series, settings) if len(series) > 1 else (None, "")
    has_curve = any(one.kind == "curve" for one in series)
    whole = pd.concat(tables.values()) if "count" in tests else tests
    return Analysis(whole, settings, life if has_curve else None, series, comparison, reason, ratios)
