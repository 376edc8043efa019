"""Grades the attempts that have no result for today's suite, and keeps each result as it comes."""

import json
from collections.abc import Callable, Collection, Iterable
from contextlib import AbstractContextManager, closing, nullcontext
from datetime import UTC, datetime
from typing import NamedTuple

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.gradebook.book import Gradebook
from grader.gradebook.evidence import carried_assignments, stored_submission
from grader.gradebook.scoring.rubric import Shares
from grader.gradebook.store.database import AMONG, Database, pack
from grader.grading.fingerprint import GRADING_VERSION, fingerprint
from grader.grading.workers import Task, Workers
from grader.results import Result
from grader.text import printable

Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]
"""Takes a label and a total, and gives a function to call after each step."""

# An attempt's `graded_with` is the fingerprint of its result, with this ending if it ran
# unconfined. It is empty while the attempt has to be graded whatever the fingerprint.
_UNCONFINED = " unconfined"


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
    database = gradebook.database
    assignments = gradebook.assignments(course) if assignments is None else assignments
    fingerprints = {one.id: fingerprint(course, one) for one in assignments}
    with database.transaction(synced=False):
        for name, value in fingerprints.items():
            database.run("UPDATE assignments SET fingerprint = ? WHERE id = ?", value, name)
    named = None if attempts is None else set(attempts)
    pending = {
        key: name
        for name, value in fingerprints.items()
        for key in _stale(database, course, name, value, confined)
        if named is None or key in named
    }

    def task(key: int, name: str) -> Task:
        submission = replace(stored_submission(database, key), assignment=name)
        return Task(key, submission, course.root, fingerprints[name], confined)

    tried = {}
    if pending:
        results = workers.grade(course, (task(*pair) for pair in pending.items()))
        with closing(results), progress("Grading", len(pending)) as advance:
            for done, result in results:
                tried[done.attempt] = _keep(database, course, done, result)
                advance()
    return tried


class Pending(NamedTuple):
    attempt: int
    sender: str
    """Who uploaded it, if they are still waiting for its first result."""


def list_pending(
    database: Database, course: Course, assignment: str, current: str
) -> list[Pending]:
    """List what may be graded unasked, for the fingerprint `current`.

    That leaves out the results of an earlier grading version: an upgrade changes no score.
    """
    rows = database.all(
        "SELECT attempts.key, iif(uploads.attempt NOT NULL AND results.attempt IS NULL, id, '') "
        "FROM attempts JOIN mentions ON mention = mentions.key "
        "LEFT JOIN uploads ON uploads.attempt = attempts.key "
        "LEFT JOIN results ON results.attempt = attempts.key "
        f"WHERE attempts.key {AMONG} AND (graded_with = '' OR graded_with LIKE ?) ORDER BY 1",
        json.dumps(_stale(database, course, assignment, current, confined=True)),
        f"{GRADING_VERSION}:%",
    )
    return [Pending(*row) for row in rows]


def ask_for_regrade(database: Database, course: Course, assignment: Assignment) -> int:
    """Make every stale attempt pending, whatever its grading version, and count them."""
    keys = _stale(database, course, assignment.id, fingerprint(course, assignment), confined=True)
    with database.transaction():
        database.run(f"UPDATE attempts SET graded_with = '' WHERE key {AMONG}", json.dumps(keys))
    return len(keys)


def note_fault(database: Database, attempt: int, fault: str) -> None:
    """Keep why an attempt could not even be tried, for staff to see."""
    with database.transaction(synced=False):
        database.run(
            "UPDATE attempts SET fault = ? WHERE key = ? AND graded_with = ''",
            printable(fault),
            attempt,
        )


def _stale(
    database: Database, course: Course, assignment: str, current: str, confined: bool
) -> list[int]:
    """List the attempts to grade, without reading those that are up to date."""
    carried = carried_assignments(database, course.assignments)
    former = [old for old, new in carried.items() if new == assignment]
    # A confined result is good enough for an unconfined run, and never the reverse.
    good = (current, current if confined else current + _UNCONFINED)
    return sorted(
        row[0]
        for name in (assignment, *former)
        for row in database.all(
            "SELECT key FROM attempts WHERE assignment = ?1 AND graded_with < ?2 "
            "UNION ALL SELECT key FROM attempts WHERE assignment = ?1 AND graded_with > ?3",
            name,
            *good,
        )
    )


def _earlier_score(database: Database, course: Course, task: Task, result: Result) -> float | None:
    """Give the score that `result` replaces, in points that a rubric scales as it does the new."""
    query = "SELECT coalesce(moved_from, score), result FROM results WHERE attempt = ?"
    if not (row := database.one(query, task.attempt)):
        return None
    shares = Shares(
        result.max_score, course.settings.assignments[task.submission.assignment].rubric
    )
    if not (shares.asked and shares.scale):
        return float(row[0])
    return float(row[0]) * (shares.of_result(database.unpack(row[1], Result)).scale / shares.scale)


def _keep(database: Database, course: Course, task: Task, result: Result) -> str:
    """Store a result. A fault of the grader's leaves any earlier result as it was."""
    fault = printable(result.fault)
    is_final = not (fault or result.stalled)
    graded_with = task.fingerprint + ("" if task.confined else _UNCONFINED) if is_final else ""
    with database.transaction(synced=False):
        database.update("attempts", task.attempt, fault=fault, graded_with=graded_with)
        if fault:
            return fault
        database.run(
            "UPDATE mentions SET changed = 1 WHERE key = "
            "(SELECT mention FROM attempts WHERE key = ?)",
            task.attempt,
        )
        earlier = _earlier_score(database, course, task, result)
        database.run("DELETE FROM results WHERE attempt = ?", task.attempt)
        database.insert(
            "results",
            attempt=task.attempt,
            fingerprint=task.fingerprint,
            confined=task.confined,
            stalled=result.stalled,
            status=result.status.value,
            score=result.score,
            moved_from=earlier,
            graded_at=datetime.now(UTC).isoformat(),
            result=pack(result),
        )
        points = {exercise.name: exercise.max_score for exercise in result.exercises}
        database.run(
            "UPDATE assignments SET points = ? WHERE id = ?",
            json.dumps(points),
            task.submission.assignment,
        )
    return ""
