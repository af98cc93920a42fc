"""Imports run one way, between the folders and inside them, wherever in a file they stand."""

import ast
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "fatiguelib"
LEAVES = {"stats", "io", "plots"}
MAY_IMPORT = {
    "errors": set(),
    "results": set(),
    "stats": set(),
    "io": {"stats"},
    "plots": {"stats"},
    "curves": LEAVES,
    "methods": LEAVES | {"curves"},
    "analysis": LEAVES | {"curves", "methods", "fatiguelib"},
    "workbook": LEAVES | {"curves", "methods", "analysis", "fatiguelib"},
    "cli": LEAVES | {"curves", "methods", "analysis", "workbook", "fatiguelib"},
    "fatiguelib": LEAVES | {"curves"},
    "__main__": {"cli"},
}
OLD_ADDRESS = "fatiguelib.workbook.cli"  # where release 0.1.0 had `main`; it only imports that from cli/
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported(source):
    """The modules that this source imports, also inside functions and for type checking."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def layer(module):
    return module.split(".")[:2][-1]


GRAPH = {name: set(imported(path.read_text(encoding="utf-8"))) for name, path in MODULES.items()}


def test_every_layer_imports_only_those_below_it():
    wrong = [
        f"{module} imports {name}"
        for module, names in GRAPH.items()
        for name in names & MODULES.keys()
        if layer(name) not in MAY_IMPORT[layer(module)] | {layer(module), "errors", "results"}
        and module != OLD_ADDRESS
    ]
    assert not wrong


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter(GRAPH).prepare()


def test_a_circle_through_a_function_would_be_seen():
    source = "def plot():\n    from fatiguelib.curves import sn"
    with pytest.raises(CycleError):
        TopologicalSorter(GRAPH | {"fatiguelib.curves.drawing": set(imported(source))}).prepare()


def test_the_peers_are_never_imported():
    assert not {name.split(".")[0] for names in GRAPH.values() for name in names} & {"pylife", "surpyval"}


@pytest.mark.parametrize(
    ("layers", "heavy"),
    [
        (["fatiguelib"], ["matplotlib", "scipy.stats", "scipy.optimize", "IPython", "nbformat"]),
        (["stats", "methods", "analysis"], ["matplotlib", "IPython", "nbformat"]),
    ],
)
def test_numerical_code_loads_no_heavy_package(layers, heavy):
    modules = ", ".join(name for name in MODULES if layer(name) in layers)
    code = f"import sys, {modules}; print(*(name for name in {heavy} if name in sys.modules))"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not found.stdout.strip()
