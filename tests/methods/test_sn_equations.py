"""The seven S-N equations, against Table 1 written out in the benchmark and against plain scipy."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fatiguelib as fl
from fatiguelib.methods import sn_equations

pytestmark = pytest.mark.filterwarnings("ignore::fatiguelib.FatigueWarning")
each_equation = pytest.mark.parametrize("equation", sn_equations.EQUATIONS)


@pytest.fixture(scope="module")
def bench(root):
    return runpy.run_path(str(root / "tests/benchmarks/bench_recovery.py"))


@each_equation
def test_it_recovers_known_parameters(bench, equation):
    found, refused = bench["study"](bench["equation_ratios"], 12, equation, 25)
    assert refused == 0
    for name, (mean, error, _) in found.items():
        assert abs(mean - 1) < 4 * error, name  # Student's t on 11 degrees of freedom: 99.8 %


@each_equation
def test_loglik_is_that_of_the_lives_and_life_undoes_strength(bench, equation):
    stress, cycles, runout = bench["equation_series"](np.random.default_rng(0), equation)
    fit = sn_equations.fit(stress, cycles, runout, equation=equation, ultimate=700)

    def survival(life):
        return stats.norm.sf(np.log10(stress / fit.strength(life)) / fit.scatter)

    density = (survival(cycles * np.exp(-1e-6)) - survival(cycles)) / 1e-6
    assert fit.loglik == pytest.approx(np.log(np.where(runout, survival(cycles), density)).sum(), abs=2e-3)
    assert fit.life(fit.strength([1e5, 1e6], 0.1), 0.1) == pytest.approx([1e5, 1e6])
    assert fit.life(0.99 * fit.params["E"]) == np.inf
    in_pascal = sn_equations.fit(1e6 * stress, cycles, runout, equation=equation, ultimate=7e8)
    assert in_pascal.strength(1e6) == pytest.approx(1e6 * fit.strength(1e6), rel=1e-5)


def test_basquin_without_a_cutoff_is_the_usual_line(shared):
    stress, cycles, runout = pd.read_csv(shared / "validation/superalloy.csv").to_numpy().T
    with pytest.warns(fl.UndeterminedWarning, match="no endurance limit"):
        fit = sn_equations.fit(stress, cycles, runout, equation="basquin")
    assert (fit.params["b"], fit.loglik) == pytest.approx((5.9611, -25.531), abs=1e-3)


def test_stromeyer_finds_the_same_maximum_as_scipy():
    tests = fl.load_dataset("carbon_steel_061")

    def cost(theta):
        a, b, limit, s = theta
        excess = 10 ** ((a - np.log10(tests.cycles.to_numpy())) / b)
        density = stats.norm.logpdf(np.log(tests.stress.to_numpy() / (limit + excess)), scale=abs(s))
        return -np.sum(density + np.log(excess / (b * (limit + excess))))

    best = optimize.minimize(cost, [9, 4, 22, 0.02], method="Nelder-Mead", options={"fatol": 1e-9})
    with pytest.warns(fl.UndeterminedWarning, match="No specimen ran out"):
        fit = sn_equations.fit(tests.stress, tests.cycles, equation="stromeyer")
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert list(fit.params.values()) == pytest.approx(best.x[:3], rel=1e-3)


@pytest.mark.parametrize("name", ["steel_452", "laminate_panel", "superalloy"])
def test_a_wider_family_never_fits_worse(shared, name):
    tests = pd.read_csv(shared / f"validation/{name}.csv").to_numpy().T
    stromeyer, palmgren, weibull = (
        sn_equations.fit(*tests, equation=equation, ultimate=900).loglik
        for equation in ("stromeyer", "palmgren", "weibull")
    )
    assert palmgren > stromeyer - 1e-5
    assert weibull == pytest.approx(palmgren, abs=1e-5)  # one curve in two notations


@each_equation
def test_hard_cases_give_a_curve_among_the_tests_or_a_reason(hard_cases, equation):
    for name, table in hard_cases.items():
        try:
            fit = sn_equations.fit(
                table.stress, table.cycles, table.runout, equation=equation, ultimate=2 * table.stress.max()
            )
        except fl.FitError:
            continue
        assert name not in ("all_runouts", "one_failing_level", "perfect_line")
        middle = table.cycles[table.runout == 0].median()
        assert table.stress.min() < fit.strength(middle) < table.stress.max(), name


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"equation": "miner"}, "Unknown equation"),
        ({"equation": "stuessi"}, "ultimate strength"),
        ({"equation": "weibull", "ultimate": 30}, "above the highest"),
    ],
)
def test_bad_options_are_named(options, words):
    tests = fl.load_dataset("carbon_steel_061")
    with pytest.raises(fl.DataError, match=words):
        sn_equations.fit(tests.stress, tests.cycles, **options)


def test_two_levels_cannot_show_a_bend():
    with pytest.raises(fl.FitError, match="3 stress levels"):
        sn_equations.fit([300] * 4 + [400] * 4, np.geomspace(1e7, 1e4, 8), equation="bastenaire")
