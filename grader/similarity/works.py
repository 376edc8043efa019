"""Gathers the work to compare: what counts in this gradebook, and what earlier terms handed in."""

import dataclasses
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook import CourseBook, Gradebook
from grader.gradebook.store.database import FILE_NAME
from grader.intake.find import find_work
from grader.people import Student
from grader.results import Result, Status
from grader.submission import Submission
from grader.wording import listed


@dataclass(frozen=True)
class Work:
    """One student's submission, or one that counts for a whole group."""

    members: tuple[Student, ...]
    submission: Submission
    group: str = ""
    earlier: str = ""
    """The path under which an earlier term's work was named."""
    mistakes: dict[str, set[str]] = field(default_factory=dict)
    """By exercise: the words for each recognised way in which it failed."""

    @property
    def student(self) -> str:
        """An id that tells this work from all others, even where an earlier term used it too."""
        return self.members[0].id + (f" ({self.earlier})" if self.earlier else "")


def current_work(book: CourseBook, assignment: Assignment) -> list[Work]:
    """List the attempts that count, by student id."""
    scorer = book.whole_class()
    sharing: dict[tuple[int, str], list[Student]] = {}
    failing = set()
    for _, record in sorted(scorer.students.records.items()):
        if not record.is_dropped and (attempt := scorer.history(record, assignment).counting):
            group = record.groups.get(assignment.id, "")
            sharing.setdefault((attempt.key, group), []).append(record.student)
            if attempt.status is not Status.PASSED:
                failing.add(attempt.key)
    works = []
    for (key, group), members in sharing.items():
        result = scorer.evidence.results.get(key) if key in failing else None
        mistakes = _mistakes(result) if result else {}
        works.append(Work(tuple(members), book.submission(key), group, "", mistakes))
    return works


def _mistakes(result: Result) -> dict[str, set[str]]:
    """Give each exercise's known mistakes, or else what a probe read off its code."""
    found = {}
    for exercise in result.exercises:
        failed = [check for check in exercise.checks if check.status is not Status.PASSED]
        known = {check.hint for check in failed if check.mistake}
        if words := known or {check.comparison.finding for check in failed if check.comparison}:
            found[exercise.name] = words
    return found


def earlier_work(
    paths: Sequence[Path],
    course: Course,
    assignment: Assignment,
    own: Path,
    warn: Callable[[str], None],
) -> Iterator[Work]:
    """Read folders, LMS downloads and gradebooks other than the one in `own`. None is changed."""
    for path in {path.resolve(): path for path in paths}.values():
        file = path / FILE_NAME if os.path.lexists(path / FILE_NAME) else path
        if file.resolve() == (own / FILE_NAME).resolve():
            raise InputError(f"{path} is this term's gradebook. Give --earlier an earlier one.")
        if file.suffix == Path(FILE_NAME).suffix:
            works = _from_gradebook(file, course, assignment)
        else:
            works = _from_download(path, course, assignment, warn)
        yield from (dataclasses.replace(work, earlier=str(path), group="") for work in works)


def _from_download(
    path: Path, course: Course, assignment: Assignment, warn: Callable[[str], None]
) -> list[Work]:
    best, skipped = {}, []
    for found in find_work([path], course, assignment):
        if isinstance(found, Submission) and not found.unreadable:
            best[found.student or found.origin] = found
        elif isinstance(found, Submission) or found.kind != "missing":
            skipped.append(found.origin)
    taken = {submission.origin for submission in best.values()}
    if left_out := [origin for origin in dict.fromkeys(skipped) if origin not in taken]:
        warn(f"Warning: no work could be taken from {listed(left_out, 5)}.")
    return [
        Work((Student(id=key, name=submission.name),), submission)
        for key, submission in sorted(best.items())
    ]


def _from_gradebook(file: Path, course: Course, assignment: Assignment) -> list[Work]:
    """Read a copy, since even opening a gradebook may migrate it, or leave files beside it."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / FILE_NAME
        try:
            shutil.copyfile(file, copy)
            for side in ("-wal", "-journal"):
                if (source := Path(f"{file}{side}")).exists():
                    shutil.copyfile(source, f"{copy}{side}")
            with Gradebook.open(copy) as gradebook:
                for name in _ids_then(gradebook, assignment):
                    then, renamed = _renamed(course, assignment, name)
                    if works := current_work(CourseBook(gradebook, then), renamed):
                        return works
        except OSError as error:
            raise InputError(f"{file} cannot be read: {error.strerror}. Check the path.") from error
        except InputError as error:
            if error.message.code in ("no_gradebook", "not_a_gradebook"):
                cause = f"{file} is not a numgrade gradebook. Check the path given to --earlier."
            else:
                cause = str(error).replace(str(copy), str(file))
            raise InputError(cause) from error
    raise InputError(
        f"{file} holds no work for {assignment.id}, and no {assignment.file}. "
        "Name that term's files with --earlier instead."
    )


def _renamed(course: Course, assignment: Assignment, name: str) -> tuple[Course, Assignment]:
    """Give an assignment under an id that it once had, in a course that knows it by that id."""
    tables = course.settings.assignments | {name: course.settings.assignments[assignment.id]}
    settings = msgspec.structs.replace(course.settings, assignments=tables)
    return dataclasses.replace(course, settings=settings), dataclasses.replace(assignment, id=name)


def _ids_then(gradebook: Gradebook, assignment: Assignment) -> Iterator[str]:
    """Yield today's id, and then any under which a file of this name was handed in."""
    yield assignment.id
    attempts = gradebook.store.attempts
    for key in attempts.all_keys():
        if (submission := attempts.submission(key)).main == assignment.file:
            yield submission.assignment
            return
