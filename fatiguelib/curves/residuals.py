"""How far each specimen lies from a fitted curve, and which ones lie too far to be chance."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri_exp, stdtr

from fatiguelib.curves.model import Estimate, Model
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result, readable
from fatiguelib.stats.arrays import Floats, probability
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.profile import delta_method
from fatiguelib.stats.regression import least_squares, powers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SUSPECT = 2.0  # a smaller score is not worth a refit: it cannot be significant
MOST_SUSPECTS = 3  # refitted in each round


@dataclass(frozen=True, repr=False, eq=False)
class Residuals(Result):
    """How far each specimen lies from a fitted curve. `residuals` returns it.

    Attributes
    ----------
    table : DataFrame
        The fitted rows, numbered from 1. `residual` is a normal score whatever the model: about 95 % lie
        within ±2. A runout's is a lower limit.
    outliers : DataFrame
        The flagged rows. `expected` is the median life by the other specimens, and `p_value` is the chance
        that a sound series of this size holds any specimen so far out.
    notices : tuple of str
        A sentence on each outlier.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> fl.residuals(fl.fit_sn(fl.load_dataset("e739_example_1"))).table.residual.abs().max().round(1)
    np.float64(1.8)
    """

    table: pd.DataFrame
    outliers: pd.DataFrame
    notices: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        rows: dict[str, Any] = {"rows": len(self.table), "outliers": len(self.outliers)}
        return rows | {f"notice {i}": text for i, text in enumerate(self.notices, 1)}

    def plot(self, ax: "Axes | None" = None, *, title: str = "Residuals") -> "Axes":
        """Residuals against stress. An arch calls for a curved model, and a funnel for varying scatter."""
        from fatiguelib import plots

        ax = plots.figure() if ax is None else ax
        ax.axhspan(-2, 2, color=plots.COLORS[0], alpha=0.08, lw=0)
        ax.axhline(0, color=plots.COLORS[0], lw=1, ls="-")
        looks: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
            "failure": (self.table[~self.table.runout], {"marker": "o", "ms": 4}),
            "runout (at least)": (self.table[self.table.runout], {"marker": "^", "mfc": "white"}),
            "outlier": (
                self.table.loc[self.outliers.index],
                {"marker": "o", "ms": 12, "mfc": "none", "mec": plots.COLORS[1], "mew": 1.5},
            ),
        }
        for label, (rows, look) in looks.items():
            if len(rows):
                ax.plot(rows.stress, rows.residual, ls="none", color="#222222", label=label, **look)
        if self.table.attrs.get("simulated") and "simulated" not in title.lower():
            title += " (simulated data)"
        ax.set(xlabel=plots.stress_axis_label(self.table), ylabel="Residual (normal score)")
        ax.set_title(title)
        plots.legend(ax)
        return ax


def _scores(form: Model, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
    """The normal deviates that have the same probabilities as these lives."""
    z = form.residuals(theta, Specimens(stress, log_cycles, log_cycles, np.ones_like(stress)))
    dist = standard(form.dist)
    return np.where(z < 0, ndtri_exp(dist.log_cdf(z)[0]), -ndtri_exp(dist.log_sf(z)[0]))


def _least_scores(form: Model, theta: Floats, data: Specimens) -> tuple[Floats, Floats]:
    """The score nearest to zero that each specimen's limits allow, and its ln N."""
    log_cycles = np.clip(form.log_life(theta, data.stress, 0.5), data.lower, data.upper)
    open_ended = (data.lower < log_cycles) & (log_cycles < data.upper) | np.isinf(log_cycles)
    log_cycles = np.where(open_ended, data.log_cycles, log_cycles)
    return np.where(open_ended, 0.0, _scores(form, theta, data.stress, log_cycles)), log_cycles


def _present(data: Specimens) -> Specimens:
    return Specimens(
        *(column[data.count > 0] for column in (data.stress, data.lower, data.upper, data.count))
    )


def _suspects(form: Model, estimate: Estimate, data: Specimens) -> list[int]:
    size = np.abs(_least_scores(form, estimate.theta, data)[0]) * (data.count > 0)
    # A specimen at a lonely stress pulls the curve towards itself, which hides its residual.
    design, failed = powers(np.log(data.stress)), (data.count > 0) & ~data.runout
    if np.ptp(np.log(data.stress[failed])) > 1e-6:
        line = least_squares(design[failed], data.log_cycles[failed], weights=data.count[failed])
        size /= np.sqrt(np.maximum(1 - line.leverage(design) * failed, 1e-6))
    return [int(row) for row in np.argsort(-size, kind="stable")[:MOST_SUSPECTS] if size[row] > SUSPECT]


def _chance(form: Model, others: Specimens, estimate: Estimate, row: int, tail: float) -> float:
    """The two-sided probability of a life so far from what the others predict.

    For a complete lognormal sample about a linear model this is Student's t of the deleted residual.
    """
    failures = others.n - others.runouts
    dof = failures - form.free_parameters(estimate.theta) + 1
    score, log_cycles = (column[[row]] for column in _least_scores(form, estimate.theta, others))
    stress = others.stress[[row]]
    # The curve's own error is taken at the edge of the plausible lives, beyond which it is not linear.
    edge = np.clip(log_cycles, *(form.log_life(estimate.theta, stress, p) for p in (tail, 1 - tail)))
    if np.isinf(edge[0]):
        edge = log_cycles
    at_edge, error = delta_method(
        lambda t: _scores(form, t, stress, edge), estimate.theta, estimate.covariance
    )
    if dof < 1 or (error[0] == 0 and np.isinf(form.log_life(estimate.theta, stress, tail)[0])):
        return 1.0  # too few are left to judge by, or this failure alone keeps a sharp limit below its stress
    leverage = max(error[0] ** 2 - at_edge[0] ** 2 / (2 * failures), 0.0)  # Student's t allows for the rest
    return float(2 * stdtr(dof, -abs(score[0]) * np.sqrt(dof / failures / (1 + leverage))))


def _notice(fit: FittedCurve, estimate: Estimate, row: int, expected: float) -> str:
    data = fit.specimens
    stress, log_cycles = data.stress[[row]], data.log_cycles[[row]]
    others = "not to fail" if np.isinf(expected) else f"to last about {readable(float(f'{expected:.2g}'))}"
    outcome = "runout" if data.runout[row] else "failure"
    text = (
        f"Specimen {row + 1} ({outcome} at {readable(np.exp(log_cycles[0]))} cycles, "
        f"stress {readable(stress[0])}) is an outlier: by the others, it is expected {others}."
    )
    for factor, words in ((10, "ten times"), (0.1, "a tenth of")):
        mended = _scores(fit.form, estimate.theta, stress, log_cycles + np.log(factor))[0]
        if np.isfinite(expected) and abs(mended) < SUSPECT:
            text += f" At {words} that life it would fit, so a digit may have slipped."
    return text + " Check its record and its fracture. It is still in the fit."


def residuals(fit: FittedCurve, *, significance: float = 0.01) -> Residuals:
    """The residuals of `fit`, and its outliers. Nothing is removed from the fit.

    A suspect is judged by a fit without it, the worst first. A series that does follow the model raises
    a flag with a probability of about `significance`, whatever its size. A wrong model raises more.

    Parameters
    ----------
    fit : FittedCurve
        From `fit_sn`.
    significance : float, default 0.01
        The accepted probability of a false flag in the whole series.

    Returns
    -------
    Residuals
        With `table`, `outliers`, `notices` and `plot()`.

    Raises
    ------
    DataError
        If `fit` is not a fitted curve, or `significance` is not between 0 and 1.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> tests.loc[4, "cycles"] *= 100  # a slip in typing
    >>> fl.residuals(fl.fit_sn(tests)).outliers.index.tolist()
    [5]
    """
    if not isinstance(fit, FittedCurve):
        raise DataError(f"Give a curve from fit_sn, not a {type(fit).__name__}.")
    significance = float(probability(significance, "significance"))
    form, data, estimate = fit.form, fit.specimens, fit.estimate
    table = fit.tests.assign(residual=_scores(form, estimate.theta, data.stress, data.log_cycles))
    table.index = pd.RangeIndex(1, len(table) + 1, name="specimen")
    flagged: dict[int, tuple[float, float]] = {}
    notices = {}
    while True:
        trials = []
        for row in _suspects(form, estimate, data):
            others = replace(data, count=data.count - (np.arange(len(table)) == row))
            try:
                without = form.fit(_present(others))
            except FitError:
                continue  # the model cannot do without this specimen, so nothing can contradict it
            chance = data.n * _chance(form, others, without, row, significance / data.n / 2)
            if chance < significance:
                trials.append((chance, row, others, without))
        if not trials:
            break
        chance, row, data, estimate = min(trials, key=lambda trial: trial[0])
        flagged[row] = float(np.exp(form.log_life(estimate.theta, data.stress[[row]], 0.5)[0])), chance
        notices[row] = _notice(fit, estimate, row, flagged[row][0])
    expected, p_value = np.reshape(list(flagged.values()), (-1, 2)).T
    outliers = table.iloc[list(flagged)].assign(expected=expected, p_value=p_value)
    if flagged and fit.misfit:
        notices[-1] = f"These specimens may be sound, because the model does not fit. {fit.misfit[0]}"
    return Residuals(table, outliers, tuple(notices.values()))
