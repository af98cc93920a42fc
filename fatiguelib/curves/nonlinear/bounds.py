"""Design bounds for the nonlinear models: the lowest quantile curve in the likelihood region.

A standard error means little beside a limit that may not exist, so these bounds use the likelihood
ratio. Simulated repeats of the series say how large the region must be for the confidence asked.
"""

import numpy as np
from scipy.special import ndtri, ndtri_exp

from fatiguelib.curves.nonlinear.region import Region
from fatiguelib.curves.nonlinear.scores import Batch
from fatiguelib.curves.nonlinear.search import Search
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.ascent import Local, Objective, Rows
from fatiguelib.stats.distributions import LOG_ROOT_2PI

FAR = 7.0  # so far beyond the longest test, in ln N, a curve with a limit has all but reached it
SETTLED_FIRST = 10


def _probit(model: Search, stress: Floats, log_cycles: Floats) -> Objective:
    """The probability of failure at each row's point, as a normal deviate: nearly linear in theta."""
    points = Batch.points(stress / model.unit, log_cycles - model.origin)

    def objective(theta: Floats, rows: Rows) -> Local:
        log_share, gradient, hessian = model.evaluate(theta, points, rows)
        deviate = ndtri_exp(np.minimum(log_share, -1e-9))
        rate = np.exp(log_share + deviate**2 / 2 + LOG_ROOT_2PI) * (log_share < -1e-9)
        bend = (rate + deviate * rate**2)[:, None, None] * gradient[:, :, None] * gradient[:, None]
        return deviate, rate[:, None] * gradient, rate[:, None, None] * hessian + bend

    return objective


class Envelope:
    """The lowest of the curves for a share p that the region holds, read as lives or as strengths."""

    def __init__(self, region: Region, data: Specimens, p: float) -> None:
        self.region, self.model, self.p = region, region.model, p
        self.far, self.top = data.log_cycles.max() + FAR, data.stress.max()
        self.scale = 1 / np.sqrt(data.n - data.runouts)  # of the error in a probit
        # Another lobe may hold the lowest curve at each part of the range, so all are tried at a few points.
        on_life = not self.model.has_limit
        if on_life:
            at = np.geomspace(data.stress.min(), self.top, 4)
        else:
            at = np.r_[np.linspace(data.log_cycles.min(), data.log_cycles.max(), 4), self.far]
        unlike = region.spread(region.pool, region.lobes + 2)
        found = self._lower(np.repeat(unlike, at.size, axis=0), on_life, np.tile(at, len(unlike)), (0.3, 0.1))
        self.pool = np.vstack([region.pool, found])

    def _read(self, theta: Floats, on_life: bool, at: Floats) -> Floats:
        """ln N at stresses, or ln S at ln N; ±∞ where a curve passes all above or below that life."""
        if on_life:
            return self.model.log_life(theta, at, self.p)
        value = np.log(self.model.strength(theta, at, self.p))
        if np.isnan(value).any():
            passes_above = self.model.log_life(theta, self.top, self.p) > at
            value = np.where(np.isnan(value), np.where(passes_above, np.inf, -np.inf), value)
        return value

    def _lower(self, theta: Floats, on_life: bool, at: Floats, softness: tuple[float, ...]) -> Floats:
        """Make failure likelier at a point of each curve, which lowers the curve; move the point; repeat."""
        for share in softness:
            value = np.nan_to_num(self._read(theta, on_life, at), posinf=self.far if on_life else np.nan)
            with np.errstate(over="ignore"):
                stress, log_cycles = (at, value) if on_life else (np.exp(value), at)
            theta = self.region.push(_probit(self.model, stress, log_cycles), theta, share * self.scale)
        return theta

    def lowest(self, on_life: bool, at: Floats) -> Floats:
        """The bound at each of `at`. A few points are settled first, and their curves start the others."""
        at, back = np.unique(at, return_inverse=True)
        few = at[np.linspace(0, at.size - 1, min(at.size, SETTLED_FIRST)).round().astype(int)]
        values = self._read(self.pool[:, None], on_life, few)
        rivals = [
            self.region.spread(self.pool[np.argsort(row)[:8]], self.region.lobes * 2 // 3) for row in values.T
        ]
        points = np.repeat(few, [len(starts) for starts in rivals])
        found = self._lower(np.vstack(rivals), on_life, points, (0.1, 0.02, 0.002))
        if at.size > few.size:
            best = self._read(found[:, None], on_life, at).argmin(axis=0)
            found_too = self._lower(found[best], on_life, at, (0.002,))
            lowest = np.minimum(self._read(found[best], on_life, at), self._read(found_too, on_life, at))
        else:
            lowest = np.vstack([values, self._read(found[:, None], on_life, at)]).min(axis=0)
        return lowest[back]


def anchors(model: Search, data: Specimens, theta: Floats, p: float) -> tuple[Floats, Floats]:
    """The stress and ln N of three points on the fitted curve for p: the ends and the middle of the tests."""
    if not model.has_limit:
        stress = np.geomspace(model.broken.min() * model.unit, data.stress.max(), 3)
        return stress, model.log_life(theta, stress, p)
    log_cycles = np.linspace(data.log_cycles.min(), data.log_cycles.max(), 3)
    return model.strength(theta, log_cycles, p), log_cycles


def penalised_roots(
    model: Search, batch: Batch, truth: Floats, stress: Floats, log_cycles: Floats, p: float
) -> Floats:
    """How firmly each series rejects each point of the true curve: (series, points).

    That is √(2·fall in log-likelihood); 0 where its own curve lies lower, and ∞ if it has no estimate.
    """
    line, exists = model.lines(batch)
    thetas, heights = model.maximise(model.restarts(truth, line, batch), batch, 2e-3)
    theta, peak = thetas[np.arange(len(batch)), heights.argmax(axis=1)], heights.max(axis=1)
    exists &= np.isfinite(peak) & model.shows_scatter(theta)
    roots = np.repeat(np.where(exists, 0.0, np.inf)[:, None], stress.size, axis=1)
    series, point = np.nonzero(exists[:, None] & (model.probability(theta[:, None], stress, log_cycles) < p))
    if not series.size:
        return roots
    probit = _probit(model, stress[point], log_cycles[point])
    stiffness = 2.0 * batch.count.sum(axis=1)[series]

    def with_penalty(at: Floats, rows: Rows) -> Local:
        value, gradient, hessian = model.evaluate(at, batch, series[rows])
        deviate, rate, bend = probit(at, rows)
        miss, weight = deviate - ndtri(p), stiffness[rows]
        bend = rate[:, :, None] * rate[:, None] + miss[:, None, None] * bend
        return (
            value - weight * miss**2 / 2,
            gradient - (weight * miss)[:, None] * rate,
            hessian - weight[:, None, None] * bend,
        )

    starts = np.tile(truth, (series.size, 1))
    held, height = model.ascend(
        with_penalty, starts, limits=(model.lower, model.upper), tolerance=5e-3, steps=25
    )
    # A penalty leaves a small miss. The root is linear in the probit, so it is extrapolated to the point.
    with np.errstate(all="ignore"):  # a point that cannot be reached at all is rejected outright
        miss = probit(held, np.arange(series.size))[0] - ndtri(p)
        fall = np.maximum(2 * (peak[series] - height), 0)
        short = np.maximum(fall - stiffness * miss**2, fall / 4)
        roots[series, point] = np.nan_to_num(fall / np.sqrt(short + 1e-12), nan=np.inf, posinf=np.inf)
    return roots
