"""Puts marking, regrade requests and their answers into words, for the log."""

import json
from collections.abc import Collection, Iterator
from datetime import datetime

from grader.gradebook.marks import Item, MarkEntry, Rubric
from grader.gradebook.scoring.scorer import Grades
from grader.gradebook.store.database import AMONG
from grader.marking.requests import read_requests
from grader.submission import RECEIPT_DIGITS
from grader.wording import points, signed

Line = tuple[datetime, str, str, str]
"""When, by whom, what, and their own words."""


def rubric_lines(grades: Grades) -> Iterator[Line]:
    for name in grades.course.assignments:
        items: dict[int, Item] = {}
        for key, entry in grades.marks.rubric_entries(name):
            if entry.was:
                words = f"{entry.was} is moved to {entry.part}"
            elif entry.item is None:
                words = f"{entry.part} starts from {'full marks' if entry.from_full else '0'}"
            else:
                old, items[entry.changes or key] = items.get(entry.changes), entry.item
                words = _change(old, entry.item)
            yield entry.at, entry.by, f"{name}: {words}", ""


def attempt_lines(grades: Grades, attempts: Collection[int] | None = None) -> Iterator[Line]:
    """Tell of these attempts, or else of everyone's, each under the name that it came with."""
    database, carried = grades.marks.database, grades.students.evidence.carried
    is_whole = attempts is None
    if attempts is None:
        touched = database.all("SELECT attempt FROM marks UNION SELECT attempt FROM requests")
        attempts = [row[0] for row in touched]
    rows = database.all(
        "SELECT attempts.key, id, attempts.assignment, digest FROM attempts "
        f"JOIN mentions ON mention = mentions.key WHERE attempts.key {AMONG}",
        json.dumps([*attempts]),
    )
    names = {key: carried.get(name, name) for key, _, name, _ in rows}
    about = {
        key: f"{student}, " * is_whole + f"{names[key]}, attempt {digest[:RECEIPT_DIGITS]}"
        for key, student, _, digest in rows
    }
    for _, key, entry in grades.marks.entries(about):
        if entry.kind != "move":
            words = _step(entry, grades.marks.rubric(names[key]))
            yield entry.at, entry.by, f"{about[key]}: {words}", entry.text
    for request in read_requests(database, about):
        question, subject = request.question, about[request.attempt]
        yield question.at, question.by, f"{subject}: request about {question.label}", question.text
        for one in request.answers:
            yield (
                one.at,
                one.by,
                f"{subject}: answer about {question.label}. {one.outcome}",
                one.text,
            )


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
