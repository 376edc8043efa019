"""A Grade is a student's standing in one assignment, as every report and export reads it.

Any text here may hold a student's words. Escape it for the place where it is shown.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from grader.messages import Action, Message, Verb, with_keys
from grader.notices import Notice, NoticeKind
from grader.people import Student
from grader.results import Result, Status


class Lateness(Struct, frozen=True, kw_only=True):
    due: datetime | None = None
    """This student's own deadline, with any extension."""
    is_late: bool = False
    late_by: timedelta | None = None
    """None where it is on time, or where only the LMS's mark is known."""
    past_cutoff: bool = False
    penalty_percent: float = 0.0
    """Of the score earned. It is 100 past the cut-off."""
    reason: str = ""
    """A sentence for the student. Empty where there is nothing to say."""
    free_days: int = 0
    """How many of the student's free late days it spends."""


class Extension(Struct, frozen=True, kw_only=True):
    due: datetime | None
    """None only where days were granted and the assignment no longer has a due date."""
    comment: str = ""
    by: str
    at: datetime


class Override(Struct, frozen=True, kw_only=True):
    exercise: str | None
    """None for the whole assignment, whose score is then final: no penalty is taken from it."""
    score: float
    comment: str
    by: str
    at: datetime
    outdated: bool = False
    """Other work counts now than when it was set. It still applies."""


class OtherAttempt(Struct, frozen=True, kw_only=True):
    origin: str
    submitted_at: datetime | None
    receipt: str
    status: Status
    score: float | None
    """Before any penalty."""
    reason: str
    """Why it does not count, such as "past the cut-off"."""


class Mark(Struct, frozen=True, kw_only=True):
    """An item that a marker has applied."""

    item: int
    label: str
    points: float


class Part(Struct, frozen=True, kw_only=True):
    """A part of the rubric, or the credit on an exercise, whose maximum is what the checks took."""

    name: str
    score: float | None
    """None until it is marked and released."""
    max_score: float
    start: float = 0
    """What the marks are added to. The sum is then kept between 0 and the maximum."""
    marks: tuple[Mark, ...] = ()
    is_set: bool = False
    """Staff set its score in answer to a regrade request, whatever the marks add up to."""


class Comment(Struct, frozen=True, kw_only=True):
    text: str
    place: str = ""
    quote: str = ""
    """The line that it is about."""


class Marking(Struct, frozen=True, kw_only=True):
    """Until it is released it holds only the scores of exercises from answers to requests."""

    released: bool
    parts: tuple[Part, ...] = ()
    credits: tuple[Part, ...] = ()
    comments: tuple[Comment, ...] = ()


class Grade(Struct, frozen=True, kw_only=True):
    student: str
    name: str = ""
    identifiers: dict[str, str] = {}
    assignment: str
    result: Result
    """Of the attempt that counts. Where there is none its status is missing, with the cause in
    `message`; where grading failed or was interrupted it is grader_fault."""
    origin: str = ""
    submitted_at: datetime | None = None
    receipt: str = ""
    """The first digits of the code's hash, as the student was shown on handing in."""
    lateness: Lateness = Lateness()
    extension: Extension | None = None
    overrides: tuple[Override, ...] = ()
    """Those in force: at most one for each exercise, and one for the whole assignment."""
    other_attempts: tuple[OtherAttempt, ...] = ()
    """Oldest first."""
    warnings: tuple[str, ...] = ()
    """For the instructor alone: how the work was found."""
    warning_keys: tuple[str, ...] = ()
    doubts: tuple[Notice, ...] = ()
    """For the instructor alone: the notices about its owner, other attempts, decisions, marks."""
    group: str = ""
    """The group whose work this is, if it is a group's."""
    listed: bool = False
    """A roster has this student."""
    excused: bool = False
    """The student need not do this assignment, so there is no score and none is lacking."""
    accepted: tuple[str, ...] = ()
    """The keys of the notices that staff have looked at and let stand."""
    marking: Marking | None = None
    """None without a rubric or a released mark. A rubric has scaled the checks in `result`."""
    is_waiting: bool = False
    """The attempt that counts has not been graded yet, and the grader has not failed on it."""

    @property
    def person(self) -> Student:
        return Student(id=self.student, name=self.name, identifiers=self.identifiers)

    @property
    def status(self) -> Status:
        return self.result.status

    @property
    def is_absent(self) -> bool:
        """No work was found and no score was set by hand, so its zero is not sent to an LMS."""
        return self.status is Status.MISSING and not self.overrides and not self.excused

    @property
    def max_score(self) -> float:
        return self.result.max_score

    @property
    def raw_score(self) -> float | None:
        """What the checks gave."""
        return self.result.score

    def override_of(self, exercise: str | None) -> Override | None:
        return next((given for given in self.overrides if given.exercise == exercise), None)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.marking.parts if self.marking else ()

    @property
    def credits(self) -> dict[str, Part]:
        """By exercise, without those whose override takes the place of any credit."""
        credits = self.marking.credits if self.marking else ()
        return {credit.name: credit for credit in credits if not self.override_of(credit.name)}

    @property
    def has_marks(self) -> bool:
        """Whether it includes a marker's points or comments."""
        is_read = self.status not in (Status.MISSING, Status.UNREADABLE)
        is_scored = is_read and any(part.score is not None for part in self.parts)
        return is_scored or bool(self.credits or (self.marking and self.marking.comments))

    @property
    def points_to_come(self) -> float:
        """What the unmarked or unreleased parts are worth. While above 0, `score` is not final."""
        if self.excused or self.override_of(None):
            return 0.0
        return round(sum(part.max_score for part in self.parts if part.score is None), 6)

    @property
    def exercise_scores(self) -> dict[str, float]:
        """Each exercise's score after its credit or its override, before the penalty."""
        scores = {exercise.name: exercise.score for exercise in self.result.exercises}
        for name, credit in self.credits.items():
            scores[name] = round(scores[name] + (credit.score or 0), 6)
        return scores | {given.exercise: given.score for given in self.overrides if given.exercise}

    @property
    def earned(self) -> float:
        """The exercises and the rubric together, before the penalty."""
        return sum(self.exercise_scores.values()) + sum(part.score or 0 for part in self.parts)

    @property
    def penalty(self) -> float:
        """The points that lateness costs."""
        if self.excused or self.override_of(None) or self.raw_score is None:
            return 0.0
        return round(self.earned * self.lateness.penalty_percent / 100, 6)

    @property
    def score(self) -> float | None:
        """The final score. None for an excused student, or where the grader failed."""
        if self.excused:
            return None
        if whole := self.override_of(None):
            return whole.score
        if self.raw_score is None:
            return None
        return max(0.0, round(self.earned - self.penalty, 6))

    @property
    def percent(self) -> float | None:
        if self.score is None or not self.max_score:
            return None
        return round(100 * self.score / self.max_score, 6)

    @property
    def notices(self) -> list[Notice]:
        """For the instructor alone: everything here that needs a person. Usually empty."""
        if self.excused:
            return []
        found = [] if self.override_of(None) else list(self._score_notices())
        flagged = (
            *with_keys(self.result.flags, self.result.flag_keys),
            *with_keys(self.warnings, self.warning_keys),
        )
        found += [self.notice_of("flagged", message) for message in flagged]
        found += self.doubts
        # A flag that was stored without its key was accepted by its cause.
        by_cause = {
            notice.cause: notice
            for notice in found
            if notice.key not in self.accepted and notice.cause not in self.accepted
        }
        return list(by_cause.values())

    @property
    def attention(self) -> list[str]:
        """The notices in words, but for those that the status already tells."""
        told = ("missing", "over_limit")
        return [notice.text for notice in self.notices if notice.kind not in told]

    def notice(self, kind: NoticeKind, cause: str, command: str) -> Notice:
        """Make a notice about this grade with a `command`. Only other programs pass one."""
        return Notice(
            kind=kind,
            origin=self.origin,
            cause=cause,
            student=self.student,
            assignment=self.assignment,
            name=self.name,
            identifiers=self.identifiers,
            command=command,
        )

    def notice_of(self, kind: NoticeKind, message: Message) -> Notice:
        """Make a notice about this grade. One that is only flagged is settled by accepting it."""
        notice = replace(
            self.notice(kind, message.cause, ""), code=message.code, about=message.about
        )
        if message.action:
            return notice.settled_by(message.action)
        return notice.settled_by(self.action("accept")) if kind == "flagged" else notice

    def action(self, verb: Verb, **details: Any) -> Action:
        """Make an action about this student and assignment."""
        return Action(verb, student=self.student, assignment=self.assignment, **details)

    def _score_notices(self) -> Iterator[Notice]:
        cause = self.result.message
        if self.status is Status.GRADER_FAULT:
            code = "not_graded_yet" if self.is_waiting else "grader_fault"
            action = Action("grade", assignment=self.assignment)
            yield self.notice_of("fault", Message(cause, code=code, action=action))
        elif self.status is Status.UNREADABLE:
            action = self.action("override")
            yield self.notice_of("unreadable", Message(cause, code="unreadable", action=action))
        elif self.is_absent:
            action = self.action("excuse")
            yield self.notice_of("missing", Message(cause, code="missing", action=action))
        cause = self.lateness.reason
        if self.lateness.is_late and self.lateness.late_by is None:
            action = self.action("override")
            yield self.notice_of("late", Message(cause, code="late_by_unknown_time", action=action))
        elif self.lateness.past_cutoff:
            action = self.action("extend")
            yield self.notice_of("late", Message(cause, code="past_cutoff", action=action))
        for exercise in self.result.exercises:
            name = exercise.name
            stopped = any(check.status is Status.OVER_LIMIT for check in exercise.checks)
            if stopped and not self.override_of(name):
                cause, action = f"{name} went over a limit.", self.action("override", exercise=name)
                message = Message(cause, code="over_limit", about=name, action=action)
                yield self.notice_of("over_limit", message)
