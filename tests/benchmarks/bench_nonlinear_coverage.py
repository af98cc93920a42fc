"""How often the nonlinear models' nominal 95 % bounds and intervals hold, in simulated series.

Run: python tests/benchmarks/bench_nonlinear_coverage.py [--series 400] [--n 15 30] [--case stromeyer]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import fatiguelib as fl

METHODS = ("calibrated", "likelihood", "wald")


@dataclass
class Case:
    """A true curve, written without the library, and the plan by which it is tested."""

    options: dict
    log_life: Callable  # of the stress and two standard normal variables, for the life and for the limit
    levels: tuple
    stop: float
    asked: tuple  # stresses: the lowest at which the 10 % life is finite and tested, the middle, the highest
    parameter: str
    value: float

    def draw(self, n, rng):
        stress = np.resize(np.array(self.levels, float), n)
        life = np.exp(np.minimum(self.log_life(stress, *rng.standard_normal((2, n))), 50))
        return {"stress": stress, "cycles": np.minimum(life, self.stop), "runout": life > self.stop}

    def true_lives(self):
        normals = np.random.default_rng(0).standard_normal((2, 2_000_000))
        return np.exp([np.quantile(self.log_life(s, *normals), 0.1, method="lower") for s in self.asked])


def c45(stress, life, limit):
    return np.where(stress > 304.9 + 20 * limit, 60.2 - 8 * np.log(stress) + 0.67 * life, np.inf)


def above_limit(intercept, k, sigma, median, spread):
    def log_life(stress, life, limit):
        excess = np.maximum(stress - median * np.exp(spread * limit), 1e-100)
        return intercept - k * np.log(excess) + sigma * life

    return log_life


def knee_at_100(k1, k2):
    return lambda s, life, _: np.log(2e6) - np.where(s > 100, k1, k2) * np.log(s / 100) + 0.4 * life


def widening(stress, life, _):
    return 33.6 - 5 * np.log(stress) + 0.4 * (stress / 120) ** -1.2 * life


def in_strength(log_h):
    """ln S = log_h(ln N) + 0.04·ε, solved for ln N in a table."""
    log_lives = np.linspace(45, 8.2, 8000)
    return lambda s, life, _: np.interp(np.log(s) - 0.04 * life, log_h(log_lives), log_lives)


def box_cox(t):
    return np.log(400) - np.log1p((t - 11) / 3) / 2


def coffin_manson(t):
    return np.log(450 * np.exp(-0.04 * t) + 3e4 * np.exp(-0.5 * t))


def hyperbola(t):
    return (5.4 + 7.6 - 0.15 * t + np.sqrt((7.6 - 0.15 * t - 5.4) ** 2 + 0.08)) / 2


CURVED = (260, 280, 310, 350, 400), 1e7, (260, 320, 400)
C45 = (295, 315, 350, 450, 600), 1e7, (285, 400, 600)
ALLOY = (80, 90, 105, 125, 145), 2e5, (80, 110, 145)
LAMINATE = (270, 280, 300, 340, 380), 2e7, (270, 320, 380)
STEEL = (285, 295, 310, 340, 380), 1e7, (285, 320, 380)
WELD = (80, 90, 120, 160, 220), 3e7, (80, 120, 220)
CASES = {
    "basquin_limit": Case({"model": "basquin_limit"}, c45, *C45, "limit", 304.9),
    "basquin_limit, no true limit": Case(
        {"model": "basquin_limit"}, above_limit(106.3, 16, 0.5, 0, 0), *LAMINATE, "limit", 0
    ),
    "stromeyer": Case(
        {"model": "stromeyer"}, above_limit(38.46, 5.32, 0.49, 209.7, 0), *LAMINATE, "limit", 209.7
    ),
    "bilinear": Case({"model": "bilinear"}, knee_at_100(5, 12), *WELD, "knee", 100),
    "bilinear, Haibach": Case(
        {"model": "bilinear", "second_slope": "haibach"}, knee_at_100(5, 9), *WELD, "knee", 100
    ),
    "varying scatter": Case({"scatter": "varying"}, widening, *ALLOY, "sigma_slope", -1.2),
    "random_limit, laminate": Case(
        {"model": "random_limit"}, above_limit(37.18, 5.1, 0.289, 214, 0.031), *LAMINATE, "limit", 214
    ),
    "random_limit, steel": Case(
        {"model": "random_limit"}, above_limit(19.08, 1.69, 0.17, 289.7, 0.051), *STEEL, "limit", 289.7
    ),
    "box_cox": Case({"model": "box_cox"}, in_strength(box_cox), *CURVED, "lambda", -2),
    "coffin_manson": Case({"model": "coffin_manson"}, in_strength(coffin_manson), *CURVED, "c", -0.5),
    "nishijima": Case({"model": "nishijima"}, in_strength(hyperbola), *CURVED, "E", 5.4),
}


def study(case, n, series, seed):
    """The cells of one row. Refused series are left out; a bound of 0 holds, and is counted."""
    data_rng, bound_rng = np.random.default_rng(seed).spawn(2)
    truth, bounds, inside, undetermined = case.true_lives(), [], [], []
    for _ in range(series):
        try:
            fit = fl.fit_sn(case.draw(n, data_rng), **case.options)
        except fl.FitError:
            continue
        bounds.append([fit.design_life(case.asked, method=m, rng=bound_rng).value for m in METHODS])
        low, high = fit.interval(case.parameter)
        inside.append(low <= case.value <= high)
        undetermined.append(case.parameter in fit.estimate.undetermined)
    bounds = np.array(bounds)
    held = [", ".join(f"{100 * share:.1f}" for share in row) for row in np.mean(bounds <= truth, axis=0)]
    shares = [f"{100 * np.mean(inside):.1f}", f"{100 * np.mean(undetermined):.0f}"]
    return [*held, *shares, series - len(bounds), int((bounds[:, 0] == 0).any(axis=1).sum())]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=400)
    parser.add_argument("--n", nargs="+", type=int, default=[15, 30])
    parser.add_argument("--case", nargs="+", choices=CASES, default=list(CASES))
    asked = parser.parse_args()
    warnings.simplefilter("ignore", fl.FatigueWarning)
    print(f"Coverage in %, {asked.series} series a row, at a low, a middle and the highest stress.\n")
    print("| Case | n | Default bound | Likelihood | Wald | Interval | Undetermined | Refused | No bound |")
    print("|---" * 9 + "|")
    for name, n in itertools.product(asked.case, asked.n):
        cells = study(CASES[name], n, asked.series, [list(CASES).index(name), n])
        print("| " + " | ".join(map(str, [name, n, *cells])) + " |", flush=True)


if __name__ == "__main__":
    main()
