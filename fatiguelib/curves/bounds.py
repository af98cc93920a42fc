"""Lower confidence bounds on a quantile of life or strength: the numerical methods.

A bound on life at a stress and a bound on strength at a life are one curve, read two ways. Each method
draws it on the scale where the model is always finite (life, or strength if there is a fatigue limit),
and the other reading is a root.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy

import numpy as np
from scipy.special import ndtri

from fatiguelib.curves.linear import Linear
from fatiguelib.curves.model import BoundRequest, Estimate, LogBounds, Model
from fatiguelib.curves.plan import Plan
from fatiguelib.curves.ratio import critical_roots, signed_roots
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError
from fatiguelib.stats.arrays import Floats
from fatiguelib.stats.roots import nearest_root
from fatiguelib.stats.tolerance import normal_tolerance_factor

Curve = Callable[[Floats], Floats]  # from stress to ln N; with a fatigue limit, from ln N to ln S
Margin = Callable[[Floats, Floats], Floats]  # of a Curve's argument and value; positive below the bound
MOST_UNFITTED = 0.1  # of the misses allowed: beyond this, counting unfitted resamples as misses is wasteful


def is_exact(form: Model, data: Specimens) -> bool:
    """Whether least-squares theory applies: a linear lognormal model, and every life known."""
    return isinstance(form, Linear) and form.dist == "lognormal" and bool(data.exact.all())


def lower_bound(form: Model, data: Specimens, estimate: Estimate, request: BoundRequest) -> LogBounds:
    own = form.own_bound(data, estimate, request)
    if own is not None:
        return own
    if request.method == "calibrated":
        return _calibrated(form, data, estimate, request)
    if request.method == "likelihood":
        deviate = ndtri(request.confidence)
        return LogBounds(_ratio_bound(form, data, estimate, request, lambda at: np.full(at.shape, deviate)))
    curve = (_exact if request.method == "exact" else _wald)(form, data, estimate, request)
    return LogBounds(_read(form, data, estimate, request, curve))


def _read(form: Model, data: Specimens, estimate: Estimate, request: BoundRequest, curve: Curve) -> Floats:
    if request.on_life != form.has_limit:
        return curve(request.at)
    return _search(form, data, estimate, request, lambda argument, value: curve(argument) - value)


def _ratio_bound(
    form: Model, data: Specimens, estimate: Estimate, request: BoundRequest, critical: Curve
) -> Floats:
    def margin(arguments: Floats, values: Floats) -> Floats:
        return signed_roots(form, data, estimate, request.p, arguments, values) - critical(arguments)

    return _search(form, data, estimate, request, margin)


def _search(
    form: Model, data: Specimens, estimate: Estimate, request: BoundRequest, margin: Margin
) -> Floats:
    """Walk from the best estimate to where the margin is zero."""
    at = request.at

    def falling(trial: Floats, which: np.ndarray) -> Floats:
        if request.on_life != form.has_limit:
            return margin(at[which], trial)
        return margin(trial, np.log(at[which])) if request.on_life else margin(np.exp(trial), at[which])

    if request.on_life:
        start = form.log_life(estimate.theta, at, request.p)
        start = np.minimum(start, data.log_cycles.max() + 5) if form.has_limit else start
        return nearest_root(falling, start, step=0.25, reach=60)
    start = np.log(form.strength(estimate.theta, at, request.p))
    return nearest_root(falling, start, step=0.02, reach=10)


def _quantile(form: Model, theta: Floats, covariance: Floats, at: Floats, p: float) -> tuple[Floats, Floats]:
    return (form.log_strength_and_error if form.has_limit else form.log_life_and_error)(
        theta, covariance, at, p
    )


def _wald(form: Model, data: Specimens, estimate: Estimate, request: BoundRequest) -> Curve:
    def curve(at: Floats) -> Floats:
        value, error = _quantile(form, estimate.theta, estimate.covariance, at, request.p)
        return np.nan_to_num(value - ndtri(request.confidence) * error, nan=-np.inf, neginf=-np.inf)

    return curve


def _exact(form: Model, data: Specimens, estimate: Estimate, request: BoundRequest) -> Curve:
    """The tolerance bound from the non-central t, for which 1/leverage acts as the sample size."""
    sigma, dof = estimate.theta[-1], data.n - estimate.theta.size + 1

    def curve(stress: Floats) -> Floats:
        median, error = form.log_life_and_error(estimate.theta, estimate.covariance, stress, 0.5)
        k = normal_tolerance_factor((sigma / error) ** 2, p=request.p, confidence=request.confidence, dof=dof)
        return median - k * sigma * np.sqrt(data.n / dof)

    return curve


def _calibrated(form: Model, data: Specimens, estimate: Estimate, request: BoundRequest) -> LogBounds:
    """The studentised parametric bootstrap: Wald's bound, with the factor that simulated series need."""
    total = request.resamples
    rank = int(np.ceil((total + 1) * request.confidence - 1e-9))
    if rank > total:
        needed = int(np.ceil(10 / (1 - request.confidence)))
        raise DataError(f"{total} resamples are too few for this confidence: use resamples={needed} or more.")
    plan, rewound = Plan.of(data), deepcopy(request.rng)
    fits = [form.refit(batch, estimate) for batch in plan.batches(form, estimate.theta, total, request.rng)]
    thetas, covariances = (np.concatenate(part) for part in zip(*fits, strict=True))
    found = np.isfinite(thetas).all(axis=1) & np.isfinite(covariances).all(axis=(1, 2))
    thetas, covariances, failed = thetas[found], covariances[found], total - int(found.sum())

    def same_batches() -> Iterator[Specimens]:
        return plan.batches(form, estimate.theta, total, deepcopy(rewound))

    if isinstance(form, Linear) and failed > MOST_UNFITTED * (1 - request.confidence) * total:
        critical = critical_roots(form, estimate.theta, request.p, same_batches, found, rank)
        notice = (
            f"{failed} of {total} simulated repeats of this series had no estimate, so the likelihood ratio "
            "was calibrated in place of the standard error. More failures would make the bound firmer."
        )
        return LogBounds(_ratio_bound(form, data, estimate, request, critical), total, failed, (notice,))

    def curve(at: Floats) -> Floats:
        # A resample without an estimate counts as the worst overestimate, so it ranks above all the rest.
        if rank > len(thetas):
            return np.full(at.shape, -np.inf)
        value, error = _quantile(form, estimate.theta, estimate.covariance, at, request.p)
        values, errors = _quantile(form, thetas, covariances, at, request.p)
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.partition((values - value) / errors, rank - 1, axis=0)[rank - 1]
            return np.nan_to_num(value - factor * error, nan=-np.inf, neginf=-np.inf)

    return LogBounds(_read(form, data, estimate, request, curve), total, failed)
