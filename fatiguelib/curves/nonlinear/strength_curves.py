"""Three curves h(N) for `StrengthScatter`: Box-Cox, Coffin-Manson, and Nishijima's hyperbola."""

from typing import Any

import numpy as np
from scipy.special import expit, exprel

from fatiguelib.curves.nonlinear.base import Doubts
from fatiguelib.curves.nonlinear.scores import Batch
from fatiguelib.curves.nonlinear.strength_scatter import TINY, StrengthScatter
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Floats


class BoxCox(StrengthScatter):
    """ln N = a + b·(h^λ − 1)/λ. Theta ends with −λ·width; λ = 0 is Basquin's line."""

    name = "box_cox"
    guesses = ((0.0,), (1.0,), (3.0,))
    ranges = ((-5.0, 12.0),)
    STEEPEST = 30.0  # the greatest |λ|, which keeps h^λ finite in any unit of stress

    def __init__(self, data: Specimens, *, dist: str) -> None:
        super().__init__(data, dist=dist)
        self.lower[3], self.upper[3] = np.clip(
            self.ranges[0], -self.STEEPEST * self.width, self.STEEPEST * self.width
        )

    def drop(self, theta: Floats, line: Floats) -> tuple[Floats, Floats]:
        bend = np.where(theta[..., 3] == 0, 1e-12, theta[..., 3])
        rise = bend * line
        inside = rise > -1  # beyond this life the strength is infinite (λ < 0) or zero
        rise = np.where(inside, rise, 0)
        return np.where(inside, np.log1p(rise), -1e4) / bend, inside / (1 + rise)

    def line_at(self, theta: Floats, drop: Floats) -> Floats:
        return drop * exprel(theta[..., 3] * drop)

    def strength(self, theta: Floats, log_cycles: Floats, p: Any) -> Floats:
        inside = theta[..., 3] * (log_cycles - self.origin - theta[..., 0]) > -theta[..., 1]
        return np.where(inside, super().strength(theta, log_cycles, p), np.nan)

    def starts(self, line: Floats, batch: Batch) -> Floats:
        """Each bent start is made flat enough for the shortest life to have a finite strength."""
        starts = super().starts(line, batch)
        needed = 1.2 * starts[..., 3] * (starts[..., 0] - batch.log_cycles.min(axis=1)[:, None])
        starts[..., 1] = np.maximum(starts[..., 1], needed)
        return starts

    def params(self, theta: Floats) -> dict[str, Any]:
        power, log_unit = -theta[..., 3] / self.width, np.log(self.unit)
        slope = -theta[..., 1] / self.width  # of ln N against ln h, at the unit
        a = self.origin + theta[..., 0] - slope * log_unit * exprel(-power * log_unit)
        return {"a": a, "b": slope * np.exp(-power * log_unit), "lambda": power, "sigma": self.sigma(theta)}

    def is_open(self, thetas: Floats, name: str) -> Any:
        return super().is_open(thetas, name) | (thetas[:, 3] <= self.lower[3]) & (
            self.lower[3] < self.upper[3]
        )


class CoffinManson(StrengthScatter):
    """h = A·(2N)^b + B·(2N)^c, with c ≤ b ≤ 0.

    Theta ends with the first (elastic) term's share of h at the unit, and b over the slope of ln h there.
    """

    name = "coffin_manson"
    guesses = ((0.0, 0.3), (0.3, 0.3), (0.65, 0.05), (0.65, 0.5), (0.9, 0.3), (0.97, 0.8))
    ranges = ((0.0, 0.995), (0.0, 0.99))

    def _rates(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        share, slow = theta[..., 3], theta[..., 4]
        return share, slow, (1 - share * slow) / (1 - share)

    def drop(self, theta: Floats, line: Floats) -> tuple[Floats, Floats]:
        share, slow, fast = self._rates(theta)
        plastic = (1 - share) * np.exp(np.clip((slow - fast) * self.width * line, -600, 600))
        total = np.maximum(share + plastic, TINY**3)
        return slow * line - np.log(total) / self.width, (share * slow + plastic * fast) / total

    def line_at(self, theta: Floats, drop: Floats) -> Floats:
        """Newton's method, which cannot overshoot because the drop is concave."""
        never = (theta[..., 4] == 0) & (np.exp(-self.width * drop) <= theta[..., 3])
        line = drop = np.where(never, 0.0, drop)
        for _ in range(100):
            reached, rate = self.drop(theta, line)
            line = line + (drop - reached) / rate
            if not (np.abs(drop - reached) > 1e-12).any():
                break
        return np.where(never, np.inf, line)

    def params(self, theta: Floats) -> dict[str, Any]:
        share, slow, fast = self._rates(theta)
        b, c = (0 - rate * self.width / theta[..., 1] for rate in (slow, fast))
        log_reversals = np.log(2) + self.origin + theta[..., 0]
        first, second = (self.unit * np.exp(np.minimum(-power * log_reversals, 300)) for power in (b, c))
        return {"A": share * first, "b": b, "B": (1 - share) * second, "c": c, "sigma": self.sigma(theta)}

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        level = "The exponent b is not determined: the fit puts it at 0, so that A acts as a fatigue limit."
        return [(level, ("b",))] if theta[4] == 0 else []

    def is_open(self, thetas: Floats, name: str) -> Any:
        return super().is_open(thetas, name) & [name == "c", name == "B"]


class Nishijima(StrengthScatter):
    """The hyperbola (ln h − E)·(ln h + A·ln N − B) = C, whose asymptotes are a line and the limit e^E.

    Theta ends with 1/(the drop to the limit), and the logit of the roundness: 0 for a sharp corner (C = 0),
    and 1 where the sloping asymptote has become vertical.
    """

    name = "nishijima"
    guesses = ((1e-3, -12.0), (0.5, 1.0), (0.9, -1.0), (1.2, -3.0), (1.6, -1.0), (2.0, -3.0))
    ranges = ((1e-3, 30.0), (-12.0, 7.0))

    def drop(self, theta: Floats, line: Floats) -> tuple[Floats, Floats]:
        bent, roundness = theta[..., 3] * line, expit(theta[..., 4])
        root = np.sqrt((1 - bent) ** 2 + 4 * roundness * bent)
        drop = 2 * line / (1 + bent + root)
        return drop, (1 - theta[..., 3] * drop) / root

    def line_at(self, theta: Floats, drop: Floats) -> Floats:
        roundness, room = expit(theta[..., 4]), 1 - theta[..., 3] * drop
        return np.where(room > 0, drop * (1 - roundness + roundness / room), np.inf)

    def params(self, theta: Floats) -> dict[str, Any]:
        odds, height = (
            np.exp(theta[..., 4]),
            self.width / theta[..., 3],
        )  # of the unit above the limit, in ln S
        slope, log_unit = (1 + odds) * self.width / theta[..., 1], np.log(self.unit)
        level = log_unit + slope * (self.origin + theta[..., 0]) - odds * height
        return {
            "A": slope,
            "B": level,
            "C": odds * height**2,
            "E": log_unit - height,
            "sigma": self.sigma(theta),
        }

    def doubts(self, theta: Floats, data: Specimens) -> Doubts:
        if theta[4] > self.upper[4] - 0.5:
            return [("The sloping asymptote is not determined: the fit makes it vertical.", ("A", "B", "C"))]
        return [("C is not determined: the fit makes the corner sharp.", ("C",))] if theta[4] < -9 else []

    def is_open(self, thetas: Floats, name: str) -> Any:
        no_limit, vertical = thetas[:, 3] <= 2 * self.lower[3], thetas[:, 4] > self.upper[4] - 0.5
        return (no_limit & [name in "BE", name == "C"]) | (vertical & [name == "B", name in "ABC"])
