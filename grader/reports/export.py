"""This module carries out `grader export`: it writes a gradebook in the format asked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from grader.course import Assignment
from grader.errors import InputError, has_extra, how_to_install
from grader.files import write_bytes, write_out
from grader.gradebook import CourseBook, Grade, Scorer
from grader.gradebook.changes import Scores, note_exported, scores_of
from grader.gradebook.scoring.unmarked import unmarked
from grader.marking.pile import has_marks_to_release
from grader.marking.requests import count_waiting
from grader.messages import Action, Message
from grader.reports.data import document
from grader.reports.lms.fill import lms_sheet
from grader.reports.spreadsheet import table
from grader.wording import counted, listed, points

_NOTICES_SHOWN = 10


def export(
    form: str,
    book: CourseBook,
    *,
    only: Assignment | None = None,
    target: Path | None = None,
    sheet: Path | None = None,
    column: str | None = None,
    zero_missing: bool = False,
    note: Callable[[Message], None],
) -> int:
    """Write the export, and count the scores that are lacking because the grader failed."""
    course = book.course
    if target is not None and target.resolve() == book.store.path.resolve():
        raise InputError(f"{target} is the gradebook itself. Give --to another name.")
    assignments = [only] if only else book.assignments
    if not assignments:
        cause = f"{book.store.path} holds no assignment of {course.file}."
        raise InputError(cause, code="no_work", details=list(book.left_out()))
    scorer = book.whole_class()
    for warning in (*book.differences(only), *_marking_warnings(book, scorer, assignments)):
        note(warning)
    problems = scorer.problems()
    lacking: set[tuple[str, str]] = set()
    to_look_at: dict[str, None] = {}
    exported: Scores = {}

    def grades(assignment: Assignment | None) -> Iterator[Grade]:
        for grade in scorer.grades([assignment] if assignment else None):
            if grade.score is None and not grade.excused:
                lacking.add((grade.student, grade.assignment))
            for text in grade.attention:
                to_look_at[f"{grade.student} in {grade.assignment}: {text}"] = None
            exported.update(scores_of([grade]))
            yield grade

    if form == "json":
        write_out(document(grades(only), problems=problems), target)
    elif form == "csv":
        write_out([table(grades(only))], target)
    elif form == "nbgrader":
        if target is None:
            raise InputError("Name your nbgrader course's folder with --to DIR.")
        if not has_extra("nbgrader"):
            raise InputError(how_to_install("nbgrader"))
        from grader.reports.nbgrader import record_scores

        record_scores(target, book, assignments, grades, lambda text: note(Message(text)))
    elif form == "feedback":
        if target is None or target.suffix.lower() != ".zip":
            raise InputError("Name the zip to write with --to FILE.zip.")
        if len(assignments) > 1:
            ids = ", ".join(assignment.id for assignment in assignments)
            raise InputError(
                f"This export takes one assignment. Choose among {ids}.",
                code="several_assignments",
                field="assignment",
            )
        from grader.reports.lms.feedback_zip import feedback_zip

        write_bytes([feedback_zip(course, lambda: grades(assignments[0]), note)], target)
    else:
        text = lms_sheet(
            form,
            assignments,
            grades,
            download=sheet,
            column=column,
            zero_missing=zero_missing,
            note=note,
            problems=problems,
        )
        write_out([text], target)
    # A gradebook that cannot be written to can still be exported.
    with suppress(InputError):
        note_exported(book.store, exported)
    if form not in ("json", "csv"):
        for text in list(to_look_at)[:_NOTICES_SHOWN]:
            note(Message(f"Before uploading, look at {text}"))
        if (more := len(to_look_at) - _NOTICES_SHOWN) > 0:
            note(Message(f"And {more:,} more, which the dashboard lists."))
    if lacking:
        names = {name for _, name in lacking}
        again = Action("grade", assignment=names.pop() if len(names) == 1 else "")
        cause = f"Scores lacking, as the grader failed or has yet to run: {len(lacking)}."
        note(Message(cause, code="scores_lacking", action=again))
    return len(lacking)


def _marking_warnings(
    book: CourseBook, scorer: Scorer, assignments: list[Assignment]
) -> Iterator[Message]:
    for assignment in assignments:
        name, parts = assignment.id, scorer.shares(assignment).parts
        if (parts or has_marks_to_release(book, name)) and not scorer.releases(name, "marks"):
            lacking = (
                f"the rubric's {points(sum(parts.values()))} points" if parts else "any credit"
            )
            cause = (
                f"Warning: the marks of {name} are not released, so these scores are without "
                f"{lacking}. Release them if they are ready."
            )
            release = Action("release_marks", assignment=name)
            yield Message(cause, code="marks_not_released", about=name, action=release)
        if waiting := unmarked(scorer, assignment):
            cause = (
                f"Warning: the work of {counted(len(waiting), 'student')} in {name} is not fully "
                f"marked, and gets nothing for those parts: {listed(waiting)}."
            )
            yield Message(cause, code="not_fully_marked", about=name)
        if count := count_waiting(book, name):
            cause = f"Warning: {name} has {counted(count, 'regrade request')} without an answer."
            yield Message(cause, code="requests_unanswered", about=name)
