"""This module prints grades in the terminal: a report for one student, or a table for a class."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from grader.course import Course
from grader.gradebook.grades import Grade
from grader.messages import with_out
from grader.notices import Notice
from grader.people import Student
from grader.reports.class_summary import (
    ClassSummary,
    GradeCell,
    SharedCause,
    count_cases,
    heading_of,
)
from grader.reports.feedback import (
    KINDS,
    ExerciseFeedback,
    Feedback,
    comment_text,
    failed_alike,
    final_score,
    not_run,
    out_of,
    points_by_kind,
    student_or_file,
    suspect_advice,
)
from grader.reports.screen import Screen
from grader.results import CheckResult, Frame, Kind, Result, Status, Table
from grader.text import one_line, shorten
from grader.wording import counted, points, short_names

_OUTPUT_LINES = 6
_FRAMES = 3
_SNIPPET_LINES = 20
_SNIPPET_CHARACTERS = 800


def print_report(screen: Screen, course: Course, grade: Grade) -> None:
    feedback, result = Feedback(grade), grade.result
    who = student_or_file(grade)
    who = who if grade.name in ("", who) else f"{grade.name} ({who})"
    title = course.assignments[grade.assignment].title
    screen.say(one_line(f"{title} · {who}" if who else title), "bold")
    if grade.group:
        screen.say(one_line(f"Group: {grade.group}"), "dim")
    if grade.receipt:
        screen.say(f"Receipt {grade.receipt}", "dim")
    screen.line(("─" * screen.width, "dim"))
    for exercise in feedback.exercises:
        _print_standing(screen, exercise)
    if result.status is Status.UNREADABLE:
        screen.say(result.message, "red")
    for note in result.notes:
        screen.line()
        screen.say(note.text, "yellow")
        if note.frame:
            _print_frames(screen, [note.frame])
    for exercise in feedback.failed:
        _print_failures(screen, exercise)
    print_suspect_lines(screen, result)
    for comment in feedback.comments:
        screen.line()
        screen.say(comment_text(comment), label="Comment   ")
    if feedback.exercises or result.status is Status.UNREADABLE:
        screen.line(("─" * screen.width, "dim"))
    for step in feedback.steps:
        screen.spread(step.label, step.amount)
        if step.reason:
            screen.say(step.reason, "dim", indent=2)
    screen.spread(feedback.headline, final_score(grade), "bold")
    if kinds := points_by_kind(result):
        screen.say(" · ".join(f"{kind} {out_of(*pair)}" for kind, pair in kinds.items()), "dim")


def print_suspect_lines(screen: Screen, result: Result) -> None:
    for exercise in result.exercises:
        if exercise.suspect_lines:
            screen.line()
            screen.say(suspect_advice(exercise), "bold yellow")
            _print_frames(screen, exercise.suspect_lines)


def _print_standing(screen: Screen, exercise: ExerciseFeedback) -> None:
    result = exercise.result
    score = out_of(exercise.score, result.max_score)
    if result.status is Status.PASSED:
        screen.spread(f"✓ {result.name}", score, "green")
    elif exercise.attempted:
        screen.spread(f"✗ {result.name}: {result.status.words}", score, "red")
    else:
        screen.spread(f"– {result.name}: {result.status.words}", score, "dim")
        if exercise.why_unattempted:
            screen.say(exercise.why_unattempted, "yellow", indent=2)


def _print_failures(screen: Screen, exercise: ExerciseFeedback) -> None:
    knock_on = exercise.knock_on
    findings = [finding for finding in exercise.findings if finding[0] not in knock_on]
    for number, (first, *others) in enumerate(findings):
        screen.line()
        screen.spread(f"{exercise.result.name} · {first.title}", _lost([first]), "bold")
        if exercise.advice and not number:
            screen.say(exercise.advice, "yellow", indent=2)
        screen.say(first.summary, indent=2)
        _print_evidence(screen, first)
        if first.hint:
            screen.say(first.hint, "yellow", indent=2, label="Likely cause: ")
        for check in (first, *others):
            _print_comparison(screen, check)
        for check in others:
            if check.measurement:
                screen.spread(f"For the same reason: {check.title}", _lost([check]), indent=2)
                screen.say(check.summary, indent=4)
                _print_table(screen, check.table, 4)
        if rest := [check for check in others if not check.measurement]:
            screen.spread(failed_alike(len(rest)), _lost(rest), "dim", indent=2)
        if knock_on and not number:
            text = f"Wrong values fail {counted(len(knock_on), 'more check')}. Start with this one."
            screen.spread(text, _lost(knock_on), "dim", indent=2)
    if exercise.skipped:
        screen.spread(not_run(len(exercise.skipped)), _lost(exercise.skipped), "dim", indent=2)
    if lines := exercise.result.output.strip("\n").splitlines():
        shown = [shorten(line, 200) for line in lines[:_OUTPUT_LINES]]
        if len(lines) > _OUTPUT_LINES:
            shown.append(f"… and {counted(len(lines) - _OUTPUT_LINES, 'more line')}")
        screen.say("\n".join(shown), indent=2, label="Printed   ")
    _print_snippet(screen, [finding[0] for finding in findings])


def _print_snippet(screen: Screen, checks: list[CheckResult]) -> None:
    """Print the first snippet that is short. It is never wrapped or indented, so it can be run."""
    for check in checks:
        lines = check.snippet.splitlines()
        if 0 < len(lines) <= _SNIPPET_LINES and len(check.snippet) <= _SNIPPET_CHARACTERS:
            which = f"the call of “{check.title.rstrip('.')}”" if len(checks) > 1 else "the call"
            screen.say(f"To repeat {which}, run this below your code:", "dim", indent=2)
            screen.line()
            for line in lines:
                screen.line((one_line(line), "cyan"))
            return


def _print_evidence(screen: Screen, check: CheckResult) -> None:
    _print_table(screen, check.table, 2)
    facts = {"Call": check.call, "Returned": check.returned, "Expected": check.expected}
    for label, text in facts.items():
        if text:
            screen.say(text, indent=2, label=label.ljust(10))
    _print_frames(screen, check.traceback[-_FRAMES:])


def _print_comparison(screen: Screen, check: CheckResult) -> None:
    if check.comparison and check.comparison_text:
        screen.say(check.comparison_text, indent=2)
        for line in check.comparison.lines(screen.width - 4):
            text = Text(one_line(f"    {line}"))
            text.highlight_regex(r"(?<!\w)\[.*?\]", "bold red")
            screen.line(text)


def _print_frames(screen: Screen, frames: Sequence[Frame]) -> None:
    for frame in frames:
        screen.say(f"{frame.place}: {frame.source}", indent=2, label="At        ")


def _print_table(screen: Screen, table: Table | None, indent: int) -> None:
    """Drop the first columns until the table fits, since the last are those that were judged."""
    while table and table.rows[0][1]:
        if max(map(len, str(table).split("\n"))) <= screen.width - indent:
            screen.say(str(table), indent=indent)
            return
        table = Table([(label, cells[1:]) for label, cells in table.rows])


def _lost(checks: list[CheckResult]) -> str:
    return out_of(0, sum(check.max_score for check in checks))


_NAME_WIDTHS = (16, 36)
_WIDEST_HEADING = 18
_MOST_CAUSES = 10
_MOST_COMMANDS = 3
_MOST_NAMES = 8
_KEY = {
    "L": "late",
    "F": "late, on free days",
    "*": "override",
    "!": "unreadable",
    "–": "missing",
    "fault": "the grader failed: no score",
}


class _Column(NamedTuple):
    heading: str
    cells: list[tuple[str, str]]
    """Text and style. The last character of the text is the place of a sign from the key."""
    foot: str = ""

    @property
    def width(self) -> int:
        texts = (f"{self.heading} ", self.foot, *(text for text, _ in self.cells))
        return 1 + max(map(cell_len, texts))


def _print_class(screen: Screen, course: Course, summary: ClassSummary) -> None:
    rows = [summary.rows[key] for key in sorted(summary.rows)]
    columns = [
        _Column(
            shorten(heading, _WIDEST_HEADING),
            [_cell(row.cells.get(assignment)) for row in rows],
            _median([row.cells.get(assignment) for row in rows]),
        )
        for assignment, heading in short_names(list(summary.assignments)).items()
    ]
    symbols = "".join(text for column in columns for text, _ in column.cells)
    if len(columns) == 1:
        (assignment,) = summary.assignments
        title = course.assignments[assignment].title
        cells = [row.cells[assignment] for row in rows]
        columns += filter(None, (_kind_column(cells, kind) for kind in KINDS))
        if any(cell.group for cell in cells):
            groups = (shorten(one_line(cell.group), _WIDEST_HEADING) for cell in cells)
            columns.append(_Column("group", [(f"{group} ", "dim") for group in groups]))
    else:
        title = course.settings.title
        means = [row.mean for row in rows]
        columns.append(_Column("mean %", [("" if m is None else f"{m:.1f} ", "") for m in means]))
    screen.say(f"{title} · {counted(len(rows), 'student')}", "bold")
    while columns:
        count, room = 1, screen.width - _NAME_WIDTHS[0]
        while count < len(columns) and sum(c.width for c in columns[: count + 1]) <= room:
            count += 1
        _print_columns(screen, [row.student for row in rows], columns[:count])
        columns = columns[count:]
    if key := [f"{sign} {meaning}" for sign, meaning in _KEY.items() if sign in symbols]:
        screen.say("   ".join(key), "dim")
    for assignment, statistics in summary.assignments.items():
        if statistics.to_come:
            screen.say(f"{assignment}: {statistics.to_come}", "yellow")


def _print_columns(screen: Screen, students: list[Student], columns: list[_Column]) -> None:
    widths = [column.width for column in columns]
    ids = [one_line(student.id) for student in students]
    names = [one_line(student.name) if student.name != student.id else "" for student in students]
    labels = [f"{id_}  {name}".strip() for id_, name in zip(ids, names, strict=True)]
    longest = max(len("student"), *map(cell_len, labels)) + 1
    room = min(longest, _NAME_WIDTHS[1], screen.width - sum(widths))
    widths = [
        width + min(2, (screen.width - room - sum(widths)) // len(widths)) for width in widths
    ]

    def row(label: str, cells: Sequence[tuple[str, str]], style: str = "") -> None:
        label = label if cell_len(label) <= room else set_cell_size(label, room - 1) + "…"
        parts = [
            (" " * (w - cell_len(t)) + t, s or style)
            for (t, s), w in zip(cells, widths, strict=True)
        ]
        screen.line((set_cell_size(label, room), style), *parts)

    rule = ("─" * (room + sum(widths) - 1), "dim")
    screen.line()
    row("student", [(f"{column.heading} ", "") for column in columns], "bold")
    screen.line(rule)
    for number, (id_, label) in enumerate(zip(ids, labels, strict=True)):
        # A name may be cut short, but never an id.
        if cell_len(label) > room and cell_len(id_) >= room:
            screen.say(label)
            label = ""
        row(label, [column.cells[number] for column in columns])
    screen.line(rule)
    if any(column.foot for column in columns):
        row("median", [(column.foot, "") for column in columns], "bold")


def _cell(cell: GradeCell | None) -> tuple[str, str]:
    if cell is None:
        return "", ""
    if cell.excused:
        return "excused ", "dim"
    if cell.score is None:
        return "fault ", "bold magenta"
    if cell.overridden:
        return f"{points(cell.score)}*", ""
    if cell.status is Status.MISSING:
        return "– ", "dim"
    if cell.status is Status.UNREADABLE:
        return f"{points(cell.score)}!", "red"
    sign = "F" if cell.free_days else "L" if cell.late else " "
    return points(cell.score) + sign, "green" if cell.percent == 100 else ""


def _median(cells: list[GradeCell | None]) -> str:
    scores = [cell.score or 0 for cell in cells if cell and cell.percent is not None]
    return f"{points(median(scores))} " if scores else ""


def _kind_column(cells: list[GradeCell], kind: Kind) -> _Column | None:
    pairs = [cell.kinds.get(kind) for cell in cells]
    texts = [(f"{points(pair[0])}/{points(pair[1])} " if pair else "", "dim") for pair in pairs]
    return _Column(kind, texts) if any(pairs) else None


def _print_notices(screen: Screen, summary: ClassSummary, folder: Path | None) -> None:
    if by_kind := summary.causes:
        screen.line()
        screen.say("Needs a person", "bold")
    for kind, causes in by_kind.items():
        screen.say(f"{heading_of(kind)} ({count_cases(causes):,})", "yellow", indent=2)
        for cause in causes[:_MOST_CAUSES]:
            _print_cause(screen, cause, folder, name_assignment=len(summary.assignments) != 1)
        if rest := count_cases(causes[_MOST_CAUSES:]):
            screen.say(f"… and {rest:,} more, which the dashboard lists.", "dim", indent=4)


def _print_cause(
    screen: Screen, cause: SharedCause, folder: Path | None, *, name_assignment: bool
) -> None:
    students, commands = cause.students, cause.commands
    who = ", ".join(map(one_line, students[:_MOST_NAMES]))
    if len(students) > _MOST_NAMES:
        who += f" and {len(students) - _MOST_NAMES:,} more"
    subject = " · ".join(filter(None, (cause.assignment * name_assignment, who)))
    screen.say(f"{subject}: {cause.text}" if subject else cause.text, indent=4, label="- ")
    for command in commands[:_MOST_COMMANDS]:
        # A command is never wrapped, so that it can be pasted.
        screen.line(" " * 8, (one_line(with_out(command, folder)), "cyan"))
    if rest := len(commands[_MOST_COMMANDS:]):
        screen.say(f"… and {rest:,} more like these, which the dashboard lists.", "dim", indent=8)


def print_grades(
    course: Course, grades: Iterable[Grade], problems: Iterable[Notice], folder: Path | None = None
) -> None:
    """Print grades for the instructor, and then the notices of the gradebook in `folder`."""
    screen, summary = Screen(), ClassSummary()
    of_first_student: list[Grade] = []
    for grade in grades:
        summary.add(grade)
        if len(summary.rows) == 1:
            of_first_student.append(grade)
    summary.add_problems(problems)
    if len(summary.rows) > 1:
        _print_class(screen, course, summary)
    else:
        for number, grade in enumerate(of_first_student):
            if number:
                screen.line()
            print_report(screen, course, grade)
    _print_notices(screen, summary, folder)


def print_result(course: Course, grade: Grade) -> None:
    """Print a result for the student who ran the checks, without its flags."""
    screen = Screen()
    print_report(screen, course, grade)
    if grade.result.status is Status.GRADER_FAULT:
        screen.say(grade.result.message, indent=2)
