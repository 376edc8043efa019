"""This module enters grades in an LMS's sheet, and says what it changed and what it left."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import read_sheet
from grader.messages import Action, Message
from grader.notices import Notice
from grader.people import LMS_NUMBERS
from grader.reports.lms.blackboard import BlackboardSheet
from grader.reports.lms.brightspace import BrightspaceSheet
from grader.reports.lms.canvas import CanvasSheet
from grader.reports.lms.moodle import MoodleSheet
from grader.reports.lms.sheet import LmsSheet, RowMatches
from grader.reports.spreadsheet import read_number
from grader.text import defuse, one_line
from grader.wording import counted, listed

_SYSTEMS: dict[str, type[LmsSheet]] = {
    "canvas": CanvasSheet,
    "moodle": MoodleSheet,
    "brightspace": BrightspaceSheet,
    "blackboard": BlackboardSheet,
}
_NO_GRADE = ("", "-")
_OBSTACLES_SHOWN = 10

Note = Callable[[Message], None]


def lms_sheet(
    system: str,
    assignments: Sequence[Assignment],
    grades_of: Callable[[Assignment], Iterable[Grade]],
    *,
    download: Path | None,
    column: str | None,
    zero_missing: bool,
    note: Note,
    problems: Sequence[Notice] = (),
) -> str:
    """Enter the grades in the instructor's `download`, or else in a new sheet, as CSV."""
    kind = _SYSTEMS[system]
    if len(assignments) > 1 and (download is None or column or kind is MoodleSheet):
        ids = ", ".join(assignment.id for assignment in assignments)
        raise InputError(
            f"This export takes one assignment. Choose among {ids}.",
            code="one_assignment_only",
            field="assignment",
        )

    def note_on(assignment: Assignment, message: Message) -> None:
        note(_prefixed(f"{assignment.id}: ", message))

    def fill(sheet: LmsSheet, place: int, assignment: Assignment, grades: list[Grade]) -> None:
        matches = sheet.match(grades)
        zeros = _rows_to_zero(sheet, place, matches) if zero_missing else {}
        if zeros:
            own = [notice for notice in problems if notice.assignment in ("", assignment.id)]
            _refuse_doubtful_zeros(list(zeros.values()), grades, matches, own)
        _fill_column(sheet, place, grades, matches, zeros, partial(note_on, assignment))

    if download is None:
        (assignment,) = assignments
        grades = list(map(_without_figures, grades_of(assignment)))
        sheet = kind(kind.blank(assignment, column or assignment.title, grades))
        cause = f"has no {kind.KEY}, and no sheet was given to find a name or login in"
        sheet.why_no_row = Message(cause, code="no_lms_id", field="sheet")
        (place,) = sheet.titles()
        fill(sheet, place, assignment, grades)
        # An empty cell would erase the grade that the LMS has.
        rows = sheet.sheet.rows
        sheet.sheet.rows = [row for row in rows if row[place] or not sheet.is_student(row)]
        return sheet.text()

    sheet = kind(read_sheet(download, chain.from_iterable(kind.HEADINGS.values())))
    for assignment, fitting in _columns(sheet, assignments, column).items():
        if fitting is None:
            note_on(assignment, _no_column(sheet, assignment, column))
        else:
            fill(sheet, fitting, assignment, list(map(_without_figures, grades_of(assignment))))
    return sheet.text()


def _prefixed(prefix: str, message: Message) -> Message:
    return dataclasses.replace(message, cause=prefix + message.cause)


def _no_column(sheet: LmsSheet, assignment: Assignment, heading: str | None) -> Message:
    cause = "no column is clearly for it."
    if remedy := sheet.why_not_points(assignment, heading):
        return Message(f"{cause} {remedy}", code="column_not_points")
    remedy = "Export it by itself, and give the heading of its column."
    return Message(f"{cause} {remedy}", code="no_column", field="column")


def _without_figures(grade: Grade) -> Grade:
    """Drop most of a result's size, since a whole class is matched at once."""
    exercises = [
        replace(
            exercise,
            code=None,
            output="",
            checks=[replace(check, figures=[]) for check in exercise.checks],
        )
        for exercise in grade.result.exercises
    ]
    return replace(grade, result=replace(grade.result, exercises=exercises, output=""))


def _columns(
    sheet: LmsSheet, assignments: Sequence[Assignment], heading: str | None
) -> dict[Assignment, int | None]:
    places = {assignment: sheet.column_for(assignment, heading) for assignment in assignments}
    found = [place for place in places.values() if place is not None]
    if found and len(set(found)) == len(found):
        return places
    wanted = f"'{heading}'" if heading else " or ".join(assignment.id for assignment in assignments)
    cause = f"{sheet.sheet.path} has no column that is clearly for {wanted}."
    for assignment in assignments:
        if remedy := sheet.why_not_points(assignment, heading):
            raise InputError(f"{cause} {remedy}", code="column_not_points", field="sheet")
    titles = ", ".join(f"'{title}'" for title in sheet.titles().values()) or "none"
    raise InputError(
        f"{cause} Create the item in the LMS and download again, or export one assignment and "
        f"give the heading of its column, from among: {titles}.",
        code="no_column",
        field="column",
    )


def _rows_to_zero(sheet: LmsSheet, column: int, matches: RowMatches) -> dict[int, Grade]:
    rows = sheet.sheet.rows
    return {
        position: grade
        for position, grade in matches.by_row.items()
        if grade.is_absent
        and rows[position][column].strip() in _NO_GRADE
        and not sheet.why_untouchable(rows[position], column)
    }


def _refuse_doubtful_zeros(
    zeros: list[Grade], grades: list[Grade], matches: RowMatches, problems: list[Notice]
) -> None:
    """Stop if work that reached no row might belong to a student who is about to get 0."""
    obstacles: dict[Action | None, Message] = {}
    for message in _stray_work(zeros, grades, matches, problems):
        obstacles.setdefault(message.action, message)
    if not obstacles:
        return
    details = list(obstacles.values())[:_OBSTACLES_SHOWN]
    if rest := len(obstacles) - len(details):
        details.append(Message(f"And {rest:,} more.", code="more_stray_work"))
    students = _safe(listed([grade.student for grade in zeros]))
    raise InputError(
        f"This would give 0 in {zeros[0].assignment} to {students}, but the work below may be "
        "theirs. Settle each, or export without zeros for missing work. Nothing was written.",
        code="doubtful_zeros",
        field="zero_missing",
        details=details,
    )


def _stray_work(
    zeros: list[Grade], grades: list[Grade], matches: RowMatches, problems: list[Notice]
) -> Iterator[Message]:
    """List the work that has no row or no certain owner, each with the action that settles it."""
    settled = {grade.student for grade in grades if grade.excused}
    settled |= {grade.student for grade in matches.by_row.values()}
    settled -= {grade.student for grade in zeros}
    for grade in grades:
        # A student of another section is on a roster, and has a number that this sheet lacks.
        is_elsewhere = grade.listed and grade.identifiers.keys() & {*LMS_NUMBERS}
        reason = matches.left_out.get(grade.student)
        if reason and not (is_elsewhere or grade.is_absent or grade.student in settled):
            action = Action("assign", work=grade.student)
            yield _obstacle(grade.origin or grade.student, reason.cause, action)
    for notice in (*problems, *(notice for grade in zeros for notice in grade.notices)):
        if notice.kind in ("unmatched", "ambiguous") and notice.student not in settled:
            action = notice.action or Action("assign", work=notice.student or notice.origin)
            yield _obstacle(notice.origin or notice.student, notice.cause, action)


def _obstacle(place: str, cause: str, action: Action) -> Message:
    return Message(
        _safe(f"{place}: {cause.removesuffix('.')}."),
        code="stray_work",
        action=dataclasses.replace(action, student=_safe(action.student), work=_safe(action.work)),
    )


def _safe(text: str) -> str:
    """Keep a name that a student chose from steering a terminal or a CI log."""
    return defuse(one_line(text))


def _fill_column(
    sheet: LmsSheet,
    column: int,
    grades: list[Grade],
    matches: RowMatches,
    zeros: dict[int, Grade],
    note: Note,
) -> None:
    maximum, rows = sheet.maximum(column), sheet.sheet.rows
    scored = [grade.student for grade in grades if not (grade.is_absent or grade.excused)]
    left_out = [student for student in scored if student in matches.left_out]
    for who in left_out:
        reason = matches.left_out[who]
        cause = f"{who} {reason.cause}, so this score is not entered."
        note(dataclasses.replace(reason, cause=cause))
    filled, absent = 0, []
    for position, student in sheet.students.items():
        row, grade = rows[position], matches.by_row.get(position)
        old = row[column].strip()
        if grade and (contradiction := sheet.contradiction(position, grade)):
            note(_prefixed(f"Before uploading, look at {grade.student}: ", contradiction))
        if grade and grade.is_absent and read_number(old):
            note(_score_without_work(grade, old))
        if grade is None or (grade.is_absent and position not in zeros):
            absent.append(student.name or next(iter(student.identifiers.values()), "?"))
            continue
        if cause := _why_left(sheet, grade) or sheet.why_untouchable(row, column):
            note(Message(f"{grade.student} is left as it was: {cause}.", code="row_left"))
            continue
        if grade.excused:
            row[column] = sheet.EXCUSED
        else:
            sheet.enter(position, column, grade, maximum or grade.max_score)
        if old not in _NO_GRADE and read_number(old) != read_number(row[column]):
            cause = f"{grade.student} had {old}, which is replaced by {row[column]}."
            note(Message(cause, code="score_replaced"))
        filled += 1
    note(_tally(sheet, column, filled, left_out))
    if absent:
        cause = f"Left as they were, as no work is matched to them: {listed(absent)}."
        note(Message(cause, code="rows_without_work"))
    if zeros:
        students = listed([grade.student for grade in zeros.values()])
        note(Message(f"Given 0 for missing work: {students}.", code="zeros_given"))
    if unchanged := len(rows) - len(sheet.rows_to_upload()):
        cause = f"Not in the upload, since nothing in them changes: {counted(unchanged, 'row')}."
        note(Message(cause, code="rows_unchanged"))
    if sheet.SHARES_IN_GROUPS:
        _note_groups(sheet, column, matches, zeros, note)


def _score_without_work(grade: Grade, cell: str) -> Message:
    return Message(
        f"{grade.student} keeps {cell} on the sheet, though no work of theirs counts now. "
        "To send 0 instead, override the score.",
        code="score_without_work",
        action=Action("override", student=grade.student, assignment=grade.assignment, score=0),
    )


def _tally(sheet: LmsSheet, column: int, filled: int, left_out: list[str]) -> Message:
    maximum = sheet.maximum(column)
    text = f"{filled} of {len(sheet.students)} rows are filled in '{sheet.sheet.header[column]}'"
    text += f", out of {maximum:g}" if maximum else ", unscaled, as it gives no maximum"
    if left_out:
        verb = "is" if len(left_out) == 1 else "are"
        text += f", but {counted(len(left_out), 'score')} {verb} left out: {listed(left_out)}"
    return Message(f"{text}.", code="rows_filled")


def _why_left(sheet: LmsSheet, grade: Grade) -> str:
    if grade.excused:
        return "" if sheet.EXCUSED else "they are excused, which you must tell the LMS yourself"
    return "the grader failed" if grade.score is None else ""


def _note_groups(
    sheet: LmsSheet, column: int, matches: RowMatches, zeros: dict[int, Grade], note: Note
) -> None:
    """Warn wherever one member's cell could replace the scores of the others."""
    groups: dict[str, dict[str, float]] = defaultdict(dict)
    for position, grade in matches.by_row.items():
        if grade.group and (score := read_number(sheet.sheet.rows[position][column])) is not None:
            groups[grade.group][grade.student] = score
    for group, scores in groups.items():
        if len(set(scores.values())) > 1:
            each = listed([f"{student} {score:g}" for student, score in scores.items()])
            cause = (
                f"The scores in {group} differ ({each}). Canvas gives one of them to all, unless "
                "the assignment is set to 'Assign grades to each student individually'."
            )
            note(Message(cause, code="group_scores_differ"))
    if any(not grade.group for grade in zeros.values()):
        cause = (
            "If Canvas grades this by group, a member's 0 replaces the whole group's score. Then "
            "set `groups = true` in course.toml, give a roster with groups, and grade again."
        )
        note(Message(cause, code="zero_reaches_group"))
