"""A report in a notebook, section by section."""

from pathlib import Path

from fatiguelib.analysis.findings import Analysis
from fatiguelib.workbook.analysis.sections import SECTIONS, section


class Report:
    """Shows an `Analysis` in a notebook. Each method shows one section, or nothing if it does not apply.

    Parameters
    ----------
    analysis : Analysis
        From `analyse`.
    source : str or Path, optional
        The file that was read. With it, `record` shows the file's name and checksum, and the versions.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> from fatiguelib.workbook.analysis import Report, analyse
    >>> Report(analyse(fl.load_dataset("carbon_steel_022"))).limits()  # doctest: +ELLIPSIS
    {'text/markdown': '## What these data cannot say...
    """

    def __init__(self, analysis: Analysis, *, source: str | Path = "") -> None:
        self._analysis, self._source = analysis, Path(source).name

    def _show(self, *names: str) -> None:
        from IPython.display import display

        for name in names:
            for output in section(name, self._analysis, self._source):
                display(output["data"], metadata=output["metadata"], raw=True)

    def show(self) -> None:
        """Every section, in order."""
        self._show(*SECTIONS)

    def answer(self) -> None:
        """The result in plain words, over the S-N diagram with the design curve."""
        self._show("answer")

    def data(self) -> None:
        """What was inferred about the file, and the specimens."""
        self._show("data")

    def plan(self) -> None:
        """The test plan against the guidance of ASTM E739."""
        self._show("plan")

    def models(self) -> None:
        """The models ranked, and why one was chosen."""
        self._show("models")

    def parameters(self) -> None:
        """The chosen model's parameters with their intervals, and its P-S-N curves."""
        self._show("parameters")

    def design(self) -> None:
        """The tables of design strengths and lives."""
        self._show("design")

    def residuals(self) -> None:
        """The residuals, and the specimens that stand out."""
        self._show("residuals")

    def fatigue_limit(self) -> None:
        """What the runouts say of a fatigue limit, and the staircase if there is one."""
        self._show("fatigue_limit")

    def comparison(self) -> None:
        """Whether the series differ."""
        self._show("comparison")

    def mean_stress(self) -> None:
        """One model for the specimens at several stress ratios."""
        self._show("mean_stress")

    def limits(self) -> None:
        """What these data cannot say."""
        self._show("limits")

    def record(self) -> None:
        """The settings, the versions and the input's checksum."""
        self._show("record")
