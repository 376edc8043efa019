"""This module records scores in an nbgrader course. Importing it loads nbgrader."""

import hashlib
import json
import os
import re
import secrets
import sysconfig
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import chdir, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from jupyter_core.paths import jupyter_config_path
from nbgrader import api
from nbgrader.coursedir import CourseDirectory
from nbgrader.utils import parse_utc
from sqlalchemy.exc import SQLAlchemyError
from traitlets.config import Config
from traitlets.config.loader import PyFileConfigLoader

from grader.course import Assignment
from grader.errors import InputError
from grader.files import write_out
from grader.gradebook import CourseBook, Grade
from grader.intake.exchange import TIMESTAMP_FILE
from grader.people import Roster, Student
from grader.reports.nbgrader_notebook import (
    KERNEL,
    RUBRIC_CELL,
    answer_cell_id,
    may_replace,
    rubric_cell_id,
    write_feedback,
)
from grader.text import decode
from grader.wording import listed

_CONFIG = "nbgrader_config.py"
_SECRET_FILE = "submission_secret.txt"


@contextmanager
def open_course(folder: Path) -> Iterator[tuple[CourseDirectory, api.Gradebook]]:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give --to your nbgrader course's folder.")
    try:
        # Paths in nbgrader's configuration are relative to the course.
        with chdir(folder):
            directory = _configured()
            with closing(_open_database(directory)) as database:
                yield directory, database
    except (SQLAlchemyError, api.InvalidEntry) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise InputError(
            f"nbgrader's database in {folder} cannot be used: {cause}. Close whatever is writing "
            "to it, or run `nbgrader db upgrade` if it is an old one, and export again."
        ) from error
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: {error.strerror}. Mend that, and export again."
        ) from error


def _configured() -> CourseDirectory:
    config = Config()
    try:
        for place in reversed([Path.cwd(), *map(Path, jupyter_config_path())]):
            if (path := place / _CONFIG).is_file():
                config.merge(PyFileConfigLoader(str(path)).load_config())
        return CourseDirectory(config=config)
    except Exception as error:
        raise InputError(f"nbgrader cannot use its {_CONFIG}: {error!r}. Mend it.") from error


def _open_database(directory: CourseDirectory) -> api.Gradebook:
    # To make a new database nbgrader runs `alembic`, which is on the PATH only if this
    # environment has been activated.
    path = os.environ.get("PATH", os.defpath)
    os.environ["PATH"] = os.pathsep.join((sysconfig.get_path("scripts"), path))
    try:
        return api.Gradebook(directory.db_url, directory.course_id)
    finally:
        os.environ["PATH"] = path


# nbgrader puts an id, unescaped, into paths, patterns, pages and its CSV.
_SAFE_ID = re.compile(r"\w([\w.@ -]{0,98}\w)?")


def nbgrader_ids(students: Sequence[Student], known: Mapping[str, str | None]) -> dict[str, str]:
    """Map our ids to nbgrader's. `known` has the address, if any, of each student that it has."""
    roster = Roster(
        Student(id=theirs, identifiers={"email": email} if email else {})
        for theirs, email in known.items()
    )
    ours = {student.id for student in students}
    fitting = {
        student.id: match.row.id
        for student, match in zip(students, roster.match(students), strict=True)
        if match.row and match.is_sure and student.id not in known and match.row.id not in ours
    }
    claims = Counter(fitting.values())
    sure = {own: theirs for own, theirs in fitting.items() if claims[theirs] == 1}
    return {own: sure.get(own) or _usable(own, own in known) for own in ours}


def _usable(identifier: str, is_known: bool) -> str:
    """Keep a safe id, and turn one such as `a,b` into `a-b-` and a hash."""
    is_one_folder = identifier not in (".", "..") and not re.search(r"[/\\]", identifier)
    if _SAFE_ID.fullmatch(identifier) or (is_known and is_one_folder):
        return identifier
    readable = re.sub(r"\W+", "-", identifier).strip("-")[:40] or "id"
    return f"{readable}-{hashlib.sha256(ascii(identifier).encode()).hexdigest()[:8]}"


def details_of(student: Student) -> dict[str, str | None]:
    """Describe a student who is new to nbgrader, without what would break its CSV or pages."""
    last, comma, first = student.name.partition(",")
    if not comma:
        first, _, last = student.name.rpartition(" ")
    fields = {"first_name": first, "last_name": last, "email": student.identifiers.get("email", "")}
    return {
        field: re.sub(r"[^\w .@+’-]", "", text.replace("'", "’")).strip(" @+-")[:128] or None
        for field, text in fields.items()
    }


def cell_scores(grade: Grade, points: Mapping[str, float]) -> dict[str, float]:
    """Spread an override of the whole score over the cells, since nbgrader has no other total."""
    earned = grade.exercise_scores | {
        rubric_cell_id(part.name): part.score or 0.0 for part in grade.parts
    }
    scores = {name: earned.get(name, 0.0) for name in points}
    if whole := grade.override_of(None):
        for name, most in points.items():
            rest = sum(scores.values()) - scores[name]
            scores[name] = round(min(max(whole.score - rest, 0.0), most), 6)
    return scores


class Recorder:
    def __init__(
        self,
        directory: CourseDirectory,
        database: api.Gradebook,
        assignment: Assignment,
        points: Mapping[str, float],
        note: Callable[[str], None],
    ) -> None:
        self._directory = directory
        self._database = database
        self._assignment = assignment
        self._points = dict(points)
        self._note = note
        self._cannot_fetch: list[str] = []
        self._notebook = self._declare_notebook()
        self._answer_cells = {cell.name for cell in self._notebook.solution_cells}

    def record_all(self, students: list[Student], grades: Iterable[Grade]) -> int:
        """Record the grades, and give the number of submissions that were recorded."""
        known = {student.id: student.email for student in self._database.students}
        ids, count = nbgrader_ids(students, known), 0
        for grade in grades:
            theirs = ids[grade.student]
            if grade.excused:
                self._note(f"{self._whose(grade)} is left as it was: they are excused.")
                continue
            if grade.score is None:
                self._note(f"{self._whose(grade)} is not entered, so nbgrader may show a 0.")
                continue
            if theirs != grade.student:
                self._note(f"{grade.student} is {theirs} in nbgrader.")
            if theirs not in known:
                self._database.add_student(theirs, **details_of(grade.person))
            if not grade.is_absent or self._was_recorded(theirs):
                self._record(grade, theirs)
                count += 1
        if self._cannot_fetch:
            self._note(
                f"`nbgrader fetch_feedback` will find nothing of {self._assignment.id} for these, "
                f"as no `nbgrader submit` of theirs was collected: {listed(self._cannot_fetch)}."
            )
        return count

    def _declare_notebook(self) -> api.Notebook:
        """Add the assignment, its notebook and its cells, changing only our own cells' points."""
        database, name = self._database, self._assignment.id
        stem = Path(self._assignment.file).stem
        if name not in {known.name for known in database.assignments}:
            database.add_assignment(name, duedate=self._assignment.due)
        if stem not in {notebook.name for notebook in database.find_assignment(name).notebooks}:
            database.add_notebook(stem, name, kernelspec=json.dumps(KERNEL))
            for exercise in self._points:
                if not exercise.startswith(RUBRIC_CELL):
                    database.add_solution_cell(answer_cell_id(exercise), stem, name)
        # A part that has left the rubric must not keep its points.
        for cell in database.find_notebook(stem, name).grade_cells:
            if cell.name.startswith(RUBRIC_CELL):
                self._points.setdefault(cell.name, 0.0)
        for exercise, most in self._points.items():
            database.update_or_create_grade_cell(
                exercise, stem, name, max_score=most, cell_type="code"
            )
        # Formgrader lists only the assignments that have this folder.
        self._folder(self._directory.source_directory, ".").mkdir(parents=True, exist_ok=True)
        others = database.find_assignment(name).max_score - sum(self._points.values())
        if round(others, 6):
            self._note(f"In nbgrader, {name} has {others:g} more points, which are left alone.")
        return database.find_notebook(stem, name)

    def _record(self, grade: Grade, student: str) -> None:
        timestamp = self._timestamp(grade, student)
        path = self._feedback_path(student)
        if may_replace(path):
            write_feedback(path, grade, self._points, self._answer_cells)
            # `release_feedback` stops for the whole class at a folder that lacks either file.
            stamp = f"{timestamp:%Y-%m-%d %H:%M:%S.%f} UTC" if timestamp else ""
            write_out([stamp], path.parent / TIMESTAMP_FILE)
            write_out([self._secret(student)], path.parent / _SECRET_FILE)
        # nbgrader's own code makes SQLAlchemy print warnings otherwise.
        with self._database.db.no_autoflush:
            submission = self._database.update_or_create_submission(
                self._assignment.id, student, timestamp=timestamp
            )
        submitted = self._complete(submission)
        submitted.late_submission_penalty = grade.penalty
        scores = cell_scores(grade, self._points)
        for row in submitted.grades:
            if row.name not in scores:
                continue
            row.auto_score, row.needs_manual_grade = scores[row.name], False
            if row.manual_score not in (None, row.auto_score) or row.extra_credit:
                self._note(f"{self._whose(grade)} keeps the mark given to {row.name} in nbgrader.")
        self._database.db.commit()

    def _secret(self, student: str) -> str:
        """Read the secret by which a student finds their feedback, or make a new random one."""
        file = self._folder(self._directory.submitted_directory, student) / _SECRET_FILE
        with suppress(OSError):
            if re.fullmatch(rb"\w{1,256}", secret := file.read_bytes()):
                return secret.decode()
        self._cannot_fetch.append(student)
        return secrets.token_hex(64)

    def _complete(self, submission: api.SubmittedAssignment) -> api.SubmittedNotebook:
        """Add the rows that nbgrader lacks for a notebook or cell newer than the submission."""
        session = self._database.db
        submitted = next((n for n in submission.notebooks if n.notebook is self._notebook), None)
        if submitted is None:
            submitted = api.SubmittedNotebook(notebook=self._notebook, assignment=submission)
            session.add(submitted)
        for kind, rows, cells in (
            (api.Grade, submitted.grades, self._notebook.grade_cells),
            (api.Comment, submitted.comments, self._notebook.solution_cells),
        ):
            for cell_id in {cell.id for cell in cells} - {row.cell_id for row in rows}:
                session.add(kind(cell_id=cell_id, notebook=submitted))
        session.flush()
        session.expire(submitted)
        return submitted

    def _timestamp(self, grade: Grade, student: str) -> datetime | None:
        """Give the exact time of what was collected, since formgrader calls any other ungraded."""
        file = self._folder(self._directory.submitted_directory, student) / TIMESTAMP_FILE
        collected: datetime | None = None
        with suppress(FileNotFoundError, ValueError, OverflowError):
            collected = parse_utc(decode(file.read_bytes()).strip())
        times = filter(None, [grade.submitted_at, *(a.submitted_at for a in grade.other_attempts)])
        latest = max((time.astimezone(UTC).replace(tzinfo=None) for time in times), default=None)
        if collected is None or (latest is not None and collected <= latest):
            return collected
        self._note(
            f"{self._whose(grade)} may not be for the work in {file.parent}, so formgrader calls "
            "that ungraded. Grade the folder `submitted`, and export again."
        )
        return latest

    def _was_recorded(self, student: str) -> bool:
        """Say whether we entered a score before, such as an override that is now withdrawn."""
        path = self._feedback_path(student)
        return path.exists() and may_replace(path)

    def _feedback_path(self, student: str) -> Path:
        folder = self._folder(self._directory.autograded_directory, student)
        return folder / f"{self._notebook.name}.ipynb"

    def _folder(self, stage: str, student: str) -> Path:
        return Path(self._directory.format_path(stage, student, self._assignment.id))

    def _whose(self, grade: Grade) -> str:
        return f"The score of {grade.student} for {self._assignment.id}"


def record_scores(
    folder: Path,
    book: CourseBook,
    assignments: Sequence[Assignment],
    grades: Callable[[Assignment], Iterable[Grade]],
    note: Callable[[str], None],
) -> None:
    with open_course(folder) as (directory, database):
        for assignment in assignments:
            students = [grade.person for grade in book.gradebook.grades(book.course, assignment)]
            worth = book.without_students()
            shares = worth.shares(assignment)
            parts = {rubric_cell_id(part): most for part, most in shares.parts.items()}
            points = worth.points(assignment) | parts
            recorder = Recorder(directory, database, assignment, points, note)
            count = recorder.record_all(students, grades(assignment))
            note(f"Scores for {assignment.id} recorded in {directory.root}: {count}.")
