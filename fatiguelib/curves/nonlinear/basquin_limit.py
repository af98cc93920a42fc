"""A Basquin line with a normally distributed fatigue limit: Model II of Strzelecki and Sempruch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from fatiguelib.curves.nonlinear.base import SIGNIFICANT, Doubts, Nonlinear, extend
from fatiguelib.curves.nonlinear.scores import Batch, add_scale_terms, gram, stack
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats, positive, probability
from fatiguelib.stats.ascent import Local
from fatiguelib.stats.distributions import NORMAL
from fatiguelib.stats.roots import bracketed_root

LIMIT_SD = (0.001, 0.3)  # the range searched, in the model's unit of stress
CERTAIN = 40.0  # so many deviations above the limit, no specimen is spared
SAME_FACTOR = np.equal.outer(np.arange(5) < 3, np.arange(5) < 3)


class BasquinLimit(Nonlinear):
    """P = F((ln N − intercept − slope·ln S)/sigma) · Φ((S − limit)/limit_sd).

    Theta ends with the limit and the logarithm of its deviation. A limit of zero means that there is none.
    """

    name = "basquin_limit"
    extras = ("limit", "limit_sd")
    has_limit = True
    terms_per_specimen = 2

    def __init__(self, data: Specimens, *, dist: str, slope: float | None = None) -> None:
        super().__init__(data, dist=dist, slope=slope)
        self.add_parameters((0.0, 1.25 * self.broken.max()), (np.log(LIMIT_SD[0]), np.log(LIMIT_SD[1])))

    def _above_limit(self, theta: Floats, stress: Floats) -> Floats:
        return np.where(theta[..., 3] > 0, (stress - theta[..., 3]) / np.exp(theta[..., 4]), CERTAIN)

    def _location(self, theta: Floats, stress: Floats) -> Floats:
        return theta[..., 0] + theta[..., 1] * self.fall(stress)

    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        """Failure has a factor in z, the life, and one in t, the limit. A runout is what failure leaves."""
        column, survived = theta[:, None], ~batch.failed & (not batch.early)
        sigma, deviation = np.exp(theta[:, 2:3]), np.exp(theta[:, 4:5])
        z = (batch.log_cycles - self._location(column, batch.stress)) / sigma
        t = self._above_limit(column, batch.stress)
        life, limit = self.standard.log_pdf(z), NORMAL.log_cdf(t)
        for terms, censored in zip(life, self.standard.log_cdf(z[~batch.failed]), strict=True):
            terms[~batch.failed] = censored
        value, weight = life[0] + limit[0], np.ones_like(z)
        outlasts = self.standard.log_sf(z[survived])[0] + limit[0][survived]
        survival = np.logaddexp(outlasts, log_ndtr(-t[survived]))
        weight[survived] = -np.exp(np.minimum(value[survived] - survival, 600))
        value[survived] = survival

        moves = -stack(1 / sigma, self.fall(batch.stress) / sigma, z, 1 / deviation, t)
        rise, bend = (stack(*[life[j] * weight] * 3, *[limit[j] * weight] * 2) for j in (1, 2))
        scores, count = moves * rise, batch.count
        gradient = np.vecdot(scores, count[:, None])
        hessian = -(moves * bend * count[:, None]) @ moves.mT * SAME_FACTOR
        hessian += gram(scores, count * survived * (1 / np.minimum(weight, -1e-200) - 1))
        add_scale_terms(hessian, gradient, 2, slice(0, 3))
        add_scale_terms(hessian, gradient, 4, slice(3, 5))
        failures = np.vecdot(count, batch.failed)
        gradient[:, 2] -= failures
        return np.vecdot(value, count) - failures * theta[:, 2], gradient, hessian

    def starts(self, line: Floats, batch: Batch) -> Floats:
        """Sharp limits come first: where the outcomes do not overlap, the middle of the gap wins the tie."""
        lowest, sharp = batch.lowest_failure, self.lower[4]
        spared = np.where(batch.failed | (batch.count == 0), 0, batch.stress)
        below = np.where(spared < lowest[:, None], spared, 0).max(axis=1)
        gap = np.where(below > 0, (below + lowest) / 2, lowest)
        mixed = (lowest + np.maximum(spared.max(axis=1), lowest)) / 2
        guesses = (gap, sharp), (lowest, sharp), (lowest, np.log(0.02)), (mixed, np.log(0.08))
        bent = extend(self.lines_of_failures(line, batch), *guesses)
        return np.concatenate([extend(line, (0.0, sharp)), bent], axis=1)

    def grid(self, batch: Batch) -> Floats:
        return np.minimum(np.r_[super().grid(batch), batch.lowest_failure[0] * 1.01], self.upper[3])

    def restarts(self, theta: Floats, line: Floats, batch: Batch) -> Floats:
        return super().restarts(theta, line, batch)[:, [0, 1, 2, 3, 5]]

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        if self.lower[4] < theta[4] < self.upper[4]:
            return []
        why = "runouts are hardly more common at low stresses than at high ones"
        if theta[4] <= self.lower[4]:
            why = "failures and runouts overlap too little, so the fit makes the limit sharp"
        remedy = "Design bounds near the limit may still be too high: test at more levels around it."
        return [(f"The scatter of the limit is not determined: {why}. {remedy}", ("limit_sd",))]

    def params(self, theta: Floats) -> dict[str, Any]:
        limit = theta[..., 3] * self.unit
        return self.line_params(theta) | {
            "limit": limit,
            "limit_sd": np.exp(theta[..., 4]) * self.unit * (limit > 0),
        }

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        stress = stress / self.unit
        z = (log_cycles - self.origin - self._location(theta, stress)) / np.exp(theta[..., 2])
        return self.standard.cdf(z) * NORMAL.cdf(self._above_limit(theta, stress))

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        stress = stress / self.unit
        share = p / np.maximum(NORMAL.cdf(self._above_limit(theta, stress)), p)
        with np.errstate(divide="ignore"):
            return (
                self.origin
                + self._location(theta, stress)
                + np.exp(theta[..., 2]) * self.standard.quantile(share)
            )

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        def each_factor_reaches(share: Floats) -> Floats:
            life = theta[..., 0] + np.exp(theta[..., 2]) * self.standard.quantile(share) + self.origin
            limit = (theta[..., 3] + np.exp(theta[..., 4]) * NORMAL.quantile(share)) * (theta[..., 3] > 0)
            line = np.clip((life - log_cycles) * self.width / theta[..., 1], -600, 600)
            return np.maximum(line, np.log(np.maximum(limit, 1e-300))) + np.log(self.unit)

        def excess(x: Floats) -> Floats:
            return self.probability(theta, np.exp(x), log_cycles) / p - 1

        return np.exp(bracketed_root(excess, each_factor_reaches(p) - 1e-9, each_factor_reaches(np.sqrt(p))))


@dataclass(frozen=True, repr=False, eq=False)
class ManyFits(Result):
    """Fits of `basquin_limit` to many series. Every array has one entry for each series that has a fit."""

    fitted: Flags  # for every series given: whether it has a fit at all
    params: dict[str, Floats]
    loglik: Floats
    determined: Flags  # the 95 % profile interval of the limit excludes zero, as `fit_sn` judges it
    form: BasquinLimit
    theta: Floats

    def summary(self) -> dict[str, Any]:
        return {
            "series": self.fitted.size,
            "fitted": self.loglik.size,
            "limit determined": int(self.determined.sum()),
        }

    def life(self, stress: ArrayLike, p: float = 0.5) -> Floats:
        """Lives of shape (fits, stresses), infinite below a fit's limit."""
        with np.errstate(over="ignore"):
            return np.exp(self.form.log_life(self.theta[:, None], positive(stress, "stress"), probability(p)))

    def strength(self, cycles: ArrayLike, p: float = 0.5) -> Floats:
        """Strengths of shape (fits, lives)."""
        return self.form.strength(self.theta[:, None], np.log(positive(cycles, "cycles")), probability(p))


def fit_many(stress: ArrayLike, cycles: ArrayLike, runout: ArrayLike, *, dist: str = "lognormal") -> ManyFits:
    """Fit `basquin_limit` to many series at once, without warnings: for simulations.

    Parameters
    ----------
    stress, cycles, runout : array_like
        They broadcast to the shape (series, specimens).
    dist : {"lognormal", "weibull"}

    Returns
    -------
    ManyFits

    Raises
    ------
    DataError
        If the shapes do not match, or a value is impossible.
    FitError
        If no series has a fit.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("c45_steel_simulated")
    >>> fit_many(tests.stress, [tests.cycles, 2 * tests.cycles], tests.runout).determined
    array([ True,  True])
    """
    try:
        columns = np.broadcast_arrays(stress, cycles, runout)
    except ValueError:
        columns = ()
    if not columns or columns[0].ndim != 2:
        raise DataError(
            "stress, cycles and runout need a row for each series and a column for each specimen."
        )
    pooled = Specimens.from_columns(*(column.ravel() for column in columns))
    form = BasquinLimit(pooled, dist=dist)
    rows = (a.reshape(columns[0].shape) for a in (pooled.stress, pooled.lower, pooled.upper, pooled.count))
    theta, loglik, gain, fitted = form.search(form.batch(Specimens(*rows)))
    fitted &= theta[:, 1] > form.lower[1]
    if not fitted.any():
        raise FitError("None of these series has a fit: each needs three failures, at two stresses or more.")
    determined = (gain >= SIGNIFICANT) & (theta[:, 3] < form.upper[3])
    return ManyFits(
        fitted, form.params(theta[fitted]), loglik[fitted], determined[fitted], form, theta[fitted]
    )
