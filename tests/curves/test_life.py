import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fatiguelib as fl

LIVES = np.array([144.0, 170, 183, 210, 256, 300, 300])
RUNOUT = LIVES == 300


def test_the_key_of_few_failures_among_many_survivors(shared):
    tests = pd.read_csv(shared / "hard_cases" / "few_failures_many_survivors.csv")
    fit = fl.fit_life(tests.cycles, tests.runout, count=tests["count"])
    assert fit.params["shape"] == pytest.approx(0.857, abs=5e-4)
    assert fit.params["scale"] == pytest.approx(3.02e7, abs=5e4)
    assert fit.loglik == pytest.approx(-64.662, abs=5e-4)


def test_few_failures_among_many_survivors(hard_case):
    tests = hard_case("few_failures_many_survivors")
    fit = fl.fit_life(tests.cycles, tests.runout, count=tests["count"])
    # Weibull's likelihood equations.
    shape, scale, failed = fit.params["shape"], fit.params["scale"], tests.cycles[~tests.runout]
    hazard = tests["count"] * (tests.cycles / scale) ** shape
    assert hazard.sum() == pytest.approx(4)
    assert hazard @ np.log(tests.cycles) / 4 - np.log(failed).mean() == pytest.approx(1 / shape)
    bound = fit.design_life(p=1e-4, resamples=400)
    assert 0 < bound.value < bound.estimate


def test_runouts_and_inspections_as_scipy_fits_them():
    data = stats.CensoredData(
        uncensored=[183, 256], left=[144], right=[300, 300], interval=[[150, 170], [170, 210]]
    )
    seen = [0, 150, np.nan, 170, np.nan, np.nan, np.nan]
    shape, _, scale = stats.weibull_min.fit(data, 3, floc=0, scale=250)
    assert fl.fit_life(LIVES, RUNOUT, last_intact=seen).params == pytest.approx(
        {"shape": shape, "scale": scale}, 1e-4
    )
    sigma, _, median = stats.lognorm.fit(data, 0.4, floc=0, scale=250)
    fit = fl.fit_life(LIVES, RUNOUT, last_intact=seen, dist="lognormal")
    assert fit.params == pytest.approx({"mu": np.log(median), "sigma": sigma}, rel=1e-3)


def test_life_and_probability_are_the_weibull_distributions():
    fit = fl.fit_life(LIVES, RUNOUT)
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    assert fit.life([0.01, 0.5]) == pytest.approx(law.ppf([0.01, 0.5]))
    assert fit.probability(200) == pytest.approx(law.cdf(200))


def test_the_shape_interval_ends_where_the_closed_form_profile_has_fallen_enough():
    fit = fl.fit_life(LIVES, RUNOUT)
    for shape in fit.interval("shape", confidence=0.9):
        z = shape * np.log(LIVES) - np.log(np.sum(LIVES**shape) / 5)
        profile = np.sum(np.log(shape) + z[~RUNOUT]) - np.exp(z).sum()
        assert 2 * (fit.loglik - profile) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-6)


@pytest.mark.parametrize("method", ["likelihood", "wald"])
def test_the_scale_is_the_63_percent_life(method):
    fit = fl.fit_life(LIVES, RUNOUT)
    scale, life = fit.interval("scale", method=method), fit.life_interval(1 - np.exp(-1), method=method)
    assert tuple(scale) == pytest.approx(tuple(life), rel=1e-6)
    assert scale.low < fit.params["scale"] < scale.high
    assert "less than stated" in repr(scale)


def test_a_complete_lognormal_sample_gets_students_and_chi_square_intervals():
    logs = np.log(LIVES[:5])
    fit = fl.fit_life(LIVES[:5], dist="lognormal")
    student = stats.t.interval(0.95, 4, logs.mean(), stats.sem(logs))
    assert tuple(fit.interval("mu")) == pytest.approx(student)
    assert tuple(fit.life_interval()) == pytest.approx(np.exp(student))
    assert tuple(fit.interval("sigma")) == pytest.approx(
        np.sqrt(5 * logs.var() / stats.chi2.ppf([0.975, 0.025], 4))
    )
    assert fit.interval("mu").notices == ()


def test_the_design_life_of_ten_lognormal_lives_uses_the_b_basis_factor():
    logs = np.random.default_rng(0).normal(12, 0.5, 10)
    bound = fl.fit_life(np.exp(logs), dist="lognormal").design_life()
    assert (logs.mean() - np.log(bound)) / logs.std(ddof=1) == pytest.approx(2.355, abs=5e-4)


@pytest.mark.parametrize(
    "cycles, runout, error, message",
    [
        ([5, 6], [1, 1], fl.FitError, "no failures"),
        ([5], None, fl.FitError, "no scatter"),
        ([5, 5, 4], [0, 0, 1], fl.FitError, "no scatter"),
        ([5, 6], [0], fl.DataError, "one value for each"),
        ([[5, 6], [7, 8]], None, fl.DataError, "flat list"),
        ([], None, fl.DataError, "no specimens"),
    ],
)
def test_refusals(cycles, runout, error, message):
    with pytest.raises(error, match=message):
        fl.fit_life(cycles, runout)
