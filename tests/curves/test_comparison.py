import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from scipy import optimize, stats

import fatiguelib as fl
from fatiguelib.curves.comparison import compare_series
from fatiguelib.curves.shared_shape import Shape
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.distributions import NORMAL


def series(rng, name, n=12, level=1.0, k=6.0, sigma=0.3, limit=np.inf):
    stress = np.resize([200.0, 250, 320, 400], n)
    cycles = level * 3e5 * (stress / 283) ** -k * np.exp(sigma * rng.standard_normal(n))
    table = {"stress": stress, "cycles": np.minimum(cycles, limit), "runout": cycles > limit}
    return pd.DataFrame(table | {"series": name})


def pair(rng, n=12, limit=np.inf, **second):
    return pd.concat([series(rng, "a", n, limit=limit), series(rng, "b", n, limit=limit, **second)])


def test_complete_lognormal_series_get_the_f_tests():
    tests = pair(np.random.default_rng(0), level=1.2, k=6.4)
    x, y, b = np.log(tests.stress), np.log(tests.cycles), (tests.series == "b") * 1.0
    design = np.column_stack([np.ones(24), x, b, b * x])
    one, parallel, crossing = (np.linalg.lstsq(design[:, :k], y)[1][0] for k in (2, 3, 4))
    found = compare_series(tests, resamples=4000)
    for question, narrow, wide, dof in ("slope", parallel, crossing, 20), ("level", one, parallel, 21):
        assert found.table.statistic[question] == pytest.approx(24 * np.log(narrow / wide))
        exact = stats.f.sf((narrow / wide - 1) * dof, 1, dof)
        assert found.table.p_value[question] == pytest.approx(exact, abs=3 * np.sqrt(exact / 4000))
    assert found.life_ratio["b"] == pytest.approx(np.exp(np.linalg.lstsq(design[:, :3], y)[0][2]))
    assert found.table.statistic["all"] == pytest.approx(found.table.statistic.iloc[:3].sum())
    assert list(found.table.dof) == [1, 1, 1, 3]


def test_weibull_series_with_runouts_agree_with_a_general_optimiser():
    tests = pair(np.random.default_rng(0), limit=2e6, level=1.5)
    x, y, b = np.log(tests.stress / 283), np.log(tests.cycles), tests.series == "b"

    def cost(t):
        life = stats.gumbel_l, (y, t[0] + t[1] * x + t[2] * b, np.exp(t[3]))
        return -np.where(tests.runout, life[0].logsf(*life[1]), life[0].logpdf(*life[1])).sum()

    parallel = -optimize.minimize(cost, [13, -6, 0, -1]).fun
    found = compare_series(tests, dist="weibull", resamples=50)
    assert tests.runout.any()
    expected = 2 * (parallel - fl.fit_sn(tests, dist="weibull").loglik)
    assert found.table.statistic["level"] == pytest.approx(expected, abs=1e-4)


def test_small_equal_series_are_rejected_as_often_as_promised_but_not_by_chi_squared():
    rng = np.random.default_rng(0)
    tables = [compare_series(pair(rng, 8, 2.4e6), resamples=39, rng=rng).table for _ in range(120)]
    simulated, chi2 = (np.mean([t[column] <= 0.1 for t in tables]) for column in ("p_value", "p_chi2"))
    assert simulated == pytest.approx(0.1, abs=0.045)
    assert chi2 > 0.145


@pytest.mark.parametrize(
    ("change", "word"), [({"sigma": 1}, "scatter"), ({"k": 9}, "slope"), ({"level": 2}, "level")]
)
def test_the_conclusion_names_what_differs(change, word):
    found = compare_series(pair(np.random.default_rng(0), 24, **change), resamples=400, significance=0.01)
    assert found.conclusion.startswith(f"The series differ in {word}")


def test_a_fixed_slope_is_not_tested_and_three_series_have_more_freedom():
    rng = np.random.default_rng(0)
    tests = pd.concat([pair(rng), series(rng, "$c$")])
    found = compare_series(tests, slope=6, resamples=50)
    assert found.table.dof.to_dict() == {"scatter": 2, "level": 2, "all": 4}
    ax = found.plot()
    assert r"\$c\$" in [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close(ax.figure)


def test_bad_input_is_named():
    tests = pair(np.random.default_rng(0))
    for table, options, message in [
        (tests, {"by": "batch"}, "no column 'batch'"),
        (tests.assign(series="a"), {}, "only one series"),
        (tests.assign(series=[None, *tests.series[1:]]), {}, "missing for specimen 1"),
        (tests, {"model": "random_limit"}, "can be compared under"),
        (tests, {"resamples": 5}, "at least 20"),
    ]:
        with pytest.raises(fl.DataError, match=message):
            compare_series(table, **options)
    with pytest.raises(fl.FitError, match="Series 'b': There are no failures"):
        compare_series(tests.assign(runout=tests.series == "b"))


def curved(rng, name, stresses, level=1.0):
    stress = np.repeat(stresses, 4)
    cycles = level * 1e5 * ((stress - 200) / 200) ** -2.5 * rng.lognormal(0, 0.25, stress.size)
    return pd.DataFrame({"stress": stress, "cycles": cycles, "runout": False, "series": name})


def two_plans(seed, level=1.0):
    rng = np.random.default_rng(seed)
    return pd.concat([curved(rng, "a", [450, 400, 350, 300]), curved(rng, "b", [320, 280, 250, 230], level)])


def test_one_curved_material_tested_over_two_ranges_is_one_material():
    assert sum(compare_series(two_plans(seed), resamples=99).different for seed in range(8)) <= 1
    found, straight = (compare_series(two_plans(0), model=m, resamples=99) for m in (None, "basquin"))
    assert "curves" in found.shape and "hardly overlap" in found.conclusion
    assert straight.different and "The data reject this model" in straight.conclusion


def test_a_real_factor_on_a_curve_is_found():
    found = [compare_series(two_plans(seed, level=3), resamples=99) for seed in range(5)]
    assert all(each.different for each in found)
    assert stats.gmean([each.life_ratio["b"] for each in found]) == pytest.approx(3, rel=0.25)


def test_a_bend_and_a_trend_agree_with_weighted_least_squares():
    tests = two_plans(0)
    parts = [Specimens.from_table(table) for _, table in tests.groupby("series")]
    x = np.interp(np.log(tests.stress), np.log([230, 450]), [-1, 1])
    design, y, scatter = (
        np.column_stack([x**0, x, x**2, tests.series == "b"]),
        np.log(tests.cycles),
        np.exp(-0.4 * x),
    )
    beta, squares = np.linalg.lstsq(design / scatter[:, None], y / scatter)[:2]
    expected = stats.norm.logpdf(y, design @ beta, scatter * np.sqrt(squares / len(y))).sum()
    assert Shape(NORMAL, (230, 450), 2, 2, trend=0.4).fit(parts, "slope")[0] == pytest.approx(expected)


def test_series_at_two_levels_each_and_no_common_stress_are_compared_with_a_notice():
    rng = np.random.default_rng(0)
    found = compare_series(
        pd.concat([curved(rng, "a", [450, 400]), curved(rng, "b", [260, 230])]), resamples=99
    )
    assert "do not overlap" in found.notices[0]


def test_the_reference_pair_of_plans_does_not_differ(shared):
    tests = pd.read_csv(shared / "design_panel" / "one_material_two_plans.csv")
    found = compare_series(tests, resamples=300)
    assert not found.different and found.table.p_value.min() > 0.05


def test_lines_are_kept_where_a_better_shape_clearly_agrees():
    both = pd.concat([fl.load_dataset(f"carbon_steel_{c}").assign(series=c) for c in ("022", "061")])
    found, lines = (compare_series(both, model=model, resamples=99) for model in (None, "basquin"))
    pd.testing.assert_frame_equal(found.table, lines.table)
    assert "give the same verdicts" in found.conclusion
