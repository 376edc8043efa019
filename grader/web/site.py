"""What all requests share: the course, the queues, and what is kept in memory between requests."""

from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, TypeVar

from flask import current_app
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter

from grader.course import Course
from grader.jobs.dispatcher import Dispatcher
from grader.jobs.lanes import Lanes
from grader.jobs.practice import Practice
from grader.live_course import LiveCourse
from grader.lti.client import LmsClient
from grader.lti.sender import ScoreSender
from grader.web.handouts import Handouts

Kept = TypeVar("Kept")

_IMPORTS = "imports"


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
        self.lanes = Lanes(jobs, scheduler, warn)
        self.dispatcher = Dispatcher(self.folder, self.course.current, self.lanes, warn)
        self.practice = Practice(self.course.current, self.lanes)
        self.handouts = Handouts(warn)
        self.lms_client = LmsClient(self.folder)
        self.score_sender = ScoreSender(self.folder, self.course.current, self.lms_client, warn)
        self.limiter = FixedWindowRateLimiter(MemoryStorage())
        self._memory: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Give what a page keeps under this key until the server stops."""
        if key not in self._memory:
            self._memory.setdefault(key, make())
        kept: Kept = self._memory[key]
        return kept

    def import_folder(self, assignment: str) -> Path:
        """Give the folder that keeps the files imported for an assignment, or for any."""
        return self.folder / _IMPORTS / (assignment or "any")

    def import_folders(self) -> list[Path]:
        return list(self.folder.glob(f"{_IMPORTS}/*"))

    def close(self) -> None:
        self.dispatcher.close()
        self.score_sender.close()


def site() -> Site:
    found: Site = current_app.extensions["numgrade"]
    return found
