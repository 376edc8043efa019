"""The gradebook's contents as plain data: who was named, what they handed in, what staff decided.

`store/` reads and writes these, and `scoring/` derives grades from them.
"""

import dataclasses
import hashlib
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Generic, Literal, NamedTuple, Protocol, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from grader.gradebook.marks import RubricEntry, StoredMark
from grader.notices import Notice
from grader.people import RowDetails, Student, name_key
from grader.results import Result, Status
from grader.submission import RECEIPT_DIGITS, Submission

MentionRole = Literal[
    "row",  # A row of a roster or a worksheet.
    "work",  # The name or number under which work arrived.
    "unnamed",  # A file that says nothing of whose it is. Its origin is the id.
    "migrated",  # A student of schema 1, which did not keep the name that work arrived under.
    "misread",  # A name whose work has all been read again under other names.
    "subject",  # A student as they were known when a decision or an account was made.
    "group",  # A group that a decision is about.
]
RosterKind = Literal["roster", "worksheet", "lms", "migrated"]
Role = Literal["student", "assistant", "instructor"]
DecisionKind = Literal[
    "override", "extend", "excuse", "choose", "accept", "void", "assign", "drop", "carry", "release"
]
NOUNS: dict[DecisionKind, str] = {
    "override": "override",
    "extend": "extension",
    "excuse": "excusal",
    "choose": "choice of attempt",
    "accept": "acceptance",
    "void": "voiding",
    "assign": "assigning of work",
    "drop": "drop",
    "carry": "carrying over",
    "release": "release",
}
LTI = "lti"
"""The identifier that holds a student's id as a user of an LMS."""
BY_HAND = 0
"""The `run` of a mention by which staff matched an LMS user to a student. It sorts first."""
UNSTORED = 2**62
"""The key of whatever is not in the gradebook. It sorts after every key that is."""

Key = TypeVar("Key", contravariant=True)
Value = TypeVar("Value", covariant=True)


@dataclass(frozen=True, eq=False, slots=True)
class Mention:
    """A student as one piece of evidence names them. `identify` says who that is today."""

    key: int
    role: MentionRole
    assignment: str
    student: Student
    roster: int | None = None
    details: RowDetails = field(default_factory=RowDetails)
    absence: str = ""
    """Why nothing could be taken from under this name."""
    run: int = 0
    signed_in: bool = False
    """Its work was uploaded for a known student."""

    @property
    def participant(self) -> tuple[str, str]:
        """The assignment and its Moodle number, which is empty if Moodle did not name it."""
        return self.assignment, self.student.identifiers.get("moodle", "")


class StoredRoster(NamedTuple):
    kind: RosterKind
    assignment: str
    """That of a worksheet."""
    digest: str = ""


class GradedAssignment(NamedTuple):
    """What the gradebook knows of an assignment's suite."""

    fingerprint: str
    points: Mapping[str, float]
    """By exercise."""
    is_migrated: bool = False
    """It was first graded under schema 1."""


class Decision(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One entry of the log. Each kind is named for its command, and uses only some fields."""

    kind: DecisionKind
    assignment: str = ""
    comment: str = ""
    by: str
    at: datetime
    cleared: bool = False
    """It only withdraws the decisions that it replaced."""
    exercise: str | None = None
    score: float = 0
    scale: float = 1
    """The factor by which a rubric scaled the checks' points, when the override was set."""
    digest: str = ""
    """Of the code that counted at the time, or that was voided or assigned."""
    days: float | None = None
    until: str = ""
    """As it was written, so that it follows the course's zone."""
    attempts: tuple[int, ...] = ()
    latest: int = 0
    """When the last attempt had arrived, at the time of a choice, a void or a drop."""
    causes: tuple[str, ...] = ()
    """The keys of the notices that were accepted."""
    work: str = ""
    """The name or path of some work, a carried assignment's id, a receipt, or what is released."""
    was_listed: bool = False
    """The subject's id came from a roster."""
    had_namesake: bool = False
    participants: dict[str, str] = {}
    """The subject's Moodle number in each assignment."""
    was_draft: bool = False
    key: int = 0
    """This and the fields below are those of its row, and not of its JSON."""
    subject: int | None = None
    replaced: bool = False

    @property
    def stands(self) -> bool:
        return not (self.cleared or self.replaced)


@dataclass(frozen=True)
class Account:
    key: int
    role: Role
    name: str
    """What staff sign with. For a student, their id when they were invited."""
    subject: int | None
    was_listed: bool
    salt: str
    link: str
    """The hash of its link, by which a session names it."""
    lms_course: int | None
    lms_user: str | None
    """The LMS user's id, if a launch made the account. Its sign-in link is then never shown."""


class WorksheetEntry(Struct, frozen=True):
    """What Moodle's worksheet said while an attempt was the student's latest."""

    details: RowDetails
    run: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Attempt:
    """A submission in the gradebook, without its source and its result, which are large."""

    key: int
    mention: int
    assignment: str
    identity: str
    """A hash of what makes it this attempt and no other."""
    digest: str
    prose: str
    """A hash of its written answers. A History keeps it only where a rubric marks them."""
    written_time: str
    upload: int
    marked_late: bool
    foreign_owner: str
    may_count: bool
    first_seen: int
    last_seen: int
    run: int
    origin: str
    warnings: Sequence[str] = ()
    warning_keys: Sequence[str] = ()
    worksheets: Sequence[WorksheetEntry] = ()
    gone: bool = False
    fault: str = ""
    status: Status | None = None
    """None until it has a result, as are `score` and `fingerprint`."""
    score: float | None = None
    fingerprint: str | None = None

    @classmethod
    def of(cls, submission: Submission, mention: int, arrival: int) -> "Attempt":
        """Make the attempt that a submission would be, if it arrived under this mention."""
        digest, moment = submission.digest, submission.submitted_at
        written_time = submission.written_time or (moment.isoformat() if moment else "")
        facts = (digest, written_time, submission.upload, submission.marked_late, submission.cells)
        return cls(
            key=UNSTORED,
            mention=mention,
            assignment=submission.assignment,
            identity=hashlib.sha256(repr(facts).encode()).hexdigest(),
            digest=digest,
            prose=submission.prose_digest,
            written_time=written_time,
            upload=submission.upload,
            marked_late=submission.marked_late,
            foreign_owner=submission.foreign_owner,
            may_count=not submission.unreadable,
            first_seen=arrival,
            last_seen=arrival,
            run=arrival,
            origin=submission.origin,
        )

    @property
    def receipt(self) -> str:
        return self.digest[:RECEIPT_DIGITS]

    @property
    def version(self) -> tuple[str, str]:
        """Attempts that share this are the same work."""
        return self.digest, self.prose


class Lookup(Protocol[Key, Value]):
    """A dict, or a table of the gradebook whose entries are read only when they are asked for."""

    def get(self, key: Key, /) -> Value | None: ...


@dataclass(frozen=True)
class _WithEntry(Generic[Key, Value]):
    """A lookup with one entry added or replaced."""

    others: Lookup[Key, Value]
    key: Key
    value: Value | None

    def get(self, key: Key, /) -> Value | None:
        return self.value if key == self.key else self.others.get(key)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that bears on some students' grades, or on the whole class's.

    The `with_` methods give it as it would be after an action, and store nothing.
    """

    mentions: Mapping[int, Mention] = field(default_factory=dict)
    decisions: Sequence[Decision] = ()
    """Oldest first, with those that no longer stand."""
    rosters: Mapping[int, StoredRoster] = field(default_factory=dict)
    """Those in force."""
    assignments: Mapping[str, GradedAssignment] = field(default_factory=dict)
    notices: Sequence[Notice] = ()
    """What intake could not take. Only the whole class's evidence has them."""
    latest_arrival: int = 0
    attempts: Lookup[int, Sequence[Attempt]] = field(default_factory=dict)
    """By mention."""
    results: Lookup[int, Result] = field(default_factory=dict)
    marks: Lookup[int, Sequence[StoredMark]] = field(default_factory=dict)
    """These two are by attempt."""
    rubrics: Lookup[str, Sequence[tuple[int, RubricEntry]]] = field(default_factory=dict)
    """By assignment, each entry after its key."""
    roster_rows: Lookup[str, Student] = field(default_factory=dict)
    """The latest row with each id, also on a roster that has been replaced."""

    def with_attempt(
        self, mention: Mention, attempt: Attempt, result: Result | None = None
    ) -> "Evidence":
        """Add an attempt under a mention. Without a result it waits to be graded."""
        suite = self.assignments.get(attempt.assignment, GradedAssignment("", {}))
        if result:
            attempt = dataclasses.replace(
                attempt, status=result.status, score=result.score, fingerprint=suite.fingerprint
            )
        attempts = [*(self.attempts.get(mention.key) or ()), attempt]
        return dataclasses.replace(
            self,
            mentions={**self.mentions, mention.key: mention},
            assignments={**self.assignments, attempt.assignment: suite},
            latest_arrival=attempt.last_seen,
            attempts=_WithEntry(self.attempts, mention.key, attempts),
            results=_WithEntry(self.results, attempt.key, result),
        )

    def with_decision(
        self, decision: Decision, subject: Mention | None, replaces: Container[int]
    ) -> "Evidence":
        """Add a decision about a subject, in place of those with the keys `replaces`."""
        decisions = [
            replace(earlier, replaced=True) if earlier.key in replaces else earlier
            for earlier in self.decisions
        ]
        decisions.append(replace(decision, key=UNSTORED, subject=subject.key if subject else None))
        mentions, assignments = dict(self.mentions), dict(self.assignments)
        if subject:
            mentions[subject.key] = subject
        if decision.kind == "carry" and decision.stands and decision.work in assignments:
            assignments.setdefault(decision.assignment, assignments[decision.work])
        return dataclasses.replace(
            self, mentions=mentions, decisions=decisions, assignments=assignments
        )

    def with_rubric(
        self, assignment: str, entries: Sequence[tuple[int, RubricEntry]]
    ) -> "Evidence":
        return dataclasses.replace(self, rubrics=_WithEntry(self.rubrics, assignment, entries))


def carried_ids(decisions: Iterable[Decision], in_course: Container[str] = ()) -> dict[str, str]:
    """Give each renamed assignment's id today. One that is `in_course` again keeps its work."""
    carried: dict[str, str] = {}
    for decision in decisions:
        if decision.kind == "carry" and decision.stands:
            old, new = decision.work, decision.assignment
            carried = {first: new if last == old else last for first, last in carried.items()}
            carried[old] = new
    return {old: new for old, new in carried.items() if old != new and old not in in_course}


def stored_ids(assignment: str, carried: Mapping[str, str]) -> list[str]:
    """List an assignment's id with its former ones, under which its work may be stored."""
    return [assignment, *(old for old, new in carried.items() if new == assignment)]


def group_key(name: str) -> str:
    """Give one key to `Team_B` on a roster, `Team B` in Moodle's zip and `teamb` in Canvas's."""
    return name_key(name) or name
