"""Rubrics and marks, from the gradebook to every export."""

import csv
import io
import json
from contextlib import contextmanager
from itertools import pairwise

import pytest
from msgspec.structs import replace

from grader.authoring.release import _course_file
from grader.errors import InputError
from grader.gradebook import CourseBook, Gradebook, decisions
from grader.gradebook.changes import Changes
from grader.gradebook.marks import Item, Spot
from grader.gradebook.receive import receive
from grader.gradebook.scoring.rubric import Shares
from grader.gradebook.store.database import pack
from grader.grading.fingerprint import fingerprint
from grader.marking.marker import marking
from grader.marking.pile import Handles
from grader.reports.class_summary import shortfall
from grader.reports.data import student_json
from grader.reports.export import export
from grader.reports.feedback import Feedback
from grader.reports.history import whole_log
from grader.reports.junit import junit_xml
from grader.reports.lms.moodle import _comment
from grader.reports.pages import student_page
from grader.results import CheckResult, ExerciseResult, Result, Status
from grader.submission import Submission

RUBRIC = 'rubric = { Style = 10, "Written answer" = 10 }'
ON_TIME, LATE = "03-01-10-00", "03-02-10-00"


def add_rubric(term, line=RUBRIC):
    term.edit("course.toml", '"powers.py"', f'"powers.py"\n{line}')


@contextmanager
def marker_of(term, student, name="powers", by="assistant01"):
    """Gives a marker, and the student's work that counts."""
    with Gradebook.open(term.out) as gradebook:
        course = term.course
        book = CourseBook(gradebook, course)
        grades = book.whole_class()
        history = grades.history(grades.students.records[student], course.assignments[name])
        with marking(book, course.assignments[name], by) as marker:
            yield marker, marker.works([history.counting.key])[0]


def mark(term, student, label, points, finish=True, **where):
    with marker_of(term, student) as (marker, work):
        key = marker.add_item(Item(label=label, points=points, **where or {"part": "Style"}))
        marker.apply(work, key)
        if finish:
            marker.finish(work)
    return key


def release(term, clear=False, name="powers"):
    return term.decide(lambda now: decisions.release(now, name, clear=clear, marks=True))


def exported(term, form):
    notes, target = [], term.folder / f"export.{form}"
    with Gradebook.open(term.out) as gradebook:
        export(form, CourseBook(gradebook, term.course), target=target, note=notes.append)
    return target.read_text(), "\n".join(map(str, notes))


def causes(term, student):
    return " ".join(one.cause for one in term.read()[student].notices)


def notebook(code, answer):
    cells = [{"cell_type": "code", "source": code}, {"cell_type": "markdown", "source": answer}]
    return json.dumps({"cells": cells})


@pytest.fixture
def pair(term):
    """student01 is right and on time, and student02 is wrong and a day late."""
    add_rubric(term)
    term.hand_in("student01", ON_TIME, term.RIGHT)
    term.hand_in("student02", LATE, term.WRONG)
    term.grade("download")
    return term


def seen_by_students(term):
    grades = term.everything()
    return [(student_page(term.course, one), student_json(one)) for one in grades]


def test_marks_show_nowhere_until_released_and_then_add_up_everywhere(pair):
    assert pair.scores() == {"student01": 80, "student02": 0}
    assert pair.read()["student01"].points_to_come == 20
    assert shortfall([pair.read()["student01"]], 100) == ""
    before, files = seen_by_students(pair), [exported(pair, x)[0] for x in ("csv", "json")]
    mark(pair, "student02", "Unclear <names>", -3)
    mark(pair, "student02", "Nearly", 30, exercise="square")
    with marker_of(pair, "student02") as (marker, work):
        marker.comment(work, "Multiply here.", Spot(line=2))
    assert seen_by_students(pair) == before
    assert [exported(pair, x)[0] for x in ("csv", "json")] == files
    assert "not released" in exported(pair, "csv")[1]

    assert "The work of 1 student is not yet fully marked" in release(pair)
    grade = pair.read()["student02"]
    assert (grade.score, grade.max_score, grade.penalty) == (42.3, 100, 4.7)
    assert [step.amount for step in Feedback(grade).steps] == ["0", "+30", "+7", "+10", "−4.7"]
    page = student_page(pair.course, grade)
    assert "Unclear &lt;names&gt;" in page and "powers.py, line 2" in page
    text, notes = exported(pair, "csv")
    first, second = csv.DictReader(io.StringIO(text))
    assert (second["score"], second["powers.square"], second["powers.rubric.Style"]) == (
        ("42.3", "30", "7")
    )
    assert (first["score"], first["points_to_come"]) == ("80", "20")
    assert "1 student in powers is not fully marked" in notes and "not released" not in notes
    result = json.loads(exported(pair, "json")[0])["results"][1]
    assert result["marking"]["comments"][0]["quote"] == "return x + x"
    assert result["exercises"][0]["checks"][0]["max_score"] == 80
    assert "square 15/40, Style 3.5/5, Written answer 5/5." in _comment(grade, 50)
    assert 'name="rubric.Style" value="7"' in "".join(junit_xml([grade]))

    assert "fell from 42.3 to 0: The marks are withdrawn." in release(pair, clear=True)
    assert seen_by_students(pair) == before


def test_changing_an_item_changes_everyone_who_has_it_within_the_parts_range(pair):
    key = mark(pair, "student01", "Unclear", -3)
    assert mark(pair, "student02", "unclear", -3) == key
    release(pair)
    with marker_of(pair, "student01") as (marker, _):
        marker.change_item(key, points=-50)
        shifts = marker.shifts(key)
        with pytest.raises(InputError, match="already, of −50"):
            marker.add_item(Item(label="Unclear", points=-1, part="Style"))
    assert [one[1:] for one in shifts] == [("student01", 97, 90), ("student02", 15.3, 9)]
    with Gradebook.open(pair.out) as gradebook:
        falls = Changes(gradebook.store, pair.course).falls
        log = [(one.by, one.text) for one in whole_log(CourseBook(gradebook, pair.course))]
    assert [one.cause for one in falls] == ["Its marks give less."] * 2
    change = "powers: item 'Unclear' (Style, −3) changed to 'Unclear' (Style, −50)"
    assert ("assistant01", change) in log
    with marker_of(pair, "student01") as (marker, _):
        marker.change_item(key, deleted=True)
    assert pair.scores()["student01"] == 100


def test_a_part_whose_first_item_gives_points_starts_from_nothing(pair):
    mark(pair, "student01", "Clear", 4, finish=False)
    release(pair)
    assert (pair.scores()["student01"], pair.read()["student01"].points_to_come) == (84, 10)
    with marker_of(pair, "student01") as (marker, _):
        marker.start_part("Style", from_full=True)
        assert marker.shifts()[0][2:] == (84, 90)


def test_marks_stay_with_their_attempt_and_survive_a_regrade_and_a_new_id(pair):
    mark(pair, "student01", "Unclear", -3)
    release(pair)
    pair.hand_in("student01", LATE, pair.RIGHT)
    pair.edit("tests/grading/test_powers.py", "3, 9", "4, 9")
    assert pair.grade("download")[1]["student01"].score == 97
    pair.hand_in("student01", "03-02-11-00", pair.RIGHT + "# tidied\n")
    assert pair.grade("download")[1]["student01"].score == 72
    assert "Attempt 2 was marked, but no longer counts" in causes(pair, "student01")
    with marker_of(pair, "student01") as (marker, work):
        marker.copy_earlier(work)
    assert (pair.scores()["student01"], causes(pair, "student01")) == (87.3, "")

    pair.edit("course.toml", "assignments.powers", "assignments.squares")
    for folder in ("assignments", "reference"):
        (pair.course_dir / folder / "powers").rename(pair.course_dir / folder / "squares")
    pair.decide(lambda now: decisions.carry(now, "powers", "squares"))
    assert pair.scores()["student01"] == 87.3


def test_a_stranded_mark_is_a_notice(pair):
    key = mark(pair, "student02", "Unclear", -3)
    mark(pair, "student02", "Nearly", 30, exercise="square")
    pair.edit("course.toml", "Style = 10", "Clarity = 10")
    assert "'Unclear' is not applied: the rubric has no part 'Style'" in causes(pair, "student02")
    with marker_of(pair, "student02") as (marker, _):
        marker.change_item(key, part="Clarity")
    assert causes(pair, "student02") == ""
    pair.edit("tests/grading/test_powers.py", "x**2", "2 * x")
    pair.edit("reference/powers/powers.py", "return", "return 2 * x  #")
    pair.grade("download")
    assert "'Nearly' is not applied: square now passes" in causes(pair, "student02")


def test_overrides_are_in_the_scaled_points_and_an_older_one_is_flagged(term):
    term.hand_in("student01", ON_TIME, term.WRONG)
    term.grade("download")
    term.override("student01", 50, "square")
    add_rubric(term)
    assert "before the rubric changed what it is worth" in causes(term, "student01")
    with pytest.raises(InputError, match="square is worth 80"):
        term.override("student01", 90, "square")
    assert "20 still to come" in term.override("student01", 40, "square")
    assert causes(term, "student01") == ""
    term.override("student01", 100)
    assert term.read()["student01"].points_to_come == 0


def test_credit_needs_no_rubric_and_spends_free_days_only_once_released(term):
    term.edit("course.toml", "[late]", "[late]\nfree_days = 2")
    term.hand_in("student01", LATE, term.WRONG)
    term.grade("download")
    before = seen_by_students(term)
    assert "marking" not in before[0][1] and exported(term, "csv")[1] == ""
    mark(term, "student01", "Nearly", 30, exercise="square")
    assert seen_by_students(term) == before
    assert "without any credit" in exported(term, "csv")[1]
    release(term)
    assert (term.scores()["student01"], term.read()["student01"].lateness.free_days) == (30, 1)


@pytest.mark.parametrize("times", [(ON_TIME, LATE), None])
def test_a_new_written_answer_is_new_work_only_under_a_rubric(term, times):
    for number, answer in enumerate(("Because.", "Since $x^2 = x x$.")):
        name = times and f"HW_student01_attempt_2027-{times[number]}-00_powers.ipynb"
        term.write(f"download/{name or 'student01/powers.ipynb'}", notebook(term.RIGHT, answer))
        term.grade("download")
    grade = term.grade("download")[1]["student01"]
    assert (grade.score, len(grade.other_attempts)) == (100, int(bool(times)))
    add_rubric(term)
    grade = term.grade("download")[1]["student01"]
    assert (grade.score, len(grade.other_attempts)) == (72 if times else 80, 1)
    with marker_of(term, "student01") as (marker, work):
        marker.comment(work, "Good.", Spot(answer=1))
    release(term)
    assert term.read()["student01"].marking.comments[0].quote == "Since $x^2 = x x$."


def test_a_notebook_stored_without_its_markdown_gains_it_and_stays_one_attempt(term):
    add_rubric(term)
    term.write("download/student01/powers.ipynb", notebook(term.RIGHT, "Because."))
    term.grade("download")
    mark(term, "student01", "Unclear", -3)
    with Gradebook.open(term.out) as gradebook:
        # As the upgrade from schema 1 leaves it.
        database = gradebook.store.database
        source = pack(replace(gradebook.store.attempts.submission(1), prose=()))
        database.run("UPDATE sources SET submission = ?", source)
        database.run("UPDATE attempts SET prose = NULL, identity = 'old', place = x''")
        database.run("UPDATE mentions SET role = 'migrated'")
    release(term)
    for _ in range(2):
        grade = term.grade("download")[1]["student01"]
        assert (grade.score, grade.other_attempts) == (97, ())
    with Gradebook.open(term.out) as gradebook:
        assert gradebook.store.attempts.submission(1).prose == ((2, "Because."),)


def test_the_answers_in_a_notebook_beside_the_script_are_kept(term):
    term.write("download/student01/powers.py", term.RIGHT)
    term.write("download/student01/powers.ipynb", notebook("from powers import *", "Because."))
    assert term.grade("download")[1]["student01"].score == 100
    with Gradebook.open(term.out) as gradebook:
        assert gradebook.store.attempts.submission(1).prose == ((0, "Because."),)


def test_a_group_is_marked_once(term):
    add_rubric(term, f"groups = true\n{RUBRIC}")
    term.hand_in("student01", ON_TIME, term.RIGHT)
    term.grade("download", roster="id,group\nstudent01,A\nstudent02,A\nstudent03,B\n")
    mark(term, "student02", "Unclear", -3)
    assert "not yet" not in release(term)
    assert term.scores() == {"student01": 97, "student02": 97, "student03": 0}
    term.grade("download", roster="id,group\nstudent01,A\nstudent02,B\nstudent03,A\n")
    assert term.scores() == {"student01": 97, "student02": 0, "student03": 97}


def test_a_rubric_is_no_part_of_the_fingerprint_and_is_checked(term):
    before = fingerprint(term.course, term.course.assignments["powers"])
    released = _course_file(term.course, term.course.select([]))
    add_rubric(term, "rubric = { Style = 150 }\nregrade_days = 7")
    assert _course_file(term.course, term.course.select([])) == released
    assert fingerprint(term.course, term.course.assignments["powers"]) == before
    term.hand_in("student01", ON_TIME, term.RIGHT)
    assert term.grade("download")[1]["student01"].points_to_come == 100
    assert "more than the assignment's 100 points" in causes(term, "student01")
    term.edit("course.toml", "150", '"ten"')
    with pytest.raises(InputError, match=r"powers\.rubric: give each part its points"):
        _ = term.course


def test_a_result_keeps_its_score_while_a_suite_with_another_total_waits_to_grade_it(pair):
    pair.hand_in("student01", "03-01-11-00", pair.RIGHT + "# tidied\n")
    pair.grade("download")
    mark(pair, "student01", "Unclear", -3)
    release(pair)
    with Gradebook.open(pair.out) as gradebook:
        # As the first result of the new suite leaves it.
        query = "UPDATE assignments SET points = ?, fingerprint = 'new'"
        gradebook.store.database.run(query, json.dumps({"square": 80}))
    grade = pair.read()["student01"]
    assert (grade.score, grade.max_score, grade.other_attempts[0].score) == (97, 100, 80)
    pair.edit("tests/grading/test_powers.py", "points=100", "points=80")
    run, grades = pair.grade("download")
    assert (grades["student01"].score, grades["student01"].max_score) == (77, 80)
    assert [(one.before, one.after) for one in run.moves] == [(80, 60)]


def test_scaled_checks_add_up_to_exactly_the_rest():
    check = CheckResult(
        name="", title="", kind="accuracy", status=Status.PASSED, score=1, max_score=1
    )
    exercises = [ExerciseResult(name=str(number), checks=[check] * 3) for number in range(7)]
    result = Result(
        student="", assignment="", status=Status.PASSED, max_score=21, exercises=exercises
    )
    assert Shares(21, {"Style": 4}).scaled(result).score == 17


def test_handles_give_their_attempts_back_in_another_order(term):
    handles = Handles(term.course)
    names = [handles.of(key) for key in range(1, 200)]
    assert [handles.attempt(name) for name in names] == list(range(1, 200))
    assert 70 < sum(one < other for one, other in pairwise(names)) < 130
    assert handles.attempt("000000") == handles.attempt("nonsense") == 0


def test_nbgrader_gets_a_cell_for_each_part_and_loses_one_that_is_removed(pair):
    api = pytest.importorskip("nbgrader.api")
    folder = pair.folder / "nbgrader"
    folder.mkdir()

    def recorded():
        with Gradebook.open(pair.out) as gradebook:
            export("nbgrader", CourseBook(gradebook, pair.course), target=folder, note=print)
        with api.Gradebook(f"sqlite:///{folder}/gradebook.db") as theirs:
            work = theirs.find_submission("powers", "student02")
            return round(work.score - work.late_submission_penalty, 6), work.max_score

    mark(pair, "student02", "Unclear", -3)
    mark(pair, "student02", "Nearly", 30, exercise="square")
    release(pair)
    assert recorded() == (42.3, 100)
    pair.edit("course.toml", ', "Written answer" = 10', "")
    assert recorded() == (pair.scores()["student02"], 100) == (33.3, 100)


def test_one_grade_costs_the_same_however_many_are_marked(pair):
    def steps_with(count):
        course, assignment = pair.course, pair.course.assignments["powers"]
        files = {"main": "powers.py", "files": {"powers.py": pair.RIGHT}, "assignment": "powers"}
        with Gradebook.open(pair.out) as gradebook:
            more = [Submission(student=f"other{number}", **files) for number in range(count)]
            keys = receive(gradebook, course, more).attempts
            with marking(CourseBook(gradebook, course), assignment, "assistant01") as marker:
                for work in marker.works(keys):
                    marker.apply(work, item)
            steps = []
            gradebook.store.database._connection.set_progress_handler(lambda: steps.append(1), 1)
            assert [one.score for one in gradebook.grades(course, student="student01")] == [97]
            return len(steps)

    item = mark(pair, "student01", "Unclear", -3)
    release(pair)
    assert steps_with(5) == steps_with(60)
