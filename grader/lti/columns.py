"""The columns of an LMS course's gradebook, and which assignment's scores each of them takes.

A link may name its assignment by a prefix. That is resolved once, and the column then keeps the
exact id, so that no change to course.toml can send it another assignment's scores.
"""

from collections.abc import Sequence
from typing import NamedTuple

from grader.course import Assignment
from grader.gradebook import CourseBook
from grader.lti.records import LmsCourse, StoredColumn
from grader.lti.store import LmsTables


class ListedColumn(NamedTuple):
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


def columns(book: CourseBook) -> dict[int, Column]:
    """List those of the approved courses."""
    tables, carried, found = LmsTables(book), book.carried, {}
    approved = {key for key, course in tables.courses().items() if course.approved}
    for stored in tables.columns():
        if stored.course in approved:
            name = stored.assignment if stored.resolved else _id_meant(book, stored.assignment)
            assignment = book.course.assignments.get(carried.get(name, name))
            found[stored.key] = Column(
                stored.key, stored.course, stored.url, stored.title, assignment
            )
    return found


def assignment_named(book: CourseBook, name: str) -> Assignment | None:
    """Find the assignment of a link that has no column."""
    meant = _id_meant(book, name)
    return book.course.assignments.get(book.carried.get(meant, meant))


def resolve_columns(book: CourseBook) -> None:
    """Store the exact id in each column whose link can now be told to mean one."""
    tables = LmsTables(book)
    if any(_resolution(book, stored) for stored in tables.columns()):
        with book.store.transaction(synced=False):
            _resolve(book)


def note_launched(book: CourseBook, course: LmsCourse, column: ListedColumn) -> int:
    """Keep a launch's column. What staff chose for it holds until its link names another."""
    with book.store.transaction(synced=False):
        key = _note(book, course, column, is_launch=True)
        _resolve(book)
    return key


def note_listed(book: CourseBook, course: LmsCourse, listed: Sequence[ListedColumn]) -> None:
    """Keep the columns that the LMS lists. Forget one that it omits and refuses scores for."""
    tables = LmsTables(book)
    with book.store.transaction(synced=False):
        kept = {_note(book, course, column, is_launch=False) for column in listed}
        deleted = tables.columns_with_refusals() - kept
        for stored in tables.columns():
            if stored.course == course.key and stored.key in deleted:
                tables.remove_column(stored.key)
        _resolve(book)


def choose(book: CourseBook, column: Column, assignment: Assignment | None, by: str) -> str:
    """Say whose scores a column takes. With none, it is left as it is."""
    takes = f"the scores of {assignment.id}" if assignment else "no scores"
    words = f"The LMS column {column.title} now takes {takes}"
    with book.store.transaction():
        name = assignment.id if assignment else ""
        LmsTables(book).update_column(column.key, assignment=name, resolved=True)
        book.log(by, words)
    return f"{words}."


def _note(book: CourseBook, course: LmsCourse, column: ListedColumn, *, is_launch: bool) -> int:
    tables = LmsTables(book)
    for stored in tables.columns():
        if stored.course == course.key and _path(stored.url) == _path(column.url):
            title = column.title or stored.title
            if (title, column.url) != (stored.title, stored.url):
                tables.update_column(stored.key, title=title, url=column.url)
            if is_launch and column.named not in ("", stored.named):
                named = column.named
                tables.update_column(stored.key, named=named, assignment=named, resolved=False)
            return stored.key
    return tables.add_column(course.key, *column)


def _resolve(book: CourseBook) -> None:
    tables = LmsTables(book)
    for stored in tables.columns():
        if name := _resolution(book, stored):
            tables.update_column(stored.key, assignment=name, resolved=True)


def _resolution(book: CourseBook, stored: StoredColumn) -> str:
    return "" if stored.resolved else _id_meant(book, stored.assignment)


def _id_meant(book: CourseBook, name: str) -> str:
    """Give the id that a link's name means, or "" if it means none yet.

    An id that the gradebook has ever had is no prefix, and `hw1` is never short for `hw10`.
    """
    known = {*book.course.assignments, *book.store.course.assignments(), *book.carried}
    if not name or name in known:
        return name
    fitting = [
        full
        for full in book.course.assignments
        if full.startswith(name) and not full[len(name) - 1 : len(name) + 1].isdigit()
    ]
    return fitting[0] if len(fitting) == 1 else ""


def _path(url: str) -> str:
    """Leave out the host, since Canvas serves one course under several."""
    return url.partition("://")[2].partition("/")[2]
