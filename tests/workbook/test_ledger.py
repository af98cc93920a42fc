import pytest

from fatiguelib import DataError
from fatiguelib.workbook import Exercises, Ledger


@pytest.fixture
def ledger_of(workbook):
    def make(row, size=3):
        header = "quantity,source,printed,tolerance,verdict,pinned,note"
        (workbook / "data" / "printed" / "trial.csv").write_text(f"{header}\nA,Table 1,{row}\n")
        return Ledger("trial", {"size": size}, size=3)

    return make


@pytest.mark.parametrize(
    ("row", "value", "verdict", "problem"),
    [
        ("1.20,,agrees,,", 1.205, "agrees", ""),
        ("1.20,,agrees,,", 1.206, "differs", "should be 'agrees'"),
        ("1.2,,agrees,,", 1.24, "agrees", ""),
        ("1.2e6,,agrees,,", 1.26e6, "differs", "should be 'agrees'"),
        ("1.20,,agrees,,", float("nan"), "differs", "should be 'agrees'"),
        ("1.20,0.1,agrees,,simulated table", 1.29, "agrees", ""),
        ("<0.01,,agrees,,", 0.02, "differs", "should be 'agrees'"),
        ("yes,,agrees,,", True, "agrees", ""),
        ("1.20,,agrees,,", None, "unchecked", "was never computed"),
        ("1.20,,differs,1.31,a misprint", 1.312, "differs", ""),
        ("1.20,,differs,1.31,a misprint", 1.33, "differs", "has drifted"),
        ("1.20,,differs,1.31,a misprint", 1.2, "agrees", "should be 'differs'"),
        ("1.20,,no data,,lost", None, "no data", ""),
        ("1.20,,no data,,lost", 1.2, "agrees", "should be 'no data'"),
    ],
)
def test_verdicts(ledger_of, row, value, verdict, problem):
    ledger = ledger_of(row)
    if value is not None:
        ledger["A"] = value
    (entry,) = ledger.entries()
    assert entry.verdict == verdict
    assert entry.problem.startswith(problem) and bool(entry.problem) == bool(problem)


@pytest.mark.parametrize(
    "row", ["1,0.1,agrees,,", "1,,differs,,why", "1,,no data,,", "1,,close,,why", "1,,agrees"]
)
def test_a_row_without_its_reason_or_pin_is_refused(ledger_of, row):
    with pytest.raises(DataError, match="trial.csv, line 2"):
        ledger_of(row)


def test_kinds_are_counted_apart_and_a_wrong_kind_is_refused(workbook):
    file = workbook / "data" / "printed" / "trial.csv"
    rows = ["A,,1,,agrees,,,arithmetic", "B,,2,,agrees,,,specimens", "C,,3,,agrees,,,arithmetic"]
    file.write_text("\n".join(["quantity,source,printed,tolerance,verdict,pinned,note,kind", *rows]))
    ledger = Ledger("trial", {})
    ledger.update({"A": 1, "B": 2, "C": 3})
    assert ledger._repr_mimebundle_()[0]["text/plain"].splitlines() == [
        "Recomputed from specimens: agrees 1, differs 0, no data 0.",
        "Arithmetic and look-ups: agrees 2, differs 0, no data 0.",
    ]
    file.write_text(file.read_text().replace("specimens", "sums"))
    with pytest.raises(DataError, match="line 3: the kind"):
        Ledger("trial", {})


def test_a_file_without_kinds_gives_the_sentence_that_its_notebook_has_stored(ledger_of):
    ledger = ledger_of("1.20,,agrees,,")
    ledger["A"] = 1.2
    assert ledger._repr_mimebundle_()[0]["text/plain"] == "1 printed results: agrees 1, differs 0, no data 0."


@pytest.mark.parametrize(("value", "fails"), [(6.747, False), (6.7389, False), (6.76, True)])
def test_an_older_copy_accepts_its_own_pin_or_the_corrected_one(workbook, value, fails):
    (workbook / "data" / "printed" / "07_tolerance_limits.csv").write_text(
        "quantity,source,printed,tolerance,verdict,pinned,note\n"
        "Weibull factor,Eq. 15a,6.73,,differs,6.747,Noise"
    )
    ledger = Ledger("07_tolerance_limits", {})
    ledger["Weibull factor"] = value
    assert bool(ledger.entries()[0].problem) == fails


def test_a_changed_parameter_gives_one_sentence(ledger_of):
    ledger = ledger_of("1.20,,agrees,,", size=4)
    ledger["something else"] = 7
    assert ledger.entries() == []
    assert ledger._repr_mimebundle_()[0]["text/plain"].endswith("no longer applies: you changed size.")


@pytest.mark.parametrize(
    ("namespace", "reply"),
    [
        ({}, "Store your"),
        ({"answer_1": 2.55}, "✓"),
        ({"answer_1": 2.7}, "too high"),
        ({"answer_1": "x"}, "single"),
    ],
)
def test_an_exercise_is_checked_without_giving_the_key(workbook, monkeypatch, namespace, reply):
    (workbook / "data" / "answers" / "trial.csv").write_text("exercise,answer,tolerance\n1,2.51,0.1\n")
    said = []
    monkeypatch.setattr("fatiguelib.workbook.exercises.say", said.append)
    Exercises("trial", namespace).check(1)
    assert reply in said[0] and "2.51" not in said[0]
