"""Why the library keeps a second optimiser, and its own root finder.

Run: python tests/benchmarks/bench_solvers.py
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys

import numpy as np
from bench_likelihood import milliseconds, report, seconds
from scipy.optimize.elementwise import find_root
from scipy.special import ndtr

from fatiguelib.stats.ascent import ascend
from fatiguelib.stats.distributions import SEV
from fatiguelib.stats.newton import Sample, maximise_concave
from fatiguelib.stats.roots import bracketed_root


def optimisers(samples):
    """Both optimisers on the same censored Weibull regressions of 30 specimens, from the same start."""
    y = SEV.draw(np.random.default_rng(0), (samples, 30))
    lower, upper = np.minimum(y, 0.5), np.where(y > 0.5, np.inf, y)
    sample = Sample.of(-np.vander(np.linspace(-1, 1, 30), 2).T, lower, upper, np.ones_like(y))
    start = np.tile([0.0, 0.0, 1.0], (samples, 1))

    def loglik(point, rows):
        value, gradient, information = sample.take(rows).evaluate(SEV, point)
        return value, gradient, -information

    def general():
        point, height = ascend(loglik, start, -np.inf, np.inf, tolerance=1e-5)
        return np.linalg.inv(sample.evaluate(SEV, point)[2]), height

    def concave():
        return maximise_concave(sample, SEV, start, None, 1e-5)[1:3]

    assert np.allclose(general()[1], concave()[1], atol=1e-4)
    return general, concave


def root_finders():
    p = np.linspace(0.01, 0.99, 10)
    jobs = (
        lambda: find_root(lambda x, p: ndtr(x) - p, (-4.0, 4.0), args=(p,)).x,
        lambda: bracketed_root(lambda x: ndtr(x) - p, np.full(10, -4.0), 4.0),
    )
    assert np.allclose(jobs[0](), jobs[1]())
    return jobs


def main():
    met = []
    for what, jobs in {
        "ascend / maximise_concave, one sample": optimisers(1),
        "ascend / maximise_concave, 1,000 samples": optimisers(1000),
        "scipy's find_root / bracketed_root, 10 roots": root_finders(),
    }.items():
        other, ours = seconds([(job, 20) for job in jobs], 7)
        met.append(report(what, other / ours, "≥", 1.5, milliseconds(other, ours)))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
