"""Sentences that schema 2 stored get the keys that today's notices have."""

from pathlib import Path

import pytest

from grader.gradebook.store import schema_2_wording
from grader.gradebook.store.schema_2_wording import identified

RELEASED = {
    "solve went over a limit.": "over_limit: solve",
    "Canvas marks it late without saying by how much, so no penalty is taken here.": (
        "late_by_unknown_time"
    ),
    "Handed in 9 days after the deadline of 2027-03-01 12:00 UTC, which is past the cut-off, so it "
    "earns nothing.": "past_cutoff",
    "It is named for the group Team A, and reaches this member alone. For all of them, set "
    "`groups = true` for hw1 in course.toml.": "not_shared: Team A",
    "class/a b/w.py differs from it, and nothing says which of the two is newer.": (
        "unordered_attempts: class/a b/w.py"
    ),
    "A newer attempt is past the cut-off, so this one counts: w.py, uploaded by student01": (
        "newer_attempt: past_cutoff w.py, uploaded by student01"
    ),
    "Moodle has it as a draft that was never submitted.": "moodle_draft",
    "It still counts, but Moodle no longer has it as submitted.": "moodle_withdrawn",
    "The score that was set for solve is not applied: the suite has no such exercise.": (
        "set_exercise_gone: solve"
    ),
    "the clocks changed around '2027-11-07 01:30', so it may have come an hour later": (
        "clocks_changed"
    ),
    "Its time on the worksheet, 2027-03-01 09:00 UTC, does not fit Moodle's word that it is late. "
    "Moodle has another deadline than course.toml, or the worksheet is in another zone. The time "
    "was taken.": "worksheet_time_taken",
    "Student One fits several students on the roster (s9, s1); add a column with the id that tells "
    "them apart": "fits_several_rows: s1, s9",
    "It reached the wall-clock backstop twice. If the machine was overloaded, grade it again.": (
        "stalled"
    ),
    "Nothing that any release said.": "Nothing that any release said.",
}


@pytest.mark.parametrize(("sentence", "key"), RELEASED.items(), ids=RELEASED.values())
def test_a_released_sentence_gets_its_key(sentence, key):
    assert identified(sentence).key == key


def test_a_stored_flag_of_the_command_line_is_reworded():
    old = "it could answer hw1 or hw2; choose with -a, or give it the assignment's name"
    assert "-a" not in identified(old).cause


def test_no_code_has_been_renamed_since():
    """Decisions store codes, so a renamed one would reopen every notice that was accepted."""
    table = Path(schema_2_wording.__file__)
    others = (path for path in table.parents[2].rglob("*.py") if path != table)
    source = "".join(path.read_text(encoding="utf-8") for path in others)
    assert [code for _, code in schema_2_wording._PATTERNS if f'"{code}"' not in source] == []
