import numpy as np
import pandas as pd
import pytest

import fatiguelib as fl
from fatiguelib.curves.ranking import rank_models
from fatiguelib.curves.registry import MODELS

LINEAR = {name: {"model": name} for name in ("basquin", "quadratic")}


def series(rng, curvature=0.0, n=40):
    x = np.resize(np.linspace(-0.3, 0.3, 5), n)
    cycles = np.exp(12 - 8 * x + curvature * x**2 + 0.4 * rng.standard_normal(n))
    return pd.DataFrame({"stress": 300 * np.exp(x), "cycles": cycles, "runout": False})


def test_aicc_is_that_of_least_squares():
    tests = series(np.random.default_rng(0), n=12)
    table = rank_models(tests, LINEAR).table
    for name, degree in ("basquin", 1), ("quadratic", 2):
        squares = np.polyfit(np.log(tests.stress), np.log(tests.cycles), degree, full=True)[1][0]
        k = degree + 2
        expected = 12 * (np.log(2 * np.pi * squares / 12) + 1) + 2 * k * 12 / (12 - k - 1)
        assert table.aicc[name] == pytest.approx(expected)
    assert table.aicc.is_monotonic_increasing
    assert table.weight.sum() == pytest.approx(1)
    assert table.weight.iloc[1] / table.weight.iloc[0] == pytest.approx(np.exp(-table.delta.iloc[1] / 2))


@pytest.mark.parametrize(("curvature", "truth"), [(0, "basquin"), (9, "quadratic")])
def test_the_true_shape_is_usually_the_simplest_supported(curvature, truth):
    rng = np.random.default_rng(0)
    assert sum(rank_models(series(rng, curvature), LINEAR).simplest == truth for _ in range(60)) >= 54


def test_the_laminate_needs_more_than_a_line(shared):
    ranking = rank_models(pd.read_csv(shared / "validation" / "laminate_panel.csv"))
    assert ranking.table.loglik["basquin, lognormal"] == pytest.approx(-99.444, abs=1e-3)
    assert ranking.table.loglik["basquin, weibull"] == pytest.approx(-105.410, abs=1e-3)
    assert ranking.table.delta["basquin, lognormal"] > 10
    assert {fit.model for fit in ranking.fits.values()} == set(MODELS)


def test_scatter_that_grows_towards_low_stress_is_found():
    tests = series(np.random.default_rng(0), n=60)
    spread = np.exp(np.random.default_rng(1).normal(0, 1.5 * (tests.stress < 240)))
    assert rank_models(tests.assign(cycles=tests.cycles * spread)).table.delta["basquin, lognormal"] > 10
    assert rank_models(fl.load_dataset("carbon_steel_061")).best == "basquin, lognormal, varying scatter"


def test_a_model_that_cannot_be_fitted_is_listed_with_its_reason():
    tests = series(np.random.default_rng(0)).query("stress < 260")
    ranking = rank_models(tests, LINEAR)
    assert list(ranking.fits) == ["basquin"]
    assert "three stress levels" in ranking.unfitted["quadratic"]
    assert "three stress levels" in repr(ranking)
    assert "6 specimens" in rank_models(series(np.random.default_rng(0), n=5), LINEAR).unfitted["quadratic"]


def test_inspected_lives_are_ranked_by_the_models_that_take_them():
    tests = series(np.random.default_rng(0))
    ranking = rank_models(tests.assign(last_intact=tests.cycles / 1.2))
    assert {"basquin, lognormal", "quadratic, weibull"} <= set(ranking.fits)


def test_bad_input_is_named():
    tests = series(np.random.default_rng(0))
    with pytest.raises(fl.FitError, match="no failures"):
        rank_models(tests.assign(runout=True))
    with pytest.raises(fl.DataError, match="no column 'cycles'"):
        rank_models(tests.drop(columns="cycles"))
    with pytest.raises(fl.DataError, match="Unknown model"):
        rank_models(tests, {"line": {}, "typo": {"model": "basqin"}})
    with pytest.raises(fl.DataError, match="its options"):
        rank_models(tests, ["basquin"])


def test_a_curve_that_turns_back_is_ranked_but_not_chosen(shared):
    ranking = rank_models(pd.read_csv(shared / "validation" / "superalloy.csv"))
    assert "turns back" in ranking.unsuitable["quadratic, weibull"]
    assert ranking.table.delta["quadratic, weibull"] < ranking.table.delta[ranking.simplest]
    assert ranking.simplest not in ranking.unsuitable
    assert ranking.choose(model="quadratic") == "quadratic, weibull"
    assert ranking.choose(model="basquin", dist="lognormal") == "basquin, lognormal"


def test_a_fixed_slope_reaches_every_candidate_that_takes_it():
    tests = series(np.random.default_rng(0), n=15)
    ranking = rank_models(tests, slope=8)
    assert {fit.params["slope"] for fit in ranking.fits.values()} == {-8}
    assert fl.fit_sn(tests, **ranking.options[ranking.simplest]).aicc == ranking.fits[ranking.simplest].aicc
    with pytest.raises(fl.FitError, match="No such model"):
        ranking.choose(model="semilog")
    with pytest.raises(fl.DataError, match="above zero"):
        rank_models(tests, slope=-8)
