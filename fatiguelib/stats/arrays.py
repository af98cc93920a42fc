"""Checks that turn what a caller passes into clean arrays, or say what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fatiguelib.errors import DataError

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def _require(good: Any, values: NDArray[Any], name: str, wanted: str) -> None:
    if not good.all():
        first = int(np.argmin(good))
        which = f"value {first + 1} is" if values.ndim else "it is"
        raise DataError(f"{name} must be {wanted}, but {which} {values.flat[first]}.")


def finite(values: ArrayLike, name: str) -> Floats:
    """`values` as floats, none of them missing or infinite."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold numbers only ({error}).") from None
    _require(np.isfinite(array), array, name, "a finite number")
    return array


def positive(values: ArrayLike, name: str) -> Floats:
    """`values` as finite floats above zero."""
    array = finite(values, name)
    _require(array > 0, array, name, "above zero")
    return array


def probability(values: ArrayLike, name: str = "p") -> Floats:
    """`values` as floats strictly between 0 and 1."""
    array = finite(values, name)
    _require((array > 0) & (array < 1), array, name, "between 0 and 1 (0.1 means 10 %)")
    return array


def flags(values: ArrayLike | None, size: int, name: str = "runout") -> Flags:
    """`size` booleans; None means all False. Words are refused, since any word would count as True."""
    if values is None:
        return np.zeros(size, dtype=bool)
    array = np.asarray(values)
    if array.shape != (size,):
        raise DataError(f"{name} needs one value for each of the {size} specimens, but has {array.size}.")
    if array.dtype == bool:
        return array
    numbers = finite(array, name)
    _require((numbers == 0) | (numbers == 1), array, name, "True or False (1 or 0)")
    return numbers == 1


def same_length(**columns: NDArray[Any]) -> None:
    """Require one-dimensional arrays of one length."""
    if len({c.shape for c in columns.values()}) > 1 or any(c.ndim != 1 for c in columns.values()):
        sizes = ", ".join(f"{name} has shape {c.shape}" for name, c in columns.items())
        raise DataError(f"Give a flat list with one value for each specimen: {sizes}.")


def scalar_or_array(values: ArrayLike) -> Any:
    """A float where a scalar came in, otherwise the array."""
    array = np.asarray(values)
    return array.item() if array.ndim == 0 else array


def paired(**arrays: Floats) -> list[Floats]:
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} has shape {array.shape}" for name, array in arrays.items())
        raise DataError(f"{shapes}: give as many of each, or a single value for one of them.") from None
    return list(arrays.values())


def random_generator(rng: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise DataError(f"rng must be a seed (0, 1, ...) or a numpy Generator, but it is {rng!r}.") from None
