"""Turns what is pending in the gradebook into jobs, so that a restart loses none of them."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from grader.course import Assignment, Course
from grader.errors import GraderFault, InputError
from grader.gradebook import CourseBook, Gradebook, StorageError
from grader.gradebook.changes import note_graded, note_uploaded
from grader.gradebook.line_search import search_pending
from grader.gradebook.pending import (
    ask_for_regrade,
    grade_pending,
    list_pending,
    note_fault,
    restore_fingerprint,
)
from grader.gradebook.store.attempts import PendingAttempt
from grader.gradebook.store.database import is_folder_locked
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Workers
from grader.jobs.lanes import Lanes, WarmUp
from grader.jobs.queue import Job
from grader.jobs.tasks import run_task
from grader.marking.owners import mentions_of
from grader.submission import Submission

_POLL_SECONDS = 1.0
_LONGEST_RETRY_SECONDS = 60
_RETRIES_OF_A_STALL = 2
"""Code that sleeps runs out of wall-clock time on every try. Its result is stored already."""
_REGRADES_QUEUED = 500


@dataclass
class _Retry:
    """The tries that have left an attempt pending under one fingerprint."""

    fingerprint: str
    faults: int = 0
    stalls: int = 0
    not_before: float = 0

    def postpone(self) -> None:
        """Wait twice as long after each try, and give up on code that keeps stalling."""
        wait = min(2 ** min(self.faults + self.stalls - 1, 10), _LONGEST_RETRY_SECONDS)
        has_given_up = self.stalls > _RETRIES_OF_A_STALL
        self.not_before = math.inf if has_given_up else time.monotonic() + wait


class Dispatcher:
    """It serves the gradebook in `folder`, which is also part of each of its jobs' keys."""

    def __init__(
        self, folder: Path, course: Callable[[], Course], lanes: Lanes, warn: Callable[[str], None]
    ) -> None:
        self._folder = folder
        self._course = course
        self._lanes = lanes
        self._warn = warn
        self._stopped = threading.Event()
        self._listed: dict[str, tuple[tuple[int, str], list[PendingAttempt]]] = {}
        """By assignment: the last event and the fingerprint, and what was pending with those."""
        self._retries: dict[int, _Retry] = {}
        self._searched: set[tuple[int, str]] = set()
        self.pending = 0
        """How many attempts waited to be graded, at the last look."""

    def start(self) -> None:
        self._lanes.start(self.warm_ups)
        threading.Thread(target=self._keep_queueing, daemon=True).start()

    def close(self) -> None:
        self._stopped.set()
        self._lanes.close()

    def queue(self, assignment: str, attempt: PendingAttempt) -> None:
        """Have a free worker call `_grade`: urgently if a student is waiting for the result."""
        key, run = (self._folder, "grade", attempt.key), partial(self._grade, assignment, attempt)
        if attempt.uploader:
            self._lanes.urgent.add(Job(key, attempt.uploader, run))
        else:
            self._lanes.background.add(Job(key, key, run, can_wait=True))

    def _grade(self, name: str, attempt: PendingAttempt, workers: Workers) -> None:
        """Run the suite on an attempt, and store its result with a "result" event."""
        with self._book() as book:
            if (assignment := book.course.assignments.get(name)) is None:
                return
            key, current = attempt.key, fingerprint(book.course, assignment)
            try:
                tried = grade_pending(
                    book.gradebook, book.course, workers, [assignment], attempts=[key]
                )
            except (InputError, GraderFault) as error:
                # After an edit in mid-run, it is queued again under the new fingerprint.
                was_edited = isinstance(error, InputError) and error.message.code == "course_edited"
                if was_edited or self._stopped.is_set():
                    return
                tried = {key: str(error)}
                with suppress(StorageError):
                    note_fault(book, key, str(error))
            except Exception:
                self._note_try(key, current, has_failed=True)
                raise
            if key not in tried:
                # Another program has graded it meanwhile.
                return
            if fault := tried[key]:
                if self._note_try(key, current, has_failed=True).faults == 1:
                    self._warn(f"Attempt {key} at {name} will be tried again: {fault}")
                return
            if book.store.attempts.is_pending(key):
                self._note_try(key, current, has_failed=False)
            else:
                self._retries.pop(key, None)
            self._save_scores(book, assignment, attempt)
            if attempt.uploader:
                self.search(name, key, attempt.uploader, current)

    def _note_try(self, key: int, current: str, *, has_failed: bool) -> _Retry:
        """Count a try that failed or stalled, and put the next one off."""
        retry = self._retries.get(key)
        if retry is None or retry.fingerprint != current:
            retry = self._retries[key] = _Retry(current)
        if has_failed:
            retry.faults += 1
        else:
            retry.stalls += 1
        retry.postpone()
        return retry

    def _save_scores(
        self, book: CourseBook, assignment: Assignment, attempt: PendingAttempt
    ) -> None:
        """Save the scores against which staff are later told of a fall."""
        mentions = mentions_of(book, [attempt.key])
        note = note_uploaded if attempt.uploader else note_graded
        note(book.store, book.connected_to(mentions).grades_under(mentions, assignment))

    def search(self, name: str, attempt: int, owner: str, graded_with: str) -> bool:
        """Queue the search for an attempt's suspect lines, unless one has ended already."""

        def run(workers: Workers) -> None:
            try:
                with self._book() as book:
                    if assignment := book.course.assignments.get(name):
                        search_pending(
                            book, workers, [assignment], attempts=[attempt], warn=self._warn
                        )
            finally:
                self._searched.add((attempt, graded_with))

        if (attempt, graded_with) in self._searched:
            return False
        self._lanes.background.add(Job((self._folder, "search", attempt), owner, run))
        return True

    def regrade(self, book: CourseBook, assignment: Assignment) -> int:
        """Have every stale attempt graded again, however often it has failed. Count them."""
        stale = ask_for_regrade(book, assignment)
        for key in stale:
            self._retries.pop(key, None)
        return len(stale)

    def queue_pending(self) -> None:
        """Queue whatever is pending and due, whether or not this server took it in."""
        now, regrades, waiting = time.monotonic(), [], 0
        with self._book() as book:
            event = book.store.events.latest(("attempt", "result", "decision"))
            for assignment in book.assignments:
                # An assignment whose files are being edited must not hold up the others.
                with suppress(InputError):
                    name, current = assignment.id, fingerprint(book.course, assignment)
                    before, pending = self._listed.get(name, ((0, ""), []))
                    if before != (event, current):
                        pending = list_pending(book, name, current)
                        if not pending:
                            restore_fingerprint(book, name, current)
                        self._listed[name] = (event, current), pending
                    waiting += len(pending)
                    for attempt in pending:
                        retry = self._retries.get(attempt.key)
                        if retry and retry.fingerprint == current and now < retry.not_before:
                            continue
                        if attempt.uploader:
                            self.queue(name, attempt)
                        # A class is regraded only once its suite has stayed the same for two looks.
                        elif before[1] == current:
                            regrades.append((name, attempt))
        self.pending = waiting
        # While `grader grade` runs, the class is its to grade.
        if regrades and not is_folder_locked(self._folder):
            for name, attempt in regrades[:_REGRADES_QUEUED]:
                self.queue(name, attempt)

    def _keep_queueing(self) -> None:
        last_warning = ""
        while not self._stopped.is_set():
            try:
                self.queue_pending()
            except Exception as error:
                if str(error) != last_warning and not self._stopped.is_set():
                    self._warn(f"The pending work cannot be listed: {error}")
                last_warning = str(error)
            self._stopped.wait(_POLL_SECONDS)

    def warm_ups(self) -> Iterator[WarmUp]:
        """Give steps that load each suite in a process, by grading its stub."""

        def load(assignment: Assignment, workers: Workers) -> None:
            files = {assignment.file: assignment.stub_source}
            stub = Submission(
                student="", assignment=assignment.id, main=assignment.file, files=files
            )
            run_task(workers, self._course(), stub)

        return (partial(load, assignment) for assignment in self._course().assignments.values())

    @contextmanager
    def _book(self) -> Iterator[CourseBook]:
        with Gradebook.open(self._folder) as gradebook:
            yield CourseBook(gradebook, self._course())
