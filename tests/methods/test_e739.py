"""Printed numbers are those of ASTM E739-80, sections 7.1 and 8.3."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from fatiguelib.errors import DataError, ExtrapolationWarning, FitError
from fatiguelib.io.datasets import load_dataset
from fatiguelib.methods import e739

STRESS = np.repeat([200.0, 250, 300, 400], 3)


def lives(rng):
    return 10 ** (18 - 5 * np.log10(STRESS) + rng.normal(0, 0.2, STRESS.size))


@pytest.fixture
def line():
    tests = load_dataset("e739_example_1")
    return e739.fit(tests["stress"], tests["cycles"], tests["runout"])


def test_example_1(line):
    assert approx((-0.24474, -1.45144), abs=5e-6) == (line.A, line.B)
    assert line.intervals()["A"] == approx((-0.6435, 0.1540), abs=5e-5)
    assert np.log10(line.band(0.01)) == approx([2.50599, 2.81029], abs=2e-5)
    assert line.power_law(reversals=True) == approx((1.09340, -0.68897), abs=2e-5)
    test = line.linearity()
    assert approx((3.62, 5.79), abs=5e-3) == (test.F, test.critical)
    assert (test.levels, test.rejected) == (4, False)


def test_example_2_is_rejected():
    tests = load_dataset("e739_example_2")
    test = e739.fit(tests["stress"], tests["cycles"]).linearity()
    assert (test.dof, test.rejected) == ((3, 5), True)


@pytest.mark.parametrize("log_stress", [True, False])
def test_against_scipy(log_stress):
    cycles = lives(np.random.default_rng(0))
    ours = e739.fit(STRESS, cycles, log_stress=log_stress)
    peer = stats.linregress(np.log10(STRESS) if log_stress else STRESS, np.log10(cycles))
    assert approx((peer.intercept, peer.slope)) == (ours.A, ours.B)
    assert ours.standard_errors == approx({"A": peer.intercept_stderr, "B": peer.stderr})
    assert ours.intervals(confidence=0.9)["B"] == approx(stats.t.interval(0.9, 10, peer.slope, peer.stderr))
    test = ours.linearity()
    assert test.lack_of_fit + test.pure_error == approx(10 * ours.sigma**2)
    assert test.p_value == approx(stats.f.sf(test.F, 2, 8))


def test_linearity_p_values_are_uniform_for_a_true_line():
    rng = np.random.default_rng(0)
    p_values = [e739.fit(STRESS, lives(rng)).linearity().p_value for _ in range(400)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


@given(st.integers(0, 1000), st.floats(1e-6, 1e6), st.floats(1e-3, 1e3))
def test_order_and_units_change_nothing(seed, stress_unit, life_unit):
    cycles = lives(np.random.default_rng(seed))
    one, other = e739.fit(STRESS, cycles), e739.fit(STRESS[::-1] * stress_unit, cycles[::-1] * life_unit)
    assert approx((one.B, one.sigma, one.linearity().F)) == (other.B, other.sigma, other.linearity().F)
    assert np.divide(other.band(260 * stress_unit), life_unit) == approx(one.band(260))


def test_power_law_inverts_life(line):
    coefficient, exponent = line.power_law()
    assert isinstance(line.life(0.01), float)
    assert coefficient * line.life(0.01) ** exponent == approx(0.01)
    with pytest.raises(DataError, match="log_stress"):
        e739.fit(line.stress, line.cycles, log_stress=False).power_law()
    with pytest.raises(FitError, match="hardly changes"):
        e739.fit([1, 1, 2, 2], [10, 20, 10, 20]).power_law()


def test_extrapolation_warns(line):
    with pytest.warns(ExtrapolationWarning, match="0.00053 to 0.01636"):
        line.life(0.0001)


@pytest.mark.parametrize(
    ("arguments", "error", "cause"),
    [
        (([1, 2, 3], [9, 5, 1], [1, 0, 0]), DataError, "fit_sn"),
        (([1, 2, 3], [9, 5]), DataError, "each specimen"),
        (([1, 2, 3], [9, 5, 0]), DataError, "above zero"),
        (([1, 2], [9, 5]), FitError, "three failures"),
        (([300, 300.1, 299.9], [9, 5, 7]), FitError, "two levels"),
        (([1, 10, 100], [100, 10, 1]), FitError, "no scatter"),
    ],
)
def test_refusals(arguments, error, cause):
    with pytest.raises(error, match=cause):
        e739.fit(*arguments)


@pytest.mark.parametrize(
    ("stress", "cycles", "cause"),
    [
        ([1, 2, 3, 4], [9, 5, 4, 1], "repeated"),
        ([1, 1, 2, 2], [9, 5, 4, 1], "three levels"),
        ([1, 1, 2, 3], [9, 9, 4, 1], "identical"),
    ],
)
def test_linearity_needs_replicates(stress, cycles, cause):
    with pytest.raises(FitError, match=cause):
        e739.fit(stress, cycles).linearity()


@pytest.mark.parametrize(
    ("counts", "percent", "purposes"),
    [
        ([2] * 5, 50, 2),
        ([2, 2] + [1] * 6, 20, 1),
        ([2, 1, 1, 1, 1], 100 / 6, 1),
        ([4] * 3, 75, 4),
        ([5], 80, 0),
    ],
)
def test_plan(counts, percent, purposes):
    plan = e739.check_plan(np.repeat(100 + 20 * np.arange(len(counts)), counts))
    assert plan.percent_replication == approx(percent)
    assert plan.adequate_for == tuple(e739.GUIDANCE)[:purposes]


def test_equal_scatter_agrees_with_scipy():
    logs = np.random.default_rng(0).normal(5, [[0.3], [0.25], [0.2]], (3, 30))
    test = e739.fit(np.repeat([200, 250, 300], 30), 10 ** logs.ravel()).equal_scatter()
    assert test.p_value == approx(stats.bartlett(*logs).pvalue, rel=0.01)
    assert test.deviations == approx(logs.std(axis=1, ddof=1))


def test_equal_scatter_p_values_are_uniform_for_constant_scatter():
    rng = np.random.default_rng(0)
    p_values = [e739.fit(STRESS, lives(rng)).equal_scatter().p_value for _ in range(400)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_equal_scatter_leaves_out_levels_without_scatter():
    assert e739.fit([1, 1, 2, 2, 3, 3, 4], [9, 9, 6, 5, 4, 3, 1]).equal_scatter().stress.tolist() == [2, 3]
    line = e739.fit([1, 1, 2, 3], [9, 8, 4, 1])
    assert "notice" not in line.summary()
    with pytest.raises(FitError, match="two levels"):
        line.equal_scatter()


def test_the_line_says_that_the_scatter_of_real_aluminium_differs(shared, line):
    stress, cycles = np.loadtxt(
        shared / "validation/more/al6061_birnbaum_saunders.csv", delimiter=",", skiprows=1, unpack=True
    )
    aluminium = e739.fit(stress, cycles)
    assert aluminium.equal_scatter().p_value == approx(2e-12, rel=0.3, abs=0)
    assert "scatter differs" in repr(aluminium)
    assert "notice" not in line.summary()
