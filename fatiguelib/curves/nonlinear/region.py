"""The likelihood region: every theta that the data do not reject, and the extremes of a quantity over it.

Profile intervals and likelihood-ratio bounds are both such extremes. They need no covariance, so they
hold as well where a limit is not determined or a parameter lies at the end of its range.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.curves.model import Estimate
from fatiguelib.curves.nonlinear.search import Search
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local, Objective, Rows, differences

MOST_ROUNDS = 8
COSTLY = 2500  # terms in one likelihood; beyond this, a large series follows one start to each extreme


class Region:
    """The thetas whose log-likelihood is within root²/2 of the greatest. `pool` is a spread of them."""

    def __init__(self, model: Search, data: Specimens, estimate: Estimate, root: float) -> None:
        self.model, self.data, self.batch = model, data, model.batch(data)
        self.lobes = 6 if data.n - data.runouts < 100 else 3  # how many unlike starts a search gets
        self.one_start = self.lobes == 3 and self.batch.stress.size * model.terms_per_specimen > COSTLY
        self.floor = estimate.loglik - root**2 / 2
        # The region may have several lobes: visit every local maximum, and the profile of the fourth entry.
        free = model.starts(model.lines(self.batch)[0], self.batch)[0]
        grid = model.grid(self.batch)
        held = np.repeat([estimate.theta, free[-1]], grid.size, axis=0)
        held[:, 3] = np.tile(grid, 2)
        starts = np.vstack([held, free])
        on_grid = np.outer(np.arange(len(starts)) < len(held), np.arange(starts.shape[1]) == 3)
        found, loglik = self._maximise(starts, on_grid, 2e-3)
        self.pool = np.vstack([estimate.theta, found[loglik > self.floor + 1e-3 * root**2]])

    def spread(self, thetas: Floats, most: int) -> Floats:
        """The first of `thetas`, then each time the one least like those taken, while any is unlike them."""
        # Neighbours on the two sides of a corner in the likelihood reach different maxima.
        marks = np.column_stack(
            [thetas / (np.ptp(thetas, axis=0) + 0.05), self.model.box(thetas)[1][:, 3] * 100]
        )
        taken, distance = [0], np.full(len(thetas), np.inf)
        while len(taken) < most:
            distance = np.minimum(distance, np.abs(marks - marks[taken[-1]]).clip(max=1).sum(axis=1))
            if distance.max() < 0.1:
                break
            taken.append(int(distance.argmax()))
        return thetas[taken]

    def _maximise(self, starts: Floats, held: Flags, tolerance: float) -> tuple[Floats, Floats]:
        return self.model.ascend(self._loglik, starts, held, tolerance=tolerance, steps=25)

    def _loglik(self, theta: Floats, rows: Rows) -> Local:
        return self.model.evaluate(theta, self.batch, np.zeros_like(rows))

    def push(self, objective: Objective, starts: Floats, softness: ArrayLike) -> Floats:
        """Raise the objective from each start, held inside by a barrier that costs about `softness` of it."""
        weights = 1 / np.broadcast_to(softness, len(starts))

        def with_barrier(theta: Floats, rows: Rows) -> Local:
            value, gradient, hessian = objective(theta, rows)
            loglik, score, curvature = self._loglik(theta, rows)
            room, weight = (loglik - self.floor)[:, None], weights[rows, None]
            pull = score / room
            return (
                value * weight[:, 0] + np.log(room[:, 0]),
                gradient * weight + pull,
                hessian * weight[..., None] + curvature / room[..., None] - pull[:, :, None] * pull[:, None],
            )

        return self.model.ascend(with_barrier, starts, tolerance=0.05, steps=30)[0]

    def extremes(self, quantity: int | Callable[[Floats], Floats], rough: bool = False) -> Floats:
        """The two thetas at which an entry of theta, or a cheap function of it, is least and greatest.

        A `rough` search takes half the time, and stops a few per cent of the range short.
        """

        def values(theta: Floats) -> Floats:
            found = theta[..., quantity] if isinstance(quantity, int) else quantity(theta)
            return np.broadcast_to(found, theta.shape[:-1])

        def objective(theta: Floats, rows: Rows) -> Local:
            sign = signs[rows]
            if isinstance(quantity, int):
                gradient = sign[:, None] * np.eye(theta.shape[1])[quantity]
                return sign * theta[:, quantity], gradient, np.zeros((*theta.shape, 1))
            value, gradient, hessian = differences(values, theta)
            return sign * value, sign[:, None] * gradient, sign[:, None, None] * hessian

        order, others = np.argsort(values(self.pool)), self.spread(self.pool, self.lobes)
        theta = np.vstack([self.pool[order[:2]], others, self.pool[order[-2:]], others])
        theta = self.pool[order[[0, -1]]] if self.one_start else theta
        signs, found = np.repeat([-1.0, 1.0], len(theta) // 2), self.pool
        scale = np.ptp(values(found)) + 0.05 * abs(values(found)[0]) + 1e-3
        for share in (0.05, 0.01, *[1e-3] * MOST_ROUNDS):
            before = np.ptp(values(found))
            theta = self.push(objective, theta, share * scale)
            found = np.vstack([found, theta])
            if rough and share == 0.01:
                break
            scale = np.ptp(values(found)) + 1e-9
            # Only those within the barrier's cost of the best at their end can still win.
            heights = signs * values(theta)
            best = np.where(signs > 0, heights[signs > 0].max(), heights[signs < 0].max())
            hopeful = heights >= best - 3 * share * scale
            theta, signs = theta[hopeful], signs[hopeful]
            if share < 0.01 and scale - before < 1e-3 * scale:
                break
            if isinstance(quantity, int):  # a narrow, bent valley is quicker to follow along its floor
                theta = self._maximise(theta, np.arange(theta.shape[1]) == quantity, 1e-4)[0]
        if not rough:
            found = np.vstack([found, self.push(objective, theta, 3e-5 * scale)])
        return found[[np.argmin(values(found)), np.argmax(values(found))]]
