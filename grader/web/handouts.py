"""Builds the files that students download as `release` does, with its search for what is hidden."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from werkzeug.exceptions import ServiceUnavailable

from grader.course import Assignment, Course
from grader.errors import InputError, has_extra
from grader.files import zipped
from grader.grading.fingerprint import edit_stamp
from grader.grading.pool import run_tasks
from grader.student.workspace import notebook_name

PAGE = "README.html"
_MOST_WAITING = 6
_NICENESS = 5
_SECONDS_AFTER_FAILURE = 5


def bundle_name(assignment: Assignment) -> str:
    return f"{assignment.id}.zip"


class _Built(NamedTuple):
    stamp: str
    files: dict[str, bytes] | None
    at: float


class Handouts:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._built: dict[tuple[str, bool], _Built] = {}
        self._building = {False: threading.Lock(), True: threading.Lock()}
        self._waiting = threading.Semaphore(_MOST_WAITING)

    def file(self, course: Course, assignment: Assignment, name: str) -> bytes | None:
        is_slow = name in (notebook_name(assignment), bundle_name(assignment))
        key, stamp = (assignment.id, is_slow), edit_stamp(course, assignment)
        if self._is_due(key, stamp):
            # Some threads must stay free for uploads, however many students ask at once.
            if not self._waiting.acquire(blocking=False):
                raise ServiceUnavailable("The files are being prepared. Try again.", retry_after=3)
            try:
                with self._building[is_slow]:
                    if self._is_due(key, stamp):
                        built = self._build(course, assignment, is_slow)
                        self._built[key] = _Built(stamp, built, time.monotonic())
            finally:
                self._waiting.release()
        if (files := self._built[key].files) is None:
            raise ServiceUnavailable("This assignment's files have a fault. Tell your instructor.")
        return files.get(name)

    def _is_due(self, key: tuple[str, bool], stamp: str) -> bool:
        if (last := self._built.get(key)) is None or last.stamp != stamp:
            return True
        return last.files is None and time.monotonic() > last.at + _SECONDS_AFTER_FAILURE

    def _build(
        self, course: Course, assignment: Assignment, is_slow: bool
    ) -> dict[str, bytes] | None:
        try:
            if not is_slow:
                return _plain_files(course, assignment)
            # Making a notebook runs pytest and nbgrader, and neither is safe for threads.
            ((_, files),) = run_tasks(_notebook_and_bundle, [(course, assignment)], 1, _NICENESS)
            return files
        except InputError as error:
            self._warn(f"Students cannot download {assignment.id}. {error}")
            return None


def _plain_files(course: Course, assignment: Assignment) -> dict[str, bytes]:
    from grader.authoring.audit import require_nothing_hidden
    from grader.authoring.release import assignment_files

    files = assignment_files(course, assignment, notebooks=False)
    folder = f"assignments/{assignment.id}"
    require_nothing_hidden(course, {f"{folder}/{name}": data for name, data in files.items()})
    return files


def _notebook_and_bundle(task: tuple[Course, Assignment]) -> dict[str, bytes]:
    from grader.authoring.audit import require_nothing_hidden
    from grader.authoring.release import release_files

    course, assignment = task
    files = release_files(course, [assignment], notebooks=has_extra("nbgrader"))
    require_nothing_hidden(course, files)
    in_folder = {f"{assignment.id}/{name}": data for name, data in files.items()}
    built = {bundle_name(assignment): zipped(in_folder, mode=0o644)}
    if notebook := files.get(f"assignments/{assignment.id}/{notebook_name(assignment)}"):
        built[notebook_name(assignment)] = notebook
    return built
