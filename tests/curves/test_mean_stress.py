import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot as plt
from scipy import optimize, stats

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.ExtrapolationWarning")
TESTS = fl.load_dataset("three_ratios_simulated")
BROKEN = TESTS[~TESTS.runout]


def fit(tests=TESTS, **options):
    return fl.fit_mean_stress(tests, **{"stress_is": "amplitude"} | options)


def columns(tests):
    """Those of ln N = a + b·ln S_max + b·gamma·ln(1 − R)."""
    ratio = np.asarray(tests["ratio"], float)
    return np.column_stack(
        [np.ones_like(ratio), np.log(2 * tests["stress"] / (1 - ratio)), np.log(1 - ratio)]
    )


@pytest.mark.parametrize(
    ("joint", "key"),
    [
        ("Fully penetrated butt weld", (-4.5036, 0.5294, 1.1269, -68.035)),
        ("Partially penetrated butt weld", (-3.5474, 0.6020, 1.0497, -67.681)),
        ("Transversal stiffener", (-4.7552, 0.3824, 0.8605, -62.715)),
    ],
)
def test_magnesium_welds_give_the_keys(shared, joint, key):
    table = pd.read_csv(shared / "validation" / "more" / "welds_magnesium_ratios.csv")
    names = {
        "Fatigue Life": "cycles",
        "Stress Range (MPa)": "stress",
        "Runout": "runout",
        "Load Ratio": "ratio",
    }
    found = fit(table[table["Welding Joint"] == joint].rename(columns=names), stress_is="range")
    assert [found.params[name] for name in ("slope", "gamma", "sigma")] == pytest.approx(key[:3], abs=5e-5)
    assert found.loglik == pytest.approx(key[3], abs=5e-4)


@pytest.mark.parametrize("fixed", [{}, {"gamma": 0.5}, {"slope": -5}, {"sigma": 0.5, "slope": -5}], ids=str)
@pytest.mark.parametrize(("dist", "law"), [("lognormal", stats.norm), ("weibull", stats.gumbel_l)])
def test_the_maximum_is_scipys(dist, law, fixed):
    x, y = columns(TESTS), np.log(TESTS.cycles)

    def cost(values):
        level, b, gamma, sigma = (
            dict(zip(("level", "slope", "gamma", "sigma"), values, strict=True)) | fixed
        ).values()
        life = y, level + b * (x[:, 1] + gamma * x[:, 2] - 5.5), abs(sigma)
        return -np.where(TESTS.runout, law.logsf(*life), law.logpdf(*life)).sum()

    best, found = optimize.minimize(cost, [14, -6, 0.6, 0.5]), fit(dist=dist, fixed=fixed)
    assert found.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert found.params["gamma"] == pytest.approx(fixed.get("gamma", best.x[2]), abs=1e-4)
    assert found.n_params == found.at_ratio(0.2).n_params == 4 - len(fixed)
    low, high = found.interval("gamma")
    assert low <= found.params["gamma"] <= high < low + 0.3
    assert 0 < found.at_ratio(0.2).design_life(120, resamples=200) < found.at_ratio(0.2).life(120, 0.1)


@settings(max_examples=8)
@given(st.floats(-2, 0.9))
def test_range_amplitude_and_maximum_are_one_fit(ratio):
    amplitude = fit()
    for kind, factor in ("range", lambda r: 2), ("maximum", lambda r: 2 / (1 - r)):
        other = fit(TESTS.assign(stress=TESTS.stress * factor(TESTS.ratio)), stress_is=kind)
        assert other.params == pytest.approx(amplitude.params)
        life = amplitude.at_ratio(ratio).life(100)
        assert other.at_ratio(ratio).life(100 * factor(ratio)) == pytest.approx(life)
        assert other.at_ratio(0).life(other.convert(100 * factor(ratio), ratio, to=0)) == pytest.approx(life)


def test_without_runouts_the_interval_is_fiellers_and_the_bound_is_the_noncentral_t():
    x, found = columns(BROKEN), fit(BROKEN)
    beta, (squares,) = np.linalg.lstsq(x, np.log(BROKEN.cycles))[:2]
    dof, inverse = len(x) - 3, np.linalg.inv(x.T @ x)
    for gamma in found.interval("gamma"):
        contrast = np.array([0, -gamma, 1])
        t = contrast @ beta / np.sqrt(contrast @ inverse @ contrast * squares / dof)
        assert abs(t) == pytest.approx(stats.t.ppf(0.975, dof), rel=1e-5)
    at = columns({"stress": np.array([90.0]), "ratio": [0.7]})[0]
    root = np.sqrt(at @ inverse @ at)
    k = stats.nct.ppf(0.95, dof, stats.norm.ppf(0.9) / root) * root
    exact, curve = np.exp(at @ beta - k * np.sqrt(squares / dof)), found.at_ratio(0.7)
    assert curve.design_life(90).value == pytest.approx(exact, rel=1e-6)
    assert curve.design_life(90, method="calibrated").value == pytest.approx(exact, rel=0.04)
    assert exact < curve.design_life(90, method="likelihood") < curve.life(90, 0.1)


def test_one_ratio_serves_when_gamma_is_known():
    one = TESTS[TESTS.ratio == -1]
    found = fit(one, fixed={"gamma": 0.5})
    assert found.at_ratio(-1).params == pytest.approx(fl.fit_sn(one).params)
    with pytest.warns(fl.ExtrapolationWarning, match="beyond the ratios tested"):
        assert found.convert(100, -1, to=0) == pytest.approx(100 / np.sqrt(2))


def test_a_rule_that_the_data_reject_says_so():
    assert fit().notices == ()
    odd = BROKEN.assign(cycles=BROKEN.cycles * np.where(BROKEN.ratio == 0, 4, 1))
    assert "a line of its own for each ratio" in fit(odd).notices[0]


def test_the_plot_names_the_ratios():
    ax = fit().plot()
    assert {"R = -1", "R = 0.5"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert "simulated" in ax.get_title("left") + ax.get_title()
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("tests", "options", "error", "words"),
    [
        (TESTS, {"stress_is": None}, fl.DataError, "Say what the column stress holds"),
        (TESTS, {"fixed": {"gama": 0.5}}, fl.DataError, "choose from slope, gamma"),
        (TESTS, {"slope": 3, "fixed": {"slope": -3}}, fl.DataError, "twice"),
        (TESTS.drop(columns="ratio"), {}, fl.DataError, "no column 'ratio'"),
        (TESTS.assign(ratio=np.nan), {}, fl.DataError, "ratio must be a finite number"),
        (TESTS.assign(ratio=0.1), {}, fl.FitError, "one ratio"),
        (TESTS.assign(runout=TESTS.ratio > -1), {}, fl.FitError, "one ratio"),
        (TESTS.assign(runout=True), {}, fl.FitError, "no failures"),
        (TESTS.replace({"ratio": {0.5: 1}}), {}, fl.FitError, "below 1"),
        (TESTS.assign(stress=1e4 / TESTS.stress), {}, fl.FitError, "does not fall"),
        (TESTS[TESTS.stress.isin([260, 150])], {}, fl.FitError, "cannot be told apart"),
    ],
)
def test_bad_input_is_named(tests, options, error, words):
    with pytest.raises(error, match=words):
        fit(tests, **options)
