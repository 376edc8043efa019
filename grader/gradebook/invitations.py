"""Hands out and revokes the links and tokens of students and staff."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from grader.errors import InputError
from grader.gradebook.course_book import CourseBook
from grader.gradebook.evidence import Account, Role
from grader.gradebook.identity import (
    RENAME_GROUP,
    StudentRecord,
    Students,
    find_student,
    spans_rosters,
)
from grader.gradebook.receive import receive
from grader.people import Roster, Student, without_moodle_number
from grader.text import one_line
from grader.wording import counted, listed

LINK_PATH = "/link/"


class Invitation(NamedTuple):
    person: Student
    link: str
    token: str


@contextmanager
def roster_warnings(book: CourseBook) -> Iterator[list[str]]:
    """Give a list that is then filled with what the block's new roster does to links and groups."""
    warnings: list[str] = []
    before = _admitted(book, book.whole_class().students)
    yield warnings
    students = book.whole_class().students
    after = _admitted(book, students)
    if names := [name for key, name in before.items() if key not in after]:
        warnings.append(
            "These students' links no longer work, because they cannot be matched to the new "
            f"roster: {listed(names)}. If they are still in the class, invite them again, and "
            "assign any work of theirs."
        )
    records = class_list(students)
    for name, table in book.course.settings.assignments.items():
        if not table.groups:
            continue
        groups = sorted({record.groups[name] for record in records if name in record.groups})
        if records and not groups:
            warnings.append(f"{name} is done in groups, but no roster gives anyone a `group`.")
        if shared := [group for group in groups if spans_rosters(students.members(group, name))]:
            warnings.append(
                f"In {name}, two rosters have the group {listed(shared)}. {RENAME_GROUP}"
            )


def take_rosters(book: CourseBook, rosters: Sequence[Roster]) -> list[str]:
    """Store class lists, and give any warnings."""
    with roster_warnings(book) as warnings:
        receive(book.gradebook, book.course, [], rosters=list(map(_as_class_list, rosters)))
    return warnings


def invite_students(
    book: CourseBook, names: Sequence[str], by: str | None, rosters: Sequence[Roster] = ()
) -> list[Invitation]:
    """Invite those named, else those on these rosters, else the class. Nobody's link changes."""
    with book.store.transaction():
        students = book.whole_class().students
        ids = dict.fromkeys(row.id for roster in rosters for row in roster.students)
        if names:
            records = [find_student(students, name) for name in names]
        elif ids:
            on_rosters = (find_student(students, student) for student in ids)
            records = [record for record in on_rosters if not record.is_dropped]
        else:
            records = class_list(students)
        if not records:
            raise InputError(
                f"{book.store.path} has no students to invite. Give the class list first.",
                code="no_students",
                field="roster",
            )
        if shut_out := {*records} - {*class_list(students)}:
            who = listed(sorted(record.student.id for record in shut_out))
            raise InputError(
                f"A link would not let {who} in. Put them on the roster, or take back their drop.",
                code="not_on_roster",
            )
        accounts = book.accounts.for_students(students, records)
        book.log(by, f"Invited {listed(names) if names else counted(len(records), 'student')}")
    address = book.address
    return [
        _invitation(book, account, record.student, address)
        for account, record in zip(accounts, records, strict=True)
    ]


def invite_staff(book: CourseBook, name: str, role: Role, by: str | None) -> Invitation:
    if not (name := one_line(name.strip())):
        raise InputError(f"The {role} has no name. Give the one that the log is to show.")
    with book.store.transaction():
        account = book.accounts.for_staff(name, role)
        book.log(by, f"Invited {name}, as {role}")
    return _invitation(book, account, Student(id=name), book.address)


def revoke(book: CourseBook, who: str, *, staff: bool, by: str | None) -> str:
    """End someone's link, token and sessions. Give the effect in words."""
    accounts, advice = book.accounts, ""
    with book.store.transaction():
        if staff:
            found = [account for account in accounts.staff() if account.name == who.strip()]
            names = listed([account.name for account in accounts.staff()]) or "nobody"
            advice = f" The staff are {names}."
        else:
            students = book.whole_class().students
            record = find_student(students, who)
            who, found = record.student.id, accounts.by_student(students).get(record, [])
        if not found:
            raise InputError(f"{who} has no link to revoke.{advice}", code="no_link")
        accounts.revoke(found)
        book.log(by, f"Revoked the link of {who}")
    return f"The link and the token of {who} no longer work. Invite them again for new ones."


def class_list(students: Students) -> list[StudentRecord]:
    """List those on a roster, or everyone where there is none, but nobody who is dropped."""
    records = [record for record in students.records.values() if not record.is_dropped]
    return [record for record in records if record.listed] or records


def _admitted(book: CourseBook, students: Students) -> dict[int, str]:
    """Give the id of the student whom each account lets in."""
    accounts = book.accounts.by_student(students)
    return {
        account.key: record.student.id
        for record in class_list(students)
        for account in accounts.get(record, ())
        if record.listed or not account.was_listed
    }


def _as_class_list(roster: Roster) -> Roster:
    """Take Moodle's worksheet for a plain list, without the numbers of its one assignment."""
    return Roster(map(without_moodle_number, roster.students)) if roster.is_worksheet else roster


def _invitation(book: CourseBook, account: Account, person: Student, address: str) -> Invitation:
    link, token = (book.accounts.secret(account, kind) or "" for kind in ("link", "token"))
    return Invitation(person, f"{address}{LINK_PATH}{link}", token)
