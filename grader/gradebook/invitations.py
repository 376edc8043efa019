"""Hands out and revokes the links and tokens of students and staff."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from grader.course import Course
from grader.errors import InputError
from grader.gradebook.accounts import Account, Accounts, Role
from grader.gradebook.actions import log_action
from grader.gradebook.book import Gradebook
from grader.gradebook.identity.lookup import find_student
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.identity.students import RENAME_GROUP, spans_rosters
from grader.gradebook.receive import receive
from grader.gradebook.scoring.scorer import Grades
from grader.people import Roster, Student, without_moodle_number
from grader.text import one_line
from grader.wording import counted, listed

DEFAULT_ADDRESS = "http://127.0.0.1:8000"
LINK_PATH = "/link/"


class Invitation(NamedTuple):
    person: Student
    link: str
    token: str


def server_address(gradebook: Gradebook, course: Course) -> str:
    """Give the address in course.toml, else the one at which the server last listened."""
    row = gradebook.database.one("SELECT address FROM course")
    address = course.settings.server.url or (row and row["address"]) or DEFAULT_ADDRESS
    return address.rstrip("/")


def note_address(gradebook: Gradebook, address: str) -> None:
    with gradebook.database.transaction():
        gradebook.database.run("UPDATE course SET address = ?", address)


@contextmanager
def roster_warnings(gradebook: Gradebook, course: Course) -> Iterator[list[str]]:
    """Give a list that is then filled with what the block's new roster does to links and groups."""
    warnings: list[str] = []
    before = _admitted(gradebook, Grades(gradebook.database, course))
    yield warnings
    grades = Grades(gradebook.database, course)
    after = _admitted(gradebook, grades)
    if names := [name for key, name in before.items() if key not in after]:
        warnings.append(
            f"These links no longer work, as no row is surely their student's: {listed(names)}. "
            "If they are still in the class, invite them again, and assign any work of theirs."
        )
    records = class_list(grades)
    for name in (name for name, table in course.settings.assignments.items() if table.groups):
        groups = sorted({one.groups[name] for one in records if name in one.groups})
        if records and not groups:
            warnings.append(f"{name} is done in groups, but no roster gives anyone a `group`.")
        if shared := [x for x in groups if spans_rosters(grades.students.members(x, name))]:
            warnings.append(
                f"In {name}, two rosters have the group {listed(shared)}. {RENAME_GROUP}"
            )


def take_rosters(gradebook: Gradebook, course: Course, rosters: Sequence[Roster]) -> list[str]:
    """Store class lists, and give any warnings."""
    with roster_warnings(gradebook, course) as warnings:
        receive(gradebook, course, [], rosters=[_as_class_list(roster) for roster in rosters])
    return warnings


def invite_students(
    gradebook: Gradebook,
    course: Course,
    names: Sequence[str],
    by: str | None,
    rosters: Sequence[Roster] = (),
) -> list[Invitation]:
    """Invite those named, else those on these rosters, else the class. Nobody's link changes."""
    accounts = Accounts(gradebook)
    with gradebook.database.transaction():
        grades = Grades(gradebook.database, course)
        ids = dict.fromkeys(one.id for roster in rosters for one in roster.students)
        records = [find_student(grades, name) for name in names or ids]
        records = [one for one in records if names or not one.standing("drop")]
        records = records if names or ids else class_list(grades)
        if not records:
            raise InputError(
                f"{gradebook.database.path} has no students to invite. Give the class list with "
                "--roster FILE."
            )
        if shut_out := {*records} - {*class_list(grades)}:
            who = listed(sorted(one.student.id for one in shut_out))
            raise InputError(
                f"A link would not let {who} in. Put them on the roster, or take back their drop."
            )
        found = accounts.for_students(grades, records)
        who = listed(names) if names else counted(len(records), "student")
        log_action(gradebook.database, by, f"Invited {who}")
    address = server_address(gradebook, course)
    return [
        _invitation(accounts, account, record.student, address)
        for account, record in zip(found, records, strict=True)
    ]


def invite_staff(
    gradebook: Gradebook, course: Course, name: str, role: Role, by: str | None
) -> Invitation:
    if not (name := one_line(name.strip())):
        raise InputError(f"The {role} has no name. Give the one that the log is to show.")
    accounts = Accounts(gradebook)
    with gradebook.database.transaction():
        account = accounts.for_staff(name, role)
        log_action(gradebook.database, by, f"Invited {name}, as {role}")
    return _invitation(accounts, account, Student(id=name), server_address(gradebook, course))


def revoke(gradebook: Gradebook, course: Course, who: str, *, staff: bool, by: str | None) -> str:
    """End someone's link, token and sessions. Give the effect in words."""
    accounts = Accounts(gradebook)
    with gradebook.database.transaction():
        if staff:
            found = [one for one in accounts.staff() if one.name == who.strip()]
        else:
            grades = Grades(gradebook.database, course)
            record = find_student(grades, who)
            who, found = record.student.id, accounts.by_student(grades).get(record, [])
        if not found:
            names = listed([one.name for one in accounts.staff()]) or "nobody"
            raise InputError(f"{who} has no link to revoke." + f" The staff are {names}." * staff)
        accounts.revoke(found)
        log_action(gradebook.database, by, f"Revoked the link of {who}")
    return f"The link and the token of {who} no longer work. Invite them again for new ones."


def class_list(grades: Grades) -> list[StudentRecord]:
    """List those on a roster, or everyone where there is none, but nobody who is dropped."""
    records = [one for one in grades.students.records.values() if not one.standing("drop")]
    return [one for one in records if one.listed] or records


def _admitted(gradebook: Gradebook, grades: Grades) -> dict[int, str]:
    accounts = Accounts(gradebook).by_student(grades)
    return {
        account.key: record.student.id
        for record in class_list(grades)
        for account in accounts.get(record, ())
        if record.listed or not account.was_listed
    }


def _as_class_list(roster: Roster) -> Roster:
    """Take Moodle's worksheet for a plain list, without the numbers of its one assignment."""
    return Roster(map(without_moodle_number, roster.students)) if roster.is_worksheet else roster


def _invitation(accounts: Accounts, account: Account, person: Student, address: str) -> Invitation:
    link, token = (accounts.secret(account, kind) or "" for kind in ("link", "token"))
    return Invitation(person, f"{address}{LINK_PATH}{link}", token)
