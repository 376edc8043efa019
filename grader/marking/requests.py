"""A student's request to look again at one exercise, part or item, and what staff answer."""

from datetime import UTC, datetime, timedelta
from functools import cached_property

from msgspec.structs import replace

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook import CourseBook, Coursework, Scorer
from grader.gradebook.marks import Answer, Question, RegradeRequest, Topic
from grader.marking.marker import checked_text, marking
from grader.marking.owners import OwnedAttempt, find_owners
from grader.results import Status
from grader.wording import points, signed, written


def every_request(book: CourseBook) -> list[RegradeRequest]:
    """List the whole class's requests, oldest first."""
    return book.store.marks.requests()


def topic_today(topic: Topic, scorer: Scorer, assignment: Assignment) -> Topic:
    """Follow a part that has been moved since the request."""
    if topic.part in scorer.shares(assignment).parts:
        return topic
    return replace(topic, part=scorer.rubric(assignment.id).moved.get(topic.part, topic.part))


def is_hidden(topic: Topic, work: OwnedAttempt) -> bool:
    """Say whether the student cannot see a request now, as the marks or results are withdrawn."""
    if topic.is_mark:
        return not work.scorer.releases(work.assignment.id, "marks")
    coursework = Coursework(work.scorer, work.record, work.assignment, datetime.now(UTC))
    return not coursework.shows_results


def count_waiting(book: CourseBook, assignment: str) -> int:
    return book.store.marks.count_unanswered(book.stored_ids(assignment))


class StudentRequests:
    """What one student has asked about one assignment, and what they may ask now."""

    def __init__(self, book: CourseBook, work: Coursework) -> None:
        self._book = book
        self._work = work
        self._shows_marks = bool(work.scorer.releases(work.assignment.id, "marks"))

    @cached_property
    def requests(self) -> list[RegradeRequest]:
        """Those about what the student may see today."""
        keys = self._work.history.keys if self._work.shows_results else ()
        found = self._book.store.marks.requests(keys)
        return [
            request for request in found if self._shows_marks or not request.question.topic.is_mark
        ]

    def heading(self, request: RegradeRequest) -> str:
        """Give its label, without a score that may hold marks that have been withdrawn since."""
        question = request.question
        is_withdrawn = question.saw_marks and not self._shows_marks
        return question.topic.exercise if is_withdrawn else question.label

    @cached_property
    def closes_at(self) -> datetime | None:
        """The window runs from the last of the deadline, the hand-in, a release and the marking."""
        work, counting = self._work, self._work.history.counting
        moments = [work.due, work.results_at]
        moments += [release.at for release in work.scorer.releases(work.assignment.id)]
        if counting:
            moments.append(work.history.timings[counting].first)
        if counting and self._shows_marks:
            moments.append(work.scorer.marks_on(work.history, counting).changed_at)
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
        for exercise in grade.result.exercises:
            name = exercise.name
            if exercise.status is not Status.PASSED or scores[name] < exercise.max_score:
                score = f"{points(scores[name])} / {points(exercise.max_score)}"
                found[Topic(exercise=name)] = f"{name}, {score}"
            if credit := grade.credits.get(name):
                for mark in credit.marks:
                    words = f"{name}: {mark.label}, {signed(mark.points)}"
                    found[Topic(exercise=name, item=mark.item)] = words
        for part in grade.parts:
            if part.score is not None and self._shows_marks:
                score = f"{points(part.score)} / {points(part.max_score)}"
                found[Topic(part=part.name)] = f"{part.name}, {score}"
            for mark in part.marks:
                words = f"{part.name}: {mark.label}, {signed(mark.points)}"
                found[Topic(part=part.name, item=mark.item)] = words
        scorer, assignment = self._work.scorer, self._work.assignment
        waiting = (request.question.topic for request in self.requests if not request.answers)
        taken = {topic_today(topic, scorer, assignment).key for topic in waiting}
        return {topic: words for topic, words in found.items() if topic.key not in taken}


def ask(book: CourseBook, work: Coursework, topic: str, text: str) -> None:
    """Take a request about the topic with this key."""
    text = checked_text(text, "request")
    # One transaction, so that two requests at once cannot both find the topic free.
    with book.store.transaction():
        asking, counting = StudentRequests(book, work), work.history.counting
        if not (asking.is_offered and counting):
            raise InputError("This assignment takes no regrade requests now. Ask your instructor.")
        if asking.closes_at and not asking.is_open:
            raise InputError(f"Regrade requests closed at {written(asking.closes_at)}.")
        waiting = (request for request in asking.requests if not request.answers)
        if any(request.question.topic.key == topic for request in waiting):
            raise InputError("A request about that is waiting for its answer already.")
        found = next((offered for offered in asking.topics if offered.key == topic), None)
        if found is None:
            raise InputError("That is not a part of your grade that can be asked about.")
        question = Question(
            topic=found,
            label=asking.topics[found],
            saw_marks=bool(work.scorer.releases(work.assignment.id, "marks")),
            text=text,
            by=work.record.student.id,
            at=work.now.replace(microsecond=0),
        )
        book.store.marks.add_request(counting.key, question)


def answer(
    book: CourseBook,
    request: RegradeRequest,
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
    topic, text = request.question.topic, checked_text(text, "answer")
    works = find_owners(book, [request.attempt]).get(request.attempt)
    work = works[0] if works and works[0].counts else None
    notes = []
    if works:
        topic = topic_today(topic, works[0].scorer, works[0].assignment)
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
    if work is None:
        with book.store.transaction():
            book.store.marks.add_answer(request.key, given)
        return [outcome, *notes]
    with marking(book, work.assignment, by) as marker:
        book.store.marks.add_answer(request.key, given)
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


def _refuse_overridden(works: list[OwnedAttempt], topic: Topic) -> None:
    """Refuse a change that an override would hide, since the student would be told of it."""
    overrides = (
        made for work in works for made in work.record.standing("override", work.assignment.id)
    )
    is_replaced = any(made.exercise == topic.exercise for made in overrides)
    if is_replaced or all(work.grade.override_of(None) for work in works):
        raise InputError(
            "An override sets that score, so this change would not show. Change the override on "
            "the student's page, and answer without a change."
        )
