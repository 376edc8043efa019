"""A gradebook together with one snapshot of its course. Every page and command reads through it."""

from collections.abc import Collection, Iterator
from pathlib import Path

from grader.course import Assignment, Course
from grader.gradebook.accounts import Accounts, holder_of
from grader.gradebook.book import Gradebook, differences, left_out
from grader.gradebook.changes import Changes
from grader.gradebook.evidence import Account, Attempt, carried_ids, stored_ids
from grader.gradebook.identity import StudentRecord
from grader.gradebook.scoring.scorer import Scorer
from grader.messages import Message
from grader.submission import Submission

DEFAULT_ADDRESS = "http://127.0.0.1:8000"


class CourseBook:
    """Use it from one thread. `web/` and `cli/` use its methods, and never its `store`."""

    def __init__(self, gradebook: Gradebook, course: Course) -> None:
        self.gradebook = gradebook
        self.course = course
        self.store = gradebook.store
        self.accounts = Accounts(self.store, gradebook.folder)
        self._holders: dict[tuple[int, int], tuple[Scorer, StudentRecord] | None] = {}

    def whole_class(self) -> Scorer:
        return Scorer(self.store.evidence(), self.course)

    def connected_to(self, mentions: Collection[int], *, for_marker: bool = False) -> Scorer:
        """Read the students connected to these mentions, and not the rest of the class."""
        return Scorer(self.store.evidence(mentions), self.course, for_marker=for_marker)

    def without_students(self) -> Scorer:
        """Read the assignments' points, rubrics and releases alone."""
        return self.connected_to(())

    def student(self, student_id: str) -> tuple[Scorer, StudentRecord] | None:
        scorer = self.gradebook.near(self.course, student_id)
        record = scorer.students.records.get(student_id)
        return (scorer, record) if record else None

    def holder(self, account: Account) -> tuple[Scorer, StudentRecord] | None:
        """Find the student whom an account lets in. They are read again only after an event."""
        key = account.key, self.latest_event()
        if key not in self._holders:
            scorer = self.connected_to([account.subject or 0])
            record = holder_of(account, scorer.students)
            self._holders = {key: (scorer, record) if record else None}
        return self._holders[key]

    def latest_event(self) -> int:
        """Give a number that rises whenever a grade, a notice or what an LMS is due may change."""
        return self.store.events.latest()

    def changes(self) -> Changes:
        return Changes(self.store, self.course)

    @property
    def assignments(self) -> list[Assignment]:
        """Those that have work, in the course's order."""
        return self.gradebook.assignments(self.course)

    @property
    def carried(self) -> dict[str, str]:
        """Today's id of each assignment that was renamed."""
        return carried_ids(self.store.log.decisions(()), self.course.assignments)

    def stored_ids(self, assignment: str) -> list[str]:
        return stored_ids(assignment, self.carried)

    def differences(self, only: Assignment | None = None) -> Iterator[Message]:
        return differences(self.gradebook, self.course, only)

    def left_out(self) -> Iterator[Message]:
        return left_out(self.gradebook, self.course)

    def submission(self, attempt: int) -> Submission:
        return self.store.attempts.submission(attempt)

    def lacks_suspect_lines(self, attempt: Attempt) -> bool:
        """Say whether an attempt failed, and has not been searched for suspect lines."""
        if not (self.course.settings.suspect_lines and attempt.fingerprint):
            return False
        return bool(self.store.attempts.unsearched(attempt.fingerprint, [attempt.key]))

    def sources(self) -> list[Path]:
        """List the full paths from which work has been read."""
        return self.store.course.sources()

    def log(self, by: str | None, words: str) -> None:
        """Log something that staff did besides deciding."""
        self.store.log.add_action(by, words)

    @property
    def address(self) -> str:
        """The address in course.toml, else the one at which the server last listened."""
        stored = self.store.course.read()
        address = self.course.settings.server.url or (stored and stored.address) or DEFAULT_ADDRESS
        return address.rstrip("/")

    def note_address(self, address: str) -> None:
        with self.store.transaction():
            self.store.course.set_address(address)
