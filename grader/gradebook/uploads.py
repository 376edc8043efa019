"""Stores a file that is uploaded for a known student, if the course's rules allow it."""

import dataclasses
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from grader.errors import InputError
from grader.files import zipped
from grader.gradebook.course_book import CourseBook
from grader.gradebook.evidence import LTI, UNSTORED, Account, Attempt, Mention
from grader.gradebook.scoring.coursework import Coursework
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.store.attempts import PendingAttempt
from grader.intake.archive import MEGABYTE
from grader.people import Student
from grader.submission import Submission
from grader.times import course_zone
from grader.wording import counted, written

File = tuple[str, bytes]
"""A name and the bytes, which are empty where only the code is to be kept."""

MAX_UPLOAD_BYTES = 10 * MEGABYTE
_KEPT_BYTES_PER_ACCOUNT = 100 * MEGABYTE
"""Past this an upload's code is kept, and no longer the file with its outputs and pictures."""


class NotAllowed(InputError):
    """The course's rules refuse an upload, for good or until `until`."""

    def __init__(self, cause: str, *, code: str, until: datetime | None = None) -> None:
        super().__init__(cause, code=code)
        self.until = until


class _Upload(NamedTuple):
    """An upload as it is about to be stored."""

    submission: Submission
    mention: Mention
    attempt: Attempt


def hand_in(
    book: CourseBook, account: Account, submission: Submission, file: File, now: datetime
) -> PendingAttempt:
    """Store a student's upload that arrived at `now`. It is then on disk, and waits for grading."""
    assignment = book.course.assignments[submission.assignment]
    # One transaction, so that two uploads at once cannot both take the last attempt.
    with book.store.transaction():
        if not (holder := book.holder(account)):
            raise NotAllowed("You are no longer on this course's roster.", code="not_on_roster")
        work = Coursework(*holder, assignment, now)
        uploader = work.record.student.id
        moment = now.astimezone(course_zone(book.course, assignment))
        dated = replace(submission, submitted_at=moment)
        upload = _upload_for(book, _name_for_uploads(work, account), uploader, dated)
        require_open(work)
        _require_attempt_left(work, account, upload)
        return PendingAttempt(_store(book, upload, account, file), uploader)


def add_for_student(
    book: CourseBook, work: Coursework, account: Account, submission: Submission, file: File
) -> PendingAttempt:
    """Store a file that reached staff in another way. It has no time, and so no penalty."""
    record = work.record
    with book.store.transaction():
        upload = _upload_for(book, record.listed or record.student, account.name, submission)
        book.log(account.name, f"Added {file[0]} for {record.student.id}, {work.assignment.id}")
        return PendingAttempt(_store(book, upload, account, file), record.student.id)


def require_open(work: Coursework) -> None:
    if work.rules.opens and not work.is_open:
        cause = f"{work.assignment.title} opens at {written(work.rules.opens)}."
        raise NotAllowed(cause, code="not_open")


def _require_attempt_left(work: Coursework, account: Account, upload: _Upload) -> None:
    """Refuse an upload that is over a limit, unless it would use no attempt."""
    next_attempt_at = work.next_attempt_at
    if work.attempts_left != 0 and next_attempt_at is None:
        return
    evidence = work.scorer.evidence.with_attempt(upload.mention, upload.attempt)
    scorer = Scorer(evidence, work.scorer.course)
    record = scorer.students.owner_of(account)
    after = record and Coursework(scorer, record, work.assignment, work.now)
    if after and after.attempts_used.keys() <= work.attempts_used.keys():
        return
    if work.attempts_left == 0:
        allowed = counted(work.rules.max_attempts or 0, "attempt")
        cause = f"You have used the {allowed} allowed. You can still check your work."
        raise NotAllowed(cause, code="no_attempt_left")
    assert next_attempt_at is not None
    allowed = counted(work.rules.attempts_per_hour or 0, "attempt")
    wait = counted(int((next_attempt_at - work.now).total_seconds() // 60) + 1, "minute")
    cause = f"The limit is {allowed} an hour. Hand in again in {wait}."
    raise NotAllowed(cause, code="too_soon", until=next_attempt_at)


def _name_for_uploads(work: Coursework, account: Account) -> Student:
    """Give the name under which an account's uploads are stored.

    Only an LMS user's own uploads carry their LMS id. If staff correct who that user is, those
    uploads go with them, and the ones by the roster's link stay.
    """
    record = work.record
    if record.listed is None or record in work.scorer.students.lms.added.values():
        return record.listed or record.student
    identifiers = dict(record.listed.identifiers)
    identifiers.pop(LTI, None)
    if account.lms_user:
        identifiers[LTI] = account.lms_user
    return replace(record.listed, identifiers=identifiers)


def _upload_for(
    book: CourseBook, student: Student, uploader: str, submission: Submission
) -> _Upload:
    submission = replace(
        submission,
        student=student.id,
        name=student.name,
        identifiers=student.identifiers,
        origin=f"{submission.origin}, uploaded by {uploader}",
    )
    known = book.store.mentions.naming("work", student, submission.assignment)
    new = Mention(UNSTORED, "work", submission.assignment, student, signed_in=True)
    mention = next((earlier for earlier in known if earlier.signed_in), new)
    # The attempt gets no warnings for staff, since the uploader is shown how the file was read.
    attempt = Attempt.of(submission, mention.key, book.store.attempts.latest_arrival() + 1)
    return _Upload(submission, mention, attempt)


def _store(book: CourseBook, upload: _Upload, account: Account, file: File) -> int:
    """Write the attempt, its file and an "attempt" event. Give the attempt's key."""
    store, (submission, mention, attempt) = book.store, upload
    store.course.add_assignment(attempt.assignment)
    if mention.key == UNSTORED:
        new_key = store.mentions.add(dataclasses.replace(mention, run=attempt.run))
        attempt = dataclasses.replace(attempt, mention=new_key)
    key = store.attempts.save(attempt, submission, known=store.attempts.twin_of(attempt))
    name, data = file
    has_room = store.attempts.uploaded_bytes(account.key) + len(data) <= _KEPT_BYTES_PER_ACCOUNT
    store.attempts.save_upload(key, account.key, name, data if data and has_room else None)
    return key


def file_of(book: CourseBook, attempt: int) -> File:
    """Give the file that was uploaded, or else the attempt's code as a script or a zip."""
    if uploaded := book.store.attempts.uploaded_file(attempt):
        return uploaded
    submission = book.submission(attempt)
    files = {
        name if name.endswith(".py") else f"{name}.py": text.encode(errors="replace")
        for name, text in submission.files.items()
    }
    return files.popitem() if len(files) == 1 else (f"{submission.assignment}.zip", zipped(files))


def warnings_for_uploader(book: CourseBook, attempt: int) -> tuple[str, ...]:
    """Say how an upload was read. What was noted of an LMS's download may name others' files."""
    return book.submission(attempt).warnings if book.store.attempts.is_upload(attempt) else ()
