"""The library's root finder: false position with the Illinois rule, on many roots at once.

scipy's `elementwise.find_root` does the same job, but costs an import and more time for each call:
see tests/benchmarks/bench_solvers.py.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.stats.arrays import Flags, Floats

HUGE = 1e6  # stands for an infinite value of a function


def _narrow(function: Callable[[Floats, Flags], Floats], ends: Any, values: Any, tolerance: float) -> Floats:
    """Narrow each bracket to its root. `function` is also told which of its values are needed."""
    (a, b), (at_a, at_b) = ends, values
    for _ in range(100):
        done = (np.abs(b - a) < tolerance) | (np.abs(at_b) < tolerance) | (np.sign(at_a) == np.sign(at_b))
        if done.all():
            break
        with np.errstate(all="ignore"):
            share = at_b / (at_b - at_a)
        usable = (share > 0) & (share < 1) & (np.abs(at_b - at_a) < HUGE / 1000)  # otherwise, halve
        new = np.where(done, b, b + np.where(usable, share, 0.5) * (a - b))
        at_new = np.where(done, at_b, function(new, ~done))
        crossed = np.sign(at_new) != np.sign(at_b)
        a, at_a = np.where(crossed, b, a), np.where(crossed, at_b, at_a / 2)
        b, at_b = new, at_new
    return b


def bracketed_root(function: Callable[[Floats], Floats], low: ArrayLike, high: ArrayLike) -> Floats:
    """Where `function`, which takes whole arrays, passes zero between `low` and `high`; else `high`."""
    ends = np.broadcast_arrays(low, high)
    return _narrow(lambda x, _: function(x), ends, [function(end) for end in ends], 1e-13)


def nearest_root(
    function: Callable[[Floats, np.ndarray], Floats],
    start: Floats,
    *,
    step: float,
    reach: float,
    tolerance: float = 1e-10,
) -> Floats:
    """Where each falling function passes zero, searching outwards from `start`; ±∞ if not within `reach`.

    `function` takes trial points and the indices of the roots that they are for. NaN counts as below zero.
    """

    def values(points: Floats, needed: Flags) -> Floats:
        found = np.zeros(start.size)
        found[needed] = function(points[needed], np.flatnonzero(needed))
        return np.clip(np.nan_to_num(found, nan=-HUGE), -HUGE, HUGE)

    near, at_near = far, at_far = start, values(start, np.ones(start.size, dtype=bool))
    searching = at_near != 0
    way, distance = np.where(at_near > 0, 1.0, -1.0), step
    while searching.any() and distance <= reach:
        near, at_near = np.where(searching, far, near), np.where(searching, at_far, at_near)
        far = np.where(searching, start + way * distance, far)
        at_far = np.where(searching, values(far, searching), at_far)
        searching &= at_far * way > 0
        distance = 1.5 * distance + step
    with np.errstate(invalid="ignore"):  # a start may be infinite
        return np.where(searching, way * np.inf, _narrow(values, (near, far), (at_near, at_far), tolerance))


def scalar_root(falling: Callable[[float], float], start: float, *, step: float, reach: float) -> float:
    """`nearest_root` for one function of one number."""
    starts = np.array([float(start)])
    return float(nearest_root(lambda x, _: np.array([falling(x[0])]), starts, step=step, reach=reach)[0])
