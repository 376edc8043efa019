"""The outbox is the difference between what students may see and what their LMS was last sent.

So it catches any change, whoever made it and whether or not the server was running.
"""

import json
import math
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec

from grader.course import Course
from grader.gradebook.scoring.coursework import Coursework
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.lti.columns import Column, columns
from grader.lti.members import enrolments, rows_of
from grader.wording import points

_BLANK = ""
_UNKNOWN = "?"
"""What the LMS holds once a score is on its way, until it answers."""
_LONGEST_WAIT_SECONDS = 60
_TRIES_BEFORE_TELLING = 5
_ROWS_IN_A_TRANSACTION = 500

Cell = tuple[int, str]
"""A column, and a user."""


class Score(msgspec.Struct, frozen=True, omit_defaults=True):
    given: float
    most: float
    submitted_at: datetime | None = None
    comment: str = ""


class Entry(NamedTuple):
    """A score that is waiting, or was refused."""

    column: Column
    user: str
    score: Score | None
    """None takes back the one that was sent."""
    problem: str
    is_refused: bool


class Parcel(NamedTuple):
    """A score that is on its way."""

    key: int
    column: Column
    subject: str
    wanted: str
    sent_before: str
    stamp: datetime
    tries: int

    @property
    def score(self) -> Score | None:
        return _decoded(self.wanted)


def refresh(database: Database, course: Course, near: Collection[int], now: datetime) -> None:
    """Bring the outbox up to date for the students connected to these mentions."""
    with database.transaction(synced=False):
        _refresh(database, Grades(database, course, near), now)


def sweep(database: Database, course: Course, now: datetime) -> datetime | None:
    """Do so for the whole class, holding nobody up. Give when time alone will next show more."""
    before = {_cell(row): row for row in database.all("SELECT * FROM lms_scores")}
    changes, moments, seen = [], [], set()
    has_columns = any(one.assignment for one in columns(database, course).values())
    for cell, work in _cells(database, Grades(database, course), now) if has_columns else ():
        seen.add(cell)
        moments += [x for x in (work.results_at, work.rules.opens) if x and x >= now]
        if (wanted := _news(work, before.get(cell))) is not None:
            changes.append((cell, wanted))
    # The LMS is left as it is where a student has left, or a column takes no scores.
    changes += [
        (cell, row["sent"])
        for cell, row in before.items()
        if cell not in seen and row["wanted"] != row["sent"]
    ]
    for start in range(0, len(changes), _ROWS_IN_A_TRANSACTION):
        with database.transaction(synced=False):
            for cell, wanted in changes[start : start + _ROWS_IN_A_TRANSACTION]:
                # A whole class's scores go behind that of a student who has just handed in.
                _want(database, cell, wanted, before.get(cell), now.timestamp())
    return min(moments, default=None)


def take(database: Database, course: Course, platform: int, now: datetime) -> Parcel | None:
    """Give a platform's next score that is due, as it stands at this moment."""
    while row := database.one(
        "SELECT lms_scores.* FROM lms_scores INDEXED BY lms_scores_waiting "
        "JOIN lms_columns ON lms_column = lms_columns.key "
        "JOIN lms_courses ON course = lms_courses.key "
        "WHERE wanted != sent AND NOT refused AND next_try <= ? AND platform = ? "
        "ORDER BY next_try LIMIT 1",
        now.timestamp(),
        platform,
    ):
        with database.transaction(synced=False):
            # A release may have been withdrawn while the score waited.
            grades = Grades(database, course, rows_of(database, [row["user"]]))
            is_sendable = _cell(row) in _refresh(database, grades, now)
            for fresh in database.all("SELECT * FROM lms_scores WHERE key = ?", row["key"]):
                if not is_sendable or fresh["wanted"] == _UNKNOWN:
                    _want(database, _cell(fresh), fresh["sent"], fresh)
                elif fresh["wanted"] != fresh["sent"]:
                    return _parcel(database, course, fresh, now)
    return None


def note_sent(database: Database, parcel: Parcel) -> None:
    with database.transaction(synced=False):
        database.update("lms_scores", parcel.key, sent=parcel.wanted, tries=0, problem="")


def note_failed(
    database: Database, parcel: Parcel, problem: str, since: float, *, may_have_arrived: bool
) -> None:
    """Keep a score for another try, each time longer after the time `since`."""
    wait = min(2 ** min(parcel.tries, 10), _LONGEST_WAIT_SECONDS)
    with database.transaction(synced=False):
        database.update(
            "lms_scores",
            parcel.key,
            sent=_UNKNOWN if may_have_arrived else parcel.sent_before,
            tries=parcel.tries + 1,
            next_try=since + wait,
            problem=problem,
        )


def note_refused(database: Database, parcel: Parcel, problem: str) -> None:
    """Keep a score, with the LMS's reason, until it changes or staff have it tried again."""
    with database.transaction(synced=False):
        database.run(
            "UPDATE lms_scores SET sent = ?, problem = ?, refused = (wanted = ?) WHERE key = ?",
            parcel.sent_before,
            problem,
            parcel.wanted,
            parcel.key,
        )


def retry_all(database: Database) -> None:
    with database.transaction():
        database.run(
            "UPDATE lms_scores SET refused = 0, tries = 0, next_try = not_before "
            "WHERE wanted != sent"
        )


def send_again(database: Database, column: Column) -> None:
    """Doubt what a column holds, since someone may have changed it in the LMS."""
    with database.transaction():
        database.run(
            "UPDATE lms_scores SET sent = ?, refused = 0 WHERE lms_column = ? AND wanted != ?",
            _UNKNOWN,
            column.key,
            _BLANK,
        )


def entries(database: Database, course: Course) -> list[Entry]:
    known = columns(database, course)
    return [
        Entry(column, row["user"], _decoded(row["wanted"]), row["problem"], bool(row["refused"]))
        for row in database.all("SELECT * FROM lms_scores WHERE wanted != sent ORDER BY key")
        if (column := known.get(row["lms_column"]))
    ]


def count_stuck(database: Database) -> int:
    """Count the scores that staff should hear of, unless all that keeps them is a short outage."""
    query = "SELECT count(*), total(refused), total(tries) FROM lms_scores WHERE wanted != sent"
    ((count, refused, tries),) = database.all(query)
    return int(count if tries >= _TRIES_BEFORE_TELLING else refused)


def delivered(database: Database) -> dict[int, int]:
    """Count the scores that each column holds as they are today."""
    query = "SELECT lms_column, count(*) FROM lms_scores WHERE wanted = sent AND sent NOT IN (?, ?)"
    return dict(map(tuple, database.all(f"{query} GROUP BY 1", _BLANK, _UNKNOWN)))


def _news(work: Coursework, row: sqlite3.Row | None) -> str | None:
    """Give what the LMS should hold, or None if that is no different."""
    wanted = _visible(work)
    return None if wanted == (row["wanted"] if row else _BLANK) else wanted


def _visible(work: Coursework) -> str | None:
    """Give None while the grader has yet to grade the work, so that the last score stands."""
    grade = work.grade
    if grade is None or grade.is_absent or grade.excused:
        return _BLANK
    if grade.score is None or not grade.max_score:
        return None
    remarks = [grade.lateness.reason] * bool(grade.penalty)
    if grade.points_to_come:
        remarks.append(f"Marks by staff, worth {points(grade.points_to_come)} points, are to come.")
    moment = grade.submitted_at and grade.submitted_at.astimezone(UTC)
    score = Score(float(points(grade.score)), grade.max_score, moment, " ".join(remarks))
    return msgspec.json.encode(score).decode()


def _cells(database: Database, grades: Grades, now: datetime) -> Iterator[tuple[Cell, Coursework]]:
    by_course = defaultdict(list)
    for column in columns(database, grades.course).values():
        by_course[column.course].append(column)
    records = grades.students.lms.records
    for one in enrolments(database, records):
        record = records[one.user]
        if one.role == "student" and not record.standing("drop"):
            for column in by_course[one.course]:
                if column.assignment:
                    yield (column.key, one.user), Coursework(grades, record, column.assignment, now)


def _refresh(database: Database, grades: Grades, now: datetime) -> set[Cell]:
    """Give the cells that have something to hold."""
    users = json.dumps([*grades.students.lms.records])
    rows = database.all(f"SELECT * FROM lms_scores WHERE user {AMONG}", users)
    before, known = {_cell(row): row for row in rows}, set()
    for cell, work in _cells(database, grades, now):
        known.add(cell)
        if (wanted := _news(work, before.get(cell))) is not None:
            _want(database, cell, wanted, before.get(cell))
    return known


def _want(
    database: Database, cell: Cell, wanted: str, row: sqlite3.Row | None, due: float = 0
) -> None:
    """Change a cell that was read as `row`, unless a later reading has changed it since."""
    if row is None:
        database.run(
            "INSERT OR IGNORE INTO lms_scores (lms_column, user, wanted, next_try) "
            "SELECT key, ?2, ?3, ?4 FROM lms_columns WHERE key = ?1",
            *cell,
            wanted,
            due,
        )
        return
    database.run(
        "UPDATE lms_scores SET wanted = ?, refused = 0, tries = 0, problem = '', "
        "next_try = max(not_before, ?) WHERE key = ? AND wanted = ?",
        wanted,
        due,
        row["key"],
        row["wanted"],
    )


def _parcel(database: Database, course: Course, row: sqlite3.Row, now: datetime) -> Parcel:
    # Moodle keeps whole seconds, and refuses a score that is no later than the last.
    later = math.floor(now.timestamp()) + 1
    database.update("lms_scores", row["key"], sent=_UNKNOWN, not_before=later, next_try=later)
    column = columns(database, course)[row["lms_column"]]
    (member,) = (x for x in enrolments(database, [row["user"]]) if x.course == column.course)
    return Parcel(row["key"], column, member.subject, row["wanted"], row["sent"], now, row["tries"])


def _cell(row: sqlite3.Row) -> Cell:
    return row["lms_column"], row["user"]


def _decoded(wanted: str) -> Score | None:
    return None if wanted in (_BLANK, _UNKNOWN) else msgspec.json.decode(wanted, type=Score)
