"""Follows edits of course.toml and the stubs, and keeps the last good version through a bad one."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import msgspec

from grader.course import Assignment, Course, StubSnapshot, read_course_file
from grader.errors import InputError
from grader.settings import parse_settings

_CLOCK_STEP_SECONDS = 2
"""The coarsest file times. Two edits within one step can leave a file's status the same."""
_RETRY_SECONDS = 2
_LAST_GOOD_IS_USED = "The last good version is used until it is mended."

_FileStatus = tuple[int, int, int, int] | None


class _Problem(NamedTuple):
    error: InputError
    consequence: str


class LiveCourse:
    """The newest valid snapshot of a course. Threads may share it."""

    def __init__(self, course: Course, warn: Callable[[str], None]) -> None:
        self._course = course
        self._warn = warn
        self._lock = threading.Lock()
        self._watched = _files_of(course)
        self._statuses: list[_FileStatus] = []
        self._changed_at = 0.0
        self._trusted_until = -math.inf
        """Until this time, files whose status is unchanged are not read again."""
        self._warnings: list[str] = []
        self.error: InputError | None = None
        """The first fault that the last `current` found in the files, and what follows from it."""

    def current(self) -> Course:
        """Give the course, which is the same object for as long as nothing changes."""
        if self._is_up_to_date():
            return self._course
        with self._lock:
            self._refresh()
            return self._course

    def _is_up_to_date(self) -> bool:
        # Outside the lock, so that requests do not wait for each other's system calls.
        statuses = list(map(_status_of, self._watched))
        with self._lock:
            return statuses == self._statuses and monotonic() < self._trusted_until

    def _refresh(self) -> None:
        statuses, now = list(map(_status_of, self._watched)), monotonic()
        if statuses != self._statuses:
            self._statuses, self._changed_at = statuses, now
        self._trusted_until = -math.inf
        course, problems = _next_snapshot(self._course)
        if not _is_same(course, self._course):
            self._course, self._watched = course, _files_of(course)
        self._report(problems)
        if now > self._changed_at + _CLOCK_STEP_SECONDS:
            # A problem can end without a watched file changing, as when a read fails once.
            self._trusted_until = now + _RETRY_SECONDS if problems else math.inf

    def _report(self, problems: list[_Problem]) -> None:
        earlier = self._warnings
        self._warnings = [f"{error} {consequence}" for error, consequence in problems]
        self.error = InputError(self._warnings[0], code="bad_course") if problems else None
        for warning in self._warnings:
            if warning not in earlier:
                self._warn(warning)


def _files_of(course: Course) -> list[Path]:
    files = [course.file]
    for assignment in course.assignments.values():
        files += [assignment.own_work, assignment.kept_stub]
    return files


def _status_of(path: Path) -> _FileStatus:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _is_same(new: Course, old: Course) -> bool:
    """Compare as `==` does, and also the order of tables and the zones of times, as pages show."""
    return new == old and msgspec.json.encode(new.settings) == msgspec.json.encode(old.settings)


def _next_snapshot(last: Course) -> tuple[Course, list[_Problem]]:
    """Read the course, and replace whatever is invalid with its version in `last`."""
    try:
        course = Course(last.root, parse_settings(read_course_file(last.file), last.file))
        if course.settings.seed is None:
            raise InputError(f"{last.file} has no secret seed now. Put it back.")
        return _with_valid_stubs(course, last)
    except InputError as error:
        course, problems = _with_valid_stubs(Course(last.root, last.settings), last)
        others = [problem for problem in problems if str(problem.error) != str(error)]
        return course, [_Problem(error, _LAST_GOOD_IS_USED), *others]


def _with_valid_stubs(course: Course, last: Course) -> tuple[Course, list[_Problem]]:
    """Replace each bad stub. Raise InputError if `in_place` fits neither version of a stub."""
    stubs, problems = dict(course.stubs), []
    for name, assignment in course.assignments.items():
        previous = last.assignments.get(name)
        if previous is not None and previous == assignment:
            assignment = previous  # It has its stub parsed already.
        if not (error := _error_in(assignment)):
            continue
        if previous is None or _error_in(previous):
            stubs[name] = StubSnapshot(problem=str(error))
            problems.append(_Problem(error, f"{name} cannot be graded until it is mended."))
        elif _error_in(replace(assignment, stub_snapshot=previous.stub_snapshot)):
            raise error
        else:
            stubs[name] = previous.stub_snapshot
            problems.append(_Problem(error, _LAST_GOOD_IS_USED))
    if problems:
        course = replace(course, stubs=stubs)
    return course, problems


def _error_in(assignment: Assignment) -> InputError | None:
    try:
        assignment.require_valid_in_place()
    except InputError as error:
        return error
    return None
