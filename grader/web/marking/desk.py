"""What the markers of one assignment share while the server runs. Losing it loses no mark."""

import threading
from collections.abc import Hashable, Iterable
from datetime import datetime, timedelta
from functools import partial

from flask import session
from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.evidence import stored_submission
from grader.gradebook.marks import MarkBook
from grader.gradebook.scoring.scorer import Grades
from grader.grading.fingerprint import file_digest
from grader.grading.workers import Workers
from grader.jobs.dispatcher import run_task
from grader.jobs.queue import Job
from grader.marking.alike import (
    Alike,
    Failure,
    Likeness,
    behaviour_in,
    failures_of,
    grouped,
)
from grader.marking.pile import Piece, pile_of, pile_stamp
from grader.reports.anonymous import Veil
from grader.submission import Submission
from grader.web.access import visit
from grader.web.site import site

SHOWS_NAMES = "shows_names"
_COMMENTS_OFFERED = 100
_HELD_FOR = timedelta(minutes=15)


def shows_names() -> bool:
    """Names are hidden until a marker asks for them."""
    return bool(session.get(SHOWS_NAMES))


def desk_of(assignment: Assignment) -> "Desk":
    return site().remember(("desk", assignment.id), partial(Desk, assignment.id))


class Desk:
    def __init__(self, name: str) -> None:
        self._name = name
        self._reading = threading.Lock()
        self._pile: tuple[object, list[Piece]] = None, []
        self._holding = threading.Lock()
        self._held: dict[str, tuple[str, datetime]] = {}
        """What each marker opened last, and when."""
        self._failures: dict[Hashable, list[Failure]] = {}
        self._behaviour: dict[Hashable, dict[str, Likeness] | None] = {}
        """None while the public checks have yet to run."""

    def pile(self) -> list[Piece]:
        """Read the whole class only when something other than a mark has changed."""
        here = visit()
        database, assignment = here.gradebook.database, here.assignment(self._name)
        with self._reading:
            stamp = here.course.settings, pile_stamp(database)
            if self._pile[0] != stamp:
                self._pile = stamp, pile_of(Grades(database, here.course), assignment)
            return self._pile[1]

    def comments(self, book: MarkBook) -> list[str]:
        """List the comments to use again, without any that names whom it was written to."""
        students = {key: piece.students for piece in self.pile() for key in piece.keys}
        used = book.common_comments(self._name, _COMMENTS_OFFERED)
        return [text for text, key in used.items() if Veil(students.get(key, ()))(text) == text]

    def held_by_others(self) -> dict[str, str]:
        """Give the marker who has just opened each handle."""
        here = visit()
        return {
            handle: marker
            for marker, (handle, since) in list(self._held.items())
            if marker != here.account.name and here.now - since < _HELD_FOR
        }

    def take(self, handles: Iterable[str]) -> str | None:
        """Hold the first that nobody else does, in place of what this marker held before."""
        here = visit()
        with self._holding:
            taken = self.held_by_others()
            self._held.pop(here.account.name, None)
            if free := next((one for one in handles if one not in taken), None):
                self._held[here.account.name] = free, here.now
            return free

    def groups(self) -> tuple[list[Alike], int]:
        """Give the groups so far, and how many failures wait for the public checks."""
        here = visit()
        database, assignment = here.gradebook.database, here.assignment(self._name)
        shares = Grades(database, here.course, ()).shares(assignment)
        suite = assignment.public_suite.is_file() and file_digest(assignment.public_suite)
        failing, waiting = [], 0
        for piece in self.pile():
            attempt = piece.attempt
            graded = attempt.key, attempt.fingerprint, attempt.score, shares.scale
            if graded not in self._failures:
                self._failures[graded] = failures_of(database, piece, shares)
            for failure in self._failures[graded]:
                behaviour = {} if failure.diagnosis else self._behaviour_of(piece, suite)
                if behaviour is None:
                    waiting += 1
                else:
                    failing.append((piece, failure, behaviour))
        return grouped(failing), waiting

    def _behaviour_of(self, piece: Piece, suite: Hashable) -> dict[str, Likeness] | None:
        here, key = visit(), (piece.attempt.digest, suite)
        if key not in self._behaviour:
            work = stored_submission(here.gradebook.database, piece.attempt.key)
            self._behaviour[key] = None
            run = partial(self._observe, key, here.course, replace(work, assignment=self._name))
            # All of them take one student's turn, so that nobody's upload waits for marking.
            site().lanes.background.add(Job((self._name, key), ("marking",), run))
        return self._behaviour[key]

    def _observe(self, key: Hashable, course: Course, work: Submission, workers: Workers) -> None:
        found: dict[str, Likeness] = {}
        try:
            found = behaviour_in(run_task(workers, course, work, public=True))
        finally:
            self._behaviour[key] = found
