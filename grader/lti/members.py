"""Keeps who is in each LMS course and as what, from its launches and from its class list."""

import time
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple, cast

from grader.errors import InputError
from grader.gradebook import Account, CourseBook, Role
from grader.gradebook.evidence import BY_HAND, LTI, UNSTORED, Mention, StoredRoster
from grader.gradebook.identity import find_student
from grader.lti.courses import approved_course
from grader.lti.records import LmsCourse, StoredMember
from grader.lti.store import LmsTables
from grader.people import Student

_NO_ROLE = "none"
_LEFT = "is no longer a student of the course in the LMS"


class Member(NamedTuple):
    """Someone as a launch or a class list describes them."""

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
        """Their name in the log, which no namesake and nobody who was invited shares."""
        return f"{self.person.name} (LMS user {self.handle})".lstrip()


class Enrolment(NamedTuple):
    course: int
    user: str
    subject: str
    role: Role


def enrolments(book: CourseBook, users: Iterable[str] | None = None) -> list[Enrolment]:
    """List who has a role in each course today."""
    return [
        Enrolment(stored.course, stored.user, stored.subject, role)
        for stored in LmsTables(book).members(users)
        if (role := _role(stored))
    ]


def needs_class_list(book: CourseBook, course: LmsCourse, member: Member) -> bool:
    """Say whether only the class list can tell that a launch is really an instructor's."""
    is_confirmed = _stored(book, course, member).listed_as == "instructor"
    return member.role == "instructor" and bool(course.members_url) and not is_confirmed


def admit(book: CourseBook, course: LmsCourse, member: Member) -> Account | None:
    """Take a launch from an approved course. Give its account, unless it has no role of ours."""
    user = member.person.id
    with book.store.transaction():
        approved_course(book, course.key)
        stored = _stored(book, course, member)
        stored = stored._replace(launched_as=member.role or _NO_ROLE, launched=time.time())
        LmsTables(book).save_member(stored)
        role = _role(stored)
        if role == "student":
            _describe(book, [member.person], renames=False)
        _apply_roles(book, [user])
        if role is None:
            return None
        if role == "student":
            subject = rows_of(book, [user])[0].key
            return book.accounts.for_lms_user(course.key, user, role, member.handle, subject)
        return book.accounts.for_lms_user(course.key, user, role, member.signature, None)


def take_class_list(
    book: CourseBook, course: LmsCourse, members: Sequence[Member], asked_at: float
) -> None:
    """Store the whole list, which the LMS was asked for at the time `asked_at`."""
    tables, listed = LmsTables(book), dict[str, Member]()
    for member in members:
        # Someone who changed section may be on it twice, once as inactive.
        if member.role or member.person.id not in listed:
            listed[member.person.id] = member
    with book.store.transaction():
        approved_course(book, course.key)
        known = {stored.user: stored for stored in tables.members() if stored.course == course.key}
        for user in dict.fromkeys([*listed, *known]):
            before = known.get(user) or StoredMember(course.key, user, listed[user].subject)
            role = (listed[user].role or _NO_ROLE) if user in listed else None
            came_since = role is None and before.launched > asked_at
            if not came_since and (after := _after_listing(before, role)) != before:
                tables.save_member(after)
        students = {found.user for found in enrolments(book, listed) if found.role == "student"}
        people = [member.person for user, member in listed.items() if user in students]
        _describe(book, people, renames=True)
        _apply_roles(book, {*listed, *known})


def disconnect(book: CourseBook, course: LmsCourse, by: str) -> None:
    with book.store.transaction():
        forget_course(book, course)
        book.log(by, f"Disconnected the LMS course {course.title}")


def forget_course(book: CourseBook, course: LmsCourse) -> None:
    """Remove a course, and end the sessions and tokens that came from it. All work is kept."""
    tables = LmsTables(book)
    users = [stored.user for stored in tables.members() if stored.course == course.key]
    tables.remove_course(course.key)
    _apply_roles(book, users)


def join_by_hand(book: CourseBook, user: str, name: str, by: str) -> str:
    """Match an LMS user to a student of the roster. An empty name restores automatic matching."""
    with book.store.transaction():
        if not rows_of(book, [user]):
            raise InputError(f"The LMS has no student {user}.")
        for row in _every_row_of(book, [user]):
            if row.run == BY_HAND:
                book.store.mentions.remove(row.key)
        students = book.whole_class().students
        who = students.lms.rows[user][-1].student.name or user
        words = f"Removed the match by hand of the LMS's user {who}"
        if name.strip():
            record = find_student(students, name)
            if not record.listed or record in students.lms.added.values():
                raise InputError(
                    f"{record.student.id} is on no roster that you gave. To move their work to "
                    f"{who}, assign it on the Import page."
                )
            listed = (record.rows.get("") or next(iter(record.rows.values()))).student.identifiers
            identifiers = {key: listed[key] for key in listed if key not in (LTI, "moodle")}
            chosen = Student(id=user, identifiers=identifiers | {"id": record.student.id})
            _add_rows(book, [chosen], by_hand=True)
            words = f"Joined the LMS's {who} to {record.student.id}"
        book.log(by, words)
    return f"{words}."


def rows_of(book: CourseBook, users: Iterable[str]) -> list[Mention]:
    """List the rows in which the LMS has described these students, oldest first."""
    return [row for row in _every_row_of(book, users) if row.run != BY_HAND]


def _every_row_of(book: CourseBook, users: Iterable[str]) -> list[Mention]:
    roster = _roster(book)
    return book.store.mentions.rows_with_ids(roster, users) if roster else []


def _apply_roles(book: CourseBook, users: Collection[str]) -> None:
    """Bring these users' accounts and their places in the class into line with their roles."""
    roles = {(found.course, found.user): found.role for found in enrolments(book, users)}
    for account in book.store.accounts.of_lms_users(users):
        role = roles.get((account.lms_course or 0, account.lms_user or ""))
        if role is None or (role == "student") != (account.role == "student"):
            book.store.accounts.revoke(account)
        elif role != account.role:
            book.store.accounts.set_role(account, role)
    students = {user for (_, user), role in roles.items() if role == "student"}
    for row in _every_row_of(book, users):
        absence = "" if row.student.id in students else _LEFT
        if row.absence != absence:
            book.store.mentions.set_absence(row.key, absence)


def _role(stored: StoredMember) -> Role | None:
    # Moodle launches a non-editing teacher as an Instructor, and lists them as a Learner.
    if (stored.launched_as, stored.listed_as) == ("instructor", "student"):
        return "assistant"
    role = stored.launched_as or stored.listed_as
    return None if role in ("", _NO_ROLE) else cast(Role, role)


def _after_listing(stored: StoredMember, role: str | None) -> StoredMember:
    """Let the class list outdate an earlier launch. `role` is None for someone who is not on it."""
    launched_as, listed_as = stored.launched_as, stored.listed_as
    if role is None and not listed_as and launched_as != "student":
        # Administrators launch as staff of courses that they are not in.
        return stored
    role = role or _NO_ROLE
    is_non_editing = (launched_as, role) == ("instructor", "student") and listed_as in ("", role)
    still_holds = is_non_editing or launched_as == role
    return stored._replace(launched_as=launched_as if still_holds else "", listed_as=role)


def _stored(book: CourseBook, course: LmsCourse, member: Member) -> StoredMember:
    """Give what is known of someone in a course, which may be nothing yet."""
    user = member.person.id
    known = (stored for stored in LmsTables(book).members([user]) if stored.course == course.key)
    return next(known, StoredMember(course.key, user, member.subject))


def _describe(book: CourseBook, people: Sequence[Student], *, renames: bool) -> None:
    """Add a row for each student whose details have changed. A detail that is omitted is kept."""
    rows = rows_of(book, (person.id for person in people))
    latest = {row.student.id: row.student for row in rows}
    changed = []
    for person in people:
        known = latest.get(person.id, Student(id=""))
        name = (person.name or known.name) if renames else (known.name or person.name)
        today = Student(id=person.id, name=name, identifiers=known.identifiers | person.identifiers)
        if today != known:
            changed.append(today)
    if changed:
        _add_rows(book, changed, by_hand=False)


def _add_rows(book: CourseBook, people: Sequence[Student], *, by_hand: bool) -> None:
    mentions = book.store.mentions
    roster = _roster(book) or mentions.add_roster(StoredRoster("lms", ""))
    run = BY_HAND if by_hand else mentions.last_run_on(roster) + 1
    for person in people:
        mentions.add(Mention(UNSTORED, "row", "", person, roster=roster, run=run))


def _roster(book: CourseBook) -> int | None:
    rosters = book.store.mentions.rosters()
    return next((key for key, roster in rosters.items() if roster.kind == "lms"), None)
