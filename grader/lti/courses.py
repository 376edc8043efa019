"""The LMS courses from which launches have come. Only an approved one lets anybody in."""

from datetime import datetime

from grader.errors import InputError
from grader.gradebook import CourseBook
from grader.lti.records import LmsCourse
from grader.lti.store import LmsTables

_FROM_A_LAUNCH = ("title", "asked_by", "members_url", "columns_url", "scopes")


def lms_courses(book: CourseBook) -> dict[int, LmsCourse]:
    return LmsTables(book).courses()


def lms_course(book: CourseBook, key: int) -> LmsCourse:
    if course := lms_courses(book).get(key):
        return course
    raise InputError("That course is no longer on the list. Open the grader from it again.")


def approved_course(book: CourseBook, key: int) -> LmsCourse:
    if not (course := lms_course(book, key)).approved:
        raise InputError(f"{course.title} is not approved.")
    return course


def approve(book: CourseBook, course: LmsCourse, by: str) -> None:
    with book.store.transaction():
        LmsTables(book).approve_course(course.key)
        book.log(by, f"Approved the LMS course {course.title}")


def note_course(book: CourseBook, seen: LmsCourse) -> LmsCourse:
    """Keep what a launch says of its course. A launch may leave out a service that another gave."""
    tables = LmsTables(book)
    with book.store.transaction(synced=False):
        same = (course for course in tables.courses().values() if _place(course) == _place(seen))
        if (known := next(same, None)) is None:
            return lms_course(book, tables.add_course(seen))
        changes = {
            name: getattr(seen, name)
            for name in _FROM_A_LAUNCH
            if getattr(seen, name) not in ("", getattr(known, name))
        }
        if known.approved:
            changes.pop("asked_by", None)
        if changes:
            tables.update_course(known.key, **changes)
        return lms_course(book, known.key)


def note_sync(book: CourseBook, course: LmsCourse, now: datetime, problem: str) -> None:
    synced = {} if problem else {"synced": now.isoformat(timespec="seconds")}
    with book.store.transaction(synced=False):
        LmsTables(book).update_course(course.key, problem=problem, **synced)


def _place(course: LmsCourse) -> tuple[int, str, str]:
    return course.platform, course.deployment, course.context
