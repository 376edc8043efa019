"""The SQL of the gradebook's LMS tables. A change to who is due which score adds an event."""

from collections.abc import Iterable
from dataclasses import asdict

from grader.gradebook import CourseBook
from grader.gradebook.store.database import AMONG, as_list
from grader.lti.records import (
    LmsCourse,
    Platform,
    RegistrationSecret,
    StoredColumn,
    StoredMember,
    StoredScore,
)


class LmsTables:
    def __init__(self, book: CourseBook) -> None:
        self._database = book.store.database
        self._events = book.store.events

    def platforms(self) -> dict[int, Platform]:
        rows = self._database.all("SELECT * FROM lms_platforms")
        return {row["key"]: Platform(**row) for row in rows}

    def save_platform(self, platform: Platform) -> None:
        """Add a platform, or renew the one with the same issuer and client id."""
        columns = asdict(platform)
        del columns["key"]
        query = "SELECT key FROM lms_platforms WHERE issuer = ? AND client_id = ?"
        if known := self._database.first(query, platform.issuer, platform.client_id):
            self._database.update("lms_platforms", known["key"], **columns)
        else:
            self._database.insert("lms_platforms", **columns)
        self._events.add("lms")

    def remove_platform(self, key: int) -> None:
        self._database.run("DELETE FROM lms_platforms WHERE key = ?", key)
        self._events.add("lms")

    def add_secret(self, secret: RegistrationSecret) -> None:
        self._database.insert("lms_registrations", **secret._asdict())

    def take_secret(self, digest: str, now: float) -> RegistrationSecret | None:
        """Remove and give the secret with this hash, unless it has expired."""
        self._database.run("DELETE FROM lms_registrations WHERE expires < ?", now)
        row = self._database.first("SELECT * FROM lms_registrations WHERE secret = ?", digest)
        self._database.run("DELETE FROM lms_registrations WHERE secret = ?", digest)
        return RegistrationSecret(**row) if row else None

    def add_nonce(self, nonce: str, now: float, expires: float) -> bool:
        """Remember a nonce, and say whether it is new."""
        self._database.run("DELETE FROM lms_nonces WHERE expires < ?", now)
        if self._database.first("SELECT 1 FROM lms_nonces WHERE nonce = ?", nonce):
            return False
        self._database.insert("lms_nonces", nonce=nonce, expires=expires)
        return True

    def courses(self) -> dict[int, LmsCourse]:
        rows = self._database.all("SELECT * FROM lms_courses")
        return {row["key"]: LmsCourse(**row) for row in rows}

    def add_course(self, course: LmsCourse) -> int:
        columns = asdict(course)
        del columns["key"]
        return self._database.insert("lms_courses", **columns)

    def update_course(self, key: int, **columns: object) -> None:
        self._database.update("lms_courses", key, **columns)

    def approve_course(self, key: int) -> None:
        self._database.update("lms_courses", key, approved=True)
        self._events.add("lms")

    def remove_course(self, key: int) -> None:
        self._database.run("DELETE FROM lms_courses WHERE key = ?", key)
        self._events.add("lms")

    def members(self, users: Iterable[str] | None = None) -> list[StoredMember]:
        """List these users' places in every course, or everyone's."""
        query = f"SELECT {', '.join(StoredMember._fields)} FROM lms_members"
        if users is None:
            rows = self._database.all(query)
        else:
            rows = self._database.all(f"{query} WHERE user {AMONG}", as_list(users))
        return [StoredMember(*row) for row in rows]

    def save_member(self, member: StoredMember) -> None:
        query = "SELECT * FROM lms_members WHERE user = ? AND course = ?"
        known = self._database.first(query, member.user, member.course)
        if known:
            self._database.update("lms_members", known["key"], **member._asdict())
        else:
            self._database.insert("lms_members", **member._asdict())
        roles = member.launched_as, member.listed_as
        if not known or (known["launched_as"], known["listed_as"]) != roles:
            self._events.add("lms")

    def columns(self) -> list[StoredColumn]:
        rows = self._database.all("SELECT * FROM lms_columns ORDER BY key")
        return [StoredColumn(**row) for row in rows]

    def add_column(self, course: int, url: str, title: str, named: str) -> int:
        self._events.add("lms")
        return self._database.insert(
            "lms_columns", course=course, url=url, title=title, named=named, assignment=named
        )

    def update_column(self, key: int, **columns: object) -> None:
        self._database.update("lms_columns", key, **columns)
        self._events.add("lms")

    def remove_column(self, key: int) -> None:
        self._database.run("DELETE FROM lms_columns WHERE key = ?", key)
        self._events.add("lms")

    def columns_with_refusals(self) -> set[int]:
        return set(self._database.column("SELECT lms_column FROM lms_scores WHERE refused"))

    def scores(self, users: Iterable[str] | None = None) -> list[StoredScore]:
        """List these users' cells, or everyone's."""
        if users is None:
            return self._scores("")
        return self._scores(f"WHERE user {AMONG}", as_list(users))

    def waiting_scores(self) -> list[StoredScore]:
        return self._scores("WHERE wanted != sent ORDER BY key")

    def score(self, key: int) -> StoredScore | None:
        return next(iter(self._scores("WHERE key = ?", key)), None)

    def next_due(self, platform: int, now: float) -> StoredScore | None:
        due = self._scores(
            "INDEXED BY lms_scores_waiting JOIN lms_columns ON lms_column = lms_columns.key "
            "JOIN lms_courses ON course = lms_courses.key "
            "WHERE wanted != sent AND NOT refused AND next_try <= ? AND platform = ? "
            "ORDER BY next_try LIMIT 1",
            now,
            platform,
        )
        return due[0] if due else None

    def _scores(self, rest: str, *values: object) -> list[StoredScore]:
        rows = self._database.all(f"SELECT lms_scores.* FROM lms_scores {rest}", *values)
        return [StoredScore(*row) for row in rows]

    def add_score(self, column: int, user: str, wanted: str, due: float) -> None:
        """Add a cell, unless another reading has added it or its column is gone."""
        self._database.run(
            "INSERT OR IGNORE INTO lms_scores (lms_column, user, wanted, next_try) "
            "SELECT key, ?2, ?3, ?4 FROM lms_columns WHERE key = ?1",
            column,
            user,
            wanted,
            due,
        )

    def set_wanted(self, score: StoredScore, wanted: str, due: float) -> None:
        """Change what a cell should hold, unless that has changed since `score` was read."""
        self._database.run(
            "UPDATE lms_scores SET wanted = ?, refused = 0, tries = 0, problem = '', "
            "next_try = max(not_before, ?) WHERE key = ? AND wanted = ?",
            wanted,
            due,
            score.key,
            score.wanted,
        )

    def update_score(self, key: int, **columns: object) -> None:
        self._database.update("lms_scores", key, **columns)

    def retry_waiting(self) -> None:
        self._database.run(
            "UPDATE lms_scores SET refused = 0, tries = 0, next_try = not_before "
            "WHERE wanted != sent"
        )

    def set_sent_in(self, column: int, sent: str) -> None:
        """Change what the LMS is taken to hold, in each of a column's cells that has a score."""
        self._database.run(
            "UPDATE lms_scores SET sent = ?, refused = 0 WHERE lms_column = ? AND wanted != ''",
            sent,
            column,
        )

    def tally_waiting(self) -> tuple[int, int, int]:
        """Count the cells that wait, those of them that were refused, and all of their tries."""
        query = "SELECT count(*), total(refused), total(tries) FROM lms_scores WHERE wanted != sent"
        ((count, refused, tries),) = self._database.all(query)
        return count, int(refused), int(tries)

    def count_delivered(self, other_than: Iterable[str]) -> dict[int, int]:
        """Count, by column, the cells that the LMS holds as they are wanted."""
        rows = self._database.all(
            "SELECT lms_column, count(*) FROM lms_scores "
            f"WHERE wanted = sent AND sent NOT {AMONG} GROUP BY 1",
            as_list(other_than),
        )
        return dict(map(tuple, rows))
