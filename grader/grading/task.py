"""A task is what a worker is given to grade, on this machine or on a cluster."""

from dataclasses import dataclass

from grader.course import Course
from grader.results import Result
from grader.submission import Submission


@dataclass(frozen=True)
class Task:
    """One attempt to grade."""

    attempt: int
    submission: Submission
    course: Course
    """Its settings and stubs are used, whatever the disk holds now."""
    fingerprint: str
    """The result is graded with the files that have this fingerprint, or else not at all."""
    confined: bool
    graded: Result | None = None
    """If this is given, the attempt is not graded again: its suspect lines are added to this."""
    public: bool = False
    """The public checks are run, and not the hidden suite."""
