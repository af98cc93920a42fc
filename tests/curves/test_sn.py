import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import fatiguelib as fl

MODELS, DISTS = ["basquin", "semilog", "quadratic"], ["lognormal", "weibull"]
forms = st.fixed_dictionaries({"model": st.sampled_from(MODELS), "dist": st.sampled_from(DISTS)})
seeds = st.integers(0, 10_000)


def simulated(seed=0, n=20, limit=3e6):
    stress = np.resize(np.geomspace(250, 400, 5), n)
    life = 1e5 * (stress / 400) ** -8 * np.random.default_rng(seed).lognormal(0, 0.4, n)
    return pd.DataFrame({"stress": stress, "cycles": np.minimum(life, limit), "runout": life > limit})


@pytest.mark.parametrize(
    "name, dist, slope, sigma, loglik",
    [
        ("laminate_panel", "lognormal", -16.0508, 0.5225, -99.444),
        ("laminate_panel", "weibull", -16.3375, 0.4727, -105.410),
        ("steel_452", "lognormal", -17.8745, 0.9495, -568.684),
        ("superalloy", "lognormal", -5.9611, 0.6809, -25.531),
    ],
)
def test_the_keys_of_three_real_series(shared, name, dist, slope, sigma, loglik):
    fit = fl.fit_sn(pd.read_csv(shared / "validation" / f"{name}.csv"), dist=dist)
    assert (fit.params["slope"], fit.params["sigma"]) == pytest.approx((slope, sigma), abs=5e-5)
    assert fit.loglik == pytest.approx(loglik, abs=5e-4)


@pytest.mark.parametrize(
    "name, slope, loglik",
    [
        ("very_low_runout", -15.020, -11.477),
        ("stopped_early_on_top", -14.843, -11.610),
        ("late_fracture", -14.967, -11.935),
        ("measured_loads", -15.032, None),
        ("stress_in_pascal", -15.020, -11.477),
        ("no_runouts", -9.951, None),
    ],
)
def test_the_keys_of_awkward_series(shared, name, slope, loglik):
    tests = pd.read_csv(shared / "hard_cases" / f"{name}.csv")
    fit = fl.fit_sn(tests)
    assert fit.params["slope"] == pytest.approx(slope, abs=5e-4)
    assert loglik is None or fit.loglik == pytest.approx(loglik, abs=5e-4)


@pytest.mark.parametrize("dist", DISTS)
@pytest.mark.parametrize(
    "name, cause",
    [("one_failing_level", "slope="), ("all_runouts", "no failures"), ("perfect_line", "no scatter")],
)
def test_hopeless_series_are_refused_with_the_cause(hard_case, name, cause, dist):
    tests = hard_case(name)
    with pytest.raises(fl.FitError, match=cause):
        fl.fit_sn(tests, dist=dist)
    if name != "perfect_line":
        for model in MODELS[1:]:
            with pytest.raises(fl.FitError):
                fl.fit_sn(tests, model=model, dist=dist)


@pytest.mark.parametrize(
    "name",
    [
        "very_low_runout",
        "stopped_early_on_top",
        "late_fracture",
        "measured_loads",
        "stress_in_pascal",
        "no_runouts",
    ],
)
def test_awkward_series_reach_scipys_maximum(hard_case, name):
    tests = hard_case(name)
    x, y = np.log(tests.stress / tests.stress.median()).to_numpy(), np.log(tests.cycles).to_numpy()

    def cost(theta):
        law = theta[0] + theta[1] * x, np.exp(theta[2])
        return -np.where(tests.runout, stats.norm.logsf(y, *law), stats.norm.logpdf(y, *law)).sum()

    fit, found = fl.fit_sn(tests), optimize.minimize(cost, [13, -10, 0])
    assert (fit.params["slope"], fit.loglik) == pytest.approx((found.x[1], -found.fun), abs=1e-3)


def test_a_fixed_slope_rescues_one_failing_level(hard_case):
    fit = fl.fit_sn(hard_case("one_failing_level"), slope=10)
    assert (fit.params["slope"], fit.standard_errors["slope"], fit.n_params) == (-10, 0, 2)
    assert fit.life(300) / fit.life(600) == pytest.approx(2**10)


@pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
def test_welds_over_a_narrow_range(shared):
    tests = pd.read_csv(shared / "hard_cases" / "welds_narrow_range.csv")
    free, fixed = fl.fit_sn(tests), fl.fit_sn(tests, slope=3)
    low, high = free.interval("slope")
    assert free.params["slope"] == pytest.approx(-1.945, abs=5e-4)
    assert high - low > 3
    assert f"{low:.3g} to {high:.3g}" in " ".join(free.notices)
    assert fixed.strength(2e6) == pytest.approx(110.93, abs=5e-3)
    assert fixed.design_strength(2e6, p=0.023, confidence=0.75).value == pytest.approx(85.54, abs=5e-3)


@pytest.mark.parametrize("dist, law", [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
@pytest.mark.parametrize("model", MODELS)
def test_params_mean_what_the_docs_say_and_give_loglik(model, dist, law):
    tests = simulated()
    fit = fl.fit_sn(tests, model=model, dist=dist)
    x, params = tests.stress if model == "semilog" else np.log(tests.stress), fit.params
    location = params["intercept"] + params["slope"] * x + params.get("curvature", 0) * x**2
    z = (np.log(tests.cycles) - location) / params["sigma"]
    loglik = np.where(tests.runout, law.logsf(z), law.logpdf(z) - np.log(params["sigma"])).sum()
    assert fit.loglik == pytest.approx(loglik)
    assert fit.aic == pytest.approx(2 * len(params) - 2 * loglik)
    assert fit.residuals == pytest.approx(z.to_numpy(), abs=1e-8)
    assert fit.probability(tests.stress, tests.cycles) == pytest.approx(law.cdf(z))


def test_standard_errors_without_runouts_are_those_of_least_squares():
    tests = simulated(limit=np.inf)
    line, errors = (
        stats.linregress(np.log(tests.stress), np.log(tests.cycles)),
        fl.fit_sn(tests).standard_errors,
    )
    assert [errors["intercept"], errors["slope"]] == pytest.approx(
        np.sqrt(18 / 20) * np.array([line.intercept_stderr, line.stderr])
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("dist, peer", [("lognormal", "LogNormalAFT"), ("weibull", "WeibullAFT")])
def test_surpyval_finds_the_same_maximum(dist, peer):
    fitter = getattr(pytest.importorskip("surpyval"), peer)
    for seed in range(3):
        tests = simulated(seed)
        x = np.log(tests[["stress"]].to_numpy() / 300)
        theirs = fitter.fit(x=tests.cycles.to_numpy(), Z=x, c=tests.runout.to_numpy(int))
        loglik = np.log(tests.cycles[~tests.runout]).sum() - theirs.neg_ll()  # theirs is a density of N
        assert -1e-6 < fl.fit_sn(tests, dist=dist).loglik - loglik < 1e-3


@given(seeds, forms, st.floats(-6, 6), st.floats(-6, 6))
def test_order_and_units_change_nothing(seed, form, stress_power, life_power):
    tests, a, b = simulated(seed), 10**stress_power, 10**life_power
    other = tests.sample(frac=1, random_state=seed).assign(stress=tests.stress * a, cycles=tests.cycles * b)
    one, two = fl.fit_sn(tests, **form), fl.fit_sn(other, **form)
    assert two.loglik == pytest.approx(one.loglik, abs=1e-8)
    assert two.params["sigma"] == pytest.approx(one.params["sigma"], rel=1e-8)
    assert two.life(300 * a, p=0.1) / b == pytest.approx(one.life(300, p=0.1), rel=1e-8)
    bounds = one.design_life(330, resamples=99), two.design_life(330 * a, resamples=99) / b
    assert bounds[1] == pytest.approx(bounds[0].value, rel=1e-5)


@given(seeds, forms, st.floats(260, 390), st.floats(1e-6, 0.999))
def test_life_strength_and_probability_invert_one_another(seed, form, stress, p):
    fit = fl.fit_sn(simulated(seed), **form)
    cycles = fit.life(stress, p=p)
    assert fit.strength(cycles, p=p) == pytest.approx(stress, rel=1e-9)
    assert fit.probability(stress, cycles) == pytest.approx(p, rel=1e-8)


def test_scalars_give_scalars_and_arrays_broadcast():
    fit = fl.fit_sn(simulated())
    assert {type(v) for v in (fit.life(300), fit.strength(1e6), fit.probability(300, 1e6), fit.loglik)} == {
        float
    }
    assert fit.life([[300], [350]], p=[0.1, 0.5, 0.9]).shape == (2, 3)
    for call in (fit.life, fit.strength, fit.probability):
        with pytest.raises(fl.DataError, match="as many of each"):
            call([300, 350], [0.1, 0.5, 0.9])
    with pytest.raises(fl.DataError, match="0.1 means 10 %"):
        fit.life(300, p=10)


def test_the_fitted_rows_can_be_fitted_again_and_outlive_the_table():
    tests = simulated().assign(count=2, last_intact=lambda t: np.resize([np.nan, 0.7, 0.9, 0], 20) * t.cycles)
    fit = fl.fit_sn(tests)
    tests.loc[:, "stress"] = 1.0
    assert fit.n == 40
    assert fl.fit_sn(fit.tests).params == pytest.approx(fit.params)


def test_doubtful_slopes_raise_a_warning():
    tests = simulated(limit=np.inf)
    with pytest.warns(fl.UndeterminedWarning, match="Life rises with stress"):
        rising = fl.fit_sn(tests.assign(stress=1 / tests.stress))
    with pytest.raises(fl.FitError, match="does not fall through"):
        rising.strength(1e6)
    for model in MODELS:
        with pytest.warns(fl.UndeterminedWarning) as caught:
            fl.fit_sn(tests.assign(stress=np.repeat([250, 300, 350, 400], 5)), model=model)
        assert "do not show that life falls" in str(caught[0].message)


def test_noise_in_the_load_is_not_taken_for_a_second_level():
    tests = {"stress": [350.3, 349.8, 350.1, 349.9, 300], "cycles": [2e5, 4e5, 2.6e5, 3.3e5, 1e7]}
    with pytest.warns(fl.UndeterminedWarning, match="about one stress"):
        fl.fit_sn(tests | {"runout": [0, 0, 0, 0, 1]})


@pytest.mark.parametrize(
    "columns, options, message",
    [
        ({"cycles": 0}, {}, "cycles must be above zero"),
        ({"stress": np.nan}, {}, "stress must be a finite number"),
        ({"stress": "high"}, {}, "numbers only"),
        ({"runout": "no"}, {}, "runout must"),
        ({"runout": 2}, {}, "True or False"),
        ({"runout": pd.array([None] * 20, dtype="boolean")}, {}, "runout must"),
        ({"count": 1.5}, {}, "whole numbers"),
        ({"last_intact": 1e12}, {}, "between 0 and cycles"),
        ({}, {"model": "wohler"}, "Unknown model"),
        ({}, {"dist": "normal"}, "Unknown dist"),
        ({}, {"slope": -3}, "above zero"),
        ({}, {"slope": 3, "model": "semilog"}, "cannot go with"),
        ({}, {"slop": 3}, "slop"),
    ],
)
def test_bad_input_names_its_cause(columns, options, message):
    with pytest.raises(fl.DataError, match=message):
        fl.fit_sn(simulated().assign(**columns), **options)


@pytest.mark.parametrize(
    "tests, message",
    [
        ("lab.csv", "read_tests"),
        (simulated()[["stress", "cycles"]], "no column 'runout'"),
        (simulated()[:0], "no specimens"),
    ],
)
def test_what_is_not_a_series_is_refused(tests, message):
    with pytest.raises(fl.DataError, match=message):
        fl.fit_sn(tests)
