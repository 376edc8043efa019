"""Keeps who is in each LMS course and as what, from its launches and from its class list."""

import json
import sqlite3
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple, cast

from grader.course import Course
from grader.errors import InputError
from grader.gradebook.accounts import Account, Accounts, Role
from grader.gradebook.actions import log_action
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import add_mention, student_of
from grader.gradebook.identity.lms_users import BY_HAND, ROSTER_KIND
from grader.gradebook.identity.lookup import find_student
from grader.gradebook.identity.records import LTI
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.lti.courses import LmsCourse, lms_course
from grader.people import Student

_NO_ROLE = "none"
_IS_ROW = f"+roster IN (SELECT key FROM rosters WHERE kind = '{ROSTER_KIND}')"
_LEFT = "is no longer a student of the course in the LMS"


class Member(NamedTuple):
    subject: str
    """The LMS's own id for them."""
    person: Student
    """Its id is the user's id in the gradebook."""
    role: Role | None

    @property
    def handle(self) -> str:
        known = self.person.identifiers
        return known.get("login") or known.get("email") or self.subject

    @property
    def signature(self) -> str:
        """Name them for the log, unlike a namesake and unlike anyone who was invited."""
        return f"{self.person.name} (LMS user {self.handle})".lstrip()


class Enrolment(NamedTuple):
    course: int
    user: str
    subject: str
    role: Role


def enrolments(database: Database, users: Collection[str] | None = None) -> list[Enrolment]:
    """List who has a role in each course today."""
    if users is None:
        rows = database.all("SELECT * FROM lms_members")
    else:
        rows = database.all(f"SELECT * FROM lms_members WHERE user {AMONG}", json.dumps([*users]))
    return [
        Enrolment(row["course"], row["user"], row["subject"], role)
        for row in rows
        if (role := _role(row["launched_as"], row["listed_as"]))
    ]


def needs_class_list(database: Database, course: LmsCourse, member: Member) -> bool:
    """Say whether only the class list can tell that a launch is really an instructor's."""
    known = _rows(database, course, member.person.id)
    is_confirmed = any(row["listed_as"] == "instructor" for row in known)
    return member.role == "instructor" and bool(course.members_url) and not is_confirmed


def admit(gradebook: Gradebook, course: LmsCourse, member: Member) -> Account | None:
    """Take a launch from an approved course. Give its account, unless it has no role of ours."""
    database, user = gradebook.database, member.person.id
    with database.transaction():
        _require_approved(database, course)
        _note(database, course, member, launched_as=member.role or _NO_ROLE, launched=time.time())
        roles = [one.role for one in enrolments(database, [user]) if one.course == course.key]
        if roles == ["student"]:
            _describe(database, [member.person], renames=False)
        settle(database, [user])
        if not roles:
            return None
        is_student = roles == ["student"]
        subject = rows_of(database, [user])[0] if is_student else None
        name = member.handle if is_student else member.signature
        return Accounts(gradebook).for_lms_user(course.key, user, roles[0], name, subject)


def take_class_list(
    database: Database, course: LmsCourse, members: Sequence[Member], asked_at: float
) -> None:
    """Store the whole list, which the LMS was asked for at the time `asked_at`."""
    listed: dict[str, Member] = {}
    for member in members:
        # Someone who changed section may be on it twice, once as inactive.
        if member.role or member.person.id not in listed:
            listed[member.person.id] = member
    with database.transaction():
        _require_approved(database, course)
        known = {row["user"]: row for row in _rows(database, course)}
        for user in dict.fromkeys([*listed, *known]):
            row = known.get(user)
            before: tuple[str, str] = (row["launched_as"], row["listed_as"]) if row else ("", "")
            role = (listed[user].role or _NO_ROLE) if user in listed else None
            is_newer = row is not None and row["launched"] > asked_at
            after = before if is_newer and role is None else _after_listing(*before, role)
            if after != before:
                member = listed.get(user) or Member(known[user]["subject"], Student(id=user), None)
                _note(database, course, member, launched_as=after[0], listed_as=after[1])
        students = {one.user for one in enrolments(database, listed) if one.role == "student"}
        people = [one.person for user, one in listed.items() if user in students]
        _describe(database, people, renames=True)
        settle(database, {*listed, *known})


def join_by_hand(gradebook: Gradebook, course: Course, user: str, name: str, by: str) -> str:
    """Say which of the roster's students a user is. With no name, the identifiers say it again."""
    database = gradebook.database
    with database.transaction():
        if not rows_of(database, [user]):
            raise InputError(f"The LMS has no student {user}.")
        earlier = f"SELECT key FROM mentions WHERE id = ? AND {_IS_ROW} AND run = ?"
        database.run(f"DELETE FROM terms WHERE mention IN ({earlier})", user, BY_HAND)
        database.run(f"DELETE FROM mentions WHERE key IN ({earlier})", user, BY_HAND)
        grades = Grades(database, course)
        who = grades.students.lms.rows[user][-1].student.name or user
        words = f"Withdrew who the LMS's {who} is"
        if name.strip():
            record = find_student(grades, name)
            if not record.listed or record in grades.students.lms.added.values():
                raise InputError(
                    f"{record.student.id} is on no roster that you gave. To move their work to "
                    f"{who}, assign it on the Import page."
                )
            row = (record.rows.get("") or next(iter(record.rows.values()))).student
            identifiers = {k: v for k, v in row.identifiers.items() if k not in (LTI, "moodle")}
            chosen = Student(id=user, identifiers=identifiers | {"id": record.student.id})
            add_mention(database, "row", chosen, roster=_roster(database), run=BY_HAND)
            words = f"Joined the LMS's {who} to {record.student.id}"
        log_action(database, by, words)
    return f"{words}."


def settle(database: Database, users: Collection[str]) -> None:
    """Bring these users' accounts and their places in the class into line with their roles."""
    roles = {(one.course, one.user): one.role for one in enrolments(database, users)}
    everyone = json.dumps([*users])
    for row in database.all(
        f"SELECT * FROM accounts WHERE lms_user {AMONG} AND NOT revoked", everyone
    ):
        role = roles.get((row["lms_course"], row["lms_user"]))
        if role is None or (role == "student") != (row["role"] == "student"):
            database.update("accounts", row["key"], revoked=True)
        elif role != row["role"]:
            database.update("accounts", row["key"], role=role)
    students = {user for (_, user), role in roles.items() if role == "student"}
    for absence, some in (("", students), (_LEFT, {*users} - students)):
        database.run(
            "UPDATE mentions SET absence = ?, changed = 1 "
            f"WHERE id {AMONG} AND {_IS_ROW} AND absence != ?",
            absence,
            json.dumps([*some]),
            absence,
        )


def rows_of(database: Database, users: Iterable[str]) -> list[int]:
    """Give the keys of the rows in which the LMS has described these students."""
    query = f"SELECT key FROM mentions WHERE id {AMONG} AND {_IS_ROW} AND run != ? ORDER BY key"
    return [row[0] for row in database.all(query, json.dumps([*users]), BY_HAND)]


def _role(launched_as: str, listed_as: str) -> Role | None:
    # Moodle launches a non-editing teacher as an Instructor, and lists them as a Learner.
    if (launched_as, listed_as) == ("instructor", "student"):
        return "assistant"
    role = launched_as or listed_as
    return None if role in ("", _NO_ROLE) else cast(Role, role)


def _after_listing(launched_as: str, listed_as: str, role: str | None) -> tuple[str, str]:
    """The list outdates an earlier launch. `role` is None for someone who is not on it."""
    if role is None and not listed_as and launched_as != "student":
        # Administrators launch as staff of courses that they are not in.
        return launched_as, listed_as
    role = role or _NO_ROLE
    is_non_editing = (launched_as, role) == ("instructor", "student") and listed_as in ("", role)
    return launched_as if is_non_editing or launched_as == role else "", role


def _require_approved(database: Database, course: LmsCourse) -> None:
    if not lms_course(database, course.key).approved:
        raise InputError(f"{course.title} is not approved.")


def _rows(database: Database, course: LmsCourse, user: str | None = None) -> list[sqlite3.Row]:
    query = "SELECT * FROM lms_members WHERE course = ?"
    if user is None:
        return database.all(query, course.key)
    return database.all(f"{query} AND user = ?", course.key, user)


def _note(database: Database, course: LmsCourse, member: Member, **columns: object) -> None:
    user = member.person.id
    for row in _rows(database, course, user):
        database.update("lms_members", row["key"], **columns)
        return
    database.insert("lms_members", course=course.key, user=user, subject=member.subject, **columns)


def _describe(database: Database, people: Sequence[Student], *, renames: bool) -> None:
    """Add a row for each of whom the LMS says something new. What it leaves out still holds."""
    latest: dict[str, Student] = defaultdict(lambda: Student(id=""))
    query = f"SELECT * FROM mentions WHERE key {AMONG} ORDER BY key"
    for row in database.all(query, json.dumps(rows_of(database, (one.id for one in people)))):
        latest[row["id"]] = student_of(row)
    news = []
    for person in people:
        known = latest[person.id]
        name = (person.name or known.name) if renames else (known.name or person.name)
        today = Student(id=person.id, name=name, identifiers=known.identifiers | person.identifiers)
        news += [today] * (today != known)
    if news:
        roster = _roster(database)
        (last,) = database.all("SELECT max(run) FROM mentions WHERE roster = ?", roster)
        for person in news:
            add_mention(database, "row", person, roster=roster, run=(last[0] or BY_HAND) + 1)


def _roster(database: Database) -> int:
    row = database.one("SELECT key FROM rosters WHERE kind = ?", ROSTER_KIND)
    return row[0] if row else database.insert("rosters", kind=ROSTER_KIND, assignment="", digest="")
