"""A student's request to look again at one exercise, part or item, and what staff answer."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from grader.course import Assignment, Course
from grader.errors import InputError
from grader.gradebook.book import Gradebook
from grader.gradebook.scoring.coursework import Coursework
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG, Database
from grader.marking.marker import Work, checked_text, find_works, marking
from grader.results import Status
from grader.wording import points, signed, written


class Topic(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """An exercise or a part of the rubric, or one item on either."""

    exercise: str = ""
    part: str = ""
    item: int = 0

    @property
    def key(self) -> str:
        return (
            f"item {self.item}"
            if self.item
            else f"part {self.part}"
            if self.part
            else self.exercise
        )

    @property
    def is_mark(self) -> bool:
        return bool(self.part or self.item)


class Question(Struct, frozen=True, kw_only=True):
    topic: Topic
    label: str
    """The topic as the student saw it."""
    saw_marks: bool = False
    text: str
    by: str
    at: datetime


class Answer(Struct, frozen=True, kw_only=True):
    text: str
    outcome: str
    by: str
    at: datetime


@dataclass
class Request:
    key: int
    attempt: int
    question: Question
    answers: list[Answer] = field(default_factory=list)
    """Empty while it is open. A later answer corrects an earlier one."""


def read_requests(database: Database, attempts: Iterable[int] | None = None) -> list[Request]:
    """List the requests about these attempts, or about any, oldest first."""
    keys = () if attempts is None else (json.dumps(list(attempts)),)
    found: dict[int, Request] = {}
    for key, attempt, question, answer in database.all(
        "SELECT requests.key, attempt, question, answer FROM requests "
        f"LEFT JOIN answers ON request = requests.key {f'WHERE attempt {AMONG}' * len(keys)} "
        "ORDER BY requests.key, answers.key",
        *keys,
    ):
        if key not in found:
            found[key] = Request(key, attempt, msgspec.json.decode(question, type=Question))
        if answer:
            found[key].answers.append(msgspec.json.decode(answer, type=Answer))
    return list(found.values())


def topic_today(topic: Topic, grades: Grades, assignment: Assignment) -> Topic:
    """Follow a part that has been moved since the request."""
    if topic.part in grades.shares(assignment).parts:
        return topic
    return replace(topic, part=grades.marks.rubric(assignment.id).moved.get(topic.part, topic.part))


def is_hidden(topic: Topic, work: Work) -> bool:
    """Say whether a withdrawal keeps a request about this from the student."""
    if topic.is_mark:
        return not work.grades.releases(work.assignment.id, "marks")
    return not Coursework(
        work.grades, work.record, work.assignment, datetime.now(UTC)
    ).shows_results


def count_waiting(grades: Grades, assignment: str) -> int:
    rows = grades.marks.database.all(
        "SELECT count(*) FROM requests JOIN attempts ON attempt = attempts.key "
        f"WHERE assignment {AMONG} AND requests.key NOT IN (SELECT request FROM answers)",
        grades.marks.names_of(assignment),
    )
    return int(rows[0][0])


class Asking:
    """What one student has asked about one assignment, and what they may ask now."""

    def __init__(self, database: Database, work: Coursework) -> None:
        self._database = database
        self._work = work
        self._shows_marks = bool(work.grades.releases(work.assignment.id, "marks"))

    @cached_property
    def requests(self) -> list[Request]:
        """Those about what the student may see today."""
        keys = self._work.history.keys if self._work.shows_results else ()
        found = read_requests(self._database, keys)
        return [one for one in found if self._shows_marks or not one.question.topic.is_mark]

    def heading(self, request: Request) -> str:
        """Give its label, without a score that may hold marks that have been withdrawn since."""
        question = request.question
        is_withdrawn = question.saw_marks and not self._shows_marks
        return question.topic.exercise if is_withdrawn else question.label

    @cached_property
    def closes_at(self) -> datetime | None:
        """The window runs from the last of the deadline, the hand-in, a release and the marking."""
        work, counting = self._work, self._work.history.counting
        moments = [work.due, work.results_at]
        moments += [one.at for one in work.grades.releases(work.assignment.id)]
        if counting:
            moments.append(work.history.timings[counting].first)
        if counting and self._shows_marks:
            moments.append(work.grades.marks.on(work.history.keys_like(counting)).changed_at)
        start = max(filter(None, moments), default=None)
        return start and start + timedelta(days=work.rules.regrade_days or 0)

    @property
    def is_offered(self) -> bool:
        work = self._work
        is_graded = work.grade and work.history.counting and work.grade.score is not None
        return bool(work.rules.regrade_days and is_graded)

    @property
    def is_open(self) -> bool:
        return self.is_offered and (self.closes_at is None or self._work.now <= self.closes_at)

    @cached_property
    def topics(self) -> dict[Topic, str]:
        """What may be asked about, in words, without what has a request open."""
        grade, found = self._work.grade, dict[Topic, str]()
        if grade is None or not self.is_open:
            return found
        scores = grade.exercise_scores
        for one in grade.result.exercises:
            if one.status is not Status.PASSED or scores[one.name] < one.max_score:
                score = f"{points(scores[one.name])} / {points(one.max_score)}"
                found[Topic(exercise=one.name)] = f"{one.name}, {score}"
            for mark in grade.credits[one.name].marks if one.name in grade.credits else ():
                words = f"{one.name}: {mark.label}, {signed(mark.points)}"
                found[Topic(exercise=one.name, item=mark.item)] = words
        for part in grade.parts:
            if part.score is not None and self._shows_marks:
                score = f"{points(part.score)} / {points(part.max_score)}"
                found[Topic(part=part.name)] = f"{part.name}, {score}"
            for mark in part.marks:
                words = f"{part.name}: {mark.label}, {signed(mark.points)}"
                found[Topic(part=part.name, item=mark.item)] = words
        grades, assignment = self._work.grades, self._work.assignment
        waiting = (one.question.topic for one in self.requests if not one.answers)
        taken = {topic_today(one, grades, assignment).key for one in waiting}
        return {topic: words for topic, words in found.items() if topic.key not in taken}


def ask(database: Database, work: Coursework, topic: str, text: str) -> None:
    """Take a request about the topic with this key."""
    text = checked_text(text, "request")
    # One transaction, so that two requests at once cannot both find the topic free.
    with database.transaction():
        asking, counting = Asking(database, work), work.history.counting
        if not (asking.is_offered and counting):
            raise InputError("This assignment takes no regrade requests now. Ask your instructor.")
        if asking.closes_at and not asking.is_open:
            raise InputError(f"Regrade requests closed at {written(asking.closes_at)}.")
        if any(one.question.topic.key == topic and not one.answers for one in asking.requests):
            raise InputError("A request about that is waiting for its answer already.")
        found = next((one for one in asking.topics if one.key == topic), None)
        if found is None:
            raise InputError("That is not a part of your grade that can be asked about.")
        question = Question(
            topic=found,
            label=asking.topics[found],
            saw_marks=bool(work.grades.releases(work.assignment.id, "marks")),
            text=text,
            by=work.record.student.id,
            at=work.now.replace(microsecond=0),
        )
        database.insert(
            "requests", attempt=counting.key, question=msgspec.json.encode(question).decode()
        )


def answer(
    gradebook: Gradebook,
    course: Course,
    request: Request,
    text: str,
    *,
    by: str,
    score: float | None = None,
    lift: bool = False,
) -> list[str]:
    """Answer, and perhaps set the score of the exercise or the part, or else lift the item.

    Give the outcome in words, and then what only staff are told. The answer and its change are
    kept together or not at all.
    """
    database, topic, text = gradebook.database, request.question.topic, checked_text(text, "answer")
    works = find_works(database, course, [request.attempt]).get(request.attempt)
    work = works[0] if works and works[0].counts else None
    notes = []
    if works:
        topic = topic_today(topic, works[0].grades, works[0].assignment)
    if works and is_hidden(topic, works[0]):
        notes.append("It is about what is withdrawn, so the student sees it only after a release.")
    if lift and (score is not None or not topic.item):
        raise InputError("Either take the item off or give a new score, and not both.")
    if (lift or score is not None) and work is None:
        raise InputError(
            "That attempt no longer counts, so a change to it would move no score. "
            "Answer without one, and mark the attempt that counts."
        )
    if lift or score is not None:
        _refuse_overridden(works or [], topic)
    outcome = "The item is taken off." if lift else "This answer changes no score."
    if score is not None:
        outcome = f"{topic.part or topic.exercise} is set to {points(score)}."
    given = Answer(text=text, outcome=outcome, by=by, at=datetime.now(UTC).replace(microsecond=0))

    def keep() -> None:
        database.insert("answers", request=request.key, answer=msgspec.json.encode(given).decode())

    if work is None:
        with database.transaction():
            keep()
        return [outcome, *notes]
    with marking(database, course, work.assignment, by) as marker:
        keep()
        if lift:
            marker.lift(work, topic.item)
            # A part that loses its only item is still marked.
            marker.finish(work, filter(None, [topic.part]))
        elif score is not None and topic.part:
            marker.set_score(work, topic.part, score)
        elif score is not None:
            credited = marker.award(work, topic.exercise, score)
            if round(credited, 2) > score:
                notes.append(f"Once the marks are released, its credit gives {points(credited)}.")
    return [outcome, *notes]


def _refuse_overridden(works: list[Work], topic: Topic) -> None:
    """Refuse a change that an override would hide, since the student would be told of it."""
    overrides = (x for work in works for x in work.record.standing("override", work.assignment.id))
    is_replaced = any(one.exercise == topic.exercise for one in overrides)
    if is_replaced or all(work.grade.override_of(None) for work in works):
        raise InputError(
            "An override sets that score, so this change would not show. Change the override on "
            "the student's page, and answer without a change."
        )
