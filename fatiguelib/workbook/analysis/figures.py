"""The pictures of a report."""

import base64
import io
import warnings
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from fatiguelib import plots
from fatiguelib.analysis.findings import Analysis, Series
from fatiguelib.errors import FatigueWarning
from fatiguelib.workbook.analysis.words import exact, number, percent

LONGEST_NAME = 40
ALT = {
    "diagram": "The specimens, with the fitted median and the design values if there are any",
    "psn_curves": "The specimens with fitted curves for a low, a middle and a high probability of failure",
    "residuals": "Left, the residuals against stress; right, the residuals on probability paper",
    "staircase": "The stress of each specimen in the order of testing, with the mean strength",
    "comparison": "The specimens of every series, each series with its own median curve",
    "mean_stress": "The specimens at every stress ratio, with the median curves of one mean-stress model",
}


def title(series: Series, text: str) -> str:
    name = " ".join(series.name.split())
    name = name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"
    simulated = " (simulated data)" * bool(series.tests.attrs.get("simulated"))
    return (f"{plots.literal(name)}: {text}" if name else text) + simulated


def _design_label(analysis: Analysis) -> str:
    return f"{percent(1 - analysis.settings.p)} survival, {percent(analysis.settings.confidence)} confidence"


def _specimens(series: Series, text: str) -> Axes:
    log_stress = series.choice is None or series.fit.model != "semilog"
    return plots.sn_diagram(series.table, title=title(series, text), log_stress=log_stress)


def _design_curve(series: Series, analysis: Analysis) -> None:
    ax, curve = _specimens(series, "S-N diagram with the design curve"), series.strengths
    ax.plot(
        curve["cycles"], curve["median"], color=plots.COLORS[0], ls="--", label="median of the fitted model"
    )
    design, row = curve["design"].where(curve["design"] > 0), series.at(analysis.reference_life)
    low = min(series.tests["stress"].min(), curve["median"].min())
    high = max(series.tests["stress"].max(), curve["median"].max())
    if design.notna().any():
        label = f"design: {_design_label(analysis)}"
        ax.plot(curve["cycles"], design, color=plots.COLORS[1], ls="-", lw=2.2, label=label)
        low = min(
            low, max(design.min(), low / 2), row["design"] or low
        )  # a plunging bound may leave the picture
    margin = (high / low) ** 0.06
    ax.set_ylim(low / margin**2, high * margin)
    if row["design"] > 0:
        label = f"{number(row['design'], 4, down=True)} at {exact(row['cycles'])} cycles"
        ax.plot(row["cycles"], row["design"], "D", color=plots.COLORS[1], ms=7, zorder=4, label=label)
    plots.legend(ax, columns=2)


def _design_life(series: Series, analysis: Analysis) -> None:
    ax = series.fit.plot(title=title(series, "Lives on probability paper"))
    design, p = series.lives["design"].iloc[0], analysis.settings.p
    if design > 0:
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, p / 2), max(high, 1.5 * p))
        ends = np.array(ax.get_ylim())
        ax.plot(series.fit.life(ends), ends, color=plots.COLORS[0], ls="-")
        ax.plot(design, p, "D", color=plots.COLORS[1], ms=7, label=f"design life: {_design_label(analysis)}")
        plots.legend(ax, columns=2)


def diagram(series: Series, analysis: Analysis) -> None:
    """The picture that goes with the answer."""
    if series.choice:
        (_design_curve if series.kind == "curve" else _design_life)(series, analysis)
    else:
        plots.legend(_specimens(series, "The specimens"))


def psn_curves(series: Series, analysis: Analysis) -> None:
    p = analysis.settings.p if analysis.settings.p < 0.5 else 0.1
    series.fit.plot(p=(p, 0.5, 1 - p), title=title(series, "P-S-N curves"))


def residuals(series: Any, analysis: Analysis) -> None:
    left, right = plots.figure(1, 2, height=3.4)
    series.checks.residuals.plot(left, title="")
    series.fit.probability_plot(right, title="")
    right.set_title("")
    left.set_title(title(series, "Residuals, against stress and on probability paper"))
    for ax in (left, right):
        plots.legend(ax, columns=2)


def staircase(series: Any, analysis: Analysis) -> None:
    ax = series.steps.dixon_mood.plot(stress_label=plots.stress_axis_label(series.tests))
    ax.set_title(title(series, "The staircase"))


def picture(kind: str, subject: Any, analysis: Analysis) -> dict[str, Any]:
    """One figure as a notebook cell's output. The user's matplotlib settings have no effect on it."""
    own = {draw.__name__: draw for draw in (diagram, psn_curves, residuals, staircase)}
    with plt.style.context("default"), warnings.catch_warnings():
        # The box that stands in for a letter is plain to see, and the heading above has the name in full.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        warnings.simplefilter("ignore", FatigueWarning)  # the text of the report has every doubt
        plots.use_style()
        own[kind](subject, analysis) if kind in own else subject.plot()
        plt.gcf().savefig(png := io.BytesIO(), format="png", bbox_inches="tight", metadata={"Software": None})
        plt.close()
    data = {"image/png": base64.b64encode(png.getvalue()).decode(), "text/plain": f"<{ALT[kind]}>"}
    return {"data": data, "metadata": {"alt": ALT[kind]}}
