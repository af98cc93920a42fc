"""What pytest needs outside tests/: for the notebooks, and for the examples in the docstrings."""

import json
import os
import tempfile
from pathlib import Path

import nbval.kernel
import pytest
from jupyter_client.manager import KernelManager

from fatiguelib.workbook.kernel import default_settings, socket_options
from fatiguelib.workbook.optional import reason_to_skip


def pytest_configure(config):
    """Keep the user's Jupyter, IPython and matplotlib settings from the tests and from nbval's kernels."""
    folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    os.environ.update(default_settings(Path(folder.name)))
    del os.environ["MPLBACKEND"]  # a kernel then takes the inline one

    def manager_without_ports(**options):
        return KernelManager(**options, **socket_options(tempfile.mkdtemp(dir=folder.name)))

    nbval.kernel.KernelManager = manager_without_ports  # nbval has no option for it


def pytest_collection_modifyitems(items):
    notebooks = {item.path for item in items if item.path.suffix == ".ipynb"}
    reasons = {path: reason_to_skip(json.loads(path.read_bytes())) for path in notebooks}
    for item in items:
        if reason := reasons.get(item.path):
            # On the notebook, not on its cells, so that no kernel is started.
            item.parent.add_marker(pytest.mark.skip(reason=f"{item.path.stem} is skipped. {reason}"))


@pytest.fixture(autouse=True)
def _examples_leave_nothing_behind(request):
    if not isinstance(request.node, pytest.DoctestItem):
        yield
        return
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
    with plt.rc_context():
        yield
    plt.close("all")
