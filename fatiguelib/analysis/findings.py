"""What an analysis finds. Its only sentences are the errors and notices that the fits themselves give."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fatiguelib.analysis.settings import Settings
from fatiguelib.curves.comparison import Comparison
from fatiguelib.curves.residuals import Residuals
from fatiguelib.methods import e739, staircase

AVERAGED = "averaged"  # the method of a bound from `design_curve`, which takes no single model as true
MOST_ROWS_UNMERGED = 500


@dataclass(frozen=True)
class Choice:
    """The model that describes a series, and the others that were tried."""

    name: str
    fits: dict[str, Any]  # from the best AICc to the worst
    left_out: dict[str, str]  # the reason for each model that is not in `fits`
    supported: str  # what the data alone would have chosen
    options: dict[str, Any]  # of the chosen model, for `fit_sn` or `fit_life`

    @property
    def fit(self) -> Any:
        return self.fits[self.name]

    def delta(self, name: str) -> float:
        """AICc less the best one; infinite where there are too few specimens for it."""
        aicc = self.fits[name].aicc
        return aicc - min(fit.aicc for fit in self.fits.values()) if np.isfinite(aicc) else np.inf


@dataclass(frozen=True)
class Steps:
    """A staircase among the specimens: their numbers, Dixon and Mood's result, and the likelihood's."""

    specimens: list[int]
    dixon_mood: staircase.Staircase
    strength: staircase.Strength
    in_test_order: bool
    cycles: float | None  # where the runouts were stopped, if the file has lives


@dataclass(frozen=True)
class PlanCheck:
    """The test plan against ASTM E739, with the standard's line and its test where they apply."""

    plan: e739.Plan
    line: e739.Line | None
    linearity: e739.Linearity | None

    @property
    def line_is_rejected(self) -> bool:
        return bool(self.linearity and self.linearity.rejected)


@dataclass(frozen=True)
class Checks:
    """How well the chosen model and the design values agree with the specimens."""

    residuals: Residuals
    suspects: pd.DataFrame  # by specimen number: `expected` life, and `factor_of_ten` if it is that far off
    without_suspects: float | None  # the estimate behind the answer, were they deleted
    early_failures: int  # specimens that failed below the design curve
    too_many_early: bool
    scatter_trend: float | None  # scatter of life at the lowest failing stress over the highest, if clear
    contradicted: dict[str, tuple[float, float]]  # fixed parameters outside their interval when left free


@dataclass
class Series:
    """`kind` is "curve", "life" (one stress level), "staircase" (no curve) or "none" (see `problem`)."""

    name: str
    tests: pd.DataFrame  # numbered from 1
    kind: str = "none"
    problem: str = ""
    steps: Steps | None = None
    plan: PlanCheck | None = None
    # The rest is filled in for the kinds "curve" and "life".
    choice: Choice | None = None
    estimates: dict[str, float] = field(default_factory=dict)  # each model's, of what the answer bounds
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)  # 95 %, two-sided
    model_notices: tuple[str, ...] = ()
    scatter_range: float = np.nan  # the 90 % life over the 10 % life, at the highest failing stress
    design_curve: Any = None  # from `fl.design_curve`, unless a model was named
    design_method: str = ""
    design_problem: str = ""  # why `fl.design_curve` gave no curve; the design values are then 0
    strengths: pd.DataFrame = field(default_factory=pd.DataFrame)  # cycles, median, estimate, design
    lives: pd.DataFrame = field(default_factory=pd.DataFrame)  # stress, median, estimate, design
    checks: Checks | None = None

    @property
    def fit(self) -> Any:
        """The chosen fit, or None."""
        return self.choice and self.choice.fit

    @cached_property
    def failures(self) -> pd.DataFrame:
        return self.tests[~self.tests["runout"]]

    @cached_property
    def table(self) -> pd.DataFrame:
        """What is fitted. In a long table equal rows are merged, under the number of the first."""
        columns = ["stress", "cycles", "runout"]
        table = self.tests.reindex(columns=columns, fill_value=1.0).assign(count=1)
        if len(table) > MOST_ROWS_UNMERGED:
            table["count"] = table.groupby(columns)["count"].transform("sum")
            table = table.drop_duplicates(columns)
        table.attrs = dict(self.tests.attrs)
        return table

    def at(self, cycles: float | None) -> "pd.Series[Any]":
        """The row of `strengths` for one of its lives."""
        return self.strengths[self.strengths["cycles"] == cycles].iloc[0]


@dataclass(frozen=True)
class MeanStress:
    """Specimens that differ only in their stress ratio. There is no `fit` until `stress_is` is given."""

    name: str
    ratios: list[float]
    cycles: float  # the life at which `strengths` are stated
    problem: str = ""
    fit: Any = None
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    strengths: pd.DataFrame = field(default_factory=pd.DataFrame)  # ratio, median, estimate, design


@dataclass(frozen=True, repr=False, eq=False)
class Analysis:
    """The findings on one table of tests. `analyse` returns it, and `Report` shows it.

    Attributes
    ----------
    tests : DataFrame
        The specimens, one a row.
    fits : dict
        For each series by name, the model that describes it best, or the one that was named.
    fit : FittedCurve, FittedLife or None
        The first of `fits`.
    design_curves : dict
        For each series by name, its `fl.design_curve`. It is empty if a model was named.

    The other attributes may change from one release to the next.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.workbook.analysis import analyse
    >>> analyse(fl.load_dataset("carbon_steel_022")).fit.model
    'basquin'
    """

    tests: pd.DataFrame
    settings: Settings
    reference_life: float | None  # None where no series has a curve
    series: list[Series]
    comparison: Comparison | None
    not_compared: str  # "too few", "too many", "other stresses" or the error of `compare_series`
    mean_stress: list[MeanStress] = field(default_factory=list)

    @property
    def fits(self) -> dict[str, Any]:
        return {series.name: series.fit for series in self.series if series.choice}

    @property
    def fit(self) -> Any:
        return next(iter(self.fits.values()), None)

    @property
    def design_curves(self) -> dict[str, Any]:
        return {one.name: one.design_curve for one in self.series if one.design_curve is not None}

    def __repr__(self) -> str:
        return f"Analysis of {len(self.tests):,} specimens in {len(self.series)} series"
