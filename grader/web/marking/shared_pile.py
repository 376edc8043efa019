"""What the markers of one assignment share while the server runs. Losing it loses no mark."""

import threading
from collections.abc import Hashable, Iterable
from datetime import datetime, timedelta
from functools import partial

from flask import session
from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.grading.fingerprint import file_digest
from grader.grading.workers import Workers
from grader.jobs.queue import Job
from grader.jobs.tasks import run_task
from grader.marking.alike import Failure, FailureGroup, Symptom, behaviour_in, failures_of, grouped
from grader.marking.pile import PileEntry, common_comments, latest_pile_event, pile_of
from grader.reports.anonymous import NameMask
from grader.submission import Submission
from grader.web.access import visit
from grader.web.site import site

SHOWS_NAMES = "shows_names"
_HELD_FOR = timedelta(minutes=15)


def shows_names() -> bool:
    """Say whether this marker has asked to see names, which are otherwise hidden."""
    return bool(session.get(SHOWS_NAMES))


def shared_pile(assignment: Assignment) -> "SharedPile":
    return site().remember(("pile", assignment.id), partial(SharedPile, assignment.id))


class SharedPile:
    """An assignment's pile, who has which entry open, and which entries fail alike."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._reading = threading.Lock()
        self._state: object = None
        self._entries: list[PileEntry] = []
        self._holding = threading.Lock()
        self._held: dict[str, tuple[str, datetime]] = {}
        """What each marker opened last, and when."""
        self._failures: dict[Hashable, list[Failure]] = {}
        self._behaviour: dict[Hashable, dict[str, Symptom] | None] = {}
        """None while the public checks have yet to run."""

    def entries(self) -> list[PileEntry]:
        """List the pile. The class is read again only when more than a mark has changed."""
        here = visit()
        with self._reading:
            state = here.course.settings, latest_pile_event(here.book)
            if self._state != state:
                self._entries, self._state = pile_of(here.book, here.assignment(self._name)), state
            return self._entries

    def comments(self) -> list[str]:
        """List the comments to use again, without any that names whom it was written to."""
        students = {key: entry.students for entry in self.entries() for key in entry.keys}
        used = common_comments(visit().book, self._name)
        return [text for text, key in used.items() if NameMask(students.get(key, ()))(text) == text]

    def held_by_others(self) -> dict[str, str]:
        """Give the marker who has just opened each handle."""
        here = visit()
        return {
            handle: marker
            for marker, (handle, since) in list(self._held.items())
            if marker != here.account.name and here.now - since < _HELD_FOR
        }

    def take(self, handles: Iterable[str]) -> str | None:
        """Reserve the first entry that no other marker has open, and release this marker's last."""
        here = visit()
        with self._holding:
            taken = self.held_by_others()
            self._held.pop(here.account.name, None)
            if free := next((handle for handle in handles if handle not in taken), None):
                self._held[here.account.name] = free, here.now
            return free

    def groups(self) -> tuple[list[FailureGroup], int]:
        """Give the groups so far, and how many failures wait for the public checks."""
        book, assignment = visit().book, visit().assignment(self._name)
        shares = book.without_students().shares(assignment)
        suite = assignment.public_suite.is_file() and file_digest(assignment.public_suite)
        failing, waiting = [], 0
        for entry in self.entries():
            attempt = entry.attempt
            graded = attempt.key, attempt.fingerprint, attempt.score, shares.scale
            if graded not in self._failures:
                self._failures[graded] = failures_of(book, entry, shares)
            for failure in self._failures[graded]:
                behaviour = {} if failure.diagnosis else self._behaviour_of(entry, suite)
                if behaviour is None:
                    waiting += 1
                else:
                    failing.append((entry, failure, behaviour))
        return grouped(failing), waiting

    def _behaviour_of(self, entry: PileEntry, suite: Hashable) -> dict[str, Symptom] | None:
        here, key = visit(), (entry.attempt.digest, suite)
        if key not in self._behaviour:
            submission = replace(here.book.submission(entry.attempt.key), assignment=self._name)
            self._behaviour[key] = None
            run = partial(self._observe, key, here.course, submission)
            # All of them take one student's turn, so that nobody's upload waits for marking.
            owner = site().folder, "marking"
            site().lanes.background.add(Job((*owner, self._name, key), owner, run))
        return self._behaviour[key]

    def _observe(
        self, key: Hashable, course: Course, submission: Submission, workers: Workers
    ) -> None:
        found: dict[str, Symptom] = {}
        try:
            found = behaviour_in(run_task(workers, course, submission, public=True))
        finally:
            self._behaviour[key] = found
