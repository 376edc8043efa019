"""Each grading process keeps its graders loaded, and loads one again when its files change.

Importing this loads neither pytest nor NumPy.
"""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from grader.course import Assignment, Course
from grader.errors import GraderFault, InputError
from grader.grading.fingerprint import edit_stamp, fingerprint
from grader.grading.task import Task
from grader.imports import import_for_good
from grader.results import Result, Status

if TYPE_CHECKING:
    from grader.grading.grader import AssignmentGrader
    from grader.sandbox.launcher import Launcher


@dataclass
class _Loaded:
    grader: "AssignmentGrader"
    stamp: str
    fingerprint: str
    batch: object = None
    """The batch of tasks for which the stamp was last compared with the course's files."""


class Graders:
    """The graders that one process has loaded, and the launchers that start their children."""

    def __init__(self) -> None:
        self._loaded: dict[tuple[Path, str, bool, bool], _Loaded] = {}
        self._launchers: dict[bool, Launcher] = {}

    def get(
        self, course: Course, name: str, *, confined: bool, public: bool = False
    ) -> "AssignmentGrader":
        """Give the grader of an assignment, loaded afresh if one of its files was edited."""
        return self._up_to_date(course, name, confined, public).grader

    def grade(self, task: Task, batch: int) -> Result:
        """Grade a task. Those of one `batch` look at the course's files only once."""
        submission = task.submission
        name = submission.assignment
        try:
            loaded = self._up_to_date(
                task.course, name, task.confined, task.public, (batch, task.fingerprint)
            )
            if loaded.fingerprint != task.fingerprint:
                raise _course_edited(name)
            if task.graded:
                return loaded.grader.search_lines(submission, task.graded)
            return loaded.grader.grade(submission)
        except InputError:
            raise
        except Exception as error:
            # Whatever one submission brings out in the engine, the rest of the class is graded.
            is_ours = isinstance(error, GraderFault)
            return Result(
                student=submission.student,
                assignment=submission.assignment,
                status=Status.GRADER_FAULT,
                max_score=0,
                message=str(error) if is_ours else f"numgrade raised {error!r}.",
            )

    def close(self) -> None:
        while self._loaded:
            self._loaded.popitem()[1].grader.close()
        while self._launchers:
            self._launchers.popitem()[1].close()

    def _up_to_date(
        self, course: Course, name: str, confined: bool, public: bool, batch: object = None
    ) -> _Loaded:
        key = (course.root, name, confined, public)
        loaded = self._loaded.get(key)
        if loaded and batch is not None and batch == loaded.batch:
            return loaded
        assignment = course.assignment(name)
        if loaded and loaded.stamp != edit_stamp(course, assignment):
            self._loaded.pop(key).grader.close()
        if key not in self._loaded:
            self._loaded[key] = self._load(course, assignment, confined, public)
        self._loaded[key].batch = batch
        return self._loaded[key]

    def _load(
        self, course: Course, assignment: Assignment, confined: bool, public: bool
    ) -> _Loaded:
        launcher = self._launcher(confined)
        from grader.grading.grader import AssignmentGrader

        stamp, before = edit_stamp(course, assignment), fingerprint(course, assignment)
        grader = AssignmentGrader(course, assignment, launcher, public=public)
        with ExitStack() as undo:
            undo.callback(grader.close)
            if fingerprint(course, assignment) != before:
                raise _course_edited(assignment.id)
            undo.pop_all()
        return _Loaded(grader, stamp, before)

    def _launcher(self, confined: bool) -> "Launcher":
        if confined not in self._launchers:
            from grader.sandbox.launcher import open_launcher, warm_up

            # The launcher's server imports NumPy while this process imports pytest.
            warm_up()
            import_for_good("grader.grading.grader")

            self._launchers[confined] = open_launcher(confined=confined)
        return self._launchers[confined]


def _course_edited(name: str) -> InputError:
    return InputError(
        f"The files of {name} were edited as grading began. Grade it again.", code="course_edited"
    )
