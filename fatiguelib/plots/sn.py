"""The S-N diagram: life on a logarithmic x axis, runouts as arrows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.path import Path
from numpy.typing import ArrayLike

from fatiguelib.plots.fonts import add_fonts_for
from fatiguelib.plots.style import COLORS, LINES, figure, literal
from fatiguelib.results import MPA_PER_UNIT

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
ARROW = Path(
    [(0, 0), (1, 0), (0.68, 0.2), (1, 0), (0.68, -0.2)],
    [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO],
)


class _ReadableLogTicks(ticker.Locator):
    """Decades where there are many, 1-2-5 where there are few, round numbers within one."""

    def __call__(self) -> Sequence[float]:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        if high / low < 6:
            most = 5 if self.axis.axis_name == "x" else 7  # type: ignore[union-attr]
            ticks = ticker.MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)
        else:
            ticks = ticker.LogLocator(subs=(1, 2, 5) if high / low < 60 else (1,), numticks=9).tick_values(
                low, high
            )
        return [tick for tick in ticks if low <= tick <= high]


def _tick_text(value: float, powers_from: float) -> str:
    # Plain text: matplotlib's own log labels are maths, and take longer to set than the rest of the figure.
    if 1e-3 <= value < powers_from:
        return f"{value:g}"
    mantissa, exponent = f"{value:.3e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}·"
    return f"{factor}10{str(int(exponent)).translate(SUPERSCRIPTS)}"


def log_axis(ax: Axes, which: str = "x") -> None:
    """Make the "x" or "y" axis logarithmic, with labels that stay readable over any range.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    which : {"x", "y"}, default "x"
        The axis to change.

    Returns
    -------
    None
        The axes are changed in place.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> ax = plots.figure()
    >>> plots.log_axis(ax, "y")
    >>> ax.get_yscale()
    'log'
    """
    ax.set(**{f"{which}scale": "log"})
    _label_readably(getattr(ax, f"{which}axis"))


def _label_readably(axis: Axis) -> None:
    axis.set_major_locator(_ReadableLogTicks())
    axis.set_major_formatter(
        lambda value, _: _tick_text(value, 1e3 if max(axis.get_view_interval()) > 2e4 else 1e5)
    )
    axis.set_minor_locator(ticker.NullLocator())


def stress_axis_label(tests: pd.DataFrame, name: str | None = None) -> str:
    """What was controlled, or `name` in its place, with the unit where the table names one.

    Parameters
    ----------
    tests : pandas.DataFrame
        A table whose `attrs` may hold `stress_label` and `stress_unit`.
    name : str, optional
        A name to use in place of the table's own.

    Returns
    -------
    str
        The label, safe to draw.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> plots.stress_axis_label(tests, "Strength")
    'Strength (kg/mm²)'
    """
    label, unit = name or tests.attrs.get("stress_label") or "Stress", tests.attrs.get("stress_unit")
    return literal(f"{label} ({unit})" if unit else label)


def megapascal_axis(ax: Axes, tests: pd.DataFrame) -> None:
    """Repeat the stress axis on the right in MPa, if the table is in a unit that has gone out of use.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    tests : pandas.DataFrame
        A table whose `attrs` may hold `stress_label` and `stress_unit`.

    Returns
    -------
    None
        The axes are changed in place.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> ax = plots.sn_diagram(tests)
    >>> plots.megapascal_axis(ax, tests)
    >>> ax.child_axes[0].get_ylabel()
    'Stress (MPa)'
    """
    if factor := MPA_PER_UNIT.get(tests.attrs.get("stress_unit", "")):
        scale = (lambda own: np.multiply(own, factor), lambda mpa: np.divide(mpa, factor))
        right = ax.secondary_yaxis("right", functions=scale)
        right.set_ylabel("Stress (MPa)")
        if ax.get_yscale() == "log":
            _label_readably(right.yaxis)


def sn_diagram(
    tests: pd.DataFrame,
    *,
    ax: Axes | None = None,
    title: str | None = None,
    label: str = "failure",
    runout_label: str = "runout",
    log_stress: bool = False,
    color: str = "#222222",
    marker: str = "o",
) -> Axes:
    """Draw the specimens. The title says so when `tests.attrs["simulated"]` is true.

    Parameters
    ----------
    tests : pandas.DataFrame
        The columns `stress`, `cycles` and, if there are runouts, `runout`. Runouts are drawn as arrows.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new figure.
    title : str, optional
        By default the axes keep their title.
    label, runout_label : str
        The legend's entries for failures and for runouts.
    log_stress : bool, default False
        Whether the stress axis is logarithmic too.
    color, marker : str
        As in matplotlib.

    Returns
    -------
    matplotlib.axes.Axes
        The axes, with life on a logarithmic x axis.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> plots.sn_diagram(tests, title="Carbon steel").get_xlabel()
    'Life N (cycles)'
    """
    ax = figure() if ax is None else ax
    runout = tests["runout"].to_numpy(bool) if "runout" in tests else np.zeros(len(tests), bool)
    cycles, stress = tests["cycles"].to_numpy(float), tests["stress"].to_numpy(float)
    points: dict[str, Any] = {"linestyle": "none", "color": color, "zorder": 3}
    size = 5 if len(tests) <= 100 else 3
    if not runout.all():
        ax.plot(cycles[~runout], stress[~runout], marker=marker, ms=size, label=label, **points)
    if runout.any():
        stopped = cycles[runout], stress[runout]
        ax.plot(*stopped, marker=ARROW, ms=26, mfc="none", mew=0.9, clip_on=False, **points)
        ax.plot(*stopped, marker=marker, ms=size, mfc="white", label=runout_label, **points)
    log_axis(ax, "x")
    if log_stress:
        log_axis(ax, "y")
    ax.set(xlabel="Life N (cycles)", ylabel=stress_axis_label(tests))
    title = ax.get_title(rcParams["axes.titlelocation"]) if title is None else title
    if tests.attrs.get("simulated") and "simulated" not in title.lower():
        title = f"{title} (simulated data)" if title else "Simulated data"
    ax.set_title(title)
    add_fonts_for(f"{title}{label}{runout_label}{ax.get_ylabel()}", ax)
    return ax


def psn_curves(
    ax: Axes,
    strength: Callable[..., ArrayLike],
    cycles: ArrayLike,
    *,
    probabilities: Sequence[float] = (0.1, 0.5, 0.9),
) -> None:
    """Draw `strength(cycles, p=p)` for each probability of failure, labelled for the legend.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    strength : callable
        A function of `cycles` and `p`, such as a fit's `strength`.
    cycles : array_like
        The lives at which the curves are computed.
    probabilities : sequence of float, default (0.1, 0.5, 0.9)
        The probabilities of failure.

    Returns
    -------
    None
        The axes are changed in place.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> ax = plots.figure()
    >>> plots.psn_curves(ax, fl.fit_sn(tests).strength, [2e5, 5e5])
    >>> [line.get_label() for line in ax.get_lines()]
    ['P = 10 %', 'P = 50 %', 'P = 90 %']
    """
    others = 0
    for p in probabilities:
        others += p != 0.5
        look = 0 if p == 0.5 else 1 + (others - 1) % (len(COLORS) - 1)
        curve = np.asarray(strength(cycles, p=p))
        ax.plot(np.asarray(cycles), curve, color=COLORS[look], ls=LINES[look], label=f"P = {100 * p:g} %")


def label_lines(ax: Axes, lines: Sequence[Line2D] | None = None) -> None:
    """Write each line's label at its right end, in place of a legend.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    lines : sequence of matplotlib.lines.Line2D, optional
        The lines to label; by default all that have a label.

    Returns
    -------
    None
        The axes are changed in place.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> ax = plots.figure()
    >>> _ = ax.plot([1, 2], label="median")
    >>> plots.label_lines(ax)
    >>> ax.texts[0].get_text()
    'median'
    """
    for line in ax.get_lines() if lines is None else lines:
        if line.get_linestyle() != "None" and not str(line.get_label()).startswith("_"):
            end = np.asarray(line.get_xydata())[-1]
            place: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
            ax.annotate(str(line.get_label()), end, color=line.get_color(), fontsize=9.5, **place)
