"""The staff's pages of a student, an attempt, the assignments and the log."""

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue

from grader.gradebook import Attempt, Coursework, find_attempt
from grader.gradebook.uploads import add_for_student, file_of
from grader.reports.history import student_log, whole_log
from grader.reports.pages import coloured, report_values
from grader.text import printable
from grader.web.access import open_to, visit
from grader.web.forms import carry_out
from grader.web.handing_in import read_request
from grader.web.replies import download
from grader.web.site import site

_ENTRIES_ON_A_PAGE = 200

pages = Blueprint("staff", __name__, url_prefix="/staff")


@pages.get("/student")
@open_to("staff")
def student() -> ResponseReturnValue:
    here = visit()
    scorer, record = here.student_with_id(request.args.get("id", ""))
    assignments = list(here.course.assignments.values())
    return render_template(
        "staff_student.html",
        record=record,
        scorer=scorer,
        works=[Coursework(scorer, record, assignment, here.now) for assignment in assignments],
        log=student_log(here.book, scorer, record, assignments)[::-1],
    )


@pages.post("/student/attempts")
@open_to("staff")
def add_attempt() -> ResponseReturnValue:
    here, name = visit(), request.form.get("assignment", "")
    student = here.student_with_id(request.form.get("student", ""))
    work = Coursework(*student, here.assignment(name), here.now)
    submission, file = read_request(work.assignment, "uploads")
    attempt = add_for_student(here.book, work, here.account, submission, file)
    site().dispatcher.queue(name, attempt)
    words = f"{file[0]} is now the latest attempt of {work.record.student.id} at {name}."
    return carry_out(lambda: [words, *submission.warnings])


@pages.get("/attempts/<int:key>")
@open_to("staff")
def attempt(key: int) -> ResponseReturnValue:
    here, (work, found) = visit(), _attempt_of_student(key)
    grade = work.scorer.grade_of(work.record, work.assignment, found)
    submission = here.book.submission(key)
    return render_template(
        "staff_attempt.html",
        work=work,
        attempt=found,
        remarks=[*grade.result.flags, *filter(None, [grade.result.fault])],
        files={name: coloured(printable(text)) for name, text in submission.files.items()},
        **report_values(here.course, grade),
    )


@pages.get("/attempts/<int:key>/file")
@open_to("staff")
def attempt_file(key: int) -> ResponseReturnValue:
    _attempt_of_student(key)
    return download(*file_of(visit().book, key))


@pages.get("/assignments")
@open_to("staff")
def assignments() -> ResponseReturnValue:
    here = visit()
    scorer = here.book.without_students()
    carried = scorer.students.carried
    return render_template(
        "staff_assignments.html",
        scorer=scorer,
        differences=list(here.book.differences()),
        renamed=sorted({*scorer.evidence.assignments} - {*here.course.assignments, *carried}),
        carried=carried,
    )


@pages.get("/log")
@open_to("staff")
def log() -> ResponseReturnValue:
    entries = whole_log(visit().book)[::-1]
    start = max(0, request.args.get("start", 0, type=int))
    end = start + _ENTRIES_ON_A_PAGE
    return render_template(
        "staff_log.html", log=entries[start:end], older=end if end < len(entries) else None
    )


def _attempt_of_student(key: int) -> tuple[Coursework, Attempt]:
    found = find_attempt(*visit().student_with_id(request.args.get("id", "")), key, visit().now)
    return found or abort(404, "This student has no such attempt.")
