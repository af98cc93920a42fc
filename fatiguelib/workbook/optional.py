"""Notebooks that need a package which fatiguelib does not install by itself."""

import re
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from fatiguelib.workbook.prose import ShownAsOneSentence


class MissingPackageError(ShownAsOneSentence, ModuleNotFoundError):
    """A notebook needs a package that is not installed."""


def require_package(name: str) -> None:
    """Stop a notebook with one sentence if an optional package is not installed.

    `fatiguelib run`, the tests and `fatiguelib init --nbgrader` look for this call at the start of a
    line, and skip the notebook with the same sentence.

    Parameters
    ----------
    name : str
        The name under which the package is both installed and imported.

    Raises
    ------
    ModuleNotFoundError
        If it is not installed.

    Examples
    --------
    >>> from fatiguelib.workbook import require_package
    >>> require_package("numpy")
    """
    if find_spec(name) is None:
        raise MissingPackageError(f"This notebook needs {name}: install it with `pip install {name}`.")


def reason_to_skip(notebook: Mapping[str, Any]) -> str:
    """Why the notebook cannot run here; empty if it can."""
    code = "\n".join("".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code")
    try:
        for name in re.findall(r"""^require_package\(["'](\w+)["']\)""", code, flags=re.MULTILINE):
            require_package(name)
    except MissingPackageError as error:
        return str(error)
    return ""
