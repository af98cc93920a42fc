"""What all results share: they are read-only, and they show as a small table."""

from collections.abc import Mapping
from dataclasses import fields
from html import escape
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

LONGEST_LIST = 6
MPA_PER_UNIT = {"kg/mm²": 9.80665}  # units of older papers, shown with MPa beside them


def readable(value: Any) -> str:
    """A value as short text, to five significant digits so that it is the same on every machine."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, float | np.floating):
        rounded = float(f"{value:.5g}")
        return f"{rounded:,.0f}" if 1e4 <= abs(rounded) < 1e10 else f"{rounded:.5g}"
    if isinstance(value, Result):
        value = value.summary()
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {readable(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"{len(value)} values" if len(value) > LONGEST_LIST else "; ".join(map(readable, value))
    return str(value)


class ReadOnlyDict(dict):
    """A dict that refuses to change. Its copies, and its unions with others, are ordinary dicts."""

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise TypeError("A result is read-only. To change its values, take a copy first: dict(...).")

    __setitem__ = __delitem__ = clear = pop = popitem = setdefault = update = _refuse

    def __ior__(self, other: Any) -> Any:  # type: ignore[misc]
        return self | dict(other)  # `params |= {...}` rebinds the name

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def read_only(value: Any) -> Any:
    """A read-only copy of an array or a dict, or of a tuple of them. Anything else is returned as it is."""
    if isinstance(value, np.ndarray):
        value = value.copy(order="K")
        value.flags.writeable = False
    elif type(value) is dict:
        return ReadOnlyDict({key: read_only(item) for key, item in value.items()})
    elif type(value) is tuple:
        return tuple(map(read_only, value))
    return value


class ReadOnly:
    """Makes the arrays and dicts of a frozen dataclass read-only. They are copied, so the caller's are not.

    A subclass with its own `__post_init__` must end it with `super().__post_init__()`.
    """

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:  # pickling and copying lose the protection
        vars(self).update({name: read_only(value) for name, value in state.items()})


class Result(ReadOnly):
    """Base of the frozen dataclasses. Declare them with `@dataclass(frozen=True, repr=False)`."""

    def summary(self) -> Mapping[str, Any]:
        """The rows of the table: by default, every field that is not marked `repr=False`."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.repr}  # type: ignore[arg-type]

    def __repr__(self) -> str:
        rows = self.summary()
        width = max(map(len, rows), default=0)
        lines = [f"  {name:<{width}}  {readable(value)}" for name, value in rows.items()]
        return "\n".join([type(self).__name__, *lines])

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(name)}</th>'
            f'<td style="text-align:left">{escape(readable(value))}</td></tr>'
            for name, value in self.summary().items()
        )
        # The classes keep JupyterLab from reading a user's dollar signs as maths.
        return (
            '<table class="tex2jax_ignore mathjax_ignore">'
            f'<thead><tr><th colspan="2" style="text-align:left">{type(self).__name__}</th></tr></thead>'
            f"<tbody>{rows}</tbody></table>"
        )


class Number(Result, NDArrayOperatorsMixin):
    """A result that computes, compares and formats as its `value` does."""

    value: Any

    def __float__(self) -> float:
        return float(self.value)

    def __int__(self) -> int:
        return int(self.value)

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.value, digits)

    def __format__(self, spec: str) -> str:
        return format(self.value, spec) if spec else readable(self.value)

    def __getitem__(self, index: Any) -> Any:
        return self.value[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.value, dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: Any, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, Number) for target in options.get("out", ())):
            del options["out"]  # `bound *= 2` rebinds the name, as it would for a float
        plain = [item.value if isinstance(item, Number) else item for item in inputs]
        return getattr(ufunc, method)(*plain, **options)
