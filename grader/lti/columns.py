"""The columns of an LMS course's gradebook, and which assignment's scores each of them takes."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook.actions import log_action
from grader.gradebook.evidence import carried_assignments
from grader.gradebook.store.database import Database
from grader.lti.courses import LmsCourse


class Offered(NamedTuple):
    """A column as the LMS describes it."""

    url: str
    title: str
    named: str
    """The assignment that its link names, if it names one."""


class Column(NamedTuple):
    key: int
    course: int
    url: str
    title: str
    assignment: Assignment | None


def columns(database: Database, course: Course) -> dict[int, Column]:
    """List those of the approved courses."""
    rows = database.all(
        "SELECT lms_columns.* FROM lms_columns JOIN lms_courses ON course = lms_courses.key "
        "WHERE approved ORDER BY lms_columns.key"
    )
    carried = carried_assignments(database)
    return {
        row["key"]: Column(
            row["key"],
            row["course"],
            row["url"],
            row["title"],
            assignment_named(course, carried.get(row["assignment"], row["assignment"])),
        )
        for row in rows
    }


def assignment_named(course: Course, name: str) -> Assignment | None:
    with suppress(InputError):
        return course.assignment(name) if name else None
    return None


def note_launched(database: Database, course: LmsCourse, column: Offered) -> int:
    """Keep a launch's column. What staff chose for it holds until its link names another."""
    with database.transaction(synced=False):
        key = _key_of(database, course, column)
        database.run(
            "UPDATE lms_columns SET named = ?1, assignment = ?1 "
            "WHERE key = ?2 AND ?1 NOT IN ('', named)",
            column.named,
            key,
        )
    return key


def note_listed(database: Database, course: LmsCourse, listed: Sequence[Offered]) -> None:
    """Keep the columns that the LMS lists. One that it neither lists nor fills was deleted."""
    with database.transaction(synced=False):
        kept = {_key_of(database, course, column) for column in listed}
        for (key,) in database.all(
            "SELECT key FROM lms_columns WHERE course = ? AND key IN "
            "(SELECT lms_column FROM lms_scores WHERE refused)",
            course.key,
        ):
            if key not in kept:
                database.run("DELETE FROM lms_columns WHERE key = ?", key)


def choose(database: Database, column: Column, assignment: Assignment | None, by: str) -> str:
    """Say whose scores a column takes. With none, it is left as it is."""
    takes = f"the scores of {assignment.id}" if assignment else "no scores"
    words = f"The LMS column {column.title} now takes {takes}"
    with database.transaction():
        database.update("lms_columns", column.key, assignment=assignment.id if assignment else "")
        log_action(database, by, words)
    return f"{words}."


def _key_of(database: Database, course: LmsCourse, column: Offered) -> int:
    for row in database.all("SELECT * FROM lms_columns WHERE course = ?", course.key):
        if _path(row["url"]) == _path(column.url):
            if column.title not in ("", row["title"]) or column.url != row["url"]:
                title = column.title or row["title"]
                database.update("lms_columns", row["key"], title=title, url=column.url)
            return int(row["key"])
    return database.insert(
        "lms_columns", course=course.key, **column._asdict(), assignment=column.named
    )


def _path(url: str) -> str:
    """Leave out the host, since Canvas serves one course under several."""
    return url.partition("://")[2].partition("/")[2]
