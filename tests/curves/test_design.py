"""Design bounds and parameter intervals. The full coverage study is tests/benchmarks/bench_coverage.py."""

import numpy as np
import pytest
from scipy import optimize, stats

import fatiguelib as fl

STRESS = np.resize(np.geomspace(250, 400, 5), 15)
LIFE = 1e5 * (STRESS / 400) ** -8 * np.random.default_rng(0).lognormal(0, 0.4, 15)
COMPLETE = {"stress": STRESS, "cycles": LIFE, "runout": np.zeros(15)}
CENSORED = {"stress": STRESS, "cycles": np.minimum(LIFE, 2e6), "runout": LIFE > 2e6}
# One failure at the middle level holds up the slope, and many a simulated repeat has none.
BARELY_SLOPED = {
    "stress": np.repeat([400, 320, 250], 4),
    "cycles": [2.1e5, 3.4e5, 4.4e5, 6e5, 1.5e6, *[2e6] * 7],
    "runout": np.arange(12) > 4,
}


def test_the_exact_bound_is_the_noncentral_t_with_leverage():
    x, at = np.log(STRESS), np.array([260, 320, 400])
    line = stats.linregress(x, np.log(LIFE))
    s = line.stderr * np.sqrt(15 * x.var())
    root_h = np.sqrt((1 + (np.log(at) - x.mean()) ** 2 / x.var()) / 15)
    factor = stats.nct.ppf(0.95, 13, stats.norm.ppf(0.9) / root_h) * root_h
    bound = fl.fit_sn(COMPLETE).design_life(at)
    assert (bound.method, bound.resamples) == ("exact", 0)
    assert bound.value == pytest.approx(np.exp(line.intercept + line.slope * np.log(at) - factor * s))


@pytest.mark.parametrize("options", [{}, {"slope": 8}, {"model": "quadratic"}])
def test_calibration_recovers_the_exact_bound(options):
    fit, at = fl.fit_sn(COMPLETE, **options), [260, 320, 400]
    calibrated = fit.design_life(at, method="calibrated", resamples=20_000)
    assert calibrated.value == pytest.approx(fit.design_life(at).value, rel=0.015)


def test_so_does_the_calibrated_likelihood_ratio(monkeypatch):
    monkeypatch.setattr("fatiguelib.curves.bounds.MOST_UNFITTED", -1)
    fit, at = fl.fit_sn(COMPLETE), [250, 335]
    calibrated = fit.design_life(at, method="calibrated", resamples=10_000)
    assert "likelihood ratio" in calibrated.notices[0]
    assert calibrated.value == pytest.approx(fit.design_life(at).value, rel=0.02)


def best_loglik(location, start):
    """The greatest lognormal loglik of CENSORED where ln N is location(free parameter, σ)."""

    def cost(v):
        law, y = stats.norm(location(v[0], np.exp(v[1])), np.exp(v[1])), np.log(CENSORED["cycles"])
        return -np.where(CENSORED["runout"], law.logsf(y), law.logpdf(y)).sum()

    return -optimize.minimize(cost, [start, -1]).fun


def test_likelihood_limits_lie_where_a_plain_profile_has_fallen_enough():
    fit, x = fl.fit_sn(CENSORED), np.log(STRESS / 300)
    bound = np.log(fit.design_life(300, method="likelihood"))
    height = best_loglik(lambda slope, sigma: bound - sigma * stats.norm.ppf(0.1) + slope * x, -8)
    assert 2 * (fit.loglik - height) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-5)
    for end in fit.interval("slope"):
        height = best_loglik(lambda level, _, slope=end: level + slope * x, 14)
        assert 2 * (fit.loglik - height) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


def test_exact_and_wald_intervals_of_the_slope():
    line, fit = stats.linregress(np.log(STRESS), np.log(LIFE)), fl.fit_sn(COMPLETE)
    assert tuple(fit.interval("slope")) == pytest.approx(stats.t.interval(0.95, 13, line.slope, line.stderr))
    wald = stats.norm.interval(0.9, line.slope, line.stderr * np.sqrt(13 / 15))
    assert tuple(fit.interval("slope", confidence=0.9, method="wald")) == pytest.approx(wald)
    assert tuple(fl.fit_sn(CENSORED, slope=8).interval("slope")) == (-8, -8)


@pytest.mark.parametrize("model", ["basquin", "semilog", "quadratic"])
@pytest.mark.parametrize(
    "tests, method",
    [(COMPLETE, "exact"), (CENSORED, "calibrated"), (CENSORED, "likelihood"), (CENSORED, "wald")],
)
def test_design_strength_is_design_life_read_backwards(tests, method, model):
    fit, at, options = fl.fit_sn(tests, model=model), [310, 380], {"method": method, "resamples": 200}
    assert fit.design_strength(fit.design_life(at, **options), **options).value == pytest.approx(at, rel=1e-7)


def test_the_default_keeps_its_promise_where_wald_does_not():
    rng, stress = np.random.default_rng(0), STRESS[:10]
    held = []
    for _ in range(400):
        life = 1e5 * (stress / 400) ** -8 * rng.weibull(2.5, 10)
        fit = fl.fit_sn(
            {"stress": stress, "cycles": np.minimum(life, 2e6), "runout": life > 2e6}, dist="weibull"
        )
        bounds = [fit.design_life(400, method=method, resamples=39, rng=rng) for method in ("auto", "wald")]
        held.append([bound <= stats.weibull_min.ppf(0.1, 2.5, scale=1e5) for bound in bounds])
    calibrated, wald = np.mean(held, axis=0)
    assert calibrated == pytest.approx(0.95, abs=0.033)  # three standard errors
    assert wald < 0.88


def test_resamples_without_a_slope_are_counted_and_still_leave_a_bound():
    fit, at = fl.fit_sn(BARELY_SLOPED), [320, 350, 400]
    bound = fit.design_life(at, resamples=400)
    none_fail = np.prod((1 - fit.probability([320, 250], 2e6)) ** 4)
    assert bound.failed == pytest.approx(400 * none_fail, abs=30)
    assert f"{bound.failed} of 400" in bound.notices[0]
    assert (bound > bound.estimate / 5).all()
    assert (bound < fit.design_life(at, method="likelihood")).all()
    assert fit.design_life(350, resamples=400).value == pytest.approx(bound[1])
    assert fit.design_strength(bound[1], resamples=400).value == pytest.approx(350)


@pytest.mark.filterwarnings("ignore::fatiguelib.UndeterminedWarning")
def test_when_too_many_resamples_have_no_scatter_there_is_no_bound():
    tests = {"stress": [400, 350, 300, 250], "cycles": [1e5, 4e5, 9.6e5, 1e6], "runout": [0, 0, 0, 1]}
    with pytest.warns(fl.UndeterminedWarning, match="no lower bound on life"):
        bound = fl.fit_sn(tests).design_life(350, resamples=400)
    assert bound.value == 0
    assert bound.failed > 20


def test_the_seed_decides_the_bound_and_stricter_demands_lower_it():
    fit = fl.fit_sn(CENSORED)
    usual = fit.design_life(300)
    assert (usual.method, usual.resamples) == ("calibrated", 2000)
    assert usual == fit.design_life(300, rng=np.random.default_rng(0)) == fit.design_life([300, 350])[0]
    assert 0 < abs(fit.design_life(300, rng=1) / usual - 1) < 0.05
    assert max(fit.design_life(300, p=0.01), fit.design_life(300, confidence=0.99)) < usual < usual.estimate


def test_a_large_series_needs_no_simulation():
    assert fl.fit_sn(CENSORED | {"count": np.full(15, 100)}).design_life(300).method == "likelihood"


@pytest.mark.parametrize(
    "quantity, at, reason",
    [
        ("life", 450, "stresses tested"),
        ("life", 200, "stresses tested .* and the longest test"),
        ("strength", 1e3, "stresses tested"),
        ("strength", 1.9e6, "stresses tested"),
        ("strength", 1e8, "longest test"),
    ],
)
def test_extrapolation_is_pointed_out(quantity, at, reason):
    with pytest.warns(fl.ExtrapolationWarning, match=reason) as caught:
        bound = getattr(fl.fit_sn(CENSORED), f"design_{quantity}")(at, p=0.01, resamples=200)
    assert (caught[0].filename, bound.notices) == (__file__, (str(caught[0].message),))


@pytest.mark.filterwarnings("error")
def test_a_bound_behaves_as_its_number():
    bound = fl.fit_sn(COMPLETE).design_life(300)
    value = bound.value
    assert (type(value), float(bound), round(bound), bound / 2, 2 * bound) == (
        float,
        value,
        round(value),
        value / 2,
        2 * value,
    )
    assert f"{bound:.3g}" == f"{value:.3g}"
    assert "exact" in repr(bound)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"p": 10}, "between 0 and 1"),
        ({"p": [0.1, 0.2]}, "one number"),
        ({"confidence": 0.05}, "at least 0.5"),
        ({"method": "bootstrap"}, "Unknown method"),
        ({"method": "exact"}, "no runouts"),
        ({"resamples": 10}, "too few"),
        ({"resamples": 2.5}, "whole number"),
        ({"rng": "zero"}, "must be a seed"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(fl.DataError, match=message):
        fl.fit_sn(CENSORED).design_life(300, **options)
