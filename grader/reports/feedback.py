"""This module arranges a grade for its student: what failed, why, and what to fix first."""

import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, get_args

from msgspec import structs

from grader.gradebook.grades import Comment, Grade, Override, Part
from grader.results import (
    NOT_ATTEMPTED,
    CheckResult,
    Excerpt,
    ExerciseResult,
    Figure,
    Kind,
    Note,
    Result,
    Status,
)
from grader.text import printable
from grader.wording import counted, points, signed

# An excerpt may be cut short, so it cannot be parsed. Comments and strings match without a name.
_CALL = re.compile(
    r"#[^\n]*"
    r"|(?P<quotes>\"\"\"|''').*?(?:(?P=quotes)|\Z)"
    r"|(?P<quote>[\"'])(?:\\.|(?!(?P=quote))[^\\\n])*(?P=quote)?"
    r"|\bdef\s+\w+"
    r"|(?<![\w.])(?P<name>\w+) *\(",
    re.DOTALL,
)


def called_names(code: Excerpt | None) -> set[str]:
    """List the bare names that are called: `fit(x)` counts, and `np.fit(x)` does not."""
    return {found["name"] for found in _CALL.finditer(code.source if code else "") if found["name"]}


KINDS: tuple[Kind, ...] = get_args(Kind)
_PRIORITIES = 3
_HEADLINES = {
    Status.MISSING: "No work was found for this assignment.",
    Status.UNREADABLE: "The file could not be read, so no check was run.",
    Status.NOT_ATTEMPTED: "No exercise has been attempted yet.",
    Status.GRADER_FAULT: "The grader failed. That is not a zero, and no fault of this work.",
}


@dataclass(frozen=True)
class ExerciseFeedback:
    result: ExerciseResult
    override: Override | None
    findings: list[list[CheckResult]]
    """The failed checks, grouped by their cause, in the suite's order."""
    skipped: list[CheckResult]
    passed: list[CheckResult]
    relies_on: tuple[str, ...] = ()
    """The other failing exercises that its code calls."""
    credit: float = 0

    @property
    def score(self) -> float:
        return self.override.score if self.override else self.result.score + self.credit

    @property
    def lost(self) -> float:
        return round(self.result.max_score - self.score, 6)

    @property
    def attempted(self) -> bool:
        return any(check.status is not Status.NOT_ATTEMPTED for check in self.result.checks)

    @property
    def why_unattempted(self) -> str:
        """Give the reason if it is more than an empty body, such as a misspelt name."""
        summaries = (check.summary for check in self.result.checks if not check.skipped)
        telling = (text for text in summaries if text not in ("", NOT_ATTEMPTED))
        return "" if self.attempted else next(telling, "")

    @property
    def knock_on(self) -> list[CheckResult]:
        """List the later checks that probably give wrong values only because the first one does.

        The first check is the ordinary case. Until that is right, the harder ones tell nothing new.
        """
        first, *later = self.result.checks
        if not _has_wrong_values(first):
            return []
        return [check for check in later if _has_wrong_values(check) and not check.hint]

    @property
    def advice(self) -> str:
        if not self.relies_on:
            return ""
        names = " and ".join(self.relies_on)
        if len(self.relies_on) == 1:
            return f"It calls {names}, which fails too. Fix that first."
        return f"It calls {names}, which fail too. Fix those first."


class ScoreStep(NamedTuple):
    """A step from what the checks gave to the final score."""

    label: str
    amount: str
    reason: str = ""


class Feedback:
    def __init__(self, grade: Grade) -> None:
        self.grade = grade
        self.exercises = [
            _arranged(exercise, grade) for exercise in checked_exercises(grade.result)
        ]
        self.passed = [
            exercise for exercise in self.exercises if exercise.result.status is Status.PASSED
        ]
        failed = _with_calls(
            [exercise for exercise in self.exercises if exercise.findings and exercise.attempted]
        )
        self.failed = _causes_first(failed, failed)
        self.unattempted = [exercise for exercise in self.exercises if not exercise.attempted]

    @property
    def headline(self) -> str:
        if self.grade.excused:
            return "Excused from this assignment, which does not count."
        if self.grade.status in _HEADLINES:
            return _HEADLINES[self.grade.status]
        if len(self.passed) == len(self.exercises):
            return "Every check passes."
        verb = "passes" if len(self.passed) == 1 else "pass"
        total = counted(len(self.exercises), "exercise")
        return f"{len(self.passed)} of {total} {verb} every check."

    @property
    def priorities(self) -> list[ExerciseFeedback]:
        """List the exercises with the most points to win back, each after those that it calls."""
        costly = sorted(self.failed, key=lambda exercise: -exercise.lost)
        wanted = [exercise for exercise in costly if exercise.lost > 0]
        return _causes_first(wanted, costly)[:_PRIORITIES]

    @property
    def gallery(self) -> Iterator[tuple[str, Figure, str]]:
        """Give the figures of the checks that passed, each with its exercise and a remark."""
        for exercise in self.exercises:
            for check in exercise.passed:
                figures = check.figures
                if check.measurement:
                    # Repeated measurements look alike, and the summary is of the last.
                    figures = list({figure.title: figure for figure in figures}.values())
                measured = check.measurement and len(figures) == 1
                verdict = f"{check.title.rstrip('.')}. {check.summary}"
                for figure in figures:
                    yield exercise.result.name, figure, verdict if measured else figure.description

    @property
    def steps(self) -> list[ScoreStep]:
        """List what leads from the checks' score to the final one, if anything does."""
        grade = self.grade
        if grade.excused:
            return []
        steps = []
        earned = {exercise.name: exercise.score for exercise in grade.result.exercises}
        for override in grade.overrides:
            if override.exercise:
                change = signed(override.score - earned.get(override.exercise, 0))
                label = f"{override.exercise} set to {points(override.score)}"
                steps.append(ScoreStep(label, change, override.comment))
        steps += _marking_steps(grade)
        if whole := grade.override_of(None):
            steps.append(
                ScoreStep("Score set by the instructor", points(whole.score), whole.comment)
            )
        elif grade.lateness.reason:
            days = grade.lateness.free_days
            label = f"Late, with {counted(days, 'free day')} spent" if days else "Late"
            steps.append(ScoreStep(label, signed(-grade.penalty), grade.lateness.reason))
        if steps and grade.raw_score is not None:
            most = max(0, grade.max_score - sum(part.max_score for part in grade.parts))
            label = f"From the checks, of {points(most)}" if grade.parts else "From the checks"
            steps.insert(0, ScoreStep(label, points(grade.raw_score)))
        return steps

    @property
    def comments(self) -> tuple[Comment, ...]:
        return self.grade.marking.comments if self.grade.marking else ()


def for_student(grade: Grade) -> Grade:
    """Remove what is for staff alone, so that no page or comment can show it."""
    # A fault's message may quote the hidden suite, and an absence's may name other people's files.
    message = grade.result.message if grade.status is Status.UNREADABLE else ""
    return structs.replace(
        grade,
        result=structs.replace(
            grade.result, flags=[], flag_keys=[], message=message, confinement=""
        ),
        extension=grade.extension and structs.replace(grade.extension, comment=""),
        other_attempts=tuple(
            structs.replace(attempt, origin="") for attempt in grade.other_attempts
        ),
        origin="",
        identifiers={},
        warnings=(),
        doubts=(),
        accepted=(),
    )


def bare_grade(result: Result, origin: str = "") -> Grade:
    """Wrap a result that no gradebook holds."""
    return Grade(student=result.student, assignment=result.assignment, result=result, origin=origin)


def student_or_file(grade: Grade) -> str:
    """Name the student, or else the file: the public checks know no student."""
    return grade.student or Path(grade.origin).name


def checked_exercises(result: Result) -> list[ExerciseResult]:
    """List the exercises, unless the checks did not run or cannot be trusted."""
    return [] if result.status in (Status.UNREADABLE, Status.GRADER_FAULT) else result.exercises


def points_by_kind(result: Result) -> dict[Kind, tuple[float, float]]:
    """Sum the points earned and the points on offer, for each kind that was checked."""
    checks = [check for exercise in checked_exercises(result) for check in exercise.checks]
    return {
        kind: (round(sum(c.score for c in own), 6), round(sum(c.max_score for c in own), 6))
        for kind in KINDS
        if (own := [check for check in checks if check.kind == kind])
    }


def _arranged(exercise: ExerciseResult, grade: Grade) -> ExerciseFeedback:
    findings: dict[Hashable, list[CheckResult]] = {}
    skipped, passed = [], []
    for check in exercise.checks:
        if check.status is Status.PASSED:
            passed.append(check)
        elif check.skipped:
            skipped.append(check)
        else:
            findings.setdefault(_cause(check), []).append(check)
    if skipped and not findings:
        # These wait for a failure in another exercise, so show their own summary, which says so.
        findings[None], skipped = skipped, []
    override, part = grade.override_of(exercise.name), grade.credits.get(exercise.name)
    credit = (part and part.score) or 0
    return ExerciseFeedback(
        exercise, override, [*findings.values()], skipped, passed, credit=credit
    )


def _with_calls(failed: list[ExerciseFeedback]) -> list[ExerciseFeedback]:
    calls = {exercise.result.name: called_names(exercise.result.code) for exercise in failed}
    # Of two that call each other, neither is the one to fix first.
    return [
        replace(exercise, relies_on=tuple(n for n in calls if n in called and name not in calls[n]))
        for exercise, (name, called) in zip(failed, calls.items(), strict=True)
    ]


def _causes_first(
    wanted: list[ExerciseFeedback], failed: list[ExerciseFeedback]
) -> list[ExerciseFeedback]:
    """Keep the order of `wanted`, but put each after those of `failed` that it relies on."""
    seen: set[str] = set()

    def after_its_causes(exercise: ExerciseFeedback) -> Iterator[ExerciseFeedback]:
        if exercise.result.name not in seen:
            seen.add(exercise.result.name)
            for other in failed:
                if other.result.name in exercise.relies_on:
                    yield from after_its_causes(other)
            yield exercise

    return [ordered for exercise in wanted for ordered in after_its_causes(exercise)]


def _cause(check: CheckResult) -> Hashable:
    """Give a key that checks share if one fix mends them, such as an IndexError on one line."""
    if check.status is Status.ERROR and check.traceback and not check.mistake:
        # The hints may differ, since they quote each call's own shapes and indices.
        return check.summary.partition(":")[0], check.traceback[-1]
    if check.hint:
        return check.status, check.hint
    if check.status is Status.WRONG:
        # Two wrong results may read alike and still have different causes.
        return check.name
    return check.status, check.summary


def _has_wrong_values(check: CheckResult) -> bool:
    is_order = check.kind == "order"
    return check.status is Status.WRONG and not check.skipped and bool(check.expected or is_order)


def marks_in_words(part: Part) -> str:
    """Show how the marks lead to a score: "From 10: −2 Unclear names; −1 Dead code"."""
    if part.is_set:
        return "Set in answer to a regrade request."
    text = "; ".join(f"{signed(mark.points)} {mark.label}" for mark in part.marks)
    total = round(part.start + sum(mark.points for mark in part.marks), 6)
    if text and part.start:
        text = f"From {points(part.start)}: {text}"
    if total < 0:
        return f"{text} (never below 0)"
    if total > part.max_score:
        return f"{text} (at most {points(part.max_score)})"
    return text


def comment_text(comment: Comment) -> str:
    return f"{comment.place}: {comment.text}" if comment.place else comment.text


def _marking_steps(grade: Grade) -> Iterator[ScoreStep]:
    for name, credit in grade.credits.items():
        yield ScoreStep(f"Credit on {name}", signed(credit.score or 0), marks_in_words(credit))
    for part in grade.parts:
        label = f"{part.name}, of {points(part.max_score)}"
        if part.score is not None:
            yield ScoreStep(label, signed(part.score), marks_in_words(part))
        elif grade.points_to_come:
            yield ScoreStep(label, "to come")


def out_of(score: float | None, most: float) -> str:
    return "no score" if score is None else f"{points(score)} / {points(most)}"


def final_score(grade: Grade) -> str:
    return "excused" if grade.excused else out_of(grade.score, grade.max_score)


def explanation(check: CheckResult) -> str:
    hint = f"Likely cause: {check.hint}" if check.hint else ""
    return printable("\n".join(filter(None, (check.title, check.message, hint))))


def failed_alike(count: int) -> str:
    return f"{counted(count, 'more check')} failed for the same reason."


def suspect_advice(exercise: ExerciseResult) -> str:
    which = "this line" if len(exercise.suspect_lines) == 1 else "any one of these lines"
    return f"One small change at {which} makes every check of {exercise.name} pass."


def not_run(count: int) -> str:
    return f"{counted(count, 'more check')} will run once this is fixed."


def failures_of(exercise: ExerciseFeedback) -> str:
    """Describe each cause once, in plain text, however many checks it fails."""
    parts = [exercise.advice] if exercise.advice else []
    for first, *others in exercise.findings:
        likewise = f"\n{failed_alike(len(others))}" if others else ""
        parts.append(explanation(first) + likewise)
    if exercise.skipped:
        parts.append(not_run(len(exercise.skipped)))
    return "\n\n".join(parts)


def note_text(note: Note) -> str:
    place = f"\nAt {note.frame.place}: {note.frame.source}" if note.frame else ""
    return printable(note.text + place)
