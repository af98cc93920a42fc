import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fatiguelib as fl
from fatiguelib.curves.registry import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
RULES = ("original", "haibach", "elementary")
STEEL = fl.load_dataset("c45_steel_simulated")
LINE = fl.fit_sn(STEEL)
STRESS, COUNTS = np.geomspace(120, 450, 30), np.geomspace(1e6, 10.5, 30)


def with_a_knee():
    stress = np.repeat([210.0, 240, 270, 360, 480, 660], 5)
    scatter = np.random.default_rng(0).lognormal(0, 0.3, stress.size)
    cycles = 2e6 * (stress / 300) ** -np.where(stress > 300, 5, 12) * scatter
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": False})


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("model", ["basquin", "bilinear", "basquin_limit"])
def test_it_is_pylifes_damage_on_the_exported_curve(model, rule):
    fatigue = pytest.importorskip("pylife.strength.fatigue").Fatigue
    fit = fl.fit_sn(with_a_knee() if model == "bilinear" else STEEL, model=model)
    history = pd.DataFrame({"amplitude": STRESS, "cycles": COUNTS})
    theirs = getattr(fatigue(fl.to_pylife(fit)), f"miner_{rule}")().damage(history).sum()
    ours = fl.damage(fit, STRESS, COUNTS, rule=rule, knee_cycles=1e6 if model == "basquin" else None)
    assert (ours.value, ours.rule) == (pytest.approx(theirs, rel=1e-9), rule)


@pytest.mark.parametrize("dist", ["lognormal", "weibull"])
@pytest.mark.parametrize(("rule", "exponent"), [("original", np.inf), ("elementary", 3), ("haibach", 5)])
def test_the_rules_by_hand(rule, exponent, dist):
    fit = fl.fit_sn(STEEL, slope=3, dist=dist)
    knee = fit.strength(1e7)
    found = fl.damage(fit, [2 * knee, knee / 2, 0], [1e5, 1e8, 5], rule=rule, knee_cycles=1e7)
    assert (found.value, found.knee) == pytest.approx((0.08 + 10 * 0.5**exponent, knee))


@pytest.mark.parametrize("model", [*(m for m in MODELS if m != "quadratic"), "design"])
def test_every_curve_gives_its_own_sum_and_rules_in_order(model):
    curve = fl.design_curve(STEEL) if model == "design" else fl.fit_sn(STEEL, model=model).supported()
    assert float(fl.damage(curve, STRESS, COUNTS)) == pytest.approx(np.sum(COUNTS / curve.life(STRESS)))
    original, haibach, elementary = (fl.damage(curve, STRESS, COUNTS, rule=rule) for rule in RULES)
    assert original <= haibach <= elementary
    assert original > 0 or "where this rule counts no damage" in " ".join(original.notices)
    assert ("no knee" in " ".join(original.notices)) == (original.value == elementary.value)
    assert ("not Miner's rule" in original.notices[0]) == (model == "design")


def test_a_long_history_on_a_tabulated_curve_is_accurate():
    fit, stress = fl.fit_sn(STEEL, model="coffin_manson"), np.linspace(100, 450, 5000)
    assert fl.damage(fit, stress, 1).value == pytest.approx(np.sum(1 / fit.life(stress)), rel=1e-4)


@given(st.lists(st.tuples(st.floats(0, 600), st.floats(0, 1e6)), max_size=6), st.integers(0, 6))
def test_damage_adds_up(cycles, cut):
    stress, counts = np.reshape(cycles, (-1, 2)).T
    parts = fl.damage(LINE, stress[:cut], counts[:cut]) + fl.damage(LINE, stress[cut:], counts[cut:])
    assert fl.damage(LINE, stress, counts).value == pytest.approx(parts)


def test_the_share_from_outside_the_tests_is_stated():
    stress = np.array([200, 330, 900])
    with pytest.warns(fl.ExtrapolationWarning, match="50 % of the damage"):
        found = fl.damage(LINE, stress, LINE.life(stress) * [0.2, 0.5, 0.3])
    assert (found.share_below, found.share_above, found.repeats) == pytest.approx((0.2, 0.3, 1))


@pytest.mark.parametrize("model", ["basquin_limit", "stromeyer", "nishijima"])
def test_a_limit_that_is_not_determined_spares_no_cycles(model):
    stress = np.repeat([100.0, 130, 170, 220], 3)
    cycles = 4e6 * (stress / 100) ** -5 * np.tile([0.7, 1, 1.4], 4) * np.where(stress == 100, 1.3, 1)
    tests = {"stress": stress, "cycles": np.minimum(cycles, 5e6), "runout": cycles > 5e6}
    found = fl.damage(fl.fit_sn(tests, model=model), 20, 1e9, rule="original")
    assert found.value == pytest.approx(1e9 / fl.fit_sn(tests).life(20))
    assert "not determined" in repr(found)


def test_a_curve_that_turns_back_is_refused():
    arched = with_a_knee().assign(cycles=lambda t: t.cycles * np.exp(-6 * np.log(t.stress / 300) ** 2))
    with pytest.raises(fl.FitError, match="life rises with stress"):
        fl.damage(fl.fit_sn(arched, model="quadratic"), [5, 300], 1)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((LINE, [300, 320], [1, -1]), {}, "counts must be zero or more, but value 2"),
        ((LINE, [-300], [1]), {}, "stress must be zero or more"),
        ((LINE, [300, 320], [1]), {}, "a count for each stress"),
        ((LINE, [300, np.nan], [1, 1]), {}, "stress must be a finite"),
        ((LINE, [300], [np.inf]), {}, "counts must be a finite"),
        ((STEEL, [300], [1]), {}, "Give a curve"),
        ((LINE, [300], [1]), {"rule": "miner"}, "Unknown rule"),
        ((LINE, [300], [1]), {"knee_cycles": 1e7}, "needs one of the rules"),
    ],
)
def test_bad_input_is_named(arguments, options, words):
    with pytest.raises(fl.DataError, match=words):
        fl.damage(*arguments, **options)
