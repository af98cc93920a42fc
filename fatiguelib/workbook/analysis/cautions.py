"""What a reader must know before using an answer. The page, results.json and the terminal all say it."""

from collections.abc import Iterator

import numpy as np

from fatiguelib.analysis.findings import Analysis, Checks, Choice, Series
from fatiguelib.io.options import quoted
from fatiguelib.workbook.analysis.words import counted, exact, notice, percent, span

FEW_FAILURES = 10
CLEARLY_BETTER = 4  # in AICc


def _of_an_assumed_model(series: Series, choice: Choice, checks: Checks) -> Iterator[str]:
    """These matter only where the design values take the fitted model as true."""
    yield from (text for text in series.model_notices if text not in choice.fit.estimate.notices)
    gap = choice.fit.aicc - choice.fits.get(choice.supported, choice.fit).aicc
    if CLEARLY_BETTER < gap < np.inf:
        yield f"The data prefer '{choice.supported}' to the model that was asked for (by {gap:.0f} in AICc)."
    if series.plan and series.plan.line_is_rejected and choice.fit.model == "basquin":
        yield (
            "The stress levels lie further from a straight line than their own scatter explains (the test "
            "of linearity in ASTM E739). Look at the residuals before relying on the line."
        )
    if trend := checks.scatter_trend:
        wide, narrow = ("lowest", "highest") if trend > 1 else ("highest", "lowest")
        yield (
            f"The scatter is about {max(trend, 1 / trend):.1f} times as wide at the {wide} stress as at the "
            f"{narrow}. This model takes it as constant, and may be unsafe at the {wide} stresses. Compare "
            "with scatter='varying'."
        )


def cautions(series: Series, analysis: Analysis) -> Iterator[str]:
    choice, checks, settings = series.choice, series.checks, analysis.settings
    if choice is None or checks is None:
        return
    if series.design_problem:
        yield series.design_problem
    elif series.design_curve is None:
        yield from _of_an_assumed_model(series, choice, checks)
    else:
        yield from series.design_curve.notices
        if settings.dist or settings.scatter == "varying":
            yield (
                "The distribution or scatter that you asked for applies to the fitted model only. To base "
                "the design values on it too, name a model, such as model='basquin'."
            )
    if series.kind == "curve" and settings.named_model and not settings.model:
        yield (
            "A fixed parameter belongs to one model, so the design values assume a straight line (Basquin). "
            "To assume another shape, give model=NAME."
        )
    if series.kind == "curve" and series.at(analysis.reference_life)["untested"]:
        yield (
            "The answer is an extrapolation: that life, or the stress that gives it, lies outside what was "
            "tested."
        )
    longest, row = series.tests["cycles"].max(), series.lives.iloc[0]
    if series.kind == "life" and row["median"] > longest:
        which = "The design life and the median lie" if row["extrapolated"] else "The median lies"
        yield f"{which} beyond the longest test ({exact(longest)} cycles), where the distribution is assumed."
    for name, (low, high) in checks.contradicted.items():
        symbol, ends = ("k", (-high, -low)) if name == "slope" and settings.slope else ("it", (low, high))
        yield (
            f"The data disagree with the fixed {name}: left free, {symbol} has a 95 % interval of "
            f"{span(ends, 3)}. The design values may be unsafe."
        )
    if checks.too_many_early:
        yield (
            f"{counted(checks.early_failures, 'specimen')} of {len(series.tests):,} failed below the design "
            f"values, too many for {percent(settings.p)}. Look at the earliest failures."
        )
    if numbers := checks.suspects.index.tolist():
        lie = "Specimen {} lies" if len(numbers) == 1 else "Specimens {} lie"
        yield f"{lie.format(', '.join(map(str, numbers[:10])))} far from the others. Nothing was removed."
    said = series.design_curve and any("poorly known" in text for text in series.design_curve.notices)
    if len(series.failures) < FEW_FAILURES and not said:
        yield f"With only {counted(len(series.failures), 'failure')}, the scatter is poorly known."


def verdict_on_series(analysis: Analysis) -> str:
    if analysis.comparison is None:
        return ""
    conclusion = analysis.comparison.conclusion
    if analysis.reference_life is None:  # its advice is about curves
        conclusion = conclusion.split(". ")[0].replace("in level", "in life") + "."
    if len(compared := analysis.comparison.fits) < len(analysis.series):
        conclusion = f"Only {' and '.join(map(quoted, compared))} can be compared. {conclusion}"
    return notice(conclusion)
