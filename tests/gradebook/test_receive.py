"""The steps of a run, called one by one as a long-lived program would."""

from grader.gradebook import Gradebook
from grader.gradebook.changes import Changes
from grader.gradebook.pending import grade_pending
from grader.gradebook.receive import receive
from grader.people import Roster, Student
from grader.reports.pages import student_page
from grader.submission import Submission


def upload(student, code):
    files = {"powers.py": code}
    return Submission(student=student, assignment="powers", main="powers.py", files=files)


def sqlite_steps_for_an_upload(term, size):
    """Count SQLite's instructions, which are the same on any machine, from upload to page."""
    course, ids = term.course, [f"s{number:04}" for number in range(size)]
    roster = Roster(Student(id=one, name=f"Student {one}") for one in ids)
    with Gradebook(term.folder / str(size), create=True) as gradebook:
        first = receive(
            gradebook, course, [upload(one, term.WRONG) for one in ids], rosters=[roster]
        )
        grade_pending(gradebook, course, term.workers, attempts=first.attempts[:1])
        # The rest of the class is taken as graded, which would otherwise take minutes.
        gradebook.store.database.run(
            "UPDATE attempts SET graded_with = (SELECT fingerprint FROM assignments)"
        )
        Changes(gradebook.store, course).acknowledge()
        steps = []
        gradebook.store.database._connection.set_progress_handler(lambda: steps.append(1), 1)
        receive(gradebook, course, [upload("s0000", term.RIGHT)])
        assert len(grade_pending(gradebook, course, term.workers)) == 1
        (grade,) = gradebook.grades(course, student="s0000")
        assert grade.score == 100 and "Every check passes" in student_page(course, grade)
        Changes(gradebook.store, course).acknowledge()
    return len(steps)


def test_one_upload_costs_the_same_in_a_class_of_3000_as_in_one_of_30(term):
    assert sqlite_steps_for_an_upload(term, 3000) < 1.05 * sqlite_steps_for_an_upload(term, 30)


def test_work_that_is_received_is_graded_by_whoever_comes_next(term):
    with Gradebook(term.out, create=True) as gradebook:
        receive(gradebook, term.course, [upload("s01", term.RIGHT), upload("s02", term.RIGHT)])
    assert term.scores() == {"s01": None, "s02": None}
    assert (term.grade()[0].graded, term.scores()) == (2, {"s01": 100, "s02": 100})
