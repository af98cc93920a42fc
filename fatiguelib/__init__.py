"""The statistics of fatigue tests."""

from fatiguelib.curves.averaging.bound import design_curve
from fatiguelib.curves.comparison import compare_series
from fatiguelib.curves.damage import damage
from fatiguelib.curves.life import fit_life
from fatiguelib.curves.mean_stress import fit_mean_stress
from fatiguelib.curves.modes import fit_modes
from fatiguelib.curves.ranking import rank_models
from fatiguelib.curves.residuals import residuals
from fatiguelib.curves.sn import fit_sn
from fatiguelib.errors import (
    DataError,
    ExtrapolationWarning,
    FatigueWarning,
    FitError,
    InputWarning,
    UndeterminedWarning,
)
from fatiguelib.io.datasets import load_dataset
from fatiguelib.io.pylife import from_pylife, to_pylife
from fatiguelib.io.reader import read_tests

__version__ = "0.1.0"

__all__ = [
    "DataError",
    "ExtrapolationWarning",
    "FatigueWarning",
    "FitError",
    "InputWarning",
    "UndeterminedWarning",
    "compare_series",
    "damage",
    "design_curve",
    "fit_life",
    "fit_mean_stress",
    "fit_modes",
    "fit_sn",
    "from_pylife",
    "load_dataset",
    "rank_models",
    "read_tests",
    "residuals",
    "to_pylife",
]
