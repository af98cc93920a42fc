import pickle
import runpy
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fatiguelib as fl

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.ExtrapolationWarning")
LIVES = np.geomspace(3e4, 1e7, 5)


@pytest.fixture(scope="module")
def materials(root):
    defined = runpy.run_path(str(root / "tests" / "benchmarks" / "materials.py"))
    return defined["STANDARD"] | defined["DEVELOPMENT"]


@pytest.fixture(scope="module")
def tests(materials):
    return materials["steel"].series(18, np.random.default_rng(0))


def table(stress, cycles, runout=False):
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": runout})


@pytest.mark.parametrize("name", ["coffin_manson", "two_slopes", "early_knee"])
def test_it_is_safe_where_a_chosen_model_is_not_and_keeps_most_of_the_strength(materials, name):
    material, rng = materials[name], np.random.default_rng(0)
    lives = material.four_lives()
    true = [material.strength(life, 0.1) for life in lives]
    ratios = np.array([fl.design_curve(material.series(24, rng)).strength(lives) for _ in range(40)]) / true
    assert (ratios <= 1).mean(axis=0).min() >= 0.85  # 40 series; the benchmark has 1,000
    assert np.median(ratios) > 0.85


@pytest.mark.parametrize("name", ["line", "steel", "laminate", "two_slopes", "stromeyer"])
def test_a_long_series_is_safe_and_close(materials, name):
    material = materials[name]
    lives = material.four_lives()
    curve = fl.design_curve(material.series(300, np.random.default_rng(0)))
    ratios = curve.strength(lives) / [material.strength(life, 0.1) for life in lives]
    assert np.all((ratios > 0.9) & (ratios <= 1))


@settings(max_examples=15)
@given(st.floats(-6, 6), st.floats(-3, 6), st.integers(0, 99))
def test_the_units_and_the_order_of_the_rows_drop_out(tests, stress_power, life_power, seed):
    a, b = 10**stress_power, 10**life_power
    other = tests.assign(stress=tests.stress * a, cycles=tests.cycles * b).sample(frac=1, random_state=seed)
    assert fl.design_curve(other).strength(LIVES * b) / a == pytest.approx(
        fl.design_curve(tests).strength(LIVES), rel=1e-3
    )


@given(st.sampled_from(["weld", "fan", "laminate", "coffin_manson"]), st.integers(5, 20), st.integers(0, 999))
def test_strength_falls_with_life_and_life_is_its_inverse(materials, name, n, seed):
    try:
        curve = fl.design_curve(materials[name].series(n, np.random.default_rng(seed)))
    except fl.FitError:
        return
    lives = np.geomspace(1, 1e12, 200)
    strength = curve.strength(lives)
    assert np.all(strength > 0) and np.all(np.diff(strength) < 0)
    assert curve.life(strength) == pytest.approx(lives, rel=1e-3)


def test_a_count_is_the_same_as_repeated_rows(tests):
    counted, repeated = tests.assign(count=2), pd.concat([tests, tests])
    assert fl.design_curve(counted).n == 36
    assert fl.design_curve(counted).strength(LIVES) == pytest.approx(
        fl.design_curve(repeated).strength(LIVES), rel=1e-3
    )


def test_close_inspections_are_nearly_exact_lives(tests):
    inspected = tests.assign(cycles=tests.cycles * 1.001, last_intact=tests.cycles / 1.001)
    assert fl.design_curve(inspected).strength(LIVES) == pytest.approx(
        fl.design_curve(tests).strength(LIVES), rel=0.02
    )


def test_a_runout_far_below_the_rest_shows_no_fatigue_limit(tests):
    more = pd.concat([tests, table([20.0], [1e9], True)])
    lives = [1e6, 1e7, 1e9]
    assert fl.design_curve(more).strength(lives) == pytest.approx(
        fl.design_curve(tests).strength(lives), rel=0.03
    )


def test_more_safety_costs_strength(tests):
    usual = fl.design_curve(tests).strength(LIVES)
    assert np.all(fl.design_curve(tests, p=0.02).strength(LIVES) < usual)
    assert np.all(fl.design_curve(tests, confidence=0.75).strength(LIVES) > usual)


def test_the_seed_repeats_a_curve_and_matters_little(tests):
    first, again, other = (fl.design_curve(tests, rng=seed).strength(LIVES) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert other == pytest.approx(first, rel=0.03)


def test_beyond_the_tests_it_warns_and_keeps_falling(tests):
    curve = fl.design_curve(tests)
    with warnings.catch_warnings(action="error"):
        at_end, _ = curve.strength(1e7), curve.life(tests.stress.max())
    with pytest.warns(fl.ExtrapolationWarning, match="no fatigue limit"):
        assert curve.strength(1e9) < 0.85 * at_end
    with pytest.warns(fl.ExtrapolationWarning, match="highest stress"):
        curve.life(600)


def test_on_the_curve_the_bound_on_the_probability_is_p(tests):
    curve = fl.design_curve(tests, p=0.05)
    assert curve.design_probability(curve.strength(LIVES), LIVES) == pytest.approx(0.05, abs=0.005)


def test_a_known_slope_gives_a_curve_from_one_level():
    welds = table(120.0, [4e5, 5.5e5, 6e5, 7.5e5, 9e5, 1.2e6, 5e5, 8e5])
    curve = fl.design_curve(welds, slope=3)
    assert curve.strength(2e6) / curve.strength(16e6) == pytest.approx(2, rel=0.01)
    assert 0.7 < curve.strength(2e6) / fl.fit_sn(welds, slope=3).design_strength(2e6).value < 1
    assert "cannot check the slope" in curve.notices[0]


@pytest.mark.parametrize(
    ("tests", "advice"),
    [
        (table([300, 280, 260], 1e7, True), "higher stress"),
        (table([300, 300, 300, 250], [1e5, 2e5, 3e5, 1e7], [False] * 3 + [True]), "slope=3"),
        (table([300, 250], [1e5, 1e6]), "at least 3 failures"),
        (table([400, 200, 100, 50], [1e4, 8e4, 6.4e5, 5.12e6]), "no scatter"),
        (table([200, 250, 300, 350, 400], [1e4, 4e4, 9e4, 5e5, 1e6]), "life rises"),
        (table([100, 102, 104, 106, 108, 110], [9e5, 2e6, 7e5, 1.5e6, 6e5, 1.6e6]), "wider range"),
    ],
)
def test_data_that_give_no_curve_get_advice(tests, advice):
    with pytest.raises(fl.FitError, match=advice):
        fl.design_curve(tests)


@pytest.mark.parametrize(
    "option", [{"p": 10}, {"confidence": 0.05}, {"slope": -3}, {"rng": "a"}, {"slope": [3, 5]}]
)
def test_a_wrong_option_is_named(tests, option):
    with pytest.raises(fl.DataError, match=next(iter(option))):
        fl.design_curve(tests, **option)


def test_the_result_is_plain_numbers_and_can_be_stored_and_drawn(tests):
    curve = pickle.loads(pickle.dumps(fl.design_curve(tests)))
    assert type(curve.strength(1e6)) is float
    assert curve.life([[300, 320]]).shape == (1, 2)
    cycles, stress = curve.plot().get_lines()[-2].get_data()
    assert stress == pytest.approx(curve.strength(cycles))
    plt.close("all")


def test_the_unlucky_curved_series_is_bounded_below_its_runouts(shared):
    tests = fl.read_tests(shared / "design_panel" / "curved_twelve.csv")
    assert fl.design_curve(tests).strength(1e7) < tests.stress[tests.runout].min()
