"""What one student may do and see in one assignment at one moment, by the server's rules."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

from grader.course import Assignment
from grader.gradebook.evidence import Attempt
from grader.gradebook.grades import Grade, Lateness
from grader.gradebook.identity.records import StudentRecord
from grader.gradebook.scoring.scorer import Grades
from grader.results import Status

State = Literal[
    "queued",
    "retrying",  # The grader failed on it, and will try again.
    "withheld",  # It is graded, and its result is not yet due to be shown.
    "graded",
]

_HOUR = timedelta(hours=1)


class Coursework:
    """Every page, reply and score for a student is read from here, and so withholds the same."""

    def __init__(
        self, grades: Grades, record: StudentRecord, assignment: Assignment, now: datetime
    ) -> None:
        self.grades = grades
        self.record = record
        self.assignment = assignment
        self.now = now
        self.rules = grades.course.settings.server_rules(assignment.id)
        self.history = grades.history(record, assignment)

    @property
    def is_open(self) -> bool:
        return self.rules.opens is None or self.rules.opens <= self.now

    @property
    def due(self) -> datetime | None:
        """The student's own deadline, with any extension."""
        return self.history.deadline.lateness(None).due

    @property
    def is_excused(self) -> bool:
        return bool(self.record.standing("excuse", self.assignment.id))

    @cached_property
    def results_at(self) -> datetime | None:
        """When `after_deadline` shows results: once nobody in the group can be on time."""
        if self.rules.results != "after_deadline" or self.due is None:
            return None
        group = self.record.groups.get(self.assignment.id, "")
        members = self.grades.students.members(group, self.assignment.id) if group else []
        dues = (self.grades.deadline(one, self.assignment).lateness(None).due for one in members)
        grace = timedelta(minutes=self.grades.course.settings.late.grace_minutes)
        return max([self.due, *filter(None, dues)]) + grace

    @cached_property
    def shows_results(self) -> bool:
        if self.grades.releases(self.assignment.id):
            return True
        if self.results_at:
            return self.results_at < self.now
        return self.is_open and not self.rules.withholds

    @cached_property
    def grade(self) -> Grade | None:
        """The grade, if the student has one and may see it."""
        return self.grades.grade(self.record, self.assignment) if self.shows_results else None

    def grade_of(self, attempt: Attempt) -> Grade | None:
        if self.state_of(attempt) != "graded":
            return None
        return self.grades.grade_of(self.record, self.assignment, attempt)

    def score_of(self, attempt: Attempt) -> float | None:
        """Give what the checks gave, before any penalty."""
        return attempt.score if self.shows_results else None

    def state_of(self, attempt: Attempt) -> State:
        if attempt.status is None:
            return "retrying" if attempt.fault else "queued"
        return "graded" if self.shows_results else "withheld"

    def number_of(self, attempt: Attempt) -> int:
        """Give its place among the student's attempts, as `grader history` does."""
        return list(self.history.timings).index(attempt) + 1

    @property
    def lateness_now(self) -> Lateness:
        """What new work would bear."""
        left = self.grades.free_days_left(self.record, self.assignment)
        return self.history.deadline.lateness(self.now, free_days=left)

    @cached_property
    def free_days_spent(self) -> int:
        grade = self.grade or self.grades.grade(self.record, self.assignment)
        return grade.lateness.free_days if grade else 0

    @property
    def attempts_left(self) -> int | None:
        most = self.rules.max_attempts
        return None if most is None else max(0, most - len(self._used))

    @property
    def next_attempt_at(self) -> datetime | None:
        """When the rate allows another attempt, if it does not now."""
        most = self.rules.attempts_per_hour
        recent = sorted(one for one in self._used.values() if one and self.now - one < _HOUR)
        return recent[-most] + _HOUR if most and len(recent) >= most else None

    def has_handed_in(self, digest: str) -> bool:
        """Say whether this code has used an attempt already, so that it uses no other."""
        return digest in self._used

    @cached_property
    def _used(self) -> dict[str, datetime | None]:
        """When each version of the code used up an attempt. Voiding one gives it back."""
        attempts = self.history.candidates
        # Only one blank is forgiven: code can print its inputs, and then pass for a blank.
        blank = next((one.digest for one in attempts if one.status is Status.NOT_ATTEMPTED), None)
        return {
            one.digest: self.history.timings[one].first
            for one in reversed(attempts)
            if one.status is not Status.UNREADABLE and one.digest != blank
            if one.status or not one.fault
        }


def find_attempt(
    grades: Grades, record: StudentRecord, key: int, now: datetime
) -> tuple[Coursework, Attempt] | None:
    """Find an attempt among a student's own, and their groups'."""
    for assignment in grades.assignments:
        work = Coursework(grades, record, assignment, now)
        for attempt in work.history.timings:
            if attempt.key == key:
                return work, attempt
    return None
