"""The models that `fit_sn` knows, by name."""

from collections.abc import Callable
from typing import Any

from fatiguelib.curves.linear import DEGREES, Linear
from fatiguelib.curves.model import Model
from fatiguelib.curves.nonlinear.basquin_limit import BasquinLimit
from fatiguelib.curves.nonlinear.bilinear import Bilinear
from fatiguelib.curves.nonlinear.random_limit import RandomLimit
from fatiguelib.curves.nonlinear.strength_curves import BoxCox, CoffinManson, Nishijima
from fatiguelib.curves.nonlinear.stromeyer import Stromeyer
from fatiguelib.curves.nonlinear.varying_scatter import VaryingScatter
from fatiguelib.curves.specimens import Specimens
from fatiguelib.errors import DataError

NONLINEAR: dict[str, Callable[..., Model]] = {
    "basquin_limit": BasquinLimit,
    "stromeyer": Stromeyer,
    "bilinear": Bilinear,
    "random_limit": RandomLimit,
    "box_cox": BoxCox,
    "coffin_manson": CoffinManson,
    "nishijima": Nishijima,
}
MODELS = (*DEGREES, *NONLINEAR)
OPTIONS = {  # each option, and the models that take it
    "slope": ("basquin", "basquin_limit", "bilinear"),
    "scatter": tuple(DEGREES),
    "second_slope": ("bilinear",),
    "limit_dist": ("random_limit",),
}


def make_model(name: str, data: Specimens, *, dist: str, **options: Any) -> Model:
    """The model called `name`, set up for this series. An option that is None keeps its default."""
    if name not in MODELS:
        raise DataError(f"Unknown model {name!r}: choose from {', '.join(MODELS)}.")
    for option in options:
        if option not in OPTIONS:
            raise DataError(f"There is no option {option}=: choose from model, dist, {', '.join(OPTIONS)}.")
    if options.get("scatter") not in (None, "constant", "varying"):
        raise DataError(f"Unknown scatter {options['scatter']!r}: choose 'constant' or 'varying'.")
    if options.get("scatter") == "constant":
        del options["scatter"]
    options = {option: value for option, value in options.items() if value is not None}
    for option in options:
        if name not in OPTIONS[option]:
            raise DataError(
                f"{option}= cannot go with model={name!r}, only with {', '.join(OPTIONS[option])}."
            )
    if name in NONLINEAR:
        return NONLINEAR[name](data, dist=dist, **options)
    return (VaryingScatter if options.pop("scatter", None) else Linear)(name, data, dist=dist, **options)
