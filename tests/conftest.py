from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """Other authors' test series and their answer keys, which are not ours to ship."""
    folder = ROOT.parent / "shared"
    if not (folder / "validation").is_dir():
        pytest.skip("the reference data in ../shared are not part of this repository")
    return folder


def series(*rows):
    """From (stress, thousands of cycles), with a negative life for a runout."""
    stress, life = np.array(rows, dtype=float).T
    return pd.DataFrame({"stress": stress, "cycles": 1e3 * np.abs(life), "runout": life < 0})


FAILURES = [(430, 52), (430, 83), (395, 121), (395, 207), (365, 296), (365, 544), (335, 810), (335, 1630)]
CLEAN = [*FAILURES, (310, 3350), (310, -1e4), (290, -1e4), (290, -1e4)]
LOAD_ERRORS = 1 + 1e-3 * np.cos(2.0 * np.arange(len(CLEAN)))
HARD_CASES = {
    "clean": series(*CLEAN),
    "very_low_runout": series(*CLEAN, (110, -1e4)),
    "stopped_early_on_top": series(*CLEAN, (430, -35)),
    "late_fracture": series(*CLEAN, (310, 13_800)),
    "measured_loads": series(*CLEAN).assign(stress=lambda tests: tests.stress * LOAD_ERRORS),
    "stress_in_pascal": series(*CLEAN).assign(stress=lambda tests: tests.stress * 1e6),
    "no_runouts": series(*FAILURES),
    "one_failing_level": series((380, 190), (380, 260), (380, 410), (320, -1e4), (300, -1e4)),
    "all_runouts": series((320, -1e4), (305, -1e4), (290, -1e4), (275, -1e4)),
    "perfect_line": series(*((stress, 100 * (stress / 400) ** -7) for stress in (420, 380, 340, 300))),
    "welds_narrow_range": series(
        (170, 610),
        (170, 340),
        (170, 820),
        (160, 480),
        (160, 1050),
        (160, 690),
        (150, 590),
        (150, 1210),
        (150, 760),
    ),
    "few_failures_many_survivors": series((1, 9), (1, 31), (1, 58), (1, 140), (1, -150))
    .drop(columns="stress")
    .assign(count=[1, 1, 1, 1, 2500]),
}


@pytest.fixture(scope="session")
def hard_case():
    return lambda name: HARD_CASES[name].copy()


@pytest.fixture
def hard_cases():
    """Every made-up series that has stresses, by name."""
    return {name: tests.copy() for name, tests in HARD_CASES.items() if "stress" in tests}
