"""Likelihood-ratio tests of whether several series share their scatter, slope and level."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fatiguelib.curves.linear import DEGREES
from fatiguelib.curves.plan import Plan
from fatiguelib.curves.several import fit_named, fit_quietly
from fatiguelib.curves.shared_shape import Shape
from fatiguelib.curves.sn import FittedCurve
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError
from fatiguelib.results import Result, readable
from fatiguelib.stats.arrays import Floats, probability, random_generator, same_length
from fatiguelib.stats.distributions import standard
from fatiguelib.stats.variance import group_codes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# What the series have in common under the narrower and the wider hypothesis of each test.
QUESTIONS = {
    "scatter": ("scatter", "nothing"),
    "slope": ("slope", "scatter"),
    "level": ("level", "slope"),
    "all": ("level", "nothing"),
}
BATCH = 400_000  # lives simulated at once, which bounds the memory
# The log-likelihood that a bend or a trend in scatter must gain. Where the series cover different stresses
# a wrong shape looks like a difference between them, so there the lower cost (that of AIC) applies.
SLIGHT_GAIN, CLEAR_GAIN = 1.0, 3.5
SAME_RANGE, LITTLE_OVERLAP = 0.9, 0.25  # shares of the whole range of ln S that every series covers
SHAPES = {1: "straight lines", 2: "quadratic curves", 3: "cubic curves"}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """Whether several series differ. `compare_series` returns it.

    Attributes
    ----------
    table : DataFrame
        The rows "scatter", "slope" and "level" each test one thing, given that the series share those above
        it; "all" tests them together. `p_value` comes from `resamples` simulated series. `p_chi2` is the
        usual approximation, which is too small for small samples.
    different : bool
        Whether a test finds a difference, after allowing for the number of tests.
    conclusion : str
        The same in words, followed by the `notices`.
    life_ratio : dict
        Each series' life relative to the first, if their curves are parallel.
    fits : dict
        Each series' own curve.
    shape : str
        What the series were compared as, in words.
    notices : tuple of str
        Reasons to doubt the comparison.

    Examples
    --------
    >>> import pandas as pd, fatiguelib as fl
    >>> both = pd.concat([fl.load_dataset(f"carbon_steel_{c}").assign(series=c) for c in ("022", "061")])
    >>> round(fl.compare_series(both, resamples=200).life_ratio["061"], 2)
    0.42
    """

    table: pd.DataFrame
    conclusion: str
    life_ratio: dict[Any, float]
    fits: dict[Any, FittedCurve]
    different: bool
    shape: str
    notices: tuple[str, ...]

    def summary(self) -> Mapping[str, Any]:
        rows: dict[str, Any] = {
            f"same {'curve' if name == 'all' else name}?": (
                f"statistic {row.statistic:.2f}; degrees of freedom {row.dof:.0f}; p-value {row.p_value:.2g}"
            )
            for name, row in self.table.iterrows()
        }
        return rows | {"compared as": self.shape, "conclusion": self.conclusion}

    def plot(self, ax: "Axes | None" = None, *, title: str = "Each series with its median curve") -> "Axes":
        """The specimens and the median curve of each series."""
        from fatiguelib.curves.drawing import draw_groups

        return draw_groups({name: (fit.tests, fit) for name, fit in self.fits.items()}, ax, title)


def _statistic(shape: Shape, parts: list[Specimens], question: str) -> Floats:
    narrow, wide = (shape.fit(parts, shared)[0] for shared in QUESTIONS[question])
    return np.maximum(2 * (wide - narrow), 0.0)


def _statistics(shape: Shape, parts: list[Specimens]) -> dict[str, tuple[float, int]]:
    """Each test's statistic and degrees of freedom."""
    freed = {"scatter": 1, "slope": shape.own_terms - 1, "level": 1, "all": shape.own_terms + 1}
    return {
        name: (float(_statistic(shape, parts, name)), k * (len(parts) - 1)) for name, k in freed.items() if k
    }


def _clearly_agree(first: Shape, second: Shape, parts: list[Specimens], significance: float) -> bool:
    """Whether each test finds nothing on both shapes, or a difference beyond doubt on both."""
    p = np.array([[chdtrc(k, value) for value, k in _statistics(s, parts).values()] for s in (first, second)])
    return bool(np.all((p > significance).all(axis=0) | (p < significance / 500).all(axis=0)))


def _words(shape: Shape) -> str:
    return f"{SHAPES[shape.degree or 1]} with {'varying' if shape.trend else 'constant'} scatter"


def _simulated_statistics(
    shape: Any, parts: list[Specimens], question: str, resamples: int, rng: np.random.Generator
) -> Floats:
    """The statistic in series drawn under the narrower hypothesis, each under its own test plan."""
    thetas = shape.fit(parts, QUESTIONS[question][0])[1]
    plans = [Plan.of(part) for part in parts]
    at_once = max(BATCH // sum(part.n for part in parts), 1)
    found = []
    for done in range(0, resamples, at_once):
        size = min(at_once, resamples - done)
        drawn = [plan.simulate(shape, theta, size, rng) for plan, theta in zip(plans, thetas, strict=True)]
        found.append(_statistic(shape, drawn, question))
    statistics = np.concatenate(found)
    return statistics[np.isfinite(statistics)]  # the real series had an estimate, so like is set against like


def _conclusion(p_values: "pd.Series[float]", significance: float) -> tuple[bool, str]:
    endings = {
        "scatter": "Fit them separately. The tests of slope and level assume equal scatter.",
        "slope": "Fit them separately: which lasts longer may depend on the stress.",
        "level": "Parallel curves will do, but not a single one.",
        "all": "No single feature stands out, but one curve will not do.",
    }
    tests = len(p_values) - 1  # "all" is the sum of the others
    for question, p_value in p_values.items():
        if p_value <= significance / tests:
            what = "" if question == "all" else f" in {question}"
            return True, f"The series differ{what} (p = {p_value:.2g}). {endings[str(question)]}"
    text = f"No test finds a difference at the {100 * significance:g} % level"
    if p_values.min() <= significance:
        text += f", which for {tests} tests together needs a p-value below {significance / tests:.2g}"
    return False, f"{text}. One curve will do for these data, though small series can hide a real difference."


def _overlap(parts: list[Specimens]) -> tuple[float, tuple[str, ...]]:
    """The share of the range of ln S in which every series has failures, and a notice if it is small."""
    lows, highs = np.array([np.sort(part.stress[~part.runout])[[0, -1]] for part in parts]).T
    whole = np.log(highs.max() / lows.min())
    share = np.log(highs.min() / lows.max()) / whole if whole > 0.01 else 1.0
    if share >= LITTLE_OVERLAP:
        return share, ()
    where = f" (all have failures only from {readable(lows.max())} to {readable(highs.min())})" * bool(
        share > 0
    )
    return share, (
        f"The ranges of stress {'hardly' if share >= 0 else 'do not'} overlap{where}. So the comparison "
        "rests on the shape of the curve, and a bend can hide or imitate a difference. "
        "Test the series at the same stresses to be sure.",
    )


def _own_curve(line: FittedCurve) -> FittedCurve:
    """A quadratic in place of the line, where this series determines one."""
    with suppress(FitError):
        curve = fit_quietly(line.tests, {"model": "quadratic", "dist": line.dist})
        return line if curve.estimate.doubts else curve
    return line


def _split(tests: Any, by: str) -> tuple[Specimens, dict[Any, pd.DataFrame]]:
    data = Specimens.from_table(tests)
    if by not in tests:
        raise DataError(f"The table has no column {by!r}. Name the one that tells the series apart in by=.")
    codes, names = group_codes(tests[by], f"The column {by!r}")
    same_length(stress=data.stress, series=codes)
    if len(names) < 2:
        raise DataError(f"The column {by!r} names only one series, so there is nothing to compare.")
    table = pd.DataFrame(tests)
    table.attrs = getattr(tests, "attrs", {})
    return data, {name: table[codes == code] for code, name in enumerate(names)}


def compare_series(
    tests: Any,
    *,
    by: str = "series",
    model: str | None = None,
    dist: str = "lognormal",
    slope: float | None = None,
    significance: float = 0.05,
    resamples: int = 2000,
    rng: int | np.random.Generator | None = 0,
) -> Comparison:
    """Test whether several series share their scatter, then their slope, then their level.

    Parameters
    ----------
    tests : DataFrame
        As for `fit_sn`, with a column that names the series of each row. Runouts are used.
    by : str, default "series"
        That column.
    model : {"basquin", "semilog", "quadratic"}, optional
        By default the series are compared on a shape that fits them: Basquin lines, with a shared bend and
        a shared trend in scatter where the data call for them. The lines are kept where the ranges
        overlap well and both shapes clearly agree. A named quadratic's "slope" includes its curvature.
    dist : {"lognormal", "weibull"}
    slope : float, optional
        A known Basquin exponent. The curves are then straight, and the slope is not tested.
    significance : float, default 0.05
        The accepted probability of calling equal series different, for all the tests together.
    resamples : int, default 2000
        The number of simulated repeats behind each p-value.
    rng : int or numpy Generator, default 0

    Returns
    -------
    Comparison

    Raises
    ------
    DataError
        If the column is missing or names one series only, or an option is wrong.
    FitError
        If a series gives no line of its own.

    Examples
    --------
    >>> import pandas as pd, fatiguelib as fl
    >>> both = pd.concat([fl.load_dataset(f"carbon_steel_{c}").assign(series=c) for c in ("022", "061")])
    >>> fl.compare_series(both, resamples=200).different
    True
    """
    significance = float(probability(significance, "significance"))
    if model not in (None, *DEGREES):
        raise DataError(f"Series can be compared under the models {', '.join(DEGREES)}, not {model!r}.")
    if not isinstance(resamples, int | np.integer) or (resamples + 1) * significance < 1:
        raise DataError(f"resamples must be a whole number of at least {np.ceil(1 / significance):.0f}.")
    data, tables = _split(tests, by)
    options = {"model": model or "basquin", "dist": dist, "slope": slope}
    fits = {name: fit_named(table, f"Series {name!r}", options) for name, table in tables.items()}
    parts, rng = [fit.specimens for fit in fits.values()], random_generator(rng)

    overlap, notices = _overlap(parts)
    degree, ends = 0 if slope else DEGREES[model or "basquin"], (data.stress.min(), data.stress.max())
    shape = Shape(standard(dist), ends, degree, degree + 1, semilog=model == "semilog", slope=slope or 0.0)
    if model is None and slope is None:
        better = shape.better(parts, CLEAR_GAIN if overlap >= SAME_RANGE else SLIGHT_GAIN)
        if better == shape or notices or not _clearly_agree(shape, better, parts, significance):
            shape = better
        else:
            notices = (f"{_words(better).capitalize()} fit better than lines, and give the same verdicts.",)
        fits = {name: _own_curve(fit) if shape.degree > 1 else fit for name, fit in fits.items()}
    elif shape.better(parts, CLEAR_GAIN) != shape:
        named = "slope" if slope else "model"
        notices += (f"The data reject this {named}, so a difference may be false. Leave out {named}=.",)

    rows = {}
    for question, (statistic, dof) in _statistics(shape, parts).items():
        if np.isnan(statistic):
            raise FitError("The joint fit of the series did not settle. Check the data for wild values.")
        simulated = _simulated_statistics(shape, parts, question, resamples, rng)
        p_value = (1 + np.sum(simulated >= statistic)) / (1 + simulated.size)
        rows[question] = statistic, dof, p_value, chdtrc(dof, statistic), simulated.size
    columns = ["statistic", "dof", "p_value", "p_chi2", "resamples"]
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=columns)
    levels = np.array([theta[0] for theta in shape.fit(parts, "slope")[1]])
    life_ratio = dict(zip(fits, np.exp(levels - levels[0]).tolist(), strict=True))
    if (resamples + 1) * significance < len(table) - 1:
        notices += (f"{resamples} resamples are too few to show a difference at this level. Use more.",)
    different, conclusion = _conclusion(table.p_value, significance)
    return Comparison(
        table, " ".join([conclusion, *notices]), life_ratio, fits, different, _words(shape), notices
    )
