"""Simulated materials whose true strength is known, each with a test plan.

STANDARD are the project's reference materials. DEVELOPMENT were used beside them to choose the priors of
`design_curve`. UNSEEN played no part in that choice.
"""

import numpy as np
import pandas as pd
from numpy import exp, log
from scipy.optimize import brentq
from scipy.special import expit, ndtr
from scipy.stats import gumbel_l


class Material:
    """`failed(stress, cycles)` is the share that has failed. Tests stop at `stop` cycles."""

    def __init__(self, failed, levels, stop=1e7):
        self.failed, self.levels, self.stop = failed, np.array(levels, dtype=float), stop
        self.log_lives = np.linspace(log(10), log(stop), 3000)
        self.shares = [failed(np.full(3000, level), exp(self.log_lives)) for level in self.levels]

    def series(self, n, rng):
        """n specimens, spread as evenly over the levels as n allows."""
        level = np.sort(np.resize(np.arange(len(self.levels)), n))
        life = [np.interp(rng.random(), self.shares[i], self.log_lives, right=np.inf) for i in level]
        cycles = np.minimum(exp(life), self.stop).round()
        return pd.DataFrame({"stress": self.levels[level], "cycles": cycles, "runout": np.isinf(life)})

    def four_lives(self):
        """From the median life at the highest level to the life at which tests stop."""
        return np.geomspace(exp(np.interp(0.5, self.shares[0], self.log_lives)), self.stop, 4)

    def strength(self, cycles, p):
        def excess(log_stress):
            return self.failed(exp([log_stress]), np.array([cycles]))[0] - p

        trials = log(self.levels[0]) + np.linspace(0.3, -4, 200)
        first_safe = next(i for i, trial in enumerate(trials) if excess(trial) < 0)
        return exp(brentq(excess, trials[first_safe], trials[first_safe - 1]))


def sev(z):
    return gumbel_l.cdf(np.minimum(z, 30))


def random_limit(intercept, exponent, sigma, log_limit, limit_sigma):
    nodes = np.linspace(-6, 6, 241)
    weights = exp(-(nodes**2) / 2)

    def failed(s, n):
        excess = np.maximum(s[:, None] - exp(log_limit + limit_sigma * nodes), 1e-9)
        return ndtr((log(n)[:, None] - intercept + exponent * log(excess)) / sigma) @ weights / weights.sum()

    return failed


def above_line(s, n, life=3e4, exponent=8, stress=450):
    """ln N less that of a Basquin line through (life, stress)."""
    return log(n / life) + exponent * log(s / stress)


def in_strength(median, sigma, cdf=ndtr):
    return lambda s, n: cdf(log(s / median(n)) / sigma)


def levels(highest, lowest, count=6):
    return np.geomspace(highest, lowest, count)


STANDARD = {
    "line": Material(lambda s, n: ndtr(above_line(s, n) / 0.45), levels(450, 225)),
    "weibull": Material(lambda s, n: sev((above_line(s, n) - 0.18) / 0.5), levels(450, 225)),
    "steel": Material(
        lambda s, n: ndtr(above_line(s, n, 1.3e6, 11.7, 296) / 0.69) * ndtr((s - 296) / 8.7),
        [400, 365, 335, 315, 300, 285],
    ),
    "coffin_manson": Material(in_strength(lambda n: 9e3 * n**-0.09 + 6e5 * n**-0.6, 0.08), levels(1e4, 2200)),
    # Pascual and Meeker's (1999) fit to a laminate, whose lives are in thousands of cycles.
    "laminate": Material(
        random_limit(30.272 + log(1e3), 5.1, 0.289, 5.366, 0.031), [380, 355, 330, 300, 280, 265]
    ),
    "weld": Material(
        lambda s, n: ndtr(above_line(s, n, 2e6, 3, 100) / 0.45) * ndtr(log(s / 75) / 0.15), levels(250, 75)
    ),
    "two_slopes": Material(
        in_strength(lambda n: 160 * np.maximum((n / 1e6) ** (-1 / 6), (n / 1e6) ** (-1 / 20)), 0.06),
        levels(300, 145),
    ),
    "stromeyer": Material(
        lambda s, n: ndtr(above_line(np.maximum(s - 200, 1e-9), n, 1e5, 2.5, 200) / 0.4),
        [450, 390, 330, 280, 250, 228],
    ),
    "fan": Material(lambda s, n: ndtr(above_line(s, n) / (0.25 * (450 / s) ** 1.6)), levels(450, 225)),
}
DEVELOPMENT = {
    "semilog": Material(lambda s, n: ndtr((log(n / 2e4) + (s - 400) / 38) / 0.4), np.linspace(400, 180, 6)),
    "s_shaped": Material(
        in_strength(lambda n: 700 * (1e4 * (n + 2e6) / (2e6 * (n + 1e4))) ** 0.17, 0.04), levels(600, 290)
    ),
    "weibull_knee": Material(in_strength(lambda n: 250 * (1 + 5e5 / n) ** 0.15, 0.04, sev), levels(420, 245)),
    "wide_limit": Material(random_limit(21.5, 2.0, 0.25, log(200), 0.1), [420, 350, 290, 250, 220, 200]),
    "three_levels": Material(
        lambda s, n: ndtr(above_line(s, n, 1e5, 3, 240) / 0.4), levels(240, 100, 3), 5e6
    ),
    "widening_knee": Material(
        lambda s, n: ndtr(log(s / (300 * (1 + 3e5 / n) ** 0.16)) / (0.03 + 0.02 * n / (n + 3e5))),
        levels(520, 290),
    ),
    "weibull_stromeyer": Material(
        lambda s, n: sev(above_line(np.maximum(s - 150, 1e-9), n, 5e4, 2, 250) / 0.35), levels(400, 170, 4)
    ),
    "quadratic": Material(
        lambda s, n: sev((above_line(s, n, 1e4, 4, 150) - 8 * log(s / 150) ** 2) / (0.25 * (150 / s) ** 1.1)),
        levels(140, 76),
    ),
    "early_stop": Material(lambda s, n: ndtr(above_line(s, n, 5e4, 10, 400) / 0.8), levels(400, 255, 4), 2e6),
    "early_knee": Material(
        in_strength(lambda n: 500 * np.maximum((n / 1e5) ** (-1 / 5), (n / 1e5) ** (-1 / 30)), 0.035),
        [800, 650, 520, 480, 450, 425],
    ),
}
UNSEEN = {
    "power_to_limit": Material(in_strength(lambda n: 180 + 4000 * n**-0.3, 0.05), levels(420, 210, 4)),
    "logistic_scatter": Material(
        lambda s, n: expit(above_line(s, n, 5e4, 5, 300) / 0.25), levels(300, 120), 5e6
    ),
    "two_mechanisms": Material(
        lambda s, n: (
            1
            - (1 - ndtr(above_line(s, n, 2e4, 10, 1200) / 0.5) * ndtr((s - 950) / 30))
            * ndtr(-above_line(s, n, 1e7, 16, 900) / 0.9)
        ),
        levels(1200, 780),
        1e8,
    ),
    "narrowing": Material(
        lambda s, n: ndtr(above_line(s, n, 2e4, 6, 500) / (0.6 * (s / 500) ** 0.7)), levels(500, 190)
    ),
    "many_runouts": Material(
        lambda s, n: sev(above_line(s, n, 1e6, 7, 310) / 0.35) * ndtr(log(s / 300) / 0.05),
        [440, 380, 320, 305, 290, 275],
        2e6,
    ),
    "corner_to_limit": Material(
        in_strength(lambda n: 200 * np.maximum((n / 8e5) ** (-1 / 7), 1), 0.045), levels(360, 192)
    ),
    "corner_in_life": Material(
        lambda s, n: ndtr(above_line(s, n, 2e6, np.where(s > 90, 3, 9), 90) / 0.4), levels(260, 75), 2e7
    ),
}
