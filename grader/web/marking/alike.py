"""The pages on which a mistake is marked once, for all the work that shares it."""

from typing import NamedTuple

from flask import Blueprint, abort, render_template, request
from flask.typing import ResponseReturnValue
from markupsafe import Markup, escape

from grader.errors import InputError
from grader.marking import Item, Marks, Rubric, Spot
from grader.marking.alike import FailureGroup
from grader.marking.owners import find_owners
from grader.marking.pile import Handles, PileEntry, with_marks
from grader.reports.pages import coloured
from grader.text import printable
from grader.web.access import open_to, visit
from grader.web.forms import carry_out_or_keep, signed_number
from grader.web.marking.pages import as_marker
from grader.web.marking.shared_pile import shared_pile, shows_names
from grader.web.marking.work_view import WorkView, mask_over
from grader.web.replies import live
from grader.wording import counted

_POLL_SECONDS = 1.5
_UNFOLDED = 30
"""The code of further members is folded away, and not coloured, which is slow."""

pages = Blueprint("alike", __name__, url_prefix="/staff/marking/<name>/alike")


class GroupMember(NamedTuple):
    entry: PileEntry
    lines: list[Markup]
    marks: list[str]


@pages.get("")
@open_to("staff")
def groups(name: str) -> ResponseReturnValue:
    assignment, scorer = visit().assignment(name), visit().book.without_students()
    found, waiting = shared_pile(assignment).groups()
    watch = live(waiting, seconds=_POLL_SECONDS if waiting else 0)
    pile, rubric = shared_pile(assignment).entries(), scorer.rubric(name)
    marks = {entry.handle: own for entry, own in with_marks(visit().book, pile)}
    by_exercise: dict[str, list[tuple[FailureGroup, str, int]]] = {
        exercise: [] for exercise in scorer.points(assignment)
    }
    for group in found:
        exercise = group.failure.exercise
        each = (marks.get(entry.handle, Marks()) for entry in group.entries)
        marked = sum(bool(_marks_on(exercise, own, rubric)) for own in each)
        by_exercise.setdefault(exercise, []).append((group, _words(group), marked))
    return render_template(
        "marking_groups.html",
        live=watch,
        assignment=assignment,
        by_exercise={exercise: own for exercise, own in by_exercise.items() if own},
        waiting=waiting,
    )


@pages.get("/<key>")
@open_to("staff")
def group(name: str, key: str) -> ResponseReturnValue:
    here, scorer = visit(), visit().book.without_students()
    assignment = here.assignment(name)
    every, _ = shared_pile(assignment).groups()
    found = next((candidate for candidate in every if candidate.id == key), None)
    if found is None:
        abort(404, "No work fails in that way now. Go back to the list of groups.")
    exercise, rubric, members = found.failure.exercise, scorer.rubric(name), list[GroupMember]()
    keys = [entry.attempt.key for entry in found.entries]
    works = find_owners(here.book, keys)
    for entry in found.entries:
        if entry.attempt.key not in works:
            continue
        view = WorkView(works.pop(entry.attempt.key), shows_names=shows_names())
        codes = (
            result.code for result in view.work.grade.result.exercises if result.name == exercise
        )
        source = printable(view.mask("".join(code.source for code in codes if code)))
        lines = coloured(source) if len(members) < _UNFOLDED else escape(source).split("\n")
        marks = [view.mask(words) for words in _marks_on(exercise, view.marks, rubric)]
        members.append(GroupMember(entry, lines, marks))
    return render_template(
        "marking_group.html",
        assignment=assignment,
        group=found,
        words=_words(found),
        members=members,
        unfolded=_UNFOLDED,
        items={key: item for key, item in rubric.in_use.items() if item.exercise == exercise},
        comments=shared_pile(assignment).comments(),
    )


@pages.post("")
@open_to("staff")
def mark(name: str) -> ResponseReturnValue:
    """Mark the work that the form names, and none that has joined the group since."""
    here, form = visit(), request.form
    assignment, handles = here.assignment(name), Handles(here.course)
    spot, comment = Spot(exercise=form.get("exercise", "")), form.get("comment", "").strip()
    is_new = bool(form.get("label", "").strip() or form.get("points", "").strip())

    def action() -> list[str]:
        items = form.getlist("item", type=int)
        if not (keys := {handles.attempt(handle) for handle in form.getlist("work")}):
            raise InputError("No work is ticked. Tick what the mark should reach.")
        if not (items or comment or (is_new and "lift" not in form)):
            raise InputError("Choose an item, or write a new one or a comment.")
        with as_marker(assignment) as marker:
            if is_new and "lift" not in form:
                label, worth = form.get("label", ""), signed_number("points")
                items.append(
                    marker.add_item(Item(label=label, points=worth, exercise=spot.exercise))
                )
            for work in marker.works(keys):
                if "lift" in form:
                    marker.take_back(work, items, comment, spot)
                    continue
                for item in items:
                    marker.apply(work, item)
                if comment:
                    marker.comment(work, comment, spot)
        verb = "Removed those marks from" if "lift" in form else "Marked"
        return [f"{verb} {counted(len(keys), 'piece')} of work."]

    return carry_out_or_keep(action)


def _words(group: FailureGroup) -> str:
    if group.symptom.kind != "behaviour" or shows_names():
        return group.symptom.words
    key, here = group.entries[0].attempt.key, visit()
    works = find_owners(here.book, [key]).get(key, [])
    return mask_over(works)(group.symptom.words)


def _marks_on(exercise: str, marks: Marks, rubric: Rubric) -> list[str]:
    items = (rubric.items[key] for key in sorted(marks.items & rubric.items.keys()))
    labels = [item.label for item in items if item.exercise == exercise and not item.deleted]
    return labels + [
        entry.text for entry in marks.comments.values() if entry.spot.exercise == exercise
    ]
