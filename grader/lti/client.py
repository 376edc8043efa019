"""Asks the LMSs for things, and keeps their keys and tokens between requests."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from grader.errors import InputError
from grader.gradebook import CourseBook
from grader.lti import protocol
from grader.lti.columns import note_listed
from grader.lti.connection import LmsError
from grader.lti.courses import note_sync
from grader.lti.members import take_class_list
from grader.lti.messages import Json
from grader.lti.platforms import platforms
from grader.lti.records import LmsCourse, Platform

_KEYS_SECONDS = 3600
_KEYS_REST_SECONDS = 5
_WAITING_REQUESTS = 4


class LmsClient:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._keys: dict[Platform, tuple[list[Json], float]] = {}
        self._refetch_after: dict[Platform, float] = {}
        self._tokens: dict[Platform, protocol.Tokens] = defaultdict(dict)
        self._turns = threading.BoundedSemaphore(_WAITING_REQUESTS)

    @cached_property
    def key(self) -> protocol.ToolKey:
        return protocol.ToolKey(self._folder)

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Limit how many pages wait for an LMS at once, so that other threads can take uploads."""
        if not self._turns.acquire(timeout=1):
            raise LmsError("The LMS is slow to answer. Try again in a minute.")
        try:
            yield
        finally:
            self._turns.release()

    def claims(self, token: str, platform: Platform, nonce: str) -> Json:
        """Verify a launch. One that fails may be the first with the platform's new key."""
        keys, fetched = self._keys.get(platform, ([], 0))
        now = time.monotonic()
        if keys and now < fetched + _KEYS_SECONDS:
            try:
                return protocol.verified_claims(token, platform, keys, nonce)
            except InputError:
                if now < self._refetch_after.get(platform, 0):
                    raise
                self._refetch_after[platform] = now + _KEYS_REST_SECONDS
        with self.turn():
            if self._keys.get(platform, ([], 0))[1] == fetched:
                self._keys[platform] = protocol.fetch_keys(platform), time.monotonic()
        return protocol.verified_claims(token, platform, self._keys[platform][0], nonce)

    def services(self, book: CourseBook, course: LmsCourse) -> protocol.Services:
        if (platform := platforms(book).get(course.platform)) is None:
            raise LmsError("That LMS has been removed.")
        return protocol.Services(self.key, platform, course, self._tokens[platform])

    def sync(self, book: CourseBook, course: LmsCourse) -> None:
        """Fetch a course's class list and its columns, where the LMS shares them."""
        problems = []
        for step in (self.sync_members, self.sync_columns):
            try:
                step(book, course)
            except LmsError as error:
                problems.append(str(error))
        problem = " ".join(dict.fromkeys(problems))
        note_sync(book, course, datetime.now(UTC), problem)
        if problem:
            raise LmsError(problem)

    def sync_members(self, book: CourseBook, course: LmsCourse) -> None:
        if course.members_url:
            asked_at = time.time()
            take_class_list(book, course, self.services(book, course).members(), asked_at)

    def sync_columns(self, book: CourseBook, course: LmsCourse) -> None:
        if protocol.can_list_columns(course):
            note_listed(book, course, self.services(book, course).columns())
