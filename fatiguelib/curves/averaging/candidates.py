"""The candidate models. Each is a straight line on a transformed life axis:

    g(ln N) = a − k·ln S + σ·s(S)·ε

g has slope 1 at short lives and slope `late_slope` after a rounded knee. s goes from 1 at the highest
stress with a failure to `scatter_ratio` at the lowest. ε is normal or smallest extreme value.
Where s is constant, so is the scatter in strength: it does not vanish where the curve is level.
"""

from dataclasses import dataclass, fields
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Flags, Floats

WEIBULL_WEIGHT = 0.3  # the lognormal has the rest
NARROWEST_RANGE = 0.2  # of ln S; small differences of load must not count as a range of stress
LOWEST_USEFUL_RUNOUT = 0.5  # of the lowest stress with a failure

Prior = dict[float, float]  # a quantile function: cumulative probability → value, straight in between


class Family(NamedTuple):
    """Candidates of one kind. Their number is `size` for each distribution."""

    weight: float
    size: int
    late_slope: Prior
    knee_place: Prior  # 0 is the shortest life of a failure, and 1 the longest
    log_knee_width: Prior  # the width is in units of ln N
    log_scatter_ratio: Prior


# The priors were chosen on simulated materials: docs/design-curve.md says how.
STRAIGHT = Family(0.04, 16, {0: 1}, {0: 0}, {0: 0}, {0: -1.4, 1: 1.9})
STEEPENING = Family(0.035, 24, {0: 1.8, 1: 5}, {0: 0.4, 1: 1}, {0: 0.6, 1: 1.2}, {0: 0.4, 1: 1.6})
FLATTENING = Family(
    weight=0.925,
    size=210,
    late_slope={0.55: 0, 0.95: 0.3, 1: 0.7},
    knee_place={0: 0, 0.45: 0.4, 0.7: 0.8, 1: 1.2},
    log_knee_width={0: -3, 0.45: -1.6, 0.8: 0, 1: 1.1},
    log_scatter_ratio={0: -1.5, 0.55: -0.7, 0.68: 0, 0.82: 0, 0.95: 0.7, 1: 1.6},
)
FAMILIES = STRAIGHT, STEEPENING, FLATTENING
# A slope that is known holds over most of the failures, and the curve is nowhere steeper.
FAMILIES_WITH_KNOWN_SLOPE = (
    STRAIGHT._replace(log_scatter_ratio={0: -1, 0.25: 0, 0.75: 0, 1: 1.4}, weight=0.5),
    FLATTENING._replace(knee_place={0: 0.5, 1: 1.2}, weight=0.5),
)


def even_points(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube evenly: multiples of square roots of primes, less their whole part."""
    steps: Any = np.sqrt([2.0, 3.0, 5.0, 7.0])[:dimensions]
    return (0.5 + np.arange(count)[:, None] * steps) % 1


@dataclass(frozen=True)
class Extent:
    """What the tests cover, in ln N and ln S."""

    first_failure: float
    last_failure: float
    longest_test: float  # a runout far below every failure shows no fatigue limit, so it is not counted
    low_stress: float  # these two are of the failures
    high_stress: float

    @classmethod
    def of(cls, data: Specimens) -> "Extent":
        lives, stress = data.log_cycles[~data.runout], data.stress[~data.runout]
        longest = data.log_cycles[data.stress >= LOWEST_USEFUL_RUNOUT * stress.min()].max()
        low, high = np.log(stress.min()), np.log(stress.max())
        extra = max(NARROWEST_RANGE - (high - low), 0) / 2
        return cls(lives.min(), lives.max(), longest, low - extra, high + extra)


@dataclass(frozen=True)
class Candidates:
    """One row for each model."""

    late_slope: Floats  # 0 is a fatigue limit, 1 a straight line, and above 1 the curve grows steeper
    knee: Floats  # ln N
    knee_width: Floats
    scatter_ratio: Floats
    weibull: Flags
    prior_weight: Floats

    def take(self, rows: Any) -> "Candidates":
        return Candidates(*(getattr(self, field.name)[rows] for field in fields(self)))

    def transform(self, log_cycles: Any) -> Floats:
        """g at each life."""
        after = log_cycles - self.knee
        before = np.logaddexp(0, -after / self.knee_width) * self.knee_width
        return self.late_slope * after - (1 - self.late_slope) * before

    def derivative(self, log_cycles: Any) -> Floats:
        """The slope of g at each life."""
        return self.late_slope + (1 - self.late_slope) * expit((self.knee - log_cycles) / self.knee_width)

    def scatter_end(self, extent: Extent) -> Floats:
        """The ln S below which s is constant. A scatter that grows goes on growing past the failures."""
        further = np.where(self.scatter_ratio > 1, (extent.high_stress - extent.low_stress) / 2, 0)
        return extent.low_stress - further

    def scatter(self, log_stress: Any, extent: Extent) -> Floats:
        """s at each stress."""
        below = extent.high_stress - np.clip(log_stress, self.scatter_end(extent), extent.high_stress)
        return 1 + (self.scatter_ratio - 1) * below / (extent.high_stress - extent.low_stress)


@cache
def _prior_sample(slope_known: bool) -> Floats:
    """The columns of `Candidates`, as its families' priors give them; the lognormal ones come first."""
    parts = []
    for weibull, share in enumerate([1 - WEIBULL_WEIGHT, WEIBULL_WEIGHT]):
        for weight, count, *priors in FAMILIES_WITH_KNOWN_SLOPE if slope_known else FAMILIES:
            points = even_points(2 * count, 4)[weibull * count :][:count].T
            values = [np.interp(u, list(q), list(q.values())) for u, q in zip(points, priors, strict=True)]
            parts.append([*values, np.full(count, weibull), np.full(count, share * weight / count)])
    return np.hstack(parts)


def candidates_for(extent: Extent, *, slope_known: bool) -> Candidates:
    """The same models for every series, with their knees spread over the lives of its failures."""
    *shapes, weibull, weight = _prior_sample(slope_known)
    late_slope, place, log_width, log_ratio = (column[:, None] for column in shapes)
    knee = extent.first_failure + place * (extent.last_failure - extent.first_failure)
    return Candidates(late_slope, knee, np.exp(log_width), np.exp(log_ratio), weibull > 0, weight)
