"""Two Basquin lines that meet at a knee."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fatiguelib.curves.nonlinear.base import Doubts, Nonlinear, extend
from fatiguelib.curves.nonlinear.scores import Batch, add_symmetric, constant_scatter, stack
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Floats, finite
from fatiguelib.stats.ascent import Local

MOST_STRETCHES = 12
MOST_GAIN = 200.0  # in the exponent, at the knee; a flatter line is a fatigue limit in all but name
ONE_LEVEL = 1.005  # measured loads this close are one level
INSIDE = 1e-10


class Bilinear(Nonlinear):
    """ln N = intercept + slope·ln S + sigma·ε above the knee; below it the slope is `second_slope`.

    Theta ends with the knee (zero for none) and, if the second slope is free, what the steepness gains
    there. The likelihood has a corner wherever the knee passes a tested stress, so each stretch between
    two levels is searched by itself.
    """

    name = "bilinear"

    def __init__(
        self,
        data: Specimens,
        *,
        dist: str,
        slope: float | None = None,
        second_slope: float | str | None = None,
    ) -> None:
        super().__init__(data, dist=dist, slope=slope)
        self.extras = ("knee", "second_slope") if second_slope is None else ("knee",)
        self.add_parameters((0.0, self.broken.max()))
        # The gain in steepness is factor·steepness + constant, plus theta's fifth entry if there is one.
        self.factor, self.constant = 0.0, 0.0
        if second_slope is None:
            self.add_parameters((0.0, MOST_GAIN * self.width))
        elif isinstance(second_slope, str) and second_slope == "haibach":
            self.factor, self.constant = 1.0, -self.width
            if slope is not None and slope <= 1:
                raise DataError(
                    f"Haibach's 2k − 1 is flatter than k only for k above 1, but slope is {slope}."
                )
            self.lower[1] = max(self.lower[1], self.width)
        else:
            self.factor, self.constant = -1.0, _exponent(second_slope) * self.width
        stresses = np.unique(data.stress / self.unit)
        stresses = stresses[stresses <= self.broken.max()]
        self.levels = stresses[np.r_[stresses[1:] > ONE_LEVEL * stresses[:-1], True]]
        if self.levels.size < 3:
            self.levels = stresses if stresses.size > MOST_STRETCHES else self.levels
        keep = np.linspace(0, self.levels.size - 1, min(self.levels.size, MOST_STRETCHES)).round().astype(int)
        self.edges = np.r_[0.0, self.levels[keep]]

    def hold(self, fixed: Mapping[str, float]) -> None:
        if "second_slope" in fixed:  # as with the option of that name, theta loses its fifth entry
            if fixed["second_slope"] >= 0:
                raise DataError(
                    "The fixed second_slope must be below zero, as in params (−22 means N ∝ S⁻²²), but it is "
                    f"{fixed['second_slope']:g}."
                )
            self.extras, self.lower, self.upper = ("knee",), self.lower[:4], self.upper[:4]
            self.factor, self.constant = -1.0, -fixed["second_slope"] * self.width
        super().hold({name: value for name, value in fixed.items() if name != "second_slope"})
        self.fixed = {**self.fixed, **fixed}

    def _gain(self, theta: Floats) -> Floats:
        return self.factor * theta[..., 1] + self.constant + theta[..., 4:].sum(axis=-1)

    def _below_knee(self, theta: Floats, stress: Floats) -> Floats:
        return np.log(np.maximum(theta[..., 3] / stress, 1)) / self.width

    def _location(self, theta: Floats, stress: Floats) -> Floats:
        line = theta[..., 0] + theta[..., 1] * self.fall(stress)
        return line + self._gain(theta) * self._below_knee(theta, stress)

    def derivatives(self, theta: Floats, batch: Batch) -> Local:
        column = theta[:, None]
        gain, below, knee = self._gain(column), self._below_knee(column, batch.stress), theta[:, 3:4] + 1e-100
        by_knee = (below > 0) / (knee * self.width)
        moves = [1.0, self.fall(batch.stress) + self.factor * below, 0.0, gain * by_knee, below]
        local, pull = constant_scatter(
            self.standard, batch, theta, self._location(column, batch.stress), stack(*moves[: theta.shape[1]])
        )
        turn = np.vecdot(pull, by_knee)
        add_symmetric(local[2], 3, 3, -turn * (gain / knee)[:, 0])
        add_symmetric(local[2], 1, 3, turn * self.factor)
        if theta.shape[1] == 5:
            add_symmetric(local[2], 3, 4, turn)
        return local

    def box(self, theta: Floats) -> tuple[Floats, Floats]:
        lower, upper = (np.array(limits) for limits in super().box(theta))
        stretch = np.searchsorted(self.edges, theta[:, 3]).clip(1, self.edges.size - 1)
        lower[:, 3], upper[:, 3] = self.edges[stretch - 1] * (1 + INSIDE), self.edges[stretch]
        return lower, upper

    def grid(self, batch: Batch) -> Floats:
        return self.edges[:2]

    def starts(self, line: Floats, batch: Batch) -> Floats:
        free = self.lower.size == 5
        knees = np.sqrt(self.edges[1:-1] * self.edges[2:])
        guesses = [(0.0, 0.0), *((knee, line[:, 1] / 2) for knee in knees)]
        return extend(line, *(guess[: 1 + free] for guess in guesses))

    def why_open(self, theta: Floats) -> str:
        if (
            np.sum(self.levels > theta[3] * ONE_LEVEL) < 2
            and self.factor != 1
            and self.lower[1] < self.upper[1]
        ):
            return "fewer than two stress levels lie above it"
        return super().why_open(theta)

    def is_irregular(self, theta: Floats) -> bool:
        return bool(np.any(np.abs(self.levels / max(theta[3], INSIDE) - 1) < ONE_LEVEL - 1))

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        if theta.size < 5:
            return []
        below = self.broken[self.broken < theta[3] / ONE_LEVEL]
        if theta[4] < self.upper[4] and below.size and below.max() > ONE_LEVEL * below.min():
            return []
        why = "it needs failures at two stress levels below the knee"
        why = why if theta[4] < self.upper[4] else "below the knee the curve is as good as level"
        remedy = "Fix it (second_slope='haibach', or a number), or use a model with a fatigue limit."
        return [(f"The second slope is not determined: {why}. {remedy}", ("second_slope",))]

    def params(self, theta: Floats) -> dict[str, Any]:
        second = (1 + self.factor) * theta[..., 1] + self.constant + theta[..., 4:].sum(axis=-1)
        return self.line_params(theta) | {
            "knee": theta[..., 3] * self.unit,
            "second_slope": -second / self.width,
        }

    def log_life(self, theta: Floats, stress: Floats, p: Any) -> Floats:
        location = self._location(theta, stress / self.unit)
        return self.origin + location + np.exp(theta[..., 2]) * self.standard.quantile(p)

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        rise = log_cycles - self.origin - theta[..., 0] - np.exp(theta[..., 2]) * self.standard.quantile(p)
        fall, gain = rise / theta[..., 1], self._gain(theta)
        beyond = np.maximum(fall - self.fall(theta[..., 3] + 1e-300), 0)
        return self.unit * np.exp(
            np.clip(self.width * (beyond * gain / (theta[..., 1] + gain) - fall), -600, 600)
        )

    def probability(self, theta: Floats, stress: Floats, log_cycles: Floats) -> Floats:
        gap = log_cycles - self.origin - self._location(theta, stress / self.unit)
        return self.standard.cdf(gap / np.exp(theta[..., 2]))


def _exponent(second_slope: Any) -> float:
    wanted = "second_slope must be 'haibach' or one number above zero (22 means N ∝ S⁻²² below the knee)"
    value = np.zeros(()) if isinstance(second_slope, str | bool) else finite(second_slope, "second_slope")
    if value.ndim or value <= 0:
        raise DataError(f"{wanted}, but it is {second_slope!r}.")
    return float(value)
