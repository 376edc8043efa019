"""Finds the work that a mark could change, and the students whose work is not fully marked."""

from collections.abc import Iterator

from grader.course import Assignment
from grader.gradebook.evidence import Attempt
from grader.gradebook.identity import StudentRecord
from grader.gradebook.scoring.counting import History
from grader.gradebook.scoring.rubric import NOTHING_TO_MARK, is_marked
from grader.gradebook.scoring.scorer import Scorer
from grader.results import Status


def markable(
    scorer: Scorer, assignment: Assignment
) -> Iterator[tuple[StudentRecord, History, Attempt]]:
    """Give each student's attempt that counts, by id. Without a rubric, only those that fail."""
    has_rubric = bool(scorer.shares(assignment).parts)
    for _, record in sorted(scorer.students.records.items()):
        is_excused = record.is_dropped or record.standing("excuse", assignment.id)
        if is_excused or record.has_whole_override(assignment.id):
            continue
        history = scorer.history(record, assignment)
        attempt = history.counting
        if attempt is None or attempt.status in NOTHING_TO_MARK:
            continue
        if has_rubric or attempt.status is not Status.PASSED:
            yield record, history, attempt


def unmarked(scorer: Scorer, assignment: Assignment) -> list[str]:
    """List the students who lack a score for some part of the rubric."""
    parts, rubric = scorer.shares(assignment).parts, scorer.rubric(assignment.id)
    if not parts:
        return []
    return [
        record.student.id
        for record, history, attempt in markable(scorer, assignment)
        if not is_marked(parts, rubric, scorer.marks_on(history, attempt))
    ]
