"""The models with scatter in strength, against their equations written again in scipy."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
LAWS = {"lognormal": stats.norm, "weibull": stats.gumbel_l}


def hyperbola(t, A, B, C, E):
    return (E + B - A * t + np.sqrt((B - A * t - E) ** 2 + 4 * C)) / 2


CURVES = {  # ln h at ln N = t, and the parameters that made the series
    "coffin_manson": (
        lambda t, A, b, B, c: np.log(A * (2 * np.exp(t)) ** b + B * (2 * np.exp(t)) ** c),
        {"A": 1.2, "b": -0.08, "B": 60, "c": -0.55},
    ),
    "nishijima": (hyperbola, {"A": 0.25, "B": 2.2, "C": 0.08, "E": -1.1}),
    "box_cox": (
        lambda t, a, b, power: np.log(1 + power * (t - a) / b) / power,
        {"a": 9, "b": -3, "lambda": -1},
    ),
}
each_model = pytest.mark.parametrize("model", CURVES)


@cache
def series(model):
    curve, truth = CURVES[model]
    log_lives = np.linspace(6.1, 30, 5000)
    stress = np.repeat(np.exp(curve(np.linspace(7, 16, 8), *truth.values())), 6)
    strength = np.log(stress) - np.random.default_rng(0).normal(0, 0.04, stress.size)
    cycles = np.exp(np.interp(-strength, -curve(log_lives, *truth.values()), log_lives))
    return pd.DataFrame({"stress": stress, "cycles": np.minimum(cycles, 1e7), "runout": cycles > 1e7})


def loglik(model, params, tests, dist="lognormal"):
    (*shape, sigma), curve, t = params.values(), CURVES[model][0], np.log(tests.cycles.to_numpy())
    with np.errstate(all="ignore"):
        strength = np.log(tests.stress.to_numpy()), curve(t, *shape), sigma
        slope = -curve(t + 1e-20j, *shape).imag / 1e-20
        each = np.where(
            tests.runout, LAWS[dist].logsf(*strength), LAWS[dist].logpdf(*strength) + np.log(slope)
        )
    return np.nan_to_num(each.sum(), nan=-1e9)


def maximum(model, start, dist="lognormal", **fixed):
    free = [name for name in start if name not in fixed]

    def cost(factors):
        moved = {name: start[name] * np.exp(factor / 10) for name, factor in zip(free, factors, strict=True)}
        return -loglik(model, start | moved | fixed, series(model), dist)

    return -optimize.minimize(cost, np.zeros(len(free))).fun


@each_model
@pytest.mark.parametrize("dist", LAWS)
def test_the_maximum_is_scipys(model, dist):
    fit = fl.fit_sn(series(model), model=model, dist=dist)
    assert series(model).runout.any() and not fit.estimate.doubts
    assert fit.loglik == pytest.approx(loglik(model, fit.params, series(model), dist), abs=1e-8)
    assert fit.loglik == pytest.approx(maximum(model, CURVES[model][1] | {"sigma": 0.04}, dist), abs=1e-3)


@each_model
def test_life_strength_and_probability_are_the_equation(model):
    fit, cycles = fl.fit_sn(series(model), model=model), np.geomspace(2e3, 1e9, 7)
    *shape, sigma = fit.params.values()
    for p in (0.001, 0.5, 0.9):
        stress = np.exp(CURVES[model][0](np.log(cycles), *shape) + sigma * stats.norm.ppf(p))
        assert fit.strength(cycles, p) == pytest.approx(stress)
        assert fit.life(stress, p) == pytest.approx(cycles)
        assert fit.probability(stress, cycles) == pytest.approx(p)


@pytest.mark.parametrize(("model", "name"), [(m, n) for m in CURVES for n in (*CURVES[m][1], "sigma")])
def test_a_fixed_parameter_and_an_interval_follow_scipys_profile(model, name):
    free = fl.fit_sn(series(model), model=model)
    for end in free.interval(name, confidence=0.6):
        held = fl.fit_sn(series(model), model=model, fixed={name: end})
        assert held.loglik == pytest.approx(loglik(model, held.params, series(model)), abs=1e-6)
        assert held.loglik == pytest.approx(maximum(model, dict(free.params), **{name: end}), abs=2e-3)
        assert 2 * (free.loglik - held.loglik) == pytest.approx(stats.chi2.ppf(0.6, 1), abs=0.03)


@each_model
def test_bounds_agree_with_each_other_and_units_drop_out(model):
    tests = series(model)
    fit = fl.fit_sn(tests, model=model)
    wald, ratio, calibrated = (
        fit.design_strength(1e6, method=m).value for m in ("wald", "likelihood", "auto")
    )
    assert 0.97 * ratio < calibrated <= ratio * 1.0001 < fit.strength(1e6, 0.1)
    assert wald == pytest.approx(ratio, rel=0.01)
    assert fit.design_life(ratio, method="likelihood").value == pytest.approx(1e6, rel=0.01)
    assert fit.design_probability(ratio, 1e6, method="likelihood").value == pytest.approx(0.1, rel=0.03)
    other = fl.fit_sn(tests.assign(stress=tests.stress * 1e9, cycles=tests.cycles / 1e3), model=model)
    assert (other.loglik, other.strength(1e3) / 1e9) == pytest.approx((fit.loglik, fit.strength(1e6)))


@each_model
def test_on_a_straight_line_the_bend_is_not_determined(model):
    stress = np.repeat([100.0, 130, 170, 220], 3)
    tests = {
        "stress": stress,
        "cycles": 4e6 * (stress / 100) ** -5 * np.tile([0.7, 1, 1.4], 4),
        "runout": [0] * 12,
    }
    with pytest.warns(fl.UndeterminedWarning, match="bend is not determined"):
        fit = fl.fit_sn(tests, model=model)
    assert fit.loglik >= fl.fit_sn(tests).loglik - 1e-6
