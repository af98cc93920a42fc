"""Tell runouts from failures, by whatever the file offers: flags, words, marks, or the lives themselves."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from fatiguelib.io import evidence
from fatiguelib.io.evidence import Measurements
from fatiguelib.io.headers import FAILURE_WORDS, RUNOUT_WORDS, role_of, words
from fatiguelib.io.options import listing, quoted, shown
from fatiguelib.io.table import Codes, Table, text_of
from fatiguelib.io.unmarked import are_the_stopped_ones, ignoring_flags, leads_upwards, runouts_without_flags
from fatiguelib.stats.arrays import Flags

FAILED, RAN_OUT, BLANK, YES, NO, UNKNOWN = range(6)
ENTRIES = {
    YES: "1|1.0|1,0|1.00|1,00|true|t|yes|y|ja|j|wahr|x|✓|✔|×|*",
    NO: "0|0.0|0,0|0.00|0,00|false|no|n|nein|falsch",
    BLANK: "|-|–|—",
    RAN_OUT: "ro|r/o|r.o.|dl|dnf|censored|right censored|right-censored|zensiert|stopped|→|->|>",
}
MEANING = {entry: code for code, entries in ENTRIES.items() for entry in entries.split("|")}
# A letter is understood only beside its usual partner: F is "failed" or "false", D "dead" or "Durchläufer".
LETTER_PAIRS = [("f", "s"), ("f", "r"), ("f", "c"), ("f", "ro"), ("b", "d"), ("b", "dl")]
# A test may be stopped because the specimen survived, or because it cracked.
STOPPED_WORDS = re.compile(
    r"\b(?:stopped|discontinued|terminated|aborted|interrupted|removed|nf|abgebrochen|abbruch|gestoppt)\b"
)
HEDGES = re.compile(r"\b(?:no|not|non|kein\w*|nicht|retest\w*|after|nach|before|was)\b")
ONE_DIGIT = str.maketrans("123456789", "0" * 9)  # so that a column of specimen names is read once


@lru_cache(maxsize=4096)
def _phrase(entry: str) -> tuple[int, str]:
    """What a remark says of the outcome, and its words."""
    text = words(entry)
    rest, runouts = RUNOUT_WORDS.subn(" ", text)
    hedged = "?" in entry or HEDGES.search(rest)
    if bool(runouts) == bool(FAILURE_WORDS.search(rest)) or (runouts and hedged):
        return UNKNOWN, text
    return RAN_OUT if runouts else FAILED, text


def _meaning(entry: str) -> int:
    return MEANING[entry] if entry in MEANING else _phrase(entry[:300].translate(ONE_DIGIT))[0]


def says_runout(table: Table, row: int) -> bool:
    """Whether a word in this row, or a flag under a plain name, calls it a runout."""
    by_flag = {("runout", YES), ("failure", NO)}
    codes = [_meaning(text_of(cells[row]).lower()) for cells in table.columns]
    return RAN_OUT in codes or any(
        (role_of(n)[0], c) in by_flag for n, c in zip(table.names, codes, strict=True)
    )


def _entries(table: Table, column: int) -> list[str]:
    codes, kinds = table.kinds(column)
    return [kinds[code].lower() for code in codes.tolist()]


def _codes(entries: list[str]) -> Codes:
    meanings = {entry: _meaning(entry) for entry in set(entries)}
    for failed, ran_out in LETTER_PAIRS:
        if set(meanings) == {failed, ran_out}:
            meanings = {failed: FAILED, ran_out: RAN_OUT}
    if set(meanings) == {"t", "f"}:
        meanings["f"] = NO
    return np.array([meanings[entry] for entry in entries])


def _by_the_lives(table: Table, column: int, entries: list[str], data: Measurements) -> Codes:
    """A column of codes or foreign words, of which the name does not say which is which."""
    kinds, label = list(dict.fromkeys(entries)), table.label(column)
    for kind in kinds if len(kinds) == 2 else []:
        group = np.array([entry == kind for entry in entries])
        if (
            leads_upwards(group, data)
            or are_the_stopped_ones(group, data)
            or (group.mean() < 0.5 and len(group) >= 8 and evidence.outlive_the_rest(group, data))
        ):
            table.reading.note(
                f"In column {label}, {quoted(kind)} was taken to mean a runout, because those specimens "
                f"{'lead to a higher step' if data.cycles is None else 'have the longest lives'}. "
                "To change that, give runout_value=TEXT."
            )
            return np.where(group, RAN_OUT, FAILED)
    raise table.reading.ask(
        f"nothing says which entry of column {label} means a runout and which a failure.",
        *_values_to_try(entries, data),
        ignoring_flags(data),
    )


def _values_to_try(entries: list[str], data: Measurements) -> list[dict[str, Any]]:
    """Each entry that may mean a runout; those with the longest lives alone, if there are such."""
    kinds, texts = sorted(set(entries))[:20], np.array(entries, dtype=object)
    likely = [kind for kind in kinds if evidence.outlive_the_rest(texts == kind, data, 0.8)]
    together = ["|".join(likely)] * (len(likely) > 1)
    return [{"runout_value": value} for value in (together + likely or kinds)[:3]]


def _flag_column(table: Table, column: int, data: Measurements, alone: bool) -> Codes:
    """FAILED, RAN_OUT or BLANK for each row of a column that is there to give the outcome."""
    reading, label, entries = table.reading, table.label(column), _entries(table, column)
    codes, sense = _codes(entries), role_of(table.names[column])[0]
    legend = re.search(r"\b[01] ?[=:]|[=:] ?[01]\b", table.names[column])  # as in "Runout (0 = yes)"
    present = set(codes.tolist())
    ticked = bool(present & {YES, NO})
    known_sense = sense in ("runout", "failure") and not legend
    foreign = UNKNOWN in present and len(set(entries)) == 2
    if (not present & {FAILED, RAN_OUT} and not known_sense) or (
        alone and (foreign or present == {FAILED, BLANK})
    ):
        return _by_the_lives(table, column, entries, data)
    unclear = (codes == UNKNOWN) | (np.isin(codes, (YES, NO)) & (not known_sense))
    if alone and present - {BLANK} not in ({YES}, {RAN_OUT}):
        unclear |= codes == BLANK
    if unclear.any():
        row = int(unclear.argmax())
        what = quoted(text_of(table.columns[column][row])) if entries[row] else "an empty cell"
        problem = f"{what} says neither failure nor runout."
        if codes[row] == BLANK:
            raise table.incomplete(codes == BLANK, row, column, problem)
        known = codes == np.where(ticked, NO if sense == "failure" else YES, RAN_OUT)
        stopped = "|".join(sorted(set(np.array(entries, dtype=object)[known])))
        values = [{"runout_value": stopped}, {"runout_value": f"{stopped}|{entries[row]}"}]
        raise reading.ask(
            f"{table.place(row, column)}: {problem}", *(values if stopped else _values_to_try(entries, data))
        )
    yes, no = (RAN_OUT, FAILED) if sense == "runout" else (FAILED, RAN_OUT)
    unmarked = no if ticked else FAILED
    codes = np.select([codes == YES, codes == NO, (codes == BLANK) & alone], [yes, no, unmarked], codes)
    failed = codes == FAILED
    reversed_sense = are_the_stopped_ones(failed, data) or (
        len(codes) >= 8 and 1 < failed.sum() < len(codes) / 2 and evidence.outlive_the_rest(failed, data)
    )
    if ticked and alone and (codes == RAN_OUT).sum() > 1 and reversed_sense:
        raise reading.ask(
            f"by the name of column {label}, the specimens with the longest lives failed and all "
            "others ran out.",
            *({"runout_value": entries[int(row)]} for row in (codes.argmin(), codes.argmax())),
        )
    if table.names[column] != "runout" or present - {YES, NO}:
        kinds = dict.fromkeys(entry for entry, code in zip(entries, codes, strict=True) if code == RAN_OUT)
        if kinds:
            reading.note(f"In column {label}, {shown(kinds)} marks a runout.", "runout_value=TEXT")
    return codes


def _remark_column(table: Table, column: int, data: Measurements, decisive: bool) -> Codes:
    """What a column of free text says. Beside a column of flags, only a bare word counts."""
    entries = _entries(table, column)
    texts = {entry: _phrase(entry[:300].translate(ONE_DIGIT))[1] for entry in set(entries)}
    if not decisive:
        bare = {entry for entry, text in texts.items() if RUNOUT_WORDS.fullmatch(text)}
        return np.array([RAN_OUT if entry in bare else BLANK for entry in entries])
    codes = np.array([*map(_meaning, entries)]) if role_of(table.names[column])[0] else _codes(entries)
    phrases = {
        entry for entry, text in texts.items() if RUNOUT_WORDS.search(text) or STOPPED_WORDS.search(text)
    }
    for row in np.flatnonzero(codes == UNKNOWN).tolist():
        if entries[row] in phrases:
            stopped = sorted(phrases | {entry for entry in texts if _meaning(entry) == RAN_OUT})
            raise table.reading.ask(
                f"{table.place(row, column)}: it is unclear whether {quoted(entries[row])} is a runout.",
                {"runout_column": column + 1, "runout_value": "|".join(stopped)},
                ignoring_flags(data),
            )
    return np.where(codes <= RAN_OUT, codes, BLANK)


def _given_values(table: Table, flags: list[int]) -> Codes:
    reading = table.reading
    if len(flags) != 1:
        raise reading.error(f"give runout_column=NAME to say where runout_value applies. {table.choices()}")
    wanted = {value.strip().lower() for value in reading["runout_value"].split("|")}
    entries = _entries(table, flags[0])
    same = {_meaning(value) for value in wanted if value[:1].isdigit()} & {YES, NO}  # 1 and 1.0
    stopped = np.array(
        [entry in wanted or (entry[:1].isdigit() and _meaning(entry) in same) for entry in entries]
    )
    if not stopped.any() and len(set(entries)) > 1:
        raise reading.error(
            f"runout_value={reading['runout_value']!r} is not in column {table.label(flags[0])}, which holds "
            f"{listing(map(quoted, dict.fromkeys(entries)))}."
        )
    return np.where(stopped, RAN_OUT, FAILED)


def _flag_columns(table: Table, data: Measurements) -> list[int]:
    """The columns that are there to give the outcome."""
    reading = table.reading
    if reading["runout_column"]:
        named = table.named("runout_column")
        return [] if named is None else [table.take(named, "outcome", "as asked")]
    flags = table.spare("runout", "failure", "status")
    # A name that gives the sense outranks a "status" that may be about something else.
    flags = [i for i in flags if role_of(table.names[i])[0] != "status"] or flags
    for column in [] if flags or data.cycles is not None else table.with_role("", "other"):
        codes, kinds = table.kinds(column)
        if len(kinds) == 2 and any(leads_upwards(codes == kind, data) for kind in (0, 1)):
            return [table.take(column, "outcome", "the next stress of the staircase follows from it")]
    for column in flags.copy():
        kinds, sense = set(_entries(table, column)), role_of(table.names[column])[0]
        codes = {_meaning(kind) for kind in kinds}
        unknown = codes == {UNKNOWN} or (sense == "status" and not codes & {FAILED, RAN_OUT})
        if len(kinds) == 1 and unknown and reading["runout_value"] is None:
            flags.remove(column)
            reading.note(
                f"Column {table.label(column)} says the same of every specimen, so it marks no runouts."
            )
    return [table.take(i, "outcome", "by its name") for i in flags]


def runouts(table: Table, data: Measurements, marked: Flags) -> Flags | None:
    """Which specimens did not fail, or None if nothing says. `marked` are known to be runouts already."""
    reading, cycles, flags = table.reading, data.cycles, _flag_columns(table, data)
    if reading["runout_value"] is not None:
        said = {flags[0] if flags else 0: _given_values(table, flags)}
    else:
        said = {i: _flag_column(table, i, data, len(flags) == 1) for i in flags}
        for i in [] if reading["runout_column"] else table.spare("", "other", "status"):
            if not np.isfinite(table.values(i)).all():
                said[i] = _remark_column(table, i, data, decisive=not flags)
                if not flags and (said[i] == RAN_OUT).any():
                    table.take(i, "remarks", "its words name the runouts")
                    reading.note(
                        f"The runouts were taken from the words in column {table.label(i)}.",
                        "runout_column=NAME",
                    )
    stopped, failed = marked.copy(), np.zeros(len(marked), bool)
    for column, codes in said.items():
        stopped |= codes == RAN_OUT
        failed |= codes == FAILED
        if (stopped & failed).any():
            raise table.error(
                int((stopped & failed).argmax()), column, "the row is marked as both a failure and a runout."
            )
    if len(flags) > 1 and not (stopped | failed).all():
        raise table.error(
            int((stopped | failed).argmin()), flags[0], "the row is marked as neither a failure nor a runout."
        )
    if cycles is None:
        return stopped if flags or stopped.any() else None
    if reading["runout_at"]:
        return stopped | (cycles >= reading["runout_at"])
    if not (flags or stopped.any()):
        stopped = runouts_without_flags(table, data, failed)
    unmarked = ~stopped & ~failed & evidence.is_a_limit(cycles)
    if unmarked.any() and not reading["runout_column"]:
        lines = listing((table.lines[row] for row in np.flatnonzero(unmarked)), 5)
        reading.note(
            f"A round life such as {cycles[unmarked][0]:,.0f} may be a stopped test, but is not marked as "
            f"one and was kept as a failure: {reading.row_name} {lines}."
        )
    return stopped
