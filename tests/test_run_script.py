"""run.py decides when to install. pip and venv are replaced here; .ci/run uses the real ones."""

import runpy
import shutil
import subprocess
import venv

import pytest


@pytest.fixture
def script(tmp_path, root, monkeypatch):
    for name in ("run.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(root / name, tmp_path)
    names = runpy.run_path(str(tmp_path / "run.py")) | {"installed": [], "status": 0}

    def create(folder, clear=False, **_):
        if clear:
            shutil.rmtree(folder)
        names["PYTHON"].parent.mkdir(parents=True, exist_ok=True)
        names["PYTHON"].touch()
        (folder / "pyvenv.cfg").touch()

    def pip(command, cwd):
        names["installed"].append(command[-1])
        return names["status"]

    monkeypatch.setattr(venv, "create", create)
    monkeypatch.setattr(subprocess, "call", pip)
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
    with pytest.raises(SystemExit, match="install failed"):
        script["install"]("run")
    (script["VENV"] / "half a package").touch()
    script["status"] = 0
    script["install"]("run")
    assert script["installed"] == [".[classics]"] * 2
    assert not (script["VENV"] / "half a package").exists()


def test_a_folder_that_is_no_environment_is_left_alone(script):
    script["VENV"].mkdir()
    (script["VENV"] / "notes.txt").touch()
    with pytest.raises(SystemExit, match="not a Python environment"):
        script["install"]("run")
    assert (script["VENV"] / "notes.txt").exists()
