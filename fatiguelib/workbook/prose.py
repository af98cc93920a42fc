"""Sentences that hold computed numbers, so that they stay true when a parameter changes."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from fatiguelib.errors import FatigueWarning
from fatiguelib.results import MPA_PER_UNIT, readable


class ShownAsOneSentence(Exception):
    """An error of which a notebook shows the message alone, without a traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def plain(text: object) -> str:
    """A user's text, made safe for `say`.

    Parameters
    ----------
    text : object
        Anything that a user wrote, such as a file's name or a column's heading.

    Returns
    -------
    str
        One line of Markdown that shows `text` as it is, and not as emphasis, HTML or maths.

    Examples
    --------
    >>> from fatiguelib.workbook import plain
    >>> plain("batch *2*")
    'batch &#42;2&#42;'
    """
    # JupyterLab looks for maths after it has decoded entities, so a dollar also needs an element of its own.
    words = " ".join(str(text).split())
    escaped = re.sub(r"[\\`*_{}\[\]<>#|~&$!@]|:(?! )", lambda match: f"&#{ord(match[0])};", words)
    return escaped.replace("&#36;", '<span class="tex2jax_ignore mathjax_ignore">&#36;</span>')


def say(markdown: str) -> None:
    """Show Markdown as a cell's output.

    Parameters
    ----------
    markdown : str
        The text. Indentation that all its lines share is removed.

    Examples
    --------
    >>> from fatiguelib.workbook import say
    >>> say(f"The ratio is {22 / 7:.2f}.")
    {'text/markdown': 'The ratio is 3.14.', 'text/plain': 'The ratio is 3.14.'}
    """
    from IPython.display import display

    text = inspect.cleandoc(markdown)
    display({"text/markdown": text, "text/plain": text}, raw=True)


def with_unit(stress: float, unit: str | None) -> str:
    """A stress and its unit, for `say`.

    Parameters
    ----------
    stress : float
        The value, in `unit`.
    unit : str or None
        The unit as the data give it.

    Returns
    -------
    str
        The stress to four digits, with megapascals beside an older unit.

    Examples
    --------
    >>> from fatiguelib.workbook import with_unit
    >>> with_unit(25.0, "kg/mm²")
    '25 kg/mm² (245 MPa)'
    """
    text = f"{readable(float(f'{stress:.4g}'))} {plain(unit or '')}".strip()
    return f"{text} ({stress * MPA_PER_UNIT[unit]:.0f} MPa)" if unit in MPA_PER_UNIT else text


@contextmanager
def warnings_said() -> Iterator[None]:
    """Show the library's warnings as notes. Python's own form would put a file's path in the report.

    Returns
    -------
    context manager
        At its end, each different warning of fatiguelib is shown once. Other warnings are passed on.

    Examples
    --------
    >>> import warnings
    >>> import fatiguelib as fl
    >>> from fatiguelib.workbook import warnings_said
    >>> with warnings_said():
    ...     warnings.warn("Few specimens.", fl.FatigueWarning)
    {'text/markdown': '> **Note.** Few specimens.', ...}
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FatigueWarning)
        yield
    ours = [warning for warning in caught if issubclass(warning.category, FatigueWarning)]
    for message in dict.fromkeys(str(warning.message) for warning in ours):
        say(f"> **Note.** {plain(message)}")
    for other in (warning for warning in caught if warning not in ours):
        warnings.warn_explicit(other.message, other.category, other.filename, other.lineno)
