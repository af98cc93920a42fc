"""The signed root of the likelihood-ratio statistic for a quantile, and its calibration by simulation.

The root is positive where a trial value lies below the estimate. In a large sample it is standard normal.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any

import numpy as np

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import Estimate, Model
from fatiguelib.curves.plan import LIVES_AT_ONCE
from fatiguelib.curves.specimens import Specimens
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.likelihood import Solution, solve

NODES = np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 2, 4])  # centred stresses; the tests run from −1 to 1
ANCHOR_WEIGHT = 1e-6  # the weight of a made-up life that keeps a maximum finite without moving its height
COLLAPSED = 0.05  # a resample with no estimate and this share of the scatter has an unbounded likelihood


def signed_roots(
    form: Model, data: Specimens, estimate: Estimate, p: float, at: Floats, values: Floats
) -> Floats:
    """For ln N_p = values at the stresses `at`; with a fatigue limit, for ln S_p at the ln N in `at`."""
    if isinstance(form, Linear):
        weights, held = form.quantile_weights(at, p), values - form.offset(at)
        size = max(1, LIVES_AT_ONCE // data.stress.size)
        parts = [slice(first, first + size) for first in range(0, at.size, size)]
        heights = [
            form.solve(data, constraint=(weights[part], held[part]), start=estimate.theta).loglik
            for part in parts
        ]
        # A value whose profile cannot be followed is not rejected, which can only widen the bound.
        return np.nan_to_num(
            _root(estimate.loglik - np.concatenate(heights), weights @ estimate.theta - held)
        )

    def one(argument: Floats, value: float) -> Floats:
        def quantity(theta: Floats) -> Floats:
            if form.has_limit:
                return np.log(form.strength(theta, argument, p))
            return form.log_life(theta, argument, p)

        fall = estimate.loglik - form.profile(data, estimate, quantity, value)
        return _root(fall, quantity(estimate.theta) - value)

    return np.array([one(*pair) for pair in zip(at, values, strict=True)])


def _root(fall: Any, side: Floats) -> Floats:
    return np.sign(side) * np.sqrt(2 * np.maximum(fall, 0.0))


def critical_roots(
    form: Linear, theta: Floats, p: float, batches: Callable[[], Iterable[Specimens]], found: Flags, rank: int
) -> Callable[[Floats], Floats]:
    """At each stress, the root of this rank among the resamples, each tested against the curve it came from.

    A resample with no slope or no failures has no estimate, but it does have a likelihood ratio. One with no
    scatter has neither, and ranks above all the rest. The roots are found at fixed stresses and interpolated.
    """
    peaks = [_anchored(form, theta, batch) for batch in batches()]
    thetas, heights = np.concatenate([f.theta for f in peaks]), np.concatenate([f.loglik for f in peaks])
    heights[~found & (thetas[:, -1] < COLLAPSED * theta[-1])] = np.nan

    @cache
    def at_node(node: int) -> float:
        weights = np.append(NODES[node] ** np.arange(form.terms), form.standard.quantile(p))
        held = [_anchored(form, theta, b, constraint=(weights, weights @ theta)).loglik for b in batches()]
        roots = _root(heights - np.concatenate(held), (thetas - theta) @ weights)
        return float(np.partition(np.nan_to_num(roots, nan=np.inf), rank - 1)[rank - 1])

    def critical(stress: Floats) -> Floats:
        centred = form.design(stress)[:, 1] if form.terms > 1 else np.zeros(stress.size)
        place = np.interp(centred, NODES, np.arange(NODES.size)).round(9)
        nodes = np.union1d(np.floor(place), np.ceil(place)).astype(int)
        roots = np.interp(place, nodes, [at_node(node) for node in nodes])
        return np.nan_to_num(roots, nan=np.inf, posinf=np.inf)

    return critical


def _anchored(form: Linear, theta: Floats, batch: Specimens, **options: Any) -> Solution:
    """Fit each resample with a few all but weightless lives added, one σ either side of the true curve."""
    design = np.repeat(np.linspace(-1, 1, form.terms), 2)[:, None] ** np.arange(form.terms)
    lives = design @ theta[:-1] + theta[-1] * np.tile([-1, 1], form.terms)

    def joined(real: Floats, extra: Floats | float) -> Floats:
        return np.concatenate([real, np.broadcast_to(extra, (*real.shape[:-1], lives.size))], axis=-1)

    offset = form.offset(batch.stress)
    return solve(
        np.concatenate([form.design(batch.stress), design]),
        joined(batch.lower - offset, lives),
        joined(batch.upper - offset, lives),
        dist=form.standard,
        count=joined(batch.count, ANCHOR_WEIGHT),
        tolerance=1e-5,
        **options,
    )
