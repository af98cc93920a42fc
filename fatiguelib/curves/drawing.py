"""Pictures of fits. Only the `plot` methods import this module, since it loads matplotlib."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fatiguelib import plots
from fatiguelib.curves.fitted import Fitted
from fatiguelib.curves.specimens import Specimens
from fatiguelib.plots.style import LINES
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import SEV, standard
from fatiguelib.stats.ranks import plotting_positions

DIST_NAMES = {"lognormal": "lognormal", "weibull": "Weibull", "weibull3": "three-parameter Weibull"}
MOST_POINTS = 2000


def draw_curve(
    fit: Fitted, tests: pd.DataFrame, ax: Axes | None, probabilities: Floats, title: str | None
) -> Axes:
    data = fit.specimens
    if title is None and (ax is None or not ax.get_title("left")):
        title = f"Fitted curve: {fit.form.name}, {DIST_NAMES[fit.dist]} scatter"
    ax = plots.sn_diagram(tests, ax=ax, title=title, log_stress=fit.form.name != "semilog")
    stress = np.geomspace(data.stress.min() / 1.04, data.stress.max() * 1.04, 400)
    shortest, longest = data.log_cycles.min() - 1.2, data.log_cycles.max() + 1.2
    others = 0
    for p in probabilities:
        others += p != 0.5
        look = 0 if p == 0.5 else 1 + (others - 1) % (len(LINES) - 1)
        log_life = fit.form.log_life(fit.estimate.theta, stress, p)
        # Off the edge of the picture, an infinite life draws the flat run along a fatigue limit.
        cycles = np.exp(np.clip(log_life, shortest - 5, longest + 5))
        ax.plot(cycles, stress, color=plots.COLORS[look], ls=LINES[look], label=f"P = {100 * p:g} %")
    ax.set_xlim(np.exp(shortest), np.exp(longest))
    plots.legend(ax, columns=5)
    return ax


def draw_groups(groups: Mapping[Any, tuple[pd.DataFrame, Fitted]], ax: Axes | None, title: str) -> Axes:
    """Each named group of specimens, with the median curve of its fit."""
    ax = plots.figure() if ax is None else ax
    for i, (name, (tests, fit)) in enumerate(groups.items()):
        look, label = i % len(LINES), plots.literal(name)
        style: dict[str, Any] = {"color": plots.COLORS[look], "marker": plots.MARKERS[look], "label": label}
        style |= {"runout_label": f"{label}, runout", "log_stress": fit.form.name != "semilog"}
        plots.sn_diagram(tests, ax=ax, title=title, **style)
        stress = np.geomspace(tests.stress.min() / 1.01, tests.stress.max() * 1.01, 60)
        cycles = np.exp(fit.form.log_life(fit.estimate.theta, stress, 0.5))
        ax.plot(cycles, stress, color=plots.COLORS[look], ls=LINES[look])
    plots.legend(ax)
    return ax


def _positions(values: Floats, data: Specimens) -> tuple[Floats, Floats]:
    """The failures and their median ranks, thinned where there are more than a picture can show."""
    repeats = data.count.astype(int)
    failures, shares = plotting_positions(
        np.repeat(values, repeats), np.repeat(data.runout, repeats), rule="hazen"
    )
    if failures.size <= MOST_POINTS:
        return plotting_positions(np.repeat(values, repeats), np.repeat(data.runout, repeats), rule="median")
    low = np.geomspace(1, failures.size, MOST_POINTS // 2).astype(int)
    keep = np.union1d(low - 1, failures.size - low)
    return failures[keep], shares[keep]


def _paper(fit: Fitted, ax: Axes | None, values: Floats, shares: Floats) -> tuple[Axes, Floats]:
    limits = (
        min(0.01, shares[0] / 2),
        max(min(0.99, 10 * shares[-1]), (1 + shares[-1]) / 2 * (shares[-1] > 0.9)),
    )
    ax = plots.probability_paper(fit.dist.removesuffix("3"), ax=ax, limits=limits)
    ax.plot(
        values, shares, "o", color="#222222", ms=5 if shares.size <= 100 else 3, label="failure", zorder=3
    )
    return ax, np.array(limits)


def draw_life(fit: Fitted, ax: Axes | None, title: str | None) -> Axes:
    log_cycles, shares = _positions(fit.specimens.log_cycles, fit.specimens)
    ax, ends = _paper(fit, ax, np.exp(log_cycles), shares)
    low, high = SEV.quantile(ends)
    shares = SEV.cdf(np.linspace(low, high, 100))
    lives = np.exp(fit.form.log_life(fit.estimate.theta, np.ones(()), shares))
    ax.plot(lives, shares, color=plots.COLORS[0], ls="-", label=f"fitted {DIST_NAMES[fit.dist]}")
    ax.set_title(f"{fit.n} lives, {fit.runouts} of them runouts" if title is None else title)
    plots.legend(ax)
    return ax


def draw_residuals(fit: Fitted, ax: Axes | None, title: str | None) -> Axes:
    ax, ends = _paper(fit, ax, *_positions(fit.residuals, fit.specimens))
    ax.set_xscale("linear")
    name = DIST_NAMES[fit.dist]
    ax.plot(standard(fit.dist).quantile(ends), ends, color=plots.COLORS[0], ls="-", label=f"{name} scatter")
    title = f"All levels together on {name} paper" if title is None else title
    if fit.attrs.get("simulated") and "simulated" not in title.lower():
        title += " (simulated data)"
    ax.set_xlabel("Standardised residual")
    ax.set_title(title)
    plots.legend(ax)
    return ax
