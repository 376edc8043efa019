"""Turns what is pending in the gradebook into jobs, so that a restart loses none of them."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from grader.course import Assignment, Course, read_course_file
from grader.errors import GraderFault, InputError
from grader.gradebook import Gradebook
from grader.gradebook.line_search import search_pending
from grader.gradebook.pending import grade_pending, list_pending, note_fault
from grader.gradebook.store.database import StorageError, is_folder_locked
from grader.gradebook.uploads import note_upload_graded
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Task, Workers
from grader.jobs.lanes import Lanes, WarmUp
from grader.jobs.queue import Job
from grader.results import Result
from grader.submission import Submission

_POLL_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 60
_RETRIES_OF_A_STALL = 2
"""Code that sleeps meets the wall-clock backstop every time, and has a result already."""
_REGRADES_QUEUED = 500


def run_task(
    workers: Workers,
    course: Course,
    submission: Submission,
    *,
    public: bool = False,
    graded: Result | None = None,
) -> Result:
    """Grade a submission that the gradebook does not hold."""
    current = fingerprint(course, course.assignments[submission.assignment])
    task = Task(0, submission, course.root, current, True, graded, public)
    ((_, result),) = workers.grade(course, [task])
    return result


class Dispatcher:
    def __init__(
        self, folder: Path, course: Callable[[], Course], lanes: Lanes, warn: Callable[[str], None]
    ) -> None:
        self._folder = folder
        self._course = course
        self._lanes = lanes
        self._warn = warn
        self._stopped = threading.Event()
        self._fingerprints: dict[str, str] = {}
        self._tries: dict[tuple[int, str], tuple[int, float]] = {}
        """For an attempt and a fingerprint: how often it was tried, and when it may be again."""
        self._searched: set[tuple[int, str]] = set()
        self._last_warning = ""
        self.pending = 0
        """How many attempts waited to be graded, at the last look."""

    def start(self) -> None:
        self._lanes.start(self.warm_ups)
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._stopped.set()
        self._lanes.close()

    def warm_ups(self) -> Iterator[WarmUp]:
        """Give steps that load each suite in a process, by grading its stub."""

        def load(assignment: Assignment, workers: Workers) -> None:
            files = {assignment.file: read_course_file(assignment.stub)}
            stub = Submission(
                student="", assignment=assignment.id, main=assignment.file, files=files
            )
            run_task(workers, self._course(), stub)

        return (partial(load, one) for one in self._course().assignments.values())

    def grade(self, assignment: str, attempt: int, sender: str) -> None:
        """Queue an attempt: urgently if it has a `sender` who waits for it."""
        run = partial(self._grade, assignment, attempt, sender)
        if sender:
            self._lanes.urgent.add(Job(attempt, sender, run))
        else:
            self._lanes.background.add(Job(attempt, attempt, run, can_wait=True))

    def search(self, assignment: str, attempt: int, owner: str, graded_with: str) -> bool:
        """Queue the search for an attempt's suspect lines, unless one has ended already."""

        def run(workers: Workers) -> None:
            try:
                course = self._course()
                with Gradebook.open(self._folder) as gradebook:
                    only = [course.assignment(assignment)]
                    search_pending(
                        gradebook, course, workers, only, attempts=[attempt], warn=self._warn
                    )
            finally:
                self._searched.add((attempt, graded_with))

        if (attempt, graded_with) in self._searched:
            return False
        self._lanes.background.add(Job(("search", attempt), owner, run))
        return True

    def _grade(self, name: str, attempt: int, sender: str, workers: Workers) -> None:
        course = self._course()
        assignment = course.assignment(name)
        current = fingerprint(course, assignment)
        count, _ = self._tries.get((attempt, current), (0, 0))
        # Whatever keeps it pending, it is tried again later, and each time after a longer wait.
        wait = min(2 ** min(count, 10), _LONGEST_RETRY_SECONDS)
        with Gradebook.open(self._folder) as gradebook:
            try:
                tried = grade_pending(gradebook, course, workers, [assignment], attempts=[attempt])
            except (InputError, GraderFault) as error:
                if self._stopped.is_set():
                    return
                tried = {attempt: str(error)}
                with suppress(StorageError):
                    note_fault(gradebook.database, attempt, str(error))
            finally:
                self._tries[attempt, current] = count + 1, time.monotonic() + wait
            if fault := tried.get(attempt):
                if not count:
                    self._warn(f"Attempt {attempt} at {name} will be tried again: {fault}")
                return
            if count >= _RETRIES_OF_A_STALL:
                self._tries[attempt, current] = count, math.inf
            if sender and tried:
                note_upload_graded(gradebook.database, course, assignment, attempt)
                self.search(name, attempt, sender, current)

    def _watch(self) -> None:
        while not self._stopped.is_set():
            try:
                self.queue_pending()
            except Exception as error:
                if str(error) != self._last_warning and not self._stopped.is_set():
                    self._warn(f"The pending work cannot be listed: {error}")
                self._last_warning = str(error)
            self._stopped.wait(_POLL_SECONDS)

    def queue_pending(self) -> None:
        course, now, regrades, waiting = self._course(), time.monotonic(), [], 0
        with Gradebook.open(self._folder) as gradebook:
            for assignment in gradebook.assignments(course):
                # An assignment whose files are being edited must not hold up the others.
                with suppress(InputError):
                    current = fingerprint(course, assignment)
                    is_settled = self._fingerprints.get(assignment.id) == current
                    self._fingerprints[assignment.id] = current
                    for attempt, sender in list_pending(
                        gradebook.database, course, assignment.id, current
                    ):
                        waiting += 1
                        if now < self._tries.get((attempt, current), (0, 0))[1]:
                            continue
                        if sender:
                            self.grade(assignment.id, attempt, sender)
                        elif is_settled:
                            regrades.append((assignment.id, attempt))
        self.pending = waiting
        # While `grader grade` runs, the class is its to grade.
        if regrades and not is_folder_locked(self._folder):
            for name, attempt in islice(regrades, _REGRADES_QUEUED):
                self.grade(name, attempt, "")
