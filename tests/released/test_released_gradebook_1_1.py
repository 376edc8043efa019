"""A gradebook of schema 2 opens, says what it said, and forgets nothing that is unfinished."""

import json
import re
import subprocess
import sys
from collections import Counter
from urllib.parse import urlsplit

import pytest

from grader.course import load_course
from grader.gradebook import Gradebook
from tests.released.comparing import (
    CONFINEMENT,
    FROZEN_1_1,
    differences,
    frozen_json,
    frozen_text,
    key_paths,
    notices_in,
    rows,
    unpack_term,
    without_wording,
)

EXPORT = frozen_json("export.json", FROZEN_1_1)
JSON_KEYS = frozen_json("surface.json", FROZEN_1_1)["json_keys"]
NOTICES = {
    state: [tuple(notice) for notice in notices]
    for state, notices in frozen_json("notices.json", FROZEN_1_1).items()
}
PENDING = ("student05", "project")
LACKS_A_SCORE = 3
"""How an export exits while an attempt is pending."""


@pytest.fixture
def term(tmp_path):
    return unpack_term(tmp_path / "term", FROZEN_1_1)


@pytest.fixture(scope="module")
def read(grader, tmp_path_factory):
    """Runs a command on a gradebook in which no test grades or decides."""
    term = unpack_term(tmp_path_factory.mktemp("read"), FROZEN_1_1)
    return lambda *arguments, code=0: grader("--course=course", *arguments, cwd=term, code=code)


@pytest.fixture(scope="module")
def exported(read):
    return json.loads(read("export", "json", code=LACKS_A_SCORE))


@pytest.fixture(scope="module")
def two_runs(grader, tmp_path_factory):
    """The documents of a first run over every assignment, and of one over an old download."""
    term = unpack_term(tmp_path_factory.mktemp("graded"), FROZEN_1_1)
    options = ["--json", "--no-report", *CONFINEMENT]
    return [
        json.loads(grader("--course=course", "grade", *work, *options, cwd=term))
        for work in (["--roster=roster-2.csv"], ["blackboard.zip", "-a", "sums"])
    ]


def by_entry(document):
    return {(result["student"], result["assignment"]): result for result in document["results"]}


def words(text):
    return " ".join(text.split())


def test_the_json_export_is_as_released(exported):
    assert differences(without_wording(EXPORT), without_wording(exported)) == []


def test_the_csv_export_has_the_released_columns(read):
    def columns(text):
        return {heading: cells for heading, *cells in zip(*rows(text), strict=True)}

    released = columns(frozen_text("export.csv", FROZEN_1_1))
    today = columns(read("export", "csv", code=LACKS_A_SCORE))
    for table in (released, today):
        table["attention"] = [bool(cell) for cell in table["attention"]]
    assert differences(released, today) == []


def test_open_notices_stay_open(exported):
    assert not Counter(NOTICES["open"]) - Counter(notices_in(exported))


@pytest.mark.parametrize(
    "notice", sorted(set(NOTICES["accepted"])), ids=lambda notice: "-".join(notice[:3])
)
def test_an_accepted_notice_stays_accepted(exported, notice):
    *_, assignment, origin, _ = notice
    assert [found for found in notices_in(exported) if found[2:4] == (assignment, origin)] == []


def test_an_acceptance_can_be_withdrawn(grader, term):
    for subject in (["student08", "sums"], ["class/damaged.zip"]):
        grader("--course=course", "accept", *subject, "--clear", cwd=term)
    with Gradebook.open(term / "grades") as gradebook:
        course = load_course(term / "course")
        [grade] = gradebook.grades(course, course.assignment("sums"), student="student08")
        assert [notice.kind for notice in grade.notices] == ["flagged"]
        assert "class/damaged.zip" in [notice.origin for notice in gradebook.problems(course)]


def test_the_log_is_as_released(read):
    assert words(read("history")) == words(frozen_text("history.txt", FROZEN_1_1))


@pytest.mark.parametrize("student", ["student01", "student03", "student10"])
def test_a_history_keeps_its_attempts_and_decisions(read, student):
    def facts(history):
        attempts, _, decisions = history.partition("\nDecisions\n")
        return [words(line) for line in re.findall(r"(?m)^  \d+\. .*", attempts)], words(decisions)

    released = frozen_text(f"history-{student}.txt", FROZEN_1_1)
    assert facts(read("history", student)) == facts(released)


def test_similar_keeps_its_json_keys(read):
    assert set(JSON_KEYS["similar"]) <= key_paths(
        json.loads(read("similar", "-a", "sums", "--json"))
    )


def test_inviting_again_gives_the_same_links_and_tokens(read):
    people = frozen_json("access.json", FROZEN_1_1)["people"]
    today = {
        row["student"]: {
            "role": "student",
            "link": urlsplit(row["link"]).path,
            "token": row["token"],
        }
        for row in json.loads(read("invite", "--json"))
    }
    students = {name: person for name, person in people.items() if person["role"] == "student"}
    assert differences(students, today) == []


def test_only_the_pending_attempt_is_graded(two_runs):
    assert [(run["graded"], run["faults"]) for run in two_runs] == [(1, []), (0, [])]
    assert by_entry(two_runs[0])[PENDING]["score"] == 80
    assert set(JSON_KEYS["grade"]) <= key_paths(two_runs[0])


def test_grading_changes_no_other_result_and_adds_no_attempt(two_runs):
    released = without_wording(by_entry(EXPORT))
    for run in two_runs:
        today = without_wording(by_entry(run))
        today.pop(PENDING, None)
        assert today
        assert differences({entry: released[entry] for entry in today}, today) == []


def test_the_untold_fall_and_move_are_told_once(two_runs):
    first, second = two_runs
    untold = frozen_json("untold.json", FROZEN_1_1)
    assert differences(without_wording(untold), without_wording(first)) == []
    assert (second["moved"], second["fell"]) == ([], [])


@pytest.mark.skipif(sys.platform != "linux", reason="The example grades confined.")
def test_the_released_python_example_runs(term):
    command = [sys.executable, "-c", frozen_text("example.py.txt", FROZEN_1_1)]
    done = subprocess.run(command, cwd=term, capture_output=True, encoding="utf-8", timeout=600)
    assert done.returncode == 0, done.stderr
    assert "student01 essay 96.0 [" in done.stdout
