"""A student's pages, which staff can also preview."""

import mimetypes
import re

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from markupsafe import Markup
from msgspec.structs import replace

from grader.errors import has_extra
from grader.gradebook.uploads import file_of, warnings_for_uploader
from grader.jobs.practice import PracticeRun
from grader.reports.feedback import Feedback, bare_grade
from grader.reports.pages import allowed_source, report_values
from grader.student.workspace import notebook_name
from grader.web.access import PREVIEW, open_to, visit
from grader.web.handing_in import open_coursework, own_attempt, read_request
from grader.web.handouts import PAGE, bundle_name
from grader.web.replies import download, live
from grader.web.site import site

_WAITING_SECONDS = 0.25
_SEARCHING_SECONDS = 1.0
_RETRYING_SECONDS = 5.0

pages = Blueprint("student", __name__)


@pages.get("/")
@open_to("anyone")
def home() -> ResponseReturnValue:
    here = visit()
    if here.who is None:
        return render_template("welcome.html")
    if here.is_staff and PREVIEW not in request.args:
        return redirect(url_for("dashboard.show"))
    works = [here.coursework(assignment) for assignment in here.course.assignments.values()]
    return render_template("home.html", works=works, late=here.course.settings.late)


@pages.get("/assignments/<name>")
@open_to("student")
def assignment(name: str) -> ResponseReturnValue:
    work = open_coursework(name)
    queued = sum(work.state_of(attempt) == "queued" for attempt in work.history.timings)
    return render_template(
        "assignment.html",
        live=live(queued, seconds=_SEARCHING_SECONDS if queued else 0),
        work=work,
        late=visit().course.settings.late,
        notebook=notebook_name(work.assignment) if has_extra("nbgrader") else "",
        bundle=bundle_name(work.assignment),
        handout=PAGE,
        steps=Feedback(work.grade).steps if work.grade else [],
    )


@pages.get("/assignments/<name>/files/<path:file>")
@open_to("student")
def handout_file(name: str, file: str) -> ResponseReturnValue:
    work = open_coursework(name)
    data = site().handouts.file(visit().course, work.assignment, file)
    if data is None:
        abort(404, "The assignment has no such file.")
    if file != PAGE:
        kind = mimetypes.guess_type(file)[0] or ""
        own_name = file.rpartition("/")[2]
        return (
            download(own_name, data, kind)
            if kind.startswith("image/")
            else download(own_name, data)
        )
    back = Markup('<main>\n<p><a href="{}">← Back to the assignment</a></p>')
    page = data.decode().replace("<main>", back.format(url_for(".assignment", name=name)), 1)
    styles = " ".join(map(allowed_source, re.findall("<style>(.*?)</style>", page, re.DOTALL)))
    # Markdown aligns a table's cells by attributes.
    policy = (
        f"default-src 'none'; style-src {styles}; style-src-attr 'unsafe-inline'; "
        "img-src 'self' data:; form-action 'none'; base-uri 'none'; frame-ancestors 'none'"
    )
    return Response(page, headers={"Content-Security-Policy": policy})


@pages.post("/assignments/<name>/checks")
@open_to("student")
def start_check(name: str) -> ResponseReturnValue:
    work = open_coursework(name)
    submission, file = read_request(work.assignment, "checks")
    site().practice.start(visit().account.key, work.record.student.id, submission, file)
    return redirect(url_for(".check", name=name, receipt=submission.receipt), 303)


@pages.get("/assignments/<name>/checks/<receipt>")
@open_to("student")
def check(name: str, receipt: str) -> ResponseReturnValue:
    work, run = open_coursework(name), site().practice.find(visit().account.key, name, receipt)
    if run is None:
        abort(404, "Checks are kept only for a while. Check your file again.")
    state, seconds = _progress_of(run)
    return render_template(
        "check.html",
        live=live(state, seconds=seconds),
        work=work,
        submission=run.submission,
        checked=receipt if run.file[0] else None,
        is_searching=run.is_searching,
        **_practice_report(run),
    )


@pages.get("/attempts/<int:key>")
@open_to("student")
def attempt(key: int) -> ResponseReturnValue:
    here, (work, found) = visit(), own_attempt(key)
    name, owner = work.assignment.id, work.record.student.id
    state, run = work.state_of(found), None
    progress = "", {"queued": _WAITING_SECONDS, "retrying": _RETRYING_SECONDS}.get(state, 0)
    if state == "withheld":
        # The public checks still tell a student whether the right file went in.
        run = site().practice.find(here.account.key, name, found.receipt)
        if run is None:
            submission = replace(here.book.submission(key), assignment=name)
            run = site().practice.start(here.account.key, owner, submission)
        progress = _progress_of(run)
    elif (
        state == "graded"
        and found is work.history.counting
        and here.book.lacks_suspect_lines(found)
        and site().dispatcher.search(name, key, owner, found.fingerprint or "")
    ):
        progress = "searching", _SEARCHING_SECONDS
    watch = live(state, progress[0], seconds=progress[1])
    grade = work.grade_of(found)
    return render_template(
        "attempt.html",
        live=watch,
        work=work,
        attempt=found,
        state=state,
        warnings=warnings_for_uploader(here.book, key),
        is_searching=progress[0] == "searching",
        **(report_values(here.course, grade) if grade else _practice_report(run)),
    )


@pages.get("/attempts/<int:key>/file")
@open_to("student")
def attempt_file(key: int) -> ResponseReturnValue:
    own_attempt(key)
    return download(*file_of(visit().book, key))


@pages.get("/token")
@open_to("student")
def token() -> ResponseReturnValue:
    here = visit()
    works = map(here.coursework, here.course.assignments.values())
    example = next((work.assignment.id for work in works if work.is_open), "ID")
    return render_template(
        "token.html",
        token=None if here.is_staff else here.book.accounts.secret(here.account, "token"),
        address=here.book.address,
        example=example,
    )


def _progress_of(run: PracticeRun) -> tuple[str, float]:
    if run.result is None:
        return "checking", _WAITING_SECONDS
    return ("searching", _SEARCHING_SECONDS) if run.is_searching else ("checked", 0)


def _practice_report(run: PracticeRun | None) -> dict[str, object]:
    if run is None or run.result is None:
        return {"grade": None}
    return report_values(visit().course, bare_grade(run.result), practice=True)
