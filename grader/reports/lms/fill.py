"""This module enters grades in an LMS's sheet, and says what it changed and what it left."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from pathlib import Path

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import Grade
from grader.intake.sheets import read_sheet
from grader.messages import command_line, with_out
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

Note = Callable[[str], None]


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
    folder: Path | None = None,
) -> str:
    """Fill in the instructor's `download`, or else a new sheet, from the gradebook in `folder`."""
    kind = _SYSTEMS[system]
    if len(assignments) > 1 and (download is None or column or kind is MoodleSheet):
        ids = ", ".join(assignment.id for assignment in assignments)
        raise InputError(f"This export takes one assignment. Choose among {ids} with -a.")

    def note_on(assignment: Assignment, text: str) -> None:
        note(f"{assignment.id}: {text}")

    def fill(sheet: LmsSheet, place: int, assignment: Assignment, grades: list[Grade]) -> None:
        matches = sheet.match(grades)
        zeros = _rows_to_zero(sheet, place, matches) if zero_missing else {}
        if zeros:
            own = [one for one in problems if one.assignment in ("", assignment.id)]
            _refuse_doubtful_zeros(list(zeros.values()), grades, matches, own, folder)
        _fill_column(sheet, place, grades, matches, zeros, partial(note_on, assignment))

    if download is None:
        (assignment,) = assignments
        grades = list(map(_without_figures, grades_of(assignment)))
        sheet = kind(kind.blank(assignment, column or assignment.title, grades))
        sheet.why_no_row = f"has no {kind.KEY}, and no --sheet was given to find a name or login in"
        (place,) = sheet.titles()
        fill(sheet, place, assignment, grades)
        # An empty cell would erase the grade that the LMS has.
        rows = sheet.sheet.rows
        sheet.sheet.rows = [row for row in rows if row[place] or not sheet.is_student(row)]
        return sheet.text()

    sheet = kind(read_sheet(download, chain.from_iterable(kind.HEADINGS.values())))
    for assignment, fitting in _columns(sheet, assignments, column).items():
        if fitting is None:
            remedy = sheet.why_not_points(assignment, column) or "Choose one with -a and --column."
            note_on(assignment, f"no column is clearly for it. {remedy}")
        else:
            fill(sheet, fitting, assignment, list(map(_without_figures, grades_of(assignment))))
    return sheet.text()


def _without_figures(grade: Grade) -> Grade:
    """Drop most of a result's size, since a whole class is matched at once."""
    exercises = [
        replace(one, code=None, output="", checks=[replace(x, figures=[]) for x in one.checks])
        for one in grade.result.exercises
    ]
    return replace(grade, result=replace(grade.result, exercises=exercises, output=""))


def _columns(
    sheet: LmsSheet, assignments: Sequence[Assignment], heading: str | None
) -> dict[Assignment, int | None]:
    places = {assignment: sheet.column_for(assignment, heading) for assignment in assignments}
    found = [place for place in places.values() if place is not None]
    if found and len(set(found)) == len(found):
        return places
    wanted = f"'{heading}'" if heading else " or ".join(one.id for one in assignments)
    titles = ", ".join(f"'{title}'" for title in sheet.titles().values()) or "none"
    remedy = next(
        filter(None, (sheet.why_not_points(one, heading) for one in assignments)),
        "Create the item in the LMS and download again, or choose with "
        f"`-a ID --column HEADING` among: {titles}.",
    )
    raise InputError(f"{sheet.sheet.path} has no column that is clearly for {wanted}. {remedy}")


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
    zeros: list[Grade],
    grades: list[Grade],
    matches: RowMatches,
    problems: list[Notice],
    folder: Path | None,
) -> None:
    """Stop if work that reached no row might belong to a student who is about to get 0."""
    settled = {grade.student for grade in grades if grade.excused}
    settled |= {grade.student for grade in matches.by_row.values()}
    settled -= {grade.student for grade in zeros}
    # A student of another section is on a roster, and has a number that this sheet lacks.
    elsewhere = {x.student for x in grades if x.listed and x.identifiers.keys() & {*LMS_NUMBERS}}
    unplaced = [x for x in grades if x.student in matches.left_out.keys() - elsewhere]
    unplaced = [one for one in unplaced if not one.is_absent]
    notices = [
        *(one.notice("unmatched", matches.left_out[one.student], "") for one in unplaced),
        *problems,
        *(notice for grade in zeros for notice in grade.notices),
    ]
    obstacles: dict[str, str] = {}
    for one in notices:
        if one.kind in ("unmatched", "ambiguous") and one.student not in settled:
            command = one.command or command_line("assign", one.student or one.origin, "STUDENT")
            obstacles.setdefault(command, f"{one.origin or one.student}: {one.cause}")
    if not obstacles:
        return
    lines = [
        f"--zero-missing would give 0 in {zeros[0].assignment} to "
        f"{listed([grade.student for grade in zeros])}, but this work may be theirs:"
    ]
    for command, work in list(obstacles.items())[:_OBSTACLES_SHOWN]:
        lines += [f"  {work}", f"    {with_out(command, folder)}"]
    if rest := max(0, len(obstacles) - _OBSTACLES_SHOWN):
        lines.append(f"  And {rest:,} more.")
    lines.append("Settle each, or export without --zero-missing. Nothing was written.")
    raise InputError(defuse("\n".join(map(one_line, lines))))


def _fill_column(
    sheet: LmsSheet,
    column: int,
    grades: list[Grade],
    matches: RowMatches,
    zeros: dict[int, Grade],
    note: Note,
) -> None:
    maximum, rows = sheet.maximum(column), sheet.sheet.rows
    scored = [one.student for one in grades if not (one.is_absent or one.excused)]
    left_out = [student for student in scored if student in matches.left_out]
    for who in left_out:
        note(f"{who} {matches.left_out[who]}, so this score is not entered.")
    filled, absent = 0, []
    for position, student in sheet.students.items():
        row, grade = rows[position], matches.by_row.get(position)
        old = row[column].strip()
        if grade and (doubt := sheet.contradiction(position, grade)):
            note(f"Before uploading, look at {grade.student}: {doubt}")
        if grade and grade.is_absent and read_number(old):
            command = command_line("override", grade.student, grade.assignment, "0", "-m", "WHY")
            note(
                f"{grade.student} keeps {old} on the sheet, though no work of theirs counts now. "
                f"To send 0 instead: {command}"
            )
        if grade is None or (grade.is_absent and position not in zeros):
            absent.append(student.name or next(iter(student.identifiers.values()), "?"))
            continue
        if cause := _why_left(sheet, grade) or sheet.why_untouchable(row, column):
            note(f"{grade.student} is left as it was: {cause}.")
            continue
        if grade.excused:
            row[column] = sheet.EXCUSED
        else:
            sheet.enter(position, column, grade, maximum or grade.max_score)
        if old not in _NO_GRADE and read_number(old) != read_number(row[column]):
            note(f"{grade.student} had {old}, which is replaced by {row[column]}.")
        filled += 1
    scale = f", out of {maximum:g}" if maximum else ", unscaled, as it gives no maximum"
    tally = f"{filled} of {len(sheet.students)} rows are filled in '{sheet.sheet.header[column]}'"
    count = f"{counted(len(left_out), 'score')} {'is' if len(left_out) == 1 else 'are'}"
    note(tally + scale + (f", but {count} left out: {listed(left_out)}." if left_out else "."))
    if absent:
        note(f"Left as they were, as no work is matched to them: {listed(absent)}.")
    if zeros:
        note(f"Given 0 for missing work: {listed([grade.student for grade in zeros.values()])}.")
    if unchanged := len(rows) - len(sheet.rows_to_upload()):
        note(f"Not in the upload, since nothing in them changes: {counted(unchanged, 'row')}.")
    if sheet.SHARES_IN_GROUPS:
        _note_groups(sheet, column, matches, zeros, note)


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
            note(
                f"The scores in {group} differ ({each}). Canvas gives one of them to all, unless "
                "the assignment is set to 'Assign grades to each student individually'."
            )
    if any(not grade.group for grade in zeros.values()):
        note(
            "If Canvas grades this by group, a member's 0 replaces the whole group's score. Then "
            "set `groups = true` in course.toml, give a roster with groups, and grade again."
        )
