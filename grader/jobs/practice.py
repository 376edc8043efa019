"""Runs the public checks on files that are not handed in. They are kept in memory alone."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from grader.course import Course
from grader.gradebook.uploads import File
from grader.grading.workers import Workers
from grader.intake.archive import MEGABYTE
from grader.jobs.lanes import Lanes
from grader.jobs.queue import Job
from grader.jobs.tasks import run_task
from grader.results import Result, Status
from grader.submission import Submission

_MOST_KEPT = 500
_SEARCHED = (Status.WRONG, Status.ERROR, Status.OVER_LIMIT)


@dataclass(eq=False)
class PracticeRun:
    submission: Submission
    file: File
    result: Result | None = None
    is_searching: bool = False


class Practice:
    def __init__(self, course: Callable[[], Course], lanes: Lanes) -> None:
        self._course = course
        self._lanes = lanes
        self._lock = threading.Lock()
        self._runs: dict[tuple[int, str, str], PracticeRun] = {}

    def find(self, account: int, assignment: str, receipt: str) -> PracticeRun | None:
        return self._runs.get((account, assignment, receipt))

    def start(
        self, account: int, owner: str, submission: Submission, file: File = ("", b"")
    ) -> PracticeRun:
        """Queue the checks in the turn of `owner`. Only this account can find the run again."""
        run = PracticeRun(submission, file if len(file[1]) <= MEGABYTE else (file[0], b""))
        key = account, submission.assignment, submission.receipt
        with self._lock:
            self._runs.pop(key, None)
            self._runs[key] = run
            if len(self._runs) > _MOST_KEPT:
                del self._runs[next(iter(self._runs))]
        self._lanes.urgent.add(Job(run, owner, partial(self._check, run, owner)))
        return run

    def _check(self, run: PracticeRun, owner: str, workers: Workers) -> None:
        course, name = self._course(), run.submission.assignment
        result = Result(student="", assignment=name, status=Status.GRADER_FAULT, max_score=0)
        try:
            result = run_task(workers, course, run.submission, public=True)
            run.is_searching = course.settings.suspect_lines and result.status in _SEARCHED
        finally:
            run.result = result
        if run.is_searching:
            self._lanes.background.add(Job(run, owner, partial(self._search, run)))

    def _search(self, run: PracticeRun, workers: Workers) -> None:
        try:
            found = run_task(
                workers, self._course(), run.submission, public=True, graded=run.result
            )
            run.result = run.result if found.fault else found
        finally:
            run.is_searching = False
