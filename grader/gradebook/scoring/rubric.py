"""Shares an assignment's points between its checks and its rubric, and adds up the marks."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from grader.gradebook.grades import Comment, Grade, Mark, Marking, Part
from grader.gradebook.marks import Item, Marks, Rubric, SetScore
from grader.messages import Message
from grader.results import ExerciseResult, Result, Status
from grader.wording import points

NOTHING_TO_MARK = (Status.MISSING, Status.UNREADABLE)
_IF_RENAMED = "If it was renamed, press Move the part on the assignment's page under Marking."


@dataclass(frozen=True)
class Shares:
    """Splits a suite's total: the rubric's parts take their points, and the checks the rest."""

    total: float
    asked: Mapping[str, float]
    """The parts as course.toml has them."""

    @property
    def is_too_large(self) -> bool:
        return 0 < self.total < round(sum(self.asked.values()), 6)

    @cached_property
    def parts(self) -> dict[str, float]:
        factor = self.total / sum(self.asked.values()) if self.is_too_large else 1
        return {name: round(most * factor, 6) for name, most in self.asked.items()}

    @cached_property
    def scale(self) -> float:
        """What each point of the checks is worth."""
        return max(0.0, 1 - sum(self.asked.values()) / self.total) if self.total else 1.0

    def out_of(self, total: float) -> "Shares":
        """Give the shares under a suite with this total, such as the one that graded a result."""
        total = round(total, 6)
        return self if total == self.total else Shares(total, self.asked)

    def of_checks(self, score: float | None) -> float | None:
        return score and round(score * self.scale, 6)

    def scaled(self, result: Result) -> Result:
        """Scale each check. Rounding the running sum keeps full marks exact."""
        scale = self.out_of(result.max_score).scale
        if scale == 1:
            return result
        exercises, before = [], 0.0
        for exercise in result.exercises:
            checks = []
            for check in exercise.checks:
                start, before = round(before * scale, 6), before + check.max_score
                most = round(round(before * scale, 6) - start, 6)
                score = check.score and round(most * check.score / check.max_score, 6)
                checks.append(replace(check, score=score, max_score=most))
            exercises.append(replace(exercise, checks=checks))
        return replace(result, exercises=exercises)


def marking_of(
    result: Result, worth: Mapping[str, float], rubric: Rubric, marks: Marks, *, released: bool
) -> Marking | None:
    """Add up the marks on a scaled result. Until they are released, only awards count."""
    marks = marks if released else Marks(awards=marks.awards)
    failed = (exercise for exercise in result.exercises if exercise.status is not Status.PASSED)
    credits = tuple(filter(None, (_credit(exercise, rubric, marks) for exercise in failed)))
    if result.status in NOTHING_TO_MARK:
        parts = tuple(Part(name=name, score=0.0, max_score=most) for name, most in worth.items())
        credits = tuple(credit for credit in credits if credit.is_set)
        return (
            Marking(released=released, parts=parts, credits=credits) if parts or credits else None
        )
    parts = tuple(_part(name, most, rubric, marks) for name, most in worth.items())
    entries = sorted(
        marks.comments.values(),
        key=lambda entry: (entry.spot.file, entry.position, entry.spot.answer),
    )
    comments = tuple(
        Comment(text=entry.text, place=entry.place, quote=entry.quote) for entry in entries
    )
    if not (parts or credits or comments):
        return None
    return Marking(released=released, parts=parts, credits=credits, comments=comments)


def is_marked(parts: Collection[str], rubric: Rubric, marks: Marks) -> bool:
    """Say whether every part has a score. Without a rubric, any credit or being finished does."""
    if not parts:
        has_points = bool(marks.awards) or not marks.items.isdisjoint(rubric.in_use)
        return marks.finished is not None or has_points
    return all(_is_part_marked(name, rubric, marks) for name in parts)


def _is_part_marked(name: str, rubric: Rubric, marks: Marks) -> bool:
    is_settled = name in (marks.finished or ()) or name in marks.set_scores
    return is_settled or bool(_applied(rubric, marks, part=name))


def unapplied_marks(
    grade: Grade, worth: Mapping[str, float], rubric: Rubric, marks: Marks
) -> Iterator[Message]:
    """Say which marks on the work that counts earn nothing, and why."""
    exercises = {exercise.name for exercise in grade.result.exercises}
    for key, item in rubric.in_use.items():
        if exercises and key in marks.items and (why := _why_unapplied(item, grade, worth, marks)):
            cause = f"The mark '{item.label}' is not applied: {why}"
            yield Message(cause, code="mark_not_applied", about=item.label)
    for name, given in marks.set_scores.items():
        if name not in worth:
            cause = f"The score that was set for '{name}' is not applied. {_IF_RENAMED}"
            yield Message(cause, code="set_part_gone", about=name)
        elif given.out_of not in (0, worth[name]):
            now = _part(name, worth[name], rubric, marks).score or 0
            cause = (
                f"'{name}' was set to {points(given.score)} of {points(given.out_of)} in answer to "
                f"a request, and is now {points(now)} of {points(worth[name])}."
            )
            yield Message(cause, code="set_part_resized", about=name)
    for name in sorted(marks.awards):
        if exercises and name not in exercises:
            cause = (
                f"The score that was set for {name} is not applied: the suite has no such exercise."
            )
            yield Message(cause, code="set_exercise_gone", about=name)
    if is_marked(worth, rubric, marks):
        return
    for name in marks.finished or ():
        if not (name in worth or name in marks.set_scores or _applied(rubric, marks, part=name)):
            cause = f"It was marked for '{name}', which the rubric no longer has. {_IF_RENAMED}"
            yield Message(cause, code="marked_part_gone", about=name)


def _why_unapplied(item: Item, grade: Grade, worth: Mapping[str, float], marks: Marks) -> str:
    if item.part:
        return "" if item.part in worth else f"the rubric has no part '{item.part}'. {_IF_RENAMED}"
    statuses = {exercise.name: exercise.status for exercise in grade.result.exercises}
    if item.exercise not in statuses:
        return f"the suite has no exercise {item.exercise}."
    if statuses[item.exercise] is Status.PASSED:
        return f"{item.exercise} now passes."
    # Whoever sets an override after the marking is told what it does to the score.
    override, marked_at = grade.override_of(item.exercise), marks.changed_at
    if item.points and override and marked_at and override.at < marked_at:
        return f"{item.exercise} has an override."
    return ""


def by_items(name: str, most: float, rubric: Rubric, marks: Marks) -> float | None:
    """Give a part's score as it is without any answer to a request, if it is marked."""
    own = _applied(rubric, marks, part=name)
    if not (own or name in (marks.finished or ())):
        return None
    start = most if rubric.from_full.get(name, True) else 0
    return _clamped(start + sum(mark.points for mark in own), most)


def by_credit(exercise: ExerciseResult, rubric: Rubric, marks: Marks) -> float:
    """Give an exercise's score as it is without any answer to a request."""
    credit = sum(mark.points for mark in _applied(rubric, marks, exercise=exercise.name))
    return _clamped(exercise.score + max(credit, 0), exercise.max_score)


def resized(given: SetScore, most: float, *, from_full: bool) -> float:
    """Fit a part's set score to a new maximum. One that starts full keeps what it has lost."""
    if from_full and given.out_of:
        return _clamped(given.score + most - given.out_of, most)
    return _clamped(given.score, most)


def rescaled(given: SetScore, most: float) -> float:
    """Fit an award to its exercise's new maximum, in proportion."""
    return _clamped(given.score * most / given.out_of, most) if given.out_of else 0.0


def _credit(exercise: ExerciseResult, rubric: Rubric, marks: Marks) -> Part | None:
    own, award = _applied(rubric, marks, exercise=exercise.name), marks.awards.get(exercise.name)
    score = by_credit(exercise, rubric, marks)
    least = rescaled(award, exercise.max_score) if award else 0.0
    if not (own or least > score):
        return None
    return Part(
        name=exercise.name,
        score=round(max(score, least) - exercise.score, 6),
        max_score=round(exercise.max_score - exercise.score, 6),
        marks=own,
        is_set=least > score,
    )


def _part(name: str, most: float, rubric: Rubric, marks: Marks) -> Part:
    score, is_set = by_items(name, most, rubric, marks), False
    from_full = rubric.from_full.get(name, True)
    if given := marks.set_scores.get(name):
        answered = resized(given, most, from_full=from_full)
        if score is None or given.lowers or answered >= score:
            score, is_set = answered, True
    if score is None:
        return Part(name=name, score=None, max_score=most)
    own, start = _applied(rubric, marks, part=name), most if from_full else 0.0
    return Part(name=name, score=score, max_score=most, start=start, marks=own, is_set=is_set)


def _applied(rubric: Rubric, marks: Marks, part: str = "", exercise: str = "") -> tuple[Mark, ...]:
    items = ((key, rubric.items.get(key)) for key in sorted(marks.items))
    return tuple(
        Mark(item=key, label=item.label, points=item.points)
        for key, item in items
        if item and not item.deleted and (item.part, item.exercise) == (part, exercise)
    )


def _clamped(score: float, most: float) -> float:
    return round(min(max(score, 0.0), most), 6)
