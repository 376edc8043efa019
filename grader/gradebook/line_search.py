"""Finds suspect lines in the attempts that count, and keeps them beside each result as they come.

It follows `grade_pending`. It changes no result, and a failure in it is only a warning.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import GraderFault, InputError
from grader.gradebook.course_book import CourseBook
from grader.gradebook.pending import Progress, no_progress
from grader.gradebook.store.attempts import UnsearchedResult
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Task, Workers
from grader.results import SuspectLines
from grader.text import printable


def search_pending(
    book: CourseBook,
    workers: Workers,
    assignments: Iterable[Assignment] | None = None,
    *,
    attempts: Collection[int] | None = None,
    confined: bool = True,
    progress: Progress = no_progress,
    warn: Callable[[str], None] = lambda text: None,
) -> int:
    """Search what has not been searched in these assignments, or only these `attempts` among it.

    Give the number of attempts whose search was kept.
    """
    course, store = book.course, book.store
    if not course.settings.suspect_lines:
        return 0
    pending: dict[int, tuple[UnsearchedResult, str, str]] = {}
    for assignment in book.assignments if assignments is None else assignments:
        current = fingerprint(course, assignment)
        for found in _that_count(book, assignment, store.attempts.unsearched(current, attempts)):
            pending[found.attempt] = found, assignment.id, current
    if not pending:
        return 0

    def tasks() -> Iterator[Task]:
        for key, (_, name, current) in pending.items():
            submission = replace(book.submission(key), assignment=name)
            yield Task(key, submission, course, current, confined, store.attempts.result(key))

    kept, fault = 0, ""
    try:
        results = workers.grade(course, tasks())
        with closing(results), progress("Looking for lines", len(pending)) as advance:
            for task, result in results:
                fault = fault or result.fault
                if not result.fault:
                    lines = {exercise.name: exercise.suspect_lines for exercise in result.exercises}
                    searched = pending[task.attempt][0]
                    with store.transaction(synced=False):
                        store.attempts.save_suspect_lines(searched, SuspectLines(lines))
                    kept += 1
                advance()
    except (GraderFault, InputError) as error:
        fault = str(error)
    if fault:
        warn(
            f"The search for suspect lines is unfinished, which costs no grade. {printable(fault)}"
        )
    return kept


def _that_count(
    book: CourseBook, assignment: Assignment, results: list[UnsearchedResult]
) -> list[UnsearchedResult]:
    if not results:
        return []
    scorer = book.connected_to({result.mention for result in results})
    records = (record for record in scorer.students.records.values() if not record.is_dropped)
    histories = (scorer.history(record, assignment) for record in records)
    counting = {history.counting.key for history in histories if history.counting}
    return [result for result in results if result.attempt in counting]
