"""The LMS courses from which launches have come. Only an approved one gives anybody anything."""

from dataclasses import dataclass
from datetime import datetime

from grader.errors import InputError
from grader.gradebook.store.database import Database


@dataclass(frozen=True, kw_only=True)
class LmsCourse:
    key: int = 0
    platform: int
    deployment: str
    context: str
    title: str
    asked_by: str
    """Who last came from it before it was approved, since anyone can give a course any title."""
    members_url: str
    columns_url: str
    scopes: str
    """What its gradebook lets us do."""
    approved: bool = False
    synced: str = ""
    problem: str = ""
    """Why the last sync failed."""

    @property
    def synced_at(self) -> datetime | None:
        return datetime.fromisoformat(self.synced) if self.synced else None


def lms_courses(database: Database) -> dict[int, LmsCourse]:
    return {row["key"]: LmsCourse(**row) for row in database.all("SELECT * FROM lms_courses")}


def lms_course(database: Database, key: int) -> LmsCourse:
    if row := database.one("SELECT * FROM lms_courses WHERE key = ?", key):
        return LmsCourse(**row)
    raise InputError("That course is no longer on the list. Open the grader from it again.")


def note_course(database: Database, seen: LmsCourse) -> LmsCourse:
    """Keep what a launch says of its course. A launch may leave out a service that another gave."""
    identity = {"platform": seen.platform, "deployment": seen.deployment, "context": seen.context}
    facts = {
        name: getattr(seen, name)
        for name in ("title", "asked_by", "members_url", "columns_url", "scopes")
    }
    with database.transaction(synced=False):
        known = database.one(
            "SELECT * FROM lms_courses WHERE platform = ? AND deployment = ? AND context = ?",
            *identity.values(),
        )
        if known is None:
            return lms_course(database, database.insert("lms_courses", **identity, **facts))
        if known["approved"]:
            del facts["asked_by"]
        if news := {name: value for name, value in facts.items() if value not in ("", known[name])}:
            database.update("lms_courses", known["key"], **news)
        return lms_course(database, known["key"])


def note_sync(database: Database, course: LmsCourse, now: datetime, problem: str) -> None:
    synced = {} if problem else {"synced": now.isoformat(timespec="seconds")}
    with database.transaction(synced=False):
        database.update("lms_courses", course.key, problem=problem, **synced)
