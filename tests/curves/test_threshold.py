"""The three-parameter Weibull distribution, against scipy's."""

import numpy as np
import pytest
from scipy import optimize, stats

import fatiguelib as fl

LAW = stats.weibull_min(2.2, 1e5, 6e4)
LIVES = LAW.rvs(80, random_state=0)  # simulated
ORDER = ("shape", "threshold", "scale")  # scipy's


def loglik(values, lives=LIVES, stop=np.inf):
    law, failed = stats.weibull_min(*values), lives[lives < stop]
    total = (
        np.sum(law.logpdf(failed) + np.log(failed)) + law.logsf(np.full(lives.size - failed.size, stop)).sum()
    )
    return np.nan_to_num(total, nan=-1e9, neginf=-1e9)


def highest(function, start):
    found = optimize.minimize(
        lambda x: -function(x * start), np.ones(len(start)), method="Nelder-Mead", tol=1e-7
    )
    return found.x * start, -found.fun


@pytest.mark.filterwarnings("ignore::fatiguelib.UndeterminedWarning")
@pytest.mark.parametrize("stop", [np.inf, 1.7e5])
def test_the_estimate_is_scipys_maximum(stop):
    fit = fl.fit_life(np.minimum(LIVES, stop), stop < LIVES, dist="weibull3")
    values, height = highest(lambda values: loglik(values, stop=stop), np.array(LAW.args))
    assert [fit.params[name] for name in ORDER] == pytest.approx(values, rel=1e-4)
    assert (fit.loglik, fit.n_params) == (pytest.approx(height), 3)
    assert fit.life([0.01, 0.5]) == pytest.approx(stats.weibull_min(*values).ppf([0.01, 0.5]), rel=1e-4)
    assert fit.probability([5e4, fit.life(0.3)]) == pytest.approx([0, 0.3])


@pytest.mark.parametrize("name", ORDER)
def test_a_fixed_parameter_and_the_ends_of_its_interval(name):
    fit, place = fl.fit_life(LIVES, dist="weibull3"), ORDER.index(name)
    for end in fit.interval(name):
        held = fl.fit_life(LIVES, dist="weibull3", fixed={name: end})
        start = np.array([held.params[other] for other in ORDER if other != name])
        assert held.loglik == pytest.approx(
            highest(lambda x, v=end: loglik(np.insert(x, place, v)), start)[1]
        )
        assert fit.loglik - held.loglik == pytest.approx(1.96**2 / 2, abs=0.05)
    low, high = fit.interval(name, confidence=0.2)
    assert (high - low) / 2 / stats.norm.ppf(0.6) == pytest.approx(fit.standard_errors[name], rel=0.1)


def test_the_bounds_are_those_of_the_profile_likelihood():
    fit = fl.fit_life(LIVES, dist="weibull3")
    bound = fit.design_life(method="likelihood").value

    def through_the_bound(x):
        return loglik([*x, (bound - x[1]) / (-np.log(0.9)) ** (1 / x[0])])

    assert fit.loglik - highest(through_the_bound, np.array([2.2, 1e5]))[1] == pytest.approx(
        1.645**2 / 2, abs=0.02
    )
    assert fit.design_life(resamples=100).value <= bound < fit.life(0.1) < fit.life_interval(0.1).high
    assert fit.design_probability(bound, method="likelihood").value == pytest.approx(0.1, rel=1e-3)


def test_with_shape_and_scale_known_the_bound_is_that_of_the_threshold():
    fit = fl.fit_life(LIVES, dist="weibull3", fixed={"shape": 2.2, "scale": 6e4})
    lowest = fit.interval("threshold", confidence=0.9).low + 6e4 * (-np.log(0.9)) ** (1 / 2.2)
    assert fit.design_life(method="likelihood").value == pytest.approx(lowest)
    assert fit.design_life(resamples=100).value == pytest.approx(lowest, rel=0.02)


def test_grouped_lives_count_with_the_probability_of_their_class():
    edges = np.arange(1e5, 2.6e5, 1e4)
    count = np.histogram(LIVES, edges)[0]
    low, high, count = edges[:-1][count > 0], edges[1:][count > 0], count[count > 0]
    fit = fl.fit_life(high, count=count, last_intact=low, dist="weibull3")

    def grouped(values):
        return count @ np.log(np.diff(stats.weibull_min(*values).cdf([low, high]), axis=0)[0] + 1e-300)

    assert fit.loglik == pytest.approx(highest(grouped, np.array(LAW.args))[1])


def test_a_likelihood_without_a_maximum_is_refused():
    lives = stats.weibull_min(0.7, 1e4, 5e4).rvs(25, random_state=0)
    with pytest.raises(fl.FitError, match="has no maximum"):
        fl.fit_life(lives, dist="weibull3")
    known = fl.fit_life(lives, dist="weibull3", fixed={"threshold": 1e4})
    assert known.params["shape"] == pytest.approx(fl.fit_life(lives - 1e4).params["shape"])
    with pytest.raises(fl.FitError, match="below the first failure"):
        fl.fit_life(lives, dist="weibull3", fixed={"threshold": 5e4})


def test_a_threshold_that_the_data_do_not_show_is_doubted():
    lives = stats.weibull_min(4, 0, 1e5).ppf(np.arange(0.5, 20) / 20)
    with pytest.warns(fl.UndeterminedWarning, match="threshold is not determined"):
        fit = fl.fit_life(lives, dist="weibull3")
    assert fit.interval("threshold").low == 0
    assert fit.plot().get_legend_handles_labels()[1][-1] == "fitted three-parameter Weibull"
