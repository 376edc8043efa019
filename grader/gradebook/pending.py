"""Grades the attempts that have no result for today's suite, and keeps each result as it comes."""

from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager, closing, nullcontext

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.book import Gradebook
from grader.gradebook.course_book import CourseBook
from grader.gradebook.store import Store
from grader.gradebook.store.attempts import PendingAttempt
from grader.grading.fingerprint import GRADING_VERSION, fingerprint
from grader.grading.workers import Task, Workers
from grader.results import Result
from grader.text import printable

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Takes a label and a total, and gives a function to call after each step."""


def no_progress(label: str, total: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


def grade_pending(
    gradebook: Gradebook,
    course: Course,
    workers: Workers,
    assignments: Iterable[Assignment] | None = None,
    *,
    attempts: Collection[int] | None = None,
    confined: bool = True,
    progress: Progress = no_progress,
) -> dict[int, str]:
    """Grade what is pending in these assignments, or only these `attempts` among it.

    Give each attempt that was tried, with the grader's fault if there was one. No lock is held
    while code runs.
    """
    book, store = CourseBook(gradebook, course), gradebook.store
    assignments = book.assignments if assignments is None else assignments
    fingerprints = {assignment.id: fingerprint(course, assignment) for assignment in assignments}
    pending: dict[int, str] = {}
    with store.transaction(synced=False):
        for name, current in fingerprints.items():
            store.course.set_fingerprint(name, current)
    for name, current in fingerprints.items():
        ids = book.stored_ids(name)
        stale = store.attempts.stale(ids, current, confined=confined, among=attempts)
        pending |= dict.fromkeys(stale, name)

    def task(key: int, name: str) -> Task:
        submission = replace(book.submission(key), assignment=name)
        return Task(key, submission, course, fingerprints[name], confined)

    tried = {}
    if pending:
        results = workers.grade(course, (task(key, name) for key, name in pending.items()))
        with closing(results), progress("Grading", len(pending)) as advance:
            for done, result in results:
                tried[done.attempt] = _keep(store, done, result)
                advance()
    return tried


def list_pending(book: CourseBook, assignment: str, current: str) -> list[PendingAttempt]:
    """List the attempts to grade or regrade automatically, for the fingerprint `current`.

    That leaves out the results of an earlier grading version: an upgrade changes no score.
    """
    stale = book.store.attempts.stale(book.stored_ids(assignment), current)
    return book.store.attempts.pending_among(stale, GRADING_VERSION)


def restore_fingerprint(book: CourseBook, assignment: str, current: str) -> None:
    """Store `current` if every result has it, as after an edit that broke a suite is undone."""
    stored = book.store.course.assignments().get(assignment)
    if stored and stored.fingerprint != current:
        with book.store.transaction(synced=False):
            if not book.store.attempts.stale(book.stored_ids(assignment), current):
                book.store.course.set_fingerprint(assignment, current)


def ask_for_regrade(book: CourseBook, assignment: Assignment) -> list[int]:
    """Make every stale attempt pending, whatever its grading version, and list them."""
    current = fingerprint(book.course, assignment)
    with book.store.transaction():
        stale = book.store.attempts.stale(book.stored_ids(assignment.id), current)
        book.store.attempts.make_pending(stale)
    return stale


def note_fault(book: CourseBook, attempt: int, fault: str) -> None:
    """Keep why a pending attempt could not even be tried, for staff to see."""
    with book.store.transaction(synced=False):
        if book.store.attempts.is_pending(attempt):
            book.store.attempts.save_fault(attempt, printable(fault))


def _keep(store: Store, task: Task, result: Result) -> str:
    """Store a result, or give the grader's fault, which leaves any earlier result as it was."""
    with store.transaction(synced=False):
        if fault := printable(result.fault):
            store.attempts.save_fault(task.attempt, fault)
        else:
            store.attempts.save_result(
                task.attempt, result, task.fingerprint, confined=task.confined
            )
            points = {exercise.name: exercise.max_score for exercise in result.exercises}
            store.course.set_points(task.submission.assignment, points)
    return fault
