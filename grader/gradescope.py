"""This program runs in Gradescope's container, and grades the one submission there."""

import json
import os
import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import psutil
from msgspec.structs import replace

from grader.course import Course, load_course
from grader.errors import GraderFault
from grader.files import write_out
from grader.intake import read_submission
from grader.intake.archive import MEGABYTE
from grader.intake.find import read_upload
from grader.notices import Notice
from grader.reports.gradescope import missing_json, results_json
from grader.results import Result, Status
from grader.sandbox.launcher import open_launcher
from grader.submission import Submission
from grader.text import printable

_OUT_OF_MEMORY = 4
"""The exit code from which run_autograder tells that memory ran out."""

_FOR_THE_GRADER_MB = 320
_FOR_GRADESCOPE_MB = 96
# A submission runs in one plain and one metered process, and both can be full at once.
_CHILDREN = 2
_SHARE_FOR_READING = 0.7
_WATCH_SECONDS = 0.1


def within_memory(course: Course, container_mb: int) -> Course:
    """Lower the course's memory limit, so that a greedy submission cannot fill the container."""
    limits = course.settings.limits
    share = (container_mb - _FOR_THE_GRADER_MB) // _CHILDREN
    lowered = replace(limits, memory_mb=min(limits.memory_mb, share))
    return Course(course.root, replace(course.settings, limits=lowered), stubs=course.stubs)


@contextmanager
def capped_for_reading(container_mb: int) -> Iterator[None]:
    """Raise MemoryError before the container is full: a 33 MB notebook can unfold to a gigabyte."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    cap = psutil.Process().memory_info().vms + int(_SHARE_FOR_READING * container_mb * MEGABYTE)
    if before[0] == resource.RLIM_INFINITY or cap < before[0]:
        resource.setrlimit(resource.RLIMIT_AS, (cap, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@contextmanager
def ended_before_memory_runs_out(container_mb: int) -> Iterator[None]:
    """End this process before the container is killed, which would give a plain zero.

    The suite keeps what the student's functions return, however much that is. A MemoryError within
    a check could be taken for a wrong answer, so a cap will not do here.
    """
    finished, own = threading.Event(), psutil.Process()

    def watch() -> None:
        while not finished.wait(_WATCH_SECONDS):
            with suppress(psutil.Error):
                processes = (own, *own.children(recursive=True))
                used = sum(process.memory_info().rss for process in processes)
                if used > (container_mb - _FOR_GRADESCOPE_MB) * MEGABYTE:
                    os._exit(_OUT_OF_MEMORY)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()


class Autograder:
    def __init__(self, root: Path, assignment: str, memory_mb: int) -> None:
        self._root = root
        self._memory_mb = memory_mb
        self._course = within_memory(load_course(root / "source" / "course"), memory_mb)
        self._assignment = self._course.assignments[assignment]

    def prove(self) -> None:
        """Require that the reference gets full marks here, confined and within the limits."""
        reference = read_submission(self._assignment.reference, self._assignment, "reference")
        result = self._grade(reference)
        if result.status is not Status.PASSED:
            raise GraderFault(f"The model answer scores {result.score} of {result.max_score:g}.")
        print(f"The model answer gets full marks, confined by {result.confinement}.")

    def write_results(self, visibility: str) -> None:
        started = time.monotonic()
        found = self._read_upload()
        notices = [item for item in found if isinstance(item, Notice)]
        submissions = [item for item in found if isinstance(item, Submission)]
        if submissions:
            result = self._grade(submissions[-1])
            document = results_json(submissions[-1], result, notices, visibility)
        else:
            document = missing_json(self._assignment, notices)
        document["execution_time"] = round(time.monotonic() - started)
        text = json.dumps(document, indent=1, allow_nan=False)
        # Students know their files by the names that they gave them.
        text = text.replace(json.dumps(f"{self._root / 'submission'}/")[1:-1], "")
        write_out([text], self._root / "results" / "results.json")

    def _read_upload(self) -> list[Submission | Notice]:
        folder, student = self._root / "submission", self._student()
        with suppress(MemoryError), capped_for_reading(self._memory_mb):
            return list(read_upload(folder, self._course, self._assignment, student))
        reason = "It is too large to be read. Hand in only your code, or clear a notebook's output."
        return [Submission(student=student, assignment=self._assignment.id, unreadable=reason)]

    def _student(self) -> str:
        """Name the student if Gradescope does. The name only varies the inputs of the checks."""
        with suppress(OSError, ValueError, LookupError, TypeError):
            users = json.loads((self._root / "submission_metadata.json").read_bytes())["users"]
            return f"gradescope-{min(user['id'] for user in users)}"
        return "gradescope"

    def _grade(self, submission: Submission) -> Result:
        # Loaded only now, so that pytest and NumPy are not in memory while the upload is read.
        from grader.grading.grader import AssignmentGrader

        with (
            ended_before_memory_runs_out(self._memory_mb),
            closing(open_launcher(confined=True)) as launcher,
            closing(AssignmentGrader(self._course, self._assignment, launcher)) as grader,
        ):
            result = grader.grade(submission)
        if result.fault:
            raise GraderFault(printable(result.fault))
        for flag in result.flags:
            print(f"To look at: {printable(flag)}")
        return result


if __name__ == "__main__":
    action, root, assignment, memory_mb, *visibility = sys.argv[1:]
    autograder = Autograder(Path(root), assignment, int(memory_mb))
    if action == "prove":
        autograder.prove()
    else:
        autograder.write_results(*visibility)
