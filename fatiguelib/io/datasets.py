"""The data sets that come with the workbook, and where the workbook is."""

from pathlib import Path

import pandas as pd

from fatiguelib.errors import DataError

KINDS = ("measured", "simulated")


def bundled_root() -> Path:
    """The folder with the shipped `notebooks/` and `data/`: the package if installed, else the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package if (package / "notebooks").is_dir() else package.parent


def workbook_root() -> Path:
    """The copy of the workbook that holds the current folder, or else the shipped one."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "notebooks").is_dir() and (folder / "data" / "printed").is_dir():
            return folder
    return bundled_root()


def data_path(relative: str) -> Path:
    """A file under `data/`. A reader's copy wins; what an older copy lacks comes from the shipped one."""
    own = workbook_root() / "data" / relative
    return own if own.exists() else bundled_root() / "data" / relative


def load_dataset(name: str) -> pd.DataFrame:
    """Load one of the data sets that come with the workbook.

    Inside a copy of the workbook, the copy's own `data/` folder is searched too, and its files win.
    `data/README.md` gives the source of each data set.

    Parameters
    ----------
    name : str
        The name of a file in `data/measured/` or `data/simulated/`, without ".csv".

    Returns
    -------
    pandas.DataFrame
        The file's columns. Test results have `stress`, `cycles` and `runout` (True: did not fail). `attrs`
        holds `simulated` and, where the file gives them, `stress_label` and `stress_unit`.

    Raises
    ------
    DataError
        If there is no such data set (the message lists those there are), or a runout flag is not 0 or 1.

    See Also
    --------
    read_tests : Read a file of your own.

    Examples
    --------
    >>> import fatiguelib as fl
    >>> tests = fl.load_dataset("carbon_steel_061")
    >>> tests[["stress", "cycles", "runout"]].head(2)
       stress  cycles  runout
    0    35.0  108200   False
    1    35.0  118080   False
    >>> tests.attrs["stress_unit"], tests.attrs["simulated"]
    ('kg/mm²', False)
    """
    files = {
        path.stem: path
        for root in (bundled_root(), workbook_root())
        for kind in KINDS
        for path in (root / "data" / kind).glob("*.csv")
    }
    if name not in files:
        raise DataError(f"There is no data set {name!r}. Choose from: {', '.join(sorted(files))}.")
    table = pd.read_csv(files[name], encoding="utf-8-sig")
    if "runout" in table:
        if not table["runout"].isin([0, 1]).all():
            raise DataError(f"{files[name].name}: every cell of the column 'runout' must be 0 or 1.")
        table["runout"] = table["runout"].astype(bool)
    for key in ("stress_label", "stress_unit"):
        if key in table:
            table.attrs[key] = str(table.pop(key).iloc[0])
    table.attrs["simulated"] = files[name].parent.name == "simulated"
    return table
