"""This module tells a CI job the outcome of `grade` or `check`, as GitHub shows it best.

That is a summary of the step and annotations on the code, beside any JUnit file.
"""

import html
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Literal, NamedTuple

from grader.course import Course
from grader.errors import InputError
from grader.files import write_out
from grader.gradebook.grades import Grade
from grader.messages import with_out
from grader.notices import Notice
from grader.reports.ci_log import on_github, send_command
from grader.reports.class_summary import ClassSummary, SharedCause
from grader.reports.feedback import (
    ExerciseFeedback,
    Feedback,
    failures_of,
    final_score,
    note_text,
    out_of,
    student_or_file,
)
from grader.reports.junit import junit_xml
from grader.results import Excerpt, Frame, Status
from grader.text import character_reference, defuse, printable, shorten
from grader.wording import listed

# GitHub rejects the whole of a step's summary that is over 1 MiB.
_MOST_BYTES = 1_000_000
_LONGEST_TEXT = 8000
_ROWS_IN_A_TABLE = 500
_MOST_COMMANDS = 3
_UNCHECKED = (Status.UNREADABLE, Status.MISSING, Status.GRADER_FAULT)
_CUT = "<p>The rest is left out, to fit GitHub's limit on a summary.</p>"


def student_blocks(course: Course, grade: Grade) -> Iterator[str]:
    feedback = Feedback(grade)
    title = _text(course.assignments[grade.assignment].title)
    who = f" · {_code(name)}" if (name := student_or_file(grade)) else ""
    yield f"<h2>{title}{who}: {final_score(grade)}</h2>"
    yield f"<p>{_text(feedback.headline)}</p>"
    if grade.status in _UNCHECKED and not grade.excused:
        yield _verbatim(grade.result.message)
    rows = [
        (
            _code(exercise.result.name),
            exercise.result.status.words,
            out_of(exercise.score, exercise.result.max_score),
        )
        for exercise in feedback.exercises
    ]
    rows += [(_code(step.label), _code(step.reason), step.amount) for step in feedback.steps]
    yield from _tables(("Exercise", "Result", "Score"), rows)
    yield from (_verbatim(note_text(note)) for note in grade.result.notes)
    for exercise in feedback.failed:
        yield f"<h3>{_code(exercise.result.name)}</h3>{_verbatim(failures_of(exercise))}"


def class_row(grade: Grade) -> tuple[str, ...]:
    score = final_score(grade)
    return _code(grade.student), _code(grade.assignment), grade.status.words, score


def class_blocks(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    yield "<h2>Grades</h2>"
    yield from _tables(("Student", "Assignment", "Result", "Score"), rows)


def notice_blocks(causes: Sequence[SharedCause], folder: Path | None) -> Iterator[str]:
    if causes:
        yield "<h2>To look at</h2>"
        rows = [
            (_code(_subject(cause)), _code(cause.text), _commands(cause, folder))
            for cause in causes[:_ROWS_IN_A_TABLE]
        ]
        yield from _tables(("Who", "What", "To settle it"), rows)
        if more := len(causes) - len(rows):
            yield f"<p>And {more:,} more.</p>"


def _subject(cause: SharedCause) -> str:
    return ", ".join(filter(None, (listed(cause.students), cause.assignment))) or "A file"


def _commands(cause: SharedCause, folder: Path | None) -> str:
    commands = cause.commands
    if not commands:
        return ""
    lines = [with_out(command, folder) for command in commands[:_MOST_COMMANDS]]
    text = _verbatim("\n".join(lines))
    if more := len(commands) - len(lines):
        text += f"And {more:,} more like these."
    return text


def append_summary(path: Path, blocks: Iterable[str]) -> None:
    """Add the blocks that fit. Earlier commands of the same step may have used some room."""
    with path.open("ab") as file:
        for block in blocks:
            data = f"\n{block}\n\n".encode()
            if file.tell() + len(data) > _MOST_BYTES:
                file.write(f"\n{_CUT}\n\n".encode())
                return
            file.write(data)


def _tables(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Split a long table into several, so that the limit on size never cuts one open."""
    for start in range(0, len(rows), _ROWS_IN_A_TABLE):
        body = "".join(_row("td", row) for row in rows[start : start + _ROWS_IN_A_TABLE])
        yield f"<table>{_row('th', header)}{body}</table>"


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _code(text: str) -> str:
    """Set text as code, within which GitHub makes no link of an @name or a #number."""
    return f"<code>{_text(shorten(text, 300))}</code>" if text else ""


def _verbatim(text: str) -> str:
    return f"<pre><code>{_text(shorten(text, _LONGEST_TEXT))}</code></pre>"


def _text(text: str) -> str:
    return defuse(html.escape(printable(text)).replace("\n", "&#10;"), character_reference)


# GitHub drops what is beyond these.
MOST_OF_A_LEVEL = 10
_LONGEST_MESSAGE = 4000
_LONGEST_TITLE = 250


class Annotation(NamedTuple):
    level: Literal["error", "warning", "notice"]
    title: str
    message: str
    place: tuple[str, int] | None = None


def annotations_on(grade: Grade) -> Iterator[Annotation]:
    """Give an error for each of a student's exercises that was attempted and lost points."""
    feedback = Feedback(grade)
    if grade.status in _UNCHECKED and not grade.excused:
        yield Annotation("error", grade.assignment, f"{feedback.headline}\n{grade.result.message}")
    for note in grade.result.notes:
        yield Annotation("warning", grade.assignment, note_text(note), _place(grade, note.frame))
    for exercise in feedback.failed:
        score = out_of(exercise.score, exercise.result.max_score)
        title = f"{exercise.result.name} {score}"
        yield Annotation("error", title, failures_of(exercise), _place(grade, _culprit(exercise)))
    if names := ", ".join(exercise.result.name for exercise in feedback.unattempted):
        yield Annotation("notice", grade.assignment, f"Not attempted: {names}.")


def send_annotations(annotations: Iterable[Annotation]) -> None:
    sent: Counter[str] = Counter()
    for level, title, message, place in annotations:
        sent[level] += 1
        if sent[level] <= MOST_OF_A_LEVEL:
            properties = {"file": place[0], "line": str(place[1])} if place else {}
            properties["title"] = shorten(printable(title), _LONGEST_TITLE)
            send_command(level, properties, shorten(printable(message), _LONGEST_MESSAGE))


def _culprit(exercise: ExerciseFeedback) -> Frame | Excerpt | None:
    frames = exercise.findings[0][0].traceback
    return frames[-1] if frames else exercise.result.code


def _place(grade: Grade, code: Frame | Excerpt | None) -> tuple[str, int] | None:
    """Find the file and line, if it is a script in the job's checkout, which GitHub can show."""
    if code is None or not grade.origin.endswith(".py"):
        return None
    workspace = Path(os.environ.get("GITHUB_WORKSPACE", ".")).resolve()
    path = Path(grade.origin).parent.resolve() / code.file
    if not path.is_relative_to(workspace) or not os.path.isfile(path):  # noqa: PTH113
        return None
    line = code.line if isinstance(code, Frame) else code.first_line
    return printable(path.relative_to(workspace).as_posix()), line


def announce(course: Course, grades: Sequence[Grade], *, junit: Path | None = None) -> None:
    """Report to the student who ran the checks. Each grade's origin is the file checked."""
    if junit is not None:
        _write_junit(grades, junit, practice=True)
    if on_github():
        _tell_github(
            chain.from_iterable(student_blocks(course, grade) for grade in grades),
            chain.from_iterable(map(annotations_on, grades)),
        )


def announce_grades(
    course: Course,
    grades: Callable[[], Iterable[Grade]],
    problems: Iterable[Notice],
    *,
    junit: Path | None = None,
    folder: Path | None = None,
) -> None:
    """Report the notices of the gradebook in `folder`, then a class's table or one student."""
    if junit is not None:
        _write_junit(grades(), junit)
    if not on_github():
        return
    summary, rows = ClassSummary(), []
    for grade in grades():
        summary.add(grade)
        rows.append(class_row(grade))
    summary.add_problems(problems)
    by_kind = summary.causes
    blocks = [*notice_blocks([*chain.from_iterable(by_kind.values())], folder)]
    annotations = [
        Annotation("warning", _subject(cause), cause.text)
        for kind, causes in by_kind.items()
        if kind not in ("missing", "over_limit")
        for cause in causes
    ]
    if len(summary.rows) > 1:
        blocks += class_blocks(rows)
    else:
        for grade in grades():
            blocks += student_blocks(course, grade)
            annotations += annotations_on(grade)
    _tell_github(blocks, annotations)


def _write_junit(grades: Iterable[Grade], path: Path, *, practice: bool = False) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give --junit another place."
        ) from error
    write_out(junit_xml(grades, practice=practice), path)


def _tell_github(blocks: Iterable[str], annotations: Iterable[Annotation]) -> None:
    if path := os.environ.get("GITHUB_STEP_SUMMARY"):
        try:
            append_summary(Path(path), blocks)
        except OSError as error:
            # A container often has the variable without the file. That should fail no job.
            failure = Annotation("warning", "No summary", f"{path}: {error.strerror}.")
            annotations = chain([failure], annotations)
    send_annotations(annotations)
