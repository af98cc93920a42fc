"""The three-parameter Weibull distribution: N − threshold is Weibull.

For a given threshold this is an ordinary fit, so everything here is a search over thresholds. With a shape
below 1 the density is infinite at the threshold, and the likelihood grows without limit as the threshold
nears the first failure. The estimate is therefore the highest local maximum, and there may be none.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import SIGNIFICANT, BoundRequest, Ends, Estimate, Model
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.distributions import NORMAL
from fatiguelib.stats.profile import profile_limit, signed_root

FINE, COARSE = 120, 16  # how many thresholds are tried on the real series, and on a simulated one


class ThresholdWeibull(Model):
    """ln(N − threshold) = intercept + sigma·ε. Theta is that of the two-parameter fit, then the threshold."""

    name = "constant"
    dist = "weibull3"
    names = ("intercept", "sigma", "threshold")
    resamples = 400
    keeps_nominal_root = True

    def __init__(self, data: Specimens) -> None:
        self.beyond = Linear("constant", data, dist="weibull")  # the distribution of N − threshold
        self.standard = self.beyond.standard

    def hold(self, fixed: Mapping[str, float]) -> None:
        super().hold(fixed)
        self.beyond.hold({name: value for name, value in fixed.items() if name != "threshold"})

    def free_parameters(self, theta: Floats) -> int:
        return 3 - len(self.fixed)

    def params(self, theta: Floats) -> dict[str, Any]:
        return self.beyond.params(theta[:-1]) | {"threshold": theta[-1]}

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        return np.log(theta[..., -1] + np.exp(self.beyond.log_life(theta[..., :-1], stress, p)))

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        return np.full(np.shape(log_cycles), np.nan)  # there is only one stress

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        return self.beyond.probability(theta[..., :-1], stress, _log_excess(log_cycles, theta[..., -1]))

    def residuals(self, theta: Floats, data: Specimens) -> Floats:
        return (
            _log_excess(data.log_cycles, theta[-1]) - self.beyond.location(theta[:-1], data.stress)
        ) / theta[-2]

    def _thresholds(self, data: Specimens, size: int) -> Floats:
        """For each series, thresholds from zero to just below its first failure."""
        first = np.atleast_2d(np.where(data.count > 0, data.upper, np.inf)).min(axis=1, keepdims=True)
        if "threshold" in self.fixed:
            return np.full(first.shape, self.fixed["threshold"])
        last = np.atleast_2d(data.log_cycles).max(axis=1, keepdims=True)
        first = np.minimum(first, last)
        nearest = np.clip(last - first, 1e-6, 1) * (1e-6 if size == FINE else 1e-3)
        return np.exp(first) * (1 - nearest ** np.linspace(0, 1, size))

    def _shifted(self, data: Specimens, thresholds: Floats) -> tuple[Specimens, Floats]:
        """A series for each threshold, and what turns its density of ln(N − threshold) into that of ln N."""
        lower, upper, count = (np.atleast_2d(a)[:, None] for a in (data.lower, data.upper, data.count))
        low, high = _log_excess(lower, thresholds[..., None]), _log_excess(upper, thresholds[..., None])
        count = np.broadcast_to(count, low.shape)
        unused = (count == 0) | (high == -np.inf)
        low, high = np.where(unused, 0, low), np.where(unused, 0, high)
        change = np.sum(
            np.where(lower == upper, upper - np.where(lower == upper, high, 0), 0) * count, axis=2
        )
        return Specimens(data.stress, *(a.reshape(-1, a.shape[2]) for a in (low, high, count))), change

    def _heights(self, data: Specimens, thresholds: Floats) -> tuple[Floats, Any]:
        shifted, change = self._shifted(data, thresholds)
        found = self.beyond.solve(shifted)
        return np.nan_to_num(found.loglik.reshape(change.shape) + change, nan=-np.inf, neginf=-np.inf), found

    def fit(self, data: Specimens) -> Estimate:
        plain = self.beyond.fit(data)  # where two parameters have no estimate, its error says why
        grid, first = self._thresholds(data, FINE), float(np.exp(data.upper.min()))
        if grid.max() >= first:
            raise FitError(f"The fixed threshold must lie below the first failure, at {first:g} cycles.")
        heights = self._heights(data, grid)[0][0]
        if grid.size > 1:
            rises = np.r_[True, heights[1:] > heights[:-1] + 1e-11]
            peaks = np.flatnonzero(rises[:-1] & ~rises[1:])
            if not peaks.size:
                raise FitError(
                    "The likelihood of a three-parameter Weibull distribution has no maximum for these data: "
                    f"it keeps rising as the threshold nears the first failure, at {first:g} cycles. Use "
                    "dist='weibull' or 'lognormal', or give a known threshold with fixed={'threshold': ...}."
                )
            best = peaks[heights[peaks].argmax()]
            for _ in range(6):  # each round narrows the search tenfold
                grid = np.linspace(grid[0, max(best - 1, 0)], grid[0, min(best + 1, grid.size - 1)], 21)[None]
                best = self._heights(data, grid)[0].argmax()
            grid = grid[:, [best]]
        return self._estimate(data, float(grid[0, 0]), first, plain)

    def _estimate(self, data: Specimens, threshold: float, first: float, plain: Estimate) -> Estimate:
        free = "threshold" not in self.fixed
        step = 1e-3 * (first - threshold)
        (heights,), found = self._heights(data, threshold + step * np.array([[-1, 0, 1]]))
        theta, covariance = np.append(found.theta[1], threshold), np.pad(found.covariance[1], (0, 1))
        if free and threshold > 0:  # the others move with the threshold, whose variance the profile gives
            moves = np.append((found.theta[2] - found.theta[0]) / 2, step)
            covariance += np.outer(moves, moves) / max(-np.diff(heights, 2)[0], 1e-15)
        notices, doubts = plain.notices, []
        if free and heights[1] - plain.loglik < SIGNIFICANT:
            doubts.append(
                "The threshold is not determined: a threshold of zero (dist='weibull') fits almost as well, "
                "so these data do not show that shorter lives are impossible."
            )
        if free and theta[-2] >= 0.5:
            notices += ("With a shape of 2 or less, the standard errors are not reliable. Use interval().",)
        return Estimate(theta, covariance, heights[1], notices, tuple(doubts), ("threshold",) * len(doubts))

    def _regular(self, data: Specimens, grid: Floats) -> tuple[Floats, Floats]:
        """The heights and thetas on a grid; −∞ where a shape below 1 lets the likelihood run away."""
        heights, found = self._heights(data, grid)
        thetas = np.dstack([found.theta.reshape(*grid.shape, -1), grid])
        runs_away = (thetas[..., -2] > 1) & np.atleast_2d(data.exact).any(axis=1, keepdims=True)
        runs_away[:, 0] = False
        return np.where(runs_away, -np.inf, heights), thetas

    def _profile(self, data: Specimens, grid: Floats, weights: Floats, values: Floats) -> Floats:
        """For each series, the greatest height on the grid with `weights @ theta[:-1]` at its value there."""
        shifted, change = self._shifted(data, grid)
        values = np.broadcast_to(values, grid.shape).ravel()
        possible = np.isfinite(values)
        heights = self.beyond.profile(shifted, np.outer(possible, weights), np.where(possible, values, 0))
        return np.nan_to_num(heights.reshape(grid.shape) + change, nan=-np.inf, neginf=-np.inf)

    def _life_profile(self, data: Specimens, grid: Floats, p: float, log_life: Any) -> Floats:
        one, values = np.ones(1), _log_excess(log_life, grid)
        if {"intercept", "sigma"} <= self.fixed.keys():  # then only one threshold gives that life
            needed = np.exp(log_life) - np.exp(self.beyond.log_life(np.array([self.fixed["sigma"]]), one, p))
            possible = (needed >= 0) & (needed <= grid.max(axis=1, keepdims=True))
            return np.where(possible, self._heights(data, needed * possible)[0], -np.inf)
        return self._profile(
            data, grid, self.beyond.quantile_weights(one, p)[0], values - self.beyond.offset(one)
        )

    def _grid(self, data: Specimens, estimate: Estimate) -> Floats:
        grid = np.union1d(self._thresholds(data, FINE), estimate.theta[-1])[None]
        return grid[np.isfinite(self._regular(data, grid)[0])][None]

    def interval(self, data: Specimens, estimate: Estimate, name: str, confidence: float) -> Ends:
        grid = self._grid(data, estimate)
        if name != "threshold":
            weights = self.beyond.parameter_weights()[self.beyond.names.index(name)]
            return self.profile_interval(
                lambda value: self._profile(data, grid, weights, np.array(value)).max(),
                estimate,
                name,
                confidence,
            )

        def profile(value: float) -> float:
            return self._heights(data, np.clip([[value]], 0, grid.max()))[0][0, 0]

        first, value = float(np.exp(data.upper.min())), estimate.theta[-1]
        reach = float(NORMAL.quantile((1 + confidence) / 2))
        low, high = (
            profile_limit(profile, estimate.loglik, value, first - value, z) for z in (-reach, reach)
        )
        return max(low, 0.0), min(high, first)

    def likelihood_bound(
        self, data: Specimens, estimate: Estimate, request: BoundRequest, critical: Floats
    ) -> Floats:
        grid, best = self._grid(data, estimate), self.log_life(estimate.theta, np.ones(()), request.p)

        def margin(_: Floats, log_life: Floats) -> Floats:
            fall = estimate.loglik - self._life_profile(data, grid, request.p, log_life[0]).max()
            return signed_root(min(fall, 1e6), best - log_life) - critical[0]

        return self.find_bound(data, estimate.theta, request, margin)

    def resampled_roots(self, batch: Specimens, truth: Floats, data: Specimens, p: float) -> Floats:
        grid, true_life = self._thresholds(batch, COARSE), self.log_life(truth, np.ones(()), p)
        heights, thetas = self._regular(batch, grid)
        held = np.where(np.isfinite(heights), self._life_profile(batch, grid, p, true_life), -np.inf)
        best = thetas[np.arange(len(grid)), heights.argmax(axis=1)]
        with np.errstate(invalid="ignore"):
            fall = heights.max(axis=1) - held.max(axis=1)
            roots = signed_root(fall, self.log_life(best, np.ones(()), p) - true_life)
        return np.where(np.isnan(roots), np.inf, roots)[:, None]


def _log_excess(log_cycles: Floats, threshold: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(np.exp(log_cycles) - threshold, 0))
