"""An open gradebook, and the course that it belongs to."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from grader.course import COURSE_FILE, Assignment, Course, find_course, load_course
from grader.errors import InputError
from grader.gradebook.evidence import carried_assignments, mentions_with, read_notices
from grader.gradebook.grades import Grade
from grader.gradebook.identity.students import UNMATCHED
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import FILE_NAME, Database, no_gradebook
from grader.gradebook.store.migrations import bring_up_to_date
from grader.grading.fingerprint import GRADING_VERSION, fingerprint, grading_version
from grader.messages import command_line
from grader.notices import Notice
from grader.people import Student, search_terms


class Gradebook:
    def __init__(self, folder: Path, *, create: bool) -> None:
        self.folder = folder
        self.database = Database(folder / FILE_NAME, create=create)
        try:
            bring_up_to_date(self.database)
        except BaseException:
            self.close()
            raise

    @classmethod
    def open(cls, folder: Path) -> Self:
        if folder.name == FILE_NAME:
            folder = folder.parent
        try:
            (folder / FILE_NAME).stat()
        except (FileNotFoundError, NotADirectoryError) as error:
            raise no_gradebook(folder) from error
        except OSError as error:
            raise InputError(
                f"{folder / FILE_NAME}: {error.strerror}. Run this as the user who graded."
            ) from error
        return cls(folder, create=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.database.close()

    def grades(
        self, course: Course, assignment: Assignment | None = None, *, student: str | None = None
    ) -> Iterator[Grade]:
        """Give them in the course's order of assignments, then by student id, one at a time.

        With a `student`'s id, the rest of the class is not read.
        """
        assignments = [assignment] if assignment else None
        if student is None:
            return Grades(self.database, course).each(assignments)
        grades = self.near(course, student)
        return grades.each(assignments, filter(None, [grades.students.records.get(student)]))

    def near(self, course: Course, student: str) -> Grades:
        """Read what bears on the student with this id, and not the rest of the class."""
        terms = search_terms(Student(id=student.removesuffix(UNMATCHED)))
        return Grades(self.database, course, mentions_with(self.database, terms))

    def problems(self, course: Course | None = None) -> list[Notice]:
        """List the files and the work that could not be placed, and the stranded decisions."""
        stored = read_notices(self.database)
        with suppress(InputError):
            course = course or self.course()
        if course is None:
            return stored
        grades = Grades(self.database, course)
        return grades.problems(stored, grades.students.records.values())

    def points(self, assignment: Assignment) -> dict[str, float]:
        """Give what each exercise was worth when the assignment was last graded."""
        row = self.database.one("SELECT points FROM assignments WHERE id = ?", assignment.id)
        return dict(json.loads(row["points"])) if row else {}

    def assignments(self, course: Course) -> list[Assignment]:
        """Those of the course's that have been graded."""
        graded = self._fingerprints()
        return [one for one in course.assignments.values() if one.id in graded]

    def graded_assignment(self, course: Course, name: str) -> Assignment:
        assignment = course.assignment(name)
        if assignment.id not in self._fingerprints():
            raise InputError(
                f"{self.database.path} holds no work for {assignment.id}. Grade it first."
            )
        return assignment

    def course(self, folder: Path | None = None) -> Course:
        """The course in `folder`, else the one that this was last graded with."""
        if folder is not None:
            return find_course(folder)
        root = self.course_root
        if root is None:
            raise no_gradebook(self.folder)
        if (root / COURSE_FILE).is_file():
            return load_course(root)
        with suppress(InputError):
            if self.is_sealed_by(moved := find_course()):
                return moved
        raise InputError(
            f"{self.database.path} was graded with the course in {root}, which is no longer "
            "there. Name its new place with `grader --course DIR …`."
        )

    def differences_from(self, course: Course, only: Assignment | None = None) -> Iterator[str]:
        """Say in words where the scores no longer reflect this course."""
        yield from () if only else self.left_out_of(course)
        graded_with = self._fingerprints()
        for assignment in (one for one in self.assignments(course) if only in (None, one)):
            if fingerprint(course, assignment) != graded_with[assignment.id]:
                yield (
                    f"The grading of {assignment.id} has changed since these scores. "
                    f"{_change_of_version(graded_with[assignment.id])}Grade it again."
                )

    def left_out_of(self, course: Course) -> Iterator[str]:
        """Say in words which graded assignments the course no longer has."""
        known = {*course.assignments, *carried_assignments(self.database)}
        for name in sorted(self._fingerprints().keys() - known):
            yield (
                f"{name} is in the gradebook and not in {course.file}, so it is left out. "
                f"If it was renamed, run `{command_line('carry', name, 'NEW_ID')}`."
            )

    @property
    def course_root(self) -> Path | None:
        row = self.database.one("SELECT root FROM course")
        return Path(os.fsdecode(row["root"])) if row else None

    def is_sealed_by(self, course: Course) -> bool:
        """Whether it was graded with this course's secret, which no student can imitate."""
        return self.database.one("SELECT 1 FROM course WHERE seal = ?", _seal(course)) is not None

    def adopt(self, course: Course) -> None:
        if self.course_root is None:
            # No score has been reported yet, and none needs to be noted first.
            self.database.insert("course", root=b"", seal="", reported="none")
        root = os.fsencode(course.root)
        self.database.run("UPDATE course SET root = ?, seal = ?", root, _seal(course))

    def _fingerprints(self) -> dict[str, str]:
        rows = self.database.all("SELECT id, fingerprint FROM assignments")
        return {row["id"]: row["fingerprint"] for row in rows}


def _change_of_version(graded_with: str) -> str:
    earlier = grading_version(graded_with)
    if not graded_with or earlier == GRADING_VERSION:
        return ""
    return (
        f"They are from grading version {earlier}, and this numgrade has version "
        f"{GRADING_VERSION}, which can give other marks. "
    )


def _seal(course: Course) -> str:
    return hashlib.sha256(f"gradebook\0{course.settings.seed}".encode()).hexdigest()
