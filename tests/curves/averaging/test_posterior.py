"""With one candidate, the drawn curves must give bounds that are known by other means."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fatiguelib as fl
from fatiguelib.curves.averaging import posterior
from fatiguelib.curves.averaging.candidates import Candidates


def only(monkeypatch, *, late_slope=1.0, knee=0.0, ratio=1.0, weibull=False):
    columns = (np.array([[value]]) for value in (late_slope, knee, 1.0, ratio))
    one = Candidates(*columns, np.array([weibull]), np.ones(1))
    monkeypatch.setattr(posterior, "candidates_for", lambda *_, **__: one)
    monkeypatch.setattr(posterior, "CALIBRATION", 1)
    monkeypatch.setattr(posterior, "FEWEST_DRAWS", 40_000)


def simulated(n=10, stop=np.inf):
    stress = np.geomspace(400, 250, n)
    life = 5e4 * (stress / 400) ** -8 * np.random.default_rng(3).lognormal(0, 0.4, n)
    return pd.DataFrame({"stress": stress, "cycles": np.minimum(life, stop), "runout": life > stop})


@pytest.mark.parametrize("stress", [390, 320, 260])
def test_a_lognormal_line_gives_the_noncentral_t_bound(monkeypatch, stress):
    only(monkeypatch)
    tests = simulated()
    x, y = np.log(tests.stress), np.log(tests.cycles)
    line = np.polyfit(x, y, 1)
    s = np.sqrt(np.sum((y - np.polyval(line, x)) ** 2) / 8)
    leverage = np.sqrt(1 / 10 + (np.log(stress) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2))
    factor = stats.nct.ppf(0.95, 8, stats.norm.ppf(0.9) / leverage) * leverage
    exact = np.exp(np.polyval(line, np.log(stress)) - factor * s)
    assert fl.design_curve(tests).life(stress) == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize("weibull", [False, True])
def test_a_bent_curve_with_runouts_and_growing_scatter_agrees_with_quadrature(monkeypatch, weibull):
    knee, stress, cycles = np.log(4e5), 300, 2e5
    only(monkeypatch, late_slope=0.2, knee=knee, ratio=2.0, weibull=weibull)
    tests, dist = simulated(14, stop=1.2e6), stats.gumbel_l if weibull else stats.norm
    assert tests.runout.any()
    lowest = tests.stress[~tests.runout].min()

    def z(a, sigma, s, n):
        g = 0.2 * (np.log(n) - knee) - 0.8 * np.log1p(np.exp(knee) / n)
        return (g + 8 * np.log(s / 400) - a) / (sigma * (1 + np.log(400 / s) / np.log(400 / lowest)))

    a, sigma = np.meshgrid(np.linspace(-4.5, -0.5, 500), np.geomspace(0.05, 3, 300))
    weight = 1.0
    for s, n, runout in tests.itertuples(index=False):
        weight = weight * (dist.sf(z(a, sigma, s, n)) if runout else dist.pdf(z(a, sigma, s, n)) / sigma)
    failing = dist.cdf(z(a, sigma, stress, cycles)).ravel()
    expected = np.quantile(failing, 0.95, weights=weight.ravel(), method="inverted_cdf")
    found = fl.design_curve(tests, slope=8).design_probability(stress, cycles)
    assert found == pytest.approx(expected, rel=0.04)
