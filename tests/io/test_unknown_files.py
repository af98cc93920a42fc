"""Simulated tests under meaningless or foreign names, among columns that do not matter."""

from collections import Counter

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

import fatiguelib as fl

NAMES = [
    "alpha",
    "kolom b",
    "x7",
    "Tensión",
    "Größe",
    "значение",
    "項目",
    "값",
    "ค่า",
    "qz",
    "Wert",
    "foo_bar",
]
OUTCOMES = [("0", "1"), ("1", "0"), ("", "ei murtunut"), ("да", "нет"), ("kırıldı", ""), ("破断", "未破断")]


def simulated(rng, stronger=1.0, stopped=True):
    """One series in the order of testing: straight, or with a knee; with runouts that are tied, or not."""
    levels, slope = int(rng.integers(4, 8)), rng.uniform(3, 14)
    lives = np.repeat(np.geomspace(3e4, 1.2e7 if stopped else 2e6, levels), rng.integers(2, 6))
    stress = np.round(stronger * 300 * (lives / 1e6) ** (-1 / slope), 1)
    if rng.random() < 0.5:
        lives = np.where(lives > 1e6, lives * (lives / 1e6) ** 0.7, lives)
    cycles = np.round(lives * np.exp(rng.uniform(0.15, 0.5) * rng.standard_normal(len(lives))))
    limits = np.full(len(lives), 1e7) if rng.random() < 0.5 else np.round(rng.uniform(1e7, 1.4e7, len(lives)))
    runout = stopped & (cycles > limits)
    return pd.DataFrame({"stress": stress, "cycles": np.where(runout, limits, cycles), "runout": runout})


def harmless_columns(tests, rng):
    size, order = len(tests), np.arange(len(tests))
    level = tests.stress.rank(method="dense").astype(int)
    return {
        "Specimen": [f"P-{k + 1:02}" for k in order],
        "No.": order + 101,
        "Date": [f"2024-03-{1 + k // 3:02}" for k in order],
        "Operator": rng.choice(["AB", "CD", "EF"], size),
        "Machine": rng.integers(0, 2, size),
        "Batch": rng.choice(["A", "B"], size),
        "Level": level,
        "Frequency": np.where(level > level.median(), 20, 80),
        "Diameter": np.round(rng.normal(6, 0.02, size), 3),
        "Hardness": np.round(rng.normal(240, 6, size)),
        "Force": np.round(tests.stress * 0.02827, 2),
        "Hours": np.round(tests.cycles / 108_000, 2),
        "Yield": np.full(size, 690),
        "Temperature": np.round(rng.normal(22, 1, size), 1),
    }


def with_some(tests, rng, number):
    columns = harmless_columns(tests, rng)
    return tests.assign(**{name: columns[name] for name in rng.choice(list(columns), number, replace=False)})


def is_the_same(found, tests):
    return all(
        name in found and np.array_equal(found[name], tests[name]) for name in ("stress", "cycles", "runout")
    )


def disguised_outcome(read, seed):
    """ "right", "told" (a message names the doubtful column) or "silently wrong"."""
    rng = np.random.default_rng(seed)
    tests, hidden = simulated(rng), rng.random() < 0.5
    if hidden:
        codes = [(1, 2), ("甲", "乙"), (0.25, 12.5)][rng.integers(3)]
        other = tests.assign(
            stress=np.round(tests.stress * (0.2 ** (1 / 3)), 1)
        )  # a fifth of the life, or less
        tests = pd.concat([tests.assign(group=codes[0]), other.assign(group=codes[1])], ignore_index=True)
    tests = with_some(tests, rng, rng.integers(0, 5))
    tests = tests.iloc[rng.permutation(len(tests))] if rng.random() < 0.5 else tests
    written = tests.assign(runout=np.array(OUTCOMES[rng.integers(len(OUTCOMES))])[tests.runout.astype(int)])
    names = dict(zip(tests, map(str, rng.permutation(NAMES)), strict=False))
    content = written[rng.permutation(list(tests))].rename(columns=names).to_csv(index=False)
    try:
        found = read(content, series="all")
    except fl.DataError as refusal:
        return "told" if any(repr(name) in str(refusal) for name in names.values()) else "silently wrong"
    if not is_the_same(found, tests):
        return "silently wrong"
    groups = pd.factorize(tests.group)[0] if hidden else np.zeros(len(tests))
    if np.array_equal(pd.factorize(found.series)[0] if "series" in found else np.zeros(len(tests)), groups):
        return "right"
    said = " ".join(found.attrs["notices"])
    doubtful = f"in column {names['group']!r}" if hidden and "series" not in found else "told apart by"
    return "told" if doubtful in said else "silently wrong"


def harmless_outcome(read, seed):
    """ "read" or "question", for one clean series with three to six harmless columns."""
    rng = np.random.default_rng(seed)
    flagged = rng.random() < 0.5
    tests = with_some(simulated(rng, stopped=flagged), rng, rng.integers(3, 7))
    written = tests if flagged else tests.drop(columns="runout")
    if rng.random() < 0.5:
        written = written.rename(columns=dict(zip(tests.columns[3:], NAMES, strict=False)))
    try:
        found = read(written.to_csv(index=False))
    except fl.DataError:
        return "question"
    return "read" if is_the_same(found, tests) else "wrong"


@settings(max_examples=60)
@given(st.integers(0, 10**6))
def test_a_disguised_table_is_read_rightly_or_the_doubtful_column_is_named(read, seed):
    assert disguised_outcome(read, seed) != "silently wrong"


def test_harmless_columns_seldom_raise_a_question(read):
    outcomes = Counter(harmless_outcome(read, seed) for seed in range(150))
    assert outcomes["read"] >= 147 and not outcomes["wrong"]
