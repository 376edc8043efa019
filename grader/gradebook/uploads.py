"""Takes a file that a student sends to the server, if the course's rules allow it."""

from datetime import datetime

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.files import zipped
from grader.gradebook.accounts import Account, Accounts
from grader.gradebook.actions import log_action
from grader.gradebook.book import Gradebook
from grader.gradebook.changes import note_shown
from grader.gradebook.evidence import stored_submission
from grader.gradebook.receive import receive_one
from grader.gradebook.scoring.coursework import Coursework
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import Database
from grader.intake.archive import MEGABYTE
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

    def __init__(self, message: str, until: datetime | None = None) -> None:
        super().__init__(message)
        self.until = until


def hand_in(
    gradebook: Gradebook,
    course: Course,
    account: Account,
    submission: Submission,
    file: File,
    now: datetime,
) -> int:
    """Store an upload that arrived at `now`, and give its attempt. It is then on disk."""
    assignment = course.assignments[submission.assignment]
    # One transaction, so that two uploads at once cannot both take the last attempt.
    with gradebook.database.transaction():
        if not (found := Accounts(gradebook).student_of(account, course)):
            raise NotAllowed("You are no longer on this course's roster.")
        work = Coursework(*found, assignment, now)
        _require_allowed(work, submission.digest)
        moment = now.astimezone(course_zone(course, assignment))
        dated = replace(submission, submitted_at=moment)
        return _store(gradebook, work, account, work.record.student.id, dated, file)


def add_for_student(
    gradebook: Gradebook, work: Coursework, account: Account, submission: Submission, file: File
) -> int:
    """Store a file that reached staff in another way. It has no time, and so no penalty."""
    with gradebook.database.transaction():
        attempt = _store(gradebook, work, account, account.name, submission, file)
        words = f"Added {file[0]} for {work.record.student.id}, {work.assignment.id}"
        log_action(gradebook.database, account.name, words)
    return attempt


def _store(
    gradebook: Gradebook,
    work: Coursework,
    account: Account,
    sender: str,
    submission: Submission,
    file: File,
) -> int:
    database, student = gradebook.database, work.record.listed or work.record.student
    signed = replace(
        submission,
        student=student.id,
        name=student.name,
        identifiers=student.identifiers,
        origin=f"{submission.origin}, uploaded by {sender}",
    )
    attempt = receive_one(gradebook, work.grades.course, signed)
    database.run(
        "UPDATE mentions SET signed_in = 1 WHERE key = "
        "(SELECT mention FROM attempts WHERE key = ?)",
        attempt,
    )
    # The sender is shown how the file was read, so that needs nobody else.
    database.update("attempts", attempt, warnings="[]")
    _keep_file(database, attempt, account, *file)
    return attempt


def require_open(work: Coursework) -> None:
    if work.rules.opens and not work.is_open:
        raise NotAllowed(f"{work.assignment.title} opens at {written(work.rules.opens)}.")


def _require_allowed(work: Coursework, digest: str) -> None:
    require_open(work)
    if work.has_handed_in(digest):
        return
    if work.attempts_left == 0:
        allowed = counted(work.rules.max_attempts or 0, "attempt")
        raise NotAllowed(f"You have used the {allowed} allowed. You can still check your work.")
    if moment := work.next_attempt_at:
        allowed = counted(work.rules.attempts_per_hour or 0, "attempt")
        wait = counted(int((moment - work.now).total_seconds() // 60) + 1, "minute")
        raise NotAllowed(f"The limit is {allowed} an hour. Hand in again in {wait}.", moment)


def _keep_file(database: Database, attempt: int, account: Account, name: str, data: bytes) -> None:
    (used,) = database.all("SELECT total(length(data)) FROM uploads WHERE account = ?", account.key)
    kept = data if data and used[0] + len(data) <= _KEPT_BYTES_PER_ACCOUNT else None
    database.run("REPLACE INTO uploads VALUES (?, ?, ?, ?)", attempt, account.key, name, kept)


def is_upload(database: Database, attempt: int) -> bool:
    return database.one("SELECT 1 FROM uploads WHERE attempt = ?", attempt) is not None


def file_of(database: Database, attempt: int) -> tuple[str, bytes]:
    """Give the file that was uploaded, or else the attempt's code as a script or a zip."""
    if row := database.one("SELECT * FROM uploads WHERE attempt = ? AND data NOT NULL", attempt):
        return row["name"], row["data"]
    submission = stored_submission(database, attempt)
    files = {
        name if name.endswith(".py") else f"{name}.py": text.encode(errors="replace")
        for name, text in submission.files.items()
    }
    return files.popitem() if len(files) == 1 else (f"{submission.assignment}.zip", zipped(files))


def note_upload_graded(
    database: Database, course: Course, assignment: Assignment, attempt: int
) -> None:
    """Take the new score for reported: a fall by a student's own upload is seldom news."""
    (row,) = database.all("SELECT mention FROM attempts WHERE key = ?", attempt)
    grades = Grades(database, course, [row[0]])
    records = grades.students.records.values()
    sharing = (x for x in records if any(one.key == row[0] for one in x.work(assignment.id)))
    note_shown(database, grades.each([assignment], sharing))
