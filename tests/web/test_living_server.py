"""A server that lives through edits of its course, and through the passing of time."""

import io
import json
from datetime import UTC, datetime, timedelta

import pytest

from grader.files import zipped
from grader.gradebook import Gradebook
from grader.gradebook.run import grade_paths
from grader.web import access
from tests.web.test_staff import download, told

SUITE = "tests/grading/test_powers.py"
STRICTER = "    assert_close(student.square(2), 5)\n"
STRAY = b"def square(x):\n    return x**2\n"
OVERDUE = f"due = {(datetime.now(UTC) - timedelta(hours=30)).isoformat()}"


def append(web, file, text):
    path = web.course_dir / file
    path.write_text(path.read_text() + text)


def grade_on_the_command_line(web):
    """Gives how many attempts that graded."""
    with grade_paths(web.course, [], web.out, workers=web.workers) as run:
        return run.graded


def notebook(answer, code="def square(x):\n    return x * x\n"):
    cells = [
        {"cell_type": "code", "source": code, "metadata": {}, "outputs": []},
        {"cell_type": "markdown", "source": answer, "metadata": {}},
    ]
    return json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4})


def test_a_new_exercise_in_a_stub_is_graded_once_by_server_and_command_line_alike(web):
    web.hand_in("student01", web.RIGHT)
    append(web, "assignments/powers/powers.py", "\n\ndef cube(x):\n    raise NotImplementedError\n")
    append(web, "reference/powers/powers.py", "\n\ndef cube(x):\n    return x**3\n")
    assert grade_on_the_command_line(web) == 1
    web.work()
    assert grade_on_the_command_line(web) == 0
    with Gradebook.open(web.out) as gradebook:
        assert list(gradebook.differences_from(web.course)) == []
    assert "Grade it again" not in web.visitor("instructor01").get("/staff/assignments").text


def test_a_suite_that_is_switched_back_and_forth_is_regraded_every_time(web):
    web.hand_in("student01", web.RIGHT)
    suite = web.course_dir / SUITE
    lenient = suite.read_text()
    for _ in range(5):
        for text, score in ((lenient + STRICTER, 0), (lenient, 100)):
            suite.write_text(text)
            web.work()
            assert web.scores() == {"student01": score}


def test_grade_again_tries_a_failed_attempt_at_once(web, monkeypatch):
    web.send("student01", web.RIGHT)
    with monkeypatch.context() as patch:
        patch.setattr(web.workers, "grade", lambda *_: 1 / 0)
        for _ in range(8):
            with pytest.raises(ZeroDivisionError):
                web.work()
            # Each failure doubles the wait, which only the button cuts short.
            web.work()
            web.visitor("instructor01").post("/staff/assignments/powers/regrade")
    web.work()
    assert web.scores() == {"student01": 100}


def test_a_typo_in_course_toml_stops_no_grading(web):
    web.visitor("instructor01").get("/staff")
    web.edit("format = 1", "format = = 1")
    attempt = web.hand_in("student01", web.RIGHT)
    assert web.ask("student01", attempt).json["result"]["score"] == 100


@pytest.mark.parametrize("limit", ["max_attempts", "attempts_per_hour"])
def test_other_written_answers_use_an_attempt_where_a_rubric_marks_them(web, limit):
    web.set(f"rubric = {{ Answer = 20 }}\n{limit} = 1")

    def send(answer):
        return web.send("student01", notebook(answer), name="powers.ipynb")

    assert send("Because.").status_code == 201
    web.work()
    refused = send("For a better reason.")
    codes = {"max_attempts": (403, "no_attempt_left"), "attempts_per_hour": (429, "too_soon")}
    assert (refused.status_code, refused.json["code"]) == codes[limit]
    assert send("Because.").status_code == 201


def test_written_answers_that_nobody_marks_use_no_attempt(web):
    web.set("max_attempts = 1")
    for answer in ("Because.", "For a better reason."):
        assert web.send("student01", notebook(answer), name="powers.ipynb").status_code == 201


def test_the_dashboard_lists_missing_work_once_each_deadline_has_passed(web, monkeypatch):
    due = datetime.now(UTC) + timedelta(hours=1)
    web.set(f"due = {due.isoformat()}")
    web.hand_in("student01", web.RIGHT)
    staff = web.visitor("instructor01")
    staff.post("/staff/grade/extend", student="student03", assignment="powers", days="1")

    def missing_at(moment):
        class Clock(datetime):
            @classmethod
            def now(cls, zone=None):
                return moment

        monkeypatch.setattr(access, "datetime", Clock)
        attention = staff.get("/staff").text.partition('id="assignments"')[0]
        return [name for name in ("Student Two", "Student Three") if name in attention]

    assert missing_at(due - timedelta(seconds=1)) == []
    assert missing_at(due + timedelta(seconds=1)) == ["Student Two"]
    assert missing_at(due + timedelta(days=2)) == ["Student Two", "Student Three"]


@pytest.mark.parametrize(
    "steps",
    [
        [("excuse", {"student": "student02"})],
        [("override", {"student": "student01", "score": "90", "comment": "Why"})],
        [("excuse", {"student": "student01"}), ("excuse", {"student": "student01", "clear": ""})],
        [("extend", {"student": "student01", **rest}) for rest in ({"days": "5"}, {"clear": ""})],
    ],
    ids=["another student", "the same student", "made and withdrawn", "raised and lowered"],
)
def test_a_decision_leaves_an_earlier_fall_on_the_dashboard(web, steps):
    web.hand_in("student01", web.RIGHT)
    web.set(OVERDUE)
    instructor, assistant = web.visitor("instructor01"), web.visitor("assistant01")
    assert "student01, powers fell from 100 to 80" in instructor.get("/staff").text
    for kind, fields in steps:
        assistant.post(f"/staff/grade/{kind}", assignment="powers", **fields)
    assert "student01, powers fell from 100 to" in instructor.get("/staff").text
    assert "Saw 1 change" in told(instructor.post("/staff/changes"))
    assert "fell from" not in instructor.get("/staff").text


@pytest.mark.parametrize(("who", "is_listed"), [("instructor01", False), ("assistant01", True)])
def test_a_decisions_own_fall_is_listed_unless_an_instructor_made_it(web, who, is_listed):
    web.hand_in("student01", web.RIGHT)
    staff, about = web.visitor(who), {"student": "student01", "assignment": "powers"}
    reply = staff.post("/staff/grade/override", **about, score="40", comment="Why")
    assert "goes from 100 to 40" in told(reply)
    assert ("fell from 100 to 40" in web.visitor("instructor01").get("/staff").text) == is_listed


def test_the_first_fall_of_imported_work_is_listed(web):
    staff = web.visitor("instructor01")
    staff.post("/staff/import", download=download(student01=web.RIGHT, student02=web.RIGHT))
    web.work()
    about = {"student": "student01", "assignment": "powers"}
    web.visitor("assistant01").post("/staff/grade/override", **about, score="40", comment="Why")
    assert "student01, powers fell from 100 to 40" in staff.get("/staff").text


def test_a_fall_stays_listed_when_its_assignment_is_renamed(web):
    web.hand_in("student01", web.RIGHT)
    web.set(OVERDUE)
    web.edit("assignments.powers", "assignments.hw1")
    staff = web.visitor("instructor01")
    staff.post("/staff/course/carry", old="powers", assignment="hw1")
    assert "student01, hw1 fell from 100 to 80" in staff.get("/staff").text


def test_a_suite_that_was_missing_for_a_moment_leaves_no_warning(web):
    web.hand_in("student01", web.RIGHT)
    suite = web.course_dir / SUITE
    away = suite.rename(suite.with_suffix(".away"))
    web.work()
    staff = web.visitor("instructor01")
    assert "earlier version of the suite" in staff.get("/staff").text
    away.rename(suite)
    web.work()
    assert "earlier version of the suite" not in staff.get("/staff").text
    assert "Grade it again" not in staff.get("/staff/assignments").text


def test_files_that_were_settled_stay_so_when_they_are_imported_after_a_rename(web):
    staff = web.visitor("instructor01")

    def take(assignment):
        files = {"student01/powers.py": web.RIGHT, "student03/powers.py": web.RIGHT}
        data = zipped({name: code.encode() for name, code in files.items()} | {"powers.py": STRAY})
        staff.post("/staff/import", assignment=assignment, download=(io.BytesIO(data), "all.zip"))
        web.work()

    take("powers")
    assert "/staff/import#unplaced" in staff.get("/staff").text
    assert "/staff/import" not in web.visitor("assistant01").get("/staff").text
    staff.post("/staff/course/assign", work="all.zip/powers.py", student="student02")
    web.edit("assignments.powers", "assignments.hw1")
    for old in ("assignments/powers", "reference/powers", SUITE):
        (web.course_dir / old).rename(web.course_dir / old.replace("powers", "hw1"))
    staff.post("/staff/course/carry", old="powers", assignment="hw1")
    take("hw1")
    assert "All work has its student" in staff.get("/staff/import").text
    assert web.scores("hw1") == {"student01": 100, "student02": 100, "student03": 100}


def test_a_form_from_before_an_edit_decides_nothing_about_a_longer_id(web):
    web.hand_in("student01", web.RIGHT)
    reply = web.visitor("assistant01").post(
        "/staff/grade/excuse", student="student01", assignment="power"
    )
    assert "has no assignment 'power'" in told(reply)
    assert web.scores() == {"student01": 100}
