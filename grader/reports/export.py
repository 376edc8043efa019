"""This module carries out `grader export`: it writes a gradebook in the format asked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import InputError, has_extra, how_to_install
from grader.files import write_bytes, write_out
from grader.gradebook import Grade, Gradebook
from grader.gradebook.changes import Exported
from grader.gradebook.scoring.scorer import Grades
from grader.marking.pile import unmarked
from grader.marking.requests import count_waiting
from grader.messages import command_line, with_out
from grader.notices import Notice
from grader.reports.data import document
from grader.reports.lms.fill import lms_sheet
from grader.reports.spreadsheet import table
from grader.wording import counted, listed, points

_DOUBTS_SHOWN = 10


def export(
    form: str,
    gradebook: Gradebook,
    course: Course,
    *,
    only: Assignment | None = None,
    target: Path | None = None,
    sheet: Path | None = None,
    column: str | None = None,
    zero_missing: bool = False,
    note: Callable[[str], None],
) -> int:
    """Write the export, and count the scores that are lacking because the grader failed."""
    if target is not None and target.resolve() == gradebook.database.path.resolve():
        raise InputError(f"{target} is the gradebook itself. Give --to another name.")
    assignments = [only] if only else gradebook.assignments(course)
    if not assignments:
        raise InputError(
            f"{gradebook.database.path} holds no assignment of {course.file}. Check --course."
        )
    for difference in gradebook.differences_from(course, only):
        note(difference)
    for warning in _marking_warnings(gradebook, course, assignments):
        note(warning)
    folder, problems = gradebook.folder, gradebook.problems(course)
    lacking: set[tuple[str, str]] = set()
    doubts: dict[str, None] = {}
    exported = Exported()

    def grades(assignment: Assignment | None) -> Iterator[Grade]:
        for grade in gradebook.grades(course, assignment):
            if grade.score is None and not grade.excused:
                lacking.add((grade.student, grade.assignment))
            for notice in grade.notices:
                if notice.kind not in ("missing", "over_limit"):
                    doubts[_described(notice, folder)] = None
            exported.add(grade)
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

        record_scores(target, gradebook, course, assignments, grades, note)
    elif form == "feedback":
        if target is None or target.suffix.lower() != ".zip":
            raise InputError("Name the zip to write with --to FILE.zip.")
        if len(assignments) > 1:
            ids = ", ".join(assignment.id for assignment in assignments)
            raise InputError(f"This export takes one assignment. Choose among {ids} with -a.")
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
            folder=folder,
        )
        write_out([text], target)
    # A gradebook that cannot be written to can still be exported.
    with suppress(InputError):
        exported.note(gradebook.database)
    if form not in ("json", "csv"):
        for doubt in list(doubts)[:_DOUBTS_SHOWN]:
            note(f"Before uploading, look at {doubt}")
        if len(doubts) > _DOUBTS_SHOWN:
            note(f"And {len(doubts) - _DOUBTS_SHOWN:,} more, which the dashboard lists.")
    if lacking:
        note(f"Scores lacking because the grader failed: {len(lacking)}. Run `grader grade` again.")
    if target is not None and form != "nbgrader":
        note(f"Wrote {target}.")
    return len(lacking)


def _marking_warnings(
    gradebook: Gradebook, course: Course, assignments: list[Assignment]
) -> Iterator[str]:
    grades = Grades(gradebook.database, course, ())
    if any(grades.shares(one).parts for one in assignments):
        grades = Grades(gradebook.database, course)
    for assignment in assignments:
        name, parts = assignment.id, grades.shares(assignment).parts
        if (parts or grades.marks.has_marks(name)) and not grades.releases(name, "marks"):
            lacking = (
                f"the rubric's {points(sum(parts.values()))} points" if parts else "any credit"
            )
            command = with_out(command_line("release-results", name, "--marks"), gradebook.folder)
            yield (
                f"Warning: the marks of {name} are not released, so these scores are without "
                f"{lacking}. To release them: {command}"
            )
        if waiting := unmarked(grades, assignment):
            yield (
                f"Warning: the work of {counted(len(waiting), 'student')} in {name} is not fully "
                f"marked, and gets nothing for those parts: {listed(waiting)}."
            )
        if count := count_waiting(grades, name):
            yield f"Warning: {name} has {counted(count, 'regrade request')} without an answer."


def _described(notice: Notice, folder: Path) -> str:
    command = notice.command and with_out(notice.command, folder)
    return f"{notice.student} in {notice.assignment}: {replace(notice, command=command).text}"
