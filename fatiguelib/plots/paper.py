"""Probability paper: a y axis on which a distribution function becomes a straight line."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy.special import ndtr, ndtri

from fatiguelib.errors import DataError
from fatiguelib.plots.sn import log_axis
from fatiguelib.plots.style import figure

EDGE = 1e-12
NORMAL = (lambda p: ndtri(np.clip(p, EDGE, 1 - EDGE)), ndtr)
WEIBULL = (
    lambda p: np.log(-np.log1p(-np.clip(p, EDGE, 1 - EDGE))),
    lambda z: -np.expm1(-np.exp(np.minimum(z, 10))),
)
SCALES = {"normal": NORMAL, "lognormal": NORMAL, "weibull": WEIBULL}
TICKS = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999)


def probability_paper(
    dist: str = "lognormal", *, ax: Axes | None = None, limits: Sequence[float] = (0.005, 0.995)
) -> Axes:
    """Empty "normal", "lognormal" or "weibull" paper. Plot values against probabilities (0 to 1) on it.

    Parameters
    ----------
    dist : {"lognormal", "normal", "weibull"}, default "lognormal"
        The distribution that becomes a straight line.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new figure.
    limits : pair of float, default (0.005, 0.995)
        The lowest and highest probability shown.

    Returns
    -------
    matplotlib.axes.Axes
        The axes. Their labels are in per cent.

    Raises
    ------
    DataError
        If `dist` is none of the three.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> ax = plots.probability_paper("weibull")
    >>> _ = ax.plot([4e4, 9e4, 2e5], [0.21, 0.5, 0.79], "o")
    >>> ax.get_ylabel()
    'Probability of failure (%)'
    """
    if dist not in SCALES:
        raise DataError(f"There is no {dist!r} paper: choose from {', '.join(SCALES)}.")
    ax = figure() if ax is None else ax
    ax.set_yscale("function", functions=SCALES[dist])
    ax.yaxis.set_major_locator(ticker.FixedLocator(TICKS))
    ax.yaxis.set_major_formatter(lambda p, _: f"{100 * p:g}")
    ax.set_ylim(*limits)
    ax.set_ylabel("Probability of failure (%)")
    if dist != "normal":
        log_axis(ax, "x")
        ax.set_xlabel("Life N (cycles)")
    return ax
