"""How a report writes its numbers, and the messages of the library."""

import re
from collections.abc import Iterable
from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

import numpy as np
import pandas as pd

from fatiguelib.io.options import as_flags
from fatiguelib.workbook.prose import plain

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
SHAPE_NAMES = {
    "basquin": "straight line (Basquin)",
    "semilog": "straight line in S and log N",
    "quadratic": "parabola in log S",
    "stromeyer": "curve that flattens to a limit (Stromeyer)",
    "bilinear": "line with a knee",
    "basquin_limit": "line with a scattered fatigue limit",
    "random_limit": "curve with a random fatigue limit",
    "box_cox": "Box-Cox curve of strength",
    "coffin_manson": "Coffin-Manson curve of strength",
    "nishijima": "hyperbola of strength (Nishijima)",
}
LINES = ("basquin", "basquin_limit", "bilinear")  # the models whose slope is the k of N ∝ S^-k
DIST_NAMES = {"lognormal": "lognormal", "weibull": "Weibull"}
COMMANDS = {
    "use fit_life for that level": "analyse that level by itself",
    "with rank_models": "with fatiguelib analyse",
    "use design_curve": "use fatiguelib analyse without --model",
    "fixed={'slope': ...}": "--fixed slope=VALUE",
    "give at_ratio(R).tests to design_curve, which takes gamma as known": "use the separate curves",
    "fixed={'gamma': 0.5}": "--fixed gamma=0.5",
    "Check stress_is": "Check --stress-is",
    "stress_is=": "--stress-is ",
}


def number(value: float, digits: int = 3, *, down: bool = False) -> str:
    """To significant digits. Design values are rounded `down`, so that rounding never adds to them."""
    if not np.isfinite(value):
        return "–" if np.isnan(value) else "∞" if value > 0 else "−∞"
    context = Context(prec=digits, rounding=ROUND_FLOOR if down else ROUND_HALF_EVEN)
    rounded = context.plus(Decimal(f"{value:.12g}"))
    if value == 0 or 1e-4 <= abs(rounded) < 1e10:
        return f"{rounded:,f}".replace("-", "−")
    mantissa, exponent = f"{rounded:e}".split("e")
    return f"{mantissa.replace('-', '−')}·10{str(int(exponent)).translate(SUPERSCRIPTS)}"


def span(ends: Iterable[float], digits: int = 4) -> str:
    return " to ".join(number(end, digits) for end in ends)


def exact(value: float) -> str:
    """A number of the user's, as it was given."""
    return f"{value:,.12g}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}\u00a0%"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * int(count != 1)}" if count < 1000 else f"{count:,} {noun}s"


def stress_text(value: float, tests: pd.DataFrame, *, down: bool = False) -> str:
    unit = tests.attrs.get("stress_unit")
    return number(value, 4, down=down) + (f"\u00a0{plain(unit)}" if unit else "")


def stress_heading(tests: pd.DataFrame, name: str = "") -> str:
    unit = tests.attrs.get("stress_unit")
    return (name or plain(tests.attrs.get("stress_label") or "Stress")) + (
        f" ({plain(unit)})" if unit else ""
    )


def for_command_line(message: str) -> str:
    """A message of the library, with its keywords spelt as options."""
    message = re.sub(r"\bslope=(?=\W)", "slope=K", as_flags(message))
    message = re.sub(r"\b(slope|model|dist|scatter)='?(\w+)'?", r"--\1 \2", message)
    for call, command in COMMANDS.items():
        message = message.replace(call, command)
    return message


def notice(message: str) -> str:
    """A message of the library, which may quote the user's text, for `say`."""
    return plain(for_command_line(message))


def life_text(cycles: float, longest: float, *, down: bool = False) -> str:
    """A life for a table, marked if it lies beyond the `longest` test."""
    if cycles == np.inf and not down:  # no test supports an unlimited design life
        return "unlimited\u00a0†"
    if cycles > 100 * longest:  # so far out, digits would suggest a precision that is not there
        return f"far beyond {number(longest, down=True)}\u00a0†"
    return "no bound" if cycles == 0 else number(cycles, down=down) + "\u00a0†" * bool(cycles > longest)
