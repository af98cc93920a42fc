import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fatiguelib as fl
from fatiguelib.curves.misfit import ratio_p_value

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")


def series(n=30, curvature=0.0, fan=0.0, seed=0):
    x = np.resize(np.linspace(-0.3, 0.3, 5), n)
    noise = 0.3 * np.exp(-fan * x) * np.random.default_rng(seed).standard_normal(n)
    cycles = np.exp(12 - 8 * x + curvature * x**2 + noise)
    return pd.DataFrame({"stress": 300 * np.exp(x), "cycles": cycles, "runout": False})


def notice(tests, **options):
    return " ".join(text for text in fl.fit_sn(tests, **options).notices if "reject" in text)


def test_the_p_value_is_that_of_the_f_test():
    tests = series(n=12, curvature=2)
    x, y = np.log(tests.stress), np.log(tests.cycles)
    line, curve = (np.polyfit(x, y, degree, full=True)[1][0] for degree in (1, 2))
    gain = fl.fit_sn(tests, model="quadratic").loglik - fl.fit_sn(tests).loglik
    assert ratio_p_value(gain, 12, 4, 1) == pytest.approx(stats.f.sf((line / curve - 1) * 9, 1, 9))


def test_runouts_that_distort_the_slope_are_pointed_out(shared):
    tests = fl.read_tests(shared / "validation" / "as_saved" / "fatigue-data-fractures.csv")
    assert "Use model='basquin_limit'" in notice(tests)
    assert notice(tests, model="basquin_limit") == ""


@pytest.mark.parametrize(
    ("tests", "options", "words"),
    [
        (series(curvature=12), {}, "flattens"),
        (series(n=5000, curvature=12), {}, "flattens"),
        (series(curvature=-12), {}, "model='quadratic'"),
        (series(n=60, fan=4), {}, "scatter='varying'"),
        (series(), {"slope": 5}, "every parameter free"),
        (series(n=200), {"model": "semilog"}, "reject this semilog curve"),
        (series(curvature=-12), {"model": "stromeyer"}, "reject this stromeyer curve"),
    ],
)
def test_the_notice_names_the_remedy(tests, options, words):
    assert words in notice(tests, **options)


def test_a_true_line_is_seldom_rejected():
    assert sum(bool(notice(series(n=15, seed=seed))) for seed in range(20)) <= 1
    assert notice(series(n=4)) == ""


def test_what_rests_on_a_rejected_line_says_so():
    tests = series(n=60, fan=6)
    fit = fl.fit_sn(tests)
    with pytest.warns(fl.FatigueWarning, match="reject this straight line"):
        fl.to_pylife(fit)
    assert "may be sound" in fl.residuals(fit).notices[-1]
