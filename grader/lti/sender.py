"""Fills the outbox from the gradebook's events, and sends it, in threads of its own."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from grader.course import Course
from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.store.events import SCORE_EVENTS
from grader.lti import outbox
from grader.lti.client import LmsClient
from grader.lti.connection import LmsError
from grader.lti.courses import lms_course, lms_courses
from grader.lti.platforms import platforms

_POLL_SECONDS = 0.25
_AFTER_FAULT_SECONDS = 5
_STUDENTS_IN_A_TRANSACTION = 20
_MOST_FOLLOWED = 500
"""Any more changes at once are a whole class's, which the next sweep reads faster."""
_REST_FACTOR = 19
"""A sweep of the whole class may take a twentieth of the time."""
_LONGEST_PAUSE_SECONDS = 30
_SYNC_SECONDS = 3600
_SYNC_AGAIN_SECONDS = 300
_EXPECTING_SECONDS = 900
_EXPECTING_POLL_SECONDS = 20
_CONFLICTS = 6
"""How often a score that the LMS finds too old is sent again, with a later time."""


class ScoreSender:
    def __init__(
        self,
        folder: Path,
        course: Callable[[], Course],
        lms_client: LmsClient,
        warn: Callable[[str], None],
    ) -> None:
        self._folder = folder
        self._course = course
        self._lms_client = lms_client
        self._warn = warn
        self._stopped = threading.Event()
        self._followed: int | None = None
        """The last event that `follow_events` has handled."""
        self._swept: tuple[int, Course] | None = None
        """The last event and the course, at the time of the last sweep."""
        self._sweep_at: datetime | None = None
        self._rest_until = 0.0
        self._served: set[int] = set()
        self._pauses: dict[int, tuple[int, float]] = {}
        """For a platform: its failures in a row, and when it may be tried again."""
        self._sync_at: dict[int, float] = {}
        self._expecting: dict[int, tuple[float, float]] = {}
        """For a course: when to look for new columns next, and until when."""

    def start(self) -> None:
        self._repeat(self._follow_and_serve)
        self._repeat(self.sweep_if_due)

    def close(self) -> None:
        self._stopped.set()

    def follow_events(self, book: CourseBook) -> None:
        """Put in the outbox the scores of those who have a new result, decision or mark.

        Each is the score that its student may see: that of the attempt that counts, with its
        penalty, and without marks that are not yet released.
        """
        events = book.store.events
        latest = events.latest()
        # The first sweep covers whatever came before the server started.
        if self._followed not in (None, latest) and platforms(book):
            affected = events.affected_since(self._followed or 0, ("result", "decision", "mark"))
            mentions = sorted(affected.mentions) if len(affected.mentions) <= _MOST_FOLLOWED else []
            for start in range(0, len(mentions), _STUDENTS_IN_A_TRANSACTION):
                batch = mentions[start : start + _STUDENTS_IN_A_TRANSACTION]
                outbox.refresh(book, batch, datetime.now(UTC))
        self._followed = latest

    def sweep_if_due(self, book: CourseBook) -> None:
        """Catch every other change: a release, a roster, course.toml, a deadline that passes."""
        now = datetime.now(UTC)
        state = book.store.events.latest((*SCORE_EVENTS, "lms")), book.course
        is_time = self._sweep_at is not None and self._sweep_at < now
        if (is_time or state != self._swept) and time.monotonic() >= self._rest_until:
            start = time.thread_time()
            self._sweep_at = outbox.sweep(book, now)
            self._swept = state
            self._rest_until = time.monotonic() + _REST_FACTOR * (time.thread_time() - start)

    def send_next(self, book: CourseBook, platform: int, now: datetime) -> bool:
        """POST the outbox's next score to its LMS column, and say whether one was due."""
        failures, until = self._pauses.get(platform, (0, 0))
        if now.timestamp() < until:
            return False
        if not (delivery := outbox.take(book, platform, now)):
            return False
        started, column = time.monotonic(), delivery.column
        try:
            services = self._lms_client.services(book, lms_course(book, column.course))
            services.send(column.url, delivery.subject, delivery.score, delivery.stamp)
        except LmsError as error:
            is_brief = error.status in (401, 409) and delivery.stored.tries < _CONFLICTS
            if 400 <= error.status < 500 and error.status not in (408, 425, 429) and not is_brief:
                outbox.note_refused(book, delivery, str(error))
                return True
            ended = now.timestamp() + time.monotonic() - started
            arrived = error.may_have_arrived
            outbox.note_failed(
                book, delivery, str(error), ended + error.pause, may_have_arrived=arrived
            )
            if error.status != 409:
                pause = min(2 ** min(failures, 10), _LONGEST_PAUSE_SECONDS)
                self._pauses[platform] = failures + 1, ended + max(pause, error.pause)
        else:
            outbox.note_sent(book, delivery)
            self._pauses.pop(platform, None)
        return True

    def hurry(self) -> None:
        """Try every platform now, however it failed before."""
        self._pauses.clear()

    def expect_columns(self, course: int) -> None:
        """Look for new columns for a while, since someone is picking assignments in the LMS."""
        now = time.monotonic()
        self._expecting[course] = now + _EXPECTING_POLL_SECONDS, now + _EXPECTING_SECONDS

    def _repeat(self, step: Callable[[CourseBook], bool | None]) -> None:
        """Take a step again and again in a new thread, without a pause while it returns true."""

        def run() -> None:
            last_warning = ""
            while not self._stopped.is_set():
                try:
                    with Gradebook.open(self._folder) as gradebook:
                        while not self._stopped.is_set():
                            if not step(CourseBook(gradebook, self._course())):
                                self._stopped.wait(_POLL_SECONDS)
                except Exception as error:
                    if repr(error) != last_warning and not self._stopped.is_set():
                        self._warn(f"Scores are waiting for the LMS, after a fault: {error!r}")
                    last_warning = repr(error)
                    self._stopped.wait(_AFTER_FAULT_SECONDS)

        threading.Thread(target=run, daemon=True).start()

    def _follow_and_serve(self, book: CourseBook) -> None:
        """Follow the events, and give each new platform a thread that sends its scores."""
        self.follow_events(book)
        for platform in platforms(book).keys() - self._served:
            self._served.add(platform)
            self._repeat(partial(self._serve, platform))

    def _serve(self, platform: int, book: CourseBook) -> bool:
        """Send a platform's next score, or else sync those of its courses that are due."""
        if self.send_next(book, platform, datetime.now(UTC)):
            return True
        if time.time() < self._pauses.get(platform, (0, 0))[1]:
            return False
        for key, course in lms_courses(book).items():
            if course.approved and course.platform == platform:
                now, (look_at, until) = time.monotonic(), self._expecting.get(key, (0, 0))
                with suppress(LmsError):
                    if now >= self._sync_at.get(key, 0):
                        self._sync_at[key] = now + _SYNC_AGAIN_SECONDS
                        self._lms_client.sync(book, course)
                        self._sync_at[key] = now + _SYNC_SECONDS
                    elif look_at <= now < until:
                        self._expecting[key] = now + _EXPECTING_POLL_SECONDS, until
                        self._lms_client.sync_columns(book, course)
        return False
