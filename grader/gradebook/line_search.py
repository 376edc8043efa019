"""Finds suspect lines in the attempts that count, and keeps them beside each result as they come.

It follows `grade_pending`. It changes no result, and a failure in it is only a warning.
"""

import json
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import closing

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import GraderFault, InputError
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import Attempt
from grader.gradebook.pending import Progress, no_progress
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database, pack
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Task, Workers
from grader.results import Result, SuspectLines
from grader.submission import Submission
from grader.text import printable


def _unsearched(
    database: Database, current: str, attempts: Collection[int] | None
) -> list[sqlite3.Row]:
    query = (
        "SELECT attempt, mention, graded_at FROM results JOIN attempts ON attempt = key "
        "WHERE suspects IS NULL AND status IN ('wrong', 'error', 'over_limit') AND fingerprint = ?"
    )
    if attempts is None:
        return database.all(query, current)
    return database.all(f"{query} AND attempt {AMONG}", current, json.dumps(list(attempts)))


def is_unsearched(database: Database, course: Course, attempt: Attempt) -> bool:
    found = _unsearched(database, attempt.fingerprint or "", [attempt.key])
    return bool(found) and course.settings.suspect_lines


def search_pending(
    gradebook: Gradebook,
    course: Course,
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
    if not course.settings.suspect_lines:
        return 0
    database = gradebook.database
    pending: dict[int, tuple[str, str, str]] = {}
    for assignment in gradebook.assignments(course) if assignments is None else assignments:
        current = fingerprint(course, assignment)
        if rows := _unsearched(database, current, attempts):
            grades = Grades(database, course, {row["mention"] for row in rows})
            records = (one for one in grades.students.records.values() if not one.standing("drop"))
            histories = (grades.history(record, assignment) for record in records)
            counting = {history.counting.key for history in histories if history.counting}
            for key, _, graded_at in rows:
                if key in counting:
                    pending[key] = assignment.id, current, graded_at

    def tasks() -> Iterator[Task]:
        for key, (name, current, _) in pending.items():
            for source, result in database.all(
                "SELECT submission, result FROM sources JOIN results USING (attempt) "
                "WHERE attempt = ?",
                key,
            ):
                submission = replace(database.unpack(source, Submission), assignment=name)
                graded = database.unpack(result, Result)
                yield Task(key, submission, course.root, current, confined, graded)

    if not pending:
        return 0
    kept, fault = 0, ""
    try:
        results = workers.grade(course, tasks())
        with closing(results), progress("Looking for lines", len(pending)) as advance:
            for task, result in results:
                fault = fault or result.fault
                if not result.fault:
                    lines = {one.name: one.suspect_lines for one in result.exercises}
                    with database.transaction(synced=False):
                        # If it was graded again meanwhile, these lines are of another result.
                        database.run(
                            "UPDATE results SET suspects = ? WHERE attempt = ? AND graded_at = ?",
                            pack(SuspectLines(lines)),
                            task.attempt,
                            pending[task.attempt][2],
                        )
                    kept += 1
                advance()
    except (GraderFault, InputError) as error:
        fault = str(error)
    if fault:
        warn(
            f"The search for suspect lines is unfinished, which costs no grade. {printable(fault)}"
        )
    return kept
