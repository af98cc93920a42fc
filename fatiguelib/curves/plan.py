"""The test plan behind a series, so that simulated series are stopped and inspected as the real one was."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fatiguelib.curves.model import LIVES_AT_ONCE, Model
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Floats

MOST_SINGLE_RUNOUTS = 30  # more runouts than this at one stress and life are simulated as a count


@dataclass(frozen=True)
class Plan:
    """When each test would have been stopped, had the specimen lasted.

    A runout shows its own stopping point. A failure shows only that its stopping point lay further on,
    so that is drawn from the later ones by their Kaplan-Meier shares. With one runout limit every
    specimen gets that limit; an early suspension seldom stops another test; and a fracture beyond all
    the runouts is left to run. Tests at one stress that all ended with the last failure were stopped by
    a count of failures (Type II censoring), and are simulated so.
    """

    singles: Specimens  # a row for each specimen
    groups: Specimens  # runouts, with their counts
    stops: Floats  # the distinct ln N of the runouts, rising
    running: Floats  # the share of tests that is allowed to go on past each of `stops`
    longest: float
    quota: int  # the failure at which all tests stop; 0 if they stop at a life

    @classmethod
    def of(cls, data: Specimens) -> "Plan":
        data = data.merged()  # sorted, so that the order of the rows changes no random draw
        grouped = data.runout & (data.count > MOST_SINGLE_RUNOUTS)
        each = np.repeat(np.flatnonzero(~grouped), data.count[~grouped].astype(int))
        singles = Specimens(data.stress[each], data.lower[each], data.upper[each], np.ones(each.size))
        groups = Specimens(
            data.stress[grouped], data.lower[grouped], data.upper[grouped], data.count[grouped]
        )

        stops, which = np.unique(data.lower[data.runout], return_inverse=True)
        stopped = np.bincount(which, data.count[data.runout], stops.size)
        # A failure at the very life at which others were stopped had not been allowed past it.
        passed = np.searchsorted(stops, data.log_cycles, side="left") + data.runout
        at_risk = np.cumsum(np.bincount(passed, data.count, stops.size + 1)[::-1])[::-1][1:]
        spared: Floats = 1 - stopped / at_risk
        if spared.size and spared[-1] <= 0.5:  # the runout limit, though a late fracture went past it
            spared[-1] = 0
        longest = float(data.log_cycles.max())
        together = (
            stops.tolist() == [longest] and longest in data.lower[data.exact] and np.ptp(data.stress) == 0
        )
        quota = data.n - data.runouts if together and not grouped.any() else 0
        return cls(singles, groups, stops, np.cumprod(spared, dtype=float), longest, quota)

    def limits(self, samples: int, rng: np.random.Generator) -> Floats:
        """ln N at which each single test is stopped; (samples, specimens) where that is uncertain."""
        data = self.singles
        stops, running = np.append(self.stops, np.inf), np.append(self.running, 0.0)
        first = np.searchsorted(self.stops, data.log_cycles, side="left")
        if running[first[~data.runout]].any():
            share = np.append(1.0, running)[first] * (1 - rng.random((samples, first.size)))
            first = np.maximum(
                first, np.searchsorted(-running, -share, side="right").clip(max=self.stops.size)
            )
        return np.where(data.runout, data.lower, stops[first])

    def simulate(self, form: Model, theta: Floats, samples: int, rng: np.random.Generator) -> Specimens:
        """A batch of series drawn from the model under this plan."""
        data = self.singles
        life = form.simulate(theta, data.stress, samples, rng)
        limit = np.sort(life)[:, [self.quota - 1]] if self.quota else self.limits(samples, rng)
        if form.has_limit:  # no test runs for ever
            limit = np.where(np.isinf(limit) & np.isinf(life), self.longest, limit)
        lower, upper = _inspected(life, data)
        runout = (life > limit) & ((upper < np.inf) | np.isinf(life))
        lower = np.where(runout, limit, lower)
        upper = np.where(runout | np.isinf(upper), np.inf, np.minimum(upper, limit))
        batch = Specimens(data.stress, lower, upper, data.count)
        return self._with_groups(batch, form, theta, rng) if self.groups.stress.size else batch

    def batches(
        self, form: Model, theta: Floats, total: int, rng: np.random.Generator
    ) -> Iterator[Specimens]:
        """`total` simulated series, a batch at a time."""
        failures = self.singles.n - self.singles.runouts
        columns = self.singles.stress.size + self.groups.stress.size * (1 + failures)
        size = max(1, LIVES_AT_ONCE // columns)
        for done in range(0, total, size):
            yield self.simulate(form, theta, min(size, total - done), rng)

    def _with_groups(
        self, batch: Specimens, form: Model, theta: Floats, rng: np.random.Generator
    ) -> Specimens:
        """Draw how many of each group fail, and lives for those alone. Spare columns get a count of zero."""
        samples = len(batch.lower)
        parts: list[tuple[Any, ...]] = [(batch.stress, batch.lower, batch.upper, np.ones(batch.lower.shape))]
        for stress, stop, count in zip(self.groups.stress, self.groups.lower, self.groups.count, strict=True):
            share = float(form.probability(theta, stress, stop))
            failures = rng.binomial(int(count), share, (samples, 1))
            most = int(failures.max())
            life = form.log_life(theta, stress, share * rng.uniform(1e-12, 1, (samples, most)))
            parts.append((np.full(most, stress), life, life, 1.0 * (np.arange(most) < failures)))
            column = np.ones((samples, 1))
            parts.append((np.array([stress]), stop * column, np.inf * column, count - failures))
        return Specimens(*(np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True)))


def _inspected(life: Floats, data: Specimens) -> tuple[Floats, Floats]:
    """Record each life as coarsely as the real one was: in steps of ln N as wide as its interval."""
    coarse = ~(data.exact | data.runout)
    if not coarse.any():
        return life, life
    between = coarse & (data.lower > -np.inf)
    widths = (data.upper - data.lower)[between]
    # Where no exact life was recorded, a runout or an early failure was inspected like the others.
    usual = float(np.median(widths)) if widths.size and not data.exact.any() else 0.0
    width = np.full(data.stress.size, usual)
    width[between] = widths
    step, anchor = np.where(width > 0, width, 1.0), data.log_cycles
    upper = np.where(width > 0, anchor + step * np.ceil((life - anchor) / step), life)
    lower = upper - width
    first_look = coarse & ~between
    early = first_look & (life <= anchor)
    if not (widths.size or data.exact.any()):  # each specimen was looked at once only
        early = life <= anchor
        lower, upper = np.broadcast_to(anchor, life.shape), np.full(life.shape, np.inf)
    return np.where(early, -np.inf, lower), np.where(early, anchor, upper)
