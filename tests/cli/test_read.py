import re
import shlex

import pytest

from fatiguelib.cli.main import main

ROWS = zip(range(500, 310, -30), (41000, 97000, 230500, 810200, 2400100, 10700300, 22100900), strict=True)
TESTS = "Prøve,Spænding,Levetid,Note\n" + "".join(
    f"P{i},{stress},{life},{'ikke brudt' * (life > 1e7)}\n" for i, (stress, life) in enumerate(ROWS)
)


@pytest.fixture
def shown(tmp_path, capsys):
    def shown(content, *options, status=0):
        (tmp_path / "lab.csv").write_text(content, encoding="utf-8")
        assert main(["read", str(tmp_path / "lab.csv"), *options]) == status
        return "".join(capsys.readouterr())

    return shown


def test_a_refused_file_is_shown_with_advice_that_can_be_pasted(shown):
    refused = shown(TESTS)
    assert re.search(r"Levetid +life +it varies widely.*--cycles-column", refused)
    assert re.search(r"Note +undecided", refused) and re.search(r"P0 +500 +41000", refused)
    options = re.search(r"Give (.*?) \(7 specimens, 2 runouts\)", refused)[1]
    accepted = shown(TESTS, *shlex.split(options))
    assert re.search(r"Note +outcome +as asked", accepted) and re.search(r"Prøve +not used", accepted)
    assert re.search(r"500 +41000 +False", accepted) and "In all: 7 specimens, 2 runouts." in accepted


def test_an_option_without_a_value(shown):
    content = "stress,cycles\n400,5100\n380,\n300,91200\n"
    assert "give --skip-incomplete (2 specimens" in shown(content)
    assert "left out, 1 in all: line 3" in shown(content, "--skip-incomplete")


def test_control_characters_do_not_reach_the_terminal(shown):
    assert "\x1b" not in shown("stress,cycles,a\x1b[2J\n400,5100,\x1b[2J\n380,,x\n")


def test_a_file_without_a_table_is_bad_input(shown):
    assert "no rows of numbers" in shown("Dear colleague\n", status=2)
