"""What an instructor decides about an LMS's courses."""

from grader.gradebook.actions import log_action
from grader.gradebook.store.database import Database
from grader.lti.courses import LmsCourse, lms_courses
from grader.lti.members import settle
from grader.lti.platforms import Platform


def approve(database: Database, course: LmsCourse, by: str) -> None:
    with database.transaction():
        database.update("lms_courses", course.key, approved=True)
        log_action(database, by, f"Approved the LMS course {course.title}")


def disconnect(database: Database, course: LmsCourse, by: str) -> None:
    """Forget a course, and end the sessions and tokens that came from it. All work is kept."""
    with database.transaction():
        _forget(database, course)
        log_action(database, by, f"Disconnected the LMS course {course.title}")


def remove_platform(database: Database, platform: Platform, by: str) -> None:
    with database.transaction():
        for course in lms_courses(database).values():
            if course.platform == platform.key:
                _forget(database, course)
        database.run("DELETE FROM lms_platforms WHERE key = ?", platform.key)
        log_action(database, by, f"Removed the LMS {platform.name}")


def _forget(database: Database, course: LmsCourse) -> None:
    users = [
        x[0] for x in database.all("SELECT user FROM lms_members WHERE course = ?", course.key)
    ]
    database.run("DELETE FROM lms_courses WHERE key = ?", course.key)
    settle(database, users)
