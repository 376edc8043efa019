"""Grades a submission that the gradebook does not hold, such as one that is only checked."""

from grader.course import Course
from grader.grading.fingerprint import fingerprint
from grader.grading.workers import Task, Workers
from grader.results import Result
from grader.submission import Submission


def run_task(
    workers: Workers,
    course: Course,
    submission: Submission,
    *,
    public: bool = False,
    graded: Result | None = None,
) -> Result:
    current = fingerprint(course, course.assignments[submission.assignment])
    task = Task(0, submission, course, current, True, graded, public)
    ((_, result),) = workers.grade(course, [task])
    return result
