"""An open gradebook, and the course that it belongs to."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self

from grader.course import COURSE_FILE, Assignment, Course, find_course, load_course
from grader.errors import InputError
from grader.gradebook.evidence import carried_ids
from grader.gradebook.grades import Grade
from grader.gradebook.identity import UNMATCHED
from grader.gradebook.scoring.scorer import Scorer
from grader.gradebook.store import Store
from grader.gradebook.store.database import FILE_NAME, no_gradebook
from grader.grading.fingerprint import GRADING_VERSION, fingerprint, grading_version
from grader.messages import Action, Message
from grader.notices import Notice
from grader.people import Student, search_terms


class Gradebook:
    def __init__(self, folder: Path, *, create: bool) -> None:
        self.folder = folder
        self.store = Store(folder, create=create)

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
        self.store.database.close()

    def grades(
        self, course: Course, assignment: Assignment | None = None, *, student: str | None = None
    ) -> Iterator[Grade]:
        """Give them in the course's order of assignments, then by student id, one at a time.

        With a `student`'s id, the rest of the class is not read.
        """
        assignments = [assignment] if assignment else None
        if student is None:
            return Scorer(self.store.evidence(), course).grades(assignments)
        scorer = self.near(course, student)
        record = scorer.students.records.get(student)
        return scorer.grades(assignments, [record] if record else [])

    def near(self, course: Course, student: str) -> Scorer:
        """Read what bears on the student with this id, and not the rest of the class."""
        terms = search_terms(Student(id=student.removesuffix(UNMATCHED)))
        return Scorer(self.store.evidence(self.store.mentions.keys_with_terms(terms)), course)

    def problems(self, course: Course | None = None) -> list[Notice]:
        """List the files and the work that could not be placed, and the stray decisions."""
        with suppress(InputError):
            course = course or self.course()
        if course is None:
            return self.store.course.notices()
        return Scorer(self.store.evidence(), course).problems()

    def points(self, assignment: Assignment) -> dict[str, float]:
        """Give what each exercise was worth when the assignment was last graded."""
        graded = self.store.course.assignments().get(assignment.id)
        return dict(graded.points) if graded else {}

    def assignments(self, course: Course) -> list[Assignment]:
        """List those of the course's assignments that have work."""
        graded = self.store.course.assignments()
        return [assignment for name, assignment in course.assignments.items() if name in graded]

    def graded_assignment(self, course: Course, name: str) -> Assignment:
        assignment = course.assignment(name)
        if assignment.id not in self.store.course.assignments():
            raise InputError(
                f"{self.store.path} holds no work for {assignment.id}. Grade it first.",
                code="no_work",
            )
        return assignment

    def course(self, folder: Path | None = None) -> Course:
        """Load the course in `folder`, else the one that this was last graded with."""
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
            f"{self.store.path} was graded with the course in {root}, which is no longer "
            "there. Name its new place with `grader --course DIR …`."
        )

    def differences_from(self, course: Course, only: Assignment | None = None) -> Iterator[str]:
        """Give `differences` as the command line words them, for other programs."""
        return map(str, differences(self, course, only))

    def left_out_of(self, course: Course) -> Iterator[str]:
        """Give `left_out` as the command line words it, for other programs."""
        return map(str, left_out(self, course))

    @property
    def course_root(self) -> Path | None:
        stored = self.store.course.read()
        return stored.root if stored else None

    def is_sealed_by(self, course: Course) -> bool:
        """Say whether it was graded with this course's secret, which no student can imitate."""
        stored = self.store.course.read()
        return stored is not None and stored.seal == _seal(course)

    def adopt(self, course: Course) -> None:
        self.store.course.save(course.root, _seal(course))


def differences(
    gradebook: Gradebook, course: Course, only: Assignment | None = None
) -> Iterator[Message]:
    """Say where the scores no longer reflect the course, or this one assignment of it."""
    if only is None:
        yield from left_out(gradebook, course)
    graded = gradebook.store.course.assignments()
    for assignment in gradebook.assignments(course):
        name, graded_with = assignment.id, graded[assignment.id].fingerprint
        if (only is None or only.id == name) and fingerprint(course, assignment) != graded_with:
            cause = f"The grading of {name} has changed since these scores. "
            cause += f"{_change_of_version(graded_with)}Grade it again."
            yield Message(cause, code="stale_scores", about=name)


def left_out(gradebook: Gradebook, course: Course) -> Iterator[Message]:
    """Say which graded assignments the course no longer has."""
    store = gradebook.store
    known = {*course.assignments, *carried_ids(store.log.decisions(()))}
    for name in sorted(store.course.assignments().keys() - known):
        cause = (
            f"{name} is in the gradebook and not in {course.file}, so it is left out. "
            "If it was renamed, carry its work over."
        )
        yield Message(cause, code="assignment_gone", about=name, action=Action("carry", work=name))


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
