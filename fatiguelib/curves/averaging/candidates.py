"""The candidate models. Each is a straight line on a transformed life axis:

    g(ln N) = a − k·ln S + σ·s(S)·ε

g has slope 1 at short lives and slope `late_slope` after a rounded knee. s goes from 1 at the highest
stress with a failure to `scatter_ratio` at the lowest. ε is normal or smallest extreme value.
Where s is constant, so is the scatter in strength: it does not vanish where the curve is level.
"""

from dataclasses import dataclass, fields
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit

from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Flags, Floats

PER_DISTRIBUTION = 160
# Each prior is a quantile function: (cumulative probability, value) pairs, joined by straight lines.
LATE_SLOPE = ((0, 0.0), (0.3, 0.0), (0.55, 0.6), (0.55, 1.0), (0.85, 1.0), (0.85, 1.3), (1, 3.0))
LOG_SCATTER_RATIO = ((0, -1.0), (0.1, 0.0), (0.5, 0.0), (1, 1.5))
LOG_KNEE_WIDTH = ((0, -1.2), (1, 1.0))  # the width is in units of ln N
NARROWEST_RANGE = 0.2  # of ln S; small differences of load must not count as a range of stress
LOWEST_USEFUL_RUNOUT = 0.5  # of the lowest stress with a failure


def even_points(count: int, dimensions: int) -> Floats:
    """Points that fill the unit cube evenly: multiples of square roots of primes, less their whole part."""
    steps = np.sqrt([2.0, 3.0, 5.0, 7.0])[:dimensions]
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
    """One row for each model. All have the same prior weight."""

    late_slope: Floats  # 0 is a fatigue limit, 1 a straight line, and above 1 the curve grows steeper
    knee: Floats  # ln N
    knee_width: Floats
    scatter_ratio: Floats
    weibull: Flags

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
def _prior_sample() -> list[Floats]:
    slope, knee, width, ratio = even_points(2 * PER_DISTRIBUTION, 4).T[..., None]
    priors = (slope, LATE_SLOPE), (width, LOG_KNEE_WIDTH), (ratio, LOG_SCATTER_RATIO)
    return [knee, *(np.interp(share, *np.transpose(prior)) for share, prior in priors)]


def candidates_for(extent: Extent, *, slope_known: bool) -> Candidates:
    """The same models for every series, with their knees spread over the lives of its failures."""
    place, late_slope, log_width, log_ratio = _prior_sample()
    if slope_known:  # it is the slope before the knee, and the curve is nowhere steeper
        late_slope, place = np.minimum(late_slope, 1), 0.5 + place / 2
    knee = extent.first_failure + place * (extent.last_failure - extent.first_failure)
    weibull = np.arange(len(knee)) >= PER_DISTRIBUTION
    return Candidates(late_slope, knee, np.exp(log_width), np.exp(log_ratio), weibull)
