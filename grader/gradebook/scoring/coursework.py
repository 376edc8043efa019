"""What one student may do and see in one assignment at one moment, by the server's rules."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

from grader.course import Assignment
from grader.gradebook.evidence import Attempt
from grader.gradebook.grades import Grade, Lateness
from grader.gradebook.identity import StudentRecord
from grader.gradebook.scoring.scorer import Scorer
from grader.results import Status

State = Literal[
    "queued",
    "retrying",  # The grader failed on it, and will try again.
    "withheld",  # It is graded, and its result is not yet due to be shown.
    "graded",
]

_HOUR = timedelta(hours=1)


class Coursework:
    """Every page, reply and LMS score for a student reads this, so all withhold the same."""

    def __init__(
        self, scorer: Scorer, record: StudentRecord, assignment: Assignment, now: datetime
    ) -> None:
        self.scorer = scorer
        self.record = record
        self.assignment = assignment
        self.now = now
        self.rules = scorer.course.settings.server_rules(assignment.id)
        self.history = scorer.history(record, assignment)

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
        members = self.scorer.students.members(group, self.assignment.id) if group else []
        deadlines = (self.scorer.deadline(member, self.assignment) for member in members)
        dues = (deadline.lateness(None).due for deadline in deadlines)
        grace = timedelta(minutes=self.scorer.course.settings.late.grace_minutes)
        return max([self.due, *filter(None, dues)]) + grace

    @cached_property
    def shows_results(self) -> bool:
        if self.scorer.releases(self.assignment.id):
            return True
        if self.results_at:
            return self.results_at < self.now
        return self.is_open and not self.rules.withholds

    @cached_property
    def grade(self) -> Grade | None:
        """The grade, if the student has one and may see it."""
        return self.scorer.grade(self.record, self.assignment) if self.shows_results else None

    def grade_of(self, attempt: Attempt) -> Grade | None:
        if self.state_of(attempt) != "graded":
            return None
        return self.scorer.grade_of(self.record, self.assignment, attempt)

    def score_of(self, attempt: Attempt) -> float | None:
        """Give what the checks gave, before any penalty."""
        return attempt.score if self.shows_results else None

    def state_of(self, attempt: Attempt) -> State:
        if attempt.status is None:
            return "retrying" if attempt.fault else "queued"
        return "graded" if self.shows_results else "withheld"

    @property
    def lateness_now(self) -> Lateness:
        """What new work would bear."""
        left = self.scorer.free_days_left(self.record, self.assignment)
        return self.history.deadline.lateness(self.now, free_days=left)

    @cached_property
    def free_days_spent(self) -> int:
        grade = self.grade or self.scorer.grade(self.record, self.assignment)
        return grade.lateness.free_days if grade else 0

    @property
    def attempts_left(self) -> int | None:
        most = self.rules.max_attempts
        return None if most is None else max(0, most - len(self.attempts_used))

    @property
    def next_attempt_at(self) -> datetime | None:
        """When the rate allows another attempt, if it does not now."""
        most = self.rules.attempts_per_hour
        moments = filter(None, self.attempts_used.values())
        recent = sorted(moment for moment in moments if self.now - moment < _HOUR)
        return recent[-most] + _HOUR if most and len(recent) >= most else None

    @cached_property
    def attempts_used(self) -> dict[tuple[str, str], datetime | None]:
        """When each version of the work used up an attempt. Voiding one gives it back."""
        attempts = self.history.candidates
        # Only one blank is forgiven: code can print its inputs, and then pass for a blank.
        blanks = (attempt for attempt in attempts if attempt.status is Status.NOT_ATTEMPTED)
        forgiven = next((blank.version for blank in blanks), None)
        return {
            attempt.version: self.history.timings[attempt].first
            for attempt in reversed(attempts)
            if attempt.status is not Status.UNREADABLE and attempt.version != forgiven
            if attempt.status or not attempt.fault
        }


def find_attempt(
    scorer: Scorer, record: StudentRecord, key: int, now: datetime
) -> tuple[Coursework, Attempt] | None:
    """Find an attempt among a student's own, and their groups'."""
    for assignment in scorer.assignments:
        work = Coursework(scorer, record, assignment, now)
        for attempt in work.history.timings:
            if attempt.key == key:
                return work, attempt
    return None
