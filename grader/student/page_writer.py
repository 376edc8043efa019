"""A second process loads matplotlib while `grader check` runs, and then writes its pages."""

import gc
import os
import sys
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path

from grader.course import Course
from grader.gradebook import Grade
from grader.imports import import_for_good
from grader.reports.feedback import bare_grade
from grader.reports.site import write_result_page
from grader.results import Result, Status
from grader.sandbox.launcher import can_fork


class PageWriter:
    """Writes pages in a forked process, or in this one if `fork` is missing or that one fails."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._other: tuple[int, Connection] | None = None
        if can_fork() and "matplotlib" not in sys.modules:
            import_for_good("numpy")  # Both need it.
            with suppress(OSError):
                self._other = _fork(course)

    def write(self, grade: Grade, path: Path) -> None:
        if self._other:
            with suppress(OSError, EOFError):
                self._other[1].send((grade, path))
                self._other[1].recv()
                return
        write_result_page(self._course, grade, path)

    def close(self) -> None:
        if self._other:
            (pid, connection), self._other = self._other, None
            connection.close()
            os.waitpid(pid, 0)


def _fork(course: Course) -> tuple[int, Connection]:
    ours, theirs = Pipe()
    with theirs:
        if (pid := os.fork()) == 0:
            try:
                ours.close()
                _serve(course, theirs)
            finally:
                os._exit(0)
    return pid, ours


def _serve(course: Course, connection: Connection) -> None:
    """Write the page of each grade that arrives, until the connection closes."""
    gc.disable()
    import grader.reports.figures  # noqa: F401
    from grader.reports.pages import student_page

    # The first page compiles the templates, so an empty one is rendered while there is time.
    name = next(iter(course.assignments))
    empty = Result(student="", assignment=name, status=Status.UNREADABLE, max_score=1)
    student_page(course, bare_grade(empty), practice=True)
    while True:
        write_result_page(course, *connection.recv())
        connection.send(True)
