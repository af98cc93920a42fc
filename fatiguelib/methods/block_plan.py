"""A randomised plan that shares stress levels among laboratories in balanced incomplete blocks.

Haibach, Olivier and Rinaldi, ASTM STP 744 (1981), pp. 24-54, with each stress level as a block.
"""

import warnings
from collections.abc import Sequence
from itertools import count, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fatiguelib.errors import DataError, InputWarning
from fatiguelib.stats.arrays import random_generator

MOST_SWAPS = 4000
RANDOM_SWAPS = 0.03  # the share of swaps made at random, to leave a plan that no single swap improves


def _could_balance(blocks: int, treatments: int, size: int) -> bool:
    """The counting conditions and Fisher's inequality: necessary, and for small plans nearly sufficient."""
    whole = blocks * size % treatments == 0 == blocks * size * (size - 1) % (treatments * (treatments - 1))
    return whole and (blocks >= treatments or size == treatments)


def _shared_blocks(incidence: NDArray[np.int_]) -> NDArray[np.int_]:
    """How many blocks each pair of treatments shares."""
    return (incidence.T @ incidence)[np.triu_indices(incidence.shape[1], 1)]


def _incidence(blocks: int, treatments: int, size: int, rng: np.random.Generator) -> NDArray[np.int_]:
    """Blocks by treatments, 1 where used. Swaps keep both margins, and even out the shared blocks."""
    plan = np.zeros((blocks, treatments), dtype=int)
    turn = np.arange(blocks * size)
    plan[turn // size, turn % treatments] = 1
    best = plan.copy()
    for _ in range(MOST_SWAPS):
        if np.ptp(_shared_blocks(best)) <= (0 if _could_balance(blocks, treatments, size) else 1):
            break
        first = rng.integers(blocks)
        gives, takes = plan[first] > plan, plan[first] < plan
        second, out, into = np.nonzero(gives[:, :, None] & takes[:, None, :])
        if not second.size:
            break
        # A swap changes what `out` and `into` share with the treatments in just one of the two blocks.
        others = plan[first] - plan[second]
        others[np.arange(second.size), out] = others[np.arange(second.size), into] = 0
        met = plan.T @ plan
        cost = np.sum(others * (met[into] - met[out]) + others**2, axis=1)
        choice = np.argmin(rng.random(cost.size) + (cost if rng.random() > RANDOM_SWAPS else 0))
        if cost[choice] > 0 and rng.random() > RANDOM_SWAPS:
            continue
        pair = [out[choice], into[choice]]
        plan[first, pair], plan[second[choice], pair] = (0, 1), (1, 0)
        if np.sum(_shared_blocks(plan) ** 2) < np.sum(_shared_blocks(best) ** 2):
            best = plan.copy()
    return best[rng.permutation(blocks)][:, rng.permutation(treatments)]


def _names(values: Sequence[Any], what: str, fewest: int) -> list[Any]:
    names = list(values) if np.iterable(values) and not isinstance(values, str) else []
    if len(names) < fewest or len(set(names)) < len(names):
        raise DataError(f"{what} must be a list of {fewest} or more different names.")
    return names


def block_plan(
    levels: Sequence[Any],
    laboratories: Sequence[Any],
    institutes: Sequence[Any],
    *,
    block_size: int,
    rng: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Send each level to `block_size` laboratories, each of which tests one specimen of each institute there.

    Every laboratory gets as many levels as any other, and every pair shares as many as any other pair.
    Where the numbers do not allow that, the plan is the most even one found, with an `InputWarning`.

    Parameters
    ----------
    levels, laboratories, institutes : list
        The names of the stress levels, the testing laboratories and the makers of the specimens.
    block_size : int
        The number of laboratories that test at each level.
    rng : int or numpy.random.Generator, optional
        The source of random numbers.

    Returns
    -------
    DataFrame
        A row for each test: `level`, `laboratory`, `institute`, `specimen` (which of that institute's
        specimens) and `order` (its place in that laboratory's tests). The last two are drawn at random.

    Raises
    ------
    DataError
        If a list repeats a name, or `block_size` is not from 2 to the number of laboratories.

    Examples
    --------
    >>> from fatiguelib.methods.block_plan import block_plan
    >>> plan = block_plan([200, 250, 300], ["A", "B", "C"], ["X", "Y"], block_size=2, rng=0)
    >>> plan.groupby("laboratory")["level"].nunique().to_dict()
    {'A': 2, 'B': 2, 'C': 2}
    """
    levels, institutes = _names(levels, "levels", 1), _names(institutes, "institutes", 1)
    laboratories = _names(laboratories, "laboratories", 2)
    if block_size not in range(2, len(laboratories) + 1):
        raise DataError(f"block_size must be a whole number from 2 to {len(laboratories)}, not {block_size}.")
    rng = random_generator(rng)
    shape = len(laboratories), int(block_size)
    incidence = _incidence(len(levels), *shape, rng)
    if np.ptp(met := _shared_blocks(incidence)):
        enough = next(blocks for blocks in count(len(levels) + 1) if _could_balance(blocks, *shape))
        warnings.warn(
            f"The plan is not balanced: pairs of laboratories share {met.min()} to {met.max()} levels. "
            f"Try {enough} levels, or another block_size.",
            InputWarning,
            stacklevel=2,
        )
    plan = pd.DataFrame(
        [(levels[i], laboratories[j], made) for (i, j), made in product(np.argwhere(incidence), institutes)],
        columns=["level", "laboratory", "institute"],
    )
    for column, owner in (("specimen", "institute"), ("order", "laboratory")):
        draws = pd.Series(rng.random(len(plan)))
        plan[column] = draws.groupby(plan[owner], sort=False).rank(method="first").astype(int)
    return plan
