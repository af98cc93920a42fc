"""Whether the data reject an S-N model, judged by fitting a few others."""

from typing import Any

import numpy as np
from scipy.special import betainc

from fatiguelib.curves.model import Estimate, Model
from fatiguelib.curves.registry import make_model
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError, FitError

MOST_ROWS = 2000  # a longer series is judged by a random sample of its rows
# The alternatives, in the order tried: what the data show, the p-value that shows it, and the options.
# A limit has a higher threshold, because its test rejects a true line much less often than stated.
ALTERNATIVES: tuple[tuple[str, float, dict[str, Any]], ...] = (
    ("the runouts show a fatigue limit, which distorts this slope", 0.025, {"name": "basquin_limit"}),
    ("a Basquin line with every parameter free fits much better", 0.005, {"name": "basquin"}),
    ("the curve flattens towards low stress", 0.005, {"name": "stromeyer"}),
    ("the specimens follow a curve of another shape", 0.005, {"name": "quadratic"}),
    ("the scatter changes with the stress", 0.002, {"name": "basquin", "scatter": "varying"}),
    ("the scatter changes along a curve", 0.002, {"name": "quadratic", "scatter": "varying"}),
)


def ratio_p_value(gain: float, n: int, parameters: int, added: int) -> float:
    """The p-value of a gain in log-likelihood from `added` of the wider model's `parameters`.

    For complete lognormal data and linear models this is the exact F test.
    """
    spare = n - parameters + 1
    if gain <= 0 or spare < 2:
        return 1.0
    return float(betainc(spare / 2, max(added, 1) / 2, np.exp(-2 * gain / n)))


def misfit_notices(form: Model, data: Specimens, estimate: Estimate) -> tuple[str, ...]:
    """One notice that names a better model, if the data reject this one."""
    if np.ptp(data.stress) == 0:
        return ()
    if data.stress.size > MOST_ROWS:
        order = np.lexsort((data.lower, data.stress))  # so that the order of the rows does not matter
        rows = np.random.default_rng(0).choice(order, MOST_ROWS, replace=False)
        data = Specimens(data.stress[rows], data.lower[rows], data.upper[rows], data.count[rows])
        try:
            estimate = form.fit(data)
        except FitError:
            return ()
    for finding, threshold, options in ALTERNATIVES:
        if options["name"] == "basquin_limit" and not data.runout.any():
            continue
        try:
            other = make_model(data=data, dist=form.dist, **options)
            found = other.fit(data)
        except (FitError, DataError):
            continue
        size = other.free_parameters(found.theta)
        added = size - form.free_parameters(estimate.theta)
        p_value = ratio_p_value(found.loglik - estimate.loglik, data.n, size, added)
        if p_value < threshold:
            if other.name == "basquin_limit" and not _beats_a_free_line(data, form.dist, found, threshold):
                continue
            remedy = f"model={options['name']!r}" + " with scatter='varying'" * ("scatter" in options)
            what = "straight line" if form.name == "basquin" else f"{form.name} curve"
            chance = "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
            return (
                f"The data reject this {what} ({chance}): {finding}. Use {remedy}, or compare all the models "
                "with rank_models. For design values use design_curve, which does not assume one model.",
            )
    return ()


def _beats_a_free_line(data: Specimens, dist: str, limit: Estimate, threshold: float) -> bool:
    """Otherwise the gain may come from freeing a fixed parameter, and the limit would be the wrong cause."""
    line = make_model("basquin", data, dist=dist).fit(data)
    return ratio_p_value(limit.loglik - line.loglik, data.n, 5, 2) < threshold
