"""Takes an upload, from a browser or from `grader submit` alike, stores it and queues it."""

import re
import threading

from flask import Blueprint, abort, redirect, request, url_for
from flask.typing import ResponseReturnValue
from limits import parse_many

from grader.course import Assignment
from grader.errors import InputError
from grader.files import zipped
from grader.gradebook import Attempt, Coursework, find_attempt, uploads
from grader.gradebook.uploads import File, NotAllowed
from grader.intake.find import read_sent_file
from grader.jobs.practice import PracticeRun
from grader.submission import Submission
from grader.text import one_line
from grader.web.access import open_to, require_rate, visit
from grader.web.replies import API_PREFIX, Refusal, json_reply
from grader.web.site import site

_UPLOADS = parse_many("30 per minute; 500 per day")
_LONGEST_NAME = 100

pages = Blueprint("handing_in", __name__)


@pages.post("/assignments/<name>/attempts")
@open_to("student")
def from_browser(name: str) -> ResponseReturnValue:
    if visit().is_staff:
        abort(403, "A preview hands nothing in. You can check a file, though.")
    checked = site().practice.find(visit().account.key, name, request.form.get("checked", ""))
    key, _, _ = _take_attempt(name, checked if checked and checked.file[0] else None)
    return redirect(url_for("student.attempt", key=key), 303)


@pages.post(f"{API_PREFIX}v1/assignments/<name>/attempts")
@open_to("token")
def from_program(name: str) -> ResponseReturnValue:
    key, student, submission = _take_attempt(name)
    reply = {
        "attempt": key,
        "receipt": submission.receipt,
        "submitted_at": visit().now,
        "student": student,
        "warnings": submission.warnings,
    }
    return json_reply(reply), 201, {"Location": url_for("api.attempt", key=key)}


def _take_attempt(name: str, checked: PracticeRun | None = None) -> tuple[int, str, Submission]:
    """Store and queue the request's file, or else the one that was `checked`.

    Give the attempt's key, the student's id, and what was read.
    """
    here, work = visit(), open_coursework(name)
    if checked and not any(sent.filename for sent in request.files.getlist("file")):
        _require_rates("uploads")
        submission, file = checked.submission, checked.file
    else:
        submission, file = read_request(work.assignment, "uploads")
    try:
        attempt = uploads.hand_in(here.book, here.account, submission, file, here.now)
    except NotAllowed as error:
        words = f"Nothing was handed in. {here.worded(error)}"
        if error.until:
            seconds = int((error.until - here.now).total_seconds()) + 1
            raise Refusal(429, words, error.message.code, retry_after=seconds) from error
        raise Refusal(403, words, error.message.code) from error
    site().dispatcher.queue(name, attempt)
    return attempt.key, attempt.uploader, submission


def read_request(assignment: Assignment, purpose: str) -> tuple[Submission, File]:
    """Read the code that was sent, and give it with the file. Several files make one zip."""
    _require_rates(purpose)
    files = {
        plain_name(sent.filename): sent.read()
        for sent in request.files.getlist("file")
        if sent.filename
    }
    if not files:
        abort(400, "No file came. Choose one, or send it as the multipart field `file`.")
    name, data = files.popitem() if len(files) == 1 else (f"{assignment.id}.zip", zipped(files))
    try:
        # One at a time, so that a student's large zips take only one share of the processor.
        with site().remember(("reading", visit().account.key), threading.Lock):
            return read_sent_file(name, data, visit().course, assignment), (name, data)
    except InputError as error:
        words = f"{visit().worded(error)} Nothing was handed in, and no attempt was used."
        raise Refusal(422, words, error.message.code) from error


def open_coursework(name: str) -> Coursework:
    """Give the visitor's coursework in an assignment, unless that has yet to open."""
    work = visit().coursework(visit().assignment(name))
    try:
        # Staff who preview want to try an assignment before it opens.
        if not visit().is_staff:
            uploads.require_open(work)
    except NotAllowed as error:
        raise Refusal(403, visit().worded(error), error.message.code) from error
    return work


def own_attempt(key: int) -> tuple[Coursework, Attempt]:
    """Find an attempt of the student's. Another's looks like one that does not exist."""
    found = find_attempt(*visit().student, key, visit().now)
    return found or abort(404, "You have no such attempt.")


def _require_rates(purpose: str) -> None:
    for limit in _UPLOADS:
        require_rate(limit, purpose)


def plain_name(name: str) -> str:
    """Keep a file's own name, without a folder, a leading dot or anything unprintable."""
    own = one_line(re.split(r"[/\\]", name)[-1]).replace("\\", "")
    return own[-_LONGEST_NAME:].lstrip(". ") or "upload"
