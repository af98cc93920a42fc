"""results.json and design_curve.csv. Every version of their format must open in every later release."""

import csv
import io
import json
import math
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy

import fatiguelib
from fatiguelib.analysis.findings import Analysis, MeanStress, Series
from fatiguelib.errors import DataError
from fatiguelib.workbook.analysis.cautions import cautions
from fatiguelib.workbook.analysis.words import for_command_line

FORMAT, FORMAT_VERSION = "fatiguelib-results", 1
STRENGTH_KEYS = ["cycles", "median", "estimate", "design", "extrapolated"]
CURVE_HEADER = "series,cycles,design_stress,median_stress,p,confidence,extrapolated,stress_label,stress_unit"


def versions() -> dict[str, str]:
    packages = {package.__name__: package.__version__ for package in (fatiguelib, np, scipy, pd)}
    return packages | {"python": platform.python_version()}


def for_json(value: Any) -> Any:
    """Plain Python, with None for a number that JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fit_record(fit: Any) -> dict[str, Any]:
    """A curve or a distribution of life, as `fatiguelib fit --json` prints it."""
    return {
        "n": fit.n,
        "runouts": fit.runouts,
        "model": getattr(fit, "model", "one_level"),
        "dist": fit.dist,
        "params": fit.params,
        "standard_errors": fit.standard_errors,
        "undetermined": list(fit.estimate.undetermined),
        "loglik": fit.loglik,
        "aic": fit.aic,
    }


def _series_record(series: Series, analysis: Analysis) -> dict[str, Any]:
    record: dict[str, Any] = {
        "name": series.name,
        "kind": series.kind,
        "problem": for_command_line(series.problem),
        "n": len(series.tests),
        "runouts": series.tests["runout"].sum(),
    }
    if series.choice and series.checks:
        record |= fit_record(series.fit) | {
            "intervals": series.intervals,
            "ranking": [
                {"name": name, "parameters": fit.n_params, "loglik": fit.loglik, "aicc": fit.aicc}
                for name, fit in series.choice.fits.items()
            ],
            "design_method": series.design_method,
            "design_strengths": series.strengths.filter(STRENGTH_KEYS).to_dict("records"),
            "design_lives": series.lives.to_dict("records"),
            "suspects": series.checks.suspects.index.tolist(),
            "model_notices": list(map(for_command_line, series.model_notices)),
        }
    if series.steps:
        strength = series.steps.strength
        record["staircase"] = {
            "specimens": series.steps.specimens,
            "dixon_mood_mean": series.steps.dixon_mood.mean,
            "dixon_mood_deviation": series.steps.dixon_mood.deviation,
            "mean": strength.mean,
            "deviation": strength.deviation,
            "interval": strength.interval,
        }
    return record | {"warnings": list(map(for_command_line, cautions(series, analysis)))}


def _mean_stress_record(group: MeanStress) -> dict[str, Any]:
    record = {"name": group.name, "ratios": group.ratios, "problem": for_command_line(group.problem)}
    if group.fit is None:
        return record
    found = {"params": group.fit.params, "intervals": group.intervals, "cycles": group.cycles}
    notices = list(map(for_command_line, group.fit.notices))
    return record | found | {"design_strengths": group.strengths.to_dict("records"), "notices": notices}


def results_of(analysis: Analysis, source: Path) -> dict[str, Any]:
    """The content of results.json, as docs/commands.md describes it."""
    attrs, comparison = analysis.tests.attrs, analysis.comparison
    return for_json(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "versions": versions(),
            "input": {
                "name": source.name,
                "sha256": attrs["sha256"],
                "read_options": attrs.get("read_options", {}),
            },
            "settings": vars(analysis.settings),
            "n": len(analysis.tests),
            "runouts": int(analysis.tests["runout"].sum()),
            "stress_label": attrs.get("stress_label", ""),
            "stress_unit": attrs.get("stress_unit", ""),
            "simulated": bool(attrs.get("simulated")),
            "reference_life": analysis.reference_life,
            "notices": list(map(for_command_line, attrs.get("notices", []))),
            "series": [_series_record(series, analysis) for series in analysis.series],
            "comparison": comparison
            and {
                "series": list(comparison.fits),
                "p_values": comparison.table["p_value"].to_dict(),
                "different": comparison.different,
                "shape": comparison.shape,
                "notices": list(map(for_command_line, comparison.notices)),
            },
            "mean_stress": list(map(_mean_stress_record, analysis.mean_stress)),
        }
    )


def read_results(path: str | Path) -> dict[str, Any]:
    """Open a results.json that this or any earlier release of `fatiguelib analyse` wrote.

    Parameters
    ----------
    path : str or Path

    Returns
    -------
    dict
        With the keys that docs/commands.md describes. An older file lacks those that were added later.

    Raises
    ------
    DataError
        If the file is something else, or comes from a later version of the format.

    Examples
    --------
    >>> from pathlib import Path
    >>> from fatiguelib.workbook.analysis import read_results
    >>> _ = Path("results.json").write_text('{"format": "fatiguelib-results", "format_version": 1, "n": 12}')
    >>> read_results("results.json")["n"]
    12
    """
    try:
        results = json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise DataError(f"{path} cannot be read as JSON: {error}") from None
    if not isinstance(results, dict) or results.get("format") != FORMAT:
        raise DataError(f"{path} is not a results.json of `fatiguelib analyse`.")
    if results.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise DataError(
            f"{path} has format version {results.get('format_version')!r}, and this release reads up to "
            f"{FORMAT_VERSION}. Update fatiguelib."
        )
    return results


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe stops it."""
    text = " ".join(text.split())
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


def design_curve_text(results: dict[str, Any]) -> str:
    """The design curves as CSV. At one stress level the curve is a single point."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(CURVE_HEADER.split(","))
    asked = results["settings"]["p"], results["settings"]["confidence"]
    labels = _as_text(results["stress_label"]), _as_text(results["stress_unit"])
    for series in results["series"]:
        points = [
            (r["cycles"], r["design"], r["median"], r["extrapolated"])
            for r in series.get("design_strengths", [])
        ]
        if series["kind"] == "life":
            points = [(r["design"], r["stress"], None, r["extrapolated"]) for r in series["design_lives"]]
        for *values, beyond in points:
            numbers = ["" if value is None else f"{value:.8g}" for value in values]
            writer.writerow([_as_text(series["name"]), *numbers, *asked, int(beyond), *labels])
    return out.getvalue()
