"""Fills the outbox and empties it, in threads for which no request ever waits."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from grader.course import Course
from grader.gradebook import Gradebook
from grader.gradebook.store.database import Database
from grader.lti import outbox
from grader.lti.client import LmsClient
from grader.lti.connection import LmsError
from grader.lti.courses import lms_course, lms_courses
from grader.lti.news import News
from grader.lti.platforms import platforms

_POLL_SECONDS = 0.25
_AFTER_FAULT_SECONDS = 5
_REST_FACTOR = 19
"""A sweep of the whole class may take a twentieth of the time."""
_LONGEST_PAUSE_SECONDS = 30
_SYNC_SECONDS = 3600
_SYNC_AGAIN_SECONDS = 300
_EXPECTING_SECONDS = 900
_EXPECTING_POLL_SECONDS = 20
_CONFLICTS = 6
"""How often a score that the LMS finds too old is sent again, with a later time."""


class Courier:
    def __init__(
        self,
        folder: Path,
        course: Callable[[], Course],
        revision: Callable[[], int],
        lms_client: LmsClient,
        warn: Callable[[str], None],
    ) -> None:
        self._folder = folder
        self._course = course
        self._revision = revision
        self._lms_client = lms_client
        self._warn = warn
        self._stopped = threading.Event()
        self._news: News | None = None
        self._looked_at: int | None = None
        self._swept: tuple[int, Course] | None = None
        self._sweep_at: datetime | None = None
        self._rest_until = 0.0
        self._served: set[int] = set()
        self._pauses: dict[int, tuple[int, float]] = {}
        """For a platform: its failures in a row, and when it may be tried again."""
        self._sync_at: dict[int, float] = {}
        self._expecting: dict[int, tuple[float, float]] = {}
        """For a course: when to look for new columns next, and until when."""

    def start(self) -> None:
        self._repeat(self._look)
        self._repeat(self._sweep)

    def close(self) -> None:
        self._stopped.set()

    def hurry(self) -> None:
        """Try every platform now, however it failed before."""
        self._pauses.clear()

    def expect_columns(self, course: int) -> None:
        """Look for the columns that someone who is picking assignments is about to make."""
        now = time.monotonic()
        self._expecting[course] = now + _EXPECTING_POLL_SECONDS, now + _EXPECTING_SECONDS

    def send_next(self, database: Database, platform: int, now: datetime) -> bool:
        """Send one score that is due, and say whether there was any."""
        failures, until = self._pauses.get(platform, (0, 0))
        if now.timestamp() < until:
            return False
        if not (parcel := outbox.take(database, self._course(), platform, now)):
            return False
        started = time.monotonic()
        try:
            services = self._lms_client.services(
                database, lms_course(database, parcel.column.course)
            )
            services.send(parcel.column.url, parcel.subject, parcel.score, parcel.stamp)
        except LmsError as error:
            is_brief = error.status in (401, 409) and parcel.tries < _CONFLICTS
            if 400 <= error.status < 500 and error.status not in (408, 425, 429) and not is_brief:
                outbox.note_refused(database, parcel, str(error))
                return True
            ended = now.timestamp() + time.monotonic() - started
            arrived = error.may_have_arrived
            outbox.note_failed(
                database, parcel, str(error), ended + error.pause, may_have_arrived=arrived
            )
            if error.status != 409:
                pause = min(2 ** min(failures, 10), _LONGEST_PAUSE_SECONDS)
                self._pauses[platform] = failures + 1, ended + max(pause, error.pause)
        else:
            outbox.note_sent(database, parcel)
            self._pauses.pop(platform, None)
        return True

    def _repeat(self, step: Callable[[Database], object]) -> None:
        """Take a step again and again: at once if it says that it had something to do."""

        def run() -> None:
            last_warning = ""
            while not self._stopped.is_set():
                try:
                    with Gradebook.open(self._folder) as gradebook:
                        while not self._stopped.wait(
                            0 if step(gradebook.database) else _POLL_SECONDS
                        ):
                            pass
                except Exception as error:
                    if repr(error) != last_warning and not self._stopped.is_set():
                        self._warn(f"Scores are waiting for the LMS, after a fault: {error!r}")
                    last_warning = repr(error)
                    self._stopped.wait(_AFTER_FAULT_SECONDS)

        threading.Thread(target=run, daemon=True).start()

    def _look(self, database: Database) -> None:
        """Queue the scores of new uploads and decisions, and give each platform a thread."""
        if (revision := self._revision()) == self._looked_at:
            return
        self._news = self._news or News(database)
        known = platforms(database)
        for mentions in self._news.batches(database):
            if known:
                outbox.refresh(database, self._course(), mentions, datetime.now(UTC))
        for platform in known.keys() - self._served:
            self._served.add(platform)
            self._repeat(partial(self._serve, platform))
        self._looked_at = revision

    def _sweep(self, database: Database) -> None:
        """Catch every other change: a release, a regrade, course.toml, a deadline that passes."""
        now, state = datetime.now(UTC), (self._revision(), self._course())
        is_same = self._swept and self._swept[0] == state[0] and self._swept[1] is state[1]
        is_due = self._sweep_at is not None and self._sweep_at < now
        if (is_due or not is_same) and time.monotonic() >= self._rest_until:
            start = time.thread_time()
            self._sweep_at, self._swept = outbox.sweep(database, state[1], now), state
            self._rest_until = time.monotonic() + _REST_FACTOR * (time.thread_time() - start)

    def _serve(self, platform: int, database: Database) -> bool:
        if self.send_next(database, platform, datetime.now(UTC)):
            return True
        if time.time() < self._pauses.get(platform, (0, 0))[1]:
            return False
        for key, course in lms_courses(database).items():
            if course.approved and course.platform == platform:
                now, (look_at, until) = time.monotonic(), self._expecting.get(key, (0, 0))
                with suppress(LmsError):
                    if now >= self._sync_at.get(key, 0):
                        self._sync_at[key] = now + _SYNC_AGAIN_SECONDS
                        self._lms_client.sync(database, course)
                        self._sync_at[key] = now + _SYNC_SECONDS
                    elif look_at <= now < until:
                        self._expecting[key] = now + _EXPECTING_POLL_SECONDS, until
                        self._lms_client.sync_columns(database, course)
        return False
