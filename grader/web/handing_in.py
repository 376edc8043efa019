"""Takes the file of a request, from a browser or from `grader submit` alike."""

import re
import threading

from flask import abort, request
from limits import parse_many
from werkzeug.exceptions import TooManyRequests

from grader.course import Assignment
from grader.errors import InputError
from grader.files import zipped
from grader.gradebook.evidence import Attempt
from grader.gradebook.scoring.coursework import Coursework, find_attempt
from grader.gradebook.uploads import File, NotAllowed, hand_in, require_open
from grader.intake.find import read_sent_file
from grader.jobs.practice import PracticeRun
from grader.submission import Submission
from grader.text import one_line
from grader.web.access import require_rate, visit
from grader.web.site import site

_UPLOADS = parse_many("30 per minute; 500 per day")
_LONGEST_NAME = 100


def open_coursework(name: str) -> Coursework:
    work = visit().coursework(visit().assignment(name))
    try:
        # Staff who preview want to try an assignment before it opens.
        if not visit().is_staff:
            require_open(work)
    except NotAllowed as error:
        abort(403, str(error))
    return work


def own_attempt(key: int) -> tuple[Coursework, Attempt]:
    """Find an attempt of the student's. Another's looks like one that does not exist."""
    found = find_attempt(*visit().student, key, visit().now)
    return found or abort(404, "You have no such attempt.")


def read_request(assignment: Assignment, purpose: str) -> tuple[Submission, File]:
    """Read the code that was sent, and give it with the file. Several files make one zip."""
    _require_rates(purpose)
    sent = [one for one in request.files.getlist("file") if one.filename]
    files = {plain_name(one.filename or ""): one.read() for one in sent}
    if not files:
        abort(400, "No file came. Choose one, or send it as the multipart field `file`.")
    name, data = files.popitem() if len(files) == 1 else (f"{assignment.id}.zip", zipped(files))
    try:
        # One at a time, so that a student's large zips take only one share of the processor.
        with site().remember(("reading", visit().account.key), threading.Lock):
            return read_sent_file(name, data, visit().course, assignment), (name, data)
    except InputError as error:
        abort(422, f"{error} Nothing was handed in, and no attempt was used.")


def take_attempt(name: str, checked: PracticeRun | None = None) -> tuple[int, Submission]:
    """Store the request's file, or else the one that was `checked`, and queue it."""
    here, work = visit(), open_coursework(name)
    if checked and not any(one.filename for one in request.files.getlist("file")):
        _require_rates("uploads")
        submission, file = checked.submission, checked.file
    else:
        submission, file = read_request(work.assignment, "uploads")
    try:
        attempt = hand_in(here.gradebook, here.course, here.account, submission, file, here.now)
    except NotAllowed as error:
        message = f"Nothing was handed in. {error}"
        if error.until:
            seconds = int((error.until - here.now).total_seconds()) + 1
            raise TooManyRequests(message, retry_after=seconds) from error
        abort(403, message)
    site().dispatcher.grade(name, attempt, work.record.student.id)
    return attempt, submission


def _require_rates(purpose: str) -> None:
    for limit in _UPLOADS:
        require_rate(limit, purpose)


def plain_name(name: str) -> str:
    """Keep a file's own name, without a folder, a leading dot or anything unprintable."""
    own = one_line(re.split(r"[/\\]", name)[-1]).replace("\\", "")
    return own[-_LONGEST_NAME:].lstrip(". ") or "upload"
