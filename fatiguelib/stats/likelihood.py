"""Maximum likelihood for y = design @ β + σ·ε with censored y: one sample, or a batch of them at once.

Each observation is a pair of limits: equal for an exact value, (y, ∞) for a right-censored one,
(−∞, y) for a left-censored one, and otherwise an interval.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fatiguelib.errors import DataError
from fatiguelib.results import Result
from fatiguelib.stats.arrays import Flags, Floats
from fatiguelib.stats.distributions import NORMAL, Standard
from fatiguelib.stats.existence import TIGHT, Status, diagnose
from fatiguelib.stats.newton import Sample, added, maximise_concave, solve_each

Constraint = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True, repr=False)
class Solution(Result):
    """The estimates; a batch adds a first axis. Where `ok` is false they are NaN, and `status` says why."""

    theta: Floats  # β, then σ
    covariance: Floats = field(repr=False)  # of theta, from the observed information
    loglik: Floats
    status: np.ndarray

    @property
    def coefficients(self) -> Floats:
        return self.theta[..., :-1]

    @property
    def sigma(self) -> Floats:
        return self.theta[..., -1]

    @property
    def ok(self) -> Flags:
        return self.status == Status.OK


def solve(
    design: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    dist: Standard = NORMAL,
    count: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    constraint: Constraint | None = None,
    sigma: float | None = None,
    start: ArrayLike | None = None,
    tolerance: float = 1e-12,
) -> Solution:
    """Fit y = offset + design @ β + σ·ε by maximum likelihood, where y is only known between limits.

    Parameters
    ----------
    design : array_like
        Of shape (n, k). It and the arrays of shape (n,) may have a first axis of samples as well.
    lower, upper : array_like
        Equal for an exact value. `upper` is ∞ for a runout.
    dist : Standard
        The distribution of ε: `NORMAL` or `SEV`.
    count : array_like
        How many times each observation was seen; 0 is allowed.
    offset : array_like
    constraint : (weights, value), optional
        Holds weights @ theta at `value`, which gives the profile likelihood of a coefficient, of σ or of a
        quantile. The covariance is then that of the other directions.
    sigma : float, optional
        σ, where that is known. It can go with a constraint on β.
    start : array_like, optional
        A theta. It shortens the way to a constrained maximum near a known one.
    tolerance : float
        About twice the log-likelihood by which the result may fall short of the maximum.

    Returns
    -------
    Solution
        A sample without a maximum raises no error: its `ok` is false.

    Raises
    ------
    DataError
        If the shapes, the limits or the counts are impossible.

    Examples
    --------
    >>> solve([[1], [1], [1]], [1, 2, 3], [1, 2, 3]).theta.round(3)
    array([2.   , 0.816])
    """
    x, low, high, weight = (np.asarray(a, dtype=float) for a in (design, lower, upper, count))
    if np.any(offset):
        low, high = low - offset, high - offset
    held = None if constraint is None else [np.asarray(a, dtype=float) for a in constraint]
    shapes = [x.shape[:-1], low.shape, high.shape, weight.shape]
    if held is not None:
        shapes += [(*held[0].shape[:-1], 1), (*held[1].shape, 1)]
    shape = np.broadcast_shapes(*shapes)
    if x.ndim < 2 or len(shape) > 2 or not np.isfinite(x).all():
        raise DataError("design must be finite, with a row for each observation and a column for each term.")
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all() or not (weight >= 0).all():
        raise DataError("Each observation needs limits with lower ≤ upper, and a count of zero or more.")
    full = (1, *shape)[-2:]
    low, high, weight = (np.broadcast_to(a, full) for a in (low, high, weight))
    if held is not None:
        held = [np.broadcast_to(held[0], (full[0], x.shape[-1] + 1)), np.broadcast_to(held[1], full[:1])]
    parts = _solve(x, low, high, weight, dist, held, sigma, start, tolerance)
    return Solution(*(parts if len(shape) == 2 else (part[0] for part in parts)))


def _solve(
    design: Floats,
    lower: Floats,
    upper: Floats,
    count: Floats,
    dist: Standard,
    held: list[Floats] | None,
    known_sigma: float | None,
    start: ArrayLike | None,
    tolerance: float,
) -> tuple[Floats, Floats, Floats, np.ndarray]:
    samples, k = len(lower), design.shape[-1]
    unwhiten, independent = _whiten(design)
    if samples == 1:  # in place: for a long sample, fresh memory costs more than the arithmetic
        sample = Sample.of(design.mT, lower, upper, count)
        for block in sample.blocks():
            block.rows[:, :-1] = unwhiten.mT @ block.rows[:, :-1]
    else:
        sample = Sample.of(unwhiten.mT @ design.mT, lower, upper, count)
    beta, sigma, status = _start(sample, lower, upper)
    status[(status != Status.NO_FAILURES) & ~independent] = Status.NO_SLOPE
    if start is not None:
        known = np.broadcast_to(np.asarray(start, dtype=float), (samples, k + 1))
        beta, sigma = (np.linalg.inv(unwhiten) @ known[:, :k, None])[..., 0], known[:, k]
    if known_sigma is not None:
        sigma = np.full(samples, known_sigma)
        status[status == Status.NO_SCATTER] = Status.OK
    sample.standardise(beta, sigma)

    # theta = origin + scale @ (γ/τ, 1/τ), in which the search starts from γ = 0 and τ = 1.
    origin, scale = np.zeros((samples, k + 1)), np.zeros((samples, k + 1, k + 1))
    origin[:, :k] = (unwhiten @ beta[..., None])[..., 0]
    scale[:, :k, :k], scale[:, k, k] = unwhiten * sigma[:, None, None], sigma
    point, across = np.zeros((samples, k + 1)), None  # `across` projects onto the directions that are held
    point[:, k] = 1
    if held is not None:
        weights, value = held[0], held[1] - np.sum(held[0] * origin, axis=1)
        point, across = _onto_constraint(weights, value, scale, sigma_is_free=known_sigma is None)
    if known_sigma is not None:
        across = np.zeros_like(scale) if across is None else across
        across[:, k, k] = 1

    rows = np.flatnonzero(status == Status.OK)
    inverse, loglik = np.zeros_like(scale), np.zeros(samples)
    point[rows], inverse[rows], loglik[rows], converged = maximise_concave(
        sample.take(rows), dist, point[rows], None if across is None else across[rows], tolerance
    )
    status[rows[~converged]] = Status.NOT_CONVERGED
    status[(point[:, k] <= TIGHT) & (sample.two_sided_count == 0) & (status == Status.OK)] = Status.NO_TREND
    failed = status != Status.OK
    point[failed], loglik[failed] = np.nan, np.nan

    tau = point[:, k:]
    ratios = np.concatenate([point[:, :k], np.ones_like(tau)], axis=1) / tau
    jacobian = np.eye(k + 1) / tau[..., None]
    jacobian[:, :, k] = -ratios / tau
    jacobian = scale @ jacobian
    theta = origin + (scale @ ratios[..., None])[..., 0]
    return theta, jacobian @ inverse @ jacobian.mT, loglik - sample.exact_count * np.log(sigma), status


def _whiten(design: Floats) -> tuple[Floats, Flags]:
    """The matrix that makes the columns orthonormal and takes their coefficients back, and a rank check."""
    gram = design.mT @ design / design.shape[-2]
    size = np.sqrt(np.maximum(gram.diagonal(axis1=-2, axis2=-1), 1e-300))
    values, vectors = np.linalg.eigh(gram / size[..., None] / size[..., None, :])
    unwhiten = vectors / size[..., None] / np.sqrt(np.maximum(values, 1e-14))[..., None, :]
    return unwhiten, values.min(axis=-1, initial=1) > 1e-14


def _least_squares(sample: Sample, *, censored_too: bool) -> tuple[Floats, Floats, Flags]:
    """β and σ to start from, and whether the two-sided values alone prove that there is a maximum."""
    blocks = sample.blocks()

    def moments(block: Sample) -> tuple[Floats, Floats]:
        x = block.rows[:, :-1]
        weighted = x * (block.count * (censored_too | block.two_sided))[:, None]
        return weighted @ x.mT, weighted @ block.middle[..., None]

    gram, right = added(map(moments, blocks))
    beta = solve_each(gram, right)[..., 0]

    def misfit(block: Sample) -> tuple[Floats, ...]:
        residual, half = block.middle - (beta[:, None] @ block.rows[:, :-1])[:, 0], block.width / 2
        agrees = (block.right & (residual < 0)) | (block.left & (residual > 0))
        weight, size = block.count * (censored_too | ~agrees), np.abs(residual)
        missed = np.vecdot(weight * block.two_sided * size, size - half)
        squares = np.vecdot(weight, residual**2 + half**2 / 3)
        return missed, squares, weight.sum(axis=1), np.max(residual * (weight > 0), axis=1)

    parts = np.array([misfit(block) for block in blocks])
    (missed, squares, weight), highest = parts[:, :3].sum(axis=0), parts[:, 3].max(axis=0)
    # Far up the SEV's tail Newton's method gains only one unit of z a step.
    sigma = np.maximum(np.sqrt(squares / np.maximum(weight, 1e-300)), highest / 8)
    # If these values fix every coefficient and no curve can pass through them all, there is a maximum.
    total = np.maximum(sample.two_sided_count, 1e-300)
    scattered = missed > 1e-10 * total * (1 + np.vecdot(beta, beta))
    if censored_too:
        return beta, sigma, np.zeros_like(scattered)
    return beta, sigma, scattered & (np.linalg.det(gram / total[:, None, None]) > 1e-6)


def _start(sample: Sample, lower: Floats, upper: Floats) -> tuple[Floats, Floats, np.ndarray]:
    """A first β and σ, and whether there is an estimate; the costly test is kept for the doubtful samples."""
    beta, sigma, proven = _least_squares(sample, censored_too=False)
    status = np.full(len(beta), Status.OK.value)
    if not proven.all():
        rows = np.flatnonzero(~proven)
        doubtful = sample.take(rows)
        beta[rows], sigma[rows], _ = _least_squares(doubtful, censored_too=True)
        x, present = doubtful.rows[:, :-1], doubtful.count > 0
        fitted = (beta[rows, None] @ x)[:, 0]
        spread = np.max(np.abs(doubtful.middle - fitted) * present, axis=1, keepdims=True)
        spread = np.maximum(spread, 1e-3 * np.abs(beta[rows]).max(axis=1, keepdims=True, initial=0) + 1e-300)
        status[rows] = diagnose(
            x.mT, (lower[rows] - fitted) / spread, (upper[rows] - fitted) / spread, present
        )
    return beta, np.where((status == Status.OK) & (sigma > 0), sigma, 1.0), status


def _onto_constraint(
    weights: Floats, value: Floats, scale: Floats, *, sigma_is_free: bool
) -> tuple[Floats, Floats]:
    """A start on the constraint's plane, a @ γ − value·τ = −b, and the projection onto its normal."""
    normal = (weights[:, None] @ scale)[:, 0]
    a, b = normal[:, :-1], normal[:, -1].copy()
    length = np.linalg.norm(a, axis=1)
    on_sigma = length == 0
    if np.any(on_sigma & (b * value <= 0)):
        raise DataError("σ can be held only at a value above zero.")
    length[on_sigma] = 1
    tau = np.where(on_sigma, b / np.where(on_sigma, value, 1), 1 / np.maximum(1, np.abs(value) / length / 2))
    tau = tau if sigma_is_free else np.ones_like(tau)
    point = np.column_stack([a * ((value * tau - b) / length**2)[:, None], tau])
    normal[:, -1] = -value * sigma_is_free
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    return point, normal[:, :, None] * normal[:, None]
