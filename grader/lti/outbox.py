"""The outbox is the difference between what students may see and what their LMS was last sent.

So it catches any change, whoever made it and whether or not the server was running.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import msgspec

from grader.gradebook import CourseBook, Coursework, Scorer
from grader.lti.columns import Column, columns, resolve_columns
from grader.lti.members import enrolments, rows_of
from grader.lti.records import StoredScore
from grader.lti.store import LmsTables
from grader.wording import points

_BLANK = ""
_UNKNOWN = "?"
"""What the LMS holds once a score is on its way, until it answers."""
_LONGEST_WAIT_SECONDS = 60
_TRIES_BEFORE_TELLING = 5
_ROWS_IN_A_TRANSACTION = 500

Cell = tuple[int, str]
"""A column, and a user."""


class LmsScore(msgspec.Struct, frozen=True, omit_defaults=True):
    given: float
    most: float
    submitted_at: datetime | None = None
    comment: str = ""


class OutboxEntry(NamedTuple):
    """A score that is waiting, or was refused."""

    column: Column
    user: str
    score: LmsScore | None
    """None takes back the one that was sent."""
    problem: str
    is_refused: bool


class Delivery(NamedTuple):
    """A score that is on its way."""

    stored: StoredScore
    """Its cell, as it was before."""
    column: Column
    subject: str
    stamp: datetime

    @property
    def score(self) -> LmsScore | None:
        return _decoded(self.stored.wanted)


def refresh(book: CourseBook, mentions: Collection[int], now: datetime) -> None:
    """Bring the outbox up to date for the students connected to these mentions."""
    with book.store.transaction(synced=False):
        _refresh(book, book.connected_to(mentions), now)


def sweep(book: CourseBook, now: datetime) -> datetime | None:
    """Bring the whole class's outbox up to date, without holding the write lock while reading.

    Give the next time at which an assignment opens or its results are due to be shown.
    """
    resolve_columns(book)
    before = {stored.cell: stored for stored in LmsTables(book).scores()}
    changes, moments, seen = [], [], set()
    if any(column.assignment for column in columns(book).values()):
        for cell, work in _cells(book, book.whole_class(), now):
            seen.add(cell)
            moments += [
                when for when in (work.results_at, work.rules.opens) if when and when >= now
            ]
            if (wanted := _change(work, before.get(cell))) is not None:
                changes.append((cell, wanted))
    # The LMS is left as it is where a student has left, or a column takes no scores.
    changes += [
        (cell, stored.sent)
        for cell, stored in before.items()
        if cell not in seen and stored.wanted != stored.sent
    ]
    for start in range(0, len(changes), _ROWS_IN_A_TRANSACTION):
        with book.store.transaction(synced=False):
            for cell, wanted in changes[start : start + _ROWS_IN_A_TRANSACTION]:
                # A whole class's scores go behind that of a student who has just handed in.
                _want(book, cell, wanted, before.get(cell), now.timestamp())
    return min(moments, default=None)


def take(book: CourseBook, platform: int, now: datetime) -> Delivery | None:
    """Give a platform's next score that is due, as it stands at this moment."""
    tables = LmsTables(book)
    while due := tables.next_due(platform, now.timestamp()):
        with book.store.transaction(synced=False):
            # A release may have been withdrawn while the score waited.
            scorer = book.connected_to([row.key for row in rows_of(book, [due.user])])
            is_sendable = due.cell in _refresh(book, scorer, now)
            if (fresh := tables.score(due.key)) is None:
                continue
            if not is_sendable or fresh.wanted == _UNKNOWN:
                _want(book, fresh.cell, fresh.sent, fresh)
            elif fresh.wanted != fresh.sent:
                return _start_delivery(book, fresh, now)
    return None


def note_sent(book: CourseBook, delivery: Delivery) -> None:
    stored = delivery.stored
    with book.store.transaction(synced=False):
        LmsTables(book).update_score(stored.key, sent=stored.wanted, tries=0, problem="")


def note_failed(
    book: CourseBook, delivery: Delivery, problem: str, since: float, *, may_have_arrived: bool
) -> None:
    """Keep a score for another try, after a wait from the time `since` that doubles each time."""
    stored = delivery.stored
    wait = min(2 ** min(stored.tries, 10), _LONGEST_WAIT_SECONDS)
    with book.store.transaction(synced=False):
        LmsTables(book).update_score(
            stored.key,
            sent=_UNKNOWN if may_have_arrived else stored.sent,
            tries=stored.tries + 1,
            next_try=since + wait,
            problem=problem,
        )


def note_refused(book: CourseBook, delivery: Delivery, problem: str) -> None:
    """Keep a score, with the LMS's reason, until it changes or staff have it tried again."""
    tables, stored = LmsTables(book), delivery.stored
    with book.store.transaction(synced=False):
        fresh = tables.score(stored.key)
        is_unchanged = fresh is not None and fresh.wanted == stored.wanted
        tables.update_score(stored.key, sent=stored.sent, problem=problem, refused=is_unchanged)


def retry_all(book: CourseBook) -> None:
    with book.store.transaction():
        LmsTables(book).retry_waiting()


def send_again(book: CourseBook, column: Column) -> None:
    """Mark the column's scores as unsent, since someone may have changed them in the LMS."""
    with book.store.transaction():
        LmsTables(book).set_sent_in(column.key, _UNKNOWN)


def entries(book: CourseBook) -> list[OutboxEntry]:
    known = columns(book)
    return [
        OutboxEntry(column, stored.user, _decoded(stored.wanted), stored.problem, stored.refused)
        for stored in LmsTables(book).waiting_scores()
        if (column := known.get(stored.lms_column))
    ]


def count_stuck(book: CourseBook) -> int:
    """Count the refused scores, and also the waiting ones once an outage has lasted."""
    waiting, refused, tries = LmsTables(book).tally_waiting()
    return waiting if tries >= _TRIES_BEFORE_TELLING else refused


def delivered(book: CourseBook) -> dict[int, int]:
    """Count the scores that each column holds as they are today."""
    return LmsTables(book).count_delivered(other_than=(_BLANK, _UNKNOWN))


def _change(work: Coursework, stored: StoredScore | None) -> str | None:
    """Give what the LMS should hold, or None if that is no different."""
    wanted = _visible(work)
    return None if wanted == (stored.wanted if stored else _BLANK) else wanted


def _visible(work: Coursework) -> str | None:
    """Encode the score that the student sees. Give None while it waits, so that the last stands."""
    grade = work.grade
    if grade is None or grade.is_absent or grade.excused:
        return _BLANK
    if grade.score is None or not grade.max_score:
        return None
    remarks = [grade.lateness.reason] if grade.penalty else []
    if grade.points_to_come:
        remarks.append(f"Marks by staff, worth {points(grade.points_to_come)} points, are to come.")
    moment = grade.submitted_at and grade.submitted_at.astimezone(UTC)
    score = LmsScore(float(points(grade.score)), grade.max_score, moment, " ".join(remarks))
    return msgspec.json.encode(score).decode()


def _cells(book: CourseBook, scorer: Scorer, now: datetime) -> Iterator[tuple[Cell, Coursework]]:
    by_course = defaultdict(list)
    for column in columns(book).values():
        by_course[column.course].append(column)
    records = scorer.students.lms.records
    for enrolment in enrolments(book, records):
        record = records[enrolment.user]
        if enrolment.role == "student" and not record.is_dropped:
            for column in by_course[enrolment.course]:
                if column.assignment:
                    work = Coursework(scorer, record, column.assignment, now)
                    yield (column.key, enrolment.user), work


def _refresh(book: CourseBook, scorer: Scorer, now: datetime) -> set[Cell]:
    """Update these students' cells, and give those that are due a score or a blank."""
    stored_scores = LmsTables(book).scores(scorer.students.lms.records)
    before, known = {stored.cell: stored for stored in stored_scores}, set()
    for cell, work in _cells(book, scorer, now):
        known.add(cell)
        if (wanted := _change(work, before.get(cell))) is not None:
            _want(book, cell, wanted, before.get(cell))
    return known


def _want(
    book: CourseBook, cell: Cell, wanted: str, stored: StoredScore | None, due: float = 0
) -> None:
    if stored is None:
        LmsTables(book).add_score(*cell, wanted, due)
    else:
        LmsTables(book).set_wanted(stored, wanted, due)


def _start_delivery(book: CourseBook, stored: StoredScore, now: datetime) -> Delivery:
    # Moodle keeps whole seconds, and refuses a score that is no later than the last.
    later = math.floor(now.timestamp()) + 1
    LmsTables(book).update_score(stored.key, sent=_UNKNOWN, not_before=later, next_try=later)
    column = columns(book)[stored.lms_column]
    (member,) = (
        found for found in enrolments(book, [stored.user]) if found.course == column.course
    )
    return Delivery(stored, column, member.subject, now)


def _decoded(wanted: str) -> LmsScore | None:
    return None if wanted in (_BLANK, _UNKNOWN) else msgspec.json.decode(wanted, type=LmsScore)
