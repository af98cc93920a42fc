"""Parameters that are held at known values, against closed forms and plain scipy."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
LAWS = {"lognormal": stats.norm, "weibull": stats.gumbel_l}
LIVES = np.array([41, 55, 62, 78, 90, 104, 133, 160.0]) * 1e3
STOPPED = np.arange(8) >= 6


@pytest.fixture(scope="module")
def tests():
    """Simulated: a Stromeyer curve whose limit scatters, stopped at 5 million cycles."""
    rng = np.random.default_rng(0)
    stress = np.repeat([290.0, 305, 320, 350, 400, 480], 7)
    excess = np.maximum(stress - rng.normal(290, 9, stress.size), 1e-6)
    cycles = np.exp(19 - 1.5 * np.log(excess) + rng.normal(0, 0.3, stress.size))
    return pd.DataFrame({"stress": stress, "cycles": np.minimum(cycles, 5e6), "runout": cycles > 5e6})


def loglik(model, params, tests, law):
    """Written from the formulas in the manual, with nothing of the library's."""
    s, y, q = tests.stress.to_numpy(), np.log(tests.cycles.to_numpy()), params
    x, sigma, can_fail = s if model == "semilog" else np.log(s), q["sigma"], 1.0
    if model == "stromeyer":
        x = np.log(np.maximum(s - q["limit"], 1e-200))
    location = q["intercept"] + q["slope"] * x + q.get("curvature", 0) * x**2
    if model == "bilinear":
        location += (q["second_slope"] - q["slope"]) * np.minimum(np.log(s / q["knee"]), 0)
    if model == "basquin_limit":
        can_fail = stats.norm.cdf(s, q["limit"], q["limit_sd"])
    if "sigma_slope" in q:
        sigma = sigma * (s / q["sigma_stress"]) ** q["sigma_slope"]
    z = (y - location) / sigma
    with np.errstate(all="ignore"):
        terms = np.where(tests.runout, 1 - law.cdf(z) * can_fail, law.pdf(z) / sigma * can_fail)
        return np.nan_to_num(np.log(terms).sum(), nan=-1e9, neginf=-1e9)


MODELS = [{"model": m} for m in ("basquin", "semilog", "quadratic", "basquin_limit", "stromeyer", "bilinear")]
MODELS += [{"model": m, "scatter": "varying"} for m in ("basquin", "quadratic")]


@pytest.mark.parametrize("dist", LAWS)
@pytest.mark.parametrize("options", MODELS, ids=lambda options: "-".join(options.values()))
def test_any_parameter_can_be_fixed_and_scipy_finds_no_better_fit(tests, options, dist):
    free = fl.fit_sn(tests, dist=dist, **options)
    names = [name for name in free.params if name != "sigma_stress"]
    for held in [*combinations(names, 1), names[:2], names[1:3]]:
        fixed = {name: free.params[name] * 0.98 for name in held}
        fit = fl.fit_sn(tests, dist=dist, fixed=fixed, **options)
        assert {name: fit.params[name] for name in held} == fixed
        assert fit.n_params == free.n_params - len(held)
        assert [name for name in names if fit.standard_errors[name] == 0] == list(held)
        rest = [name for name in names if name not in held]

        def cost(change, fit=fit, rest=rest):
            trial = {name: fit.params[name] * (1 + step) for name, step in zip(rest, change, strict=True)}
            return -loglik(options["model"], fit.params | trial, tests, LAWS[dist])

        assert fit.loglik == pytest.approx(-cost(np.zeros(len(rest))), abs=1e-6), held
        found = optimize.minimize(cost, np.zeros(len(rest)), options={"maxiter": 8})
        assert -found.fun - 1e-5 < fit.loglik <= free.loglik + 1e-6, held


@pytest.mark.parametrize("model", ["basquin", "quadratic", "stromeyer", "basquin_limit", "random_limit"])
def test_at_the_end_of_its_interval_a_fixed_parameter_costs_half_of_z_squared(tests, model):
    free = fl.fit_sn(tests, model=model)
    for name in ("intercept", "slope", "sigma"):
        fit = fl.fit_sn(tests, model=model, fixed={name: free.interval(name).high})
        assert free.loglik - fit.loglik == pytest.approx(1.96**2 / 2, abs=0.02), name


@pytest.mark.parametrize("model", ["basquin", "stromeyer", "basquin_limit", "bilinear"])
def test_knowing_more_raises_the_bound_and_knowing_all_leaves_the_estimate(tests, model):
    free = fl.fit_sn(tests, model=model)
    bounds = [
        fl.fit_sn(tests, model=model, fixed={name: free.params[name] for name in names}).design_strength(
            3e5, method="likelihood"
        )
        for names in ([], ["sigma"], ["sigma", "intercept"], free.params)
    ]
    assert np.all(np.diff([bound.value for bound in bounds]) > 0)
    assert bounds[-1].value == pytest.approx(free.strength(3e5, 0.1), rel=1e-6)


@pytest.mark.parametrize("model", ["random_limit", "box_cox", "coffin_manson", "nishijima"])
def test_a_parameter_fixed_at_its_estimate_gives_the_same_fit_which_can_be_pickled(tests, model):
    free = fl.fit_sn(tests, model=model)
    for name, value in free.params.items():
        fit = pickle.loads(pickle.dumps(fl.fit_sn(tests, model=model, fixed={name: value})))
        assert (fit.loglik, fit.n_params) == (pytest.approx(free.loglik, abs=1e-4), free.n_params - 1), name
        assert fit.strength(1e6) == pytest.approx(free.strength(1e6), rel=1e-3), name


def test_a_known_weibull_shape_gives_the_closed_form_even_from_one_failure():
    for runout in (STOPPED, np.arange(8) > 0):
        fit, failures = fl.fit_life(LIVES, runout, fixed={"shape": 2.5}), np.sum(~runout)
        scale = (np.sum(LIVES**2.5) / failures) ** 0.4
        assert fit.params == pytest.approx({"shape": 2.5, "scale": scale})
        assert fit.standard_errors == pytest.approx({"shape": 0, "scale": scale / 2.5 / np.sqrt(failures)})
        assert fit.aicc == pytest.approx(2 - 2 * fit.loglik + 4 / 6)


def test_the_bound_with_a_known_shape_is_that_of_chi_squared():
    bound = fl.fit_life(LIVES, fixed={"shape": 2.5}).design_life(resamples=20_000)
    exact = (-np.log(0.9) * 2 * np.sum(LIVES**2.5) / stats.chi2.ppf(0.95, 16)) ** 0.4
    assert bound.value == pytest.approx(exact, rel=0.005)


def test_a_known_sigma_gives_normal_limits_and_a_known_mean_those_of_chi_squared():
    y, z = np.log(LIVES), stats.norm.ppf
    fit = fl.fit_life(LIVES, dist="lognormal", fixed={"sigma": 0.4})
    assert tuple(fit.interval("mu")) == pytest.approx(y.mean() + z([0.025, 0.975]) * 0.4 / np.sqrt(8))
    assert np.log(fit.design_life().value) == pytest.approx(y.mean() + 0.4 * (z(0.1) - z(0.95) / np.sqrt(8)))
    assert tuple(fit.interval("sigma")) == (0.4, 0.4)
    fit, squares = fl.fit_life(LIVES, dist="lognormal", fixed={"mu": 11}), np.sum((y - 11) ** 2)
    assert fit.params["sigma"] == pytest.approx(np.sqrt(squares / 8))
    assert tuple(fit.interval("sigma")) == pytest.approx(np.sqrt(squares / stats.chi2.ppf([0.975, 0.025], 8)))
    assert np.log(fit.design_life().value) == pytest.approx(
        11 + z(0.1) * np.sqrt(squares / stats.chi2.ppf(0.05, 8))
    )


@pytest.mark.parametrize("method", ["calibrated", "likelihood", "wald"])
def test_a_known_scale_leaves_a_bound_that_rests_on_the_shape(method):
    fit = fl.fit_life(LIVES, STOPPED, fixed={"scale": 1.1e5})
    assert 0 < fit.design_life(method=method).value < fit.life(0.1)
    assert fit.design_life(1 - np.exp(-1), method=method).value == pytest.approx(1.1e5)


def test_a_fixed_slope_is_the_option_slope_with_the_sign_of_params(tests):
    for model in ("basquin", "basquin_limit", "bilinear"):
        ours, option = (
            fl.fit_sn(tests, model=model, **how) for how in ({"fixed": {"slope": -5}}, {"slope": 5})
        )
        assert ours.params == pytest.approx(option.params)


def test_sigma_stress_only_says_where_sigma_applies(tests):
    free, moved = (fl.fit_sn(tests, scatter="varying", fixed=fixed) for fixed in ({}, {"sigma_stress": 300}))
    ratio = (300 / free.params["sigma_stress"]) ** free.params["sigma_slope"]
    assert (moved.loglik, moved.n_params) == (pytest.approx(free.loglik), free.n_params)
    assert moved.params["sigma"] == pytest.approx(free.params["sigma"] * ratio, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fixed": {"limit": 250}}, "no parameter 'limit' to fix: choose from intercept, slope, sigma"),
        ({"fixed": {"sigma": 0}}, "above zero"),
        ({"fixed": {"sigma": np.nan}}, "finite"),
        ({"fixed": {"sigma": [1, 2]}}, "one number"),
        ({"fixed": ["sigma"]}, "must be a dict"),
        ({"fixed": {"slope": 3}}, "below zero"),
        ({"fixed": {"slope": 3}, "model": "stromeyer"}, "below zero"),
        ({"fixed": {"second_slope": 22}, "model": "bilinear"}, "below zero"),
        ({"fixed": {"slope": -3}, "slope": 3}, "given twice"),
        ({"fixed": {"b": 0.1}, "model": "coffin_manson"}, "out of its range"),
        ({"fixed": {"limit": -1}, "model": "stromeyer"}, "zero or more"),
    ],
)
def test_a_wrong_name_or_value_is_refused(tests, options, words):
    with pytest.raises(fl.DataError, match=words):
        fl.fit_sn(tests, **options)


@pytest.mark.parametrize("limit", [330, 1000])
def test_a_fixed_limit_above_a_failure_is_refused(tests, limit):
    with pytest.raises(fl.FitError, match="fixed limit must lie below"):
        fl.fit_sn(tests, model="stromeyer", fixed={"limit": limit})


@pytest.mark.parametrize(
    "options", [{}, {"dist": "weibull"}, {"model": "basquin_limit"}, {"model": "bilinear"}]
)
def test_design_probability_is_the_p_of_the_design_curve_through_that_point(tests, options):
    fit = fl.fit_sn(tests, **options)
    life = fit.design_life(340, p=0.05, resamples=100).value
    bound = fit.design_probability(340, life, resamples=100)
    assert bound.value == pytest.approx(0.05, rel=0.01)
    assert bound.estimate == fit.probability(340, life) < 0.05
    assert fit.design_strength(life, p=bound.value, resamples=100).value == pytest.approx(340, rel=1e-3)


def test_design_probability_of_a_complete_sample_follows_from_the_noncentral_t():
    y, cycles = np.log(LIVES), np.array([2e4, 6e4, 2e5])
    bound = fl.fit_life(LIVES, dist="lognormal").design_probability(cycles, 0.9)
    t = (y.mean() - np.log(cycles)) / y.std(ddof=1) * np.sqrt(8)
    assert stats.nct.cdf(t, 7, -stats.norm.ppf(bound.value) * np.sqrt(8)) == pytest.approx(0.9)
    assert "if this model is right" in repr(bound)
