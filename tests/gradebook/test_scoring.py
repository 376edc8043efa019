"""Scoring is a function of evidence, which need not be stored."""

from datetime import UTC, datetime
from pathlib import Path

import pytest

from grader.course import load_course
from grader.gradebook import CourseBook, Gradebook, Scorer, decisions
from grader.gradebook.evidence import (
    UNSTORED,
    Attempt,
    Decision,
    Evidence,
    GradedAssignment,
    Mention,
)
from grader.gradebook.pending import grade_pending
from grader.gradebook.receive import receive
from grader.people import Student
from grader.results import CheckResult, ExerciseResult, Result, Status
from grader.submission import Submission

STUDENT = Student(id="student01")


def submission(assignment, code, day):
    return Submission(
        student=STUDENT.id,
        assignment=assignment,
        main="work.py",
        files={"work.py": code},
        submitted_at=datetime(2027, 3, day, 11, tzinfo=UTC),
    )


def result_of(score):
    status = Status.WRONG
    check = CheckResult(
        name="c", title="", kind="accuracy", status=status, score=score, max_score=100
    )
    exercises = [ExerciseResult(name="mean", checks=[check])]
    return Result(student="", assignment="sums", status=status, max_score=100, exercises=exercises)


def test_a_grade_needs_no_gradebook():
    course = load_course(Path(__file__).parents[1] / "sample_course")
    empty = Evidence(assignments={"sums": GradedAssignment("suite", {"mean": 100})})
    work = Mention(1, "work", "sums", STUDENT)
    attempt = Attempt.of(submission("sums", "late code", day=3), work.key, arrival=1)
    late = empty.with_attempt(work, attempt, result_of(50))
    extension = Decision(kind="extend", assignment="sums", days=1, by="", at=datetime.now(UTC))
    extended = late.with_decision(extension, Mention(UNSTORED, "subject", "", STUDENT), ())
    scores = [
        [grade.score for grade in Scorer(evidence, course).grades()]
        for evidence in (empty, late, extended)
    ]
    assert scores == [[], [40], [45]]


@pytest.fixture
def book(term):
    term.edit("course.toml", "[late]", "[late]\nfree_days = 2")
    term.edit("course.toml", '"powers.py"\ndue = 2027-03-01', '"powers.py"\ndue = 2027-03-02')
    with Gradebook(term.out, create=True) as gradebook:
        yield CourseBook(gradebook, term.course)


def test_an_attempt_that_is_not_stored_gives_the_grades_that_storing_it_does(
    term, book, correct_sums
):
    def store(*submissions):
        received = receive(book.gradebook, book.course, submissions)
        grade_pending(book.gradebook, book.course, term.workers)
        return book.store.attempts.result(received.attempts[-1])

    def scores(scorer):
        return [(grade.score, grade.lateness, grade.receipt) for grade in scorer.grades()]

    result = store(submission("powers", term.RIGHT, day=4), submission("sums", correct_sums, day=1))
    before, event = book.whole_class(), book.latest_event()
    (work,) = before.students.records[STUDENT.id].work("sums")
    late = submission("sums", f"{correct_sums}\nunused = 1\n", day=3)
    attempt = Attempt.of(late, work.key, before.evidence.latest_arrival + 1)
    foreseen = scores(Scorer(before.evidence.with_attempt(work, attempt, result), book.course))
    assert book.latest_event() == event
    # It takes the free days that the other assignment had.
    assert [[score for score, *_ in grades] for grades in (scores(before), foreseen)] == [
        [100, 100],
        [100, 80],
    ]
    store(late)
    assert scores(book.whole_class()) == foreseen


def test_a_notice_stays_accepted_when_it_is_reworded(term, monkeypatch):
    term.hand_in("student01", "03-20-12-00", term.RIGHT)
    term.grade("download")
    (notice,) = term.read()["student01"].notices
    assert (notice.code, notice.action.verb) == ("past_cutoff", "extend")
    term.decide(
        lambda now: decisions.accept(decisions.about(now, "student01", "powers"), clear=False)
    )
    monkeypatch.setattr("grader.gradebook.scoring.lateness._in_words", lambda span: "ages")
    grade = term.read()["student01"]
    assert "ages" in grade.lateness.reason and grade.notices == []
    term.about("accept", "student01", clear=True)
    assert [notice.cause for notice in term.read()["student01"].notices] == [grade.lateness.reason]


def test_accepting_a_newer_blank_does_not_hide_a_newer_file_that_cannot_be_read(term):
    term.write("class/s02/powers.py", term.RIGHT)
    for code in (term.RIGHT, term.course.assignments["powers"].stub_source):
        term.write("class/s01/powers.py", code)
        term.grade("class")
    assert "A newer attempt is blank" in term.read()["s01"].attention[0]
    term.about("accept", "s01", clear=False)
    assert term.read()["s01"].notices == []
    term.write("class/s01/powers.py", "\0\1\2" * 50)
    term.grade("class")
    assert "A newer attempt is unreadable" in term.read()["s01"].attention[0]
