"""The gradebook's contents as data: who was named, what they handed in, what staff decided."""

import json
import sqlite3
from collections.abc import Collection, Container, Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

import msgspec
from msgspec import Struct

from grader.gradebook.store.database import AMONG, Database
from grader.notices import Notice
from grader.people import RowDetails, Student, name_key, search_terms
from grader.results import Status
from grader.submission import RECEIPT_DIGITS, Submission

Role = Literal[
    "row",  # A row of a roster or a worksheet.
    "work",  # The name or number under which work arrived.
    "unnamed",  # A file that says nothing of whose it is. Its origin is the id.
    "migrated",  # A student of schema 1, which did not keep the name that work arrived under.
    "misread",  # A name whose work has all been read again under other names.
    "subject",  # A student as they were known when a decision was made.
    "group",  # A group that a decision is about.
]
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

# With more students than this to look up, reading the whole class is quicker.
_MOST_LOOKED_UP = 100
_STANDING = "SELECT mentions.* FROM mentions LEFT JOIN rosters ON roster = rosters.key WHERE "


@dataclass(frozen=True, eq=False, slots=True)
class Mention:
    """A student as one piece of evidence names them. `students.py` says who that is today."""

    key: int
    role: Role
    assignment: str
    student: Student
    roster: int | None
    details: RowDetails
    absence: str
    run: int
    signed_in: bool

    @property
    def participant(self) -> tuple[str, str]:
        """The assignment and its Moodle number, which is empty if Moodle did not name it."""
        return self.assignment, self.student.identifiers.get("moodle", "")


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
    """What a rubric left of each point of the checks, when an exercise's score was set."""
    digest: str = ""
    """Of the code that counted at the time, or that was voided or assigned."""
    days: float | None = None
    until: str = ""
    """As it was written, so that it follows the course's zone."""
    attempts: tuple[int, ...] = ()
    latest: int = 0
    """When the last attempt had arrived, at the time of a choice, a void or a drop."""
    causes: tuple[str, ...] = ()
    """Of the notices that were accepted."""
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
    digest: str
    prose: str
    """A hash of its written answers. A History keeps it only where a rubric marks them."""
    written_time: str
    upload: int
    marked_late: bool
    foreign_owner: str
    worksheets: list[WorksheetEntry]
    may_count: bool
    first_seen: int
    last_seen: int
    run: int
    origin: str
    gone: bool
    warnings: list[str]
    fault: str
    status: Status | None
    """None until it has a result, as are `score` and `fingerprint`."""
    score: float | None
    fingerprint: str | None
    moved_from: float | None

    @property
    def receipt(self) -> str:
        return self.digest[:RECEIPT_DIGITS]

    @property
    def version(self) -> tuple[str, str]:
        """Attempts that share this are the same work."""
        return self.digest, self.prose


@dataclass(frozen=True)
class Evidence:
    """All that bears on some students, or on the whole class."""

    mentions: dict[int, Mention]
    decisions: list[Decision]
    """Oldest first, with those that no longer stand."""
    rosters: dict[int, tuple[str, str]]
    """The kind and the assignment of each roster in force."""
    carried: dict[str, str]
    """Today's id of each assignment that was renamed."""
    migrated: set[str]
    """The assignments that were first graded under schema 1."""


def read_evidence(
    database: Database, near: Collection[int] | None = None, in_course: Container[str] = ()
) -> Evidence:
    """Read what bears on the mentions `near`, at a cost that does not grow with the class."""
    if near is None or len(near) > _MOST_LOOKED_UP:
        rows = database.all(_STANDING + "replaced IS NOT 1 ORDER BY mentions.key")
        decisions = database.all("SELECT * FROM decisions ORDER BY key")
    else:
        keys = json.dumps(sorted(_connected(database, near)))
        rows = database.all(_STANDING + f"mentions.key {AMONG} AND replaced IS NOT 1", keys)
        decisions = database.all(
            f"SELECT * FROM decisions WHERE subject {AMONG} OR subject IS NULL ORDER BY key", keys
        )
    carried = carried_assignments(database, in_course)
    return Evidence(
        {row["key"]: _mention(row, carried) for row in rows},
        [_decision(row) for row in decisions],
        {
            row["key"]: (row["kind"], carried.get(row["assignment"], row["assignment"]))
            for row in database.all("SELECT * FROM rosters WHERE NOT replaced")
        },
        carried,
        {
            carried.get(row[0], row[0])
            for row in database.all("SELECT id FROM assignments WHERE migrated")
        },
    )


def carried_assignments(database: Database, in_course: Container[str] = ()) -> dict[str, str]:
    """Give each renamed assignment's id today. One that is `in_course` again keeps its work."""
    carried: dict[str, str] = {}
    for row in database.all("SELECT * FROM decisions WHERE subject IS NULL ORDER BY key"):
        decision = _decision(row)
        if decision.kind == "carry" and decision.stands:
            old, new = decision.work, decision.assignment
            carried = {first: new if last == old else last for first, last in carried.items()}
            carried[old] = new
    return {old: new for old, new in carried.items() if old != new and old not in in_course}


def read_attempts(database: Database, mentions: Iterable[int]) -> list[Attempt]:
    rows = database.all(
        "SELECT attempts.*, status, score, fingerprint, moved_from FROM attempts "
        f"LEFT JOIN results ON attempt = key WHERE mention {AMONG}",
        json.dumps(list(mentions)),
    )
    attempts = []
    for row in rows:
        fields: dict[str, Any] = {name: row[name] for name in Attempt.__dataclass_fields__} | {
            "worksheets": msgspec.json.decode(row["worksheets"], type=list[WorksheetEntry]),
            "warnings": json.loads(row["warnings"]),
            "prose": row["prose"] or "",
            "status": Status(row["status"]) if row["status"] else None,
        }
        attempts.append(Attempt(**fields))
    return attempts


def stored_submission(database: Database, attempt: int) -> Submission:
    (row,) = database.all("SELECT submission FROM sources WHERE attempt = ?", attempt)
    return database.unpack(row[0], Submission)


def read_notices(database: Database) -> list[Notice]:
    """List what intake could not take, the last time that each path was read."""
    rows = database.all("SELECT notice FROM notices GROUP BY 1 ORDER BY min(rowid)")
    return [database.unpack(row["notice"], Notice) for row in rows]


def latest_arrival(database: Database) -> int:
    return int(database.all("SELECT coalesce(max(last_seen), 0) FROM attempts")[0][0])


def add_mention(
    database: Database,
    role: Role,
    student: Student,
    assignment: str = "",
    *,
    more_terms: Iterable[str] = (),
    **columns: Any,
) -> int:
    key = database.insert(
        "mentions",
        role=role,
        assignment=assignment,
        id=student.id,
        name=student.name,
        identifiers=json.dumps(student.identifiers),
        **columns,
    )
    terms = {student.id} if role == "unnamed" else search_terms(student)
    database.run(
        "INSERT INTO terms SELECT value, ? FROM json_each(?)",
        key,
        json.dumps(sorted({*terms, *more_terms})),
    )
    return key


def group_key(name: str) -> str:
    """Give one key to `Team_B` on a roster, `Team B` in Moodle's zip and `teamb` in Canvas's."""
    return name_key(name) or name


def mentions_with(database: Database, terms: Iterable[str]) -> set[int]:
    rows = database.all(
        f"SELECT mention FROM terms WHERE term {AMONG}",
        json.dumps(list(terms)),
    )
    return {row[0] for row in rows}


def student_of(row: sqlite3.Row) -> Student:
    return Student(id=row["id"], name=row["name"], identifiers=json.loads(row["identifiers"]))


def _connected(database: Database, start: Collection[int]) -> set[int]:
    """Follow shared terms outwards, to the students' namesakes and the members of their groups."""
    found, fresh, followed = set(start), set(start), set[str]()
    while fresh:
        rows = database.all(
            f"SELECT term FROM terms WHERE mention {AMONG}",
            json.dumps(list(fresh)),
        )
        terms = {row[0] for row in rows} - followed
        followed |= terms
        fresh = mentions_with(database, terms) - found
        found |= fresh
    return found


def _mention(row: sqlite3.Row, carried: dict[str, str]) -> Mention:
    return Mention(
        key=row["key"],
        role=row["role"],
        assignment=carried.get(row["assignment"], row["assignment"]),
        student=student_of(row),
        roster=row["roster"],
        details=msgspec.json.decode(row["details"], type=RowDetails),
        absence=row["absence"],
        run=row["run"],
        signed_in=row["signed_in"],
    )


def _decision(row: sqlite3.Row) -> Decision:
    return msgspec.structs.replace(
        msgspec.json.decode(row["decision"], type=Decision),
        key=row["key"],
        subject=row["subject"],
        replaced=row["replaced_by"] is not None,
    )
