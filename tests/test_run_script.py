"""run.py decides when to install. pip and venv are replaced here; .ci/run uses the real ones."""

import json
import runpy
import shutil
import subprocess
import venv
from pathlib import Path

import pytest


@pytest.fixture
def script(tmp_path, root, monkeypatch):
    for name in ("run.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(root / name, tmp_path)
    names = runpy.run_path(str(tmp_path / "run.py")) | {"installed": [], "status": 0, "wheels": {}}

    def create(folder, clear=False, **_):
        if clear:
            shutil.rmtree(folder)
        names["PYTHON"].parent.mkdir(parents=True, exist_ok=True)
        names["PYTHON"].touch()
        (folder / "pyvenv.cfg").touch()

    def pip(command, **_):
        """An index on which only the versions in names["wheels"] can be installed."""
        assert command[command.index("--only-binary") + 1] == ":all:"
        wheels, status, printed = names["wheels"], names["status"], ""
        value = dict(zip(command, command[1:], strict=False))
        if "versions" in value:
            printed = f"Available versions: {', '.join(wheels[value['versions']])}\n"
        elif "classics" in value["--editable"] and wheels.get("pylife") == []:
            status = 1
        elif "--report" in value:
            found = [
                {"metadata": {"name": n}, "download_info": {"url": "x86_64.whl"}} for n in wheels if wheels[n]
            ]
            Path(value["--report"]).write_text(json.dumps({"install": found}))
        else:
            lines = (tmp_path / value["--constraint"]).read_text().split() if "--constraint" in value else []
            names["pins"] = dict(line.split("==") for line in lines if "==" in line)
            status |= any(wheels.get(name) and pin not in wheels[name] for name, pin in names["pins"].items())
            names["installed"] += [value["--editable"]] * (not status)
        return subprocess.CompletedProcess(command, status, printed, "pip's message")

    monkeypatch.setattr(venv, "create", create)
    monkeypatch.setattr(subprocess, "run", pip)
    return names


def test_it_installs_again_only_for_a_new_extra_or_new_requirements(script, tmp_path):
    for command in ("run", "run", "test", "run", "test"):
        script["install"](command)
    assert script["installed"] == [".[classics]", ".[classics,test]"]
    (tmp_path / "constraints.txt").write_text("numpy==2.0\n")
    script["install"]("run")
    assert script["installed"][2:] == [".[classics,test]"]


def test_an_install_that_was_cut_short_starts_afresh(script):
    script["status"] = 1
    with pytest.raises(SystemExit, match="pip's message\nThe install failed"):
        script["install"]("run")
    (script["VENV"] / "half a package").touch()
    script["status"] = 0
    script["install"]("run")
    assert script["installed"] == [".[classics]"]
    assert not (script["VENV"] / "half a package").exists()


def test_a_folder_that_is_no_environment_is_left_alone(script):
    script["VENV"].mkdir()
    (script["VENV"] / "notes.txt").touch()
    with pytest.raises(SystemExit, match="not a Python environment"):
        script["install"]("run")
    assert (script["VENV"] / "notes.txt").exists()


def test_pins_without_wheels_give_way_to_the_nearest_with_wheels_and_it_is_said(script, tmp_path, capsys):
    (tmp_path / "constraints.txt").write_text("numpy==2.9.1\nscipy==1.17.0\nPyYAML==6.0\ntqdm==4.1\n")
    script["wheels"] = {
        "numpy": ["2.11.0", "2.10.0", "2.9.0"],
        "scipy": ["1.16.2", "1.9"],
        "pyyaml": ["7", "6.0"],
    }
    script["install"]("run")
    assert script["pins"] == {"numpy": "2.10.0", "scipy": "1.16.2", "pyyaml": "6.0", "tqdm": "4.1"}
    assert "Taken instead: numpy 2.10.0 for 2.9.1, scipy 1.16.2 for 1.17.0." in capsys.readouterr().out


def test_the_rest_is_installed_once_if_pylife_has_no_wheels(script, capsys):
    script["wheels"] = {"pylife": []}
    script["install"]("run")
    script["install"]("run")
    assert script["installed"] == ["."]
    assert "notebook 18 will be skipped" in capsys.readouterr().out
