"""What the tests must show before they give a design curve, and the doubts that remain when they do."""

import numpy as np

from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import FitError
from fatiguelib.results import readable
from fatiguelib.stats.existence import Status
from fatiguelib.stats.likelihood import solve

SAME_LEVEL = 1.01  # measured loads differ this much from their nominal level
FEW_FAILURES = 6
GIVE_SLOPE = "give the slope if it is known (slope=3 for welded steel)"


def require_enough_tests(data: Specimens, slope: float | None) -> None:
    """Raise a FitError unless the tests can fix a line and its scatter."""
    failures, needed = data.n - data.runouts, 2 if slope else 3
    if not failures:
        raise FitError(
            "There are no failures, so the lives are only known to be longer. Test at a higher stress."
        )
    failed_at = data.stress[~data.runout]
    if slope is None and failed_at.max() < SAME_LEVEL * failed_at.min():
        raise FitError(
            "These data give no slope: the failures are all at one stress level. Test to failure at another "
            f"level, or {GIVE_SLOPE}."
        )
    if failures < needed:
        option = "" if slope else f", or {GIVE_SLOPE}"
        raise FitError(
            f"A design curve needs at least {needed} failures, and these tests have {failures}. "
            f"Test more specimens to failure{option}."
        )
    x = np.log(data.stress / failed_at.max())
    design = np.column_stack([np.ones_like(x), x][: needed - 1])
    status = solve(design, data.lower, data.upper, count=data.count, offset=-(slope or 0) * x).status
    if status == Status.NO_SCATTER:
        raise FitError(
            "There is no scatter to estimate: every failure can lie exactly on one line. More failures are "
            "needed, with their lives as measured."
        )
    if status != Status.OK:
        raise FitError(
            "These inspections do not fix a curve and its scatter. Inspect more often, so that more lives "
            "are known to lie between two inspections."
        )


def require_falling_life(rising: float, confidence: float) -> None:
    """Raise a FitError if too large a share of the fitted curves has a life that rises with stress."""
    if rising > 0.95:
        raise FitError("In these data life rises with stress. Check that the columns are the right ones.")
    if rising > 1 - confidence:
        raise FitError(
            f"These data do not show with {100 * confidence:g} % confidence that life falls as the stress "
            f"rises. Test over a wider range of stress, or {GIVE_SLOPE}."
        )


def notices_for(data: Specimens, p: float, slope: float | None, last_strength: float) -> tuple[str, ...]:
    """Reasons for care. `last_strength` is the design strength at the longest test."""
    failures, notices = data.n - data.runouts, []
    failed_at = data.stress[~data.runout]
    if failures < FEW_FAILURES:
        notices.append(
            f"With only {failures} failures the scatter is poorly known, so the curve lies far below the "
            "tests. More failures would raise it."
        )
    elif last_strength < failed_at.min() / 3:
        notices.append(
            f"At the longest test the design strength is only {readable(float(f'{last_strength:.3g}'))}, "
            "since the tests say little about the curve there. Test more specimens at the lowest stresses"
            + ("." if slope else f", or {GIVE_SLOPE}.")
        )
    if slope and failed_at.max() < SAME_LEVEL * failed_at.min():
        notices.append(
            f"The failures are all at one stress level, so they cannot check the slope of {slope:g}."
        )
    if p < 0.01:
        notices.append(
            f"A probability of failure of {p:g} lies far out in the tail. There the curve depends on the two "
            "distributions that it assumes, lognormal and Weibull, and the tests cannot check them."
        )
    return tuple(notices)
