"""How often the default bounds hold with a fixed parameter, and with a three-parameter Weibull distribution.

Run: python tests/benchmarks/bench_known_parameters.py [series]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import warnings

import numpy as np
from scipy import stats

import fatiguelib as fl


def known_scatter(rng):
    stress = np.repeat([300.0, 330, 360, 400], 3)
    cycles = 1e5 * (stress / 400) ** -9 * rng.lognormal(0, 0.5, stress.size)
    tests = {"stress": stress, "cycles": np.minimum(cycles, 1.3e6), "runout": cycles > 1.3e6}
    bound = fl.fit_sn(tests, fixed={"sigma": 0.5}).design_life(320, rng=rng)
    return bound <= 1e5 * 0.8**-9 * np.exp(0.5 * stats.norm.ppf(0.1))


def threshold(shape, n):
    def holds(rng):
        law = stats.weibull_min(shape, 1e5, 1e5)
        fit = fl.fit_life(law.rvs(n, random_state=rng), dist="weibull3")
        return fit.design_life(rng=rng) <= law.ppf(0.1)

    return holds


CASES = {
    "basquin, sigma fixed, n = 12 with runouts": known_scatter,
    "weibull3, shape 1.5, n = 15": threshold(1.5, 15),
    "weibull3, shape 3, n = 30": threshold(3, 30),
}


def main(series=200):
    warnings.simplefilter("ignore", fl.FatigueWarning)
    print(f"The 95 % bound on the 10 % life, on {series} simulated series each.")
    for name, holds in CASES.items():
        rng, held = np.random.default_rng(0), []
        for _ in range(series):
            try:
                held.append(holds(rng))
            except fl.FitError:
                continue
        print(f"{name:45}holds in {np.mean(held):.1%} of the {len(held)} series with a fit")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
