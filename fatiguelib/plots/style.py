"""The house style: colours that survive colour blindness, line styles that survive grey-scale printing."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.rcsetup import cycler

from fatiguelib.plots.fonts import add_fonts_for

# Okabe and Ito's palette, without its yellow.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LINES = ("-", "--", "-.", ":", (0, (7, 2)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 3)))
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
WIDTH, HEIGHT = 6.8, 4.0

STYLE: dict[Any, Any] = {
    "figure.figsize": (WIDTH, HEIGHT),
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "font.size": 10.5,
    "axes.prop_cycle": cycler(color=COLORS, linestyle=LINES),
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a fixed place spares matplotlib a costly search at every draw
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "legend.handlelength": 2.6,
}


def use_style() -> None:
    """Apply the house style to every figure from here on.

    Returns
    -------
    None
        matplotlib's `rcParams` are changed.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> with mpl.rc_context():
    ...     plots.use_style()
    ...     mpl.rcParams["axes.grid"]
    True
    """
    plt.switch_backend(plt.get_backend())  # a notebook's backend resets some settings when it starts
    mpl.rcParams.update(STYLE)


def literal(text: object) -> str:
    """A user's text, made safe for a label: matplotlib reads $...$ as maths and hides a leading _.

    If the figures' font lacks some of its letters, an installed font that has them is added as a fallback, to
    the open figures and to `rcParams`.

    Parameters
    ----------
    text : object
        A name or a label.

    Returns
    -------
    str
        Text that matplotlib draws as it was written.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> print(plots.literal("Alloy $5"))
    Alloy \\$5
    """
    add_fonts_for(str(text))
    escaped = str(text).replace("$", r"\$")
    return "\u200b" + escaped if escaped.startswith("_") else escaped


def figure(rows: int = 1, columns: int = 1, *, height: float = HEIGHT, **options: Any) -> Any:
    """The axes of a new figure of the house width; `options` go to `plt.subplots`.

    Parameters
    ----------
    rows, columns : int, default 1
        The number of panels down and across.
    height : float, default 4.0
        The figure's height in inches.
    **options
        Passed to `matplotlib.pyplot.subplots`.

    Returns
    -------
    matplotlib.axes.Axes or numpy.ndarray
        The axes, or an array of them if there are several panels.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> plots.figure(1, 2, sharey=True).shape
    (2,)
    """
    gaps = {"wspace": 0.12 if options.get("sharey") else 0.36, "hspace": 0.45}
    options["gridspec_kw"] = gaps | options.get("gridspec_kw", {})
    return plt.subplots(rows, columns, figsize=(WIDTH + 1.2 * (columns > 1), height), **options)[1]


def legend(ax: Axes, *, columns: int = 3, **options: Any) -> None:
    """Put the legend under the axes, where it cannot cover data, whatever the data are.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        The axes to draw on.
    columns : int, default 3
        The number of entries side by side.
    **options
        Passed to `Axes.legend`.

    Returns
    -------
    None
        The axes are changed in place.

    Examples
    --------
    >>> from fatiguelib import plots
    >>> ax = plots.figure()
    >>> _ = ax.plot([1, 2], label="median")
    >>> plots.legend(ax)
    >>> ax.get_legend().get_texts()[0].get_text()
    'median'
    """
    below = ax.transAxes + mpl.transforms.ScaledTranslation(0, -0.52, ax.figure.dpi_scale_trans)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns, **options)
