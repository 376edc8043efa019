"""What all requests share: the course, the queues, and what is kept in memory between requests."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from flask import current_app
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from grader.course import Course
from grader.gradebook.store.database import FILE_NAME, Revision
from grader.jobs.dispatcher import Dispatcher
from grader.jobs.lanes import Lanes
from grader.jobs.practice import Practice
from grader.lti.client import LmsClient
from grader.lti.sender import Courier
from grader.web.course_file import LiveCourse
from grader.web.handouts import Handouts

Kept = TypeVar("Kept")


class Site:
    def __init__(
        self,
        folder: Path,
        course: Course,
        warn: Callable[[str], None],
        *,
        jobs: int = 1,
        scheduler: str | None = None,
    ) -> None:
        self.folder = folder.resolve()
        self.warn = warn
        self.course = LiveCourse(course, warn)
        self.revision = Revision(self.folder / FILE_NAME)
        self.lanes = Lanes(jobs, scheduler, warn)
        self.dispatcher = Dispatcher(self.folder, self.course, self.lanes, warn)
        self.practice = Practice(self.course, self.lanes)
        self.handouts = Handouts(warn)
        self.lms_client = LmsClient(self.folder)
        self.courier = Courier(self.folder, self.course, self.revision, self.lms_client, warn)
        self.limiter = FixedWindowRateLimiter(MemoryStorage())
        self._memory: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Give what a page keeps under this key until the server stops."""
        if key not in self._memory:
            self._memory.setdefault(key, make())
        kept: Kept = self._memory[key]
        return kept

    def close(self) -> None:
        self.dispatcher.close()
        self.courier.close()
        self.revision.close()


def site() -> Site:
    found: Site = current_app.extensions["numgrade"]
    return found
