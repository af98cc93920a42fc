"""Numbers as people write them: either decimal mark, grouped thousands, powers of ten, a unit behind."""

import re
from typing import Any

from fatiguelib.io.headers import FULL_WIDTH, STRESS_UNIT, SUPERSCRIPTS

MARKS = (".", ",")
_GROUPED = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:e[+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, group in zip(MARKS, reversed(MARKS), strict=True)
}
_PLAIN = re.compile(r"[0-9]{1,25}(?:[.,][0-9]{1,25})?")  # most cells, which need no tidying
_LOOKALIKES = str.maketrans("\u00a0\u202f\u2009’−–", "   '--", "±") | FULL_WIDTH
_UNIT = re.compile(rf"(?<=[\d.]) ?({STRESS_UNIT}|cycles|zyklen|lw)$")
_WORD = re.compile(r"(?<=\d) ?(k|tsd\.?|mio\.?|million(?:s|en)?)$")
_RUNOUT_MARK = re.compile(
    r"^(?:>=?|≥|＞)\s*|\s*(?:\+|→|->|[(\[]?\b(?:run[ -]?out|ro|dl|durchläufer)[)\]]?)$", re.IGNORECASE
)


def without_runout_mark(cell: Any) -> Any:
    """ ">1e7", "1e7+" and "1e7 (runout)" all give "1e7"."""
    may_have_one = isinstance(cell, str) and not cell.isdigit() and len(cell) < 60
    return _RUNOUT_MARK.sub("", cell) if may_have_one else cell


def unit_in(cell: Any) -> str:
    """The unit that is written behind a number, if any."""
    found = isinstance(cell, str) and _UNIT.search(cell.lower())
    return cell[found.start(1) :] if found else ""


def _tidy(text: str) -> str:
    text = re.sub(
        r"[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+$", lambda m: "^" + m[0].translate(SUPERSCRIPTS), _UNIT.sub("", text.lower())
    )
    text = text.translate(_LOOKALIKES).strip()
    text = _WORD.sub(lambda m: "e6" if m[1][0] == "m" else "e3", text)
    text = re.sub(r"^10 ?(?:\^|\*\*) ?", "1e", text)
    return re.sub(r" ?[x×*·⋅] ?10 ?(?:\^|\*\*) ?|(?<=\d)d(?=[+-]\d)", "e", text)


def values_of(cell: Any) -> tuple[float | None, float | None]:
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it is no number."""
    if not isinstance(cell, str):
        number = float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None
        return number, number
    if not cell or len(cell) > 60:
        return None, None
    if cell.isdigit() and cell.isascii():
        return float(cell), float(cell)
    text = cell if _PLAIN.fullmatch(cell) or _GROUPED["."].fullmatch(cell) else _tidy(cell)

    def under(mark: str) -> float | None:
        match = _GROUPED[mark].fullmatch(text)
        if not match or (match[1] and "e" in text):  # nobody groups the digits of 1.234e5
            return None
        return float((text.replace(match[1], "") if match[1] else text).replace(mark, "."))

    return under("."), under(",")


def is_number(cell: Any) -> bool:
    """Whether a cell holds a number under either decimal mark."""
    if isinstance(cell, float) or (isinstance(cell, str) and _PLAIN.fullmatch(cell)):
        return True
    return values_of(without_runout_mark(cell)) != (None, None)
