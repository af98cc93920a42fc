"""The units and the parameters of the nonlinear models, and the search for their maxima.

Inside a model, stress is in units of a stress in the upper part of the tested range, and ln N is centred.
Theta starts with ln N at that stress, the steepness there and ln σ. Its fourth entry is what the model
adds to a straight line: a limit, a knee or a trend in scatter. At zero it adds nothing.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import Model
from fatiguelib.curves.nonlinear.scores import Batch, stack
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.ascent import Local, Objective, Rows, ascend
from fatiguelib.stats.constraints import Constraints
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.likelihood import solve

LEAST_SIGMA = 1e-3
LEAST_SLOPE = 0.1
TIE = 1e-6  # fits this close in log-likelihood are equal, and the earlier start wins
CHUNK = 6000  # array elements at a time, so that a large batch stays in the cache


class Search(Model):
    """A likelihood with its derivatives, searched within limits from several starts."""

    extras: tuple[str, ...]  # the names in `params` of theta's entries from the fourth on
    terms_per_specimen = 1

    def __init__(
        self, data: Specimens, *, dist: str, slope: float | None = None, shape: str = "basquin"
    ) -> None:
        self.dist, self.standard = dist, standard(dist)
        self.data, self.fixed_starts = data, np.empty(0)
        self.line = Linear(shape, data, dist=dist, slope=slope)
        if not (data.exact | data.runout).all():
            raise DataError(
                f"The {self.label} cannot take lives known only between two inspections (last_intact). "
                "Use basquin, semilog or quadratic with constant scatter."
            )
        weight = data.count * data.exact if data.exact.any() else data.count
        x = np.log(data.stress)
        self.unit = float(np.exp((np.average(x, weights=weight) + x[weight > 0].max()) / 2))
        self.width = max(float(np.ptp(x[weight > 0])), 0.05)
        self.origin = float(np.average(data.lower, weights=weight))
        self.broken = data.stress[weight > 0] / self.unit  # the stresses that broke a specimen
        self.lower = np.array([-np.inf, LEAST_SLOPE * self.width, np.log(LEAST_SIGMA)])
        self.upper = np.array([np.inf, np.inf, 4.0])
        if slope is not None:
            self.fixed = dict(self.line.fixed)
            self.lower[1] = self.upper[1] = -self.fixed["slope"] * self.width

    @property
    def names(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.params(self._typical()))

    @cached_property
    def constraints(self) -> Constraints:
        return Constraints(self.lower, self.upper)

    def _typical(self) -> Floats:
        """A theta with every entry well inside its range, at which to see what each parameter depends on."""
        bounded = np.isfinite(self.lower) & np.isfinite(self.upper)
        middle = 0.4 * np.where(bounded, self.lower, 0) + 0.6 * np.where(bounded, self.upper, 0)
        return np.where(bounded, middle, np.clip(0.7, self.lower + 5 * self.width, self.upper - 0.1))

    def hold(self, fixed: Mapping[str, float]) -> None:
        """Each parameter takes an entry of theta. The intercept, which depends on most, comes last."""
        if "slope" in fixed:
            self.line.hold({"slope": fixed["slope"]})  # also checks its sign
        batch = self.batch(self.data)
        best, starts = self.search(batch)[0], self.starts(self.lines(batch)[0], batch)[0]
        for name in (name for name in reversed(self.names) if name in fixed):
            miss = partial(self._miss, name, fixed[name])
            self.fixed_starts = self.constraints.add(miss, np.vstack([self._typical(), best, starts]))
            if not self.fixed_starts.size:
                raise DataError(
                    f"The {self.label} cannot have {name} = {fixed[name]:g}: the value is out of its range, "
                    "or could not be met together with the other fixed values."
                )
        pinned = self.constraints.pinned
        self.lower, self.upper = (
            np.where(np.isnan(pinned), ends, pinned) for ends in (self.lower, self.upper)
        )
        super().hold(fixed)

    def _miss(self, name: str, value: float, theta: Floats) -> Floats:
        return np.broadcast_to(self.params(theta)[name] - value, theta.shape[:-1])

    @property
    def label(self) -> str:
        return f"{self.name} model"

    @abstractmethod
    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        """The log-likelihood of each series of the batch at its own theta."""

    @abstractmethod
    def starts(self, line: Floats, batch: Batch) -> Floats:
        """(series, starts, theta), from each series' straight line. The first start is that line itself."""

    def add_parameters(self, *ranges: tuple[float, float]) -> None:
        low, high = zip(*ranges, strict=True)
        self.lower, self.upper = np.r_[self.lower, low], np.r_[self.upper, high]

    def box(self, theta: Floats) -> tuple[Floats, Floats]:
        """The limits on a search that starts from each theta."""
        return np.broadcast_to(self.lower, theta.shape), np.broadcast_to(self.upper, theta.shape)

    def grid(self, batch: Batch) -> Floats:
        """Values of theta's fourth entry that between them visit every lobe of the likelihood."""
        return np.minimum(batch.lowest_failure[0], self.upper[3]) * np.array(
            [0, 0.4, 0.65, 0.8, 0.9, 0.96, 0.99]
        )

    def free_parameters(self, theta: Floats) -> int:
        return int(np.sum(~self.constraints.taken))

    def batch(self, data: Specimens) -> Batch:
        data = data.merged() if data.lower.ndim == 1 else data
        return Batch.of(data.stress / self.unit, data.lower - self.origin, ~data.runout, data.count)

    def fall(self, stress: Floats) -> Floats:
        """How far a stress, in the model's unit, lies below that unit, in widths of the tested range."""
        return -np.log(stress) / self.width

    def evaluate(self, theta: Floats, batch: Batch, rows: Rows) -> Local:
        """`derivatives` for these rows of the batch, a few rows or a part of a long one at a time."""
        n, most = batch.stress.shape[1], CHUNK // self.terms_per_specimen
        size = max(1, most // n)
        if len(rows) <= size and n <= most:
            return self.derivatives(theta, batch[rows])

        def piece(some: slice) -> list[Floats]:
            parts = [
                self.derivatives(theta[some], batch[rows[some], j : j + most]) for j in range(0, n, most)
            ]
            return [reduce(np.add, terms) for terms in zip(*parts, strict=True)]

        pieces = [piece(slice(first, first + size)) for first in range(0, len(rows), size)]
        value, gradient, hessian = map(np.concatenate, zip(*pieces, strict=True))
        return value, gradient, hessian

    def lines(self, batch: Batch) -> tuple[Floats, Flags]:
        """The straight line of each series, as the start of theta, and whether it has one."""
        x, fixed = self.fall(batch.stress), int(self.lower[1] == self.upper[1])
        design = stack(np.ones_like(x), x).mT[..., : 2 - fixed]
        upper = np.where(batch.failed, batch.log_cycles, np.inf)
        offset = fixed * self.lower[1] * x
        found = solve(design, batch.log_cycles, upper, dist=self.standard, count=batch.count, offset=offset)
        theta = np.where(found.ok[:, None], found.theta, 1.0)
        line = np.column_stack([theta[:, 0], theta[:, -2], np.log(theta[:, -1])])
        return np.clip(line, self.lower[:3], self.upper[:3]), found.ok

    def ascend(
        self, objective: Objective, starts: Floats, held: Any = False, limits: Any = None, **options: Any
    ) -> tuple[Floats, Floats]:
        """The local maximum above each start, within `limits` (by default, its box); `held` entries stay."""
        starts = self.constraints.completed(starts)
        held = held | self.constraints.taken
        lower, upper = (np.where(held, starts, limit) for limit in limits or self.box(starts))
        theta, value = ascend(self.constraints.along(objective), starts, lower, upper, **options)
        return self.constraints.completed(theta), value

    def maximise(
        self, starts: Floats, batch: Batch, tolerance: float = 1e-9, held: Any = False
    ) -> tuple[Floats, Floats]:
        """The local maximum above each of (series, starts, theta), and its log-likelihood."""
        flat = starts.reshape(-1, starts.shape[-1])
        series = np.repeat(np.arange(len(starts)), starts.shape[1])
        theta, loglik = self.ascend(
            lambda at, rows: self.evaluate(at, batch, series[rows]), flat, held, tolerance=tolerance
        )
        return theta.reshape(starts.shape), loglik.reshape(starts.shape[:2])

    def search(self, batch: Batch) -> tuple[Floats, Floats, Floats, Flags]:
        """For each series: the best theta, its log-likelihood, its gain on the line, and if it exists."""
        line, exists = self.lines(batch)
        starts, rows = self.starts(line, batch), np.arange(len(batch))
        simplest = starts[:, :1]
        if self.fixed:  # the line did not allow for them
            simplest, straight = self.maximise(simplest, batch, held=np.arange(starts.shape[2]) >= 3)
        else:
            with np.errstate(all="ignore"):
                straight = np.nan_to_num(self.evaluate(starts[:, 0], batch, rows)[0], nan=-np.inf)[:, None]
        if self.fixed_starts.size:
            starts = np.concatenate([starts, np.tile(self.fixed_starts, (len(batch), 1, 1))], axis=1)
        theta, loglik = self.maximise(starts, batch)
        theta, loglik = np.concatenate([simplest, theta], axis=1), np.hstack([straight, loglik])
        best = np.argmax(loglik >= loglik.max(axis=1)[:, None] - TIE, axis=1)
        theta, value = theta[rows, best], loglik[rows, best]
        with np.errstate(invalid="ignore"):  # with the fourth entry fixed, there is no line to compare with
            gain = np.where(self.constraints.taken[3], np.inf, value - straight[:, 0])
        return theta, value, gain, exists & self.shows_scatter(theta)

    def restarts(self, theta: Floats, line: Floats, batch: Batch) -> Floats:
        """Starts for series that were simulated from `theta`."""
        return np.concatenate([np.tile(theta, (len(batch), 1, 1)), self.starts(line, batch)], axis=1)

    def shows_scatter(self, theta: Floats) -> Flags:
        return (theta[:, 2] > self.lower[2]) | self.constraints.taken[2]

    def line_params(self, theta: Floats) -> dict[str, Any]:
        slope = -theta[..., 1] / self.width
        intercept = self.origin + theta[..., 0] - slope * np.log(self.unit)
        return {"intercept": intercept, "slope": slope, "sigma": np.exp(theta[..., 2])}

    def lines_of_failures(self, line: Floats, batch: Batch) -> Floats:
        """Runouts that a limit or knee explains no longer tilt the line, so this is the better start."""
        if batch.failed.all():
            return line
        lines, exists = self.lines(replace(batch, count=batch.count * batch.failed))
        return np.where(exists[:, None], lines, line)
