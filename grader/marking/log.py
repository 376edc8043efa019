"""Puts marking, regrade requests and their answers into words, for the log."""

from collections.abc import Collection, Iterator
from datetime import datetime

from grader.gradebook import CourseBook, Scorer
from grader.gradebook.marks import Item, MarkEntry, Rubric
from grader.wording import points, signed

MarkingLine = tuple[datetime, str, str, str]
"""When, by whom, what, and their own words."""


def rubric_lines(scorer: Scorer) -> Iterator[MarkingLine]:
    for name in scorer.course.assignments:
        items: dict[int, Item] = {}
        for key, entry in scorer.rubric_entries(name):
            if entry.was:
                words = f"{entry.was} is moved to {entry.part}"
            elif entry.item is None:
                words = f"{entry.part} starts from {'full marks' if entry.from_full else '0'}"
            else:
                words = _change(items.get(entry.changes), entry.item)
                items[entry.changes or key] = entry.item
            yield entry.at, entry.by, f"{name}: {words}", ""


def attempt_lines(
    book: CourseBook, scorer: Scorer, keys: Collection[int] | None = None
) -> Iterator[MarkingLine]:
    """Tell of these attempts, or else of everyone's, each under the name that it came with."""
    store, carried = book.store, scorer.students.carried
    attempts = store.attempts.with_keys(
        store.marks.attempts_with_marks_or_requests() if keys is None else keys
    )
    mentions = store.mentions.with_keys({attempt.mention for attempt in attempts})
    senders = {mention.key: mention.student.id for mention in mentions}
    assignments, labels = {}, {}
    for attempt in attempts:
        name = assignments[attempt.key] = carried.get(attempt.assignment, attempt.assignment)
        label = f"{name}, attempt {attempt.receipt}"
        labels[attempt.key] = f"{senders[attempt.mention]}, {label}" if keys is None else label
    for _, key, entry in store.marks.on_attempts(labels):
        if entry.kind != "move":
            words = _step(entry, scorer.rubric(assignments[key]))
            yield entry.at, entry.by, f"{labels[key]}: {words}", entry.text
    for request in store.marks.requests(labels):
        question, label = request.question, labels[request.attempt]
        yield question.at, question.by, f"{label}: request about {question.label}", question.text
        for answer in request.answers:
            words = f"{label}: answer about {question.label}. {answer.outcome}"
            yield answer.at, answer.by, words, answer.text


def _change(old: Item | None, new: Item) -> str:
    if old is None:
        return f"new item {_item(new)}"
    if old.deleted != new.deleted:
        return f"item {_item(new)} {'deleted' if new.deleted else 'restored'}"
    return f"item {_item(old)} changed to {_item(new)}"


def _item(item: Item) -> str:
    return f"'{item.label}' ({item.part or item.exercise}, {signed(item.points)})"


def _step(entry: MarkEntry, rubric: Rubric) -> str:
    match entry.kind:
        case "apply" | "lift":
            item = rubric.items.get(entry.target)
            verb = "applied" if entry.kind == "apply" else "taken off"
            return f"item '{item.label}' {verb}" if item else f"item {verb}"
        case "comment":
            return f"comment on {entry.place}" if entry.place else "comment"
        case "set" | "award":
            score = "cleared" if entry.score is None else f"set to {points(entry.score)}"
            return f"score of {entry.spot.exercise or entry.parts[0]} {score}"
    return {"erase": "comment erased", "finish": "marked", "reopen": "marking reopened"}[entry.kind]
